//! The full-rank solution that the 2D studies measure their iterates against.

use crate::case::Case;
use crate::error::{Error, Result};
use crate::math::linalg::Singular;
use crate::settings::{BackendChoice, Settings};
use crate::tensor::Block;

/// The relative error of the solution that stands for the full-rank one.
const REFERENCE_TOLERANCE: f64 = 1e-9;

/// The real part of a full-rank 2D solution, by block.
pub(super) struct Reference {
    pub fingerprint: u64,
    values: Vec<Vec<f64>>,
    spectra: Vec<Singular>,
}

fn real_part(block: &Block) -> Vec<f64> {
    let mut block = block.clone();
    (0..3).for_each(|axis| block.expand(axis));
    block.core.parts()[0].to_vec()
}

impl Reference {
    pub fn new(case: &Case) -> Result<Self> {
        let mut case = case.clone();
        case.settings = Settings { backend: BackendChoice::Cpu, tolerance: REFERENCE_TOLERANCE, ..Settings::default() };
        let solution = case.solve()?;
        if !solution.converged() {
            return Err(Error::Device(format!("the full-rank solution failed: {}", solution.report.message)));
        }
        let values: Vec<_> = solution.field.blocks().iter().map(real_part).collect();
        let spectrum = |values: &Vec<f64>| {
            let n = values.len().isqrt();
            Singular::of(faer::MatRef::from_row_major_slice(values, n, n), 0.0, usize::MAX)
        };
        Ok(Self { fingerprint: case.fingerprint, spectra: values.iter().map(spectrum).collect(), values })
    }

    /// By block, the rank of the solution when it is truncated at these tolerances.
    pub fn ranks(&self, tolerances: &[f64]) -> Vec<usize> {
        self.spectra.iter().zip(tolerances).map(|(spectrum, &tolerance)| spectrum.rank(tolerance)).collect()
    }

    pub fn error(&self, blocks: &[Block]) -> f64 {
        let pairs = blocks.iter().zip(&self.values).flat_map(|(block, exact)| real_part(block).into_iter().zip(exact));
        pairs.map(|(value, exact)| (value - exact).powi(2)).sum::<f64>().sqrt()
    }
}
