//! One WaveHoltz iteration, without time error.
//!
//! With ω = 1, N steps a period, θ = 2π/N, Δt = 2 sin(θ/2) and β = Δt / (2 cos(θ/2)):
//!
//! ```text
//! w₀ = Re u        w₋₁ = Re(u e^{−iθ})        d = w₀ − w₋₁
//! for k = 0..N:
//!     d ← (1 + βC)⁻¹ ((1 − βC) d − Δt² (K wₖ + Re(F e^{ikθ})))
//!     wₖ₊₁ = wₖ + d
//! Πu = Σₖ gₖ (wₖ + i (wₖ₋₁ − cos θ · wₖ) / sin θ)      gₖ = (cos kθ − α) · (1 at the ends, else 2) / N
//! ```
//!
//! These Δt and β make wₖ = Re(u e^{ikθ}) satisfy the scheme exactly when (K − 1 + iC) u = −F, so
//! the fixed point of Π is the discrete Helmholtz solution whatever N is. The constant
//! α = tan(θ/2) / (2 tan θ) tends to the paper's ¼. It puts the peak of the summed filter at ω, so
//! that no mode beside it grows. An iteration of several periods takes the mean of Π over the last ones.

use std::f64::consts::{PI, TAU};

use crate::backend::{LOAD, Parameters, VELOCITY};

/// With fewer steps a period, the filter no longer damps every other frequency.
pub(super) const FEWEST_STEPS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    /// N
    pub steps: usize,
    /// The periods in an iteration, and how many of the last ones are filtered. The filter averages, so
    /// its periods move a wave front half a wavelength each, while each one before them moves it a whole.
    pub repeats: usize,
    filtered: usize,
    /// Whether the mean over those is weighted by a sine squared.
    is_tapered: bool,
    pub theta: f64,
    pub dt2: f64,
    pub beta: f64,
}

impl Period {
    pub fn new(steps: usize, repeats: usize) -> Self {
        let theta = TAU / steps as f64;
        let dt = 2.0 * (theta / 2.0).sin();
        Self {
            steps,
            repeats,
            filtered: Self::filtered(repeats),
            is_tapered: false,
            theta,
            dt2: dt * dt,
            beta: dt / (2.0 * (theta / 2.0).cos()),
        }
    }

    /// A long iteration that filters only its last few periods, under a taper.
    pub fn tapered(steps: usize, repeats: usize, filtered: usize) -> Self {
        Self { filtered, is_tapered: true, ..Self::new(steps, repeats) }
    }

    /// The wavelengths that a front moves in an iteration.
    pub fn advance(&self) -> f64 {
        self.repeats as f64 - 0.5 * self.filtered as f64
    }

    /// The periods to filter, of so many in an iteration. With too few, a transient whose frequency is off
    /// by one cycle in an iteration looks like the solution.
    pub fn filtered(repeats: usize) -> usize {
        (repeats / 2).max(1)
    }

    /// The fewest steps that are stable for a stiffness with this largest eigenvalue.
    pub fn stable_steps(largest: f64) -> usize {
        ((PI / largest.max(1.0).sqrt().recip().asin()).ceil() as usize).max(FEWEST_STEPS)
    }

    /// The steps in an iteration.
    pub fn total(&self) -> usize {
        self.steps * self.repeats
    }

    /// The weights of Re u and Im u in the first increment d.
    pub fn first_increment(&self) -> [f64; 2] {
        [self.dt2 / 2.0, -self.theta.sin()]
    }

    /// The weights of wₖ in Re Πu and Im Πu, for k from −1 to the last step.
    pub fn filter(&self, k: isize) -> [f64; 2] {
        // A level counts in the period that it lies in, and at that period's ends in the next one too.
        let back = (self.total() as isize - k) as usize / self.steps;
        let periods = back.saturating_sub(1)..(back + 1).min(self.filtered);
        let taper = |back: usize| {
            let count = self.filtered as f64;
            let sine = (PI * (back + 1) as f64 / (self.filtered + 1) as f64).sin();
            if self.is_tapered { 2.0 * sine * sine * count / (count + 1.0) } else { 1.0 }
        };
        let weights = periods.map(|back| self.last_filter(k + (back * self.steps) as isize).map(|it| it * taper(back)));
        weights.fold([0.0; 2], |sum, one| [0, 1].map(|part| sum[part] + one[part] / self.filtered as f64))
    }

    /// As [`filter`](Self::filter), for the last period alone.
    fn last_filter(&self, k: isize) -> [f64; 2] {
        let n = self.steps as isize;
        let quarter = (self.theta / 2.0).tan() / (2.0 * self.theta.tan());
        let g = |k: isize| match k - (self.total() - self.steps) as isize {
            k if k < 0 || k > n => 0.0,
            k => ((k as f64 * self.theta).cos() - quarter) * if k == 0 || k == n { 1.0 } else { 2.0 } / n as f64,
        };
        [g(k), (g(k + 1) - self.theta.cos() * g(k)) / self.theta.sin()]
    }

    /// The parameters of step k. A step knows wₖ₋₁, wₖ and wₖ₊₁, so only every third one touches
    /// the filtered arrays.
    pub fn parameters(&self, k: usize) -> Parameters {
        let mut parameters = Parameters::default();
        let (sin, cos) = (k as f64 * self.theta).sin_cos();
        (parameters[LOAD[0]], parameters[LOAD[1]]) = (cos, -sin);
        (parameters[VELOCITY[0]], parameters[VELOCITY[1]]) = (self.theta.tan().recip(), -self.theta.sin().recip());
        // Counted back from the last step. The first step takes the levels that no later one does.
        let ahead = (self.total() - 1 - k) % 3;
        let levels = match (ahead, k) {
            (0, _) => 3,
            (_, 0) => ahead,
            _ => 0,
        };
        for (level, offset) in [-1, 0, 1].into_iter().enumerate().take(levels) {
            for (part, weight) in self.filter(k as isize + offset).into_iter().enumerate() {
                parameters[3 * part] += weight;
                if level != 1 {
                    parameters[3 * part + 1 + level / 2] += offset as f64 * weight;
                }
            }
        }
        parameters
    }
}
