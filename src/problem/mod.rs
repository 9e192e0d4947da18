//! The continuous problem, and the grid to solve it on:
//!
//! ```text
//! ∇·(a ∇u) + ω² m u − iω κ m u = f        time dependence e^{+iωt}
//! ```
//!
//! Every point and shape inside the crate has three entries. A 2D problem uses axes 0 and 2 and
//! has one point along axis 1, so the last axis is always the one that media are layered along.

mod grid;
mod medium;

use std::sync::Arc;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

pub(crate) use grid::{Axis, Grid, Point};
pub(crate) use medium::{Bounds, Material, Medium};

/// A validated problem.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub omega: f64,
    pub grid: Grid,
    /// The SAT penalty τ, at least [`least_penalty`].
    pub penalty: f64,
    /// Axis 0 of a 2D grid is a radius that starts at 0, and integrals carry its weight r. The
    /// face on the axis is then ignored.
    pub cylindrical: bool,
    pub medium: Arc<dyn Medium>,
    /// By axis, the lower face and the upper.
    pub faces: [[Face; 2]; 3],
    pub sponges: Vec<Sponge>,
    pub sources: Vec<Source>,
    pub receivers: Vec<Point>,
}

/// The smallest penalty that keeps the stiffness semidefinite.
pub(crate) fn least_penalty(order: usize) -> f64 {
    match order {
        2 => 1.25,
        4 => 2.0,
        _ => 2.67,
    }
}

/// A penalty just above the bound, since a larger one only shortens the time step.
pub(crate) fn default_penalty(order: usize) -> f64 {
    match order {
        2 => 1.5,
        4 => 2.5,
        _ => 3.2,
    }
}

/// The fewest points along an axis of a block that leave room for both boundary closures.
pub(crate) fn least_points(order: usize) -> usize {
    match order {
        2 => 5,
        4 => 9,
        _ => 13,
    }
}

/// The condition on a face of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Face {
    /// a ∂ₙu + iω √(am) u = 0
    Outflow,
    Neumann,
    Dirichlet,
}

/// Damping that is added to κ near one face.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sponge {
    pub axis: usize,
    /// 0 for the lower face, 1 for the upper.
    pub side: usize,
    pub shape: SpongeShape,
    /// κ on the face, in 1/time.
    pub strength: f64,
    pub width: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SpongeShape {
    /// exp(−(distance/width)²)
    Gaussian,
    /// (1 − distance/width)ᵖ within `width` of the face
    Power(i32),
}

impl Sponge {
    /// κ at a distance from the sponge's face.
    pub fn damping(&self, distance: f64) -> f64 {
        let depth = distance.abs() / self.width;
        self.strength
            * match self.shape {
                SpongeShape::Gaussian => (-depth * depth).exp(),
                SpongeShape::Power(power) => (1.0 - depth).max(0.0).powi(power),
            }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub kind: SourceKind,
    pub position: Point,
    pub amplitude: Complex64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SourceKind {
    /// f = −amplitude · exp(−|x − position|²/width²) / width^dimension
    Gaussian { width: f64 },
    /// f = −amplitude · δ(x − position). In cylindrical geometry δ has unit integral under r dr dz.
    Point,
    /// A point source outside the domain. The chosen Dirichlet faces take amplitude times its
    /// free-space field, −(i/4) H₀⁽²⁾(kR) in 2D and e^{−ikR}/(4πR) in 3D, with k = ω/speed.
    External { speed: f64, faces: [[bool; 2]; 3] },
}
