//! The keys of an ocean.

use super::frequency::read_frequency;
use super::keys::{Table, Value};
use super::materials::{MEDIUM_KEYS, read_medium};
use crate::builder::Data;
use crate::builder::Frequency;
use crate::builder::ocean::{Boundary, Fluid, LevelsTable, OceanBuilder, SeabedTable, SiteTable, WaterTable};
use crate::builder::rules;
use crate::error::Result;
use crate::math::sampled::spaced;
use crate::ocean::loss::Unit;
use crate::ocean::{Choices, Geometry, Interpolation};
use crate::read::survey::bathymetry::Gaps;
use crate::results::map::Depth;
use crate::support::limits;

/// The keys of any ocean, and those that a case leaves to the `.env` file that it names.
const KEYS: &[&str] = &["format", "title", "frequency", "ocean", "receivers", "levels", "grid", "solver"];
const OWN_KEYS: &[&str] = &["omega", "site", "surface", "ice", "water", "seabed", "bottom", "source"];
const GEOMETRIES: &[(&str, Geometry)] =
    &[("cylindrical", Geometry::Cylindrical), ("line", Geometry::Line), ("3d", Geometry::Full)];
const UNITS: &[(&str, Unit)] = &[
    ("dB/wavelength", Unit::DbPerWavelength),
    ("dB/m", Unit::DbPerMetre),
    ("dB/m/kHz", Unit::DbPerMetreKilohertz),
    ("Np/m", Unit::NepersPerMetre),
    ("Q", Unit::Quality),
];
const INTERPOLATIONS: &[(&str, Interpolation)] = &[
    ("linear", Interpolation::Linear),
    ("n2-linear", Interpolation::N2Linear),
    ("pchip", Interpolation::Pchip),
    ("spline", Interpolation::Spline),
];
const PROFILE_ROWS: &str = "[depth, speed]";
const SPECTRUM_ROWS: &str = "[frequency, dB]";
const DEPTH_ROWS: &str = "[range, depth]";

pub(super) fn read(root: &Table) -> Result<OceanBuilder> {
    root.only(&[KEYS, OWN_KEYS].concat())?;
    let table = root.table("ocean", &["env", "geometry", "accuracy", "loss_unit", "thorp", "shear"])?;
    let ocean = if table.get("env").is_some() { read_with_env(root)? } else { read_own(root, &table)? };
    let receivers = root.table("receivers", &["ranges", "depths", "y"][..if ocean.env.is_some() { 2 } else { 3 }])?;
    Ok(OceanBuilder {
        geometry: table.optional("geometry", |value| value.word(GEOMETRIES))?,
        choices: read_choices(root, &table)?,
        ranges: receivers.optional("ranges", positions)?,
        depths: receivers.optional("depths", positions)?,
        ys: receivers.optional("y", positions)?,
        levels: root.optional("levels", read_levels)?,
        drops_shear: table.optional("shear", Value::flag)? == Some(false),
        ..ocean
    })
}

fn read_with_env(root: &Table) -> Result<OceanBuilder> {
    let env = Some(root.table("ocean", &["env", "geometry", "accuracy", "shear"])?.need("env")?.text()?.into());
    if let Some(value) = OWN_KEYS.iter().find_map(|key| root.get(key)) {
        return Err(value.fault("cannot be given with `ocean.env`, which describes the ocean and the source"));
    }
    Ok(OceanBuilder { env, ..OceanBuilder::at(root.optional("frequency", Value::number)?.map(Frequency::Cycles)) })
}

