//! What the discretisation asks of a medium.

use super::Point;

/// A box, as its lowest and highest corner.
pub(crate) type Bounds = [Point; 2];

/// The coefficients of the equation in one grid cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Material {
    /// `a` for the flux along each axis. The entries differ only in a cell that a jump cuts.
    pub a: [f64; 3],
    pub m: f64,
    /// κ m, without the sponges.
    pub loss: f64,
}

impl Material {
    /// The paper's form: a = c², m = 1.
    pub fn of_speed(speed: f64) -> Self {
        Self { a: [speed * speed; 3], m: 1.0, loss: 0.0 }
    }

    /// Acoustics: a = 1/ρ, m = 1/(ρc²), and κ in 1/time.
    pub fn fluid(speed: f64, density: f64, kappa: f64) -> Self {
        let m = 1.0 / (density * speed * speed);
        Self { a: [1.0 / density; 3], m, loss: kappa * m }
    }

    pub fn speed(&self) -> f64 {
        (self.a[0] / self.m).sqrt()
    }
}

/// A medium with positive `a` and `m` and a loss that is not negative.
///
/// The boxes passed in lie a hair inside one block, so a jump on a block face is never in them.
pub(crate) trait Medium: Send + Sync + std::fmt::Debug {
    /// The material at `point`, which stands for `cell`. A smooth medium gives its value at the
    /// point. Where a jump cuts the cell, it averages `m`, the loss and `a` along the jump, and
    /// takes the harmonic mean of `a` across it.
    fn material(&self, point: Point, cell: Bounds) -> Material;

    /// The interval of the last axis outside which the medium within `bounds` depends on that
    /// axis alone, or `None` if it does so throughout.
    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]>;

    /// Whether, outside that interval, `m` still changes smoothly along x or y. The loss may then
    /// change a little too, and its mean at each level is taken.
    fn drifts(&self, _bounds: Bounds) -> bool {
        false
    }
}
