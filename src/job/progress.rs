//! How far a solve has come, and who is told of it.

use crate::case::Case;
use crate::results::progress::{Front, Iteration};
use crate::support::words::{duration, short};

/// Follows the solves of one command: a terminal, or the Python package.
pub trait Audience: Sync {
    /// A remark that a quiet run leaves out.
    fn note(&self, message: &str);

    /// Something to know before trusting the results.
    fn warn(&self, message: &str);

    /// Called after each iteration.
    fn show(&self, progress: Progress);

    /// Called when a solve or a job whose progress was shown has ended.
    fn finish(&self);

    /// Whether to save and stop.
    fn stop_requested(&self) -> bool;
}

/// The state of a solve after an iteration.
pub struct Progress {
    /// The share of the bar to fill, from 0 to 1. A march fills it in each pass.
    pub done: f64,
    /// Since the solve began.
    pub seconds: f64,
    /// The state in a few words.
    pub words: String,
}

/// Turns the iterations of one solve into [`Progress`].
pub(crate) struct Meter {
    tolerance: f64,
    done: f64,
    /// Whether the words give the relative error. An ocean has one error, in dB, which is known at the end.
    tells_error: bool,
}

impl Meter {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, done: 0.0, tells_error: true }
    }

    pub fn of(case: &Case) -> Self {
        Self { tells_error: case.ocean.is_none(), ..Self::new(case.settings.tolerance) }
    }

    pub fn read(&mut self, iteration: &Iteration) -> Progress {
        // The error falls about geometrically, from 1 to the tolerance.
        let share = iteration.estimated_error.min(1.0).ln() / self.tolerance.ln();
        self.done = iteration.front.map_or(self.done.max(share.min(1.0)), |front| front.done);
        Progress { done: self.done, seconds: iteration.seconds, words: describe(iteration, self.tells_error) }
    }
}

fn describe(iteration: &Iteration, tells_error: bool) -> String {
    let Iteration { number, residual, estimated_error, front, .. } = *iteration;
    // An estimate above 1 only says that the wave has not yet filled the domain.
    let error =
        if tells_error && estimated_error < 1.0 { format!(", error {estimated_error:.1e}") } else { String::new() };
    let rank = if iteration.max_rank() > 0 { format!(", rank {}", iteration.max_rank()) } else { String::new() };
    let Some(Front { pass, is_outward, reached, seconds_left, .. }) = front else {
        return format!("iteration {number}, residual {residual:.1e}{error}{rank}");
    };
    let way = if is_outward { "out" } else { "back" };
    format!("pass {pass}, {way} to range {}, {} left{error}{rank}", short(reached), duration(seconds_left))
}
