//! Ocean cases: from metres, hertz and decibels to a [`Problem`].
//!
//! The field is the pressure, with a = 1/ρ and m = 1/(ρc²). Depth is the last axis and grows downward.

mod blocks;
mod environment;
mod extent;
mod floor;
mod following;
mod layout;
pub(crate) mod loss;
mod profile;
mod strata;

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::Serialize;
use serde_json::json;

pub(crate) use self::environment::{End, Environment, Layer};
use self::layout::Layout;
pub(crate) use self::profile::{Fluid, Interpolation, Profile};
use crate::case::{OceanView, Overrides};
use crate::input::{FORMAT, limits};
use crate::problem::{Face, Medium, Point, Problem, Source, SourceKind, default_penalty};
use crate::sampled::{short, span};
use crate::{Case, Error, Result};

/// The sound speeds that are taken for real, in m/s.
pub(crate) const SPEEDS: RangeInclusive<f64> = 30.0..=20_000.0;
/// No seabed is deeper, in metres.
pub(crate) const DEEPEST: f64 = 12_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Geometry {
    /// A point source on the axis of an ocean that is the same on every bearing.
    Cylindrical,
    /// A line source along y, in an ocean that does not change along it.
    Line,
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

/// Where sound is made and heard. No list is empty.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub geometry: Geometry,
    /// The source's x and y.
    pub source: [f64; 2],
    pub source_depths: Vec<f64>,
    /// The receivers' x.
    pub ranges: Vec<f64>,
    pub ys: Vec<f64>,
    pub depths: Vec<f64>,
}

impl Survey {
    /// By axis, the least and the greatest coordinate of the sources and the receivers.
    fn spans(&self) -> [[f64; 2]; 3] {
        [(&self.ranges, &self.source[..1]), (&self.ys, &self.source[1..]), (&self.depths, &self.source_depths[..])]
            .map(|(receivers, sources)| span(receivers.iter().chain(sources).copied()))
    }

    /// The distance of the farthest receiver or source from the origin, along x.
    pub fn reach(&self) -> f64 {
        self.ranges.iter().fold(self.source[0].abs(), |reach, range| range.abs().max(reach))
    }
}

/// The wanted accuracy, and what the user has chosen in place of what follows from it.
#[derive(Clone, Debug)]
pub(crate) struct Choices {
    /// The median error of the loss, in dB.
    pub accuracy: f64,
    pub order: usize,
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
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            accuracy: 0.1,
            order: 6,
            points_per_wavelength: None,
            block_wavelengths: None,
            sponge: None,
            half_space: None,
            extent: [None; 2],
            max_work: None,
            straight: false,
        }
    }
}

/// An ocean case as a file gives it.
#[derive(Clone, Debug)]
pub(crate) struct Ocean {
    pub title: String,
    pub omega: f64,
    pub environment: Environment,
    pub survey: Survey,
    pub choices: Choices,
    pub warnings: Vec<String>,
}

