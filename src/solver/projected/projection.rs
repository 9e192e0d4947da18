//! The operator projected on fixed bases, as products with small matrices.
//!
//! A step has two halves. Each block *publishes* its traces and its patch's window, and then
//! *gathers* K w from its own core and what its neighbours have published. Everything is kept twice,
//! for even and odd steps, so that one pass can gather from one set and publish to the other.

use std::ops::Range;
use std::sync::Arc;

use super::bases::{is_constant, split_damping};
use super::bundle::{Bundle, project};
use super::guards::{self, Guards};
use crate::Result;
use crate::backend::{Backend, Band, Op, Scalar, Sum};
use crate::discretise::{BlockOperator, Flux, Link, Operator, Term};
use crate::linalg::{Matrix, dot};
use crate::parallel;
use crate::solver::period::VELOCITY;
use crate::solver::pointwise::patch_force;
use crate::tensor::{Block, Chain, Map, Mode, Slab, only};

pub(super) struct Projection<'a> {
    pub backend: &'a dyn Backend,
    pub operator: &'a Operator,
    pub parts: Vec<Part>,
}

/// One block's projected matrices and its arrays.
pub(super) struct Part {
    pub shape: [usize; 3],
    pub is_dense: bool,
    /// The layered part, less what is diagonal and left to the caller, and the further terms.
    layered: Bundle,
    further: Bundle,
    /// The damping that acts on the velocity.
    sponges: Bundle,
    /// By flux, what takes the source's trace to this block's lift.
    fluxes: Vec<Bundle>,
    /// The diagonals that are left to the caller.
    folded: [Vec<f64>; 3],
    /// The diagonals of all three.
    diagonal: [Vec<f64>; 3],
    damping: [Vec<f64>; 3],
    rims: [Option<Rim>; 3],
    /// By link, its place in its rim and the change from the neighbour's bases on the other axes.
    links: Vec<(usize, [Option<Map>; 3])>,
    /// From the core to the patch's window, and back.
    window: [[Option<Map>; 3]; 2],
    pub w: [Slab; 2],
    windows: Vec<Slab>,
}

/// The few combinations along an axis through which its ends act: those of the operator, then two
/// for each outflow face, then the guards. One thin product takes them all from the core, and one brings them back.
struct Rim {
    trace: Map,
    lift: Map,
    /// The rows that stay in this block.
    own: Range<usize>,
    /// The rows of the guards, whose force follows their velocity.
    guards: Range<usize>,
    /// The rim's axis comes first, so that the long axes are the contiguous ones.
    traces: [Slab; 2],
}

/// Splits a symmetric matrix into its diagonal and lift · trace, if it is diagonal but for its last
/// one or two rows and columns. An aligned basis gives the stiffness that form at outflow faces.
fn border(matrix: &Matrix) -> Option<(Matrix, Matrix)> {
    let (n, size) = (matrix.rows, matrix.diagonal().into_iter().fold(0.0, f64::max));
    let inner = (1..n).find(|&i| (0..i).any(|j| matrix[(i, j)].abs() > 1e-13 * size)).unwrap_or(n);
    let width = n - inner;
    if width > 2 || n < 12 {
        return None;
    }
    // Row q of the first half is a border row left of the diagonal, and of the second its unit vector.
    let entry = |q: usize, j: usize| match inner + q % width {
        row if q >= width => f64::from(j == row),
        row if j < row => matrix[(row, j)],
        _ => 0.0,
    };
    Some((
        Matrix::from_fn(n, 2 * width, |i, q| entry((q + width) % (2 * width), i)),
        Matrix::from_fn(2 * width, n, entry),
    ))
}

fn by_axis<T>(mut entry: impl FnMut(usize) -> Result<T>) -> Result<[T; 3]> {
    Ok([entry(0)?, entry(1)?, entry(2)?])
}

fn refs(maps: &[Option<Map>; 3]) -> [Option<&Map>; 3] {
    maps.each_ref().map(Option::as_ref)
}

/// The entries by axis, with that of `axis` moved to the front.
fn axis_first<T>(axis: usize, mut entries: [T; 3]) -> [T; 3] {
    entries[..=axis].rotate_right(1);
    entries
}

