//! Has a study's cases solved, unless their runs are stored.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::cases::Recipe;
use super::recorder::Recorder;
use super::reference::Reference;
use super::run::Run;
use super::store::Slot;
use crate::error::{Error, Result};
use crate::output::cadence::Cadence;
use crate::results::progress::Observer;

pub(crate) struct Lab<'a> {
    folder: PathBuf,
    /// Gets a note as each run begins, and then its iterations.
    observer: &'a mut dyn Observer,
    reference: Option<Reference>,
    checkpoint_every: Option<f64>,
    /// Whether every run so far has converged.
    pub converged: bool,
}

impl<'a> Lab<'a> {
    /// Runs are kept in `folder`.
    pub fn new(folder: &Path, checkpoint_every: Option<f64>, observer: &'a mut dyn Observer) -> Result<Self> {
        fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        Ok(Self { folder: folder.to_owned(), observer, reference: None, checkpoint_every, converged: true })
    }

    /// The stored result for `key`, or else that of `work`, which is then stored.
    pub(super) fn recall<T: Serialize + DeserializeOwned>(
        &mut self,
        [name, label]: [&str; 2],
        key: Value,
        is_whole: impl Fn(&T) -> bool,
        work: impl FnOnce(&mut Self, &Slot) -> Result<T>,
    ) -> Result<T> {
        let slot = Slot::new(&self.folder, name, json!({ "version": env!("CARGO_PKG_VERSION"), "run": key }));
        if let Some(stored) = slot.result(is_whole)? {
            self.observer.note(&format!("{label}: stored"));
            return Ok(stored);
        }
        self.observer.note(label);
        let result = work(self, &slot)?;
        slot.save_result(&result).map(|()| result)
    }

    /// With `compare`, each iterate of a 2D case is compared with the full-rank solution.
    pub(super) fn run(&mut self, recipe: &Recipe, compare: bool) -> Result<Run> {
        let case = recipe.case()?;
        let source = recipe.source.map(|x| format!(", source at x = {x}")).unwrap_or_default();
        let label = format!("{}: {}, {}{source}", recipe.title(), recipe.note(), recipe.acceleration());
        let key = json!({ "case": case.description, "solver": case.settings, "compared": compare });
        let whole = |run: &Run| run.is_whole(case.problem.grid.blocks());
        let run = self.recall([&recipe.example, &label], key, whole, |lab, slot| {
            if compare && lab.reference.as_ref().is_none_or(|known| known.fingerprint != case.fingerprint) {
                lab.reference = Some(Reference::new(&case)?);
            }
            let reference = lab.reference.as_ref().filter(|_| compare);
            Recorder::new(lab.observer, reference, recipe.floor(), slot, Cadence::new(lab.checkpoint_every))
                .solve(&case)
        })?;
        if !run.converged {
            self.observer.note(&format!("{label}: NOT CONVERGED after {} iterations", run.iterations()));
        }
        self.converged &= run.converged;
        Ok(run)
    }
}
