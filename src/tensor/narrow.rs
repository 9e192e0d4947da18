//! Narrows a sum on its device before it is truncated, so that what crosses the bus has the size of the ranks.
//!
//! The stacked factors of many terms may be as wide as their axis, though the sum has little more than the rank of one
//! term. Random combinations of an unfolding's columns find a narrower basis, and what that drops is measured.

use super::chain::{Chain, Map, Mode, Slab, only};
use super::core::split;
use super::device::Tensor;
use crate::backend::{Array, Dots, Op, Qr, Strided};
use crate::error::Result;

/// The narrower basis has so many vectors for each of the widest term's, and at least the second figure.
const WIDTH_PER_RANK: usize = 3;
const LEAST_WIDTH: usize = 12;
/// A time step stacks three factors and so many vectors of the faces and sources. Narrowing that would gain nothing.
const THIN: usize = 12;

/// The width to narrow an axis of these terms' sum to, if it is worth narrowing.
pub(super) fn width(terms: &[(f64, Tensor)], sum: &Tensor, axis: usize) -> Option<usize> {
    let widest = terms
        .iter()
        .try_fold(0, |widest, (_, term)| term.factors[axis].as_ref().map(|_| term.core.shape[axis].max(widest)))?;
    let width = (WIDTH_PER_RANK * widest).max(LEAST_WIDTH);
    (sum.core.shape[axis] > width + if sum.factors[axis].is_some() { THIN } else { 0 }).then_some(width)
}

/// The unfolding of a core along an axis, with a row for each index of that axis.
pub(super) fn unfolding(chain: &mut Chain, core: &Slab, axis: usize) -> Result<Slab> {
    let [before, n, after] = split(core.shape, axis);
    let out = Slab::new(chain.backend, [n, before, after])?;
    let input = Strided { array: core.array.clone(), strides: [after, n * after, 1] };
    chain.transfer(out.shape, 1.0, input, out.view(), Mode::Set);
    Ok(Slab { array: out.array, shape: [n, 1, before * after] })
}

/// Gives an axis a basis of this width, and writes the square of the error to `dropped`.
pub(super) fn narrow(chain: &mut Chain, sum: &mut Tensor, axis: usize, width: usize, dropped: Array) -> Result<()> {
    let backend = chain.backend;
    let rows = sum.core.shape[axis];
    let unfolded = unfolding(chain, &sum.core, axis)?;
    let samples = Slab::new(backend, [width, 1, rows])?;
    let basis = Slab::new(backend, [width, 1, rows])?;
    let random = Map::random(backend, width, unfolded.shape[2])?;
    let by_rows = Slab { array: samples.array.clone(), shape: [width, rows, 1] };
    chain.through_into(&unfolded, only(2, &random), 1.0, by_rows.first_as(2), Mode::Set)?;
    let r = backend.allocate(width * width)?;
    chain.ops.push(Op::Qr(Qr { rows, cols: width, matrix: samples.array, q: Some(basis.array.clone()), r }));

    let restriction = basis.restriction();
    let rest = Slab::new(backend, sum.core.shape)?;
    chain.sum(&[(1.0, &sum.core.array)], &rest.array);
    let core = chain.along(&sum.core, axis, &restriction)?;
    chain.through_into(&core, only(axis, &basis.expansion()), -1.0, &rest, Mode::Add)?;
    chain.ops.push(Op::Dots(Dots { others: vec![rest.array.clone()], array: rest.array, out: dropped }));
    sum.factors[axis] = Some(match sum.columns(axis) {
        Some(columns) => chain.along(&columns, 0, &restriction)?.array,
        None => basis.array,
    });
    sum.core = core;
    Ok(())
}
