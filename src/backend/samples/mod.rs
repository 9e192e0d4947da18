//! Seeded, awkward inputs for every kernel, and the checks that any back end must pass on them.

mod cases;
pub(crate) mod columns;
#[cfg(test)]
mod plain;
mod qr;

use std::sync::Arc;

pub(super) use self::cases::*;
#[cfg(test)]
pub(super) use self::qr::Columns;
pub(super) use self::qr::{check_qr, qr_shapes};
use super::array::Array;
use super::band::Band;
use super::cpu::Cpu;
#[cfg(test)]
use super::cpu::SINGLE;
use super::{Backend, Op, Parameters, Strided};
use crate::error::{Error, Result};
use crate::settings::Precision;

/// Filter weights, and then the weights of sums.
const PARAMETERS: Parameters = [0.5, -0.25, 0.125, 0.75, 1.5, -1.0, 2.0, -3.0, 0.0, 0.375, 1.0, -0.625];

/// Makes the same arrays on whichever back end it is given, and remembers them.
pub(crate) struct Maker<'a> {
    backend: &'a dyn Backend,
    pub random: fastrand::Rng,
    arrays: Vec<Array>,
    /// The first failure to make one. The CPU's arrays stand in from then on.
    failure: Option<Error>,
}

/// Makes the chains of one pass.
pub(super) type Sample = fn(&mut Maker) -> Vec<Vec<Op>>;

impl<'a> Maker<'a> {
    pub fn new(backend: &'a dyn Backend) -> Self {
        Self { backend, random: fastrand::Rng::with_seed(7), arrays: Vec::new(), failure: None }
    }

    /// The arrays that were made, with their guards.
    pub fn finish(self) -> Result<Vec<Array>> {
        self.failure.map_or(Ok(self.arrays), Err)
    }

    /// In (−1, 1), and exact in f32.
    pub fn values(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| f64::from(2.0 * self.random.f32() - 1.0)).collect()
    }

    /// An array between so many entries on each side that no kernel may touch.
    fn guarded(&mut self, values: Vec<f64>, guard: usize) -> Array {
        let guarded = [&vec![f64::NAN; guard], &values[..], &vec![f64::NAN; guard]].concat();
        let array = self.backend.upload(&guarded).unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            Cpu.upload(&guarded).expect("the host has just held these numbers")
        });
        self.arrays.push(array.clone());
        array.slice(guard, values.len())
    }

    fn holding(&mut self, values: Vec<f64>) -> Array {
        self.guarded(values, 1)
    }

    /// An array that is aligned as an allocation is.
    fn aligned(&mut self, values: Vec<f64>) -> Array {
        self.guarded(values, 64)
    }

    fn random_aligned(&mut self, len: usize) -> Array {
        let values = self.values(len);
        self.aligned(values)
    }

    /// Random if the kernel is to read it, and otherwise NaN.
    pub fn array(&mut self, len: usize, read: bool) -> Array {
        let values = if read { self.values(len) } else { vec![f64::NAN; len] };
        self.holding(values)
    }

    /// A view with its axes in any order, and perhaps with gaps.
    pub fn view(&mut self, shape: [usize; 3], read: bool) -> Strided {
        let mut axes = [0, 1, 2];
        let mut strides = [0; 3];
        let mut len = 1;
        self.random.shuffle(&mut axes);
        for axis in axes {
            strides[axis] = len;
            len = len * shape[axis] + self.random.usize(..2);
        }
        Strided { array: self.array(len, read), strides }
    }

    /// A view that sometimes repeats itself along an axis.
    pub fn input(&mut self, shape: [usize; 3]) -> Strided {
        let mut view = self.view(shape, true);
        if let Some(stride) = view.strides.get_mut(self.random.usize(..9)) {
            *stride = 0;
        }
        view
    }

    /// Rows of up to `width` entries anywhere, some of them empty.
    pub fn band(&mut self, rows: usize, cols: usize, width: usize) -> Arc<Band> {
        let rows = (0..rows).map(|i| {
            let len = if i == 0 { width.min(cols) } else { self.random.usize(..=width.min(cols)) };
            (self.random.usize(..=cols - len), self.values(len))
        });
        Arc::new(Band::from_rows(cols, rows))
    }
}

