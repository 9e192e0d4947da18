//! Sums of compressed blocks, truncated to a tolerance, for all blocks at once.
//!
//! One routine serves every format. It stacks the factors of each compressed axis and
//! orthonormalises them, adds the cores in the new bases, takes the leading singular vectors of
//! each unfolding, and rotates. For a matrix that is the truncated SVD of a sum, and for a tensor
//! train it is what the literature calls TT rounding. Only the small matrices for the SVDs leave the device.

use super::chain::{Chain, Map, Mode, Slab, perform};
use super::core::split;
use super::device::Tensor;
use super::narrow::{self, narrow, unfolding};
use crate::backend::{Array, Backend, Op, Product, Qr, Strided};
use crate::error::Result;
use crate::math::linalg::{GRAM_FLOOR, Matrix, Singular, dot, product};
use crate::settings::Precision;

/// Below this share of a block's norm, the singular values in f32 are round-off.
pub(crate) const F32_FLOOR: f64 = 5e-7;
/// The same in f64.
const F64_FLOOR: f64 = 1e-15;

/// Narrowing may take this share of a sum's tolerance. If it drops more, the whole sum is fetched after all.
const NARROWED: f64 = 0.7;

/// One block's sum.
pub(crate) struct Terms {
    pub terms: Vec<(f64, Tensor)>,
    pub shape: [usize; 3],
    /// The axes that the result compresses.
    pub compressed: [bool; 3],
    /// The largest Frobenius error of the result.
    pub tolerance: f64,
}

/// What was sent to the host to truncate an axis by.
#[derive(Clone, Copy, PartialEq)]
enum Summary {
    /// The core itself, which is a matrix.
    Core,
    Gram,
    Triangle,
}

/// A sum on its way to being truncated.
#[derive(Clone)]
struct Job {
    tensor: Tensor,
    /// The axes that are still to be truncated, the next one last.
    axes: Vec<usize>,
    /// For each axis, or for both axes of a matrix.
    tolerance: f64,
    waiting: Option<(Summary, Array)>,
    /// If the tensor has just been narrowed: the squares that were dropped, and the sum and its tolerance before.
    narrowed: Option<(Array, Tensor, f64)>,
}

/// Evaluates `count` sums, each of which `terms` records.
pub(crate) fn truncated_sums(
    backend: &dyn Backend,
    count: usize,
    terms: impl Fn(usize, &mut Chain) -> Result<Terms> + Sync,
) -> Result<Vec<Tensor>> {
    let mut jobs = perform(backend, count, |index, chain| {
        let terms = terms(index, chain)?;
        Job::start(chain, terms)
    })?;
    while jobs.iter().any(|job| job.waiting.is_some()) {
        let empty = backend.allocate(0)?;
        let wanted = |job: &Job| {
            let arrays = [job.waiting.as_ref().map(|it| &it.1), job.narrowed.as_ref().map(|it| &it.0)];
            arrays.map(|array| array.unwrap_or(&empty).clone())
        };
        let values = backend.read(&Vec::from_iter(jobs.iter().flat_map(wanted)))?;
        jobs = perform(backend, count, |index, chain| {
            jobs[index].clone().advance(chain, &values[2 * index], values[2 * index + 1].iter().sum())
        })?;
    }
    Ok(jobs.into_iter().map(|job| job.tensor).collect())
}

/// An orthonormal basis of the terms' factors along an axis, and each term's factor in that basis.
/// There is no basis if the factors have `limit` columns or more.
fn common_basis(
    chain: &mut Chain,
    terms: &[(f64, Tensor)],
    axis: usize,
    [n, limit]: [usize; 2],
) -> Result<Option<(Array, Vec<Map>)>> {
    let mut distinct = Vec::<(&Array, usize)>::new();
    let mut spans = Vec::new();
    let mut cols = 0;
    for (_, term) in terms {
        let Some(factor) = &term.factors[axis] else { return Ok(None) };
        let known = distinct.iter().find(|(other, _)| other.address() == factor.address()).map(|&(_, start)| start);
        spans.push((known.unwrap_or(cols), term.core.shape[axis]));
        if known.is_none() {
            distinct.push((factor, cols));
            cols += term.core.shape[axis];
        }
    }
    if cols >= limit {
        return Ok(None);
    }
    let matrix = chain.backend.allocate(n * cols)?;
    let q = chain.backend.allocate(n * cols)?;
    let r = chain.backend.allocate(cols * cols)?;
    for (factor, start) in distinct {
        chain.sum(&[(1.0, factor)], &matrix.slice(start * n, factor.len()));
    }
    chain.ops.push(Op::Qr(Qr { rows: n, cols, matrix, q: Some(q.clone()), r: r.clone() }));
    // R is triangular, so a factor needs no basis vector beyond its own place in the stack.
    let map = |&(start, width): &(usize, usize)| Map::Dense {
        array: r.from(start * cols),
        rows: start + width,
        strides: [1, cols],
    };
    Ok(Some((q, spans.iter().map(map).collect())))
}

