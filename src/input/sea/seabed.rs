//! The seabed's depth: level, along a range, or on a grid in x and y. And the surface's, along a range.

use std::path::Path;

use super::interval;
use super::site::Setting;
use crate::input::csv::{Role, Sheet};
use crate::input::files::{Files, has_extension, parse_text};
use crate::input::keys::{Table, Value};
use crate::input::npy::Array;
use crate::input::section::{Pairs, check_seabed_depths};
use crate::input::survey::bathymetry::{self, Gaps, Keys};
use crate::input::survey::coordinates::Coordinates;
use crate::input::survey::grid::{Kind, Stated};
use crate::input::{esri, fault, limits, spaced, toolbox};
use crate::ocean::Geometry;
use crate::sampled::Lattice;
use crate::{Error, Result};

/// The keys that apply to a grid on a map.
pub(super) const MAP_KEYS: &[&str] = &["coordinates", "positive", "unit", "gaps", "variable"];

pub(super) fn read(table: &Table, setting: &mut Setting) -> Result<Lattice> {
    let (depth, survey) = (table.need("depth")?, setting.survey);
    let path = if depth.is_text() { Some(setting.files.named(depth.text()?)) } else { None };
    if let Some(path) = &path
        && let Some(kind) = map_kind(path, table, setting)?
    {
        return read_map(path, kind, table, setting);
    }
    if let Some(value) = MAP_KEYS[1..].iter().find_map(|key| table.get(key)) {
        return Err(value.fault("applies only to a grid on a map, which is cut at a [site]"));
    }
    let (reach, warnings) = (survey.reach(), &mut setting.remarks.warnings);
    let seabed = match &path {
        Some(path) => read_file(path, table, reach, warnings)?,
        None if depth.is_list() => Pairs::read(&depth, "[range, depth]")?.into_seabed(reach, warnings)?,
        None => Pairs { first: vec![0.0], second: vec![depth.number()?], lines: vec![depth.line()] }
            .into_seabed(reach, warnings)?,
    };
    if let Some(side) = table.get("x").or(table.get("y")).filter(|_| path.is_none()) {
        return Err(side.fault("applies only to a matrix of depths in a file"));
    }
    if seabed.knots[1].len() > 1 && survey.geometry != Geometry::Full {
        return Err(depth.fault("varies with x and y, which needs geometry = \"3d\" in [ocean]"));
    }
    Ok(seabed)
}

/// The kind of a file that is to be cut at the site. Without a site, a text in metres has the case's own x and y.
fn map_kind(path: &Path, table: &Table, setting: &Setting) -> Result<Option<Kind>> {
    let coordinates = table.optional("coordinates", Value::text)?;
    let is_local = coordinates.is_some_and(|name| name.eq_ignore_ascii_case("local"));
    let is_placed = table.get("x").or(table.get("y")).is_some() || has_extension(path, "bty");
    Ok(Kind::of(path)?.filter(|kind| match kind {
        Kind::NetCdf | Kind::GeoTiff => true,
        _ if is_local || is_placed => false,
        Kind::Esri(is_geographic) | Kind::Soundings(is_geographic) => {
            *is_geographic || coordinates.is_some() || setting.latitude().is_some()
        }
    }))
}

fn read_map(path: &Path, kind: Kind, table: &Table, setting: &mut Setting) -> Result<Lattice> {
    if let Some(side) = table.get("x").or(table.get("y")) {
        return Err(side.fault("applies only to a matrix of depths, and this file has coordinates of its own"));
    }
    let named = |value: &Value| {
        Coordinates::named(value.text()?).map_err(|cause| value.fault(format!("cannot be used: {cause}")))
    };
    let stated = Stated {
        coordinates: table.optional("coordinates", named)?.map(Ok),
        is_depth: table.optional("positive", |value| value.word(&[("down", true), ("up", false)]))?,
        unit: table.optional("unit", Value::text)?.map(String::from),
    };
    let gaps =
        table.optional("gaps", |value| value.word(&[("land", Gaps::Land), ("interpolate", Gaps::Interpolate)]))?;
    let keys = Keys { stated, variable: table.optional("variable", Value::text)?, gaps };
    let footprint = setting.footprint(&table.need("depth")?)?;
    let cut = bathymetry::cut(path, kind, &keys, &footprint, &mut setting.remarks);
    let (seabed, mut grid) = cut.map_err(|error| error.in_file(path))?;
    if setting.wants_chart {
        let chart = grid.chart(&footprint);
        let failure = chart.as_ref().err().map(|error| format!("the picture has no map of the site: {error}"));
        setting.remarks.warnings.extend(failure);
        setting.chart = chart.ok();
    }
    Ok(seabed)
}

/// The depths of the sea surface: pairs, or a CSV or `.ati` file of them.
pub(super) fn read_surface(depth: &Value, files: &Files, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
    if !depth.is_text() {
        return Pairs::read(depth, "[range, depth]")?.into_surface(reach);
    }
    let path = files.named(depth.text()?);
    parse_text(&path, limits::TABLE_BYTES, |text| {
        if has_extension(&path, "ati") {
            return toolbox::read_bty(text, warnings)?.into_surface(reach);
        }
        let sheet = Sheet::parse(text)?;
        let [first, second] = sheet.columns([Role::Range, Role::Depth], warnings)?;
        Pairs { first, second, lines: sheet.lines() }.into_surface(reach)
    })
}

