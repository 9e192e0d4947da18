//! A short trial of how fast a back end streams, multiplies and steps columns.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::backend::cpu::{Cpu, SINGLE};
use crate::backend::samples::Maker;
use crate::backend::samples::columns::{columns, ocean};
use crate::backend::{Backend, EVERYWHERE, FRONT, Op, Parameters, Product, Scalar, Strided, Sum};
use crate::error::Result;

/// The work is made four times as large until one run of it takes so many seconds, or it has been so many times. By
/// then it has outgrown the caches, and fills a GPU.
const LONG_ENOUGH: f64 = 0.01;
const SIZES: u32 = 4;
/// So many runs are timed at once, which hides most of the wait for the last.
const RUNS: usize = 4;

/// What a back end does in a second.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rates {
    /// The numbers that pass through memory.
    pub numbers: f64,
    /// The flops in small matrix products, and those in the step of columns.
    pub flops: f64,
    pub columns: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub cpu: Rates,
    pub gpu: Rates,
}

/// Makes so many units of work. Returns its chains, and what they count for.
type Load = fn(&mut Maker, &dyn Backend, usize) -> (Vec<Vec<Op>>, usize);

const SUMS: Load = |maker, _, units| {
    const LEN: usize = 1 << 16;
    let mut chain = || {
        let terms = Vec::from([(); 2].map(|()| (Scalar::Fixed(0.5), maker.array(LEN, true))));
        vec![Op::Sum(Sum { terms, out: maker.array(LEN, false), add: false })]
    };
    ((0..units).map(|_| chain()).collect(), 3 * LEN * units)
};

const PRODUCTS: Load = |maker, _, units| {
    const RANK: usize = 32;
    let mut view = || Strided { array: maker.array(RANK.pow(3), true), strides: [RANK * RANK, RANK, 1] };
    let mut chain = || {
        let left = view();
        let right = view();
        let out = view();
        let sized =
            Product { batch: RANK, rows: RANK, inner: RANK, cols: RANK, left, right, out, scale: 1.0, add: false };
        vec![Op::Product(sized)]
    };
    ((0..units).map(|_| chain()).collect(), 2 * RANK.pow(4) * units)
};

const COLUMNS: Load = |maker, backend, units| {
    let side = 32 * units.isqrt();
    let chain = columns(maker, [side, side, backend.tile()], &ocean(32), false);
    let Op::Columns(step) = &chain[0] else { unreachable!("the sample is a step of columns") };
    let flops = side * side * step.rule.flops();
    (vec![chain], flops)
};

fn rate(backend: &dyn Backend, load: Load) -> Result<f64> {
    let mut parameters = Parameters::default();
    let mut rate = 0.0;
    parameters[FRONT] = EVERYWHERE;
    for units in (0..SIZES).map(|size| 4_usize.pow(size)) {
        let mut maker = Maker::new(backend);
        let (chains, work) = load(&mut maker, backend, units);
        maker.finish()?;
        let pass = backend.prepare(chains)?;
        let seconds = |runs: usize| {
            let began = Instant::now();
            backend.run(&vec![(&pass, parameters); runs])?;
            backend.read(&[]).map(|_| began.elapsed().as_secs_f64() / runs as f64)
        };
        // The first run uploads, and may compile.
        seconds(1)?;
        let each = seconds(RUNS)?;
        rate = work as f64 / each;
        if each > LONG_ENOUGH {
            break;
        }
    }
    Ok(rate)
}

impl Machine {
    /// The CPU has dense blocks in f64, and all else in f32.
    pub fn measure(gpu: &dyn Backend) -> Result<Self> {
        Ok(Self {
            cpu: Rates {
                numbers: rate(&Cpu, SUMS)?,
                flops: rate(&SINGLE, PRODUCTS)?,
                columns: rate(&SINGLE, COLUMNS)?,
            },
            gpu: Rates { numbers: rate(gpu, SUMS)?, flops: rate(gpu, PRODUCTS)?, columns: rate(gpu, COLUMNS)? },
        })
    }
}
