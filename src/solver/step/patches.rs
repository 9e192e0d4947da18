//! The patches of all blocks as one pass, whose matrices stay on the back end from step to step.

use super::terms::Real;
use crate::backend::{Backend, Parameters, Pass, Window};
use crate::error::Result;
use crate::scheme::blocks::BlockOperator;
use crate::solver::pointwise::{STEP_VELOCITY, patch_force};
use crate::tensor::{Chain, Mode, Slab, perform, record};

pub(super) struct Patches {
    /// By block, the box of its patch, with the field there now and a step before.
    boxes: Vec<Option<(Window, [Slab; 2])>>,
    forces: Vec<Option<Slab>>,
    pass: Pass,
}

impl Patches {
    pub fn new(backend: &dyn Backend, blocks: &[BlockOperator]) -> Result<Self> {
        let levels =
            |window: Window| Ok((window, [Slab::new(backend, window.shape)?, Slab::new(backend, window.shape)?]));
        let boxes = blocks.iter().map(|block| block.patch.as_ref().map(|patch| levels(patch.window)).transpose());
        let boxes = boxes.collect::<Result<Vec<_>>>()?;
        let level = |block: usize, back: usize| {
            boxes[block].as_ref().expect("a patch reads only blocks that have one").1[back].array.clone()
        };
        let (chains, forces) = record(backend, blocks.len(), |block, chain| {
            let force =
                |patch| patch_force(chain, block, patch, |other| level(other, 0), &level(block, 1), STEP_VELOCITY);
            blocks[block].patch.as_ref().map(force).transpose()
        })?;
        Ok(Self { pass: backend.prepare(chains)?, boxes, forces })
    }

    /// Finds the forces from the field now and a step before.
    pub fn apply(&self, backend: &dyn Backend, levels: [&Real; 2], parameters: Parameters) -> Result<()> {
        if self.boxes.iter().all(Option::is_none) {
            return Ok(());
        }
        perform(backend, self.boxes.len(), |block, chain| {
            for (window, slabs) in self.boxes[block].iter() {
                levels.iter().zip(slabs).for_each(|(level, slab)| chain.cut(&level[block].core, *window, slab));
            }
            Ok(())
        })?;
        backend.run(&[(&self.pass, parameters)])
    }

    /// Adds the force of a block's patch to that on all its nodes.
    pub fn add_force(&self, chain: &mut Chain, block: usize, force: &Slab) {
        if let Some(((window, _), pointwise)) = self.boxes[block].as_ref().zip(self.forces[block].as_ref()) {
            chain.transfer(window.shape, 1.0, pointwise.view(), force.view_from(*window), Mode::Add);
        }
    }
}
