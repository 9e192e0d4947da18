//! Takes a profile on from its last row down to the deepest seabed.

use std::path::Path;

use super::clean;
use super::keys::CastKeys;
use super::recognise::LOGGED_ROWS;
use crate::read::pairs::Pairs;
use crate::read::remarks::{Remarks, name_of};
use crate::read::survey::seawater::{self, Seawater};
use crate::support::words::short;

/// A temperature and salinity that are so many m/s from the speed beside them are not used to extend it.
const CONSISTENT: f64 = 10.0;

/// Extends a profile that was measured at a site, if it is one of sea water. A bad last row of a long one is dropped first.
pub(crate) fn extend_plain(path: &Path, rows: &mut Pairs, keys: &CastKeys, remarks: &mut Remarks) {
    let name = name_of(path);
    let count = rows.first.len();
    if count < 2 || !rows.second.iter().all(|speed| clean::SPEEDS.contains(speed)) {
        return;
    }
    let bad = if rows.first[count - 1] < keys.deepest { clean::bad_ending(&rows.first, &rows.second) } else { 0 };
    if bad > 0 {
        let speed = short(rows.second[count - bad]);
        let line = rows.lines[count - bad];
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
pub(super) fn extend(
    rows: &mut Pairs,
    water: Option<Seawater>,
    latitude: f64,
    deepest: f64,
    name: &str,
    remarks: &mut Remarks,
) {
    let end = rows.first.len() - 1;
    let last = [rows.first[end], rows.second[end]];
    let line = rows.lines[end];
    let pressure = seawater::pressure(last[0], latitude);
    let water = water.filter(|water| (water.speed(pressure) - last[1]).abs() < CONSISTENT);
    for [depth, speed] in
        water.unwrap_or_else(|| Seawater::with_speed(last[1], pressure)).extend(last, deepest, latitude)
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
