//! Tabulated data, and its averages over the cells of a grid.

use std::ops::RangeInclusive;

use serde::{Serialize, Serializer};

use crate::problem::{Bounds, Material, Point};

/// FNV-1a. Unlike the standard library's hash it is the same in every build, as a stored one must be.
pub(crate) fn digest(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0xcbf2_9ce4_8422_2325, |hash, word| (hash ^ word).wrapping_mul(0x100_0000_01b3))
}

/// The knot at or before `x`, and the part of the way to the next. It is 0 beyond the ends.
pub(crate) fn locate(knots: &[f64], x: f64) -> (usize, f64) {
    match knots.partition_point(|&knot| knot <= x) {
        0 => (0, 0.0),
        after if after == knots.len() => (after - 1, 0.0),
        after => (after - 1, (x - knots[after - 1]) / (knots[after] - knots[after - 1])),
    }
}

/// The knot that is nearest to a value.
pub(crate) fn nearest(values: &[f64], value: f64) -> usize {
    let (index, part) = locate(values, value);
    index + usize::from(part > 0.5)
}

/// The knots that values from `low` to `high` depend on.
pub(crate) fn support(knots: &[f64], low: f64, high: f64) -> RangeInclusive<usize> {
    let (last, beyond) = locate(knots, high);
    locate(knots, low).0..=last + usize::from(beyond > 0.0)
}

/// Linear interpolation that is exact between equal values, and reads no knot of weight 0.
pub(crate) fn lerp((knot, part): (usize, f64), value: impl Fn(usize) -> f64) -> f64 {
    let first = value(knot);
    if part == 0.0 { first } else { first + part * (value(knot + 1) - first) }
}

/// The least and the greatest value.
pub(crate) fn span(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// The values in increasing order, each once.
pub(crate) fn distinct(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    values
}

/// The indices of a few points of a line, such that the line through them stays within `tolerance` of all.
pub(crate) fn corners(xs: &[f64], ys: &[f64], tolerance: f64) -> Vec<usize> {
    let any = [f64::NEG_INFINITY, f64::INFINITY];
    // The slopes from the last corner that pass near enough to every point since.
    let (mut kept, mut from, mut slopes) = (vec![0], 0, any);
    for at in 1..xs.len() {
        let slope = |from: usize, offset: f64| (ys[at] + offset - ys[from]) / (xs[at] - xs[from]);
        if !(slopes[0]..=slopes[1]).contains(&slope(from, 0.0)) {
            (from, slopes) = (at - 1, any);
            kept.push(from);
        }
        slopes = [slopes[0].max(slope(from, -tolerance)), slopes[1].min(slope(from, tolerance))];
    }
    kept.extend((xs.len() > 1).then(|| xs.len() - 1));
    kept
}

/// The value that `fraction` of the values lie below. They are left in another order.
pub(crate) fn quantile(values: &mut [f64], fraction: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * fraction).round() as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}

/// A number to six significant digits, for people to read.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-4..1e7 => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

/// An estimate, to two significant digits.
pub(crate) fn rough(value: f64) -> String {
    short(format!("{value:.1e}").parse().unwrap_or(value))
}

/// A time in plain words, to the accuracy of a forecast.
pub(crate) fn duration(seconds: f64) -> String {
    let units = [("year", 31_557_600.0), ("day", 86_400.0), ("hour", 3600.0), ("minute", 60.0), ("second", 1.0)];
    match units.into_iter().find(|&(_, length)| seconds >= 1.5 * length) {
        Some((unit, length)) => {
            let count = seconds / length;
            let step = if count < 20.0 { 1.0 } else { 10f64.powf(count.log10().floor()) };
            format!("about {} {unit}s", short((count / step).round() * step))
        }
        None if seconds < 0.7 => "under a second".into(),
        None => "about a second".into(),
    }
}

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
        let bends =
            move |&i: &usize| (0..self.knots[1 - axis].len()).any(|j| (slope(i + 1, j) - slope(i, j)).abs() > 1e-9);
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

/// The material that stands for slabs stacked along `axis`, each with its thickness: fluxes add
/// along the slabs, and pressure drops add across them.
pub(crate) fn laminate(axis: usize, slabs: impl IntoIterator<Item = (f64, Material)>) -> Material {
    let (mut total, mut sum) = (0.0, Material { a: [0.0; 3], m: 0.0, loss: 0.0 });
    for (thickness, slab) in slabs {
        total += thickness;
        sum.m += thickness * slab.m;
        sum.loss += thickness * slab.loss;
        for along in 0..3 {
            sum.a[along] += if along == axis { thickness / slab.a[along] } else { thickness * slab.a[along] };
        }
    }
    let a = [0, 1, 2].map(|along| if along == axis { total / sum.a[along] } else { sum.a[along] / total });
    Material { a, m: sum.m / total, loss: sum.loss / total }
}

/// The laminate of `count` equal slices of a cell along `axis`, each known by its middle.
pub(crate) fn sliced(cell: Bounds, axis: usize, count: usize, slice: impl Fn(f64) -> Material) -> Material {
    let (start, length) = (cell[0][axis], cell[1][axis] - cell[0][axis]);
    if length <= 0.0 {
        return slice(start);
    }
    laminate(axis, (0..count).map(|i| (1.0, slice(start + length * (i as f64 + 0.5) / count as f64))))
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

    #[test]
    fn corners_keep_a_line_within_their_tolerance() {
        let xs = Vec::from_iter((0..1000).map(f64::from));
        let ys = Vec::from_iter(xs.iter().map(|x| 30.0 * (x / 90.0).sin() + (x - 400.0).abs()));
        let kept = corners(&xs, &ys, 0.1);
        let knots = Vec::from_iter(kept.iter().map(|&at| xs[at]));
        assert!(kept.len() < 100);
        assert!(xs.iter().zip(&ys).all(|(&x, y)| (lerp(locate(&knots, x), |at| ys[kept[at]]) - y).abs() <= 0.1));
    }

    #[test]
    fn a_laminate_is_harmonic_across_its_slabs_alone() {
        let mixed = laminate(2, [(1.0, Material::of_speed(1.0)), (3.0, Material::of_speed(2.0))]);
        assert_eq!(mixed.a, [3.25, 3.25, 4.0 / 1.75]);
    }
}
