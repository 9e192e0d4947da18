//! Kronecker terms: those within a block, and those that act through a face.

use std::sync::Arc;

use crate::backend::Band;
use crate::domain::Grid;
use crate::tensor::Block;

/// A Kronecker product of a matrix along each axis. `None` is the identity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Term(pub [Option<Arc<Band>>; 3]);

/// What one trace of a block, this one or another, adds to K u through one lift.
pub(crate) struct Flux {
    pub axis: usize,
    pub source: usize,
    /// A column of the source's `traces[axis]`, and one of this block's `lifts[axis]`.
    pub from: usize,
    pub to: usize,
    /// The sum that acts along the other two axes.
    pub across: Vec<Term>,
}

impl Term {
    /// The axes that have a matrix.
    pub fn matrices(&self) -> impl Iterator<Item = (usize, &Arc<Band>)> {
        self.0.iter().enumerate().filter_map(|(axis, matrix)| Some((axis, matrix.as_ref()?)))
    }

    pub fn times(&self, mut block: Block) -> Block {
        self.matrices().for_each(|(axis, matrix)| block.apply(axis, matrix));
        block
    }
}

/// A term that takes the field in `source` to K u in `target`.
pub(super) struct Product {
    pub target: usize,
    pub source: usize,
    pub matrices: [Band; 3],
}

impl Product {
    pub fn transposed(&self) -> Self {
        Self { target: self.source, source: self.target, matrices: self.matrices.each_ref().map(Band::transposed) }
    }

    /// The axis along which the term acts through a face, with its lift and its trace there.
    pub fn face(&self, grid: &Grid) -> Option<(usize, [Vec<f64>; 2])> {
        let [own, other] = [self.target, self.source].map(|block| grid.place(block));
        let mut axes = [2, 0, 1].into_iter().filter(|&axis| axis == 2 || own[axis] != other[axis]);
        axes.find_map(|axis| Some((axis, self.matrices[axis].as_outer_product()?)))
    }
}
