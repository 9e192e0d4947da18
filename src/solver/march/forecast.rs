//! The time that a march has left, for the progress bar.

use std::ops::Range;
use std::time::Instant;

/// The passes that follow the first are expected to take this share of its time together.
pub(in crate::solver) const LATER_PASSES: f64 = 0.5;

/// Scales the plan's work for each column by the pace of the present pass.
pub(super) struct TimeLeft<'a> {
    work: &'a [f64],
    /// The work a second that the plan expects of a first pass.
    speed: f64,
    began: Instant,
    done: f64,
}

impl<'a> TimeLeft<'a> {
    /// The forecast of a pass that begins now.
    pub fn new(work: &'a [f64], speed: f64) -> Self {
        Self { work, speed, began: Instant::now(), done: 0.0 }
    }

    pub fn finish(&mut self, columns: Range<usize>) {
        self.done += self.work[columns].iter().sum::<f64>();
    }

    /// The seconds for these columns of this pass and, if it is the first, for the later ones.
    pub fn seconds(&self, pass: usize, columns: Range<usize>) -> f64 {
        let later = if pass == 1 { LATER_PASSES * self.work.iter().sum::<f64>() } else { 0.0 };
        // A pass back and one more outward share the later time.
        let planned = if pass == 1 { self.speed } else { 2.0 * self.speed / LATER_PASSES };
        let speed = if self.done > 0.0 { self.done / self.began.elapsed().as_secs_f64() } else { planned };
        (self.work[columns].iter().sum::<f64>() + later) / speed
    }
}
