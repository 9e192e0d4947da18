//! The `[water]` table: one sound-speed profile, or one for each of several ranges.

use super::read_fluid;
use crate::Result;
use crate::input::csv::{Role, Sheet};
use crate::input::files::{Files, parse_text};
use crate::input::keys::{Table, Value};
use crate::input::section::Pairs;
use crate::input::{fault, limits};
use crate::ocean::loss::Loss;
use crate::ocean::{Interpolation, Profile, Rules};

const INTERPOLATIONS: &[(&str, Interpolation)] = &[
    ("linear", Interpolation::Linear),
    ("n2-linear", Interpolation::N2Linear),
    ("pchip", Interpolation::Pchip),
    ("spline", Interpolation::Spline),
];

/// Increasing ranges, and the profile at each.
pub(super) fn read(
    root: &Table,
    files: &Files,
    loss: Loss,
    warnings: &mut Vec<String>,
) -> Result<(Vec<f64>, Vec<Profile>)> {
    let table = root.table("water", &["speed", "profile", "interpolation", "density", "loss"])?;
    let interpolation =
        table.optional("interpolation", |value| value.word(INTERPOLATIONS))?.unwrap_or(Interpolation::Linear);
    let mut casts = Vec::new();
    if let (true, speed) = table.one_of("speed", "profile")? {
        casts = read_casts(&speed, files, warnings)?;
    }
    for profile in table.tables("profile", &["range", "speed"], limits::POSITIONS)? {
        let (range, speed) = (profile.need("range")?, profile.need("speed")?);
        let Ok([(_, rows)]) = <[_; 1]>::try_from(read_casts(&speed, files, warnings)?) else {
            return Err(speed.fault("must hold one profile here"));
        };
        push_cast(&mut casts, range.number()?, rows, range.line())?;
    }
    if casts.is_empty() {
        return Err(table.fault("`water.profile` is empty"));
    }
    warnings.extend(casts.iter().find_map(|cast| cast.1.doubt_profile()));
    let profile = |rows: &Pairs| {
        let fluid = |&speed| read_fluid(&table, speed, [table.get("density"), table.get("loss")], loss);
        let fluids = rows.second.iter().map(fluid).collect::<Result<Vec<_>>>()?;
        Ok(Profile::new(rows.first.iter().copied().zip(fluids), interpolation, Rules::Own))
    };
    Ok((casts.iter().map(|cast| cast.0).collect(), casts.iter().map(|cast| profile(&cast.1)).collect::<Result<_>>()?))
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

/// Checked rows of depth and speed by range, from a number, a list of pairs or a CSV file.
fn read_casts(value: &Value, files: &Files, warnings: &mut Vec<String>) -> Result<Vec<(f64, Pairs)>> {
    if value.is_text() {
        return parse_text(&files.named(value.text()?), limits::TABLE_BYTES, |text| parse_csv(text, warnings));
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
