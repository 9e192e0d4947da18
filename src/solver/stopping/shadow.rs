//! Receivers at which the field is far weaker than on average.

use crate::math::point::Point;
use crate::math::sampled::span;
use crate::scheme::problem::Problem;
use crate::support::words::short;

/// The receivers that are sampled to find how loud they are.
const SAMPLES: usize = 64;
/// Their mean square counts for at most so many times their median. A few loud receivers near a
/// source must not hide a long line of faint ones.
const ABOVE_MEDIAN: f64 = 4.0;
/// The most that a shadow tightens the tolerance. Receivers in nulls would otherwise never be satisfied.
const DEEPEST: f64 = 10.0;
/// Where levels are wanted, it tightens further: for all receivers but the faintest share, until their own error is
/// at most so many times the tolerance. With an ocean's default, most then have a third of the accuracy.
const LEVELS: [(f64, f64); 2] = [(0.4, 8.0), (0.05, 64.0)];
/// A field whose relative error may exceed this, about 1 dB, has no digit to trust.
const NO_DIGIT: f64 = 0.1;

/// A sample of the receivers, without those where the field is 0.
pub fn sampled_receivers(problem: &Problem) -> Vec<Point> {
    let receivers = problem.receivers.iter().copied().step_by(1 + problem.receivers.len() / SAMPLES);
    receivers.filter(|&point| !problem.wants_levels || problem.fading(point) > 0.0).collect()
}

/// The factor by which the tolerance must tighten for these receivers: how many times weaker the field is there than
/// its root mean square. A deep shadow counts up to `deepest`. `square` gives |u|² at a point, over its mean.
pub fn at_receivers(receivers: &[Point], deepest: f64, square: impl Fn(Point) -> f64) -> f64 {
    let mut powers: Vec<f64> = receivers.iter().map(|&point| square(point)).collect();
    powers.sort_by(f64::total_cmp);
    let Some(median) = powers.get(powers.len() / 2) else { return 1.0 };
    let typical = (powers.iter().sum::<f64>() / powers.len() as f64).min(ABOVE_MEDIAN * median);
    let needed = |(share, slack): (f64, f64)| (powers[(share * powers.len() as f64) as usize].sqrt() * slack).recip();
    typical.sqrt().recip().clamp(1.0, DEEPEST).max(span(LEVELS.map(needed))[1].min(deepest))
}

/// A warning, if receivers lie in columns of blocks where the error may be as large as the field.
/// `errors` has each column's error, relative to its field. Levels get a closer look after the solve.
pub fn warning(problem: &Problem, errors: &[f64]) -> Option<String> {
    let is_below_error = |x: &f64| errors[problem.grid.axes[0].block_at(*x)] > NO_DIGIT;
    let below_error: Vec<f64> = problem.receivers.iter().map(|point| point[0]).filter(is_below_error).collect();
    let [first, last] = span(below_error.iter().copied());
    (!below_error.is_empty() && !problem.wants_levels).then(|| {
        format!(
            "{} of the receivers, from x = {} to {}, lie where the field is so weak that the solver's error may \
             exceed 1 dB; a tighter tolerance reaches weaker sound",
            below_error.len(),
            short(first),
            short(last)
        )
    })
}
