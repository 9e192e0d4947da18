//! The TOML ocean case.

mod seabed;
mod site;
mod water;

use self::site::Setting;
use super::files::{Files, parse_text};
use super::keys::{Table, Value};
use super::section::check_speed;
use super::{limits, read_foreign, spaced};
use crate::Result;
use crate::case::Overrides;
use crate::ocean::loss::{self, Loss, Unit};
use crate::ocean::{Choices, End, Environment, Fluid, Geometry, Interpolation, Layer, Ocean, Profile, Rules, Survey};

const KEYS: &[&str] = &[
    "format",
    "title",
    "frequency",
    "omega",
    "ocean",
    "site",
    "surface",
    "water",
    "seabed",
    "bottom",
    "source",
    "receivers",
    "grid",
    "solver",
];
/// The keys of a case that takes its ocean from an `.env` file.
const KEYS_WITH_ENV: &[&str] = &["format", "title", "frequency", "ocean", "receivers", "grid", "solver"];
const GEOMETRIES: &[(&str, Geometry)] =
    &[("cylindrical", Geometry::Cylindrical), ("line", Geometry::Line), ("3d", Geometry::Full)];
const UNITS: &[(&str, Unit)] = &[
    ("dB/wavelength", Unit::DbPerWavelength),
    ("dB/m", Unit::DbPerMetre),
    ("dB/m/kHz", Unit::DbPerMetreKilohertz),
    ("Np/m", Unit::NepersPerMetre),
    ("Q", Unit::Quality),
];

pub(super) fn read(root: &Table, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    root.only(KEYS)?;
    let table = root.table("ocean", &["env", "geometry", "accuracy", "loss_unit", "thorp"])?;
    let mut ocean = match table.get("env") {
        Some(name) => read_env(root, &name, files, overrides)?,
        None => read_own(root, &table, files, overrides)?,
    };
    if let Some(geometry) = table.get("geometry").filter(|_| !ocean.survey.bearings.is_empty())
        && geometry.word(GEOMETRIES)? != Geometry::Full
    {
        return Err(geometry.fault("must be \"3d\" for a file of BELLHOP3D's"));
    }
    ocean.survey.geometry =
        table.optional("geometry", |value| value.word(GEOMETRIES))?.unwrap_or(ocean.survey.geometry);
    ocean.choices = read_choices(root, &table, ocean.survey.geometry)?;
    Ok(ocean)
}

/// The ocean of an `.env` file or of RAM's input, with this case's frequency and receivers if it gives them.
fn read_env(root: &Table, name: &Value, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    root.table("ocean", &["env", "geometry", "accuracy"])?;
    if let Some(value) = KEYS.iter().filter(|key| !KEYS_WITH_ENV.contains(key)).find_map(|key| root.get(key)) {
        return Err(value.fault("cannot be given with `ocean.env`, which describes the ocean and the source"));
    }
    let receivers = root.table("receivers", &["ranges", "depths"])?;
    let ranges = overrides.ranges.clone().or(receivers.optional("ranges", positions)?);
    let frequency = overrides.frequency.or(root.optional("frequency", Value::positive)?);
    let (path, overrides) = (files.named(name.text()?), Overrides { ranges, frequency, ..overrides.clone() });
    let mut ocean =
        parse_text(&path, limits::CASE_BYTES, |text| read_foreign(text, &Files { case: &path }, &overrides))?;
    if let Some(depths) = receivers.get("depths") {
        ocean.survey.depths = read_depths(&depths, |depth| ocean.environment.check_receiver(depth))?;
    }
    Ok(ocean)
}

