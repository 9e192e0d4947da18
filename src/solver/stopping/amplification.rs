//! How much larger the error is than the residual.
//!
//! The error is (1 − Π′)⁻¹ times the residual, so it grows with the time that a wave stays in the
//! domain. Three measures of that time are kept, and the largest counts:
//!
//! - the iterations that a wave needs to cross the domain or, if that is longer, to be absorbed, both
//!   known beforehand;
//! - the largest ratio of a step to the change that it made in the residual, which reveals a
//!   resonance as soon as the iteration moves along it;
//! - the sum of the steps to come, if they keep shrinking at their recent rate.

use std::collections::VecDeque;

use super::scales::Scales;

/// What is kept of the largest ratio in each iteration. Poor early bases have resonances of their
/// own, which must not count for ever.
const FADING: f64 = 0.99;
/// The fewest iterations to take a rate over, since Anderson acceleration makes single ones erratic.
const RATE_ITERATIONS: usize = 8;
/// A rate that slows may be uncovering a trapped mode, so in a whole domain that of these last few counts too.
const LATEST_ITERATIONS: usize = 3;
/// A measured ratio is a lower bound. Where it shows trapped waves, a mode up to so many times
/// slower may lie beneath them.
const SLOWER_MODE: f64 = 3.0;
/// An open domain converges within so many iterations and so many crossings.
const USUAL_ITERATIONS: f64 = 20.0;
const USUAL_CROSSINGS: f64 = 4.0;
/// A run that lasts longer is reverberant, and its amplification is raised by this power of the
/// excess, up to this factor. Random boxes checked against direct solves needed that much.
const REVERBERANT_POWER: i32 = 3;
const REVERBERANT_FACTOR: f64 = 30.0;
/// A residual that does not fall stands for at most so many times the steady amplification.
const STAGNANT: f64 = 100.0;

pub(in crate::solver) struct Amplification {
    /// The iterations that a wave needs to cross the domain.
    transit: f64,
    /// The least amplification to assume.
    least: f64,
    /// The iterations beyond which a run counts as reverberant.
    usual: f64,
    /// How many times slower than the slowest wave seen so far an unseen one may be.
    slower: f64,
    /// The largest ratio of a step to the change that it made in the residual.
    pub secant: f64,
    /// For recent iterations, the logarithm of the residual's fall, and the step over the residual.
    recent: VecDeque<[f64; 2]>,
    /// How many of them give the latest rate.
    latest: usize,
    last_residual: f64,
    iterations: f64,
}

impl Amplification {
    pub fn new(scales: &Scales) -> Self {
        let transit = scales.transit;
        let least = scales.least_amplification();
        // A window is open at its cuts, and is solved to well within the tolerance at its range.
        let usual = if scales.is_window { f64::INFINITY } else { USUAL_ITERATIONS + USUAL_CROSSINGS * transit };
        let slower = if scales.is_window { 1.0 } else { SLOWER_MODE };
        Self {
            transit,
            least,
            usual,
            slower,
            secant: 0.0,
            recent: VecDeque::new(),
            latest: if scales.is_window { usize::MAX } else { LATEST_ITERATIONS },
            last_residual: 0.0,
            iterations: 0.0,
        }
    }

    /// `secant` is `None` after a restart, when the residual cannot be compared with the last one.
    pub fn record(&mut self, residual: f64, change: f64, secant: Option<f64>) {
        if let Some(secant) = secant.filter(|secant| secant.is_finite() && residual > 0.0) {
            self.secant = secant.max(FADING * self.secant);
            self.recent.push_front([(self.last_residual / residual).ln(), change / residual]);
            self.recent.truncate((self.transit as usize).max(RATE_ITERATIONS));
        }
        self.last_residual = residual;
        self.iterations += 1.0;
    }

    /// The part of the estimate that does not swing with the last few iterations.
    pub fn steady(&self) -> f64 {
        self.least.max(self.secant * (self.secant / self.least).min(self.slower))
    }

    /// The steady part, raised for a run that outlasts several crossings. In so reverberant a domain a mode
    /// with a far longer life can lie beneath the residual, and going deeper costs little more.
    pub fn assumed(&self) -> f64 {
        let excess = self.iterations / self.usual;
        self.steady() * excess.powi(REVERBERANT_POWER).clamp(1.0, REVERBERANT_FACTOR)
    }

    pub fn value(&self) -> f64 {
        let stagnant = STAGNANT * self.steady();
        let to_come = |count: usize| {
            let sums = |sum: [f64; 2], entry: &[f64; 2]| [sum[0] + entry[0], sum[1] + entry[1]];
            let [fall, steps] = self.recent.iter().take(count).fold([0.0; 2], sums);
            if fall > 0.0 { (steps / fall).min(stagnant) } else { stagnant }
        };
        self.assumed().max(to_come(usize::MAX)).max(to_come(self.latest))
    }
}
