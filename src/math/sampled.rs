//! Lists of sampled values: where a value falls among them, their extremes, and their quantiles.

use std::ops::RangeInclusive;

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
    let mut kept = vec![0];
    let mut from = 0;
    let mut slopes = any;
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

/// The least value of an interval that `is_beyond` a root, to single precision.
pub(crate) fn bisect(interval: [f64; 2], is_beyond: impl Fn(f64) -> bool) -> f64 {
    let halved = |[low, high]: [f64; 2], _| match (low + high) / 2.0 {
        middle if is_beyond(middle) => [low, middle],
        middle => [middle, high],
    };
    (0..f32::MANTISSA_DIGITS).fold(interval, halved)[1]
}

/// `count` evenly spaced values.
pub(crate) fn spaced(first: f64, last: f64, count: usize) -> Vec<f64> {
    let value = |i: usize| first + (last - first) * i as f64 / (count - 1).max(1) as f64;
    (0..count).map(|i| if i > 0 && i + 1 == count { last } else { value(i) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn corners_keep_a_line_within_their_tolerance() {
        let xs = Vec::from_iter((0..1000).map(f64::from));
        let ys = Vec::from_iter(xs.iter().map(|x| 30.0 * (x / 90.0).sin() + (x - 400.0).abs()));
        let kept = corners(&xs, &ys, 0.1);
        let knots = Vec::from_iter(kept.iter().map(|&at| xs[at]));
        assert!(kept.len() < 100);
        assert!(xs.iter().zip(&ys).all(|(&x, y)| (lerp(locate(&knots, x), |at| ys[kept[at]]) - y).abs() <= 0.1));
    }
}