impl Job {
    fn start(chain: &mut Chain, Terms { mut terms, shape, compressed, tolerance }: Terms) -> Result<Self> {
        terms.retain(|(weight, term)| *weight != 0.0 && !term.is_zero());
        let axes: Vec<usize> = (0..3).rev().filter(|&axis| compressed[axis]).collect();
        if terms.is_empty() && !axes.is_empty() {
            return Self::zero(chain);
        }
        // A stack as wide as its axis saves nothing. For a matrix that need not cross a bus, one of half
        // that width already costs more to orthonormalise than it saves.
        let remote = chain.backend.abilities().remote;
        let halved = shape[1] == 1 && !remote;
        let mut factors = [None, None, None];
        let mut sizes = shape;
        let mut maps = Vec::new();
        for axis in 0..3 {
            let limit = if halved { shape[axis].div_ceil(2) } else { shape[axis] };
            let basis = if compressed[axis] { common_basis(chain, &terms, axis, [shape[axis], limit])? } else { None };
            maps.push(match basis {
                Some((basis, maps)) => {
                    sizes[axis] = basis.len() / shape[axis];
                    factors[axis] = Some(basis);
                    maps.into_iter().map(Some).collect()
                }
                None => terms.iter().map(|(_, term)| term.expansion(axis)).collect::<Vec<Option<Map>>>(),
            });
        }
        let core = Slab::new(chain.backend, sizes)?;
        chain.sum(&[], &core.array);
        for (index, (weight, term)) in terms.iter().enumerate() {
            chain.through_into(
                &term.core,
                [0, 1, 2].map(|axis| maps[axis][index].as_ref()),
                *weight,
                &core,
                Mode::Add,
            )?;
        }
        let whole = Tensor { core, factors };
        let widths =
            axes.iter().filter(|_| remote).filter_map(|&axis| Some((axis, narrow::width(&terms, &whole, axis)?)));
        let widths: Vec<(usize, usize)> = widths.collect();
        if widths.is_empty() {
            return Self::first(chain, whole, axes, tolerance);
        }
        let mut tensor = whole.clone();
        let dropped = chain.backend.allocate(widths.len())?;
        for (place, (axis, width)) in widths.into_iter().enumerate() {
            narrow(chain, &mut tensor, axis, width, dropped.slice(place, 1))?;
        }
        Ok(Self { narrowed: Some((dropped, whole, tolerance)), ..Self::first(chain, tensor, axes, tolerance)? })
    }

    /// Asks for the first summary.
    fn first(chain: &mut Chain, tensor: Tensor, axes: Vec<usize>, tolerance: f64) -> Result<Self> {
        if axes == [2, 0] && tensor.core.shape[1] == 1 {
            let waiting = Some((Summary::Core, tensor.core.array.clone()));
            return Ok(Self { waiting, tensor, axes, tolerance, narrowed: None });
        }
        let tolerance = tolerance / (axes.len() as f64).sqrt();
        Self { tensor, tolerance, axes, waiting: None, narrowed: None }.summarise(chain, true)
    }

    fn zero(chain: &Chain) -> Result<Self> {
        Ok(Self {
            tensor: Tensor::zero(chain.backend)?,
            axes: Vec::new(),
            tolerance: 0.0,
            waiting: None,
            narrowed: None,
        })
    }

