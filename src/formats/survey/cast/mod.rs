//! A sound-speed profile from an instrument's cast.

mod clean;
mod instruments;
pub(crate) mod measure;

use std::path::Path;

use self::clean::Sample;
use self::measure::{Column, Measure};
use super::seawater::{self, Heat, TEMPERATURES, Water};
use super::{Remarks, name_of};
use crate::formats::csv::{Role, Sheet};
use crate::formats::fault;
use crate::formats::section::Pairs;
use crate::sampled::{quantile, short};
use crate::{Error, Result};

/// Gravity, and so the depth of a pressure, is within 0.3% of this latitude's everywhere.
const MIDDLE_LATITUDE: f64 = 45.0;
/// A table of depths and speeds that is out of order is an instrument's if it has so many rows, and either runs upward
/// or has no step of so many metres. Otherwise its order is a slip.
const LOGGED_ROWS: usize = 30;
const LOGGED_STEP: f64 = 5.0;
/// A temperature and salinity that are so many m/s from the speed beside them are not used to extend it.
const CONSISTENT: f64 = 10.0;

/// What a case knows about its cast.
pub(crate) struct Keys {
    /// The site's.
    pub latitude: Option<f64>,
    /// A practical salinity for a cast that measured none.
    pub salinity: Option<f64>,
    pub deepest: f64,
}

/// The columns of a cast, in metres, decibars, °C, mS/cm and m/s. A missing value is NaN.
#[derive(Default)]
struct Readings {
    columns: Vec<(Measure, Vec<f64>)>,
    lines: Vec<usize>,
    latitude: Option<f64>,
    warnings: Vec<String>,
}

impl Readings {
    /// The first column of this kind that has values, which is the primary sensor's.
    fn get(&self, measure: Measure) -> Option<&[f64]> {
        let mut columns = self.columns.iter().filter(|column| column.0 == measure).map(|column| &column.1[..]);
        columns.find(|values| values.iter().any(|value| !value.is_nan()))
    }

    /// Takes a column whose title is on this line.
    fn push(&mut self, column: &Column, mut values: Vec<f64>, line: usize) -> Result<()> {
        if column.measure == Measure::Flag || self.get(column.measure).is_none() {
            column.convert(&mut values, &mut self.warnings).map_err(|cause| fault(line, cause))?;
            self.columns.push((column.measure, values));
        }
        Ok(())
    }

    /// A table that is a cast, and not a profile to be taken as it stands.
    fn of_table(text: &str, keys: &Keys) -> Result<Option<Self>> {
        let sheet = Sheet::parse(text)?;
        let mut columns =
            Vec::from_iter(sheet.headings().iter().enumerate().filter_map(|(at, it)| Some((at, Column::of(it)?))));
        let is_plain = columns.iter().all(|(_, column)| [Measure::Depth, Measure::Speed].contains(&column.measure));
        if sheet.has(Role::Range, 3) && (is_plain || sheet.has(Role::Speed, 0)) {
            return Ok(None);
        }
        if is_plain {
            let Ok(depths) = sheet.with_gaps(sheet.column_of(Role::Depth).unwrap_or(0), "depth") else {
                return Ok(None);
            };
            let is_smooth = depths.windows(2).all(|pair| (pair[1] - pair[0]).abs() < LOGGED_STEP);
            let is_logged = depths.len() >= LOGGED_ROWS && (is_smooth || depths.is_sorted_by(|a, b| a > b));
            if !is_logged || depths.is_sorted_by(|a, b| a < b) {
                return Ok(None);
            }
            if columns.is_empty() && sheet.width() == 2 {
                columns = vec![(0, Column::plain(Measure::Depth)), (1, Column::plain(Measure::Speed))];
            }
        }
        let latitude = instruments::stated(text, "start latitude").and_then(instruments::latitude);
        let mut readings = Self { lines: sheet.lines(), latitude: latitude.or(keys.latitude), ..Self::default() };
        let has_speed = sheet.has(Role::Depth, 0) && sheet.has(Role::Speed, 0);
        for (at, column) in columns {
            let is_needed = match column.measure {
                Measure::Depth | Measure::Speed => true,
                // A flag may be a word, and says nothing then.
                Measure::Flag => false,
                _ => !has_speed,
            };
            let values = sheet.with_gaps(at, column.measure.name());
            match values.and_then(|values| readings.push(&column, values, sheet.header_line())) {
                Err(error) if is_needed => return Err(error),
                _ => {}
            }
        }
        Ok(Some(readings))
    }

    /// Whether each row is flagged. The commonest flag means good, and so do 0 to 2 in schemes where that is 1 or 2.
    fn flagged(&self) -> Vec<bool> {
        let mut flagged = vec![false; self.lines.len()];
        for (_, flags) in self.columns.iter().filter(|column| column.0 == Measure::Flag) {
            let count = |good: f64| flags.iter().filter(|&&flag| flag == good).count();
            let highest_good = if count(1.0) + count(2.0) > count(0.0) { 2.0 } else { 0.0 };
            flagged.iter_mut().zip(flags).for_each(|(flagged, &flag)| *flagged |= flag < 0.0 || flag > highest_good);
        }
        flagged
    }

