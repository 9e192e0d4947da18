//! When to stop. Every rule that ends a run, and every number that it rests on, is in this folder.
//!
//! | File | Question |
//! | --- | --- |
//! | `budget` | Which parts does the error have, and how large may each be? |
//! | `scales`, `amplification` | How large an error does a residual stand for? |
//! | this one | Has one solve met its tolerance, or failed? |
//! | `shadow` | Is the field so weak somewhere that the tolerance must tighten, or the user be warned? |
//! | `ledger` | In a march, how do the windows' errors and echoes add up at each range? |
//! | `passes` | Does sound ring between the windows, and do the passes still gain? |

mod amplification;
mod budget;
pub(crate) mod ledger;
mod passes;
mod scales;
pub(crate) mod shadow;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use self::amplification::Amplification;
pub(super) use self::budget::{Budget, Errors, F32_TOLERANCE, TIGHTEST};
pub(crate) use self::ledger::Ledger;
pub(super) use self::ledger::{Levels, Target};
pub(super) use self::passes::Passes;
pub(super) use self::scales::Scales;
use crate::results::solution::Outcome;
use crate::settings::Settings;

/// Unless the user sets a limit, a run may take so many iterations and so many crossings more.
const LIMIT_ITERATIONS: usize = 3000;
const LIMIT_CROSSINGS: usize = 40;
/// A residual counts as progress when it is under this share of the best so far.
const PROGRESS: f64 = 0.9;
/// A run has stalled after the longest of these without progress. Trapped waves make long plateaus.
const STALL_ITERATIONS: f64 = 200.0;
const STALL_CROSSINGS: f64 = 6.0;
const STALL_SHARE: f64 = 0.3;
/// The load has norm 1, and no resonance that f64 can resolve gives a field of this norm.
const DIVERGED: f64 = 1e15;
/// The error of a solve, over the correction that one enrichment finds its bases to lack. The
/// enrichment looks at one block at a time, and misses what the error does in the others.
const BASIS_ERROR: f64 = 3.0;
/// Bases are left alone while their error is under this share of the iteration's, since until then they
/// would mostly take up transients, and every later step would pay for those. Bases that start from
/// nothing must keep further ahead than seeded ones.
const BASES_AHEAD: [f64; 2] = [0.01, 0.1];
/// A residual that keeps more than this between two checks may be held up by the bases, however good they seem.
const STUCK: f64 = 0.7;
/// What `step` truncates is rough, and is amplified only this share as much as a wave is.
const ROUGH: f64 = 0.3;
/// An f32 sum is off by this much, and a step by this much more for each unit of the stiffness.
const F32_SUM: f64 = 1e-6;
const F32_STIFFNESS: f64 = 1e-8;
/// The most that f32 is held to leave of a correction. Above that, a restart would gain nothing.
const F32_MOST: f64 = 0.1;

/// The relative error that f32 iterations are left with, for a stiffness with this largest eigenvalue.
/// The stiffness in f32 is that of a slightly different medium, and the phase error grows along the wave's path.
fn f32_error(largest: f64, scales: &Scales, amplification: f64) -> f64 {
    (F32_SUM + F32_STIFFNESS * largest * scales.advance) * amplification
}

/// The stopping test of one solve: of a whole domain, or of a window.
pub(super) struct Judge {
    pub scales: Scales,
    pub amplification: Amplification,
    tolerance: f64,
    /// The paper's ε*, if the run stops on that, and the last residual in the paper's norm.
    paper_tolerance: Option<f64>,
    paper_residual: f64,
    /// The iterations so far, with those of an earlier run, and the count at which this one ends.
    pub iterations: usize,
    limit: usize,
    /// The smallest relative residual so far, and its iteration.
    best: (f64, usize),
    /// How many times weaker than its norm the field is where the tolerance must hold.
    pub shadow: f64,
    /// The last ‖Πu − u‖ and ‖u‖.
    pub residual: f64,
    pub norm: f64,
    /// The errors that the residual does not show.
    pub hidden: Errors,
}

impl Judge {
    /// `resumed` iterations have been taken already, and do not count against the limit.
    pub fn new(scales: Scales, settings: &Settings, resumed: usize) -> Self {
        let limit = settings.max_iterations.unwrap_or(LIMIT_ITERATIONS + LIMIT_CROSSINGS * scales.transit as usize);
        Self {
            scales,
            amplification: Amplification::new(&scales),
            tolerance: settings.tolerance,
            paper_tolerance: settings.residual,
            paper_residual: f64::INFINITY,
            iterations: resumed,
            limit: resumed.saturating_add(limit),
            best: (f64::INFINITY, resumed),
            shadow: 1.0,
            residual: f64::INFINITY,
            norm: 0.0,
            hidden: Errors::default(),
        }
    }

    /// Takes an iteration's residual, the step that followed it, and their [`secant`](Amplification::secant).
    pub fn measure(&mut self, residual: f64, change: f64, secant: Option<f64>) {
        self.residual = residual;
        self.amplification.record(residual, change, secant);
    }

