//! A case file with its flags, and the paths that several commands take.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console;
use crate::job::flags::{Flags, newest_solution, thread_limit};
use crate::output::results::CHECKPOINT;
use crate::{Case, Error, Overrides, Result};

/// A case file, and the flags that win over it.
#[derive(Args)]
pub(super) struct CaseOptions {
    /// A TOML case, an Acoustics Toolbox .env file, or RAM's ram.in.
    #[arg(value_name = "CASE")]
    pub path: PathBuf,
    #[command(flatten)]
    flags: Flags,
}

impl CaseOptions {
    pub fn load(&self, overrides: &Overrides) -> Result<Case> {
        let case = Case::load_with(&self.path, &self.flags.overrides(overrides)).map_err(|error| match error {
            Error::Io { path, source } => Error::at(&path, None, source.to_string()),
            other => other,
        })?;
        self.flags.apply(case)
    }

    /// Holds reading and writing to `--threads` too. It must come before any parallel work.
    pub fn limit_threads(&self) {
        limit_threads(self.flags.threads);
    }
}

pub(super) fn limit_threads(wanted: Option<usize>) {
    if let Some(threads) = thread_limit(wanted) {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    }
}

/// As [`newest_solution`], with a warning if that is the checkpoint in a folder.
pub(super) fn solution_path(path: &Path) -> PathBuf {
    let newest = newest_solution(path);
    if newest == path.join(CHECKPOINT) {
        console::warn(&format!("the last run there did not finish, so this is its field so far, from {CHECKPOINT}"));
    }
    newest
}

/// The lower-case extension of a file's name.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
