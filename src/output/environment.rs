//! What `check --out` writes: the ocean as it was read, along the line through the source.

use std::path::Path;

use super::picture;
use super::section::Section;
use super::tables::Table;
use crate::case::Case;
use crate::error::Result;
use crate::layout::OceanView;
use crate::support::atomic::{Entry, Folder};

/// Writes the seabed, the profiles and their picture, and returns the files' names.
pub(crate) fn write(folder: &Path, case: &Case, view: &OceanView) -> Result<Vec<&'static str>> {
    let ocean = &view.model.ocean;
    let source = case.problem.sources[0].position;
    let section = &Section { ocean, source, ends: view.shown.map(|corner| corner[0]) };
    let table = |columns: &[&str], cells| Table { columns: columns.iter().map(|&name| name.into()).collect(), cells };
    let seabed =
        table(&["range_m", "depth_m"], section.bends().into_iter().flat_map(|x| [x, section.seabed(x)]).collect());
    let rows =
        |&x: &f64| section.profile_depths(x).into_iter().flat_map(move |depth| [x, depth, section.speed(x, depth)]);
    let profile = table(&["range_m", "depth_m", "speed_m_s"], section.stations().iter().flat_map(rows).collect());
    let entries: [Entry; 3] = [
        ("seabed.csv", Box::new(|out| seabed.write(out))),
        ("profile.csv", Box::new(|out| profile.write(out))),
        ("environment.png", Box::new(|out| picture::environment(&case.title, section, view.shown).write_png(out))),
    ];
    Folder::open(folder)?.write_set(&entries, false)?;
    Ok(entries.iter().map(|entry| entry.0).collect())
}
