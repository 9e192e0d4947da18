//! Readers of the files that instruments and other programs write.
//!
//! A parser takes text and names the line of a fault. [`files`] finds and decodes the text, and
//! adds the file's name to the error.

pub(crate) mod csv;
mod doubts;
pub(crate) mod esri;
pub(crate) mod files;
pub(crate) mod heading;
pub(crate) mod npy;
pub(crate) mod ram;
pub(crate) mod section;
pub(crate) mod spectrum;
pub(crate) mod survey;
pub(crate) mod text;
pub(crate) mod toolbox;

use self::files::Files;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::ocean::Ocean;

/// An error at a line of the text that is being parsed.
pub(crate) fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::input(message).on_line(Some(line))
}

/// The ocean in an input file of the Acoustics Toolbox or of RAM.
pub(crate) fn read_ocean(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    if ram::is_input(files.case) {
        ram::read(text, files.case, overrides)
    } else {
        toolbox::read(text, files, overrides)
    }
}

/// Metres from a length in units of `unit` metres, without the stray last digit of 1.1 × 1000.
pub(crate) fn metres(length: f64, unit: f64) -> f64 {
    if unit == 1.0 { length } else { (length * unit * 1e9).round() / 1e9 }
}
