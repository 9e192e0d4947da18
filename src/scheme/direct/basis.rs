//! A stratum's shapes, as functions of its level.
//!
//! Two are straight, and are 1 on its top and on its floor. The *smooth* ones vanish on both. They span a few polynomials
//! and then one sine after another, so that a thinner column takes the first of a thicker one's. Beside a source there
//! are *cusps* too, which hold its near field, and beside a solid others for the waves that cling to it.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::carrier::Carrier;
use crate::math::linalg::{Matrix, orthonormal};
use crate::math::sampled::distinct;
use crate::scheme::shapes::{Shapes, gauss, legendre};

/// The shapes that every stratum has, and that come first.
pub(super) const STRAIGHT: usize = 2;
/// The polynomials take the second and the fourth derivative on both ends, which sines lack. With more of them, round-off
/// would decide what the later sines add.
pub(super) const POLYNOMIALS: usize = 4;

/// The pieces that shapes are held and integrated on.
struct Pieces;

impl Pieces {
    /// A piece of the shapes holds at most so many half waves.
    const HALF_WAVES: usize = 12;
    /// The Legendre series of a sine of 2x radians ends in round-off after x terms, and so many times ∛x more.
    const TAIL_TERMS: f64 = 8.0;
    /// The nodes on each piece of a quadrature that has cusps.
    const CUSP_NODES: usize = 48;
    /// Those resolve so many lengths of a cusp's decay. A sharper one gets pieces of its own, which are so many long.
    const RESOLVED_LENGTHS: f64 = 1200.0;
    const OWN_LENGTHS: f64 = 60.0;
    /// A fluid that varies is sampled so many times as densely as the shapes. That holds the kinks of a profile.
    const OVERSAMPLING: usize = 3;
}

/// exp(−rate |σ − level|), less the straight line through its ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Cusp {
    pub level: f64,
    pub rate: f64,
}

impl Cusp {
    /// The value at a level, and the slope.
    pub fn at(self, level: f64) -> [f64; 2] {
        let decayed = |level: f64| (-self.rate * (level - self.level).abs()).exp();
        let top = decayed(0.0);
        let floor = decayed(1.0);
        let own = decayed(level);
        [own - top - level * (floor - top), -self.rate * (level - self.level).signum() * own - (floor - top)]
    }
}

/// The nodes and weights of Gauss's rule on each piece.
fn composite(edges: &[f64], count: usize) -> (Vec<f64>, Vec<f64>) {
    let rule = Vec::from_iter(gauss(count));
    let on_piece = |ends: &[f64]| {
        let (start, half) = (ends[0], (ends[1] - ends[0]) / 2.0);
        rule.iter().map(move |[node, weight]| (start + half * (node + 1.0), half * weight))
    };
    edges.windows(2).flat_map(on_piece).unzip()
}

/// From values at the nodes of Gauss's rule to so many terms of their Legendre series.
pub(super) fn to_series(nodes: usize, terms: usize) -> Matrix {
    let row = |[node, weight]: [f64; 2]| {
        (0..terms).zip(legendre(node)).map(move |(n, value)| (n as f64 + 0.5) * weight * value)
    };
    Matrix { rows: nodes, cols: terms, data: gauss(nodes).flat_map(row).collect() }.transposed()
}

