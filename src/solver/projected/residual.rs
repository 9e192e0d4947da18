//! The full system's residual in one block, with one axis at full length and its columns mixed.
//!
//! The even `w` of the projection holds the real part of the solution and the odd one its imaginary part. Terms that
//! lie within the basis of the long axis are left out. Arrays here have the long axis last, so that mixing adds up
//! whole lines.

use std::sync::Arc;

use super::bases::is_constant;
use super::bundle::project;
use super::mixer::{Mixer, Modes};
use super::part::{axis_first, by_axis};
use super::projection::{Inflow, Projection};
use crate::backend::{Array, Backend, Band, Op, Scalar, Sparse};
use crate::error::Result;
use crate::math::linalg::Matrix;
use crate::scheme::blocks::BlockOperator;
use crate::tensor::{Block, Chain, Map, Mode, Portion, Slab, Total, only};

type Maps = [Option<Map>; 3];

/// By axis, a block's basis on the back end, as r × 1 × n.
pub(super) struct Bases([Option<Slab>; 3]);

fn columns(backend: &dyn Backend, matrix: &Matrix) -> Result<Slab> {
    Ok(Slab { array: backend.upload(&matrix.transposed().data)?, shape: [matrix.cols, 1, matrix.rows] })
}

impl Bases {
    pub fn upload(backend: &dyn Backend, block: &Block) -> Result<Self> {
        let [x, y, z] = block.factors.each_ref().map(|basis| basis.as_ref().map(|it| columns(backend, it)).transpose());
        Ok(Self([x?, y?, z?]))
    }
}

/// The entries by axis, with that of `axis` moved to the end.
fn axis_last<T>(axis: usize, mut entries: [T; 3]) -> [T; 3] {
    entries[axis..].rotate_left(1);
    entries
}

/// A field that is given, or found on the patch: by axis, the maps from its core to the modes and to the nodes.
struct Given {
    /// `None` for the patch's force.
    core: Option<[Slab; 2]>,
    to_modes: Maps,
    to_nodes: Maps,
}

pub(super) struct Residual<'a> {
    projection: &'a Projection<'a>,
    bases: &'a [Bases],
    pub block: usize,
    pub modes: [Modes; 3],
    turns: Maps,
    /// By axis, the vectors through which its faces act, at the nodes and in the modes.
    lifts: [Option<(Slab, Map)>; 3],
    given: Vec<Given>,
    /// Room for both parts of the core, and for one part with any axis at full length.
    cores: [Array; 2],
    long: Array,
}

/// A slab at the start of some room.
fn within(room: &Array, shape: [usize; 3]) -> Slab {
    Slab { array: room.slice(0, shape.iter().product()), shape }
}

/// Multiplies vectors by i, whose real parts come first and then their imaginary parts.
fn times_i(chain: &mut Chain, vectors: &Slab) -> Result<Slab> {
    let out = Slab::new(chain.backend, vectors.shape)?;
    let half = vectors.shape[0] / 2;
    chain.sum(&[(-1.0, &vectors.rows(half, half).array)], &out.rows(0, half).array);
    chain.sum(&[(1.0, &vectors.rows(0, half).array)], &out.rows(half, half).array);
    Ok(out)
}

/// Mixes the complex array whose real and imaginary part `part` records in turn.
fn mix(chain: &mut Chain, mixer: &Mixer, mut part: impl FnMut(&mut Chain, usize) -> Result<Slab>) -> Result<Slab> {
    let add = |chain: &mut Chain, input: Slab, out: &Slab| {
        let matrix = mixer.matrix.clone();
        let lines = input.shape[2];
        let out = out.array.clone();
        chain.ops.push(Op::Sparse(Sparse { matrix, scale: Scalar::Fixed(1.0), lines, input: input.array, out }));
    };
    let imaginary = part(chain, 1)?;
    let turned = Slab::new(chain.backend, [2 * mixer.shifts.len(), 1, imaginary.shape[2]])?;
    chain.sum(&[], &turned.array);
    add(chain, imaginary, &turned);
    let mixed = times_i(chain, &turned)?;
    let real = part(chain, 0)?;
    add(chain, real, &mixed);
    Ok(mixed)
}

