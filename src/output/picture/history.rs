//! `history.png`: the residual and the largest rank against the iteration.

use super::canvas::Canvas;
use super::chart::{Axis, Chart, Panel, Series};
use super::subtitle::subtitle;
use crate::results::progress::Iteration;
use crate::results::solution::Solution;

/// The width and the height of a panel, in pixels.
const SIZE: [usize; 2] = [440, 320];
/// In such a panel, an axis that counts at least so far has its ticks on whole numbers.
const LEAST_COUNT: f64 = 5.0;
/// It ends so many times as far as its greatest value, which keeps that off the frame.
const HEADROOM: f64 = 1.05;
/// More markers than this hide their line.
const MOST_MARKERS: usize = 50;
/// A logarithmic axis has no 0, so such a residual is marked at this share of the least other one.
const FOOT: f64 = 0.1;

/// A field that is not compressed has no panel of ranks.
pub(crate) fn history(solution: &Solution) -> Canvas {
    let history = &solution.history;
    let label = if solution.report.windows > 1 { "iterations of all windows, after each pass" } else { "iteration" };
    let x = counting(label, history.last().map_or(0, |last| last.number));
    let mut panels = vec![Panel {
        title: String::new(),
        x: x.clone(),
        y: Axis { log: true, ..Axis::linear("relative residual") },
        series: residuals(history),
    }];
    if let Some(largest) = history.iter().map(Iteration::max_rank).max().filter(|&rank| rank > 0) {
        let series = vec![curve(history, |it| it.max_rank() as f64)];
        panels.push(Panel { title: String::new(), x, y: counting("largest rank", largest), series });
    }
    let scene = &solution.origin.scene;
    Chart { title: scene.title.clone(), note: subtitle(solution, scene), columns: panels.len(), size: SIZE, panels }
        .draw()
}

/// An axis from 0 to a count.
fn counting(label: &str, most: usize) -> Axis {
    Axis { limits: Some([0.0, (HEADROOM * most as f64).max(LEAST_COUNT)]), ..Axis::linear(label) }
}

fn curve(history: &[Iteration], value: impl Fn(&Iteration) -> f64) -> Series {
    let points = history.iter().map(|it| [it.number as f64, value(it)]).collect();
    Series { points, markers: history.len() <= MOST_MARKERS, ..Series::default() }
}

/// Their curve, and then the marks of any that are 0.
fn residuals(history: &[Iteration]) -> Vec<Series> {
    let positive = history.iter().map(|it| it.residual).filter(|&residual| residual > 0.0 && residual.is_finite());
    let foot = FOOT * positive.reduce(f64::min).unwrap_or(f64::EPSILON);
    let points = Vec::from_iter(history.iter().filter(|it| it.residual == 0.0).map(|it| [it.number as f64, foot]));
    let mut series = vec![curve(history, |it| it.residual)];
    if !points.is_empty() {
        series.push(Series { label: "exactly 0".into(), points, colour: 1, scattered: true, ..Series::default() });
    }
    series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_residual_of_zero_is_marked_under_the_others() {
        let series = |values: &[f64]| {
            let iteration = |(&residual, number)| Iteration { number, residual, ..Iteration::default() };
            residuals(&Vec::from_iter(values.iter().zip(1..).map(iteration)))
        };
        assert_eq!(series(&[]).len(), 1);
        assert_eq!(series(&[1.0, f64::NAN, f64::INFINITY]).len(), 1);
        for (values, least) in [(&[1.0, 0.0, 0.5][..], 0.5), (&[f64::NAN, 0.0], 1e-15)] {
            let [[number, height]] = series(values)[1].points[..] else { panic!("{values:?} has one zero") };
            assert!(number == 2.0 && 0.0 < height && height < least);
        }
    }
}
