//! The errors that the library returns.

use std::path::{Path, PathBuf};

/// The result of a call into this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a case could not be read, solved or written.
///
/// A run that ends without converging is no error: see [`Outcome`](crate::Outcome).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case, a setting or a stored file is invalid.
    #[error("{}{message}", place(file.as_deref(), *line, key.as_deref(), message))]
    #[non_exhaustive]
    Input {
        /// The file at fault, if there is one.
        file: Option<PathBuf>,
        /// The line at fault, counted from 1.
        line: Option<usize>,
        /// The key of the case that is at fault, as a case file spells it, such as `seabed.depth[3]`.
        key: Option<String>,
        /// The cause, and where possible the cure.
        message: String,
    },
    /// A file could not be written or read.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system reported.
        source: std::io::Error,
    },
    /// The device is missing, was lost or ran out of memory.
    #[error("{0}")]
    Device(String),
}

impl Error {
    /// Invalid input that no single place in a file accounts for.
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input { file: None, line: None, key: None, message: message.into() }
    }

    /// Invalid input at a place in a file.
    pub(crate) fn at(file: &Path, line: Option<usize>, message: impl Into<String>) -> Self {
        Self::Input { file: Some(file.to_owned()), line, key: None, message: message.into() }
    }

    /// Invalid input under a key of the case.
    pub(crate) fn under(key: &str, message: impl Into<String>) -> Self {
        Self::Input { file: None, line: None, key: Some(key.into()), message: message.into() }
    }

    /// Puts an input error that names no file under a key.
    pub(crate) fn moved_under(self, key: &str) -> Self {
        match self {
            Self::Input { file: None, message, .. } => Self::under(key, message),
            other => other,
        }
    }

    pub(crate) fn on_line(mut self, number: Option<usize>) -> Self {
        if let Self::Input { line, .. } = &mut self {
            *line = number;
        }
        self
    }

    /// Gives an error under a key the line that `line_of` finds for that key.
    pub(crate) fn placed(self, line_of: impl FnOnce(&str) -> Option<usize>) -> Self {
        match &self {
            Self::Input { file: None, line: None, key: Some(key), .. } => {
                let line = line_of(key);
                self.on_line(line)
            }
            _ => self,
        }
    }

    pub(crate) fn io(path: &Path, source: std::io::Error) -> Self {
        Self::Io { path: path.to_owned(), source }
    }

    /// Names `path` in an input error that names no file yet.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        if let Self::Input { file: file @ None, .. } = &mut self {
            *file = Some(path.to_owned());
        }
        self
    }
}

fn place(file: Option<&Path>, line: Option<usize>, key: Option<&str>, message: &str) -> String {
    match (file, line) {
        (Some(file), Some(line)) => format!("{}:{line}: ", file.display()),
        (Some(file), None) => format!("{}: ", file.display()),
        (None, Some(line)) => format!("line {line}: "),
        // A message that opens with its key needs no more, unless one entry of a list is meant.
        (None, None) => {
            let key = key.filter(|key| key.contains('[') || !message.starts_with('`'));
            key.map_or_else(String::new, |key| format!("{key}: "))
        }
    }
}
