//! The 1D matrices of the discretisation.

use crate::linalg::{Matrix, add_scaled, vectorised};

/// A matrix whose rows each hold one short run of entries: banded, diagonal or rectangular.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    pub cols: usize,
    /// By row, the column of its first entry.
    pub first: Vec<u32>,
    /// Row i holds `values[starts[i]..starts[i + 1]]`.
    pub starts: Vec<u32>,
    pub values: Vec<f64>,
}

impl Band {
    /// Takes each row as its first column and its entries. Zeros at the ends are dropped.
    pub fn from_rows<R: AsRef<[f64]>>(cols: usize, rows: impl IntoIterator<Item = (usize, R)>) -> Self {
        let mut band = Self { cols, first: Vec::new(), starts: vec![0], values: Vec::new() };
        for (first, row) in rows {
            let row = row.as_ref();
            let end = row.iter().rposition(|&value| value != 0.0).map_or(0, |last| last + 1);
            let start = row.iter().position(|&value| value != 0.0).unwrap_or(0);
            assert!(end == 0 || first + end <= cols);
            band.first.push(if end == 0 { 0 } else { (first + start) as u32 });
            band.values.extend_from_slice(&row[start..end]);
            band.starts.push(band.values.len() as u32);
        }
        band
    }

    pub fn diagonal(entries: &[f64]) -> Self {
        Self::from_rows(entries.len(), entries.iter().enumerate().map(|(i, &entry)| (i, [entry])))
    }

    pub fn from_matrix(matrix: &Matrix) -> Self {
        Self::from_rows(matrix.cols, (0..matrix.rows).map(|i| (0, matrix.row(i))))
    }

    pub fn rows(&self) -> usize {
        self.first.len()
    }

    /// The first column of row `i`, and its entries.
    #[inline]
    pub fn row(&self, i: usize) -> (usize, &[f64]) {
        (self.first[i] as usize, &self.values[self.starts[i] as usize..self.starts[i + 1] as usize])
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (first, row) = self.row(i);
        j.checked_sub(first).and_then(|k| row.get(k)).copied().unwrap_or(0.0)
    }

    pub fn to_matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows(), self.cols, |i, j| self.get(i, j))
    }

    pub fn transposed(&self) -> Self {
        let mut spans = vec![(0, Vec::new()); self.cols];
        for i in 0..self.rows() {
            let (first, row) = self.row(i);
            for ((start, span), &value) in spans[first..].iter_mut().zip(row) {
                *start = if span.is_empty() { i } else { *start };
                span.resize(i - *start, 0.0);
                span.push(value);
            }
        }
        Self::from_rows(self.rows(), spans)
    }

    /// The rows of the identity from `start` on.
    pub fn selection(start: usize, rows: usize, cols: usize) -> Self {
        Self::from_rows(cols, (start..start + rows).map(|i| (i, [1.0])))
    }

    /// This matrix times a dense one.
    pub fn times(&self, matrix: &Matrix) -> Matrix {
        let mut out = Matrix::zeros(self.rows(), matrix.cols);
        vectorised!(for i in 0..self.rows() {
            let (first, row) = self.row(i);
            for (k, &value) in row.iter().enumerate() {
                add_scaled(out.row_mut(i), value, matrix.row(first + k));
            }
        });
        out
    }
}
