//! From the description of an ocean to a case.

mod builder;
mod goal;
mod levels;
mod media;
mod seabed;
mod site;
mod water;

use std::path::Path;

pub use self::builder::{Boundary, Fluid, OceanBuilder};
pub(crate) use self::builder::{SeabedTable, SiteTable, WaterTable};
use self::goal::{Goal, judged_depths};
pub(crate) use self::levels::LevelsTable;
use self::site::Intake;
use super::frequency::Frequency;
use super::rules::{self, check, finite, interval, needed, not_negative, optional, positive, refusal};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::ocean::loss::{self, Loss};
use crate::ocean::{Choices, Environment, Geometry, Ocean, Transducers};
use crate::read::files::{Files, parse_text};
use crate::read::read_ocean;
use crate::results::map::Brief;
use crate::support::limits;
use crate::support::words::short;

/// A map has the x axis point east, unless the site says otherwise.
const EAST: f64 = 90.0;
const NOT_IN_GEOMETRY: &str = "does not apply in this `ocean.geometry`";

impl OceanBuilder {
    /// Builds the case, with the names of data files starting from the place that `files` knows.
    pub(crate) fn build_in(&self, files: &Files, overrides: &Overrides) -> Result<Case> {
        check_choices(&self.choices)?;
        let mut warnings = Vec::new();
        let levels = self.levels.as_ref().map(|levels| levels.checked(files, &mut warnings)).transpose()?;
        let goal = Goal::new(levels, overrides)?;
        let overrides = &Overrides { frequency: overrides.frequency.or(goal.frequency()), ..overrides.clone() };
        let (mut ocean, mut brief) = match &self.env {
            Some(name) => (self.of_env(name, files, overrides)?, None),
            None => self.own(files, overrides, &goal)?,
        };
        ocean.warnings.extend(warnings);
        if self.drops_shear {
            ocean.drop_shear();
            let Ocean { environment, transducers, .. } = &ocean;
            transducers
                .depths
                .iter()
                .try_for_each(|&depth| environment.check_receiver(depth))
                .map_err(|it| Error::under("receivers.depths", it))?;
        }
        if self.env.is_some()
            && !ocean.transducers.bearings.is_empty()
            && self.geometry.is_some_and(|geometry| geometry != Geometry::Full)
        {
            return Err(refusal("ocean.geometry", "must be \"3d\" for a file of BELLHOP3D's"));
        }
        ocean.transducers.geometry = self.geometry.unwrap_or(ocean.transducers.geometry);
        if self.choices.extent[1].is_some() && ocean.transducers.geometry != Geometry::Full {
            return Err(refusal("grid.y", "applies only to geometry = \"3d\""));
        }
        if self.env.is_some() {
            brief = goal.aim(&mut ocean.transducers, EAST)?;
        }
        goal.settle(&mut ocean.transducers, &ocean.environment)?;
        let case = Case::of_ocean(Ocean { choices: self.choices.clone(), ..ocean }, overrides)?;
        Ok(Case { brief: brief.map(Into::into), ..case })
    }

    /// The ocean of another program's input file, with this one's frequency and receivers where it gives them.
    fn of_env(&self, name: &Path, files: &Files, overrides: &Overrides) -> Result<Ocean> {
        let frequency = match self.frequency {
            Some(Frequency::Cycles(frequency)) => Some(check("frequency", positive(frequency))?),
            _ => None,
        };
        let frequency = overrides.frequency.or(frequency);
        let ranges = self.ranges(overrides)?;
        let path = files.named(name);
        let overrides = Overrides { ranges, frequency, ..overrides.clone() };
        let mut ocean =
            parse_text(&path, limits::CASE_BYTES, |text| read_ocean(text, &files.around(&path), &overrides))?;
        if let Some(given) = &self.depths {
            ocean.transducers.depths =
                depths("receivers.depths", given, |depth| ocean.environment.check_receiver(depth))?;
        }
        Ok(ocean)
    }

