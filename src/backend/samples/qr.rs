//! QR is not unique where the rank is deficient, so it is checked by what defines it.

use faer::{Mat, MatRef};

use super::compare::{epsilon, require};
use super::maker::Maker;
use crate::backend::{Backend, Op, Qr};
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Columns {
    Random,
    Zero,
    /// Of rank three at most, with repeated and zero columns.
    Deficient,
    /// All of size 1e-30, whose squares underflow in f32.
    Tiny,
    /// Of sizes 1e25, 1 and 1e-30 in turn.
    Graded,
    /// Gaussians, whose tails pass through the denormal numbers.
    Tails,
}

/// Rows, columns, their kind, and whether q is wanted.
pub(crate) type Shape = (usize, usize, Columns, bool);

/// No matrix in these has more than 16,000 numbers.
pub(crate) fn qr_shapes() -> Vec<Shape> {
    use Columns::*;
    let sizes = [
        (0, 3),
        (3, 0),
        (1, 1),
        (1, 5),
        (5, 1),
        (26, 30),
        (32, 32),
        (33, 31),
        (31, 97),
        (127, 65),
        (597, 23),
        (3001, 5),
    ];
    let kinds =
        [(Random, true), (Random, false), (Zero, true), (Deficient, true), (Tiny, true), (Graded, true), (Tails, true)];
    sizes.into_iter().flat_map(|(rows, cols)| kinds.map(|(kind, with_q)| (rows, cols, kind, with_q))).collect()
}

fn matrix(maker: &mut Maker, &(rows, cols, kind, _): &Shape) -> Mat<f64> {
    let values = maker.values(rows * cols.max(3));
    let random = |i: usize, j: usize| values[j * rows + i];
    let entry = |i: usize, j: usize| match kind {
        Columns::Random => random(i, j),
        Columns::Zero => 0.0,
        Columns::Deficient => (j % 4) as f64 * random(i, 0) + (j % 2) as f64 * random(i, 1 + j / 8 % 2),
        Columns::Tiny => 1e-30 * random(i, j),
        Columns::Graded => [1e25, 1.0, 1e-30][j % 3] * random(i, j),
        Columns::Tails => (-(i as f64 - (j * rows / cols) as f64).powi(2) / 20.0).exp(),
    };
    Mat::from_fn(rows, cols, |i, j| f64::from(entry(i, j) as f32))
}

/// Factors all the matrices in one pass. Errors are relative to each column's own norm.
pub(crate) fn check_qr(backend: &dyn Backend, shapes: &[Shape]) -> Result<()> {
    let mut maker = Maker::new(backend);
    let matrices: Vec<_> = shapes.iter().map(|shape| matrix(&mut maker, shape)).collect();
    let ops = shapes.iter().zip(&matrices).map(|(&(rows, cols, _, with_q), a)| {
        let matrix = maker.holding((0..cols).flat_map(|j| a.col_as_slice(j)).copied().collect());
        let k = rows.min(cols);
        Qr { rows, cols, matrix, q: with_q.then(|| maker.array(rows * k, false)), r: maker.array(k * cols, false) }
    });
    let ops: Vec<_> = ops.collect();
    let arrays = maker.finish()?;
    backend.execute(ops.iter().map(|op| vec![Op::Qr(op.clone())]).collect())?;
    for guarded in backend.read(&arrays)? {
        require(guarded[0].is_nan() && guarded[guarded.len() - 1].is_nan(), || "QR wrote outside an array".into())?;
    }

    for ((shape, a), op) in shapes.iter().zip(&matrices).zip(ops) {
        let k = op.rows.min(op.cols);
        let tolerance = epsilon(backend) * (16.0 + 2.0 * (k as f64).sqrt());
        let small = |what: &str, error: Mat<f64>, size: &dyn Fn(usize, usize) -> f64| {
            (0..error.nrows()).flat_map(|i| (0..error.ncols()).map(move |j| (i, j))).try_for_each(|(i, j)| {
                let entry = error[(i, j)];
                require(entry.abs() <= tolerance * size(i, j), || format!("{shape:?}: {what} is {entry} at {i}, {j}"))
            })
        };
        let norms: Vec<_> = a.col_iter().map(|column| column.norm_l2()).collect();
        let found = backend.read(&op.q.into_iter().chain([op.r]).collect::<Vec<_>>())?;
        let r = MatRef::from_column_major_slice(&found[found.len() - 1], k, op.cols);
        let is_triangular = (0..op.cols).all(|j| (j + 1..k).all(|i| r[(i, j)] == 0.0));
        require(is_triangular, || format!("{shape:?}: r is not triangular"))?;
        small("RᵀR − AᵀA", r.transpose() * r - a.transpose() * a, &|i, j| 2.0 * norms[i] * norms[j])?;
        if let [q, _] = &found[..] {
            let q = MatRef::from_column_major_slice(q, op.rows, k);
            small("QᵀQ − I", q.transpose() * q - Mat::<f64>::identity(k, k), &|_, _| 1.0)?;
            small("QR − A", q * r - a, &|_, j| norms[j])?;
        }
    }
    Ok(())
}
