//! When a run takes its checkpoints.

use std::time::Instant;

/// When checkpoints are due, unless the user says.
struct Usual;

impl Usual {
    /// A kill loses at most one of so many parts of the work so far.
    const PARTS: f64 = 10.0;
    /// That interval is held between these seconds.
    const SECONDS: [f64; 2] = [2.0, 60.0];
    /// It is also at least so many times what a checkpoint takes, so that they cost at most 2% of the work.
    const COSTS: f64 = 50.0;

    fn interval(elapsed: f64, cost: f64) -> f64 {
        let [least, most] = Self::SECONDS;
        (elapsed / Self::PARTS).clamp(least, most).max(Self::COSTS * cost)
    }
}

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
        let usual = Usual::interval(self.began.elapsed().as_secs_f64(), self.cost);
        let due = self.since.elapsed().as_secs_f64() >= self.every.unwrap_or(usual);
        if due {
            self.since = Instant::now();
        }
        due
    }

    pub fn finish(&mut self) {
        self.cost = self.since.elapsed().as_secs_f64();
        self.since = Instant::now();
    }
}