    fn ranges(&self, overrides: &Overrides) -> Result<Option<Vec<f64>>> {
        let own = self.ranges.as_ref().map(|ranges| positions("receivers.ranges", ranges)).transpose()?;
        Ok(overrides.ranges.clone().or(own))
    }

    /// The source and the receivers, without their depths.
    fn transducers(&self, overrides: &Overrides, goal: &Goal) -> Result<Transducers> {
        let geometry = self.geometry.unwrap_or(Geometry::Cylindrical);
        let coordinate = |key, value: Option<f64>, applies: bool| match value {
            Some(_) if !applies => Err(refusal(key, NOT_IN_GEOMETRY)),
            _ => check(key, finite(value.unwrap_or(0.0))),
        };
        // A map's fan may be cut from a seabed in x and y.
        let is_mapped = goal.is_map();
        let source = [
            coordinate("source.x", self.source_place[0], geometry != Geometry::Cylindrical || is_mapped)?,
            coordinate("source.y", self.source_place[1], geometry == Geometry::Full || is_mapped)?,
        ];
        let missing = || Error::under(Overrides::RANGES_KEY, "`receivers.ranges` is missing; give it, or --ranges");
        let ranges = self.ranges(overrides)?.ok_or_else(missing)?;
        let ys = match &self.ys {
            Some(_) if geometry != Geometry::Full && !is_mapped => return Err(refusal("receivers.y", NOT_IN_GEOMETRY)),
            ys => positions("receivers.y", ys.as_deref().unwrap_or(&[0.0]))?,
        };
        Ok(Transducers { source, ys, ..Transducers::along(geometry, ranges, Default::default()) })
    }

    /// The ocean that the builder itself describes.
    fn own(&self, files: &Files, overrides: &Overrides, goal: &Goal) -> Result<(Ocean, Option<Brief>)> {
        let omega = match self.frequency.or(overrides.frequency.map(Frequency::Cycles)) {
            None if goal.levels().is_some() => {
                let cause = "`frequency` is missing; give it or --frequency, or use `map` for the case's [levels]";
                return Err(Error::under(Overrides::FREQUENCY_KEY, cause));
            }
            frequency => needed("frequency", &frequency)?.omega(overrides)?,
        };
        let loss = Loss { omega, unit: self.loss_unit, volume: 0.0 };
        let mut transducers = self.transducers(overrides, goal)?;
        let x_bearing = self.site.and_then(|site| site.bearing).unwrap_or(EAST);
        let mut brief = goal.aim(&mut transducers, x_bearing)?;
        let map = brief.as_ref().and_then(|brief| goal.cut(brief, overrides.bearing, &mut transducers));
        let mut intake = Intake::new(self, omega, files, &transducers, overrides, map)?;
        let volume = if self.thorp { loss::thorp(omega) } else { 0.0 };
        let seabed = self.seabed.depths(&mut intake)?;
        let ([ranges, ys], water) = self.water.profiles(Loss { volume, ..loss }, seabed.span()[1], &mut intake)?;
        let turns = intake.turns();
        let (mut warnings, provenance) = intake.finish();
        brief.iter_mut().for_each(|brief| brief.turns = turns);
        if map.and_then(|map| map.track).is_some_and(|track| track.origin != [0.0; 2]) && provenance.plan.is_none() {
            return Err(refusal("source", "may have an x and a y in a fan only over a seabed in x and y"));
        }
        let missing = || refusal("bottom", "is missing: give the half-space's speed and density, or a kind");
        let layers = check("seabed.layer", rules::at_most(&self.seabed.layers, limits::REGIONS))?.iter().enumerate();
        let mut environment = Environment {
            omega,
            top: 0.0,
            surface: None,
            above: self.surface.checked("surface", loss)?,
            ice: Vec::new(),
            ranges,
            ys,
            water,
            seabed,
            layers: layers
                .map(|(at, it)| {
                    media::layer(&format!("seabed.layer[{at}]"), it, loss, files, transducers.reach(), &mut warnings)
                })
                .collect::<Result<_>>()?,
            below: self.bottom.ok_or_else(missing)?.checked("bottom", loss)?,
            sections: media::sections(self, loss)?,
        };
        if let Some(depth) = &self.surface_depth {
            environment.set_surface(seabed::surface(depth, files, transducers.reach(), &mut warnings)?);
        }
        if let Some(ice) = &self.ice {
            let ice = media::layer("ice", ice, loss, files, transducers.reach(), &mut warnings)?;
            media::cover_with_ice(&mut environment, ice)?;
        }
        let tapering = environment.layers.iter().position(|layer| layer.thicknesses.is_some());
        if let Some(at) = tapering.filter(|_| transducers.geometry == Geometry::Full) {
            return Err(refusal(&format!("seabed.layer[{at}].thickness"), "may change with range only in a 2D ocean"));
        }
        environment.check_seabed().map_err(|cause| Error::under("seabed", cause))?;
        let sources = &self.source_depths(&environment, &transducers)?;
        check("source.depth", limits::check_count(sources.len() as f64, limits::SOURCES, "sources"))?;
        transducers.source_depths = depths("source.depth", sources, |depth| environment.check_source(depth))?;
        transducers.depths = match (&self.depths, &brief) {
            (None, Some(brief)) => judged_depths(&brief.levels, &environment, &transducers)?,
            (given, _) => {
                depths("receivers.depths", needed("receivers.depths", given)?, |it| environment.check_receiver(it))?
            }
        };
        let choices = Choices::default();
        Ok((Ocean { title: String::new(), omega, environment, transducers, choices, warnings, provenance }, brief))
    }

