//! The step method of Granath, Appelö and Wang: the WaveHoltz iteration on compressed blocks, with
//! every sum truncated.

mod patches;
pub(crate) mod probe;
mod reciprocal;
mod terms;
#[cfg(test)]
mod tests;
mod truncated;
mod wave;

use self::truncated::Truncated;
use super::anderson::Anderson;
use super::monitor::Monitor;
use super::projected::least_error;
use super::setup::Setup;
use super::start::{First, Shadow};
use super::stopping::Judge;
use super::waveholtz::iterate;
use crate::backend::Backend;
use crate::error::Result;
use crate::results::solution::Outcome;
use crate::tensor::Block;

/// A dense block of a hybrid run tries compression again after this many iterations.
const RETRY: usize = 8;

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Vec<First>,
    shadow: Shadow,
    monitor: &mut Monitor,
) -> Result<(Vec<Block>, Outcome)> {
    let first: Option<Vec<Block>> = first.into_iter().map(|first| first.guess).collect();
    let mut space = Truncated::new(setup, backend, first.as_deref())?;
    let mut anderson = Anderson::new(space.upload(first.as_deref())?, 0);
    if let Some(tolerances) = monitor.last_truncation() {
        space.tolerances = tolerances;
    }
    loop {
        // The ranks change in every iteration, so each is followed by a look at the memory and the storage.
        let mut failure = iterate(&mut space, &mut anderson, monitor, usize::MAX, |_| true)?;
        let Judge { norm, hidden, iterations, .. } = monitor.judge;
        let entries: usize = anderson.iterate[0].iter().map(|tensor| tensor.core.array.len()).sum();
        if monitor.judge.resonates() {
            failure = failure.or(Some(Outcome::Resonance));
        } else if !setup.fits(backend, entries as f64, anderson.memory) {
            failure = failure.or(Some(Outcome::OutOfMemory));
        }
        if failure.is_some() || monitor.judge.is_met(hidden) {
            let blocks = space.blocks(&anderson.iterate)?;
            if monitor.accepts(norm, hidden, || shadow(&blocks, norm)) {
                return monitor.audit(|| least_error(setup, &blocks)).map(|()| (blocks, Outcome::Converged));
            } else if let Some(outcome) = failure {
                return Ok((blocks, outcome));
            }
        }
        if setup.settings.residual.is_none() && space.f32_is_spent(&monitor.judge) {
            space.correct(space.blocks(&anderson.iterate)?)?;
            anderson = Anderson::new(space.upload(None)?, 0);
            continue;
        }
        if setup.settings.hybrid && setup.operator.blocks.iter().all(|block| block.fluxes.is_empty()) {
            space.choose_storage(&anderson.iterate[0], iterations.is_multiple_of(RETRY))?;
        }
    }
}
