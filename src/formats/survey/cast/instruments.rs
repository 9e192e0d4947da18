//! The text files of Sea-Bird's CTDs (`.cnv`) and of XBT launchers (`.edf`).

use std::path::Path;

use super::super::seawater::{Heat, TEMPERATURES};
use super::Readings;
use super::measure::{Column, Measure};
use crate::formats::files::has_extension;
use crate::formats::text::plain;
use crate::formats::{csv, fault};
use crate::limits;
use crate::sampled::short;
use crate::{Error, Result};

/// Each value of a `.cnv` row has so many characters, and a long one touches its neighbour.
const FIELD: usize = 11;
/// An XBT's wire has broken, or the probe has landed, where the temperature jumps by so many degrees within so many metres.
const JUMP: f64 = 3.0;
const STEP: f64 = 1.5;
/// Above this depth, in metres, the probe is still taking on the water's temperature.
const SETTLED: f64 = 5.0;

/// The readings of a file, if it is one of these.
pub(super) fn read(path: &Path, text: &str, has_salinity: bool) -> Option<Result<Readings>> {
    let starts =
        |line: &str, mark: &str| line.trim_start().get(..mark.len()).is_some_and(|it| it.eq_ignore_ascii_case(mark));
    let has = |mark: &str| text.lines().any(|line| starts(line, mark));
    if has_extension(path, "cnv") || has("* sea-bird") && has("*end*") || has("# name 0 =") {
        return Some(sea_bird(text));
    }
    (has_extension(path, "edf") || has("// mk21 export") || has("probe type") && has("//"))
        .then(|| xbt(text, has_salinity))
}

/// The name and the value of a header's line.
fn entry(line: &str) -> Option<(String, &str)> {
    let (name, value) = line.split_once(['=', ':', ',', ';', '\t'])?;
    let name = Vec::from_iter(name.trim_start_matches(['*', '#', '%', '/', ' ']).split_whitespace()).join(" ");
    Some((name.to_lowercase(), value.trim_matches([' ', '\t', ':'])))
}

/// The value that a header gives this name.
pub(super) fn stated<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().take(limits::COLUMNS).filter_map(entry).find(|entry| entry.0 == name).map(|entry| entry.1)
}

/// The size of a latitude in degrees, or in degrees and minutes. Gravity is the same in both hemispheres.
pub(super) fn latitude(text: &str) -> Option<f64> {
    let parts = text.split_whitespace().map(|part| part.trim_matches(|c: char| !c.is_ascii_digit()));
    let mut numbers = parts.filter_map(csv::number);
    Some(numbers.next()? + numbers.next().unwrap_or(0.0) / 60.0).filter(|latitude| (0.0..=90.0).contains(latitude))
}

/// Rows of a value for each of these titles. Each title and each row comes with its line.
fn table<'a>(
    titles: &[(usize, &str)],
    rows: impl Iterator<Item = (usize, &'a str)>,
    gap: Option<f64>,
) -> Result<Readings> {
    let columns = Vec::from_iter(titles.iter().enumerate().filter_map(|(at, it)| Some((at, Column::titled(it.1)?))));
    let (mut values, mut readings) = (vec![Vec::new(); columns.len()], Readings::default());
    for (line, row) in rows.filter(|(_, row)| !csv::is_blank(row) && !csv::is_comment(row)) {
        let mut fields = Vec::from_iter(row.split_whitespace());
        if fields.len() < titles.len() && row.is_ascii() && row.trim_end().len() == FIELD * titles.len() {
            fields = (0..titles.len()).map(|at| row[at * FIELD..][..FIELD].trim()).collect();
        }
        if fields.len() != titles.len() {
            return Err(fault(
                line,
                format!("the row has {} values, and the header names {}", fields.len(), titles.len()),
            ));
        }
        for ((at, column), values) in columns.iter().zip(&mut values) {
            let not_number =
                || fault(line, format!("the {} `{}` is not a number", column.measure.name(), plain(fields[*at])));
            let value = csv::number_or_gap(fields[*at]).ok_or_else(not_number)?;
            values.push(if Some(value) == gap && column.measure != Measure::Flag { f64::NAN } else { value });
        }
        readings.lines.push(line);
    }
    if readings.lines.is_empty() {
        return Err(Error::input("the cast has a header and no rows"));
    }
    columns.iter().zip(values).try_for_each(|((at, column), values)| readings.push(column, values, titles[*at].0))?;
    Ok(readings)
}

