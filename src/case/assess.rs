//! Finds the errors of a solution at its case's receivers.

use super::definition::Case;
use crate::ocean::Choices;
use crate::results::accuracy::estimate::Solved;
use crate::results::accuracy::verdict::Accuracy;
use crate::results::solution::{Outcome, Solution};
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
        let Accuracy { values, errors_db, median_db, warnings, shares } =
            Solved { referee: referee.as_ref(), ..solved }.accuracy();
        solution.errors_db = errors_db;
        solution.report.estimated_error_db = Some(median_db);
        solution.origin.shares = shares;
        solution.origin.received = values;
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
            overrides.scheme = Some(Scheme::Direct);
            overrides.refined = false;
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