/// The file is read once, and its kind told from its text, its name and the keys beside it.
fn read_file(path: &Path, table: &Table, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
    let sides = || -> Result<_> { Ok([interval(&table.need("x")?)?, interval(&table.need("y")?)?]) };
    if has_extension(path, "npy") {
        let sides = sides()?;
        return Array::read(path, 2).and_then(|it| from_matrix(it, sides, reach)).map_err(|error| error.in_file(path));
    }
    // A fault in the keys lies in the case, and not in this file.
    let text = parse_text(path, limits::TABLE_BYTES, |text| Ok(text.to_owned()))?;
    let seabed = if esri::is_grid(&text) {
        let sides = [table.optional("x", interval)?, table.optional("y", interval)?];
        esri::read(&text, sides).and_then(|grid| {
            check_seabed_depths(&grid.values).map_err(|(_, cause)| Error::input(cause))?;
            checked(grid, reach)
        })
    } else if table.get("x").is_some() || table.get("y").is_some() {
        let sides = sides()?;
        parse_matrix(&text).and_then(|array| from_matrix(array, sides, reach))
    } else if has_extension(path, "bty") {
        toolbox::read_any_bty(&text, reach, warnings)
    } else {
        parse_csv(&text, reach, warnings)
    };
    seabed.map_err(|error| error.in_file(path))
}

fn parse_matrix(text: &str) -> Result<Array> {
    let sheet = Sheet::parse(text)?;
    if sheet.has(Role::Depth, 0) {
        return Err(Error::input("the file has its own x and y; leave out `seabed.x` and `seabed.y`"));
    }
    Ok(Array { shape: vec![sheet.lines().len(), sheet.width()], values: sheet.matrix()? })
}

/// Depths with a row for each x and a column for each y, evenly spaced between the `sides`.
fn from_matrix(array: Array, sides: [[f64; 2]; 2], reach: f64) -> Result<Lattice> {
    if let Err((at, cause)) = check_seabed_depths(&array.values) {
        array.check(|depth| depth != array.values[at], &cause)?;
    }
    let [x, y] = [0, 1].map(|axis| spaced(sides[axis][0], sides[axis][1], array.shape[axis]));
    checked(Lattice { knots: [x, y, vec![0.0]], values: array.values }, reach)
}

fn parse_csv(text: &str, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
    let sheet = Sheet::parse(text)?;
    let lines = sheet.lines();
    if sheet.has(Role::Y, 3) {
        return checked(gridded(sheet.columns([Role::Range, Role::Y, Role::Depth], warnings)?, &lines)?, reach);
    }
    if sheet.width() > 4 && !sheet.has(Role::Depth, 0) {
        return Err(fault(lines[0], "a matrix of depths needs `seabed.x` and `seabed.y`, each as [first, last]"));
    }
    let [first, second] = sheet.columns([Role::Range, Role::Depth], warnings)?;
    Pairs { first, second, lines }.into_seabed(reach, warnings)
}

/// The lattice of rows of x, y and depth, which may come in any order.
fn gridded([xs, ys, depths]: [Vec<f64>; 3], lines: &[usize]) -> Result<Lattice> {
    check_seabed_depths(&depths).map_err(|(row, cause)| fault(lines[row], cause))?;
    // Adding zero makes −0 and 0 one knot.
    let place = |row: usize| [xs[row] + 0.0, ys[row] + 0.0];
    let mut order: Vec<usize> = (0..lines.len()).collect();
    order.sort_by(|&a, &b| place(a)[0].total_cmp(&place(b)[0]).then(place(a)[1].total_cmp(&place(b)[1])));
    if let Some(pair) = order.windows(2).find(|pair| place(pair[0]) == place(pair[1])) {
        let ([x, y], first) = (place(pair[0]), lines[pair[0]]);
        return Err(fault(lines[pair[1]], format!("the point x = {x}, y = {y} is already on line {first}")));
    }
    let [x, y] = [&xs, &ys].map(|values| {
        let mut knots = values.clone();
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        knots
    });
    let expected = x.iter().flat_map(|&x| y.iter().map(move |&y| [x, y]));
    let found = order.iter().map(|&row| Some(place(row))).chain([None]);
    if let Some(([at_x, at_y], _)) = expected.zip(found).find(|(expected, found)| Some(*expected) != *found) {
        return Err(Error::input(format!(
            "the grid has a gap at x = {at_x}, y = {at_y}: its {} values of x and {} of y need a row for every pair, in \
             columns x, y, depth",
            x.len(),
            y.len()
        )));
    }
    Ok(Lattice { knots: [x, y, vec![0.0]], values: order.iter().map(|&row| depths[row]).collect() })
}

/// Refuses a grid that is a speck beside the receivers' `reach`, and far higher than it is wide.
fn checked(seabed: Lattice, reach: f64) -> Result<Lattice> {
    let [low, high] = seabed.span();
    let width = seabed.knots.iter().map(|knots| knots[knots.len() - 1] - knots[0]).fold(0.0, f64::max);
    if width < reach / 50.0 && high - low > 2.0 * width {
        let cause = "are x and y in kilometres or degrees where metres are expected? Degrees need a [site] table";
        return Err(Error::input(format!("the grid is {width} m wide and the receivers reach {reach} m: {cause}")));
    }
    Ok(seabed)
}
