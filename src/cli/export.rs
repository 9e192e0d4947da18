//! `lrwh-gpu export`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::{extension, solution_path};
use super::region::{Extent, Region, require_inside};
use super::status::Status;
use crate::domain::Grid;
use crate::error::{Error, Result};
use crate::job::values::{self, MOST_VALUES, Numbers};
use crate::output::export::{Samples, write_csv, write_npy, write_vtk};
use crate::output::span::Span;
use crate::results::origin::Scene;
use crate::results::solution::Solution;
use crate::support::atomic;

/// The most samples in one file: 16 GB of .npy.
const MOST_SAMPLES: u64 = 1_000_000_000;
/// By default, the most samples along an axis of a line, a slice and a volume.
const USUAL_POINTS: [usize; 3] = [100_001, 2001, 129];

#[derive(Args)]
pub(super) struct Export {
    /// A solution.npz or a checkpoint, or a folder of results.
    solution: PathBuf,
    /// The file to write. Its extension, .npy, .csv or .vtk, chooses the format.
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    region: Region,
    /// A straight line in any direction, such as 0,0:2,1.
    #[arg(long, value_name = "FROM:TO", value_parser = line, allow_hyphen_values = true, conflicts_with_all = ["x", "y", "z"])]
    line: Option<[Numbers; 2]>,
    /// The samples along the line, or along each axis without a count [default: the grid's, thinned if large].
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=MOST_VALUES as i64))]
    points: Option<u32>,
}

fn line(text: &str) -> Result<[Numbers; 2], String> {
    let (from, to) = text.split_once(':').ok_or("write two points, such as 0,0:2,1")?;
    Ok([values::point(from)?, values::point(to)?])
}

impl Export {
    pub fn run(&self) -> Result<Status> {
        let write = match extension(&self.out).as_str() {
            "npy" => write_npy,
            "csv" => write_csv,
            "vtk" => write_vtk,
            _ => return Err(Error::at(&self.out, None, "the name must end in .npy, .csv or .vtk")),
        };
        let solution = Solution::load(solution_path(&self.solution))?;
        let grid = solution.field.grid();
        let scene = &solution.origin.scene;
        let samples = match &self.line {
            Some(ends) => self.along_line(grid, ends)?,
            None => self.on_lattice(grid, scene)?,
        };
        let count = samples.shape().iter().fold(1, |count: u64, &length| count.saturating_mul(length as u64));
        if count > MOST_SAMPLES {
            return Err(Error::input(format!("{count} samples are more than the limit of {MOST_SAMPLES}")));
        }
        if !solution.converged() {
            console::warn("this solution has not converged");
        }
        atomic::write_file(&self.out, |sink| write(sink, &solution, &samples))?;

        let (Samples::Lattice(spans) | Samples::Line(spans)) = samples;
        let describe = |Span { first, last, count }: Span| match count {
            1 => first.to_string(),
            _ => format!("{first} to {last}, {count} points"),
        };
        let names = grid.visible(scene.axis_names(grid));
        let mut facts: Vec<_> = names.into_iter().zip(grid.visible(spans).into_iter().map(describe)).collect();
        facts.push(("written", self.out.display().to_string()));
        console::print_facts(&facts)?;
        Ok(Status::Done)
    }

    /// `--points`, or the grid's own resolution up to a limit for so many free axes.
    fn count(&self, intervals: usize, free_axes: usize) -> usize {
        self.points.map_or(intervals.saturating_add(1).min(USUAL_POINTS[free_axes - 1]), |points| points as usize)
    }

    fn along_line(&self, grid: &Grid, ends: &[Numbers; 2]) -> Result<Samples> {
        let point = |Numbers(end): &Numbers| {
            let point = Grid::point(end).filter(|_| end.len() == grid.dimension());
            let point =
                point.ok_or_else(|| Error::input(format!("--line needs {} coordinates an end", grid.dimension())))?;
            grid.active().iter().try_for_each(|&axis| require_inside(grid, axis, "--line", point[axis])).map(|()| point)
        };
        let (from, to) = (point(&ends[0])?, point(&ends[1])?);
        let needed = grid.active().iter().map(|&axis| grid.axes[axis].intervals(to[axis] - from[axis]));
        let count = self.count(needed.fold(1, usize::max), 1);
        Ok(Samples::Line([0, 1, 2].map(|axis| Span { first: from[axis], last: to[axis], count })))
    }

    fn on_lattice(&self, grid: &Grid, scene: &Scene) -> Result<Samples> {
        let [low, high] = scene.shown(grid);
        let asked = self.region.extents(grid, scene.sea.is_some())?;
        let whole = |axis| match grid.active().contains(&axis) {
            true => Extent::Between([low[axis], high[axis]], None),
            false => Extent::At(0.0),
        };
        let extents = [0, 1, 2].map(|axis| asked[axis].unwrap_or(whole(axis)));
        let free_axes = extents.iter().filter(|extent| matches!(extent, Extent::Between(..))).count();
        Ok(Samples::Lattice([0, 1, 2].map(|axis| match extents[axis] {
            Extent::At(x) => Span::single(x),
            Extent::Between([first, last], count) => {
                let usual = self.count(grid.axes[axis].intervals(last - first), free_axes);
                Span { first, last, count: count.unwrap_or(usual) }
            }
        })))
    }
}
