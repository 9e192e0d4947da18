//! All that one `solve` asks for: a run for each source depth, and perhaps a finer one to check each against.

use std::path::Path;

use super::options::{self, RunOptions};
use super::progress::Audience;
use super::run::{Guess, Run};
use crate::output::results::Shot;
use crate::output::short;
use crate::output::summary::Refinement;
use crate::{Case, Error, Outcome, Result, Solution};

pub(super) struct Job<'a> {
    /// Gives the case of a source depth, on the usual grid or on the finer one.
    pub load: &'a (dyn Fn(usize, bool) -> Result<Case> + Sync),
    pub refine: bool,
    pub options: &'a RunOptions,
    pub audience: &'a dyn Audience,
    /// By source depth, the solutions to start from, if there are any.
    pub earlier: &'a [&'a Solution],
    /// Whether the caller wants the field of every source depth, and not only the first.
    pub keeps_all: bool,
}

/// The solutions that were kept, every source depth that was run, and the files that were written.
pub(super) struct Finished {
    pub solutions: Vec<Solution>,
    pub shots: Vec<Shot>,
    pub files: Vec<&'static str>,
}

impl Job<'_> {
    /// Checks the cases that will be solved after this first one, which the solver checks itself.
    pub fn check(&self, case: &Case) -> Result<()> {
        for shot in [0].into_iter().chain(options::extreme_shots(case)) {
            if shot > 0 {
                (self.load)(shot, false)?.plan()?;
            }
            if self.refine {
                (self.load)(shot, true)?.plan()?;
            }
        }
        if self.refine && case.problem.receivers.is_empty() {
            return Err(case.locate(Error::input("--refine compares the receivers, and the case has none")));
        }
        Ok(())
    }

    /// Solves the job whose first case this is. Without a folder it writes nothing.
    pub fn run(&self, folder: Option<&Path>, case: &Case) -> Result<Finished> {
        match options::shots(case) {
            1 => self.solve_shot(folder, case, 0),
            count => self.solve_shots(folder, case, count),
        }
    }

    fn open<'c>(&'c self, folder: Option<&Path>, case: &'c Case) -> Result<Run<'c>> {
        Run::open(folder, case, self.options, self.audience)
    }

    fn solve_shot(&self, folder: Option<&Path>, case: &Case, shot: usize) -> Result<Finished> {
        let run = self.open(folder, case)?;
        let solution = run.solve(self.earlier.get(shot).map_or(Guess::None, |it| Guess::Asked(it)))?;
        let mut shots = vec![Shot::of(run.case(), &solution)];
        let files = run.publish(&solution, &shots)?;
        if self.refine && solution.converged() {
            let fine_case = (self.load)(shot, true)?;
            self.audience.note(&format!("solving again with {} unknowns", fine_case.problem.unknowns()));
            let fine_run = self.open(folder.map(|folder| folder.join("refined")).as_deref(), &fine_case)?;
            let fine = fine_run.solve(Guess::None)?;
            let fine_shots = [Shot::of(fine_run.case(), &fine)];
            fine_run.publish(&fine, &fine_shots)?;
            shots[0].refinement = Some(Refinement::between(&shots[0].values, &fine_shots[0].values, fine.converged()));
            run.publish(&solution, &shots)?;
        }
        Ok(Finished { solutions: vec![solution], shots, files })
    }

    /// Gives each source depth a folder of its own, and gathers the receivers above them.
    fn solve_shots(&self, folder: Option<&Path>, case: &Case, count: usize) -> Result<Finished> {
        let run = self.open(folder, case)?;
        let mut all = Finished { solutions: Vec::new(), shots: Vec::new(), files: Vec::new() };
        for shot in 0..count {
            let case = (self.load)(shot, false)?;
            let depth = short(case.problem.sources[0].position[2]);
            self.audience.note(&format!("source {} of {count}, at {depth} m", shot + 1));
            let folder = folder.map(|folder| folder.join(format!("source-{}", shot + 1)));
            let finished = self.solve_shot(folder.as_deref(), &case, shot)?;
            let is_interrupted = finished.shots[0].report.outcome == Outcome::Interrupted;
            if shot == 0 || self.keeps_all {
                all.solutions.extend(finished.solutions);
            }
            all.shots.extend(finished.shots);
            if is_interrupted {
                break;
            }
        }
        all.files = run.publish(&all.solutions[0], &all.shots)?;
        Ok(all)
    }
}
