//! The passes of a march: which window is solved next, and when the march ends.

use super::cut::View;
use super::forecast::TimeLeft;
use super::ringing::Ringing;
use super::state::MarchState;
use crate::error::Result;
use crate::results::progress::{Front, Iteration, Observer};
use crate::results::solution::{Outcome, Solution};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::Settings;
use crate::solver::monitor::{Failure, Log};
use crate::solver::outcome::{TRAPPED, message};
use crate::solver::plan::{Plan, Windows};
use crate::solver::stopping::{Passes, shadow};
use crate::support::words::short;
use crate::tensor::Block;

/// What a march asks of a scheme. Places along x are those of the grid's columns of blocks.
pub(in crate::solver) trait Visitor {
    fn silent(&self) -> Field;

    /// The length that the nodes of a view stand for, at the cut before a column.
    fn cut_length(&self, column: usize) -> f64;

    /// The view of a stored field at the cut before a column.
    fn view(&self, field: &Field, column: usize) -> View;

    /// Solves a window for the sound that has reached it. Unless that fails or is interrupted, the
    /// window's field, its views and the ledger are brought up to date.
    fn visit(&mut self, driver: &mut Driver, index: usize, front: Front) -> Result<Outcome>;
}

pub(in crate::solver) struct Driver<'a> {
    pub(super) problem: &'a Problem,
    pub(super) settings: &'a Settings,
    pub(super) observer: &'a mut dyn Observer,
    /// The field and the state. Its report and its history are filled in from the log when needed.
    pub(super) solution: Solution,
    pub(super) log: Log,
    /// By cut, the root of the length that its views stand for, which takes an amplitude to a norm.
    pub(super) root_lengths: Vec<f64>,
    pub(super) ringing: Option<Ringing>,
}

pub(super) fn interrupted(front: Front) -> String {
    let when = format!("in pass {}, on the way to x = {}", front.pass, short(front.reached));
    message(Outcome::Interrupted, &when, "")
}

pub(in crate::solver) fn solve(
    visitor: &mut dyn Visitor,
    problem: &Problem,
    settings: &Settings,
    plan: &Plan,
    earlier: Option<&Solution>,
    log: Log,
    observer: &mut dyn Observer,
) -> Result<Solution, Failure> {
    let windows = plan.windows.as_ref().expect("a plan to march");
    let field = earlier.map_or_else(|| visitor.silent(), |it| it.field.clone());
    let state = earlier.and_then(|earlier| earlier.march.clone()).unwrap_or_else(|| {
        let mut state = MarchState::new(problem, windows.edges.clone());
        state.adopt(&field, |column| visitor.view(&field, column));
        state
    });
    let cuts = &state.edges[1..state.windows()];
    let root_lengths = cuts.iter().map(|&column| visitor.cut_length(column).sqrt()).collect();
    let solution = Solution {
        field,
        report: log.report.clone(),
        history: Vec::new(),
        noise: Vec::new(),
        errors_db: Vec::new(),
        march: Some(state),
        origin: Default::default(),
    };
    let mut driver = Driver { problem, settings, observer, solution, log, root_lengths, ringing: None };
    match driver.run(visitor, windows, plan.speed()) {
        Ok((outcome, message)) => Ok(driver.finish(outcome, message)),
        Err(error) => Err(Failure { last: Box::new(driver.finish(Outcome::Interrupted, error.to_string())), error }),
    }
}

