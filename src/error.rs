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
    #[error("{}{message}", place(file.as_deref(), *line))]
    #[non_exhaustive]
    Input {
        /// The file at fault, if there is one.
        file: Option<PathBuf>,
        /// The line at fault, counted from 1.
        line: Option<usize>,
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
        Self::Input { file: None, line: None, message: message.into() }
    }

    /// Invalid input at a place in a file.
    pub(crate) fn at(file: &Path, line: Option<usize>, message: impl Into<String>) -> Self {
        Self::Input { file: Some(file.to_owned()), line, message: message.into() }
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

fn place(file: Option<&Path>, line: Option<usize>) -> String {
    match (file, line) {
        (Some(file), Some(line)) => format!("{}:{line}: ", file.display()),
        (Some(file), None) => format!("{}: ", file.display()),
        (None, Some(line)) => format!("line {line}: "),
        (None, None) => String::new(),
    }
}
