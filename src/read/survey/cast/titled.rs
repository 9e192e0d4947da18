//! Finds a table of titled columns under any header.

use super::clean::SPEEDS;
use super::meaning::Meaning;
use super::measure::Measure;
use crate::read::csv;
use crate::read::csv::Sheet;
use crate::read::heading::Heading;
use crate::support::limits;

const SEPARATORS: [char; 5] = ['\t', ';', ',', '|', ' '];
/// One of so many first rows must be whole.
const FIRST_ROWS: usize = 5;

type NumberedLine<'a> = (usize, &'a str);

/// The first line that names two of a cast's measures and has rows under it, with those rows. One that names a depth or a
/// pressure comes before all others.
pub(super) fn find(text: &str) -> Option<Sheet<'_>> {
    let lines = csv::lines(text).ok()?;
    let mut fallback = None;
    for (at, line) in lines.iter().enumerate().take(limits::COLUMNS).filter(|(_, line)| has_words(line.1)) {
        let mut readings = SEPARATORS.into_iter().filter_map(|separator| Some((separator, titles(line.1, separator)?)));
        let Some(sheet) = readings.find_map(|(separator, titles)| below(*line, separator, titles, &lines[at + 1..]))
        else {
            continue;
        };
        if sheet.headings().iter().filter_map(measure).any(|it| [Measure::Depth, Measure::Pressure].contains(&it)) {
            return Some(sheet);
        }
        fallback = fallback.or(Some(sheet));
    }
    fallback
}

fn has_words(line: &str) -> bool {
    line.chars().filter(|c| c.is_alphabetic()).nth(1).is_some()
}

fn measure(heading: &Heading) -> Option<Measure> {
    Meaning::of(heading)?.measure()
}

/// A line without the mark or the key that makes it part of a header.
fn bare(line: &str) -> &str {
    let line = line.trim_start_matches(['*', '#', '%', '!', ' ']);
    let line = line.strip_prefix("; ").filter(|rest| !rest.contains(';')).unwrap_or(line);
    let keyed =
        line.split_once('=').filter(|(key, _)| ["columns", "units"].iter().any(|it| it.eq_ignore_ascii_case(key)));
    keyed.map_or(line, |(_, rest)| rest)
}

/// The titles on a line, if they name two measures.
fn titles(line: &str, separator: char) -> Option<Vec<Heading>> {
    let line = bare(line);
    if separator != ' ' && !line.contains(separator) || csv::split(line, separator).any(|it| csv::number(it).is_some())
    {
        return None;
    }
    let headings = csv::headings(line, separator);
    let mut measures = headings.iter().filter_map(measure);
    measures.next().is_some_and(|first| measures.any(|other| other != first)).then_some(headings)
}

/// The table under some titles, if the rows fit them.
fn below<'a>(
    header: NumberedLine,
    separator: char,
    mut headings: Vec<Heading>,
    mut rest: &[NumberedLine<'a>],
) -> Option<Sheet<'a>> {
    let places = Vec::from_iter((0..headings.len()).filter(|&at| measure(&headings[at]).is_some()));
    if rest.first().is_some_and(|next| add_units(&mut headings, &places, next.1, separator)) {
        rest = &rest[1..];
    }
    let is_mark = |line: &str| {
        let line = line.trim_start();
        csv::is_comment(line)
            || line.starts_with(['[', '*', '<'])
            || line.starts_with("//")
            || line.starts_with(".profile")
    };
    let start = rest.iter().position(|line| !is_mark(line.1) && line.1.contains(|c: char| c.is_ascii_digit()))?;
    // Titles that lie nearer to the rows are the ones that are meant.
    if rest[..start].iter().any(|line| SEPARATORS.into_iter().any(|separator| titles(line.1, separator).is_some())) {
        return None;
    }
    let rest = &rest[start..];
    let numbers = |line: &str, separator: char| {
        let fields = Vec::from_iter(csv::split(line, separator));
        let is_whole = if separator == ' ' { fields.len() == headings.len() } else { fields.len() > places[1] };
        places.iter().filter(|&&at| is_whole && fields.get(at).and_then(|it| csv::number(it)).is_some()).count()
    };
    let fits = |&separator: &char| rest.iter().take(FIRST_ROWS).any(|line| numbers(line.1, separator) > 1);
    // Titles that were typed as a comment may have a separator of their own.
    let others = SEPARATORS.into_iter().filter(|&other| other == ' ' || csv::is_comment(header.1));
    let separator = [separator].into_iter().chain(others).find(fits)?;
    let rows = rows(rest, |line| numbers(line, separator) > 0);
    Some(Sheet::of_rows(separator, header.0, headings, rows))
}

