//! Finds the line that names a table's columns, and its row of units.

use super::fields::{number, split};
use crate::read::heading::Heading;
use crate::support::limits;

/// The header is sought among so many lines above the data.
const HEADER_LINES: usize = 100;

/// Whether a line that is no row of numbers looks meant as one.
pub(super) fn is_like_row(line: &str, separator: char, width: usize) -> bool {
    let fields = || split(line, separator);
    fields().count() == width && fields().any(|field| number(field).is_some())
        || fields().all(|field| field.is_empty() || field.starts_with(|c: char| c.is_ascii_digit()))
}

/// The fields of a line of titles or of units. Blanks within brackets do not part them.
pub(crate) fn titles(line: &str, separator: char) -> Vec<&str> {
    let mut depth = 0_usize;
    let ends_title = move |c: char| {
        depth = (depth + usize::from("([".contains(c))).saturating_sub(usize::from(")]".contains(c)));
        depth == 0 && c.is_whitespace()
    };
    match separator {
        ' ' if !line.contains('"') => {
            line.split(ends_title).filter(|it| !it.is_empty()).take(limits::COLUMNS).collect()
        }
        _ => split(line, separator).take(limits::COLUMNS).collect(),
    }
}

pub(crate) fn headings(line: &str, separator: char) -> Vec<Heading> {
    let mut headings = Vec::<Heading>::new();
    for field in titles(line, separator) {
        let heading = Heading::new(field);
        let is_unit = field.starts_with(['(', '[']) || heading.is_unit();
        match headings.last_mut() {
            Some(last) if separator == ' ' && (is_unit && !last.is_unit() || last.goes_on_with(&heading)) => {
                last.extend(heading, false)
            }
            _ => headings.push(heading),
        }
    }
    headings
}

/// The last of the lines above the data that names columns, joined with a row of units below it.
pub(super) fn header(lines: &[(usize, &str)], separator: char, width: usize) -> Option<(usize, Vec<Heading>)> {
    let mut units = None::<(usize, Vec<Heading>)>;
    for (distance, &(at, line)) in lines.iter().rev().take(HEADER_LINES).enumerate() {
        // A header that was typed as a comment may have a separator of its own.
        let own = [separator, ',', ';', '\t'].into_iter().find(|&c| c != ' ' && line.contains(c)).unwrap_or(' ');
        let mut names = headings(line.trim_start_matches(['#', '%', '!', ' ']), own);
        // Right above the data, a header that does not fit shows a fault in the rows. Elsewhere it is a title.
        let fits = names.len() == width || distance == 0 && separator != ' ' && names.len() > 1;
        if !fits || is_like_row(line, separator, width) {
            continue;
        }
        let is_other = |name: &Heading| name.named_unit().is_some_and(|unit| unit.is_err()) && !name.is_any_unit();
        if names.iter().any(|name| name.role().is_some() || is_other(name)) {
            names
                .iter_mut()
                .zip(units.into_iter().flat_map(|row| row.1))
                .for_each(|(name, unit)| name.extend(unit, true));
            return Some((at, names));
        }
        if units.is_none()
            && names.iter().any(|name| name.named_unit().is_some_and(|unit| unit != Ok(1.0)) || name.is_any_unit())
        {
            units = Some((at, names));
        }
    }
    units
}
