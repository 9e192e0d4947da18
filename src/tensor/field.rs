//! A complex field on a grid of compressed blocks, and its values at points.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::block::Block;
use crate::domain::{Grid, Terrain, on_grid};
use crate::math::linalg::dot;
use crate::math::point::Point;
use crate::math::sampled::span;
use crate::support::parallel;

/// Scattered points are taken so many at a time. That is enough for a fast matrix product, whose result stays in cache.
const BATCH: usize = 32;

/// The grid values of u, block by block. The factors need not be orthonormal.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BlockField {
    pub grid: Grid,
    /// If the grid follows a terrain, the blocks hold u times the root of its stretch.
    pub terrain: Option<Arc<Terrain>>,
    pub blocks: Vec<Block>,
    /// Whether the field is known to be 0 on the first face of the last axis, and on its last.
    pub held: [bool; 2],
}

impl BlockField {
    pub fn new(grid: Grid, terrain: Option<Arc<Terrain>>, blocks: Vec<Block>) -> Self {
        Self { grid, terrain, blocks, held: [false; 2] }
    }

    /// The nodes of a block that give the value at a place along an axis, and their weights.
    ///
    /// The scheme holds a face at 0 only weakly. What it leaves there would swamp the field beside the face, so it is taken off
    /// across the first cell.
    #[inline]
    fn stencil(&self, axis: usize, block: usize, x: f64) -> (Range<usize>, [f64; 8]) {
        let line = &self.grid.axes[axis];
        let (nodes, mut weights) = line.stencil(block, x, self.grid.order);
        let within_cell = |face: f64| (1.0 - (x - face).abs() / line.spacing(block)).max(0.0);
        if axis == 2 && self.held[0] && block == 0 && nodes.start == 0 {
            weights[0] -= within_cell(line.start());
        }
        if axis == 2 && self.held[1] && block + 1 == line.blocks() && nodes.end == line.points[block] {
            weights[nodes.len() - 1] -= within_cell(line.end());
        }
        (nodes, weights)
    }

    fn weights(&self, axis: usize, block: usize, x: f64) -> (Range<usize>, Vec<f64>) {
        let (nodes, weights) = self.stencil(axis, block, x);
        (nodes.clone(), weights[..nodes.len()].to_vec())
    }

    /// Takes the points block by block, in batches.
    pub fn at_scattered(&self, points: &[Point]) -> Vec<Complex64> {
        let (grid, mut members) = (&self.grid, BTreeMap::<usize, Vec<(usize, Point, f64)>>::new());
        for (index, &point) in points.iter().enumerate() {
            let (place, factor) = on_grid(grid, self.terrain.as_deref(), point);
            if factor > 0.0 {
                members.entry(grid.block_at(place)).or_default().push((index, place, factor));
            }
        }
        let batches =
            members.iter().flat_map(|(&block, members)| members.chunks(BATCH).map(move |batch| (block, batch)));
        let sampled: Vec<_> = parallel::map(batches, |_, (block, batch)| {
            let stencils = [0, 1, 2].map(|axis| {
                let along = grid.place(block)[axis];
                Vec::from_iter(batch.iter().map(|(_, place, _)| self.weights(axis, along, place[axis])))
            });
            (batch, self.blocks[block].at_points(&stencils))
        });
        let mut values = vec![Complex64::ZERO; points.len()];
        for (&(index, _, factor), value) in sampled.into_iter().flat_map(|(batch, found)| batch.iter().zip(found)) {
            values[index] = value * factor;
        }
        values
    }

    /// The values at every combination of the coordinates, the last running fastest. No block is
    /// expanded. The middle coordinate of a 2D field is `&[0.0]`, and the last is the true depth.
    pub fn lattice(&self, coordinates: [&[f64]; 3]) -> Vec<Complex64> {
        let members = [0, 1, 2].map(|axis| {
            let mut members = BTreeMap::<usize, Vec<usize>>::new();
            for (index, &x) in coordinates[axis].iter().enumerate() {
                members.entry(self.grid.axes[axis].block_at(x)).or_default().push(index);
            }
            members
        });
        let stencils = |axis: usize, block: usize, indices: &[usize]| {
            let weights = |&i: &usize| self.weights(axis, block, coordinates[axis][i]);
            Vec::from_iter(indices.iter().map(weights))
        };
        let [nx, ny, nz] = coordinates.map(<[f64]>::len);
        let mut values = vec![Complex64::ZERO; nx * ny * nz];
        for ((&bx, xs), (&by, ys)) in members[0].iter().flat_map(|x| members[1].iter().map(move |y| (x, y))) {
            let mut lattice = [stencils(0, bx, xs), stencils(1, by, ys), Vec::new()];
            let places: Vec<[usize; 2]> = xs.iter().flat_map(|&i| ys.iter().map(move |&j| [i, j])).collect();
            let Some(terrain) = &self.terrain else {
                for (&bz, zs) in &members[2] {
                    lattice[2] = stencils(2, bz, zs);
                    let part = self.blocks[self.grid.block([bx, by, bz])].interpolate(&lattice);
                    let targets = places.iter().flat_map(|[i, j]| zs.iter().map(move |k| (i * ny + j) * nz + k));
                    let [real, imag] = part.parts();
                    targets.enumerate().for_each(|(at, target)| values[target] = Complex64::new(real[at], imag[at]));
                }
                continue;
            };
            // Each column has its depths at levels of its own, so a block gives all the nodes that any may need.
            let down = &self.grid.axes[2];
            let order = self.grid.order;
            let columns: Vec<_> =
                places.iter().map(|&[i, j]| terrain.column(coordinates[0][i], coordinates[1][j])).collect();
            let depths = span(coordinates[2].iter().copied());
            let levels = span(columns.iter().flat_map(|column| depths.map(|depth| column.level(depth))));
            let [first, last] = levels.map(|level| down.block_at(level));
            let part = |bz: usize| {
                let [low, high] = levels.map(|level| down.stencil(bz, level, order).0);
                lattice[2] = (low.start..high.end).map(|k| (k..k + 1, vec![1.0])).collect();
                (low.start, self.blocks[self.grid.block([bx, by, bz])].interpolate(&lattice))
            };
            let parts: Vec<_> = (first..=last).map(part).collect();
            for (at, ([i, j], column)) in places.iter().zip(&columns).enumerate() {
                let factors: Vec<f64> =
                    (first..=last).map(|bz| column.stretch(down.middle(bz)).sqrt().recip()).collect();
                for (value, &depth) in values[(i * ny + j) * nz..].iter_mut().zip(coordinates[2]) {
                    let level = column.level(depth);
                    if !down.contains(level) {
                        continue;
                    }
                    let bz = down.block_at(level).clamp(first, last);
                    let (start, part) = &parts[bz - first];
                    let (nodes, weights) = self.stencil(2, bz, level);
                    let line = at * part.shape[2] + nodes.start - start;
                    let [real, imag] = part.parts().map(|part| dot(&weights[..nodes.len()], &part[line..]));
                    *value = Complex64::new(real, imag) * factors[bz - first];
                }
            }
        }
        values
    }
}
