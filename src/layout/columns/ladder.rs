//! The grids and the details in depth that columns may have, from the coarsest on.

use std::f64::consts::TAU;

use crate::scheme::columns::Stencil;

/// One detail in depth.
#[derive(Clone, Copy)]
pub(super) struct Rung {
    /// What the water's and the ground's shapes may lack.
    pub water: f64,
    pub ground: f64,
    /// The thickness of a half-space, in its own wavelengths.
    pub half_space: f64,
}

/// The choices that are tried, and the finer solve that judges each.
pub(super) struct Ladder;

impl Ladder {
    /// The points in a wavelength that are tried in turn. Fewer leave the stencil's phase error too large, and with more
    /// the cost, which grows as their cube, is better spent on blocks.
    pub const POINTS: [f64; 7] = [3.2, 3.6, 4.0, 5.0, 6.0, 8.0, 10.0];
    /// The details in depth that are tried in turn.
    pub const RUNGS: [Rung; 8] = [
        Rung { water: 1e-1, ground: 6e-2, half_space: 4.0 },
        Rung { water: 4e-2, ground: 3e-2, half_space: 5.5 },
        Rung { water: 2e-2, ground: 1.5e-2, half_space: 7.5 },
        Rung { water: 5e-3, ground: 6e-3, half_space: 10.0 },
        Rung { water: 1e-3, ground: 2e-3, half_space: 13.0 },
        Rung { water: 2e-4, ground: 5e-4, half_space: 17.0 },
        Rung { water: 3e-5, ground: 1e-4, half_space: 22.0 },
        Rung { water: 4e-6, ground: 2e-5, half_space: 28.0 },
    ];
    /// The climb starts from this rung at the usual accuracy, and a rung higher for one that is so many times finer.
    pub const USUAL_RUNG: usize = 2;
    pub const RUNG_GAIN: f64 = 4.0;
    /// The finer solve of a section is so many rungs higher. It has so many times the points, and at least so many, at which
    /// a stencil of this reach is as good as exact.
    pub const FINER_RUNGS: usize = 2;
    const FINER_POINTS: f64 = 1.6;
    const FINER_LEAST: f64 = 6.4;
    pub const FINER_REACH: usize = 4;
    /// The share of a half-space's thickness that lies above its sponge, and holds the tails of trapped modes.
    pub const CLEAR: f64 = 0.15;
}

pub(super) fn finer(points: f64) -> f64 {
    (Ladder::FINER_POINTS * points).max(Ladder::FINER_LEAST)
}

pub(super) fn stencil(points: f64, reach: usize) -> Stencil {
    Stencil::new(TAU / points, reach)
}
