//! What a column of a cast measures, and in which unit, from its title.

use super::super::seawater::{Heat, KELVIN, STANDARD};
use super::median;
use crate::formats::csv::Role;
use crate::formats::heading::Heading;
use crate::formats::text::plain;

/// Words that may stand before a measure's name.
const PREFIXES: [&str; 8] = ["sea", "water", "seawater", "sound", "ctd", "in", "situ", "practical"];
/// Words that make a column something else than what it starts with.
const DERIVED: [&str; 9] =
    ["difference", "diff", "error", "std", "rate", "gradient", "anomaly", "voltage", "frequency"];
const FLAGS: [&str; 5] = ["flag", "flags", "qc", "qf", "quality"];
/// Units of pressure, in decibars.
const PRESSURES: [(&[&str], f64); 7] = [
    (&["dbar", "dbars", "db", "decibar", "decibars", "dm", "m"], 1.0),
    (&["psi", "psia", "de"], 0.689_475_7),
    (&["kpa"], 0.1),
    (&["mpa"], 100.0),
    (&["hpa", "mbar"], 0.01),
    (&["pa"], 1e-4),
    (&["bar"], 10.0),
];
/// Units of conductivity in mS/cm, by what their titles contain once all but the letters are gone.
const CONDUCTIVITIES: [(&[&str], f64); 4] = [
    (&["uscm", "µscm", "μscm", "microsiemens"], 1e-3),
    (&["mscm", "mmho", "millisiemens"], 1.0),
    (&["msm"], 0.01),
    (&["sm", "siemens"], 10.0),
];
/// Instruments mark a missing value with one of these.
const FILL_VALUES: [f64; 7] = [-9.0, -99.0, -99.9, -999.0, -999.9, -9999.0, 99999.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Depth,
    Pressure,
    Speed,
    Temperature(Heat),
    Salinity,
    Conductivity,
    Flag,
}

impl Measure {
    pub fn name(self) -> &'static str {
        match self {
            Self::Depth => "depth",
            Self::Pressure => "pressure",
            Self::Speed => "speed",
            Self::Temperature(_) => "temperature",
            Self::Salinity => "salinity",
            Self::Conductivity => "conductivity",
            Self::Flag => "flag",
        }
    }

    /// By the words of a title, or by Sea-Bird's short names such as `t090C`.
    fn of(heading: &Heading) -> Option<Self> {
        let words = Vec::from_iter(heading.words().skip_while(|word| PREFIXES.contains(word)));
        let is_probe = ["c0", "c1"].iter().any(|code| heading.title().starts_with(code)) && words.len() > 2;
        let measure = match words[..] {
            _ if heading.has_any(&DERIVED) => None,
            [first, ..] if FLAGS.contains(&first) => Some(Self::Flag),
            ["potential", "temperature" | "temp", ..] | ["potemp" | "theta", ..] => {
                Some(Self::Temperature(Heat::Potential))
            }
            ["conservative", "temperature" | "temp", ..] => Some(Self::Temperature(Heat::Conservative)),
            ["pressure", "temperature", ..] => None,
            ["conductivity" | "cond" | "cndc", ..] => Some(Self::Conductivity),
            _ if is_probe => Some(Self::Conductivity),
            ["depth" | "depths" | "dep" | "z", ..] => Some(Self::Depth),
            ["speed" | "velocity" | "soundspeed" | "c" | "cp" | "sv" | "svel" | "ssp", ..] => Some(Self::Speed),
            ["pressure" | "pres" | "press" | "prs" | "ctdprs" | "pr" | "prd" | "p", ..] => Some(Self::Pressure),
            ["temperature" | "temp" | "ctdtmp" | "tv" | "t", ..] => Some(Self::Temperature(Heat::InSitu)),
            ["salinity" | "sal" | "psal" | "ctdsal" | "sp" | "s", ..] | ["absolute", "salinity", ..] => {
                Some(Self::Salinity)
            }
            _ => None,
        };
        measure.map(|measure| if heading.has_any(&FLAGS) { Self::Flag } else { measure })
    }
}

