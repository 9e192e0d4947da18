//! A complex array with three axes, on the host.

use faer::{MatMut, MatRef};
use num_complex::Complex64;

use crate::linalg::multiply_into;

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

impl Core {
    pub fn zeros(shape: [usize; 3]) -> Self {
        Self { shape, data: vec![0.0; 2 * shape.iter().product::<usize>()] }
    }

    /// The number of complex entries.
    pub fn len(&self) -> usize {
        self.data.len() / 2
    }

    pub fn get(&self, [i, j, k]: [usize; 3]) -> Complex64 {
        let index = (i * self.shape[1] + j) * self.shape[2] + k;
        Complex64::new(self.data[index], self.data[self.len() + index])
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
