//! The largest eigenvalue of the layered part, from its one-dimensional parts.

use super::operator::Operator;
use crate::math::linalg::{Matrix, add_scaled, largest_eigenvalue};
use crate::support::parallel;

/// The most steps of Lanczos's method that estimate an eigenvalue. The count is empirical.
const LANCZOS_STEPS: usize = 30;

impl Operator {
    /// By axis, the largest eigenvalue of any line of blocks. Their sum is the largest eigenvalue of K for a
    /// separable medium, and bounds it for one that changes by block.
    pub fn largest_by_axis(&self) -> [f64; 3] {
        let along = |axis: usize| {
            let neighbour = |block: usize, side: usize| {
                self.blocks[block]
                    .links
                    .iter()
                    .find(|link| (link.axis, link.side) == (axis, side))
                    .map(|link| link.neighbour)
            };
            let starts = (0..self.blocks.len()).filter(|&block| neighbour(block, 0).is_none());
            let rows = starts
                .map(|start| std::iter::successors(Some(start), |&block| neighbour(block, 1)).collect::<Vec<usize>>());
            let largest: Vec<f64> = parallel::map(rows, |_, row| self.largest_in_row(axis, &row));
            largest.into_iter().fold(0.0, f64::max)
        };
        [0, 1, 2].map(along)
    }

    fn largest_in_row(&self, axis: usize, row: &[usize]) -> f64 {
        let apply = |mut vector: &[f64]| {
            let mut part = |&block: &usize| {
                let rows = self.blocks[block].shape[axis];
                Matrix { rows, cols: 1, data: vector.split_off(..rows).expect("one entry a node").to_vec() }
            };
            let parts: Vec<Matrix> = row.iter().map(&mut part).collect();
            let image = |(place, &block): (usize, &usize)| {
                let mut image = self.blocks[block].stiffness[axis].times(&parts[place]).data;
                for link in self.blocks[block].links.iter().filter(|link| link.axis == axis) {
                    let trace =
                        self.blocks[link.neighbour].links[link.back].trace.times(&parts[place + 2 * link.side - 1]);
                    add_scaled(&mut image, 1.0, &link.lift.times(&trace).data);
                }
                image
            };
            row.iter().enumerate().flat_map(image).collect()
        };
        let mut random = fastrand::Rng::with_seed(1);
        let start =
            row.iter().flat_map(|&block| 0..self.blocks[block].shape[axis]).map(|_| random.f64() - 0.5).collect();
        largest_eigenvalue(start, LANCZOS_STEPS, apply)
    }
}
