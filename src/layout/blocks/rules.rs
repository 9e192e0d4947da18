//! The usual rules for a grid of blocks: how fine it is, how much finer on request, and how much work it may be.

use std::f64::consts::TAU;

use crate::ocean::{Choices, Ocean};
use crate::scheme::blocks::order::dispersion_divisor;

/// How fine a grid is for an accuracy.
pub(super) struct Fineness;

impl Fineness {
    /// For each dB of the accuracy, the radians by which the stencil's dispersion may turn a wave across the domain.
    /// It is empirical.
    const PHASE_PER_DB: f64 = 0.2;
    /// Beside that, sources, interfaces and block faces add an error that does not grow with range. At orders 2, 4
    /// and 6, so many points in a wavelength keep it within the usual accuracy.
    const NEAR_POINTS: [f64; 3] = [40.0, 18.0, 12.0];
    /// That error is taken to shrink at the grid's order, and at most at this one.
    const NEAR_ORDER: f64 = 4.0;
    /// A user's grid is warned of if it has less than this share of the points that are needed.
    pub const TOLERATED: f64 = 0.9;
    /// For each dB of the accuracy, the relative accuracy of coefficients in low-rank form.
    pub const DETAIL_PER_DB: f64 = 1e-3;

    /// The points in a wavelength for an error of `accuracy` dB after this many wavelengths.
    pub fn points_per_wavelength(order: usize, accuracy: f64, wavelengths: f64) -> f64 {
        let near = match order {
            2 => Self::NEAR_POINTS[0],
            4 => Self::NEAR_POINTS[1],
            _ => Self::NEAR_POINTS[2],
        };
        let divisor = dispersion_divisor(order);
        let order = order as f64;
        let phase = Self::PHASE_PER_DB * accuracy;
        let for_dispersion = TAU / (phase * divisor / (TAU * wavelengths)).powf(1.0 / order);
        let for_near = near * (Choices::USUAL / accuracy).powf(1.0 / order.min(Self::NEAR_ORDER));
        for_dispersion.max(for_near).ceil()
    }
}

/// The factors on a layout's choices.
pub(super) struct Refinement {
    pub points: f64,
    pub sponge_width: f64,
    pub sponge_strength: f64,
    pub detail: f64,
}

impl Refinement {
    pub const NONE: Self = Self { points: 1.0, sponge_width: 1.0, sponge_strength: 1.0, detail: 1.0 };
    /// The solve that checks another lessens every cause of error. Its sponges begin more gently, and yet take a
    /// fifth more nepers.
    pub const FINER: Self = Self { points: 1.5, sponge_width: 1.5, sponge_strength: 0.8, detail: 0.3 };
}

/// The unknowns times the time steps of a whole, uncompressed solve.
pub(super) struct Work;

impl Work {
    /// Roughly the periods for each wavelength across the domain.
    const PERIODS_PER_WAVELENGTH: f64 = 3.0;
    /// Roughly the time steps in which the fastest wave crosses a cell.
    const STEPS_PER_CELL: f64 = 3.0;
    /// An ocean that would need more may be a slip of the units, and gets a limit on its time.
    pub const LARGE: f64 = 2e13;
    /// One that is too large, and has receivers so many metres away, is asked about the unit of its ranges.
    pub const SUSPECT_REACH: f64 = 2e5;

    /// For a domain whose sides and diagonal are so many wavelengths long, with `density` points in each.
    pub fn of(ocean: &Ocean, size: &[f64; 3], crossing: f64, density: f64) -> f64 {
        let unknowns: f64 = size.iter().map(|side| (side * density).max(1.0)).product();
        let [_, fastest] = ocean.environment.speeds();
        let periods = Self::PERIODS_PER_WAVELENGTH * crossing;
        let steps = Self::STEPS_PER_CELL * density * fastest / ocean.slowest_sideways();
        unknowns * periods * steps
    }
}
