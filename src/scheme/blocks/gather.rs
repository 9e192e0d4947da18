//! Gathers many Kronecker terms into a short sum for each block.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::block::BlockOperator;
use super::terms::{Flux, Product, Term};
use crate::backend::Band;
use crate::domain::Grid;
use crate::math::linalg::{Matrix, dot};
use crate::support::parallel;

/// A sum in which any two terms that differ along only one axis have become one.
#[derive(Default)]
struct Sum(Vec<[Band; 3]>);

impl Sum {
    fn add(&mut self, new: [Band; 3]) {
        for old in &mut self.0 {
            let ratios = [0, 1, 2].map(|axis| new[axis].ratio(&old[axis]));
            // A flat axis, or that of a flux, holds a mere number, and takes nothing that another axis can.
            for axis in (0..3).filter(|&axis| new[axis].cols > 1) {
                if let Some((a, b)) = ratios[(axis + 1) % 3].zip(ratios[(axis + 2) % 3]) {
                    old[axis] = old[axis].plus(a * b, &new[axis]);
                    return;
                }
            }
        }
        self.0.push(new);
    }

    /// The terms, without their identities. Those that are alike along the last axis share that matrix.
    fn finish(self) -> Vec<Term> {
        let mut shared: Vec<Arc<Band>> = Vec::new();
        let term = |matrices: [Band; 3]| {
            let multiples = matrices.each_ref().map(|matrix| matrix.ratio(&Band::identity(matrix.cols)));
            let mut scale: f64 = multiples.iter().flatten().product();
            let spare = (0..3).rev().find(|&axis| matrices[axis].cols > 1).unwrap_or(0);
            let first = (0..3).find(|&axis| multiples[axis].is_none()).unwrap_or(spare);
            scale /= multiples[first].unwrap_or(1.0);
            let mut term = Term::default();
            for (axis, matrix) in matrices.into_iter().enumerate().rev() {
                term.0[axis] = match axis {
                    _ if axis == first => Some(Arc::new(matrix.scaled(scale))),
                    _ if multiples[axis].is_some() => None,
                    2 => Some(match shared.iter().find_map(|known| Some((known, matrix.ratio(known)?))) {
                        Some((known, ratio)) => {
                            scale *= ratio;
                            known.clone()
                        }
                        None => shared.push_mut(Arc::new(matrix)).clone(),
                    }),
                    _ => Some(Arc::new(matrix)),
                };
            }
            term
        };
        self.0.into_iter().filter(|matrices| !matrices.iter().any(Band::is_zero)).map(term).collect()
    }
}

/// The column of `vectors` that this vector is a multiple of, and that multiple.
fn find(vectors: &Matrix, vector: &[f64]) -> Option<(usize, f64)> {
    let row = |entries: &[f64]| Band::from_rows(entries.len(), [(0, entries)]);
    let wanted = row(vector);
    let known = vectors.transposed();
    (0..known.rows).find_map(|index| Some((index, wanted.ratio(&row(known.row(index)))?)))
}

/// Adds the products to the operators of their targets.
pub(super) fn gather(grid: &Grid, blocks: &mut [BlockOperator], products: Vec<Product>) {
    let mut by_target: Vec<Vec<_>> = blocks.iter().map(|_| Vec::new()).collect();
    for mut product in products.into_iter().filter(|product| !product.matrices.iter().any(Band::is_zero)) {
        let route = product.face(grid).map(|(axis, [lift, trace])| {
            let (to, lifted) = blocks[product.target].end_vector(axis, &lift, |block| &block.lifts);
            let (from, traced) = blocks[product.source].end_vector(axis, &trace, |block| &block.traces);
            product.matrices[axis] = Band::diagonal(&[lifted * traced]);
            [axis, product.source, from, to]
        });
        by_target[product.target].push((route, product.matrices));
    }
    parallel::for_each(blocks.iter_mut().zip(by_target), |_, (block, products)| {
        let mut sums = BTreeMap::<Option<[usize; 4]>, Sum>::new();
        products.into_iter().for_each(|(route, matrices)| sums.entry(route).or_default().add(matrices));
        for (route, sum) in sums {
            match route {
                Some([axis, source, from, to]) => {
                    block.fluxes.push(Flux { axis, source, from, to, across: sum.finish() })
                }
                None => block.terms.extend(sum.finish()),
            }
        }
    });
}

impl BlockOperator {
    /// As [`find`], among the lifts or the traces of an axis. A new vector joins both.
    fn end_vector(&mut self, axis: usize, vector: &[f64], among: fn(&Self) -> &[Matrix; 3]) -> (usize, f64) {
        find(&among(self)[axis], vector).unwrap_or_else(|| {
            let size = dot(vector, vector).sqrt();
            let unit = Matrix::from_fn(vector.len(), 1, |i, _| vector[i] / size);
            self.lifts[axis] = self.lifts[axis].beside(&unit);
            self.traces[axis] = self.traces[axis].beside(&unit);
            (self.lifts[axis].cols - 1, size)
        })
    }
}
