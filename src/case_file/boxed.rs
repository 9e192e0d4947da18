//! The keys of a box.

use num_complex::Complex64;

use super::frequency::read_frequency;
use super::keys::{Table, Value};
use crate::builder::boxed::{BoxBuilder, BoxResolution, PROPERTIES, RegionTable, SIDES, Side, Source, SourceForm};
use crate::domain::Face;
use crate::error::Result;
use crate::support::limits;

const KEYS: &[&str] = &[
    "format",
    "title",
    "omega",
    "frequency",
    "domain",
    "medium",
    "boundary",
    "sponge",
    "source",
    "receivers",
    "solver",
];
const CONDITIONS: &[(&str, Face)] =
    &[("outflow", Face::Outflow), ("neumann", Face::Neumann), ("dirichlet", Face::Dirichlet)];
const KINDS: &[(&str, SourceForm)] =
    &[("gaussian", SourceForm::Gaussian), ("point", SourceForm::Point), ("external", SourceForm::External)];
/// No real list of sizes, faces or sponges is longer.
const FEW: usize = 100;

pub(super) fn read(root: &Table) -> Result<BoxBuilder> {
    root.only(KEYS)?;
    let frequency = read_frequency(root)?;
    let domain = root.table("domain", &["size", "blocks", "points", "points_per_wavelength", "order", "penalty"])?;
    let size = domain.need("size")?.items(FEW)?.iter().map(Value::number).collect::<Result<Vec<_>>>()?;
    let dimension = size.len();
    let sides = if size.len() == 2 { &SIDES[..4] } else { SIDES };
    let defaults = BoxBuilder::at(frequency, size);
    let resolution = domain.either("points", "points_per_wavelength")?.map(|(is_count, value)| match is_count {
        true => by_axis(&value, dimension, Value::whole).map(BoxResolution::Points),
        false => by_axis(&value, dimension, Value::number).map(BoxResolution::PerWavelength),
    });
    let medium = root.table("medium", &["speed", "density", "loss", "region"])?;
    let [speed, density, loss] = PROPERTIES.map(|key| medium.optional(key, Value::data));
    let regions = medium.tables("region", &["min", "max", "speed", "density", "loss"], usize::MAX)?;
    let boundary = root.table("boundary", &Vec::from_iter(sides.iter().map(|side| side.0).chain(["default"])))?;
    let condition = |key| boundary.optional(key, |value| value.word(CONDITIONS));
    let face = |&(key, side): &(&'static str, Side)| condition(key).map(|it| Some((side, it?))).transpose();
    let sponge = |table: &Table| {
        Ok((
            read_sides(&table.need("faces")?, sides)?,
            table.need("strength")?.number()?,
            table.need("width")?.number()?,
        ))
    };
    let sources = root.tables("source", &["kind", "position", "amplitude", "width", "faces"], usize::MAX)?;
    Ok(BoxBuilder {
        blocks: domain.optional("blocks", |value| by_axis(value, dimension, Value::whole))?,
        resolution: resolution.transpose()?,
        order: domain.optional("order", Value::whole)?.unwrap_or(defaults.order),
        penalty: domain.optional("penalty", Value::number)?,
        medium: [speed?, density?, loss?],
        regions: regions.iter().map(read_region).collect::<Result<_>>()?,
        default_face: condition("default")?.unwrap_or(defaults.default_face),
        faces: sides.iter().filter_map(face).collect::<Result<_>>()?,
        sponges: root
            .tables("sponge", &["faces", "strength", "width"], FEW)?
            .iter()
            .map(sponge)
            .collect::<Result<_>>()?,
        sources: sources.iter().map(|table| read_source(table, sides)).collect::<Result<_>>()?,
        receivers: read_receivers(&root.table("receivers", &["points"])?)?,
        ..defaults
    })
}

/// One value for all axes, or a list with one for each.
fn by_axis<'a, T: Clone>(
    value: &Value<'a>,
    dimension: usize,
    read: impl Fn(&Value<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    if value.is_list() { value.list(read) } else { Ok(vec![read(value)?; dimension]) }
}

fn read_sides(value: &Value, sides: &[(&str, Side)]) -> Result<Vec<Side>> {
    value.items(FEW)?.iter().map(|item| item.word(sides)).collect()
}

fn read_region(table: &Table) -> Result<RegionTable> {
    let [min, max] = ["min", "max"].map(|key| table.need(key)?.list(Value::number));
    let [speed, density, loss] = PROPERTIES.map(|key| table.optional(key, Value::number));
    Ok(RegionTable { min: min?, max: max?, values: [speed?, density?, loss?] })
}

fn read_source(table: &Table, sides: &[(&str, Side)]) -> Result<Source> {
    let amplitude = |value: &Value| match value.is_list() {
        true => value.pair().map(|[re, im]| Complex64::new(re, im)),
        false => value.number().map(Complex64::from),
    };
    Ok(Source {
        kind: table.optional("kind", |value| value.word(KINDS))?.unwrap_or(SourceForm::Gaussian),
        position: table.need("position")?.list(Value::number)?,
        amplitude: table.optional("amplitude", amplitude)?.unwrap_or(Complex64::ONE),
        width: table.optional("width", Value::number)?,
        faces: table.optional("faces", |value| read_sides(value, sides))?,
    })
}

fn read_receivers(table: &Table) -> Result<Vec<Vec<f64>>> {
    let point = |value: &Value| match value.is_list() {
        true => value.list(Value::number),
        false => Err(value.fault("must be a list of points, such as [[0.5, 0.25]]")),
    };
    if table.exists() {
        table.need("points")?.items(limits::RECEIVERS)?.iter().map(point).collect()
    } else {
        Ok(Vec::new())
    }
}
