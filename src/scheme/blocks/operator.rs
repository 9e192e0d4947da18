//! The operator of all blocks, and the order in which its parts are built.

use super::block::BlockOperator;
use super::context::Context;
use super::gather::gather;
use super::layers::{Layers, Sampler};
use super::line::Segment;
use super::relief::Relief;
use super::{drift, loads, patch, slopes};
use crate::backend::Band;
use crate::scheme::problem::Problem;
use crate::support::parallel;

pub(crate) struct Operator {
    pub blocks: Vec<BlockOperator>,
    /// The norm of the problem's load. The blocks' loads are divided by it, to suit f32.
    pub gain: f64,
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
        let segments = [0, 1, 2].map(|axis| {
            Vec::from_iter((0..problem.grid.axes[axis].blocks()).map(|place| Segment::new(problem, axis, place)))
        });
        let layers = parallel::map(blocks.clone(), |block, _| Layers::new(problem, block));
        let reliefs = parallel::map(blocks.clone(), |block, _| Relief::new(problem, &segments, block));
        let context = Context { problem, segments, layers, reliefs };
        let mut blocks: Vec<BlockOperator> = parallel::map(blocks, |block, _| context.block(block));
        let unscale: Vec<[Band; 3]> = blocks.iter().map(|block| block.unscale.clone()).collect();
        let products: Vec<[_; 2]> = parallel::map(0..blocks.len(), |block, _| {
            [slopes::products(&context, block, &unscale), drift::products(&context, block)]
        });
        gather(&problem.grid, &mut blocks, products.into_iter().flatten().flatten().collect());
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