fn read_own(root: &Table, table: &Table) -> Result<OceanBuilder> {
    let is_left_out = root.get("levels").is_some() && root.either("frequency", "omega")?.is_none();
    let defaults = OceanBuilder::at((!is_left_out).then(|| read_frequency(root)).transpose()?);
    let source = root.tables("source", &["depth", "x", "y"], 1)?.into_iter().next();
    let source = source.ok_or_else(|| root.fault("`source` is missing: add a [source] table with a depth"))?;
    let all_shear = table.optional("shear", Value::flag)? == Some(true);
    let surface = root.table("surface", &[&["kind", "depth"], MEDIUM_KEYS].concat())?;
    let bottom = root.table("bottom", &[&["kind", "section"], MEDIUM_KEYS].concat())?;
    let sections = bottom.tables("section", &[&["range"], MEDIUM_KEYS].concat(), limits::POSITIONS)?;
    let section = |table: &Table| Ok((table.need("range")?.number()?, read_medium(table, all_shear, Value::number)?));
    let ice = |value: &Value| {
        read_layer(&value.table(&["thickness", "speed", "density", "loss", "shear_speed", "shear_loss"])?, false)
    };
    let source_height = source.optional("depth", height)?.flatten();
    Ok(OceanBuilder {
        loss_unit: table.optional("loss_unit", |value| value.word(UNITS))?.unwrap_or(defaults.loss_unit),
        thorp: table.optional("thorp", Value::flag)?.unwrap_or(defaults.thorp),
        site: root.optional("site", read_site)?,
        surface: read_boundary(&surface, all_shear)?.unwrap_or(defaults.surface),
        surface_depth: surface.optional("depth", |value| value.data_or_pairs(DEPTH_ROWS))?,
        ice: root.optional("ice", ice)?,
        water: read_water(root)?,
        seabed: read_seabed(root, all_shear)?,
        bottom: read_boundary(&bottom, all_shear)?,
        sections: sections.iter().map(section).collect::<Result<_>>()?,
        source_depths: source_height.map_or_else(|| source.optional("depth", positions), |_| Ok(None))?,
        source_height,
        source_place: [source.optional("x", Value::number)?, source.optional("y", Value::number)?],
        ..defaults
    })
}

/// A number, a list, or `{ first, last, count }`.
fn positions(value: &Value) -> Result<Vec<f64>> {
    if !value.is_table() {
        return value.items(limits::POSITIONS)?.iter().map(Value::number).collect();
    }
    let table = value.table(&["first", "last", "count"])?;
    let [first, last] =
        ["first", "last"].map(|key| table.need(key).and_then(|it| it.check(rules::finite(it.number()?))));
    let count = table.need("count")?;
    Ok(spaced(first?, last?, count.check(rules::within(count.whole()?, 1..=limits::POSITIONS))?))
}

/// The number in `{ above_seabed = … }`, if a depth is given so.
fn height(value: &Value) -> Result<Option<f64>> {
    let is_height =
        value.is_table() && value.table(&["first", "last", "count", "above_seabed"])?.get("above_seabed").is_some();
    is_height.then(|| value.table(&["above_seabed"])?.need("above_seabed")?.number()).transpose()
}

fn read_depth(value: &Value) -> Result<Depth> {
    if value.is_table() {
        value.table(&["above_seabed"])?.need("above_seabed")?.number().map(Depth::AboveSeabed)
    } else if value.text().is_ok() {
        value.word(&[("max", Depth::Max)])
    } else {
        value.number().map(Depth::At)
    }
}

fn read_levels(value: &Value) -> Result<LevelsTable> {
    let keys = ["bands", "tones", "weighting", "depth", "thresholds", "duration", "average", "frequencies_per_band"];
    let table = value.table(&keys)?;
    let missing = || table.fault("`levels.bands` or `levels.tones` is missing");
    let (are_bands, spectrum) = table.either("bands", "tones")?.ok_or_else(missing)?;
    let numbers = |value: &Value| value.items(limits::REGIONS)?.iter().map(Value::number).collect();
    Ok(LevelsTable {
        spectrum: spectrum.data_or_pairs(SPECTRUM_ROWS)?,
        are_bands,
        weighting: table.optional("weighting", |value| value.data_or_pairs(SPECTRUM_ROWS))?,
        depth: table.optional("depth", read_depth)?.unwrap_or(Depth::Max),
        thresholds: table.optional("thresholds", numbers)?.unwrap_or_default(),
        duration: table.optional("duration", Value::number)?,
        averages_range: table.optional("average", |value| value.word(&[("range", true), ("frequency", false)]))?,
        frequencies_per_band: table.optional("frequencies_per_band", Value::whole)?,
    })
}

fn read_site(value: &Value) -> Result<SiteTable> {
    let table = value.table(&["latitude", "longitude", "bearing"])?;
    let (latitude, longitude) = (table.need("latitude")?.number()?, table.need("longitude")?.number()?);
    Ok(SiteTable { latitude, longitude, bearing: table.optional("bearing", Value::number)? })
}

