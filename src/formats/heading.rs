//! What the title of a table's column says: what it holds, and in which unit.

use super::text::plain;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Range,
    Y,
    Depth,
    Speed,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Range => "range",
            Self::Y => "y",
            Self::Depth => "depth",
            Self::Speed => "speed",
        }
    }

    fn of(word: &str) -> Option<Self> {
        match word {
            "range" | "ranges" | "r" | "x" | "distance" | "dist" | "easting" => Some(Self::Range),
            "y" | "northing" => Some(Self::Y),
            "depth" | "depths" | "z" | "bathymetry" => Some(Self::Depth),
            "speed" | "c" | "cp" | "soundspeed" | "velocity" | "ssp" | "sv" => Some(Self::Speed),
            _ => None,
        }
    }
}

/// Units of length, and of speed in lengths a second, with their size in metres.
const UNITS: [(&[&str], f64); 9] = [
    (&["m", "metre", "metres", "meter", "meters", "ms", "mps", "msec"], 1.0),
    (&["km", "kilometre", "kilometres", "kilometer", "kilometers", "kms"], 1000.0),
    (&["cm"], 0.01),
    (&["ft", "feet", "foot", "fps"], 0.3048),
    (&["kft"], 304.8),
    (&["fm", "fms", "ftm", "fath", "fathom", "fathoms"], 1.8288),
    (&["yd", "yds", "yard", "yards"], 0.9144),
    (&["kyd", "kyds"], 914.4),
    (&["nmi", "nautical"], 1852.0),
];
/// Units that are no length, or that mean two.
const OTHER_UNITS: [&str; 9] = ["nm", "mi", "mile", "miles", "dbar", "db", "deg", "degrees", "knots"];

/// A column's title, in lower-case words: `SoundSpeed_m/s` is sound, speed, m, s.
#[derive(Clone)]
pub(crate) struct Heading {
    title: String,
    words: Vec<String>,
    /// What stands in brackets or in a row of units, and so must name a unit.
    stated: Option<String>,
}

fn size(word: &str) -> Option<f64> {
    UNITS.iter().find(|(names, _)| names.contains(&word)).map(|unit| unit.1)
}

impl Heading {
    pub fn new(title: &str) -> Self {
        let mut spaced = String::new();
        for (before, c) in " ".chars().chain(title.chars()).zip(title.chars()) {
            spaced.extend((before.is_lowercase() && c.is_uppercase()).then_some(' '));
            spaced.push(if c.is_alphabetic() { c } else { ' ' });
        }
        let stated = title.split_once(['(', '[']).map(|(_, rest)| plain(rest.trim_end_matches([')', ']'])));
        let stated = stated.filter(|text| text.contains(char::is_alphabetic));
        Self {
            title: title.trim().into(),
            words: spaced.to_lowercase().split_whitespace().map(str::to_owned).collect(),
            stated,
        }
    }

    /// Adds a further word of the title, or with `is_unit` what a row of units has for this column.
    pub fn extend(&mut self, other: Self, is_unit: bool) {
        let words = Some(other.words.join(" ")).filter(|words| is_unit && !words.is_empty());
        self.stated = other.stated.or(words).or(self.stated.take());
        self.words.extend(other.words);
        self.title = format!("{} {}", self.title, other.title);
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(String::as_str)
    }

    pub fn has_any(&self, words: &[&str]) -> bool {
        self.words().any(|word| words.contains(&word))
    }

    /// The word that names a length. Another unit wins over a stray "m".
    fn length_word(&self) -> Option<&str> {
        self.words().filter(|word| size(word).is_some()).min_by_key(|word| size(word) == Some(1.0))
    }

    /// The length that the title names, in metres.
    pub fn length(&self) -> Option<f64> {
        self.length_word().and_then(size)
    }

    /// The unit as the title gives it, whether it is known or not.
    pub fn unit_name(&self) -> Option<String> {
        self.length_word().map(String::from).or(self.stated.clone())
    }

    /// A single letter counts only as the first word, so that "temperature (C)" is no speed.
    pub fn role(&self) -> Option<Role> {
        self.words
            .iter()
            .enumerate()
            .filter(|(at, word)| *at == 0 || word.len() > 1)
            .find_map(|(_, word)| Role::of(word))
    }

    pub fn is_unit(&self) -> bool {
        self.role().is_none() && self.words.first().is_some_and(|word| size(word).is_some())
    }

    /// Whether this is the first word of a title such as "sound speed".
    pub fn is_unfinished(&self) -> bool {
        [["sound"], ["potential"], ["conservative"], ["absolute"], ["practical"]]
            .iter()
            .any(|words| self.words == words)
    }

    /// The unit that the title's words name in metres, or why the column cannot be used.
    pub fn named_unit(&self) -> Option<Result<f64, String>> {
        let unit = |word: &String| match word.as_str() {
            "lat" | "lon" | "latitude" | "longitude" => {
                Some(Err("a table in degrees needs a longitude, a latitude and a depth, and the case a [site]".into()))
            }
            "height" | "elevation" | "altitude" => {
                Some(Err(format!("the column holds {word}s; give depths, which are positive downward")))
            }
            word if OTHER_UNITS.contains(&word) => Some(Err(unknown(word))),
            word => size(word).map(Ok),
        };
        let units = || self.words.iter().filter_map(unit);
        // Another unit wins over a stray "m".
        units().find(|unit| *unit != Ok(1.0)).or(units().next())
    }

    /// The column's unit in metres. If it is not stated, and the title ends in a word that may be one, this warns.
    pub fn unit(&self, warnings: &mut Vec<String>) -> Result<f64, String> {
        self.named_unit().unwrap_or_else(|| {
            if let Some(stated) = self.stated.as_ref().filter(|stated| Role::of(&stated.to_lowercase()).is_none()) {
                return Err(unknown(stated));
            }
            let last = self.words.last().filter(|word| self.role().is_some() && Role::of(word).is_none());
            let title = plain(&self.words.join(" "));
            warnings.extend(last.map(|word| {
                format!("the column `{title}` is taken in metres, since `{}` is no known unit", plain(word))
            }));
            Ok(1.0)
        })
    }
}

fn unknown(unit: &str) -> String {
    format!("the unit `{unit}` is not supported; use m, km, ft, yd, fathoms or nmi")
}
