//! Sums, inner products and compression of complex blocks on the host.

use num_complex::Complex64;

use super::block::Block;
use super::core::Core;
use crate::math::linalg::{Matrix, Singular, add_scaled, dot, orthonormal};

/// Singular vectors are found to this share of a block's tolerance, when it is truncated and when it is first compressed.
/// Both are under 1/√3, the share at which an axis is then cut.
const TRUNCATING: f64 = 0.25;
const COMPRESSING: f64 = 0.5;

/// The norm of a field whose factors are orthonormal.
pub(crate) fn norm(blocks: &[Block]) -> f64 {
    blocks.iter().map(|block| block.core.norm()).fold(0.0, f64::hypot)
}

impl Block {
    /// Σ weight · block, with orthonormal factors. There must be at least one term.
    pub fn sum(terms: &[(f64, &Self)]) -> Self {
        let factors = [0, 1, 2].map(|axis| {
            let mut factors = terms.iter().map(|(_, block)| block.factors[axis].as_ref());
            let first = factors.next()??.clone();
            factors.try_fold(first, |stack, factor| Some(stack.beside(factor?))).map(|stack| orthonormal(&stack).0)
        });
        let mut core = terms[0].1.in_bases(&factors);
        core.scale(terms[0].0);
        terms[1..]
            .iter()
            .for_each(|(weight, block)| add_scaled(&mut core.data, *weight, &block.in_bases(&factors).data));
        Self { factors, core }
    }

    /// The sums of the products with another block's values, and with their conjugates.
    pub fn products(&self, other: &Self) -> [Complex64; 2] {
        let own = self.in_bases(&other.factors);
        let [[rr, ri], [ir, ii]] = own.parts().map(|own| other.core.parts().map(|other| dot(own, other)));
        [Complex64::new(rr - ii, ir + ri), Complex64::new(rr + ii, ir - ri)]
    }

    /// The directions that the block has along an axis, as columns whose norms say how much of each,
    /// down to `tolerance`. The other factors must be orthonormal.
    pub fn directions(&self, axis: usize, tolerance: f64) -> Matrix {
        let singular = Singular::of(self.core.unfolding(axis).view(), tolerance, usize::MAX);
        let weighted = singular.weighted(singular.rank(tolerance));
        self.factors[axis].as_ref().map_or_else(|| weighted.clone(), |factor| factor.times(&weighted))
    }

    /// Makes a block with orthonormal factors as small as an error of `tolerance` allows.
    pub fn compress(&mut self, tolerance: f64) {
        self.truncate(tolerance);
        self.expand_where_smaller();
    }

    /// As [`compress`](Self::compress), but every factor stays one.
    pub fn truncate(&mut self, tolerance: f64) {
        let axes: Vec<usize> = (0..3).filter(|&axis| self.factors[axis].is_some()).collect();
        for &axis in &axes {
            let singular = Singular::of(self.core.unfolding(axis).view(), TRUNCATING * tolerance, usize::MAX);
            let turn = singular.leading(singular.rank(tolerance / (axes.len() as f64).sqrt()).max(1));
            if turn.cols > 0 {
                self.core = self.core.along(axis, turn.view().transpose());
                self.factors[axis] = self.factors[axis].as_ref().map(|basis| basis.times(&turn));
            }
        }
    }

    fn expand_where_smaller(&mut self) {
        for axis in 0..3 {
            let (rank, n) = self.factors[axis].as_ref().map_or((1, 1), |basis| (basis.cols, basis.rows));
            if self.core.data.len() / rank * (n - rank) < n * rank {
                self.expand(axis);
            }
        }
    }

    /// The block that has these values at its nodes, to within `tolerance`.
    pub fn of_values(mut core: Core, tolerance: f64) -> Self {
        let mut factors = [None, None, None];
        for axis in [2, 1, 0] {
            if core.shape[axis] == 1 {
                continue;
            }
            let singular = Singular::of(core.unfolding(axis).view(), COMPRESSING * tolerance, usize::MAX);
            let factor = match singular.rank(tolerance / 3f64.sqrt()) {
                0 => Matrix::from_fn(core.shape[axis], 1, |i, _| f64::from(i == 0)),
                rank => singular.leading(rank),
            };
            core = core.along(axis, factor.view().transpose());
            factors[axis] = Some(factor);
        }
        let mut block = Self { factors, core };
        block.expand_where_smaller();
        block
    }

    /// A block of zeros with `shape` nodes that takes next to no memory.
    pub fn silent(shape: [usize; 3]) -> Self {
        let factors = shape.map(|n| (n > 1).then(|| Matrix::from_fn(n, 1, |i, _| f64::from(i == 0))));
        Self { factors, core: Core::zeros([1; 3]) }
    }
}
