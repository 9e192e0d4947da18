//! Typed access to a TOML document, with errors that name the key and its line.
//!
//! Keys and words match in any letter case, and a whole number serves as a real.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::text::plain;
use super::{fault, limits};
use crate::{Error, Result};

/// What users of other codes may ask for in the name of a key.
const NOT_MODELLED: [&str; 3] = ["shear", "elastic", "roughness"];

pub(crate) struct Document<'a> {
    root: DeTable<'a>,
    line_ends: Vec<usize>,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        match DeTable::parse(text) {
            Ok(root) => Ok(Self { root: root.into_inner(), line_ends }),
            Err(error) => {
                let line = line_at(&line_ends, error.span().map_or(0, |span| span.start));
                let content = text.lines().nth(line - 1).unwrap_or_default();
                let (cause, hint) = (plain(error.message()), syntax_hint(content));
                Err(fault(line, format!("`{}` is not valid TOML: {cause}{hint}", plain(content))))
            }
        }
    }

    pub fn root(&self) -> Table<'_> {
        Table { line_ends: &self.line_ends, entries: Some(&self.root), name: String::new(), line: None }
    }
}

fn line_at(line_ends: &[usize], offset: usize) -> usize {
    1 + line_ends.partition_point(|&end| end < offset)
}

fn syntax_hint(line: &str) -> &'static str {
    let between_digits =
        |sign| line.as_bytes().windows(3).any(|w| w[1] == sign && w[0].is_ascii_digit() && w[2].is_ascii_digit());
    if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if line.contains('\\') {
        "; write a path with / or in 'single quotes'"
    } else if !line.contains(['=', '[', ']']) {
        "; a comment or heading starts with #"
    } else if between_digits(b',') && !line.contains('[') {
        "; write decimals with a point"
    } else if line.contains(';') {
        "; separate the entries of a list with commas"
    } else {
        ""
    }
}

/// The choice that `word` is most like, if it is like any.
fn nearest<'c>(word: &str, choices: impl Iterator<Item = &'c str>) -> Option<&'c str> {
    let word = plain(word).to_lowercase();
    let likeness = |choice| strsim::jaro_winkler(&word, choice) + strsim::normalized_damerau_levenshtein(&word, choice);
    choices
        .map(|choice| (likeness(choice), choice))
        .filter(|c| c.0 > 1.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|c| c.1)
}

/// A table. One that the file lacks is empty.
pub(crate) struct Table<'a> {
    line_ends: &'a [usize],
    entries: Option<&'a DeTable<'a>>,
    name: String,
    line: Option<usize>,
}

impl<'a> Table<'a> {
    fn entries(&self) -> impl Iterator<Item = (&'a str, Value<'a>)> {
        self.entries.into_iter().flatten().map(|(key, raw)| {
            let key: &str = key.get_ref();
            (key, Value { line_ends: self.line_ends, raw, name: self.path(key) })
        })
    }

    fn path(&self, key: &str) -> String {
        let key = plain(key).to_lowercase();
        if self.name.is_empty() { key } else { format!("{}.{key}", self.name) }
    }

    /// Refuses any key but the `known` ones, and one that is there in two spellings.
    pub fn only(&self, known: &[&str]) -> Result<()> {
        let mut seen = vec![false; known.len()];
        for (key, value) in self.entries() {
            let Some(index) = known.iter().position(|known| known.eq_ignore_ascii_case(key)) else {
                if let Some(what) = NOT_MODELLED.iter().find(|&what| key.to_lowercase().contains(what)) {
                    return Err(
                        value.fault(format!("cannot be used: {what} is not modelled, and all media are smooth fluids"))
                    );
                }
                let advice = match nearest(key, known.iter().copied()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("the keys here are {}", known.join(", ")),
                };
                return Err(fault(value.line(), format!("unknown key `{}`; {advice}", value.name)));
            };
            if std::mem::replace(&mut seen[index], true) {
                return Err(value.fault("is given twice"));
            }
        }
        Ok(())
    }

    pub fn exists(&self) -> bool {
        self.entries.is_some()
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        let (_, raw) = self.entries?.iter().find(|(name, _)| name.get_ref().eq_ignore_ascii_case(key))?;
        Some(Value { line_ends: self.line_ends, raw, name: self.path(key) })
    }

    pub fn need(&self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.fault(format!("`{}` is missing", self.path(key))))
    }

    /// The value of `key` as `read` takes it, if the key is there.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(|value| read(&value)).transpose()
    }

    /// The value of exactly one of two keys, and whether it is the first.
    pub fn one_of(&self, first: &str, second: &str) -> Result<(bool, Value<'a>)> {
        match (self.get(first), self.get(second)) {
            (Some(value), None) => Ok((true, value)),
            (None, Some(value)) => Ok((false, value)),
            (Some(_), Some(value)) => Err(value.fault(format!("and `{first}` are both given; keep one"))),
            (None, None) => Err(self.fault(format!("`{}` or `{}` is missing", self.path(first), self.path(second)))),
        }
    }

    /// The table under `key`, which may have only the `known` keys.
    pub fn table(&self, key: &str, known: &[&str]) -> Result<Table<'a>> {
        match self.get(key) {
            Some(value) => value.table(known),
            None => Ok(Table { line_ends: self.line_ends, entries: None, name: self.path(key), line: self.line }),
        }
    }

    /// The `[[key]]` tables, or the one `[key]`.
    pub fn tables(&self, key: &str, known: &[&str], limit: usize) -> Result<Vec<Table<'a>>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        value.items(limit)?.iter().map(|item| item.table(known)).collect()
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        Error::Input { file: None, line: self.line, message: message.into() }
    }
}

