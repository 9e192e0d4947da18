//! The solve of one window, and what it leaves for the others.

use std::time::Instant;

use super::Driver;
use super::cut::View;
use super::window::Window;
use crate::progress::Front;
use crate::sbp::Operator;
use crate::solver::monitor::{Log, Monitor};
use crate::solver::projected;
use crate::solver::setup::Setup;
use crate::solver::stopping::{Levels, Target};
use crate::tensor::{Block, norm};
use crate::{Control, Iteration, Observer, Outcome, Result, Settings, Solution, parallel};

/// A view is compressed to this share of a window's error. The penalty on a face turns an error in
/// one side's values into a wave that is several times as large.
pub(super) const VIEW_DETAIL: f64 = 0.01;
/// However little a solve matters, it is taken to this relative error, below which the estimate holds.
const ROUGHEST: f64 = 0.1;
/// A column whose sponge takes more than this, in nepers, is not part of the result.
const IN_SPONGE: f64 = 0.1;

/// The amplitudes of a window's field, from its scaled unknowns.
fn levels(window: &Window, setup: &Setup, blocks: &[Block]) -> Levels {
    let gain = setup.operator.gain;
    let amplitude =
        |column: usize| gain * norm(&blocks[window.blocks(column..column + 1)]) / window.range().length(column).sqrt();
    let is_shown = |&column: &usize| {
        let block = &setup.operator.blocks[window.blocks(column..column + 1).start];
        // The ends are left out, since an outflow face is no sponge.
        let inner = &block.damping[0][1..block.shape[0] - 1];
        std::f64::consts::PI * block.wavelengths[0] * inner.iter().sum::<f64>() < IN_SPONGE * inner.len() as f64
    };
    // The field may fall steeply within the last column, and the next window must get its digits.
    let at_cut = |side: usize| {
        let columns = window.at_cut(side).filter(|columns| is_shown(&columns[1 - side]))?;
        let faces = View::of(window, columns, blocks, gain).0;
        Some(
            norm(&faces[(1 - side) * faces.len() / 2..][..faces.len() / 2])
                / window.face_length(columns[1 - side]).sqrt(),
        )
    };
    let shown = window.own.clone().filter(is_shown).map(amplitude).chain((0..2).filter_map(at_cut));
    Levels { weakest: shown.reduce(f64::min), loudest: window.own.clone().map(amplitude).fold(0.0, f64::max) }
}

/// Passes a window's iterations on as those of the whole march.
struct Relay<'a> {
    observer: &'a mut dyn Observer,
    /// The march as it stood before this window, which is what a checkpoint holds.
    solution: &'a mut Solution,
    log: &'a Log,
    front: Front,
}

