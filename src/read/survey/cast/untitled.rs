//! Casts whose columns have no titles. The header says which instrument wrote them, and that says what they are.

use std::path::Path;

use super::clean::SPEEDS;
use super::instruments::stated;
use super::meaning::Meaning;
use super::table::{CastTable, Channel};
use super::titled::rows;
use crate::error::{Error, Result};
use crate::read::csv;
use crate::read::csv::Sheet;
use crate::read::files::has_extension;
use crate::read::heading::Heading;
use crate::read::text::plain;
use crate::support::limits;

const PAIRS: &str = "depth (m),speed (m/s)";
/// Text in a header, in lower case, and the titles that go with it. PRESSURE has the unit that the header states.
const MARKS: [(&str, &str); 9] = [
    ("minictd:", "PRESSURE,temperature (C),conductivity (mS/cm)"),
    ("minisvp:", "PRESSURE,temperature (C),speed (m/s)"),
    ("rapidsvt:", "PRESSURE,temperature (C),speed (m/s)"),
    ("rapidsv:", "PRESSURE,speed (m/s)"),
    (" uctd", "scan,conductivity (S/m),temperature (C),pressure (dbar)"),
    ("jwc watercolumn", "number,depth (m),speed (m/s)"),
    ("[svp_version_2]", PAIRS),
    ("( soundvelocity", PAIRS),
    ("## date:", PAIRS),
];
/// Files with these extensions begin each row with a depth and a speed, and may have more columns.
const EXTENSIONS: [&str; 4] = ["asvp", "svp", "vel", "pro"];
/// The columns of AML's sensors.
const SENSORS: [(&str, &str); 5] = [
    ("sv.x", "speed (m/s)"),
    ("ct.x", "conductivity (mS/cm),temperature (C)"),
    ("c.x", "conductivity (mS/cm)"),
    ("t.x", "temperature (C)"),
    ("p.x", "pressure (dbar)"),
];
/// A header that has one of these words may have changed the unit of a column that it does not name.
const OTHER_UNITS: [&str; 6] = ["feet", "ft", "fathoms", "dbar", "decibars", "pressure"];
/// The fields of Kongsberg's SSP datagram that come before its first sample.
const DATAGRAM_FIELDS: usize = 7;
/// The volts of a Digibar's battery.
const BATTERY: std::ops::Range<f64> = 2.5..5.0;

/// The cast in a text, unless nothing says what its columns are.
pub(super) fn read(path: &Path, text: &str) -> Option<Result<CastTable>> {
    if text.contains("<END_OF_HEADER>") {
        return Some(Err(Error::input(
            "this is the raw log of a Moving Vessel Profiler; its .m1, .s12 or .asvp file is read",
        )));
    }
    let mut lines = csv::lines(text).ok()?;
    let is_numeric =
        |line: &str| !line.contains(|c: char| c.is_alphabetic() && !"eE".contains(c)) && !csv::is_comment(line);
    let separator = |line: &str| [',', ';'].into_iter().find(|&it| line.contains(it)).unwrap_or(' ');
    let numbers = |line: &str| csv::split(line, separator(line)).filter_map(csv::number).count();
    let datagram = lines.first().and_then(|first| datagram(first.1));
    if let Some((_, first)) = datagram {
        lines[0].1 = first;
    }
    let start = lines.iter().position(|line| is_numeric(line.1) && numbers(line.1) > 1)?;
    let (header, body) = lines.split_at(start);
    let words = String::from_iter(header.iter().take(limits::COLUMNS).map(|line| line.1.to_lowercase() + "\n"));
    let first = body[0].1;
    let separator = separator(body[0].1);
    let marked = MARKS.iter().find(|mark| words.contains(mark.0)).map(|mark| mark.1);
    let has_ending = !header.is_empty() && EXTENSIONS.iter().any(|extension| has_extension(path, extension));
    let titles = (datagram.map(|it| it.0).or(marked).or(has_ending.then_some(PAIRS)).map(String::from))
        .or_else(|| of_sensors(&words))
        .or_else(|| header.is_empty().then(|| of_digibar(first)).flatten())
        .or_else(|| are_pairs(text, header, body, separator).then(|| PAIRS.into()))?;
    let titles = match stated(text, "pressure units") {
        Some(unit) => titles.replace("PRESSURE", &format!("pressure ({})", plain(unit).replace(',', " "))),
        None => titles,
    };
    let other_unit = Heading::new(&words).words().find(|word| OTHER_UNITS.contains(word)).map(String::from);
    if let Some(word) = other_unit.filter(|_| titles == PAIRS && marked.is_none()) {
        let cause =
            format!("the header speaks of `{word}`, and the columns have no titles; add a line such as `{PAIRS}`");
        return Some(Err(Error::input(cause).on_line(Some(body[0].0))));
    }
    let mut headings = csv::headings(&titles, ',');
    let width = body.iter().map(|line| csv::split(line.1, separator).count()).max().unwrap_or(0).min(limits::COLUMNS);
    headings.resize(width.max(headings.len()), Heading::new(""));

    // CARIS heads each of its casts with such a line.
    let is_section = |line: &str| line.get(..8).is_some_and(|start| start.eq_ignore_ascii_case("section "));
    let sections = Vec::from_iter(body.iter().filter(|line| is_section(line.1)).map(|line| line.0));
    let mut rows = rows(body, |line| is_numeric(line) && numbers(line) > 1);
    rows.retain(|line| !is_section(line.1));
    let mut table = CastTable::of_sheet(&Sheet::of_rows(separator, body[0].0, headings, rows));
    let casts = table.lines.iter().map(|line| sections.partition_point(|section| section < line) as f64).collect();
    table.push(
        Channel { heading: Heading::new("section"), meaning: Meaning::Station, line: None, values: Ok(casts) },
        None,
    );
    Some(Ok(table))
}