/// Whether a title names something that casts measure.
pub(crate) fn is_measure(heading: &Heading) -> bool {
    Measure::of(heading).is_some()
}

pub(super) struct Column {
    pub measure: Measure,
    heading: Heading,
}

impl Column {
    /// That of an instrument's own title, which starts with the measure's name.
    pub fn titled(title: &str) -> Option<Self> {
        let heading = Heading::new(title);
        Some(Self { measure: Measure::of(&heading)?, heading })
    }

    /// That of a table, where the name may come anywhere in the title of a depth or a speed.
    pub fn of(heading: &Heading) -> Option<Self> {
        let by_role = match heading.role() {
            Some(Role::Depth) => Some(Measure::Depth),
            Some(Role::Speed) => Some(Measure::Speed),
            _ => None,
        };
        Some(Self { measure: Measure::of(heading).or(by_role)?, heading: heading.clone() })
    }

    pub fn plain(measure: Measure) -> Self {
        Self { measure, heading: Heading::new("") }
    }

    /// Brings values to the units of [`Readings`](super::Readings).
    pub fn convert(&self, values: &mut [f64], warnings: &mut Vec<String>) -> Result<(), String> {
        let is_height = self.measure == Measure::Depth && median(values).is_some_and(|depth| depth < 0.0);
        if self.measure != Measure::Flag {
            values.iter_mut().filter(|it| FILL_VALUES.contains(it) && !is_height).for_each(|value| *value = f64::NAN);
        }
        let (heading, usual) = (&self.heading, median(values).unwrap_or(0.0));
        let title = heading.title().to_lowercase();
        let unknown =
            |units: &str| format!("the unit of `{}` is not known; put {units} in its title", plain(heading.title()));
        let (offset, scale) = match self.measure {
            Measure::Flag => (0.0, 1.0),
            // In Sea-Bird's `svCM` the letters stand for Chen and Millero.
            Measure::Speed if title.starts_with("svcm") => (0.0, 1.0),
            Measure::Depth | Measure::Speed => {
                let unit = heading.length().or(heading.unit_name().is_none().then_some(1.0));
                (0.0, unit.ok_or_else(|| unknown("m or ft"))? * if is_height { -1.0 } else { 1.0 })
            }
            Measure::Pressure => {
                let mut words = title.split(|c: char| !c.is_alphabetic()).chain(heading.words());
                let unit = words.find_map(|word| PRESSURES.iter().find(|unit| unit.0.contains(&word)));
                if unit.is_none() && heading.unit_name().is_some() {
                    return Err(unknown("dbar, bar, kPa or psi"));
                }
                warnings.extend(unit.is_none().then(|| "the pressure has no unit, and is taken in decibars".into()));
                (0.0, unit.map_or(1.0, |unit| unit.1))
            }
            Measure::Temperature(_) => {
                let scale = if title.contains("68") { gsw::conversions::t90_from_t68(1.0) } else { 1.0 };
                match heading.has_any(&["f", "degf", "fahrenheit"]) {
                    true => (-32.0, scale / 1.8),
                    false => (if usual > KELVIN / 2.0 { -KELVIN } else { 0.0 }, scale),
                }
            }
            Measure::Salinity => (0.0, if heading.has_any(&["absolute"]) { STANDARD[0] / STANDARD[1] } else { 1.0 }),
            Measure::Conductivity => {
                let letters = String::from_iter(heading.words());
                let unit = CONDUCTIVITIES.iter().find(|unit| unit.0.iter().any(|name| letters.contains(name)));
                // Sea water has 25 to 70 mS/cm. A smaller number may be S/m, or brackish water.
                let certain = [1.0, 1e-3].into_iter().find(|unit| (20.0..80.0).contains(&(usual * unit)));
                (0.0, unit.map(|unit| unit.1).or(certain).ok_or_else(|| unknown("S/m, mS/cm or uS/cm"))?)
            }
        };
        values.iter_mut().for_each(|value| *value = (*value + offset) * scale + 0.0);
        Ok(())
    }
}
