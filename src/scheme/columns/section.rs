//! The scheme on a vertical section, with a line source, solved directly. Two such solves show its error.

use std::f64::consts::TAU;

use faer::MatMut;
use num_complex::Complex64;

use super::chart::Chart;
use super::layout::sponge;
use super::medium::Medium;
use super::stencil::{Interpolator, Stencil};
use super::vertical::Vertical;
use crate::math::linalg::{dot, solve_block_banded};
use crate::math::point::Bounds;

/// A section goes on so far beyond its source and its receivers, and then has a sponge so thick.
const MARGIN: f64 = 1.0 * TAU;
const SPONGE: f64 = 4.0 * TAU;

/// Lengths here are in metres.
#[derive(Clone, Debug)]
pub(crate) struct Section {
    /// The source.
    pub origin: [f64; 2],
    pub depth: f64,
    /// A unit vector.
    pub direction: [f64; 2],
    /// How far along it the receivers lie, in increasing order.
    pub distances: Vec<f64>,
    /// Beyond these bounds, the ocean stays as it is on them.
    pub within: Bounds,
}

impl Section {
    /// The bytes and the floating-point operations that a solve takes for each node, with so many shapes.
    pub fn cost(shapes: usize, reach: usize) -> [f64; 2] {
        let size = shapes as f64 + 1.0;
        let reach = reach as f64;
        [8.0 * reach * size.powi(2), 4.0 * reach * (reach + 3.0) * size.powi(3)]
    }

    pub fn place(&self, distance: f64) -> [f64; 2] {
        let [low, high] = self.within;
        [0, 1].map(|axis| (self.origin[axis] + distance * self.direction[axis]).clamp(low[axis], high[axis]))
    }

    /// The pressure at each distance and depth, with the depth running fastest, up to a factor that all solves share.
    pub fn solve(&self, medium: &Medium, vertical: &Vertical, stencil: &Stencil, depths: &[f64]) -> Vec<Complex64> {
        let spacing = stencil.spacing;
        let wavenumber = medium.wavenumber;
        let low = self.distances[0].min(0.0) * wavenumber - MARGIN;
        let high = self.distances[self.distances.len() - 1].max(0.0) * wavenumber + MARGIN;
        let count = ((high - low + 2.0 * SPONGE) / spacing) as usize + 1;
        let along = |node: f64| low - SPONGE + node * spacing;
        let place = |node: f64| self.place(along(node) / wavenumber);
        let chart = Chart::new(medium, [count, 1], spacing, |[node, _]| place(node));
        let deficits = vertical.profile.as_ref().map(|it| it.weights(medium, &chart.nodes, |node| place(node as f64)));

        let shapes = vertical.count();
        let size = vertical.count() + 1;
        let rows = |node: usize, mut rows: MatMut<Complex64>| {
            let beyond = (low - along(node as f64)).max(along(node as f64) - high);
            let sideways = Complex64::new(stencil.centre(), sponge(beyond, SPONGE));
            let deficits = deficits.as_ref().map_or(&[][..], |deficits| deficits.row(node));
            vertical.add_own(medium, &chart.nodes[node], sideways, deficits, rows.as_mut().subcols_mut(0, size));
            for distance in 1..=stencil.second.len().min(count - 1 - node) {
                let block =
                    vertical.coupling(stencil, 0, distance, [&chart.nodes[node], &chart.nodes[node + distance]]);
                for (j, i) in (0..shapes).flat_map(|j| (0..shapes).map(move |i| (j, i))) {
                    rows[(i, distance * size + j)] = block[(i, j)].into();
                }
            }
        };
        let interpolator = Interpolator::new(spacing);
        let around = |distance: f64| {
            let (nodes, weights) = interpolator.weights((distance * wavenumber - along(0.0)) / spacing, count);
            let ends =
                [0, 1].map(|side| nodes.clone().zip(&weights).map(|(at, it)| it * chart.nodes[at].depths[side]).sum());
            (nodes.zip(weights), ends)
        };

        let mut field = vec![Complex64::ZERO; count * size];
        let (nodes, ends) = around(0.0);
        let down = vertical.at(ends, self.depth * wavenumber);
        for (node, weight) in nodes {
            field[node * size..]
                .iter_mut()
                .zip(&down)
                .for_each(|(load, down)| *load = (weight * down / spacing).into());
        }
        solve_block_banded(size, stencil.second.len(), rows, &mut field);

        let column = |&distance: &f64| {
            let (nodes, ends) = around(distance);
            let mut parts = [vec![0.0; shapes], vec![0.0; shapes]];
            for (node, weight) in nodes {
                for (shape, value) in field[node * size..][..shapes].iter().enumerate() {
                    parts[0][shape] += weight * value.re;
                    parts[1][shape] += weight * value.im;
                }
            }
            depths.iter().map(move |depth| {
                let down = vertical.at(ends, depth * wavenumber);
                Complex64::new(dot(&down, &parts[0]), dot(&down, &parts[1]))
            })
        };
        self.distances.iter().flat_map(column).collect()
    }
}
