//! One block's operator projected on its bases, and its arrays.

use std::ops::Range;
use std::sync::Arc;

use super::bases::{is_constant, split_damping};
use super::bundle::{Bundle, project};
use super::guards::Guards;
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Band};
use crate::error::Result;
use crate::math::linalg::{Matrix, dot};
use crate::scheme::blocks::{BlockOperator, Flux, Link, Term};
use crate::tensor::{Block, Map, Slab};

/// One block's projected matrices and its arrays.
#[derive(Clone)]
pub(super) struct Part {
    pub shape: [usize; 3],
    pub is_dense: bool,
    /// The layered part, less what is diagonal and left to the caller, and the further terms.
    pub layered: Bundle,
    pub further: Bundle,
    /// The damping that acts on the velocity.
    pub sponges: Bundle,
    /// The diagonals that are left to the caller.
    folded: [Vec<f64>; 3],
    /// The diagonals of all three.
    diagonal: [Vec<f64>; 3],
    damping: [Vec<f64>; 3],
    pub rims: [Option<Rim>; 3],
    /// By flux, what takes the source's trace to this block's lift.
    pub fluxes: Vec<Bundle>,
    /// By link, the same, and its place in its rim.
    pub links: Vec<(Bundle, usize)>,
    /// From the core to the patch's window, and back.
    pub window: [[Option<Map>; 3]; 2],
    pub w: [Slab; 2],
    pub windows: Vec<Slab>,
}

/// The few combinations along an axis through which its ends act: those of the operator, then two
/// for each outflow face, then the guards. One thin product takes them all from the core, and one brings them back.
#[derive(Clone)]
pub(super) struct Rim {
    pub trace: Map,
    pub lift: Map,
    /// The rows that stay in this block.
    pub own: Range<usize>,
    /// The rows of the guards, whose force follows their velocity.
    pub guards: Range<usize>,
    /// The rim's axis comes first, so that the long axes are the contiguous ones.
    pub traces: [Slab; 2],
}

/// Splits a symmetric matrix into its diagonal and lift · trace, if it is diagonal but for its last
/// one or two rows and columns. An aligned basis gives the stiffness that form at outflow faces.
fn border(matrix: &Matrix) -> Option<(Matrix, Matrix)> {
    let n = matrix.rows;
    let size = matrix.diagonal().into_iter().fold(0.0, f64::max);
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

pub(super) fn by_axis<T>(mut entry: impl FnMut(usize) -> Result<T>) -> Result<[T; 3]> {
    Ok([entry(0)?, entry(1)?, entry(2)?])
}

/// The entries by axis, with that of `axis` moved to the front.
pub(super) fn axis_first<T>(axis: usize, mut entries: [T; 3]) -> [T; 3] {
    entries[..=axis].rotate_right(1);
    entries
}

/// The diagonal of basisᵀ · product.
fn diagonal(basis: &Matrix, product: &Matrix) -> Vec<f64> {
    let basis = basis.transposed();
    let product = product.transposed();
    (0..basis.rows).map(|k| dot(basis.row(k), product.row(k))).collect()
}

/// The sums a[i] + b[j] + c[k], in row-major order.
fn outer_sum([a, b, c]: &[Vec<f64>; 3]) -> Vec<f64> {
    let mut sums = Vec::with_capacity(a.len() * b.len() * c.len());
    a.iter().for_each(|a| b.iter().for_each(|b| sums.extend(c.iter().map(|c| a + b + c))));
    sums
}

impl Part {
    /// Projects in f64, on the CPU.
    pub fn new(operator: &BlockOperator, own: &Block, blocks: &[Block], guards: Option<&Guards>) -> Result<Self> {
        let backend = &Cpu;
        let shape = own.core.shape;
        let basis = |axis: usize| own.factors[axis].as_ref();
        let is_dense = own.factors.iter().all(Option::is_none);
        let mut is_folded = [false; 3];
        let mut folded = shape.map(|n| vec![0.0; n]);
        let mut diagonals = shape.map(|_| Vec::new());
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
            let plain = is_constant(&damping[axis].0);
            let weighted = axis < 2 && operator.weight.is_some();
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
        let across = |terms: &[Term], face: usize, source: usize| {
            Bundle::new(terms, axis_first(face, [0, 1, 2]), |axis, matrix| match axis {
                _ if axis == face => Ok(None),
                _ => project(backend, basis(axis), matrix, blocks[source].factors[axis].as_ref()),
            })
        };
        let flux = |flux: &Flux| across(&flux.across, flux.axis, flux.source);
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
            let mut lift = operator.lifts[axis].clone();
            let mut trace = operator.traces[axis].clone();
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
            let before = operator.links.iter().filter(|other| other.axis == link.axis && other.side < link.side);
            let term = Term([None, None, link.across.as_ref().map(band)]);
            Ok((across(&[term], link.axis, link.neighbour)?, 2 * before.count()))
        };
        let mut window = Default::default();
        let mut windows = Vec::new();
        if let Some(patch) = &operator.patch {
            let back = patch.spreading(operator.shape);
            let select = back.each_ref().map(|back| back.as_ref().map(|back| Arc::new(back.transposed())));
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

    /// This part on another back end, in its precision.
    pub fn on(&self, backend: &dyn Backend) -> Result<Self> {
        let mut part = self.clone();
        let Self { layered, further, sponges, fluxes, links, rims, window, w, windows, .. } = &mut part;
        let bundles = [layered, further, sponges].into_iter().chain(fluxes).chain(links.iter_mut().map(|it| &mut it.0));
        let mut maps: Vec<&mut Map> =
            bundles.flat_map(Bundle::maps_mut).chain(window.iter_mut().flatten().flatten()).collect();
        let mut slabs: Vec<&mut Slab> = w.iter_mut().chain(windows).collect();
        for Rim { trace, lift, traces, .. } in rims.iter_mut().flatten() {
            maps.extend([trace, lift]);
            slabs.extend(traces);
        }
        for map in maps {
            if let Map::Dense { array, .. } = map {
                *array = backend.upload(&Cpu.read(std::slice::from_ref(array))?[0])?;
            }
        }
        slabs.into_iter().try_for_each(|slab| Slab::new(backend, slab.shape).map(|new| *slab = new))?;
        Ok(part)
    }

    pub fn rims(&self) -> impl Iterator<Item = (usize, &Rim)> {
        self.rims.iter().enumerate().filter_map(|(axis, rim)| Some((axis, rim.as_ref()?)))
    }

    /// Whether a step needs the core of the step before.
    pub fn looks_back(&self) -> bool {
        !self.windows.is_empty() || !self.sponges.is_empty() || self.rims().any(|(_, rim)| !rim.guards.is_empty())
    }

    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    /// By entry of the core, the part of K that [`gather`](super::projection::Projection::gather) leaves out.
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
