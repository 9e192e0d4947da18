//! Keeps the history of a run and decides when it ends.

use std::time::Instant;

use super::anderson::{Anderson, Norms, Shares, Space, root};
use super::estimate::Amplification;
use super::plan::Setup;
use crate::backend::Backend;
use crate::tensor::Field;
use crate::{Control, Iteration, Observer, Outcome, Report, Result, Solution};

/// What a method knows about its iterate.
pub(super) struct Status {
    /// ‖u‖
    pub norm: f64,
    /// The absolute error that the residual does not show.
    pub hidden: f64,
    pub time_steps: usize,
    pub ranks: Vec<[usize; 3]>,
    /// By block, the truncation tolerance in the scaled norm.
    pub truncation: Vec<f64>,
}

pub(super) struct Monitor<'a> {
    setup: &'a Setup<'a>,
    pub observer: &'a mut dyn Observer,
    pub amplification: Amplification,
    report: Report,
    history: Vec<Iteration>,
    started: Instant,
    seconds_before: f64,
    /// The iterations of an earlier run, which do not count against the limit.
    resumed: usize,
    /// How much weaker the field is at the receivers than on average, between 1 and 10.
    quiet: f64,
    /// The smallest residual so far, and its iteration.
    best: (f64, usize),
    /// The last ‖Πu − u‖ and ‖u‖.
    pub residual: f64,
    pub norm: f64,
    /// The last residual of the paper's stopping test.
    paper: f64,
}

impl<'a> Monitor<'a> {
    pub fn new(
        setup: &'a Setup,
        backend: &dyn Backend,
        earlier: Option<&Solution>,
        observer: &'a mut dyn Observer,
        started: Instant,
    ) -> Self {
        let history = earlier.map_or(Vec::new(), |earlier| earlier.history.clone());
        let mut amplification = Amplification::new(setup.transit(), setup.least_amplification());
        amplification.secant = history.last().map_or(0.0, |last| last.amplification);
        let report = Report {
            outcome: Outcome::Interrupted,
            message: String::new(),
            method: setup.plan.method,
            adapter: backend.adapter(),
            precision: backend.precision(),
            iterations: history.len(),
            time_steps: earlier.map_or(0, |earlier| earlier.report.time_steps),
            residual: earlier.map_or(1.0, |earlier| earlier.report.residual),
            estimated_error: earlier.map_or(1.0, |earlier| earlier.report.estimated_error),
            seconds: 0.0,
        };
        let (resumed, seconds_before) = (history.len(), earlier.map_or(0.0, |earlier| earlier.report.seconds));
        let (best, unknown) = ((f64::INFINITY, resumed), f64::INFINITY);
        Self {
            setup,
            observer,
            amplification,
            report,
            history,
            started,
            seconds_before,
            resumed,
            quiet: 1.0,
            best,
            residual: unknown,
            norm: 0.0,
            paper: unknown,
        }
    }

    pub fn iterations(&self) -> usize {
        self.history.len()
    }

    /// By block, the scaled tolerance that a resumed run was last truncated at, if every block was.
    pub fn last_truncation(&self) -> Option<Vec<f64>> {
        let (operator, last) = (&self.setup.operator, &self.history.last()?.truncation);
        let usable = last.len() == operator.blocks.len() && last.iter().all(|&tolerance| tolerance > 0.0);
        let scaled =
            last.iter().zip(&operator.blocks).map(|(tolerance, block)| tolerance * block.cell() / operator.gain);
        usable.then(|| scaled.collect())
    }

