//! Functions of depth that are a polynomial on each of a few pieces.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::math::linalg::{Matrix, add_scaled, dot, left_singular, symmetric_eigen, vectorised};

/// A quadrature has so many nodes more than the degree, for the medium that multiplies two shapes.
const SPARE_NODES: usize = 12;
/// The levels at which a series is summed side by side.
pub(crate) const LANES: usize = 8;

/// The Legendre polynomials of t from degree 0 on.
pub(crate) fn legendre(t: f64) -> impl Iterator<Item = f64> {
    (0..).scan([0.0, 1.0], move |pair, degree: u32| {
        let [before, value] = *pair;
        let n = f64::from(degree);
        *pair = [value, ((2.0 * n + 1.0) * t * value - n * before) / (n + 1.0)];
        Some(value)
    })
}

/// The nodes and weights of Gauss's rule from −1 to 1.
pub(crate) fn gauss(count: usize) -> impl Iterator<Item = [f64; 2]> {
    let n = count as f64;
    let with_slope = move |t: f64| {
        let [before, value] = legendre(t).take(count + 1).fold([0.0; 2], |pair, value| [pair[1], value]);
        [value, n * (before - t * value) / (1.0 - t * t)]
    };
    (0..count).map(move |index| {
        let guess = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        let node = (0..5).fold(guess, |t, _| {
            let [value, slope] = with_slope(t);
            t - value / slope
        });
        [node, 2.0 / ((1.0 - node * node) * with_slope(node)[1].powi(2))]
    })
}

/// n/(n + 1) for each degree n that the sum of a series of so many terms needs.
pub(crate) fn ratios(terms: usize) -> Vec<f64> {
    (0..=terms).map(|degree| degree as f64 / (degree + 1) as f64).collect()
}

