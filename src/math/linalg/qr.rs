//! The Householder QR factorisation, in panels that are applied as small matrix products.
//!
//! A time step of `step` factorises stacks of about 100 × 50. faer's routine is made for far larger
//! matrices, and takes twice as long at that size.

use std::ops::Range;

use faer::prelude::{Reborrow, ReborrowMut};
use faer::{MatMut, MatRef};

use super::matrix::{Matrix, product};
use super::multiply::multiply_into;
use super::simd::vectorised;
use super::vectors::{add_scaled, dot};

/// A tall matrix is reduced to its triangle in slices of about this many entries, which stay in cache.
const SLICE: usize = 1 << 15;
/// It has at least so many rows for each column, so that the triangle is a small part of it.
const ROWS_PER_COLUMN: usize = 4;
/// Within this range a sum of squares has neither overflowed nor lost digits to underflow.
const SAFE_SQUARES: Range<f64> = 1e-280..1e280;

/// A product of reflectors, I − V T Vᵀ.
struct Panel {
    /// Vᵀ, without the rows of V above the panel.
    reflectors: Matrix,
    /// V
    columns: Matrix,
    /// T
    triangle: Matrix,
}

impl Panel {
    /// Makes `part` upper triangular. What lies below its diagonal is left as it was.
    fn new(mut part: MatMut<f64>) -> Self {
        let width = part.ncols();
        let mut reflectors = Matrix::from_view(part.rb().transpose());
        let mut triangle = Matrix::zeros(width, width);
        vectorised!(for k in 0..width {
            let (done, rest) = reflectors.data.split_at_mut((k + 1) * reflectors.cols);
            let column = &mut done[k * reflectors.cols..];
            (0..k).for_each(|i| part[(i, k)] = std::mem::take(&mut column[i]));
            (part[(k, k)], triangle[(k, k)]) = reflect(&mut column[k..]);
            for other in rest.chunks_exact_mut(reflectors.cols) {
                let weight = triangle[(k, k)] * dot(column, other);
                add_scaled(other, -weight, column);
            }
        });
        let columns = reflectors.transposed();
        let gram = reflectors.times(&columns);
        for k in 1..width {
            for i in 0..k {
                triangle[(i, k)] = -triangle[(k, k)] * dot(&triangle.row(i)[i..k], &gram.row(k)[i..k]);
            }
        }
        Self { reflectors, columns, triangle }
    }

    /// Multiplies `part` from the left by the product, or with `inverse` by its transpose.
    fn apply(&self, part: MatMut<f64>, inverse: bool) {
        let part = part.transpose_mut();
        let triangle = self.triangle.view();
        let overlaps = product(part.rb(), self.columns.view());
        let weights = product(overlaps.view(), if inverse { triangle } else { triangle.transpose() });
        multiply_into(part, true, -1.0, weights.view(), self.reflectors.view());
    }
}

/// Replaces x by the v of a reflector I − τ v vᵀ that maps it to (β, 0, …). Returns β and τ.
#[inline(always)]
fn reflect(x: &mut [f64]) -> (f64, f64) {
    let mut square = dot(x, x);
    let mut unit = 1.0;
    if !SAFE_SQUARES.contains(&square) {
        // The squares have left the range of f64.
        unit = x.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
        x.iter_mut().for_each(|entry| *entry /= unit);
        square = dot(x, x);
        if square == 0.0 {
            return (0.0, 0.0);
        }
    }
    let beta = -square.sqrt().copysign(x[0]);
    let head = x[0] - beta;
    let scale = head.recip();
    x.iter_mut().for_each(|entry| *entry *= scale);
    x[0] = 1.0;
    (unit * beta, -head / beta)
}

/// The columns in a panel, of so many in all. The numbers are empirical.
fn panel_width(size: usize) -> usize {
    const NARROWEST: usize = 8;
    const WIDEST: usize = 24;
    const WIDER_EVERY: usize = 80;
    (NARROWEST * (1 + size / WIDER_EVERY)).min(WIDEST)
}

/// Leaves R in the upper triangle, and returns the panels whose product is Q.
fn triangulate(mut matrix: MatMut<f64>) -> Vec<Panel> {
    let size = matrix.nrows().min(matrix.ncols());
    let width = panel_width(size);
    let panel = |start: usize| {
        let (part, rest) = matrix.rb_mut().get_mut(start.., start..).split_at_col_mut(width.min(size - start));
        let panel = Panel::new(part);
        panel.apply(rest, true);
        panel
    };
    (0..size).step_by(width).map(panel).collect()
}

fn copy_triangle(from: MatRef<f64>, mut to: MatMut<f64>) {
    for j in 0..to.ncols() {
        (0..to.nrows()).for_each(|i| to[(i, j)] = if i <= j { from[(i, j)] } else { 0.0 });
    }
}

/// The thin factorisation matrix = q r. `matrix` is destroyed. It and `q` are best column-major.
pub(crate) fn householder(mut matrix: MatMut<f64>, q: Option<MatMut<f64>>, mut r: MatMut<f64>) {
    let (rows, cols) = matrix.shape();
    if let Some(mut q) = q {
        let panels = triangulate(matrix.rb_mut());
        copy_triangle(matrix.rb(), r);
        q.fill(0.0);
        q.rb_mut().diagonal_mut().fill(1.0);
        // Taken from the last to the first, each panel changes a trailing corner alone.
        for panel in panels.iter().rev() {
            let start = rows - panel.columns.rows;
            panel.apply(q.rb_mut().get_mut(start.., start..), false);
        }
        return;
    }
    // The triangle so far takes the place of the last rows that went into it, on top of the next slice.
    let mut start = 0;
    let length = (SLICE / cols.max(1)).max(ROWS_PER_COLUMN * cols);
    loop {
        let mut slice = matrix.rb_mut().subrows_mut(start, length.min(rows - start));
        triangulate(slice.rb_mut());
        copy_triangle(slice.rb(), r.rb_mut());
        if start + length >= rows {
            return;
        }
        start += length - cols;
        matrix.rb_mut().subrows_mut(start, cols).copy_from(r.rb());
    }
}

/// The thin factorisation matrix = q r, as (q, r).
pub(crate) fn orthonormal(matrix: &Matrix) -> (Matrix, Matrix) {
    let k = matrix.rows.min(matrix.cols);
    let (mut q, mut r) = (Matrix::zeros(k, matrix.rows), Matrix::zeros(k, matrix.cols));
    householder(matrix.transposed().view_mut().transpose_mut(), Some(q.view_mut().transpose_mut()), r.view_mut());
    (q.transposed(), r)
}
