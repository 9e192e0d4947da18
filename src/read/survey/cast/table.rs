//! The columns of a cast as its file has them, and the choice of those that are meant.

use std::ops::Range;

use super::meaning::Meaning;
use super::measure::{Measure, median};
use super::units::convert;
use crate::error::{Error, Result};
use crate::read::csv::Sheet;
use crate::read::heading::Heading;
use crate::read::preference::Preference;
use crate::read::text::plain;

/// Rows at another place are another cast, if that lies so many degrees away and each place has about so many rows.
const APART: f64 = 0.002;
const LEAST_ROWS: usize = 2;

pub(super) struct Channel {
    pub heading: Heading,
    pub meaning: Meaning,
    /// The line of its title.
    pub line: Option<usize>,
    /// With NaN for its gaps. A column that cannot be read is a fault only if it is needed.
    pub values: Result<Vec<f64>>,
}

#[derive(Default)]
pub(super) struct CastTable {
    pub columns: Vec<Channel>,
    /// By row, its line, or in a NetCDF file its number.
    pub lines: Vec<usize>,
    pub latitude: Option<f64>,
    pub warnings: Vec<String>,
    /// Whether the first of two like columns is known to be the primary sensor's.
    pub is_ranked: bool,
    /// The columns that have been taken.
    pub(super) used: Vec<usize>,
}

impl CastTable {
    /// Adds a column. A flag that speaks of the column before it is kept only if that one was.
    pub fn push(&mut self, column: Channel, before: Option<&Heading>) {
        let subject =
            before.filter(|before| self.columns.last().is_some_and(|last| last.heading.title() == before.title()));
        let meaning = match (column.meaning, subject) {
            (Meaning::FlagBehind, Some(subject)) => Meaning::Flag(subject.name().map(String::from).collect()),
            (Meaning::FlagBehind, None) => return,
            (meaning, _) => meaning,
        };
        self.columns.push(Channel { meaning, ..column });
    }

    pub fn of_sheet(sheet: &Sheet) -> Self {
        let mut table = Self { lines: sheet.lines(), ..Self::default() };
        for (at, heading) in sheet.headings().iter().enumerate() {
            let Some(meaning) = Meaning::of(heading) else { continue };
            let values = match &meaning {
                Meaning::Station => Ok(sheet.labels(at)),
                other => sheet.with_gaps(at, other.measure().map_or("flag", Measure::name)),
            };
            let column = Channel { heading: heading.clone(), meaning, line: Some(sheet.header_line()), values };
            table.push(column, at.checked_sub(1).map(|before| &sheet.headings()[before]));
        }
        table
    }

    fn with_meaning(&self, meaning: Meaning) -> impl Iterator<Item = &[f64]> {
        self.columns.iter().filter(move |it| it.meaning == meaning).filter_map(|it| it.values.as_deref().ok())
    }

    /// The rows of each cast. A new one begins where a station's name changes, or else where the position jumps.
    fn casts(&self) -> Vec<Range<usize>> {
        let changes = |values: &[f64], least: f64| {
            let known = Vec::from_iter((0..values.len()).filter(|&row| !values[row].is_nan()));
            let changed = known.windows(2).filter(|pair| (values[pair[1]] - values[pair[0]]).abs() > least);
            Vec::from_iter(changed.map(|pair| pair[1]))
        };
        let positions = self.with_meaning(Meaning::Latitude).chain(self.with_meaning(Meaning::Longitude));
        let mut starts = Vec::from_iter(self.with_meaning(Meaning::Station).flat_map(|values| changes(values, 0.0)));
        if starts.is_empty() {
            starts.extend(positions.flat_map(|values| changes(values, APART)));
        }
        starts.extend([0, self.lines.len()]);
        starts.sort_unstable();
        starts.dedup();
        if (starts.len() - 1) * LEAST_ROWS > self.lines.len() {
            starts = vec![0, self.lines.len()];
        }
        starts.windows(2).map(|ends| ends[0]..ends[1]).collect()
    }

    /// Keeps the rows of the cast that the case asks for, counted from 1.
    pub fn keep_cast(&mut self, wanted: Option<usize>) -> Result<()> {
        let casts = self.casts();
        let rows = match (wanted, &casts[..]) {
            (None, [] | [_]) => 0..self.lines.len(),
            _ => wanted.and_then(|number| casts.get(number - 1)).cloned().ok_or_else(|| ask_for_cast(casts.len()))?,
        };
        self.lines = self.lines[rows.clone()].to_vec();
        for values in self.columns.iter_mut().filter_map(|column| column.values.as_mut().ok()) {
            *values = values[rows.clone()].to_vec();
        }
        let own = self.with_meaning(Meaning::Latitude).find_map(median).filter(|latitude| latitude.abs() <= 90.0);
        self.latitude = self.latitude.or(own);
        Ok(())
    }

