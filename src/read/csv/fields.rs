//! The lines of a table, the fields of a line, and the number in a field.

use crate::error::{Error, Result};
use crate::support::limits;

/// A quoted cell may run over so many lines.
const CELL_LINES: usize = 20;

/// The lines that hold something, up to WHP-Exchange's mark of the end. Each has its number. A line break in a quoted cell
/// does not end one.
pub(crate) fn lines(text: &str) -> Result<Vec<(usize, &str)>> {
    let is_odd = |line: &str| line.matches('"').count() % 2 == 1;
    let opens_cell = |line: &str| {
        let before = line.rfind('"').map(|at| &line[..at]);
        is_odd(line)
            && !is_comment(line)
            && before.is_some_and(|it| it.is_empty() || it.ends_with([',', ';', '\t', '|']))
    };
    let mut rest = text;
    let mut number = 1;
    let mut lines = Vec::new();
    while let Some(first) = rest.split_inclusive('\n').next() {
        let more = opens_cell(first).then(|| rest.split_inclusive('\n').skip(1).take(CELL_LINES).position(is_odd));
        let count = more.flatten().map_or(1, |more| more + 2);
        let line;
        (line, rest) = rest.split_at(rest.split_inclusive('\n').take(count).map(str::len).sum());
        if line.trim_matches([' ', '\n', ',', ';', '\t', '"']).eq_ignore_ascii_case("END_DATA") {
            break;
        }
        lines.extend((!is_blank(line)).then(|| (number, line.trim_end_matches('\n'))));
        if lines.len() > limits::ROWS {
            return Err(Error::input(format!("the file has more than the limit of {} rows", limits::ROWS)));
        }
        number += count;
    }
    Ok(lines)
}

/// The fields of a line, without their quotes.
pub(crate) fn split(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    let ends_field = move |c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c == '\t')
    };
    let fields = line.split(ends_field).filter(move |field| separator != ' ' || !field.is_empty());
    fields.map(|field| field.trim().trim_matches(['"', '\'']).trim())
}

/// A number with either decimal mark. If it has both, the first groups thousands.
pub(crate) fn number(field: &str) -> Option<f64> {
    let Some(comma) = field.rfind(',') else { return field.parse().ok() };
    let (whole, decimal) = match field.rfind('.') {
        None => return field.replace(',', ".").parse().ok().filter(|_| comma + 1 < field.len()),
        Some(point) => (&field[..point.max(comma)], &field[point.max(comma) + 1..]),
    };
    let grouped = whole.split(['.', ',']).skip(1).all(|group| group.len() == 3);
    format!("{}.{decimal}", whole.replace(['.', ','], "")).parse().ok().filter(|_| grouped)
}

/// A number, or NaN for what marks a gap.
pub(crate) fn number_or_gap(field: &str) -> Option<f64> {
    let is_gap = ["", "na", "n/a", "#n/a", "null", "-"].iter().any(|mark| mark.eq_ignore_ascii_case(field));
    let value = if is_gap { Some(f64::NAN) } else { number(field) };
    value.map(|value| if value.abs() <= *limits::POSITIVE.end() { value } else { f64::NAN })
}

pub(crate) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;\"-=".contains(c))
}

/// A row that begins with a spreadsheet's error, such as #DIV/0! or #N/A, is damaged data and no comment. So is one that begins
/// with the hashes of a cell that was too narrow.
pub(crate) fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    if !line.starts_with('#') {
        return line.starts_with(['%', '!']);
    }
    let mut cells = line.split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty());
    let first = cells.next().unwrap_or_default();
    let shouted = first.contains(char::is_uppercase) && !first.contains(char::is_lowercase);
    let is_error = shouted && (first.ends_with(['!', '?']) || first.starts_with("#N/") || first == "#NV");
    let is_hashes = |cell: &str| cell.len() > 2 && cell.bytes().all(|byte| byte == b'#');
    let is_cell = |cell: &str| number(cell).is_some() || is_hashes(cell) && !line.contains(' ');
    let is_parted = line[first.len()..].starts_with([',', ';', '\t', '|']);
    let is_too_narrow = is_hashes(first)
        && if is_parted { cells.any(is_cell) } else { cells.clone().next().is_some() && cells.all(is_cell) };
    !is_error && !is_too_narrow
}
