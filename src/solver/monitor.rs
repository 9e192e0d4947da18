//! Keeps the history of one solve, tells the observer of it, and writes its report.

use std::time::Instant;

use super::anderson::{Norms, Shares, root};
use super::outcome::{LOSSLESS, TRAPPED, message};
use super::plan::MODEST_MEMORY;
use super::stopping::{Errors, Judge, Scales};
use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::{Outcome, Report, Solution};
use crate::scheme::field::Field;
use crate::settings::{Method, Precision, Settings};
use crate::support::words::iterations;

/// The host fetches an iterate for safety once the run has gone on for so many times as long as the last fetch took.
const KEEP_AFTER: u32 = 100;
/// Anderson's memory grows once the direct sound has been gone for so many iterations.
const PATIENCE: f64 = 10.0;
/// Steep sound bounces in a window for up to so many crossings, and a long memory does not hasten it.
const BOUNCING: f64 = 20.0;

/// What a monitor must know of the system whose solve it follows.
pub(super) struct Terms<'a> {
    pub settings: &'a Settings,
    pub scales: Scales,
    /// The memory of Anderson acceleration: at first, and once waves have proved to be trapped.
    pub memory: [usize; 2],
    /// The scaled unknowns of a block are its grid values times its cell, over the gain.
    pub gain: f64,
    pub cells: Vec<f64>,
}

pub(super) struct Monitor<'a> {
    terms: Terms<'a>,
    pub observer: &'a mut dyn Observer,
    pub judge: Judge,
    log: Log,
    /// The latest iterate that the host has, for the case that a remote back end fails.
    kept: Option<Solution>,
    /// When the next one is worth fetching.
    keep_at: Instant,
}

/// Why a solve ended without a result, and the last iterate that the host has of it.
pub(super) struct Failure {
    pub error: Error,
    pub last: Box<Solution>,
}

/// The report and the history of a run so far.
pub(super) struct Log {
    pub report: Report,
    pub history: Vec<Iteration>,
    /// Whether the back end may fail.
    remote: bool,
    started: Instant,
    seconds_before: f64,
}

impl Log {
    /// The log of a run that began at `started`, and that goes on from an `earlier` one if there is one.
    pub fn new(method: Method, backend: &dyn Backend, earlier: Option<&Solution>, started: Instant) -> Self {
        let before = earlier.map(|earlier| &earlier.report);
        let report = Report {
            outcome: Outcome::Interrupted,
            message: String::new(),
            warnings: Vec::new(),
            method,
            adapter: backend.adapter(),
            precision: backend.precision(),
            iterations: before.map_or(0, |before| before.iterations),
            time_steps: before.map_or(0, |before| before.time_steps),
            residual: before.map_or(1.0, |before| before.residual),
            estimated_error: before.map_or(1.0, |before| before.estimated_error),
            estimated_error_db: None,
            seconds: 0.0,
            windows: 1,
            passes: 1,
        };
        let history = earlier.map_or(Vec::new(), |earlier| earlier.history.clone());
        Self {
            report,
            history,
            remote: backend.abilities().remote,
            started,
            seconds_before: before.map_or(0.0, |before| before.seconds),
        }
    }

    /// Takes note of the arithmetic of some time steps. The report has the least precise one.
    pub fn stepped_in(&mut self, precision: Precision) {
        if precision == Precision::F32 {
            self.report.precision = precision;
        }
    }

    pub fn seconds(&self) -> f64 {
        self.seconds_before + self.started.elapsed().as_secs_f64()
    }

    /// The report if the run ends now.
    pub fn closed(&self, outcome: Outcome, message: String) -> Report {
        Report { outcome, message, seconds: self.seconds(), ..self.report.clone() }
    }
}

impl<'a> Monitor<'a> {
    pub fn new(terms: Terms<'a>, log: Log, observer: &'a mut dyn Observer) -> Self {
        let mut judge = Judge::new(terms.scales, terms.settings, log.report.iterations);
        judge.amplification.secant = log.history.last().map_or(0.0, |last| last.amplification);
        Self { terms, observer, judge, log, kept: None, keep_at: Instant::now() }
    }

