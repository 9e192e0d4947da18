//! A table of decibels by frequency: a source's levels, or a weighting.

use super::csv;
use super::csv::Sheet;
use super::heading::Heading;
use super::length::metres;
use super::pairs::Pairs;
use super::text::{fault, plain};
use crate::error::{Error, Result};
use crate::results::map::BAND;

/// What the decibels are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Decibels {
    Bands,
    Tones,
    Weighting,
}

const FREQUENCY_WORDS: [&str; 12] =
    ["f", "fc", "freq", "frequency", "frequencies", "hz", "khz", "hertz", "centre", "center", "band", "tone"];
const LEVEL_WORDS: [&str; 12] =
    ["db", "level", "levels", "sl", "msl", "spl", "psd", "weight", "weighting", "w", "gain", "decibels"];
/// These make a column of frequencies the one that is meant, and those make it another.
const CENTRE_WORDS: [&str; 5] = ["centre", "center", "nominal", "mid", "fc"];
const OTHER_WORDS: [&str; 10] =
    ["number", "no", "index", "lower", "upper", "low", "high", "width", "bandwidth", "edge"];

/// A column's title in lower case.
struct Title(String);

impl Title {
    fn new(text: &str) -> Self {
        Self(text.to_lowercase().replace(['µ', 'μ'], "u").replace('²', "2").replace("micro", "u"))
    }

    fn has(&self, words: &[&str]) -> bool {
        self.0.split(|c: char| !c.is_alphabetic()).any(|word| words.contains(&word))
    }

    fn is_level(&self) -> bool {
        self.has(&LEVEL_WORDS) || self.0.contains("db")
    }

    fn is_frequency(&self) -> bool {
        !self.is_level() && self.has(&FREQUENCY_WORDS) && !self.has(&OTHER_WORDS)
    }

    fn hertz(&self) -> Result<f64, String> {
        if self.has(&["rad", "rpm", "mhz", "octave", "log"]) && !self.has(&["hz", "khz"]) {
            return Err("give the frequencies in Hz or kHz".into());
        }
        Ok(if self.has(&["khz", "kilohertz"]) { 1000.0 } else { 1.0 })
    }

    /// Whether the levels are spectral densities, or why they are not what a map needs.
    fn is_density(&self, kind: Decibels) -> Result<bool, String> {
        let text: String = self.0.chars().filter(|c| c.is_alphanumeric() || "/-".contains(*c)).collect();
        let has_any = |parts: &[&str]| parts.iter().any(|part| text.contains(part));
        let is_density = has_any(&["/hz", "hz-1", "perhz", "/sqrthz", "perhertz"]) || self.has(&["psd", "density"]);
        let has_pascals = self.has(&["pa", "upa", "mpa", "kpa", "ubar", "pascal", "pascals"]);
        let cause = match kind {
            Decibels::Weighting if self.has(&["threshold", "audiogram"]) => {
                "an audiogram is no weighting: give the dB to add, which are 0 where hearing is best and negative elsewhere"
            }
            Decibels::Weighting if self.has(&["linear", "factor", "ratio"]) => "give the weighting in dB",
            Decibels::Weighting if self.has(&["attenuation", "loss", "reduction"]) => "give the weighting as dB to add",
            Decibels::Weighting => return Ok(false),
            _ if has_pascals && !(has_any(&["db"]) || self.has(&["re"])) => "give the source levels in dB re 1 µPa m",
            _ if has_any(&["20upa", "re20"])
                || has_pascals && !self.has(&["upa"])
                || self.has(&["yd", "yard", "ft"]) =>
            {
                "the source levels must be in dB re 1 µPa m, and these have another reference"
            }
            _ if self.has(&["sel", "esl", "exposure", "energy"]) || has_any(&["upa2s", "upa2m2s"]) => {
                "these are levels of energy. Give those of the mean square pressure, and `levels.duration` for an exposure"
            }
            _ if self.has(&["peak", "pk", "dba"]) => "give unweighted levels of the mean square pressure",
            Decibels::Tones if is_density => "a spectral density belongs in `levels.bands`, and not in `tones`",
            Decibels::Bands if !is_density && self.has(&["spectral", "spectrum"]) && !self.has(&["band"]) => {
                "these may be the levels of whole bands or of 1 Hz. Add `band level` or `/Hz` to the title"
            }
            _ => return Ok(is_density),
        };
        Err(cause.into())
    }
}

