//! Ocean cases: from metres, hertz and decibels to a [`Problem`].
//!
//! The field is the pressure, with a = 1/ρ and m = 1/(ρc²). Depth is the last axis and grows downward.

mod accuracy;
mod blocks;
mod checks;
mod columns;
mod curve;
mod densities;
mod direct;
mod environment;
mod estimate;
mod extent;
mod floor;
mod following;
mod forecast;
mod layout;
pub(crate) mod loss;
mod modes;
mod profile;
mod scheme;
mod site;
mod solids;
mod strata;
mod surroundings;
mod survey;
mod thinning;
mod tuning;

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;
use std::sync::{Arc, OnceLock};

use serde::Serialize;
use serde_json::json;

pub(crate) use self::accuracy::Accuracy;
pub(crate) use self::densities::Densities;
pub(crate) use self::environment::{End, Environment, Layer};
pub(crate) use self::estimate::{AROUND, Model, NO_DIGIT_DB, Solved, db, differences};
pub(crate) use self::extent::side_room;
pub use self::profile::Interpolation;
pub(crate) use self::profile::{Fluid, Profile, Rules};
use self::scheme::Discretised;
pub(crate) use self::scheme::Stored;
pub(crate) use self::site::{Provenance, Site};
pub(crate) use self::solids::DROP_SHEAR;
pub(crate) use self::survey::Survey;
pub(crate) use self::tuning::Tuning;
use crate::problem::{Face, Grid, Layering, Point, Problem, Source, SourceKind, System, default_penalty};
use crate::sampled::Lattice;
use crate::{Error, Overrides, Result, Settings, limits};

/// The sound speeds that are taken for real, in m/s.
pub(crate) const SPEEDS: RangeInclusive<f64> = 30.0..=20_000.0;
/// The speed of sea water, in m/s, where a rough wavelength will do.
pub(crate) const NOMINAL_SPEED: f64 = 1500.0;
/// No seabed is deeper, in metres.
pub(crate) const DEEPEST: f64 = 12_000.0;

/// The shape of an ocean's source, and the directions in which the ocean may change.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Geometry {
    /// A point source on the axis of an ocean that is the same on every bearing.
    Cylindrical,
    /// A line source along y, in an ocean that does not change along it.
    Line,
    /// A point source in an ocean that may change along x and y.
    #[serde(rename = "3d")]
    Full,
}

impl Geometry {
    /// The source strength, times the density there, that gives e^{−ikR}/R in free space. A line
    /// source gives −i √(π/2) H₀⁽²⁾(kR), as in SCOOTER, whose size tends to 1/√(kR).
    fn strength(self) -> f64 {
        match self {
            Self::Cylindrical => 2.0,
            Self::Line => (8.0 * PI).sqrt(),
            Self::Full => 4.0 * PI,
        }
    }
}

/// The wanted accuracy, and what the user has chosen in place of what follows from it.
#[derive(Clone, Debug)]
pub(crate) struct Choices {
    /// The median error of the loss, in dB.
    pub accuracy: f64,
    pub order: Option<usize>,
    pub points_per_wavelength: Option<f64>,
    pub block_wavelengths: Option<f64>,
    /// The thickness of the sponges at the sides, in metres.
    pub sponge: Option<f64>,
    /// The thickness of the sponges in half-spaces, in metres.
    pub half_space: Option<f64>,
    /// What the domain must hold along x and y, besides the source and receivers.
    pub extent: [Option<[f64; 2]>; 2],
    /// The most unknowns times time steps that an uncompressed solve may be expected to need.
    pub max_work: Option<f64>,
    /// Keeps the grid straight, with the slowest fluid's resolution everywhere.
    pub straight: bool,
    pub tuning: Tuning,
}

impl Choices {
    /// The finest accuracy that may be asked for.
    pub const FINEST: f64 = 1e-3;

    /// That of the blocks' differences.
    pub fn order(&self) -> usize {
        self.order.unwrap_or(6)
    }

    /// Refuses the keys whose values were chosen with blocks in mind.
    fn check_not_for_blocks(&self) -> Result<(), String> {
        let for_blocks = [
            ("order", self.order.is_some()),
            ("points_per_wavelength", self.points_per_wavelength.is_some()),
            ("block_wavelengths", self.block_wavelengths.is_some()),
            ("straight", self.straight),
            ("max_work", self.max_work.is_some()),
        ];
        let given = for_blocks.into_iter().find(|(_, is_given)| *is_given);
        given.map_or(Ok(()), |(key, _)| Err(format!("`grid.{key}` is a choice for blocks")))
    }
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            accuracy: 0.1,
            order: None,
            points_per_wavelength: None,
            block_wavelengths: None,
            sponge: None,
            half_space: None,
            extent: [None; 2],
            max_work: None,
            straight: false,
            tuning: Tuning::default(),
        }
    }
}