    /// Ends the iteration that was measured, with what the method knows of its iterate.
    pub fn count(&mut self, norm: f64, hidden: Errors, paper_residual: f64) {
        self.norm = norm;
        self.hidden = hidden;
        self.paper_residual = paper_residual;
        self.iterations += 1;
        if self.relative(self.residual) < PROGRESS * self.best.0 {
            self.best = (self.relative(self.residual), self.iterations);
        }
    }

    /// Takes note that the bases have grown. Poorer ones may have had a resonance, which swelled the field and made
    /// its residual look small, so progress counts from here.
    pub fn rebase(&mut self) {
        self.best.0 = self.best.0.max(self.relative(self.residual));
    }

    pub fn relative(&self, size: f64) -> f64 {
        if size == 0.0 { 0.0 } else { size / self.norm }
    }

    /// The absolute error, if the residual does not show these parts of it.
    pub fn error(&self, hidden: Errors) -> f64 {
        Errors { iteration: self.amplification.value() * self.residual, ..hidden }.total()
    }

    /// The figure to hold against the tolerance.
    pub fn estimate(&self) -> f64 {
        self.shadow * self.relative(self.error(self.hidden))
    }

    /// What further iterations would remove, without the swings of the last few.
    pub fn steady_error(&self) -> f64 {
        self.amplification.steady() * self.residual
    }

    /// The error that a correction of this norm, which the bases lack, stands for. Trapped waves meet
    /// the same gap many times, and at random phases.
    pub fn basis_error(&self, missing: f64) -> f64 {
        BASIS_ERROR * (self.amplification.assumed() / self.scales.open_amplification()).sqrt() * missing
    }

    /// The error that truncations of this norm in every period stand for.
    pub fn truncation_error(&self, dropped: f64) -> f64 {
        ROUGH * self.amplification.steady() * dropped
    }

    /// The error that f32 leaves in a correction of this norm, for a stiffness with this largest eigenvalue.
    pub fn correction_error(&self, largest: f64, correction: f64) -> f64 {
        correction * f32_error(largest, &self.scales, self.amplification.steady()).min(F32_MOST)
    }

    /// The absolute error that the stopping test allows.
    pub fn budget(&self) -> Budget {
        Budget(match self.paper_tolerance {
            Some(wanted) => self.steady_error() * wanted / self.paper_residual,
            None => self.tolerance * self.norm / self.shadow,
        })
    }

    /// Whether the bases or f32 limit the error, so that iterating on is of no use. The residual was
    /// `before` at the last such question. `seeded` bases came from a like problem.
    pub fn needs_restart(&self, hidden: Errors, before: f64, seeded: bool) -> bool {
        let budget = self.budget();
        let left = self.steady_error();
        let stuck = self.scales.overdue(self.iterations) > 0.0 && self.residual > STUCK * before;
        let ahead = if stuck { 0.0 } else { BASES_AHEAD[usize::from(seeded)] };
        hidden.bases > budget.bases().max(ahead * left)
            || hidden.arithmetic > budget.arithmetic() && left < hidden.arithmetic.max(budget.0)
    }

    /// However small the residual, the far side of a lossy domain must have been reached.
    pub fn has_arrived(&self) -> bool {
        self.iterations as f64 >= self.scales.arrival
    }

    /// Whether the stopping test holds, if the residual does not show these parts of the error.
    pub fn is_met(&self, hidden: Errors) -> bool {
        match self.paper_tolerance {
            _ if self.residual == 0.0 && hidden.total() == 0.0 => true,
            Some(wanted) => self.paper_residual < wanted && hidden.total() <= self.budget().0,
            None => self.has_arrived() && self.error(hidden) <= self.budget().0,
        }
    }

    /// The relative distance from ω to the nearest eigenfrequency that the iteration has met.
    pub fn detuning(&self) -> f64 {
        1.0 / (TAU * self.scales.advance * self.amplification.secant)
    }

    pub fn is_lossless(&self) -> bool {
        self.scales.damping == 0.0
    }

    /// Whether the domain is lossless and ω so near an eigenfrequency that the grid decides the answer.
    pub fn resonates(&self) -> bool {
        self.is_lossless() && self.detuning() < self.scales.resonance_width
    }

    /// The last iteration that made progress.
    pub fn last_progress(&self) -> usize {
        self.best.1
    }

    /// Why the run cannot go on, if it cannot.
    pub fn failure(&self) -> Option<Outcome> {
        let patience =
            STALL_ITERATIONS.max(STALL_CROSSINGS * self.scales.transit).max(STALL_SHARE * self.iterations as f64);
        if !self.residual.is_finite() || !self.norm.is_finite() || self.norm > DIVERGED {
            Some(Outcome::Diverged)
        } else if self.iterations >= self.limit {
            Some(Outcome::IterationLimit)
        } else if (self.iterations - self.best.1) as f64 > patience {
            Some(Outcome::Stalled)
        } else {
            None
        }
    }
}
