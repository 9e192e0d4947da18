//! The WaveHoltz iteration on the cores alone, with the bases fixed.
//!
//! The unknown is the correction δ to the current solution, and the load is that solution's
//! residual, so round-off on the device is relative to δ. Π is affine, Πδ = Π′δ + Π0, and so only the
//! first period needs the load.

use std::sync::Arc;

use super::projection::Projection;
use super::stability::mass_shift;
use crate::backend::{Array, Band, Dots, Ghost, LOAD, Leap, Op, Parameters, Pass, Scalar, Sum, Update, Window};
use crate::error::Result;
use crate::math::linalg::add_scaled;
use crate::scheme::field::Field;
use crate::settings::Precision;
use crate::solver::anderson::{Norms, Role, Shares, Space};
use crate::solver::monitor::Status;
use crate::solver::period::Period;
use crate::solver::pointwise::{STEP_VELOCITY, stencil};
use crate::solver::setup::Setup;
use crate::solver::stopping::{Errors, Judge};
use crate::solver::waveholtz::Waves;
use crate::support::parallel;
use crate::tensor::{Block, Chain, Core, Map, Mode, Slab, Total, norm, perform, record};

/// The entries to step between two looks for an interruption. They take the CPU some hundredths of a second.
const LISTEN_AFTER: usize = 1 << 24;

/// The real and imaginary cores of every block. `None` is zero.
pub(super) type Vector = Option<Arc<Vec<[Array; 2]>>>;

pub(super) struct Cores<'a> {
    setup: &'a Setup<'a>,
    projection: &'a Projection<'a>,
    /// The solution that is being corrected.
    base: &'a [Block],
    base_norm: f64,
    /// The norm of what the bases lacked when that was last measured.
    pub missing: f64,
    period: Period,
    /// Of each step of an iteration.
    parameters: Vec<Parameters>,
    states: Vec<State>,
    /// The residual until the first period, and Π0 after it.
    load: Vector,
    /// The passes of an unforced period: publish the start, then an even and an odd step.
    passes: Vec<Pass>,
    /// Every vector made so far. One that nothing else holds is used again.
    pool: Vec<Arc<Vec<[Array; 2]>>>,
}

struct State {
    /// The increment, unless the step finds it from the two levels of w.
    d: Option<Array>,
    filtered: [Array; 2],
    /// The weights of [`Update::Core`], or nothing for a dense block.
    weights: Option<Array>,
}

impl<'a> Cores<'a> {
    pub fn new(
        setup: &'a Setup,
        projection: &'a Projection,
        base: &'a [Block],
        loads: Vec<Core>,
        period: Period,
        cap: f64,
    ) -> Result<Self> {
        let backend = projection.backend;
        let states: Result<_> = parallel::map(&projection.parts, |_, part| {
            let len = part.len();
            let mut weights = None;
            if !part.is_dense {
                let mut values = vec![0.0; 3 * len];
                let diagonal = part.diagonal();
                let folded = part.folded();
                for (i, damping) in part.damping().into_iter().enumerate() {
                    // (M + βC) d′ = (M − βC) d − Δt² (K + D) w, with M = 1 + D
                    let shift = mass_shift(diagonal[i], cap);
                    let friction = period.beta * damping;
                    let push = period.dt2 / (1.0 + shift + friction);
                    (values[i], values[len + i]) = ((1.0 + shift - friction) / (1.0 + shift + friction), push);
                    values[2 * len + i] = push * (folded[i] + shift);
                }
                weights = Some(backend.upload(&values)?);
            }
            let d =
                (!part.is_dense || !backend.abilities().finds_increment).then(|| backend.allocate(len)).transpose()?;
            Ok(State { d, filtered: [backend.allocate(len)?, backend.allocate(len)?], weights })
        });
        let states = states?;
        let upload = |_, load: Core| Ok([backend.upload(load.parts()[0])?, backend.upload(load.parts()[1])?]);
        let load = Arc::new(parallel::map::<_, _, Result<Vec<_>>>(loads, upload)?);
        Ok(Self {
            setup,
            projection,
            base,
            base_norm: norm(base),
            missing: f64::INFINITY,
            period,
            parameters: (0..period.total()).map(|k| period.parameters(k)).collect(),
            states,
            load: Some(load.clone()),
            passes: Vec::new(),
            pool: vec![load],
        })
    }

