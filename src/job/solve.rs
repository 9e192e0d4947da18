//! All that one `solve` asks for: a run for each source depth, and perhaps a finer one to check each against.

use std::path::Path;

use super::claim::Takeover;
use super::flags::RunOptions;
use super::progress::Audience;
use super::run::{Guess, Run};
use crate::case::Case;
use crate::case::shots::Shots;
use crate::error::{Error, Result};
use crate::output::results::{self, REFINED, RUNS};
use crate::output::shade;
use crate::output::shot::{Refinement, Shot};
use crate::results::origin::fingerprint;
use crate::results::solution::{Outcome, Solution};
use crate::support::atomic::SEAL;
use crate::support::words::short;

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
        let finished = match self.case.shots() {
            1 => self.solve_shot(folder, self.case, 0, &mut Default::default(), false)?,
            _ => self.solve_shots(folder)?,
        };
        if let Some(folder) = folder {
            let of_shade = self.case.ocean.as_ref().and_then(|ocean| shade::warning(ocean, finished.shots.len()));
            of_shade.iter().for_each(|warning| self.audience.warn(warning));
            self.tidy(folder, finished.shots.len());
        }
        Ok(finished)
    }

    fn solve_shots(&self, folder: Option<&Path>) -> Result<Finished> {
        let count = self.case.shots();
        let mut shared = Default::default();
        let run = self.open(folder, self.case)?;
        let takeover = folder.map(|folder| Takeover::new(folder, self.case.fingerprint));
        if !self.options.resume && folder.is_some_and(|folder| !results::sources_in(folder).is_empty()) {
            takeover.iter().try_for_each(Takeover::declare)?;
        }
        let replaces = takeover.as_ref().is_some_and(Takeover::is_declared);
        let mut all = Finished { solutions: Vec::new(), shots: Vec::new(), files: Vec::new() };
        for shot in 0..count {
            let case = self.case.of_shot(shot)?;
            let depth = short(case.problem.sources[0].position[2]);
            self.audience.note(&format!("source {} of {count}, at {depth} m", shot + 1));
            let own = folder.map(|folder| results::source_folder(folder, shot));
            let finished = self.solve_shot(own.as_deref(), &case, shot, &mut shared, replaces)?;
            // The summary of another case no longer speaks for the sources' folders.
            if let Some(folder) = folder.filter(|folder| shot == 0 && !is_summary_of(folder, &case)) {
                let _ = std::fs::remove_file(folder.join(SEAL));
            }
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
        takeover.iter().for_each(Takeover::finish);
        Ok(all)
    }

    /// Removes what other jobs have left beside the new summary, which covers so many shots.
    fn tidy(&self, folder: &Path, shots: usize) {
        let count = if self.case.shots() == 1 { 0 } else { self.case.shots() };
        for shot in results::sources_in(folder).into_iter().filter(|&shot| shot >= shots.min(count)) {
            let own = results::source_folder(folder, shot);
            if shot >= count || !self.case.of_shot(shot).is_ok_and(|case| is_summary_of(&own, &case)) {
                results::remove(&own);
            }
        }
        if count > 0 {
            results::remove(&folder.join(REFINED));
        }
        results::remove_gathered(folder);
        if folder.join(RUNS).is_dir() {
            self.audience.warn(&format!(
                "{} holds the runs of a sweep or a map, and is no part of these results",
                folder.join(RUNS).display()
            ));
        }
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
        replaces: bool,
    ) -> Result<Finished> {
        let run = self.open(folder, case)?.replacing(replaces);
        let was_own = self.options.resume && folder.is_some_and(|folder| is_summary_of(folder, case));
        let mut solution =
            run.solve(self.earlier.get(shot).map_or(Guess::Fresh(usual, None), |it| Guess::Asked(it)))?;
        let mut shots = vec![Shot::of(run.case(), &mut solution)];
        let files = run.publish(&solution, &shots)?;
        let finer_folder = folder.map(|folder| folder.join(REFINED));
        // A finer run is kept only for the run that it checks, and only while that may be resumed.
        finer_folder.iter().filter(|_| !was_own).for_each(|folder| results::remove(folder));
        if let Some(refined) = self.refined.filter(|_| solution.converged()) {
            let fine_case = refined.of_shot(shot)?;
            self.audience.note(&format!("solving again with {} unknowns", fine_case.problem.unknowns()));
            let fine_run = self.open(finer_folder.as_deref(), &fine_case)?;
            let mut fine = fine_run.solve(Guess::Fresh(finer, None))?;
            let fine_shots = [Shot::of(fine_run.case(), &mut fine)];
            fine_run.publish(&fine, &fine_shots)?;
            shots[0].refinement = Some(Refinement::between(&shots[0].values, &fine_shots[0].values, fine.converged()));
            run.publish(&solution, &shots)?;
        }
        Ok(Finished { solutions: vec![solution], shots, files })
    }
}

fn is_summary_of(folder: &Path, case: &Case) -> bool {
    let own = fingerprint(case.fingerprint);
    results::read_summary(folder)
        .is_some_and(|summary| ["fingerprint", "stands_for"].iter().any(|key| summary[key] == *own))
}
