//! The discrete system (K − 1 + iC) u = −F.
//!
//! Time is measured in 1/ω and the unknowns are scaled by the root of the mass, so K is symmetric
//! and semidefinite, C is diagonal, and every norm is the plain 2-norm. In a block,
//!
//! ```text
//! K = Σ terms + links and fluxes through the faces + patch
//! C = Cx ⊕ Cy ⊕ Cz + patch
//! ```
//!
//! Each [`Term`] is a Kronecker product of banded matrices, and every method reads that one list. It opens
//! with the *layered part*, (Kx ⊕ Ky) ⊗ diag(weight) + I ⊗ Kz, which is all that a layered medium needs, and
//! which bases are aligned with. The [`relief`] of a seabed and the [`drift`] of a profile add further terms. A
//! block has a patch only where a jump in the medium cuts its cells.

mod chain;
mod coefficients;
mod context;
mod coupling;
mod drift;
mod layers;
mod line;
mod loads;
pub(crate) mod order;
mod patch;
mod relief;
mod separate;
mod spectrum;
mod terms;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use self::chain::{Chain, Weights, interpolate};
use self::context::Context;
use self::layers::{Layers, Sampler};
pub(crate) use self::line::DEPTH;
use self::line::Segment;
pub(crate) use self::loads::green;
pub(crate) use self::patch::Patch;
use self::relief::Relief;
pub(crate) use self::terms::{Flux, Term};
use super::problem::Problem;
use crate::backend::Band;
use crate::math::linalg::{Matrix, orthonormal};
use crate::support::parallel;
use crate::tensor::Block;

pub(crate) struct Operator {
    pub blocks: Vec<BlockOperator>,
    /// The norm of the problem's load. The blocks' loads are divided by it, to suit f32.
    pub gain: f64,
}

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

impl Operator {
    pub fn new(problem: &Problem) -> Self {
        Self::normalised(Self::unnormalised(problem).blocks)
    }

    /// The operator of these blocks, whose loads have not been divided by a gain.
    pub fn normalised(mut blocks: Vec<BlockOperator>) -> Self {
        let gain = loads::normalise(&mut blocks);
        Self { blocks, gain }
    }

    /// The operator with a gain of 1.
    pub fn unnormalised(problem: &Problem) -> Self {
        let blocks = 0..problem.grid.blocks();
        let mut context = Context {
            problem,
            segments: [0, 1, 2].map(|axis| {
                (0..problem.grid.axes[axis].blocks()).map(|place| Segment::new(problem, axis, place)).collect()
            }),
            layers: parallel::map(blocks.clone(), |block, _| Layers::new(problem, block)),
            reliefs: Vec::new(),
        };
        context.reliefs = parallel::map(blocks.clone(), |block, _| Relief::new(&context, block));
        let mut blocks: Vec<BlockOperator> = parallel::map(blocks, |block, _| context.block(block));
        let unscale: Vec<[Band; 3]> = blocks.iter().map(|block| block.unscale.clone()).collect();
        let products: Vec<[_; 2]> = parallel::map(0..blocks.len(), |block, _| {
            [relief::products(&context, block, &unscale), drift::products(&context, block)]
        });
        terms::gather(&problem.grid, &mut blocks, products.into_iter().flatten().flatten().collect());
        blocks.iter_mut().zip(patch::patches(&context, &unscale)).for_each(|(block, patch)| block.patch = patch);
        Self { blocks, gain: 1.0 }
    }

    /// The nodes of a block at which the medium varies sideways, counted without sampling it.
    pub fn varying_nodes(problem: &Problem, block: usize) -> u64 {
        let [nx, ny, _] = problem.grid.shape(block);
        (nx * ny) as u64 * Sampler::new(problem, block).varying().len() as u64
    }

    /// The separable damping averaged over the mass: the rate at which a diffuse field loses energy.
    pub fn mean_damping(&self) -> f64 {
        let mean = |(damping, scale): (&Vec<f64>, &Vec<f64>)| {
            let weighted = damping.iter().zip(scale).map(|(kappa, root)| kappa * root * root);
            weighted.sum::<f64>() / scale.iter().map(|root| root * root).sum::<f64>()
        };
        let losses = self
            .blocks
            .iter()
            .map(|block| block.mass() * block.damping.iter().zip(&block.scale).map(mean).sum::<f64>());
        losses.sum::<f64>() / self.blocks.iter().map(BlockOperator::mass).sum::<f64>()
    }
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
                (*factor, block.core) = (q, block.core.along(axis, r.view()));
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