    fn fresh(&mut self) -> Result<Arc<Vec<[Array; 2]>>> {
        if let Some(free) = self.pool.iter().find(|vector| Arc::strong_count(vector) == 1) {
            return Ok(free.clone());
        }
        let allocate = |len: usize| self.projection.backend.allocate(len);
        let vector = self.projection.parts.iter().map(|part| Ok([allocate(part.len())?, allocate(part.len())?]));
        self.pool.push(Arc::new(vector.collect::<Result<_>>()?));
        Ok(self.pool[self.pool.len() - 1].clone())
    }

    /// The neighbours' traces as a dense block's stencil takes them, and the faces to match.
    fn ghosts(&self, chain: &mut Chain, block: usize, parity: usize) -> Result<(Array, [[Option<Ghost>; 2]; 3])> {
        let operator = &self.projection.operator.blocks[block];
        let face = |axis: usize| [0, 1, 2].map(|other| if other == axis { 2 } else { operator.shape[other] });
        let ghosts = chain
            .backend
            .allocate(operator.links.iter().map(|link| face(link.axis).iter().product::<usize>()).sum())?;
        let mut faces = <[[Option<Ghost>; 2]; 3]>::default();
        let mut offset = 0;
        for link in &operator.links {
            let out = Slab { array: ghosts.slice(offset, face(link.axis).iter().product()), shape: face(link.axis) };
            let mut inflows = self.projection.inflows(block, link.axis, parity);
            let inflow = inflows.find(|inflow| inflow.source == link.neighbour).expect("a link has an inflow");
            let (_, mut maps) = inflow.bundle.terms().next().expect("a link has one term");
            maps[..=link.axis].rotate_left(1);
            let trace = inflow.trace.first_as(link.axis);
            match operator.weight.as_ref().filter(|_| link.axis < 2) {
                // The stencil weighs all that comes in sideways, which the link has done already.
                Some(weight) => {
                    let inverse: Vec<f64> = weight.iter().map(|weight| weight.recip()).collect();
                    let weighted = Slab::new(chain.backend, out.shape)?;
                    chain.through_into(trace, maps, 1.0, &weighted, Mode::Set)?;
                    chain.through_into(
                        &weighted,
                        [None, None, Some(&Map::Band(Arc::new(Band::diagonal(&inverse))))],
                        1.0,
                        &out,
                        Mode::Set,
                    )?;
                }
                None => chain.through_into(trace, maps, 1.0, &out, Mode::Set)?,
            }
            faces[link.axis][link.side] = Some(Ghost { lift: link.lift.clone(), offset });
            offset += out.array.len();
        }
        Ok((ghosts, faces))
    }

