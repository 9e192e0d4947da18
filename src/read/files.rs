//! Finds and reads the files of a case.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::text::{self, fault};
use crate::error::{Error, Result};
use crate::support::limits;

/// The place of a case, from which the names in it start.
pub(crate) struct Files<'a> {
    pub case: &'a Path,
    /// Every file that has been asked for, shared with the files that the case names.
    used: Rc<RefCell<BTreeSet<PathBuf>>>,
}

impl<'a> Files<'a> {
    pub fn new(case: &'a Path) -> Self {
        Self { case, used: Rc::default() }
    }

    /// The place of a file that the case names, and that has companions of its own.
    pub fn around<'b>(&self, case: &'b Path) -> Files<'b> {
        Files { case, used: self.used.clone() }
    }

    fn noted(&self, path: PathBuf) -> PathBuf {
        self.used.borrow_mut().insert(path.clone());
        path
    }

    pub fn used(&self) -> Vec<PathBuf> {
        self.used.borrow().iter().cloned().collect()
    }

    /// The file that the case calls `name`.
    pub fn named(&self, name: &Path) -> PathBuf {
        self.noted(self.case.parent().unwrap_or(self.case).join(name))
    }

    /// The file with the case's name and another extension, in either letter case, if there is one.
    pub fn sibling(&self, extension: &str) -> Option<PathBuf> {
        let paths = [extension, &extension.to_uppercase()].map(|extension| self.case.with_extension(extension));
        paths.into_iter().find(|path| path.exists()).map(|path| self.noted(path))
    }
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Parses a file, and names it in any error.
pub(crate) fn parse_bytes<T>(path: &Path, limit: u64, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    read(path, limit).and_then(|bytes| parse(&bytes)).map_err(|error| error.in_file(path))
}

pub(crate) fn parse_text<T>(path: &Path, limit: u64, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parse_bytes(path, limit, |bytes| parse(&text::decode(bytes)?))
}

/// The first bytes of a file. A pipe gives none, since it can be read only once.
pub(crate) fn head(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|file| file.take(limits::HEAD_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| unreadable(error).in_file(path))?;
    }
    Ok(bytes)
}

/// Gives each line of a text of any length to `take`, with its number, until that breaks off.
pub(crate) fn each_line(
    path: &Path,
    mut take: impl FnMut(usize, &str) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let file = File::open(path).map_err(unreadable)?;
    // A large text is a program's output, and is taken for UTF-8.
    let mut lines: Box<dyn BufRead> = match file.metadata().map_err(unreadable)?.len() > limits::TABLE_BYTES {
        true => Box::new(BufReader::with_capacity(limits::HEAD_BYTES as usize, file)),
        false => Box::new(std::io::Cursor::new(text::decode(&read(path, limits::TABLE_BYTES)?)?)),
    };
    let mut line = 1;
    let mut bytes = Vec::new();
    while lines.by_ref().take(limits::TABLE_BYTES + 1).read_until(b'\n', &mut bytes).map_err(unreadable)? > 0 {
        if bytes.len() as u64 > limits::TABLE_BYTES {
            return Err(fault(line, format!("the line is longer than the limit of {} MiB", limits::TABLE_BYTES >> 20)));
        }
        let text = str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Into::into);
        if take(line, text.trim_end_matches(['\r', '\n']))?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        line += 1;
        bytes.clear();
    }
    Ok(ControlFlow::Continue(()))
}

fn unreadable(error: std::io::Error) -> Error {
    Error::input(format!("cannot be read: {error}"))
}

fn read(path: &Path, limit: u64) -> Result<Vec<u8>> {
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

/// The start of a text file, without a line that is cut short if it has whole ones. It is empty if this is no text.
pub(crate) fn first_lines(path: &Path) -> Result<String> {
    let bytes = head(path)?;
    let mut text = text::decode(&bytes).unwrap_or_default();
    if let Some(end) = text.rfind('\n').filter(|_| bytes.len() as u64 == limits::HEAD_BYTES) {
        text.truncate(end);
    }
    Ok(text)
}
