//! A finished map of received levels, and its files.

mod geojson;
mod geotiff;

use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value, json};

use super::picture::{self, Layers, chart_of};
use super::results::{self, CONTOURS, LEVELS, MAP, RASTER, THRESHOLDS};
use super::tally::Tally;
use crate::case::Case;
use crate::error::Result;
use crate::math::point::Point;
use crate::math::sampled::{nearest, quantile};
use crate::ocean::Site;
use crate::results::accuracy::estimate::warning_db;
use crate::results::map::{Brief, Depth, Fan, Points, Reach, Surface};
use crate::support::atomic::{Entry, Folder, SEAL};
use crate::support::words::{rough, short};

/// That of a map's `summary.json`.
const FORMAT: u32 = 1;

/// The seabed's depth at one place, the level there and its error. The level is as in a [`Fan`].
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub seabed: f64,
    pub level: f64,
    pub error: f64,
}

pub(crate) struct Map {
    title: String,
    brief: Brief,
    accuracy: f64,
    site: Option<Site>,
    source: Point,
    /// The bearings that were asked for, each with its places at the receivers' ranges.
    pub tracks: Vec<(f64, Vec<Place>)>,
    /// In 3D, the values of x and of y of a lattice, and its places with y running fastest.
    pub lattice: ([Vec<f64>; 2], Vec<Place>),
    pub surface: Surface,
    pub reaches: Vec<Reach>,
    /// By threshold, the error of the level where it reaches farthest.
    doubts: Vec<f64>,
    /// The nearest range that has a level.
    innermost: f64,
    pub tally: Tally,
    pub warnings: Vec<String>,
}

/// A cell of a table, which is empty if there is no number.
fn cell(value: f64) -> String {
    if value.is_finite() { format!("{value:?}") } else { String::new() }
}

impl Map {
    /// `fan` has each bearing, whether it was asked for, and its places at the ranges of the `points`. `case` has the chart.
    pub fn new(
        case: &Case,
        brief: &Brief,
        points: &Points,
        fan: Vec<(f64, bool, Vec<Place>)>,
        lattice: &[Place],
        tally: Tally,
    ) -> Self {
        let ocean = &case.ocean.as_ref().expect("a map is of an ocean").model.ocean;
        let source = case.problem.sources[0].position;
        let bearings = Vec::from_iter(fan.iter().map(|track| track.0));
        let levels = fan.iter().map(|track| track.2.iter().map(|place| place.level).collect()).collect();
        let is_round = !brief.turns && points.lattice.is_empty();
        let surface = Surface {
            fan: Fan::new(&bearings, is_round, points.ranges.clone(), levels, 0.0),
            chart: chart_of(ocean, brief.radius(), brief.x_bearing),
            least_water: brief.levels.depth.least_water(),
        };
        let reaches = Vec::from_iter(brief.levels.thresholds.iter().map(|&threshold| surface.reach(threshold)));
        let doubt = |reach: &Reach| {
            let at = nearest(&points.ranges, reach.max_range_m);
            let loudest = fan
                .iter()
                .map(|track| track.2[at])
                .filter(|it| it.level.is_finite())
                .max_by(|a, b| a.level.total_cmp(&b.level));
            loudest.map_or(0.0, |place| place.error)
        };
        let asked = fan.iter().filter(|track| track.1);
        let at_receivers =
            |places: &[Place]| brief.ranges.iter().map(|&range| places[points.of_range(range)]).collect();
        let axes = [0, 1].map(|axis| points.lattice.iter().map(|offset| source[axis] + offset).collect());
        Self {
            title: case.title.clone(),
            brief: brief.clone(),
            accuracy: ocean.choices.accuracy,
            site: ocean.provenance.site,
            source,
            tracks: asked.map(|(bearing, _, places)| (*bearing, at_receivers(places))).collect(),
            lattice: (axes, lattice.to_vec()),
            doubts: reaches.iter().map(doubt).collect(),
            innermost: points.ranges[0],
            surface,
            reaches,
            tally,
            warnings: Vec::new(),
        }
    }

    fn heard(&self) -> impl Iterator<Item = &Place> {
        self.tracks.iter().flat_map(|track| &track.1).filter(|place| place.level.is_finite())
    }

    pub fn median_error_db(&self) -> f64 {
        quantile(&mut Vec::from_iter(self.heard().map(|place| place.error)), 0.5).unwrap_or(f64::NAN)
    }

    /// What a user should know before trusting it.
    pub fn cautions(&self) -> Vec<String> {
        let mut cautions = Vec::new();
        let median = self.median_error_db();
        let limit = warning_db(self.accuracy);
        if median > self.accuracy {
            cautions.push(format!(
                "the levels' estimated error is a median {} dB, above the accuracy of {} dB",
                rough(median),
                self.accuracy
            ));
        }
        match (self.heard().count(), self.heard().filter(|place| place.error > limit).count()) {
            (0, _) => cautions.push("no place of the map has a level: is `levels.depth` in the water?".into()),
            (_, 0) => {}
            (all, weak) => cautions.push(format!(
                "at {weak} of {all} places the error may exceed {} dB; see the column error_db",
                short(limit)
            )),
        }
        for (reach, doubt) in self.reaches.iter().zip(&self.doubts) {
            let caution = match reach.max_range_m {
                _ if reach.reaches_edge => {
                    "is still exceeded at the edge of the map, so its ranges and its area are lower bounds".into()
                }
                0.0 => format!("is not reached on the map, which begins {} m from the source", rough(self.innermost)),
                _ if *doubt > limit => format!("ends where the level may be off by {} dB", rough(*doubt)),
                _ => continue,
            };
            cautions.push(format!("the threshold of {} dB {caution}", short(reach.threshold_db)));
        }
        let degrees = self.surface.fan.degrees();
        if degrees < 360.0 - 1e-9 && !self.reaches.is_empty() {
            cautions
                .push(format!("the bearings cover {}° of the circle, and the areas count only that", short(degrees)));
        }
        cautions
    }