    /// Reduces the next axis's unfolding to a square matrix. In f64 the Gram matrix is tried first,
    /// as it costs a fraction of the triangular factor and usually resolves the tolerance.
    fn summarise(mut self, chain: &mut Chain, try_gram: bool) -> Result<Self> {
        let Some(&axis) = self.axes.last() else { return Ok(Self { waiting: None, ..self }) };
        let core = &self.tensor.core;
        let gram = try_gram && chain.backend.precision() == Precision::F64;
        let [before, n, after] = split(core.shape, axis);
        let long = before * after;
        let (unfolding, [down, across]) = if gram && (before == 1 || after == 1) {
            (core.array.clone(), [after, if after == 1 { n } else { 1 }])
        } else {
            (unfolding(chain, core, axis)?.array, [long, 1])
        };
        let small = chain.backend.allocate(n * if gram { n } else { n.min(long) })?;
        chain.ops.push(if gram {
            let [left, right] =
                [[0, down, across], [0, across, down]].map(|strides| Strided { array: unfolding.clone(), strides });
            let out = Strided { array: small.clone(), strides: [0, n, 1] };
            Op::Product(Product { batch: 1, rows: n, inner: long, cols: n, left, right, out, scale: 1.0, add: false })
        } else {
            Op::Qr(Qr { rows: long, cols: n, matrix: unfolding, q: None, r: small.clone() })
        });
        self.waiting = Some((if gram { Summary::Gram } else { Summary::Triangle }, small));
        Ok(self)
    }

    fn advance(mut self, chain: &mut Chain, values: &[f64], dropped: f64) -> Result<Self> {
        let (Some((summary, _)), Some(&axis)) = (self.waiting.take(), self.axes.last()) else { return Ok(self) };
        let rows = self.tensor.core.shape[axis];
        let small = faer::MatRef::from_row_major_slice(values, rows, values.len() / rows);
        let norm =
            if summary == Summary::Gram { small.diagonal().column_vector().sum() } else { dot(values, values) }.sqrt();
        if !norm.is_finite() {
            // The run has diverged, and its residual will say so.
            return Ok(Self { axes: Vec::new(), narrowed: None, ..self });
        }
        let floor = norm * if chain.backend.precision() == Precision::F32 { F32_FLOOR } else { F64_FLOOR };
        if let Some((_, whole, tolerance)) = self.narrowed.take() {
            let share = (dropped - floor * floor).max(0.0) / tolerance.max(floor).max(f64::MIN_POSITIVE.sqrt()).powi(2);
            if share > NARROWED * NARROWED {
                return Self::first(chain, whole, self.axes, tolerance);
            }
            self.tolerance *= (1.0 - share).sqrt();
        }
        if summary == Summary::Gram && self.tolerance < GRAM_FLOOR * norm {
            return self.summarise(chain, false);
        }
        let tolerance = self.tolerance.max(floor);
        let singular = if summary == Summary::Gram {
            Singular::of_gram(small)
        } else {
            Singular::of(small, tolerance, usize::MAX)
        };
        let vectors = singular.leading(singular.rank(tolerance));
        if vectors.cols == 0 {
            return Self::zero(chain);
        }
        let rotation = self.rotate(chain, axis, &vectors.transposed())?;
        self.axes.pop();
        if summary != Summary::Core {
            self.tensor.core = chain.along(&self.tensor.core, axis, &rotation)?;
            return self.summarise(chain, summary == Summary::Gram);
        }
        // Uᵀ times the core is S Vᵀ.
        let mut right = product(vectors.view().transpose(), small);
        let mut diagonal = Matrix::zeros(vectors.cols, vectors.cols);
        for k in 0..vectors.cols {
            diagonal[(k, k)] = dot(right.row(k), right.row(k)).sqrt().max(f64::MIN_POSITIVE);
            right.row_mut(k).iter_mut().for_each(|entry| *entry /= diagonal[(k, k)]);
        }
        self.rotate(chain, 2, &right)?;
        self.tensor.core =
            Slab { array: chain.backend.upload(&diagonal.data)?, shape: [vectors.cols, 1, vectors.cols] };
        Ok(self)
    }

    /// Replaces an axis's basis by the combinations of it that `rows` lists. Returns their map.
    fn rotate(&mut self, chain: &mut Chain, axis: usize, rows: &Matrix) -> Result<Map> {
        let array = chain.backend.upload(&rows.data)?;
        let map = Map::Dense { array: array.clone(), rows: rows.rows, strides: [rows.cols, 1] };
        self.tensor.factors[axis] = Some(match self.tensor.columns(axis) {
            Some(columns) => chain.along(&columns, 0, &map)?.array,
            None => array,
        });
        Ok(map)
    }
}
