//! Line charts: a grid of panels, each with labelled axes and a legend below it.

use super::axes::{ABOVE, BELOW, Frame, LEFT, Scale};
use super::canvas::{Align, Canvas, HEADING, Pen, Rect, SMALL, text_width};

const RIGHT: usize = 28;
const LEGEND_ROW: usize = 20;
/// The length of a legend's sample line, with the gap after it.
const SAMPLE: usize = 36;

pub(crate) struct Chart {
    pub title: String,
    /// Follows the title, and is never cut short.
    pub note: String,
    pub columns: usize,
    /// The width and height of each plot, in pixels.
    pub size: [usize; 2],
    pub panels: Vec<Panel>,
}

pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Default)]
pub(crate) struct Axis {
    pub label: String,
    pub log: bool,
    /// The values at the left or bottom and at the right or top. `None` fits the data.
    pub limits: Option<[f64; 2]>,
}

#[derive(Clone, Default)]
pub(crate) struct Series {
    /// A series without a label stays out of the legend.
    pub label: String,
    /// A point that is not finite, or not positive on a log scale, leaves a gap.
    pub points: Vec<[f64; 2]>,
    /// Picks one of ten colours, and the marker's shape.
    pub colour: usize,
    pub dashed: bool,
    pub markers: bool,
    /// Leaves out the line between the markers.
    pub scattered: bool,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let [from, to] = self.limits.unwrap_or_else(|| {
            let values = values.map(|x| if self.log { x.log10() } else { x }).filter(|x| x.is_finite());
            let ends = values.map(|x| [x, x]).reduce(|[low, high], [x, _]| [x.min(low), x.max(high)]);
            let [low, high] = ends.unwrap_or([0.0, 1.0]);
            let margin = if high > low { 0.04 * (high - low) } else { 0.5 };
            [low - margin, high + margin].map(|x| if self.log { 10f64.powf(x) } else { x })
        });
        Scale { from, to, log: self.log }
    }
}

impl Series {
    /// Draws the line through `path` and the markers on `marks`, both in pixels.
    fn draw(&self, canvas: &mut Canvas, path: &[[f64; 2]], marks: &[[f64; 2]], clip: Rect) {
        let colour = colorous::CATEGORY10[self.colour % 10].into_array();
        if !self.scattered {
            canvas.stroke(path, Pen { colour, width: 1.7, dashed: self.dashed }, clip);
        }
        let within = |x: f64, low: usize, high: usize| (low as f64..=high as f64).contains(&x);
        for &[x, y] in marks.iter().filter(|_| self.markers || self.scattered) {
            if within(x, clip.left, clip.right()) && within(y, clip.top, clip.bottom()) {
                canvas.marker([x, y], 3.8, self.colour, colour);
            }
        }
    }
}

impl Panel {
    /// The labelled series, each with its offset and row in a legend of this width.
    fn legend(&self, width: usize) -> Vec<(&Series, usize, usize)> {
        let mut entries = Vec::new();
        let mut offset = 0;
        let mut row = 0;
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            let length = SAMPLE + text_width(&series.label, SMALL);
            if offset > 0 && offset + length > width {
                (offset, row) = (0, row + 1);
            }
            entries.push((series, offset, row));
            offset += length + 18;
        }
        entries
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, rect: Rect) {
        let values = |axis: usize| self.series.iter().flat_map(|series| &series.points).map(move |point| point[axis]);
        let frame = Frame { rect, x: self.x.scale(values(0)), y: self.y.scale(values(1)) };
        frame.draw_grid(canvas);
        for series in &self.series {
            let path: Vec<_> = series.points.iter().map(|&point| frame.pixel(point)).collect();
            series.draw(canvas, &path, &path, rect);
        }
        frame.draw(canvas, &self.title, &self.x.label, &self.y.label);
        for (series, offset, row) in self.legend(rect.width) {
            let (x, y) = ((rect.left + offset) as f64, (rect.bottom() + BELOW + LEGEND_ROW * row) as f64 + 6.5);
            series.draw(canvas, &[[x, y], [x + 28.0, y]], &[[x + 14.0, y]], canvas.whole());
            canvas.text(&series.label, [x + SAMPLE as f64, y], SMALL, Align::Left);
        }
    }
}

impl Chart {
    pub fn draw(&self) -> Canvas {
        let [width, height] = self.size;
        let columns = self.columns.min(self.panels.len()).max(1);
        let mut places = Vec::new();
        let mut top = HEADING;
        for row in self.panels.chunks(columns) {
            top += if row.iter().all(|panel| panel.title.is_empty()) { 4 } else { ABOVE };
            let place = |column| Rect { left: LEFT + column * (LEFT + width + RIGHT), top, width, height };
            places.extend((0..row.len()).map(place));
            let legend_rows = row.iter().flat_map(|panel| panel.legend(width)).map(|entry| entry.2 + 1).max();
            top += height + BELOW + LEGEND_ROW * legend_rows.unwrap_or(0) + 8;
        }
        let mut canvas = Canvas::new(columns * (LEFT + width + RIGHT), top);
        canvas.heading(&self.title, &self.note);
        self.panels.iter().zip(places).for_each(|(panel, rect)| panel.draw(&mut canvas, rect));
        canvas
    }
}