impl<'a> Residual<'a> {
    pub fn new(projection: &'a Projection, bases: &'a [Bases], block: usize, own: &Block) -> Result<Self> {
        let backend = projection.backend;
        let operator = &projection.operator.blocks[block];
        let shape = own.core.shape;
        let modes = [0, 1, 2].map(|axis| Modes::new(operator, axis, own.factors[axis].as_ref()));
        let turns = by_axis(|axis| modes[axis].turn.as_ref().map(|turn| Map::upload(backend, turn)).transpose())?;
        let lifts = by_axis(|axis| {
            let lifts = &operator.lifts[axis];
            let modes = &modes[axis].vectors;
            (lifts.cols > 0)
                .then(|| Ok((columns(backend, lifts)?, Map::upload(backend, &modes.gram(lifts))?)))
                .transpose()
        })?;
        let field = |core, matrices: [Option<Arc<Band>>; 3], factors: &[Option<Matrix>; 3]| {
            let map = |axis: usize, test| project(backend, test, matrices[axis].as_ref(), factors[axis].as_ref());
            let to_modes = by_axis(|axis| map(axis, Some(&modes[axis].vectors)))?;
            Ok(Given { core, to_modes, to_nodes: by_axis(|axis| map(axis, None))? })
        };
        let loads = operator.loads.iter().map(|Block { core, factors }| {
            let [re, im] = core.parts().map(|part| backend.upload(part).map(|array| Slab { array, shape: core.shape }));
            field(Some([re?, im?]), Default::default(), factors)
        });
        let patch =
            operator.patch.iter().map(|patch| field(None, patch.spreading(operator.shape), &Default::default()));
        let given = loads.chain(patch).collect::<Result<_>>()?;
        let long = |axis: usize| own.factors[axis].as_ref().map_or(0, |it| own.core.len() / shape[axis] * it.rows);
        let cores = [backend.allocate(own.core.len())?, backend.allocate(own.core.len())?];
        let long = backend.allocate((0..3).map(long).max().unwrap_or(0))?;
        Ok(Self { projection, bases, block, modes, turns, lifts, given, cores, long })
    }

    pub fn operator(&self) -> &BlockOperator {
        &self.projection.operator.blocks[self.block]
    }

    pub fn basis(&self, axis: usize) -> &Slab {
        self.bases[self.block].0[axis].as_ref().expect("only an axis with a basis is enriched")
    }

    /// The real parts of the mixed columns along `axis`, and then their imaginary parts, as 2m × 1 × n.
    pub fn mixed(&self, chain: &mut Chain, axis: usize, mixer: &Mixer) -> Result<Slab> {
        let out = mix(chain, mixer, |chain, part| self.at_length(chain, axis, part))?;
        self.add_own(chain, axis, mixer, &out)?;
        // The faces across the long axis act through a few vectors, which need not be expanded before they are mixed.
        if let Some((lifts, _)) = &self.lifts[axis] {
            let mixed = mix(chain, mixer, |chain, part| {
                let rows = self.inflow(chain, axis, axis, part)?;
                self.turned(chain, axis, &rows)
            })?;
            chain.through_into(&mixed, only(2, &lifts.expansion()), 1.0, &out, Mode::Add)?;
        }
        Ok(out)
    }

    /// Takes the first two axes of an array from the bases to the modes.
    fn turned(&self, chain: &mut Chain, long: usize, input: &Slab) -> Result<Slab> {
        let [first, second, _] = axis_last(long, self.turns.each_ref().map(Option::as_ref));
        if first.is_none() && second.is_none() {
            return Ok(input.clone());
        }
        let out = match input.array.len() <= self.long.len() {
            true => within(&self.long, input.shape),
            false => Slab::new(chain.backend, input.shape)?,
        };
        chain.through_into(input, [first, second, None], 1.0, &out, Mode::Set).map(|()| out)
    }

