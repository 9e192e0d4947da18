//! WaveHoltz on the [columns](crate::scheme::columns) scheme, whose shapes are fixed before the solve.

mod audit;
mod pieces;
mod plan;
pub(super) mod rules;
#[cfg(test)]
mod tests;
pub(super) mod waves;
pub(super) mod window;

use std::time::Instant;

pub(super) use self::plan::plan;
pub(super) use self::rules::{FLOORS, f32_tolerance, on_cpu, period};
use self::rules::{rounding, terms};
pub(super) use self::waves::{Columns, Vector};
pub(super) use self::window::{Load, Window};
use super::march;
use super::monitor::{Failure, Log, Monitor};
use super::plan::Plan;
use super::start::Start;
use super::stopping::shadow;
use super::waveholtz::Waves;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::Solution;
use crate::scheme::columns::{ColumnField, System};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Precision, Settings};

/// A system with all that has been decided about its solve.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub problem: &'a Problem,
    pub system: &'a System,
    pub settings: &'a Settings,
    pub plan: &'a Plan,
}

pub(super) fn solve(
    task: Task,
    backend: &dyn Backend,
    start: Start,
    observer: &mut dyn Observer,
    started: Instant,
) -> Result<Solution, Failure> {
    let Task { problem, system, settings, plan } = task;
    let guess = start.field().and_then(Field::columns).filter(|guess| system.fits(guess));
    let earlier = start.earlier().filter(|_| guess.is_some());
    let log = Log::new(Method::Columns, backend, earlier, started);
    let chart = system.chart(0..system.layout.nodes[0]);
    let silent = system.silent(&chart);
    let whole = Window::new(system, &chart, 0..system.layout.strips());
    let mut solution = if plan.windows.is_some() {
        let exact = if backend.precision() == Precision::F64 { backend } else { &Cpu };
        let mut visitor = march::Columns::new(problem, whole, &silent, plan, [backend, exact]);
        march::solve(&mut visitor, problem, settings, plan, earlier, log, observer)?
    } else {
        let mut load = Load::default();
        problem.sources.iter().for_each(|source| load.add_source(system, &chart, source.position));
        let mut monitor = Monitor::new(terms(&whole, &load, settings, plan), log, observer);
        let waves = Columns::new(&whole, backend, &silent, &load, period(system, whole.rows.len()));
        match waves.and_then(|waves| solve_whole(task, waves, guess, &mut monitor)) {
            Ok(solution) => solution,
            Err(error) => return Err(monitor.failure(error, earlier, || Field::Columns(silent))),
        }
    };
    if solution.report.precision == Precision::F32 {
        solution.report.estimated_error = solution.report.estimated_error.max(rounding(system));
    }
    Ok(solution)
}

fn solve_whole(task: Task, mut waves: Columns, guess: Option<&ColumnField>, monitor: &mut Monitor) -> Result<Solution> {
    let Task { problem, system, settings, .. } = task;
    let per_row = waves.gain / (system.layout.nodes[0] as f64).sqrt();
    let shadow = |waves: &Columns, u: &Vector, norm: f64| {
        Ok(at_receivers(problem, system, settings, &waves.field(u)?, norm * per_row))
    };
    let first = waves.start(guess)?;
    let (u, outcome) = waves.solve(first, &shadow, monitor)?;
    // The error is taken to be spread evenly along x.
    let noise = vec![monitor.judge.error(monitor.judge.hidden) * per_row; system.layout.strips()];
    Ok(Solution { noise, ..monitor.solution(waves.field(&u)?, outcome) })
}

/// The factor by which the tolerance must tighten for the receivers in the water, in a field of this amplitude.
fn at_receivers(problem: &Problem, system: &System, settings: &Settings, field: &Field, amplitude: f64) -> f64 {
    let mut receivers = shadow::sampled_receivers(problem);
    receivers.retain(|&point| point[2] <= system.medium.environment.seabed.at(point));
    let square = |point| field.at(point).norm_sqr() / (amplitude * system.even_level(point)).powi(2);
    // The error of receivers that are fainter than f32 can follow is reported, and not worth a solve in f64.
    shadow::at_receivers(&receivers, settings.tolerance / FLOORS[0], square)
}
