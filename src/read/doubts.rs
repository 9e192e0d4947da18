//! Tables that can be read, but that are more often a slip than meant.

use super::pairs::Pairs;
use crate::math::sampled::span;
use crate::support::words::short;

/// The sound speeds of sea water, in m/s.
const WATER: std::ops::Range<f64> = 1300.0..1700.0;
/// A speed is a spike if it differs from both its neighbours by this share, and they are water's.
const SPIKE: f64 = 0.1;
/// A depth that is twice all the others is far from them if it also lies so many metres deeper.
const FAR_BELOW: f64 = 800.0;
/// A seabed that ends within this share of the receivers' reach is short.
const SHORT: f64 = 0.25;

pub(crate) fn is_like_water(speeds: &[f64]) -> bool {
    speeds.iter().all(|speed| WATER.contains(speed))
}

/// Whether a value is one such as 999 or 9999.9, with which instruments mark gaps.
fn is_nines(value: f64) -> bool {
    [999.0, 9999.0].contains(&value.trunc())
        && [0.0, 0.9, 0.99, 0.999].iter().any(|it| (value.fract() - it).abs() < 1e-4)
}

/// The row of such a mark among the speeds of water.
pub(crate) fn filled_speed(speeds: &[f64]) -> Option<usize> {
    speeds.iter().position(|&speed| is_nines(speed)).filter(|_| speeds.iter().any(|speed| WATER.contains(speed)))
}

/// The row of such a mark that lies far below all other depths.
pub(crate) fn filled_depth(depths: &[f64]) -> Option<usize> {
    let [_, deepest] = span(depths.iter().copied().filter(|&depth| !is_nines(depth)));
    let is_far = |depth: f64| depth > (2.0 * deepest).max(deepest + FAR_BELOW) && deepest.is_finite();
    depths.iter().position(|&depth| is_nines(depth) && is_far(depth))
}

impl Pairs {
    /// The two rows of a table that has two, as they would be read if they were its columns.
    fn transposed(&self) -> Option<[[f64; 2]; 2]> {
        let ([a, b], [c, d]) =
            (<[f64; 2]>::try_from(&self.first[..]).ok()?, <[f64; 2]>::try_from(&self.second[..]).ok()?);
        (a < c).then_some([[a, c], [b, d]])
    }

    /// About rows of depth and sound speed. `counted` is what their numbers count: lines or rows.
    pub fn doubt_profile(&self, counted: &str) -> Option<String> {
        let (depths, speeds) = (&self.first, &self.second);
        if self.transposed().is_some_and(|[_, others]| is_like_water(&others) && !is_like_water(speeds)) {
            return Some("the profile's rows and columns look swapped: each row is [depth, speed]".into());
        }
        let is_spike = |&row: &usize| {
            let others = [row.wrapping_sub(1), row + 1].map(|other| speeds.get(other).copied());
            let is_apart = |other: f64| WATER.contains(&other) && (speeds[row] - other).abs() > SPIKE * other;
            speeds.len() > 2 && others.into_iter().flatten().all(is_apart)
        };
        (0..speeds.len()).find(is_spike).map(|row| {
            let speed = short(speeds[row]);
            let depth = short(depths[row]);
            let line = self.lines[row];
            format!("the speed of {speed} m/s at {depth} m, on {counted} {line}, stands out from its neighbours: is it a bad sample?")
        })
    }

    /// About rows of range and depth, for receivers out to `reach`.
    pub fn doubt_seabed(&self, reach: f64) -> Option<String> {
        let [ranges, depths] = self.transposed()?;
        let slope = |ranges: &[f64], depths: &[f64]| (depths[1] - depths[0]).abs() / (ranges[1] - ranges[0]);
        let (as_read, other) = (slope(&self.first, &self.second), slope(&ranges, &depths));
        let is_odd = self.first[0] < self.first[1] && (as_read > 1.0 || self.first[1] < SHORT * reach);
        (is_odd && other < as_read && ranges[1] >= SHORT * reach && ranges[1] > self.first[1]).then(|| {
            let [from, to, length] = [self.second[0], self.second[1], self.first[1] - self.first[0]].map(short);
            format!(
                "the seabed goes from {from} to {to} m deep within {length} m: its rows and columns look swapped. Each \
                 row is [range, depth]"
            )
        })
    }
}
