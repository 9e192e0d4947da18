//! What is decided before any operator is built: the method, the windows, and whether the case fits.

use super::cost::{self, Cost, Survey};
use super::march;
use super::stopping::TIGHTEST;
use crate::domain::Face;
use crate::error::{Error, Result};
use crate::scheme::problem::Problem;
use crate::settings::{Format, March, Method, Settings};
use crate::support::memory;
use crate::support::words::duration;

/// `auto` marches from this length on, in windows. A shorter domain is crossed about as fast as
/// its windows settle.
const FEWEST_WINDOWS: f64 = 2.3;
/// A long domain also marches if it would take more than these bytes whole, which not every laptop has to spare.
const HEAVY_BYTES: f64 = 4e9;
/// Anderson's memory at first, and for trapped waves in `step` and in the other methods.
const FIRST_MEMORY: usize = 8;
const LONG_MEMORIES: [usize; 2] = [32, 256];
/// A long memory that nobody asked for must not fill the machine. It may take these bytes, or
/// those of a memory of this length.
pub(super) const MODEST_BYTES: f64 = 1e9;
pub(super) const MODEST_MEMORY: usize = 32;

/// The ranks are only guessed, and a job that is given too little memory is killed. So the forecast errs high.
const MEMORY_MARGIN: f64 = 1.3;
/// A GPU holds so many times the numbers, since each term of a step has arrays of its own there.
const SIDE_BY_SIDE: f64 = 1.5;
/// The arrays that each thread keeps for reuse in `step`.
const SPARE_BYTES: f64 = 32e6;

/// A direct solve of less work than this, which is some seconds on two cores, is not worth weighing against blocks.
const LONG_WORK: f64 = 3e11;
/// In the deep water where they might win, blocks take so many times as long as is forecast.
const UNDERSTATED: f64 = 3.0;

/// How a case will be solved, and what that is expected to cost.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Never [`Method::Auto`].
    pub method: Method,
    /// `None` if the domain is solved whole.
    pub windows: Option<Windows>,
    pub steps_per_period: usize,
    /// Periods of the wave to step through, in a march for each window.
    pub periods: usize,
    pub bytes: u64,
    /// Floating-point operations in one time step.
    pub flops_per_step: f64,
    /// The fewest points in a wavelength, over all blocks and axes.
    pub points_per_wavelength: f64,
    /// The memory of Anderson acceleration: at first, and once waves have proved to be trapped.
    pub(super) memory: [usize; 2],
    /// The bytes that may be used.
    pub(super) budget: u64,
    /// The numbers that a GPU holds with the shortest memory.
    pub(super) device_numbers: f64,
    pub(super) work: f64,
    pub(super) speed: Speed,
}