pub(super) fn epsilon(backend: &dyn Backend) -> f64 {
    if backend.precision() == Precision::F64 { f64::EPSILON } else { f32::EPSILON.into() }
}

/// Every array of the sample after one run with the filter and one without.
fn outcome(
    backend: &dyn Backend,
    sample: Sample,
    run: impl FnOnce(Vec<Vec<Op>>, [Parameters; 2]) -> Result<()>,
) -> Result<Vec<Vec<f64>>> {
    let mut maker = Maker::new(backend);
    let unfiltered = std::array::from_fn(|i| if i < super::FILTER_PARAMETERS { 0.0 } else { PARAMETERS[i] + 0.5 });
    let chains = sample(&mut maker);
    let arrays = maker.finish()?;
    run(chains, [PARAMETERS, unfiltered])?;
    backend.read(&arrays)
}

fn outcome_of_pass(backend: &dyn Backend, sample: Sample) -> Result<Vec<Vec<f64>>> {
    outcome(backend, sample, |chains, parameters| {
        let pass = backend.prepare(chains)?;
        backend.run(&parameters.map(|parameters| (&pass, parameters)))
    })
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Device(fault())) }
}

/// Inputs, gaps and guards are compared too, so a stray write shows.
fn compare(name: &str, found: &[Vec<f64>], expected: &[Vec<f64>], tolerance: f64) -> Result<()> {
    let lengths = |arrays: &[Vec<f64>]| Vec::from_iter(arrays.iter().map(Vec::len));
    require(!expected.is_empty() && lengths(found) == lengths(expected), || format!("{name}: arrays are missing"))?;
    for (a, (found, expected)) in found.iter().zip(expected).enumerate() {
        let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
        for (i, (x, y)) in found.iter().zip(expected).enumerate() {
            let close = (x - y).abs() <= tolerance * size || (x.is_nan() && y.is_nan());
            require(close, || format!("{name}: entry {i} of {} in array {a} is {x}, not {y}", found.len()))?;
        }
    }
    Ok(())
}

pub(super) fn matches_cpu(backend: &dyn Backend, (name, sample): (&str, Sample)) -> Result<()> {
    compare(name, &outcome_of_pass(backend, sample)?, &outcome_of_pass(&Cpu, sample)?, 32.0 * epsilon(backend))
}

/// Checks every kernel on its small samples, and returns each one's name with its verdict.
pub(crate) fn check_kernels(backend: &dyn Backend) -> Vec<(&'static str, Result<()>)> {
    let samples = SMALL.into_iter().chain([COLUMNS]).map(|sample| (sample.0, matches_cpu(backend, sample)));
    samples.chain([("QR", check_qr(backend, &qr_shapes()))]).collect()
}

#[test]
fn cpu_kernels_match_plain_loops() {
    for (name, sample) in SMALL.into_iter().chain(LONG) {
        let expected = outcome(&Cpu, sample, |chains, parameters| {
            for parameters in &parameters {
                chains.iter().flatten().for_each(|op| plain::perform(op, parameters));
            }
            Ok(())
        });
        compare(name, &outcome_of_pass(&Cpu, sample).unwrap(), &expected.unwrap(), 1e-13).unwrap();
    }
}

#[test]
fn cpu_kernels_in_f32_match_those_in_f64_or_are_refused() {
    let has = |&(_, sample): &(&str, Sample)| SINGLE.prepare(sample(&mut Maker::new(&SINGLE))).is_ok();
    let (present, lacking): (Vec<_>, Vec<_>) = SMALL.into_iter().chain([COLUMNS]).partition(has);
    assert!(lacking.iter().all(|(name, _)| name.contains("stencil")), "{lacking:?}");
    present.into_iter().for_each(|sample| matches_cpu(&SINGLE, sample).unwrap());
}

#[test]
fn cpu_qr_is_orthogonal_and_exact() {
    check_qr(&Cpu, &qr_shapes()).unwrap();
}
