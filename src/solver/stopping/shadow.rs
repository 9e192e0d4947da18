//! Receivers at which the field is far weaker than on average.

use crate::problem::{Point, Problem};
use crate::sampled::{short, span};

/// The receivers that are sampled to find how loud they are.
const SAMPLES: usize = 64;
/// Their mean square counts for at most so many times their median. A few loud receivers near a
/// source must not speak for a long line of faint ones.
const ABOVE_MEDIAN: f64 = 4.0;
/// The most that a shadow tightens the tolerance. Receivers in nulls would otherwise never be satisfied.
const DEEPEST: f64 = 10.0;
/// A field whose relative error may exceed this, about 1 dB, has no digit to trust.
const NO_DIGIT: f64 = 0.1;

/// How many times weaker the field is at the receivers than its root mean square. `square` gives
/// |u|² at a point, over its mean.
pub fn at_receivers(receivers: &[Point], square: impl Fn(Point) -> f64) -> f64 {
    let mut heard: Vec<f64> =
        receivers.iter().step_by(1 + receivers.len() / SAMPLES).map(|&point| square(point)).collect();
    heard.sort_by(f64::total_cmp);
    let Some(median) = heard.get(heard.len() / 2) else { return 1.0 };
    let typical = (heard.iter().sum::<f64>() / heard.len() as f64).min(ABOVE_MEDIAN * median);
    typical.sqrt().recip().clamp(1.0, DEEPEST)
}

/// A warning, if receivers lie in columns of blocks where the error may be as large as the field.
/// `errors` has each column's error, relative to its field.
pub fn warning(problem: &Problem, errors: &[f64]) -> Option<String> {
    let is_drowned = |x: &f64| errors[problem.grid.axes[0].block_at(*x)] > NO_DIGIT;
    let drowned: Vec<f64> = problem.receivers.iter().map(|point| point[0]).filter(is_drowned).collect();
    let [first, last] = span(drowned.iter().copied());
    (!drowned.is_empty()).then(|| {
        format!(
            "{} of the receivers, from x = {} to {}, lie where the field is so weak that the solver's error may \
             exceed 1 dB; a tighter tolerance reaches weaker sound",
            drowned.len(),
            short(first),
            short(last)
        )
    })
}
