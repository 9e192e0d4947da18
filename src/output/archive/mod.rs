//! `solution.npz`, which also serves as the checkpoint. `docs/internals/solution-file.md` lists its arrays.

mod columns;
mod direct;
mod format;
mod read;
mod reader;
mod straight;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod write;
mod writer;

use std::path::Path;

pub(super) use self::format::block_name;
pub(crate) use self::read::read;
pub(crate) use self::write::{write, write_checkpoint, write_compact};
use crate::error::Result;
use crate::results::solution::Solution;
use crate::support::atomic;

impl Solution {
    /// Writes the compressed field, the report and the history to a NumPy `.npz` file, whole or
    /// not at all.
    ///
    /// # Errors
    /// If the file cannot be written. An older file of that name is then left as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        atomic::write_file(path.as_ref(), |sink| write(sink, self))
    }

    /// Reads a file from [`save`](Self::save), or a `solution.npz` or `checkpoint.npz` from the
    /// command line.
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or has a newer format.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read::load(path.as_ref())
    }
}