/// The work that this machine's CPU does in a second.
#[derive(Clone, Copy, Debug)]
pub(super) enum Speed {
    /// That of small matrix products on so many threads, which is measured only if it is asked for.
    OfProducts(usize),
    Measured(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Windows {
    /// The columns of blocks at which they begin, and then the number of columns.
    pub edges: Vec<usize>,
    /// By column, the work of the first pass.
    pub(super) work: Vec<f64>,
}

/// The axes that a method compresses.
pub(super) fn compressed(problem: &Problem, settings: &Settings, method: Method) -> [bool; 3] {
    let middle = problem.grid.dimension() == 3 && (method != Method::Step || settings.format == Format::Tucker);
    if method == Method::Dense { [false; 3] } else { [true, middle, true] }
}

/// The bytes for cores with this many entries in all, with this Anderson memory.
pub(super) fn core_bytes(method: Method, entries: f64, memory: usize) -> f64 {
    let arrays = match method {
        Method::Dense => 19,
        Method::Step => 60,
        _ => 40,
    };
    8.0 * entries * (arrays + 4 * memory) as f64
}

/// The numbers that a GPU holds for cores that take the CPU so many bytes.
pub(super) fn device_numbers(core_bytes: f64) -> f64 {
    SIDE_BY_SIDE * core_bytes / 8.0
}

pub(super) fn too_large(method: Method, bytes: f64, (budget, source): (u64, &str)) -> Error {
    let cure = match method {
        _ if budget == 0 => "raise that limit",
        Method::Dense => "use the projected method or a coarser grid",
        Method::Columns | Method::Direct => "lower the frequency, shrink the domain, or loosen the accuracy",
        _ => "lower the frequency, or shrink the domain or the part of it where the medium varies sideways",
    };
    let size = |bytes: f64| {
        if bytes < 1e9 { format!("{:.0} MB", (bytes / 1e6).ceil()) } else { format!("{:.1} GB", bytes / 1e9) }
    };
    Error::input(format!(
        "this case needs about {} of memory, and {} is allowed by {source}: {cure}",
        size(bytes),
        size(budget as f64)
    ))
}

/// Whether sound can leave through an end of the range. Between two walls it would ring over all windows.
fn has_open_end(problem: &Problem) -> bool {
    problem.faces[0].contains(&Face::Outflow) || problem.sponges.iter().any(|sponge| sponge.axis == 0)
}

pub(super) fn check_settings(settings: &Settings) -> Result<()> {
    match settings.tolerance {
        tolerance if (TIGHTEST..1.0).contains(&tolerance) => Ok(()),
        tolerance => Err(Error::input(format!("the tolerance must be at least 1e-12 and below 1, not {tolerance}"))),
    }
}

/// The bytes that a solve may use, and what sets that limit.
pub(super) fn budget(settings: &Settings) -> (u64, &'static str) {
    let available = memory::available(rayon::current_num_threads());
    settings.max_memory.map_or(available, |bytes| available.min((bytes, "max_memory")))
}

impl Plan {
    /// The plan for blocks.
    pub(super) fn new(problem: &Problem, settings: &Settings) -> Result<Self> {
        let tolerance = settings.tolerance;
        check_settings(settings)?;
        let method = if settings.method == Method::Auto { Method::Projected } else { settings.method };
        if settings.march == March::Always && (method == Method::Step || settings.residual.is_some()) {
            return Err(Error::input(
                "a march needs the projected or the dense method, and a tolerance in place of solver.residual",
            ));
        }
        let (budget, source) = budget(settings);
        let (survey, compressed) = (Survey::new(problem), compressed(problem, settings, method));
        let least = |cost: &Cost| cost.fixed_bytes + core_bytes(method, cost.entries, settings.anderson.unwrap_or(0));
        let fits = |cost: &Cost| least(cost) <= budget as f64;

        let (whole, length) =
            (survey.whole(method, compressed, tolerance), settings.window.unwrap_or(march::WAVELENGTHS));
        let is_long = survey.columns.iter().sum::<f64>() >= FEWEST_WINDOWS * length && has_open_end(problem);
        let may_march = match settings.march {
            March::Auto => method == Method::Projected && settings.residual.is_none() && (is_long || !fits(&whole)),
            wish => wish == March::Always,
        };
        // Shorter windows are slower, but may fit where the usual ones do not.
        let lengths = [1.0, 0.5, 0.25].into_iter().take(if settings.window.is_some() { 1 } else { 3 });
        let layouts = lengths.filter(|_| may_march).map(|share| march::edges(&survey.columns, share * length));
        let marches = layouts.filter(|edges| edges.len() > 2).map(|edges| {
            let (cost, work) = survey.marched(&edges, method, compressed, tolerance);
            (cost, Some(Windows { edges, work }))
        });
        let is_heavy = !fits(&whole) || method == Method::Projected && least(&whole) > HEAVY_BYTES;
        let pays = |(cost, _): &(Cost, _)| settings.march == March::Always || cost.work < whole.work || is_heavy;
        let mut choices: Vec<(Cost, Option<Windows>)> = marches.filter(pays).collect();
        if choices.is_empty() || settings.march != March::Always {
            choices.push((whole, None));
        }
        let Some(chosen) = choices.iter().position(|(cost, _)| fits(cost)) else {
            let smallest = choices.iter().map(|(cost, _)| least(cost)).fold(f64::INFINITY, f64::min);
            return Err(too_large(method, smallest, (budget, source)));
        };
        let (cost, windows) = choices.swap_remove(chosen);

        let bytes = |memory: usize| core_bytes(method, cost.entries, memory);
        let room =
            bytes(settings.anderson.unwrap_or(MODEST_MEMORY)).max(MODEST_BYTES).min(budget as f64 - cost.fixed_bytes);
        let wanted =
            settings.anderson.map_or([FIRST_MEMORY, LONG_MEMORIES[usize::from(method != Method::Step)]], |it| [it; 2]);
        let memory = wanted.map(|most| (0..=most).rev().find(|&memory| bytes(memory) <= room).unwrap_or(0));
        let usual = if windows.is_some() { memory[1].min(MODEST_MEMORY).max(memory[0]) } else { memory[0] };
        let spare = if method == Method::Step { SPARE_BYTES * rayon::current_num_threads() as f64 } else { 0.0 };
        let plan = Self {
            method,
            windows,
            steps_per_period: cost.steps_per_period,
            periods: cost.periods as usize,
            bytes: (MEMORY_MARGIN * (cost.fixed_bytes + bytes(usual)) + spare) as u64,
            flops_per_step: cost.step_work,
            points_per_wavelength: survey.points_per_wavelength(),
            memory,
            budget,
            device_numbers: device_numbers(bytes(settings.anderson.unwrap_or(0))),
            work: cost.work,
            // One dense block is shared among threads, and a compressed one is not.
            speed: Speed::OfProducts(rayon::current_num_threads().min(if method == Method::Dense {
                usize::MAX
            } else {
                cost.blocks
            })),
        };
        plan.within_hours(settings)
    }

    /// Refuses a plan that is expected to take longer than the settings allow.
    pub(super) fn within_hours(self, settings: &Settings) -> Result<Self> {
        match settings.max_hours.map(|hours| (hours, self.seconds())) {
            Some((hours, seconds)) if seconds > 3600.0 * hours => Err(Error::input(format!(
                "this case is expected to take {} on the CPU, and solver.max_hours allows {hours}. Raise that with \
                 --max-hours, lower the frequency or the range, or use a ray, mode or parabolic-equation code",
                duration(seconds)
            ))),
            _ => Ok(self),
        }
    }

    /// Whether blocks might be faster, so that they are worth laying out too.
    pub fn may_lose(&self) -> bool {
        self.method == Method::Direct && self.work > LONG_WORK
    }

    pub fn loses_to(&self, blocks: &Self) -> bool {
        self.work > UNDERSTATED * blocks.work
    }

    /// The time steps of the solve, in a march of its first pass.
    pub fn time_steps(&self) -> f64 {
        let windows = self.windows.as_ref().map_or(1, |windows| windows.edges.len() - 1);
        self.periods as f64 * self.steps_per_period as f64 * windows as f64
    }

    /// The expected time on this machine's CPU, which takes a hundredth of a second to measure.
    pub fn seconds(&self) -> f64 {
        self.work / self.speed()
    }

    /// How many such solves the memory has room for. One that needs further levels takes up to twice its forecast.
    pub fn side_by_side(&self) -> usize {
        (self.budget / (2 * self.bytes).max(1)) as usize
    }

    /// The work that this machine's CPU does in a second.
    pub(super) fn speed(&self) -> f64 {
        match self.speed {
            Speed::OfProducts(threads) => cost::speed(threads),
            Speed::Measured(speed) => speed,
        }
    }
}
