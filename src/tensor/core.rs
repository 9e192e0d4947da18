//! A complex array with three axes, on the host.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use crate::math::linalg::{Matrix, add_scaled, multiply_into};

/// The real parts in row-major order, then the imaginary parts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Core {
    pub shape: [usize; 3],
    pub data: Vec<f64>,
}

/// The number of entries before, along and after an axis of a row-major array.
pub(crate) fn split(shape: [usize; 3], axis: usize) -> [usize; 3] {
    [shape[..axis].iter().product(), shape[axis], shape[axis + 1..].iter().product()]
}

/// The axes that have a new size, in the order that applies matrices along them in the fewest flops.
pub(crate) fn cheapest_order(shape: [usize; 3], sizes: [Option<usize>; 3]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..3).filter(|&axis| sizes[axis].is_some()).collect();
    // Exchanging two neighbours in the order shows that 1/old − 1/new must increase.
    let key = |axis: usize| 1.0 / shape[axis] as f64 - 1.0 / sizes[axis].unwrap_or(1) as f64;
    order.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    order
}

impl Core {
    pub fn zeros(shape: [usize; 3]) -> Self {
        Self { shape, data: vec![0.0; 2 * shape.iter().product::<usize>()] }
    }

    pub fn from_fn(shape: [usize; 3], mut entry: impl FnMut([usize; 3]) -> Complex64) -> Self {
        let mut core = Self::zeros(shape);
        let len = core.len();
        for index in 0..len {
            let value = entry([index / (shape[1] * shape[2]), index / shape[2] % shape[1], index % shape[2]]);
            (core.data[index], core.data[len + index]) = (value.re, value.im);
        }
        core
    }

    /// The number of complex entries.
    pub fn len(&self) -> usize {
        self.data.len() / 2
    }

    pub fn get(&self, [i, j, k]: [usize; 3]) -> Complex64 {
        let index = (i * self.shape[1] + j) * self.shape[2] + k;
        Complex64::new(self.data[index], self.data[self.len() + index])
    }

    /// The real parts and the imaginary parts.
    pub fn parts(&self) -> [&[f64]; 2] {
        self.data.split_at(self.len()).into()
    }

    pub fn norm(&self) -> f64 {
        faer::ColRef::from_slice(&self.data).norm_l2()
    }

    pub fn scale(&mut self, factor: f64) {
        self.data.iter_mut().for_each(|entry| *entry *= factor);
    }

    pub fn add(&mut self, other: &Self) {
        add_scaled(&mut self.data, 1.0, &other.data);
    }

    /// A row for each index of `axis`, with the real parts in the first half of the columns.
    pub fn unfolding(&self, axis: usize) -> Matrix {
        let [before, n, after] = split(self.shape, axis);
        if after == 1 {
            return Matrix::from_view(MatRef::from_column_major_slice(&self.data, n, 2 * before));
        }
        let mut data = Vec::with_capacity(self.data.len());
        for i in 0..n {
            (0..2 * before).for_each(|slab| data.extend_from_slice(&self.data[(slab * n + i) * after..][..after]));
        }
        Matrix { rows: n, cols: 2 * before * after, data }
    }

    /// Applies a matrix along each axis that has one.
    pub fn through(&self, matrices: [Option<MatRef<f64>>; 3]) -> Self {
        let order = cheapest_order(self.shape, [0, 1, 2].map(|axis| matrices[axis].map(|matrix| matrix.nrows())));
        let apply = |core: Option<Self>, axis: usize| Some(core.as_ref().unwrap_or(self).along(axis, matrices[axis]?));
        order.into_iter().fold(None, apply).unwrap_or_else(|| self.clone())
    }

    /// Applies `matrix` along `axis`.
    pub fn along(&self, axis: usize, matrix: MatRef<f64>) -> Self {
        let [_, n, after] = split(self.shape, axis);
        let mut shape = self.shape;
        shape[axis] = matrix.nrows();
        let mut out = Self::zeros(shape);
        if self.data.is_empty() || out.data.is_empty() {
            return out;
        }
        if after == 1 {
            let lines = self.data.len() / n;
            let from = MatRef::from_row_major_slice(&self.data, lines, n);
            let to = MatMut::from_row_major_slice_mut(&mut out.data, lines, shape[axis]);
            multiply_into(to, false, 1.0, from, matrix.transpose());
            return out;
        }
        for (from, to) in self.data.chunks(n * after).zip(out.data.chunks_mut(shape[axis] * after)) {
            let to = MatMut::from_row_major_slice_mut(to, shape[axis], after);
            multiply_into(to, false, 1.0, matrix, MatRef::from_row_major_slice(from, n, after));
        }
        out
    }
}
