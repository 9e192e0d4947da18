//! Typed access to the tables of a case, with errors that name the key and its line.
//!
//! Keys and words match in any letter case, and a whole number serves as a real. Only the type of a value is checked
//! here. Whether it makes sense is for the [builders](crate::builder) to say.

use std::fmt::Display;

use super::document::{Content, Node};
use crate::builder::Data;
use crate::builder::rules;
use crate::error::{Error, Result};
use crate::read::text::plain;
use crate::support::limits;

/// What users of other codes may ask for in the name of a key.
const NOT_MODELLED: [(&str, &str); 3] =
    [("shear", SOLIDS), ("elastic", SOLIDS), ("roughness", "roughness is not modelled")];
const SOLIDS: &str =
    "only an ocean's layers, half-spaces and ice can be solid, by their `shear_speed` and `shear_loss`";

/// Two words are alike if their two measures of likeness, each from 0 to 1, are above a half on average.
const ALIKE: f64 = 1.0;

/// The choice that `word` is most like, if it is like any.
fn nearest<'c>(word: &str, choices: impl Iterator<Item = &'c str>) -> Option<&'c str> {
    let word = plain(word).to_lowercase();
    let likeness = |choice| strsim::jaro_winkler(&word, choice) + strsim::normalized_damerau_levenshtein(&word, choice);
    choices
        .map(|choice| (likeness(choice), choice))
        .filter(|c| c.0 > ALIKE)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|c| c.1)
}

/// A table. One that the file lacks is empty.
pub(super) struct Table<'a> {
    node: Option<&'a Node>,
    name: String,
    line: Option<usize>,
}

impl<'a> Table<'a> {
    pub fn root(document: &'a Node) -> Self {
        Self { node: Some(document), name: String::new(), line: None }
    }

    pub fn entries(&self) -> impl Iterator<Item = (&'a str, Value<'a>)> {
        let entries =
            if let Some(Node { content: Content::Table(entries), .. }) = self.node { &entries[..] } else { &[] };
        entries.iter().map(|(key, node)| (key.as_str(), Value { node, name: self.path(key) }))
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
                if let Some((_, cause)) = NOT_MODELLED.iter().find(|(what, _)| key.to_lowercase().contains(what)) {
                    return Err(value.fault(format!("cannot be used: {cause}")));
                }
                let advice = match nearest(key, known.iter().copied()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => format!("the keys here are {}", known.join(", ")),
                };
                return Err(Error::input(format!("unknown key `{}`; {advice}", value.name)).on_line(value.line()));
            };
            if std::mem::replace(&mut seen[index], true) {
                return Err(value.fault("is given twice"));
            }
        }
        Ok(())
    }

    pub fn exists(&self) -> bool {
        self.node.is_some()
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        Some(Value { node: self.node?.entry(key)?, name: self.path(key) })
    }

    pub fn need(&self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.fault(format!("`{}` is missing", self.path(key))))
    }

    /// The value of `key` as `read` takes it, if the key is there.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Value<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(|value| read(&value)).transpose()
    }

    /// The value of one of two keys that exclude each other, and whether it is the first.
    pub fn either(&self, first: &str, second: &str) -> Result<Option<(bool, Value<'a>)>> {
        match (self.get(first), self.get(second)) {
            (Some(_), Some(value)) => Err(value.fault(format!("and `{first}` are both given; keep one"))),
            (first, second) => Ok(first.map(|value| (true, value)).or(second.map(|value| (false, value)))),
        }
    }

    /// The table under `key`, which may have only the `known` keys.
    pub fn table(&self, key: &str, known: &[&str]) -> Result<Table<'a>> {
        match self.get(key) {
            Some(value) => value.table(known),
            None => Ok(Table { node: None, name: self.path(key), line: self.line }),
        }
    }

    /// The `[[key]]` tables, or the one `[key]`.
    pub fn tables(&self, key: &str, known: &[&str], limit: usize) -> Result<Vec<Table<'a>>> {
        let Some(value) = self.get(key) else { return Ok(Vec::new()) };
        value.items(limit)?.iter().map(|item| item.table(known)).collect()
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        Error::input(message).on_line(self.line)
    }
}

