//! Finds and reads the files of a case.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{limits, text};
use crate::{Error, Result};

/// The place of a case, from which the names in it start.
pub(super) struct Files<'a> {
    pub case: &'a Path,
}

impl Files<'_> {
    /// The file that the case calls `name`.
    pub fn named(&self, name: &str) -> PathBuf {
        self.case.parent().unwrap_or(self.case).join(name)
    }

    /// The file with the case's name and another extension, in either letter case, if there is one.
    pub fn sibling(&self, extension: &str) -> Option<PathBuf> {
        let paths = [extension, &extension.to_uppercase()].map(|extension| self.case.with_extension(extension));
        paths.into_iter().find(|path| path.exists())
    }
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Parses a file, and names it in any error.
pub(super) fn parse_bytes<T>(path: &Path, limit: u64, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    read(path, limit).and_then(|bytes| parse(&bytes)).map_err(|error| error.in_file(path))
}

pub(super) fn parse_text<T>(path: &Path, limit: u64, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parse_bytes(path, limit, |bytes| parse(&text::decode(bytes)?))
}

fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot be read: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    // A pipe has no length to check beforehand, so it gets the smallest limit.
    let limit = if metadata.is_file() { limit } else { limits::CASE_BYTES };
    limits::check_bytes(metadata.len(), limit)?;
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    limits::check_bytes(bytes.len() as u64, limit)?;
    Ok(bytes)
}
