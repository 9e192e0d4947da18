//! Solves with a symmetric banded matrix plus a complex diagonal, in O(n).

use num_complex::Complex64;

/// The factors L D Lᵀ, without pivoting: a diagonal with a positive imaginary part needs none.
pub(crate) struct ShiftedLu {
    /// Row i of L left of the diagonal is `lower[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    matrix: Vec<f64>,
    diagonal: Vec<f64>,
    lower: Vec<Complex64>,
    inverse: Vec<Complex64>,
}

impl ShiftedLu {
    /// Takes each row of the matrix as its first column and its entries.
    pub fn new<'a>(rows: impl Iterator<Item = (usize, &'a [f64])>) -> Self {
        let (mut starts, mut matrix, mut diagonal) = (vec![0], Vec::new(), Vec::new());
        for (i, (first, row)) in rows.enumerate() {
            let entry = |j: usize| j.checked_sub(first).and_then(|k| row.get(k)).copied().unwrap_or(0.0);
            if !row.is_empty() {
                matrix.extend((first..i).map(entry));
            }
            diagonal.push(entry(i));
            starts.push(matrix.len());
        }
        Self {
            starts,
            lower: vec![Complex64::ZERO; matrix.len()],
            inverse: vec![Complex64::ZERO; diagonal.len()],
            matrix,
            diagonal,
        }
    }

    /// Factorises the matrix with `shift(i)` added to its diagonal.
    pub fn factorise(&mut self, shift: impl Fn(usize) -> Complex64) {
        for i in 0..self.diagonal.len() {
            let (start, end) = (self.starts[i], self.starts[i + 1]);
            let (done, row) = self.lower[..end].split_at_mut(start);
            let first = i - row.len();
            // The row holds L D until it is complete.
            for k in 0..row.len() {
                let above = &done[self.starts[first + k]..self.starts[first + k + 1]];
                let known: Complex64 = row[..k].iter().rev().zip(above.iter().rev()).map(|(a, b)| a * b).sum();
                row[k] = self.matrix[start + k] - known;
            }
            let mut pivot = self.diagonal[i] + shift(i);
            for (entry, inverse) in row.iter_mut().zip(&self.inverse[first..]) {
                let scaled = *entry * inverse;
                pivot -= scaled * *entry;
                *entry = scaled;
            }
            self.inverse[i] = pivot.inv();
        }
    }

    pub fn solve(&self, x: &mut [Complex64]) {
        let row = |i: usize| &self.lower[self.starts[i]..self.starts[i + 1]];
        for i in 0..x.len() {
            let known: Complex64 = row(i).iter().zip(&x[i - row(i).len()..i]).map(|(a, b)| a * b).sum();
            x[i] -= known;
        }
        x.iter_mut().zip(&self.inverse).for_each(|(x, inverse)| *x *= inverse);
        for i in (0..x.len()).rev() {
            let value = x[i];
            x[i - row(i).len()..i].iter_mut().zip(row(i)).for_each(|(x, entry)| *x -= entry * value);
        }
    }
}
