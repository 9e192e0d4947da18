//! Solves a case, from zero or from an earlier solution.

use super::definition::Case;
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::Solution;
use crate::settings::Scheme;
use crate::solver::{self, Start};

/// Why an earlier solution is of no use to this run.
pub(crate) const OTHER_SCHEME: &str = "the two have methods with different grids";

impl Case {
    /// Solves the case.
    ///
    /// # Errors
    /// If the settings do not suit the case, or the device fails.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(&mut ())
    }

    /// Solves the case and reports progress to `observer`.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with(&self, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_at(Start::Zero, observer)
    }

    /// Solves the case, starting from an earlier solution.
    ///
    /// A solution of this same case goes on, for example after an interruption or to a tighter tolerance. That of a
    /// nearby case on the same grid is a first guess. One that can be neither leaves a warning in the report.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_from(&self, earlier: &Solution, observer: &mut dyn Observer) -> Result<Solution> {
        if let Some(case) = self.for_settings()? {
            return case.solve_from(earlier, observer);
        }
        let (own, theirs) = (self.problem.scheme(), earlier.field.scheme());
        // The other schemes have many layouts that would serve, and an older release had only blocks.
        let may_adopt =
            [own, theirs] != [Scheme::Blocks; 2] && self.settings.scheme().allows(theirs) && !self.owns(earlier);
        if let Some(case) = may_adopt.then(|| self.as_stored(earlier)).flatten() {
            return case.solve_from(earlier, observer);
        }
        let (start, unused) = if earlier.report.iterations == 0 {
            (Start::Zero, None)
        } else if earlier.has_diverged() {
            (Start::Zero, Some("it has diverged"))
        } else if self.owns(earlier) {
            (Start::Resume(earlier), None)
        } else if own == Scheme::Direct {
            (Start::Zero, Some("the direct method needs no first guess"))
        } else if self.problem.fits(&earlier.field) {
            (Start::Near(&earlier.field), None)
        } else if own != theirs {
            (Start::Zero, Some(OTHER_SCHEME))
        } else {
            (Start::Zero, Some("it lies on another grid"))
        };
        let mut solution = self.solve_at(start, observer)?;
        let is_marched = matches!(start, Start::Near(_)) && solution.report.windows > 1;
        let unused = unused.or(is_marched.then_some("a march can go on only from a solution of its own case"));
        solution.report.warnings.extend(unused.map(|why| format!("the earlier solution was not used, because {why}")));
        Ok(solution)
    }

    pub(crate) fn solve_at(&self, start: Start, observer: &mut dyn Observer) -> Result<Solution> {
        if let Some(case) = self.for_settings()? {
            let mut solution = case.solve_at(start, observer)?;
            solution.report.warnings.extend(case.warnings.into_iter().filter(|it| !self.warnings.contains(it)));
            return Ok(solution);
        }
        let solution =
            solver::solve(&self.problem, &self.settings, start, observer).map_err(|error| self.locate(error))?;
        Ok(self.finish(solution))
    }

    /// Gives the solver's solution its origin, and its errors with their warnings.
    pub(crate) fn finish(&self, mut solution: Solution) -> Solution {
        solution.set_origin(self.origin());
        let warnings = self.assess(&mut solution);
        if solution.converged() {
            solution.report.warnings.extend(warnings);
        }
        solution
    }

    /// Checks the settings against the problem, and estimates the cost.
    pub(crate) fn plan(&self) -> Result<solver::Plan> {
        let anew = self.for_settings()?;
        let case = anew.as_ref().unwrap_or(self);
        solver::plan(&case.problem, &case.settings).map_err(|error| self.locate(error))
    }
}
