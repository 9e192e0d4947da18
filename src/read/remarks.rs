//! What a reader has to say about a file that it could read.

use std::path::Path;

use super::text::plain;

/// What a reader has to say. A note tells how a file was understood, and `check` shows it.
#[derive(Default)]
pub(crate) struct Remarks {
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// A file's name without its folder, for a remark.
pub(crate) fn name_of(path: &Path) -> String {
    plain(&path.file_name().unwrap_or_default().to_string_lossy())
}
