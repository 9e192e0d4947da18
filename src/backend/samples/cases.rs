//! The samples of every kernel but QR.

use std::sync::Arc;

use super::columns::{Kind, columns, ocean};
use super::maker::{Maker, Sample};
use crate::backend::*;
use crate::math::linalg::Matrix;

/// No array in these has more than 32,000 numbers.
pub(crate) const SMALL: [(&str, Sample); 11] = [
    ("products", products),
    ("bands", bands),
    ("transfers", transfers),
    ("sums", sums),
    ("weights", weights),
    ("shifted solves", |maker| {
        [[0, 1, 2], [5, 1, 0], [1, 1, 1], [26, 2, 40], [67, 3, 200], [300, 3, 5]]
            .map(|size| shifted(maker, size))
            .into()
    }),
    ("dots", |maker| {
        [0, 1, 63, 64, 65, 597, 5000].into_iter().zip([3, 1, 0, 4, 5, 33, 9]).map(|size| dots(maker, size)).collect()
    }),
    ("sparse matrices", |maker| {
        [[0, 0, 1], [1, 1, 1], [597, 43, 1], [6000, 3, 1], [3, 2500, 1], [4, 3, 0], [41, 9, 67]]
            .map(|size| sparse(maker, size))
            .into()
    }),
    ("cores", cores),
    ("stencils", stencils),
    ("tangled chains", tangled),
];

/// Steps on the tiles that every back end has. The CPU's is held to a direct solve, and not to plain loops.
pub(crate) const COLUMNS: (&str, Sample) = ("columns", |maker| {
    let under_waves = [Kind(3, 0, &[2, 1], 3, false)];
    vec![columns(maker, [19, 32, 8], &ocean(11), true), columns(maker, [9, 48, 8], &under_waves, true)]
});

/// So many shapes that they take more groups of lanes, and several batches in every product.
#[cfg(test)]
pub(crate) const DEEP_COLUMNS: (&str, Sample) = ("deep columns", |maker| {
    vec![columns(maker, [18, 32, 8], &[Kind(150, 155, &[1, 2], 3, false), Kind(10, 0, &[9], 0, true)], true)]
});

/// These overrun lavapipe's limit on loops, a dispatch or a fold, unless they are split.
#[cfg(test)]
pub(crate) const LONG: [(&str, Sample); 6] = [
    ("long shifted solves", |maker| vec![shifted(maker, [2500, 3, 4])]),
    ("long products", |maker| [[1, 5, 90_001, 3], [2, 33, 1601, 17]].map(|size| product(maker, size)).into()),
    ("long dots", |maker| vec![dots(maker, (1_000_003, 6))]),
    ("long sparse rows", |maker| vec![sparse(maker, [2, 70_000, 1])]),
    ("long band rows", |maker| vec![banded(maker, [1, 3, 70_000, 2, 70_000])]),
    ("long transfers", |maker| vec![transfer(maker, [167, 161, 163])]),
];

fn product(maker: &mut Maker, [batch, rows, inner, cols]: [usize; 4]) -> Vec<Op> {
    let each = [false, true].map(|add| {
        let (left, right) = (maker.input([batch, rows, inner]), maker.input([batch, inner, cols]));
        Op::Product(Product {
            batch,
            rows,
            inner,
            cols,
            left,
            right,
            out: maker.view([batch, rows, cols], add),
            scale: -0.75,
            add,
        })
    });
    each.into()
}

fn products(maker: &mut Maker) -> Vec<Vec<Op>> {
    let mut sizes =
        vec![[0, 3, 3, 3], [2, 0, 3, 3], [2, 3, 0, 3], [2, 3, 3, 0], [1, 1, 1, 1], [60, 2, 13, 17], [7, 31, 9, 2]];
    sizes.extend([
        [1, 64, 64, 64],
        [1, 65, 33, 127],
        [1, 597, 13, 23],
        [3, 4, 256, 5],
        [2, 9, 257, 7],
        [1, 2, 4500, 2],
    ]);
    sizes.extend((0..20).map(|_| [5, 20, 20, 20].map(|most| maker.random.usize(1..most))));
    let mut chains: Vec<_> = sizes.into_iter().map(|size| product(maker, size)).collect();
    // The partial sums of this one outgrow a small page.
    let [left, right] = [(); 2].map(|()| Strided { array: maker.array(800, true), strides: [0, 1, 1] });
    let out = maker.view([1, 70, 90], false);
    chains.push(vec![Op::Product(Product {
        batch: 1,
        rows: 70,
        inner: 700,
        cols: 90,
        left,
        right,
        out,
        scale: 1.0,
        add: false,
    })]);
    chains
}

