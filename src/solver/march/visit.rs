//! What the solve of a window starts from, and what it leaves for the others.

use std::ops::Range;

use super::cut::{VIEW_DETAIL, View};
use super::driver::{Driver, interrupted};
use crate::results::progress::{Control, Front, Iteration, Observer};
use crate::results::solution::{Outcome, Report, Solution};
use crate::solver::monitor::Log;
use crate::solver::stopping::{Levels, Target};
use crate::tensor::norm;

/// However little a solve matters, it is taken to this relative error, below which the estimate holds.
const ROUGHEST: f64 = 0.1;

/// Passes a window's iterations on as those of the whole march.
pub(super) struct Relay<'a> {
    observer: &'a mut dyn Observer,
    /// The march as it stood before this window, which is what a checkpoint holds.
    solution: &'a mut Solution,
    log: &'a Log,
    front: Front,
}

impl Observer for Relay<'_> {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        let report = &self.log.report;
        let seconds = self.log.seconds();
        let number = report.iterations + iteration.number;
        let estimated_error = report.estimated_error;
        let seconds_left = (self.front.seconds_left - iteration.seconds).max(0.0);
        let front = Some(Front { seconds_left, ..self.front });
        match self.observer.iteration(&Iteration { number, estimated_error, seconds, front, ..iteration.clone() }) {
            Control::Snapshot => {
                self.solution.report = self.log.closed(Outcome::Interrupted, interrupted(self.front));
                self.solution.report.iterations = number;
                self.solution.history.clone_from(&self.log.history);
                self.observer.snapshot(self.solution);
                Control::Continue
            }
            control => control,
        }
    }

    fn interrupted(&mut self) -> bool {
        self.observer.interrupted()
    }
}

/// One solve of a window.
pub(super) struct Visit {
    pub index: usize,
    /// The window's own columns of blocks.
    pub columns: Range<usize>,
    /// Whether it finds a change to the window's field, and not that field anew. An echo is weak, so the
    /// change needs few digits and low ranks. But its error adds to the one that is there.
    pub adds: bool,
    pub target: Target,
    /// The window's field before the solve.
    pub known: Levels,
    /// By side, the amplitude of the sound that waits there, and the view that drives the window.
    pub waiting: [f64; 2],
    pub driving: [View; 2],
}

impl Visit {
    /// The amplitude that this solve is expected to find, or 0 if the window has been silent.
    pub fn expected(&self) -> f64 {
        if self.adds { self.waiting[0] + self.waiting[1] } else { self.known.loudest }
    }

    /// The relative error to aim at. The loudest part of a new field is expected to be `shadow` times its weakest.
    pub fn tolerance(&self, shadow: f64) -> f64 {
        let expected = self.expected();
        let accuracy =
            if expected > 0.0 { self.target.amplitude(self.known) / expected } else { self.target.share / shadow };
        accuracy.min(ROUGHEST)
    }

    /// The error that a result of this norm and with these levels may have. An amplitude of 1 has the norm `unit`.
    pub fn allowed(&self, levels: Levels, norm: f64, unit: f64) -> f64 {
        (self.target.amplitude(levels) * unit).min(ROUGHEST * norm)
    }
}

/// Whether a window's solve that ended so has left a field worth keeping.
pub(super) fn has_result(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Converged | Outcome::IterationLimit | Outcome::Stalled)
}

impl Driver<'_> {
    pub(super) fn prepare(&mut self, index: usize) -> Visit {
        let mixed = self.ringing.as_mut().and_then(|ringing| ringing.take(index));
        let state = self.state();
        let (target, adds) = state.ledger.target(index, self.settings.tolerance);
        let known = state.ledger.levels(index);
        let waiting = state.ledger.waiting(index);
        let driving = [0, 1].map(|side| {
            let Some(cut) = state.cut(index, side) else { return View::default() };
            let theirs = mixed.as_ref().filter(|_| side == 1).unwrap_or(&state.views[cut][side]);
            match adds {
                false => theirs.clone(),
                // What is left at a cut where this window was solved last is a wave that leaves it.
                true if waiting[side] == 0.0 => View::default(),
                true => {
                    let detail = VIEW_DETAIL * target.amplitude(known);
                    let terms = [(1.0, theirs), (-1.0, &state.views[cut][1 - side])];
                    View::sum(&terms, detail * self.root_lengths[cut])
                }
            }
        });
        let columns = state.edges[index]..state.edges[index + 1];
        Visit { index, columns, adds, target, known, waiting, driving }
    }

    /// Ends a visit that nothing drives.
    pub(super) fn skip(&mut self, visit: &Visit) -> Outcome {
        self.state_mut().ledger.enter(visit.index, visit.adds, visit.known, 0.0, 0.0);
        Outcome::Converged
    }

    /// The observer for a window's solve.
    pub(super) fn relay(&mut self, front: Front) -> Relay<'_> {
        Relay { observer: self.observer, solution: &mut self.solution, log: &self.log, front }
    }

    /// Adds the work of a window's solve to that of the march.
    pub(super) fn count(&mut self, report: &Report) {
        self.log.report.iterations += report.iterations;
        self.log.report.time_steps += report.time_steps;
        self.log.report.residual = report.residual;
        self.log.stepped_in(report.precision);
    }

    /// Shows the neighbour at one side what a solve has `found` at their cut, once the ledger has that solve. Returns
    /// the sound that then waits for the neighbour, and its amplitude.
    pub(super) fn show(&mut self, visit: &Visit, side: usize, found: &View) -> (View, f64) {
        let Some(cut) = self.state().cut(visit.index, side) else { return Default::default() };
        let root_length = self.root_lengths[cut];
        let state = self.state_mut();
        let beyond = visit.driving[side].only(side);
        let terms = [(1.0, found), (1.0, &beyond), (1.0, &state.views[cut][1 - side])];
        let detail = VIEW_DETAIL * visit.target.amplitude(state.ledger.levels(visit.index));
        let view = View::sum(&terms[..2 + usize::from(visit.adds)], detail * root_length);
        let sent = View::sum(&[(1.0, &view), (-1.0, &state.views[cut][side])], 0.0);
        let waiting = norm(&sent.0) / root_length;
        state.ledger.deliver(visit.index + 2 * side - 1, 1 - side, waiting);
        state.views[cut][1 - side] = view;
        (sent, waiting)
    }
}
