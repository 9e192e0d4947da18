//! One solve in one folder: where it starts from, its checkpoints, and its results.

use std::path::Path;
use std::sync::OnceLock;
use std::{fs, io};

use super::flags::RunOptions;
use super::progress::{Audience, Meter};
use crate::case::shots::Shots;
use crate::case::{Case, OTHER_SCHEME};
use crate::error::{Error, Result};
use crate::output::archive;
use crate::output::cadence::Cadence;
use crate::output::results::{self, CHECKPOINT, PREVIOUS_CHECKPOINT, SOLUTION};
use crate::output::shot::Shot;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::{Outcome, Solution};
use crate::solver::Start;
use crate::support::atomic::Folder;

/// What a run starts from if it has nothing to resume.
pub(crate) enum Guess<'a> {
    /// It shares its work with the ocean's other source depths. In a sweep, the run before it is a first guess.
    Fresh(&'a mut Shots, Option<&'a Solution>),
    /// A solution that the user gave.
    Asked(&'a Solution),
}

pub(crate) struct Run<'a> {
    case: &'a Case,
    /// The case with the layout of the run to resume, once that turns out to be another.
    stored: OnceLock<Case>,
    options: &'a RunOptions,
    audience: &'a dyn Audience,
    /// A run without one keeps no checkpoints and writes no results.
    folder: Option<Folder>,
    /// Whether it starts afresh if what there is to resume belongs to another case.
    replaces: bool,
}

impl<'a> Run<'a> {
    pub fn open(
        path: Option<&Path>,
        case: &'a Case,
        options: &'a RunOptions,
        audience: &'a dyn Audience,
    ) -> Result<Self> {
        let folder = path.map(results::open).transpose()?;
        Ok(Self { case, stored: OnceLock::new(), options, audience, folder, replaces: false })
    }

    pub fn replacing(self, replaces: bool) -> Self {
        Self { replaces, ..self }
    }

    pub fn case(&self) -> &Case {
        self.stored.get().unwrap_or(self.case)
    }

    pub fn solve(&self, guess: Guess) -> Result<Solution> {
        let meter = Meter::of(self.case);
        let cadence = Cadence::new(self.options.checkpoint_every);
        let mut watcher = Watcher { run: self, meter, cadence };
        let earlier = match &self.folder {
            Some(folder) if self.options.resume => self.earlier(folder, &mut watcher)?,
            Some(folder) => self.set_checkpoint_aside(folder).map(|()| None)?,
            None => None,
        };
        let case = self.case();
        let settings = &self.case().settings;
        let close_enough = |error| settings.residual.is_none() && error <= settings.tolerance;
        let solution = match (earlier, guess) {
            (Some(mut done), _) if done.converged() && close_enough(done.report.estimated_error) => {
                watcher.note("the saved solution already meets the tolerance");
                done.set_origin(case.origin());
                // An ocean's warnings are about its receivers, which may be others now.
                if case.ocean.is_some() {
                    done.report.warnings = case.assess(&mut done);
                }
                Ok(done)
            }
            (Some(unfinished), _) => {
                watcher.note(&format!("resuming after iteration {}", unfinished.report.iterations));
                case.solve_at(Start::Resume(&unfinished), &mut watcher)
            }
            (None, Guess::Fresh(shots, near)) => shots.solve(case, near, &mut watcher),
            (None, Guess::Asked(earlier)) => case.solve_from(earlier, &mut watcher),
        };
        self.audience.finish();
        let solution = solution.inspect_err(|_| self.mention_checkpoint())?;
        solution.report.warnings.iter().for_each(|warning| self.audience.warn(warning));
        if solution.report.outcome == Outcome::Interrupted && solution.report.iterations > 0 {
            self.checkpoint(&solution)?;
        }
        Ok(solution)
    }

