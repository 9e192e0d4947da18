//! Survey data as it is downloaded: bathymetry, casts and ocean models, cut to a case's [`Footprint`].

pub(crate) mod bathymetry;
pub(crate) mod cast;
pub(crate) mod coordinates;
mod footprint;
mod format;
pub(crate) mod grid;
pub(crate) mod model;
mod seawater;

pub(crate) use self::footprint::Footprint;
pub(crate) use self::format::Format;

/// What a reader has to say. A note tells how a file was understood, and `check` shows it.
#[derive(Default)]
pub(crate) struct Remarks {
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// A file's name without its folder, for a remark.
fn name_of(path: &std::path::Path) -> String {
    super::text::plain(&path.file_name().unwrap_or_default().to_string_lossy())
}