fn banded(maker: &mut Maker, [before, rows, cols, after, width]: [usize; 5]) -> Vec<Op> {
    let matrix = maker.band(rows, cols, width);
    let each = [false, true].map(|add| {
        let (input, out) = (maker.input([before, cols, after]), maker.view([before, rows, after], add));
        Op::Banded(Banded { before, after, matrix: matrix.clone(), input, out, add })
    });
    each.into()
}

fn bands(maker: &mut Maker) -> Vec<Vec<Op>> {
    let mut sizes =
        vec![[0, 5, 5, 2, 3], [2, 0, 5, 2, 3], [2, 5, 0, 2, 3], [2, 5, 5, 0, 3], [1, 1, 1, 1, 1], [43, 2, 26, 1, 6]];
    sizes.extend([[1, 597, 597, 13, 9], [3, 41, 2, 7, 2], [1, 3000, 3000, 1, 7], [2, 3, 2100, 1, 2100]]);
    sizes.extend((0..20).map(|_| [9, 30, 30, 9, 8].map(|most| maker.random.usize(1..most))));
    sizes.into_iter().map(|size| banded(maker, size)).collect()
}

fn transfer(maker: &mut Maker, shape: [usize; 3]) -> Vec<Op> {
    let add = maker.random.bool();
    vec![Op::Transfer(Transfer { shape, input: maker.input(shape), out: maker.view(shape, add), scale: 1.5, add })]
}

fn transfers(maker: &mut Maker) -> Vec<Vec<Op>> {
    let mut shapes = vec![[0, 2, 3], [2, 0, 3], [2, 3, 0], [1, 1, 1], [1, 597, 13], [257, 1, 1]];
    shapes.extend((0..30).map(|_| [20; 3].map(|most| maker.random.usize(1..most))));
    shapes.into_iter().map(|shape| transfer(maker, shape)).collect()
}

fn weight(maker: &mut Maker) -> Scalar {
    if maker.random.bool() { Scalar::Parameter(maker.random.usize(..12)) } else { Scalar::Fixed(maker.values(1)[0]) }
}

fn sums(maker: &mut Maker) -> Vec<Vec<Op>> {
    let sizes = [(0, 2), (5, 0), (1, 1), (255, 3), (257, 130), (5003, 33)];
    let sums = sizes.into_iter().flat_map(|size| [(size, false), (size, true)]).map(|((len, count), add)| {
        let terms = (0..count).map(|_| (weight(maker), maker.array(len, true))).collect();
        vec![Op::Sum(Sum { terms, out: maker.array(len, add), add })]
    });
    sums.collect()
}

fn weights(maker: &mut Maker) -> Vec<Vec<Op>> {
    let each = [(0, false), (1, true), (255, false), (257, true), (5003, false)].map(|(len, add)| {
        let [weights, input, out] = [true, true, add].map(|read| maker.array(len, read));
        vec![Op::Weigh(Weigh { weights, input, out, add })]
    });
    each.into()
}

/// The loss keeps the matrix well conditioned, so that round-off stays as small as in the other kernels.
fn shifted(maker: &mut Maker, [n, half, count]: [usize; 3]) -> Vec<Op> {
    let mut shifts = maker.values(count);
    // Runs of equal shifts, the first of them long.
    (1..count).filter(|j| *j < 11 || j % 3 == 0).for_each(|j| shifts[j] = shifts[j - 1]);
    let weight = maker.values(n);
    let loss = maker.values(n).into_iter().map(|value| 2.0 + value).collect();
    let matrix = stiffness(maker, n, half);
    let vectors = maker.array(2 * count * n, true);
    vec![Op::Shifted(Arc::new(Shifted { matrix, weight, loss, shifts, vectors }))]
}

fn dots(maker: &mut Maker, (len, count): (usize, usize)) -> Vec<Op> {
    let array = maker.array(len, true);
    let others = (0..count).map(|i| if i == 0 { array.clone() } else { maker.array(len, true) }).collect();
    vec![Op::Dots(Dots { array, others, out: maker.array(count, false) })]
}

fn sparse(maker: &mut Maker, [rows, width, lines]: [usize; 3]) -> Vec<Op> {
    let mut matrix = SparseMatrix { starts: vec![0], ..Default::default() };
    for row in 0..rows as u32 {
        matrix.rows.push(2 * row + maker.random.u32(..2));
        let len = if row == 0 { width } else { maker.random.usize(1..=width) };
        matrix.columns.extend((0..len).map(|_| maker.random.u32(..101)));
        matrix.values.extend(maker.values(len));
        matrix.starts.push(matrix.values.len() as u32);
    }
    let matrix = Arc::new(matrix);
    let input = maker.array(101 * lines, true);
    let each = [Scalar::Fixed(-0.5), Scalar::Parameter(7)].map(|scale| {
        let out = maker.array(2 * rows * lines, true);
        Op::Sparse(Sparse { matrix: matrix.clone(), scale, lines, input: input.clone(), out })
    });
    each.into()
}

