//! The matrix of one element.
//!
//! Its functions of range are the straight ones of its near and its far end, numbered 0 and 1, and then the integrals of
//! Legendre's polynomials, which vanish on both. With coefficients of the degree q, each of those meets only the
//! q + 2 next ones. So the matrix is a band of blocks, which is eliminated from the highest degree down.

use super::column::Forms;
use super::mesh::Element;
use crate::math::linalg::{Matrix, PANEL, Skyline, vectorised};
use crate::scheme::shapes::{gauss, legendre};

/// Smaller integrals are round-off of 0.
const NEGLIGIBLE: f64 = 1e-12;

/// The values of the functions of range up to a degree at a place from −1 to 1, each with its slope.
pub(super) fn functions(degree: usize, t: f64) -> Vec<[f64; 2]> {
    let polynomials = Vec::from_iter(legendre(t).take(degree + 1));
    let inner = |n: usize| {
        let scale = (n as f64 - 0.5).sqrt();
        [(polynomials[n] - polynomials[n - 2]) / (2.0 * scale), scale * polynomials[n - 1]]
    };
    [[(1.0 - t) / 2.0, -0.5], [(1.0 + t) / 2.0, 0.5]].into_iter().chain((2..=degree).map(inner)).collect()
}

/// By term of the coefficients' series, the integrals that go with each of the [`Forms`].
pub(super) struct Integrals(Vec<[Matrix; 4]>);

impl Integrals {
    pub fn new(degree: usize, variation: usize) -> Self {
        let nodes = Vec::from_iter(gauss(degree + variation + 2));
        let all = Vec::from_iter(nodes.iter().map(|&[node, _]| functions(degree, node)));
        let [values, slopes] =
            [0, 1].map(|part| Matrix::from_fn(nodes.len(), degree + 1, |node, n| all[node][n][part]));
        let of_term = |term: usize| {
            let weights = Vec::from_iter(
                nodes.iter().map(|&[node, weight]| weight * legendre(node).nth(term).unwrap_or_default()),
            );
            [[&slopes, &slopes], [&slopes, &values], [&values, &slopes], [&values, &values]]
                .map(|[test, trial]| test.gram(&trial.weighted(&weights)))
        };
        Self((0..=variation).map(of_term).collect())
    }
}

impl Element {
    /// The highest function that one meets.
    fn reach(&self, function: usize) -> usize {
        (function.max(1) + self.variation + 2).min(self.degree)
    }

    /// The blocks in its matrix, and those in the products that eliminate it, where a triangle counts half.
    pub fn blocks(&self) -> [f64; 2] {
        let widths = (0..=self.degree).map(|function| (self.reach(function) - function) as f64 + 1.0);
        widths.fold([0.0; 2], |[stored, products], width| {
            [stored + width - 0.5, products + width * (width - 1.0) / 2.0 + 1.0 / 6.0]
        })
    }

    /// Its block of rows number n belongs to the function of the degree less n, so that the two ends come last.
    pub fn matrix(&self, integrals: &Integrals, series: &[Forms], length: f64) -> Skyline {
        let size = series[0][0].size;
        let panels = size / PANEL;
        let first = |function: usize| (self.degree - function) * size;
        let starts = (0..=self.degree).rev().flat_map(|function| vec![first(self.reach(function)); panels]);
        let mut matrix = Skyline::new(starts.collect());
        let scales = [2.0 / length, 1.0, 1.0, length / 2.0];
        for (test, trial) in
            (0..=self.degree).flat_map(|test| (test..=self.reach(test)).map(move |trial| (test, trial)))
        {
            let terms =
                series.iter().zip(&integrals.0).flat_map(|(forms, integrals)| forms.iter().zip(integrals).zip(scales));
            for ((form, integrals), scale) in terms.filter(|((_, it), _)| it[(test, trial)].abs() > NEGLIGIBLE) {
                let weight = scale * integrals[(test, trial)];
                vectorised!(for (panel, quads) in form.quads.chunks(size).enumerate() {
                    let block = matrix.panel_mut(first(test) / PANEL + panel, first(trial));
                    for (sum, quad) in block.iter_mut().zip(quads) {
                        sum.add_scaled(weight, quad);
                    }
                });
            }
        }
        matrix
    }
}
