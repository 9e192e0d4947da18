//! Finds a table's separator and its rows of numbers, and reads its columns.

use super::fields::{is_comment, lines, number, number_or_gap, split};
use super::header::{header, is_like_row};
use super::marks::DecimalMarks;
use crate::error::{Error, Result};
use crate::read::heading::{Heading, Role};
use crate::read::length::metres;
use crate::read::preference::Preference;
use crate::read::text::{fault, plain};
use crate::support::digest::digest;
use crate::support::limits;

/// The separator is chosen on about so many lines, spread over the file, so that a long table is not split once for each.
const SAMPLED_LINES: usize = 200;

fn is_data(line: &str, separator: char) -> bool {
    !is_comment(line) && split(line, separator).filter(|field| number(field).is_some()).nth(1).is_some()
}

/// The separator that makes the most rows of numbers.
fn separator(lines: &[(usize, &str)]) -> char {
    let fit = |&separator: &char| {
        let rows =
            || lines.iter().step_by(1 + lines.len() / SAMPLED_LINES).filter(|(_, line)| is_data(line, separator));
        let words = rows().flat_map(|row| split(row.1, separator)).filter(|f| !f.is_empty() && number(f).is_none());
        (rows().count(), std::cmp::Reverse(words.count()))
    };
    // Of the separators that fit as well, the last wins.
    [' ', ',', '\t', '|', ';'].into_iter().max_by_key(fit).unwrap_or(',')
}

/// The line that [`Sheet::parse`] takes for the first row.
pub(crate) fn first_row(text: &str) -> Option<usize> {
    let lines = lines(text).ok()?;
    let separator = separator(&lines);
    lines.iter().find(|line| is_data(line.1, separator)).map(|line| line.0)
}

/// Why these lines hold no row of numbers.
fn without_rows(lines: &[(usize, &str)]) -> Error {
    let has_digits = |line: &&(usize, &str)| {
        !is_comment(line.1) && line.1.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-')
    };
    match lines.iter().find(has_digits) {
        _ if lines.is_empty() => Error::input("the file is empty"),
        None => Error::input("the table has no rows of numbers"),
        Some(&(at, line)) if number(line.trim_matches([' ', ',', ';', '\t'])).is_some() => {
            fault(at, "the table has only one column of numbers, and needs two or more")
        }
        Some(&(at, line)) => {
            fault(at, format!("`{}` is not two or more plain numbers; units belong in the header", plain(line)))
        }
    }
}

/// The rows of numbers in a file. A field is parsed only if its column is asked for.
pub(crate) struct Sheet<'a> {
    separator: char,
    /// The header's line, and a heading for each column.
    header: Option<(usize, Vec<Heading>)>,
    rows: Vec<(usize, &'a str)>,
    width: usize,
    preference: Preference<'a>,
}

