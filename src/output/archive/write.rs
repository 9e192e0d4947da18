//! Writes a solution as uncompressed .npy arrays in a zip archive.

use std::io::{self, Write};

use super::format::{
    FORMAT, HISTORY_COLUMNS, MARCH_FORMAT, MarchMeta, Meta, SURFACES, TERRAIN, TERRAIN_FORMAT, block_name, view_faces,
    view_prefix,
};
use super::straight;
use super::writer::Writer;
use crate::domain::{Grid, Terrain};
use crate::output::npy;
use crate::results::origin::Origin;
use crate::results::progress::Iteration;
use crate::results::solution::Solution;
use crate::scheme::field::Field;
use crate::solver::MarchState;
use crate::tensor::{Block, BlockField};

pub(crate) fn write(out: impl Write, solution: &Solution) -> io::Result<()> {
    write_arrays(out, solution, &solution.origin, true)
}

/// Writes an iterate of a running solve, which does not know its `origin` yet.
pub(crate) fn write_checkpoint(out: impl Write, solution: &Solution, origin: &Origin) -> io::Result<()> {
    write_arrays(out, solution, origin, true)
}

/// Leaves out the copy at true depths of a field that is not held at them, which only users' scripts read.
pub(crate) fn write_compact(out: impl Write, solution: &Solution) -> io::Result<()> {
    write_arrays(out, solution, &solution.origin, false)
}

fn write_arrays(out: impl Write, solution: &Solution, origin: &Origin, with_copy: bool) -> io::Result<()> {
    let mut arrays = Writer::new(out);
    arrays.integers("format", &[], [FORMAT])?;
    let report = &solution.report;
    let meta = serde_json::to_vec(&Meta {
        outcome: report.outcome,
        message: report.message.clone(),
        method: report.method,
        adapter: report.adapter.clone(),
        precision: report.precision,
        iterations: report.iterations,
        time_steps: report.time_steps,
        residual: Some(report.residual),
        estimated_error: Some(report.estimated_error),
        seconds: report.seconds,
        origin: origin.clone(),
        warnings: report.warnings.clone(),
        windows: report.windows,
        passes: report.passes,
        estimated_error_db: report.estimated_error_db,
        noise: solution.noise.iter().copied().map(Some).collect(),
    })?;
    arrays.text("meta", &meta)?;
    let grid = solution.field.grid();
    arrays.integers("dimension", &[], [grid.dimension()])?;
    arrays.integers("order", &[], [grid.order])?;
    match &solution.field {
        Field::Blocks(field) => arrays.field(field)?,
        Field::Columns(field) => arrays.columns(field)?,
        Field::Direct(field) => arrays.direct(field)?,
    }
    if let Some(grid) = straight::grid(&solution.field, &origin.scene).filter(|_| with_copy) {
        arrays.straight_copy(&solution.field, &grid, report.estimated_error)?;
    }
    arrays.history(&solution.history)?;
    solution.march.iter().try_for_each(|state| arrays.march(&solution.field, state))?;
    arrays.finish()
}

impl<W: Write> Writer<W> {
    fn field(&mut self, field: &BlockField) -> io::Result<()> {
        let grid = &field.grid;
        let prefix = if field.terrain.is_some() { TERRAIN } else { "" };
        self.grid(grid, prefix)?;
        field.blocks.iter().enumerate().try_for_each(|(index, block)| self.block(grid, prefix, index, block))?;
        field.terrain.iter().try_for_each(|terrain| self.terrain(terrain))
    }

    fn straight_copy(&mut self, field: &Field, grid: &Grid, error: f64) -> io::Result<()> {
        self.grid(grid, "")?;
        straight::blocks(field, grid, error)
            .enumerate()
            .try_for_each(|(index, block)| self.block(grid, "", index, &block))
    }

    fn terrain(&mut self, terrain: &Terrain) -> io::Result<()> {
        self.integers(&format!("{TERRAIN}format"), &[], [TERRAIN_FORMAT])?;
        self.reals(&format!("{TERRAIN}levels"), &[2], terrain.levels.into_iter())?;
        for (name, surface) in SURFACES.iter().zip(&terrain.surfaces) {
            self.surface(&format!("{TERRAIN}{name}"), surface)?;
        }
        Ok(())
    }

    fn block(&mut self, grid: &Grid, prefix: &str, index: usize, block: &Block) -> io::Result<()> {
        let name = block_name(grid, index);
        // The file has no middle axis in 2D, so a factor on it goes into the core.
        let folded = block.factors[1].as_ref().filter(|_| grid.dimension() == 2);
        let folded = folded.map(|factor| block.core.along(1, factor.view()));
        let core = folded.as_ref().unwrap_or(&block.core);
        let (re, im) = core.data.split_at(core.len());
        let words = re.iter().zip(im).flat_map(|(re, im)| [re.to_le_bytes(), im.to_le_bytes()]);
        self.add(&format!("{prefix}core_{name}"), npy::COMPLEX, &grid.visible(core.shape), words)?;
        for (number, factor) in grid.visible(block.factors.each_ref()).into_iter().enumerate() {
            if let Some(factor) = factor {
                let shape = [factor.rows, factor.cols];
                self.reals(&format!("{prefix}factor{number}_{name}"), &shape, factor.data.iter().copied())?;
            }
        }
        Ok(())
    }

    fn march(&mut self, field: &Field, state: &MarchState) -> io::Result<()> {
        let MarchState { edges, pass, behind, ledger, views } = state;
        let shown = views.iter().map(|views| views.each_ref().map(|view| !view.0.is_empty())).collect();
        let edges = edges.clone();
        let pass = *pass;
        let behind = *behind;
        let ledger = ledger.clone();
        self.text(
            "march",
            &serde_json::to_vec(&MarchMeta { format: MARCH_FORMAT, edges, pass, behind, ledger, shown })?,
        )?;
        for (cut, views) in views.iter().enumerate() {
            for (window, view) in views.iter().enumerate() {
                let mut faces = view_faces(field, state.edges[cut + 1]).zip(&view.0);
                faces.try_for_each(|((index, _), face)| {
                    self.block(field.grid(), &view_prefix(cut, window), index, face)
                })?;
            }
        }
        Ok(())
    }

    fn history(&mut self, history: &[Iteration]) -> io::Result<()> {
        let row = |it: &Iteration| -> [f64; HISTORY_COLUMNS] {
            let Iteration { seconds, residual, estimated_error, change, amplification, .. } = *it;
            let number = it.number as f64;
            [number, seconds, residual, estimated_error, change, amplification, it.paper_residual, it.paper_change]
        };
        self.reals("history", &[history.len(), HISTORY_COLUMNS], history.iter().flat_map(row))?;
        let blocks = history.iter().map(|it| it.truncation.len()).max().unwrap_or(0);
        let truncation = history.iter().flat_map(|it| padded(&it.truncation, blocks));
        self.reals("history_truncation", &[history.len(), blocks], truncation)?;
        let blocks = history.iter().map(|it| it.ranks.len()).max().unwrap_or(0);
        let ranks = history.iter().flat_map(|it| padded(&it.ranks, blocks)).flatten();
        self.integers("history_ranks", &[history.len(), blocks, 3], ranks)
    }
}

fn padded<T: Copy + Default>(values: &[T], length: usize) -> impl Iterator<Item = T> {
    values.iter().copied().chain(std::iter::repeat(T::default())).take(length)
}
