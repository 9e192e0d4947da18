//! From the columns of a cast to its samples of depth and sound speed.

use super::clean::{CastSample, SPEEDS};
use super::keys::CastKeys;
use super::measure::{Measure, median};
use super::table::CastTable;
use crate::error::{Error, Result};
use crate::math::sampled::span;
use crate::read::survey::seawater::{self, Heat, SALINITIES, Seawater, TEMPERATURES};
use crate::support::words::short;

/// A depth and a pressure disagree if they are further apart than this share and so many metres, which is an atmosphere.
const DISAGREEING_SHARE: f64 = 0.1;
const DISAGREEING_METRES: f64 = 12.0;

/// The columns that are used, in metres, decibars, m/s, °C and mS/cm. A missing value is NaN.
pub(super) struct Readings {
    depths: Option<Vec<f64>>,
    pressures: Option<Vec<f64>>,
    /// Unless the speed is computed.
    speeds: Option<Vec<f64>>,
    temperatures: Option<(Heat, Vec<f64>)>,
    salinities: Option<Vec<f64>>,
    conductivities: Option<Vec<f64>>,
    flagged: Vec<bool>,
}

fn values(column: Option<(Vec<f64>, String)>) -> Option<Vec<f64>> {
    column.map(|column| column.0)
}

/// The depths and the pressures.
fn vertical(table: &mut CastTable, keys: &CastKeys) -> Result<[Option<Vec<f64>>; 2]> {
    let depths = table.take(Measure::Depth, keys.preference)?;
    // A depth that stays the same is the seabed's.
    let varies = |column: &(Vec<f64>, String)| matches!(span(column.0.iter().copied()), [low, high] if low < high);
    let has_depths = depths.as_ref().is_some_and(varies);
    let warned = table.warnings.len();
    let pressures = match table.take(Measure::Pressure, keys.preference) {
        pressures if has_depths => {
            table.warnings.truncate(warned);
            pressures.ok().flatten().filter(varies)
        }
        pressures => pressures?,
    };
    let (Some(depths), Some(pressures)) = (depths.as_ref().filter(|_| has_depths), &pressures) else {
        return Ok([values(depths.filter(|_| pressures.is_none())), values(pressures)]);
    };
    let [deepest, greatest] = [depths, pressures].map(|column| {
        let both = (0..column.0.len()).filter(|&row| !(depths.0[row] + pressures.0[row]).is_nan());
        span(both.map(|row| column.0[row]))[1]
    });
    let is_named =
        |title: &str| keys.preference.names.iter().any(|name| title.to_lowercase().starts_with(&name.to_lowercase()));
    match (is_named(&depths.1), is_named(&pressures.1)) {
        (true, false) => Ok([Some(depths.0.clone()), None]),
        (false, true) => Ok([None, Some(pressures.0.clone())]),
        _ if (deepest - greatest).abs() > DISAGREEING_SHARE * greatest.max(deepest) + DISAGREEING_METRES => {
            Err(Error::input(format!(
                "`{}` reaches {} m and `{}` {} dbar, so one has another unit or meaning; set `water.variable` to the right one",
                depths.1,
                short(deepest),
                pressures.1,
                short(greatest)
            )))
        }
        _ => Ok([Some(depths.0.clone()), Some(pressures.0.clone())]),
    }
}

