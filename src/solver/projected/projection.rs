//! The operator projected on fixed bases, as products with small matrices.
//!
//! A step has two halves. Each block *publishes* its traces and its patch's window, and then
//! *gathers* K w from its own core and what its neighbours have published. Everything is kept twice,
//! for even and odd steps, so that one pass can gather from one set and publish to the other.

use std::ops::Range;

use super::bundle::Bundle;
use super::guards::{self, Guards};
use super::part::Part;
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Op, Pass, Scalar, Sum};
use crate::error::Result;
use crate::scheme::blocks::Operator;
use crate::solver::pointwise::{STEP_VELOCITY, patch_force};
use crate::support::parallel;
use crate::tensor::{Block, Chain, Core, Map, Mode, Slab, Total, only, record};

pub(super) struct Projection<'a> {
    pub backend: &'a dyn Backend,
    pub operator: &'a Operator,
    pub parts: Vec<Part>,
}

/// What enters a block through one of its faces.
pub(super) struct Inflow<'a> {
    pub source: usize,
    /// What the source has published, with the face's axis first.
    pub trace: Slab,
    /// What takes that to this block's bases, and the rows of the rim that it goes to.
    pub bundle: &'a Bundle,
    pub rows: Range<usize>,
}

fn refs(maps: &[Option<Map>; 3]) -> [Option<&Map>; 3] {
    maps.each_ref().map(Option::as_ref)
}

impl<'a> Projection<'a> {
    /// The projection in f64, on the CPU. The bases of `blocks` must be [aligned](super::bases::align). `guards` may be
    /// empty.
    pub fn new(operator: &'a Operator, blocks: &[Block], guards: &[Option<Guards>]) -> Result<Self> {
        let parts: Result<_> = parallel::map(blocks, |index, own| {
            Part::new(&operator.blocks[index], own, blocks, guards.get(index).and_then(Option::as_ref))
        });
        Ok(Self { backend: &Cpu, operator, parts: parts? })
    }

    /// A copy of the CPU's projection on another back end.
    pub fn on(&self, backend: &'a dyn Backend) -> Result<Self> {
        let parts: Result<_> = parallel::map(&self.parts, |_, part| part.on(backend));
        Ok(Self { backend, operator: self.operator, parts: parts? })
    }

    /// Puts the real parts of these cores in the even `w`, and the imaginary parts in the odd one.
    pub fn hold(&self, u: &[&Core]) {
        parallel::for_each(self.parts.iter().zip(u), |_, (part, core)| {
            part.w.iter().zip(core.parts()).for_each(|(w, values)| self.backend.write(&w.array, values));
        });
    }

    /// The pass that publishes both `w`.
    pub fn publishing(&self) -> Result<Pass> {
        let both = |block: usize, chain: &mut Chain| (0..2).try_for_each(|parity| self.publish(chain, block, parity));
        self.backend.prepare(record(self.backend, self.parts.len(), both)?.0)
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

    fn publish_window(&self, chain: &mut Chain, block: usize, parity: usize) -> Result<()> {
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

    /// What enters a block along an axis: through its links, and then through its fluxes.
    pub fn inflows(&self, block: usize, axis: usize, parity: usize) -> impl Iterator<Item = Inflow<'_>> {
        let operator = &self.operator.blocks[block];
        let part = &self.parts[block];
        let inflow = move |source: usize, [from, to, count]: [usize; 3], bundle| {
            let rim = self.parts[source].rims[axis].as_ref().expect("what flows out of a block has a rim there");
            Inflow { source, trace: rim.traces[parity].rows(from, count), bundle, rows: to..to + count }
        };
        let links = operator.links.iter().zip(&part.links).filter(move |(link, _)| link.axis == axis);
        let fluxes = operator.fluxes.iter().zip(&part.fluxes).filter(move |(flux, _)| flux.axis == axis);
        let links = links.map(move |(link, (bundle, place))| {
            inflow(link.neighbour, [self.parts[link.neighbour].links[link.back].1, *place, 2], bundle)
        });
        links.chain(fluxes.map(move |(flux, bundle)| inflow(flux.source, [flux.from, flux.to, 1], bundle)))
    }

    /// The patch's force on its window, if there is a patch. It damps the sum of `w[parity]` and the other with the
    /// weights of the `velocity`.
    pub fn patch_force(
        &self,
        chain: &mut Chain,
        block: usize,
        parity: usize,
        velocity: [Scalar; 2],
    ) -> Result<Option<Slab>> {
        let Some(patch) = &self.operator.blocks[block].patch else { return Ok(None) };
        let now = |other: usize| self.parts[other].windows[parity].array.clone();
        patch_force(chain, block, patch, now, &self.parts[block].windows[1 - parity].array, velocity).map(Some)
    }

    /// K times `w[parity]`, less its [folded](Part::folded) part, and with the damping that acts on the velocity. The
    /// guards act only in a time step, of length `dt`.
    pub fn gather(&self, chain: &mut Chain, block: usize, parity: usize, dt: Option<f64>, force: &Slab) -> Result<()> {
        let part = &self.parts[block];
        let mut total = Total::new(force);
        part.layered.apply(chain, &part.w[parity], &mut total, 0..part.shape[0])?;
        self.gather_rest(chain, block, parity, dt, total)
    }

    /// As [`gather`](Self::gather), without the block's layered part.
    pub fn gather_rest(
        &self,
        chain: &mut Chain,
        block: usize,
        parity: usize,
        dt: Option<f64>,
        mut force: Total,
    ) -> Result<()> {
        let part = &self.parts[block];
        part.further.apply(chain, &part.w[parity], &mut force, 0..part.shape[0])?;
        if !part.sponges.is_empty() {
            let velocity = chain.spare(part.shape)?;
            let terms = [0, 1].map(|back| (STEP_VELOCITY[back], part.w[parity ^ back].array.clone()));
            chain.ops.push(Op::Sum(Sum { terms: terms.into(), out: velocity.array.clone(), add: false }));
            part.sponges.apply(chain, &velocity, &mut force, 0..part.shape[0])?;
        }
        for (axis, rim) in part.rims() {
            let mut gathered = Total::new(&Slab::new(self.backend, rim.traces[parity].shape)?);
            for Inflow { trace, bundle, rows, .. } in self.inflows(block, axis, parity) {
                bundle.apply(chain, &trace, &mut gathered, rows)?;
            }
            let traced = |parity: usize, rows: &Range<usize>| rim.traces[parity].rows(rows.start, rows.len()).array;
            if !rim.own.is_empty() {
                let (out, _) = gathered.term_in(chain, rim.own.clone())?;
                chain.sum(&[(1.0, &traced(parity, &rim.own))], &out.array);
            }
            if let Some(dt) = dt.filter(|_| !rim.guards.is_empty()) {
                let (out, _) = gathered.term_in(chain, rim.guards.clone())?;
                let weight = guards::DAMPING / dt;
                let [now, before] = [parity, 1 - parity].map(|parity| traced(parity, &rim.guards));
                chain.sum(&[(weight, &now), (-weight, &before)], &out.array);
            }
            let gathered = gathered.finish(chain);
            let (out, mode) = force.term(chain)?;
            chain.through_into(gathered.first_as(axis), only(axis, &rim.lift), 1.0, &out, mode)?;
        }
        if let Some(pointwise) = self.patch_force(chain, block, parity, STEP_VELOCITY)? {
            let (out, mode) = force.term(chain)?;
            chain.through_into(&pointwise, refs(&part.window[1]), 1.0, &out, mode)?;
        }
        force.finish(chain);
        Ok(())
    }
}
