//! The unit of a cast's column or of a NetCDF variable, by its title.

use super::measure::{Measure, is_among, median};
use crate::math::sampled::span;
use crate::read::heading::Heading;
use crate::read::survey::seawater::{KELVIN, STANDARD};
use crate::read::text::plain;

/// Units of pressure, in decibars, and the atmosphere's.
const PRESSURES: [(&[&str], f64); 8] = [
    (&["dbar", "dbars", "db", "decibar", "decibars", "dm"], 1.0),
    (&["psi", "psia", "psig", "de"], 0.689_475_7),
    (&["kpa"], 0.1),
    (&["mpa"], 100.0),
    (&["hpa", "mbar", "millibar"], 0.01),
    (&["pa", "pascal", "pascals"], 1e-4),
    (&["bar", "bars"], 10.0),
    (&["atm"], ATMOSPHERE),
];

const ATMOSPHERE: f64 = 10.1325;

/// Units of conductivity in mS/cm, by what their titles contain once all but the letters are gone. A ratio is to standard
/// sea water.
const CONDUCTIVITIES: [(&[&str], f64); 5] = [
    (&["crat", "ratio"], 42.914),
    (&["uscm", "µscm", "μscm", "microsiemens"], 1e-3),
    (&["mscm", "mmho", "millisiemens"], 1.0),
    (&["msm"], 0.01),
    (&["sm", "siemens", "mhom", "mhosm"], 10.0),
];

/// Sea water has 25 to 70 mS/cm. A smaller number may be S/m, or brackish water.
const SEA_CONDUCTIVITY: std::ops::Range<f64> = 20.0..80.0;

/// Units of salinity in parts a thousand, likewise.
pub(super) const SALINITIES: [(&[&str], f64); 3] = [
    (&["kgkg"], 1000.0),
    (&["ppm", "mgkg", "mgl"], 1e-3),
    (&["psu", "pss", "ppt", "practical", "gkg", "ooo", "permil", "thousand", "unitless", "dimension", "none"], 1.0),
];

pub(super) const CELSIUS: &str = "c celsius centigrade deg degc degree degreec degrees degreesc ipts its";

const FAHRENHEIT: &str = "f degf degreesf fahrenheit";

const KELVINS: &str = "k degk kelvin kelvins";

/// What may stand in brackets in place of a unit. SAIV marks a depth by UNESCO's formula with a u.
const REMARKS: &str = "calc calculated computed derived measured primary secondary u";

/// Instruments mark a missing value with one of these.
const FILL_VALUES: [f64; 7] = [-9.0, -99.0, -99.9, -999.0, -999.9, -9999.0, 99999.0];

fn letters(heading: &Heading) -> String {
    String::from_iter(heading.words())
}

pub(super) fn conductivity_unit(heading: &Heading) -> Option<f64> {
    let letters = letters(heading);
    CONDUCTIVITIES.iter().find(|unit| unit.0.iter().any(|name| letters.contains(name))).map(|unit| unit.1)
}

fn pressure_unit(heading: &Heading) -> Option<f64> {
    let title = heading.title().to_lowercase();
    let mut words = title.split(|c: char| !c.is_alphabetic()).chain(heading.words());
    words.find_map(|word| PRESSURES.iter().find(|unit| unit.0.contains(&word))).map(|unit| unit.1)
}

/// What to add to a column's values, and then to multiply them by, for metres, decibars, m/s, °C, practical salinity and mS/cm.
/// Where the title has no unit, a `usual` value may settle it.
pub(in super::super) fn conversion(measure: Measure, heading: &Heading, usual: f64) -> Result<[f64; 2], String> {
    let title = heading.title().to_lowercase();
    let unknown =
        |units: &str| format!("the unit of `{}` is not known; put {units} in its title", plain(heading.title()));
    let is_remark = |unit: &str| Heading::new(unit).words().all(|word| is_among(word, REMARKS) || word == "e");
    let has_unit = heading.stated().is_some_and(|unit| !is_remark(unit));
    let says = |list: &str| heading.words().skip(1).any(|word| is_among(word, list));
    Ok(match measure {
        // In Sea-Bird's `svCM` the letters stand for Chen and Millero.
        Measure::Speed if title.starts_with("svcm") => [0.0, 1.0],
        Measure::Depth | Measure::Speed => {
            let unit = heading
                .length()
                .or((!has_unit && heading.unit_name() == heading.stated().map(String::from)).then_some(1.0));
            let is_conductivity =
                measure == Measure::Speed && heading.stated().is_some_and(|it| it.to_lowercase().contains("s/"));
            [0.0, unit.filter(|_| !is_conductivity).ok_or_else(|| unknown("m or ft"))?]
        }
        Measure::Pressure => {
            let unit = pressure_unit(heading)
                .or((!has_unit).then_some(1.0))
                .ok_or_else(|| unknown("dbar, bar, kPa or psi"))?;
            [if heading.has_any(&["absolute", "abs", "psia"]) { -ATMOSPHERE / unit } else { 0.0 }, unit]
        }
        Measure::Temperature(_) => {
            let scale = if title.contains("68") { gsw::conversions::t90_from_t68(1.0) } else { 1.0 };
            match () {
                () if says(FAHRENHEIT) => [-32.0, scale / 1.8],
                () if says(KELVINS) => [-KELVIN, scale],
                () if says(CELSIUS) => [0.0, scale],
                () if has_unit => return Err(unknown("°C, °F or K")),
                () => [if usual > KELVIN / 2.0 { -KELVIN } else { 0.0 }, scale],
            }
        }
        Measure::Salinity => {
            let letters = letters(heading);
            let named =
                SALINITIES.iter().find(|unit| unit.0.iter().any(|name| letters.contains(name))).map(|unit| unit.1);
            let unit = named.or(title.contains('%').then_some(10.0)).or((!has_unit).then_some(1.0));
            let scale = if heading.has_any(&["absolute"]) { STANDARD[0] / STANDARD[1] } else { 1.0 };
            [0.0, scale * unit.ok_or_else(|| unknown("psu, g/kg or kg/kg"))?]
        }
        Measure::Conductivity => {
            let certain = [1.0, 1e-3].into_iter().find(|unit| SEA_CONDUCTIVITY.contains(&(usual * unit)) && !has_unit);
            [0.0, conductivity_unit(heading).or(certain).ok_or_else(|| unknown("S/m, mS/cm or uS/cm"))?]
        }
    })
}

/// Brings a column's values to those units, with NaN for its gaps.
pub(super) fn convert(
    measure: Measure,
    heading: &Heading,
    values: &mut [f64],
    warnings: &mut Vec<String>,
) -> Result<(), String> {
    let [lowest, highest] = span(values.iter().copied().filter(|it| !FILL_VALUES.contains(it)));
    let is_height = measure == Measure::Depth && -lowest > highest;
    let is_gap = |value: f64| FILL_VALUES.contains(&value) && !(is_height && value > lowest && value < 0.0);
    values.iter_mut().filter(|it| is_gap(**it)).for_each(|value| *value = f64::NAN);
    let [offset, scale] = conversion(measure, heading, median(values).unwrap_or(0.0))?;
    let scale = if is_height { -scale } else { scale };
    warnings.extend(match measure {
        Measure::Pressure if pressure_unit(heading).is_none() => {
            Some("the pressure has no unit, and is taken in decibars".into())
        }
        Measure::Depth if heading.unit_name().is_none() && heading.role().is_some() => heading.doubt_suffix(),
        _ => None,
    });
    values.iter_mut().for_each(|value| *value = (*value + offset) * scale + 0.0);
    Ok(())
}
