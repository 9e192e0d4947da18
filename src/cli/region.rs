//! The flags by which `export` and `plot` choose a part of the domain.

use clap::Args;

use crate::domain::Grid;
use crate::error::{Error, Result};
use crate::job::values;
use crate::support::words::short;

/// What a flag says of one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Extent {
    At(f64),
    /// The two ends, and perhaps a count of samples.
    Between([f64; 2], Option<usize>),
}

fn extent(text: &str) -> Result<Extent, String> {
    if text.matches(':').count() == 1 {
        return Ok(Extent::Between(values::interval(text)?, None));
    }
    let span = values::span(text)?;
    Ok(if span.count == 1 {
        Extent::At(span.first)
    } else {
        Extent::Between([span.first, span.last], Some(span.count))
    })
}

#[derive(Args)]
pub(super) struct Region {
    /// One position along x (an ocean's range), or FIRST:LAST, or for export FIRST:LAST:COUNT.
    #[arg(long, visible_alias = "range", value_name = "WHERE", value_parser = extent, allow_hyphen_values = true)]
    x: Option<Extent>,
    /// The same along y.
    #[arg(long, value_name = "WHERE", value_parser = extent, allow_hyphen_values = true)]
    y: Option<Extent>,
    /// The same along z, or an ocean's depth.
    #[arg(long, visible_alias = "depth", value_name = "WHERE", value_parser = extent, allow_hyphen_values = true)]
    z: Option<Extent>,
}

impl Region {
    /// By inner axis, what was asked. All of it lies in the domain.
    pub fn extents(&self, grid: &Grid, ocean: bool) -> Result<[Option<Extent>; 3]> {
        let flags = match (grid.dimension(), ocean) {
            (3, _) => [("--x", self.x), ("--y", self.y), ("--z", self.z)],
            (_, true) if self.y.is_none() => [("--range", self.x), ("", None), ("--depth", self.z)],
            (_, false) if self.z.is_none() => [("--x", self.x), ("", None), ("--y", self.y)],
            (_, true) => return Err(Error::input("this ocean is 2D: its axes are --range and --depth")),
            (_, false) => return Err(Error::input("this solution is 2D: its axes are --x and --y")),
        };
        for (axis, (flag, extent)) in flags.into_iter().enumerate() {
            match extent {
                Some(Extent::At(x)) => require_inside(grid, axis, flag, x)?,
                Some(Extent::Between(ends, _)) => ends.iter().try_for_each(|&x| require_inside(grid, axis, flag, x))?,
                None => {}
            }
        }
        Ok(flags.map(|(_, extent)| extent))
    }
}

pub(super) fn require_inside(grid: &Grid, axis: usize, flag: &str, x: f64) -> Result<()> {
    let mut point = grid.axes.each_ref().map(|axis| axis.start());
    point[axis] = x;
    if grid.contains(point) {
        return Ok(());
    }
    let [start, end] = [grid.axes[axis].start(), grid.axes[axis].end()].map(short);
    Err(Error::input(format!("{flag}: {x} lies outside the domain, which runs from {start} to {end} on that axis")))
}
