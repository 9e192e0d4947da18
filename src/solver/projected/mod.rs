//! The projected method: the bases change only between stages of a few iterations.
//!
//! A stage projects the operator on the bases, iterates on the cores, and adds the directions that
//! the bases lack. The finished solution is compressed further. With no bases this is the dense method.

mod bases;
mod bundle;
mod cores;
mod enrich;
mod guards;
mod part;
mod probe;
mod projection;
mod stage;

use super::First;
use super::monitor::Monitor;
use super::setup::Setup;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::tensor::Block;
use crate::{Outcome, Result, parallel};
use probe::Probe;
use projection::Projection;
use stage::{End, Stages};

/// The largest eigenvalue of the whole stiffness, patches included.
pub(super) fn largest_dense_eigenvalue(setup: &Setup) -> Result<f64> {
    if setup.operator.blocks.iter().all(|block| block.patch.is_none() && block.is_layered()) {
        return Ok(setup.largest);
    }
    let blocks: Vec<Block> =
        setup.operator.blocks.iter().map(|block| Block::zero([None, None, None], block.shape)).collect();
    Probe::new(&Projection::new(&Cpu, &setup.operator, &blocks, &[])?)?.largest_eigenvalue(f64::INFINITY, 40)
}

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Vec<First>,
    monitor: &mut Monitor,
) -> Result<(Vec<Block>, Outcome)> {
    let blocks = &setup.operator.blocks;
    let seeded = first.iter().any(|first| first.bases.iter().any(Option::is_some));
    let mut u: Vec<Block> =
        parallel::map(first, |index, first| bases::first_block(&blocks[index], setup.compressed(), first));
    let mut stages = Stages::new(setup, backend, monitor, seeded)?;
    loop {
        match stages.run(u)? {
            End::Finished(blocks, outcome) => return Ok((blocks, outcome)),
            End::Next(next) => u = next,
        }
    }
}
