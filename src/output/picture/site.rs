//! `environment.png`, the ocean as it was read.

use super::axes::{ABOVE, BELOW, Frame, LEFT, Scale};
use super::canvas::{Canvas, HEADING, INK, Pen, Rect, Rgb, WHITE};
use super::chart::{Axis, Panel, Series};
use super::colour::{BAR, Palette, Quantity};
use crate::math::point::Bounds;
use crate::math::sampled::span;
use crate::output::section::Section;
use crate::support::words::short;

const GROUND: Rgb = [196, 178, 148];
/// More profiles than this hide each other.
const MOST_PROFILES: usize = 4;

/// Colours each pixel of a frame by the coordinates of its centre.
fn paint(canvas: &mut Canvas, frame: &Frame, colour: impl Fn([f64; 2]) -> Rgb) {
    let Frame { rect, x, y } = frame;
    for (row, pixels) in canvas.rows(*rect).enumerate() {
        let up = y.to + (y.from - y.to) * (row as f64 + 0.5) / rect.height as f64;
        for (column, pixel) in pixels.iter_mut().enumerate() {
            *pixel = colour([x.from + (x.to - x.from) * (column as f64 + 0.5) / rect.width as f64, up]);
        }
    }
}

fn bar_beside(frame: &Frame) -> Rect {
    Rect { left: frame.rect.right() + BAR, width: BAR, ..frame.rect }
}

/// An interval for a colour bar, which is not empty.
fn limits(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [low, high] = span(values);
    [low.floor(), high.ceil().max(low.floor() + 1.0)]
}

pub(crate) fn environment(title: &str, section: &Section, shown: Bounds) -> Canvas {
    let ocean = section.ocean;
    let [top, deepest] = section.depths();
    let has_plan = ocean.provenance.chart.is_some() || shown[0][1] < shown[1][1];
    let rect = Rect { left: LEFT, top: HEADING + ABOVE, width: 900, height: 320 };
    let down = Scale::linear(top + 1.06 * (deepest - top).max(1.0), top);
    let frame = Frame { rect, x: Scale::linear(section.ends[0], section.ends[1]), y: down };
    let lower = Rect { top: rect.bottom() + BELOW + ABOVE, width: 400, height: 400, ..rect };
    let mut canvas = Canvas::new(bar_beside(&frame).right() + LEFT + 4, lower.bottom() + BELOW + 48);
    let place = ocean.provenance.site.map(|site| {
        let [latitude, longitude, bearing] = [site.latitude, site.longitude, site.bearing].map(short);
        format!("latitude {latitude}°, longitude {longitude}°, bearing {bearing}°")
    });
    canvas.heading(title, &place.unwrap_or_default());

    let stations = section.stations();
    let profile = |x: f64| {
        let depths = section.profile_depths(x).into_iter().filter(|&depth| depth < deepest).chain([deepest]);
        Vec::from_iter(depths.map(|depth| [section.speed(x, depth), depth]))
    };
    let palette = Palette::new(Quantity::Abs, limits(stations.iter().flat_map(|&x| profile(x)).map(|row| row[0])));
    paint(&mut canvas, &frame, |[x, depth]| match depth {
        _ if depth > section.seabed(x) => GROUND,
        _ if depth < ocean.environment.top_at([x, section.source[1], 0.0]) => WHITE,
        _ => palette.colour(section.speed(x, depth) as f32),
    });
    let seabed = Vec::from_iter(section.bends().into_iter().map(|x| frame.pixel([x, section.seabed(x)])));
    canvas.stroke(&seabed, Pen { colour: INK, width: 2.0, dashed: false }, rect);
    frame.draw(&mut canvas, "The water and the seabed, through the source", "range (m)", "depth (m)");
    palette.draw_bar(&mut canvas, bar_beside(&frame), "Sound speed (m/s)");
    canvas.source(frame.pixel([section.source[0], section.source[2]]));

    let count = stations.len().min(MOST_PROFILES);
    let curve = |colour: usize| {
        let x = stations[colour * (stations.len() - 1) / (count - 1).max(1)];
        let label = if count > 1 { format!("{x:.0} m") } else { String::new() };
        Series { label, points: profile(x), colour, ..Series::default() }
    };
    let y = Axis { limits: Some([down.from, down.to]), ..Axis::linear("depth (m)") };
    let x = Axis::linear("sound speed (m/s)");
    let series = (0..count).map(curve).collect();
    Panel { title: "Profiles".into(), x, y, series }.draw(&mut canvas, lower);
    if has_plan {
        plan(&mut canvas, Rect { left: rect.right() - lower.width, ..lower }, section, shown);
    }
    canvas
}

/// The seabed from above: around the site with north at the top, or else over x and y. The domain is outlined.
fn plan(canvas: &mut Canvas, rect: Rect, section: &Section, [low, high]: Bounds) {
    let provenance = &section.ocean.provenance;
    let [x, y, _] = section.source;
    let chart = provenance.chart.as_ref().zip(provenance.site);
    let depths = chart.map_or(&section.ocean.environment.seabed, |chart| chart.0);
    let on_plan = |point: [f64; 2]| chart.map_or(point, |(_, site)| site.east_north([point[0] - x, point[1] - y]));
    let ends = |axis: usize| chart.map_or([low[axis], high[axis]], |_| span(depths.knots[axis].iter().copied()));
    let [across, up] = [0, 1].map(ends).map(|[from, to]| Scale::linear(from, to));
    let frame = Frame { rect, x: across, y: up };
    let [shallowest, deepest] = depths.span_in([[across.from, up.from, 0.0], [across.to, up.to, 0.0]]);
    let palette = Palette::of_depths(limits([shallowest.max(0.0), deepest].into_iter()));
    paint(canvas, &frame, |[x, y]| match depths.at([x, y, 0.0]) {
        depth if depth <= 0.0 => GROUND,
        depth => palette.colour(depth as f32),
    });
    let corners = [[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]], [low[0], low[1]]];
    let outline = corners.map(|corner| frame.pixel(on_plan(corner)));
    canvas.stroke(&outline, Pen { colour: [220, 30, 30], width: 2.0, dashed: false }, rect);
    let [x_label, y_label] = if chart.is_some() { ["east (m)", "north (m)"] } else { ["x (m)", "y (m)"] };
    frame.draw(canvas, "The seabed from above", x_label, y_label);
    palette.draw_bar(canvas, bar_beside(&frame), "Depth (m)");
    canvas.source(frame.pixel(on_plan([x, y])));
}
