//! The operations as the plainest loops, straight from their definitions.

use num_complex::Complex64;

use crate::backend::array::Array;
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, Leap, Op, Parameters, Shifted, Strided, Update};

fn fetch(array: &Array) -> Vec<f64> {
    Cpu.read(std::slice::from_ref(array)).unwrap().remove(0)
}

fn places([a, b, c]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..a).flat_map(move |i| (0..b).flat_map(move |j| (0..c).map(move |k| [i, j, k])))
}

fn offset(strides: [usize; 3], at: [usize; 3]) -> usize {
    strides[0] * at[0] + strides[1] * at[1] + strides[2] * at[2]
}

fn row_major(shape: [usize; 3], at: [usize; 3]) -> usize {
    (at[0] * shape[1] + at[1]) * shape[2] + at[2]
}

fn reader(view: &Strided) -> impl Fn([usize; 3]) -> f64 {
    let values = fetch(&view.array);
    move |at| values[offset(view.strides, at)]
}

fn fill(out: &Strided, shape: [usize; 3], add: bool, entry: impl Fn([usize; 3]) -> f64) {
    let mut values = fetch(&out.array);
    for at in places(shape) {
        let value = &mut values[offset(out.strides, at)];
        *value = entry(at) + if add { *value } else { 0.0 };
    }
    Cpu.write(&out.array, &values);
}

fn fill_array(out: &Array, add: bool, entry: impl Fn(usize) -> f64) {
    fill(&Strided { array: out.clone(), strides: [1, 0, 0] }, [out.len(), 1, 1], add, |[i, _, _]| entry(i));
}

pub(super) fn perform(op: &Op, parameters: &Parameters) {
    match op {
        Op::Product(op) => {
            let (left, right) = (reader(&op.left), reader(&op.right));
            fill(&op.out, [op.batch, op.rows, op.cols], op.add, |[b, i, j]| {
                op.scale * (0..op.inner).map(|k| left([b, i, k]) * right([b, k, j])).sum::<f64>()
            });
        }
        Op::Banded(op) => {
            let input = reader(&op.input);
            fill(&op.out, [op.before, op.matrix.rows(), op.after], op.add, |[b, i, k]| {
                (0..op.matrix.cols).map(|j| op.matrix.get(i, j) * input([b, j, k])).sum()
            });
        }
        Op::Transfer(op) => {
            let input = reader(&op.input);
            fill(&op.out, op.shape, op.add, |at| op.scale * input(at));
        }
        Op::Sum(op) => {
            let terms: Vec<_> =
                op.terms.iter().map(|(weight, array)| (weight.value(parameters), fetch(array))).collect();
            fill_array(&op.out, op.add, |i| terms.iter().map(|(weight, values)| weight * values[i]).sum());
        }
        Op::Weigh(op) => {
            let weights = fetch(&op.weights);
            let input = fetch(&op.input);
            fill_array(&op.out, op.add, |i| weights[i] * input[i]);
        }
        Op::Shifted(op) => {
            let solved: Vec<Complex64> = (0..op.shifts.len()).flat_map(|j| eliminate(op, j)).collect();
            fill_array(&op.vectors, false, |i| solved.get(i).map_or_else(|| solved[i - solved.len()].im, |x| x.re));
        }
        Op::Dots(op) => {
            let values = fetch(&op.array);
            fill_array(&op.out, false, |i| {
                // One running sum of a million terms would be less accurate than the kernel.
                let products: Vec<_> = values.iter().zip(fetch(&op.others[i])).map(|(x, y)| x * y).collect();
                products.chunks(1000).map(|chunk| chunk.iter().sum::<f64>()).sum()
            });
        }
        Op::Sparse(op) => {
            let matrix = &op.matrix;
            let input = fetch(&op.input);
            let mut out = vec![0.0; op.out.len()];
            for (i, &row) in matrix.rows.iter().enumerate() {
                for entry in matrix.starts[i] as usize..matrix.starts[i + 1] as usize {
                    let (to, from) = (row as usize * op.lines, matrix.columns[entry] as usize * op.lines);
                    (0..op.lines).for_each(|k| out[to + k] += matrix.values[entry] * input[from + k]);
                }
            }
            fill_array(&op.out, true, |i| op.scale.value(parameters) * out[i]);
        }
        Op::Leap(op) => {
            let (w, d) = (fetch(&op.w), fetch(&op.d));
            let next = increment(op, &w, &d);
            fill_array(&op.d, false, |i| next[i]);
            fill_array(&op.next, false, |i| w[i] + next[i]);
            for (filtered, p) in op.filtered.iter().zip(parameters.chunks(3)) {
                fill_array(filtered, true, |i| p[0] * w[i] + p[1] * d[i] + p[2] * next[i]);
            }
        }
        Op::Columns(_) => unreachable!("the step of columns is checked against their assembled operator"),
        Op::Qr(_) => unreachable!("QR is not unique, so it is checked by its properties"),
    }
}

