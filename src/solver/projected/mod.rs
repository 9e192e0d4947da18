//! The projected method: the bases change only between stages of a few iterations.
//!
//! A stage projects the operator on the bases, iterates on the cores, and adds the directions that
//! the bases lack. The finished solution is compressed further. With no bases this is the dense method.

mod bases;
mod bundle;
mod cores;
mod enrich;
mod guards;
mod mixer;
mod part;
mod probe;
mod projection;
mod residual;
mod stability;
mod stage;

use self::probe::Probe;
use self::projection::Projection;
pub(super) use self::stability::largest_dense_eigenvalue;
use self::stage::{End, Stages};
use super::monitor::Monitor;
use super::setup::Setup;
use super::start::{First, Shadow};
use crate::backend::Backend;
use crate::error::Result;
use crate::results::solution::Outcome;
use crate::support::parallel;
use crate::tensor::Block;

/// A lower bound on the error of blocks with orthonormal factors, which the host finds by itself.
pub(super) fn least_error(setup: &Setup, blocks: &[Block]) -> Result<f64> {
    let u: Vec<Block> = parallel::map(blocks.iter().zip(&setup.operator.blocks), |_, (block, operator)| {
        let mut block = block.clone();
        bases::align(operator, &mut block);
        block
    });
    Probe::new(&Projection::new(&setup.operator, &u, &[])?)?.least_error(&u)
}

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Vec<First>,
    shadow: Shadow,
    monitor: &mut Monitor,
) -> Result<(Vec<Block>, Outcome)> {
    let blocks = &setup.operator.blocks;
    let seeded = first.iter().any(|first| first.bases.iter().any(Option::is_some));
    let mut u: Vec<Block> =
        parallel::map(first, |index, first| bases::first_block(&blocks[index], setup.compressed(), first));
    let mut stages = Stages::new(setup, backend, shadow, monitor, seeded)?;
    loop {
        let before = stages.monitor.judge.iterations;
        match stages.run(&mut u) {
            Ok(End::Finished(blocks, outcome)) => return Ok((blocks, outcome)),
            Ok(End::Next(next)) => u = next,
            Err(error) => {
                if stages.monitor.judge.iterations == before {
                    stages.monitor.keep(|| Ok(setup.field(u)))?;
                }
                return Err(error);
            }
        }
    }
}