fn read_own(root: &Table, table: &Table, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    let omega = super::omega(root, overrides)?;
    let unit = table.optional("loss_unit", |value| value.word(UNITS))?.unwrap_or(Unit::DbPerWavelength);
    let loss = Loss { omega, unit, volume: 0.0 };
    let geometry = table.optional("geometry", |value| value.word(GEOMETRIES))?.unwrap_or(Geometry::Cylindrical);
    let (source, receivers) = (read_source(root)?, root.table("receivers", &["ranges", "depths", "y"])?);
    let coordinate = |table: &Table, key, geometries: &[Geometry]| match table.get(key) {
        Some(value) if !geometries.contains(&geometry) => Err(value.fault("does not apply in this `ocean.geometry`")),
        value => value.map_or(Ok(0.0), |value| value.number()),
    };
    let mut survey = Survey {
        geometry,
        source: [
            coordinate(&source, "x", &[Geometry::Line, Geometry::Full])?,
            coordinate(&source, "y", &[Geometry::Full])?,
        ],
        source_depths: Vec::new(),
        ranges: match (&overrides.ranges, receivers.optional("ranges", positions)?) {
            (Some(ranges), _) => ranges.clone(),
            (None, Some(ranges)) => ranges,
            (None, None) => return Err(receivers.fault("`receivers.ranges` is missing; give it, or --ranges")),
        },
        signed_ranges: None,
        source_places: Vec::new(),
        bearings: Vec::new(),
        ys: match receivers.get("y").filter(|_| geometry == Geometry::Full) {
            Some(ys) => positions(&ys)?,
            None => vec![coordinate(&receivers, "y", &[Geometry::Full])?],
        },
        depths: Vec::new(),
    };

    let mut setting = Setting::read(root, files, &survey, read_choices(root, table, geometry)?.extent, overrides)?;
    let volume = if table.optional("thorp", Value::flag)? == Some(true) { loss::thorp(omega) } else { 0.0 };
    let floor = root.table("seabed", &[&["depth", "x", "y", "layer"], seabed::MAP_KEYS].concat())?;
    let seabed = seabed::read(&floor, &mut setting)?;
    let ([ranges, ys], water) = water::read(root, Loss { volume, ..loss }, seabed.span()[1], &mut setting)?;
    let (mut warnings, provenance) = setting.finish();
    let layers = floor.tables("layer", &["thickness", "speed", "density", "loss"], limits::REGIONS)?;
    let surface = root.table("surface", &["kind", "speed", "density", "loss", "depth"])?;
    let bottom = root.table("bottom", &["kind", "speed", "density", "loss", "section"])?;
    let mut environment = Environment {
        omega,
        top: 0.0,
        surface: None,
        above: read_end(&surface, loss)?.unwrap_or(End::PressureRelease),
        ranges,
        ys,
        water,
        seabed,
        layers: layers.iter().map(|table| read_layer(table, loss)).collect::<Result<_>>()?,
        below: read_end(&bottom, loss)?
            .ok_or_else(|| root.fault("`bottom` is missing: give the half-space's speed and density, or a kind"))?,
        sections: read_sections(&bottom, loss)?,
    };
    if let Some(depth) = surface.get("depth") {
        environment.set_surface(seabed::read_surface(&depth, files, survey.reach(), &mut warnings)?);
    }
    environment.check_seabed().map_err(|cause| floor.fault(cause))?;
    let depths = source.need("depth")?;
    survey.source_depths = read_depths(&depths, |depth| environment.check_source(depth))?;
    limits::check_count(survey.source_depths.len() as f64, limits::SOURCES, "sources")
        .map_err(|cause| depths.fault(cause))?;
    survey.depths = read_depths(&receivers.need("depths")?, |depth| environment.check_receiver(depth))?;
    Ok(Ocean { title: String::new(), omega, environment, survey, choices: Choices::default(), warnings, provenance })
}

fn read_source<'a>(root: &Table<'a>) -> Result<Table<'a>> {
    let sources = root.tables("source", &["depth", "x", "y"], 1)?;
    sources.into_iter().next().ok_or_else(|| root.fault("`source` is missing: add a [source] table with a depth"))
}

/// A number, a list, or `{ first, last, count }`.
fn positions(value: &Value) -> Result<Vec<f64>> {
    if value.is_table() {
        let table = value.table(&["first", "last", "count"])?;
        let count = table.need("count")?.count(1..=limits::POSITIONS)?;
        return Ok(spaced(table.need("first")?.number()?, table.need("last")?.number()?, count));
    }
    let positions = value.items(limits::POSITIONS)?.iter().map(Value::number).collect::<Result<Vec<_>>>()?;
    if positions.is_empty() { Err(value.fault("is empty")) } else { Ok(positions) }
}

fn read_depths(value: &Value, check: impl Fn(f64) -> Result<(), String>) -> Result<Vec<f64>> {
    let depths = positions(value)?;
    depths.iter().try_for_each(|&depth| check(depth)).map_err(|cause| super::fault(value.line(), cause))?;
    Ok(depths)
}

/// `[low, high]`
fn interval(value: &Value) -> Result<[f64; 2]> {
    match value.list(2, Value::number)?[..] {
        [low, high] if low < high => Ok([low, high]),
        _ => Err(value.fault("must be [low, high], in increasing order")),
    }
}

