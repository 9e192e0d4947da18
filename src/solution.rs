//! A solved field, and how it was reached.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::problem::Grid;
use crate::solver::MarchState;
use crate::tensor::Field;
use crate::{Error, Iteration, Method, Precision, Result};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// The stopping test was met.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling.
    Stalled,
    /// The iterates grew without bound.
    Diverged,
    /// The domain is closed and lossless, and ω is one of its eigenfrequencies.
    Resonance,
    /// The blocks outgrew the memory allowed.
    OutOfMemory,
    /// The observer stopped the run, or it is still going.
    Interrupted,
}

/// The facts of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// How the run ended.
    pub outcome: Outcome,
    /// Why the run did not converge and what to try, or nothing if it did.
    pub message: String,
    /// What a user should know before trusting the field, even if the run converged.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The method that ran, never [`Method::Auto`].
    pub method: Method,
    /// The GPU's name, or `None` on the CPU.
    pub adapter: Option<String>,
    /// The arithmetic of the time steps, or the less precise one if they took both.
    pub precision: Precision,
    /// WaveHoltz iterations. In a march, those of all windows.
    pub iterations: usize,
    /// Time steps in all periods.
    pub time_steps: u64,
    /// The last ‖Πu − u‖ / ‖Πu‖.
    pub residual: f64,
    /// The estimated relative L2 error against the exact solution of the discrete system. In a
    /// march, the largest at any range.
    pub estimated_error: f64,
    /// In an ocean, the estimated error of the loss from the grid, the sponges and the solver together: its median
    /// over the receivers, in dB. An interrupted run has none.
    #[serde(default)]
    pub estimated_error_db: Option<f64>,
    /// The time of the solve alone.
    pub seconds: f64,
    /// The windows that the range was cut into, or 1 if the domain was solved whole.
    #[serde(default = "one")]
    pub windows: usize,
    /// The passes over those windows, outward and back in turn.
    #[serde(default = "one")]
    pub passes: usize,
}

pub(crate) fn one() -> usize {
    1
}

/// A compressed field with its report.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    pub(crate) field: Field,
    pub(crate) report: Report,
    pub(crate) history: Vec<Iteration>,
    /// By column of blocks, the norm of the solver's error over the root of the column's length, if that is known.
    pub(crate) noise: Vec<f64>,
    /// By receiver of an ocean that has just been solved, the estimated error in dB. It is not stored.
    pub(crate) errors_db: Vec<f64>,
    /// What an unfinished march needs to go on.
    pub(crate) march: Option<MarchState>,
}

impl Solution {
    /// Whether the stopping test was met.
    pub fn converged(&self) -> bool {
        self.report.outcome == Outcome::Converged
    }

    /// The facts of the run.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// One entry for each iteration. A march has one for each pass.
    pub fn history(&self) -> &[Iteration] {
        &self.history
    }

    /// The field at a point with two or three coordinates, interpolated at the scheme's order.
    ///
    /// # Errors
    /// If the point has the wrong number of coordinates or lies outside the domain.
    pub fn sample(&self, point: &[f64]) -> Result<Complex64> {
        let grid = &self.field.grid;
        match Grid::point(point) {
            Some(inner) if point.len() == grid.dimension() && grid.contains(inner) => Ok(self.field.at(inner)),
            _ => Err(Error::input(format!("{point:?} is no point of this {}D domain", grid.dimension()))),
        }
    }
}
