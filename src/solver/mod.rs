//! The WaveHoltz iteration and its methods.
//!
//! [`waveholtz`] is the loop: [`period`] defines one iteration, [`anderson`] finds its fixed point and
//! [`stopping`] decides when to end. A method supplies the storage: [`step`] truncates every sum,
//! [`projected`] keeps the bases fixed for whole periods, and the dense method is the projected one with
//! no bases. Those three share [`blocks`]. [`columns`] has a discretisation of its own, for 3D oceans. A long domain is solved one window at a
//! time by [`march`]. [`direct`] solves 2D oceans without the loop.

mod anderson;
mod blocks;
mod columns;
mod device;
mod direct;
pub(crate) mod march;
mod monitor;
mod outcome;
mod period;
mod plan;
mod pointwise;
mod projected;
mod setup;
mod start;
mod step;
mod stopping;
#[cfg(test)]
mod tests;
mod waveholtz;

use std::time::Instant;

use self::device::Choice;
pub(crate) use self::march::{MarchState, View};
use self::monitor::{Failure, Log};
pub(crate) use self::plan::Plan;
use self::setup::Setup;
pub(crate) use self::start::Start;
pub(crate) use self::step::probe::Stepper;
pub(crate) use self::stopping::Ledger;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::domain::Source;
use crate::error::{Error, Result};
use crate::results::progress::Observer;
use crate::results::solution::{Outcome, Solution};
use crate::scheme::blocks::Operator;
use crate::scheme::problem::{Problem, System};
use crate::settings::{BackendChoice, Settings};

fn on_threads<T: Send>(settings: &Settings, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    // Inside the pool, the many short parallel loops need no hand-over between threads.
    let Some(threads) = settings.threads else { return rayon::scope(|_| work()) };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?.install(work)
}

/// Checks the settings against the problem and estimates the cost, with no large allocation.
pub(crate) fn plan(problem: &Problem, settings: &Settings) -> Result<Plan> {
    on_threads(settings, || {
        let plan = Plan::of(problem, settings)?;
        whole_setup(problem, settings, &plan).map(|_| plan)
    })
}

impl Plan {
    fn of(problem: &Problem, settings: &Settings) -> Result<Self> {
        match &problem.system {
            System::Blocks => blocks::plan(problem, settings),
            System::Columns(system) => columns::plan(problem, system, settings),
            System::Direct(system) => direct::plan(system, settings),
        }
    }
}

/// That of blocks which do not march.
fn whole_setup<'a>(problem: &'a Problem, settings: &'a Settings, plan: &Plan) -> Result<Option<Setup<'a>>> {
    let is_whole = matches!(problem.system, System::Blocks) && plan.windows.is_none();
    is_whole.then(|| Setup::new(problem, settings, Operator::new(problem), plan)).transpose()
}

/// Solves a direct system for one of several sources, and for the others of its batch. Each comes with its number.
pub(crate) fn solve_batch(
    problem: &Problem,
    system: &crate::scheme::direct::System,
    settings: &Settings,
    (sources, wanted): (&[Source], usize),
    observer: &mut dyn Observer,
) -> Result<Vec<(usize, Solution)>> {
    on_threads(settings, || {
        let size = direct::batch(system, settings);
        let first = wanted / size * size;
        let batch = &sources[first..sources.len().min(first + size)];
        Ok((first..).zip(direct::solve(problem, system, settings, batch, None, observer)?).collect())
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
        if let System::Direct(system) = &problem.system {
            return Ok(direct::solve(problem, system, settings, &problem.sources, start.earlier(), observer)?.remove(0));
        }
        let plan = Plan::of(problem, settings)?;
        let whole = whole_setup(problem, settings, &plan)?;
        let attempt = |backend: &dyn Backend, start: Start, observer: &mut dyn Observer, started: Instant| {
            if let Some(system) = problem.columns() {
                let task = columns::Task { problem, system, settings, plan: &plan };
                return columns::solve(task, backend, start, observer, started);
            } else if let Some(setup) = &whole {
                return blocks::solve_whole(setup, backend, start, observer, started);
            }
            let earlier = start.earlier().filter(|earlier| problem.fits(&earlier.field));
            let log = Log::new(plan.method, backend, earlier, started);
            let mut visitor = march::Blocks::new(problem, &plan, backend);
            march::solve(&mut visitor, problem, settings, &plan, earlier, log, observer)
        };
        if let Some(given) = backend {
            return attempt(given, start, observer, started).map_err(|failure| failure.error);
        }
        let cpu = problem.columns().map_or(&Cpu as &dyn Backend, |system| columns::on_cpu(system, settings));
        let gpu = match device::choose(problem, settings, &plan)? {
            Choice::Gpu(gpu) => gpu,
            Choice::Cpu(reason) => {
                reason.iter().for_each(|reason| observer.note(&format!("running on the CPU: {reason}")));
                return attempt(cpu, start, observer, started).map_err(|failure| failure.error);
            }
        };
        let name = gpu.summary().name.clone();
        let automatic = settings.backend == BackendChoice::Auto;
        if automatic {
            observer.note(&format!("running on the GPU: {name}"));
        }
        let (reason, last) = match attempt(&*gpu, start, observer, started) {
            Ok(last) if automatic && last.report.outcome == Outcome::OutOfMemory => {
                (format!("the case outgrew the memory that it may use on the GPU {name}"), Some(Box::new(last)))
            }
            Ok(last) if automatic && last.report.outcome == Outcome::Diverged => {
                (format!("the iteration diverged on the GPU {name}"), None)
            }
            Ok(solution) => return Ok(solution),
            Err(Failure { error: Error::Device(reason), last }) if automatic => (reason, Some(last)),
            Err(Failure { error, last }) => {
                observer.snapshot(&last);
                return Err(error);
            }
        };
        drop(gpu);
        let last = last.filter(|last| last.report.iterations > 0);
        let from = last.as_ref().map_or("the start".into(), |last| format!("iteration {}", last.report.iterations));
        observer.note(&format!("{reason}; going on from {from} on the CPU"));
        let (start, started) = last.as_deref().map_or((start, started), |last| (Start::Resume(last), Instant::now()));
        let mut solution = attempt(cpu, start, observer, started).map_err(|failure| failure.error)?;
        solution.report.warnings.push(format!("{reason}, so the CPU did the rest of the solve, from {from}"));
        Ok(solution)
    })
}
