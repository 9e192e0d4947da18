//! A complex block in compressed form, on the host.

use std::ops::Range;

use num_complex::Complex64;

use super::core::{Core, split};
use crate::backend::Band;
use crate::math::linalg::{Matrix, add_scaled, dot};

/// u[i, j, k] = Σ core[p, q, r] · factors[0][i, p] · factors[1][j, q] · factors[2][k, r]
///
/// A missing factor is the identity: that axis is not compressed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Block {
    pub factors: [Option<Matrix>; 3],
    pub core: Core,
}

/// Interpolation weights on a run of nodes.
type Stencil = (Range<usize>, Vec<f64>);

impl Block {
    /// Zero in the given bases, for a block with `shape` nodes.
    pub fn zero(factors: [Option<Matrix>; 3], shape: [usize; 3]) -> Self {
        let core = Core::zeros([0, 1, 2].map(|axis| factors[axis].as_ref().map_or(shape[axis], |factor| factor.cols)));
        Self { factors, core }
    }

    /// The core of this block's projection on orthonormal bases.
    pub fn in_bases(&self, bases: &[Option<Matrix>; 3]) -> Core {
        let changes = [0, 1, 2].map(|axis| match (&bases[axis], &self.factors[axis]) {
            (Some(basis), Some(factor)) => Some(basis.gram(factor)),
            (Some(basis), None) => Some(basis.transposed()),
            (None, factor) => factor.clone(),
        });
        self.core.through(changes.each_ref().map(|change| change.as_ref().map(Matrix::view)))
    }

    /// Applies a banded matrix along an axis: to the factor if there is one, and else to the core.
    pub fn apply(&mut self, axis: usize, matrix: &Band) {
        if let Some(factor) = &mut self.factors[axis] {
            *factor = matrix.times(factor);
            return;
        }
        let row = |i: usize| {
            let (first, row) = matrix.row(i);
            (first..first + row.len(), row.to_vec())
        };
        self.core = gather_along(&self.core, axis, &(0..matrix.rows()).map(row).collect::<Vec<Stencil>>());
    }

    /// Multiplies out the factor of an axis.
    pub fn expand(&mut self, axis: usize) {
        if let Some(factor) = self.factors[axis].take() {
            self.core = self.core.along(axis, factor.view());
        }
    }

    /// By axis, the number of basis vectors, or 0 if it is not compressed.
    pub fn ranks(&self) -> [usize; 3] {
        self.factors.each_ref().map(|factor| factor.as_ref().map_or(0, |factor| factor.cols))
    }

    /// The real numbers held, two for a complex one.
    pub fn stored_values(&self) -> usize {
        self.core.data.len() + self.factors.iter().flatten().map(|factor| factor.data.len()).sum::<usize>()
    }

    /// The values at scattered points, each with its stencil along every axis.
    pub fn at_points(&self, stencils: &[Vec<Stencil>; 3]) -> Vec<Complex64> {
        let count = stencils[0].len();
        // By axis and point, the weights of the basis vectors, unless the axis has none.
        let rows = [0, 1, 2].map(|axis| {
            let factor = self.factors[axis].as_ref()?;
            let data = gather(&factor.data, [1, factor.rows, factor.cols], &stencils[axis]);
            Some(Matrix { rows: count, cols: factor.cols, data })
        });
        // Nearly all the work is along the first axis, where one matrix product serves every point.
        let reduced = rows[0].as_ref().map(|rows| self.core.along(0, rows.view()));
        let core = reduced.as_ref().unwrap_or(&self.core);
        let value = |point: usize| {
            let [(xs, along_x), (ys, along_y), (zs, along_z)] = [0, 1, 2].map(|axis| match &rows[axis] {
                Some(_) if axis == 0 => (point..point + 1, &[1.0][..]),
                Some(rows) => (0..rows.cols, &rows.data[point * rows.cols..][..rows.cols]),
                None => (stencils[axis][point].0.clone(), &stencils[axis][point].1[..]),
            });
            let [real, imag] = core.parts().map(|part| {
                let line =
                    |i: usize, j: usize| dot(along_z, &part[(i * core.shape[1] + j) * core.shape[2] + zs.start..]);
                let plane = |i: usize| ys.clone().zip(along_y).map(|(j, weight)| weight * line(i, j)).sum::<f64>();
                xs.clone().zip(along_x).map(|(i, weight)| weight * plane(i)).sum()
            });
            Complex64::new(real, imag)
        };
        (0..count).map(value).collect()
    }

    /// The values on a lattice of interpolation stencils.
    pub fn interpolate(&self, stencils: &[Vec<Stencil>; 3]) -> Core {
        // The axes that shrink the core most go first, so no step is larger than it need be.
        let growth = |axis: usize| stencils[axis].len() as f64 / self.core.shape[axis] as f64;
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| growth(a).total_cmp(&growth(b)));
        let along = |core: &Core, axis: usize| match &self.factors[axis] {
            Some(factor) => {
                let rows = gather(&factor.data, [1, factor.rows, factor.cols], &stencils[axis]);
                core.along(axis, Matrix { rows: stencils[axis].len(), cols: factor.cols, data: rows }.view())
            }
            None => gather_along(core, axis, &stencils[axis]),
        };
        along(&along(&along(&self.core, order[0]), order[1]), order[2])
    }
}

fn gather_along(core: &Core, axis: usize, stencils: &[Stencil]) -> Core {
    let [before, n, after] = split(core.shape, axis);
    let mut shape = core.shape;
    shape[axis] = stencils.len();
    Core { shape, data: gather(&core.data, [2 * before, n, after], stencils) }
}

/// Applies the stencils along the middle axis of an array.
fn gather(data: &[f64], [before, n, after]: [usize; 3], stencils: &[Stencil]) -> Vec<f64> {
    let mut out = vec![0.0; before * stencils.len() * after];
    let mut lines = out.chunks_mut(after.max(1));
    for slab in 0..before {
        for ((nodes, weights), to) in stencils.iter().zip(&mut lines) {
            for (node, &weight) in nodes.clone().zip(weights) {
                add_scaled(to, weight, &data[(slab * n + node) * after..][..after]);
            }
        }
    }
    out
}