    /// One block's step from `w[parity]` to the other. `force` is its scratch array, if it needs one.
    fn step(
        &self,
        chain: &mut Chain,
        block: usize,
        parity: usize,
        force: Option<&Slab>,
        load: Option<&[Array; 2]>,
    ) -> Result<()> {
        let projection = self.projection;
        let part = &self.projection.parts[block];
        let state = &self.states[block];
        let add_load = |chain: &mut Chain, force: &Slab, add: bool| {
            let terms =
                load.into_iter().flatten().zip(LOAD).map(|(array, index)| (Scalar::Parameter(index), array.clone()));
            chain
                .ops
                .extend(load.is_some().then(|| Op::Sum(Sum { terms: terms.collect(), out: force.array.clone(), add })));
        };
        let operator = &projection.operator.blocks[block];
        let update = if let (Some(weights), Some(force)) = (&state.weights, force) {
            projection.gather(chain, block, parity, Some(self.period.dt2.sqrt()), force)?;
            add_load(chain, force, true);
            Update::Core { force: force.array.clone(), weights: weights.clone() }
        } else if let Some(force) = force.filter(|_| !operator.is_layered()) {
            projection.gather_rest(chain, block, parity, None, Total::new(force))?;
            add_load(chain, force, true);
            Update::Stencil {
                stencil: stencil(operator, &self.period, Default::default()),
                ghosts: chain.backend.allocate(0)?,
                force: Some((Window { start: [0; 3], shape: part.shape }, force.array.clone())),
            }
        } else {
            let (ghosts, faces) = self.ghosts(chain, block, parity)?;
            let mut local = operator.patch.as_ref().map(|patch| patch.window).zip(projection.patch_force(
                chain,
                block,
                parity,
                STEP_VELOCITY,
            )?);
            if let Some(force) = force {
                add_load(chain, force, false);
                local.iter().for_each(|(window, patch)| {
                    chain.transfer(window.shape, 1.0, patch.view(), force.view_from(*window), Mode::Add)
                });
                local = Some((Window { start: [0; 3], shape: part.shape }, force.clone()));
            }
            Update::Stencil {
                stencil: stencil(operator, &self.period, faces),
                ghosts,
                force: local.map(|(window, slab)| (window, slab.array)),
            }
        };
        let w = part.w[parity].array.clone();
        let next = part.w[1 - parity].array.clone();
        let d = state.d.as_ref().unwrap_or(&next).clone();
        chain.ops.push(Op::Leap(Box::new(Leap { w, d, next, filtered: state.filtered.clone(), update })));
        projection.publish(chain, block, 1 - parity)
    }

    fn record_passes(&self, load: Option<&[[Array; 2]]>) -> Result<Vec<Pass>> {
        let projection = self.projection;
        let backend = self.projection.backend;
        let count = self.states.len();
        let (start, forces) = record(backend, count, |block, chain| {
            projection.publish(chain, block, 0)?;
            let part = &projection.parts[block];
            if part.looks_back() {
                projection.publish(chain, block, 1)?;
            }
            let is_fused = part.is_dense && projection.operator.blocks[block].is_layered();
            (load.is_some() || !is_fused).then(|| Slab::new(backend, part.shape)).transpose()
        })?;
        let step = |parity: usize| {
            let step = |block: usize, chain: &mut Chain| {
                self.step(chain, block, parity, forces[block].as_ref(), load.map(|load| &load[block]))
            };
            backend.prepare(record(backend, count, step)?.0)
        };
        Ok(vec![backend.prepare(start)?, step(0)?, step(1)?])
    }

    /// out = Π′δ + `constant`, plus the response to whatever load the passes hold.
    fn run(
        &self,
        passes: &[Pass],
        delta: &Vector,
        constant: &Vector,
        out: &[[Array; 2]],
        interrupted: &mut dyn FnMut() -> bool,
    ) -> Result<bool> {
        let projection = self.projection;
        let backend = self.projection.backend;
        let period = &self.period;
        let (start, _) = record(backend, out.len(), |block, chain| {
            let w = &projection.parts[block].w;
            let state = &self.states[block];
            let parts = |weights: &[f64]| -> Vec<(f64, &Array)> {
                weights.iter().copied().zip(delta.iter().flat_map(|delta| &delta[block])).collect()
            };
            chain.sum(&parts(&[1.0]), &w[0].array);
            state.d.iter().for_each(|d| chain.sum(&parts(&period.first_increment()), d));
            if state.d.is_none() || projection.parts[block].looks_back() {
                chain.sum(&parts(&[period.theta.cos(), period.theta.sin()]), &w[1].array);
            }
            for (part, filtered) in state.filtered.iter().enumerate() {
                chain.sum(&Vec::from_iter(constant.iter().map(|constant| (1.0, &constant[block][part]))), filtered);
            }
            Ok(())
        })?;
        let (end, _) = record(backend, out.len(), |block, chain| {
            (0..2).for_each(|part| chain.sum(&[(1.0, &self.states[block].filtered[part])], &out[block][part]));
            Ok(())
        })?;
        let start = backend.prepare(start)?;
        let end = backend.prepare(end)?;
        let none = Parameters::default();
        let steps = (0..period.total()).map(|k| (&passes[1 + k % 2], self.parameters[k]));
        let all: Vec<(&Pass, Parameters)> =
            [(&start, none), (&passes[0], none)].into_iter().chain(steps).chain([(&end, none)]).collect();
        let entries: usize = projection.parts.iter().map(|part| part.len()).sum();
        for passes in all.chunks((LISTEN_AFTER / entries).max(8)) {
            if interrupted() {
                return Ok(false);
            }
            backend.run(passes)?;
        }
        Ok(true)
    }