    /// The samples, and in words where their speeds come from.
    fn samples(&self, keys: &Keys, latitude: f64) -> Result<(Vec<Sample>, &'static str)> {
        let [depths, pressures, speeds, salinities, conductivities] =
            [Measure::Depth, Measure::Pressure, Measure::Speed, Measure::Salinity, Measure::Conductivity]
                .map(|it| self.get(it));
        let heats = [Heat::InSitu, Heat::Potential, Heat::Conservative].into_iter();
        let temperatures = heats.filter_map(|heat| Some((heat, self.get(Measure::Temperature(heat))?))).next();
        let has_salinity = salinities.or(conductivities).is_some();
        // A column called speed may be the ship's.
        let is_sound = |speeds: &&[f64]| median(speeds).is_some_and(|speed| clean::SPEEDS.contains(&speed));
        let can_compute = temperatures.is_some() && (has_salinity || keys.salinity.is_some());
        let speeds = speeds.filter(|speeds| !can_compute || has_salinity && is_sound(speeds));
        let origin = match (speeds, temperatures) {
            _ if depths.or(pressures).is_none() => {
                return Err(Error::input("the cast has no column of depth or pressure"));
            }
            _ if has_salinity && keys.salinity.is_some() => {
                return Err(Error::input("the cast has a salinity of its own; leave out `water.salinity`"));
            }
            (Some(_), _) => "its own sound speed",
            _ if can_compute => "temperature and salinity, by TEOS-10",
            (_, Some(_)) => return Err(Error::input("the cast has no salinity or conductivity; set `water.salinity`")),
            _ => return Err(Error::input("the cast has no column of sound speed or temperature")),
        };
        let sample = |(row, is_flagged): (usize, bool)| {
            let of = |column: Option<&[f64]>| column.map(|values| values[row]);
            let depth = of(depths).or(of(pressures).map(|it| seawater::depth(it, latitude))).unwrap_or(f64::NAN);
            let pressure = of(pressures).unwrap_or_else(|| seawater::pressure(depth, latitude));
            let water = temperatures.and_then(|(heat, values)| {
                let measured = of(conductivities).map(|it| seawater::salinity(it, values[row], pressure));
                Some(Water::new(of(salinities).or(measured).or(keys.salinity)?, (heat, values[row]), pressure))
            });
            let speed = of(speeds).or(water.map(|water| water.speed(pressure))).unwrap_or(f64::NAN);
            let temperature = temperatures.filter(|_| speeds.is_none()).map(|(_, values)| values[row]);
            let is_impossible = temperature.is_some_and(|it| !(TEMPERATURES[0]..=TEMPERATURES[1]).contains(&it));
            Sample { line: self.lines[row], depth, speed, water, is_flagged, is_impossible }
        };
        Ok((self.flagged().into_iter().enumerate().map(sample).collect(), origin))
    }
}

fn median(values: &[f64]) -> Option<f64> {
    quantile(&mut Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan())), 0.5)
}

/// The profile of a cast, down to the deepest seabed. `None` is a table to be taken as it stands.
pub(crate) fn read(path: &Path, text: &str, keys: &Keys, remarks: &mut Remarks) -> Result<Option<Pairs>> {
    let readings = match instruments::read(path, text, keys.salinity.is_some()) {
        Some(readings) => Some(readings?),
        None => Readings::of_table(text, keys)?,
    };
    let Some(readings) = readings else { return Ok(None) };
    let (name, latitude) = (name_of(path), readings.latitude.or(keys.latitude).unwrap_or(MIDDLE_LATITUDE));
    let (samples, origin) = readings.samples(keys, latitude)?;
    let (samples, dropped) = clean::profile(samples)?;
    remarks.warnings.extend(readings.warnings.iter().chain(&dropped).map(|warning| format!("{name}: {warning}")));
    let (first, last) = (&samples[0], &samples[samples.len() - 1]);
    let ends = format!("{} to {} m", short(first.depth), short(last.depth));
    remarks.notes.push(format!("{name} gives a profile of {} rows, from {ends}, from {origin}", samples.len()));
    let mut rows = Pairs {
        first: samples.iter().map(|sample| sample.depth).collect(),
        second: samples.iter().map(|sample| sample.speed).collect(),
        lines: samples.iter().map(|sample| sample.line).collect(),
    };
    extend(&mut rows, last.water, latitude, keys.deepest, &name, remarks);
    Ok(Some(rows))
}

/// Extends a profile that was measured at a site, if it is one of sea water.
pub(crate) fn extend_plain(path: &Path, rows: &mut Pairs, keys: &Keys, remarks: &mut Remarks) {
    let is_water = rows.second.iter().all(|speed| clean::SPEEDS.contains(speed));
    if let Some(latitude) = keys.latitude.filter(|_| is_water && rows.first.len() > 1) {
        extend(rows, None, latitude, keys.deepest, &name_of(path), remarks);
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
