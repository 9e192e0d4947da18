//! faer's factorisations, on the calling thread and in a workspace that the thread keeps.

use std::cell::RefCell;

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::svd::ComputeSvdVectors;
use faer::linalg::{evd, householder as reflect, svd};
use faer::prelude::{Reborrow, ReborrowMut};
use faer::{Conj, MatMut, MatRef, Par};

use super::Matrix;

fn with_workspace<T>(need: StackReq, work: impl FnOnce(&mut MemStack) -> T) -> T {
    thread_local!(static WORKSPACE: RefCell<MemBuffer> = RefCell::new(MemBuffer::new(StackReq::EMPTY)));
    WORKSPACE.with_borrow_mut(|buffer| {
        if !MemStack::new(buffer).can_hold(need) {
            *buffer = MemBuffer::new(need.and(need));
        }
        work(MemStack::new(buffer))
    })
}

/// The thin factorisation matrix = q r. `matrix` is destroyed.
pub(crate) fn householder(mut matrix: MatMut<f64>, q: Option<MatMut<f64>>, mut r: MatMut<f64>) {
    let (rows, cols) = matrix.shape();
    let k = rows.min(cols);
    if k == 0 {
        return;
    }
    let block = qr::recommended_block_size::<f64>(rows, cols);
    let mut coefficients = vec![0.0; block * k];
    let mut coefficients = MatMut::from_column_major_slice_mut(&mut coefficients, block, k);
    let need = qr::qr_in_place_scratch::<f64>(rows, cols, block, Par::Seq, Default::default())
        .or(reflect::apply_block_householder_sequence_on_the_left_in_place_scratch::<f64>(rows, block, k));
    with_workspace(need, |stack| {
        qr::qr_in_place(matrix.rb_mut(), coefficients.rb_mut(), Par::Seq, stack, Default::default());
        r.fill(0.0);
        r.copy_from_triangular_upper(matrix.rb().subrows(0, k));
        let Some(mut q) = q else { return };
        q.fill(0.0);
        q.rb_mut().diagonal_mut().fill(1.0);
        // Taken from the last to the first, each block of reflectors changes a trailing corner alone.
        for start in (0..k).step_by(block).rev() {
            let width = block.min(k - start);
            reflect::apply_block_householder_sequence_on_the_left_in_place_with_conj(
                matrix.rb().submatrix(start, start, rows - start, width),
                coefficients.rb().submatrix(0, start, width, width),
                Conj::No,
                q.rb_mut().submatrix_mut(start, start, rows - start, k - start),
                Par::Seq,
                stack,
            );
        }
    });
}

/// The thin factorisation matrix = q r, as (q, r).
pub(crate) fn orthonormal(matrix: &Matrix) -> (Matrix, Matrix) {
    let k = matrix.rows.min(matrix.cols);
    let (mut q, mut r) = (Matrix::zeros(k, matrix.rows), Matrix::zeros(k, matrix.cols));
    householder(matrix.transposed().view_mut().transpose_mut(), Some(q.view_mut().transpose_mut()), r.view_mut());
    (q.transposed(), r)
}

/// Eigenvalues in increasing order, and eigenvectors as columns. The values are NaN if an entry is.
pub(crate) fn symmetric_eigen(matrix: MatRef<f64>) -> (Vec<f64>, Matrix) {
    let n = matrix.nrows();
    let (mut values, mut vectors) = (vec![0.0; n], Matrix::zeros(n, n));
    let need = evd::self_adjoint_evd_scratch::<f64>(n, evd::ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let done = matrix.is_all_finite()
        && with_workspace(need, |stack| {
            let (values, vectors) = (DiagMut::from_slice_mut(&mut values), vectors.view_mut().transpose_mut());
            evd::self_adjoint_evd(matrix, values, Some(vectors), Par::Seq, stack, Default::default()).is_ok()
        });
    if done { (values, vectors.transposed()) } else { (vec![f64::NAN; n], Matrix::identity(n)) }
}

/// Singular values in decreasing order, and left singular vectors as columns.
pub(crate) fn left_singular(matrix: MatRef<f64>) -> (Vec<f64>, Matrix) {
    let (rows, cols) = matrix.shape();
    let k = rows.min(cols);
    let (mut values, mut vectors) = (vec![0.0; k], Matrix::zeros(k, rows));
    let need = svd::svd_scratch::<f64>(
        rows,
        cols,
        ComputeSvdVectors::Thin,
        ComputeSvdVectors::No,
        Par::Seq,
        Default::default(),
    );
    let done = k > 0
        && matrix.is_all_finite()
        && with_workspace(need, |stack| {
            let (values, vectors) = (DiagMut::from_slice_mut(&mut values), vectors.view_mut().transpose_mut());
            svd::svd(matrix, values, Some(vectors), None, Par::Seq, stack, Default::default()).is_ok()
        });
    (if done { values } else { vec![f64::NAN; k] }, vectors.transposed())
}
