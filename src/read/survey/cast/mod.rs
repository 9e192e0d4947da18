//! A sound-speed profile from an instrument's cast.

mod clean;
mod instruments;
pub(crate) mod measure;
pub(crate) mod netcdf;
mod readings;
mod table;
mod titled;
mod untitled;

use std::path::Path;

use self::measure::{Measure, Purpose};
use self::readings::Readings;
use self::table::Table;
use super::seawater::{self, Water};
use super::{Remarks, name_of};
use crate::error::Result;
use crate::math::sampled::quantile;
use crate::read::csv::{self, Role, Sheet};
use crate::read::heading::{Choice, Heading};
use crate::read::section::Pairs;
use crate::read::text::plain;
use crate::support::words::short;

/// Gravity, and so the depth of a pressure, is within 0.3% of this latitude's everywhere.
const MIDDLE_LATITUDE: f64 = 45.0;
/// A table of depths and speeds that is out of order is an instrument's if it has so many rows, and either runs upward
/// or has no step of so many metres. Otherwise its order is a slip.
const LOGGED_ROWS: usize = 30;
const LOGGED_STEP: f64 = 5.0;
/// A temperature and salinity that are so many m/s from the speed beside them are not used to extend it.
const CONSISTENT: f64 = 10.0;

/// What a case knows about its cast.
pub(crate) struct Keys<'a> {
    /// The site's.
    pub latitude: Option<f64>,
    /// A practical salinity for a cast that measured none.
    pub salinity: Option<f64>,
    pub deepest: f64,
    pub choice: Choice<'a>,
    /// Which of a file's casts, from 1.
    pub cast: Option<usize>,
}

fn median(values: &[f64]) -> Option<f64> {
    quantile(&mut Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan())), 0.5)
}

/// The profile of a cast in a text, down to the deepest seabed. `None` is a table to be taken as it stands.
pub(crate) fn read(path: &Path, text: &str, keys: &Keys, remarks: &mut Remarks) -> Result<Option<Pairs>> {
    let table = match instruments::read(path, text) {
        Some(table) => Some(table?),
        None => of_rows(path, text)?,
    };
    let Some(mut table) = table else { return Ok(None) };
    let header = text.split_inclusive('\n').take(table.lines[0] - 1).map(str::len).sum();
    table.latitude = instruments::latitude(&text[..header]);
    table.keep_cast(keys.cast)?;
    let is_xbt = instruments::is_xbt(path, text);
    let assumed = is_xbt.then(|| instruments::stated(text, "salinity"));
    profile(path, table, "line", assumed, keys, remarks).map(Some)
}

/// That of a cast in NetCDF, whose salinity may have a file of its own.
pub(crate) fn read_netcdf(paths: &[&Path], keys: &Keys, remarks: &mut Remarks) -> Result<Pairs> {
    profile(paths[0], netcdf::read(paths, keys.cast)?, "sample", None, keys, remarks)
}

/// The table in a text that does not list its columns, if it is a cast.
fn of_rows(path: &Path, text: &str) -> Result<Option<Table>> {
    let Some(mut sheet) = titled::find(text) else {
        return untitled::read(path, text).map_or_else(|| Ok(of_bare_pairs(text)), |table| table.map(Some));
    };
    let purposes = Vec::from_iter(sheet.headings().iter().filter_map(Purpose::of));
    let is_plain = purposes.iter().all(|it| !matches!(it, Purpose::Flag(_) | Purpose::FlagBehind | Purpose::Station))
        && purposes.iter().filter_map(Purpose::measure).all(|it| [Measure::Depth, Measure::Speed].contains(&it));
    if sheet.has(Role::Range, 3) && (is_plain || sheet.has(Role::Speed, 0)) {
        return Ok(None);
    }
    let is_stamped = sheet.headings().iter().any(|heading| heading.has_any(&["date", "time"]));
    if is_plain && !is_stamped && !is_logged(&sheet) && !has_long_header(text, &sheet) {
        return Ok(None);
    }
    let mended = titled::mend_units(&mut sheet);
    titled::drop_statistics(text, &mut sheet);
    let table = Table { warnings: Vec::from_iter(mended), ..Table::of_sheet(&sheet) };
    Ok(Some(table).filter(|table| !table.lines.is_empty()))
}

/// Whether a plain table's reader would take a part of the header for rows.
fn has_long_header(text: &str, sheet: &Sheet) -> bool {
    csv::first_row(text).is_some_and(|line| line < sheet.header_line())
}

/// Two columns without titles, if they are an instrument's log.
fn of_bare_pairs(text: &str) -> Option<Table> {
    let mut sheet =
        Sheet::parse(text).ok().filter(|sheet| sheet.width() == 2 && !sheet.has(Role::Range, 3) && is_logged(sheet))?;
    if sheet.headings().iter().any(|heading| heading.role().is_some() || heading.named_unit().is_some()) {
        return None;
    }
    sheet.set_headings(["depth", "speed"].map(Heading::new).into());
    Some(Table::of_sheet(&sheet))
}

