//! From the description of an ocean to a case.

mod builder;
mod levels;
mod seabed;
mod site;
mod water;

use std::path::Path;

pub use self::builder::{Boundary, Fluid, OceanBuilder};
pub(crate) use self::builder::{Place, Seabed, Water};
pub(crate) use self::levels::Wanted;
use self::site::Setting;
use super::rules::{self, check, finite, interval, needed, not_negative, optional, positive, refusal};
use super::{Data, Frequency};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::lattice::Lattice;
use crate::ocean::loss::{self, Loss, Unit};
use crate::ocean::{
    self, Choices, End, Environment, Geometry, Interpolation, Layer, Ocean, Profile, Rules, Transducers,
};
use crate::read::csv::Role;
use crate::read::files::{Files, parse_text};
use crate::read::read_ocean;
use crate::read::section::check_speed;
use crate::results::map::{Brief, Levels};
use crate::support::limits;
use crate::support::words::short;

/// A density above so many g/cm³ must have been given in kg/m³.
const DENSEST: f64 = 100.0;
/// A map has the x axis point east, unless the site says otherwise.
const EAST: f64 = 90.0;
const NOT_IN_GEOMETRY: &str = "does not apply in this `ocean.geometry`";

impl OceanBuilder {
    /// Builds the case, with the names of data files starting from the place that `files` knows.
    pub(crate) fn build_in(&self, files: &Files, overrides: &Overrides) -> Result<Case> {
        check_choices(&self.choices)?;
        let mut warnings = Vec::new();
        let levels = self.levels.as_ref().map(|levels| levels.checked(files, &mut warnings)).transpose()?;
        let overrides = &self.completed(overrides, levels.as_ref())?;
        let (mut ocean, mut brief) = match &self.env {
            Some(name) => (self.of_env(name, files, overrides)?, None),
            None => self.own(files, overrides, levels.clone())?,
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
        if let Some(levels) = levels.filter(|_| self.env.is_some()) {
            brief = Some(Brief::aimed(levels, &mut ocean.transducers, EAST, overrides)?);
        }
        if let Some(brief) = brief.as_ref().filter(|_| overrides.mapped.is_some()) {
            brief.settle(&mut ocean.transducers, &ocean.environment)?;
        }
        let case = Case::of_ocean(Ocean { choices: self.choices.clone(), ..ocean }, overrides)?;
        Ok(Case { brief: brief.map(Into::into), ..case })
    }

    /// A map's case is read at its lowest frequency, unless it is that of one of the runs.
    fn completed(&self, overrides: &Overrides, levels: Option<&Levels>) -> Result<Overrides> {
        let lowest = match (&overrides.mapped, levels) {
            (Some(_), None) => {
                return Err(Error::under(
                    Overrides::NO_LEVELS_KEY,
                    "a map needs a [levels] table with `bands` or `tones`",
                ));
            }
            (Some(_), Some(levels)) => Some(levels.lines[0][0]),
            (None, _) => None,
        };
        Ok(Overrides { frequency: overrides.frequency.or(lowest), ..overrides.clone() })
    }

    /// The ocean of another program's input file, with this one's frequency and receivers where it gives them.
    fn of_env(&self, name: &Path, files: &Files, overrides: &Overrides) -> Result<Ocean> {
        let frequency = match self.frequency {
            Some(Frequency::Cycles(frequency)) => Some(check("frequency", positive(frequency))?),
            _ => None,
        };
        let (frequency, ranges) = (overrides.frequency.or(frequency), self.ranges(overrides)?);
        let (path, overrides) = (files.named(name), Overrides { ranges, frequency, ..overrides.clone() });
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
    fn transducers(&self, overrides: &Overrides) -> Result<Transducers> {
        let geometry = self.geometry.unwrap_or(Geometry::Cylindrical);
        let coordinate = |key, value: Option<f64>, applies: bool| match value {
            Some(_) if !applies => Err(refusal(key, NOT_IN_GEOMETRY)),
            _ => check(key, finite(value.unwrap_or(0.0))),
        };
        // A map's fan may be cut from a seabed in x and y.
        let is_mapped = overrides.mapped.is_some();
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

    fn own(&self, files: &Files, overrides: &Overrides, levels: Option<Levels>) -> Result<(Ocean, Option<Brief>)> {
        let omega = match self.frequency.or(overrides.frequency.map(Frequency::Cycles)) {
            None if levels.is_some() => {
                let cause = "`frequency` is missing; give it or --frequency, or use `map` for the case's [levels]";
                return Err(Error::under(Overrides::FREQUENCY_KEY, cause));
            }
            frequency => needed("frequency", &frequency)?.omega(overrides)?,
        };
        let loss = Loss { omega, unit: self.loss_unit, volume: 0.0 };
        let mut transducers = self.transducers(overrides)?;
        let is_fan = overrides.mapped.is_some() && transducers.geometry == Geometry::Cylindrical;
        let origin = is_fan.then(|| std::mem::take(&mut transducers.source));
        let x_bearing = self.site.and_then(|site| site.bearing).unwrap_or(EAST);
        let mut brief =
            levels.map(|levels| Brief::aimed(levels, &mut transducers, x_bearing, overrides)).transpose()?;
        let mapped = brief.as_ref().filter(|_| overrides.mapped.is_some()).map(|brief| (brief, origin));
        let mut setting = Setting::new(self, omega, files, &transducers, overrides, mapped)?;
        let volume = if self.thorp { loss::thorp(omega) } else { 0.0 };
        let seabed = self.seabed.depths(&mut setting)?;
        let ([ranges, ys], water) = self.water.profiles(Loss { volume, ..loss }, seabed.span()[1], &mut setting)?;
        let turns = setting.turns();
        let (mut warnings, provenance) = setting.finish();
        brief.iter_mut().for_each(|brief| brief.turns = turns);
        if origin.is_some_and(|origin| origin != [0.0; 2]) && provenance.plan.is_none() {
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
                    layer(&format!("seabed.layer[{at}]"), it, loss, files, transducers.reach(), &mut warnings)
                })
                .collect::<Result<_>>()?,
            below: self.bottom.ok_or_else(missing)?.checked("bottom", loss)?,
            sections: self.sections(loss)?,
        };
        if let Some(depth) = &self.surface_depth {
            environment.set_surface(seabed::surface(depth, files, transducers.reach(), &mut warnings)?);
        }
        if let Some(ice) = &self.ice {
            let ice = layer("ice", ice, loss, files, transducers.reach(), &mut warnings)?;
            if ice.thicknesses.is_some() {
                return Err(refusal("ice.thickness", "must be one number; `surface.depth` makes the plate uneven"));
            } else if !ice.is_solid() {
                return Err(refusal("ice.shear_speed", "must be given, and not 0"));
            }
            environment.top += ice.thickness;
            environment
                .surface
                .iter_mut()
                .flat_map(|surface| &mut surface.values)
                .for_each(|depth| *depth += ice.thickness);
            environment.ice.push(ice);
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
            (None, Some(brief)) => brief.levels.judged_depths(&environment, &transducers)?,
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

    fn sections(&self, loss: Loss) -> Result<Vec<(f64, ocean::Fluid)>> {
        if !self.sections.is_empty() && !matches!(self.bottom, Some(Boundary::HalfSpace(_))) {
            return Err(refusal("bottom.section", "applies only to a half-space"));
        }
        let mut sections: Vec<(f64, ocean::Fluid)> = Vec::new();
        for (at, &(range, fluid)) in self.sections.iter().enumerate() {
            let (table, before) = (format!("bottom.section[{at}]"), sections.last().map(|last| last.0));
            let key = format!("{table}.range");
            if let Some(before) = before.filter(|&before| range <= before) {
                return Err(refusal(
                    &key,
                    format!("must be greater than that of the section before, which is {before} m"),
                ));
            }
            sections.push((check(&key, finite(range))?, fluid.checked(&table, loss)?));
        }
        Ok(sections)
    }
}

impl Fluid {
    /// The fluid at the frequency of `loss`. `table` is the key that holds its values.
    fn checked(self, table: &str, loss: Loss) -> Result<ocean::Fluid> {
        let in_grams = |grams: f64| match positive(grams)? {
            ..=DENSEST => Ok(grams),
            _ => Err(format!("is {grams}: give it in g/cm³, in which water is 1")),
        };
        let values = [
            ("speed", finite(self.speed)),
            ("density", in_grams(self.density)),
            ("loss", not_negative(self.loss)),
            ("shear_speed", not_negative(self.shear_speed)),
            ("shear_loss", not_negative(self.shear_loss)),
        ];
        if let Some((key, Err(predicate))) = values.into_iter().find(|(_, verdict)| verdict.is_err()) {
            return Err(refusal(&format!("{table}.{key}"), predicate));
        }
        let [of_sound, of_shear] =
            self.is_tabled.map(|it| if it { Loss { unit: Unit::DbPerWavelength, ..loss } } else { loss });
        let fluid = check_speed(self.speed).and_then(|()| of_sound.fluid(self.speed, self.density, self.loss));
        let fluid = fluid.map_err(|cause| Error::under(table, cause))?;
        let solid = of_shear.solid(fluid, self.shear_speed, self.shear_loss);
        let solid = solid.map_err(|cause| Error::under(&format!("{table}.shear_speed"), cause))?;
        solid.gain().map_or(Ok(solid), |cause| Err(Error::under(&format!("{table}.shear_loss"), cause)))
    }
}

impl Boundary {
    fn checked(self, table: &str, loss: Loss) -> Result<End> {
        match self {
            Self::PressureRelease => Ok(End::PressureRelease),
            Self::Rigid => Ok(End::Rigid),
            Self::HalfSpace(fluid) => fluid.checked(table, loss).map(End::HalfSpace),
        }
    }
}

fn layer(
    table: &str,
    (thickness, [top, bottom]): &(Data, [Fluid; 2]),
    loss: Loss,
    files: &Files,
    reach: f64,
    warnings: &mut Vec<String>,
) -> Result<Layer> {
    let key = format!("{table}.thickness");
    let thicknesses = match thickness {
        Data::Uniform(thickness) => Lattice::constant(check(&key, positive(*thickness))?),
        rows => rows
            .parse_text(&key, files, |_, text| {
                seabed::along_range(text, Role::Thickness, warnings)?.into_thicknesses(reach)
            })
            .unwrap_or_else(|| rows.read_rows(&key, "[range, thickness]", |rows| rows.into_thicknesses(reach)))?,
    };
    let [least, greatest] = thicknesses.span();
    let rows = [(0.0, top.checked(table, loss)?), (greatest, bottom.checked(table, loss)?)];
    if rows[0].1.is_solid() != rows[1].1.is_solid() {
        return Err(refusal(
            &format!("{table}.shear_speed"),
            "is 0 at one end only: a layer is fluid or solid throughout",
        ));
    }
    let even = Layer::new(greatest, Profile::new(rows, Interpolation::Linear, Rules::Own));
    Ok(Layer { thicknesses: (least < greatest).then_some(thicknesses), ..even })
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