    /// Adds the block's own terms. Each is mixed at the size of the core, and then expanded by its matrix times the basis.
    fn add_own(&self, chain: &mut Chain, axis: usize, mixer: &Mixer, out: &Slab) -> Result<()> {
        let operator = self.operator();
        let part = &self.projection.parts[self.block];
        let cores = self.cores.each_ref().map(|room| within(room, axis_last(axis, part.shape)));
        for (w, core) in part.w.iter().zip(&cores) {
            chain.through_into(Portion::from(w).with_last(axis), [None; 3], 1.0, core, Mode::Set)?;
        }
        let add = |chain: &mut Chain, mixed: &Slab, matrix: Arc<Band>| {
            let image = chain.along(self.basis(axis), 2, &Map::Band(matrix))?;
            chain.through_into(mixed, only(2, &image.expansion()), 1.0, out, Mode::Add)
        };
        let plain = mix(chain, mixer, |chain, part| self.turned(chain, axis, &cores[part]))?;
        let alone =
            operator.terms.iter().filter(|term| term.matrices().count() == 1).filter_map(|term| term.0[axis].clone());
        if let Some(line) = alone.reduce(|line, matrix| Arc::new(line.plus(1.0, &matrix))) {
            add(chain, &plain, line)?;
        }
        if !is_constant(&operator.damping[axis]) {
            let damped = times_i(chain, &plain)?;
            add(chain, &damped, Arc::new(Band::diagonal(&operator.damping[axis])))?;
        }
        for (term, maps) in part.layered.terms().chain(part.further.terms()) {
            let Some(matrix) = term.0[axis].clone().filter(|_| term.matrices().count() > 1) else { continue };
            let [first, second, _] = axis_last(axis, maps);
            let mixed = mix(chain, mixer, |chain, part| {
                let product = chain.spare(cores[part].shape)?;
                chain.through_into(&cores[part], [first, second, None], 1.0, &product, Mode::Set)?;
                self.turned(chain, axis, &product)
            })?;
            add(chain, &mixed, matrix)?;
        }
        Ok(())
    }

    /// What enters through the faces across axis `face`, by lift and in the block's bases. Another axis that is `long`
    /// keeps its nodes.
    fn inflow(&self, chain: &mut Chain, face: usize, long: usize, part: usize) -> Result<Slab> {
        let operator = self.operator();
        let mut shape = self.projection.parts[self.block].shape;
        shape[long] = operator.shape[long];
        shape[face] = operator.lifts[face].cols;
        let mut total = Total::new(&Slab::new(chain.backend, axis_first(face, shape))?);
        let place = if long < face { long + 1 } else { long };
        for Inflow { source, trace, bundle, rows } in self.projection.inflows(self.block, face, part) {
            if long == face {
                bundle.apply(chain, &trace, &mut total, rows)?;
                continue;
            }
            let expansion = self.bases[source].0[long].as_ref().map(Slab::expansion);
            let trace = expansion.map_or(Ok(trace.clone()), |expansion| chain.along(&trace, place, &expansion))?;
            for (term, mut maps) in bundle.terms() {
                let matrix = term.0[long].clone().map(Map::Band);
                let (out, mode) = total.term_in(chain, rows.clone())?;
                maps[place] = matrix.as_ref();
                chain.through_into(&trace, maps, 1.0, &out, mode)?;
            }
        }
        let rows = total.finish(chain);
        let out = Slab::new(chain.backend, axis_last(long, shape))?;
        chain.through_into(rows.first_as(face).with_last(long), [None; 3], 1.0, &out, Mode::Set).map(|()| out)
    }

    /// What the other faces, the sources and the patch bring in, with the long axis at its nodes.
    fn at_length(&self, chain: &mut Chain, axis: usize, part: usize) -> Result<Slab> {
        let mut shape = self.projection.parts[self.block].shape;
        shape[axis] = self.operator().shape[axis];
        let mut total = Total::new(&within(&self.long, axis_last(axis, shape)));
        let mut add = |chain: &mut Chain, input: Portion, maps: [Option<&Map>; 3]| {
            let (out, mode) = total.term(chain)?;
            chain.through_into(input, axis_last(axis, maps), 1.0, &out, mode)
        };
        for (face, lifts) in self.lifts.iter().enumerate().filter(|&(face, _)| face != axis) {
            let Some((_, lifts)) = lifts else { continue };
            let mut maps = self.turns.each_ref().map(Option::as_ref);
            (maps[face], maps[axis]) = (Some(lifts), None);
            let rows = self.inflow(chain, face, axis, part)?;
            add(chain, Portion::from(&rows), maps)?;
        }
        // The damping of each part is that of the other.
        let velocity = [0.0, [-1.0, 1.0][part]].map(Scalar::Fixed);
        for Given { core, to_modes, to_nodes } in &self.given {
            let core = match core {
                Some(core) => Some(core[part].clone()),
                None => self.projection.patch_force(chain, self.block, part, velocity)?,
            };
            let mut maps = to_modes.each_ref().map(Option::as_ref);
            maps[axis] = to_nodes[axis].as_ref();
            core.iter().try_for_each(|core| add(chain, Portion::from(core).with_last(axis), maps))?;
        }
        Ok(total.finish(chain))
    }
}
