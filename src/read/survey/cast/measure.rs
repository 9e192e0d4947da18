//! What a column of a cast measures, and in which unit. The same rules serve the variables of a NetCDF file.

use super::median;
use crate::math::sampled::span;
use crate::read::heading::{Heading, Role};
use crate::read::survey::seawater::{Heat, KELVIN, STANDARD};
use crate::read::text::plain;

/// Words that may stand before a measure's name, or after it, and leave it the same quantity.
const FILLERS: &str = "an celsius ctd decibar degc digiquartz electrical gauge in its of per practical pss psu s sea \
    seawater situ sound strain water";
/// Words that mark the better of two columns, and the worse.
const BETTER: [&str; 4] = ["adjusted", "proc", "processed", "corrected"];
const WORSE: [&str; 7] = ["calc", "calculated", "computed", "derived", "fresh", "secondary", "raw"];
/// Words that make a column another quantity than the one that it names.
const OTHERS: &str = "air anomaly atmospheric bot bottom current deviation diff difference error floor frequency \
    gradient max maximum min minimum minus rate seabed seafloor ship specific std vessel voltage wind";
const FLAGS: [&str; 7] = ["flag", "flags", "qc", "qf", "quality", "qv", "qqqq"];
/// Those of them that speak of the column before, and words that say only which scheme a flag has.
const FLAGS_BEHIND: [&str; 2] = ["qv", "qqqq"];
const SCHEMES: &str = "aggregate argo code control data i igoss overall primary qartod value w woce";
/// The titles of columns that tell one cast from the next.
const STATIONS: [&str; 12] = [
    "stnnbr",
    "station",
    "station id",
    "castno",
    "cast",
    "cast id",
    "cast number",
    "profile",
    "profile id",
    "profile number",
    "cycle number",
    "platform number",
];

/// The names of each measure, and the short ones that count only with a unit that suits it, or with none.
const NAMES: [(Measure, &str, &str); 8] = [
    (Measure::Depth, "depth depths dep deph dephpr deptht", "z"),
    (Measure::Pressure, "pressure pres press prs ctdprs prespr druck", "p pr prd"),
    (Measure::Speed, "soundspeed velocity veloc vel speed sv svel ssp sos", "c cp"),
    (Measure::Temperature(Heat::InSitu), "temperature temp ctdtmp temppr tempst", "t tv te to"),
    (Measure::Temperature(Heat::Potential), "potemp ptemp pottmp potm theta thetao votemper", ""),
    (Measure::Temperature(Heat::Conservative), "bigthetao", ""),
    (Measure::Salinity, "salinity sal salin psal ctdsal psalpr psalst salt vosaline", "s sp so salnty"),
    (Measure::Conductivity, "conductivity cond cndc crat leitf", "c"),
];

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
/// Units of salinity in parts a thousand, likewise.
const SALINITIES: [(&[&str], f64); 3] = [
    (&["kgkg"], 1000.0),
    (&["ppm", "mgkg", "mgl"], 1e-3),
    (&["psu", "pss", "ppt", "practical", "gkg", "ooo", "permil", "thousand", "unitless", "dimension", "none"], 1.0),
];
const CELSIUS: &str = "c celsius centigrade deg degc degree degreec degrees degreesc ipts its";
const FAHRENHEIT: &str = "f degf degreesf fahrenheit";
const KELVINS: &str = "k degk kelvin kelvins";
/// What may stand in brackets in place of a unit. SAIV marks a depth by UNESCO's formula with a u.
const REMARKS: &str = "calc calculated computed derived measured primary secondary u";
/// Instruments mark a missing value with one of these.
const FILL_VALUES: [f64; 7] = [-9.0, -99.0, -99.9, -999.0, -999.9, -9999.0, 99999.0];

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in super::super) enum Measure {
    Depth,
    Pressure,
    Speed,
    Temperature(Heat),
    Salinity,
    Conductivity,
}

impl Measure {
    pub const HEATS: [Heat; 3] = [Heat::InSitu, Heat::Potential, Heat::Conservative];

    pub fn name(self) -> &'static str {
        match self {
            Self::Depth => "depth",
            Self::Pressure => "pressure",
            Self::Speed => "speed",
            Self::Temperature(_) => "temperature",
            Self::Salinity => "salinity",
            Self::Conductivity => "conductivity",
        }
    }

    /// Two sensors agree if their readings differ by no more than this, which moves a sound speed by about 0.2 m/s.
    pub fn agreement(self) -> f64 {
        match self {
            Self::Depth | Self::Pressure => 0.5,
            Self::Speed | Self::Salinity => 0.2,
            Self::Temperature(_) | Self::Conductivity => 0.05,
        }
    }
}

/// What a column is for.
#[derive(Clone, Debug, PartialEq)]
pub(in super::super) enum Purpose {
    /// With how surely its title means that.
    Value(Measure, i32),
    /// The quality of the column with this name, or of all if the name has no words.
    Flag(Vec<String>),
    /// The quality of the column before it.
    FlagBehind,
    Station,
    Latitude,
    Longitude,
}

impl Purpose {
    pub fn of(heading: &Heading) -> Option<Self> {
        let name = Vec::from_iter(heading.name());
        match name[..] {
            [first, ..] if FLAGS_BEHIND.contains(&first) => Some(Self::FlagBehind),
            _ if name.iter().any(|word| FLAGS.contains(word)) => {
                let subject = name.iter().filter(|word| !FLAGS.contains(word) && !is_among(word, SCHEMES));
                Some(Self::Flag(subject.map(|&word| word.into()).collect()))
            }
            _ if STATIONS.contains(&name.join(" ").as_str()) => Some(Self::Station),
            ["latitude" | "lat"] => Some(Self::Latitude),
            ["longitude" | "lon" | "long"] => Some(Self::Longitude),
            _ => value(heading).map(|(measure, fit)| Self::Value(measure, fit)),
        }
    }