/// The titles that the first line of Kongsberg's SSP datagram stands for, and the sample that ends that line.
fn datagram(line: &str) -> Option<(&'static str, &str)> {
    let kind = line.strip_prefix('$')?.get(2..)?.strip_prefix('S')?.get(..2)?.parse::<u8>().ok()?;
    let titles = match kind {
        0 | 1 | 6 | 10..=19 => PAIRS,
        2 | 20..=29 => "depth (m),,temperature (C),salinity",
        3 | 30..=39 => "depth (m),,temperature (C),conductivity (S/m)",
        4 | 40..=49 => "pressure (MPa),,temperature (C),salinity",
        5 | 50..=59 => "pressure (MPa),,temperature (C),conductivity (S/m)",
        _ => return None,
    };
    // Some writers part the time into three fields, and begin the samples on the next line.
    let rest = line.splitn(DATAGRAM_FIELDS + 1, ',').nth(DATAGRAM_FIELDS).filter(|rest| rest.split(',').count() > 2);
    Some((titles, rest.unwrap_or("$")))
}

/// AML's older logs have the date, the time, and then their sensors in the order of the header.
fn of_sensors(header: &str) -> Option<String> {
    let named = header.lines().filter_map(|line| line.strip_prefix("sensorname=")).flat_map(str::split_whitespace);
    let title = |sensor: &str| SENSORS.iter().find(|it| it.0 == sensor).map_or("", |it| it.1);
    let titles = Vec::from_iter(named.filter(|word| word.ends_with(".x")).map(title));
    let is_usual = ["displaydate=yes", "displaytime=yes"].iter().all(|setting| header.contains(setting));
    (is_usual && !titles.is_empty()).then(|| format!("date,time,{}", titles.join(",")))
}

/// A Digibar S writes no header at all. Its rows have the date, the time, the speed, the depth, the temperature and its battery.
fn of_digibar(row: &str) -> Option<String> {
    let [date, time, speed, _, _, volts] = Vec::from_iter(csv::split(row, ','))[..] else { return None };
    let is_stamped = date.split('-').count() == 3 && time.split(':').count() == 3;
    let is_digibar = is_stamped && SPEEDS.contains(&csv::number(speed)?) && BATTERY.contains(&csv::number(volts)?);
    is_digibar.then(|| "date,time,speed (m/s),depth (m)".into())
}

/// Whether two columns of depth and speed lie under a header that has numbers of its own, and so is no plain table's.
fn are_pairs(text: &str, header: &[(usize, &str)], body: &[(usize, &str)], separator: char) -> bool {
    let is_sound = |line: &(usize, &str)| {
        csv::split(line.1, separator).nth(1).and_then(csv::number).is_some_and(|speed| SPEEDS.contains(&speed))
    };
    let is_plain = Sheet::parse(text).is_ok_and(|sheet| sheet.lines()[0] == body[0].0);
    let is_damaged_row = |line: &(usize, &str)| is_sound(line) || csv::split(line.1, separator).count() == 2;
    let [mut header, mut body] = [header, body].map(|lines| lines.iter().filter(|line| !csv::is_comment(line.1)));
    let has_pairs = body.clone().all(|line| csv::split(line.1, separator).count() == 2) && body.any(is_sound);
    has_pairs
        && !is_plain
        && header.clone().next_back().is_some_and(|last| !is_damaged_row(last))
        && !header.any(is_sound)
}