#[derive(Clone)]
pub(super) struct Value<'a> {
    node: &'a Node,
    pub name: String,
}

impl<'a> Value<'a> {
    pub fn line(&self) -> Option<usize> {
        self.node.line
    }

    /// An error whose `predicate` follows the key's name.
    pub fn fault(&self, predicate: impl Display) -> Error {
        rules::refusal(&self.name, predicate).on_line(self.line())
    }

    /// The value that a rule has passed, or its refusal.
    pub fn check<T>(&self, verdict: Result<T, String>) -> Result<T> {
        verdict.map_err(|predicate| self.fault(predicate))
    }

    fn mistyped(&self, wanted: &str) -> Error {
        let found = match &self.node.content {
            Content::Flag(_) => "a boolean".into(),
            Content::Number(_) => "a number".into(),
            Content::Text(text) => format!("the text \"{}\"", plain(text)),
            Content::List(_) => "a list".into(),
            Content::Table(_) => "a table".into(),
            Content::Data(_) => "an array".into(),
            Content::Other(kind) => format!("a {}", plain(kind)),
        };
        self.fault(format!("must be {wanted}, not {found}"))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.content, Content::List(_))
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.content, Content::Table(_))
    }

    pub fn table(&self, known: &[&str]) -> Result<Table<'a>> {
        if !self.is_table() {
            return Err(self.mistyped("a table"));
        }
        let table = Table { node: Some(self.node), name: self.name.clone(), line: self.line() };
        table.only(known).map(|()| table)
    }

    pub fn text(&self) -> Result<&'a str> {
        if let Content::Text(text) = &self.node.content { Ok(text) } else { Err(self.mistyped("text in quotes")) }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Content::Flag(flag) = self.node.content { Ok(flag) } else { Err(self.mistyped("true or false")) }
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
        if let Content::Number(x) = self.node.content { Ok(x) } else { Err(self.mistyped("a number")) }
    }

    pub fn whole(&self) -> Result<usize> {
        match self.check(rules::not_negative(self.number()?))? {
            x if x.fract() != 0.0 => Err(self.fault(format!("must be a whole number, not {x}"))),
            x => Ok(x as usize),
        }
    }

    /// The entries of a list. A lone value is a list of one.
    pub fn items(&self, limit: usize) -> Result<Vec<Value<'a>>> {
        let Content::List(list) = &self.node.content else { return Ok(vec![self.clone()]) };
        Ok(self.check(rules::at_most(list, limit))?.iter().map(|node| Value { node, ..self.clone() }).collect())
    }

    /// A list of any length, each of whose entries `read` takes.
    pub fn list<T>(&self, read: impl Fn(&Value<'a>) -> Result<T>) -> Result<Vec<T>> {
        if self.is_list() { self.items(usize::MAX)?.iter().map(read).collect() } else { Err(self.mistyped("a list")) }
    }

    /// A list of two numbers.
    pub fn pair(&self) -> Result<[f64; 2]> {
        let numbers = self.list(Value::number)?;
        self.check(rules::of_length(&numbers, 2)).map(|pair| [pair[0], pair[1]])
    }

    /// A number, the name of a file, or an array in memory.
    pub fn data(&self) -> Result<Data> {
        match &self.node.content {
            Content::Text(name) => Ok(Data::File(name.into())),
            Content::Data(data) => Ok(Data::clone(data)),
            _ => self.number().map(Data::Uniform),
        }
    }

    /// As [`data`](Self::data), or a list of pairs, each of the `form` that an error names.
    pub fn data_or_pairs(&self, form: &str) -> Result<Data> {
        if !self.is_list() {
            return self.data();
        }
        let items = self.items(limits::ROWS)?;
        if !items.iter().all(Value::is_list) {
            return Err(self.fault(format!("must be a list of pairs, each {form}")));
        }
        if items.len() == 2 && items.iter().all(|item| item.items(limits::ROWS).is_ok_and(|row| row.len() > 2)) {
            return Err(
                self.fault(format!("has its rows and columns swapped: it must be a list of pairs, each {form}"))
            );
        }
        items.iter().map(Value::pair).collect::<Result<_>>().map(Data::Pairs)
    }
}
