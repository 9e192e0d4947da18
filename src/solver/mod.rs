//! The WaveHoltz iteration and its methods.
//!
//! [`period`] defines one iteration, [`anderson`] finds its fixed point and [`monitor`] decides when
//! to stop. A method supplies the storage: [`step`] truncates every sum, [`projected`] keeps the
//! bases fixed for whole periods, and the dense method is the projected one with no bases.

mod anderson;
mod estimate;
mod monitor;
mod period;
mod plan;
mod pointwise;
mod projected;
mod step;
#[cfg(test)]
mod tests;

use std::time::Instant;

use crate::backend::{Backend, Band};
use crate::linalg::orthonormal;
use crate::problem::Problem;
use crate::tensor::{Block, Field};
use crate::{Error, Method, Observer, Result, Settings, Solution, parallel};
use monitor::Monitor;
pub(crate) use plan::Plan;
use plan::Setup;
pub(crate) use step::probe::Stepper;

/// The first iterate.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Zero,
    /// The solution of a nearby problem. It is ignored unless it has the same grid.
    Near(&'a Field),
    /// An unfinished run of this problem, whose history and counts go on.
    Resume(&'a Solution),
}

fn on_threads<T: Send>(settings: &Settings, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Inside the pool, the many short parallel loops need no hand-over between threads.
    let Some(threads) = settings.threads else { return rayon::scope(|_| work()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?.install(work)
}

/// Checks the settings against the problem and estimates the cost, with no large allocation.
pub(crate) fn plan(problem: &Problem, settings: &Settings) -> Result<Plan> {
    on_threads(settings, || Ok(Setup::new(problem, settings)?.plan))
}

pub(crate) fn solve(
    problem: &Problem,
    settings: &Settings,
    start: Start,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    solve_on(None, problem, settings, start, observer)
}

/// As [`solve`], on the given back end in place of the one that the settings choose.
pub(crate) fn solve_on(
    backend: Option<&dyn Backend>,
    problem: &Problem,
    settings: &Settings,
    start: Start,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    let started = Instant::now();
    on_threads(settings, || {
        let setup = Setup::new(problem, settings)?;
        let opened: Box<dyn Backend>;
        let backend = match backend {
            Some(given) => given,
            None => {
                opened = setup.open_backend(observer)?;
                &*opened
            }
        };
        let (field, earlier) = match start {
            Start::Zero => (None, None),
            Start::Near(field) => (Some(field), None),
            Start::Resume(earlier) => (Some(&earlier.field), Some(earlier)),
        };
        let usable = field.filter(|field| field.grid == problem.grid && setup.operator.gain > 0.0);
        let first = usable.and_then(|field| setup.scaled(field));
        let mut monitor = Monitor::new(&setup, backend, earlier.filter(|_| first.is_some()), observer, started);
        let method = if setup.plan.method == Method::Step { step::solve } else { projected::solve };
        let (field, outcome) = method(&setup, backend, first, &mut monitor)?;
        Ok(monitor.solution(field, outcome))
    })
}

impl Setup<'_> {
    /// The grid values of scaled unknowns.
    fn field(&self, mut blocks: Vec<Block>) -> Field {
        parallel::for_each(blocks.iter_mut().zip(&self.operator.blocks), |_, (block, operator)| {
            self.problem.grid.active().iter().for_each(|&axis| block.apply(axis, &operator.unscale[axis]));
            block.core.scale(self.operator.gain);
        });
        Field { grid: self.problem.grid.clone(), blocks }
    }

    /// The scaled unknowns of a field, with orthonormal factors, unless it has diverged.
    fn scaled(&self, field: &Field) -> Option<Vec<Block>> {
        parallel::map(field.blocks.iter().zip(&self.operator.blocks), |_, (block, operator)| {
            let mut block = block.clone();
            for &axis in self.problem.grid.active() {
                block.apply(axis, &Band::diagonal(&operator.scale[axis]));
                if let Some(factor) = &mut block.factors[axis] {
                    let (q, r) = orthonormal(factor);
                    (*factor, block.core) = (q, block.core.along(axis, r.view()));
                }
            }
            block.core.scale(self.operator.gain.recip());
            (block.core.norm() < 1e12).then_some(block)
        })
    }
}