impl Observer for Relay<'_> {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        let (report, seconds) = (&self.log.report, self.log.seconds());
        let (number, estimated_error) = (report.iterations + iteration.number, report.estimated_error);
        let seconds_left = (self.front.seconds_left - iteration.seconds).max(0.0);
        let front = Some(Front { seconds_left, ..self.front });
        match self.observer.iteration(&Iteration { number, estimated_error, seconds, front, ..iteration.clone() }) {
            Control::Snapshot => {
                self.solution.report = self.log.closed(Outcome::Interrupted, super::interrupted(self.front));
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
struct Visit {
    index: usize,
    window: Window,
    /// Whether it finds a change to the window's field, and not that field anew. An echo is weak, so the
    /// change needs few digits and low ranks. But its error adds to the one that is there.
    adds: bool,
    target: Target,
    /// By side, the view that drives it.
    driving: [View; 2],
}

impl Visit {
    /// The window's operator, with the views and its own sources as loads.
    fn operator(&self) -> Operator {
        let (mut operator, own) = (Operator::unnormalised(&self.window.problem), self.window.own_blocks());
        operator.blocks.iter_mut().enumerate().filter(|(at, _)| !own.contains(at)).for_each(|(_, it)| it.loads.clear());
        (0..2).for_each(|side| self.driving[side].drive(&self.window, side, &mut operator));
        Operator::normalised(operator.blocks)
    }
}

impl Driver<'_> {
    fn prepare(&mut self, index: usize) -> Visit {
        let mixed = self.ringing.as_mut().and_then(|ringing| ringing.take(index));
        let state = self.state();
        let mut window = Window::new(self.problem, state.edges[index]..state.edges[index + 1]);
        let (target, adds) = state.ledger.target(index, self.settings.tolerance);
        if adds {
            window.problem.sources.clear();
        }
        let driving = [0, 1].map(|side| {
            let Some(cut) = state.cut(index, side) else { return View::default() };
            let theirs = mixed.as_ref().filter(|_| side == 1).unwrap_or(&state.views[cut][side]);
            match adds {
                false => theirs.clone(),
                // What is left at a cut where this window was solved last is a wave that leaves it.
                true if state.ledger.waiting(index)[side] == 0.0 => View::default(),
                true => {
                    let detail = VIEW_DETAIL * target.amplitude(state.ledger.levels(index));
                    let terms = [(1.0, theirs), (-1.0, &state.views[cut][1 - side])];
                    View::sum(&terms, detail * state.cut_length(self.problem, cut).sqrt())
                }
            }
        });
        Visit { index, window, adds, target, driving }
    }

    /// Solves a window for the sound that has reached it. Unless that fails or is interrupted, the
    /// window's field, its views and the ledger are brought up to date.
    pub(super) fn visit(&mut self, index: usize, front: Front) -> Result<Outcome> {
        let visit = self.prepare(index);
        let (Visit { window, target, adds, .. }, operator) = (&visit, visit.operator());
        let (known, waiting) = (self.state().ledger.levels(index), self.state().ledger.waiting(index));
        if operator.gain == 0.0 {
            self.state_mut().ledger.enter(index, *adds, known, 0.0, 0.0);
            return Ok(Outcome::Converged);
        }
        // The amplitude that this solve is expected to find, and its relative error.
        let expected = if *adds { waiting[0] + waiting[1] } else { known.loudest };
        let accuracy = if expected > 0.0 { target.amplitude(known) / expected } else { target.share / self.shadow };
        let settings = Settings { tolerance: accuracy.min(ROUGHEST), ..self.settings.clone() };
        let mut setup = Setup::new(&window.problem, &settings, operator, self.plan)?;
        setup.budget = setup.budget.saturating_sub(self.stored_bytes());
        // Sound that comes in through a whole face has only the window's length to go.
        let firsts = setup.operator.blocks[window.own_blocks()].iter().step_by(window.problem.grid.column_blocks());
        let length: f64 = firsts.map(|block| block.wavelengths[0]).sum();
        setup.scales.arrival = setup.scales.arrival.max(length / setup.scales.advance);

        let guesses = if *adds { Vec::new() } else { self.stored(window, &setup) };
        // A pad holds the sound that this solve sends out, less what the neighbour has already taken up.
        let loudness = [0, 1].map(|side| match (!guesses.is_empty(), visit.driving[1 - side].0.is_empty()) {
            (true, _) if visit.driving[side].0.is_empty() => 1.0,
            (true, _) => ((waiting[0] + waiting[1]) / expected).max(self.echo).min(1.0),
            (false, true) if window.problem.sources.is_empty() => self.echo,
            (false, _) => 1.0,
        });
        let first = self.seeds.sow(window, &setup, guesses, settings.tolerance, loudness);

        let per_amplitude = window.length().sqrt() / setup.operator.gain;
        let shadow = |blocks: &[Block], norm: f64| {
            let levels = if *adds { known } else { levels(window, &setup, blocks) };
            settings.tolerance * norm / (target.amplitude(levels) * per_amplitude).min(ROUGHEST * norm)
        };
        let log = Log::new(self.plan.method, self.backend, None, Instant::now());
        let mut relay = Relay { observer: self.observer, solution: &mut self.solution, log: &self.log, front };
        let mut monitor = Monitor::new(&setup, log, &shadow, &mut relay);
        let (blocks, outcome) = projected::solve(&setup, self.backend, first, &mut monitor)?;
        let (report, error) = (monitor.report(outcome), monitor.judge.error(monitor.judge.hidden));
        self.log.report.iterations += report.iterations;
        self.log.report.time_steps += report.time_steps;
        self.log.report.residual = report.residual;
        self.log.stepped_in(report.precision);
        if matches!(outcome, Outcome::Converged | Outcome::IterationLimit | Outcome::Stalled) {
            let error = error.min(norm(&blocks)) / per_amplitude;
            let sent = self.keep(&visit, &setup, &blocks, error);
            let louder = usize::from(sent[1] > sent[0]);
            self.seeds.gather(window, &setup, &blocks, settings.tolerance, louder);
            let levels = self.state().ledger.levels(index);
            if known.loudest == 0.0 && window.problem.sources.is_empty() {
                self.echo = sent[1 - louder] / levels.loudest;
                self.shadow = target.share * levels.loudest / target.amplitude(levels);
            }
        }
        Ok(outcome)
    }

    /// The field that is stored for a window's own columns, in its scaled unknowns, unless that is silent.
    fn stored(&self, window: &Window, setup: &Setup) -> Vec<Block> {
        let stored = &self.solution.field.blocks[window.stored_blocks()];
        let scaled: Option<Vec<Block>> =
            parallel::map(stored, |at, block| setup.scaled(window.own_blocks().start + at, block));
        scaled.filter(|scaled| norm(scaled) > 0.0).unwrap_or_default()
    }

    /// Stores the result of a solve with this error, and shows it to the neighbours. Returns, by side,
    /// the amplitude of the sound that then waits for them.
    fn keep(&mut self, visit: &Visit, setup: &Setup, blocks: &[Block], error: f64) -> [f64; 2] {
        let Visit { index, window, adds, target, driving } = visit;
        let (problem, own, gain) = (self.problem, window.own_blocks(), setup.operator.gain);
        let levels = if *adds { self.state().ledger.levels(*index) } else { levels(window, setup, blocks) };
        let dropped = self.state().ledger.droppable(levels, self.settings.tolerance);
        let before = &self.solution.field.blocks[window.stored_blocks()];
        let kept: Vec<Block> = parallel::map(own.clone().zip(before), |_, (at, before)| {
            let before = adds.then(|| setup.operator.blocks[at].scaled(before));
            let mut block =
                before.map_or_else(|| blocks[at].clone(), |it| Block::sum(&[(1.0, &blocks[at]), (1.0 / gain, &it)]));
            block.compress(dropped * (window.length() / own.len() as f64).sqrt() / gain);
            setup.unscaled(at, block)
        });
        self.solution.field.blocks.splice(window.stored_blocks(), kept);

        let state = self.state_mut();
        let is_new = state.ledger.levels(*index).loudest == 0.0;
        state.ledger.enter(*index, *adds, levels, error, dropped);
        [0, 1].map(|side| {
            let Some((cut, columns)) = state.cut(*index, side).zip(window.at_cut(side)) else { return 0.0 };
            let length = state.cut_length(problem, cut).sqrt();
            let (found, beyond) = (View::of(window, columns, blocks, gain), driving[side].only(side));
            let terms = [(1.0, &found), (1.0, &beyond), (1.0, &state.views[cut][1 - side])];
            let view = View::sum(&terms[..2 + usize::from(*adds)], VIEW_DETAIL * target.amplitude(levels) * length);
            let sent = View::sum(&[(1.0, &view), (-1.0, &state.views[cut][side])], 0.0);
            let (neighbour, waiting) = (index + 2 * side - 1, norm(&sent.0) / length);
            state.ledger.deliver(neighbour, 1 - side, waiting);
            if is_new && window.problem.sources.is_empty() && driving[1 - side].0.is_empty() {
                state.ledger.phase(neighbour, driving[side].reflection(&sent, window, side, &setup.operator));
            }
            state.views[cut][1 - side] = view;
            waiting
        })
    }
}
