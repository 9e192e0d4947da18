//! Shifted banded solves as stages of jobs. See shaders/shifted.wgsl for the layouts.

use std::sync::Arc;

use super::cells::Cell;
use super::constant::{Constant, lower_width};
use super::job::{Job, bounded};
use super::kernel::Kernel;
use super::lower::Lowering;
use crate::backend::Shifted;
use crate::error::Result;

/// The most vectors for one invocation, which bounds the work in one row.
const MOST_VECTORS: usize = 8;
/// The numbers that a step of the innermost loops moves.
const STEP_TRAFFIC: usize = 6;

impl Lowering<'_> {
    pub fn shifted(&mut self, op: &Arc<Shifted>) -> Result<()> {
        let n = op.matrix.rows();
        let count = op.shifts.len();
        let runs = op.shifts.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(MOST_VECTORS));
        let runs = runs.collect::<Vec<&[f64]>>();
        let mut first = 0;
        let entries: usize = (0..n).map(|i| lower_width(&op.matrix, i) + 1).sum();
        let longest = runs.iter().map(|run| run.len()).max().unwrap_or(0);
        let steps = |i: usize| (lower_width(&op.matrix, i) + 1) * (lower_width(&op.matrix, i) / 2 + 4 + longest);
        let ranges = bounded(n, steps);
        for runs in runs.chunks((self.longest_array() / (2 * entries).max(1)).max(1)).filter(|_| n > 0) {
            let factors = self.temporary(2 * entries * runs.len())?;
            let mut records = Vec::new();
            for run in runs {
                records.extend([Cell::Index(first), Cell::Number(run[0])]);
                first += run.len();
            }
            records.push(Cell::Index(first));
            let forward = ranges.iter().map(|range| (range, false));
            for ((rows, steps), back) in forward.chain(ranges.iter().rev().map(|range| (range, true))) {
                let job = Job::with(Constant::Shifted(op.clone()), self.workgroups(runs.len()));
                let job = job.moving(STEP_TRAFFIC * steps).indices([n, rows.start, rows.end]).flag(back);
                let mut job = job.array(&op.vectors).indices([count]).array(&factors).indices([runs.len()]);
                job.cells.extend(&records);
                self.stage(Kernel::Shifted, [job]);
            }
        }
        Ok(())
    }
}
