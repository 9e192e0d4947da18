//! The visit of a window of blocks.

use std::time::Instant;

use super::cut::View;
use super::driver::{Driver, Visitor};
use super::seeds::Seeds;
use super::visit::{Visit, has_result};
use super::window::Window;
use crate::backend::Backend;
use crate::error::Result;
use crate::results::progress::Front;
use crate::results::solution::Outcome;
use crate::scheme::blocks::{DEPTH, Operator};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::Settings;
use crate::solver::monitor::{Log, Monitor};
use crate::solver::plan::Plan;
use crate::solver::projected;
use crate::solver::setup::Setup;
use crate::solver::stopping::Levels;
use crate::support::parallel;
use crate::tensor::{Block, BlockField, norm};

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

/// A window's operator, with the views that drive it and its own sources as loads.
fn operator(window: &Window, driving: &[View; 2]) -> Operator {
    let mut operator = Operator::unnormalised(&window.problem);
    let own = window.own_blocks();
    operator.blocks.iter_mut().enumerate().filter(|(at, _)| !own.contains(at)).for_each(|(_, it)| it.loads.clear());
    (0..2).for_each(|side| driving[side].drive(window, side, &mut operator));
    Operator::normalised(operator.blocks)
}

/// The field that is stored for a window's own columns, in its scaled unknowns, unless that is silent.
fn stored(field: &Field, window: &Window, setup: &Setup) -> Vec<Block> {
    let stored = &field.blocks()[window.stored_blocks()];
    let scaled: Option<Vec<Block>> =
        parallel::map(stored, |at, block| setup.scaled(window.own_blocks().start + at, block));
    scaled.filter(|scaled| norm(scaled) > 0.0).unwrap_or_default()
}

/// Stores the result of a solve with this error, and shows it to the neighbours. Returns, by side,
/// the amplitude of the sound that then waits for them.
fn keep(driver: &mut Driver, visit: &Visit, window: &Window, setup: &Setup, blocks: &[Block], error: f64) -> [f64; 2] {
    let own = window.own_blocks();
    let gain = setup.operator.gain;
    let levels = if visit.adds { visit.known } else { levels(window, setup, blocks) };
    let dropped = driver.state().ledger.droppable(levels, driver.settings.tolerance);
    let before = &driver.solution.field.blocks()[window.stored_blocks()];
    let kept: Vec<Block> = parallel::map(own.clone().zip(before), |_, (at, before)| {
        let before = visit.adds.then(|| setup.operator.blocks[at].scaled(before));
        let mut block =
            before.map_or_else(|| blocks[at].clone(), |it| Block::sum(&[(1.0, &blocks[at]), (1.0 / gain, &it)]));
        block.compress(setup.detail(at) * dropped * (window.length() / own.len() as f64).sqrt() / gain);
        setup.unscaled(at, block)
    });
    let Field::Blocks(field) = &mut driver.solution.field else { unreachable!("a march keeps its scheme") };
    field.blocks.splice(window.stored_blocks(), kept);

    driver.state_mut().ledger.enter(visit.index, visit.adds, levels, error, dropped);
    [0, 1].map(|side| {
        let Some(columns) = window.at_cut(side) else { return 0.0 };
        let (sent, waiting) = driver.show(visit, side, &View::of(window, columns, blocks, gain));
        if visit.known.loudest == 0.0 && window.problem.sources.is_empty() && visit.driving[1 - side].0.is_empty() {
            let reflection = visit.driving[side].reflection(&sent, window, side, &setup.operator);
            driver.state_mut().ledger.phase(visit.index + 2 * side - 1, reflection);
        }
        waiting
    })
}

pub(in crate::solver) struct Blocks<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    backend: &'a dyn Backend,
    seeds: Seeds,
    /// Of the last window that sound entered for the first time: its echo over its field, and its
    /// loudest part over its weakest. The next one is expected to be alike.
    echo: f64,
    shadow: f64,
}

impl<'a> Blocks<'a> {
    pub fn new(problem: &'a Problem, plan: &'a Plan, backend: &'a dyn Backend) -> Self {
        Self { problem, plan, backend, seeds: Seeds::default(), echo: 0.0, shadow: 1.0 }
    }
}

