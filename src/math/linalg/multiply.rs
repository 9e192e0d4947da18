//! Matrix products, by our kernel for small ones or else by faer's.

use faer::linalg::matmul::matmul;
use faer::prelude::Reborrow;
use faer::{Accum, MatMut, MatRef, Par};

use super::small;

/// The operands of out = a b.
struct Operands<'a, T> {
    out: MatMut<'a, T>,
    a: MatRef<'a, T>,
    b: MatRef<'a, T>,
}

/// A product, or its transpose if that is cheaper. Vectors run along the rows of the output.
fn oriented<'a, T>(out: MatMut<'a, T>, a: MatRef<'a, T>, b: MatRef<'a, T>) -> Operands<'a, T> {
    let by_rows = small::cost(out.rb(), b) <= small::cost(out.rb().transpose(), a.transpose());
    if by_rows {
        Operands { out, a, b }
    } else {
        Operands { out: out.transpose_mut(), a: b.transpose(), b: a.transpose() }
    }
}

/// As [`multiply_into`], for the sizes of a core.
pub(crate) fn multiply_singles(out: MatMut<f32>, add: bool, scale: f64, a: MatRef<f32>, b: MatRef<f32>) {
    let Operands { out, a, b } = oriented(out, a, b);
    if out.nrows() > 0 && out.ncols() > 0 {
        small::multiply(out, add, scale as f32, a, b);
    }
}

/// out = scale · a b, added to `out` if `add`, on this thread.
pub(crate) fn multiply_into(out: MatMut<f64>, add: bool, scale: f64, a: MatRef<f64>, b: MatRef<f64>) {
    let Operands { out, a, b } = oriented(out, a, b);
    if small::suits(a.nrows(), a.ncols(), b.ncols()) {
        return small::multiply(out, add, scale, a, b);
    }
    // faer's vectors run along the columns.
    matmul(
        out.transpose_mut(),
        if add { Accum::Add } else { Accum::Replace },
        b.transpose(),
        a.transpose(),
        scale,
        Par::Seq,
    );
}