    /// That of a NetCDF variable. A standard name says which measure it is, and its own name how well it fits.
    pub fn of_variable(heading: &Heading, standard_name: &str, long_name: &str) -> Option<Self> {
        let (own, standard) = (Self::of(heading), value(&Heading::new(standard_name)));
        let is_other = [heading, &Heading::new(long_name)].iter().any(|it| it.name().any(is_statistic));
        match (own, standard) {
            (Some(Self::Value(..)) | None, _) if is_other || standard_name.contains(' ') => None,
            (Some(Self::Value(_, fit)), Some((measure, _))) => Some(Self::Value(measure, fit + EXACT)),
            (None, Some((measure, _))) => Some(Self::Value(measure, EXACT)),
            (own, _) => own,
        }
        .map(|purpose| match purpose {
            // Some models say only in the long name that their temperature is a potential one.
            Self::Value(Measure::Temperature(Heat::InSitu), fit) if long_name.contains("potential") => {
                Self::Value(Measure::Temperature(Heat::Potential), fit)
            }
            other => other,
        })
    }

    pub fn measure(&self) -> Option<Measure> {
        if let Self::Value(measure, _) = self { Some(*measure) } else { None }
    }
}

/// The fit of a title that says nothing but a measure's name. A short name has less, and so has one with unknown words.
const EXACT: i32 = 6;

fn is_statistic(word: &str) -> bool {
    ["anomaly", "deviation", "difference", "error", "minus"].contains(&word)
}

/// The measure that a title names, and how well it fits.
fn value(heading: &Heading) -> Option<(Measure, i32)> {
    let name = Vec::from_iter(heading.name());
    let has = |word: &str| name.contains(&word);
    if name.iter().any(|word| is_among(word, OTHERS)) || name.first() == Some(&"sp") && has("cond") {
        return None;
    }
    let is_prefix = |word: &str| {
        is_among(word, FILLERS)
            || BETTER.contains(&word)
            || WORSE.contains(&word)
            || ["absolute", "potential", "conservative"].contains(&word)
    };
    let is_name = |word: &str| NAMES.iter().any(|it| is_among(word, it.1));
    let start = name.iter().position(|word| is_name(word) || !is_prefix(word));
    let word = start.map(|at| name[at]).filter(|word| is_name(word));
    let by_name = word.and_then(|word| NAMES.iter().find(|it| is_among(word, it.1))).map(|it| (it.0, EXACT));
    let by_short_name = || {
        let first =
            name.iter().copied().find(|word| NAMES.iter().any(|it| is_among(word, it.2)) || !is_prefix(word))?;
        let suits = |measure: Measure| heading.stated().is_none() || conversion(measure, heading, f64::NAN).is_ok();
        // Sea-Bird's `c0S/m` has its unit in its name.
        let is_probe = first == "c" && name.len() > 2 && conductivity_unit(heading).is_some();
        let mut named = NAMES.iter().rev().filter(|it| is_among(first, it.2)).map(|it| it.0);
        let measure =
            named.find(|&it| suits(it) && (it != Measure::Conductivity || is_probe || heading.stated().is_some()));
        measure.map(|measure| (measure, EXACT - 2))
    };
    let by_role = || match heading.role() {
        Some(Role::Depth) if name.len() > 1 => Some((Measure::Depth, EXACT - 3)),
        Some(Role::Speed) if name.len() > 1 => Some((Measure::Speed, EXACT - 3)),
        _ => (name == ["sound"]).then_some((Measure::Speed, EXACT)),
    };
    let (measure, fit) = by_name.or_else(by_short_name).or_else(by_role)?;
    let measure = match measure {
        Measure::Temperature(_) if has("potential") => Measure::Temperature(Heat::Potential),
        Measure::Temperature(_) if has("conservative") => Measure::Temperature(Heat::Conservative),
        Measure::Pressure if has("temperature") => return None,
        // Valeport's instruments can give their pressure as a depth.
        Measure::Pressure if heading.stated().is_some_and(|unit| Heading::new(unit).is_unit()) => Measure::Depth,
        measure => measure,
    };
    let is_known = |word: &str| {
        let names = NAMES.iter().filter(|it| it.0.name() == measure.name());
        is_prefix(word)
            || Heading::new(word).is_any_unit()
            || names.into_iter().any(|it| is_among(word, it.1) || is_among(word, it.2))
    };
    let is_better = name.iter().any(|word| BETTER.contains(word))
        || measure == Measure::Pressure && has("sea")
        || measure == Measure::Speed && name != ["speed"];
    let is_worse = heading.has_any(&WORSE) || has("absolute") || heading.title().contains(", 2");
    let has_unknown = name.iter().any(|word| !is_known(word) && !is_among(word, CELSIUS));
    Some((measure, fit + i32::from(is_better) - i32::from(is_worse) - i32::from(has_unknown)))
}

fn letters(heading: &Heading) -> String {
    String::from_iter(heading.words())
}

fn conductivity_unit(heading: &Heading) -> Option<f64> {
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
            // Sea water has 25 to 70 mS/cm. A smaller number may be S/m, or brackish water.
            let certain = [1.0, 1e-3].into_iter().find(|unit| (20.0..80.0).contains(&(usual * unit)) && !has_unit);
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
