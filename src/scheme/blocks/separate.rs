//! A field over x and y as a short sum of products.

use crate::math::linalg::{Matrix, Singular, add_scaled, dot};

/// Variation below this share of a field's size is round-off.
pub(super) const ROUND_OFF: f64 = 1e-12;

/// Pairs of a vector along x and one along y, whose products add up to the field to within
/// `detail` times `size`, as a root mean square.
///
/// The means come first, because they need a matrix along one axis at most. What is dropped
/// then has no mean, and cannot build up a phase error from one block to the next.
pub(super) fn separate(mut field: Matrix, size: f64, detail: f64) -> Vec<[Vec<f64>; 2]> {
    let nx = field.rows;
    let ny = field.cols;
    let tolerance = detail * size;
    let rms = |values: &[f64]| (dot(values, values) / values.len() as f64).sqrt();
    let mut along_x: Vec<f64> = (0..nx).map(|i| field.row(i).iter().sum::<f64>() / ny as f64).collect();
    let mut along_y = vec![0.0; ny];
    for (i, mean) in along_x.iter().enumerate() {
        field.row_mut(i).iter_mut().for_each(|entry| *entry -= mean);
        add_scaled(&mut along_y, 1.0 / nx as f64, field.row(i));
    }
    (0..nx).for_each(|i| add_scaled(field.row_mut(i), -1.0, &along_y));

    let mean = along_x.iter().sum::<f64>() / nx as f64;
    along_x.iter_mut().for_each(|entry| *entry -= mean);
    let means = [[along_x, vec![1.0; ny]], [vec![1.0; nx], along_y], [vec![mean; nx], vec![1.0; ny]]];
    let mut pairs: Vec<_> = means.into_iter().filter(|[x, y]| rms(x) * rms(y) > ROUND_OFF * size).collect();
    if rms(&field.data) > tolerance {
        let tolerance = tolerance * (field.data.len() as f64).sqrt();
        let singular = Singular::of(field.view(), tolerance, usize::MAX);
        let left = singular.leading(singular.rank(tolerance));
        let right = left.gram(&field);
        let left = left.transposed();
        pairs.extend((0..left.rows).map(|k| [left.row(k).to_vec(), right.row(k).to_vec()]));
    }
    pairs
}
