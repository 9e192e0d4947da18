//! What is decided before any operator is built: the method, the windows, and whether the case fits.

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use super::stopping::TIGHTEST;
use crate::error::{Error, Result};
use crate::math::linalg::{Matrix, multiply_into};
use crate::scheme::problem::Problem;
use crate::settings::{Format, Method, Settings};
use crate::support::words::duration;
use crate::support::{memory, parallel};

/// A long memory that nobody asked for must not fill the machine. It may take these bytes, or
/// those of a memory of this length.
pub(super) const MODEST_BYTES: f64 = 1e9;
pub(super) const MODEST_MEMORY: usize = 32;
/// A GPU holds so many times the numbers, since each term of a step has arrays of its own there.
const SIDE_BY_SIDE: f64 = 1.5;

/// A direct solve of less work than this, which is some seconds on two cores, is not worth weighing against blocks.
const LONG_WORK: f64 = 3e11;
/// In the deep water where they might win, blocks take so many times the work that is counted.
const UNDERSTATED: f64 = 3.0;

/// How a case will be solved, and what that is expected to cost.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Never [`Method::Auto`].
    pub method: Method,
    /// `None` if the domain is solved whole.
    pub windows: Option<Windows>,
    /// The time steps in a period, as far as they are known without a trial.
    pub(super) steps: usize,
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
    pub(super) trial: Option<Arc<Trial>>,
}

/// A short run of the solver, which is made once, and only if its result is asked for.
type Trial = LazyLock<Option<Pace>, Box<dyn FnOnce() -> Option<Pace> + Send>>;

/// What a trial expects of the whole solve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pace {
    pub steps_per_period: usize,
    pub seconds: f64,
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
    pub(super) fn with_trial(self, trial: impl FnOnce() -> Option<Pace> + Send + 'static) -> Self {
        Self { trial: Some(Arc::new(LazyLock::new(Box::new(trial)))), ..self }
    }

    fn pace(&self) -> Option<Pace> {
        *LazyLock::force(self.trial.as_ref()?)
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
        self.periods as f64 * self.steps as f64 * windows as f64
    }

    pub fn steps_per_period(&self) -> usize {
        self.pace().map_or(self.steps, |pace| pace.steps_per_period)
    }

    /// The expected time on this machine's CPU, which for blocks can take a second or so to measure.
    pub fn seconds(&self) -> f64 {
        self.pace().map_or_else(|| self.work / self.speed(), |pace| pace.seconds)
    }

    /// How many such solves the memory has room for. One that needs further levels takes up to twice its forecast.
    pub fn side_by_side(&self) -> usize {
        (self.budget / (2 * self.bytes).max(1)) as usize
    }

    /// The work that this machine's CPU does in a second.
    pub(super) fn speed(&self) -> f64 {
        match self.speed {
            Speed::OfProducts(threads) => speed_of_products(threads),
            Speed::Measured(speed) => speed,
        }
    }
}

/// The multiplications a second of small matrix products, on so many threads together.
fn speed_of_products(threads: usize) -> f64 {
    const SIDE: usize = 40;
    const PRODUCTS: usize = 200;
    const TRIALS: usize = 5;
    let trial = |_, _| {
        let factor = Matrix::identity(SIDE);
        let mut out = Matrix::zeros(SIDE, SIDE);
        let timed = |_| {
            let began = Instant::now();
            (0..PRODUCTS).for_each(|_| {
                multiply_into(std::hint::black_box(&mut out).view_mut(), true, 1.0, factor.view(), factor.view())
            });
            began.elapsed().as_secs_f64()
        };
        let mut seconds: Vec<f64> = (0..TRIALS).map(timed).collect();
        seconds.sort_by(f64::total_cmp);
        (PRODUCTS * SIDE.pow(3)) as f64 / seconds[TRIALS / 2]
    };
    parallel::map::<_, _, Vec<f64>>(0..threads, trial).iter().sum()
}
