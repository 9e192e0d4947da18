//! The `[water]` table: one sound-speed profile, one for each of several ranges, or an ocean model.

use std::path::Path;

use super::read_fluid;
use super::site::Setting;
use crate::input::csv::{Role, Sheet};
use crate::input::files::parse_text;
use crate::input::keys::{Table, Value};
use crate::input::section::Pairs;
use crate::input::survey::{Format, cast, model};
use crate::input::{fault, limits};
use crate::ocean::loss::Loss;
use crate::ocean::{Interpolation, Profile, Rules};
use crate::{Error, Result};

const INTERPOLATIONS: &[(&str, Interpolation)] = &[
    ("linear", Interpolation::Linear),
    ("n2-linear", Interpolation::N2Linear),
    ("pchip", Interpolation::Pchip),
    ("spline", Interpolation::Spline),
];

/// Increasing ranges, increasing values of y if the water varies with it, and the profile at each pair of them.
pub(super) fn read(
    root: &Table,
    loss: Loss,
    deepest: f64,
    setting: &mut Setting,
) -> Result<([Vec<f64>; 2], Vec<Profile>)> {
    let table = root.table("water", &["speed", "profile", "interpolation", "density", "loss", "salinity", "time"])?;
    let interpolation =
        table.optional("interpolation", |value| value.word(INTERPOLATIONS))?.unwrap_or(Interpolation::Linear);
    let profile = |rows: &mut dyn Iterator<Item = [f64; 2]>| {
        let row = |[depth, speed]: [f64; 2]| {
            Ok((depth, read_fluid(&table, speed, [table.get("density"), table.get("loss")], loss)?))
        };
        Ok(Profile::new(rows.map(row).collect::<Result<Vec<_>>>()?, interpolation, Rules::Own))
    };
    let (is_single, speed) = table.one_of("speed", "profile")?;
    if let Some(path) =
        (is_single && speed.is_text()).then(|| speed.text()).transpose()?.map(|it| setting.files.named(it))
        && Format::of(&path)? == Format::NetCdf
    {
        let model::Profiles { knots: [xs, mut ys], rows } = read_model(&path, &table, deepest, setting)?;
        if ys.len() == 1 {
            ys.clear();
        }
        return Ok(([xs, ys], rows.into_iter().map(|rows| profile(&mut rows.into_iter())).collect::<Result<_>>()?));
    }
    if let Some(time) = table.get("time") {
        return Err(time.fault("applies only to an ocean model's file in `water.speed`"));
    }
    let salinity = |value: &Value| match value.number()? {
        salinity @ 0.0..=42.0 => Ok(salinity),
        other => Err(value.fault(format!("must be a practical salinity from 0 to 42, not {other}"))),
    };
    let keys = cast::Keys { latitude: setting.latitude(), salinity: table.optional("salinity", salinity)?, deepest };
    let notes = setting.remarks.notes.len();
    let mut casts = if is_single { read_casts(&speed, &keys, setting)? } else { Vec::new() };
    for profile in table.tables("profile", &["range", "speed"], limits::POSITIONS)? {
        let (range, speed) = (profile.need("range")?, profile.need("speed")?);
        let Ok([(_, rows)]) = <[_; 1]>::try_from(read_casts(&speed, &keys, setting)?) else {
            return Err(speed.fault("must hold one profile here"));
        };
        push_cast(&mut casts, range.number()?, rows, range.line())?;
    }
    // Each cast leaves a note.
    if let Some(salinity) = table.get("salinity").filter(|_| setting.remarks.notes.len() == notes) {
        return Err(salinity.fault("applies only to a cast with temperatures, or to an ocean model"));
    }
    if casts.is_empty() {
        return Err(table.fault("`water.profile` is empty"));
    }
    setting.remarks.warnings.extend(casts.iter().find_map(|cast| cast.1.doubt_profile()));
    let water = casts.iter().map(|(_, rows)| profile(&mut rows.first.iter().zip(&rows.second).map(|(&z, &c)| [z, c])));
    Ok(([casts.iter().map(|cast| cast.0).collect(), Vec::new()], water.collect::<Result<_>>()?))
}

fn read_model(path: &Path, table: &Table, deepest: f64, setting: &mut Setting) -> Result<model::Profiles> {
    let salinity = table.optional("salinity", Value::text)?.map(|name| setting.files.named(name));
    let keys =
        model::Keys { salinity: salinity.as_deref(), time: table.optional("time", |it| it.count(1..=usize::MAX))? };
    let footprint = setting.footprint(&table.need("speed")?)?;
    model::cut(path, &keys, &footprint, deepest, &mut setting.remarks).map_err(|error| error.in_file(path))
}

fn push_cast(casts: &mut Vec<(f64, Pairs)>, range: f64, rows: Pairs, line: usize) -> Result<()> {
    if let Some((before, _)) = casts.last().filter(|cast| cast.0 >= range) {
        return Err(fault(
            line,
            format!("the ranges are out of order: {range} m follows {before} m, and they must increase"),
        ));
    }
    casts.push((range, rows));
    Ok(())
}

/// Checked rows of depth and speed by range, from a number, a list of pairs, a table or a cast.
fn read_casts(value: &Value, keys: &cast::Keys, setting: &mut Setting) -> Result<Vec<(f64, Pairs)>> {
    if value.is_text() {
        let (path, remarks) = (setting.files.named(value.text()?), &mut setting.remarks);
        if Format::of(&path)? != Format::Text {
            let cure = "a cast is text, and an ocean model goes in `water.speed`";
            return Err(Error::at(&path, None, format!("this is a NetCDF or TIFF file; {cure}")));
        }
        return parse_text(&path, limits::TABLE_BYTES, |text| {
            if let Some(rows) = cast::read(&path, text, keys, remarks)? {
                return Ok(vec![(0.0, rows)]);
            }
            let mut casts = parse_csv(text, &mut remarks.warnings)?;
            if let [(_, rows)] = &mut casts[..] {
                cast::extend_plain(&path, rows, keys, remarks);
            }
            Ok(casts)
        });
    }
    let rows = if value.is_list() {
        Pairs::read(value, "[depth, speed]")?
    } else {
        Pairs { first: vec![0.0], second: vec![value.number()?], lines: vec![value.line()] }
    };
    rows.check_profile()?;
    Ok(vec![(0.0, rows)])
}

fn parse_csv(text: &str, warnings: &mut Vec<String>) -> Result<Vec<(f64, Pairs)>> {
    let sheet = Sheet::parse(text)?;
    let lines = sheet.lines();
    let [ranges, depths, speeds] = if sheet.has(Role::Range, 3) {
        sheet.columns([Role::Range, Role::Depth, Role::Speed], warnings)?
    } else {
        let [depths, speeds] = sheet.columns([Role::Depth, Role::Speed], warnings)?;
        [vec![0.0; lines.len()], depths, speeds]
    };
    let (mut casts, mut start) = (Vec::new(), 0);
    for run in ranges.chunk_by(|a, b| a == b) {
        let rows = start..start + run.len();
        // Otherwise depth, temperature and speed would pass for a profile at each range.
        if run.len() == 1 && lines.len() > 1 {
            return Err(fault(
                lines[start],
                "three columns are range, depth and speed, with two or more depths at each range; name others in a header",
            ));
        }
        let cast = Pairs {
            first: depths[rows.clone()].to_vec(),
            second: speeds[rows.clone()].to_vec(),
            lines: lines[rows.clone()].to_vec(),
        };
        cast.check_profile()?;
        push_cast(&mut casts, run[0], cast, lines[start])?;
        start = rows.end;
    }
    Ok(casts)
}
