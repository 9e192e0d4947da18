//! Levels on a fan of bearings, between them, and over the area that they cover.

use serde::Serialize;

use crate::math::lattice::Lattice;
use crate::math::sampled::{bisect, locate, spaced};

/// A gap that is so many times as wide as all others is the open side of a fan.
const OPEN: f64 = 1.5;
/// A lone bearing is taken to hold for so many degrees on each side.
const LONE: f64 = 5.0;
/// An area is summed over sectors of at most so many degrees.
const SECTOR: f64 = 0.5;
/// The share of the area that the second range of a threshold encloses.
const ENCLOSED: f64 = 0.95;

/// The bearings in clockwise order from a fan's open side, each with its number. If there is none, or if the ocean `is_round`,
/// the first comes again a turn later.
pub(crate) fn around(bearings: &[f64], is_round: bool) -> Vec<(f64, usize)> {
    let mut order = Vec::from_iter(bearings.iter().map(|bearing| bearing.rem_euclid(360.0)).zip(0..));
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    order.dedup_by_key(|it| it.0);
    if let ([(bearing, at)], false) = (&order[..], is_round) {
        return vec![(bearing - LONE, *at), (*bearing, *at), (bearing + LONE, *at)];
    }
    let count = order.len();
    let turns =
        Vec::from_iter([0.0, 360.0].into_iter().flat_map(|turn| order.iter().map(move |it| (it.0 + turn, it.1))));
    let mut gaps = Vec::from_iter(turns.windows(2).take(count).map(|pair| pair[1].0 - pair[0].0).zip(1..));
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    match gaps[..] {
        [(widest, after), (next, _), ..] if !is_round && widest > OPEN * next => {
            turns[after % count..][..count].to_vec()
        }
        _ => turns[..=count].to_vec(),
    }
}

/// Levels in dB. One is NaN where there is no water to have it, and −∞ in water that no sound was followed to.
pub(crate) struct Fan {
    /// In increasing order, each with its row of `levels`.
    bearings: Vec<f64>,
    rows: Vec<usize>,
    ranges: Vec<f64>,
    /// The ranges' logarithms, in which spreading is a straight line.
    logarithms: Vec<f64>,
    levels: Vec<Vec<f64>>,
    /// No level is known nearer than this. From here to the first range, that range's level holds.
    hole: f64,
}

impl Fan {
    /// The ranges must be positive and increase.
    pub fn new(bearings: &[f64], is_round: bool, ranges: Vec<f64>, levels: Vec<Vec<f64>>, hole: f64) -> Self {
        let (bearings, rows) = around(bearings, is_round).into_iter().unzip();
        Self { bearings, rows, logarithms: ranges.iter().map(|range| range.ln()).collect(), ranges, levels, hole }
    }

    pub fn radius(&self) -> f64 {
        self.ranges[self.ranges.len() - 1]
    }

    /// The width of the sector that it covers.
    pub fn degrees(&self) -> f64 {
        self.bearings[self.bearings.len() - 1] - self.bearings[0]
    }

    /// Linear between the neighbours that have a level. A shadow begins halfway to a silent one.
    fn at(&self, range: f64, bearing: f64) -> f64 {
        let turned = (bearing - self.bearings[0]).rem_euclid(360.0);
        if turned > self.degrees() && range > 0.0 || !(self.hole..=self.radius()).contains(&range) {
            return f64::NAN;
        }
        let (track, across) = locate(&self.bearings, self.bearings[0] + turned);
        let (knot, along) = locate(&self.logarithms, range.ln());
        let mut sum = 0.0;
        let mut known = 0.0;
        let mut silent = 0.0;
        for (track, across) in [(track, 1.0 - across), (track + 1, across)] {
            for (knot, along) in [(knot, 1.0 - along), (knot + 1, along)].into_iter().filter(|it| it.1 * across > 0.0) {
                let level = self.levels[self.rows[track]][knot];
                let weight = across * along;
                if level.is_finite() {
                    sum += weight * level;
                    known += weight;
                } else if !level.is_nan() {
                    silent += weight;
                }
            }
        }
        if known > silent { sum / known } else { f64::NAN }
    }
}

/// How far the sound stays above a threshold.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Reach {
    pub threshold_db: f64,
    pub max_range_m: f64,
    pub range_95_m: f64,
    pub area_km2: f64,
    /// Whether it is still above at the edge of the map, so that these are lower bounds.
    pub reaches_edge: bool,
}

/// A fan over its chart.
pub(crate) struct Surface {
    pub fan: Fan,
    /// The seabed's depth over metres east and north of the source.
    pub chart: Lattice,
    /// No shallower water has a level.
    pub least_water: f64,
}

impl Surface {
    /// The level, or NaN.
    pub fn at(&self, range: f64, bearing: f64) -> f64 {
        if self.is_wet(range, bearing) { self.fan.at(range, bearing) } else { f64::NAN }
    }

