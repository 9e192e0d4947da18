//! Records the factorisations and products that a solve needs, to time them in bare faer.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::backend::cpu::Cpu;
use crate::backend::{Abilities, Array, Backend, Op, Parameters, Pass, Work};
use crate::error::Result;
use crate::math::linalg::left_singular;
use crate::support::parallel::lock;

enum Call {
    /// The batch, rows, inner size and columns.
    Product([usize; 4]),
    Qr(usize, usize),
    /// A core that went to the host.
    Svd(Vec<f64>),
}

/// The CPU back end, with a list of what it was asked for while it listened.
#[derive(Default)]
pub(super) struct Recorder {
    listening: AtomicBool,
    calls: Mutex<Vec<Call>>,
}

impl Recorder {
    pub fn listen(&self, on: bool) {
        self.listening.store(on, Ordering::Relaxed);
    }

    fn note(&self, calls: impl Iterator<Item = Call>) {
        if self.listening.load(Ordering::Relaxed) {
            lock(&self.calls).extend(calls);
        }
    }

    /// The seconds of the QRs and products, and of the SVDs, on one thread with warm operands. An SVD
    /// is of a square matrix with a core's entries, and finds the left vectors alone.
    pub fn replay(&self) -> [f64; 2] {
        faer::set_global_parallelism(Par::Seq);
        let mut random = fastrand::Rng::with_seed(1);
        let numbers: Vec<f64> = (0..1 << 18).map(|_| random.f64() - 0.5).collect();
        let mut seconds = [0.0; 2];
        let mut out = numbers.clone();
        let input = |rows: usize, cols: usize| MatRef::from_column_major_slice(&numbers[..rows * cols], rows, cols);
        for call in lock(&self.calls).iter() {
            let started = Instant::now();
            match call {
                &Call::Product([batch, rows, inner, cols]) => (0..batch).for_each(|_| {
                    matmul(
                        MatMut::from_column_major_slice_mut(&mut out[..rows * cols], rows, cols),
                        Accum::Replace,
                        input(rows, inner),
                        input(inner, cols),
                        1.0,
                        Par::Seq,
                    );
                }),
                &Call::Qr(rows, cols) => drop(std::hint::black_box(input(rows, cols).qr().compute_thin_Q())),
                Call::Svd(values) => {
                    let n = values.len().isqrt();
                    std::hint::black_box(left_singular(MatRef::from_column_major_slice(&values[..n * n], n, n)));
                }
            }
            seconds[usize::from(matches!(call, Call::Svd(_)))] += started.elapsed().as_secs_f64();
        }
        seconds
    }
}

impl Backend for Recorder {
    fn abilities(&self) -> Abilities {
        Cpu.abilities()
    }

    fn adapter(&self) -> Option<String> {
        Cpu.adapter()
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        Cpu.allocate(len)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        Cpu.write(array, values);
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        Cpu.read(arrays).inspect(|cores| self.note(cores.iter().cloned().map(Call::Svd)))
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
        self.note(chains.iter().flatten().filter_map(|op| match op {
            Op::Product(op) => Some(Call::Product([op.batch, op.rows, op.inner, op.cols])),
            Op::Qr(op) => Some(Call::Qr(op.rows, op.cols)),
            _ => None,
        }));
        Cpu.prepare(chains)
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        Cpu.run(passes)
    }

    fn work(&self) -> Work {
        Cpu.work()
    }
}
