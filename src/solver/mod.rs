//! The WaveHoltz iteration and its three methods.

use crate::problem::Problem;
use crate::tensor::Field;
use crate::{Error, Method, Observer, Result, Settings, Solution};

/// The first iterate.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Zero,
    /// The solution of a nearby problem. It is ignored unless it has the same grid.
    Near(&'a Field),
    /// An unfinished run of this problem, whose history and counts go on.
    Resume(&'a Solution),
}

/// What a solve is expected to cost.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Never [`Method::Auto`].
    pub method: Method,
    pub steps_per_period: usize,
    pub iterations: usize,
    pub bytes: u64,
    /// Floating-point operations in one time step.
    pub flops_per_step: f64,
    /// The fewest points in a wavelength, over all blocks and axes.
    pub points_per_wavelength: f64,
}

/// Checks the settings against the problem and estimates the cost, with no large allocation.
pub(crate) fn plan(_problem: &Problem, _settings: &Settings) -> Result<Plan> {
    Err(Error::input("TEMPORARY"))
}

pub(crate) fn solve(
    _problem: &Problem,
    _settings: &Settings,
    _start: Start,
    _observer: &mut dyn Observer,
) -> Result<Solution> {
    Err(Error::input("TEMPORARY"))
}
