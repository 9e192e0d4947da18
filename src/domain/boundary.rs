//! What ends a domain: the conditions on its faces, and the sponges before them.

use serde::{Deserialize, Serialize};

/// The condition on a face of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Face {
    /// Waves leave: a ∂ₙu + iω √(am) u = 0.
    Outflow,
    /// A rigid wall: ∂ₙu = 0.
    Neumann,
    /// A pressure-release surface: u = 0.
    Dirichlet,
}

/// The direction along its axis in which the lower (0) or the upper (1) side of a domain faces.
pub(crate) fn outward(side: usize) -> f64 {
    2.0 * side as f64 - 1.0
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
    /// How far inside the face it has its full strength, and its shape begins. In a window this is
    /// negative for the sponges of the whole domain.
    pub inset: f64,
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
        let depth = (distance.abs() - self.inset).max(0.0) / self.width;
        self.strength
            * match self.shape {
                SpongeShape::Gaussian => (-depth * depth).exp(),
                SpongeShape::Power(power) => (1.0 - depth).max(0.0).powi(power),
            }
    }
}
