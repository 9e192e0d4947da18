//! The outlines of a box's blocks, over the slices of its field.

use super::canvas::{Canvas, INK};
use super::slice::Slice;
use crate::domain::Grid;

/// The lines are faint, so that the field shows through them.
const OPACITY: f32 = 0.3;
/// With blocks of fewer pixels a side than this, on average, the lines would hide the field.
const LEAST_SIDE: usize = 16;

/// Outlines the blocks in all slices, or in none.
pub(super) fn draw(canvas: &mut Canvas, slices: &[Slice], grid: &Grid) {
    let Some(lines) = slices.iter().map(|slice| lines(slice, grid)).collect::<Option<Vec<_>>>() else { return };
    for (slice, [columns, rows]) in slices.iter().zip(lines) {
        let rect = slice.frame.rect;
        for &x in &columns {
            (rect.top..rect.bottom()).for_each(|y| canvas.blend(x, y, INK, OPACITY));
        }
        for y in rows {
            (rect.left..rect.right()).filter(|x| !columns.contains(x)).for_each(|x| canvas.blend(x, y, INK, OPACITY));
        }
    }
}

/// The columns and the rows of pixels in which two blocks meet, unless there are too many.
fn lines(slice: &Slice, grid: &Grid) -> Option<[Vec<usize>; 2]> {
    let rect = slice.frame.rect;
    let along = |side: usize, first: usize, length: usize| {
        let axis = &grid.axes[slice.axes[side]];
        let pixels = axis.edges[1..axis.blocks()].iter().map(|&face| slice.frame.pixel([face; 2])[side]);
        let inside = pixels.filter(|&pixel| (first as f64) < pixel && pixel < (first + length) as f64);
        let mut lines = Vec::from_iter(inside.map(|pixel| pixel as usize));
        let has_room = (lines.len() + 1) * LEAST_SIDE <= length;
        lines.dedup();
        has_room.then_some(lines)
    };
    Some([along(0, rect.left, rect.width)?, along(1, rect.top, rect.height)?])
}
