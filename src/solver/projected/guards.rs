//! Guards: a few damped directions beside a basis along x, which absorb the waves that it cannot carry.
//!
//! A basis that holds only the solution's wavenumbers reflects all others at the block's faces. The
//! transients of the iteration are then trapped, and so are spurious waves at ω itself. Both spread into
//! the directions next to the basis, which the solution hardly uses. Damping those is a sponge in
//! wavenumber: it lets a lean basis converge as a rich one does, and changes the answer no more than
//! leaving them out would.

use super::bases;
use crate::math::linalg::{Matrix, Singular};
use crate::scheme::blocks::BlockOperator;
use crate::tensor::Block;

/// One for each end of the band of wavenumbers, in each direction of travel.
const COUNT: usize = 4;
/// Their damping, in units of ω. With more they reflect as a wall does, and with less they absorb slowly.
pub(super) const DAMPING: f64 = 0.15;
/// A direction that multiplying by the position reaches less than this is not next to the basis.
const REACHED: f64 = 1e-3;
/// A basis with two vectors a wavelength and so many more holds every wave that can travel, and has
/// no band to guard.
const COMPLETE: f64 = 12.0;
/// What the guards hold is wrong by about its own size, which is this share of what a direction that
/// is missing altogether does.
const WEIGHT: f64 = 1.0 / 3.0;

pub(super) struct Guards {
    /// Orthonormal columns.
    pub vectors: Matrix,
    /// The basis without them.
    lean: Matrix,
}

impl Guards {
    /// Adds guards to a block's basis along x, if it needs any.
    pub fn add(block: &mut Block, operator: &BlockOperator) -> Option<Self> {
        let lean =
            block.factors[0].clone().filter(|basis| basis.cols as f64 <= 2.0 * operator.wavelengths[0] + COMPLETE)?;
        // Multiplying by the position differentiates by the wavenumber, which widens the band.
        let position: Vec<f64> = (0..lean.rows).map(|i| 2.0 * i as f64 / lean.rows as f64 - 1.0).collect();
        let mut next = lean.weighted(&position);
        next.remove_span(&lean);
        let singular = Singular::of(next.view(), REACHED, 2 * COUNT);
        bases::extend(block, 0, &singular.leading(singular.rank(REACHED).min(COUNT)));
        let basis = block.factors[0].as_ref().filter(|basis| basis.cols > lean.cols)?;
        Some(Self { vectors: Matrix::from_view(basis.view().subcols(lean.cols, basis.cols - lean.cols)), lean })
    }

    /// The part of a block that lies in the span of these vectors along x.
    fn project(block: &Block, vectors: &Matrix) -> Block {
        let change = block.factors[0].as_ref().map_or_else(|| vectors.transposed(), |basis| vectors.gram(basis));
        let mut factors = block.factors.clone();
        factors[0] = Some(vectors.clone());
        Block { factors, core: block.core.along(0, change.view()) }
    }

    /// What a block holds in its guards, counted as a correction that its bases lack.
    pub fn missing(&self, block: &Block) -> f64 {
        WEIGHT * Self::project(block, &self.vectors).core.norm()
    }

    pub fn remove(&self, block: &mut Block) {
        *block = Self::project(block, &self.lean);
    }
}
