//! Small dense matrices on the host, and their factorisations by faer.

mod banded;
mod direct;
mod factorise;
mod hankel;
pub(crate) mod lanczos;
mod lanes;
mod leading;
mod qr;
mod real;
mod skyline;
mod small;
#[cfg(test)]
mod tests;

use faer::linalg::matmul::matmul;
use faer::prelude::Reborrow;
use faer::{Accum, MatMut, MatRef, Par};

pub(crate) use self::banded::ShiftedLu;
pub(crate) use self::direct::{complex_product, least_squares, solve_block_banded, solve_dense, solve_shifted};
pub(crate) use self::factorise::{complex_eigen, left_singular, symmetric_eigen};
pub(crate) use self::hankel::scaled_hankel;
pub(crate) use self::lanczos::{lanczos, largest_eigenvalue};
pub(crate) use self::lanes::{LANES, Lanes, Number};
pub(crate) use self::leading::{GRAM_FLOOR, Singular};
pub(crate) use self::qr::{householder, orthonormal};
pub(crate) use self::real::Real;
pub(crate) use self::skyline::{PANEL, Quad, Skyline, Stage};

/// A row-major matrix.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub cols: usize,
    pub data: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, data: vec![0.0; rows * cols] }
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut data = Vec::with_capacity(rows * cols);
        for i in 0..rows {
            data.extend((0..cols).map(|j| entry(i, j)));
        }
        Self { rows, cols, data }
    }

    pub fn from_view(view: MatRef<f64>) -> Self {
        let mut data = Vec::with_capacity(view.nrows() * view.ncols());
        for row in view.row_iter() {
            match row.try_as_row_major() {
                Some(row) => data.extend_from_slice(row.as_slice()),
                // SAFETY: j lies within the row.
                None => data.extend((0..row.ncols()).map(|j| unsafe { *row.get_unchecked(j) })),
            }
        }
        Self { rows: view.nrows(), cols: view.ncols(), data }
    }

    pub fn identity(n: usize) -> Self {
        Self::from_fn(n, n, |i, j| f64::from(i == j))
    }

    pub fn transposed(&self) -> Self {
        Self::from_view(self.view().transpose())
    }

    /// The matrix with each row multiplied by its weight.
    pub fn weighted(&self, weights: &[f64]) -> Self {
        Self::from_fn(self.rows, self.cols, |i, j| weights[i] * self[(i, j)])
    }

    /// This matrix's columns, then those of `other`.
    pub fn beside(&self, other: &Self) -> Self {
        let data = (0..self.rows).flat_map(|i| self.row(i).iter().chain(other.row(i))).copied().collect();
        Self { rows: self.rows, cols: self.cols + other.cols, data }
    }

    pub fn times(&self, other: &Self) -> Self {
        product(self.view(), other.view())
    }

    /// selfᵀ · other
    pub fn gram(&self, other: &Self) -> Self {
        product(self.view().transpose(), other.view())
    }

    /// Takes out of each column what lies in the span of an orthonormal basis.
    pub fn remove_span(&mut self, basis: &Self) {
        let inside = basis.gram(self);
        multiply_into(self.view_mut(), true, -1.0, basis.view(), inside.view());
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.rows).map(|i| self[(i, i)]).collect()
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.data, self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_row_major_slice_mut(&mut self.data, self.rows, self.cols)
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.data[i * self.cols..][..self.cols]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.data[i * self.cols..][..self.cols]
    }
}

impl std::ops::Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.data[i * self.cols + j]
    }
}

impl std::ops::IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.data[i * self.cols + j]
    }
}

/// The operands of out = a b.
struct Operands<'a, T> {
    out: MatMut<'a, T>,
    a: MatRef<'a, T>,
    b: MatRef<'a, T>,
}

/// A product, or its transpose if that is cheaper. Vectors run along the rows of the output.
fn oriented<'a, T>(out: MatMut<'a, T>, a: MatRef<'a, T>, b: MatRef<'a, T>) -> Operands<'a, T> {
    let by_rows = small::cost(out.rb(), b) <= small::cost(out.rb().transpose(), a.transpose());
    if by_rows {
        Operands { out, a, b }
    } else {
        Operands { out: out.transpose_mut(), a: b.transpose(), b: a.transpose() }
    }
}

/// As [`multiply_into`], for the sizes of a core.
pub(crate) fn multiply_singles(out: MatMut<f32>, add: bool, scale: f64, a: MatRef<f32>, b: MatRef<f32>) {
    let Operands { out, a, b } = oriented(out, a, b);
    if out.nrows() > 0 && out.ncols() > 0 {
        small::multiply(out, add, scale as f32, a, b);
    }
}

/// out = scale · a b, added to `out` if `add`, on this thread.
pub(crate) fn multiply_into(out: MatMut<f64>, add: bool, scale: f64, a: MatRef<f64>, b: MatRef<f64>) {
    let Operands { out, a, b } = oriented(out, a, b);
    if small::suits(a.nrows(), a.ncols(), b.ncols()) {
        return small::multiply(out, add, scale, a, b);
    }
    // faer's vectors run along the columns.
    matmul(
        out.transpose_mut(),
        if add { Accum::Add } else { Accum::Replace },
        b.transpose(),
        a.transpose(),
        scale,
        Par::Seq,
    );
}

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    multiply_into(out.view_mut(), false, 1.0, a, b);
    out
}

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

/// The bound makes the closure a plain `FnOnce`. Any other kind is called through a shim that is not
/// inlined, and is then compiled without the wider instructions.
#[inline(always)]
pub(crate) fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

/// Compiles the body for each instruction set that pulp knows, and takes the best one at run time.
macro_rules! vectorised {
    ($body:expr) => {
        $crate::math::linalg::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;
