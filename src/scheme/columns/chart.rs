//! The surface and the seabed at the nodes of a grid, without the wavenumbers that it cannot hold.

use std::f64::consts::{PI, TAU};

use super::medium::Medium;
use super::stencil::first_difference;
use crate::backend::REACH;
use crate::math::lattice::Lattice;
use crate::math::linalg::{Matrix, add_scaled, dot};
use crate::support::parallel;

/// Land keeps a film of water this deep, a hundredth of a wavelength, so that every column has the same shapes.
pub(super) const FILM: f64 = 0.01 * TAU;
/// The filter takes so many samples between two nodes, from so many nodes on each side. It is a sinc under Kaiser's
/// window with this parameter.
const SAMPLES: usize = 4;
const LOBES: usize = 4;
const KAISER: f64 = 4.0;
/// A slope under this is round-off, or changes nothing, and level tiles are cheaper to step.
const LEVEL: f64 = 1e-6;

/// One column. Each pair is for the top of the water and for its floor.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Node {
    pub depths: [f64; 2],
    /// Along x and y.
    pub slopes: [[f64; 2]; 2],
}

impl Node {
    /// Whether it has clearly more water than the film on land.
    pub fn is_wet(&self) -> bool {
        self.height() > 2.0 * FILM
    }

    pub fn height(&self) -> f64 {
        self.depths[1] - self.depths[0]
    }
}

/// Columns in rows of equal length.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub width: usize,
    pub nodes: Vec<Node>,
}

fn kernel() -> Vec<f64> {
    let bessel = |x: f64| (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * (x / 2.0 / f64::from(k)).powi(2));
    let weight = |sample: usize| {
        let t = sample as f64 / SAMPLES as f64 - LOBES as f64;
        let sinc = if t == 0.0 { 1.0 } else { (PI * t).sin() / (PI * t) };
        sinc * bessel(KAISER * (1.0 - (t / LOBES as f64).powi(2)).sqrt())
    };
    let weights = Vec::from_iter((0..=2 * LOBES * SAMPLES).map(weight));
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// A function of places, which are counted in nodes, filtered to so many nodes. An axis of one node is not filtered.
fn filtered([rows, width]: [usize; 2], value: impl Fn([f64; 2]) -> f64 + Sync) -> Matrix {
    let kernel = kernel();
    let samples = |nodes: usize| 0..(nodes - 1) * SAMPLES + kernel.len();
    let place = |sample: usize| sample as f64 / SAMPLES as f64 - LOBES as f64;
    let lines: Vec<Vec<f64>> = parallel::map(samples(rows), |_, along| {
        if width == 1 {
            return vec![value([place(along), 0.0])];
        }
        let line = Vec::from_iter(samples(width).map(|across| value([place(along), place(across)])));
        (0..width).map(|node| dot(&kernel, &line[node * SAMPLES..])).collect()
    });
    let mut nodes = Matrix::zeros(rows, width);
    for row in 0..rows {
        kernel
            .iter()
            .zip(&lines[row * SAMPLES..])
            .for_each(|(&weight, line)| add_scaled(nodes.row_mut(row), weight, line));
    }
    nodes
}

impl Chart {
    /// `place` gives the x and y in metres of a place that is counted in nodes. A width of 1 is a vertical section.
    pub fn new(
        medium: &Medium,
        [rows, width]: [usize; 2],
        spacing: f64,
        place: impl Fn([f64; 2]) -> [f64; 2] + Sync,
    ) -> Self {
        let environment = &medium.environment;
        let margins = [REACH, if width == 1 { 0 } else { REACH }];
        let counts = [rows + 2 * margins[0], width + 2 * margins[1]];
        let depths = |surface: &Lattice| {
            filtered(counts, |nodes| {
                let [x, y] = place([0, 1].map(|axis| nodes[axis] - margins[axis] as f64));
                surface.at([x, y, 0.0]).max(environment.top) * medium.wavenumber
            })
        };
        let flat = || Matrix::from_fn(counts[0], counts[1], |_, _| environment.top * medium.wavenumber);
        let top = environment.surface.as_ref().map_or_else(flat, depths);
        let mut floor = depths(&environment.seabed);
        floor.data.iter_mut().zip(&top.data).for_each(|(floor, top)| *floor = floor.max(top + FILM));

        let first = first_difference(spacing, REACH);
        let node = |index: usize| {
            let at = (index / width + margins[0]) * counts[1] + index % width + margins[1];
            let slope = |depths: &[f64], axis: usize| {
                let rise = |distance: usize| distance * [counts[1], 1][axis];
                let terms =
                    (1..=margins[axis]).map(|it| first[it - 1] * (depths[at + rise(it)] - depths[at - rise(it)]));
                Some(terms.sum::<f64>()).filter(|slope| slope.abs() > LEVEL).unwrap_or(0.0)
            };
            let surfaces = [&top.data, &floor.data];
            Node { depths: surfaces.map(|it| it[at]), slopes: surfaces.map(|it| [slope(it, 0), slope(it, 1)]) }
        };
        Self { width, nodes: (0..rows * width).map(node).collect() }
    }

    pub fn row(&self, row: usize) -> &[Node] {
        &self.nodes[row * self.width..][..self.width]
    }
}
