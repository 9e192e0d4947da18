//! Finished runs, a JSON file each, so that a study goes on where it stopped.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::output::atomic::write_file;
use crate::sampled::digest;
use crate::{Error, Result};

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    format: u64,
    /// Everything that decides the result.
    key: Value,
    result: T,
}

/// Runs of other sizes and methods get other names, and so stay.
pub(super) fn path(folder: &Path, name: &str, key: &Value) -> PathBuf {
    folder.join(format!("{name}-{:016x}.json", digest(key.to_string().bytes().map(u64::from))))
}

pub(super) fn save(path: &Path, key: &Value, result: &impl Serialize) -> Result<()> {
    write_file(path, |sink| Ok(serde_json::to_writer(sink, &Stored { format: FORMAT, key: key.clone(), result })?))
}

/// The stored result, or `None` if there is no file.
pub(super) fn load<T: DeserializeOwned>(path: &Path, key: &Value) -> Result<Option<T>> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        other => other.map_err(|error| Error::io(path, error))?,
    };
    let fault = |cause: String| Error::at(path, None, format!("{cause}; delete it to repeat this run"));
    let damaged = |error: serde_json::Error| fault(format!("this stored run is damaged: {error}"));
    let value: Value = serde_json::from_slice(&bytes).map_err(damaged)?;
    if value["format"] != FORMAT {
        return Err(fault(format!("this stored run has format {}, and this version reads {FORMAT}", value["format"])));
    }
    let stored: Stored<T> = serde_json::from_value(value).map_err(damaged)?;
    if stored.key == *key { Ok(Some(stored.result)) } else { Err(fault("this stored run is of another case".into())) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::lab::Run;

    #[test]
    fn a_run_of_format_1_opens() {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/study-run-1.json");
        let stored: Stored<Value> = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        let run: Run = load(&path, &stored.key).unwrap().unwrap();
        assert!(run.converged && run.is_whole(1) && run.last().residual < 1e-3);
        assert!(load::<Run>(&path, &Value::Null).is_err_and(|error| error.to_string().contains("another case")));
    }
}