    /// Writes the results, and returns their names. `solution` is that of the first shot.
    pub fn publish(&self, solution: &Solution, shots: &[Shot]) -> Result<Vec<&'static str>> {
        let Some(folder) = &self.folder else { return Ok(Vec::new()) };
        let interrupted = shots.iter().any(|shot| shot.report.outcome == Outcome::Interrupted);
        if interrupted && results::read_summary(folder.path()).is_some_and(|summary| summary["converged"] == true) {
            let cause = "the run was interrupted, so the converged results of an earlier one stay; --resume goes on";
            return Err(Error::io(folder.path(), io::Error::other(cause)));
        }
        let names = results::write(folder, self.case(), solution, shots, self.options.shd_layout);
        let names = names.inspect_err(|_| {
            self.audience.warn("the results could not be written; any earlier ones are left as they were");
            self.mention_checkpoint();
        })?;
        if !interrupted {
            let _ = fs::remove_file(folder.join(CHECKPOINT));
        }
        Ok(names)
    }

    /// The checkpoint, or else the solution, that an earlier run of this case left.
    fn earlier(&self, folder: &Folder, watcher: &mut Watcher) -> Result<Option<Solution>> {
        let Some(path) = [CHECKPOINT, SOLUTION].map(|name| folder.join(name)).into_iter().find(|path| path.exists())
        else {
            watcher.note("there is nothing to resume, so the run starts afresh");
            return Ok(None);
        };
        let mut solution = Solution::load(&path)?;
        let tuning = solution.origin.tuning;
        if let Some(stored) = (!self.case.owns(&solution)).then(|| self.case.as_stored(&solution)).flatten() {
            if !self.case.settings.scheme().allows(stored.problem.scheme()) {
                self.audience.warn(&format!("the saved field was not used, because {OTHER_SCHEME}"));
                return self.set_checkpoint_aside(folder).map(|()| None);
            }
            watcher.note("the saved run has another grid than would be chosen now, and goes on with it");
            self.stored.get_or_init(|| stored);
        }
        if !self.case().owns(&solution) && self.replaces {
            watcher.note("the results here are those of an earlier case, so the run starts afresh");
            return self.set_checkpoint_aside(folder).map(|()| None);
        } else if !self.case().owns(&solution) {
            let cause = "it belongs to another case: the grid, medium, frequency or sources differ. \
                         Choose another --out, or leave out --resume to start afresh";
            return Err(Error::at(&path, None, cause));
        }
        if solution.has_diverged() {
            self.audience.warn("the earlier run diverged, so this one starts afresh");
            return Ok(None);
        }
        if tuning.is_none() && self.case.ocean.as_ref().is_some_and(|it| it.model.ocean.environment.was_misread()) {
            self.audience.warn(
                "the release that saved this run had a slightly wrong loss or profile, so its field is only a start",
            );
            solution.report.outcome = Outcome::Interrupted;
            solution.march = None;
        }
        Ok(Some(solution).filter(|solution| solution.report.iterations > 0))
    }

    /// A forgotten `--resume` must not cost a night's work.
    fn set_checkpoint_aside(&self, folder: &Folder) -> Result<()> {
        let (path, aside) = (folder.join(CHECKPOINT), folder.join(PREVIOUS_CHECKPOINT));
        if path.exists() {
            // A run that is refused must leave it in place.
            self.case().plan()?;
            fs::rename(&path, &aside).map_err(|error| Error::io(&aside, error))?;
            self.audience.warn(&format!(
                "{}the run starts afresh; the checkpoint of an unfinished one is kept as {}",
                if self.options.resume { "" } else { "without --resume " },
                aside.display()
            ));
        }
        Ok(())
    }

    fn checkpoint(&self, solution: &Solution) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        folder.write(CHECKPOINT, |sink| archive::write_checkpoint(sink, solution, &self.case().origin()))
    }

    fn mention_checkpoint(&self) {
        if let Some(path) = self.folder.as_ref().map(|folder| folder.join(CHECKPOINT)).filter(|path| path.exists()) {
            self.audience.warn(&format!("{} is kept, and --resume goes on from it", path.display()));
        }
    }
}

/// Shows progress, takes checkpoints and passes on a request to stop.
struct Watcher<'a> {
    run: &'a Run<'a>,
    meter: Meter,
    cadence: Cadence,
}

impl Observer for Watcher<'_> {
    fn note(&mut self, message: &str) {
        self.run.audience.note(message);
    }

    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.run.audience.show(self.meter.read(iteration));
        if self.interrupted() {
            Control::Stop
        } else if self.run.folder.is_some() && self.cadence.begin() {
            Control::Snapshot
        } else {
            Control::Continue
        }
    }

    fn snapshot(&mut self, solution: &Solution) {
        if let Err(error) = self.run.checkpoint(solution) {
            self.run.audience.warn(&format!("the run goes on without a new checkpoint: {error}"));
        }
        self.cadence.finish();
    }

    fn interrupted(&mut self) -> bool {
        self.run.audience.stop_requested()
    }
}
