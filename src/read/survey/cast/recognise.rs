//! Tells an instrument's cast from a plain table of depths and speeds, where no header lists the columns.

use std::path::Path;

use super::meaning::Meaning;
use super::measure::Measure;
use super::table::CastTable;
use super::{titled, untitled};
use crate::error::Result;
use crate::read::csv;
use crate::read::csv::Sheet;
use crate::read::heading::{Heading, Role};

/// A table of depths and speeds that is out of order is an instrument's if it has so many rows, and either runs upward
/// or has no step of so many metres. Otherwise its order is a slip.
pub(super) const LOGGED_ROWS: usize = 30;

const LOGGED_STEP: f64 = 5.0;

/// The table in a text that does not list its columns, if it is a cast.
pub(super) fn of_rows(path: &Path, text: &str) -> Result<Option<CastTable>> {
    let Some(mut sheet) = titled::find(text) else {
        return untitled::read(path, text).map_or_else(|| Ok(of_bare_pairs(text)), |table| table.map(Some));
    };
    let meanings = Vec::from_iter(sheet.headings().iter().filter_map(Meaning::of));
    let is_plain = meanings.iter().all(|it| !matches!(it, Meaning::Flag(_) | Meaning::FlagBehind | Meaning::Station))
        && meanings.iter().filter_map(Meaning::measure).all(|it| [Measure::Depth, Measure::Speed].contains(&it));
    if sheet.has(Role::Range, 3) && (is_plain || sheet.has(Role::Speed, 0)) {
        return Ok(None);
    }
    let is_stamped = sheet.headings().iter().any(|heading| heading.has_any(&["date", "time"]));
    if is_plain && !is_stamped && !is_logged(&sheet) && !has_long_header(text, &sheet) {
        return Ok(None);
    }
    let mended = titled::mend_units(&mut sheet);
    titled::drop_statistics(text, &mut sheet);
    let table = CastTable { warnings: Vec::from_iter(mended), ..CastTable::of_sheet(&sheet) };
    Ok(Some(table).filter(|table| !table.lines.is_empty()))
}

/// Whether a plain table's reader would take a part of the header for rows.
fn has_long_header(text: &str, sheet: &Sheet) -> bool {
    csv::first_row(text).is_some_and(|line| line < sheet.header_line())
}

/// Two columns without titles, if they are an instrument's log.
fn of_bare_pairs(text: &str) -> Option<CastTable> {
    let mut sheet =
        Sheet::parse(text).ok().filter(|sheet| sheet.width() == 2 && !sheet.has(Role::Range, 3) && is_logged(sheet))?;
    if sheet.headings().iter().any(|heading| heading.role().is_some() || heading.named_unit().is_some()) {
        return None;
    }
    sheet.set_headings(["depth", "speed"].map(Heading::new).into());
    Some(CastTable::of_sheet(&sheet))
}

fn is_logged(sheet: &Sheet) -> bool {
    let column = sheet.headings().iter().position(|heading| heading.role() == Some(Role::Depth));
    sheet.with_gaps(column.unwrap_or(0), "depth").is_ok_and(|depths| {
        let is_smooth = depths.windows(2).all(|pair| (pair[1] - pair[0]).abs() < LOGGED_STEP);
        let is_long = depths.len() >= LOGGED_ROWS && (is_smooth || depths.is_sorted_by(|a, b| a > b));
        is_long && !depths.is_sorted_by(|a, b| a < b)
    })
}
