//! Casts whose headers list their columns one by one: Sea-Bird's `.cnv`, an XBT's `.edf`, and the Ocean Data Format of
//! Fisheries and Oceans Canada.

use std::path::Path;

use super::meaning::Meaning;
use super::measure::Measure;
use super::table::{CastTable, Channel};
use crate::error::{Error, Result};
use crate::read::csv;
use crate::read::files::has_extension;
use crate::read::heading::Heading;
use crate::read::text::{fault, plain};
use crate::support::limits;

/// Each value of a `.cnv` row has so many characters, and a long one touches its neighbour.
const FIELD: usize = 11;
/// The keys under which headers state a latitude.
const LATITUDES: [&str; 5] = ["nmea latitude", "start latitude", "initial_latitude", "latitude", "latitude (n)"];

/// A column's title with its line, and the value that marks its gaps.
struct ListedColumn {
    line: usize,
    heading: Heading,
    gap: Option<f64>,
}

fn has_line(text: &str, mark: &str) -> bool {
    text.lines().any(|line| line.trim_start().get(..mark.len()).is_some_and(|it| it.eq_ignore_ascii_case(mark)))
}

pub(super) fn is_xbt(path: &Path, text: &str) -> bool {
    has_extension(path, "edf")
        || has_line(text, "// mk21 export")
        || has_line(text, "probe type") && has_line(text, "//")
}

/// The table of a file, if it is one of these.
pub(super) fn read(path: &Path, text: &str) -> Option<Result<CastTable>> {
    let has = |mark: &str| has_line(text, mark);
    if has_extension(path, "cnv") || has("* sea-bird") && has("*end*") || has("# name 0 =") {
        Some(sea_bird(text))
    } else if has("parameter_header") {
        Some(ocean_data_format(text))
    } else {
        is_xbt(path, text).then(|| xbt(text))
    }
}

/// The name and the value of a header's line.
fn entry(line: &str) -> Option<(String, &str)> {
    let (name, value) = line.split_once(['=', ':', ',', ';', '\t', '|'])?;
    let name = Vec::from_iter(name.trim_matches(['*', '#', '%', '/', ' ', '"']).split_whitespace()).join(" ");
    Some((name.to_lowercase(), value.trim_matches([' ', '\t', ':', '"'])))
}

/// The value that a header gives this name.
pub(super) fn stated<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().take(limits::COLUMNS).filter_map(entry).find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// The size of the latitude that a header states, in degrees or in degrees and minutes. Gravity is the same in both hemispheres.
pub(super) fn latitude(header: &str) -> Option<f64> {
    let degrees = |text: &str| {
        let parts = text.split_whitespace().map(|part| part.trim_matches(|c: char| !c.is_ascii_digit()));
        let mut numbers = parts.filter_map(csv::number);
        Some(numbers.next()? + numbers.next().unwrap_or(0.0) / 60.0).filter(|latitude| (0.0..=90.0).contains(latitude))
    };
    LATITUDES.iter().find_map(|name| degrees(stated(header, name)?))
}

/// Rows of a field for each of these titles, each with its line.
fn table<'a>(titles: Vec<ListedColumn>, rows: impl Iterator<Item = (usize, Vec<&'a str>)>) -> Result<CastTable> {
    let known = Vec::from_iter(titles.iter().enumerate().filter_map(|(at, it)| Some((at, Meaning::of(&it.heading)?))));
    let mut columns = Vec::from_iter(known.iter().map(|_| Ok(Vec::new())));
    let mut table = CastTable { is_ranked: true, ..CastTable::default() };
    for (line, fields) in rows {
        if fields.len() != titles.len() {
            return Err(fault(
                line,
                format!("the row has {} values, and the header names {}", fields.len(), titles.len()),
            ));
        }
        for ((at, meaning), column) in known.iter().zip(&mut columns) {
            let Ok(values) = column else { continue };
            match csv::number_or_gap(fields[*at]) {
                Some(value) if Some(value) == titles[*at].gap => values.push(f64::NAN),
                Some(value) => values.push(value),
                None => {
                    let what = meaning.measure().map_or("flag", Measure::name);
                    *column = Err(fault(line, format!("the {what} `{}` is not a number", plain(fields[*at]))));
                }
            }
        }
        table.lines.push(line);
    }
    if table.lines.is_empty() {
        return Err(Error::input("the cast has a header and no rows"));
    }
    // A position that drifts during the cast does not begin another.
    let kept = known.into_iter().zip(columns).filter(|it| ![Meaning::Latitude, Meaning::Longitude].contains(&it.0.1));
    for ((at, meaning), values) in kept {
        let column = Channel { heading: titles[at].heading.clone(), meaning, line: Some(titles[at].line), values };
        table.push(column, at.checked_sub(1).map(|before| &titles[before].heading));
    }
    Ok(table)
}

fn is_row(&(_, line): &(usize, &str)) -> bool {
    !csv::is_blank(line) && !csv::is_comment(line) && !line.trim_start().starts_with("//")
}

