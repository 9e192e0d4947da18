//! How much larger the error is than the residual.
//!
//! The error is (1 − Π′)⁻¹ times the residual, so it grows with the time that a wave stays in the
//! domain. Three measures of that time are kept, and the largest counts:
//!
//! - the iterations that a wave needs to cross the domain or, if that is longer, to be absorbed, both
//!   known beforehand;
//! - the largest ratio of a step to the change that it made in the residual, which reveals a
//!   resonance as soon as the iteration moves along it;
//! - the way still to go if the steps keep shrinking at their recent rate.

use std::collections::VecDeque;

pub(super) struct Amplification {
    /// The iterations that a wave needs to cross the domain.
    pub transit: f64,
    /// The least amplification to assume.
    least: f64,
    pub secant: f64,
    /// For recent iterations, the logarithm of the residual's fall, and the step over the residual.
    recent: VecDeque<[f64; 2]>,
    last_residual: f64,
    iterations: f64,
}

impl Amplification {
    pub fn new(transit: f64, least: f64) -> Self {
        Self { transit, least, secant: 0.0, recent: VecDeque::new(), last_residual: 0.0, iterations: 0.0 }
    }

    /// `secant` is `None` after a restart, when the residual cannot be compared with the last one.
    pub fn record(&mut self, residual: f64, change: f64, secant: Option<f64>) {
        if let Some(secant) = secant.filter(|secant| secant.is_finite() && residual > 0.0) {
            // Poor early bases have resonances of their own, which must not count for ever.
            self.secant = secant.max(0.99 * self.secant);
            self.recent.push_front([(self.last_residual / residual).ln(), change / residual]);
            self.recent.truncate((self.transit as usize).max(8));
        }
        self.last_residual = residual;
        self.iterations += 1.0;
    }

    /// The part of the estimate that does not swing with the last few iterations.
    pub fn steady(&self) -> f64 {
        // The secant is a lower bound, and where it shows trapped waves a slower one may lie beneath.
        self.least.max(self.secant * (self.secant / self.least).min(3.0))
    }

    /// The steady part, raised for a run that outlasts several crossings. In so reverberant a domain a mode
    /// with a far longer life can lie beneath the residual, and going deeper costs little more.
    pub fn assumed(&self) -> f64 {
        self.steady() * (self.iterations / (20.0 + 4.0 * self.transit)).powi(3).clamp(1.0, 30.0)
    }

    pub fn value(&self) -> f64 {
        let [fall, steps] = self.recent.iter().fold([0.0; 2], |sum, entry| [sum[0] + entry[0], sum[1] + entry[1]]);
        let stagnant = 100.0 * self.steady();
        self.assumed().max(if fall > 0.0 { (steps / fall).min(stagnant) } else { stagnant })
    }
}
