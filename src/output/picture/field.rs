//! `field.png`: the field in colour, on one plane in 2D and on slices in 3D.

use rayon::prelude::*;

use super::axes::{ABOVE, BELOW, Frame, LEFT, Scale};
use super::canvas::{Canvas, HEADING, Rect};
use super::colour::{BAR, Palette, Quantity};
use super::slice::Slice;
use super::subtitle::subtitle;
use super::{blocks, seabed};
use crate::domain::Grid;
use crate::math::point::Point;
use crate::results::origin::Scene;
use crate::results::solution::Solution;
use crate::support::words::short;

/// The bar is never shorter than its label.
const SHORTEST_BAR: usize = 240;
/// The colours' range is taken from one pixel in so many.
const STRIDE: usize = 41;

/// The sizes of the slices in pixels, across and up. They are empirical, and let a picture fit a screen.
struct Room;

impl Room {
    /// For the plane of a 2D box, and for all slices of a long 3D box in two rows, or of another in one.
    const PLANE: [f64; 2] = [900.0, 600.0];
    const TWO_ROWS: [f64; 2] = [960.0, 600.0];
    const ONE_ROW: [f64; 2] = [1000.0, 420.0];
    /// A box is long if x is over so many times its other sides.
    const LONG: f64 = 1.5;
    /// The least and the greatest side of a slice. An ocean's range takes the greatest.
    const SIDES: [usize; 2] = [140, 900];
    /// The greatest height of an ocean's plan, and the height of its section in 2D and in 3D.
    const PLAN: usize = 500;
    const SECTIONS: [usize; 2] = [400, 260];
}

/// What to draw. `None` chooses from the scene.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Framing {
    pub quantity: Option<Quantity>,
    /// The ends of the colour bar.
    pub limits: Option<[f64; 2]>,
    /// The lowest and highest corner of the part to show.
    pub window: Option<[Point; 2]>,
    /// By axis, where the slice across it lies.
    pub through: [Option<f64>; 3],
}

pub(crate) fn field(solution: &Solution, scene: &Scene, view: &Framing) -> Canvas {
    let field = &solution.field;
    let grid = solution.field.grid();
    let sea = scene.sea.as_ref();
    let window = view.window.unwrap_or_else(|| scene.shown(grid));
    let quantity = view.quantity.unwrap_or(if sea.is_some() { Quantity::Loss } else { Quantity::Re });
    let usual = usual_point(scene, window);
    let slices = lay_out(grid, sea.is_some(), window, [0, 1, 2].map(|axis| view.through[axis].unwrap_or(usual[axis])));
    let values: Vec<_> = slices.iter().map(|slice| slice.sample(field, quantity)).collect();
    let limits = view.limits.unwrap_or_else(|| quantity.limits(typical_values(scene, &slices, &values)));
    let palette = Palette::new(quantity, limits);

    let rects = || slices.iter().map(|slice| slice.frame.rect);
    let top = slices[0].frame.rect.top;
    let bottom = rects().map(|rect| rect.bottom()).fold(0, usize::max);
    let left = rects().map(|rect| rect.right()).fold(0, usize::max) + BAR;
    let bar = Rect { left, top, width: BAR, height: (bottom - top).max(SHORTEST_BAR) };
    let mut canvas = Canvas::new(bar.right() + LEFT + 4, (bottom + BELOW).max(bar.bottom() + 16));
    canvas.heading(&scene.title, &subtitle(solution, scene));
    palette.draw_bar(&mut canvas, bar, &quantity.label(sea.is_some()));

    let names = scene.axis_names(grid).map(|name| name.trim_end_matches("_m"));
    let (unit, bracketed) = if sea.is_some() { (" m", " (m)") } else { ("", "") };
    for (slice, values) in slices.iter().zip(&values) {
        let rect = slice.frame.rect;
        let rows: Vec<_> = canvas.rows(rect).collect();
        rows.into_par_iter().enumerate().with_min_len(32).for_each(|(row, pixels)| {
            let values = values[row..].iter().step_by(rect.height);
            pixels.iter_mut().zip(values).for_each(|(pixel, &value)| *pixel = palette.colour(value));
        });
    }
    match sea {
        Some(sea) => slices.iter().for_each(|slice| seabed::draw(&mut canvas, slice, sea, quantity.line_colour())),
        None => blocks::draw(&mut canvas, &slices, grid),
    }
    for slice in &slices {
        let normal = 3 - slice.axes[0] - slice.axes[1];
        let caption = format!("{} = {}{unit}", names[normal], short(slice.through[normal]));
        let [x_label, y_label] = slice.axes.map(|axis| format!("{}{bracketed}", names[axis]));
        slice.frame.draw(&mut canvas, if grid.dimension() == 3 { &caption } else { "" }, &x_label, &y_label);
        slice.mark_sources(&mut canvas, scene, window);
    }
    canvas
}

