//! What the title of a table's column says: what it holds, and in which unit.

use super::length::size;
use super::text::plain;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Range,
    Y,
    Depth,
    Speed,
    Thickness,
}

impl Role {
    const ALL: [Self; 5] = [Self::Range, Self::Y, Self::Depth, Self::Speed, Self::Thickness];

    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    pub fn words(self) -> &'static [&'static str] {
        match self {
            Self::Range => &["range", "ranges", "r", "x", "distance", "dist", "easting"],
            Self::Y => &["y", "northing"],
            Self::Depth => &["depth", "depths", "z", "bathymetry"],
            Self::Speed => &["speed", "c", "cp", "soundspeed", "velocity", "ssp", "sv"],
            Self::Thickness => &["thickness"],
        }
    }

    fn of(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.words().contains(&word))
    }
}

/// Units that are no length, or that mean two.
const OTHER_UNITS: [&str; 11] = ["nm", "mi", "mile", "miles", "dbar", "db", "deg", "degree", "degrees", "knots", "kts"];
/// Words that make a length a speed in lengths a second, and those that make it another speed.
const SECONDS: [&str; 9] = ["s", "sec", "second", "ms", "mps", "msec", "kms", "fps", "fts"];
const OTHER_TIMES: [&str; 6] = ["h", "hr", "hour", "min", "minute", "day"];
/// Words that may stand beside a name without making it another quantity.
const FILLERS: [&str; 12] =
    ["water", "sea", "seabed", "seafloor", "floor", "bottom", "bot", "sound", "of", "in", "per", "s"];
/// Words that end a title and are known to be no unit.
const QUALIFIERS: &str = "above adjusted average avg below calc cd chart corr corrected datum down edited final lat \
    level measured mean mhw mllw mlw msl navd raw reduced sounding surface up us val value values";

/// A column's title, in lower-case words: `SoundSpeed_m/s` is sound, speed, m, s.
#[derive(Clone)]
pub(crate) struct Heading {
    title: String,
    words: Vec<String>,
    /// So many of the words are its name, and the rest its unit.
    named: usize,
    /// What stands in brackets or in a row of units, and so must name a unit.
    stated: Option<String>,
}

fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, c) in " ".chars().chain(text.chars()).zip(text.chars()) {
        spaced.extend((before.is_lowercase() && c.is_uppercase()).then_some(' '));
        spaced.push(if c.is_alphabetic() { c } else { ' ' });
    }
    spaced.to_lowercase().split_whitespace().map(str::to_owned).collect()
}

fn is_qualifier(word: &str) -> bool {
    FILLERS.contains(&word) || QUALIFIERS.split(' ').any(|known| known == word)
}

/// The metres in a unit of length, or with `is_speed` the metres a second in a unit of speed.
pub(crate) fn unit_size(unit: &str, is_speed: bool) -> Option<f64> {
    let heading = Heading::new(unit);
    let is_known = |word: &str| {
        size(word).is_some() || SECONDS.contains(&word) || ["per", "us", "survey", "mile", "miles"].contains(&word)
    };
    heading.length().filter(|_| heading.words().all(is_known) && heading.has_any(&SECONDS) == is_speed)
}

impl Heading {
    pub fn new(title: &str) -> Self {
        let (name, stated) = title.split_once(['(', '[', ';']).unwrap_or((title, ""));
        let stated = Some(plain(stated.trim_end_matches([')', ']']))).filter(|text| text.contains(char::is_alphabetic));
        Self { title: title.trim().into(), words: words(title), named: words(name).len(), stated }
    }

    /// Adds a further word of the title, or with `is_unit` what a row of units has for this column.
    pub fn extend(&mut self, other: Self, is_unit: bool) {
        let words = Some(other.words.join(" ")).filter(|words| is_unit && !words.is_empty());
        self.named += if is_unit || self.named < self.words.len() { 0 } else { other.named };
        self.stated = other.stated.or(words).or(self.stated.take());
        self.words.extend(other.words);
        self.title = format!("{} {}", self.title, other.title).trim().into();
    }

    /// The same name with another unit, or with none.
    pub fn with_unit(&self, unit: Option<&str>) -> Self {
        let name = self.title.split(['(', '[', ';']).next().unwrap_or_default();
        Self::new(&format!("{name};{}", unit.unwrap_or_default()))
    }

