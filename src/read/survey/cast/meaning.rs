//! What a cast's column or a NetCDF variable holds, by its title.

use super::measure::{Measure, is_among};
use super::units::{CELSIUS, conductivity_unit, conversion};
use crate::read::heading::{Heading, Role};
use crate::read::survey::seawater::Heat;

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

/// What a column is for.
#[derive(Clone, Debug, PartialEq)]
pub(in super::super) enum Meaning {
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

impl Meaning {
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
        let own = Self::of(heading);
        let standard = value(&Heading::new(standard_name));
        let is_other = [heading, &Heading::new(long_name)].iter().any(|it| it.name().any(is_statistic));
        match (own, standard) {
            (Some(Self::Value(..)) | None, _) if is_other || standard_name.contains(' ') => None,
            (Some(Self::Value(_, fit)), Some((measure, _))) => Some(Self::Value(measure, fit + EXACT)),
            (None, Some((measure, _))) => Some(Self::Value(measure, EXACT)),
            (own, _) => own,
        }
        .map(|meaning| match meaning {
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
