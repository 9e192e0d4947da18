//! The step of columns as a job.

use super::column_sizes::{PATCH_WIDTH, QUAD, Sizes};
use super::constant::Constant;
use super::heap::Binding;
use super::job::Job;
use super::kernel::Kernel;
use super::lower::Lowering;
use crate::backend::ColumnStep;
use crate::error::Result;

/// The numbers that a step moves for each entry. On a slow GPU, so many flops count as one number more.
const TRAFFIC: usize = 6;
const FLOPS_PER_NUMBER: usize = 100;

impl Lowering<'_> {
    pub fn columns(&mut self, op: &ColumnStep) -> Result<()> {
        op.check();
        let rule = &op.rule;
        let sizes = Sizes::new(rule, self.precision())?;
        let (rows, width) = (rule.loaded.len(), rule.width * rule.tile);
        assert!(width.is_multiple_of(PATCH_WIDTH));
        let patches = rows.div_ceil(sizes.rows) * width / PATCH_WIDTH;
        let per_node = TRAFFIC * rule.slots + rule.flops() / FLOPS_PER_NUMBER;
        let job = Job::with(Constant::Columns(rule.clone(), sizes.clone()), patches);
        let job = job.moving(QUAD * per_node / sizes.groups).indices([rows, width / QUAD]);
        let numbers = [2.0 - rule.dt2, -rule.dt2].into_iter().chain(rule.second).chain(rule.first);
        let arrays = [&op.now, &op.before, &op.filtered[0], &op.filtered[1], &rule.nodes, &rule.load[0], &rule.load[1]];
        let job = Job { bindings: arrays.map(Binding::of).into(), ..numbers.fold(job, Job::number) };
        self.stage(Kernel::Columns(Box::new(sizes)), [job]);
        Ok(())
    }
}