    fn is_wet(&self, range: f64, bearing: f64) -> bool {
        let (east, north) = bearing.to_radians().sin_cos();
        let seabed = self.chart.at([range * east, range * north, 0.0]);
        // The chart is coarser than the tracks, and must not put the source itself on land.
        let is_near = range < self.chart.knots[0][1] - self.chart.knots[0][0];
        is_near || !(seabed <= 0.0 || seabed < self.least_water)
    }

    /// The stretches of a bearing on which the level is at least a threshold. Water ends halfway to the first range without any.
    fn above(&self, threshold: f64, bearing: f64) -> Vec<[f64; 2]> {
        let ranges = &self.fan.ranges;
        let excess = |&range: &f64| {
            [self.fan.at(range, bearing) - threshold, if self.is_wet(range, bearing) { 1.0 } else { -1.0 }]
        };
        let excesses = Vec::from_iter(ranges.iter().map(excess));
        let stretch = |(ends, excesses): (&[f64], &[[f64; 2]])| {
            let part_with = |which: usize| {
                let [near, far] = [excesses[0][which], excesses[1][which]];
                let crossing = Some(near / (near - far)).filter(|part| part.is_finite()).unwrap_or(0.5);
                (near >= 0.0 || far >= 0.0)
                    .then_some([if near >= 0.0 { 0.0 } else { crossing }, if far >= 0.0 { 1.0 } else { crossing }])
            };
            let (loud, wet) = (part_with(0)?, part_with(1)?);
            let at = |part: f64| if part < 1.0 { ends[0] * (ends[1] / ends[0]).powf(part) } else { ends[1] };
            Some([loud[0].max(wet[0]), loud[1].min(wet[1])].map(at)).filter(|[near, far]| near < far)
        };
        let innermost = excesses[0].iter().all(|&excess| excess >= 0.0).then_some([self.fan.hole, ranges[0]]);
        innermost.into_iter().chain(ranges.windows(2).zip(excesses.windows(2)).filter_map(stretch)).collect()
    }

    pub fn reach(&self, threshold: f64) -> Reach {
        let bearings = &self.fan.bearings;
        let degrees = self.fan.degrees();
        let count = (degrees / SECTOR).ceil();
        let half = degrees / count / 2.0;
        let width = degrees.to_radians() / count;
        let middles = spaced(bearings[0] + half, bearings[0] + degrees - half, count as usize);
        let stretches = Vec::from_iter(middles.into_iter().flat_map(|bearing| self.above(threshold, bearing)));
        let area_within = |range: f64| {
            let squares = stretches.iter().map(|ends| ends[1].min(range).powi(2) - ends[0].min(range).powi(2));
            width / 2.0 * squares.fold(0.0, |sum, square| sum + square)
        };
        let on_tracks = bearings.iter().flat_map(|&bearing| self.above(threshold, bearing));
        let farthest = on_tracks.chain(stretches.iter().copied()).map(|ends| ends[1]).fold(0.0, f64::max);
        let area = area_within(farthest);
        Reach {
            threshold_db: threshold,
            max_range_m: farthest,
            range_95_m: bisect([0.0, farthest], |range| area_within(range) >= ENCLOSED * area),
            area_km2: area / 1e6,
            reaches_edge: farthest >= self.fan.radius(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fan_is_open_on_the_side_of_its_one_wide_gap() {
        let order = |bearings: &[f64], is_round| Vec::from_iter(around(bearings, is_round).into_iter().map(|it| it.0));
        assert_eq!(order(&[0.0, 120.0, 240.0, 360.0], false), [0.0, 120.0, 240.0, 360.0]);
        assert_eq!(order(&[-20.0, 0.0, 20.0], false), [340.0, 360.0, 380.0]);
        assert_eq!(order(&[10.0, 20.0, 30.0], false), [10.0, 20.0, 30.0]);
        assert_eq!(order(&[10.0, 20.0], true), [10.0, 20.0, 370.0]);
        assert_eq!(order(&[90.0], false), [85.0, 90.0, 95.0]);
    }

    #[test]
    fn land_is_left_out_of_the_area() {
        let ranges = spaced(5.0, 1000.0, 200);
        let spreading = Vec::from_iter(ranges.iter().map(|range| 180.0 - 20.0 * range.log10()));
        let axis = spaced(-1000.0, 1000.0, 401);
        // A straight coast 300 m to the east cuts a segment off the disc of 600 m.
        let chart = Lattice::from_fn([axis.clone(), axis, vec![0.0]], |[east, ..]| 300.0 - east);
        let surface = Surface { fan: Fan::new(&[0.0], true, ranges, vec![spreading], 0.0), chart, least_water: 0.0 };
        let reach = surface.reach(180.0 - 20.0 * 600_f64.log10());
        let area = 0.36 * (2.0 * std::f64::consts::FRAC_PI_3 + 3_f64.sqrt() / 4.0);
        assert!((reach.area_km2 / area - 1.0).abs() < 1e-3 && (reach.max_range_m - 600.0).abs() < 1e-6, "{reach:?}");
    }
}
