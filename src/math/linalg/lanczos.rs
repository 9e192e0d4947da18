//! The largest eigenvalue of a symmetric operator.

use super::factorise::symmetric_eigen;
use super::matrix::Matrix;
use super::vectors::{add_scaled, dot};
use crate::error::Result;

/// A new vector under this share of the last diagonal entry is round-off: the earlier ones span an invariant subspace.
const BREAKDOWN: f64 = 1e-10;

/// The largest Ritz value after at most `most` Lanczos steps from `start`. It lies just below the
/// eigenvalue, so callers add a margin.
pub(crate) fn largest_eigenvalue(start: Vec<f64>, most: usize, apply: impl Fn(&[f64]) -> Vec<f64>) -> f64 {
    let mut vectors = [vec![0.0; start.len()], vec![0.0; start.len()], start];
    let step = |weights: [f64; 3]| {
        let [p, q, y] = &mut vectors;
        p.iter_mut().for_each(|entry| *entry *= weights[0]);
        add_scaled(p, weights[1], q);
        add_scaled(p, weights[2], y);
        std::mem::swap(p, q);
        *y = apply(q);
        Ok([dot(q, q), dot(q, y)])
    };
    lanczos(most, step).unwrap_or(f64::NAN)
}

/// As [`largest_eigenvalue`], for vectors p, q and y that the caller keeps. At first y is the start and the others
/// are zero. A step sets p to q, q to the combination of all three with the given weights, and y to the operator times
/// that. It returns q·q and q·y.
pub(crate) fn lanczos(most: usize, mut step: impl FnMut([f64; 3]) -> Result<[f64; 2]>) -> Result<f64> {
    let mut diagonal = Vec::<f64>::new();
    let mut beside = Vec::<f64>::new();
    let mut weights = [0.0, 0.0, 1.0];
    while diagonal.len() < most {
        let [square, product] = step(weights)?;
        let norm = square.sqrt();
        let centre = product / square;
        if norm <= BREAKDOWN * diagonal.last().map_or(0.0, |last| last.abs()) {
            break;
        }
        weights = [beside.last().map_or(0.0, |before| -norm / before), -centre / norm, norm.recip()];
        diagonal.push(centre);
        beside.push(norm);
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.max(j)],
        _ => 0.0,
    };
    Ok(symmetric_eigen(Matrix::from_fn(diagonal.len(), diagonal.len(), entry).view()).0.pop().unwrap_or(0.0))
}
