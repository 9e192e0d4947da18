//! The part of the Earth that a case covers.

use crate::layout::extent::side_room;
use crate::math::sampled::{distinct, spaced, span};
use crate::ocean::{Geometry, Site, Transducers};
use crate::support::words::short;

/// Data are read so many wavelengths beyond the receivers, into the sponges, where the file has them.
const MARGIN: f64 = 4.0;
/// The seabed that may send sound back is read as far again as the receivers reach, and at least so many wavelengths.
const AROUND_TRACK: f64 = 200.0;
const AROUND_PATCH: f64 = 20.0;

pub(crate) struct Footprint {
    pub site: Site,
    /// The case's x and y at the site.
    origin: [f64; 2],
    /// The intervals of x and y for which a file must have data, and those that are read.
    needed: [[f64; 2]; 2],
    wanted: [[f64; 2]; 2],
    /// No data are needed farther from the site than this.
    limit: f64,
    pub wavelength: f64,
}

impl Footprint {
    /// `extent` is what the user has chosen for the domain along x and y.
    pub fn new(site: Site, transducers: &Transducers, extent: [Option<[f64; 2]>; 2], wavelength: f64) -> Self {
        let [x, y, _] = transducers.spans();
        let needed = [0, 1].map(|axis| span([x, y][axis].into_iter().chain(extent[axis].into_iter().flatten())));
        let widened = |[low, high]: [f64; 2], room: f64| [low - room, high + room];
        let mut wanted = needed.map(|interval| widened(interval, MARGIN * wavelength));
        match transducers.geometry {
            Geometry::Cylindrical => wanted = [[0.0, wanted[0][1]], [0.0; 2]],
            Geometry::Line => wanted[1] = [0.0; 2],
            // The seabed's width is then the domain's.
            Geometry::Full if extent[1].is_none() => wanted[1] = widened(y, side_room(wavelength, x[1] - x[0])),
            Geometry::Full => {}
        }
        Self { site, origin: transducers.source, needed, wanted, limit: f64::INFINITY, wavelength }
    }

    /// That of a map, if there is such a radius.
    pub fn within(self, radius: Option<f64>) -> Self {
        Self { limit: radius.unwrap_or(self.limit), ..self }
    }

    pub fn is_patch(&self) -> bool {
        self.wanted[1][0] < self.wanted[1][1]
    }

    /// The greatest distance from the site at which data are needed.
    pub fn radius(&self) -> f64 {
        let [x, y] = [0, 1].map(|axis| span(self.needed[axis].map(|end| (end - self.origin[axis]).abs()))[1]);
        x.hypot(y).min(self.limit).max(self.wavelength)
    }

    /// Values of x and of y about `step` apart, but no more than about `most` of each. The site's are among them.
    pub fn knots(&self, step: f64, most: usize) -> [Vec<f64>; 2] {
        [0, 1].map(|axis| {
            let [low, high] = self.wanted[axis];
            let origin = self.origin[axis];
            let step = step.max((high - low) / most as f64);
            let run = |from: f64, to: f64| spaced(from, to, ((to - from) / step).ceil() as usize + 1);
            let mut knots = [run(low, origin), run(origin, high)].concat();
            knots.dedup();
            knots
        })
    }

    /// Those knots, with more around them that are about `step` apart, but no more than `most` on each side.
    pub fn surrounded(&self, knots: [&[f64]; 2], step: f64, most: usize) -> [Vec<f64>; 2] {
        let least = if self.is_patch() { AROUND_PATCH } else { AROUND_TRACK };
        let margin = self.radius().max(least * self.wavelength);
        let count = ((margin / step).ceil() as usize).min(most) + 1;
        [0, 1].map(|axis| {
            let [low, high] = self.wanted[axis];
            let origin = self.origin[axis];
            let before = (low < origin).then(|| spaced(low - margin, low, count));
            let beyond = (origin < high).then(|| spaced(high, high + margin, count));
            distinct(before.into_iter().chain(beyond).flatten().chain(knots[axis].iter().copied()))
        })
    }

    /// Whether a point lies in the part that [`knots`](Self::knots) covers.
    pub fn covers(&self, point: [f64; 2]) -> bool {
        (0..2).all(|axis| (self.wanted[axis][0]..=self.wanted[axis][1]).contains(&point[axis]))
    }

    /// Every pair of these knots, with y running fastest.
    pub fn points([xs, ys]: &[Vec<f64>; 2]) -> Vec<[f64; 2]> {
        xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y])).collect()
    }

    pub fn is_origin(&self, point: [f64; 2]) -> bool {
        point == self.origin
    }

    /// The longitude and latitude of a point.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        self.site.place([x - self.origin[0], y - self.origin[1]])
    }

    /// Of the points that need data and are `lacking`, the one nearest to the site, in words.
    pub fn first_lack(&self, points: &[[f64; 2]], lacking: impl Fn(usize) -> bool) -> Option<String> {
        let is_needed = |at: usize| (0..2).all(|i| (self.needed[i][0]..=self.needed[i][1]).contains(&points[at][i]));
        let distance = |point: &[f64; 2]| (point[0] - self.origin[0]).hypot(point[1] - self.origin[1]);
        let lacks = (0..points.len())
            .filter(|&at| is_needed(at) && distance(&points[at]) <= self.limit && lacking(at))
            .map(|at| points[at]);
        let point = lacks.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let [longitude, latitude] = self.place(point);
        let bearing = short(self.site.bearing);
        let place = match point {
            _ if self.is_origin(point) => "the site".into(),
            [x, y] if self.is_patch() => format!("x = {x:.0} m, y = {y:.0} m"),
            [x, _] => format!("a range of {x:.0} m on the bearing {bearing}°"),
        };
        Some(format!("{place} (latitude {latitude:.4}, longitude {longitude:.4})"))
    }
}
