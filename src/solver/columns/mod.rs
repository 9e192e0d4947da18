//! WaveHoltz on the [columns](crate::scheme::columns) scheme, whose shapes are fixed before the solve.

mod audit;
mod pieces;
mod plan;
#[cfg(test)]
mod tests;
mod waves;
mod window;

use std::time::Instant;

pub(super) use self::plan::plan;
pub(super) use self::waves::{Columns, Vector};
pub(super) use self::window::{Load, Window};
use super::monitor::{Failure, Log, Monitor, Terms};
use super::period::Period;
use super::plan::Plan;
use super::stopping::{Scales, TIGHTEST, shadow};
use super::waveholtz::Waves;
use super::{Start, march};
use crate::backend::Backend;
use crate::backend::cpu::{Cpu, SINGLE};
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::Solution;
use crate::scheme::columns::{ColumnField, System};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Precision, Settings};

/// An iteration has a period for every so many wavelengths across the domain, within these bounds.
const WAVELENGTHS_PER_REPEAT: f64 = 3.0;
const REPEATS: [f64; 2] = [6.0, 16.0];
/// The last so many are filtered, under a taper. Sound that is off the frequency by a half is then gone at once.
const FILTERED: usize = 3;
/// Rounding the operator to f32 changes a wave by up to this much for each wavelength that it travels. That is three
/// times what a solve in f64 showed.
const F32_ERROR: f64 = 1e-7;
/// It may take this share of the tolerance. A tighter one is met in f64.
const F32_SHARE: f64 = 0.5;
/// In f32 and in f64, the least relative error that round-off in the residual lets an iteration see.
pub(super) const FLOORS: [f64; 2] = [4e-6, TIGHTEST];

/// The sides of a window with so many rows, in wavelengths.
fn size(system: &System, rows: usize) -> [f64; 2] {
    [rows, system.layout.nodes[1]].map(|nodes| nodes as f64 / system.layout.points_per_wavelength)
}

fn crossing(system: &System, rows: usize) -> f64 {
    let [length, width] = size(system, rows);
    length.hypot(width)
}

/// The iteration of a window with so many rows.
pub(super) fn period(system: &System, rows: usize) -> Period {
    let repeats = (crossing(system, rows) / WAVELENGTHS_PER_REPEAT).clamp(REPEATS[0], REPEATS[1]);
    Period::tapered(window::steps(system), repeats as usize, FILTERED)
}

/// The relative error that f32 leaves.
fn rounding(system: &System) -> f64 {
    F32_ERROR * crossing(system, system.layout.nodes[0])
}

/// The tightest tolerance that f32 can meet.
pub(super) fn f32_tolerance(system: &System) -> f64 {
    rounding(system) / F32_SHARE
}

fn precision(system: &System, settings: &Settings) -> Precision {
    if settings.tolerance < f32_tolerance(system) { Precision::F64 } else { settings.precision }
}

/// The CPU, in the precision that the tolerance needs.
pub(super) fn on_cpu(system: &System, settings: &Settings) -> &'static dyn Backend {
    if precision(system, settings) == Precision::F32 { &SINGLE } else { &Cpu }
}

/// What the monitor must know of a window's solve.
pub(super) fn terms<'a>(window: &Window, load: &Load, settings: &'a Settings, plan: &Plan) -> Terms<'a> {
    let (system, rows) = (window.system, window.rows.len());
    let (layout, advance) = (&system.layout, period(system, rows).advance());
    // The sound must reach every corner of what lies between the sponges.
    let (own, inner) = (window.own(), [0, 1].map(|axis| layout.inner(axis)));
    let along = [own.start.max(inner[0].start), own.end.min(inner[0].end)];
    let corners = along.into_iter().flat_map(|row| [inner[1].start, inner[1].end].map(|node| [row..row, node..node]));
    let farthest = corners.map(|corner| load.distance(corner)).fold(0.0, f64::max) / layout.points_per_wavelength;
    let mean = |axis: usize| {
        (0..layout.nodes[axis]).map(|it| layout.damping(axis, it)).sum::<f64>() / layout.nodes[axis] as f64
    };
    let scales = Scales {
        advance,
        transit: crossing(system, rows) / advance,
        arrival: (farthest.min(crossing(system, rows)) + system.medium.deepest / std::f64::consts::TAU) / advance,
        damping: mean(0) + mean(1),
        resonance_width: 0.0,
        is_window: plan.windows.is_some(),
        moves_clear: true,
    };
    Terms { settings, scales, memory: plan.memory, gain: load.norm(), cells: vec![1.0; window.strips.len()] }
}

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
    let (guess, earlier) = match start {
        Start::Zero => (None, None),
        Start::Near(field) => (Some(field), None),
        Start::Resume(earlier) => (Some(&earlier.field), Some(earlier)),
    };
    let guess = guess.and_then(Field::columns).filter(|guess| system.fits(guess));
    let earlier = earlier.filter(|_| guess.is_some());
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
