//! What the CPU back end does differently in f32 and in f64.

use faer::{MatMut, MatRef};

use crate::math::linalg::{self, Real};
use crate::settings::Precision;

pub(crate) trait Kernels: Real {
    const PRECISION: Precision;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>);
}

impl Kernels for f64 {
    const PRECISION: Precision = Precision::F64;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>) {
        linalg::multiply_into(out, add, scale, a, b);
    }
}

impl Kernels for f32 {
    const PRECISION: Precision = Precision::F32;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>) {
        linalg::multiply_singles(out, add, scale, a, b);
    }
}
