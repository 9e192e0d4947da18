//! Runs all that one `solve` asks for: a run for each source depth, and perhaps a finer one to check each against.
//!
//! The command and the Python package both call this. It is not part of the library's interface.

pub mod describe;
pub(crate) mod facts;
pub(crate) mod flags;
mod progress;
mod request;
pub(crate) mod run;
pub(crate) mod values;

use std::path::Path;

use self::flags::RunOptions;
pub(crate) use self::progress::Meter;
pub use self::progress::{Audience, Progress};
pub use self::request::{Answer, Recipe, Request};
use self::run::{Guess, Run};
pub use crate::input::document::{Content, Node};
use crate::output::results::Shot;
use crate::output::short;
use crate::output::summary::Refinement;
use crate::shots::Shots;
use crate::{Case, Error, Outcome, Result, Solution};

pub(crate) struct Job<'a> {
    /// With its first source depth, and the same on a finer grid if each run is to be checked against that.
    pub case: &'a Case,
    pub refined: Option<&'a Case>,
    pub options: &'a RunOptions,
    pub audience: &'a dyn Audience,
    /// By source depth, the solutions to start from, if there are any.
    pub earlier: &'a [&'a Solution],
    /// Whether the caller wants the field of every source depth, and not only the first.
    pub keeps_all: bool,
}

/// The solutions that were kept, every source depth that was run, and the files that were written.
pub(crate) struct Finished {
    pub solutions: Vec<Solution>,
    pub shots: Vec<Shot>,
    pub files: Vec<&'static str>,
}

impl Job<'_> {
    /// Checks the cases that will be solved after the first one, which the solver checks itself.
    pub fn check(&self) -> Result<()> {
        if let Some(refined) = self.refined {
            refined.plan()?;
            if refined.problem.receivers.is_empty() {
                return Err(refined.locate(Error::input("--refine compares the receivers, and the case has none")));
            }
        }
        for case in [self.case].into_iter().chain(self.refined) {
            case.extreme_shots().into_iter().try_for_each(|shot| case.of_shot(shot)?.plan().map(drop))?;
        }
        Ok(())
    }

    /// Without a folder it writes nothing. Several source depths each get a folder of their own, and their receivers are
    /// gathered above those.
    pub fn run(&self, folder: Option<&Path>) -> Result<Finished> {
        let (count, mut shared) = (self.case.shots(), [Shots::default(), Shots::default()]);
        if count == 1 {
            return self.solve_shot(folder, self.case, 0, &mut shared);
        }
        let run = self.open(folder, self.case)?;
        let mut all = Finished { solutions: Vec::new(), shots: Vec::new(), files: Vec::new() };
        for shot in 0..count {
            let case = self.case.of_shot(shot)?;
            let depth = short(case.problem.sources[0].position[2]);
            self.audience.note(&format!("source {} of {count}, at {depth} m", shot + 1));
            let folder = folder.map(|folder| folder.join(format!("source-{}", shot + 1)));
            let finished = self.solve_shot(folder.as_deref(), &case, shot, &mut shared)?;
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

    fn open<'c>(&'c self, folder: Option<&Path>, case: &'c Case) -> Result<Run<'c>> {
        Run::open(folder, case, self.options, self.audience)
    }

    fn solve_shot(
        &self,
        folder: Option<&Path>,
        case: &Case,
        shot: usize,
        [usual, finer]: &mut [Shots; 2],
    ) -> Result<Finished> {
        let run = self.open(folder, case)?;
        let solution = run.solve(self.earlier.get(shot).map_or(Guess::Fresh(usual, None), |it| Guess::Asked(it)))?;
        let mut shots = vec![Shot::of(run.case(), &solution)];
        let files = run.publish(&solution, &shots)?;
        if let Some(refined) = self.refined.filter(|_| solution.converged()) {
            let fine_case = refined.of_shot(shot)?;
            self.audience.note(&format!("solving again with {} unknowns", fine_case.problem.unknowns()));
            let fine_run = self.open(folder.map(|folder| folder.join("refined")).as_deref(), &fine_case)?;
            let fine = fine_run.solve(Guess::Fresh(finer, None))?;
            let fine_shots = [Shot::of(fine_run.case(), &fine)];
            fine_run.publish(&fine, &fine_shots)?;
            shots[0].refinement = Some(Refinement::between(&shots[0].values, &fine_shots[0].values, fine.converged()));
            run.publish(&solution, &shots)?;
        }
        Ok(Finished { solutions: vec![solution], shots, files })
    }
}