/// Where the slices meet: at the first source, or midway along an axis on which it is out of
/// view. An ocean's plan lies at the receiver depth that is nearest to the source's.
pub(super) fn usual_point(scene: &Scene, [low, high]: [Point; 2]) -> Point {
    let mut point = scene.sources.first().copied().unwrap_or([f64::NAN; 3]);
    let depths = scene.sea.iter().flat_map(|sea| sea.depths.iter().copied());
    point[2] = depths.min_by(|a, b| (a - point[2]).abs().total_cmp(&(b - point[2]).abs())).unwrap_or(point[2]);
    let in_view = |axis: usize| (low[axis]..=high[axis]).contains(&point[axis]);
    [0, 1, 2].map(|axis| if in_view(axis) { point[axis] } else { (low[axis] + high[axis]) / 2.0 })
}

/// A sparse sample of the pixels, without those in the seabed.
fn typical_values(scene: &Scene, slices: &[Slice], values: &[Vec<f32>]) -> Vec<f64> {
    let mut typical = Vec::new();
    for (slice, values) in slices.iter().zip(values) {
        let height = slice.frame.rect.height;
        let in_water = |index: &usize| {
            let point = slice.point(index / height, index % height);
            scene.sea.as_ref().is_none_or(|sea| point[2] <= sea.seabed.at(point))
        };
        typical.extend((0..values.len()).step_by(STRIDE).filter(in_water).map(|index| f64::from(values[index])));
    }
    if typical.is_empty() { values[0].iter().map(|&value| value.into()).collect() } else { typical }
}

/// Places the slices. A box keeps its proportions unless it is very thin. An ocean's depth is
/// stretched, and runs downward.
fn lay_out(grid: &Grid, ocean: bool, [low, high]: [Point; 2], through: Point) -> Vec<Slice> {
    let [x, y, z] = [0, 1, 2].map(|axis| high[axis] - low[axis]);
    let fitted = |[across, up]: [f64; 2], width: f64, height: f64| (across / width).min(up / height);
    let [least, most] = Room::SIDES;
    // Each plane comes with its column and row in the picture.
    let (planes, scale): (&[_], f64) = match (grid.dimension(), ocean) {
        (2, _) => (&[([0, 2], [0, 0])], fitted(Room::PLANE, x, z)),
        (_, true) => (&[([0, 2], [0, 0]), ([0, 1], [0, 1])], most as f64 / x),
        _ if x > Room::LONG * y.max(z) => {
            (&[([0, 1], [0, 0]), ([0, 2], [0, 1]), ([1, 2], [1, 1])], fitted(Room::TWO_ROWS, x + y, y + z))
        }
        _ => (&[([0, 1], [0, 0]), ([0, 2], [1, 0]), ([1, 2], [2, 0])], fitted(Room::ONE_ROW, 2.0 * x + y, y.max(z))),
    };
    let mut pixels = [x, y, z].map(|length| ((length * scale).round() as usize).clamp(least, most));
    if ocean {
        pixels = [most, pixels[1].min(Room::PLAN), Room::SECTIONS[grid.dimension() - 2]];
    }
    let [first_width, first_height] = planes[0].0.map(|axis| pixels[axis]);
    let place = |&([across, up], [column, row]): &([usize; 2], [usize; 2])| {
        let left = LEFT + column * (first_width + LEFT);
        let top = HEADING + if grid.dimension() == 3 { ABOVE } else { 4 } + row * (first_height + BELOW + ABOVE);
        let rect = Rect { left, top, width: pixels[across], height: pixels[up] };
        let y = if ocean && up == 2 { Scale::linear(high[up], low[up]) } else { Scale::linear(low[up], high[up]) };
        Slice { axes: [across, up], through, frame: Frame { rect, x: Scale::linear(low[across], high[across]), y } }
    };
    planes.iter().map(place).collect()
}
