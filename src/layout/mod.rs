//! From an ocean to a [`Problem`]: its scheme, its domain and its grid, for the accuracy that is asked.

pub(crate) mod blocks;
mod checks;
mod choice;
pub(crate) mod columns;
mod direct;
mod discretised;
pub(crate) mod extent;
pub(crate) mod model;
pub(crate) mod overrides;
mod problem;
mod sponges;
pub(crate) mod stored;
pub(crate) mod surroundings;

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use serde_json::json;

use self::discretised::Discretised;
use self::model::Model;
use self::overrides::Overrides;
use crate::domain::Grid;
use crate::error::{Error, Result};
use crate::math::point::Point;
use crate::ocean::{Geometry, Ocean, Transducers};
use crate::scheme::problem::Problem;
use crate::settings::Settings;
use crate::support::limits;

/// What the outputs of an ocean case need. Axis 0 is range (or x), axis 2 is depth, in metres, and
/// the field is the pressure, so that the loss is −20 log₁₀|u|.
#[derive(Clone, Debug)]
pub(crate) struct OceanView {
    /// The receivers of the problem are, for each y or bearing, these depths, each with all ranges in turn.
    pub depths: Vec<f64>,
    pub ranges: Vec<f64>,
    /// Every source depth that the file lists. The problem has the one of [`Overrides::shot`].
    pub source_depths: Vec<f64>,
    /// The part of the domain to show: all but the sponges.
    pub shown: [Point; 2],
    /// The choices of grid and sponges in words, a line each.
    pub choices: Vec<String>,
    pub model: Arc<Model>,
}

impl OceanView {
    /// The seabed's depth at a point, and 1 if the point is in the water or else 0.
    pub fn water_at(&self, point: Point) -> [f64; 2] {
        let environment = &self.model.ocean.environment;
        [environment.seabed.at(point), environment.is_in_water(point).into()]
    }
}

/// An ocean on its grid.
pub(crate) struct LaidOut {
    pub problem: Problem,
    /// The case with its defaults filled in.
    pub description: serde_json::Value,
    pub warnings: Vec<String>,
    pub settings: Settings,
    pub view: OceanView,
}

impl Ocean {
    /// Chooses a grid and sponges. The reader has already taken the overrides' frequency and ranges.
    pub fn lay_out(mut self, overrides: &Overrides) -> Result<LaidOut> {
        self.choices.accuracy = overrides.accuracy.unwrap_or(self.choices.accuracy);
        let transducers = &mut self.transducers;
        transducers.signed_ranges.take_if(|_| transducers.geometry != Geometry::Cylindrical);
        if transducers.signed_ranges.is_some() {
            transducers.ranges.iter_mut().for_each(|range| *range = range.abs());
        }
        self.thin_seabed();
        let position = self.place_source(overrides).map_err(Error::input)?;
        self.check(position).map_err(Error::input)?;
        let surroundings = OnceLock::new();
        let Discretised { problem, shown, grid, notes: choices, warnings, settings, estimator } =
            self.discretise(position, overrides, &surroundings).map_err(Error::input)?;

        let Transducers { depths, ranges, signed_ranges, source_depths, .. } = self.transducers.clone();
        let lines = (0..self.transducers.tracks()).flat_map(|track| depths.iter().map(move |&z| (track, z)));
        let receivers =
            lines.flat_map(|(track, z)| self.transducers.track(track).map(move |[x, y]| [x, y, z])).collect();
        let problem = Problem { receivers, ..problem };
        let warnings = [&self.warnings[..], &warnings, &self.cautions(&problem, overrides.mapped.is_some())].concat();
        let description = self.description(&problem.grid, shown, position, grid);

        let model = Arc::new(Model { ocean: self, overrides: overrides.clone(), shown, estimator, surroundings });
        let ranges = signed_ranges.unwrap_or(ranges);
        let view = OceanView { depths, ranges, source_depths, shown, choices, model };
        Ok(LaidOut { problem, description, warnings, settings, view })
    }

    /// The case with its defaults filled in. A run's fingerprint is taken from it, so a new key must be left out
    /// wherever an older release would have chosen the same. `more` has the scheme's own keys of the grid.
    fn description(
        &self,
        grid: &Grid,
        shown: [Point; 2],
        source: Point,
        more: Vec<(&str, serde_json::Value)>,
    ) -> serde_json::Value {
        let transducers = &self.transducers;
        let ys = if let [y] = transducers.ys[..] { json!(y) } else { json!(transducers.ys) };
        let mut description = json!({
            "frequency": self.omega / TAU,
            "geometry": transducers.geometry,
            "accuracy": self.choices.accuracy,
            "environment": self.environment,
            "source": grid.visible(source),
            "receivers": { "ranges": transducers.ranges, "depths": transducers.depths, "y": ys },
            "grid": {
                "order": grid.order,
                "block_faces": grid.visible(grid.axes.each_ref().map(|axis| &axis.edges)),
                "block_points": grid.visible(grid.axes.each_ref().map(|axis| &axis.points)),
                "between_sponges": shown.map(|corner| grid.visible(corner)),
            },
        });
        if !transducers.bearings.is_empty() {
            description["receivers"]["bearings"] = json!(transducers.bearings);
        }
        if let Some(site) = self.provenance.site {
            description["site"] = json!(site);
        }
        more.into_iter().for_each(|(key, value)| description["grid"][key] = value);
        description
    }

    fn place_source(&mut self, overrides: &Overrides) -> Result<Point, String> {
        let transducers = &mut self.transducers;
        if let Some(moved) = &overrides.source {
            let depth;
            (transducers.source, depth) = match (transducers.geometry, &moved[..]) {
                _ if !moved.iter().all(|x| x.abs() <= *limits::POSITIVE.end()) => {
                    return Err(format!("the source's position {moved:?} is not finite"));
                }
                (_, &[z]) | (Geometry::Cylindrical, &[0.0, z]) => (transducers.source, z),
                (Geometry::Line, &[x, z]) => ([x, 0.0], z),
                (Geometry::Full, &[x, y, z]) => ([x, y], z),
                _ => return Err(format!("{moved:?} is no source position in this geometry; give its depth alone")),
            };
            self.environment.check_source(depth)?;
            transducers.source_depths = vec![depth];
            transducers.source_places = Vec::new();
        }
        let shot = if overrides.source.is_some() { 0 } else { overrides.shot };
        let depth = transducers
            .source_depths
            .get(shot)
            .ok_or_else(|| format!("the case has no source depth number {}", shot + 1))?;
        transducers.source = transducers.source_places.get(shot).copied().unwrap_or(transducers.source);
        Ok([transducers.source[0], transducers.source[1], *depth])
    }
}
