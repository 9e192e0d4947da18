//! A case file with its flags, and the paths that several commands take.

use std::path::{Path, PathBuf};

use clap::Args;

use super::status::Status;
use super::{console, signals};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::job::flags::{Flags, newest_solution, thread_limit};
use crate::job::launcher::Share;
use crate::layout::overrides::Overrides;
use crate::output::results::CHECKPOINT;
use crate::output::text::joined;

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

/// How the processes of a sweep or a map part its runs.
#[derive(Args)]
pub(super) struct Sharing {
    /// This process's share, counted from 0 [default: from Slurm or MPI, otherwise 0/1].
    #[arg(long, value_name = "RANK/SIZE", value_parser = Share::parse)]
    share: Option<Share>,
    /// Solve nothing, and gather and draw the runs that have ended.
    #[arg(long, conflicts_with_all = ["share", "resume"])]
    pub redraw: bool,
}

impl Sharing {
    /// A process that takes less than all says so, and why.
    pub fn share(&self) -> Result<Share> {
        let (share, causes) = self.share.map_or_else(Share::from_environment, |it| Ok((it, vec!["--share".into()])))?;
        if share.size > 1 {
            let Share { rank, size } = share;
            let causes = joined(causes, ", with ");
            console::tell(&format!(
                "this process takes share {rank}/{size} of the runs, because of {causes}; --share 0/1 takes all"
            ));
        }
        Ok(share)
    }

    /// Says how many of the runs have ended, which is not all. A process that finds runs outstanding succeeds, or its launcher
    /// would kill those that work on them.
    pub fn unfinished(&self, ended: usize, runs: usize) -> Status {
        let is_left = self.redraw || signals::stop_requested();
        let next = match (self.redraw, is_left) {
            (true, _) => "--resume goes on",
            (_, true) => "--resume goes on, and --redraw gathers those",
            _ => "the last process to finish gathers them",
        };
        console::tell(&format!("{ended} of {runs} runs have ended; {next}"));
        Status::of(!is_left)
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