    pub fn title(&self) -> &str {
        &self.title
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.words.iter().map(String::as_str)
    }

    /// The words before the unit.
    pub fn name(&self) -> impl Iterator<Item = &str> {
        self.words().take(self.named)
    }

    pub fn stated(&self) -> Option<&str> {
        self.stated.as_deref()
    }

    pub fn has_any(&self, words: &[&str]) -> bool {
        self.words().any(|word| words.contains(&word))
    }

    /// Whether a user means this column by a name, which may lack the unit.
    pub fn is_called(&self, name: &str) -> bool {
        let rest =
            self.title.get(..name.len()).filter(|it| it.eq_ignore_ascii_case(name)).map(|_| &self.title[name.len()..]);
        rest.is_some_and(|rest| {
            rest.is_empty()
                || rest.trim_start().starts_with(['(', '[', ';'])
                || words(rest) == self.words[self.named..] && rest.starts_with(' ')
        })
    }

    /// The word that names a length. Another unit wins over a stray "m".
    fn length_word(&self) -> Option<&str> {
        self.words().filter(|word| size(word).is_some()).min_by_key(|word| size(word) == Some(1.0))
    }

    /// The length that the title names, in metres. That of a speed must be a length a second.
    pub fn length(&self) -> Option<f64> {
        let is_other_speed = self.words().skip_while(|word| size(word).is_none()).any(|it| OTHER_TIMES.contains(&it));
        self.length_word().filter(|_| !is_other_speed).and_then(size)
    }

    /// A last word that may be a unit, though it is no known one.
    pub fn odd_suffix(&self) -> Option<&str> {
        let is_odd =
            |word: &&str| Role::of(word).is_none() && size(word).is_none() && (*word == "in" || !is_qualifier(word));
        self.words().last().filter(|_| self.words.len() > 1).filter(is_odd)
    }

    /// The unit as the title gives it, whether it is known or not.
    pub fn unit_name(&self) -> Option<String> {
        self.length_word().map(String::from).or(self.stated.clone())
    }

    /// A single letter counts only as the first word, so that "temperature (C)" is no speed.
    pub fn role(&self) -> Option<Role> {
        self.words().enumerate().filter(|(at, word)| *at == 0 || word.len() > 1).find_map(|(_, word)| Role::of(word))
    }

    /// How surely the title means the quantity with these names: 2 if it says nothing else, 1 if it goes on with other words,
    /// and 0 if those come first, as in `transducer_depth`.
    pub fn fit(&self, names: &[&str]) -> Option<i32> {
        let at = self.words().position(|word| names.contains(&word))?;
        let is_other = |word: &str| !names.contains(&word) && !FILLERS.contains(&word) && size(word).is_none();
        Some(if self.words().take(at).any(is_other) { 0 } else { 2 - i32::from(self.name().any(is_other)) })
    }

    pub fn is_unit(&self) -> bool {
        self.role().is_none() && self.words.first().is_some_and(|word| size(word).is_some())
    }

    /// Whether this is a unit of any kind, and nothing more.
    pub fn is_any_unit(&self) -> bool {
        self.is_unit() || self.words.first().is_some_and(|word| OTHER_UNITS.contains(&word.as_str()))
    }

    /// Whether this is the first word of a title such as "sound speed", which the next one ends.
    pub fn goes_on_with(&self, next: &Self) -> bool {
        let starts = ["sound", "potential", "conservative", "absolute", "practical", "sea"];
        let ends = ["speed", "velocity", "vel", "temperature", "temp", "salinity", "pressure"];
        starts.iter().any(|word| self.words == [*word]) && next.words().next().is_some_and(|word| ends.contains(&word))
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
            word => size(word).map(|_| self.length().ok_or_else(|| unknown(&plain(&self.title)))),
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
            warnings.extend(self.role().and_then(|_| self.doubt_suffix()));
            Ok(1.0)
        })
    }

    /// A warning for a column that is taken in metres, if its last word may be another unit.
    pub fn doubt_suffix(&self) -> Option<String> {
        let title = plain(&self.words.join(" "));
        self.odd_suffix()
            .map(|word| format!("the column `{title}` is taken in metres, since `{}` is no known unit", plain(word)))
    }
}

fn unknown(unit: &str) -> String {
    format!("the unit `{unit}` is not supported; use m, km, ft, yd, fathoms or nmi")
}