fn read_water(root: &Table) -> Result<WaterTable> {
    let keys = ["speed", "profile", "interpolation", "density", "loss", "salinity", "time", "cast", "variable"];
    let table = root.table("water", &keys)?;
    let names =
        |value: &Value| value.items(limits::REGIONS)?.iter().map(|name| name.text().map(String::from)).collect();
    let profile =
        |table: &Table| Ok((table.need("range")?.number()?, table.need("speed")?.data_or_pairs(PROFILE_ROWS)?));
    let profiles =
        |_: &Value| table.tables("profile", &["range", "speed"], limits::POSITIONS)?.iter().map(profile).collect();
    Ok(WaterTable {
        speed: table.optional("speed", |value| value.data_or_pairs(PROFILE_ROWS))?,
        profiles: table.optional("profile", profiles)?,
        interpolation: table.optional("interpolation", |value| value.word(INTERPOLATIONS))?,
        density: table.optional("density", Value::number)?,
        loss: table.optional("loss", Value::number)?,
        salinity: table.optional("salinity", Value::data)?,
        time: table.optional("time", Value::whole)?,
        cast: table.optional("cast", Value::whole)?,
        variables: table.optional("variable", names)?.unwrap_or_default(),
    })
}

fn read_seabed(root: &Table, all_shear: bool) -> Result<SeabedTable> {
    let keys = ["depth", "x", "y", "layer", "coordinates", "positive", "unit", "gaps", "variable"];
    let table = root.table("seabed", &keys)?;
    let text = |key| Ok(table.optional(key, Value::text)?.map(String::from)) as Result<_>;
    let layers = table.tables("layer", &[&["thickness"], MEDIUM_KEYS].concat(), usize::MAX)?;
    Ok(SeabedTable {
        depth: table.optional("depth", |value| value.data_or_pairs(DEPTH_ROWS))?,
        sides: [table.optional("x", Value::pair)?, table.optional("y", Value::pair)?],
        layers: layers.iter().map(|layer| read_layer(layer, all_shear)).collect::<Result<_>>()?,
        coordinates: text("coordinates")?,
        is_depth: table.optional("positive", |value| value.word(&[("down", true), ("up", false)]))?,
        unit: text("unit")?,
        gaps: table
            .optional("gaps", |value| value.word(&[("land", Gaps::Land), ("interpolate", Gaps::Interpolate)]))?,
        variable: text("variable")?,
    })
}

/// Each of a layer's values is a number, or `[top, bottom]`.
fn read_layer(table: &Table, all_shear: bool) -> Result<(Data, [Fluid; 2])> {
    let at =
        |side: usize| read_medium(table, all_shear, |it| if it.is_list() { Ok(it.pair()?[side]) } else { it.number() });
    let thickness = table.need("thickness")?.data_or_pairs("[range, thickness]")?;
    Ok((thickness, [at(0)?, at(1)?]))
}

fn read_boundary(table: &Table, all_shear: bool) -> Result<Option<Boundary>> {
    let has_only_depth = table.get("depth").is_some() && table.entries().count() == 1;
    if !table.exists() || has_only_depth {
        return Ok(None);
    }
    let kinds =
        [("pressure-release", Some(Boundary::PressureRelease)), ("rigid", Some(Boundary::Rigid)), ("half-space", None)];
    let Some(kind) = table.optional("kind", |value| value.word(&kinds))?.flatten() else {
        return Ok(Some(read_medium(table, all_shear, Value::number)?.into()));
    };
    match MEDIUM_KEYS.iter().find_map(|key| table.get(key)) {
        Some(value) => Err(value.fault("applies only to a half-space")),
        None => Ok(Some(kind)),
    }
}

fn read_choices(root: &Table, ocean: &Table) -> Result<Choices> {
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
    let defaults = Choices::default();
    Ok(Choices {
        accuracy: ocean.optional("accuracy", Value::number)?.unwrap_or(defaults.accuracy),
        order: grid.optional("order", Value::whole)?,
        points_per_wavelength: grid.optional("points_per_wavelength", Value::number)?,
        block_wavelengths: grid.optional("block_wavelengths", Value::number)?,
        sponge: grid.optional("sponge", Value::number)?,
        half_space: grid.optional("half_space", Value::number)?,
        extent: [grid.optional("x", Value::pair)?, grid.optional("y", Value::pair)?],
        max_work: grid.optional("max_work", Value::number)?,
        straight: grid.optional("straight", Value::flag)?.unwrap_or(defaults.straight),
        ..defaults
    })
}
