//! Esri's ASCII grid: a header, then rows from north to south.

use std::iter::Peekable;

use super::text::{fault, plain};
use crate::error::Result;
use crate::math::lattice::Lattice;
use crate::math::sampled::spaced;
use crate::support::limits;

/// What tells a grid in degrees from one in metres. The values are empirical.
struct Degrees {
    /// Its cells are smaller than this.
    cell: f64,
    /// A grid is a tank's if each of its axes reaches to within `origin` of 0, and is shorter than `tank`, which a global
    /// grid's are not.
    origin: f64,
    tank: f64,
}

const DEGREES: Degrees = Degrees { cell: 0.1, origin: 1.0, tank: 170.0 };
/// Just above the largest number of single precision, which some grids mark their gaps with.
const LARGEST: f64 = 1e39;

/// Whether a grid's cells are too small to be metres. A tank's are as small, but it lies around the origin.
pub(crate) fn is_in_degrees(text: &str) -> bool {
    let Ok(axes) = EsriHeader::read(&mut words(text).peekable()).and_then(|header| header.axes()) else { return false };
    let is_fine = |&([first, last], count): &([f64; 2], usize)| {
        first.abs() <= 360.0 && last - first < DEGREES.cell * count as f64
    };
    let is_central =
        |&([first, last], _): &([f64; 2], usize)| first.max(-last) < DEGREES.origin && last - first < DEGREES.tank;
    axes.iter().all(is_fine) && !axes.iter().all(is_central)
}

pub(crate) fn is_grid(text: &str) -> bool {
    let first = text.split_whitespace().next().unwrap_or_default();
    ["ncols", "nrows"].iter().any(|key| key.eq_ignore_ascii_case(first))
}

/// The header's keys in lower case, each with its value and its line.
pub(crate) struct EsriHeader(Vec<(String, f64, usize)>);

/// The words of a text, each with its line.
pub(crate) fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).flat_map(|(line, text)| text.split_ascii_whitespace().map(move |word| (line, word)))
}

fn number((line, word): (usize, &str)) -> Result<f64> {
    let value = word.replace(',', ".").parse().ok().filter(|value: &f64| value.is_nan() || value.abs() < LARGEST);
    value.ok_or_else(|| fault(line, format!("`{}` is not a number", plain(word))))
}

/// Refuses a grid whose `count` values, the last on this line, do not fill its rows and columns.
pub(crate) fn check_count(count: usize, [rows, columns]: [usize; 2], line: usize) -> Result<()> {
    if Some(count) != rows.checked_mul(columns) {
        return Err(fault(line, format!("the grid has {count} values, and its header says {rows} rows of {columns}")));
    }
    Ok(())
}

impl EsriHeader {
    pub fn read<'a>(words: &mut Peekable<impl Iterator<Item = (usize, &'a str)>>) -> Result<Self> {
        let mut entries = Vec::new();
        while let Some((line, key)) =
            words.next_if(|(_, word)| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err())
        {
            let value = number(words.next().ok_or_else(|| fault(line, format!("`{}` has no value", plain(key))))?)?;
            let value = if key.eq_ignore_ascii_case("nodata_value") || !value.is_nan() { value } else { 0.0 };
            entries.push((key.to_lowercase(), value, line));
        }
        Ok(Self(entries))
    }

    /// How many words it takes up.
    pub fn words(&self) -> usize {
        2 * self.0.len()
    }

    /// The value of a cell. A gap is NaN.
    pub fn value(&self, word: (usize, &str)) -> Result<f64> {
        number(word)
            .map(|value| if self.get("nodata_value").is_some_and(|gap| gap.0 == value) { f64::NAN } else { value })
    }

    pub fn axes(&self) -> Result<[([f64; 2], usize); 2]> {
        Ok([self.axis("x", "ncols")?, self.axis("y", "nrows")?])
    }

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

/// A grid in metres, over x to the east and y to the north. `sides` replace the header's first and last centres.
pub(crate) fn read(text: &str, sides: [Option<[f64; 2]>; 2]) -> Result<Lattice> {
    let mut words = words(text).peekable();
    let header = EsriHeader::read(&mut words)?;
    let mut values = Vec::new();
    let mut last = 1;
    let [(x, columns), (y, rows)] = header.axes()?;
    for word in words {
        let value = header.value(word)?;
        if value.is_nan() {
            return Err(fault(word.0, format!("`{}` marks a gap, which must be filled", plain(word.1))));
        }
        values.push(value);
        last = word.0;
    }
    check_count(values.len(), [rows, columns], last)?;
    let [x, y] = [(sides[0].unwrap_or(x), columns), (sides[1].unwrap_or(y), rows)]
        .map(|([first, last], count)| spaced(first, last, count));
    let values = (0..values.len()).map(|at| values[(rows - 1 - at % rows) * columns + at / rows]).collect();
    Ok(Lattice { knots: [x, y, vec![0.0]], values })
}
