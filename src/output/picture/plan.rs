//! `map.png`: levels or losses around a source, over the chart.

use super::axes::{BELOW, Frame, LEFT, Scale};
use super::canvas::{Align, Canvas, HEADING, INK, NORMAL, Pen, Rect, Rgb, SMALL, WHITE, text_width};
use super::colour::{BAR, Palette};
use super::layers::{Layers, outlines};
use crate::support::words::short;

/// Land is hatched, so that it stays apart from every level in grey print. Water without a level is nearly white.
const LAND: Rgb = [222, 205, 170];
const HATCH: Rgb = [150, 130, 95];
const HATCH_PIXELS: usize = 9;
const SEA: Rgb = [232, 240, 246];
const ISOBATH: Rgb = [150, 160, 170];
const THRESHOLD: Rgb = [200, 20, 30];
/// The height of a line of the legend and of a label, and the least distance of a label from the frame.
const LINE: usize = 24;
const LABEL: usize = 18;
const INSET: f64 = 30.0;
/// A ring of fewer corners is too small to carry a label.
const LEAST_LABELLED: usize = 60;

/// The lines on a map, and the labels that they are to get.
struct Drawing<'a> {
    canvas: &'a mut Canvas,
    rect: Rect,
    labels: Vec<([f64; 2], String)>,
}

impl Drawing<'_> {
    /// The rings on which values cross a threshold, in pixels. Where one follows the frame, it has a gap.
    fn rings(&self, values: &[f64], threshold: f64, gap: f64) -> Vec<Vec<[f64; 2]>> {
        let rect = self.rect;
        let pixel = |corner: [f64; 2]| match corner.iter().all(|&it| 0.25 < it && it < rect.width as f64 - 0.25) {
            true => [rect.left as f64 + corner[0], rect.bottom() as f64 - corner[1]],
            false => [f64::NAN; 2],
        };
        let rings = outlines(values, rect.width, threshold, gap).into_iter().flatten();
        rings.map(|ring| ring.into_iter().map(pixel).collect()).collect()
    }

    fn stroke(&mut self, rings: &[Vec<[f64; 2]>], colour: Rgb, width: f64) {
        rings.iter().for_each(|ring| self.canvas.stroke(ring, Pen { colour, width, dashed: false }, self.rect));
    }

    /// Labels a line where it is farthest from the source and from the other labels.
    fn label(&mut self, rings: &[Vec<[f64; 2]>], text: String) {
        let centre = self.rect.centre();
        let reach = self.rect.width as f64 / 2.0 - INSET;
        let is_inside = |corner: &&[f64; 2]| (0..2).all(|axis| (corner[axis] - centre[axis]).abs() < reach);
        let room = |corner: &[f64; 2]| {
            let others = self.labels.iter().map(|label| label.0).chain([centre]);
            others.map(|other| (other[0] - corner[0]).hypot(other[1] - corner[1])).fold(f64::INFINITY, f64::min)
        };
        let corners = rings.iter().filter(|ring| ring.len() >= LEAST_LABELLED).flatten().filter(is_inside);
        let best = corners.max_by(|a, b| room(a).total_cmp(&room(b))).filter(|corner| room(corner) > INSET);
        self.labels.extend(best.map(|&corner| (corner, text)));
    }

    fn write_labels(self) {
        for ([x, y], text) in self.labels {
            let width = text_width(&text, SMALL) + 6;
            let left = (x as usize)
                .saturating_sub(width / 2)
                .clamp(self.rect.left, self.rect.right() - width.min(self.rect.width));
            let rect = Rect { left, top: y as usize - LABEL / 2, width: width.min(self.rect.width), height: LABEL };
            self.canvas.fill(rect, WHITE);
            self.canvas.text(&text, rect.centre(), SMALL, Align::Centre);
        }
    }
}

pub(crate) fn plan(layers: &Layers) -> Canvas {
    let cells = layers.axis.len();
    let rect = Rect { left: LEFT, top: HEADING + 4, width: cells, height: cells };
    let edge = layers.cell() * cells as f64 / 2.0 / layers.unit;
    let frame = Frame { rect, x: Scale::linear(-edge, edge), y: Scale::linear(-edge, edge) };
    let bar = Rect { left: rect.right() + BAR, width: BAR, ..rect };
    let mut canvas = Canvas::new(bar.right() + LEFT + 4, rect.bottom() + BELOW + LINE * layers.thresholds.len() + 8);
    canvas.heading(&layers.title, &layers.note);

    let palette = Palette::of_levels(layers.limits, layers.is_loss);
    let rows = layers.levels.rchunks(cells).zip(layers.depths.rchunks(cells));
    for (row, (pixels, (levels, depths))) in canvas.rows(rect).zip(rows).enumerate() {
        for (column, pixel) in pixels.iter_mut().enumerate() {
            *pixel = match (levels[column], depths[column]) {
                (level, _) if level.is_finite() => palette.colour(if layers.is_loss { -level } else { level } as f32),
                (_, ..=0.0) if (row + column).is_multiple_of(HATCH_PIXELS) => HATCH,
                (_, ..=0.0) => LAND,
                (_, depth) if depth.is_nan() => WHITE,
                _ => SEA,
            };
        }
    }

    let mut drawing = Drawing { canvas: &mut canvas, rect, labels: Vec::new() };
    let thresholds =
        Vec::from_iter(layers.thresholds.iter().map(|it| (it.0, drawing.rings(&layers.levels, it.0, -1.0))));
    thresholds.iter().for_each(|(level, rings)| drawing.label(rings, format!("{} dB", short(*level))));
    for &depth in &layers.isobaths {
        let rings = drawing.rings(&layers.depths, depth, -depth);
        drawing.stroke(&rings, ISOBATH, 1.0);
        drawing.label(&rings, format!("{} m", short(depth)));
    }
    let coast = drawing.rings(&layers.depths, f64::EPSILON, 1.0);
    drawing.stroke(&coast, INK, 1.6);
    for (colour, width) in [(WHITE, 3.4), (THRESHOLD, 1.8)] {
        thresholds.iter().for_each(|(_, rings)| drawing.stroke(rings, colour, width));
    }
    drawing.write_labels();

    frame.draw(&mut canvas, "", &layers.axis_labels[0], &layers.axis_labels[1]);
    palette.draw_bar(&mut canvas, bar, &layers.label);
    canvas.source(rect.centre());
    for (line, (_, entry)) in layers.thresholds.iter().enumerate() {
        let [x, y] = [rect.left, rect.bottom() + BELOW + LINE * line + LINE / 2].map(|it| it as f64);
        canvas.stroke(&[[x, y], [x + 28.0, y]], Pen { colour: THRESHOLD, width: 1.8, dashed: false }, canvas.whole());
        canvas.text(entry, [x + 38.0, y], NORMAL, Align::Left);
    }
    canvas
}
