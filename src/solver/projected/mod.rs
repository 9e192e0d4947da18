//! The projected method: the bases change only between sweeps of a few iterations.
//!
//! A sweep projects the operator on the bases, iterates on the cores, and adds the directions that
//! the bases lack. The finished solution is rounded. With no bases this is the dense method.

mod bases;
mod cores;
mod enrich;
mod probe;
mod projection;
mod sweep;

use super::monitor::Monitor;
use super::plan::Setup;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::tensor::{Block, Field};
use crate::{Outcome, Result, parallel};
use probe::Probe;
use projection::Projection;
use sweep::{End, Sweeps};

/// The largest eigenvalue of the whole stiffness, patches included.
pub(super) fn largest_dense_eigenvalue(setup: &Setup) -> Result<f64> {
    if setup.operator.blocks.iter().all(|block| block.patch.is_none()) {
        return Ok(setup.largest);
    }
    let blocks: Vec<Block> =
        setup.operator.blocks.iter().map(|block| Block::zero([None, None, None], block.shape)).collect();
    Probe::new(&Projection::new(&Cpu, &setup.operator, &blocks)?)?.largest_eigenvalue(f64::INFINITY, 40)
}

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Option<Vec<Block>>,
    monitor: &mut Monitor,
) -> Result<(Field, Outcome)> {
    let blocks = &setup.operator.blocks;
    let guesses = first.into_iter().flatten().map(Some).chain(std::iter::repeat(None));
    let mut u: Vec<Block> = parallel::map(blocks.iter().zip(guesses), |_, (block, guess)| {
        bases::first_block(block, setup.compressed(), guess)
    });
    let mut sweeps = Sweeps::new(setup, backend, monitor)?;
    loop {
        parallel::for_each(&mut u, |index, block| bases::align(&blocks[index], block));
        match sweeps.sweep(&u)? {
            End::Finished(field, outcome) => return Ok((field, outcome)),
            End::Next(next) => u = next,
            End::Again => {}
        }
    }
}