    /// The longitude and the latitude of a place, which are NaN without a site.
    fn position(&self, bearing: f64, range: f64) -> [f64; 2] {
        self.site.map_or([f64::NAN; 2], |site| Site { bearing, ..site }.place([range, 0.0]))
    }

    /// Those of all places of its tracks.
    pub fn positions(&self) -> impl Iterator<Item = [f64; 2]> {
        self.tracks
            .iter()
            .flat_map(move |track| self.brief.ranges.iter().map(move |&range| self.position(track.0, range)))
    }

    /// The spectrum and the depth in words, and a warning if the map is not the answer.
    fn note(&self) -> String {
        let levels = &self.brief.levels;
        let [low, high] = [0, levels.lines.len() - 1].map(|line| short(levels.lines[line][0]));
        let kind = match (levels.are_bands, levels.lines.len()) {
            (true, 1) => format!("{low} Hz band"),
            (true, _) => format!("{low} to {high} Hz bands"),
            (false, 1) => format!("{low} Hz"),
            (false, _) => format!("tones of {low} to {high} Hz"),
        };
        let depth = match levels.depth {
            Depth::Max => "loudest depth".into(),
            Depth::At(depth) => format!("at {} m", short(depth)),
            Depth::AboveSeabed(height) => format!("{} m above the seabed", short(height)),
        };
        self.tally.qualify(format!("{kind}, {depth}{}", if self.lattice.1.is_empty() { "" } else { ", 3D" }))
    }

    pub fn layers(&self) -> Layers {
        let [quantity, unit] = self.brief.levels.quantity();
        Layers::new(
            &self.surface,
            [self.title.clone(), self.note(), format!("{quantity} ({unit})")],
            &self.reaches,
            self.site,
        )
    }

    pub fn summary(&self) -> Value {
        let levels = &self.brief.levels;
        let [quantity, unit] = self.brief.levels.quantity();
        json!({
            "format": FORMAT,
            "kind": "map",
            "version": env!("CARGO_PKG_VERSION"),
            "title": self.title,
            "converged": self.tally.is_whole(),
            "runs": self.tally.runs,
            "runs_ended": self.tally.ended,
            "quantity": quantity,
            "unit": unit,
            "estimated_error_db": self.median_error_db(),
            "accuracy": self.accuracy,
            "latitude": self.site.map(|site| site.latitude),
            "longitude": self.site.map(|site| site.longitude),
            "source_depth_m": self.source[2],
            "x_bearing_deg": self.brief.x_bearing,
            "depth": levels.depth,
            "duration_s": levels.duration,
            if levels.are_bands { "bands" } else { "tones" }: levels.lines,
            "ranges_m": self.brief.ranges,
            "bearings_deg": Vec::from_iter(self.tracks.iter().map(|track| track.0)),
            "thresholds": self.reaches,
            "warnings": self.warnings,
        })
    }

    fn write_levels(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "bearing_deg,range_m,latitude,longitude,seabed_m,level_db,error_db")?;
        for (bearing, places) in &self.tracks {
            for (&range, place) in self.brief.ranges.iter().zip(places) {
                let [longitude, latitude] = self.position(*bearing, range);
                let row = [*bearing, range, latitude, longitude, place.seabed, place.level, place.error];
                writeln!(out, "{}", row.map(cell).join(","))?;
            }
        }
        Ok(())
    }

    fn write_thresholds(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "threshold_db,max_range_m,range_95_m,area_km2")?;
        let row = |it: &Reach| [it.threshold_db, it.max_range_m, it.range_95_m, it.area_km2].map(cell).join(",");
        self.reaches.iter().try_for_each(|reach| writeln!(out, "{}", row(reach)))
    }

    /// Writes all files, and returns their names. Those for a GIS need a site.
    pub fn write(&self, folder: &Path, layers: &Layers) -> Result<Vec<&'static str>> {
        let mut entries: Vec<Entry> = vec![
            (MAP, Box::new(|out| picture::plan(layers).write_png(out))),
            (LEVELS, Box::new(|out| self.write_levels(out))),
            (THRESHOLDS, Box::new(|out| self.write_thresholds(out))),
        ];
        if let Some(site) = self.site {
            entries.push((RASTER, Box::new(move |out| geotiff::write(out, layers, site))));
            entries.push((
                CONTOURS,
                Box::new(move |out| writeln!(out, "{}", geojson::contours(&self.surface, &self.reaches, site))),
            ));
        }
        entries.push((SEAL, Box::new(|out| writeln!(out, "{:#}", self.summary()))));
        // Two processes of one map may end together.
        let folder = Folder::wait_for(folder)?;
        folder.write_set(&entries, true)?;
        let names = Vec::from_iter(entries.iter().map(|entry| entry.0));
        results::remove_others(folder.path(), &names);
        Ok(names)
    }
}
