//! Solves with a symmetric banded matrix plus a complex diagonal, in O(n).

use num_complex::Complex64;

use super::lanes::Number;

/// The factors L D Lᵀ, without pivoting: a diagonal with a positive imaginary part needs none.
pub(crate) struct ShiftedLu<T = Complex64> {
    /// Row i of L left of the diagonal is `lower[starts[i]..starts[i + 1]]`.
    starts: Vec<usize>,
    matrix: Vec<f64>,
    diagonal: Vec<f64>,
    lower: Vec<T>,
    inverse: Vec<T>,
}

#[inline(always)]
fn dot<'a, T: Number + 'a>(pairs: impl Iterator<Item = (&'a T, &'a T)>) -> T {
    let mut sum = T::from(0.0);
    for (&a, &b) in pairs {
        sum = sum + a * b;
    }
    sum
}

impl<T: Number> ShiftedLu<T> {
    /// Takes each row of the matrix as its first column and its entries.
    pub fn new<'a>(rows: impl Iterator<Item = (usize, &'a [f64])>) -> Self {
        let mut starts = vec![0];
        let mut matrix = Vec::new();
        let mut diagonal = Vec::new();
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
            lower: vec![T::from(0.0); matrix.len()],
            inverse: vec![T::from(0.0); diagonal.len()],
            matrix,
            diagonal,
        }
    }

    /// Factorises the matrix with `shift(i)` added to its diagonal.
    #[inline(always)]
    pub fn factorise(&mut self, shift: impl Fn(usize) -> T) {
        for i in 0..self.diagonal.len() {
            let (start, end) = (self.starts[i], self.starts[i + 1]);
            let (done, row) = self.lower[..end].split_at_mut(start);
            let first = i - row.len();
            // The row holds L D until it is complete.
            for k in 0..row.len() {
                let above = &done[self.starts[first + k]..self.starts[first + k + 1]];
                row[k] = T::from(self.matrix[start + k]) - dot(row[..k].iter().rev().zip(above.iter().rev()));
            }
            let mut pivot = T::from(self.diagonal[i]) + shift(i);
            for (entry, &inverse) in row.iter_mut().zip(&self.inverse[first..]) {
                let scaled = *entry * inverse;
                pivot = pivot - scaled * *entry;
                *entry = scaled;
            }
            self.inverse[i] = pivot.inverse();
        }
    }

    #[inline(always)]
    pub fn solve(&self, x: &mut [T]) {
        let row = |i: usize| &self.lower[self.starts[i]..self.starts[i + 1]];
        for i in 0..x.len() {
            x[i] = x[i] - dot(row(i).iter().zip(&x[i - row(i).len()..i]));
        }
        for (x, &inverse) in x.iter_mut().zip(&self.inverse) {
            *x = *x * inverse;
        }
        for i in (0..x.len()).rev() {
            let value = x[i];
            for (x, &entry) in x[i - row(i).len()..i].iter_mut().zip(row(i)) {
                *x = *x - entry * value;
            }
        }
    }
}
