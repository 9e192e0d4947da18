//! The grids and the details in depth that columns may have, from the coarsest on.

use std::f64::consts::TAU;

use crate::scheme::columns::Stencil;

/// The points in a wavelength that are tried in turn. Fewer leave the stencil's phase error too large, and with more
/// the cost, which grows as their cube, is better spent on blocks.
pub(super) const POINTS: [f64; 7] = [3.2, 3.6, 4.0, 5.0, 6.0, 8.0, 10.0];

/// The details in depth that are tried in turn: what the water's and the ground's shapes may lack, and the thickness
/// of a half-space in its own wavelengths.
pub(super) const RUNGS: [[f64; 3]; 8] = [
    [1e-1, 6e-2, 4.0],
    [4e-2, 3e-2, 5.5],
    [2e-2, 1.5e-2, 7.5],
    [5e-3, 6e-3, 10.0],
    [1e-3, 2e-3, 13.0],
    [2e-4, 5e-4, 17.0],
    [3e-5, 1e-4, 22.0],
    [4e-6, 2e-5, 28.0],
];

/// The climb starts from this rung at this accuracy in dB, and a rung higher for one that is so many times finer.
pub(super) const USUAL_RUNG: usize = 2;

pub(super) const USUAL_DB: f64 = 0.1;

pub(super) const RUNG_GAIN: f64 = 4.0;

/// The finer solve of a section is so many rungs higher. It has so many times the points, and at least so many, at which
/// a stencil of this reach is as good as exact.
pub(super) const FINER_RUNGS: usize = 2;

pub(super) const FINER_POINTS: [f64; 2] = [1.6, 6.4];

pub(super) const FINER_REACH: usize = 4;

/// The share of a half-space's thickness that lies above its sponge, and holds the tails of trapped modes.
pub(super) const CLEAR: f64 = 0.15;

pub(super) fn finer(points: f64) -> f64 {
    (FINER_POINTS[0] * points).max(FINER_POINTS[1])
}

pub(super) fn stencil(points: f64, reach: usize) -> Stencil {
    Stencil::new(TAU / points, reach)
}