    /// Takes one iteration and records it, with what `status` adds. Returns an outcome if the run
    /// cannot go on. Convergence is for [`accepts`](Self::accepts) to declare.
    pub fn advance<S: Space>(
        &mut self,
        space: &mut S,
        anderson: &mut Anderson<S::Vector>,
        status: impl FnOnce(&mut S, &S::Vector, &Norms, &Self) -> Status,
    ) -> Result<Option<Outcome>> {
        let observer = &mut *self.observer;
        let Some(norms) = anderson.advance(space, &mut || observer.interrupted())? else {
            return Ok(Some(Outcome::Interrupted));
        };
        self.residual = root(&norms.residual);
        self.amplification.record(self.residual, root(&norms.change), norms.secant);
        let status = status(space, &anderson.iterate, &norms, self);
        let iteration = self.record(&norms, status);
        let control = self.observer.iteration(&iteration);
        self.history.push(iteration);
        match control {
            Control::Stop => return Ok(Some(Outcome::Interrupted)),
            Control::Snapshot => {
                let solution = self.solution(space.field(&anderson.iterate)?, Outcome::Interrupted);
                self.observer.snapshot(&solution);
            }
            Control::Continue => {}
        }
        Ok(self.failure())
    }

    /// A norm of the real part in the paper's terms: of unscaled grid values.
    fn paper_norm(&self, squares: &Shares) -> f64 {
        let operator = &self.setup.operator;
        operator.gain
            * squares
                .iter()
                .zip(&operator.blocks)
                .map(|(square, block)| square[0].abs() / block.cell().powi(2))
                .sum::<f64>()
                .sqrt()
    }

    fn record(&mut self, norms: &Norms, status: Status) -> Iteration {
        let (operator, number) = (&self.setup.operator, self.history.len() + 1);
        let (paper_residual, paper_change) = (self.paper_norm(&norms.residual), self.paper_norm(&norms.change));
        self.paper = paper_residual.min(paper_change);
        self.report.time_steps += status.time_steps as u64;
        self.report.iterations = number;
        self.revise(status.norm, status.hidden);
        if self.report.residual < 0.9 * self.best.0 {
            self.best = (self.report.residual, number);
        }
        Iteration {
            number,
            residual: self.report.residual,
            estimated_error: self.report.estimated_error,
            seconds: self.seconds(),
            change: self.relative(root(&norms.change)),
            amplification: self.amplification.secant,
            paper_residual,
            paper_change,
            truncation: status
                .truncation
                .iter()
                .zip(&operator.blocks)
                .map(|(tolerance, block)| tolerance * operator.gain / block.cell())
                .collect(),
            ranks: status.ranks,
        }
    }

    fn relative(&self, size: f64) -> f64 {
        if size == 0.0 { 0.0 } else { size / self.norm }
    }

    fn seconds(&self) -> f64 {
        self.seconds_before + self.started.elapsed().as_secs_f64()
    }

    fn revise(&mut self, norm: f64, hidden: f64) {
        self.norm = norm;
        self.report.residual = self.relative(self.residual);
        self.report.estimated_error = self.quiet * self.relative(self.iteration_error() + hidden);
    }

    /// The absolute error that further iterations would remove.
    pub fn iteration_error(&self) -> f64 {
        self.amplification.value() * self.residual
    }

    /// The absolute error that the stopping test allows.
    pub fn allowance(&self) -> f64 {
        match self.setup.settings.residual {
            Some(wanted) => self.amplification.steady() * self.residual * wanted / self.paper,
            None => self.setup.settings.tolerance * self.norm / self.quiet,
        }
    }

    /// Whether the stopping test holds if the residual misses an error of `hidden`.
    pub fn is_met(&self, hidden: f64) -> bool {
        match self.setup.settings.residual {
            _ if self.residual == 0.0 && hidden == 0.0 => true,
            Some(wanted) => self.paper < wanted && hidden <= self.allowance(),
            // However small the residual, the far side of a lossy domain must have been reached.
            None => {
                self.history.len() as f64 >= self.setup.arrival() && self.iteration_error() + hidden <= self.allowance()
            }
        }
    }