    fn source_depths(&self, environment: &Environment, transducers: &Transducers) -> Result<Vec<f64>> {
        const KEY: &str = "source.depth.above_seabed";
        let Some(height) = optional(KEY, self.source_height, not_negative)? else {
            return needed("source.depth", &self.source_depths).cloned();
        };
        let place = [transducers.source[0], transducers.source[1], 0.0];
        let (top, seabed) = (environment.top_at(place), environment.seabed.at(place));
        match seabed - height > top {
            true => Ok(vec![seabed - height]),
            false => Err(refusal(
                KEY,
                format!("is {height} m, and the water there is {} m deep", short((seabed - top).max(0.0))),
            )),
        }
    }
}

fn positions(key: &str, values: &[f64]) -> Result<Vec<f64>> {
    rules::each(key, check(key, rules::at_most(values, limits::POSITIONS))?, finite)?;
    if values.is_empty() { Err(refusal(key, "is empty")) } else { Ok(values.to_vec()) }
}

fn depths(key: &str, values: &[f64], rule: impl Fn(f64) -> Result<(), String>) -> Result<Vec<f64>> {
    let depths = positions(key, values)?;
    depths.iter().try_for_each(|&depth| rule(depth)).map_err(|cause| Error::under(key, cause))?;
    Ok(depths)
}

fn check_choices(choices: &Choices) -> Result<()> {
    check("grid.order", rules::order(choices.order()))?;
    let sizes = [
        ("ocean.accuracy", Some(choices.accuracy)),
        ("grid.points_per_wavelength", choices.points_per_wavelength),
        ("grid.block_wavelengths", choices.block_wavelengths),
        ("grid.sponge", choices.sponge),
        ("grid.half_space", choices.half_space),
        ("grid.max_work", choices.max_work),
    ];
    sizes.into_iter().try_for_each(|(key, size)| optional(key, size, positive).map(drop))?;
    ["grid.x", "grid.y"]
        .into_iter()
        .zip(choices.extent)
        .try_for_each(|(key, ends)| optional(key, ends, interval).map(drop))
}
