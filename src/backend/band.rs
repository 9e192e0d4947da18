//! The 1D matrices of the discretisation.

use crate::math::linalg::{Matrix, add_scaled, vectorised};

/// Entries that differ by this share of the largest are equal but for round-off.
const ROUND_OFF: f64 = 1e-11;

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

    pub fn identity(n: usize) -> Self {
        Self::selection(0, n, n)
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

    /// The columns and values of the entries of a row that are not zero.
    pub fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (first, row) = self.row(i);
        (first..).zip(row.iter().copied()).filter(|&(_, value)| value != 0.0)
    }

    pub fn is_zero(&self) -> bool {
        self.values.iter().all(|&value| value == 0.0)
    }

    pub fn get(&self, i: usize, j: usize) -> f64 {
        let (first, row) = self.row(i);
        j.checked_sub(first).and_then(|k| row.get(k)).copied().unwrap_or(0.0)
    }

    pub fn to_matrix(&self) -> Matrix {
        Matrix::from_fn(self.rows(), self.cols, |i, j| self.get(i, j))
    }

    pub fn transposed(&self) -> Self {
        let runs = (0..self.rows()).flat_map(|i| self.entries(i).map(move |(j, value)| (j, value, (i, &[1.0][..]))));
        Self::of_runs(self.cols, self.rows(), runs)
    }

    /// The rows of the identity from `start` on.
    pub fn selection(start: usize, rows: usize, cols: usize) -> Self {
        Self::from_rows(cols, (start..start + rows).map(|i| (i, [1.0])))
    }

    pub fn scaled(&self, scale: f64) -> Self {
        Self { values: self.values.iter().map(|value| scale * value).collect(), ..self.clone() }
    }

    /// self + scale · other
    pub fn plus(&self, scale: f64, other: &Self) -> Self {
        let parts = (0..self.rows()).flat_map(|i| [(i, 1.0, self.row(i)), (i, scale, other.row(i))]);
        Self::of_runs(self.rows(), self.cols, parts)
    }

    /// self · other
    pub fn product(&self, other: &Self) -> Self {
        let parts = (0..self.rows()).flat_map(|i| self.entries(i).map(move |(k, entry)| (i, entry, other.row(k))));
        Self::of_runs(self.rows(), other.cols, parts)
    }

    /// selfᵀ · diag(weights) · other
    pub fn gram(&self, weights: &[f64], other: &Self) -> Self {
        let parts = weights
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0)
            .flat_map(|(k, weight)| self.entries(k).map(move |(i, entry)| (i, entry * weight, other.row(k))));
        Self::of_runs(self.cols, other.cols, parts)
    }

    /// Adds up runs of entries, each given by its row, a factor, its first column and its values.
    fn of_runs<'a>(
        rows: usize,
        cols: usize,
        runs: impl Iterator<Item = (usize, f64, (usize, &'a [f64]))> + Clone,
    ) -> Self {
        let runs = runs.filter(|(_, _, (_, values))| !values.is_empty());
        let mut spans = vec![(usize::MAX, 0); rows];
        for (i, _, (first, values)) in runs.clone() {
            spans[i] = (spans[i].0.min(first), spans[i].1.max(first + values.len()));
        }
        let mut band = Self { cols, first: Vec::new(), starts: vec![0], values: Vec::new() };
        for (first, end) in spans {
            band.first.push(first.min(end) as u32);
            band.values.resize(band.values.len() + end.saturating_sub(first), 0.0);
            band.starts.push(band.values.len() as u32);
        }
        for (i, scale, (first, values)) in runs {
            add_scaled(&mut band.values[band.starts[i] as usize + first - band.first[i] as usize..], scale, values);
        }
        band
    }

    /// The number that `other` is to be multiplied by to give this matrix, to round-off, if there is one.
    pub fn ratio(&self, other: &Self) -> Option<f64> {
        if (self.rows(), self.cols) != (other.rows(), other.cols) {
            return None;
        }
        let (at, pivot) = other.values.iter().enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let i = other.starts.partition_point(|&start| start as usize <= at) - 1;
        let ratio = self.get(i, other.first[i] as usize + at - other.starts[i] as usize) / pivot;
        let agree =
            |i: usize, j: usize| (self.get(i, j) - ratio * other.get(i, j)).abs() <= ROUND_OFF * (ratio * pivot).abs();
        let rows_agree = |i: usize| self.entries(i).chain(other.entries(i)).all(|(j, _)| agree(i, j));
        (ratio.is_normal() && (0..self.rows()).all(rows_agree)).then_some(ratio)
    }

    /// A column and a row whose product is this matrix, if all its entries lie in one row or one column.
    pub fn as_outer_product(&self) -> Option<[Vec<f64>; 2]> {
        let places = (0..self.rows()).flat_map(|i| self.entries(i).map(move |(j, _)| (i, j)));
        let (row, col) = places.clone().next()?;
        let unit = |n: usize, at: usize| (0..n).map(|i| f64::from(i == at)).collect();
        if places.clone().all(|(i, _)| i == row) {
            return Some([unit(self.rows(), row), (0..self.cols).map(|j| self.get(row, j)).collect()]);
        }
        places
            .clone()
            .all(|(_, j)| j == col)
            .then(|| [(0..self.rows()).map(|i| self.get(i, col)).collect(), unit(self.cols, col)])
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