/// The two straight shapes, and so many smooth ones, of which a carrier's come first. The slopes of those are orthogonal.
pub(super) fn smooth(count: usize, carrier: &Carrier) -> Shapes {
    let sines = count.saturating_sub(POLYNOMIALS + carrier.count).max(carrier.half_waves());
    let pieces = sines.div_ceil(Pieces::HALF_WAVES).max(1);
    let edges = Vec::from_iter((0..=pieces).map(|edge| edge as f64 / pieces as f64));
    let half = PI * sines as f64 / (2 * pieces) as f64;
    let terms = POLYNOMIALS + 1 + (half + Pieces::TAIL_TERMS * half.cbrt()).ceil() as usize;
    let (levels, weights) = composite(&edges, terms);
    let polynomial = |node: usize, degree: usize| legendre(2.0 * levels[node] - 1.0).nth(degree).unwrap_or_default();
    let slope = |node: usize, shape: usize| match shape.saturating_sub(carrier.count) {
        0 if shape > 0 => {
            polynomial(node, (shape - 1) / 2) * (carrier.phase(levels[node]) + PI / 2.0 * (shape % 2) as f64).cos()
        }
        own @ ..=POLYNOMIALS => polynomial(node, own),
        own => (PI * (own - POLYNOMIALS) as f64 * levels[node]).cos(),
    };
    let (slopes, _) =
        orthonormal(&Matrix::from_fn(levels.len(), count + 1, |node, shape| weights[node].sqrt() * slope(node, shape)));

    let transform = to_series(terms, terms);
    let mut start = Vec::from_iter((0..count + STRAIGHT).map(|shape| f64::from(shape == 0)));
    let mut series = Vec::new();
    for first in (0..pieces).map(|piece| piece * terms) {
        let slope = |node: usize, shape: usize| match shape {
            0 => -1.0,
            1 => 1.0,
            _ => slopes[(first + node, shape - 1)] / weights[first + node].sqrt(),
        };
        let of_slopes = transform.times(&Matrix::from_fn(terms, count + STRAIGHT, slope));
        series.push(integral(&of_slopes, 0.5 / pieces as f64, &mut start));
    }
    Shapes { edges, series }
}

/// The Legendre series of the integrals over a piece of this half-width. They go on from `start`, which gets their ends.
fn integral(slopes: &Matrix, half: f64, start: &mut [f64]) -> Matrix {
    let mut series = Matrix::zeros(slopes.rows + 1, slopes.cols);
    for (shape, start) in start.iter_mut().enumerate() {
        series[(0, shape)] = *start + half * slopes[(0, shape)];
        for degree in 0..slopes.rows {
            let term = half * slopes[(degree, shape)] / (2 * degree + 1) as f64;
            series[(degree + 1, shape)] += term;
            if degree > 0 {
                series[(degree - 1, shape)] -= term;
            }
        }
        *start += 2.0 * half * slopes[(0, shape)];
    }
    series
}

/// A quadrature over a stratum, with its shapes at the nodes: a row for each shape, the cusps last.
pub(super) struct Rule {
    pub levels: Vec<f64>,
    pub weights: Vec<f64>,
    pub values: Matrix,
    pub slopes: Matrix,
    /// Where a fluid is sampled, and for one piece the projection from there to the nodes.
    pub samples: Vec<f64>,
    pub projection: Matrix,
}

impl Rule {
    pub fn new(shapes: &Shapes, cusps: &[Cusp]) -> Self {
        let sharpest = cusps.iter().map(|cusp| cusp.rate).fold(0.0, f64::max);
        let own =
            if sharpest * shapes.edges[1] > Pieces::RESOLVED_LENGTHS { Pieces::OWN_LENGTHS / sharpest } else { 0.0 };
        let around = cusps.iter().flat_map(|cusp| [-own, 0.0, own].map(|offset| (cusp.level + offset).clamp(0.0, 1.0)));
        let edges = distinct(shapes.edges.iter().copied().chain(around));
        let count = (shapes.series[0].rows + 2).max(if cusps.is_empty() { 0 } else { Pieces::CUSP_NODES });
        let (levels, weights) = composite(&edges, count);
        let with_cusps = |shapes: &Shapes, part: usize| {
            let of_cusps = Matrix::from_fn(levels.len(), cusps.len(), |node, cusp| cusps[cusp].at(levels[node])[part]);
            shapes.at(&levels).beside(&of_cusps).transposed()
        };
        let from_series = gauss(count).flat_map(|[node, _]| legendre(node).take(count)).collect();
        Self {
            values: with_cusps(shapes, 0),
            slopes: with_cusps(&shapes.derivative(), 1),
            samples: composite(&edges, Pieces::OVERSAMPLING * count).0,
            projection: Matrix { rows: count, cols: count, data: from_series }
                .times(&to_series(Pieces::OVERSAMPLING * count, count)),
            levels,
            weights,
        }
    }
}