/// The diagonal of basisᵀ · product.
fn diagonal(basis: &Matrix, product: &Matrix) -> Vec<f64> {
    let (basis, product) = (basis.transposed(), product.transposed());
    (0..basis.rows).map(|k| dot(basis.row(k), product.row(k))).collect()
}

/// The sums a[i] + b[j] + c[k], in row-major order.
fn outer_sum([a, b, c]: &[Vec<f64>; 3]) -> Vec<f64> {
    let mut sums = Vec::with_capacity(a.len() * b.len() * c.len());
    a.iter().for_each(|a| b.iter().for_each(|b| sums.extend(c.iter().map(|c| a + b + c))));
    sums
}

impl Part {
    fn new(
        backend: &dyn Backend,
        operator: &BlockOperator,
        own: &Block,
        blocks: &[Block],
        guards: Option<&Guards>,
    ) -> Result<Self> {
        let (shape, basis) = (own.core.shape, |axis: usize| own.factors[axis].as_ref());
        let is_dense = own.factors.iter().all(Option::is_none);
        let (mut is_folded, mut folded, mut diagonals) =
            ([false; 3], shape.map(|n| vec![0.0; n]), shape.map(|_| Vec::new()));
        let damping = [0, 1, 2].map(|axis| match basis(axis) {
            Some(_) => split_damping(operator, axis),
            None => (operator.damping[axis].clone(), None),
        });
        let mut borders = [None, None, None];
        let stiffness = by_axis(|axis| {
            let band = &operator.stiffness[axis];
            let Some(basis) = basis(axis) else {
                diagonals[axis] = (0..shape[axis]).map(|i| band.get(i, i)).collect();
                return Ok((!band.values.is_empty()).then(|| Map::Band(band.clone())));
            };
            let matrix = basis.gram(&operator.line(axis).times(basis));
            diagonals[axis] = matrix.diagonal();
            let (plain, weighted) = (is_constant(&damping[axis].0), axis < 2 && operator.weight.is_some());
            borders[axis] = if plain || weighted { None } else { border(&matrix) };
            if !plain && borders[axis].is_none() {
                Map::upload(backend, &matrix).map(Some)
            } else if weighted {
                Ok(Some(Map::Band(Arc::new(Band::diagonal(&diagonals[axis])))))
            } else {
                (is_folded[axis], folded[axis]) = (true, diagonals[axis].clone());
                Ok(None)
            }
        })?;
        diagonals[2].iter_mut().for_each(|entry| *entry *= operator.stiffening);
        let line = |term: &Term| term.matrices().next().map_or(2, |(axis, _)| axis);
        let (layered, further) = operator.terms.split_at(operator.layered);
        let within = |axis: usize, matrix: Option<&Arc<Band>>| match matrix {
            Some(matrix) if Arc::ptr_eq(matrix, &operator.stiffness[axis]) => Ok(stiffness[axis].clone()),
            _ => project(backend, basis(axis), matrix, basis(axis)),
        };
        let layered = Bundle::new(layered.iter().filter(|term| !is_folded[line(term)]), [0, 1, 2], within)?;
        let is_apart = |term: &&Term| operator.joins_line(term).is_none_or(|axis| basis(axis).is_none());
        let sponge = |axis: usize| {
            let mut term = Term::default();
            term.0[axis] = Some(Arc::new(Band::diagonal(damping[axis].1.as_ref()?)));
            Some(term)
        };
        let sponges = Bundle::new(&Vec::from_iter((0..3).filter_map(sponge)), [0, 1, 2], within)?;
        let further = Bundle::new(further.iter().filter(is_apart), [0, 1, 2], within)?;
        let flux = |flux: &Flux| {
            Bundle::new(&flux.across, axis_first(flux.axis, [0, 1, 2]), |axis, matrix| match axis {
                _ if axis == flux.axis => Ok(None),
                _ => project(backend, basis(axis), matrix, blocks[flux.source].factors[axis].as_ref()),
            })
        };
        let fluxes = operator.fluxes.iter().map(flux).collect::<Result<_>>()?;
        let damping = [0, 1, 2].map(|axis| match (basis(axis), &damping[axis].0) {
            (Some(_), damping) if is_constant(damping) => vec![damping[0]; shape[axis]],
            (Some(basis), damping) => diagonal(basis, &basis.weighted(damping)),
            (None, damping) => damping.clone(),
        });
        let pair =
            |shape: [usize; 3]| -> Result<[Slab; 2]> { Ok([Slab::new(backend, shape)?, Slab::new(backend, shape)?]) };
        let band = |weights: &Vec<f64>| Arc::new(Band::diagonal(weights));
        let rims = by_axis(|axis| {
            let (mut lift, mut trace) = (operator.lifts[axis].clone(), operator.traces[axis].clone());
            let count = lift.cols;
            if let Some(basis) = basis(axis) {
                (lift, trace) = (basis.gram(&lift), basis.gram(&trace));
            }
            if let Some((left, right)) = &borders[axis] {
                (lift, trace) = (lift.beside(left), trace.beside(&right.transposed()));
            }
            let bordered = lift.cols;
            if let Some((basis, guards)) = basis(axis).zip(guards.filter(|_| axis == 0)) {
                let guards = basis.gram(&guards.vectors);
                (lift, trace) = (lift.beside(&guards), trace.beside(&guards));
            }
            if lift.cols == 0 {
                return Ok(None);
            }
            let map = |matrix: &Matrix| match basis(axis) {
                Some(_) => Map::upload(backend, matrix),
                None => Ok(Map::Band(Arc::new(Band::from_matrix(matrix)))),
            };
            let traces =
                pair(axis_first(axis, [0, 1, 2].map(|other| if other == axis { lift.cols } else { shape[other] })))?;
            Ok(Some(Rim {
                trace: map(&trace.transposed())?,
                lift: map(&lift)?,
                own: count..bordered,
                guards: bordered..lift.cols,
                traces,
            }))
        })?;
        let coupling = |link: &Link| {
            let (across, theirs) = (link.across.as_ref().map(band), &blocks[link.neighbour].factors);
            let change = by_axis(|axis| match axis {
                _ if axis == link.axis => Ok(None),
                _ => project(backend, basis(axis), across.as_ref().filter(|_| axis == 2), theirs[axis].as_ref()),
            })?;
            Ok((
                2 * operator.links.iter().filter(|other| other.axis == link.axis && other.side < link.side).count(),
                change,
            ))
        };
        let (mut window, mut windows) = (Default::default(), Vec::new());
        if let Some(patch) = &operator.patch {
            let select = [0, 1, 2].map(|axis| {
                let (start, rows, n) = (patch.window.start[axis], patch.window.shape[axis], operator.shape[axis]);
                (rows < n).then(|| Arc::new(Band::selection(start, rows, n)))
            });
            let back = select.each_ref().map(|select| select.as_ref().map(|select| Arc::new(select.transposed())));
            window = [
                by_axis(|axis| project(backend, None, select[axis].as_ref(), basis(axis)))?,
                by_axis(|axis| project(backend, basis(axis), back[axis].as_ref(), None))?,
            ];
            windows = pair(patch.window.shape)?.into();
        }
        let links = operator.links.iter().map(coupling).collect::<Result<_>>()?;
        Ok(Self {
            shape,
            is_dense,
            layered,
            further,
            sponges,
            fluxes,
            folded,
            diagonal: diagonals,
            damping,
            rims,
            links,
            window,
            w: pair(shape)?,
            windows,
        })
    }

    fn rims(&self) -> impl Iterator<Item = (usize, &Rim)> {
        self.rims.iter().enumerate().filter_map(|(axis, rim)| Some((axis, rim.as_ref()?)))
    }

    /// Whether a step needs the core of the step before.
    pub fn looks_back(&self) -> bool {
        !self.windows.is_empty() || !self.sponges.is_empty() || self.rims().any(|(_, rim)| !rim.guards.is_empty())
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// By entry of the core, the part of K that [`Projection::gather`] leaves out.
    pub fn folded(&self) -> Vec<f64> {
        outer_sum(&self.folded)
    }

    /// By entry of the core, roughly the diagonal of K where that is largest.
    pub fn diagonal(&self) -> Vec<f64> {
        outer_sum(&self.diagonal)
    }

    /// By entry of the core, the damping that a step solves with.
    pub fn damping(&self) -> Vec<f64> {
        outer_sum(&self.damping)
    }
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
