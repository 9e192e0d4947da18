//! When a run takes its checkpoints.

use std::time::Instant;

pub(crate) struct Cadence {
    /// The seconds between checkpoints, if the user chose them.
    every: Option<f64>,
    began: Instant,
    /// When the last checkpoint was finished, or the next one asked for.
    since: Instant,
    /// The seconds that the last checkpoint took.
    cost: f64,
}

impl Cadence {
    pub fn new(every: Option<f64>) -> Self {
        let now = Instant::now();
        Self { every, began: now, since: now, cost: 0.0 }
    }

    /// Whether a checkpoint is due. If so, [`finish`](Self::finish) follows once it is written.
    pub fn begin(&mut self) -> bool {
        // By default a kill loses at most a tenth of the work, and checkpoints cost at most 2% of it.
        let usual = (self.began.elapsed().as_secs_f64() / 10.0).clamp(2.0, 60.0).max(50.0 * self.cost);
        let due = self.since.elapsed().as_secs_f64() >= self.every.unwrap_or(usual);
        if due {
            self.since = Instant::now();
        }
        due
    }

    pub fn finish(&mut self) {
        (self.cost, self.since) = (self.since.elapsed().as_secs_f64(), Instant::now());
    }
}