fn leap(maker: &mut Maker, len: usize, update: Update) -> Vec<Op> {
    let [w, d, next, re, im] = [true, true, false, true, true].map(|read| maker.array(len, read));
    vec![Op::Leap(Box::new(Leap { w, d, next, filtered: [re, im], update }))]
}

fn cores(maker: &mut Maker) -> Vec<Vec<Op>> {
    let each = [0, 1, 63, 257, 5003].map(|len| {
        let update = Update::Core { force: maker.array(len, true), weights: maker.array(3 * len, true) };
        leap(maker, len, update)
    });
    each.into()
}

/// A symmetric matrix with 2·`half` + 1 diagonals, and wider rows at the ends.
fn stiffness(maker: &mut Maker, n: usize, half: usize) -> Arc<Band> {
    let values = maker.values(n * n);
    let corner = |i: usize, j: usize| i.max(j) < 2 * half || i.min(j) + 2 * half >= n;
    let entry = |i: usize, j: usize| {
        if n > 1 && (i.abs_diff(j) <= half || corner(i, j)) { values[i.min(j) * n + i.max(j)] } else { 0.0 }
    };
    Arc::new(Band::from_matrix(&Matrix::from_fn(n, n, entry)))
}

fn stencils(maker: &mut Maker) -> Vec<Vec<Op>> {
    let sizes =
        [([26, 1, 26], 2), ([67, 1, 131], 3), ([5, 1, 4], 1), ([13, 14, 15], 2), ([19, 21, 33], 3), ([3, 4, 3], 1)];
    let each = sizes.into_iter().flat_map(|size| [(size, false), (size, true)]).map(|((shape, half), forced)| {
        let len = shape.iter().product::<usize>();
        let mut ghosts = 0;
        let faces = shape.map(|n| {
            [0, 1].map(|side| {
                (n > 1 && maker.random.usize(..4) > 0).then(|| {
                    let near = |i: usize| if side == 0 { i < half + 2 } else { i + half + 2 >= n };
                    let lift =
                        Arc::new(Band::from_rows(2, (0..n).map(|i| (0, maker.values(if near(i) { 2 } else { 0 })))));
                    ghosts += 2 * len / n;
                    Ghost { lift, offset: ghosts - 2 * len / n }
                })
            })
        });
        let stencil = Stencil {
            shape,
            stiffness: shape.map(|n| stiffness(maker, n, half)),
            faces,
            weight: maker.values(shape[2]),
            friction: shape.map(|n| maker.values(n).into_iter().map(|value| value.max(0.0)).collect()),
            dt2: 0.25,
        };
        let force = forced.then(|| {
            let start = shape.map(|n| maker.random.usize(..n));
            let window =
                Window { start, shape: [0, 1, 2].map(|axis| maker.random.usize(1..=shape[axis] - start[axis])) };
            (window, maker.array(window.shape.iter().product(), true))
        });
        let update = Update::Stencil { stencil: Arc::new(stencil), ghosts: maker.array(ghosts, true), force };
        leap(maker, len, update)
    });
    each.collect()
}

/// Chains of unequal length whose operations read and overwrite overlapping parts of one array, so
/// that any wrong reordering changes the result.
fn tangled(maker: &mut Maker) -> Vec<Vec<Op>> {
    let chain = |length: usize| {
        let memory = maker.array(8 * 40, true);
        let matrix = maker.band(6, 6, 3);
        let ops = (0..7 * length).map(|_| {
            let mut parts: Vec<_> = (0..8).collect();
            maker.random.shuffle(&mut parts);
            let [a, b, out] = [0, 1, 2].map(|i| memory.slice(40 * parts[i] + maker.random.usize(..=4), 36));
            let [left, right, square] =
                [&a, &b, &out].map(|array| Strided { array: array.clone(), strides: [0, 6, 1] });
            let add = maker.random.bool();
            match maker.random.usize(..5) {
                0 => Op::Product(Product {
                    batch: 1,
                    rows: 6,
                    inner: 6,
                    cols: 6,
                    left,
                    right,
                    out: square,
                    scale: 0.25,
                    add,
                }),
                1 => Op::Banded(Banded { before: 1, after: 6, matrix: matrix.clone(), input: left, out: square, add }),
                2 => Op::Transfer(Transfer { shape: [1, 6, 6], input: left, out: square, scale: -0.5, add }),
                3 => Op::Sum(Sum { terms: vec![(Scalar::Fixed(0.5), a), (Scalar::Parameter(1), b)], out, add }),
                _ => Op::Dots(Dots { array: a.slice(0, 2), others: vec![b.slice(34, 2)], out: out.slice(17, 1) }),
            }
        });
        ops.collect()
    };
    (0..8).map(chain).collect()
}
