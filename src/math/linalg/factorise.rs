//! faer's factorisations, on the calling thread and in a workspace that the thread keeps.

use std::cell::RefCell;

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd;
use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::{Mat, MatRef, Par};
use num_complex::Complex64;

use super::matrix::Matrix;

fn with_workspace<T>(need: StackReq, work: impl FnOnce(&mut MemStack) -> T) -> T {
    thread_local!(static WORKSPACE: RefCell<MemBuffer> = RefCell::new(MemBuffer::new(StackReq::EMPTY)));
    WORKSPACE.with_borrow_mut(|buffer| {
        if !MemStack::new(buffer).can_hold(need) {
            *buffer = MemBuffer::new(need.and(need));
        }
        work(MemStack::new(buffer))
    })
}

/// Eigenvalues in increasing order, and eigenvectors as columns. The values are NaN if an entry is.
pub(crate) fn symmetric_eigen(matrix: MatRef<f64>) -> (Vec<f64>, Matrix) {
    let n = matrix.nrows();
    let mut values = vec![0.0; n];
    let mut vectors = Matrix::zeros(n, n);
    let need = evd::self_adjoint_evd_scratch::<f64>(n, evd::ComputeEigenvectors::Yes, Par::Seq, Default::default());
    let done = matrix.is_all_finite()
        && with_workspace(need, |stack| {
            let values = DiagMut::from_slice_mut(&mut values);
            let vectors = vectors.view_mut().transpose_mut();
            evd::self_adjoint_evd(matrix, values, Some(vectors), Par::Seq, stack, Default::default()).is_ok()
        });
    if done { (values, vectors.transposed()) } else { (vec![f64::NAN; n], Matrix::identity(n)) }
}

/// Eigenvalues, and right eigenvectors as columns. The values are NaN if an entry is.
pub(crate) fn complex_eigen(matrix: MatRef<Complex64>) -> (Vec<Complex64>, Mat<Complex64>) {
    use evd::ComputeEigenvectors::{No, Yes};
    let n = matrix.nrows();
    let mut values = vec![Complex64::ZERO; n];
    let mut vectors = Mat::zeros(n, n);
    let need = evd::evd_scratch::<Complex64>(n, No, Yes, Par::Seq, Default::default());
    let done = matrix.is_all_finite()
        && with_workspace(need, |stack| {
            let values = DiagMut::from_slice_mut(&mut values);
            let vectors = Some(vectors.as_mut());
            evd::evd_cplx(matrix, values, None, vectors, Par::Seq, stack, Default::default()).is_ok()
        });
    if done { (values, vectors) } else { (vec![f64::NAN.into(); n], Mat::identity(n, n)) }
}

/// Singular values in decreasing order, and left singular vectors as columns.
pub(crate) fn left_singular(matrix: MatRef<f64>) -> (Vec<f64>, Matrix) {
    let (rows, cols) = matrix.shape();
    let k = rows.min(cols);
    let mut values = vec![0.0; k];
    let mut vectors = Matrix::zeros(k, rows);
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
            let values = DiagMut::from_slice_mut(&mut values);
            let vectors = vectors.view_mut().transpose_mut();
            svd::svd(matrix, values, Some(vectors), None, Par::Seq, stack, Default::default()).is_ok()
        });
    (if done { values } else { vec![f64::NAN; k] }, vectors.transposed())
}