/// The fluid of these values. One that is absent is that of lossless water.
fn read_fluid(table: &Table, speed: f64, [density, loss_value]: [Option<Value>; 2], loss: Loss) -> Result<Fluid> {
    let grams = density.as_ref().map_or(Ok(1.0), Value::positive)?;
    if let Some(density) = density.filter(|_| grams > 100.0) {
        return Err(density.fault(format!("is {grams}: give it in g/cm³, in which water is 1")));
    }
    let value = loss_value.as_ref().map_or(Ok(0.0), Value::not_negative)?;
    check_speed(speed).and_then(|()| loss.fluid(speed, grams, value)).map_err(|cause| table.fault(cause))
}

fn read_half_space(table: &Table, loss: Loss) -> Result<Fluid> {
    let rest = [Some(table.need("density")?), table.get("loss")];
    read_fluid(table, table.need("speed")?.number()?, rest, loss)
}

/// The ranges from which on the bottom is another fluid.
fn read_sections(bottom: &Table, loss: Loss) -> Result<Vec<(f64, Fluid)>> {
    let mut sections: Vec<(f64, Fluid)> = Vec::new();
    for table in bottom.tables("section", &["range", "speed", "density", "loss"], limits::POSITIONS)? {
        let (value, before) = (table.need("range")?, sections.last().map_or(f64::NEG_INFINITY, |last| last.0));
        if value.number()? <= before {
            return Err(value.fault(format!("must be greater than that of the section before, which is {before} m")));
        }
        sections.push((value.number()?, read_half_space(&table, loss)?));
    }
    Ok(sections)
}

fn read_end(table: &Table, loss: Loss) -> Result<Option<End>> {
    let has_only_depth =
        table.get("depth").is_some() && ["kind", "speed", "density", "loss"].iter().all(|key| table.get(key).is_none());
    if !table.exists() || has_only_depth {
        return Ok(None);
    }
    let kinds = [("pressure-release", Some(End::PressureRelease)), ("rigid", Some(End::Rigid)), ("half-space", None)];
    let Some(end) = table.optional("kind", |value| value.word(&kinds))?.flatten() else {
        return Ok(Some(End::HalfSpace(read_half_space(table, loss)?)));
    };
    match ["speed", "density", "loss", "section"].iter().find_map(|key| table.get(key)) {
        Some(value) => Err(value.fault("applies only to a half-space")),
        None => Ok(Some(end)),
    }
}

/// Each of a layer's values is a number, or `[top, bottom]`.
fn read_layer(table: &Table, loss: Loss) -> Result<Layer> {
    let thickness = table.need("thickness")?.positive()?;
    let row = |side: usize| {
        let speed = side_of(&table.need("speed")?, side)?.number()?;
        let loss_value = table.optional("loss", |value| side_of(value, side))?;
        let rest = [Some(side_of(&table.need("density")?, side)?), loss_value];
        Ok((side as f64 * thickness, read_fluid(table, speed, rest, loss)?))
    };
    let rows: [Result<_>; 2] = [0, 1].map(row);
    let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(Layer::new(thickness, Profile::new(rows, Interpolation::Linear, Rules::Own)))
}

fn side_of<'a>(value: &Value<'a>, side: usize) -> Result<Value<'a>> {
    if value.is_list() { Ok(value.list(2, |item| Ok(item.clone()))?.swap_remove(side)) } else { Ok(value.clone()) }
}

fn read_choices(root: &Table, ocean: &Table, geometry: Geometry) -> Result<Choices> {
    let keys = [
        "order",
        "points_per_wavelength",
        "block_wavelengths",
        "sponge",
        "half_space",
        "x",
        "y",
        "max_work",
        "straight",
    ];
    let grid = root.table("grid", &keys)?;
    if let Some(y) = grid.get("y").filter(|_| geometry != Geometry::Full) {
        return Err(y.fault("applies only to geometry = \"3d\""));
    }
    let defaults = Choices::default();
    Ok(Choices {
        accuracy: ocean.optional("accuracy", Value::positive)?.unwrap_or(defaults.accuracy),
        order: grid.optional("order", Value::order)?.unwrap_or(defaults.order),
        points_per_wavelength: grid.optional("points_per_wavelength", Value::positive)?,
        block_wavelengths: grid.optional("block_wavelengths", Value::positive)?,
        sponge: grid.optional("sponge", Value::positive)?,
        half_space: grid.optional("half_space", Value::positive)?,
        extent: [grid.optional("x", interval)?, grid.optional("y", interval)?],
        max_work: grid.optional("max_work", Value::positive)?,
        straight: grid.optional("straight", Value::flag)?.unwrap_or(defaults.straight),
        ..defaults
    })
}
