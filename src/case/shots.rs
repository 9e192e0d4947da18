//! An ocean's several source depths. Each is a *shot*, with a case and a solution of its own.

use std::collections::BTreeMap;

use super::definition::Case;
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::{Outcome, Solution};
use crate::scheme::problem::System;
use crate::solver::{self, Start};

/// Solves the shots of one case file, and keeps those that were solved along with another.
#[derive(Default)]
pub(crate) struct Shots {
    /// The frequency, the bearing and any moved source of the ocean that they belong to.
    of: (Option<f64>, Option<f64>, Option<Vec<f64>>),
    waiting: BTreeMap<usize, Solution>,
}

impl Shots {
    /// `case` must be in the scheme that its settings ask for. The solution of a case `near` it is a first guess, if it is of use.
    pub fn solve(&mut self, case: &Case, near: Option<&Solution>, observer: &mut dyn Observer) -> Result<Solution> {
        let (Some(ocean), System::Direct(system)) = (&case.ocean, &case.problem.system) else {
            return case.solve_at(near.map_or(Start::Zero, |near| Start::Near(&near.field)), observer);
        };
        let shot = case.shot();
        let [x, y, _] = case.problem.sources[0].position;
        let overrides = &ocean.model.overrides;
        let of = (overrides.frequency, overrides.bearing, overrides.source.clone());
        if of != self.of || !self.waiting.contains_key(&shot) {
            let sources = Vec::from_iter(ocean.source_depths.iter().map(|&it| ocean.model.ocean.source_at([x, y, it])));
            let batch = solver::solve_batch(&case.problem, system, &case.settings, (&sources, shot), observer);
            self.waiting = batch.map_err(|error| case.locate(error))?.into_iter().collect();
            self.of = of;
        }
        Ok(case.finish(self.waiting.remove(&shot).expect("a source is in its own batch")))
    }
}

impl Case {
    /// How many shots it has. A box has one set of sources.
    pub(crate) fn shots(&self) -> usize {
        self.ocean.as_ref().map_or(1, |ocean| ocean.source_depths.len().max(1))
    }

    /// The one that it is for.
    fn shot(&self) -> usize {
        self.ocean.as_ref().map_or(0, |ocean| ocean.model.overrides.shot.min(self.shots() - 1))
    }

    /// The later shots that are checked before the first is solved. Those between them need much the same grid.
    pub(crate) fn extreme_shots(&self) -> Vec<usize> {
        let depths = self.ocean.as_ref().map_or(&[][..], |ocean| &ocean.source_depths);
        let mut later = Vec::from_iter(1..depths.len());
        later.sort_by(|&a, &b| depths[a].total_cmp(&depths[b]));
        if let [shallowest, _, .., deepest] = later[..] { vec![shallowest, deepest] } else { later }
    }

    /// The case of another shot. No file is read again.
    pub(crate) fn of_shot(&self, shot: usize) -> Result<Self> {
        self.with_source(shot, self.ocean.as_ref().and_then(|ocean| ocean.model.overrides.source.clone()))
    }

    /// This ocean with another of its shots, or with a source in place of them all.
    pub(crate) fn with_source(&self, shot: usize, source: Option<Vec<f64>>) -> Result<Self> {
        if self
            .ocean
            .as_ref()
            .is_none_or(|ocean| (shot, &source) == (ocean.model.overrides.shot, &ocean.model.overrides.source))
        {
            return Ok(self.clone());
        }
        let case = self
            .laid_out(|_, overrides| (overrides.shot, overrides.source) = (shot, source))
            .map_err(|it| self.locate(it))?;
        Ok(case.for_settings()?.unwrap_or(case))
    }

    /// The receivers, and the values of an ocean's seabed and water, which is what a case's memory grows with.
    pub(crate) fn weight(&self) -> usize {
        let of_ocean = self.ocean.as_ref().map_or(0, |ocean| {
            let environment = &ocean.model.ocean.environment;
            environment.seabed.values.len() + environment.water.iter().map(|it| it.depths().len()).sum::<usize>()
        });
        self.problem.receivers.len() + of_ocean
    }

    /// Solves an ocean for each of its source depths, in their order. The direct method finds them together, in little more
    /// time than one takes. A box has one solution.
    ///
    /// If the observer stops a solve, that one is the last.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_all(&self, observer: &mut dyn Observer) -> Result<Vec<Solution>> {
        let anew = self.for_settings()?;
        let first = anew.as_ref().unwrap_or(self);
        let mut shots = Shots::default();
        let mut solutions: Vec<Solution> = Vec::new();
        while solutions.len() < first.shots()
            && solutions.last().is_none_or(|last| last.report.outcome != Outcome::Interrupted)
        {
            solutions.push(shots.solve(&first.of_shot(solutions.len())?, None, observer)?);
        }
        Ok(solutions)
    }
}
