//! Whether to march through a system of columns, and what its solve will cost.

use std::time::Instant;

use super::rules::{f32_tolerance, on_cpu, period, precision, size};
use super::waves::Columns;
use super::window::{Load, Window, pad_rows};
use crate::backend::{Backend, EVERYWHERE, FRONT, Parameters, layer_flops};
use crate::error::{Error, Result};
use crate::scheme::columns::{Layer, STRIP, System};
use crate::scheme::problem::Problem;
use crate::settings::{BackendChoice, March, Method, Precision, Settings};
use crate::solver::march;
use crate::solver::plan::{MODEST_BYTES, MODEST_MEMORY, Plan, Speed, Windows, budget, check_settings, too_large};

/// The length of a window in wavelengths. A longer one takes more periods to cross, and a shorter one spends more of
/// its work on the pads and on settling.
const WINDOW_WAVELENGTHS: f64 = 60.0;
/// No cut lies within so many wavelengths of the source, where steep sound would graze its pad.
const CLEAR_OF_SOURCE: f64 = 8.0;
/// Once the sound has crossed a window, it takes about so many periods to settle, and so many for each wavelength of
/// the window's width and of the water's depth. This only forecasts the cost.
const SETTLING: [f64; 3] = [20.0, 0.25, 1.0];
/// The passes of a march after its first take about this share of its time.
const LATER_PASSES: f64 = 0.2;
/// The real arrays of a window's size that an iteration holds, and those for each of Anderson's memory.
const ARRAYS: f64 = 13.0;
const ARRAYS_PER_MEMORY: f64 = 4.0;
/// The bytes of each column in the chart and the field's frame, and those that the process needs beside the solve.
const COLUMN_BYTES: f64 = 64.0;
const OTHER_BYTES: f64 = 6e7;
/// The speed is measured on so many strips, as that of the best step. Threads take some milliseconds to get going, so
/// the trial does this share of the solve's work, within these numbers of steps.
const TRIAL_STRIPS: usize = 2;
const TRIAL_SHARE: f64 = 0.004;
const TRIAL_STEPS: [f64; 2] = [2.0, 100.0];
/// A whole solve takes so much longer than its steps did in that trial, since its arrays do not stay in cache and
/// it has a filter, sums and results to write.
const BEYOND_TRIAL: f64 = 1.3;

/// One way to cut the domain.
struct Cutting {
    edges: Vec<usize>,
    /// By strip, the rows times the time steps of the first pass.
    work: Vec<f64>,
    periods: f64,
    /// Of the longest window, with its pads.
    rows: usize,
}

impl Cutting {
    /// The source lies so many rows along x.
    fn new(system: &System, edges: Vec<usize>, source: [f64; 2]) -> Self {
        let layout = &system.layout;
        let mut work = Vec::new();
        let mut most_periods = 0.0_f64;
        let mut most_rows = 0;
        for ends in edges.windows(2) {
            let pads = usize::from(ends[0] > 0) + usize::from(ends[1] < layout.strips());
            let rows = (ends[1] - ends[0]) * STRIP + pads * pad_rows(system);
            let [length, width] = size(system, rows);
            let own = (ends[0] * STRIP) as f64..(ends[1] * STRIP) as f64;
            let across = source[1].max(layout.nodes[1] as f64 - source[1]);
            let from_source =
                (source[0] - own.start).max(own.end - source[0]).hypot(across) / layout.points_per_wavelength;
            let crossing = if own.contains(&source[0]) { from_source } else { length };
            let depth = system.medium.deepest / std::f64::consts::TAU;
            let settling = SETTLING[0] + SETTLING[1] * width + SETTLING[2] * depth;
            let period = period(system, rows);
            let steps_per_wavelength = period.total() as f64 / period.advance();
            // On average, half of the tiles wait for the sound while it crosses.
            let stepped = rows as f64 * steps_per_wavelength * (crossing / 2.0 + settling);
            work.resize(ends[1], stepped / (ends[1] - ends[0]) as f64);
            most_periods = most_periods.max(steps_per_wavelength * (crossing + settling) / period.steps as f64);
            most_rows = most_rows.max(rows);
        }
        Self { edges, work, periods: most_periods, rows: most_rows }
    }

    fn total(&self) -> f64 {
        self.work.iter().sum::<f64>() * if self.edges.len() > 2 { 1.0 + LATER_PASSES } else { 1.0 }
    }
}

/// The strips at which windows of about so many wavelengths begin, and then the number of strips.
fn edges(system: &System, wavelengths: f64, source: f64) -> Vec<usize> {
    let strips = system.layout.strips();
    let strip = STRIP as f64 / system.layout.points_per_wavelength;
    let source = source / STRIP as f64;
    let clear = (CLEAR_OF_SOURCE / strip).max(1.0);
    let moved = |edge: usize| match edge as f64 - source {
        gap if gap.abs() >= clear => edge,
        gap if gap < 0.0 => (source - clear).floor() as usize,
        _ => (source + clear).ceil() as usize,
    };
    let cuts = march::edges(&vec![strip; strips], wavelengths).into_iter().filter(|edge| (1..strips).contains(edge));
    let cuts = cuts.map(moved).filter(|edge| (1..strips).contains(edge));
    let mut edges = Vec::from_iter([0].into_iter().chain(cuts).chain([strips]));
    edges.dedup();
    edges
}

