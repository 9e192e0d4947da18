//! The tables of a case before any key is understood: parsed from TOML, or handed over by the Python package.

use toml::de::{DeTable, DeValue};

use crate::builder::Data;
use crate::error::Result;
use crate::read::text::{fault, plain};

/// A value, and its line if it came from a file.
#[derive(Clone, Debug)]
pub struct Node {
    pub(super) content: Content,
    pub(super) line: Option<usize>,
}

/// The kinds of value that a key can have.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Content {
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
    /// An array in memory, which TOML cannot hold.
    Data(Box<Data>),
    /// Something that no key takes, by the name of its type.
    Other(String),
}

impl From<Content> for Node {
    fn from(content: Content) -> Self {
        Self { content, line: None }
    }
}

impl Node {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let line_ends: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_at = |offset: usize| 1 + line_ends.partition_point(|&end| end < offset);
        match DeTable::parse(text) {
            Ok(root) => Ok(content(DeValue::Table(root.into_inner()), &line_at).into()),
            Err(error) => {
                let line = line_at(error.span().map_or(0, |span| span.start));
                let content = text.lines().nth(line - 1).unwrap_or_default();
                let cause = plain(error.message());
                let hint = syntax_hint(content);
                Err(fault(line, format!("`{}` is not valid TOML: {cause}{hint}", plain(content))))
            }
        }
    }

    /// The entry of a table, in any letter case.
    pub(super) fn entry(&self, key: &str) -> Option<&Self> {
        let Content::Table(entries) = &self.content else { return None };
        entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, node)| node)
    }

    /// The line of a key such as `source[1].width`. For a key that is absent, it is that of the table that lacks it.
    pub(super) fn line_of(&self, key: &str) -> Option<usize> {
        let mut node = self;
        for step in key.split(['.', '[']) {
            let next = match (step.strip_suffix(']').map(str::parse::<usize>), &node.content) {
                (Some(Ok(index)), Content::List(items)) => items.get(index),
                // A lone value stands for a list of one.
                (Some(_), _) => Some(node),
                (None, Content::List(items)) => items.first().and_then(|first| first.entry(step)),
                (None, _) => node.entry(step),
            };
            let Some(next) = next else { break };
            node = next;
        }
        node.line
    }
}

fn content(value: DeValue, line_at: &impl Fn(usize) -> usize) -> Content {
    let node = |value: toml::Spanned<DeValue>| {
        let line = Some(line_at(value.span().start));
        Node { content: content(value.into_inner(), line_at), line }
    };
    match value {
        DeValue::Boolean(flag) => Content::Flag(flag),
        DeValue::Integer(whole) => {
            Content::Number(i128::from_str_radix(whole.as_str(), whole.radix()).map_or(f64::INFINITY, |n| n as f64))
        }
        DeValue::Float(real) => Content::Number(real.as_str().parse().unwrap_or(f64::INFINITY)),
        DeValue::String(text) => Content::Text(text.into_owned()),
        DeValue::Array(items) => Content::List(items.into_iter().map(node).collect()),
        DeValue::Table(entries) => {
            Content::Table(entries.into_iter().map(|(key, it)| (key.into_inner().into_owned(), node(it))).collect())
        }
        other => Content::Other(other.type_str().into()),
    }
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