fn is_logged(sheet: &Sheet) -> bool {
    let column = sheet.headings().iter().position(|heading| heading.role() == Some(Role::Depth));
    sheet.with_gaps(column.unwrap_or(0), "depth").is_ok_and(|depths| {
        let is_smooth = depths.windows(2).all(|pair| (pair[1] - pair[0]).abs() < LOGGED_STEP);
        let is_long = depths.len() >= LOGGED_ROWS && (is_smooth || depths.is_sorted_by(|a, b| a > b));
        is_long && !depths.is_sorted_by(|a, b| a < b)
    })
}

/// The table's rows are `counted` as lines or as samples. An XBT's file may state the salinity that it has `assumed`.
fn profile(
    path: &Path,
    mut table: Table,
    counted: &str,
    assumed: Option<Option<&str>>,
    keys: &Keys,
    remarks: &mut Remarks,
) -> Result<Pairs> {
    let (name, latitude) = (name_of(path), table.latitude.or(keys.latitude).unwrap_or(MIDDLE_LATITUDE));
    let readings = Readings::choose(&mut table, keys)?;
    if let Some(assumed) = assumed.filter(|_| readings.is_thermal() && readings.has_own_speeds()) {
        let assumed = assumed.map_or("an assumed salinity".into(), |it| format!("a salinity of {}", plain(it)));
        table.warnings.push(format!(
            "an XBT measures no salinity, and its speeds are for {assumed}; `water.salinity` sets another"
        ));
    }
    let samples = readings.samples(&table.lines, keys.salinity, latitude);
    let is_expendable = assumed.is_some() || readings.is_thermal() && samples.is_sorted_by(|a, b| a.depth < b.depth);
    let (samples, dropped) = clean::profile(samples, is_expendable, counted)?;
    remarks.warnings.extend(table.warnings.iter().chain(&dropped).map(|warning| format!("{name}: {warning}")));
    let (first, last) = (&samples[0], &samples[samples.len() - 1]);
    let ends = format!("{} to {} m", short(first.depth), short(last.depth));
    let origin = if readings.has_own_speeds() { "its own sound speed" } else { "temperature and salinity, by TEOS-10" };
    remarks.notes.push(format!("{name} gives a profile of {} rows, from {ends}, from {origin}", samples.len()));
    let mut rows = Pairs {
        first: samples.iter().map(|sample| sample.depth).collect(),
        second: samples.iter().map(|sample| sample.speed).collect(),
        lines: samples.iter().map(|sample| sample.line).collect(),
    };
    extend(&mut rows, last.water, latitude, keys.deepest, &name, remarks);
    Ok(rows)
}

/// Extends a profile that was measured at a site, if it is one of sea water. A bad last row of a long one is dropped first.
pub(crate) fn extend_plain(path: &Path, rows: &mut Pairs, keys: &Keys, remarks: &mut Remarks) {
    let (name, count) = (name_of(path), rows.first.len());
    if count < 2 || !rows.second.iter().all(|speed| clean::SPEEDS.contains(speed)) {
        return;
    }
    let bad = if rows.first[count - 1] < keys.deepest { clean::bad_ending(&rows.first, &rows.second) } else { 0 };
    if bad > 0 {
        let (speed, line) = (short(rows.second[count - bad]), rows.lines[count - bad]);
        let doubt = format!("{name}: the speed jumps to {speed} m/s on line {line}, at the end of the profile");
        // A short table may have been typed so, for a layer under a sharp thermocline.
        if count < LOGGED_ROWS && keys.latitude.is_none() {
            remarks.warnings.push(format!("{doubt}, and is kept down to the seabed: is it a bad sample?"));
        } else {
            remarks.warnings.push(format!("{doubt}; the rows from there on are dropped"));
            rows.truncate(count - bad);
        }
    }
    if let Some(latitude) = keys.latitude {
        extend(rows, None, latitude, keys.deepest, &name, remarks);
    }
}

/// Where the water at the last row is not known, it is taken to have the standard salinity.
fn extend(rows: &mut Pairs, water: Option<Water>, latitude: f64, deepest: f64, name: &str, remarks: &mut Remarks) {
    let end = rows.first.len() - 1;
    let (last, line) = ([rows.first[end], rows.second[end]], rows.lines[end]);
    let pressure = seawater::pressure(last[0], latitude);
    let water = water.filter(|water| (water.speed(pressure) - last[1]).abs() < CONSISTENT);
    for [depth, speed] in water.unwrap_or_else(|| Water::with_speed(last[1], pressure)).extend(last, deepest, latitude)
    {
        rows.first.push(depth);
        rows.second.push(speed);
        rows.lines.push(line);
    }
    if rows.first.len() > end + 1 {
        remarks.warnings.push(format!(
            "{name} ends at {} m, and is extended to {deepest:.0} m at constant temperature and salinity",
            short(last[0])
        ));
    }
}
