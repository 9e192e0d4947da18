//! Inner products and sums of slices. They are inlined, and so take the instructions of the loop that calls them.

use super::real::Real;

#[inline(always)]
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    let (b, b_rest) = b[..a.len()].as_chunks::<8>();
    let (a, a_rest) = a.as_chunks::<8>();
    let mut lanes = [T::default(); 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    lanes.iter().map(|lane| lane.wide()).sum::<f64>()
        + a_rest.iter().zip(b_rest).map(|(a, b)| a.wide() * b.wide()).sum::<f64>()
}

/// out += scale · input
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(out: &mut [T], scale: T, input: &[T]) {
    out.iter_mut().zip(input).for_each(|(to, from)| *to += scale * *from);
}