    pub fn log(&self) -> &Log {
        &self.log
    }

    /// Anderson's memory at this iteration. A long one pays only for trapped waves.
    pub fn memory(&self) -> usize {
        let Terms { scales, memory: [first, longest], .. } = self.terms;
        let overdue = scales.overdue(self.judge.iterations) - PATIENCE;
        let bouncing = scales.is_window && overdue < BOUNCING * scales.transit;
        let most = if bouncing { longest.min(MODEST_MEMORY).max(first) } else { longest };
        if scales.damping == 0.0 { most } else { (overdue as usize).clamp(first, most) }
    }

    /// By block, the scaled tolerance that a resumed run was last truncated at, if every block was.
    pub fn last_truncation(&self) -> Option<Vec<f64>> {
        let Terms { gain, cells, .. } = &self.terms;
        let last = &self.log.history.last()?.truncation;
        let usable = last.len() == cells.len() && last.iter().all(|&tolerance| tolerance > 0.0);
        let scaled = last.iter().zip(cells).map(|(tolerance, cell)| tolerance * cell / gain);
        usable.then(|| scaled.collect())
    }

    /// A norm of the real part in the paper's terms: of unscaled grid values.
    fn paper_norm(&self, squares: &Shares) -> f64 {
        let squares = squares.iter().zip(&self.terms.cells).map(|(square, cell)| square[0].abs() / cell.powi(2));
        self.terms.gain * squares.sum::<f64>().sqrt()
    }

    /// Enters an iteration in the history, and returns the observer's answer.
    pub fn record(&mut self, norms: &Norms, status: Status) -> Control {
        let paper_residual = self.paper_norm(&norms.residual);
        let paper_change = self.paper_norm(&norms.change);
        self.judge.count(status.norm, status.hidden, paper_residual.min(paper_change));
        let size = |ranks: &[[usize; 3]]| ranks.iter().flatten().sum::<usize>();
        let has_grown = self.log.history.last().is_some_and(|last| size(&last.ranks) < size(&status.ranks));
        if has_grown && self.log.report.method == Method::Projected {
            self.judge.rebase();
        }
        self.log.report.time_steps += status.time_steps as u64;
        self.revise();
        let report = &self.log.report;
        let truncation = status.truncation.iter().zip(&self.terms.cells);
        let iteration = Iteration {
            number: report.iterations,
            residual: report.residual,
            estimated_error: report.estimated_error,
            seconds: self.log.seconds(),
            change: self.judge.relative(root(&norms.change)),
            amplification: self.judge.amplification.secant,
            paper_residual,
            paper_change,
            truncation: truncation.map(|(tolerance, cell)| tolerance * self.terms.gain / cell).collect(),
            ranks: status.ranks,
            front: None,
        };
        let control = self.observer.iteration(&iteration);
        self.log.history.push(iteration);
        control
    }

    pub fn stepped_in(&mut self, precision: Precision) {
        self.log.stepped_in(precision);
    }

    fn revise(&mut self) {
        let judge = &self.judge;
        let report = &mut self.log.report;
        report.iterations = judge.iterations;
        report.residual = judge.relative(judge.residual);
        report.estimated_error = judge.estimate();
    }

    pub fn snapshot(&mut self, field: Field) {
        let solution = self.solution(field, Outcome::Interrupted);
        self.observer.snapshot(&solution);
        if self.log.remote && !self.terms.scales.is_window {
            self.kept = Some(solution);
        }
    }

    /// Whether it is time to [`keep`](Self::keep) an iterate. A march has the windows that are finished instead. A
    /// field of columns is not compressed, so fetching it takes a GPU longer than several iterations do.
    pub fn wants_iterate(&self) -> bool {
        let is_cheap = self.log.report.method != Method::Columns;
        self.log.remote && !self.terms.scales.is_window && is_cheap && Instant::now() >= self.keep_at
    }