/// An ocean whose values have been checked, and whose data files have been read.
#[derive(Clone, Debug)]
pub(crate) struct Ocean {
    pub title: String,
    pub omega: f64,
    pub environment: Environment,
    pub survey: Survey,
    pub choices: Choices,
    pub warnings: Vec<String>,
    pub provenance: Provenance,
}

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
    /// The seabed's depth on a lattice: `seabed[i * seabed_y.len() + j]` at `seabed_x[i]` and
    /// `seabed_y[j]`, bilinear between them and level beyond. `seabed_y` is `[0.0]` in 2D.
    pub seabed_x: Vec<f64>,
    pub seabed_y: Vec<f64>,
    pub seabed: Vec<f64>,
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
        let survey = &mut self.survey;
        survey.signed_ranges.take_if(|_| survey.geometry != Geometry::Cylindrical);
        if survey.signed_ranges.is_some() {
            survey.ranges.iter_mut().for_each(|range| *range = range.abs());
        }
        self.thin_seabed();
        let position = self.place_source(overrides).map_err(Error::input)?;
        self.check(position).map_err(Error::input)?;
        let surroundings = OnceLock::new();
        let Discretised { problem, shown, grid, notes: choices, warnings, settings, estimator } =
            self.discretise(position, overrides, &surroundings).map_err(Error::input)?;

        let Survey { depths, ranges, signed_ranges, source_depths, .. } = self.survey.clone();
        let lines = (0..self.survey.tracks()).flat_map(|track| depths.iter().map(move |&z| (track, z)));
        let receivers = lines.flat_map(|(track, z)| self.survey.track(track).map(move |[x, y]| [x, y, z])).collect();
        let problem = Problem { receivers, ..problem };
        let warnings = [&self.warnings[..], &warnings, &self.cautions(&problem, overrides.mapped.is_some())].concat();
        let description = self.description(&problem.grid, shown, position, grid);

        let Lattice { knots: [seabed_x, seabed_y, _], values: seabed } = self.environment.seabed.clone();
        let model = Arc::new(Model { ocean: self, overrides: overrides.clone(), shown, estimator, surroundings });
        let ranges = signed_ranges.unwrap_or(ranges);
        let view = OceanView { depths, ranges, source_depths, shown, seabed_x, seabed_y, seabed, choices, model };
        Ok(LaidOut { problem, description, warnings, settings, view })
    }

    pub fn source_at(&self, position: Point) -> Source {
        let is_heard = self.environment.clearance(position) > 0.0;
        let amplitude =
            f64::from(is_heard) * self.survey.geometry.strength() / self.environment.fluid(position).density;
        Source { kind: SourceKind::Point, position, amplitude: amplitude.into() }
    }

    /// The problem on a straight grid, without its sponges and its receivers.
    fn problem_on(&self, grid: Grid, position: Point) -> Problem {
        let (environment, geometry) = (&self.environment, self.survey.geometry);
        let cylindrical = geometry == Geometry::Cylindrical;
        let open = |is_open| if is_open { Face::Outflow } else { Face::Neumann };
        Problem {
            omega: self.omega,
            penalty: default_penalty(grid.order),
            grid,
            cylindrical,
            terrain: None,
            medium: Arc::new(environment.clone()),
            layering: Layering::default(),
            faces: [
                [open(!cylindrical), Face::Outflow],
                [open(geometry == Geometry::Full); 2],
                [environment.above.face(), environment.below.face()],
            ],
            sponges: Vec::new(),
            pads: Vec::new(),
            sources: vec![self.source_at(position)],
            receivers: Vec::new(),
            wants_levels: true,
            system: System::Blocks,
        }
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
        let survey = &self.survey;
        let ys = if let [y] = survey.ys[..] { json!(y) } else { json!(survey.ys) };
        let mut description = json!({
            "frequency": self.omega / TAU,
            "geometry": survey.geometry,
            "accuracy": self.choices.accuracy,
            "environment": self.environment,
            "source": grid.visible(source),
            "receivers": { "ranges": survey.ranges, "depths": survey.depths, "y": ys },
            "grid": {
                "order": grid.order,
                "block_faces": grid.visible(grid.axes.each_ref().map(|axis| &axis.edges)),
                "block_points": grid.visible(grid.axes.each_ref().map(|axis| &axis.points)),
                "between_sponges": shown.map(|corner| grid.visible(corner)),
            },
        });
        if !survey.bearings.is_empty() {
            description["receivers"]["bearings"] = json!(survey.bearings);
        }
        if let Some(site) = self.provenance.site {
            description["site"] = json!(site);
        }
        more.into_iter().for_each(|(key, value)| description["grid"][key] = value);
        description
    }

    fn place_source(&mut self, overrides: &Overrides) -> Result<Point, String> {
        let survey = &mut self.survey;
        if let Some(moved) = &overrides.source {
            let depth;
            (survey.source, depth) = match (survey.geometry, &moved[..]) {
                _ if !moved.iter().all(|x| x.abs() <= *limits::POSITIVE.end()) => {
                    return Err(format!("the source's position {moved:?} is not finite"));
                }
                (_, &[z]) | (Geometry::Cylindrical, &[0.0, z]) => (survey.source, z),
                (Geometry::Line, &[x, z]) => ([x, 0.0], z),
                (Geometry::Full, &[x, y, z]) => ([x, y], z),
                _ => return Err(format!("{moved:?} is no source position in this geometry; give its depth alone")),
            };
            self.environment.check_source(depth)?;
            (survey.source_depths, survey.source_places) = (vec![depth], Vec::new());
        }
        let shot = if overrides.source.is_some() { 0 } else { overrides.shot };
        let depth = survey
            .source_depths
            .get(shot)
            .ok_or_else(|| format!("the case has no source depth number {}", shot + 1))?;
        survey.source = survey.source_places.get(shot).copied().unwrap_or(survey.source);
        Ok([survey.source[0], survey.source[1], *depth])
    }
}