impl Ocean {
    /// Chooses a grid and sponges. The reader has already taken the overrides' frequency and ranges.
    pub fn into_case(mut self, overrides: &Overrides) -> Result<Case> {
        let given = (!self.choices.straight).then(|| Arc::new((self.clone(), overrides.clone())));
        self.choices.accuracy = overrides.accuracy.unwrap_or(self.choices.accuracy);
        let position = self
            .place_source(overrides)
            .and_then(|position| self.check(position).map(|()| position))
            .map_err(Error::input)?;
        let mut layout = Layout::choose(&self, overrides.refined).map_err(Error::input)?;
        self.warnings.append(&mut layout.warnings);
        self.warnings.extend(self.cautions(position, &layout));

        let Self { title, omega, environment, survey, choices, mut warnings } = self;
        let Layout { grid, sponges, following, layering, shown, notes, max_hours, .. } = layout;
        let mut description = json!({
            "format": FORMAT,
            "frequency": omega / TAU,
            "geometry": survey.geometry,
            "accuracy": choices.accuracy,
            "environment": environment,
            "source": grid.visible(position),
            "receivers": { "ranges": survey.ranges, "depths": survey.depths, "y": if let [y] = survey.ys[..] { json!(y) } else { json!(survey.ys) } },
            "grid": {
                "order": grid.order,
                "block_faces": grid.visible(grid.axes.each_ref().map(|axis| &axis.edges)),
                "block_points": grid.visible(grid.axes.each_ref().map(|axis| &axis.points)),
                "between_sponges": shown.map(|corner| grid.visible(corner)),
            },
        });
        let terrain = following.as_ref().and_then(|following| following.terrain.clone());
        if terrain.is_some() {
            description["grid"]["follows_seabed"] = true.into();
        }
        if !layering.shares.is_empty() {
            description["grid"]["flux_shares"] = json!(layering.shares);
        }
        let cylindrical = survey.geometry == Geometry::Cylindrical;
        let open = |is_open| if is_open { Face::Outflow } else { Face::Neumann };
        let faces = [
            [open(!cylindrical), Face::Outflow],
            [open(survey.geometry == Geometry::Full); 2],
            [environment.above.face(), environment.below.face()],
        ];
        let amplitude = (survey.geometry.strength() / environment.fluid(position).density).into();
        let tracks = survey.ys.iter().flat_map(|&y| survey.depths.iter().map(move |&z| (y, z)));
        let receivers = tracks.flat_map(|(y, z)| survey.ranges.iter().map(move |&x| [x, y, z])).collect();
        let [seabed_x, seabed_y, _] = environment.seabed.knots.clone();
        let Survey { depths, ranges, source_depths, .. } = survey;
        let seabed = environment.seabed.values.clone();
        let view =
            OceanView { depths, ranges, source_depths, shown, seabed_x, seabed_y, seabed, choices: notes, given };
        let problem = Problem {
            omega,
            penalty: default_penalty(grid.order),
            grid,
            cylindrical,
            medium: following.map_or_else(|| Arc::new(environment) as Arc<dyn Medium>, |it| Arc::new(it)),
            terrain,
            layering,
            faces,
            sponges,
            pads: Vec::new(),
            sources: vec![Source { kind: SourceKind::Point, position, amplitude }],
            receivers,
        };
        let outside = problem.receivers.iter().filter(|&&receiver| problem.on_grid(receiver).1 == 0.0).count();
        if outside > 0 {
            warnings.push(format!(
                "{outside} receivers lie beyond the surface or the bottom, where the pressure is given as 0"
            ));
        }
        let mut case = Case::new(problem, description, warnings);
        // The tolerance is relative to the whole field, and the loss is wanted where that is 30 dB weaker too.
        case.settings.tolerance = (5e-3 * choices.accuracy).min(1e-3);
        case.settings.max_hours = max_hours;
        (case.title, case.ocean) = (title, Some(view));
        Ok(case)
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
            survey.source_depths = vec![depth];
        }
        let shot = if overrides.source.is_some() { 0 } else { overrides.shot };
        let depth = survey
            .source_depths
            .get(shot)
            .ok_or_else(|| format!("the case has no source depth number {}", shot + 1))?;
        Ok([survey.source[0], survey.source[1], *depth])
    }

    fn check(&self, source: Point) -> Result<(), String> {
        let Survey { ranges, ys, depths, geometry, .. } = &self.survey;
        self.environment.check_place(source)?;
        if !(1e-3..=10.0).contains(&self.choices.accuracy) {
            return Err(format!("the accuracy must be between 0.001 and 10 dB, not {}", self.choices.accuracy));
        }
        if ranges.is_empty() || !ranges.iter().all(|range| range.is_finite()) {
            return Err("the receivers' ranges must be one or more finite numbers".into());
        }
        if let Some(range) = ranges.iter().find(|&&range| range < 0.0 && *geometry == Geometry::Cylindrical) {
            return Err(format!("the range {range} m is negative, and in cylindrical geometry a range is a radius"));
        }
        limits::check_count(
            ranges.len() as f64 * ys.len() as f64 * depths.len() as f64,
            limits::RECEIVERS,
            "receivers",
        )
        .map_err(|cause| format!("every range at every depth {cause}"))?;
        let mut profiles =
            self.environment.water.iter().chain(self.environment.layers.iter().map(|layer| &layer.profile));
        match profiles.find_map(Profile::overshoot) {
            Some(depth) => Err(format!(
                "the spline swings far from the profile below {depth} m; use PCHIP or linear interpolation"
            )),
            None => Ok(()),
        }
    }

    /// What is allowed, but more often a slip than meant.
    fn cautions(&self, source: Point, layout: &Layout) -> Vec<String> {
        let (environment, survey, mut cautions) = (&self.environment, &self.survey, Vec::new());
        let deepest = environment.seabed.span_in(layout.shown)[1];
        let ends = environment.water.iter().map(Profile::depths).filter(|depths| depths.len() > 1);
        let [end, _] = span(ends.map(|depths| depths[depths.len() - 1]));
        if end < deepest * (1.0 - 1e-6) {
            cautions.push(format!(
                "the sound-speed profile ends at {end} m, above the deepest water at {deepest} m, and is extended with its last value"
            ));
        }
        let highest = environment.seabed.span_in(layout.shown)[0];
        if highest < environment.top {
            let height = short(environment.top - highest);
            cautions
                .push(format!("the seabed rises to {height} m above the surface; that land is cut off at sea level"));
        }
        let (seabed, here) = (environment.seabed.at(source), environment.fluid(source));
        if source[2] > seabed {
            cautions.push(format!(
                "the source at depth {} m is in the seabed, which starts at {seabed} m there",
                source[2]
            ));
        }
        let water = environment.water[0].at(environment.top).density;
        let sediments =
            environment.layers.iter().map(|layer| layer.profile.at(0.0)).chain(environment.below.half_space());
        if let Some(density) =
            sediments.map(|fluid| fluid.density).find(|density| (500.0..5000.0).contains(&(density / water)))
        {
            cautions.push(format!(
                "the seabed's density is {density} and the water's {water}: is one in kg/m³ and the other in g/cm³?"
            ));
        }
        let wavelength = TAU * here.speed / self.omega;
        let nearest = |values: &[f64], to: f64| span(values.iter().map(|value| (value - to).abs()))[0];
        let gap = nearest(&survey.ranges, source[0])
            .hypot(nearest(&survey.ys, source[1]))
            .hypot(nearest(&survey.depths, source[2]));
        if survey.ranges.len() > 1 && survey.reach() < wavelength {
            cautions.push(format!("all ranges are within a wavelength, {wavelength:.1} m: are they in kilometres where metres are expected?"));
        } else if gap < 0.25 * wavelength {
            cautions.push(format!(
                "the field within {:.1} m of the source depends on the grid, and some receivers are there",
                0.25 * wavelength
            ));
        }
        cautions
    }
}
