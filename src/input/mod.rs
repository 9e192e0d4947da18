//! Readers of the files that users write.
//!
//! A parser takes text and names the line of a fault. [`files`] finds and decodes the text, and
//! adds the file's name to the error.

mod boxed;
mod csv;
mod doubts;
mod esri;
pub(crate) mod examples;
mod files;
mod heading;
mod keys;
pub(crate) mod limits;
mod npy;
mod ram;
mod sea;
mod section;
mod solver;
mod survey;
#[cfg(test)]
mod tests;
mod text;
mod toolbox;

use std::f64::consts::TAU;
use std::path::Path;

use self::files::Files;
use self::keys::Document;
use crate::case::Overrides;
use crate::ocean::Ocean;
use crate::{Case, Error, Result};

/// The newest version of the case file.
pub(crate) const FORMAT: usize = 1;

/// An error at a line of the text that is being parsed.
fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::Input { file: None, line: Some(line), message: message.into() }
}

/// Reads the case in a file.
pub(crate) fn load(path: &Path, overrides: &Overrides) -> Result<Case> {
    let files = Files { case: path };
    let mut case = files::parse_text(path, limits::CASE_BYTES, |text| {
        // A TOML case may have any name.
        let is_toml = || text.contains('=') && Document::parse(text).is_ok();
        if files::has_extension(path, "env") || ram::is_input(path) && !is_toml() {
            read_foreign(text, &files, overrides)?.into_case(overrides)
        } else {
            read_toml(text, &files, overrides)
        }
    })?;
    if overrides.bearing.is_some() && case.ocean.as_ref().is_none_or(|it| it.model.ocean.provenance.site.is_none()) {
        return Err(Error::at(path, None, "a bearing needs a TOML ocean with a [site] table"));
    }
    if case.title.is_empty() {
        case.title = text::plain(&path.file_stem().unwrap_or_default().to_string_lossy());
    }
    case.file = Some(path.to_owned());
    Ok(case)
}

/// The ocean of another code's input file.
fn read_foreign(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    if ram::is_input(files.case) {
        ram::read(text, files.case, overrides)
    } else {
        toolbox::read(text, files, overrides)
    }
}

/// Reads a TOML case whose data files lie in the current folder.
pub(crate) fn from_toml(text: &str) -> Result<Case> {
    limits::check_bytes(text.len() as u64, limits::CASE_BYTES)?;
    read_toml(&text::decode(text.as_bytes())?, &Files { case: Path::new("") }, &Overrides::default())
}

fn read_toml(text: &str, files: &Files, overrides: &Overrides) -> Result<Case> {
    let document = Document::parse(text)?;
    let root = document.root();
    if let Some(format) = root.get("format")
        && format.count(1..=usize::MAX)? > FORMAT
    {
        return Err(format.fault(format!("is newer than this program, which reads format {FORMAT}")));
    }
    let is_ocean =
        root.get("domain").is_none() && ["ocean", "water", "seabed"].iter().any(|key| root.get(key).is_some());
    let mut case = if is_ocean {
        sea::read(&root, files, overrides)?.into_case(overrides)?
    } else {
        boxed::read(&root, files, overrides)?
    };
    if let Some(title) = root.get("title") {
        case.title = text::plain(title.text()?);
    }
    solver::read(&root, &mut case)?;
    Ok(case)
}

/// ω from the command line, or from `omega` or `frequency`.
fn omega(root: &keys::Table, overrides: &Overrides) -> Result<f64> {
    let in_file = match root.one_of("frequency", "omega")? {
        (true, frequency) => TAU * frequency.positive()?,
        (false, omega) => omega.positive()?,
    };
    overridden_omega(in_file, overrides)
}

fn overridden_omega(in_file: f64, overrides: &Overrides) -> Result<f64> {
    match overrides.frequency {
        Some(hertz) if limits::POSITIVE.contains(&hertz) => Ok(TAU * hertz),
        Some(hertz) => Err(Error::input(format!("the frequency must be positive and finite, not {hertz}"))),
        None => Ok(in_file),
    }
}

/// `count` evenly spaced values.
fn spaced(first: f64, last: f64, count: usize) -> Vec<f64> {
    let value = |i: usize| first + (last - first) * i as f64 / (count - 1).max(1) as f64;
    (0..count).map(|i| if i > 0 && i + 1 == count { last } else { value(i) }).collect()
}

/// Metres from a length in units of `unit` metres, without the stray last digit of 1.1 × 1000.
fn metres(length: f64, unit: f64) -> f64 {
    if unit == 1.0 { length } else { (length * unit * 1e9).round() / 1e9 }
}
