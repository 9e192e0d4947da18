//! `contours.geojson`: for each threshold, the area in which it is exceeded, as RFC 7946 has it.

use serde_json::{Value, json};

use crate::math::sampled::{spaced, span};
use crate::ocean::Site;
use crate::output::picture::outlines;
use crate::results::map::{Reach, Surface};

/// An area is traced on so many cells of longitude and of latitude, which reach so many times as far as it does.
const CELLS: usize = 400;
const MARGIN: f64 = 1.02;
/// A place without a level counts as so many dB under the threshold.
const GAP: f64 = -3.0;

/// Boxes of longitude and latitude that hold a circle around the site. None crosses the date line.
fn boxes(site: Site, radius: f64) -> Vec<[[f64; 2]; 2]> {
    let [middle, _] = site.place([0.0; 2]);
    let circle = Vec::from_iter(
        spaced(0.0, 360.0, 361).into_iter().map(|bearing| Site { bearing, ..site }.place([radius, 0.0])),
    );
    let [south, north] = span(circle.iter().map(|place| place[1]));
    if let Some(pole) = [-90.0, 90.0].into_iter().find(|&pole| site.range_and_bearing([0.0, pole])[0] < radius) {
        return vec![[[-180.0, 180.0], [south.min(pole), north.max(pole)]]];
    }
    let [west, east] = span(circle.iter().map(|place| middle + (place[0] - middle + 180.0).rem_euclid(360.0) - 180.0));
    let parts = [-360.0, 0.0, 360.0].map(|turn| [(west + turn).max(-180.0), (east + turn).min(180.0)]);
    parts.into_iter().filter(|[west, east]| west < east).map(|longitudes| [longitudes, [south, north]]).collect()
}

/// Twice the area of a ring, which is positive if it runs anticlockwise.
fn signed_area(ring: &[[f64; 2]]) -> f64 {
    ring.windows(2).map(|side| side[0][0] * side[1][1] - side[1][0] * side[0][1]).sum()
}

fn polygons(surface: &Surface, site: Site, threshold: f64, bounds: [[f64; 2]; 2]) -> Vec<Vec<Vec<[f64; 2]>>> {
    let place = |cells: [f64; 2]| {
        [0, 1].map(|axis| {
            let [first, last] = bounds[axis];
            (first + (last - first) * cells[axis] / CELLS as f64).min(last)
        })
    };
    let level = |cell: usize| {
        let [range, bearing] = site.range_and_bearing(place([cell % CELLS, cell / CELLS].map(|it| it as f64 + 0.5)));
        surface.at(range, bearing)
    };
    let mut polygons = outlines(&Vec::from_iter((0..CELLS * CELLS).map(level)), CELLS, threshold, GAP);
    for (at, ring) in polygons.iter_mut().flat_map(|rings| rings.iter_mut().enumerate()) {
        if (signed_area(ring) > 0.0) != (at == 0) {
            ring.reverse();
        }
        ring.iter_mut().for_each(|corner| *corner = place(*corner));
    }
    polygons
}

pub(super) fn contours(surface: &Surface, reaches: &[Reach], site: Site) -> Value {
    let feature = |reach: &Reach| {
        let parts = boxes(site, MARGIN * reach.max_range_m).into_iter();
        let coordinates = Vec::from_iter(parts.flat_map(|bounds| polygons(surface, site, reach.threshold_db, bounds)));
        let geometry = json!({ "type": "MultiPolygon", "coordinates": coordinates });
        (!coordinates.is_empty()).then(|| json!({ "type": "Feature", "properties": reach, "geometry": geometry }))
    };
    let features = Vec::from_iter(reaches.iter().filter(|reach| reach.max_range_m > 0.0).filter_map(feature));
    json!({ "type": "FeatureCollection", "features": features })
}
