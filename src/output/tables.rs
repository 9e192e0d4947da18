//! `receivers.csv` and `history.csv`.
//!
//! Numbers are written by `{:?}`: the shortest text that reads back as the same double.

use std::io::{self, Write};

use num_complex::Complex64;
use rayon::prelude::*;

use super::archive::block_name;
use super::loss_db;
use crate::problem::Point;
use crate::tensor::Field;
use crate::{Case, Solution};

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

/// The field at the points.
pub(crate) fn sample(field: &Field, points: &[Point]) -> Vec<Complex64> {
    let coordinates = [0, 1, 2].map(|axis| {
        let mut coordinates: Vec<f64> = points.iter().map(|point| point[axis]).collect();
        coordinates.sort_unstable_by(f64::total_cmp);
        coordinates.dedup();
        coordinates
    });
    // Points that nearly fill a lattice, as an ocean's receivers do, share most of their work.
    if coordinates.iter().map(Vec::len).fold(1, usize::saturating_mul) > 4 * points.len() {
        return points.par_iter().with_min_len(32).map(|&point| field.at(point)).collect();
    }
    let lattice = field.lattice(coordinates.each_ref().map(Vec::as_slice));
    let index = |point: &Point| {
        let along = coordinates.iter().zip(point);
        along.fold(0, |index, (axis, x)| index * axis.len() + axis.partition_point(|node| node < x))
    };
    points.iter().map(|point| lattice[index(point)]).collect()
}

/// The table of `receivers.csv`. `shots` holds the receivers' values for each source depth of an
/// ocean, or just one list.
pub(crate) fn receivers(case: &Case, shots: &[&[Complex64]]) -> Table {
    let (grid, points) = (&case.problem.grid, &case.problem.receivers);
    let mut cells = Vec::new();
    let Some(ocean) = &case.ocean else {
        for (&point, value) in points.iter().zip(shots[0]) {
            cells.extend(grid.visible(point).into_iter().chain([value.re, value.im]));
        }
        let columns = ["x", "y", "z"][..grid.dimension()].iter().chain(&["re", "im"]);
        return Table { columns: columns.map(|&name| name.into()).collect(), cells };
    };
    let mut columns = vec!["range_m", "depth_m", "re", "im", "tl_db"];
    let (solid, several) = (grid.dimension() == 3, shots.len() > 1);
    columns.extend(["x_m", "y_m"].into_iter().filter(|_| solid).chain(several.then_some("source_depth_m")));
    for (shot, values) in shots.iter().enumerate() {
        for ((point, &value), &range) in points.iter().zip(*values).zip(ocean.ranges.iter().cycle()) {
            cells.extend([range, point[2], value.re, value.im, loss_db(value)]);
            cells.extend(point[..2].iter().filter(|_| solid).chain(several.then(|| &ocean.source_depths[shot])));
        }
    }
    Table { columns: columns.into_iter().map(String::from).collect(), cells }
}

pub(super) fn write_history(out: &mut impl Write, solution: &Solution) -> io::Result<()> {
    let grid = &solution.field.grid;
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
