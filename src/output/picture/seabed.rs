//! The seabed over a slice of the field: a line in a section, and depth contours in a plan.

use super::canvas::{Canvas, Pen, Rgb, WHITE};
use super::slice::Slice;
use crate::results::origin::Sea;

/// The field in the seabed stays visible under a veil of this opacity.
const VEIL: f32 = 0.4;
/// The bands into which contours cut the relief.
const BANDS: f64 = 5.0;

pub(super) fn draw(canvas: &mut Canvas, slice: &Slice, sea: &Sea, colour: Rgb) {
    if slice.axes[1] == 2 { section(canvas, slice, sea, colour) } else { plan(canvas, slice, sea, colour) }
}

fn section(canvas: &mut Canvas, slice: &Slice, sea: &Sea, colour: Rgb) {
    let rect = slice.frame.rect;
    let on_seabed = |column: usize| {
        let point = slice.point(column, 0);
        slice.frame.pixel([point[slice.axes[0]], sea.seabed.at(point)])
    };
    let line: Vec<[f64; 2]> = (0..rect.width).map(on_seabed).collect();
    for row in rect.top..rect.bottom() {
        for (column, _) in line.iter().enumerate().filter(|(_, pixel)| pixel[1] < row as f64 + 0.5) {
            canvas.blend(rect.left + column, row, WHITE, VEIL);
        }
    }
    canvas.stroke(&line, Pen { colour, width: 2.0, dashed: false }, rect);
}

fn plan(canvas: &mut Canvas, slice: &Slice, sea: &Sea, colour: Rgb) {
    let rect = slice.frame.rect;
    let [shallowest, deepest] = sea.seabed.span();
    let relief = deepest - shallowest;
    // A pixel's band of depth, and whether the plane is in the seabed there.
    let ground = |column: usize, row: usize| {
        let [x, y, plane] = slice.point(column, row);
        let depth = sea.seabed.at([x, y, 0.0]);
        let band = if relief > 0.0 { ((depth - shallowest) / relief * BANDS).min(BANDS - 0.5) as u8 } else { 0 };
        (band, plane > depth + 1e-9 * depth.abs())
    };
    let mut above: Vec<_> = (0..rect.width).map(|column| ground(column, 0)).collect();
    for row in 0..rect.height {
        for column in 0..rect.width {
            let here = ground(column, row);
            let neighbours = [above[column], above[column.saturating_sub(1)]];
            let (x, y) = (rect.left + column, rect.top + row);
            if neighbours.iter().any(|other| other.1 != here.1) {
                canvas.blend(x, y, colour, 1.0);
            } else if neighbours.iter().any(|other| other.0 != here.0) {
                canvas.blend(x, y, colour, 0.55);
            } else if here.1 {
                canvas.blend(x, y, WHITE, VEIL);
            }
            above[column] = here;
        }
    }
}