/// Sums a complex Legendre series at several places, by Clenshaw's rule.
#[inline(always)]
pub(crate) fn sum_series(series: [&[f64]; 2], ratios: &[f64], places: [f64; LANES]) -> [[f64; LANES]; 2] {
    let (mut sums, mut later) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
    for degree in (0..series[0].len()).rev() {
        for part in 0..2 {
            for lane in 0..LANES {
                let carried = series[part][degree] - ratios[degree + 1] * later[part][lane];
                later[part][lane] = sums[part][lane];
                sums[part][lane] = carried + (1.0 + ratios[degree]) * places[lane] * sums[part][lane];
            }
        }
    }
    sums
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Shapes {
    /// The levels at which the pieces meet, from the first, which is 0, to the last.
    pub edges: Vec<f64>,
    /// By piece, the Legendre series over it: a row for each degree, and a column for each shape.
    pub series: Vec<Matrix>,
}

/// Shapes at the nodes of a quadrature, with a row for each node.
pub(crate) struct Quadrature {
    pub levels: Vec<f64>,
    weights: Vec<f64>,
    pub values: Matrix,
    pub slopes: Matrix,
}

impl Quadrature {
    /// ∫ test · factor · trial / ρ. The factor is given by node.
    pub fn form(&self, test: &Matrix, factor: impl Fn(usize) -> f64, trial: &Matrix) -> Matrix {
        let weights = Vec::from_iter(self.weights.iter().enumerate().map(|(node, weight)| weight * factor(node)));
        test.gram(&trial.weighted(&weights))
    }
}

impl Shapes {
    /// All continuous functions of these degrees, orthonormal with the weight 1/ρ. They are 0 at an end that is `held`.
    pub fn polynomials(edges: Vec<f64>, degrees: &[usize], held: [bool; 2], density: &dyn Fn(f64) -> f64) -> Self {
        // A hat on each free edge, and on each piece the differences of two polynomials, which are 0 at its ends.
        let hats = usize::from(held[0])..edges.len() - usize::from(held[1]);
        let count = hats.len() + degrees.iter().map(|degree| degree - 1).sum::<usize>();
        let mut bubble = hats.len();
        let piece = |(piece, &degree): (usize, &usize)| {
            let mut series = Matrix::zeros(degree + 1, count);
            for (edge, slope) in [(piece, -0.5), (piece + 1, 0.5)].into_iter().filter(|(edge, _)| hats.contains(edge)) {
                (series[(0, edge - hats.start)], series[(1, edge - hats.start)]) = (0.5, slope);
            }
            for degree in 2..=degree {
                let size = (edges[piece + 1] - edges[piece]).sqrt().recip();
                (series[(degree, bubble)], series[(degree - 2, bubble)]) = (size, -size);
                bubble += 1;
            }
            series
        };
        let series = degrees.iter().enumerate().map(piece).collect();
        let raw = Self { edges, series };
        let nodes = raw.quadrature(density);
        let (masses, vectors) = symmetric_eigen(nodes.form(&nodes.values, |_| 1.0, &nodes.values).view());
        raw.combined(&Matrix::from_fn(count, count, |i, j| vectors[(i, j)] / masses[j].sqrt()))
    }

    pub fn count(&self) -> usize {
        self.series[0].cols
    }

    /// The last level.
    pub fn end(&self) -> f64 {
        self.edges[self.series.len()]
    }

    /// A new shape for each column of weights.
    pub fn combined(&self, weights: &Matrix) -> Self {
        Self { edges: self.edges.clone(), series: self.series.iter().map(|series| series.times(weights)).collect() }
    }

    /// The fewest orthonormal shapes that hold these combinations of orthonormal ones, to a relative `tolerance`.
    pub fn holding(&self, samples: &Matrix, tolerance: f64) -> Self {
        let (sizes, vectors) = left_singular(samples.view());
        let kept = sizes.iter().take_while(|&&size| size > tolerance * sizes[0]).count().max(1);
        self.combined(&Matrix::from_view(vectors.view().subcols(0, kept)))
    }

    /// The piece that holds a level, and the level's place on it from −1 to 1.
    pub fn locate(&self, level: f64) -> (usize, f64) {
        let piece = self.edges[1..self.series.len()].partition_point(|&edge| edge < level);
        let part = (level - self.edges[piece]) / (self.edges[piece + 1] - self.edges[piece]);
        (piece, (2.0 * part - 1.0).clamp(-1.0, 1.0))
    }

    /// The values at some levels, with a row for each.
    pub fn at(&self, levels: &[f64]) -> Matrix {
        let mut values = Matrix::zeros(levels.len(), self.count());
        for (row, &level) in levels.iter().enumerate() {
            let (piece, t) = self.locate(level);
            let series = &self.series[piece];
            vectorised!(for (polynomial, terms) in legendre(t).zip(series.data.chunks(series.cols)) {
                add_scaled(values.row_mut(row), polynomial, terms);
            });
        }
        values
    }

    /// The values of one combination of the first shapes, at some levels.
    pub fn sums(&self, weights: &[Complex64], levels: &[f64]) -> Vec<Complex64> {
        let parts: [Vec<f64>; 2] = [weights.iter().map(|it| it.re).collect(), weights.iter().map(|it| it.im).collect()];
        let places = Vec::from_iter(levels.iter().map(|&level| self.locate(level)));
        let mut sums = Vec::new();
        for run in places.chunk_by(|a, b| a.0 == b.0) {
            let own = &self.series[run[0].0];
            let mut series = [Vec::new(), Vec::new()];
            let ratios = ratios(own.rows);
            vectorised!(for row in own.data.chunks(own.cols) {
                series[0].push(dot(&parts[0], row));
                series[1].push(dot(&parts[1], row));
            });
            for run in run.chunks(LANES) {
                let places = std::array::from_fn(|lane| run.get(lane).map_or(0.0, |place| place.1));
                let [re, im] = vectorised!(sum_series([&series[0], &series[1]], &ratios, places));
                sums.extend((0..run.len()).map(|lane| Complex64::new(re[lane], im[lane])));
            }
        }
        sums
    }

    pub fn derivative(&self) -> Self {
        let piece = |(series, ends): (&Matrix, &[f64])| {
            let scale = 2.0 / (ends[1] - ends[0]);
            let entry = |n: usize, m: usize| if m > n && (m - n) % 2 == 1 { scale * (2 * n + 1) as f64 } else { 0.0 };
            Matrix::from_fn(series.rows, series.rows, entry).times(series)
        };
        Self { edges: self.edges.clone(), series: self.series.iter().zip(self.edges.windows(2)).map(piece).collect() }
    }

    pub fn quadrature(&self, density: &dyn Fn(f64) -> f64) -> Quadrature {
        let (mut levels, mut weights) = (Vec::new(), Vec::new());
        for (series, ends) in self.series.iter().zip(self.edges.windows(2)) {
            let half = (ends[1] - ends[0]) / 2.0;
            for [node, weight] in gauss(series.rows + SPARE_NODES) {
                let level = ends[0] + half * (node + 1.0);
                levels.push(level);
                weights.push(half * weight / density(level));
            }
        }
        Quadrature { values: self.at(&levels), slopes: self.derivative().at(&levels), levels, weights }
    }
}
