//! The leading singular vectors of a matrix that is close to low rank.

use faer::MatRef;

use super::factorise::{left_singular, symmetric_eigen};
use super::matrix::{Matrix, product};
use super::simd::vectorised;
use super::vectors::{add_scaled, dot};

/// A Gram matrix squares the singular values, so it resolves none below this share of the norm.
pub(crate) const GRAM_FLOOR: f64 = 1e-7;
/// A matrix of so few rows goes to its Gram matrix without pivoting. The number is empirical.
const FEW_ROWS: usize = 16;
/// The share of the squared tolerance that pivoting may drop. The rest is left for the singular values.
const PIVOTING_SHARE: f64 = 0.1;
/// Pivoting stops when the squares that are left are round-off, as a share of all, or are about to underflow.
const ROUND_OFF_SQUARED: f64 = 1e-30;
const LEAST_SQUARE: f64 = 1e-290;

/// Left singular vectors, the most important first.
pub(crate) struct Singular {
    pub vectors: Matrix,
    /// The squared singular values.
    squares: Vec<f64>,
    /// The squared norm of the part of the matrix that lies outside all the vectors.
    rest: f64,
}

impl Singular {
    /// Finds enough vectors, up to `most`, to truncate the matrix at `tolerance`.
    ///
    /// Pivoted Gram–Schmidt stops at the numerical rank, which leaves a far smaller SVD. What it
    /// drops is counted, so the error bound of [`rank`](Self::rank) is exact.
    pub fn of(matrix: MatRef<f64>, tolerance: f64, most: usize) -> Self {
        let (rows, cols) = matrix.shape();
        let coarse = tolerance >= GRAM_FLOOR * matrix.norm_l2();
        if coarse && (rows <= FEW_ROWS || cols > 2 * rows) && rows <= most.saturating_mul(2) {
            return Self::of_gram(product(matrix, matrix.transpose()).view());
        }
        let Pivoted { basis, weights, rest } =
            vectorised!(pivoted(matrix, PIVOTING_SHARE * tolerance * tolerance, most.min(rows).min(cols)));
        let small = if coarse {
            Self::of_gram(product(weights.view(), weights.view().transpose()).view())
        } else {
            let (values, vectors) = left_singular(weights.view());
            Self { vectors, squares: values.iter().map(|value| value * value).collect(), rest: 0.0 }
        };
        Self { vectors: basis.gram(&small.vectors), squares: small.squares, rest }
    }

    /// From the matrix times its transpose.
    pub fn of_gram(gram: MatRef<f64>) -> Self {
        let (values, vectors) = symmetric_eigen(gram);
        let squares = values.iter().rev().map(|&value| if value < 0.0 { 0.0 } else { value }).collect();
        Self { vectors: Matrix::from_view(vectors.view().reverse_cols()), squares, rest: 0.0 }
    }

    /// The Frobenius error of keeping `rank` vectors.
    #[cfg(test)]
    pub fn error(&self, rank: usize) -> f64 {
        (self.rest + self.squares.iter().skip(rank).rev().sum::<f64>()).sqrt()
    }

    /// The fewest vectors that leave an error of at most `tolerance`, or all if none do.
    pub fn rank(&self, tolerance: f64) -> usize {
        let mut dropped = self.rest;
        let needed = |square: &f64| {
            dropped += square;
            dropped > tolerance * tolerance || dropped.is_nan()
        };
        self.squares.len() - self.squares.iter().rev().position(needed).unwrap_or(self.squares.len())
    }

    /// As [`leading`](Self::leading), each times its singular value.
    pub fn weighted(&self, rank: usize) -> Matrix {
        Matrix::from_fn(self.vectors.rows, rank.min(self.vectors.cols), |i, j| {
            self.vectors[(i, j)] * self.squares[j].sqrt()
        })
    }

    /// The first `rank` vectors, or all if there are fewer.
    pub fn leading(&self, rank: usize) -> Matrix {
        Matrix::from_view(self.vectors.view().subcols(0, rank.min(self.vectors.cols)))
    }
}

/// The columns that [`pivoted`] treats together, in vectors.
const STRIP: usize = 16;

/// A row of a strip, on whole cache lines.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Row([f64; STRIP]);

/// Takes the share along the unit vector `along` out of each column of a strip. Returns the shares,
/// and the squared norms of what is left.
#[inline(always)]
fn deflate(strip: &mut [Row], along: &[f64]) -> [[f64; STRIP]; 2] {
    let [mut shares, mut squares] = [[0.0; STRIP]; 2];
    for (Row(row), &entry) in strip.iter().zip(along) {
        add_scaled(&mut shares, entry, row);
    }
    for (Row(row), &entry) in strip.iter_mut().zip(along) {
        add_scaled(row, -entry, &shares);
        squares.iter_mut().zip(row).for_each(|(square, left)| *square += *left * *left);
    }
    [shares, squares]
}

/// A matrix as `basisᵀ · weights`, but for a remainder.
struct Pivoted {
    /// Orthonormal vectors, as rows.
    basis: Matrix,
    /// By vector, its weight in every column.
    weights: Matrix,
    /// The squared norm of the remainder.
    rest: f64,
}

/// Orthogonalises the columns, largest first, until their squares sum to `floor` or less.
#[inline(always)]
fn pivoted(matrix: MatRef<f64>, floor: f64, most: usize) -> Pivoted {
    let (rows, cols) = matrix.shape();
    let (mut basis, mut weights) = (Matrix::zeros(0, rows), Matrix::zeros(0, cols));
    let mut strips = vec![Row::default(); cols.div_ceil(STRIP) * rows];
    let mut next = vec![0.0; rows];
    let mut squares = vec![[0.0; STRIP]; cols.div_ceil(STRIP)];
    for (index, strip) in strips.chunks_exact_mut(rows.max(1)).enumerate() {
        let part = matrix.subcols(index * STRIP, STRIP.min(cols - index * STRIP));
        for (Row(to), from) in strip.iter_mut().zip(part.row_iter()) {
            to.iter_mut().zip(from.iter()).for_each(|(to, from)| *to = *from);
        }
        squares[index] = deflate(strip, &next)[1];
    }
    let floor = floor.max(ROUND_OFF_SQUARED * squares.as_flattened().iter().sum::<f64>()).max(LEAST_SQUARE);
    loop {
        let mut rest = 0.0;
        let mut pivot = 0;
        let mut largest = 0.0;
        for (j, &square) in squares.as_flattened().iter().enumerate() {
            rest += square;
            if square > largest {
                (pivot, largest) = (j, square);
            }
        }
        if rest <= floor || !rest.is_finite() || basis.rows == most {
            return Pivoted { basis, weights, rest };
        }
        next.iter_mut().zip(&strips[pivot / STRIP * rows..]).for_each(|(entry, row)| *entry = row.0[pivot % STRIP]);
        // Cancellation has cost this column its orthogonality, and a second pass restores it.
        for i in 0..basis.rows {
            let overlap = dot(&next, basis.row(i));
            add_scaled(&mut next, -overlap, basis.row(i));
        }
        let scale = dot(&next, &next).sqrt().recip();
        next.iter_mut().for_each(|entry| *entry *= scale);
        for (strip, squares) in strips.chunks_exact_mut(rows).zip(&mut squares) {
            let [shares, left] = deflate(strip, &next);
            weights.data.extend(shares);
            *squares = left;
        }
        basis.data.extend(&next);
        basis.rows += 1;
        weights.rows += 1;
        weights.data.truncate(weights.rows * cols);
    }
}