fn sea_bird(text: &str) -> Result<Readings> {
    let lines = || (1..).zip(text.lines());
    let Some((end, _)) = lines().find(|(_, line)| line.trim().eq_ignore_ascii_case("*end*")) else {
        return Err(Error::input("the Sea-Bird header has no line *END*, so the file is cut short or is no .cnv file"));
    };
    let names = lines().take(end).filter_map(|(line, text)| Some((line, entry(text)?)));
    let names = names.filter(|(_, (name, _))| name.strip_prefix("name ").is_some_and(|it| it.parse::<u32>().is_ok()));
    // The long name follows the short one, and has the unit.
    let titles = Vec::from_iter(names.map(|(line, (_, name))| {
        (line, name.split_once(':').map(|it| it.1).filter(|long| long.contains(char::is_alphabetic)).unwrap_or(name))
    }));
    if titles.is_empty() {
        return Err(Error::input(
            "this is Sea-Bird's raw data, which is not read; SBE Data Processing makes a .cnv file of it",
        ));
    }
    let mut readings = table(&titles, lines().skip(end), stated(text, "bad_flag").and_then(csv::number))?;
    readings.latitude = ["nmea latitude", "latitude"].iter().find_map(|name| latitude(stated(text, name)?));
    let (found, promised) = (readings.lines.len(), stated(text, "nvalues").and_then(|count| count.parse().ok()));
    if let Some(promised) = promised.filter(|&promised: &usize| promised > found) {
        readings
            .warnings
            .push(format!("the header promises {promised} rows and the file has {found}: is it cut short?"));
    }
    Ok(readings)
}

fn xbt(text: &str, has_salinity: bool) -> Result<Readings> {
    let lines = || (1..).zip(text.lines());
    let is_field = |name: &str| name.strip_prefix("field").is_some_and(|number| number.trim().parse::<u32>().is_ok());
    let fields = lines().filter_map(|(line, text)| Some((line, entry(text).filter(|entry| is_field(&entry.0))?.1)));
    let mut titles = Vec::from_iter(fields);
    // Older files name their columns on one line.
    let is_header = |text: &str| text.contains(" - ") && text.to_lowercase().contains("temperature");
    if let Some((line, header)) = lines().find(|line| titles.is_empty() && is_header(line.1)) {
        titles = header.split(" - ").map(|title| (line, title)).collect();
    }
    let Some(&(end, _)) = titles.last() else {
        return Err(Error::input("the XBT file does not name its columns, as in `Field1 : Depth (m)`"));
    };
    let rows = lines().skip(end).filter(|(_, line)| !line.trim_start().starts_with("//"));
    let mut readings = table(&titles, rows, None)?;
    readings.latitude = stated(text, "latitude").and_then(latitude);

    if let Some((depths, heat)) = readings.get(Measure::Depth).zip(readings.get(Measure::Temperature(Heat::InSitu))) {
        let jumps = |row: usize| (heat[row] - heat[row - 1]).abs() > JUMP && depths[row] - depths[row - 1] < STEP;
        let is_broken = |&row: &usize| jumps(row) || heat[row] < TEMPERATURES[0];
        if let Some(row) = (1..heat.len()).filter(|&row| depths[row] > SETTLED).find(is_broken) {
            let (depth, count, line) = (short(depths[row]), heat.len() - row, readings.lines[row]);
            readings.warnings.push(format!(
                "the temperature jumps at {depth} m, on line {line}, as when the wire breaks; the {count} samples from there on are dropped"
            ));
            readings.lines.truncate(row);
            readings.columns.iter_mut().for_each(|column| column.1.truncate(row));
        }
    }
    if !has_salinity && readings.get(Measure::Speed).is_some() {
        let assumed =
            stated(text, "salinity").map_or("an assumed salinity".into(), |it| format!("a salinity of {}", plain(it)));
        readings.warnings.push(format!(
            "an XBT measures no salinity, and its speeds are for {assumed}; `water.salinity` sets another"
        ));
    }
    Ok(readings)
}