#[derive(Clone)]
pub(crate) struct Value<'a> {
    line_ends: &'a [usize],
    raw: &'a Spanned<DeValue<'a>>,
    name: String,
}

impl<'a> Value<'a> {
    pub fn line(&self) -> usize {
        line_at(self.line_ends, self.raw.span().start)
    }

    /// An error whose `predicate` follows the key's name.
    pub fn fault(&self, predicate: impl Display) -> Error {
        fault(self.line(), format!("`{}` {predicate}", self.name))
    }

    fn mistyped(&self, wanted: &str) -> Error {
        let found = match self.raw.get_ref() {
            DeValue::String(text) => format!("the text \"{}\"", plain(text)),
            DeValue::Integer(_) | DeValue::Float(_) => "a number".into(),
            DeValue::Array(_) => "a list".into(),
            other => format!("a {}", other.type_str()),
        };
        self.fault(format!("must be {wanted}, not {found}"))
    }

    pub fn is_text(&self) -> bool {
        self.raw.get_ref().is_str()
    }

    pub fn is_list(&self) -> bool {
        self.raw.get_ref().is_array()
    }

    pub fn is_table(&self) -> bool {
        self.raw.get_ref().is_table()
    }

    pub fn table(&self, known: &[&str]) -> Result<Table<'a>> {
        let entries = Some(self.raw.get_ref().as_table().ok_or_else(|| self.mistyped("a table"))?);
        let table = Table { line_ends: self.line_ends, entries, name: self.name.clone(), line: Some(self.line()) };
        table.only(known)?;
        Ok(table)
    }

    pub fn text(&self) -> Result<&'a str> {
        self.raw.get_ref().as_str().ok_or_else(|| self.mistyped("text in quotes"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.raw.get_ref().as_bool().ok_or_else(|| self.mistyped("true or false"))
    }

    /// The meaning of one of a few words.
    pub fn word<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let word = self.text()?.trim();
        let words = || choices.iter().map(|choice| choice.0);
        choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word)).map(|choice| choice.1).ok_or_else(|| {
            let advice = nearest(word, words()).map(|near| format!("; did you mean \"{near}\"?")).unwrap_or_default();
            let words = words().collect::<Vec<_>>().join(", ");
            self.fault(format!("must be one of {words}, not \"{}\"{advice}", plain(word)))
        })
    }

    pub fn number(&self) -> Result<f64> {
        let number = match self.raw.get_ref() {
            DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64),
            DeValue::Float(real) => real.as_str().parse().ok(),
            _ => return Err(self.mistyped("a number")),
        };
        match number.unwrap_or(f64::INFINITY) {
            x if !x.is_finite() => Err(self.fault(format!("must be a finite number, not {x}"))),
            x if x.abs() > *limits::POSITIVE.end() => {
                Err(self.fault(format!("is {x:e}, beyond the limit of {:e}", limits::POSITIVE.end())))
            }
            x => Ok(x),
        }
    }

    pub fn positive(&self) -> Result<f64> {
        match self.number()? {
            x if x <= 0.0 => Err(self.fault(format!("must be positive, not {x}"))),
            x if x < *limits::POSITIVE.start() => {
                Err(self.fault(format!("is {x:e}, below the limit of {:e}", limits::POSITIVE.start())))
            }
            x => Ok(x),
        }
    }

    pub fn not_negative(&self) -> Result<f64> {
        let x = self.number()?;
        if x < 0.0 { Err(self.fault(format!("must be zero or more, not {x}"))) } else { Ok(x) }
    }

    pub fn count(&self, range: RangeInclusive<usize>) -> Result<usize> {
        match self.number()? {
            x if x.fract() != 0.0 => Err(self.fault(format!("must be a whole number, not {x}"))),
            x if x < *range.start() as f64 => Err(self.fault(format!("must be at least {}, not {x}", range.start()))),
            x if x > *range.end() as f64 => Err(self.fault(format!("is {x}, above the limit of {}", range.end()))),
            x => Ok(x as usize),
        }
    }

    /// The order of the differences.
    pub fn order(&self) -> Result<usize> {
        match self.number()? {
            order @ (2.0 | 4.0 | 6.0) => Ok(order as usize),
            other => Err(self.fault(format!("must be 2, 4 or 6, not {other}"))),
        }
    }

    /// The entries of a list. A lone value is a list of one.
    pub fn items(&self, limit: usize) -> Result<Vec<Value<'a>>> {
        let Some(list) = self.raw.get_ref().as_array() else { return Ok(vec![self.clone()]) };
        limits::check_count(list.len() as f64, limit, "entries").map_err(|cause| self.fault(cause))?;
        Ok(list.iter().map(|raw| Value { raw, ..self.clone() }).collect())
    }

    /// A list of exactly `length` entries.
    pub fn list<T>(&self, length: usize, read: impl Fn(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        let found = self.raw.get_ref().as_array().ok_or_else(|| self.mistyped(&format!("a list of {length}")))?.len();
        if found != length {
            return Err(self.fault(format!("must have {length} entries, not {found}")));
        }
        self.items(length)?.iter().map(read).collect()
    }
}
