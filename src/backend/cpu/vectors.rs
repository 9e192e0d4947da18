//! Copies, sums and inner products.
//!
//! Every function requires that no other thread writes its inputs or touches its outputs.

use super::memory::{checked, slice, slice_mut};
use super::sharing::SHARED_LEN;
use crate::backend::{Dots, Parameters, Sum, Transfer, Weigh};
use crate::math::linalg::{Real, add_scaled, dot, vectorised};
use crate::support::parallel;

/// A run that stays in the first-level cache while every other array passes by it.
const RUN: usize = 1024;
/// The runs of a long sum that a thread takes at a time.
const RUNS_PER_TASK: usize = 64;

pub(super) unsafe fn transfer<T: Real>(op: &Transfer) {
    let (input, out) = (checked::<T>(&op.input, op.shape), checked::<T>(&op.out, op.shape));
    // The innermost loop takes the axis on which the output is densest.
    let mut order = [0, 1, 2];
    order.sort_by_key(|&axis| (op.shape[axis] > 1, std::cmp::Reverse(op.out.strides[axis])));
    let [shape, from, to] = [op.shape, op.input.strides, op.out.strides].map(|entries| order.map(|axis| entries[axis]));
    let scale = T::of(op.scale);
    let add = op.add;
    vectorised!(for i in 0..shape[0] {
        for j in 0..shape[1] {
            let (input, out) = (input.wrapping_add(i * from[0] + j * from[1]), out.wrapping_add(i * to[0] + j * to[1]));
            for k in 0..shape[2] {
                // SAFETY: the views were checked.
                unsafe {
                    let out = out.add(k * to[2]);
                    *out = scale * *input.add(k * from[2]) + if add { *out } else { T::default() };
                }
            }
        }
    });
}

pub(super) unsafe fn sum<T: Real>(op: &Sum, parameters: &Parameters) {
    let run = |(index, out): (usize, &mut [T])| {
        vectorised!({
            if !op.add {
                out.fill(T::default());
            }
            for (weight, array) in &op.terms {
                let weight = T::of(weight.value(parameters));
                // SAFETY: passed on to the caller.
                let from = &unsafe { slice(array) }[index * RUN..][..out.len()];
                add_scaled(out, weight, from);
            }
        });
    };
    // SAFETY: passed on to the caller.
    let out = unsafe { slice_mut(&op.out) };
    if out.len() > SHARED_LEN {
        parallel::for_each(out.chunks_mut(RUNS_PER_TASK * RUN), |part, out| {
            (RUNS_PER_TASK * part..).zip(out.chunks_mut(RUN)).for_each(run)
        });
    } else {
        out.chunks_mut(RUN).enumerate().for_each(run);
    }
}

pub(super) unsafe fn weigh<T: Real>(op: &Weigh) {
    // SAFETY: passed on to the caller.
    let [weights, input] = [&op.weights, &op.input].map(|array| unsafe { slice::<T>(array) });
    // SAFETY: as above.
    let out = unsafe { slice_mut::<T>(&op.out) };
    let part = |start: usize, out: &mut [T]| {
        vectorised!(for ((out, &weight), &value) in out.iter_mut().zip(&weights[start..]).zip(&input[start..]) {
            *out = weight * value + if op.add { *out } else { T::default() };
        });
    };
    if out.len() > SHARED_LEN {
        parallel::for_each(out.chunks_mut(SHARED_LEN), |index, out| part(index * SHARED_LEN, out));
    } else {
        part(0, out);
    }
}

pub(super) unsafe fn dots<T: Real>(op: &Dots) {
    // SAFETY: passed on to the caller.
    let (array, out) = unsafe { (slice(&op.array), slice_mut::<T>(&op.out)) };
    // SAFETY: as above.
    let others: Vec<&[T]> = op.others.iter().map(|other| unsafe { slice(other) }).collect();
    out.iter_mut().zip(pairwise(array, &others, 0)).for_each(|(out, sum)| *out = T::of(sum));
}

/// The inner products of `part` with the same part of each other array, which begins at `start`.
fn pairwise<T: Real>(part: &[T], others: &[&[T]], start: usize) -> Vec<f64> {
    if part.len() <= 2 * RUN {
        return others.iter().map(|other| vectorised!(dot(part, &other[start..][..part.len()]))).collect();
    }
    let (low, high) = part.split_at(part.len() / 2 / RUN * RUN);
    let halves = (|| pairwise(low, others, start), || pairwise(high, others, start + low.len()));
    let (mut sums, rest) =
        if part.len() > SHARED_LEN { rayon::join(halves.0, halves.1) } else { (halves.0(), halves.1()) };
    sums.iter_mut().zip(rest).for_each(|(sum, rest)| *sum += rest);
    sums
}
