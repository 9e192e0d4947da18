//! The operator projected on fixed bases, as products with small matrices.
//!
//! A step has two halves. Each block *publishes* its traces and its patch's window, and then
//! *gathers* K w from its own core and what its neighbours have published. Everything is kept twice,
//! for even and odd steps, so that one pass can gather from one set and publish to the other.

use super::guards::{self, Guards};
use super::part::{Part, axis_first};
use crate::backend::{Backend, Op, Scalar, Sum};
use crate::discretise::Operator;
use crate::solver::period::VELOCITY;
use crate::solver::pointwise::patch_force;
use crate::tensor::{Block, Chain, Map, Mode, Slab, only};
use crate::{Result, parallel};

pub(super) struct Projection<'a> {
    pub backend: &'a dyn Backend,
    pub operator: &'a Operator,
    pub parts: Vec<Part>,
}

fn refs(maps: &[Option<Map>; 3]) -> [Option<&Map>; 3] {
    maps.each_ref().map(Option::as_ref)
}

impl<'a> Projection<'a> {
    /// The bases of `blocks` must be [aligned](super::bases::align). `guards` may be empty.
    pub fn new(
        backend: &'a dyn Backend,
        operator: &'a Operator,
        blocks: &[Block],
        guards: &[Option<Guards>],
    ) -> Result<Self> {
        let parts: Result<_> = parallel::map(blocks, |index, own| {
            Part::new(backend, &operator.blocks[index], own, blocks, guards.get(index).and_then(Option::as_ref))
        });
        Ok(Self { backend, operator, parts: parts? })
    }

    /// Publishes `w[parity]`.
    pub fn publish(&self, chain: &mut Chain, block: usize, parity: usize) -> Result<()> {
        let part = &self.parts[block];
        for (axis, rim) in part.rims() {
            chain.through_into(
                &part.w[parity],
                only(axis, &rim.trace),
                1.0,
                rim.traces[parity].first_as(axis),
                Mode::Set,
            )?;
        }
        self.publish_window(chain, block, parity)
    }

    pub fn publish_window(&self, chain: &mut Chain, block: usize, parity: usize) -> Result<()> {
        let part = &self.parts[block];
        match &self.operator.blocks[block].patch {
            Some(patch) if part.is_dense => chain.cut(&part.w[parity], patch.window, &part.windows[parity]),
            Some(_) => {
                chain.through_into(&part.w[parity], refs(&part.window[0]), 1.0, &part.windows[parity], Mode::Set)?
            }
            None => {}
        }
        Ok(())
    }

    /// What a link's neighbour has published, with the link's axis first, and by axis the maps that
    /// take it to this block's bases.
    pub fn incoming(&self, block: usize, index: usize, parity: usize) -> (Slab, [Option<&Map>; 3]) {
        let link = &self.operator.blocks[block].links[index];
        let theirs = &self.parts[link.neighbour];
        let rim = theirs.rims[link.axis].as_ref().expect("an axis with a link has a rim");
        (rim.traces[parity].rows(theirs.links[link.back].0, 2), refs(&self.parts[block].links[index].1))
    }

    /// The patch's force on its window, if there is a patch.
    pub fn patch_force(&self, chain: &mut Chain, block: usize, parity: usize) -> Result<Option<Slab>> {
        let Some(patch) = &self.operator.blocks[block].patch else { return Ok(None) };
        let now = |other: usize| self.parts[other].windows[parity].array.clone();
        patch_force(chain, block, patch, now, &self.parts[block].windows[1 - parity].array).map(Some)
    }

    /// K times `w[parity]`, less its [folded](Part::folded) part, and with the damping that acts on the velocity. The
    /// guards act only in a time step, of length `dt`.
    pub fn gather(&self, chain: &mut Chain, block: usize, parity: usize, dt: Option<f64>, force: &Slab) -> Result<()> {
        let (part, mut mode) = (&self.parts[block], Mode::Set);
        part.layered.apply(chain, &part.w[parity], force, &mut mode)?;
        self.gather_rest(chain, block, parity, dt, force, mode)
    }

    /// As [`gather`](Self::gather), without the block's layered part.
    pub fn gather_rest(
        &self,
        chain: &mut Chain,
        block: usize,
        parity: usize,
        dt: Option<f64>,
        force: &Slab,
        mut mode: Mode,
    ) -> Result<()> {
        let (part, operator) = (&self.parts[block], &self.operator.blocks[block]);
        part.further.apply(chain, &part.w[parity], force, &mut mode)?;
        if !part.sponges.is_empty() {
            let velocity = chain.spare(part.shape)?;
            let terms = [0, 1].map(|back| (Scalar::Parameter(VELOCITY[back]), part.w[parity ^ back].array.clone()));
            chain.ops.push(Op::Sum(Sum { terms: terms.into(), out: velocity.array.clone(), add: false }));
            part.sponges.apply(chain, &velocity, force, &mut mode)?;
        }
        for (axis, rim) in part.rims() {
            let gathered = Slab::new(self.backend, rim.traces[parity].shape)?;
            let mut modes = vec![Mode::Set; rim.own.start];
            for (index, _) in operator.links.iter().enumerate().filter(|(_, link)| link.axis == axis) {
                let ((trace, maps), place) = (self.incoming(block, index, parity), part.links[index].0);
                chain.through_into(&trace, axis_first(axis, maps), 1.0, &gathered.rows(place, 2), Mode::Set)?;
                modes[place..place + 2].fill(Mode::Add);
            }
            for (flux, bundle) in operator.fluxes.iter().zip(&part.fluxes).filter(|(flux, _)| flux.axis == axis) {
                let theirs = self.parts[flux.source].rims[axis].as_ref().expect("the source of a flux has a rim");
                let (trace, out) = (theirs.traces[parity].rows(flux.from, 1), gathered.rows(flux.to, 1));
                bundle.apply(chain, &trace, &out, &mut modes[flux.to])?;
            }
            for row in (0..modes.len()).filter(|&row| modes[row] == Mode::Set) {
                chain.sum(&[], &gathered.rows(row, 1).array);
            }
            if !rim.own.is_empty() {
                let [from, to] = [&rim.traces[parity], &gathered].map(|slab| slab.rows(rim.own.start, rim.own.len()));
                chain.through_into(&from, [None; 3], 1.0, &to, Mode::Set)?;
            }
            if !rim.guards.is_empty() {
                let [now, before, out] = [&rim.traces[parity], &rim.traces[1 - parity], &gathered]
                    .map(|slab| slab.rows(rim.guards.start, rim.guards.len()).array);
                let terms = dt.map(|dt| [(guards::DAMPING / dt, &now), (-guards::DAMPING / dt, &before)]);
                chain.sum(terms.as_ref().map_or(&[], |terms| terms), &out);
            }
            chain.through_into(gathered.first_as(axis), only(axis, &rim.lift), 1.0, force, mode.take())?;
        }
        if let Some(pointwise) = self.patch_force(chain, block, parity)? {
            chain.through_into(&pointwise, refs(&part.window[1]), 1.0, force, mode.take())?;
        }
        if mode.take() == Mode::Set {
            chain.sum(&[], &force.array);
        }
        Ok(())
    }
}
