//! Direct solves of dense and of block-banded systems, on the calling thread.

use std::collections::VecDeque;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::{Complex32, Complex64};

use super::factorise::left_singular;
use super::matrix::Matrix;
use super::qr::orthonormal;

/// The least-squares solution for each column on the right, without the directions whose singular values are below
/// this share of the largest.
pub(crate) fn least_squares(matrix: &Matrix, right: &Matrix, cut_off: f64) -> Matrix {
    let (sizes, left) = left_singular(matrix.view().transpose());
    let kept = sizes.iter().take_while(|&&size| size > cut_off * sizes[0]).count();
    let directions = Matrix::from_view(left.view().subcols(0, kept));
    // The images of the directions are orthogonal only to round-off, which a second factorisation mends.
    let (images, triangle) = orthonormal(&matrix.times(&directions));
    let mut weights = images.gram(right);
    faer::linalg::triangular_solve::solve_upper_triangular_in_place(triangle.view(), weights.view_mut(), Par::Seq);
    directions.times(&weights)
}

pub(crate) fn complex_product(left: MatRef<Complex64>, right: MatRef<Complex64>) -> Mat<Complex64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, Complex64::ONE, Par::Seq);
    product
}

/// Overwrites the columns on the right with their solutions, and the matrix with its factors.
pub(crate) fn solve_dense(mut matrix: MatMut<Complex64>, right: MatMut<Complex64>) {
    let size = matrix.nrows();
    let to_factorise = factor::lu_in_place_scratch::<usize, Complex64>(size, size, Par::Seq, Default::default());
    let to_solve = solve::solve_in_place_scratch::<usize, Complex64>(size, right.ncols(), Par::Seq);
    let mut buffer = MemBuffer::new(to_factorise.or(to_solve));
    let stack = MemStack::new(&mut buffer);
    let mut forward = vec![0_usize; size];
    let mut inverse = vec![0; size];
    let (_, rows) =
        factor::lu_in_place(matrix.as_mut(), &mut forward, &mut inverse, Par::Seq, stack, Default::default());
    solve::solve_in_place(matrix.as_ref(), matrix.as_ref(), rows, right, Par::Seq, stack);
}

/// For each shift and each column of loads, the solution with the matrix of these two parts plus that shift.
pub(crate) fn solve_shifted([re, im]: [&Matrix; 2], shifts: &[Complex64], loads: &Matrix) -> Vec<Vec<Complex64>> {
    let solutions = |&shift: &Complex64| {
        let entry = |i: usize, j: usize| Complex64::new(re[(i, j)], im[(i, j)]) + shift * f64::from(i == j);
        let mut right = Mat::from_fn(loads.rows, loads.cols, |i, j| Complex64::from(loads[(i, j)]));
        solve_dense(Mat::from_fn(re.rows, re.cols, entry).as_mut(), right.as_mut());
        Vec::from_iter((0..loads.cols).map(|column| right.col_as_slice(column).to_vec()))
    };
    shifts.iter().flat_map(solutions).collect()
}

/// Overwrites `right` with the solution of a complex symmetric system whose square blocks reach so far from the
/// diagonal. `fill` writes the blocks of one row, from the diagonal on, over zeros.
///
/// Pivots are sought within a block only, which suits a system whose every leading part absorbs. The factors are
/// kept in single precision, so the solution has about five digits.
pub(crate) fn solve_block_banded(
    size: usize,
    reach: usize,
    fill: impl Fn(usize, MatMut<Complex64>),
    right: &mut [Complex64],
) {
    let count = right.len() / size;
    let fresh = |row: usize, mut blocks: Mat<Complex64>| {
        blocks.fill(Complex64::ZERO);
        if row < count {
            fill(row, blocks.as_mut());
        }
        blocks
    };
    let mut front = VecDeque::from_iter((0..=reach).map(|row| fresh(row, Mat::zeros(size, (reach + 1) * size))));
    let mut factors = Vec::new();
    let mut inverse = Mat::zeros(size, size);
    let mut solved = Mat::zeros(size, reach * size);
    for row in 0..count {
        // With the row [P B], the later rows lose Bᵀ P⁻¹ B.
        let Some(mut blocks) = front.pop_front() else { break };
        let (pivot, beside) = blocks.as_mut().split_at_col_mut(size);
        inverse.copy_from(Mat::<Complex64>::identity(size, size));
        solve_dense(pivot, inverse.as_mut());
        // Only the upper blocks are kept, so any asymmetry from round-off would grow from row to row.
        for (i, j) in (0..size).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mean = (inverse[(i, j)] + inverse[(j, i)]) / 2.0;
            (inverse[(i, j)], inverse[(j, i)]) = (mean, mean);
        }
        matmul(solved.as_mut(), Accum::Replace, inverse.as_ref(), beside.as_ref(), Complex64::ONE, Par::Seq);
        for (ahead, later) in front.iter_mut().enumerate() {
            let coupling = beside.as_ref().subcols(ahead * size, size);
            let rest = solved.as_ref().get(.., ahead * size..);
            let out = later.as_mut().subcols_mut(0, rest.ncols());
            matmul(out, Accum::Add, coupling.transpose(), rest, -Complex64::ONE, Par::Seq);
        }
        let (own, later) = right[row * size..].split_at_mut(size);
        let load = own.to_vec();
        let times_load = |matrix: MatRef<Complex64>, column: usize| -> Complex64 {
            matrix.col(column).iter().zip(&load).map(|(entry, load)| entry * load).sum()
        };
        own.iter_mut().enumerate().for_each(|(at, value)| *value = times_load(inverse.as_ref(), at));
        later
            .iter_mut()
            .take(reach * size)
            .enumerate()
            .for_each(|(at, value)| *value -= times_load(solved.as_ref(), at));
        let mut kept = Vec::with_capacity(reach * size * size);
        for column in 0..reach * size {
            kept.extend(solved.col_as_slice(column).iter().map(|it| Complex32::new(it.re as f32, it.im as f32)));
        }
        factors.push(kept);
        front.push_back(fresh(row + reach + 1, blocks));
    }
    for (row, factor) in factors.iter().enumerate().rev() {
        let (own, later) = right[row * size..].split_at_mut(size);
        for (column, &known) in factor.chunks(size).zip(&*later) {
            own.iter_mut()
                .zip(column)
                .for_each(|(value, it)| *value -= Complex64::new(it.re.into(), it.im.into()) * known);
        }
    }
}
