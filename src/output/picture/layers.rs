//! All that a picture of a map shows, on a square raster around the source. The command and Python draw from it alike.

use contour::ContourBuilder;
use serde::Serialize;

use super::axes::round_step;
use super::colour::Quantity;
use crate::math::lattice::Lattice;
use crate::math::sampled::{spaced, span};
use crate::ocean::{Geometry, Ocean, Site};
use crate::results::map::{Reach, Surface};
use crate::support::parallel;
use crate::support::words::{rough, short};

/// The cells along a side. The source is at the centre of the middle one.
const CELLS: usize = 751;
/// The raster reaches so many times as far as the levels.
const MARGIN: f64 = 1.04;
/// A chart that is made from a case's own seabed has so many points a side.
const CHART_POINTS: usize = 501;
/// From this radius on, in metres, the axes are in kilometres.
const IN_KILOMETRES: f64 = 2000.0;
/// A map has up to about so many depth contours.
const ISOBATHS: f64 = 7.0;

#[derive(Serialize)]
pub(crate) struct Layers {
    pub title: String,
    pub note: String,
    /// That of the colour bar.
    pub label: String,
    /// The labels of the two axes, and the metres in their unit.
    pub axis_labels: [String; 2],
    pub unit: f64,
    /// The cells' centres in metres, both to the east and to the north.
    pub axis: Vec<f64>,
    /// By row from the south, and by column from the west.
    #[serde(skip)]
    pub levels: Vec<f64>,
    #[serde(skip)]
    pub depths: Vec<f64>,
    /// The levels at the ends of the colour scale, and whether its labels are their negatives, as for a loss.
    pub limits: [f64; 2],
    pub is_loss: bool,
    pub isobaths: Vec<f64>,
    /// Each threshold, with its entry in the legend.
    pub thresholds: Vec<(f64, String)>,
}

/// The depths over metres east and north of the source: those of the survey's chart, or else of the case's own seabed.
pub(crate) fn chart_of(ocean: &Ocean, radius: f64, x_bearing: f64) -> Lattice {
    if let Some(chart) = &ocean.provenance.chart {
        return chart.clone();
    }
    let axis = spaced(-MARGIN * radius, MARGIN * radius, CHART_POINTS);
    let source = ocean.transducers.source;
    let own = (ocean.transducers.geometry == Geometry::Full).then_some((&ocean.environment.seabed, source));
    let plan = ocean.provenance.plan.as_deref().map(|(seabed, origin)| (seabed, *origin)).or(own);
    let (sine, cosine) = x_bearing.to_radians().sin_cos();
    Lattice::from_fn([axis.clone(), axis, vec![0.0]], |[east, north, _]| match plan {
        Some((seabed, [x, y])) => seabed.at([x + east * sine + north * cosine, y - east * cosine + north * sine, 0.0]),
        None => ocean.environment.seabed.at([east.hypot(north), 0.0, 0.0]),
    })
}

/// The polygons in which values are at least a threshold, each as its outer ring and its holes. The values have `columns` in a
/// row. A coordinate counts cells from the raster's first corner. A NaN is `gap` from the threshold.
pub(crate) fn outlines(values: &[f64], columns: usize, threshold: f64, gap: f64) -> Vec<Vec<Vec<[f64; 2]>>> {
    // A ring through the centre of a cell could touch itself.
    let excess = |value: &f64| match value - threshold {
        excess if excess.is_nan() => gap,
        excess if excess.abs() < 1e-6 => 1e-6_f64.copysign(excess),
        excess => excess,
    };
    let builder = ContourBuilder::new(columns, values.len() / columns, true);
    let contours = builder.contours(&Vec::from_iter(values.iter().map(excess)), &[0.0]).unwrap_or_default();
    let polygons = contours.iter().flat_map(|contour| contour.geometry());
    polygons
        .map(|polygon| {
            let rings = [polygon.exterior()].into_iter().chain(polygon.interiors());
            rings.map(|ring| ring.coords().map(|corner| [corner.x, corner.y]).collect()).collect()
        })
        .collect()
}

fn length(metres: f64) -> String {
    let digits = |value: f64| short(format!("{value:.2e}").parse().unwrap_or(value));
    if metres < 1000.0 { format!("{} m", digits(metres)) } else { format!("{} km", digits(metres / 1000.0)) }
}

impl Layers {
    pub fn new(surface: &Surface, [title, note, label]: [String; 3], reaches: &[Reach], site: Option<Site>) -> Self {
        let radius = surface.fan.radius();
        let axis = spaced(-MARGIN * radius, MARGIN * radius, CELLS);
        let raster = |value: &(dyn Fn(f64, f64) -> f64 + Sync)| {
            parallel::map::<_, _, Vec<_>>(&axis, |_, &north| {
                Vec::from_iter(axis.iter().map(|&east| value(east, north)))
            })
            .concat()
        };
        let levels = raster(&|east, north| surface.at(east.hypot(north), east.atan2(north).to_degrees()));
        let depths = raster(&|east, north| surface.chart.at([east, north, 0.0]));
        let [least_loss, most_loss] = Quantity::Loss.limits(levels.iter().map(|level| -level).collect());
        let [shallowest, deepest] = span(depths.iter().filter(|depth| depth.is_finite()).map(|depth| depth.max(0.0)));
        let step = round_step((deepest - shallowest).max(deepest / ISOBATHS) / ISOBATHS);
        let multiples = (1..).map(|count| step * f64::from(count)).take_while(|&depth| step > 0.0 && depth < deepest);
        let (unit, name) = if radius < IN_KILOMETRES { (1.0, "m") } else { (1000.0, "km") };
        let degrees = |angle: f64, [positive, negative]: [char; 2]| {
            format!("{}° {}", short(angle.abs()), if angle < 0.0 { negative } else { positive })
        };
        let [east, north] = match site.map(|site| site.place([0.0; 2])) {
            Some([longitude, latitude]) => [degrees(longitude, ['E', 'W']), degrees(latitude, ['N', 'S'])],
            None => ["the source"; 2].map(String::from),
        };
        let entry = |reach: &Reach| {
            let more = if reach.reaches_edge { "over " } else { "" };
            let range = length(reach.max_range_m);
            let extent = format!("to {more}{range}, {more}{} km²", rough(reach.area_km2));
            let extent = if reach.max_range_m > 0.0 { &extent } else { "not reached" };
            (reach.threshold_db, format!("{} dB: {extent}", short(reach.threshold_db)))
        };
        Self {
            title,
            note,
            label,
            axis_labels: [format!("east of {east} ({name})"), format!("north of {north} ({name})")],
            unit,
            axis,
            levels,
            depths,
            limits: [-most_loss, -least_loss],
            is_loss: false,
            isobaths: multiples.filter(|&depth| depth > shallowest).collect(),
            thresholds: reaches.iter().map(entry).collect(),
        }
    }

    /// The side of a cell, in metres.
    pub fn cell(&self) -> f64 {
        (self.axis[self.axis.len() - 1] - self.axis[0]) / (self.axis.len() - 1) as f64
    }
}
