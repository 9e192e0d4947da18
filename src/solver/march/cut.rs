//! What two windows tell each other about the field at the cut between them.
//!
//! A window's unknown is the whole field on its own columns, but in a pad only the change that its
//! solve makes there. So it needs the neighbour's field, to couple its own columns to, and what that
//! neighbour took this window's field to be. Each side's [`View`] holds both. Where the two views
//! agree, the equations of the whole system hold across the cut, whatever the pads reflect. Their
//! difference is a wave that the window which was solved earlier has yet to take up.

use num_complex::Complex64;

use super::window::Window;
use crate::backend::Band;
use crate::math::linalg::Matrix;
use crate::scheme::blocks::{DEPTH, Operator};
use crate::support::parallel;
use crate::tensor::{Block, norm};

/// The field on the nodes through which two columns couple, in scaled unknowns and with orthonormal
/// factors: the blocks of the column before the cut, then those after it. An empty view is silence.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct View(pub Vec<Block>);

/// The last nodes along x of a block before a cut (`after` = 0), or the first of one after it.
fn face(block: &Block, after: usize, nodes: usize) -> Block {
    let mut face = block.clone();
    face.apply(0, &Band::selection((1 - after) * (nodes - DEPTH), DEPTH, nodes));
    face.expand(0);
    face
}

/// The block that is this face, and zero elsewhere.
fn spread(mut face: Block, after: usize, nodes: usize) -> Block {
    face.factors[0] = Some(Matrix::from_fn(nodes, DEPTH, |i, j| f64::from(i == j + (1 - after) * (nodes - DEPTH))));
    face
}

impl View {
    /// The faces of a window's `blocks` at the cut between two of its columns, times `gain`.
    pub(super) fn of(window: &Window, columns: [usize; 2], blocks: &[Block], gain: f64) -> Self {
        let indices = window.blocks(columns[0]..columns[1] + 1);
        let half = indices.len() / 2;
        let face = |place: usize, index: usize| {
            let mut face = face(&blocks[index], place / half, window.problem.grid.shape(index)[0]);
            face.core.scale(gain);
            face
        };
        Self(parallel::map(indices, face))
    }

    /// Σ weight · view, compressed to within `tolerance`.
    pub(super) fn sum(terms: &[(f64, &Self)], tolerance: f64) -> Self {
        let count = terms.iter().map(|(_, view)| view.0.len()).max().unwrap_or(0);
        let sum = |index: usize, _| {
            let terms: Vec<(f64, &Block)> =
                terms.iter().filter_map(|(weight, view)| Some((*weight, view.0.get(index)?))).collect();
            let mut sum = Block::sum(&terms);
            if tolerance > 0.0 {
                sum.compress(tolerance / (count as f64).sqrt());
            }
            sum
        };
        Self(parallel::map(0..count, sum))
    }

    pub(super) fn inner(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(own, other)| own.products(other)[1].re).sum()
    }

    pub(super) fn distance(&self, other: &Self) -> f64 {
        norm(&Self::sum(&[(1.0, self), (-1.0, other)], 0.0).0)
    }

    /// This view on one side of the cut, and silence on the other.
    pub(super) fn only(&self, after: usize) -> Self {
        let mut view = self.clone();
        let half = view.0.len() / 2;
        for face in &mut view.0[(1 - after) * half..][..half] {
            *face = Block::silent(
                [0, 1, 2].map(|axis| face.factors[axis].as_ref().map_or(face.core.shape[axis], |it| it.rows)),
            );
            face.expand(0);
        }
        view
    }

    /// The loads, on the same nodes, through which a neighbour's view drives the window at one side.
    fn loads(&self, window: &Window, side: usize, operator: &Operator) -> Self {
        let Some(columns) = window.at_cut(side).filter(|_| !self.0.is_empty()) else { return Self::default() };
        let indices = window.blocks(columns[0]..columns[1] + 1);
        let half = self.0.len() / 2;
        let load = |place: usize, index: usize| {
            let after = place / half;
            let nodes = |block: usize| operator.blocks[block].shape[0];
            let facing =
                ((1 - after) * half..).take(half).filter(|at| operator.blocks[index].feels(indices.start + at));
            let terms = facing.flat_map(|at| {
                let from = indices.start + at;
                operator.coupling(index, from, &spread(self.0[at].clone(), 1 - after, nodes(from)))
            });
            let terms: Vec<Block> = terms.map(|term| face(&term, after, nodes(index))).collect();
            // The own column feels the neighbour's field. The pad is to feel only the change in this window's.
            let sign = if after == side { -1.0 } else { 1.0 };
            Block::sum(&Vec::from_iter(terms.iter().map(|term| (sign, term))))
        };
        Self(parallel::map(indices.clone(), load))
    }

    /// Adds those loads to the window's operator.
    pub(super) fn drive(&self, window: &Window, side: usize, operator: &mut Operator) {
        let (Some(columns), Self(loads)) = (window.at_cut(side), self.loads(window, side, operator)) else { return };
        let blocks = &mut operator.blocks[window.blocks(columns[0]..columns[1] + 1)];
        let half = loads.len() / 2;
        for (place, (block, load)) in blocks.iter_mut().zip(loads).enumerate() {
            block.loads.push(spread(load, place / half, block.shape[0]));
        }
    }

    /// The reflection coefficient of an `echo` of this incoming sound, as the source would hear it.
    ///
    /// By reciprocity that is the Wronskian of the two, over the sound's flux. The sound brings along the
    /// phase of the way from the source, so the coefficients of all cuts can be added.
    pub(super) fn reflection(&self, echo: &Self, window: &Window, side: usize, operator: &Operator) -> Complex64 {
        let loads = self.loads(window, side, operator);
        let pairs = |view: &Self| Vec::from_iter(loads.0.iter().zip(&view.0).map(|(load, face)| load.products(face)));
        let sum = |pairs: Vec<[Complex64; 2]>, which: usize| pairs.iter().map(|pair| pair[which]).sum::<Complex64>();
        sum(pairs(echo), 0) / sum(pairs(self), 1).norm()
    }
}

/// A view is compressed to this share of a window's error. The penalty on a face turns an error in
/// one side's values into a wave that is several times as large.
pub(super) const VIEW_DETAIL: f64 = 0.01;
