//! Differences and interpolation on an even grid, fitted to the waves that travel.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use crate::backend::SLOPE_REACH;
use crate::math::linalg::{Matrix, dot, least_squares};

/// Differences are fitted up to this wavenumber. A slope adds to a wave's, but not for long enough to
/// build up an error, and 5% more would double the error of those that do.
const FITTED: f64 = 1.0;
const FIT_POINTS: usize = 100;
/// Interpolation uses so many nodes on each side. It holds up to this wavenumber, and for waves of four nodes.
pub(crate) const SPREAD: usize = 8;
const INTERPOLATED: f64 = 1.15;
/// The share of the largest singular value below which a fit ignores a direction.
const CUT_OFF: f64 = 1e-13;

/// The weights of an even function's neighbours whose `symbol` at a phase, over its exact value, is nearest to 1.
fn fitted(spacing: f64, reach: usize, symbol: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    // Points that crowd toward the end of the band bring the fit near to the best in the largest error.
    let phase = |point: usize| FITTED * spacing * (FRAC_PI_2 * point as f64 / FIT_POINTS as f64).cos();
    let symbols = Matrix::from_fn(FIT_POINTS, reach, |point, node| symbol(phase(point), node as f64 + 1.0));
    least_squares(&symbols, &Matrix::from_fn(FIT_POINTS, 1, |_, _| 1.0), CUT_OFF).data
}

/// The weights of the nodes ahead in ∂. Those behind have the opposite ones.
pub(super) fn first_difference(spacing: f64, reach: usize) -> Vec<f64> {
    fitted(spacing, reach, |phase, distance| 2.0 * (phase * distance).sin() * spacing / phase)
}

#[derive(Clone, Debug)]
pub(crate) struct Stencil {
    pub spacing: f64,
    /// By distance from 1 on, the weights in −∂², and those in the ∂ that slopes multiply.
    pub second: Vec<f64>,
    pub first: Vec<f64>,
}

impl Stencil {
    pub fn new(spacing: f64, reach: usize) -> Self {
        let symbol = |phase: f64, distance: f64| -(2.0 * (phase * distance / 2.0).sin() * spacing / phase).powi(2);
        Self { spacing, second: fitted(spacing, reach, symbol), first: first_difference(spacing, SLOPE_REACH) }
    }

    /// The weight of a node's own value in −∂².
    pub fn centre(&self) -> f64 {
        -2.0 * self.second.iter().sum::<f64>()
    }

    /// A bound on the eigenvalues of −∂².
    pub fn largest(&self) -> f64 {
        self.centre().abs() + 2.0 * self.second.iter().map(|weight| weight.abs()).sum::<f64>()
    }
}

/// Interpolates travelling waves between the nodes of an axis. A source is the transpose.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Interpolator {
    /// The highest phase between two nodes.
    band: f64,
    /// By two nodes, the mean product of the band's waves there, and its inverse.
    gram: Matrix,
    inverse: Matrix,
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.sin() / x }
}

impl Interpolator {
    pub fn new(spacing: f64) -> Self {
        let band = (INTERPOLATED * spacing).clamp(FRAC_PI_2, PI);
        let gram = Matrix::from_fn(2 * SPREAD, 2 * SPREAD, |i, j| sinc(band * (i as f64 - j as f64)));
        Self { band, inverse: least_squares(&gram, &Matrix::identity(2 * SPREAD), 1e-10), gram }
    }

    /// The nodes around a place, which is counted in nodes, and their weights. Those beyond the `count` nodes of the
    /// axis are left out.
    pub fn weights(&self, place: f64, count: usize) -> (Range<usize>, Vec<f64>) {
        if (place - place.round()).abs() < 1e-9 && (0.0..count as f64).contains(&place.round()) {
            return (place.round() as usize..place.round() as usize + 1, vec![1.0]);
        }
        // The fit corrects linear interpolation, and so leaves the values at the nodes as they are.
        let part = place - place.floor();
        let middle = SPREAD - 1;
        let linear = |row: &[f64]| (1.0 - part) * row[middle] + part * row[middle + 1];
        let wanted = |node: usize| sinc(self.band * (node as f64 - middle as f64 - part));
        let missing: [f64; 2 * SPREAD] = std::array::from_fn(|node| wanted(node) - linear(self.gram.row(node)));
        let mut weights: [f64; 2 * SPREAD] = std::array::from_fn(|node| dot(self.inverse.row(node), &missing));
        weights[middle] += 1.0 - part;
        weights[middle + 1] += part;
        let first = place.floor() - middle as f64;
        let [start, end] = [first, first + 2.0 * SPREAD as f64].map(|node| node.clamp(0.0, count as f64) as usize);
        (start..end, (start..end).map(|node| weights[(node as f64 - first) as usize]).collect())
    }
}
