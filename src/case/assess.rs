//! Finds the errors of a solution: at its case's receivers, and at any point that is sampled later.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Case;
use crate::math::point::Point;
use crate::ocean::{Choices, NOMINAL_SPEED};
use crate::results::accuracy::estimate::{AROUND, Solved, db, differences};
use crate::results::accuracy::verdict::Accuracy;
use crate::results::origin::Shares;
use crate::results::solution::{Outcome, Solution};
use crate::scheme::field::Field;
use crate::scheme::problem::System;
use crate::settings::{Method, Scheme, Settings};
use crate::solver::{self, Start};

/// A referee aims at this share of the accuracy.
const REFEREE_SHARE: f64 = 0.3;

impl Case {
    /// Enters an ocean's errors in its solution, unless that was interrupted, and returns the warnings that they call for.
    pub(crate) fn assess(&self, solution: &mut Solution) -> Vec<String> {
        if solution.report.outcome == Outcome::Interrupted {
            return Vec::new();
        }
        let referee = solution.converged().then(|| self.referee()).flatten();
        let referee = referee.as_ref().and_then(|(case, solution)| case.solved(solution));
        let Some(solved) = self.solved(solution) else { return Vec::new() };
        let Accuracy { errors_db, median_db, warnings, shares } =
            Solved { referee: referee.as_ref(), ..solved }.accuracy();
        solution.errors_db = errors_db;
        solution.report.estimated_error_db = Some(median_db);
        solution.origin.shares = shares;
        warnings
    }

    fn solved<'a>(&'a self, solution: &'a Solution) -> Option<Solved<'a>> {
        Some(Solved {
            model: &self.ocean.as_ref()?.model,
            problem: &self.problem,
            field: &solution.field,
            noise: &solution.noise,
            relative_error: solution.report.estimated_error,
            referee: None,
        })
    }

    /// For blocks in 2D, the same ocean solved directly, if that suits it and takes no more than some seconds.
    fn referee(&self) -> Option<(Self, Solution)> {
        if self.problem.scheme() != Scheme::Blocks || self.problem.grid.dimension() != 2 {
            return None;
        }
        let direct = self.laid_out(|ocean, overrides| {
            let accuracy =
                Choices::FINEST.max(REFEREE_SHARE * overrides.accuracy.take().unwrap_or(ocean.choices.accuracy));
            ocean.choices = Choices { accuracy, extent: ocean.choices.extent, ..Choices::default() };
            (overrides.scheme, overrides.refined) = (Some(Scheme::Direct), false);
        });
        let direct = direct.ok()?;
        let Settings { threads, max_memory, .. } = self.settings;
        let settings =
            Settings { method: Method::Direct, max_iterations: Some(1), threads, max_memory, ..Settings::default() };
        let is_suited = matches!(&direct.problem.system, System::Direct(system) if system.track.hindrance().is_none());
        solver::plan(&direct.problem, &settings).ok().filter(|plan| is_suited && !plan.may_lose())?;
        let solution = solver::solve(&direct.problem, &settings, Start::Zero, &mut ()).ok()?;
        (!solution.has_diverged()).then_some((direct, solution))
    }
}

impl Solution {
    /// At points of the domain, the estimated error of an ocean's loss in dB. It is NaN where the solution holds no estimate.
    pub(crate) fn errors_db_at(&self, points: &[Point]) -> Vec<f64> {
        let (values, shares) = (self.field.at_points(points), self.origin.shares.as_ref());
        let wavelength = self.origin.scene.omega.map_or(0.0, |omega| TAU * NOMINAL_SPEED / omega);
        let measured = differences(&self.field, points, &values, wavelength);
        if measured.is_none() && shares.is_none() {
            return vec![f64::NAN; points.len()];
        }
        let of_shares = shares.map(|shares| self.errors_by(shares, points, &values));
        let error = |at: usize| match values[at].norm() {
            0.0 if matches!(&self.field, Field::Direct(field) if field.omits(points[at])) => f64::INFINITY,
            0.0 => 0.0,
            magnitude => {
                let [measured, expected] =
                    [&measured, &of_shares].map(|errors| errors.as_ref().map_or(0.0, |it| it[at]));
                db(measured.hypot(expected), magnitude)
            }
        };
        (0..points.len()).map(error).collect()
    }

    /// The errors that some shares of the field nearby give at points with these values, as amplitudes.
    fn errors_by(&self, shares: &Shares, points: &[Point], values: &[Complex64]) -> Vec<f64> {
        let [before, beyond] = [AROUND[0], AROUND[2]]
            .map(|offset| self.field.at_points(&self.field.moved(points, offset * shares.wavelength)));
        let power = |at: usize| [before[at], values[at], beyond[at]].iter().map(Complex64::norm_sqr).sum::<f64>() / 3.0;
        let ripples = self.field.ripples(points, self.origin.scene.sources.first().copied().unwrap_or_default());
        (0..points.len()).map(|at| ripples[at].max(shares.at(points[at]) * power(at).sqrt())).collect()
    }
}
