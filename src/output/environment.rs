//! What `check --out` writes: the ocean as it was read, along the line through the source.

use std::path::Path;

use super::picture;
use super::tables::Table;
use crate::case::Case;
use crate::error::Result;
use crate::layout::OceanView;
use crate::math::sampled::{distinct, span, support};
use crate::ocean::Ocean;
use crate::support::atomic::{Entry, Folder};

/// A profile that is curved between its rows gets so many for each, since the table is linear between them.
const CURVE_ROWS: usize = 16;

/// The vertical plane along x through the source, between the sponges.
pub(crate) struct Section<'a> {
    pub ocean: &'a Ocean,
    pub source: [f64; 3],
    pub ends: [f64; 2],
}

impl Section<'_> {
    pub fn seabed(&self, x: f64) -> f64 {
        self.ocean.environment.seabed.at([x, self.source[1], 0.0])
    }

    pub fn speed(&self, x: f64, depth: f64) -> f64 {
        self.ocean.environment.water_at([x, self.source[1]], depth).speed
    }

    /// The ranges at which the seabed may bend.
    pub fn bends(&self) -> Vec<f64> {
        let ([first, last], knots) = (self.ends, &self.ocean.environment.seabed.knots[0]);
        [first].into_iter().chain(knots.iter().copied().filter(|&x| first < x && x < last)).chain([last]).collect()
    }

    /// The depths of the surface and of the deepest seabed.
    pub fn depths(&self) -> [f64; 2] {
        [self.ocean.environment.top, span(self.bends().into_iter().map(|x| self.seabed(x)))[1]]
    }

    /// The ranges that have a profile of their own.
    pub fn stations(&self) -> &[f64] {
        let ranges = &self.ocean.environment.ranges;
        &ranges[support(ranges, self.ends[0], self.ends[1])]
    }

    /// The depths between which the speed at a range is linear.
    pub fn levels(&self, x: f64) -> Vec<f64> {
        let place = [x, self.source[1], 0.0];
        let profiles = self.ocean.environment.profiles_within([place; 2]);
        let levels = distinct(profiles.iter().flat_map(|it| it.depths()).copied().chain(self.depths()));
        let count = if profiles.iter().all(|profile| profile.is_linear()) { 1 } else { CURVE_ROWS };
        let between = |pair: &[f64]| {
            let (top, step) = (pair[0], (pair[1] - pair[0]) / count as f64);
            (0..count).map(move |at| top + step * at as f64)
        };
        levels.windows(2).flat_map(between).chain(levels.last().copied()).collect()
    }
}

/// Writes the seabed, the profiles and their picture, and returns the files' names.
pub(crate) fn write(folder: &Path, case: &Case, view: &OceanView) -> Result<Vec<&'static str>> {
    let (ocean, source) = (&view.model.ocean, case.problem.sources[0].position);
    let section = &Section { ocean, source, ends: view.shown.map(|corner| corner[0]) };
    let table = |columns: &[&str], cells| Table { columns: columns.iter().map(|&name| name.into()).collect(), cells };
    let seabed =
        table(&["range_m", "depth_m"], section.bends().into_iter().flat_map(|x| [x, section.seabed(x)]).collect());
    let rows = |&x: &f64| section.levels(x).into_iter().flat_map(move |depth| [x, depth, section.speed(x, depth)]);
    let profile = table(&["range_m", "depth_m", "speed_m_s"], section.stations().iter().flat_map(rows).collect());
    let entries: [Entry; 3] = [
        ("seabed.csv", Box::new(|out| seabed.write(out))),
        ("profile.csv", Box::new(|out| profile.write(out))),
        ("environment.png", Box::new(|out| picture::environment(&case.title, section, view.shown).write_png(out))),
    ];
    Folder::open(folder)?.write_set(&entries, false)?;
    Ok(entries.iter().map(|entry| entry.0).collect())
}
