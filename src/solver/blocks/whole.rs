//! Solves blocks without a march.

use std::time::Instant;

use crate::backend::Backend;
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::{Outcome, Solution};
use crate::settings::Method;
use crate::solver::monitor::{Failure, Log, Monitor};
use crate::solver::setup::Setup;
use crate::solver::start::{First, Shadow, Start};
use crate::solver::stopping::{F32_TOLERANCE, shadow};
use crate::solver::{projected, step};
use crate::support::parallel;
use crate::tensor::{Block, norm};

pub(in crate::solver) fn solve_whole(
    setup: &Setup,
    backend: &dyn Backend,
    start: Start,
    observer: &mut dyn Observer,
    started: Instant,
) -> Result<Solution, Failure> {
    let earlier = start.earlier();
    let usable = start.field().filter(|field| setup.problem.fits(field) && setup.operator.gain > 0.0);
    let guesses: Option<Vec<Block>> =
        usable.and_then(|field| parallel::map(field.blocks(), |index, block| setup.scaled(index, block)));
    let log = Log::new(setup.method, backend, earlier.filter(|_| guesses.is_some()), started);
    let mut first: Vec<First> =
        guesses.into_iter().flatten().map(|guess| First { guess: Some(guess), ..First::default() }).collect();
    first.resize_with(setup.operator.blocks.len(), First::default);

    let mass: f64 = setup.operator.blocks.iter().map(|block| block.mass()).sum();
    let receivers = shadow::sampled_receivers(setup.problem);
    let range = &setup.problem.grid.axes[0];
    let length = range.end() - range.start();
    // `step` has no corrections in f64, and could not reach what faint receivers may ask for.
    let follows_levels = setup.problem.wants_levels && setup.method != Method::Step;
    let deepest = if follows_levels { F32_TOLERANCE.recip() * setup.settings.tolerance } else { 1.0 };
    let at_receivers = |blocks: &[Block], norm: f64| {
        let mean = |point| {
            if setup.problem.wants_levels { setup.problem.even_level(point).powi(2) / length } else { mass.recip() }
        };
        let square = |point| setup.at(blocks, point).norm_sqr() / (mean(point) * norm.powi(2));
        shadow::at_receivers(&receivers, deepest, square)
    };
    let mut monitor = Monitor::new(setup.terms(), log, observer);
    let (blocks, outcome) = match run_method(setup, backend, first, &at_receivers, &mut monitor) {
        Ok(ended) => ended,
        Err(error) => {
            let silent = || setup.operator.blocks.iter().map(|block| Block::silent(block.shape)).collect();
            return Err(monitor.failure(error, earlier, || setup.field(silent())));
        }
    };

    // The error is taken to be spread evenly along the range.
    let grid = &setup.problem.grid;
    let error = monitor.judge.error(monitor.judge.hidden);
    let amplitude = error / length.sqrt();
    let columns = blocks.chunks(grid.column_blocks()).enumerate();
    let errors = columns.map(|(at, column)| amplitude * range.length(at).sqrt() / norm(column));
    let warning = shadow::warning(setup.problem, &errors.collect::<Vec<f64>>());
    let mut solution = monitor.solution(setup.field(blocks), outcome);
    solution.noise = vec![amplitude * setup.operator.gain; range.blocks()];
    solution.report.warnings.extend(warning.filter(|_| solution.converged() && setup.settings.residual.is_none()));
    Ok(solution)
}

pub(super) fn run_method(
    setup: &Setup,
    backend: &dyn Backend,
    first: Vec<First>,
    shadow: Shadow,
    monitor: &mut Monitor,
) -> Result<(Vec<Block>, Outcome)> {
    let method = if setup.method == Method::Step { step::solve } else { projected::solve };
    method(setup, backend, first, shadow, monitor)
}