impl<'a> Sheet<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut lines = lines(text)?;
        let separator = separator(&lines);
        let first = lines.iter().position(|(_, line)| is_data(line, separator)).ok_or_else(|| without_rows(&lines))?;
        let mut rows = lines.split_off(first);
        rows.retain(|(_, line)| !is_comment(line));
        let filled =
            |line| split(line, separator).enumerate().filter(|(_, f)| !f.is_empty()).last().map_or(0, |f| f.0 + 1);
        let width = rows.iter().map(|row| filled(row.1)).max().unwrap_or(0);
        limits::check_count(width as f64, limits::COLUMNS, "columns")
            .map_err(|cause| fault(rows[0].0, format!("the table {cause}")))?;

        // Damaged first rows must not pass for titles.
        let header = header(&lines, separator, width);
        let below_header =
            |&&(at, line): &&(usize, &str)| header.as_ref().is_none_or(|h| h.0 < at) && !is_comment(line);
        if let Some(&(at, line)) =
            lines.iter().filter(below_header).find(|(_, line)| is_like_row(line, separator, width))
        {
            let advice = "mend it, or start it with # if it is a title";
            return Err(fault(
                at,
                format!("`{}` is neither a header nor a full row of numbers; {advice}", plain(line)),
            ));
        }
        Ok(Self { separator, header, rows, width, preference: Preference::default() })
    }

    /// Rows that have been found, under the headings of a line.
    pub fn of_rows(separator: char, line: usize, headings: Vec<Heading>, rows: Vec<(usize, &'a str)>) -> Self {
        Self {
            separator,
            width: headings.len(),
            header: Some((line, headings)),
            rows,
            preference: Preference::default(),
        }
    }

    /// With the names by which a case chooses between two like columns.
    pub fn choosing(self, preference: Preference<'a>) -> Result<Self> {
        preference.check(self.headings().iter()).map_err(|cause| fault(self.header_line(), cause))?;
        Ok(Self { preference, ..self })
    }

    pub fn set_headings(&mut self, headings: Vec<Heading>) {
        self.header = Some((self.header_line(), headings));
    }

    pub fn headings_mut(&mut self) -> &mut [Heading] {
        self.header.as_mut().map_or(&mut [], |header| &mut header.1)
    }

    pub fn skip_rows(&mut self, count: usize) {
        self.rows.drain(..count);
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn lines(&self) -> Vec<usize> {
        self.rows.iter().map(|row| row.0).collect()
    }

    pub fn separator(&self) -> char {
        self.separator
    }

    pub fn headings(&self) -> &[Heading] {
        self.header.as_ref().map_or(&[], |header| &header.1)
    }

    pub fn header_line(&self) -> usize {
        self.header.as_ref().map_or_else(|| self.rows[0].0, |header| header.0)
    }

    /// A column as it is written, with NaN for its gaps.
    pub fn with_gaps(&self, index: usize, what: &str) -> Result<Vec<f64>> {
        let mut marks = DecimalMarks::default();
        let width = self.headings().len().max(2);
        let value = |&(at, line): &(usize, &'a str)| {
            if split(line, self.separator).skip(width).any(|field| !field.is_empty()) {
                return Err(fault(at, format!("`{}` has more columns than the header", plain(line))));
            }
            let field = split(line, self.separator).nth(index);
            match field.ok_or_else(|| fault(at, format!("`{}` ends before its {what}", plain(line))))? {
                field if number_or_gap(field).is_some_and(f64::is_nan) => Ok(f64::NAN),
                field => marks.read(field, at, what),
            }
        };
        let values = self.rows.iter().map(value).collect::<Result<_>>()?;
        marks.check(self.separator).map(|()| values)
    }

    /// A column of names, as numbers that are equal where the names are. An empty one is NaN.
    pub fn labels(&self, index: usize) -> Vec<f64> {
        let label = |row: &(usize, &str)| {
            split(row.1, self.separator)
                .nth(index)
                .filter(|it| !it.is_empty())
                .map(|it| digest(it.bytes().map(u64::from)))
        };
        self.rows.iter().map(|row| label(row).map_or(f64::NAN, |hash| (hash % (1 << 53)) as f64)).collect()
    }

    /// The column that fits a role best, unless two do.
    pub fn column_of(&self, role: Role) -> Result<Option<usize>> {
        let named = self.headings().iter().enumerate().filter(|(_, heading)| heading.role() == Some(role));
        let fitting = named.filter_map(|(at, heading)| Some((at, heading, heading.fit(role.words())?)));
        self.preference.only(role.name(), fitting).map_err(|cause| fault(self.header_line(), cause))
    }

    /// Whether the header names this column or, if it names none, the table is `width` wide.
    pub fn has(&self, role: Role, width: usize) -> bool {
        if self.header.is_some() {
            self.headings().iter().any(|it| it.role() == Some(role))
        } else {
            self.width == width
        }
    }

    /// The columns with these roles, in metres. Without a header they must be the only ones, in this order.
    pub fn columns<const N: usize>(&self, roles: [Role; N], warnings: &mut Vec<String>) -> Result<[Vec<f64>; N]> {
        let names = roles.map(Role::name).join(", ");
        let named = roles.iter().map(|&role| self.column_of(role)).collect::<Result<Vec<_>>>()?;
        let (header_line, headings) = self.header.as_ref().map_or((0, &[][..]), |(at, all)| (*at, &all[..]));
        let all_named = !named.contains(&None);
        let width = if all_named { headings.len() } else { N };
        if let Some(&(at, line)) =
            self.rows.iter().find(|row| split(row.1, self.separator).skip(width).any(|f| !f.is_empty()))
        {
            let lacking =
                roles.iter().zip(&named).find(|it| it.1.is_none() && headings.len() > N).map(|it| it.0.name());
            if let Some(lacking) = lacking {
                return Err(fault(header_line, format!("the header names no column of {lacking}")));
            }
            let advice = match (all_named || headings.len() == N, self.separator) {
                (true, ',') => "; with decimal commas, separate columns by semicolons",
                (true, _) => "",
                (false, ',') => {
                    ", and no header says which is which; with decimal commas, separate columns by semicolons"
                }
                (false, _) => ", and no header says which is which",
            };
            return Err(fault(at, format!("`{}` has more columns than {names}{advice}", plain(line))));
        }
        let mut columns = [const { Vec::new() }; N];
        let mut marks = DecimalMarks::default();
        for (place, column) in columns.iter_mut().enumerate() {
            if !all_named && headings.get(place).and_then(Heading::role).is_some_and(|role| role != roles[place]) {
                return Err(fault(header_line, format!("the header must name the columns {names}")));
            }
            let index = named[place].unwrap_or(place);
            let unit = headings
                .get(index)
                .map_or(Ok(1.0), |heading| heading.unit(warnings))
                .map_err(|cause| fault(header_line, cause))?;
            for &(at, line) in &self.rows {
                let field = split(line, self.separator).nth(index).unwrap_or_default();
                column.push(metres(marks.read(field, at, roles[place].name())?, unit));
            }
        }
        marks.check(self.separator)?;
        Ok(columns)
    }

    /// All fields, row by row.
    pub fn matrix(&self) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        let mut marks = DecimalMarks::default();
        for &(at, line) in &self.rows {
            for field in split(line, self.separator).chain(std::iter::repeat("")).take(self.width) {
                values.push(marks.read(field, at, "value")?);
            }
        }
        marks.check(self.separator)?;
        Ok(values)
    }
}