fn sea_bird(text: &str) -> Result<CastTable> {
    let lines = || (1..).zip(text.lines());
    let Some((end, _)) = lines().find(|(_, line)| line.trim().eq_ignore_ascii_case("*end*")) else {
        return Err(Error::input("the Sea-Bird header has no line *END*, so the file is cut short or is no .cnv file"));
    };
    let bad_flag = stated(text, "bad_flag").and_then(csv::number);
    let names = lines().take(end).filter_map(|(line, text)| Some((line, entry(text)?)));
    let names = names.filter(|(_, (name, _))| name.strip_prefix("name ").is_some_and(|it| it.parse::<u32>().is_ok()));
    // The long name follows the short one, and has the unit.
    let titles = Vec::from_iter(names.map(|(line, (_, name))| {
        let long = name.split_once(':').map(|it| it.1).filter(|long| long.contains(char::is_alphabetic));
        let heading = Heading::new(long.unwrap_or(name));
        let is_flag = matches!(Meaning::of(&heading), Some(Meaning::Flag(_)));
        ListedColumn { line, heading, gap: bad_flag.filter(|_| !is_flag) }
    }));
    if titles.is_empty() {
        return Err(Error::input(
            "this is Sea-Bird's raw data, which is not read; SBE Data Processing makes a .cnv file of it",
        ));
    }
    let count = titles.len();
    let fields = |row| match Vec::from_iter(str::split_whitespace(row)) {
        words if words.len() < count && row.is_ascii() && row.trim_end().len() == FIELD * count => {
            (0..count).map(|at| row[at * FIELD..][..FIELD].trim()).collect()
        }
        words => words,
    };
    let mut table = table(titles, lines().skip(end).filter(is_row).map(|(line, row)| (line, fields(row))))?;
    // Only `bad_flag` marks a bad sample, whatever else the column of flags holds.
    for column in table.columns.iter_mut().filter(|column| matches!(column.meaning, Meaning::Flag(_))) {
        let is_bad = |flag: f64| bad_flag.map_or(flag < 0.0, |bad| flag == bad);
        column.values.iter_mut().flatten().for_each(|flag| *flag = -f64::from(is_bad(*flag)));
    }
    let found = table.lines.len();
    let promised = stated(text, "nvalues").and_then(|count| count.parse().ok());
    if let Some(promised) = promised.filter(|&promised: &usize| promised > found) {
        table.warnings.push(format!("the header promises {promised} rows and the file has {found}: is it cut short?"));
    }
    Ok(table)
}

fn xbt(text: &str) -> Result<CastTable> {
    let lines = || (1..).zip(text.lines());
    let is_field = |name: &str| name.strip_prefix("field").is_some_and(|number| number.trim().parse::<u32>().is_ok());
    let fields = lines().filter_map(|(line, text)| Some((line, entry(text).filter(|entry| is_field(&entry.0))?.1)));
    let mut titles = Vec::from_iter(fields);
    // Older files name their columns on one line.
    let names_a_measure = |title: &&str| Meaning::of(&Heading::new(title)).is_some_and(|it| it.measure().is_some());
    let is_header = |text: &str| text.split(" - ").filter(names_a_measure).count() > 1;
    if let Some((line, header)) = lines().find(|line| titles.is_empty() && is_header(line.1)) {
        titles = header.split(" - ").map(|title| (line, title)).collect();
    }
    let Some(&(end, _)) = titles.last() else {
        return Err(Error::input("the XBT file does not name its columns, as in `Field1 : Depth (m)`"));
    };
    let titles = titles.into_iter().map(|(line, title)| ListedColumn { line, heading: Heading::new(title), gap: None });
    table(
        titles.collect(),
        lines().skip(end).filter(is_row).map(|(line, row)| (line, row.split_whitespace().collect())),
    )
}

/// Each column has a block of keys in the header. A row may run over several lines, and quotes its times.
fn ocean_data_format(text: &str) -> Result<CastTable> {
    let lines = Vec::from_iter((1..).zip(text.lines()));
    let Some(end) = lines.iter().position(|line| line.1.trim().eq_ignore_ascii_case("-- data --")) else {
        return Err(Error::input("the ODF header has no line -- DATA --, so the file is cut short"));
    };
    let blocks = lines[..end].chunk_by(|_, next| !next.1.trim_end_matches([',', ' ']).ends_with("_HEADER"));
    let title = |block: &[(usize, &str)]| {
        let keys = Vec::from_iter(block.iter().filter_map(|line| entry(line.1)));
        let value = |key: &str| keys.iter().find(|it| it.0 == key).map(|it| it.1.trim_matches([',', '\'', ' ']));
        let code = value("code").or(value("wmo_code")).or(value("name")).unwrap_or_default();
        let gap = value("null_value").and_then(|it| it.replace('D', "E").parse().ok());
        ListedColumn { line: block[0].0, heading: Heading::new(code).with_unit(value("units")), gap }
    };
    let titles = Vec::from_iter(blocks.filter(|block| block[0].1.trim().starts_with("PARAMETER_HEADER")).map(title));
    let mut fields = lines[end + 1..].iter().flat_map(|&(line, row)| {
        let parts = row.split('\'').enumerate();
        parts
            .flat_map(move |(at, part)| part.split(move |c: char| at % 2 == 0 && c.is_whitespace()))
            .filter(|it| !it.is_empty())
            .map(move |it| (line, it))
    });
    let count = titles.len().max(1);
    let rows = std::iter::from_fn(|| {
        let (line, first) = fields.next()?;
        Some((line, [first].into_iter().chain(fields.by_ref().take(count - 1).map(|it| it.1)).collect()))
    });
    table(titles, rows)
}
