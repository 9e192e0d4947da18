//! The sources and the receivers of an ocean.

use std::f64::consts::PI;

use serde::Serialize;

use crate::math::sampled::span;

/// The places of the sources and the receivers. No list is empty unless it says so.
#[derive(Clone, Debug)]
pub(crate) struct Transducers {
    pub geometry: Geometry,
    /// The source's x and y.
    pub source: [f64; 2],
    /// One for each source. Each is solved on its own.
    pub source_depths: Vec<f64>,
    /// The x and y of each source, or nothing if they all have the same.
    pub source_places: Vec<[f64; 2]>,
    /// The receivers' x, or on bearings their distance from the source.
    pub ranges: Vec<f64>,
    /// The ranges as a Toolbox file lists them, if some are negative. Around an axis, each stands for its size.
    pub signed_ranges: Option<Vec<f64>>,
    pub ys: Vec<f64>,
    /// If there are any, the receivers lie on these lines from the source, in degrees from x toward y.
    pub bearings: Vec<f64>,
    pub depths: Vec<f64>,
}

impl Transducers {
    /// Sources at the origin, and receivers along x.
    pub fn along(geometry: Geometry, ranges: Vec<f64>, [source_depths, depths]: [Vec<f64>; 2]) -> Self {
        let source = [0.0; 2];
        let source_places = Vec::new();
        let ys = vec![0.0];
        let bearings = Vec::new();
        Self { geometry, source, source_depths, source_places, ranges, signed_ranges: None, ys, bearings, depths }
    }

    /// Has every source depth at each of these places, if there are any.
    pub fn with_sources_at(mut self, places: &[[f64; 2]]) -> Self {
        self.source = places.first().copied().unwrap_or(self.source);
        if places.len() > 1 {
            let count = self.source_depths.len();
            self.source_places = places.iter().flat_map(|&place| std::iter::repeat_n(place, count)).collect();
            self.source_depths = self.source_depths.repeat(places.len());
        }
        self
    }

    /// How many lines of receivers there are.
    pub fn tracks(&self) -> usize {
        if self.bearings.is_empty() { self.ys.len() } else { self.bearings.len() }
    }

    /// The x and y of the receivers on one line.
    pub fn track(&self, track: usize) -> impl Iterator<Item = [f64; 2]> + Clone {
        // Without their last digit, the sine and cosine of a right angle put its receivers exactly on the axis.
        let direction = self
            .bearings
            .get(track)
            .map(|it| it.to_radians().sin_cos())
            .map(|(sine, cosine)| [cosine, sine].map(|part| (part * 1e15).round() / 1e15));
        self.ranges.iter().map(move |&range| match direction {
            Some(direction) => [0, 1].map(|axis| self.source[axis] + range * direction[axis]),
            None => [range, self.ys[track]],
        })
    }

    pub fn places(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.tracks()).flat_map(|track| self.track(track))
    }

    /// By axis, the least and the greatest coordinate of the source and the receivers, and of all source depths.
    pub fn spans(&self) -> [[f64; 2]; 3] {
        let sideways = |axis: usize| match self.bearings.is_empty() {
            true => span([&self.ranges, &self.ys][axis].iter().copied().chain([self.source[axis]])),
            false => span(self.places().chain([self.source]).map(|place| place[axis])),
        };
        [sideways(0), sideways(1), span(self.depths.iter().chain(&self.source_depths).copied())]
    }

    /// The horizontal distance of a place from the source.
    pub(crate) fn distance(&self, [x, y]: [f64; 2]) -> f64 {
        (x - self.source[0]).hypot(y - self.source[1])
    }

    /// The distance of the farthest receiver or source from the origin, along x.
    pub fn reach(&self) -> f64 {
        self.ranges.iter().fold(self.source[0].abs(), |reach, range| range.abs().max(reach))
    }
}

/// The shape of an ocean's source, and the directions in which the ocean may change.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Geometry {
    /// A point source on the axis of an ocean that is the same on every bearing.
    Cylindrical,
    /// A line source along y, in an ocean that does not change along it.
    Line,
    /// A point source in an ocean that may change along x and y.
    #[serde(rename = "3d")]
    Full,
}

impl Geometry {
    /// The sides through which sound leaves a domain, each as its axis and its side.
    pub(crate) fn open_sides(self) -> &'static [[usize; 2]] {
        match self {
            Self::Cylindrical => &[[0, 1]],
            Self::Line => &[[0, 0], [0, 1]],
            Self::Full => &[[0, 0], [0, 1], [1, 0], [1, 1]],
        }
    }

    /// The source strength, times the density there, that gives e^{−ikR}/R in free space. A line
    /// source gives −i √(π/2) H₀⁽²⁾(kR), as in SCOOTER, whose size tends to 1/√(kR).
    pub fn strength(self) -> f64 {
        match self {
            Self::Cylindrical => 2.0,
            Self::Line => (8.0 * PI).sqrt(),
            Self::Full => 4.0 * PI,
        }
    }
}