impl Visitor for Blocks<'_> {
    fn silent(&self) -> Field {
        let Problem { grid, terrain, .. } = self.problem;
        let blocks = (0..grid.blocks()).map(|block| Block::silent(grid.shape(block))).collect();
        Field::Blocks(BlockField::new(grid.clone(), terrain.clone(), blocks))
    }

    /// The nodes on the cut have half a cell each.
    fn cut_length(&self, column: usize) -> f64 {
        let range = &self.problem.grid.axes[0];
        (DEPTH as f64 - 0.5) * (range.spacing(column - 1) + range.spacing(column))
    }

    fn view(&self, field: &Field, column: usize) -> View {
        let window = Window::new(self.problem, column - 1..column + 1);
        let operator = Operator::unnormalised(&window.problem);
        let stored = &field.blocks()[window.offset * self.problem.grid.column_blocks()..];
        let blocks: Vec<Block> = parallel::map(&operator.blocks, |index, operator| operator.scaled(&stored[index]));
        View::of(&window, [window.own.start, window.own.start + 1], &blocks, 1.0)
    }

    fn visit(&mut self, driver: &mut Driver, index: usize, front: Front) -> Result<Outcome> {
        let visit = driver.prepare(index);
        let mut window = Window::new(self.problem, visit.columns.clone());
        if visit.adds {
            window.problem.sources.clear();
        }
        let window = &window;
        let operator = operator(window, &visit.driving);
        if operator.gain == 0.0 {
            return Ok(driver.skip(&visit));
        }
        let settings = Settings { tolerance: visit.tolerance(self.shadow), ..driver.settings.clone() };
        let mut setup = Setup::new(&window.problem, &settings, operator, self.plan)?;
        setup.budget = setup.budget.saturating_sub(driver.stored_bytes());
        // Sound that comes in through a whole face has only the window's length to go.
        let firsts = setup.operator.blocks[window.own_blocks()].iter().step_by(window.problem.grid.column_blocks());
        let length: f64 = firsts.map(|block| block.wavelengths[0]).sum();
        setup.scales.arrival = setup.scales.arrival.max(length / setup.scales.advance);

        let guesses = if visit.adds { Vec::new() } else { stored(&driver.solution.field, window, &setup) };
        // A pad holds the sound that this solve sends out, less what the neighbour has already taken up.
        let loudness = [0, 1].map(|side| match (!guesses.is_empty(), visit.driving[1 - side].0.is_empty()) {
            (true, _) if visit.driving[side].0.is_empty() => 1.0,
            (true, _) => ((visit.waiting[0] + visit.waiting[1]) / visit.expected()).max(self.echo).min(1.0),
            (false, true) if window.problem.sources.is_empty() => self.echo,
            (false, _) => 1.0,
        });
        let first = self.seeds.sow(window, &setup, guesses, settings.tolerance, loudness);

        let per_amplitude = window.length().sqrt() / setup.operator.gain;
        let shadow = |blocks: &[Block], norm: f64| {
            let levels = if visit.adds { visit.known } else { levels(window, &setup, blocks) };
            settings.tolerance * norm / visit.allowed(levels, norm, per_amplitude)
        };
        let log = Log::new(self.plan.method, self.backend, None, Instant::now());
        let mut relay = driver.relay(front);
        let mut monitor = Monitor::new(setup.terms(), log, &mut relay);
        let (blocks, outcome) = projected::solve(&setup, self.backend, first, &shadow, &mut monitor)?;
        let report = monitor.report(outcome);
        let error = monitor.judge.error(monitor.judge.hidden);
        driver.count(&report);
        if has_result(outcome) {
            let error = error.min(norm(&blocks)) / per_amplitude;
            let sent = keep(driver, &visit, window, &setup, &blocks, error);
            let louder = usize::from(sent[1] > sent[0]);
            self.seeds.gather(window, &setup, &blocks, settings.tolerance, louder);
            let levels = driver.state().ledger.levels(index);
            if visit.known.loudest == 0.0 && window.problem.sources.is_empty() {
                self.echo = sent[1 - louder] / levels.loudest;
                self.shadow = visit.target.share * levels.loudest / visit.target.amplitude(levels);
            }
        }
        Ok(outcome)
    }
}