/// The lines of a table without its comments, and without the words that follow its last row.
pub(super) fn rows<'a>(lines: &[NumberedLine<'a>], is_row: impl Fn(&str) -> bool) -> Vec<NumberedLine<'a>> {
    let last = lines.iter().rposition(|line| is_row(line.1)).unwrap_or(0);
    let is_damaged =
        |line: &&NumberedLine| line.1.trim_start().starts_with(|c: char| c.is_ascii_digit()) && !has_words(line.1);
    // Some instruments end their table with a row of zeros.
    let is_zeros = |line: &str| !line.contains(|c: char| c.is_alphanumeric() && c != '0');
    let damaged = lines[last + 1..].iter().take_while(is_damaged).filter(|line| !is_zeros(line.1));
    lines[..=last].iter().chain(damaged).copied().filter(|line| !csv::is_comment(line.1)).collect()
}

/// Joins a line to the titles above it, if it is their row of units. Its fields count from the right if it lacks some.
fn add_units(headings: &mut [Heading], places: &[usize], line: &str, separator: char) -> bool {
    let fields = csv::titles(bare(line), separator);
    let missing = if separator == ' ' { headings.len().saturating_sub(fields.len()) } else { 0 };
    let field = |at: usize| at.checked_sub(missing).and_then(|at| fields.get(at)).copied().unwrap_or_default();
    let is_unit =
        |text: &str| text.contains(char::is_alphabetic) && csv::number_or_gap(text).is_none() && !text.starts_with('#');
    // A salinity's unit may be 1 or 0.001.
    let is_value = |&at: &usize| csv::number(field(at)).is_some() && measure(&headings[at]) != Some(Measure::Salinity);
    let is_units = places.iter().any(|&at| is_unit(field(at))) && !places.iter().any(is_value);
    let names_a_measure = fields.iter().any(|field| {
        field.chars().count() > 2 && measure(&Heading::new(field)).is_some_and(|it| it != Measure::Salinity)
    });
    if !is_units || names_a_measure || fields.len() < 2 {
        return false;
    }
    headings.iter_mut().enumerate().for_each(|(at, heading)| heading.extend(Heading::new(field(at)), true));
    true
}

/// Valeport's MIDAS can write each unit one title too early, so that the speed has the pressure's. This moves them back.
pub(super) fn mend_units(sheet: &mut Sheet) -> Option<String> {
    let headings = sheet.headings_mut();
    let at = headings.windows(3).position(|it| {
        let units = [0, 1, 2].map(|at| it[at].stated().map(str::to_lowercase));
        let is_shifted = matches!(units.each_ref().map(Option::as_deref), [Some("dbar"), Some("c"), None]);
        is_shifted && it[0].name().eq(["sound", "velocity"])
    })?;
    for (heading, unit) in headings[at..].iter_mut().zip(["m/s", "dbar", "C"]) {
        *heading = heading.with_unit(Some(unit));
    }
    Some("each unit in the header stands one column too far to the left, and is taken for the next".into())
}

/// A Moving Vessel Profiler puts blocks of four rows before its samples: the least, greatest and mean values, and their spread.
pub(super) fn drop_statistics(text: &str, sheet: &mut Sheet) {
    const BLOCK: usize = 4;
    let speed = sheet.headings().iter().position(|heading| measure(heading) == Some(Measure::Speed));
    let Some(Ok(speeds)) = speed.filter(|_| text.contains("<END_OF_HEADER>")).map(|at| sheet.with_gaps(at, "speed"))
    else {
        return;
    };
    let is_block =
        |rows: &&[f64]| SPEEDS.contains(&rows[1]) && rows[BLOCK - 1] > 0.0 && !SPEEDS.contains(&rows[BLOCK - 1]);
    sheet.skip_rows(BLOCK * speeds.chunks_exact(BLOCK).take_while(is_block).count());
}