    /// Keeps the current iterate on the host.
    pub fn keep(&mut self, fetch: impl FnOnce() -> Result<Field>) -> Result<()> {
        let began = Instant::now();
        self.kept = Some(self.solution(fetch()?, Outcome::Interrupted));
        self.keep_at = began + (KEEP_AFTER + 1) * began.elapsed();
        Ok(())
    }

    /// What is left after an error: the iterate that was kept, or else the `earlier` solution, or else silence.
    pub fn failure(mut self, error: Error, earlier: Option<&Solution>, silent: impl FnOnce() -> Field) -> Failure {
        let last = self.kept.take().or_else(|| earlier.cloned()).unwrap_or_else(|| {
            let mut solution = self.solution(silent(), Outcome::Interrupted);
            solution.report.iterations = 0;
            solution.history = Vec::new();
            solution
        });
        Failure { error, last: Box::new(last) }
    }

    /// Holds an answer of a remote back end to a lower bound on its error, which the host finds in f64. For a right
    /// answer that bound is a hundredth of the tolerance or less.
    pub fn audit(&self, least_error: impl FnOnce() -> Result<f64>) -> Result<()> {
        let judge = &self.judge;
        if !self.log.remote || least_error()? <= judge.error(judge.hidden).max(judge.budget().0) {
            return Ok(());
        }
        Err(Error::Device(format!(
            "the GPU {} gave a wrong answer: the host finds its residual far too large. \
             `lrwh-gpu devices --test` checks its kernels",
            self.log.report.adapter.as_deref().unwrap_or_default()
        )))
    }

    /// Judges a finished iterate with this norm and these errors beside the iteration's. `shadow` gives the factor
    /// by which the tolerance must tighten for it.
    pub fn accepts(&mut self, norm: f64, hidden: Errors, shadow: impl FnOnce() -> f64) -> bool {
        self.judge.norm = norm;
        self.judge.hidden = hidden;
        if norm > 0.0 {
            self.judge.shadow = shadow();
        }
        self.revise();
        if let Some(last) = self.log.history.last_mut() {
            last.residual = self.log.report.residual;
            last.estimated_error = self.log.report.estimated_error;
        }
        self.judge.is_met(hidden)
    }

    /// The report if the run ends now.
    pub fn report(&self, outcome: Outcome) -> Report {
        let judge = &self.judge;
        let failed = matches!(outcome, Outcome::Converged | Outcome::Stalled | Outcome::IterationLimit);
        let outcome = if failed && judge.resonates() { Outcome::Resonance } else { outcome };
        let error = self.log.report.estimated_error;
        let when = format!("after {}, with an estimated error of {error:.1e}", iterations(judge.iterations));
        let message = match outcome {
            Outcome::Resonance => format!(
                "resonance: the domain is closed and lossless, and the frequency is within {:.0e} of one of its eigenfrequencies, \
                 where the field is unbounded. Change the frequency, or add loss, a sponge or an outflow face",
                judge.detuning()
            ),
            _ => message(outcome, &when, if judge.is_lossless() { LOSSLESS } else { TRAPPED }),
        };
        self.log.closed(outcome, message)
    }

    pub fn solution(&self, field: Field, outcome: Outcome) -> Solution {
        Solution {
            field,
            report: self.report(outcome),
            history: self.log.history.clone(),
            noise: Vec::new(),
            errors_db: Vec::new(),
            march: None,
            origin: Default::default(),
        }
    }
}

/// What a method knows about its iterate.
pub(super) struct Status {
    /// ‖u‖
    pub norm: f64,
    /// The errors that the residual does not show.
    pub hidden: Errors,
    pub time_steps: usize,
    pub ranks: Vec<[usize; 3]>,
    /// By block, the truncation tolerance in the scaled norm.
    pub truncation: Vec<f64>,
}
