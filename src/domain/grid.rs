//! A tensor-product grid of blocks, each with its own uniform spacing.

use std::ops::Range;

use crate::error::Result;
use crate::math::point::Point;
use crate::support::limits::{BLOCKS, UNKNOWNS, check_count};

/// The blocks along one axis. Neighbours both have a node on the face that they share.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    /// Block faces in increasing order, one more than there are blocks.
    pub edges: Vec<f64>,
    /// Nodes in each block.
    pub points: Vec<usize>,
}

impl Axis {
    pub fn uniform(start: f64, end: f64, blocks: usize, points: usize) -> Self {
        let edge = |i: usize| if i == blocks { end } else { start + (end - start) * i as f64 / blocks as f64 };
        Self { edges: (0..=blocks).map(edge).collect(), points: vec![points; blocks] }
    }

    /// The middle axis of a 2D grid.
    pub fn flat() -> Self {
        Self::point(0.0)
    }

    /// An axis of one node.
    pub fn point(x: f64) -> Self {
        Self { edges: vec![x, x], points: vec![1] }
    }

    /// A run of this axis's blocks.
    pub fn part(&self, blocks: Range<usize>) -> Self {
        Self { edges: self.edges[blocks.start..=blocks.end].to_vec(), points: self.points[blocks].to_vec() }
    }

    pub fn blocks(&self) -> usize {
        self.points.len()
    }

    pub fn start(&self) -> f64 {
        self.edges[0]
    }

    pub fn end(&self) -> f64 {
        self.edges[self.blocks()]
    }

    pub fn length(&self, block: usize) -> f64 {
        self.edges[block + 1] - self.edges[block]
    }

    /// The spacing in a block, or 0 on a flat axis.
    pub fn spacing(&self, block: usize) -> f64 {
        self.length(block) / (self.points[block] - 1).max(1) as f64
    }

    /// The intervals of the finest spacing that fill a length.
    pub fn intervals(&self, length: f64) -> usize {
        let finest = (0..self.blocks()).map(|block| self.spacing(block)).fold(f64::INFINITY, f64::min);
        (length.abs() / finest).round().max(1.0) as usize
    }

    pub fn node(&self, block: usize, index: usize) -> f64 {
        self.edges[block] + self.spacing(block) * index as f64
    }

    pub fn nodes(&self, block: usize) -> Vec<f64> {
        (0..self.points[block]).map(|index| self.node(block, index)).collect()
    }

    pub fn middle(&self, block: usize) -> f64 {
        (self.edges[block] + self.edges[block + 1]) / 2.0
    }

    /// Whether `x` lies on the axis, to a billionth of its length.
    pub fn contains(&self, x: f64) -> bool {
        let slack = 1e-9 * (self.end() - self.start());
        self.start() - slack <= x && x <= self.end() + slack
    }

    /// The block that holds `x`. A point on a face, to round-off, belongs to the upper block.
    pub fn block_at(&self, x: f64) -> usize {
        let slack = 1e-11 * (self.end() - self.start());
        self.edges[1..self.blocks()].partition_point(|&edge| edge <= x + slack)
    }

    /// The nodes of `block` around `x`, and their Lagrange weights for interpolation at `order`.
    pub fn weights(&self, block: usize, x: f64, order: usize) -> (Range<usize>, Vec<f64>) {
        let (nodes, weights) = self.stencil(block, x, order);
        (nodes.clone(), weights[..nodes.len()].to_vec())
    }

    /// As [`weights`](Self::weights), which come first in the array.
    #[inline]
    pub fn stencil(&self, block: usize, x: f64, order: usize) -> (Range<usize>, [f64; 8]) {
        let n = self.points[block];
        if n == 1 {
            return (0..1, [1.0; 8]);
        }
        // Two nodes more than the order asks keep this error below the scheme's.
        let count = (order + 2).min(n);
        let t = (x - self.edges[block]) / self.spacing(block);
        let first = ((t as usize).saturating_add(1).saturating_sub(count / 2)).min(n - count);
        // The usual count is spelt out, so that its loop is unrolled.
        (
            first..first + count,
            if count == 8 { lagrange(t - first as f64, 8) } else { lagrange(t - first as f64, count) },
        )
    }
}

