//! The scheme along one axis alone, assembled over all its blocks.

use std::ops::Range;

use num_complex::Complex64;

use super::coefficients::table;
use super::layers::Sampler;
use super::line::{DEPTH, Line, Segment, WIDTH};
use crate::domain::{Axis, Material};
use crate::math::linalg::{Number, ShiftedLu};
use crate::scheme::problem::Problem;

/// The nodes that a point involves, and their weights.
pub(crate) type Weights = (Range<usize>, Vec<f64>);

pub(crate) struct Chain {
    pub axis: Axis,
    order: usize,
    /// The first node of each block.
    starts: Vec<usize>,
    /// Each row of the stiffness, from `WIDTH` columns before its diagonal up to that.
    rows: Vec<[f64; WIDTH + 1]>,
    /// By node, the quadrature weight and the material.
    pub norm: Vec<f64>,
    pub materials: Vec<Material>,
    /// On a cylindrical axis, the weights that give u₀ from its neighbours.
    on_axis: Option<[f64; WIDTH]>,
}

impl Chain {
    /// The chain along one axis of a problem that has a single point on each of the others.
    pub fn new(problem: &Problem, axis: usize) -> Self {
        let grid = &problem.grid.axes[axis];
        let order = problem.grid.order;
        let node = |index: usize| std::array::from_fn(|along| if along == axis { index } else { 0 });
        let samplers = Vec::from_iter((0..grid.blocks()).map(|block| Sampler::new(problem, block)));
        let flux = |block: usize, index: usize| samplers[block].flux(axis, node(index));
        let mut chain = Self {
            axis: grid.clone(),
            order,
            starts: Vec::new(),
            rows: Vec::new(),
            norm: Vec::new(),
            materials: Vec::new(),
            on_axis: None,
        };
        let mut link_before = None;
        for (block, &n) in grid.points.iter().enumerate() {
            let outside = [
                block.checked_sub(1).map_or(0.0, |before| flux(before, grid.points[before])),
                if block + 1 < grid.blocks() { flux(block + 1, 0) } else { 0.0 },
            ];
            let segment = Segment::new(problem, axis, block);
            let line = segment.line(&Vec::from_iter((0..=n).map(|index| flux(block, index))), outside);
            chain.push(&line, link_before.replace(line.link[1]));
            chain.norm.extend(segment.norm);
            chain.materials.extend((0..n).map(|index| samplers[block].node(node(index))));
        }
        chain
    }

    fn push(&mut self, line: &Line, link_before: Option<[f64; DEPTH]>) {
        let start = self.rows.len();
        self.starts.push(start);
        self.rows.extend(line.rows.iter().map(|row| std::array::from_fn(|column| row[column])));
        for (depth, before) in link_before.into_iter().flatten().enumerate() {
            self.rows[start][WIDTH - 1 - depth] += before;
            self.rows[start + depth][WIDTH - 1 - depth] += line.link[0][depth];
        }
        if line.axis.is_some() {
            // The node on the axis is idle, and any pivot will do.
            self.on_axis = line.axis;
            self.rows[0][WIDTH] = 1.0;
        }
    }

    /// The stiffness, ready to be factorised with a diagonal.
    pub fn stiffness<T: Number>(&self) -> ShiftedLu<T> {
        ShiftedLu::new(self.rows.iter().enumerate().map(|(i, row)| {
            let is_felt = |entry: &f64| entry.abs() > 1e-15 * row[WIDTH].abs();
            let skipped = row.iter().position(is_felt).unwrap_or(WIDTH);
            (i + skipped - WIDTH, &row[skipped..])
        }))
    }

    /// One entry of the stiffness times a field, which is given by node.
    pub fn applied(&self, row: usize, field: impl Fn(usize) -> Complex64) -> Complex64 {
        let columns = row.saturating_sub(WIDTH)..self.rows.len().min(row + WIDTH + 1);
        columns.map(|column| self.rows[row.max(column)][WIDTH - row.abs_diff(column)] * field(column)).sum()
    }

    pub fn positions(&self) -> impl Iterator<Item = f64> {
        (0..self.axis.blocks()).flat_map(|block| self.axis.nodes(block))
    }

    /// The weights that interpolate at `x`.
    pub fn receiver(&self, x: f64) -> Weights {
        let block = self.axis.block_at(x);
        let (nodes, weights) = self.axis.weights(block, x, self.order);
        self.off_axis(self.starts[block] + nodes.start, weights)
    }

    /// The load of a unit source at `x`, or on the axis if there is one.
    pub fn load<T: Number>(&self, x: f64) -> Vec<T> {
        let (nodes, weights) = match self.on_axis {
            Some(_) => self.off_axis(0, table(self.order).axis_source.to_vec()),
            None => self.receiver(x),
        };
        let mut load = vec![T::from(0.0); self.rows.len()];
        load[nodes].iter_mut().zip(weights).for_each(|(load, weight)| *load = weight.into());
        load
    }

    /// Hands the weight of a node on the axis to its neighbours.
    fn off_axis(&self, first: usize, mut weights: Vec<f64>) -> Weights {
        if let Some(shares) = self.on_axis.filter(|_| first == 0) {
            weights.resize(weights.len().max(WIDTH + 1), 0.0);
            let own = std::mem::take(&mut weights[0]);
            weights[1..].iter_mut().zip(shares).for_each(|(weight, share)| *weight += own * share);
        }
        (first..first + weights.len(), weights)
    }
}

/// The value at the point that these weights stand for.
pub(crate) fn interpolate<T: Number>((nodes, weights): &Weights, values: &[T]) -> T {
    values[nodes.clone()].iter().zip(weights).fold(T::from(0.0), |sum, (&value, &weight)| sum + value * weight.into())
}
