//! Records products along the axes of arrays that live on a back end.

use std::sync::Arc;

use super::core::cheapest_order;
use crate::backend::{Array, Backend, Band, Banded, Op, Product, Scalar, Strided, Sum, Transfer, Window};
use crate::error::Result;
use crate::math::linalg::Matrix;
use crate::support::parallel;

/// The rows of a random matrix start at most so far apart in one run of random numbers. No field is smooth over so
/// many entries, so they act as independent rows do.
const RANDOM_STRIDE: usize = 1024;

/// A real row-major array with three axes.
#[derive(Clone, Debug)]
pub(crate) struct Slab {
    pub array: Array,
    pub shape: [usize; 3],
}

impl Slab {
    pub fn new(backend: &dyn Backend, shape: [usize; 3]) -> Result<Self> {
        Ok(Self { array: backend.allocate(shape.iter().product())?, shape })
    }

    pub fn strides(&self) -> [usize; 3] {
        [self.shape[1] * self.shape[2], self.shape[2], 1]
    }

    pub fn view(&self) -> Strided {
        Strided { array: self.array.clone(), strides: self.strides() }
    }

    /// This slab with its first axis moved to place `axis`.
    pub fn first_as(&self, axis: usize) -> Portion {
        let mut shape = self.shape;
        let mut strides = self.strides();
        shape[..=axis].rotate_left(1);
        strides[..=axis].rotate_left(1);
        Portion { view: Strided { array: self.array.clone(), strides }, shape }
    }

    /// The `len` indices of the first axis from `start` on.
    pub fn rows(&self, start: usize, len: usize) -> Self {
        let [_, m, n] = self.shape;
        Self { array: self.array.slice(start * m * n, len * m * n), shape: [len, m, n] }
    }

    /// For r vectors of length n, held as r × 1 × n, the map that combines them.
    pub fn expansion(&self) -> Map {
        Map::column_major(self.array.clone(), self.shape[2])
    }

    /// The transpose of that map.
    pub fn restriction(&self) -> Map {
        Map::Dense { array: self.array.clone(), rows: self.shape[0], strides: [self.shape[2], 1] }
    }

    /// The view that begins at a window's first node.
    pub fn view_from(&self, window: Window) -> Strided {
        let offset = self.strides().iter().zip(window.start).map(|(stride, start)| stride * start).sum();
        Strided { array: self.array.from(offset), strides: self.strides() }
    }
}

/// A box within a [`Slab`].
#[derive(Clone, Debug)]
pub(crate) struct Portion {
    view: Strided,
    shape: [usize; 3],
}

impl Portion {
    /// This box with one axis moved to the end.
    pub fn with_last(mut self, axis: usize) -> Self {
        self.shape[axis..].rotate_left(1);
        self.view.strides[axis..].rotate_left(1);
        self
    }
}

impl From<&Slab> for Portion {
    fn from(slab: &Slab) -> Self {
        Self { view: slab.view(), shape: slab.shape }
    }
}

/// A matrix to apply along an axis.
#[derive(Clone, Debug)]
pub(crate) enum Map {
    Dense { array: Array, rows: usize, strides: [usize; 2] },
    Band(Arc<Band>),
}

impl Map {
    pub fn column_major(array: Array, rows: usize) -> Self {
        Self::Dense { array, rows, strides: [1, rows] }
    }

    pub fn upload(backend: &dyn Backend, matrix: &Matrix) -> Result<Self> {
        Ok(Self::column_major(backend.upload(&matrix.transposed().data)?, matrix.rows))
    }

    /// A matrix of independent random entries with a variance of 1, as far as a field can tell.
    pub fn random(backend: &dyn Backend, rows: usize, cols: usize) -> Result<Self> {
        let stride = cols.min(RANDOM_STRIDE);
        Ok(Self::Dense { array: backend.noise(rows * stride + cols)?, rows, strides: [stride, 1] })
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Dense { rows, .. } => *rows,
            Self::Band(band) => band.rows(),
        }
    }
}

/// What becomes of an output's old contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Set,
    Add,
}

/// One block's operations, in order.
pub(crate) struct Chain<'a> {
    pub backend: &'a dyn Backend,
    pub ops: Vec<Op>,
    /// Whether an array is used again once its value has been used up, and terms are added where their sum goes.
    /// Operations that could run side by side then have to take turns.
    pub reuses: bool,
    /// Arrays for values that are used up at once: two for a run of products, and one for the caller.
    scratch: [Option<Array>; 3],
}

impl<'a> Chain<'a> {
    pub fn new(backend: &'a dyn Backend) -> Self {
        Self { backend, ops: Vec::new(), reuses: !backend.abilities().side_by_side, scratch: Default::default() }
    }

    fn scratch(&mut self, slot: usize, shape: [usize; 3]) -> Result<Slab> {
        let len = shape.iter().product();
        match self.scratch[slot].as_ref().filter(|array| array.len() >= len && self.reuses) {
            Some(array) => Ok(Slab { array: array.slice(0, len), shape }),
            None => Ok(Slab { array: self.scratch[slot].insert(self.backend.allocate(len)?).clone(), shape }),
        }
    }

    /// An array whose contents last until the next call.
    pub fn spare(&mut self, shape: [usize; 3]) -> Result<Slab> {
        self.scratch(2, shape)
    }

    pub fn sum(&mut self, terms: &[(f64, &Array)], out: &Array) {
        let terms = terms.iter().map(|&(weight, array)| (Scalar::Fixed(weight), array.clone())).collect();
        self.ops.push(Op::Sum(Sum { terms, out: out.clone(), add: false }));
    }