/// The titles above the first row, with a row of units under them if there is one, and the line that they are on.
fn titles(text: &str, sheet: &Sheet) -> Result<Option<(usize, Vec<Title>)>> {
    let first = sheet.lines()[0];
    let above = csv::lines(text)?.into_iter().rev().filter(|line| line.0 < first);
    let mut joined = vec![String::new(); sheet.width()];
    let mut found = None;
    for (at, line) in above.take(2) {
        let line = line.trim_start_matches(['#', '%', '!', ' ']);
        let separator = [sheet.separator(), ',', ';', '\t'].into_iter().find(|&it| it != ' ' && line.contains(it));
        let mut cells = Vec::from_iter(csv::titles(line, separator.unwrap_or(' ')).into_iter().map(String::from));
        // Between blanks, a unit in brackets belongs to the title before it.
        cells.dedup_by(|unit, name| {
            let is_unit = separator.is_none() && unit.starts_with(['(', '[']) && !name.starts_with(['(', '[']);
            name.extend(unit.chars().filter(|_| is_unit));
            is_unit
        });
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let is_named = Title::new(line).is_level() || Title::new(line).has(&FREQUENCY_WORDS);
        if filled < joined.len() || filled > joined.len() && separator.is_none() {
            // Units in a line that cannot be matched with the columns must not be lost.
            let whole = Title::new(line);
            if found.is_none() && (whole.hertz() != Ok(1.0) || whole.is_density(Decibels::Bands) != Ok(false)) {
                return Err(fault(
                    at,
                    format!("`{}` does not have one title for each column; part them by commas", plain(line)),
                ));
            }
            break;
        } else if is_named {
            joined.iter_mut().zip(cells).for_each(|(title, cell)| *title = format!("{cell} {title}"));
            found = Some(at);
        }
    }
    Ok(found.map(|at| (at, joined.iter().map(|title| Title::new(title)).collect())))
}

/// The one column that fits, if any does.
fn only(titles: &[Title], what: &str, fits: impl Fn(&Title) -> bool) -> Result<Option<usize>, String> {
    match Vec::from_iter((0..titles.len()).filter(|&at| fits(&titles[at])))[..] {
        [first, second, ..] => {
            let [first, second] = [first, second].map(|at| plain(titles[at].0.trim()));
            Err(format!("both `{first}` and `{second}` could be the {what}; remove one of them"))
        }
        ref fitting => Ok(fitting.first().copied()),
    }
}

/// The columns of the frequencies and of the decibels.
fn columns(titles: &[Title]) -> Result<[usize; 2], String> {
    let has_centres = titles.iter().any(|title| title.is_frequency() && title.has(&CENTRE_WORDS));
    let has_hertz = titles.iter().any(|title| title.is_frequency() && title.has(&["hz", "khz", "freq", "frequency"]));
    let is_frequency = |title: &Title| {
        let is_best = match has_centres {
            true => title.has(&CENTRE_WORDS),
            false => !has_hertz || title.has(&["hz", "khz", "freq", "frequency"]),
        };
        title.is_frequency() && is_best
    };
    match [only(titles, "frequency", is_frequency)?, only(titles, "level", Title::is_level)?] {
        [Some(frequency), Some(level)] => Ok([frequency, level]),
        [Some(frequency), None] if titles.len() == 2 => Ok([frequency, 1 - frequency]),
        [None, Some(level)] if titles.len() == 2 && !titles[1 - level].has(&OTHER_WORDS) => Ok([1 - level, level]),
        _ => Err("the header must name one column of frequencies in Hz, and one of levels in dB".into()),
    }
}

/// How a table is to be read.
struct SpectrumForm {
    /// Those of the frequencies and of the decibels.
    columns: [usize; 2],
    /// The unit of the frequencies.
    hertz: f64,
    is_density: bool,
}

/// The frequencies in hertz and the decibels, in the order of the file. Spectral densities become the levels of their bands.
pub(crate) fn parse(text: &str, kind: Decibels) -> Result<Pairs> {
    let mut sheet = Sheet::parse(text)?;
    let lines = sheet.lines();
    let SpectrumForm { columns, hertz, is_density } = match titles(text, &sheet)? {
        Some((at, titles)) => {
            let [frequency, level] = columns(&titles).map_err(|cause| fault(at, cause))?;
            let of_title = |column: usize| {
                let title = plain(titles[column].0.trim());
                move |cause: String| fault(at, format!("the column `{title}` cannot be used: {cause}"))
            };
            let hertz = titles[frequency].hertz().map_err(of_title(frequency))?;
            let is_density = titles[level].is_density(kind).map_err(of_title(level))?;
            SpectrumForm { columns: [frequency, level], hertz, is_density }
        }
        None if sheet.width() == 2 => SpectrumForm { columns: [0, 1], hertz: 1.0, is_density: false },
        None if lines.len() <= 2 => {
            return Err(fault(lines[0], "the table lies on its side; give each frequency a row"));
        }
        None => return Err(fault(lines[0], "the table has more than two columns, and no header says which is which")),
    };
    sheet.set_headings(vec![Heading::new(""); sheet.width()]);
    let [frequencies, levels] = [(columns[0], "frequency"), (columns[1], "level")].map(|(column, what)| {
        let values = sheet.with_gaps(column, what)?;
        match values.iter().position(|value| value.is_nan()) {
            Some(row) => Err(fault(lines[row], format!("the {what} is missing: fill the gap, or remove the row"))),
            None => Ok::<_, Error>(values),
        }
    });
    let first = Vec::from_iter(frequencies?.into_iter().map(|frequency| metres(frequency, hertz)));
    let width_db = |centre: &f64| if is_density { 10.0 * (2.0 * (BAND / 2.0).sinh() * centre).log10() } else { 0.0 };
    let second = levels?.iter().zip(&first).map(|(level, centre)| level + width_db(centre)).collect();
    Ok(Pairs { first, second, lines })
}
