//! The tests of the claims that several studies share.

use super::findings::{Findings, listed};
use super::run::Run;

/// The slope and the factor of the power law that fits the points best, in logarithms.
pub(super) fn power_law(points: &[[f64; 2]]) -> (f64, f64) {
    let mean = |value: &dyn Fn([f64; 2]) -> f64| {
        points.iter().map(|point| value(point.map(f64::ln))).sum::<f64>() / points.len() as f64
    };
    let (x, y) = (mean(&|point| point[0]), mean(&|point| point[1]));
    let slope = mean(&|point| (point[0] - x) * (point[1] - y)) / mean(&|point| (point[0] - x).powi(2));
    (slope, (y - slope * x).exp())
}

/// Whether the ranks end lower than they begin, and never rise by more than 1 on the way.
pub(super) fn falls(ranks: &[f64]) -> bool {
    ranks.first() > ranks.last() && ranks.windows(2).all(|pair| pair[1] <= pair[0] + 1.0)
}

/// The most by which a block's rank has exceeded its last one.
pub(super) fn overshoot(run: &Run) -> usize {
    let over =
        |block: usize| run.history.iter().map(move |sample| sample.rank(block).saturating_sub(run.last().rank(block)));
    (0..run.ranks.len()).flat_map(over).max().unwrap_or(0)
}

impl Findings {
    pub(super) fn claim_monotone_ranks(&mut self, runs: &[&Run]) {
        let steps = runs.iter().flat_map(|run| run.history.windows(2));
        let fell: Vec<bool> = steps
            .flat_map(|pair| (0..pair[0].ranks.len()).map(|block| pair[1].rank(block) < pair[0].rank(block)))
            .collect();
        let share = 100.0 * fell.iter().filter(|&&fell| fell).count() as f64 / fell.len() as f64;
        let over = runs.iter().map(|run| overshoot(run)).max().unwrap_or(0);
        self.claim(
            "Ranks grow almost monotonically (they fall in at most 10% of iterations, and peak at most 3 above their end)",
            share <= 10.0 && over <= 3,
            format!("they fall in {share:.1}% and peak {over} above"),
        );
    }

    /// `ranks` go by the distance from the source.
    pub(super) fn claim_falling_ranks(&mut self, which: &str, ranks: &[f64]) {
        let measured = listed(ranks.iter().map(|rank| (10.0 * rank).round() / 10.0), ", ");
        self.claim(format!("Ranks fall with distance ({which})"), falls(ranks), measured);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered() {
        let (slope, factor) = power_law(&[1.0, 4.0, 9.0].map(|x: f64| [x, 3.0 * x.sqrt()]));
        assert!((slope - 0.5).abs() < 1e-12 && (factor - 3.0).abs() < 1e-12);
    }

    #[test]
    fn level_or_humped_ranks_do_not_fall() {
        assert!(falls(&[9.0, 5.0, 6.0, 4.0]));
        assert!(!falls(&[5.0, 5.0, 5.0]) && !falls(&[9.0, 5.0, 8.0, 4.0]));
    }
}
