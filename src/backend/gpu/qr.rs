//! QR as stages of jobs. A tall matrix is cut into leaves, whose stacked triangles are factored
//! in turn (TSQR). See shaders/reflect.wgsl for the factorisation of one leaf.

use super::job::{Job, bounded};
use super::kernel::{CHUNK, Kernel};
use super::lower::Lowering;
use crate::backend::Qr;
use crate::error::Result;

/// A leaf has at least this many rows, and this many for each column.
const SHORTEST_LEAF: usize = 256;
const ROWS_PER_COLUMN: usize = 4;

/// A step of QR is mostly arithmetic in registers, and takes as long as moving so many numbers.
const STEP_TRAFFIC: usize = 4;

impl Lowering<'_> {
    pub fn qr(&mut self, op: &Qr) -> Result<()> {
        let rank = op.rows.min(op.cols);
        let panel = self.tuning.panel();
        if rank == 0 {
            return Ok(());
        }
        let count = (op.rows / SHORTEST_LEAF.max(ROWS_PER_COLUMN * op.cols)).max(1);
        let edge = |leaf: usize| if leaf == count { op.rows } else { op.rows * leaf / count / CHUNK * CHUNK };
        let leaves: Vec<_> = (0..count).map(|leaf| edge(leaf)..edge(leaf + 1)).collect();
        let stacked = count * rank;
        let triangles = if count > 1 { self.temporary(stacked * op.cols)? } else { op.r.clone() };
        // The loops that load and store a tile.
        let moves = 2 * self.tuning.owned * (CHUNK + 2) + 8;

        let panels = op.cols.div_ceil(panel);
        let factors = leaves.iter().enumerate().map(|(leaf, rows)| {
            let chunks = rows.len().div_ceil(CHUNK);
            let ranges = bounded(chunks * panels, |tile| {
                let chunk = tile / panels;
                let left = tile % panels * panel;
                moves + rank.min(left + panel).min((chunk + 1) * CHUNK) + if chunk + 1 == chunks { rank } else { 0 }
            });
            let jobs = ranges.into_iter().map(|(tiles, steps)| {
                let job = Job::new(1).moving(STEP_TRAFFIC * steps).at(&op.matrix, rows.start).indices([
                    op.rows,
                    rows.len(),
                    op.cols,
                ]);
                job.at(&triangles, leaf * rank).indices([stacked, tiles.start, tiles.end])
            });
            jobs.collect()
        });
        self.side_by_side(Kernel::Factor, factors.collect());

        let mut seeds = None;
        if count > 1 {
            seeds = op.q.as_ref().map(|_| self.temporary(stacked * rank)).transpose()?;
            self.qr(&Qr { rows: stacked, cols: op.cols, matrix: triangles, q: seeds.clone(), r: op.r.clone() })?;
        }

        let Some(q) = &op.q else { return Ok(()) };
        let expansions = leaves.iter().enumerate().map(|(leaf, rows)| {
            let ranges = bounded(rows.len().div_ceil(CHUNK), |chunk| moves + rank.min((chunk + 1) * CHUNK));
            let jobs = ranges.into_iter().rev().map(|(chunks, steps)| {
                let job = Job::new(rank.div_ceil(panel)).moving(STEP_TRAFFIC * steps);
                let job = job.at(&op.matrix, rows.start).indices([op.rows, rows.len(), rank]);
                let job = job.at(q, rows.start);
                match &seeds {
                    Some(seeds) => job.at(seeds, leaf * rank).indices([stacked, chunks.start, chunks.end]),
                    None => job.indices([0, 0, chunks.start, chunks.end]),
                }
            });
            jobs.collect()
        });
        self.side_by_side(Kernel::Expand, expansions.collect());
        Ok(())
    }

    /// Runs the first job of each leaf, then the second, and so on.
    fn side_by_side(&mut self, kernel: Kernel, leaves: Vec<Vec<Job>>) {
        let stages = leaves.iter().map(Vec::len).max().unwrap_or(0);
        let mut leaves: Vec<_> = leaves.into_iter().map(Vec::into_iter).collect();
        for _ in 0..stages {
            self.stage(kernel.clone(), leaves.iter_mut().filter_map(Iterator::next));
        }
    }
}
