//! Each kernel alone, at sizes that the solver uses.

use std::sync::Arc;
use std::time::Instant;

use super::table::{Print, figure, head, label};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::Gpu;
use crate::backend::*;
use crate::error::Result;

/// A timing is repeated until it lasts this many seconds.
const LEAST_SECONDS: f64 = 0.2;

/// One block's work.
#[derive(Clone, Copy)]
enum Load {
    /// Batch, rows, inner size, columns.
    Product([usize; 4]),
    /// A five-point band along the first axis of a matrix.
    Banded(usize, usize),
    /// A square matrix is transposed.
    Transfer(usize),
    /// Arrays and their length.
    Sum(usize, usize),
    Dots(usize, usize),
    /// Rows, columns, and whether q is formed. The time includes a copy of the matrix.
    Qr(usize, usize, bool),
    /// Rows of five entries.
    Sparse(usize),
    Core(usize),
    /// Fourth order.
    Stencil([usize; 3]),
}

/// With the number of blocks.
const LOADS: [(Load, usize); 15] = [
    (Load::Product([1, 20, 20, 20]), 18),
    (Load::Product([40, 40, 40, 40]), 8),
    (Load::Product([40, 2, 40, 40]), 8),
    (Load::Product([1, 30, 10_000, 30]), 8),
    (Load::Banded(1601, 40), 18),
    (Load::Transfer(256), 8),
    (Load::Sum(16, 64_000), 8),
    (Load::Dots(16, 64_000), 8),
    (Load::Qr(26, 30, true), 18),
    (Load::Qr(1601, 60, true), 18),
    (Load::Qr(10_000, 60, false), 2),
    (Load::Sparse(64_000), 8),
    (Load::Core(64_000), 8),
    (Load::Stencil([301, 1, 301]), 18),
    (Load::Stencil([101; 3]), 2),
];

fn five_point(n: usize) -> Arc<Band> {
    let row = [1.0, -16.0, 30.0, -16.0, 1.0];
    let clipped = |i: usize| (i.saturating_sub(2), if n > 1 { &row[2 - i.min(2)..5.min(n + 2 - i)] } else { &[] });
    Arc::new(Band::from_rows(n, (0..n).map(clipped)))
}

impl Load {
    /// The kernel, the size, and the floating-point operations.
    fn describe(self) -> (&'static str, String, usize) {
        match self {
            Self::Product([b, m, k, n]) => ("product", format!("{b} of {m} × {k} × {n}"), 2 * b * m * k * n),
            Self::Banded(m, n) => ("banded", format!("{m} × {n}"), 10 * m * n),
            Self::Transfer(n) => ("transfer", format!("{n} × {n}"), n * n),
            Self::Sum(count, len) => ("sum", format!("{count} of {len}"), 2 * count * len),
            Self::Dots(count, len) => ("dots", format!("{count} of {len}"), 2 * count * len),
            Self::Qr(m, n, with_q) => {
                let (long, k) = (m.max(n), m.min(n));
                let flops = 2 * k * k * (long - k / 3) + if with_q { 2 * k * k * (m - k / 3) } else { 0 };
                (if with_q { "QR" } else { "QR without Q" }, format!("{m} × {n}"), flops)
            }
            Self::Sparse(n) => ("sparse", format!("{n} rows"), 10 * n),
            Self::Core(n) => ("core step", n.to_string(), 18 * n),
            Self::Stencil([a, b, c]) => {
                ("stencil step", format!("{a} × {b} × {c}"), if b > 1 { 54 } else { 44 } * a * b * c)
            }
        }
    }

