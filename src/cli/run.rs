//! One solve in one folder: where it starts from, its checkpoints, and its results.

use std::path::Path;
use std::sync::OnceLock;
use std::{fs, io};

use super::options::RunOptions;
use super::progress::Progress;
use super::{console, signals};
use crate::output::archive::{self, Origin};
use crate::output::atomic::Folder;
use crate::output::cadence::Cadence;
use crate::output::results::{self, CHECKPOINT, SOLUTION, Shot};
use crate::solver::Start;
use crate::tensor::Field;
use crate::{Case, Control, Error, Iteration, Observer, Outcome, Result, Solution};

/// Where a checkpoint goes when a run starts afresh in its folder.
const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.npz";

pub(super) struct Run<'a> {
    case: &'a Case,
    /// The case with the layout of the run to resume, once that turns out to be another.
    stored: OnceLock<Case>,
    options: &'a RunOptions,
    folder: Folder,
}

impl<'a> Run<'a> {
    pub fn open(path: &Path, case: &'a Case, options: &'a RunOptions) -> Result<Self> {
        Ok(Self { case, stored: OnceLock::new(), options, folder: results::open(path)? })
    }

    pub fn case(&self) -> &Case {
        self.stored.get().unwrap_or(self.case)
    }

    /// Solves the case, from `near` if there is nothing to resume.
    pub fn solve(&self, near: Option<&Field>, quiet: bool) -> Result<Solution> {
        let progress = Progress::new(self.case().settings.tolerance, quiet);
        let earlier = if self.options.resume {
            self.earlier(&progress)?
        } else {
            self.set_checkpoint_aside()?;
            None
        };
        let settings = &self.case().settings;
        let close_enough = |error| settings.residual.is_none() && error <= settings.tolerance;
        let start = match &earlier {
            Some(done) if done.converged() && close_enough(done.report.estimated_error) => {
                progress.note("the saved solution already meets the tolerance");
                // An ocean's warnings are about its receivers, which may be others now.
                let mut done = done.clone();
                if self.case().ocean.is_some() {
                    done.report.warnings = self.case().assess(&mut done);
                }
                done.report.warnings.iter().for_each(|warning| console::warn(warning));
                return Ok(done);
            }
            Some(unfinished) => {
                progress.note(&format!("resuming after iteration {}", unfinished.report.iterations));
                Start::Resume(unfinished)
            }
            None => near.map_or(Start::Zero, Start::Near),
        };
        let mut watcher = Watcher { run: self, progress, cadence: Cadence::new(self.options.checkpoint_every) };
        let solution = self.case().solve_from(start, &mut watcher).inspect_err(|_| self.mention_checkpoint())?;
        drop(watcher);
        solution.report.warnings.iter().for_each(|warning| console::warn(warning));
        if solution.report.outcome == Outcome::Interrupted && solution.report.iterations > 0 {
            self.checkpoint(&solution)?;
        }
        Ok(solution)
    }

    /// Writes the results, and returns their names. `solution` is that of the first shot.
    pub fn publish(&self, solution: &Solution, shots: &[Shot]) -> Result<Vec<&'static str>> {
        let path = self.folder.path();
        let interrupted = shots.iter().any(|shot| shot.report.outcome == Outcome::Interrupted);
        if interrupted && results::read_summary(path).is_some_and(|summary| summary["converged"] == true) {
            let cause = "the run was interrupted, so the converged results of an earlier one stay; --resume goes on";
            return Err(Error::io(path, io::Error::other(cause)));
        }
        let names = results::write(&self.folder, self.case(), solution, shots, self.options.shd_layout);
        let names = names.inspect_err(|_| {
            console::warn("the results could not be written; any earlier ones are left as they were");
            self.mention_checkpoint();
        })?;
        if !interrupted {
            let _ = fs::remove_file(self.folder.join(CHECKPOINT));
        }
        Ok(names)
    }

    /// The checkpoint, or else the solution, that an earlier run of this case left.
    fn earlier(&self, progress: &Progress) -> Result<Option<Solution>> {
        let Some(path) =
            [CHECKPOINT, SOLUTION].map(|name| self.folder.join(name)).into_iter().find(|path| path.exists())
        else {
            progress.note("there is nothing to resume, so the run starts afresh");
            return Ok(None);
        };
        let (mut solution, origin) = archive::load(&path)?;
        let fits = |case: &Case| {
            origin.fingerprint == Some(archive::fingerprint(case.fingerprint))
                && solution.field.grid == case.problem.grid
        };
        let layouts = [false, true].into_iter().filter(|_| !fits(self.case));
        let mut layouts =
            layouts.filter_map(|straight| self.case.laid_out_with(origin.tuning.unwrap_or_default(), straight));
        if let Some(stored) = layouts.find(fits) {
            progress.note("the saved run has another grid than would be chosen now, and goes on with it");
            self.stored.get_or_init(|| stored);
        }
        if !fits(self.case()) {
            let cause = "it belongs to another case: the grid, medium, frequency or sources differ. \
                         Choose another --out, or leave out --resume to start afresh";
            return Err(Error::at(&path, None, cause));
        }
        let finite = solution.field.blocks.iter().all(|block| block.core.data.iter().all(|x| x.is_finite()));
        if !finite || solution.report.outcome == Outcome::Diverged {
            progress.warn("the earlier run diverged, so this one starts afresh");
            return Ok(None);
        }
        if origin.tuning.is_none()
            && self.case.ocean.as_ref().is_some_and(|it| it.model.ocean.environment.was_misread())
        {
            progress.warn(
                "the release that saved this run had a slightly wrong loss or profile, so its field is only a start",
            );
            (solution.report.outcome, solution.march) = (Outcome::Interrupted, None);
        }
        Ok(Some(solution).filter(|solution| solution.report.iterations > 0))
    }

    /// A forgotten `--resume` must not cost a night's work.
    fn set_checkpoint_aside(&self) -> Result<()> {
        let (path, aside) = (self.folder.join(CHECKPOINT), self.folder.join(PREVIOUS_CHECKPOINT));
        if path.exists() {
            // A run that is refused must leave it in place.
            self.case().plan()?;
            fs::rename(&path, &aside).map_err(|error| Error::io(&aside, error))?;
            console::warn(&format!(
                "without --resume the run starts afresh; the checkpoint of an unfinished one is kept as {}",
                aside.display()
            ));
        }
        Ok(())
    }

    fn checkpoint(&self, solution: &Solution) -> Result<()> {
        self.folder.write(CHECKPOINT, |sink| archive::write(sink, solution, &Origin::of(self.case())))
    }

    fn mention_checkpoint(&self) {
        let path = self.folder.join(CHECKPOINT);
        if path.exists() {
            console::tell(&format!("{} is kept, and --resume goes on from it", path.display()));
        }
    }
}

/// Shows progress, takes checkpoints and passes on a signal.
struct Watcher<'a> {
    run: &'a Run<'a>,
    progress: Progress,
    cadence: Cadence,
}

impl Observer for Watcher<'_> {
    fn note(&mut self, message: &str) {
        self.progress.note(message);
    }

    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.progress.show(iteration);
        if signals::stop_requested() {
            Control::Stop
        } else if self.cadence.begin() {
            Control::Snapshot
        } else {
            Control::Continue
        }
    }

    fn snapshot(&mut self, solution: &Solution) {
        if let Err(error) = self.run.checkpoint(solution) {
            self.progress.warn(&format!("the run goes on without a new checkpoint: {error}"));
        }
        self.cadence.finish();
    }

    fn interrupted(&mut self) -> bool {
        signals::stop_requested()
    }
}
