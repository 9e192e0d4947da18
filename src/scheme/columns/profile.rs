//! The water's sound speed, as a weight at each of a few levels.
//!
//! The profile adds Bᵀ diag(w) B to the stiffness, where B takes the shapes to the levels. Sampling the profile there
//! would miss a sharp thermocline. So w is fitted to the exact form, by one matrix that serves all columns.

use super::chart::Node;
use super::medium::Medium;
use crate::math::linalg::{Matrix, least_squares, product, symmetric_eigen};
use crate::math::sampled::lerp;
use crate::scheme::shapes::Shapes;

/// How many levels a profile gets, and how their weights are fitted.
struct Fit;

impl Fit {
    /// There are so many more levels than shapes, and one more for every so many shapes.
    const MORE_LEVELS: usize = 3;
    const SHAPES_PER_MORE: usize = 8;
    /// The profile is sampled so many times for each shape.
    const SAMPLES_PER_SHAPE: usize = 10;
    /// The fit favours waves up to this vertical wavenumber, since those travel far.
    const FAVOURED: f64 = 0.6;
    const CUT_OFF: f64 = 1e-10;
}

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    /// B, with a row for each level.
    pub levels: Matrix,
    /// From even samples of the profile to the weights.
    fit: Matrix,
}

impl Profile {
    pub(super) fn new(medium: &Medium, shapes: &Shapes, stiffness: &[f64]) -> Self {
        let nodes = shapes.quadrature(&|_| 1.0);
        let count = shapes.count();
        // These are to the shapes what Gauss's nodes are to polynomials.
        let natural = symmetric_eigen(nodes.form(&nodes.values, |node| nodes.levels[node], &nodes.values).view()).0;
        let total = count + Fit::MORE_LEVELS + count / Fit::SHAPES_PER_MORE;
        let level = |index: usize| {
            let (knot, rest) = (index * (count - 1) / (total - 1), index * (count - 1) % (total - 1));
            lerp((knot, rest as f64 / (total - 1) as f64), |knot| natural[knot])
        };
        let levels = shapes.at(&Vec::from_iter((0..total).map(level)));
        let samples = Fit::SAMPLES_PER_SHAPE * count;
        let sampled = shapes.at(&Vec::from_iter((0..samples).map(|index| (index as f64 + 0.5) / samples as f64)));

        let favour = |shape: usize| (1.0 + stiffness[shape] / (Fit::FAVOURED * medium.deepest).powi(2)).powi(-2);
        let favoured = Matrix::from_fn(total, count, |level, shape| levels[(level, shape)] * favour(shape));
        let overlaps = |other: &Matrix, scale: f64| {
            let mut overlaps = favoured.times(&other.transposed());
            overlaps.data.iter_mut().for_each(|overlap| *overlap = overlap.powi(2) * scale);
            overlaps
        };
        let fit = least_squares(&overlaps(&levels, 1.0), &overlaps(&sampled, (samples as f64).recip()), Fit::CUT_OFF);
        Self { levels, fit }
    }

    /// The weights w of some columns, with a row for each. `place` gives a column's x and y in metres.
    pub fn weights(&self, medium: &Medium, nodes: &[Node], place: impl Fn(usize) -> [f64; 2]) -> Matrix {
        let mut samples = Matrix::zeros(nodes.len(), self.fit.cols);
        for (index, node) in nodes.iter().enumerate() {
            medium.deficits(place(index), node.depths, samples.row_mut(index));
        }
        product(samples.view(), self.fit.view().transpose())
    }
}
