//! Dense, banded and sparse products, and the factorisations.
//!
//! Every function requires that no other thread writes its inputs or touches its outputs.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use super::memory::{checked, slice, slice_mut};
use super::precision::Kernels;
use super::sharing::SHARED_LEN;
use crate::backend::{Banded, Parameters, Product, Qr, Shifted, Sparse};
use crate::math::linalg::{self, Real, ShiftedLu, add_scaled, vectorised};
use crate::support::parallel;

/// A large sparse product is shared among threads in so many parts. The number is empirical.
const SPARSE_PARTS: usize = 16;
/// A banded product is vectorised along lines that are at least so long. The number is empirical.
const SHORTEST_LINE: usize = 4;

pub(super) unsafe fn product<T: Kernels>(op: &Product) {
    let left = checked::<T>(&op.left, [op.batch, op.rows, op.inner]);
    let right = checked::<T>(&op.right, [op.batch, op.inner, op.cols]);
    let out = checked::<T>(&op.out, [op.batch, op.rows, op.cols]);
    let signed = |[b, i, j]: [usize; 3]| [b as isize, i as isize, j as isize];
    let l = signed(op.left.strides);
    let r = signed(op.right.strides);
    let o = signed(op.out.strides);
    for b in 0..op.batch as isize {
        // SAFETY: the views were checked, and an output overlaps no input.
        unsafe {
            T::multiply(
                MatMut::from_raw_parts_mut(out.wrapping_offset(b * o[0]), op.rows, op.cols, o[1], o[2]),
                op.add,
                op.scale,
                MatRef::from_raw_parts(left.wrapping_offset(b * l[0]), op.rows, op.inner, l[1], l[2]),
                MatRef::from_raw_parts(right.wrapping_offset(b * r[0]), op.inner, op.cols, r[1], r[2]),
            );
        }
    }
}

pub(super) unsafe fn banded<T: Real>(op: &Banded) {
    let matrix = &*op.matrix;
    let after = op.after;
    let input = checked::<T>(&op.input, [op.before, matrix.cols, after]);
    let out = checked::<T>(&op.out, [op.before, matrix.rows(), after]);
    let (from, to) = (op.input.strides, op.out.strides);
    // SAFETY: the views were checked, and an output overlaps no input.
    unsafe {
        if after >= SHORTEST_LINE && from[2] == 1 && to[2] == 1 {
            vectorised!(for b in 0..op.before {
                for i in 0..matrix.rows() {
                    let (first, row) = matrix.row(i);
                    let line = std::slice::from_raw_parts_mut(out.add(b * to[0] + i * to[1]), after);
                    if !op.add {
                        line.fill(T::default());
                    }
                    for (j, value) in row.iter().enumerate() {
                        let source = std::slice::from_raw_parts(input.add(b * from[0] + (first + j) * from[1]), after);
                        add_scaled(line, T::of(*value), source);
                    }
                }
            });
            return;
        }
        for b in 0..op.before {
            for k in 0..after {
                let input = input.wrapping_add(b * from[0] + k * from[2]);
                let out = out.wrapping_add(b * to[0] + k * to[2]);
                for i in 0..matrix.rows() {
                    let (first, row) = matrix.row(i);
                    let mut sum = if op.add { *out.add(i * to[1]) } else { T::default() };
                    for (j, value) in row.iter().enumerate() {
                        sum += T::of(*value) * *input.add((first + j) * from[1]);
                    }
                    *out.add(i * to[1]) = sum;
                }
            }
        }
    }
}

pub(super) unsafe fn sparse<T: Real>(op: &Sparse, parameters: &Parameters) {
    // SAFETY: passed on to the caller.
    let (input, out) = unsafe { (slice::<T>(&op.input), slice_mut::<T>(&op.out)) };
    let matrix = &*op.matrix;
    let scale = op.scale.value(parameters);
    if op.lines != 1 {
        vectorised!(for (&row, span) in matrix.rows.iter().zip(matrix.starts.windows(2)) {
            let line = &mut out[row as usize * op.lines..][..op.lines];
            for at in span[0] as usize..span[1] as usize {
                add_scaled(line, T::of(scale * matrix.values[at]), &input[matrix.columns[at] as usize * op.lines..]);
            }
        });
        return;
    }
    let part = |start: usize, out: &mut [T]| {
        let [low, high] =
            [start, start + out.len()].map(|end| matrix.rows.partition_point(|&row| (row as usize) < end));
        for (&row, span) in matrix.rows[low..high].iter().zip(matrix.starts[low..].windows(2)) {
            let entries = span[0] as usize..span[1] as usize;
            let columns = &matrix.columns[entries.clone()];
            let values = &matrix.values[entries];
            // Two sums, so that an addition need not wait for the one before.
            let mut sums = [0.0; 2];
            let mut at = columns.len() % 2;
            if at == 1 {
                sums[0] = values[0] * input[columns[0] as usize].wide();
            }
            while at + 1 < columns.len() {
                sums[0] += values[at] * input[columns[at] as usize].wide();
                sums[1] += values[at + 1] * input[columns[at + 1] as usize].wide();
                at += 2;
            }
            out[row as usize - start] += T::of(scale * (sums[0] + sums[1]));
        }
    };
    if matrix.values.len() <= SHARED_LEN {
        part(0, out);
    } else {
        let chunk = out.len().div_ceil(SPARSE_PARTS);
        parallel::for_each(out.chunks_mut(chunk), |index, out| part(index * chunk, out));
    }
}

/// Works in f64 whatever the arrays hold.
pub(super) unsafe fn shifted<T: Real>(op: &Shifted) {
    let n = op.matrix.rows();
    // SAFETY: passed on to the caller.
    let (real, imag) = unsafe { slice_mut::<T>(&op.vectors) }.split_at_mut(op.shifts.len() * n);
    let mut solver = ShiftedLu::new((0..n).map(|i| op.matrix.row(i)));
    let mut x = vec![Complex64::ZERO; n];
    for (j, &shift) in op.shifts.iter().enumerate() {
        if j == 0 || shift != op.shifts[j - 1] {
            solver.factorise(|i| Complex64::new(shift * op.weight[i] - 1.0, op.loss[i]));
        }
        let (real, imag) = (&mut real[j * n..][..n], &mut imag[j * n..][..n]);
        (0..n).for_each(|i| x[i] = Complex64::new(real[i].wide(), imag[i].wide()));
        solver.solve(&mut x);
        (0..n).for_each(|i| (real[i], imag[i]) = (T::of(x[i].re), T::of(x[i].im)));
    }
}

pub(super) unsafe fn qr(op: &Qr) {
    let k = op.rows.min(op.cols);
    // SAFETY: passed on to the caller.
    unsafe {
        linalg::householder(
            MatMut::from_column_major_slice_mut(slice_mut(&op.matrix), op.rows, op.cols),
            op.q.as_ref().map(|q| MatMut::from_column_major_slice_mut(slice_mut(q), op.rows, k)),
            MatMut::from_column_major_slice_mut(slice_mut(&op.r), k, op.cols),
        );
    }
}
