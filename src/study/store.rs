//! Finished runs and checkpoints, so that a study goes on where it stopped.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::run::Run;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::results::solution::Solution;
use crate::support::atomic::write_file;
use crate::support::digest::digest;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u64,
    /// Everything that decides the result.
    key: Value,
    result: T,
}

/// The files of one run. Runs of other sizes and methods get other names, and so stay.
pub(super) struct Slot {
    key: Value,
    result: PathBuf,
    /// An unfinished run's iterations, and its iterate as a solution file.
    partial: PathBuf,
    iterate: PathBuf,
}

impl Slot {
    pub fn new(folder: &Path, name: &str, key: Value) -> Self {
        let stem = format!("{name}-{:016x}", digest(key.to_string().bytes().map(u64::from)));
        let [result, partial, iterate] =
            ["json", "partial.json", "partial.npz"].map(|ending| folder.join(format!("{stem}.{ending}")));
        Self { key, result, partial, iterate }
    }

    pub fn result<T: DeserializeOwned>(&self, is_whole: impl Fn(&T) -> bool) -> Result<Option<T>> {
        match load(&self.result, &self.key)? {
            Some(stored) if !is_whole(&stored) => Err(fault(&self.result, "this stored run is incomplete")),
            stored => Ok(stored),
        }
    }

    pub fn save_result(&self, result: &impl Serialize) -> Result<()> {
        save(&self.result, &self.key, result)?;
        let _ = [&self.iterate, &self.partial].map(fs::remove_file);
        Ok(())
    }

    /// The iterations so far, and the iterate that follows them.
    pub fn checkpoint(&self, case: &Case) -> Result<Option<(Run, Solution)>> {
        if !self.iterate.exists() {
            return Ok(None);
        }
        let Some(mut run) = load::<Run>(&self.partial, &self.key)? else { return Ok(None) };
        let solution = Solution::load(&self.iterate).map_err(|error| match error {
            Error::Input { message, .. } => fault(&self.iterate, &message),
            other => other,
        })?;
        run.history.truncate(solution.history.len());
        let fits = *solution.field.grid() == case.problem.grid && run.iterations() == solution.history.len();
        if fits && run.is_whole(case.problem.grid.blocks()) {
            Ok(Some((run, solution)))
        } else {
            Err(fault(&self.iterate, "this checkpoint does not match the iterations stored beside it"))
        }
    }

    /// The iterate goes last: after a kill between the two files, the old one still has its iterations.
    pub fn save_checkpoint(&self, run: &Run, iterate: &Solution) -> Result<()> {
        save(&self.partial, &self.key, run)?;
        iterate.save(&self.iterate)
    }
}

fn fault(path: &Path, cause: &str) -> Error {
    Error::at(path, None, format!("{cause}; delete it to repeat this run"))
}

fn save(path: &Path, key: &Value, result: &impl Serialize) -> Result<()> {
    write_file(path, |sink| Ok(serde_json::to_writer(sink, &Stored { format: FORMAT, key: key.clone(), result })?))
}

/// The stored result, or `None` if there is no file.
fn load<T: DeserializeOwned>(path: &Path, key: &Value) -> Result<Option<T>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(|error| Error::io(path, error))?,
    };
    let fault = |cause: String| fault(path, &cause);
    let damaged = |error: serde_json::Error| fault(format!("this stored run is damaged: {error}"));
    let value: Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    if value["format"] != FORMAT {
        return Err(fault(format!("this stored run has format {}, and this version reads {FORMAT}", value["format"])));
    }
    let stored: Stored<T> = serde_json::from_value(value).map_err(damaged)?;
    if stored.key == *key { Ok(Some(stored.result)) } else { Err(fault("this stored run is of another case".into())) }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// The result in a file of `tests/fixtures`, which opens under its own key and no other.
    pub fn fixture<T: DeserializeOwned>(name: &str) -> T {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        let stored: Stored<Value> = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        assert!(load::<T>(&path, &Value::Null).is_err_and(|error| error.to_string().contains("another case")));
        load(&path, &stored.key).unwrap().unwrap()
    }

    #[test]
    fn a_run_of_format_1_opens() {
        let run: Run = fixture("study-run-1.json");
        assert!(run.converged && run.is_whole(1) && run.last().residual < 1e-3);
    }
}
