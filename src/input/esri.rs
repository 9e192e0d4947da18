//! Esri's ASCII grid, with coordinates in metres: a header, then rows from north to south.

use super::text::plain;
use super::{fault, limits, spaced};
use crate::Result;
use crate::sampled::Lattice;

pub(super) fn is_grid(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or_default();
    ["ncols", "nrows"].iter().any(|key| key.eq_ignore_ascii_case(first))
}

/// The header's keys in lower case, each with its value and its line.
struct Header(Vec<(String, f64, usize)>);

impl Header {
    fn get(&self, key: &str) -> Option<(f64, usize)> {
        self.0.iter().find(|entry| entry.0 == key).map(|entry| (entry.1, entry.2))
    }

    fn need(&self, key: &str) -> Result<(f64, usize)> {
        self.get(key)
            .ok_or_else(|| fault(self.0.last().map_or(1, |it| it.2), format!("the Esri grid's header lacks `{key}`")))
    }

    /// The first and last cell centres along x or y, and their count.
    fn axis(&self, axis: &str, count: &str) -> Result<([f64; 2], usize)> {
        let (cells, line) = self.need(count)?;
        if cells < 1.0 || cells.fract() != 0.0 {
            return Err(fault(line, format!("`{count}` must be a whole number above 0")));
        }
        let cells = limits::check_count(cells, limits::ROWS, "cells")
            .map_err(|cause| fault(line, format!("`{count}` {cause}")))?;
        let (size, line) = self.get(&format!("d{axis}")).map_or_else(|| self.need("cellsize"), Ok)?;
        let first = match self.get(&format!("{axis}llcenter")) {
            Some((centre, _)) => centre,
            None => self.need(&format!("{axis}llcorner"))?.0 + size / 2.0,
        };
        if first + 1e-3 * size <= first {
            return Err(fault(line, format!("the cell size must be positive, not {size}")));
        }
        Ok(([first, first + size * (cells - 1) as f64], cells))
    }
}

/// The grid's values over x to the east and y to the north. `sides` replace the header's first and last centres.
pub(super) fn read(text: &str, sides: [Option<[f64; 2]>; 2]) -> Result<Lattice> {
    let words = (1..).zip(text.lines()).flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    let number = |(line, word): (usize, &str)| {
        let value = word.replace(',', ".").parse().ok().filter(|value: &f64| value.is_nan() || value.abs() < 1e39);
        value.ok_or_else(|| fault(line, format!("`{}` is not a number", plain(word))))
    };
    let (mut words, mut header) = (words.peekable(), Header(Vec::new()));
    while let Some((line, key)) =
        words.next_if(|(_, word)| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err())
    {
        let value = words.next().ok_or_else(|| fault(line, format!("`{}` has no value", plain(key))))?;
        let value = number(value)
            .map(|value| if key.eq_ignore_ascii_case("nodata_value") || !value.is_nan() { value } else { 0.0 })?;
        header.0.push((key.to_lowercase(), value, line));
    }
    let [(x, columns), (y, rows)] = [header.axis("x", "ncols")?, header.axis("y", "nrows")?];
    let (gap, mut values, mut last) = (header.get("nodata_value").map(|entry| entry.0), Vec::new(), 1);
    for word in words {
        let value = number(word)?;
        if value.is_nan() || Some(value) == gap {
            return Err(fault(word.0, format!("`{}` marks a gap, which must be filled", plain(word.1))));
        }
        values.push(value);
        last = word.0;
    }
    if Some(values.len()) != rows.checked_mul(columns) {
        return Err(fault(
            last,
            format!("the grid has {} values, and its header says {rows} rows of {columns}", values.len()),
        ));
    }
    let [x, y] = [(sides[0].unwrap_or(x), columns), (sides[1].unwrap_or(y), rows)]
        .map(|([first, last], count)| spaced(first, last, count));
    let values = (0..values.len()).map(|at| values[(rows - 1 - at % rows) * columns + at / rows]).collect();
    Ok(Lattice { knots: [x, y, vec![0.0]], values })
}
