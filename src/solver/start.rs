//! What a solve is given beside its problem.

use crate::math::linalg::Matrix;
use crate::results::solution::Solution;
use crate::scheme::field::Field;
use crate::tensor::Block;

/// The first iterate.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    Zero,
    /// The solution of a nearby problem. It is ignored unless it has the same grid, and by a march,
    /// whose windows would gain nothing from it.
    Near(&'a Field),
    /// An unfinished run of this problem, whose history and counts go on.
    Resume(&'a Solution),
}

impl<'a> Start<'a> {
    pub fn field(self) -> Option<&'a Field> {
        match self {
            Self::Zero => None,
            Self::Near(field) => Some(field),
            Self::Resume(earlier) => Some(&earlier.field),
        }
    }

    /// The run that is resumed.
    pub fn earlier(self) -> Option<&'a Solution> {
        if let Self::Resume(earlier) = self { Some(earlier) } else { None }
    }
}

/// How one block starts, in scaled unknowns.
#[derive(Default)]
pub(super) struct First {
    pub guess: Option<Block>,
    /// By axis, an orthonormal basis that is known to suit the block.
    pub bases: [Option<Matrix>; 3],
}

/// From finished blocks and their norm, the factor by which the tolerance must tighten.
pub(super) type Shadow<'a> = &'a (dyn Fn(&[Block], f64) -> f64 + Sync);
