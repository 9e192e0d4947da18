//! What the stopping test knows of a domain before the first iteration.

use std::f64::consts::TAU;

use crate::scheme::blocks::order::dispersion_divisor;

/// No iteration is trusted to leave less than twice its residual.
const LEAST_AMPLIFICATION: f64 = 2.0;
/// A resonance is declared within so many times the stencil's dispersion of an eigenfrequency, and within these bounds.
const RESONANCE_MARGIN: f64 = 3.0;
const RESONANCE_WIDTHS: [f64; 2] = [1e-4, 1e-3];
/// A wave that is neither reflected nor trapped has left after so many crossings.
const DIRECT_CROSSINGS: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) struct Scales {
    /// The wavelengths that a front moves in an iteration.
    pub advance: f64,
    /// The iterations that a wave needs to cross the domain.
    pub transit: f64,
    /// The iterations that the sound of every source needs to reach every corner.
    pub arrival: f64,
    /// The mean of C, which is the rate at which a diffuse field loses energy.
    pub damping: f64,
    /// The relative distance from an eigenfrequency within which the grid decides the answer.
    pub resonance_width: f64,
    /// Whether this is a window of a march.
    pub is_window: bool,
    /// Whether an iteration is so long that it leaves no trace of a transient where that was. The residuals of a
    /// crossing then lie in different places, and add as squares. If they do not, the measured ratios show it.
    pub moves_clear: bool,
}

impl Scales {
    /// [`resonance_width`](Self::resonance_width) on a grid of this order and resolution.
    pub fn resonance_width(order: usize, points_per_wavelength: f64) -> f64 {
        let dispersion = (TAU / points_per_wavelength).powi(order as i32) / dispersion_divisor(order);
        (RESONANCE_MARGIN * dispersion).clamp(RESONANCE_WIDTHS[0], RESONANCE_WIDTHS[1])
    }

    /// The least ratio of the error to the residual to assume. Where little is absorbed, a mode that
    /// the sources barely excite can ring beneath the residual, and nothing measured would show it.
    pub fn least_amplification(&self) -> f64 {
        let ringing = 1.0 / (TAU * self.advance * (self.damping / 2.0).max(self.resonance_width));
        self.open_amplification().max(ringing)
    }

    /// The amplification of a domain that traps nothing.
    pub fn open_amplification(&self) -> f64 {
        let crossing = if self.moves_clear { self.transit.sqrt() } else { self.transit };
        crossing.max(LEAST_AMPLIFICATION)
    }

    /// How many of these iterations came after the direct sound had left.
    pub fn overdue(&self, iterations: usize) -> f64 {
        iterations as f64 - DIRECT_CROSSINGS * self.transit
    }
}
