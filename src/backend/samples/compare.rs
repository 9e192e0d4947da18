//! Runs a sample on a back end, and compares all that it leaves with what is expected.

use super::maker::{Maker, Sample};
use crate::backend::cpu::Cpu;
use crate::backend::{Backend, FILTER_PARAMETERS, Op, Parameters};
use crate::error::{Error, Result};
use crate::settings::Precision;

/// Filter weights, and then the weights of sums.
const PARAMETERS: Parameters = [0.5, -0.25, 0.125, 0.75, 1.5, -1.0, 2.0, -3.0, 0.0, 0.375, 1.0, -0.625];

pub(super) fn epsilon(backend: &dyn Backend) -> f64 {
    if backend.precision() == Precision::F64 { f64::EPSILON } else { f32::EPSILON.into() }
}

/// Every array of the sample after one run with the filter and one without.
pub(super) fn outcome(
    backend: &dyn Backend,
    sample: Sample,
    run: impl FnOnce(Vec<Vec<Op>>, [Parameters; 2]) -> Result<()>,
) -> Result<Vec<Vec<f64>>> {
    let mut maker = Maker::new(backend);
    let unfiltered = std::array::from_fn(|i| if i < FILTER_PARAMETERS { 0.0 } else { PARAMETERS[i] + 0.5 });
    let chains = sample(&mut maker);
    let arrays = maker.finish()?;
    run(chains, [PARAMETERS, unfiltered])?;
    backend.read(&arrays)
}

pub(super) fn outcome_of_pass(backend: &dyn Backend, sample: Sample) -> Result<Vec<Vec<f64>>> {
    outcome(backend, sample, |chains, parameters| {
        let pass = backend.prepare(chains)?;
        backend.run(&parameters.map(|parameters| (&pass, parameters)))
    })
}

pub(super) fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Device(fault())) }
}

/// Inputs, gaps and guards are compared too, so a stray write shows.
pub(super) fn compare(name: &str, found: &[Vec<f64>], expected: &[Vec<f64>], tolerance: f64) -> Result<()> {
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

pub(crate) fn matches_cpu(backend: &dyn Backend, (name, sample): (&str, Sample)) -> Result<()> {
    compare(name, &outcome_of_pass(backend, sample)?, &outcome_of_pass(&Cpu, sample)?, 32.0 * epsilon(backend))
}