    fn chain(self, backend: &dyn Backend) -> Result<Vec<Op>> {
        let random = |len: usize| {
            let mut random = fastrand::Rng::with_seed(len as u64);
            backend.upload(&(0..len).map(|_| random.f64() - 0.5).collect::<Vec<_>>())
        };
        let view = |[a, b, c]: [usize; 3]| random(a * b * c).map(|array| Strided { array, strides: [b * c, c, 1] });
        let several = |count, len| (0..count).map(|_| random(len)).collect::<Result<Vec<_>>>();
        let sum = |arrays: Vec<Array>, out| {
            Op::Sum(Sum {
                terms: arrays.into_iter().map(|array| (Scalar::Fixed(1.0), array)).collect(),
                out,
                add: false,
            })
        };
        let leap = |len, update| -> Result<Op> {
            let w = random(len)?;
            let d = random(len)?;
            let next = random(len)?;
            let filtered = [random(len)?, random(len)?];
            Ok(Op::Leap(Box::new(Leap { w, d, next, filtered, update })))
        };
        Ok(vec![match self {
            Self::Product([batch, rows, inner, cols]) => {
                let left = view([batch, rows, inner])?;
                let right = view([batch, inner, cols])?;
                let out = view([batch, rows, cols])?;
                Op::Product(Product { batch, rows, inner, cols, left, right, out, scale: 1.0, add: false })
            }
            Self::Banded(n, after) => {
                let (input, out) = (view([1, n, after])?, view([1, n, after])?);
                Op::Banded(Banded { before: 1, after, matrix: five_point(n), input, out, add: false })
            }
            Self::Transfer(n) => {
                let input = Strided { array: random(n * n)?, strides: [0, 1, n] };
                Op::Transfer(Transfer { shape: [1, n, n], input, out: view([1, n, n])?, scale: 1.0, add: false })
            }
            Self::Sum(count, len) => sum(several(count, len)?, random(len)?),
            Self::Dots(count, len) => {
                Op::Dots(Dots { array: random(len)?, others: several(count, len)?, out: random(count)? })
            }
            Self::Qr(rows, cols, with_q) => {
                let matrix = random(rows * cols)?;
                let k = rows.min(cols);
                let q = with_q.then(|| random(rows * k)).transpose()?;
                let r = random(k * cols)?;
                return Ok(vec![
                    sum(several(1, rows * cols)?, matrix.clone()),
                    Op::Qr(Qr { rows, cols, matrix, q, r }),
                ]);
            }
            Self::Sparse(n) => {
                let Band { first, starts, values, .. } = Arc::unwrap_or_clone(five_point(n));
                let columns = (0..n).flat_map(|i| first[i]..first[i] + starts[i + 1] - starts[i]).collect();
                let matrix = Arc::new(SparseMatrix { rows: (0..n as u32).collect(), starts, columns, values });
                Op::Sparse(Sparse { matrix, scale: Scalar::Fixed(1.0), lines: 1, input: random(n)?, out: random(n)? })
            }
            Self::Core(len) => leap(len, Update::Core { force: random(len)?, weights: random(3 * len)? })?,
            Self::Stencil(shape) => {
                let stiffness = shape.map(five_point);
                let friction = shape.map(|n| vec![0.01; n]);
                let stencil = Stencil {
                    shape,
                    stiffness,
                    faces: Default::default(),
                    weight: vec![1.0; shape[2]],
                    friction,
                    dt2: 0.01,
                };
                leap(
                    shape.iter().product(),
                    Update::Stencil { stencil: Arc::new(stencil), ghosts: random(0)?, force: None },
                )?
            }
        }])
    }

    /// The seconds and the dispatches of one run over all blocks.
    fn time(self, backend: &dyn Backend, blocks: usize) -> Result<(f64, u64)> {
        let pass = backend.prepare((0..blocks).map(|_| self.chain(backend)).collect::<Result<_>>()?)?;
        let fence = [backend.upload(&[0.0])?];
        let run = |repeats: usize| -> Result<(f64, u64)> {
            let start = Instant::now();
            let before = backend.work().dispatches;
            backend.run(&vec![(&pass, [0.1; 12]); repeats])?;
            backend.read(&fence)?;
            Ok((start.elapsed().as_secs_f64(), backend.work().dispatches - before))
        };
        // The first run compiles and uploads.
        run(1)?;
        let mut repeats = 1;
        loop {
            let (seconds, dispatches) = run(repeats)?;
            if seconds >= LEAST_SECONDS {
                return Ok((seconds / repeats as f64, dispatches / repeats as u64));
            }
            repeats *= if seconds < LEAST_SECONDS / 8.0 { 8 } else { 2 };
        }
    }
}

pub(super) fn table(gpu: &Gpu, print: Print) -> Result<()> {
    let adapter = format!("{} ms", label(gpu));
    head(print, &["Kernel", "Size", "Blocks", "Mflop", "CPU ms", &adapter, "Time / CPU's", "Dispatches"]);
    for (load, blocks) in LOADS {
        let (kernel, size, flops) = load.describe();
        let (cpu, _) = load.time(&Cpu, blocks)?;
        let (device, dispatches) = load.time(gpu, blocks)?;
        let figures = [(blocks * flops) as f64 / 1e6, 1e3 * cpu, 1e3 * device, device / cpu].map(figure).join(" | ");
        print(&format!("| {kernel} | {size} | {blocks} | {figures} | {dispatches} |"));
    }
    Ok(())
}
