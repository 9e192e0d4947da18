//! The WaveHoltz iteration and its methods.
//!
//! [`waveholtz`] is the loop: [`period`] defines one iteration, [`anderson`] finds its fixed point and
//! [`stopping`] decides when to end. A method supplies the storage: [`step`] truncates every sum,
//! [`projected`] keeps the bases fixed for whole periods, and the dense method is the projected one with
//! no bases. A long domain is solved one window at a time by [`march`].

mod anderson;
mod cost;
mod device;
mod march;
mod monitor;
mod period;
mod plan;
mod pointwise;
mod projected;
mod setup;
mod step;
mod stopping;
#[cfg(test)]
mod tests;
mod waveholtz;

use std::time::Instant;

use crate::backend::Backend;
use crate::discretise::Operator;
use crate::linalg::Matrix;
use crate::problem::Problem;
use crate::tensor::{Block, Field, norm};
use crate::{Error, Method, Observer, Result, Settings, Solution, parallel};
pub(crate) use march::{MarchState, View};
use monitor::{Log, Monitor};
pub(crate) use plan::Plan;
use setup::Setup;
pub(crate) use step::probe::Stepper;
pub(crate) use stopping::Ledger;
use stopping::{F32_TOLERANCE, shadow};

/// The first iterate.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Zero,
    /// The solution of a nearby problem. It is ignored unless it has the same grid, and by a march,
    /// whose windows would gain nothing from it.
    Near(&'a Field),
    /// An unfinished run of this problem, whose history and counts go on.
    Resume(&'a Solution),
}

/// How one block starts, in scaled unknowns.
#[derive(Default)]
struct First {
    guess: Option<Block>,
    /// By axis, an orthonormal basis that is known to suit the block.
    bases: [Option<Matrix>; 3],
}

fn on_threads<T: Send>(settings: &Settings, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Inside the pool, the many short parallel loops need no hand-over between threads.
    let Some(threads) = settings.threads else { return rayon::scope(|_| work()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?.install(work)
}

/// Checks the settings against the problem and estimates the cost, with no large allocation.
pub(crate) fn plan(problem: &Problem, settings: &Settings) -> Result<Plan> {
    on_threads(settings, || {
        let plan = Plan::new(problem, settings)?;
        if plan.windows.is_none() {
            Setup::new(problem, settings, Operator::new(problem), &plan)?;
        }
        Ok(plan)
    })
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
        let plan = Plan::new(problem, settings)?;
        let whole = plan.windows.is_none().then(|| Setup::new(problem, settings, Operator::new(problem), &plan));
        let whole = whole.transpose()?;
        let opened: Box<dyn Backend>;
        let backend = match backend {
            Some(given) => given,
            None => {
                opened = device::open(problem, settings, &plan, whole.as_ref(), observer)?;
                &*opened
            }
        };
        match whole {
            Some(setup) => solve_whole(&setup, backend, start, observer, started),
            None => {
                let earlier = if let Start::Resume(earlier) = start { Some(earlier) } else { None };
                let earlier = earlier.filter(|earlier| earlier.field.grid == problem.grid);
                let log = Log::new(plan.method, backend, earlier, started);
                march::solve(problem, settings, &plan, backend, earlier, log, observer)
            }
        }
    })
}

fn solve_whole(
    setup: &Setup,
    backend: &dyn Backend,
    start: Start,
    observer: &mut dyn Observer,
    started: Instant,
) -> Result<Solution> {
    let (field, earlier) = match start {
        Start::Zero => (None, None),
        Start::Near(field) => (Some(field), None),
        Start::Resume(earlier) => (Some(&earlier.field), Some(earlier)),
    };
    let usable = field.filter(|field| field.grid == setup.problem.grid && setup.operator.gain > 0.0);
    let guesses: Option<Vec<Block>> =
        usable.and_then(|field| parallel::map(&field.blocks, |index, block| setup.scaled(index, block)));
    let log = Log::new(setup.method, backend, earlier.filter(|_| guesses.is_some()), started);
    let mut first: Vec<First> =
        guesses.into_iter().flatten().map(|guess| First { guess: Some(guess), ..First::default() }).collect();
    first.resize_with(setup.operator.blocks.len(), First::default);

    let mass: f64 = setup.operator.blocks.iter().map(|block| block.mass()).sum();
    let (heard, range) = (shadow::heard(setup.problem), &setup.problem.grid.axes[0]);
    let length = range.end() - range.start();
    // `step` has no corrections in f64, and could not reach what faint receivers may ask for.
    let follows_levels = setup.problem.wants_levels && setup.method != Method::Step;
    let deepest = if follows_levels { F32_TOLERANCE.recip() * setup.settings.tolerance } else { 1.0 };
    let at_receivers = |blocks: &[Block], norm: f64| {
        let mean = |point| {
            if setup.problem.wants_levels { setup.problem.even_level(point).powi(2) / length } else { mass.recip() }
        };
        let square = |point| setup.at(blocks, point).norm_sqr() / (mean(point) * norm.powi(2));
        shadow::at_receivers(&heard, deepest, square)
    };
    let mut monitor = Monitor::new(setup, log, &at_receivers, observer);
    let method = if setup.method == Method::Step { step::solve } else { projected::solve };
    let (blocks, outcome) = method(setup, backend, first, &mut monitor)?;

    // The error is taken to be spread evenly along the range.
    let (grid, error) = (&setup.problem.grid, monitor.judge.error(monitor.judge.hidden));
    let amplitude = error / length.sqrt();
    let columns = blocks.chunks(grid.column_blocks()).enumerate();
    let errors = columns.map(|(at, column)| amplitude * range.length(at).sqrt() / norm(column));
    let warning = shadow::warning(setup.problem, &errors.collect::<Vec<f64>>());
    let mut solution = monitor.solution(blocks, outcome);
    solution.noise = vec![amplitude * setup.operator.gain; range.blocks()];
    solution.report.warnings.extend(warning.filter(|_| solution.converged() && setup.settings.residual.is_none()));
    Ok(solution)
}
