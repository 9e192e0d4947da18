//! A seabed over the case's own x and y, from a matrix of depths or from rows of x, y and depth.

use super::checks::{WRONG_RANGES, check_seabed_depths};
use super::csv::Sheet;
use super::heading::Role;
use super::npy::NdArray;
use super::text::fault;
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::math::sampled::{distinct, spaced};

pub(crate) fn parse_matrix(text: &str) -> Result<NdArray> {
    let sheet = Sheet::parse(text)?;
    if sheet.has(Role::Depth, 0) {
        return Err(Error::input("the file has its own x and y; leave out `seabed.x` and `seabed.y`"));
    }
    Ok(NdArray { shape: vec![sheet.lines().len(), sheet.width()], values: sheet.matrix()? })
}

/// Depths with a row for each x and a column for each y, evenly spaced between the `sides`.
pub(crate) fn from_matrix(array: NdArray, sides: [[f64; 2]; 2], reach: f64) -> Result<Lattice> {
    let axes = [0, 1].map(|axis| spaced(sides[axis][0], sides[axis][1], array.shape[axis]));
    from_grid(array, axes, reach)
}

pub(crate) fn from_grid(array: NdArray, [x, y]: [Vec<f64>; 2], reach: f64) -> Result<Lattice> {
    if let Err((at, cause)) = check_seabed_depths(&array.values) {
        array.check(|depth| depth != array.values[at], &cause)?;
    }
    wide_enough(Lattice { knots: [x, y, vec![0.0]], values: array.values }, reach)
}

/// The lattice of rows of x, y and depth, which may come in any order.
pub(crate) fn from_rows([xs, ys, depths]: [Vec<f64>; 3], lines: &[usize]) -> Result<Lattice> {
    check_seabed_depths(&depths).map_err(|(row, cause)| fault(lines[row], cause))?;
    // Adding zero makes −0 and 0 one knot.
    let place = |row: usize| [xs[row] + 0.0, ys[row] + 0.0];
    let mut order: Vec<usize> = (0..lines.len()).collect();
    order.sort_by(|&a, &b| place(a)[0].total_cmp(&place(b)[0]).then(place(a)[1].total_cmp(&place(b)[1])));
    if let Some(pair) = order.windows(2).find(|pair| place(pair[0]) == place(pair[1])) {
        let [x, y] = place(pair[0]);
        let first = lines[pair[0]];
        return Err(fault(lines[pair[1]], format!("the point x = {x}, y = {y} is already on line {first}")));
    }
    let [x, y] = [&xs, &ys].map(|values| distinct(values.iter().copied()));
    let expected = x.iter().flat_map(|&x| y.iter().map(move |&y| [x, y]));
    let found = order.iter().map(|&row| Some(place(row))).chain([None]);
    if let Some(([at_x, at_y], _)) = expected.zip(found).find(|(expected, found)| Some(*expected) != *found) {
        return Err(Error::input(format!(
            "the grid has a gap at x = {at_x}, y = {at_y}: its {} values of x and {} of y need a row for every pair, in \
             columns x, y, depth",
            x.len(),
            y.len()
        )));
    }
    Ok(Lattice { knots: [x, y, vec![0.0]], values: order.iter().map(|&row| depths[row]).collect() })
}

/// Refuses a grid that is a speck beside the receivers' `reach`, and far higher than it is wide.
pub(crate) fn wide_enough(seabed: Lattice, reach: f64) -> Result<Lattice> {
    let [low, high] = seabed.span();
    let width = seabed.knots.iter().map(|knots| knots[knots.len() - 1] - knots[0]).fold(0.0, f64::max);
    if width < reach / WRONG_RANGES.speck && high - low > WRONG_RANGES.steep_grid * width {
        let cause = "are x and y in kilometres or degrees where metres are expected? Degrees need a [site] table";
        return Err(Error::input(format!("the grid is {width} m wide and the receivers reach {reach} m: {cause}")));
    }
    Ok(seabed)
}
