//! A sound-speed profile from an instrument's cast.

mod clean;
mod extension;
mod instruments;
mod keys;
pub(super) mod meaning;
pub(super) mod measure;
pub(super) mod netcdf;
mod readings;
mod recognise;
mod table;
mod titled;
pub(super) mod units;
mod untitled;

use std::path::Path;

use self::extension::extend;
pub(crate) use self::extension::extend_plain;
pub(crate) use self::keys::CastKeys;
use self::readings::Readings;
use self::recognise::of_rows;
use self::table::CastTable;
use crate::error::Result;
use crate::read::pairs::Pairs;
use crate::read::remarks::{Remarks, name_of};
use crate::read::text::plain;
use crate::support::words::short;

/// Gravity, and so the depth of a pressure, is within 0.3% of this latitude's everywhere.
const MIDDLE_LATITUDE: f64 = 45.0;

/// The profile of a cast in a text, down to the deepest seabed. `None` is a table to be taken as it stands.
pub(crate) fn read(path: &Path, text: &str, keys: &CastKeys, remarks: &mut Remarks) -> Result<Option<Pairs>> {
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
pub(crate) fn read_netcdf(paths: &[&Path], keys: &CastKeys, remarks: &mut Remarks) -> Result<Pairs> {
    profile(paths[0], netcdf::read(paths, keys.cast)?, "sample", None, keys, remarks)
}

/// The table's rows are `counted` as lines or as samples. An XBT's file may state the salinity that it has `assumed`.
fn profile(
    path: &Path,
    mut table: CastTable,
    counted: &str,
    assumed: Option<Option<&str>>,
    keys: &CastKeys,
    remarks: &mut Remarks,
) -> Result<Pairs> {
    let name = name_of(path);
    let latitude = table.latitude.or(keys.latitude).unwrap_or(MIDDLE_LATITUDE);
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
