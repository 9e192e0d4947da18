//! Values at the centres of a grid's cells, bilinear between them.

use super::coverage::{Coverage, FARTHEST};
use crate::error::{Error, Result};
use crate::math::sampled::locate;

/// Values that stand for a gap in files that do not declare them. So does anything larger than the last.
const FILL_VALUES: [f64; 5] = [32767.0, 32768.0, 65535.0, 99999.0, 999_999.0];
/// This one is also the depth of some trenches, so it is a gap unless it has a neighbour beyond the second.
const NINES: f64 = 9999.0;
const TRENCH: f64 = 8000.0;
/// Longitudes go all round the Earth if their ends are under so many cells apart, which is one with room for rounding.
const SEAM: f64 = 1.5;

/// A cell's row and column, as the file counts them.
pub(in super::super) type GridCell = [usize; 2];

/// Reads cells that come in order. A gap is NaN.
pub(super) type CellReader = Box<dyn FnMut(&[GridCell]) -> Result<Vec<f64>>>;

/// The centres of the cells along one axis.
pub(in super::super) struct Ruler {
    /// In increasing order, which is the reverse of the file's if `is_reversed`.
    knots: Vec<f64>,
    is_reversed: bool,
}

impl Ruler {
    pub fn new(mut knots: Vec<f64>) -> Result<Self> {
        let is_ordered = |knots: &[f64]| knots.is_sorted_by(|a, b| a < b) || knots.is_sorted_by(|a, b| a > b);
        // Longitudes jump at the date line, or at Greenwich.
        if !is_ordered(&knots) && knots.iter().all(|knot| knot.abs() <= 360.0) {
            for at in 1..knots.len() {
                knots[at] -= 360.0 * ((knots[at] - knots[at - 1]) / 360.0).round();
            }
        }
        if knots.len() < 2 || !is_ordered(&knots) || !knots.iter().all(|knot| knot.abs() < FARTHEST) {
            return Err(Error::input("the grid needs two or more coordinates along each axis, finite and in order"));
        }
        let is_reversed = knots[0] > knots[1];
        if is_reversed {
            knots.reverse();
        }
        Ok(Self { knots, is_reversed })
    }

    pub fn len(&self) -> usize {
        self.knots.len()
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.knots[0], self.knots[self.len() - 1]]
    }

    pub fn spacing(&self) -> f64 {
        (self.ends()[1] - self.ends()[0]) / (self.len() - 1) as f64
    }

    /// The two cells around a coordinate, with their weights. The outer half of an end cell is flat.
    fn around(&self, x: f64, is_longitude: bool) -> Option<[(usize, f64); 2]> {
        let [first, last] = self.ends();
        let end = self.len() - 1;
        let step = self.spacing();
        let is_global = is_longitude && first + 360.0 - last < SEAM * step;
        let start = if is_global { first } else { first - step / 2.0 };
        let x = if is_longitude { start + (x - start).rem_euclid(360.0) } else { x };
        let (knots, part) = match locate(&self.knots, x) {
            _ if is_global && x > last => ([end, 0], (x - last) / (first + 360.0 - last)),
            _ if !(start..=last + step / 2.0).contains(&x) => return None,
            (knot, part) => ([knot, end.min(knot + 1)], part),
        };
        let [before, after] = knots.map(|knot| if self.is_reversed { end - knot } else { knot });
        Some([(before, 1.0 - part), (after, part)])
    }
}

/// The four cells around a place, with their weights.
pub(in super::super) fn corners(
    [x, y]: &[Ruler; 2],
    place: [f64; 2],
    is_geographic: bool,
) -> Option<[(GridCell, f64); 4]> {
    let (columns, rows) = (x.around(place[0], is_geographic)?, y.around(place[1], false)?);
    Some(std::array::from_fn(|at| ([rows[at / 2].0, columns[at % 2].0], rows[at / 2].1 * columns[at % 2].1)))
}

/// These cells in order, each once.
pub(in super::super) fn in_order(cells: impl Iterator<Item = GridCell>) -> Vec<GridCell> {
    let mut cells = Vec::from_iter(cells);
    cells.sort_unstable();
    cells.dedup();
    cells
}

/// The weighted sum of neighbouring values, in which a gap counts as `filler`.
pub(super) fn blend(terms: &[(f64, f64)], filler: f64) -> f64 {
    let is_trench = terms.iter().any(|term| term.0.abs() > TRENCH && term.0.abs() != NINES);
    let is_gap = |size: f64| {
        size.is_nan() || size > FILL_VALUES[4] || FILL_VALUES.contains(&size) || size == NINES && !is_trench
    };
    let weighted = terms.iter().filter(|term| term.1 > 0.0);
    weighted.map(|&(value, weight)| weight * if is_gap(value.abs()) { filler } else { value }).sum()
}

pub(super) struct Raster {
    /// Along the rows, and along the columns.
    pub rulers: [Ruler; 2],
    pub read: CellReader,
}

impl Coverage for Raster {
    fn extent(&self) -> [[f64; 2]; 2] {
        self.rulers.each_ref().map(Ruler::ends)
    }

    fn spacing(&self) -> [f64; 2] {
        self.rulers.each_ref().map(Ruler::spacing)
    }

    fn sample(&mut self, places: &[[f64; 2]], is_geographic: bool, filler: f64) -> Result<Vec<Option<f64>>> {
        let corners = Vec::from_iter(places.iter().map(|&place| corners(&self.rulers, place, is_geographic)));
        let cells = in_order(corners.iter().flatten().flatten().map(|corner| corner.0));
        let values = (self.read)(&cells)?;
        let term = |(cell, weight): (GridCell, f64)| (values[cells.partition_point(|&other| other < cell)], weight);
        Ok(corners.into_iter().map(|corners| Some(blend(&corners?.map(term), filler))).collect())
    }
}

/// The indices of these cells, in groups that share a tile of so many rows and columns.
pub(super) fn by_tile(cells: &[GridCell], [rows, columns]: [usize; 2]) -> impl Iterator<Item = (GridCell, Vec<usize>)> {
    let mut tiles = std::collections::BTreeMap::<GridCell, Vec<usize>>::new();
    for (at, [row, column]) in cells.iter().enumerate() {
        tiles.entry([row / rows, column / columns]).or_default().push(at);
    }
    tiles.into_iter()
}
