//! The operator within one block, and its links to the neighbours.

use std::sync::Arc;

use super::patch::Patch;
use super::terms::{Flux, Term};
use crate::backend::Band;
use crate::math::linalg::{Matrix, orthonormal};
use crate::tensor::Block;

pub(crate) struct BlockOperator {
    pub shape: [usize; 3],
    /// The block's own share of K. The first `layered` terms are the layered part.
    pub terms: Vec<Term>,
    pub layered: usize,
    /// The lines of the layered part, and its weight. `None` stands for ones.
    pub stiffness: [Arc<Band>; 3],
    pub weight: Option<Vec<f64>>,
    /// The most that the stiffness in depth exceeds that of the layered part, as a factor.
    pub stiffening: f64,
    pub damping: [Vec<f64>; 3],
    /// By axis and side, what an outflow face adds to the damping of its node.
    pub outflow: [[f64; 2]; 3],
    pub links: Vec<Link>,
    pub fluxes: Vec<Flux>,
    /// By axis, the vectors through which the faces act, as columns: two for each link, then any that only fluxes use.
    pub traces: [Matrix; 3],
    pub lifts: [Matrix; 3],
    pub patch: Option<Patch>,
    /// F is the sum of these.
    pub loads: Vec<Block>,
    /// By axis, the map from scaled unknowns to grid values.
    pub unscale: [Band; 3],
    /// By axis, the square roots of the masses.
    pub scale: [Vec<f64>; 3],
    /// The length of each side in the shortest wavelength.
    pub wavelengths: [f64; 3],
}

/// The coupling to a neighbour: `lift` times the neighbour's `trace`, along `axis`.
pub(crate) struct Link {
    pub axis: usize,
    pub side: usize,
    pub neighbour: usize,
    /// The neighbour's link to this block, as an index into its `links`.
    pub back: usize,
    /// n × 2
    pub lift: Arc<Band>,
    /// 2 × n: what this block shows to the neighbour.
    pub trace: Arc<Band>,
    /// The weights on the last axis, for a link along another. `None` stands for ones.
    pub across: Option<Vec<f64>>,
}

impl BlockOperator {
    /// Whether the layered part and the links are all of K, but for a patch.
    pub fn is_layered(&self) -> bool {
        self.terms.len() == self.layered && self.fluxes.is_empty()
    }

    /// The line of the layered part along an axis, with any further terms that act along that axis alone.
    pub fn line(&self, axis: usize) -> Band {
        let alone = self.terms[self.layered..].iter().filter(|term| self.joins_line(term) == Some(axis));
        let matrices = alone.flat_map(Term::matrices).map(|(_, matrix)| matrix);
        matrices.fold((*self.stiffness[axis]).clone(), |line, matrix| line.plus(1.0, matrix))
    }

    /// The axis whose [`line`](Self::line) holds a further term, if one does.
    pub fn joins_line(&self, term: &Term) -> Option<usize> {
        let mut axes = term.matrices().map(|(axis, _)| axis);
        axes.next().filter(|&axis| axes.next().is_none() && (axis == 2 || self.weight.is_none()))
    }

    pub fn nodes(&self) -> usize {
        self.shape.iter().product()
    }

    /// The scaled unknowns of grid values, with orthonormal factors.
    pub fn scaled(&self, block: &Block) -> Block {
        let mut block = block.clone();
        for axis in (0..3).filter(|&axis| self.shape[axis] > 1) {
            block.apply(axis, &Band::diagonal(&self.scale[axis]));
            if let Some(factor) = &mut block.factors[axis] {
                let (q, r) = orthonormal(factor);
                *factor = q;
                block.core = block.core.along(axis, r.view());
            }
        }
        block
    }

    /// The mass of the whole block.
    pub fn mass(&self) -> f64 {
        self.scale.iter().map(|scale| scale.iter().map(|root| root * root).sum::<f64>()).product()
    }

    /// Roughly the ratio of the scaled unknowns to grid values. It is exact inside a uniform block.
    pub fn cell(&self) -> f64 {
        self.scale.iter().map(|scale| scale[scale.len() / 2]).product()
    }
}