impl Driver<'_> {
    pub(super) fn state(&self) -> &MarchState {
        self.solution.march.as_ref().expect("a march has a state")
    }

    pub(super) fn state_mut(&mut self) -> &mut MarchState {
        self.solution.march.as_mut().expect("a march has a state")
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        let views = self.state().views.iter().flatten().flat_map(|view| &view.0);
        let values = self.solution.field.stored_values() + views.map(Block::stored_values).sum::<usize>();
        (size_of::<f64>() * values) as u64
    }

    /// Passes outward and back until the tolerance holds. Returns how that ended, and why.
    fn run(&mut self, visitor: &mut dyn Visitor, windows: &Windows, speed: f64) -> Result<(Outcome, String)> {
        let tolerance = self.settings.tolerance;
        let mut passes = Passes::default();
        loop {
            let ended = self.pass(visitor, TimeLeft::new(&windows.work, speed))?;
            let error = self.log.report.estimated_error;
            if let Some(ended) = ended {
                return Ok(ended);
            }
            self.record();
            let state = self.solution.march.as_mut().expect("a march has a state");
            if !passes.go_on(&mut state.ledger, tolerance) {
                let message = format!(
                    "the echoes between the windows have not settled after {} passes, with an estimated error of \
                     {error:.1e}. Sound may be trapped: try --march never, or loosen the tolerance",
                    state.pass
                );
                return Ok((Outcome::Stalled, message));
            }
            if state.pass.is_multiple_of(2) {
                match &mut self.ringing {
                    Some(ringing) => ringing.accelerate(&self.root_lengths, state)?,
                    None => self.ringing = Some(Ringing::new(&self.root_lengths, state, tolerance)),
                }
            }
            state.pass += 1;
            state.behind = 0;
        }
    }

    /// Visits the windows that are left in this pass. Returns an outcome and its message if the march is over.
    fn pass(&mut self, visitor: &mut dyn Visitor, mut forecast: TimeLeft) -> Result<Option<(Outcome, String)>> {
        let tolerance = self.settings.tolerance;
        let mut unfinished = None;
        loop {
            let state = self.solution.march.as_ref().expect("a march has a state");
            let count = state.windows();
            let due = state.ledger.due(tolerance);
            let report = &mut self.log.report;
            report.estimated_error = state.ledger.estimate().min(1.0);
            report.windows = count;
            report.passes = state.pass;
            if report.estimated_error <= tolerance {
                return Ok(Some((Outcome::Converged, String::new())));
            }
            let Some(behind) = (state.behind..count).find(|&behind| due[state.in_turn(behind)]) else {
                return Ok(unfinished);
            };
            let index = state.in_turn(behind);
            let columns = state.edges[index]..state.edges[index + 1];
            let left = if state.pass % 2 == 1 { columns.start..state.edges[count] } else { 0..columns.end };
            let front = Front {
                is_outward: state.pass % 2 == 1,
                pass: state.pass,
                reached: self.problem.grid.axes[0].edges[state.edges[index + state.pass % 2]],
                done: behind as f64 / count as f64,
                seconds_left: forecast.seconds(state.pass, left),
            };
            let outcome = visitor.visit(self, index, front)?;
            let place = format!("in pass {}, in the window that ends at x = {}", front.pass, short(front.reached));
            let message =
                if outcome == Outcome::Interrupted { interrupted(front) } else { message(outcome, &place, TRAPPED) };
            match outcome {
                Outcome::Converged => {}
                // The pass goes on, so that the result has a field at every range.
                Outcome::IterationLimit | Outcome::Stalled => unfinished = unfinished.or(Some((outcome, message))),
                _ => return Ok(Some((outcome, message))),
            }
            self.state_mut().behind = behind + 1;
            forecast.finish(columns);
        }
    }

    /// Adds a row to the history, unless nothing has happened since the last.
    fn record(&mut self) {
        let report = &self.log.report;
        let ranks = self.solution.field.ranks();
        if self.log.history.last().map_or(0, |last| last.number) < report.iterations {
            self.log.history.push(Iteration {
                number: report.iterations,
                residual: report.residual,
                estimated_error: report.estimated_error,
                seconds: self.log.seconds(),
                truncation: vec![0.0; ranks.len()],
                ranks,
                ..Iteration::default()
            });
        }
    }

    fn finish(mut self, outcome: Outcome, message: String) -> Solution {
        self.record();
        self.solution.report = self.log.closed(outcome, message);
        let state = self.state();
        let by_column = |values: Vec<f64>| {
            let by_window = state.edges.windows(2).zip(values);
            Vec::from_iter(by_window.flat_map(|(ends, value)| (ends[0]..ends[1]).map(move |_| value)))
        };
        let [noise, errors] = [state.ledger.noise(), state.ledger.relative_errors()].map(by_column);
        if outcome == Outcome::Converged {
            self.solution.march = None;
            self.solution.noise = noise;
            self.solution.report.warnings.extend(shadow::warning(self.problem, &errors));
        }
        Solution { history: self.log.history, ..self.solution }
    }
}
