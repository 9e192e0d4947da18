//! `receivers.csv` and `history.csv`.
//!
//! Numbers are written by `{:?}`: the shortest text that reads back as the same double.

use std::io::{self, Write};

use rayon::prelude::*;

use super::archive::block_name;
use super::loss::loss_db;
use super::shot::Shot;
use crate::case::Case;
use crate::results::accuracy::estimate::NO_DIGIT_DB;
use crate::results::solution::Solution;

/// The last columns of an ocean's receivers.
pub(super) const LAST_COLUMNS: [&str; 4] = ["error_db", "below_error", "seabed_m", "in_water"];

/// Those that follow them in an ocean with solids.
const VELOCITY_COLUMNS: [&str; 4] =
    ["velocity_range_re", "velocity_range_im", "velocity_depth_re", "velocity_depth_im"];

/// Their cells, from an error that is NaN if it is not known, and from the seabed's depth and the 1 or 0 of the water.
pub(super) fn last_cells(error: f64, [seabed, in_water]: [f64; 2]) -> [f64; 4] {
    [error, if error.is_nan() { error } else { f64::from(error > NO_DIGIT_DB) }, seabed, in_water]
}

/// A table of numbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    pub columns: Vec<String>,
    /// Row after row.
    pub cells: Vec<f64>,
}

impl Table {
    pub fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.cells.chunks(self.columns.len())
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.columns.join(","))?;
        // Formatting is the slow part for a dense grid of receivers, so it is done in parallel.
        let width = self.columns.len();
        for cells in self.cells.chunks(width << 16) {
            let text = |cells: &[f64]| {
                let mut text = Vec::new();
                cells.chunks(width).try_for_each(|row| write_row(&mut text, row)).map(|()| text)
            };
            let texts: Vec<_> = cells.par_chunks(width << 11).map(text).collect::<io::Result<_>>()?;
            texts.iter().try_for_each(|text| out.write_all(text))?;
        }
        Ok(())
    }

    /// Reads what [`write`](Self::write) wrote.
    pub fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let columns: Vec<String> = lines.next()?.split(',').map(String::from).collect();
        let cells = lines.flat_map(|line| line.split(',')).map(|cell| cell.parse().ok());
        let cells: Vec<f64> = cells.collect::<Option<_>>()?;
        cells.len().is_multiple_of(columns.len()).then_some(Self { columns, cells })
    }
}

pub(crate) fn write_row(out: &mut impl Write, row: &[f64]) -> io::Result<()> {
    for (index, cell) in row.iter().enumerate() {
        write!(out, "{cell:?}{}", if index + 1 == row.len() { '\n' } else { ',' })?;
    }
    Ok(())
}

/// The table of `receivers.csv`. There is a shot for each source depth of an ocean, or just one.
pub(super) fn receivers(case: &Case, shots: &[Shot]) -> Table {
    first_receivers(case, shots, usize::MAX)
}

/// That table, with at most so many rows for each shot.
pub(crate) fn first_receivers(case: &Case, shots: &[Shot], most: usize) -> Table {
    let grid = &case.problem.grid;
    let points = &case.problem.receivers[..most.min(case.problem.receivers.len())];
    let mut cells = Vec::new();
    let Some(ocean) = &case.ocean else {
        for (&point, value) in points.iter().zip(&shots[0].values) {
            cells.extend(grid.visible(point).into_iter().chain([value.re, value.im]));
        }
        let columns = ["x", "y", "z"][..grid.dimension()].iter().chain(&["re", "im"]);
        return Table { columns: columns.map(|&name| name.into()).collect(), cells };
    };
    let mut columns = vec!["range_m", "depth_m", "re", "im", "tl_db"];
    let is_3d = grid.dimension() == 3;
    let several = shots.len() > 1;
    columns.extend(["x_m", "y_m"].into_iter().filter(|_| is_3d).chain(several.then_some("source_depth_m")));
    let transducers = &ocean.model.ocean.transducers;
    let bearings = &transducers.bearings;
    let places = if several { &transducers.source_places[..] } else { &[] };
    columns.extend(["source_x_m", "source_y_m"].into_iter().filter(|_| !places.is_empty()));
    columns.extend((!bearings.is_empty()).then_some("bearing_deg").into_iter().chain(LAST_COLUMNS));
    columns.extend(VELOCITY_COLUMNS.into_iter().filter(|_| !shots[0].velocities.is_empty()));
    for (shot, Shot { values, errors_db, velocities, .. }) in shots.iter().enumerate() {
        // Receivers on bearings move with their source.
        let shift = |axis: usize| places.get(shot).map_or(0.0, |place| place[axis] - transducers.source[axis]);
        for (index, ((point, &value), &range)) in points.iter().zip(values).zip(ocean.ranges.iter().cycle()).enumerate()
        {
            cells.extend([range, point[2], value.re, value.im, loss_db(value)]);
            cells.extend((0..2).filter(|_| is_3d).map(|axis| point[axis] + shift(axis)));
            cells.extend(
                several.then(|| &ocean.source_depths[shot]).into_iter().chain(places.get(shot).into_iter().flatten()),
            );
            cells.extend(bearings.get(index / (ocean.ranges.len() * ocean.depths.len())));
            let water = ocean.water_at([point[0] + shift(0), point[1] + shift(1), point[2]]);
            cells.extend(last_cells(errors_db.get(index).copied().unwrap_or(f64::NAN), water));
            cells.extend(velocities.iter().skip(2 * index).take(2).flat_map(|velocity| [velocity.re, velocity.im]));
        }
    }
    Table { columns: columns.into_iter().map(String::from).collect(), cells }
}

pub(super) fn write_history(out: &mut impl Write, solution: &Solution) -> io::Result<()> {
    let grid = solution.field.grid();
    write!(out, "iteration,seconds,residual,estimated_error,change,paper_residual,paper_change,tolerance,max_rank")?;
    for block in 0..grid.blocks() {
        let name = block_name(grid, block);
        ["x", "y", "z"][..grid.dimension()].iter().try_for_each(|axis| write!(out, ",rank_{name}_{axis}"))?;
    }
    for it in &solution.history {
        write!(out, "\n{},{:.6}", it.number, it.seconds)?;
        let tolerance = it.truncation.iter().copied().fold(0.0, f64::max);
        for figure in [it.residual, it.estimated_error, it.change, it.paper_residual, it.paper_change, tolerance] {
            write!(out, ",{figure:?}")?;
        }
        write!(out, ",{}", it.max_rank())?;
        for block in 0..grid.blocks() {
            let ranks = it.ranks.get(block).unwrap_or(&[0; 3]);
            grid.active().iter().try_for_each(|&axis| write!(out, ",{}", ranks[axis]))?;
        }
    }
    writeln!(out)
}
