//! Finds and reads the files of a case, and fingerprints what they hold.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{limits, text};
use crate::{Error, Result};

/// The data files that one case names.
pub(crate) struct Files {
    folder: PathBuf,
    hash: u64,
}

impl Files {
    /// Relative names start from the folder of `case`.
    pub fn beside(case: &Path) -> Self {
        Self { folder: case.parent().unwrap_or(case).to_owned(), hash: 0xcbf2_9ce4_8422_2325 }
    }

    /// FNV-1a. Unlike the standard library's hash it is the same in every build, as a stored one must be.
    fn absorb(&mut self, bytes: &[u8]) {
        self.hash = bytes.iter().fold(self.hash, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    /// A hash of the data read so far and of a case's description, but for its receivers.
    pub fn fingerprint(&mut self, description: &serde_json::Value) -> u64 {
        for (key, value) in description.as_object().into_iter().flatten().filter(|(key, _)| *key != "receivers") {
            self.absorb(format!("{key}={value}").as_bytes());
        }
        self.hash
    }
}

fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error| Error::at(path, None, format!("cannot be read: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    limits::check_bytes(file.metadata().map_err(unreadable)?.len(), limit)?;
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    limits::check_bytes(bytes.len() as u64, limit)?;
    Ok(bytes)
}

pub(super) fn read_text(path: &Path, limit: u64) -> Result<String> {
    text::decode(&read_bytes(path, limit)?)
}
