//! Values on a lattice of knots.

use std::ops::RangeInclusive;

use serde::{Serialize, Serializer};

use super::point::{Bounds, Point};
use super::sampled::{lerp, locate, span, support};
use crate::support::digest::digest;

/// A smaller change of slope is round-off, and no kink.
const LEAST_KINK: f64 = 1e-9;

/// Values on a lattice of increasing knots: multilinear between them, and level beyond.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lattice {
    pub knots: [Vec<f64>; 3],
    /// The last axis runs fastest.
    pub values: Vec<f64>,
}

impl Lattice {
    pub fn constant(value: f64) -> Self {
        Self { knots: [vec![0.0], vec![0.0], vec![0.0]], values: vec![value] }
    }

    pub fn from_fn(knots: [Vec<f64>; 3], value: impl Fn(Point) -> f64) -> Self {
        let [xs, ys, zs] = &knots;
        let points = xs.iter().flat_map(|&x| ys.iter().flat_map(move |&y| zs.iter().map(move |&z| [x, y, z])));
        Self { values: points.map(value).collect(), knots }
    }

    pub fn get(&self, [i, j, k]: [usize; 3]) -> f64 {
        self.values[(i * self.knots[1].len() + j) * self.knots[2].len() + k]
    }

    pub fn at(&self, point: Point) -> f64 {
        let [x, y, z] = [0, 1, 2].map(|axis| locate(&self.knots[axis], point[axis]));
        lerp(x, |i| lerp(y, |j| lerp(z, |k| self.get([i, j, k]))))
    }

    pub fn support(&self, [low, high]: Bounds) -> [RangeInclusive<usize>; 3] {
        [0, 1, 2].map(|axis| support(&self.knots[axis], low[axis], high[axis]))
    }

    /// The least and the greatest value on a box of knots.
    pub fn span_of(&self, [is, js, ks]: [RangeInclusive<usize>; 3]) -> [f64; 2] {
        let rows = is.flat_map(|i| js.clone().map(move |j| (i, j)));
        span(rows.flat_map(|(i, j)| ks.clone().map(move |k| self.get([i, j, k]))))
    }

    /// The least and the greatest value within `bounds`. They lie on its sides or on knots.
    pub fn span_in(&self, bounds: Bounds) -> [f64; 2] {
        let support = self.support(bounds);
        let stops = |axis: usize| {
            self.knots[axis][support[axis].clone()].iter().map(move |x| x.clamp(bounds[0][axis], bounds[1][axis]))
        };
        span(stops(0).flat_map(|x| stops(1).flat_map(move |y| stops(2).map(move |z| self.at([x, y, z])))))
    }

    /// The knots of an axis at which the slope along it changes, on a lattice over x and y.
    pub fn kinks(&self, axis: usize) -> impl Iterator<Item = f64> {
        let knots = &self.knots[axis];
        let value = move |i: usize, j: usize| self.get(if axis == 0 { [i, j, 0] } else { [j, i, 0] });
        let slope = move |i: usize, j: usize| match i {
            _ if i == 0 || i == knots.len() => 0.0,
            _ => (value(i, j) - value(i - 1, j)) / (knots[i] - knots[i - 1]),
        };
        let bends = move |&i: &usize| {
            (0..self.knots[1 - axis].len()).any(|j| (slope(i + 1, j) - slope(i, j)).abs() > LEAST_KINK)
        };
        (0..knots.len()).filter(bends).map(|i| knots[i])
    }

    pub fn span(&self) -> [f64; 2] {
        span(self.values.iter().copied())
    }
}

/// A constant is written as itself, and a table as a summary with a digest of all of it.
impl Serialize for Lattice {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let [value] = self.values[..] {
            return value.serialize(serializer);
        }
        let numbers = self.knots.iter().flatten().chain(&self.values);
        let digest = digest(numbers.flat_map(|x| x.to_le_bytes().map(u64::from)));
        let shape: Vec<usize> = self.knots.iter().map(Vec::len).filter(|&length| length > 1).collect();
        let [min, max] = self.span();
        serde_json::json!({ "shape": shape, "min": min, "max": max, "digest": format!("{digest:016x}") })
            .serialize(serializer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lattice_is_bilinear_inside_and_level_beyond() {
        let lattice = Lattice { knots: [vec![0.0, 2.0], vec![0.0, 1.0], vec![0.0]], values: vec![1.0, 2.0, 3.0, 8.0] };
        assert_eq!(lattice.at([1.0, 0.5, 7.0]), 3.5);
        assert_eq!(lattice.at([9.0, -4.0, 0.0]), 3.0);
        assert_eq!(lattice.span_in([[0.5, 0.0, 0.0], [1.0, 0.5, 1.0]]), [1.5, 3.5]);
        assert_eq!(lattice.span_in([[3.0, 2.0, 0.0], [4.0, 3.0, 1.0]]), [8.0, 8.0]);
    }
}
