//! Readers of the files that users write.
//!
//! A parser takes text and names the line of a fault. [`Files`] finds and decodes the text, and
//! adds the file's name to the error.

mod boxed;
pub(crate) mod examples;
mod files;
mod keys;
pub(crate) mod limits;
mod solver;
mod text;

use std::path::Path;

use self::files::Files;
use self::keys::Document;
use crate::case::Overrides;
use crate::{Case, Error, Result};

/// The newest version of the case file.
const FORMAT: usize = 1;

/// An error at a line of the text that is being parsed.
pub(crate) fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::Input { file: None, line: Some(line), message: message.into() }
}

/// Reads the case in a file.
pub(crate) fn load(path: &Path, overrides: &Overrides) -> Result<Case> {
    let mut files = Files::beside(path);
    let mut case = files::read_text(path, limits::CASE_BYTES)
        .and_then(|text| read_toml(&text, &mut files, overrides))
        .map_err(|error| error.in_file(path))?;
    if case.title.is_empty() {
        case.title = text::plain(&path.file_stem().unwrap_or_default().to_string_lossy());
    }
    case.file = Some(path.to_owned());
    Ok(case)
}

/// Reads a TOML case whose data files lie in the current folder.
pub(crate) fn from_toml(text: &str) -> Result<Case> {
    limits::check_bytes(text.len() as u64, limits::CASE_BYTES)?;
    read_toml(&text::decode(text.as_bytes())?, &mut Files::beside(Path::new("")), &Overrides::default())
}

fn read_toml(text: &str, files: &mut Files, overrides: &Overrides) -> Result<Case> {
    let document = Document::parse(text)?;
    let root = document.root();
    if let Some(format) = root.get("format")
        && format.count(1..=usize::MAX)? > FORMAT
    {
        return Err(format.fault(format!("is newer than this program, which reads format {FORMAT}")));
    }
    let mut case = boxed::read(&root, files, overrides)?;
    if let Some(title) = root.get("title") {
        case.title = text::plain(title.text()?);
    }
    solver::read(&root, &mut case)?;
    Ok(case)
}

/// ω from the command line, or from `omega` or `frequency`.
fn omega(root: &keys::Table, overrides: &Overrides) -> Result<f64> {
    let in_file = match root.one_of("frequency", "omega")? {
        (true, frequency) => std::f64::consts::TAU * frequency.positive()?,
        (false, omega) => omega.positive()?,
    };
    overridden_omega(in_file, overrides)
}

fn overridden_omega(in_file: f64, overrides: &Overrides) -> Result<f64> {
    match overrides.frequency {
        Some(hertz) if limits::POSITIVE.contains(&hertz) => Ok(std::f64::consts::TAU * hertz),
        Some(hertz) => Err(Error::input(format!("the frequency must be positive and finite, not {hertz}"))),
        None => Ok(in_file),
    }
}
