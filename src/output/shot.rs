//! What one source gave at the receivers, and how far that moves on a finer grid.

use num_complex::Complex64;
use serde::Serialize;

use super::loss::loss_db;
use crate::case::Case;
use crate::math::sampled::quantile;
use crate::results::solution::{Report, Solution};

/// What one source position gave at the receivers.
pub(crate) struct Shot {
    pub values: Vec<Complex64>,
    /// In an ocean, the estimated error of each value, unless the run was interrupted.
    pub errors_db: Vec<f64>,
    /// In an ocean with solids, the velocity along the range and downward at each receiver in turn.
    pub velocities: Vec<Complex64>,
    pub report: Report,
    pub refinement: Option<Refinement>,
}

impl Shot {
    /// It takes over the values that the estimate of an ocean's errors has sampled.
    pub fn of(case: &Case, solution: &mut Solution) -> Self {
        let mut values = std::mem::take(&mut solution.origin.received);
        if values.is_empty() {
            values = solution.field.at_points(&case.problem.receivers);
        }
        let has_shear = case.ocean.as_ref().is_some_and(|view| view.model.ocean.environment.has_shear());
        let velocities =
            has_shear.then(|| solution.velocities_at(&case.problem.receivers).ok()).flatten().unwrap_or_default();
        Self {
            values,
            errors_db: solution.errors_db.clone(),
            velocities,
            report: solution.report.clone(),
            refinement: None,
        }
    }
}

/// How far the receivers' values moved on a finer grid.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Refinement {
    pub converged: bool,
    pub median_db: f64,
    pub percentile_95_db: f64,
    pub max_db: f64,
    pub relative_l2: f64,
}

impl Refinement {
    pub fn between(coarse: &[Complex64], fine: &[Complex64], converged: bool) -> Self {
        let pairs = || coarse.iter().zip(fine);
        // A receiver with no field at all has no loss to compare.
        let changes = pairs().map(|(&a, &b)| (loss_db(a) - loss_db(b)).abs());
        let mut changes: Vec<f64> = changes.filter(|change| change.is_finite()).collect();
        let [median_db, percentile_95_db, max_db] =
            [0.5, 0.95, 1.0].map(|fraction| quantile(&mut changes, fraction).unwrap_or(f64::NAN));
        let distance: f64 = pairs().map(|(a, b)| (a - b).norm_sqr()).sum();
        let relative_l2 = (distance / fine.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt();
        Self { converged, median_db, percentile_95_db, max_db, relative_l2 }
    }
}