    /// The values of the column that is meant for a measure, in the units of [`conversion`](super::units::conversion), and
    /// its title. Where two fit as well and differ, the case must choose.
    pub fn take(&mut self, measure: Measure, preference: Preference) -> Result<Option<(Vec<f64>, String)>> {
        let is_empty =
            |column: &Channel| column.values.as_ref().is_ok_and(|values| values.iter().all(|it| it.is_nan()));
        let fitting = self.columns.iter().enumerate().filter_map(|(at, column)| match column.meaning {
            Meaning::Value(own, fit) if own == measure && !is_empty(column) => Some((at, &column.heading, fit)),
            _ => None,
        });
        let best = Vec::from_iter(preference.best(fitting).into_iter().map(|it| it.0));
        let mut found: Option<(usize, Vec<f64>)> = None;
        for at in best {
            let mut warnings = Vec::new();
            let values = self.converted(at, measure, &mut warnings)?;
            let Some((first, firsts)) = &found else {
                if values.iter().any(|value| !value.is_nan()) {
                    self.warnings.extend(warnings);
                    found = Some((at, values));
                }
                if found.is_some() && self.is_ranked {
                    break;
                }
                continue;
            };
            let differences = Vec::from_iter(firsts.iter().zip(&values).map(|(a, b)| (a - b).abs()));
            if !agree(&differences, measure.agreement()) {
                let question = preference.ask(measure.name(), [*first, at].map(|it| &self.columns[it].heading));
                return Err(Error::input(question).on_line(self.columns[at].line));
            }
        }
        Ok(found.map(|(at, values)| {
            self.used.push(at);
            (values, plain(self.columns[at].heading.title()))
        }))
    }

    fn converted(&mut self, at: usize, measure: Measure, warnings: &mut Vec<String>) -> Result<Vec<f64>> {
        let column = &mut self.columns[at];
        let mut values = std::mem::replace(&mut column.values, Ok(Vec::new()))?;
        convert(measure, &column.heading, &mut values, warnings).map_err(|it| Error::input(it).on_line(column.line))?;
        Ok(values)
    }

    /// By row, whether a flag condemns any of the columns that have been taken so far.
    pub fn flagged(&self) -> Vec<bool> {
        let is_named =
            |column: &Channel, subject: &[String]| column.heading.name().eq(subject.iter().map(String::as_str));
        let applies = |subject: &[String]| {
            let mut used = self.used.iter().map(|&at| &self.columns[at]);
            let measure = Meaning::of(&Heading::new(&subject.join(" "))).and_then(|it| it.measure());
            match self.columns.iter().any(|column| column.meaning.measure().is_some() && is_named(column, subject)) {
                true => used.any(|column| is_named(column, subject)),
                false => subject.is_empty() || measure.is_some() && used.any(|it| it.meaning.measure() == measure),
            }
        };
        let mut flagged = vec![false; self.lines.len()];
        for column in &self.columns {
            // A flag may be a word, and says nothing then.
            let (Meaning::Flag(subject), Ok(flags)) = (&column.meaning, &column.values) else { continue };
            if applies(subject) {
                let is_bad = scheme(flags);
                flagged.iter_mut().zip(flags).for_each(|(flagged, &flag)| *flagged |= is_bad(flag));
            }
        }
        flagged
    }
}

pub(super) fn ask_for_cast(count: usize) -> Error {
    Error::input(format!(
        "the file holds {count} cast{}; set `water.cast` to one, from 1 to {count}",
        if count == 1 { "" } else { "s" }
    ))
}

/// Whether most of these differences are within a limit. Of a few rows, all must be.
fn agree(differences: &[f64], limit: f64) -> bool {
    const MOST: f64 = 0.9;
    let known = differences.iter().filter(|it| !it.is_nan());
    known.clone().filter(|&&it| it <= limit).count() as f64 >= MOST * known.count() as f64
}

/// Which flags mark a bad sample. If 0 is the commonest, all others do. The schemes of WOCE, Argo and SeaDataNet have 1 or 2
/// for a good one, and 5 to 8 for one that has been mended.
fn scheme(flags: &[f64]) -> impl Fn(f64) -> bool + use<> {
    let is_usable = |flag: f64| [1.0, 2.0, 5.0, 6.0, 7.0, 8.0].contains(&flag);
    let count = |is_it: &dyn Fn(f64) -> bool| flags.iter().filter(|&&flag| is_it(flag)).count();
    let has_grades = count(&is_usable) > count(&|flag| flag == 0.0);
    move |flag| !flag.is_nan() && flag != 0.0 && !(has_grades && is_usable(flag))
}
