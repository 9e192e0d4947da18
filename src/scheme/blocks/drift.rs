//! A sound speed that changes smoothly along x and y, as a few diagonal terms.
//!
//! That is a profile which changes with range, or any profile in water that the grid stretches. The layered
//! part has the mean mass at each level, and these terms have the rest.

use super::context::Context;
use super::layers::samples;
use super::separate::separate;
use super::terms::Product;
use crate::backend::Band;
use crate::math::linalg::{Matrix, Singular};
use crate::math::sampled::{lerp, locate};

/// An error in the mass changes every wavenumber, so it gets this share of the problem's `detail`.
const DETAIL: f64 = 0.5;

pub(super) fn products(context: &Context, block: usize) -> Vec<Product> {
    let layers = &context.layers[block];
    let shape = context.problem.grid.shape(block);
    let Some(excess) = &layers.drift else { return Vec::new() };
    let knots = [0, 1].map(|axis| Vec::from_iter(samples(shape[axis]).into_iter().map(|node| node as f64)));
    // The mass that is in excess of the mean takes as much from K.
    let shift = Matrix::from_fn(excess.rows, excess.cols, |k, column| -excess[(k, column)] / layers.m[k]);
    let detail = DETAIL * context.problem.layering.detail;
    let tolerance = detail * (shift.data.len() as f64).sqrt();
    let singular = Singular::of(shift.view(), tolerance, usize::MAX);
    let profiles = singular.leading(singular.rank(tolerance));
    let planes = profiles.gram(&shift);
    let profiles = profiles.transposed();
    let filled = |axis: usize, values: &[f64]| {
        let at = |node: usize| lerp(locate(&knots[axis], node as f64), |knot| values[knot]);
        Band::diagonal(&Vec::from_iter((0..shape[axis]).map(at)))
    };
    let mut products = Vec::new();
    for k in 0..profiles.rows {
        let plane = Matrix { rows: knots[0].len(), cols: knots[1].len(), data: planes.row(k).to_vec() };
        products.extend(separate(plane, (shape[2] as f64).sqrt(), detail).iter().map(|[x, y]| Product {
            target: block,
            source: block,
            matrices: [filled(0, x), filled(1, y), Band::diagonal(profiles.row(k))],
        }));
    }
    products
}
