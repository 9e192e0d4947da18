//! An Esri ASCII grid of any size, read as a stream.

use std::ops::ControlFlow;
use std::path::Path;

use super::coverage::{Coverage, Stated};
use super::raster::{GridCell, Raster, Ruler};
use crate::error::Result;
use crate::math::sampled::spaced;
use crate::read::esri::{self, EsriHeader};
use crate::read::files::{each_line, first_lines};
use crate::support::limits;

pub(super) fn open(path: &Path) -> Result<(Box<dyn Coverage>, Stated)> {
    let header = EsriHeader::read(&mut esri::words(&first_lines(path)?).peekable())?;
    let [([west, east], columns), ([south, north], rows)] = header.axes()?;
    let rulers = [Ruler::new(spaced(west, east, columns))?, Ruler::new(spaced(north, south, rows))?];
    let path = path.to_owned();
    let read = Box::new(move |cells: &[GridCell]| read(&path, &header, [rows, columns], cells));
    Ok((Box::new(Raster { rulers, read }), Stated::default()))
}

fn read(path: &Path, header: &EsriHeader, [rows, columns]: [usize; 2], cells: &[GridCell]) -> Result<Vec<f64>> {
    let is_large = path.metadata().is_ok_and(|file| file.len() > limits::TABLE_BYTES);
    let mut values = Vec::with_capacity(cells.len());
    let mut passed = 0;
    let mut last = 1;
    let wanted = |found: usize| cells.get(found).map(|[row, column]| header.words() + row * columns + column);
    let ending = each_line(path, |line, text| {
        let before = passed;
        for word in text.split_ascii_whitespace() {
            if wanted(values.len()) == Some(passed) {
                values.push(header.value((line, word))?);
            }
            passed += 1;
            last = line;
        }
        // A line that is one whole row shows that no value before it was lost, so the rest need not be counted.
        let is_whole_row = passed - before == columns && before % columns == header.words() % columns;
        let is_done = is_large && is_whole_row && values.len() == cells.len();
        Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    if ending.is_continue() {
        esri::check_count(passed.saturating_sub(header.words()), [rows, columns], last)?;
    }
    Ok(values)
}
