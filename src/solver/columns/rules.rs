//! The terms of an iteration of columns: its periods, its scales, and the precision that its tolerance needs.

use super::window::{self, Load, Window};
use crate::backend::Backend;
use crate::backend::cpu::{Cpu, SINGLE};
use crate::scheme::columns::System;
use crate::settings::{Precision, Settings};
use crate::solver::monitor::Terms;
use crate::solver::period::Period;
use crate::solver::plan::Plan;
use crate::solver::stopping::{Scales, TIGHTEST};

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
pub(in crate::solver) const FLOORS: [f64; 2] = [4e-6, TIGHTEST];

/// The sides of a window with so many rows, in wavelengths.
pub(super) fn size(system: &System, rows: usize) -> [f64; 2] {
    [rows, system.layout.nodes[1]].map(|nodes| nodes as f64 / system.layout.points_per_wavelength)
}

pub(super) fn crossing(system: &System, rows: usize) -> f64 {
    let [length, width] = size(system, rows);
    length.hypot(width)
}

/// The iteration of a window with so many rows.
pub(in crate::solver) fn period(system: &System, rows: usize) -> Period {
    let repeats = (crossing(system, rows) / WAVELENGTHS_PER_REPEAT).clamp(REPEATS[0], REPEATS[1]);
    Period::tapered(window::steps(system), repeats as usize, FILTERED)
}

/// The relative error that f32 leaves.
pub(super) fn rounding(system: &System) -> f64 {
    F32_ERROR * crossing(system, system.layout.nodes[0])
}

/// The tightest tolerance that f32 can meet.
pub(in crate::solver) fn f32_tolerance(system: &System) -> f64 {
    rounding(system) / F32_SHARE
}

pub(super) fn precision(system: &System, settings: &Settings) -> Precision {
    if settings.tolerance < f32_tolerance(system) { Precision::F64 } else { settings.precision }
}

/// The CPU, in the precision that the tolerance needs.
pub(in crate::solver) fn on_cpu(system: &System, settings: &Settings) -> &'static dyn Backend {
    if precision(system, settings) == Precision::F32 { &SINGLE } else { &Cpu }
}

/// What the monitor must know of a window's solve.
pub(in crate::solver) fn terms<'a>(window: &Window, load: &Load, settings: &'a Settings, plan: &Plan) -> Terms<'a> {
    let system = window.system;
    let rows = window.rows.len();
    let layout = &system.layout;
    let advance = period(system, rows).advance();
    // The sound must reach every corner of what lies between the sponges.
    let own = window.own();
    let inner = [0, 1].map(|axis| layout.inner(axis));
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
