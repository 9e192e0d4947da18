//! A small dense matrix on the host.

use faer::{MatMut, MatRef};

use super::multiply::multiply_into;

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

pub(crate) fn product(a: MatRef<f64>, b: MatRef<f64>) -> Matrix {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    multiply_into(out.view_mut(), false, 1.0, a, b);
    out
}