impl Readings {
    pub fn choose(table: &mut CastTable, keys: &CastKeys) -> Result<Self> {
        keys.preference.check(table.columns.iter().map(|column| &column.heading)).map_err(Error::input)?;
        let [depths, pressures] = vertical(table, keys)?;
        if depths.is_none() && pressures.is_none() {
            return Err(Error::input("the cast has no column of depth or pressure"));
        }
        let speeds = table.take(Measure::Speed, keys.preference);
        let is_sound =
            |values: &[f64]| values.iter().filter(|speed| SPEEDS.contains(speed)).count() >= values.len().min(2);
        let has_sound = matches!(&speeds, Ok(Some(speeds)) if is_sound(&speeds.0));
        let flagged_so_far = table.flagged();
        // Beside a sound speed the other columns serve only to extend it, so their faults do not count.
        let is_optional = has_sound && keys.salinity.is_none();
        let mut take = |measure: Measure| match table.take(measure, keys.preference) {
            Err(_) if is_optional => Ok(None),
            // An instrument writes zeros for a sensor that it lacks.
            column => column
                .map(|it| values(it).filter(|it| it.len() < 2 || !has_sound || it.iter().any(|&value| value != 0.0))),
        };
        let mut temperatures = None;
        for heat in Measure::HEATS {
            if temperatures.is_none() {
                temperatures = take(Measure::Temperature(heat))?.map(|values| (heat, values));
            }
        }
        let salinities = take(Measure::Salinity)?;
        let conductivities = if salinities.is_none() { take(Measure::Conductivity)? } else { None };
        let has_salinity = salinities.is_some() || conductivities.is_some();
        let can_compute = temperatures.is_some() && (has_salinity || keys.salinity.is_some());
        let speeds = match speeds {
            _ if has_salinity && keys.salinity.is_some() => {
                return Err(Error::input("the cast has a salinity of its own; leave out `water.salinity`"));
            }
            // A column that is called speed and no more may be the ship's.
            Ok(Some((values, title)))
                if !(has_sound || can_compute && is_bare(&title)) && values.iter().any(|&it| it != 0.0) =>
            {
                let usual = short(median(&values).unwrap_or(f64::NAN));
                return Err(Error::input(format!(
                    "`{title}` is about {usual} m/s, which no sea has; check the columns' units"
                )));
            }
            Ok(Some((values, _))) if has_sound && (!can_compute || has_salinity) => Some(values),
            Err(error) if !can_compute => return Err(error),
            _ if can_compute => None,
            _ if temperatures.is_some() => {
                return Err(Error::input("the cast has no salinity or conductivity; set `water.salinity`"));
            }
            _ => return Err(Error::input("the cast has no column of sound speed or temperature")),
        };
        let flagged = if speeds.is_some() { flagged_so_far } else { table.flagged() };
        Ok(Self { depths, pressures, speeds, temperatures, salinities, conductivities, flagged })
    }

    pub fn has_own_speeds(&self) -> bool {
        self.speeds.is_some()
    }

    /// Whether it has temperatures and nothing of the salt, as an XBT has.
    pub fn is_thermal(&self) -> bool {
        self.temperatures.is_some() && self.salinities.is_none() && self.conductivities.is_none()
    }

    pub fn samples(&self, lines: &[usize], salinity: Option<f64>, latitude: f64) -> Vec<CastSample> {
        let sample = |(row, &line): (usize, &usize)| {
            let of = |column: &Option<Vec<f64>>| column.as_ref().map(|values| values[row]);
            let depth =
                of(&self.depths).or(of(&self.pressures).map(|it| seawater::depth(it, latitude))).unwrap_or(f64::NAN);
            let pressure = of(&self.pressures).unwrap_or_else(|| seawater::pressure(depth, latitude));
            let temperature = self.temperatures.as_ref().map(|(heat, values)| (*heat, values[row]));
            let measured =
                of(&self.conductivities).zip(temperature).map(|(it, heat)| seawater::salinity(it, heat.1, pressure));
            let salinity = of(&self.salinities).or(measured).or(salinity);
            let water =
                salinity.zip(temperature).map(|(salinity, temperature)| Seawater::new(salinity, temperature, pressure));
            let speed = of(&self.speeds).or(water.map(|water| water.speed(pressure))).unwrap_or(f64::NAN);
            let is_beyond = |value: Option<f64>, [low, high]: [f64; 2]| value.is_some_and(|it| it < low || it > high);
            let temperature = temperature.map(|it| it.1);
            let is_impossible =
                self.speeds.is_none() && (is_beyond(temperature, TEMPERATURES) || is_beyond(salinity, SALINITIES));
            CastSample { line, depth, speed, temperature, water, is_flagged: self.flagged[row], is_impossible }
        };
        lines.iter().enumerate().map(sample).collect()
    }
}

fn is_bare(title: &str) -> bool {
    let title = title.to_lowercase();
    (title.contains("speed") || title.contains("velocity")) && !title.contains("sound")
}
