//! `lrwh-gpu plot`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::{extension, solution_path};
use super::region::{Extent, Region};
use super::status::Status;
use crate::error::{Error, Result};
use crate::job::values;
use crate::output::picture::{self, Framing, Quantity};
use crate::results::solution::Solution;
use crate::support::atomic;

#[derive(Args)]
pub(super) struct Plot {
    /// A solution.npz or a checkpoint, or a folder of results.
    solution: PathBuf,
    /// The picture to write [default: plot.png beside the solution].
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// What to show [default: loss in an ocean, otherwise re].
    #[arg(long)]
    quantity: Option<Quantity>,
    /// The ends of the colour bar [default: a range that shows the far field].
    #[arg(long, value_name = "LOW:HIGH", value_parser = values::interval, allow_hyphen_values = true)]
    limits: Option<[f64; 2]>,
    /// A title in place of the case's.
    #[arg(long)]
    title: Option<String>,
    #[command(flatten)]
    region: Region,
}

impl Plot {
    pub fn run(&self) -> Result<Status> {
        let path = solution_path(&self.solution);
        let out = self.out.clone().unwrap_or_else(|| path.with_file_name("plot.png"));
        if extension(&out) != "png" {
            return Err(Error::at(&out, None, "the name must end in .png"));
        }
        let solution = Solution::load(&path)?;
        let mut scene = solution.origin.scene.clone();
        scene.title = self.title.clone().unwrap_or(scene.title);
        let grid = solution.field.grid();
        let mut window = scene.shown(grid);
        let mut through = [None; 3];
        for (axis, extent) in self.region.extents(grid, scene.sea.is_some())?.into_iter().enumerate() {
            match extent {
                Some(Extent::Between([low, high], None)) => (window[0][axis], window[1][axis]) = (low, high),
                Some(Extent::At(x)) if grid.dimension() == 3 => through[axis] = Some(x),
                Some(_) => {
                    return Err(Error::input("plot takes FIRST:LAST to zoom, and in 3D one number to move a slice"));
                }
                None => {}
            }
        }
        let view = Framing { quantity: self.quantity, limits: self.limits, window: Some(window), through };
        atomic::write_file(&out, |sink| picture::field(&solution, &scene, &view).write_png(sink))?;
        console::print(&out.display().to_string())?;
        Ok(Status::Done)
    }
}
