//! Reads case files. A TOML case fills in a [builder](crate::builder), which checks it.

mod boxed;
pub(crate) mod document;
#[cfg(any(feature = "cli", test))]
pub(crate) mod examples;
mod frequency;
mod keys;
mod materials;
mod ocean;
pub(crate) mod solver;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::document::Node;
use self::keys::Table;
use crate::builder::rules;
use crate::case::{Case, FORMAT};
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::read::files::{self, Files};
use crate::read::{ram, read_ocean, text};
use crate::support::limits;

impl Case {
    /// Reads a TOML case, an Acoustics Toolbox `.env` file, or RAM's `ram.in`.
    ///
    /// # Errors
    /// If the file, or one that it names, cannot be read or is invalid.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Overrides::default())
    }

    /// As [`load`](Self::load), with some of the file's values replaced.
    ///
    /// # Errors
    /// As for [`load`](Self::load), or if the case cannot take the new values.
    pub fn load_with(path: impl AsRef<Path>, overrides: &Overrides) -> Result<Self> {
        let path = path.as_ref();
        let files = Files::new(path);
        let mut case = files::parse_text(path, limits::CASE_BYTES, |text| {
            overrides.check()?;
            // A TOML case may have any name.
            let is_toml = || text.contains('=') && Node::parse(text).is_ok();
            if files::has_extension(path, "env") || ram::is_input(path) && !is_toml() {
                Self::of_ocean(read_ocean(text, &files, overrides)?, overrides)
            } else {
                read(&Node::parse(text)?, &files, overrides)
            }
        })?;
        if case.title.is_empty() {
            case.title = text::plain(&path.file_stem().unwrap_or_default().to_string_lossy());
        }
        Ok(Self { file: Some(path.to_owned()), data_files: files.used(), ..case })
    }

    /// Builds a case from the text of a TOML case file. Data files that it names are sought from the current folder.
    ///
    /// # Errors
    /// If the text is invalid.
    pub fn from_toml(text: &str) -> Result<Self> {
        limits::check_bytes(text.len() as u64, limits::CASE_BYTES)?;
        Self::from_tables(&Node::parse(&text::decode(text.as_bytes())?)?, Path::new(""), &Overrides::default())
    }

    /// Builds a case from its tables, with the names of data files starting from a folder.
    pub(crate) fn from_tables(document: &Node, folder: &Path, overrides: &Overrides) -> Result<Self> {
        overrides.check()?;
        let place = folder.join("case");
        let files = Files::new(&place);
        read(document, &files, overrides).map(|case| Self { data_files: files.used(), ..case })
    }
}

fn read(document: &Node, files: &Files, overrides: &Overrides) -> Result<Case> {
    let root = Table::root(document);
    if let Some(format) = root.get("format")
        && format.check(rules::within(format.whole()?, 1..=usize::MAX))? > FORMAT
    {
        return Err(format.fault(format!("is newer than this program, which reads format {FORMAT}")));
    }
    let is_ocean =
        root.get("domain").is_none() && ["ocean", "water", "seabed"].iter().any(|key| root.get(key).is_some());
    let case = match is_ocean {
        true => {
            let ocean = ocean::read(&root)?;
            let own = solver::scheme(&root)?;
            ocean.build_in(files, &Overrides { scheme: overrides.scheme.or(Some(own)), ..overrides.clone() })
        }
        false => boxed::read(&root)?.build_in(files, overrides),
    };
    let mut case = case.map_err(|error| error.placed(|key| document.line_of(key)))?;
    if let Some(title) = root.get("title") {
        case.title = text::plain(title.text()?);
    }
    solver::read(&root, &mut case)?;
    Ok(case)
}
