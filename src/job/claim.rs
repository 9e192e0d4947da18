//! What a job of several runs leaves in its folder while it is unfinished: that it has begun there, and that it is running.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::results::origin::fingerprint;
use crate::support::atomic::{is_held, take_turn, write_file};

const BEGUN: &str = ".lrwh-begun";
const RUNNING: &str = ".lrwh-running-";

/// The word that a job was started afresh over the runs of another. When it is resumed, it may replace those that are left.
pub(crate) struct Takeover {
    path: PathBuf,
    job: String,
}

impl Takeover {
    pub fn new(folder: &Path, job: u64) -> Self {
        Self { path: folder.join(BEGUN), job: fingerprint(job) }
    }

    pub fn declare(&self) -> Result<()> {
        write_file(&self.path, |sink| io::Write::write_all(sink, self.job.as_bytes()))
    }

    pub fn is_declared(&self) -> bool {
        fs::read_to_string(&self.path).is_ok_and(|job| job == self.job)
    }

    pub fn finish(&self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// One process's place in a sweep's folder. Only the other shares of the same sweep may run there beside it.
pub(crate) struct Seat {
    path: PathBuf,
    _lock: File,
}

impl Drop for Seat {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

impl Seat {
    /// That of share `rank` of `size`.
    pub fn take(folder: &Path, sweep: u64, rank: usize, size: usize) -> Result<Self> {
        let failed = |error| Error::io(folder, error);
        let busy = || failed(io::Error::other("another run is writing here; choose another --out"));
        let turn = File::open(folder).ok();
        if !turn.as_ref().is_none_or(take_turn) {
            return Err(busy());
        }
        let team = format!("{RUNNING}{}-{size}-", fingerprint(sweep));
        let path = folder.join(format!("{team}{rank}"));
        for other in fs::read_dir(folder).map_err(failed)?.flatten() {
            let name = other.file_name().to_string_lossy().into_owned();
            if !name.starts_with(RUNNING) || name.starts_with(&team) && other.path() != path {
                continue;
            } else if File::options().write(true).open(other.path()).is_ok_and(|file| is_held(&file)) {
                return Err(busy());
            }
            let _ = fs::remove_file(other.path());
        }
        let lock = File::create(&path).map_err(failed)?;
        if is_held(&lock) { Err(busy()) } else { Ok(Self { path, _lock: lock }) }
    }
}
