//! The host's own look at a field that another back end has found.
//!
//! It takes the residual at a few columns in f64, from the operator's blocks and not from the rule that was stepped.

use std::ops::Range;

use faer::Mat;
use num_complex::Complex64;

use super::window::{Load, Window};
use crate::backend::REACH;
use crate::error::Result;
use crate::scheme::columns::System;

/// The columns that are tried in a row.
const SAMPLES: usize = 16;

/// The unknowns of some rows, by row, node and shape.
struct Around {
    rows: Range<usize>,
    values: Vec<Complex64>,
}

/// The square of the least error in the columns within reach that explains the residual at one of them.
fn least_square(window: &Window, load: &Load, around: &Around, [row, node]: [usize; 2]) -> f64 {
    let System { medium, layout, vertical, stencil } = window.system;
    let count = vertical.count();
    let width = window.chart.width;
    let here = &window.chart.row(row)[node];
    let column =
        |[row, node]: [usize; 2]| &around.values[((row - around.rows.start) * width + node) * count..][..count];
    let mut residual = match load.rows.get(&row) {
        Some(loads) => loads[node * count..][..count].to_vec(),
        None => vec![Complex64::ZERO; count],
    };
    let reach = REACH as isize;
    for (axis, offset) in (0..2).flat_map(|axis| (-reach..=reach).filter(|&it| it != 0).map(move |it| (axis, it))) {
        let mut there = [row, node];
        there[axis] = there[axis].wrapping_add_signed(offset);
        if around.rows.contains(&there[0]) && there[1] < width {
            let nodes = [here, &window.chart.row(there[0])[there[1]]];
            vertical.add_coupled(stencil, (axis, offset), nodes, column(there), &mut residual);
        }
    }
    let place = |_| [layout.coordinate(0, row as f64), layout.coordinate(1, node as f64)];
    let deficits = vertical.profile.as_ref().map(|it| it.weights(medium, std::slice::from_ref(here), place).data);
    let sideways = Complex64::new(2.0 * stencil.centre(), layout.damping(0, row) + layout.damping(1, node));
    let mut block = Mat::zeros(count + 1, count + 1);
    vertical.add_own(medium, here, sideways, &deficits.unwrap_or_default(), block.as_mut());

    // Each equation is taken over the size of its weights. The tie's multiplier explains what it can.
    let mut squares = 0.0;
    let mut along_tie = Complex64::ZERO;
    let mut of_tie = 0.0;
    for (shape, others) in residual.iter().enumerate() {
        let own: Complex64 = column([row, node]).iter().enumerate().map(|(j, value)| block[(shape, j)] * value).sum();
        let size = (0..count).map(|j| block[(shape, j)].norm()).sum::<f64>() + 2.0 * stencil.largest();
        let scaled = (own + others) / size;
        let tie = block[(shape, count)].re / size;
        squares += scaled.norm_sqr();
        along_tie += scaled * tie;
        of_tie += tie * tie;
    }
    squares - if of_tie > 0.0 { along_tie.norm_sqr() / of_tie } else { 0.0 }
}

/// Roughly the least norm that the error of a window's field can have. `fetch` gives the unknowns of some rows.
///
/// One row is that with the strongest load. The other lies half a window from it, and stands for all the rest.
pub(super) fn least_error(
    window: &Window,
    load: &Load,
    fetch: impl Fn(Range<usize>) -> Result<Vec<Complex64>>,
) -> Result<f64> {
    let own = window.own();
    let width = window.chart.width;
    let count = window.system.vertical.count();
    let loads = load.rows.range(own.clone()).flat_map(|(&row, it)| it.iter().enumerate().map(move |it| (row, it)));
    let strongest = loads.max_by(|a, b| a.1.1.norm_sqr().total_cmp(&b.1.1.norm_sqr()));
    let (loaded, peak) = strongest.map_or((own.start, 0), |(row, (at, _))| (row, at / count));
    let far = own.start + (loaded - own.start + own.len() / 2) % own.len();
    let stride = width.div_ceil(SAMPLES);
    let mut squares = 0.0;
    for (row, stands_for) in [(loaded, 1), (far, own.len() * stride)] {
        let rows = row.saturating_sub(REACH).max(window.rows.start)..(row + REACH + 1).min(window.rows.end);
        let around = Around { values: fetch(rows.clone())?, rows };
        let samples =
            (peak % stride..width).step_by(stride).map(|node| least_square(window, load, &around, [row, node]));
        squares += stands_for as f64 * samples.sum::<f64>();
    }
    Ok(squares.abs().sqrt())
}