/// The floating-point operations in a step of one column on a slope.
fn rule_flops(system: &System) -> f64 {
    let of_layer = |(index, layer): (usize, &Layer)| {
        let levels = system.vertical.profile.as_ref().filter(|_| index == 0).map_or(0, |it| it.levels.rows);
        let traces: usize = layer.tilts.iter().map(|tilt| tilt.to_traces.rows).sum();
        let matrices = usize::from(layer.loss.is_some()) + layer.tilts.len() + layer.bends.len();
        layer_flops(layer.count(), levels + traces, layer.tilts.len(), matrices)
    };
    system.vertical.layers.iter().enumerate().map(of_layer).sum::<usize>() as f64
}

/// The rows that this machine steps in a second, from a trial on a few in the middle of the domain.
fn speed(system: &System, backend: &dyn Backend, work: f64) -> Result<f64> {
    let strips = TRIAL_STRIPS.min(system.layout.strips());
    let first = (system.layout.strips() - strips) / 2 * STRIP;
    let chart = system.chart(first..first + strips * STRIP);
    let window = Window::new(system, &chart, 0..strips);
    let silent = system.silent(&chart);
    let load = Load::default();
    let mut columns = Columns::new(&window, backend, &silent, &load, period(system, strips * STRIP))?;
    let passes = columns.silent_passes()?;
    let mut parameters = Parameters::default();
    parameters[FRONT] = EVERYWHERE;
    let mut least = f64::INFINITY;
    for step in 0..(TRIAL_SHARE * work / window.rows.len() as f64).clamp(TRIAL_STEPS[0], TRIAL_STEPS[1]) as usize {
        let began = Instant::now();
        backend.run(&[(&passes[step % 2], parameters)])?;
        least = least.min(began.elapsed().as_secs_f64());
    }
    Ok(window.rows.len() as f64 / (BEYOND_TRIAL * least.max(1e-7)))
}

pub(in crate::solver) fn plan(problem: &Problem, system: &System, settings: &Settings) -> Result<Plan> {
    check_settings(settings)?;
    if settings.backend == BackendChoice::Gpu && precision(system, settings) != settings.precision {
        return Err(Error::input(format!(
            "columns in f32 cannot reach a tolerance of {:.0e} on a GPU, only {:.0e}: use a looser one, --precision f64 \
             or --backend cpu",
            settings.tolerance,
            f32_tolerance(system)
        )));
    } else if settings.residual.is_some() {
        return Err(Error::under(
            "solver.residual",
            "the columns method needs a tolerance in place of solver.residual",
        ));
    }
    let layout = &system.layout;
    let (budget, limit) = budget(settings);
    let number_bytes = if precision(system, settings) == Precision::F32 { 4.0 } else { 8.0 };
    let row_bytes = (layout.nodes[1] * system.vertical.count()) as f64 * number_bytes;
    let stored = layout.nodes[0] as f64 * (2.0 * row_bytes + COLUMN_BYTES * layout.nodes[1] as f64) + OTHER_BYTES;
    let bytes = |cutting: &Cutting, memory: usize| {
        stored + cutting.rows as f64 * row_bytes * (ARRAYS + ARRAYS_PER_MEMORY * memory as f64)
    };
    let least = |cutting: &Cutting| bytes(cutting, settings.anderson.unwrap_or(0));

    let source = [0, 1].map(|axis| layout.node(axis, problem.sources[0].position[axis]));
    let whole = Cutting::new(system, vec![0, layout.strips()], source);
    // Shorter windows are slower, but may fit where the usual ones do not.
    let lengths = settings.window.map_or(Vec::from([1.0, 0.5, 0.25].map(|it| it * WINDOW_WAVELENGTHS)), |it| vec![it]);
    let cuts = lengths.into_iter().filter(|_| settings.march != March::Never).map(|it| edges(system, it, source[0]));
    let mut cuttings = Vec::from_iter(cuts.filter(|it| it.len() > 2).map(|it| Cutting::new(system, it, source)));
    if cuttings.is_empty() || settings.march != March::Always {
        let pays = cuttings.first().is_some_and(|marched| marched.total() < whole.total());
        cuttings.insert(usize::from(pays), whole);
    }
    let Some(chosen) = cuttings.iter().position(|cutting| least(cutting) <= budget as f64) else {
        return Err(too_large(
            Method::Columns,
            cuttings.iter().map(least).fold(f64::INFINITY, f64::min),
            (budget, limit),
        ));
    };
    let cutting = cuttings.swap_remove(chosen);

    // Anderson's memory gains nothing until waves prove to be trapped, and must not fill the machine then.
    let room = (least(&cutting) + MODEST_BYTES).min(budget as f64);
    let longest = (0..=MODEST_MEMORY).rev().find(|&memory| bytes(&cutting, memory) <= room).unwrap_or(0);
    let Cutting { edges, work, periods, rows } = &cutting;
    Plan {
        method: Method::Columns,
        steps: period(system, *rows).steps,
        periods: *periods as usize,
        bytes: least(&cutting) as u64,
        flops_per_step: (rows * layout.nodes[1]) as f64 * rule_flops(system),
        points_per_wavelength: layout.points_per_wavelength,
        memory: settings.anderson.map_or([0, longest], |memory| [memory; 2]),
        budget,
        device_numbers: (least(&cutting) - stored) / number_bytes,
        work: cutting.total(),
        speed: Speed::Measured(speed(system, on_cpu(system, settings), cutting.total())?),
        windows: (edges.len() > 2).then(|| Windows { edges: edges.clone(), work: work.clone() }),
        trial: None,
    }
    .within_hours(settings)
}
