//! The places and the depths at which a map's levels are taken. They are the same for all frequencies.

use super::brief::{Brief, Depth};
use super::fan::around;
use crate::math::sampled::{distinct, nearest, spaced};

/// Source levels are given at this range, in metres, and no level is taken nearer to the source unless the user asks.
const REFERENCE: f64 = 1.0;
/// Nearer to the source than so many of the longest wavelengths, the solvers do not resolve its peak.
const NEAR_FIELD: f64 = 1.0 / 6.0;
/// Toward the source, each added range is at least this share of the one before, and there are at most so many.
const CLOSER: f64 = 0.7;
const MOST_ADDED: usize = 200;
/// A 3D field is heard on bearings that are at most so many degrees apart, and on a lattice of up to so many steps each way.
const FINE_DEGREES: f64 = 1.0;
const MOST_STEPS: f64 = 100.0;
/// The loudest depth is sought in steps of so many wavelengths, which miss the peak of a standing wave by at most 0.17 dB.
const FINEST_STEP: f64 = 1.0 / 16.0;
/// Away from the surface and from the source's depth, a step is this share of the distance from them. The lobes widen so.
const WIDENING: f64 = 1.0 / 12.0;
/// Where nothing is averaged over range, the reflections' ripple remains, and no step is longer than so many wavelengths.
const WIDEST_STEP: f64 = 1.0 / 8.0;

/// A straight line from the source.
pub(super) struct Ray {
    /// A unit vector in x and y.
    pub direction: [f64; 2],
    /// In increasing order.
    pub ranges: Vec<f64>,
    /// The corners of a lattice lie outside the map.
    pub is_mapped: bool,
}

pub(crate) struct Points {
    /// The receivers' ranges, with more toward the source, so that a high threshold has its range too.
    pub ranges: Vec<f64>,
    /// Those that were asked for, and in 3D more between them.
    pub bearings: Vec<f64>,
    /// In 3D, the distances from the source along x and along y of a square lattice. Otherwise it is empty.
    pub lattice: Vec<f64>,
}

impl Points {
    pub fn new(brief: &Brief, bearings: &[f64], is_3d: bool) -> Self {
        let first = brief.ranges.iter().copied().find(|&range| range > 0.0).unwrap_or(REFERENCE);
        let least = first.min(REFERENCE);
        let spacing = (brief.radius() - brief.ranges[0]) / (brief.ranges.len() - 1).max(1) as f64;
        let spacing = if spacing > 0.0 { spacing } else { first / MOST_STEPS };
        let innermost = least.max(NEAR_FIELD * brief.levels.wavelengths()[1]);
        let step = spacing.max(2.0 * first / MOST_ADDED as f64);
        let inward = std::iter::successors(Some(first), |range| Some((range - step).max(CLOSER * range)));
        let added = inward.take_while(|&range| range >= innermost).take(MOST_ADDED);
        let ranges = distinct(added.chain(brief.ranges.iter().map(|range| range.max(least))));
        if !is_3d {
            return Self { ranges, bearings: bearings.to_vec(), lattice: Vec::new() };
        }
        let steps = (brief.radius() / spacing).round().clamp(1.0, MOST_STEPS) as usize;
        let lattice = spaced(-brief.radius(), brief.radius(), 2 * steps + 1);
        Self { ranges, bearings: Self::fine_bearings(bearings), lattice }
    }

    /// These bearings, with more in the sector that they cover.
    pub fn fine_bearings(bearings: &[f64]) -> Vec<f64> {
        let sector = around(bearings, false);
        let between = sector.windows(2).flat_map(|pair| {
            let steps = ((pair[1].0 - pair[0].0) / FINE_DEGREES).ceil() as usize;
            spaced(pair[0].0, pair[1].0, steps + 1).into_iter().take(steps).skip(1)
        });
        let ends = [sector[0].0, sector[sector.len() - 1].0].into_iter().filter(|_| bearings.len() == 1);
        let is_new = |added: &f64| bearings.iter().all(|own| (own - added).rem_euclid(360.0) != 0.0);
        bearings.iter().copied().chain(between.chain(ends).filter(is_new)).collect()
    }

    /// The number of the range that stands for one of the receivers'.
    pub fn of_range(&self, range: f64) -> usize {
        nearest(&self.ranges, range)
    }

    /// How many spots a run has.
    pub fn spots(&self) -> usize {
        let rays = if self.lattice.is_empty() { 1 } else { self.bearings.len() };
        rays * self.ranges.len() + self.lattice.len().pow(2)
    }

    /// In 2D, the one along x. In 3D, one for each bearing, and then one for each point of the lattice, with y running fastest.
    pub(super) fn rays(&self, brief: &Brief) -> Vec<Ray> {
        let along = |direction: [f64; 2]| Ray { direction, ranges: self.ranges.clone(), is_mapped: true };
        if self.lattice.is_empty() {
            return vec![along([1.0, 0.0])];
        }
        let sector = around(&self.bearings, false);
        let (start, end) = (sector[0].0, sector[sector.len() - 1].0);
        let to_point = |x: f64, y: f64| {
            let angle = y.atan2(x);
            let turned = (brief.x_bearing - angle.to_degrees() - start).rem_euclid(360.0);
            let range = x.hypot(y);
            let is_mapped = range <= brief.radius() && (start + turned <= end || range == 0.0);
            Ray { direction: [angle.cos(), angle.sin()], ranges: vec![range.max(self.ranges[0])], is_mapped }
        };
        let points = self.lattice.iter().flat_map(|&x| self.lattice.iter().map(move |&y| to_point(x, y)));
        self.bearings.iter().map(|&bearing| along(brief.direction(bearing))).chain(points).collect()
    }
}

impl Brief {
    /// The depths among which the loudest is sought, down to the first that reaches the `deepest` water.
    pub(super) fn ladder(&self, source: f64, deepest: f64) -> Vec<f64> {
        if self.levels.depth != Depth::Max {
            return Vec::new();
        }
        let [wavelength, _] = self.levels.wavelengths();
        let widest = if self.levels.averages_range { f64::INFINITY } else { WIDEST_STEP * wavelength };
        // Water that is shallow beside the wavelength still has its own shape in depth.
        let finest = (FINEST_STEP * wavelength).min(source.abs().max(REFERENCE));
        let next = |&depth: &f64| {
            let step = (WIDENING * depth.min((depth - source).abs())).clamp(finest, widest);
            (depth < deepest).then_some(if depth < source { source.min(depth + step) } else { depth + step })
        };
        std::iter::successors(Some(0.0), next).collect()
    }
}
