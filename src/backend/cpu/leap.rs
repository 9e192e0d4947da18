//! The leapfrog step with its share of the filter.

use super::memory::{slice, slice_mut};
use super::stencil::Fused;
use crate::backend::op::Filter;
use crate::backend::{Leap, Parameters, Update};
use crate::math::linalg::{Real, vectorised};

/// # Safety
/// No other thread may write the inputs or touch the outputs.
pub(super) unsafe fn leap<T: Real>(op: &Leap, fused: Option<&Fused>, parameters: &Parameters) {
    let filter: Filter =
        parameters.first_chunk().copied().filter(|weights| weights.iter().any(|&weight| weight != 0.0));
    // SAFETY: passed on to the caller.
    unsafe {
        match &op.update {
            Update::Stencil { stencil, ghosts, force } => {
                let force = force.as_ref().map(|(window, array)| (*window, slice(array)));
                fused.expect("a prepared stencil").step(stencil, op, slice(ghosts), force, filter);
            }
            Update::Core { force, weights } => {
                let w = slice::<T>(&op.w);
                let d = slice_mut(&op.d);
                let next = slice_mut(&op.next);
                let [real, imag] = op.filtered.each_ref().map(|array| slice_mut(array));
                let force = slice(force);
                let weights = slice(weights);
                vectorised!(core(w, d, next, real, imag, force, weights, filter));
            }
        }
    }
}

#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "separate slices tell the compiler that they do not overlap")]
fn core<T: Real>(
    w: &[T],
    d: &mut [T],
    next: &mut [T],
    real: &mut [T],
    imag: &mut [T],
    force: &[T],
    weights: &[T],
    filter: Filter,
) {
    let n = w.len();
    let filter = filter.map(|weights| weights.map(T::of));
    let d = &mut d[..n];
    let next = &mut next[..n];
    let real = &mut real[..n];
    let imag = &mut imag[..n];
    let force = &force[..n];
    let keep = &weights[..n];
    let push = &weights[n..][..n];
    let spring = &weights[2 * n..][..n];
    for i in 0..n {
        let old = d[i];
        d[i] = (keep[i] * old - push[i] * force[i] - spring[i] * w[i]).flushed();
        next[i] = w[i] + d[i];
        if let Some(p) = filter {
            real[i] += p[0] * w[i] + p[1] * old + p[2] * d[i];
            imag[i] += p[3] * w[i] + p[4] * old + p[5] * d[i];
        }
    }
}