    /// The base plus the correction.
    pub fn corrected(&self, delta: &Vector) -> Result<Vec<Block>> {
        let mut blocks: Vec<Block> = parallel::map(self.base, |_, block| block.clone());
        let Some(delta) = delta else { return Ok(blocks) };
        // Many small blocks share a readback, and a large one is never held twice for long.
        let batch = (1 << 22) / self.projection.parts.iter().map(|part| part.len()).max().unwrap_or(1).max(1) + 1;
        for (blocks, arrays) in blocks.chunks_mut(batch).zip(delta.chunks(batch)) {
            let parts = self.projection.backend.read(arrays.as_flattened())?;
            parallel::for_each(blocks.iter_mut().zip(parts.chunks(2)), |_, (block, parts)| {
                let halves = block.core.data.chunks_mut(parts[0].len().max(1));
                halves.zip(parts).for_each(|(to, from)| add_scaled(to, 1.0, from));
            });
        }
        Ok(blocks)
    }
}

impl Space for Cores<'_> {
    type Vector = Vector;

    fn precision(&self) -> Precision {
        self.projection.backend.precision()
    }

    fn combine(&mut self, terms: &[(f64, &Vector)], _: Role) -> Result<Vector> {
        let out = self.fresh()?;
        perform(self.projection.backend, out.len(), |block, chain| {
            for (part, out) in out[block].iter().enumerate() {
                chain.sum(
                    &Vec::from_iter(
                        terms.iter().filter_map(|&(weight, vector)| Some((weight, &vector.as_ref()?[block][part]))),
                    ),
                    out,
                );
            }
            Ok(())
        })?;
        Ok(Some(out))
    }

    fn inner(&self, products: &[(&Vector, Vec<&Vector>)]) -> Result<Vec<Shares>> {
        let count = products.iter().map(|(_, others)| others.len()).sum();
        crate::solver::anderson::gather_shares(
            self.projection.backend,
            self.states.len(),
            count,
            |chain, block, part, out| {
                let array =
                    |vector: &Vector| vector.as_ref().expect("only the first iterate is zero")[block][part].clone();
                let mut start = 0;
                for (vector, others) in products {
                    let out = out.slice(start, others.len());
                    start += others.len();
                    chain.ops.push(Op::Dots(Dots {
                        array: array(vector),
                        others: others.iter().map(|other| array(other)).collect(),
                        out,
                    }));
                }
                Ok(())
            },
        )
    }
}

impl Waves for Cores<'_> {
    fn filter(&mut self, delta: &Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Vector>> {
        let out = self.fresh()?;
        if delta.is_none() {
            let forced = self.record_passes(self.load.as_ref().map(|load| &load[..]))?;
            let finished = self.run(&forced, &None, &None, &out, interrupted)?;
            self.load = Some(out);
            return Ok(finished.then(|| self.load.clone()));
        }
        if self.passes.is_empty() {
            self.passes = self.record_passes(None)?;
        }
        Ok(self.run(&self.passes, delta, &self.load, &out, interrupted)?.then_some(Some(out)))
    }

    fn field(&self, delta: &Vector) -> Result<Field> {
        Ok(self.setup.field(self.corrected(delta)?))
    }

    fn status(&mut self, _: &Vector, norms: &Norms, judge: &Judge) -> Status {
        let norm = self.base_norm.hypot(norms.image);
        let single = self.precision() == Precision::F32;
        let arithmetic = if single { judge.correction_error(self.setup.largest_felt, norms.image) } else { 0.0 };
        Status {
            norm,
            hidden: Errors { bases: judge.basis_error(self.missing).min(norm), arithmetic, ..Errors::default() },
            time_steps: self.period.total(),
            ranks: self.base.iter().map(Block::ranks).collect(),
            truncation: vec![0.0; self.base.len()],
        }
    }
}
