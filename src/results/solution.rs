//! A solved field, and how it was reached.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::iteration::Iteration;
use super::origin::Origin;
use crate::domain::Grid;
use crate::error::{Error, Result};
use crate::math::point::Point;
use crate::scheme::field::Field;
use crate::settings::{Method, Precision};
use crate::solver::march::state::MarchState;
use crate::support::memory;
use crate::support::words::short;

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

impl Report {
    /// The warning for a run that did not converge.
    pub(crate) fn failure(&self) -> Option<String> {
        (self.outcome != Outcome::Converged).then(|| format!("not converged: {}", self.message))
    }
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
    pub(crate) origin: Origin,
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

    /// By receiver of an ocean that has just been solved, the estimated error of the loss in dB. A file does not keep these.
    pub fn errors_db(&self) -> &[f64] {
        &self.errors_db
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
        Ok(self.field.at(self.point(point)?))
    }

    /// The field at many points, on all threads.
    ///
    /// # Errors
    /// As for [`sample`](Self::sample).
    pub fn sample_points<P: AsRef<[f64]>>(&self, points: impl IntoIterator<Item = P>) -> Result<Vec<Complex64>> {
        Ok(self.field.at_points(&self.points(points)?))
    }

    /// In an ocean, the estimated error of the loss at these points, in dB. Above 1 dB the sound is too weak beside the
    /// error for its level to be trusted.
    ///
    /// The error is NaN where the solution holds no estimate: in a box, after an interruption, and in files of early releases.
    ///
    /// # Errors
    /// As for [`sample`](Self::sample).
    pub fn sample_errors_db<P: AsRef<[f64]>>(&self, points: impl IntoIterator<Item = P>) -> Result<Vec<f64>> {
        Ok(self.errors_db_at(&self.points(points)?))
    }

    /// In an ocean, the particle velocity at these points, in m/s for a pressure of one pascal at a metre from the source.
    ///
    /// Each point has a component along each axis in turn: range, y in 3D, and depth, which is positive downward. A point on an
    /// interface has the velocity on its solid side, as a geophone does, or else on the side nearer the water. One outside the
    /// ocean has NaN.
    ///
    /// # Errors
    /// As for [`sample`](Self::sample), or if this is a box, or a file of an early release.
    pub fn sample_velocities<P: AsRef<[f64]>>(&self, points: impl IntoIterator<Item = P>) -> Result<Vec<Complex64>> {
        self.velocities_at(&self.points(points)?)
    }

    /// The field at every combination of two or three lists of coordinates, with the last running fastest. An ocean's
    /// axes are range, y in 3D, and depth. This is far faster than taking the points one by one, and expands no block.
    ///
    /// # Errors
    /// If the number of axes is wrong, a coordinate lies outside the domain, or the values would not fit in memory.
    pub fn sample_grid(&self, axes: &[&[f64]]) -> Result<Vec<Complex64>> {
        let grid = self.field.grid();
        if axes.len() != grid.dimension() {
            return Err(Error::input(format!("this {}D domain has no grid of {} axes", grid.dimension(), axes.len())));
        }
        let mut coordinates: [&[f64]; 3] = [&[0.0]; 3];
        for (&axis, &values) in grid.active().iter().zip(axes) {
            self.check_axis(axis, values)?;
            coordinates[axis] = values;
        }
        let count = axes.iter().map(|axis| axis.len()).fold(1, usize::saturating_mul);
        let mut values = Vec::new();
        if (count as u64).saturating_mul(size_of::<Complex64>() as u64) > memory::available(1).0 {
            return Err(Error::input(format!("{count} samples would not fit in memory; take them in parts")));
        }
        values.resize(count, Complex64::ZERO);
        self.field.fill_lattice(coordinates, &mut values);
        Ok(values)
    }

    /// By axis, the first and the last coordinate of the domain. An ocean's leave out the sponges around it, which can
    /// be sampled too, but in which the field is damped.
    pub fn bounds(&self) -> Vec<[f64; 2]> {
        let grid = self.field.grid();
        let [low, high] = self.origin.scene.shown(self.field.grid());
        grid.active().iter().map(|&axis| [low[axis], high[axis]]).collect()
    }

    /// Refuses coordinates that lie outside the domain along one of the three inner axes.
    pub(crate) fn check_axis(&self, axis: usize, coordinates: &[f64]) -> Result<()> {
        let grid = self.field.grid();
        let scene = &self.origin.scene;
        let Some(x) = coordinates.iter().find(|&&x| !grid.axes[axis].contains(x)) else { return Ok(()) };
        let name = scene.axis_names(grid)[axis].trim_end_matches("_m");
        let [first, last] = scene.shown(grid).map(|corner| short(corner[axis]));
        Err(Error::input(format!("{name} = {x} lies outside the domain, which runs from {first} to {last}")))
    }

    pub(crate) fn points<P: AsRef<[f64]>>(&self, points: impl IntoIterator<Item = P>) -> Result<Vec<Point>> {
        points.into_iter().map(|point| self.point(point.as_ref())).collect()
    }

    fn point(&self, point: &[f64]) -> Result<Point> {
        let grid = self.field.grid();
        let inner = Grid::point(point).filter(|&inner| point.len() == grid.dimension() && grid.contains(inner));
        inner.ok_or_else(|| Error::input(format!("{point:?} is no point of this {}D domain", grid.dimension())))
    }

    pub(crate) fn set_origin(&mut self, origin: Origin) {
        if let Field::Blocks(field) = &mut self.field {
            field.held = origin.held;
        }
        self.origin = origin;
    }

    /// Whether the field is of no use, even as a first guess.
    pub(crate) fn has_diverged(&self) -> bool {
        !self.field.is_finite() || self.report.outcome == Outcome::Diverged
    }
}