/// The solution for vector j, by Gaussian elimination of the full matrix with the vector as its last column.
fn eliminate(op: &Shifted, j: usize) -> Vec<Complex64> {
    let n = op.matrix.rows();
    let values = fetch(&op.vectors);
    let entry = |i: usize, k: usize| match k {
        _ if k == n => Complex64::new(values[j * n + i], values[values.len() / 2 + j * n + i]),
        _ if k == i => Complex64::new(op.matrix.get(i, i) + op.shifts[j] * op.weight[i] - 1.0, op.loss[i]),
        _ => op.matrix.get(i, k).into(),
    };
    let mut rows: Vec<Vec<Complex64>> = (0..n).map(|i| (0..=n).map(|k| entry(i, k)).collect()).collect();
    for i in 0..n {
        let (done, below) = rows.split_at_mut(i + 1);
        for row in below.iter_mut().filter(|row| row[i] != Complex64::ZERO) {
            let factor = row[i] / done[i][i];
            (i..=n).for_each(|k| row[k] -= factor * done[i][k]);
        }
    }
    let mut x = vec![Complex64::ZERO; n];
    for i in (0..n).rev() {
        x[i] = (rows[i][n] - (i + 1..n).map(|k| rows[i][k] * x[k]).sum::<Complex64>()) / rows[i][i];
    }
    x
}

/// d′
fn increment(op: &Leap, w: &[f64], d: &[f64]) -> Vec<f64> {
    match &op.update {
        Update::Core { force, weights } => {
            let force = fetch(force);
            let weights = fetch(weights);
            let n = w.len();
            (0..n).map(|i| weights[i] * d[i] - weights[n + i] * force[i] - weights[2 * n + i] * w[i]).collect()
        }
        Update::Stencil { stencil, ghosts, force } => {
            let shape = stencil.shape;
            let ghosts = fetch(ghosts);
            let mut forcing = vec![0.0; w.len()];
            if let Some((window, force)) = force {
                for (at, value) in places(window.shape).zip(fetch(force)) {
                    forcing[row_major(shape, [0, 1, 2].map(|axis| window.start[axis] + at[axis]))] = value;
                }
            }
            let each = places(shape).enumerate().map(|(node, at)| {
                let [x, y, z] = [0, 1, 2].map(|axis| {
                    let with = |mut triple: [usize; 3], value| {
                        triple[axis] = value;
                        triple
                    };
                    let own = (0..shape[axis])
                        .map(|j| stencil.stiffness[axis].get(at[axis], j) * w[row_major(shape, with(at, j))]);
                    let faces = stencil.faces[axis].iter().flatten().flat_map(|face| {
                        [0, 1].map(|j| {
                            face.lift.get(at[axis], j) * ghosts[face.offset + row_major(with(shape, 2), with(at, j))]
                        })
                    });
                    own.chain(faces).sum::<f64>()
                });
                let b: f64 = (0..3).map(|axis| stencil.friction[axis][at[axis]]).sum();
                ((1.0 - b) * d[node] - stencil.dt2 * (stencil.weight[at[2]] * (x + y) + z + forcing[node])) / (1.0 + b)
            });
            each.collect()
        }
    }
}
