//! Readers of the files that instruments and other programs write.
//!
//! A parser takes text and names the line of a fault. [`files`] finds and decodes the text, and
//! adds the file's name to the error.

pub(crate) mod checks;
pub(crate) mod csv;
pub(crate) mod depths;
mod doubts;
pub(crate) mod esri;
pub(crate) mod files;
mod fortran;
pub(crate) mod heading;
mod length;
pub(crate) mod npy;
pub(crate) mod pairs;
pub(crate) mod preference;
pub(crate) mod ram;
pub(crate) mod remarks;
pub(crate) mod spectrum;
pub(crate) mod survey;
pub(crate) mod text;
pub(crate) mod toolbox;

use self::files::Files;
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::ocean::Ocean;

/// The ocean in an input file of the Acoustics Toolbox or of RAM.
pub(crate) fn read_ocean(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    if ram::is_input(files.case) {
        ram::read(text, files.case, overrides)
    } else {
        toolbox::read(text, files, overrides)
    }
}
