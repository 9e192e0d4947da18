//! `loss.png`: transmission loss against range.

use super::canvas::Canvas;
use super::chart::{Axis, Chart, Panel, Series};
use super::colour::Quantity;
use super::field::usual_point;
use super::subtitle::subtitle;
use crate::math::sampled::quantile;
use crate::output::loss::loss_db;
use crate::output::span::Span;
use crate::results::origin::{Scene, Sea};
use crate::results::solution::Solution;
use crate::support::words::short;

const WIDTH: usize = 900;
/// More curves than this hide each other.
const MOST_DEPTHS: usize = 4;
/// The axis covers these quantiles of the loss, which leave out the source's peak and the deepest nulls.
const SHOWN: [f64; 2] = [0.005, 0.995];
/// It does so in steps of so many dB, and in at most so many of them.
const STEP_DB: f64 = 10.0;
const MOST_STEPS: f64 = 10.0;

/// The curves are sampled from the field at every pixel, however few the receivers' ranges are.
pub(crate) fn loss(solution: &Solution, scene: &Scene, sea: &Sea) -> Canvas {
    let [low, high] = sea.shown;
    let ranges = Span { first: low[0], last: high[0], count: WIDTH + 1 }.values();
    let y = usual_point(scene, sea.shown)[1];
    // The middles of equal parts, which avoid the surface where there is a choice.
    let count = sea.depths.len().min(MOST_DEPTHS);
    let curve = |colour: usize| {
        let depth = sea.depths[(2 * colour + 1) * sea.depths.len() / (2 * count)];
        let values = solution.field.lattice([&ranges, &[y], &[depth]]);
        let points = ranges.iter().zip(values).map(|(&range, value)| [range, loss_db(value)]).collect();
        Series { label: format!("depth {} m", short(depth)), points, colour, ..Series::default() }
    };
    let series: Vec<Series> = (0..count).map(curve).collect();

    let losses = series.iter().flat_map(|series| &series.points).map(|point| point[1]);
    let mut losses: Vec<f64> = losses.filter(|loss| loss.is_finite()).collect();
    let [least, most] = SHOWN.map(|fraction| quantile(&mut losses, fraction).unwrap_or(0.0) / STEP_DB);
    let limits = Some([STEP_DB * (most.floor() + 1.0).min(least.floor() + MOST_STEPS), STEP_DB * least.floor()]);
    let x_label = if solution.field.grid().dimension() == 2 { "range (m)" } else { "x (m)" };
    let panel = Panel {
        title: String::new(),
        x: Axis { limits: Some([low[0], high[0]]), ..Axis::linear(x_label) },
        y: Axis { limits, ..Axis::linear(Quantity::Loss.label(true)) },
        series,
    };
    let note = subtitle(solution, scene);
    Chart { title: scene.title.clone(), note, columns: 1, size: [WIDTH, 400], panels: vec![panel] }.draw()
}
