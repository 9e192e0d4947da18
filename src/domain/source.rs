//! The sources, which make the right-hand side f.

use num_complex::Complex64;

use crate::math::point::Point;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub kind: SourceKind,
    pub position: Point,
    pub amplitude: Complex64,
}

/// Beyond so many widths a Gaussian is below round-off, and further out it would be denormal.
pub(crate) const GAUSSIAN_REACH: f64 = 7.0;

impl Source {
    /// Whether the source may load any node between two values of x.
    pub fn touches(&self, [low, high]: [f64; 2]) -> bool {
        let reach = match self.kind {
            SourceKind::Gaussian { width } => GAUSSIAN_REACH * width,
            SourceKind::Point => 1e-6 * (high - low),
            SourceKind::External { .. } => f64::INFINITY,
        };
        low - reach <= self.position[0] && self.position[0] <= high + reach
    }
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