/// For the nodes 0 to `count` − 1, the weights Π (t − j) / (i − j) over all j but i.
#[inline(always)]
fn lagrange(t: f64, count: usize) -> [f64; 8] {
    const FACTORIALS: [f64; 8] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0];
    let mut weights = [1.0; 8];
    let mut before = 1.0;
    let mut after = 1.0;
    for i in 0..count {
        let j = count - 1 - i;
        weights[i] *= before * (FACTORIALS[i] * FACTORIALS[j]).recip();
        weights[j] *= after;
        (before, after) = (before * (t - i as f64), after * (j as f64 - t));
    }
    weights
}

/// Blocks are numbered with the last axis running fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub axes: [Axis; 3],
    /// The order of the differences: 2, 4 or 6.
    pub order: usize,
}

impl Grid {
    /// The axes that a user sees: 0 and 2 in 2D, all three in 3D.
    pub fn active(&self) -> &'static [usize] {
        if self.axes[1].points[0] == 1 { &[0, 2] } else { &[0, 1, 2] }
    }

    pub fn dimension(&self) -> usize {
        self.active().len()
    }

    /// The point with a user's two or three coordinates.
    pub fn point(coordinates: &[f64]) -> Option<Point> {
        match *coordinates {
            [x, y] => Some([x, 0.0, y]),
            [x, y, z] => Some([x, y, z]),
            _ => None,
        }
    }

    /// The entries of a point or shape that a user sees.
    pub fn visible<T: Copy>(&self, entries: [T; 3]) -> Vec<T> {
        self.active().iter().map(|&axis| entries[axis]).collect()
    }

    pub fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.axes[axis].blocks())
    }

    pub fn blocks(&self) -> usize {
        self.counts().iter().product()
    }

    /// The blocks in a column, which are those with one place along x. They are numbered in a run.
    pub fn column_blocks(&self) -> usize {
        self.axes[1].blocks() * self.axes[2].blocks()
    }

    /// A block's place along each axis.
    pub fn place(&self, block: usize) -> [usize; 3] {
        let [_, ny, nz] = self.counts();
        [block / (ny * nz), block / nz % ny, block % nz]
    }

    pub fn block(&self, place: [usize; 3]) -> usize {
        let [_, ny, nz] = self.counts();
        (place[0] * ny + place[1]) * nz + place[2]
    }

    pub fn block_at(&self, point: Point) -> usize {
        self.block([0, 1, 2].map(|axis| self.axes[axis].block_at(point[axis])))
    }

    /// The block across the lower (0) or upper (1) face.
    pub fn neighbour(&self, block: usize, axis: usize, side: usize) -> Option<usize> {
        let mut place = self.place(block);
        place[axis] = (place[axis] + 2 * side).checked_sub(1)?;
        (place[axis] < self.axes[axis].blocks()).then(|| self.block(place))
    }

    pub fn shape(&self, block: usize) -> [usize; 3] {
        let place = self.place(block);
        [0, 1, 2].map(|axis| self.axes[axis].points[place[axis]])
    }

    pub fn bounds(&self, block: usize) -> [Point; 2] {
        let place = self.place(block);
        [0, 1].map(|side| [0, 1, 2].map(|axis| self.axes[axis].edges[place[axis] + side]))
    }

    /// Whether `point` lies in the domain, to a billionth of its size.
    pub fn contains(&self, point: Point) -> bool {
        self.axes.iter().zip(point).all(|(axis, x)| axis.contains(x))
    }

    /// The number of nodes, each with one complex unknown.
    pub fn unknowns(&self) -> u64 {
        self.axes.iter().map(|axis| axis.points.iter().sum::<usize>() as u64).fold(1, u64::saturating_mul)
    }
}

impl Grid {
    /// Refuses a grid beyond the limits on input.
    pub fn check_size(&self) -> Result<(), String> {
        check_count(self.counts().iter().map(|&count| count as f64).product(), BLOCKS, "blocks")?;
        if self.unknowns() > UNKNOWNS {
            return Err(format!("gives {:.1e} unknowns, above the limit of {UNKNOWNS:e}", self.unknowns()));
        }
        Ok(())
    }
}
