//! Solves one case of a study, and records every iteration.

use super::reference::Reference;
use super::run::{Run, Sample, ends, truncated_ranks};
use super::store::Slot;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::output::cadence::Cadence;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::Solution;
use crate::settings::Method;
use crate::solver::Start;

pub(super) struct Recorder<'a> {
    observer: &'a mut dyn Observer,
    reference: Option<&'a Reference>,
    /// K
    floor: f64,
    slot: &'a Slot,
    cadence: Cadence,
    /// Whether the run takes checkpoints, and whether one is due.
    resumable: bool,
    due: bool,
    run: Run,
}

impl<'a> Recorder<'a> {
    pub fn new(
        observer: &'a mut dyn Observer,
        reference: Option<&'a Reference>,
        floor: f64,
        slot: &'a Slot,
        cadence: Cadence,
    ) -> Self {
        Self { observer, reference, floor, slot, cadence, resumable: false, due: false, run: Run::default() }
    }

    pub fn solve(mut self, case: &Case) -> Result<Run> {
        let method = case.settings.method;
        // A checkpoint holds neither Anderson's history nor the bases of `projected`, and a run that
        // lost them would report other iteration counts.
        self.resumable = case.settings.anderson == Some(0) && method != Method::Projected;
        let mut earlier = None;
        if let Some((run, solution)) = self.slot.checkpoint(case)? {
            self.observer.note(&format!("resuming after iteration {}", run.iterations()));
            self.run = run;
            earlier = Some(solution);
        }
        let solution = case.solve_at(earlier.as_ref().map_or(Start::Zero, Start::Resume), &mut self)?;
        if self.run.history.is_empty() {
            return Err(Error::Device(solution.report.message));
        }
        if method != Method::Step {
            let ranks = |block| truncated_ranks(block, case.problem.grid.shape(0), self.floor);
            self.run.ranks = solution.field.blocks().iter().map(ranks).collect::<Result<_>>()?;
        }
        Ok(Run { converged: solution.converged(), seconds: solution.report.seconds, ..self.run })
    }
}

impl Observer for Recorder<'_> {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.observer.iteration(iteration);
        let run = &mut self.run;
        run.tolerances = iteration.truncation.iter().map(|tolerance| tolerance.max(self.floor)).collect();
        run.ranks = iteration.ranks.iter().copied().map(ends).collect();
        // JSON has no number for what a diverged run ends on.
        run.history.push(Sample {
            residual: iteration.paper_residual.min(f64::MAX),
            change: iteration.paper_change.min(f64::MAX),
            ranks: run.ranks.clone(),
            error: None,
            bounds: self.reference.map(|reference| reference.ranks(&run.tolerances)).unwrap_or_default(),
        });
        self.due = self.resumable && self.cadence.begin();
        if self.due || self.reference.is_some() { Control::Snapshot } else { Control::Continue }
    }

    fn snapshot(&mut self, solution: &Solution) {
        if let Some((sample, reference)) = self.run.history.last_mut().zip(self.reference) {
            sample.error = Some(reference.error(solution.field.blocks()));
        }
        if self.due {
            if let Err(error) = self.slot.save_checkpoint(&self.run, solution) {
                self.observer.note(&format!("the run goes on without a new checkpoint: {error}"));
            }
            self.cadence.finish();
        }
    }
}