    pub fn transfer(&mut self, shape: [usize; 3], scale: f64, input: Strided, out: Strided, mode: Mode) {
        self.ops.push(Op::Transfer(Transfer { shape, input, out, scale, add: mode == Mode::Add }));
    }

    /// The nodes of a window, as an array of their own.
    pub fn cut(&mut self, input: &Slab, window: Window, out: &Slab) {
        self.transfer(window.shape, 1.0, input.view_from(window), out.view(), Mode::Set);
    }

    pub fn along(&mut self, input: impl Into<Portion>, axis: usize, map: &Map) -> Result<Slab> {
        let input: Portion = input.into();
        let mut shape = input.shape;
        shape[axis] = map.rows();
        let out = Slab::new(self.backend, shape)?;
        self.along_into(&input, axis, map, 1.0, &out.view(), Mode::Set);
        Ok(out)
    }

    /// Applies `map` along `axis`, into the leading corner of `out`. A band takes no scale.
    fn along_into(&mut self, input: &Portion, axis: usize, map: &Map, scale: f64, out: &Strided, mode: Mode) {
        let shape = input.shape;
        let from = input.view.strides;
        let to = out.strides;
        let add = mode == Mode::Add;
        let input = &input.view;
        // The other two axes are taken as one where the strides allow it, and else the first is a batch.
        let (p, q) = [(1, 2), (0, 2), (0, 1)][axis];
        let is_one = shape[q] == 1 || from[p] == shape[q] * from[q] && to[p] == shape[q] * to[q];
        let (batch, lines) = if is_one { (1, shape[p] * shape[q]) } else { (shape[p], shape[q]) };
        let q = if shape[q] == 1 { p } else { q };
        let view = |view: &Strided, [a, b]: [usize; 2]| Strided {
            array: view.array.clone(),
            strides: [p, a, b].map(|axis| view.strides[axis]),
        };
        self.ops.push(match map {
            Map::Band(matrix) => {
                debug_assert!(scale == 1.0 && matrix.cols == shape[axis]);
                Op::Banded(Banded {
                    before: batch,
                    after: lines,
                    matrix: matrix.clone(),
                    input: view(input, [axis, q]),
                    out: view(out, [axis, q]),
                    add,
                })
            }
            &Map::Dense { ref array, rows, strides: [down, across] } => {
                let matrix = |a: usize, b: usize| Strided { array: array.clone(), strides: [0, a, b] };
                let inner = shape[axis];
                // The output's contiguous axis makes its columns.
                Op::Product(if axis > q {
                    let left = view(input, [q, axis]);
                    let right = matrix(across, down);
                    let out = view(out, [q, axis]);
                    Product { batch, rows: lines, inner, cols: rows, left, right, out, scale, add }
                } else {
                    let left = matrix(down, across);
                    let right = view(input, [axis, q]);
                    let out = view(out, [axis, q]);
                    Product { batch, rows, inner, cols: lines, left, right, out, scale, add }
                })
            }
        });
    }

    /// Applies a map along each axis that has one.
    pub fn through(&mut self, input: &Slab, maps: [Option<&Map>; 3]) -> Result<Slab> {
        let order = cheapest_order(input.shape, maps.map(|map| map.map(Map::rows)));
        order
            .into_iter()
            .filter_map(|axis| Some((axis, maps[axis]?)))
            .try_fold(input.clone(), |slab, (axis, map)| self.along(&slab, axis, map))
    }

    /// As [`through`](Self::through), times `scale`, into the leading corner of `out`.
    pub fn through_into(
        &mut self,
        input: impl Into<Portion>,
        maps: [Option<&Map>; 3],
        scale: f64,
        out: impl Into<Portion>,
        mode: Mode,
    ) -> Result<()> {
        let (mut input, out): (Portion, Portion) = (input.into(), out.into());
        let order = cheapest_order(input.shape, maps.map(|map| map.map(Map::rows)));
        for (turn, (axis, map)) in order.iter().filter_map(|&axis| Some((axis, maps[axis]?))).enumerate() {
            if order.last() == Some(&axis) && (scale == 1.0 || matches!(map, Map::Dense { .. })) {
                self.along_into(&input, axis, map, scale, &out.view, mode);
                return Ok(());
            }
            let mut shape = input.shape;
            shape[axis] = map.rows();
            let next = self.scratch(turn % 2, shape)?;
            self.along_into(&input, axis, map, 1.0, &next.view(), Mode::Set);
            input = (&next).into();
        }
        self.transfer(input.shape, scale, input.view, out.view, mode);
        Ok(())
    }
}

/// The maps that apply `map` along one axis alone.
pub(crate) fn only(axis: usize, map: &Map) -> [Option<&Map>; 3] {
    [0, 1, 2].map(|other| (other == axis).then_some(map))
}

/// Records a chain for each of `count` blocks, on all threads.
pub(crate) fn record<T: Send>(
    backend: &dyn Backend,
    count: usize,
    body: impl Fn(usize, &mut Chain) -> Result<T> + Sync,
) -> Result<(Vec<Vec<Op>>, Vec<T>)> {
    let one = |index: usize, _| {
        let mut chain = Chain::new(backend);
        let result = body(index, &mut chain)?;
        Ok((chain.ops, result))
    };
    parallel::map(0..count, one)
}

/// Records the chains and runs them once.
pub(crate) fn perform<T: Send>(
    backend: &dyn Backend,
    count: usize,
    body: impl Fn(usize, &mut Chain) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (chains, results) = record(backend, count, body)?;
    backend.execute(chains)?;
    Ok(results)
}
