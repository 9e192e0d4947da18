//! Finds the numbers whose point or comma may group thousands.

use super::fields::number;
use crate::error::Result;
use crate::read::text::{fault, plain};
use crate::support::limits;

/// The decimal marks that a table has used, to find those that may group thousands instead.
#[derive(Default)]
pub(super) struct DecimalMarks<'a> {
    /// The first number with a lone point, and with a lone comma, and its line.
    first: [Option<(usize, &'a str)>; 2],
    /// Whether some number shows that the mark is a decimal one.
    decimal: [bool; 2],
}

impl<'a> DecimalMarks<'a> {
    pub fn read(&mut self, field: &'a str, line: usize, what: &str) -> Result<f64> {
        if let Some(at) = field.rfind(['.', ',']) {
            let mark = usize::from(field[at..].starts_with(','));
            let whole = field[..at].trim_start_matches(['-', '+']);
            self.first[mark].get_or_insert((line, field));
            self.decimal[mark] |= field.len() - at != 4 || !(1..=3).contains(&whole.len()) || whole.starts_with('0');
        }
        match number(field) {
            Some(x) if x.abs() <= *limits::POSITIVE.end() => Ok(x),
            _ if field.is_empty() => Err(fault(line, format!("the {what} is missing: fill the gap"))),
            Some(_) => Err(fault(line, format!("the {what} is `{}`: a gap that must be filled", plain(field)))),
            None => Err(fault(line, format!("the {what} `{}` is not a number", plain(field)))),
        }
    }

    pub fn check(&self, separator: char) -> Result<()> {
        let unusual = usize::from(separator != ';');
        match (self.first[unusual], self.first[1 - unusual]) {
            (Some((line, field)), other) if other.is_some() || !self.decimal[unusual] => Err(fault(
                line,
                format!(
                    "in `{}` the mark may be a decimal one or group thousands; use one decimal mark and no grouping",
                    plain(field)
                ),
            )),
            _ => Ok(()),
        }
    }
}