    /// Judges the finished field, whose norm is `norm`. The tolerance must hold at the receivers
    /// too, so it tightens where they lie in a shadow.
    pub fn accepts(&mut self, field: &Field, norm: f64, hidden: f64) -> bool {
        let (operator, receivers) = (&self.setup.operator, &self.setup.problem.receivers);
        let mut heard: Vec<f64> =
            receivers.iter().step_by(1 + receivers.len() / 64).map(|&point| field.at(point).norm_sqr()).collect();
        if !heard.is_empty() && norm > 0.0 {
            let mean_square =
                (operator.gain * norm).powi(2) / operator.blocks.iter().map(|block| block.mass()).sum::<f64>();
            // A few loud receivers near a source must not speak for a long line of faint ones.
            heard.sort_by(f64::total_cmp);
            let typical = (heard.iter().sum::<f64>() / heard.len() as f64).min(4.0 * heard[heard.len() / 2]);
            self.quiet = (mean_square / typical).sqrt().clamp(1.0, 10.0);
        }
        self.revise(norm, hidden);
        if let Some(last) = self.history.last_mut() {
            (last.residual, last.estimated_error) = (self.report.residual, self.report.estimated_error);
        }
        self.is_met(hidden)
    }

    /// The relative distance from ω to the nearest eigenfrequency that the iteration has met.
    fn detuning(&self) -> f64 {
        1.0 / (std::f64::consts::TAU * self.setup.advance() * self.amplification.secant)
    }

    /// Whether the domain is lossless and ω so near an eigenfrequency that the grid decides the answer.
    pub fn resonates(&self) -> bool {
        self.detuning() < self.setup.resonance_width() && self.setup.operator.is_lossless()
    }

    fn failure(&self) -> Option<Outcome> {
        let (count, transit) = (self.history.len(), self.amplification.transit);
        let limit = self.setup.settings.max_iterations.unwrap_or(3000 + 40 * transit as usize);
        if !self.residual.is_finite() || !self.norm.is_finite() || self.norm > 1e15 {
            Some(Outcome::Diverged)
        } else if count - self.resumed >= limit {
            Some(Outcome::IterationLimit)
        } else if (count - self.best.1) as f64 > (6.0 * transit).max(200.0).max(0.3 * count as f64) {
            Some(Outcome::Stalled)
        } else {
            None
        }
    }

    pub fn solution(&self, field: Field, outcome: Outcome) -> Solution {
        let failed = matches!(outcome, Outcome::Converged | Outcome::Stalled | Outcome::IterationLimit);
        let outcome = if failed && self.resonates() { Outcome::Resonance } else { outcome };
        let (count, error) = (self.history.len(), self.report.estimated_error);
        let trapped = if self.setup.operator.is_lossless() {
            "The domain is closed and lossless, so it is probably near a resonance: add loss, a sponge or an outflow face, or raise solver.anderson"
        } else {
            "Waves may be trapped: raise solver.anderson, add loss, or loosen the tolerance"
        };
        let message = match outcome {
            Outcome::Converged => String::new(),
            Outcome::IterationLimit => format!(
                "the estimated error is {error:.1e} after {count} iterations, the limit; raise solver.max_iterations or resume the run"
            ),
            Outcome::Stalled => format!(
                "the residual has stalled since iteration {}, with an estimated error of {error:.1e}. {trapped}",
                self.best.1
            ),
            Outcome::Diverged => format!(
                "the iteration diverged at iteration {count}; try a larger domain.penalty or a shorter solver.time_step"
            ),
            Outcome::Resonance => format!(
                "resonance: the domain is closed and lossless, and the frequency is within {:.0e} of one of its eigenfrequencies, \
                 where the field is unbounded. Change the frequency, or add loss, a sponge or an outflow face",
                self.detuning()
            ),
            Outcome::OutOfMemory => format!(
                "the ranks outgrew the memory allowed at iteration {count}; allow more, or loosen the tolerance"
            ),
            Outcome::Interrupted => {
                format!("interrupted after {count} iterations, with an estimated error of {error:.1e}")
            }
        };
        Solution {
            field,
            report: Report { outcome, message, seconds: self.seconds(), ..self.report.clone() },
            history: self.history.clone(),
        }
    }
}
