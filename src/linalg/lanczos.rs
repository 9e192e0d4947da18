//! The largest eigenvalue of a symmetric operator.

use super::{Matrix, add_scaled, dot, symmetric_eigen};
use crate::Result;

/// The largest Ritz value after at most `most` Lanczos steps from `start`. It lies just below the
/// eigenvalue, so callers add a margin.
pub(crate) fn largest_eigenvalue(
    start: Vec<f64>,
    most: usize,
    mut apply: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<f64> {
    let (mut diagonal, mut beside) = (Vec::<f64>::new(), Vec::new());
    let (mut before, mut next) = (vec![0.0; start.len()], start);
    while diagonal.len() < most {
        let norm = dot(&next, &next).sqrt();
        if norm <= 1e-10 * diagonal.last().map_or(0.0, |last| last.abs()) {
            break;
        }
        next.iter_mut().for_each(|entry| *entry /= norm);
        let mut image = apply(&next)?;
        let centre = dot(&image, &next);
        add_scaled(&mut image, -centre, &next);
        add_scaled(&mut image, -norm, &before);
        diagonal.push(centre);
        beside.push(norm);
        before = std::mem::replace(&mut next, image);
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => beside[i.max(j)],
        _ => 0.0,
    };
    Ok(symmetric_eigen(Matrix::from_fn(diagonal.len(), diagonal.len(), entry).view()).0.pop().unwrap_or(0.0))
}
