//! One stage, in which the bases are fixed, and the rules that steer them from one stage to the next.

use super::bases;
use super::cores::{Cores, Vector};
use super::enrich::{self, Enrichment};
use super::guards::Guards;
use super::probe::{self, Probe};
use super::projection::Projection;
use super::stability::{self, largest_dense_eigenvalue};
use crate::backend::Backend;
use crate::backend::cpu::SINGLE;
use crate::error::Result;
use crate::results::solution::Outcome;
use crate::scheme::blocks::BlockOperator;
use crate::settings::{Method, Precision};
use crate::solver::anderson::Anderson;
use crate::solver::monitor::Monitor;
use crate::solver::period::Period;
use crate::solver::setup::Setup;
use crate::solver::start::Shadow;
use crate::solver::stopping::{Errors, F32_TOLERANCE, Judge};
use crate::solver::waveholtz::iterate;
use crate::support::parallel;
use crate::tensor::{Block, norm};

/// Enough to find the largest eigenvalue to a few per cent. A stage that proves unstable is repeated.
const LANCZOS_STEPS: usize = 12;
/// The margin on that eigenvalue: at first, its growth after an unstable stage, and at most.
const FIRST_MARGIN: f64 = 1.08;
const MARGIN_GROWTH: f64 = 1.5;
const LAST_MARGIN: f64 = 4.0;
/// A stage is unstable once its residual has grown so many times.
const UNSTABLE: f64 = 100.0;
/// The bases are checked when the residual has fallen so many times, or after so many periods.
/// Until then, iterating gains more than enriching would.
const CHECK_FALL: f64 = 10.0;
const CHECK_PERIODS: f64 = 8.0;
/// Each change of basis restarts Anderson acceleration, and trapped waves need a long history. So
/// checks are apart by this share of the iterations since the direct sound left, and at least by two.
const CHECK_OVERDUE: f64 = 1.0 / 3.0;
const CHECK_ITERATIONS: f64 = 2.0;
/// Bases from a like problem are seldom short of much, and are checked less often.
const SEEDED_FALL: f64 = 30.0;
const SEEDED_ITERATIONS: f64 = 8.0;
/// Directions below this share of the iteration's error belong to its transients, and are not added.
/// But an enrichment leaves at most the second share of what was missing.
const TRANSIENT: f64 = 0.002;
const LEAST_GAIN: f64 = 0.1;
/// Enrichment aims at this share of the bases' budget, so that one more check is seldom needed.
const AIM: f64 = 0.5;
/// A resonance is believed only once the bases lack less than this share of the field.
const RESOLVED: f64 = 1e-3;
/// A block in a deep shadow is compressed to at most so many times the relative error of the whole.
const SHADOW_DETAIL: f64 = 30.0;
/// The entries of a core times the terms of its operator, from which on steps in f32 save the CPU more than a
/// second copy of the projection costs.
const SINGLE_WORK: usize = 1500;
/// In f32 the enrichment finds round-off noise of up to this share of the field, for each unit of the largest eigenvalue.
const F32_NOISE: f64 = 1e-8;

pub(super) struct Stages<'a, 'b> {
    setup: &'a Setup<'a>,
    backend: &'a dyn Backend,
    shadow: Shadow<'a>,
    pub monitor: &'a mut Monitor<'b>,
    /// The norm of what the bases lacked when that was last measured.
    missing: f64,
    /// The margin on the largest eigenvalue, which grows if a stage turns out unstable.
    margin: f64,
    /// The steps a period, if the method is the dense one.
    dense_steps: Option<usize>,
    /// Whether the bases come from a like problem, so that they need no check while the waves spread.
    seeded: bool,
}

/// How a stage ended.
pub(super) enum End {
    Finished(Vec<Block>, Outcome),
    /// With a better solution in revised bases, or with the same one if it was unstable.
    Next(Vec<Block>),
}

/// The number of bases.
fn places(blocks: &[Block]) -> usize {
    blocks.iter().map(|block| block.factors.iter().flatten().count()).sum()
}

impl<'a, 'b> Stages<'a, 'b> {
    pub fn new(
        setup: &'a Setup,
        backend: &'a dyn Backend,
        shadow: Shadow<'a>,
        monitor: &'a mut Monitor<'b>,
        seeded: bool,
    ) -> Result<Self> {
        let dense = setup.method == Method::Dense;
        let dense_steps = dense.then(|| setup.steps(largest_dense_eigenvalue(setup, backend)?)).transpose()?;
        let missing = if dense { 0.0 } else { f64::INFINITY };
        Ok(Self { setup, backend, shadow, monitor, missing, margin: FIRST_MARGIN, dense_steps, seeded })
    }

    /// As [`Setup::cap`], but an axis that is not compressed keeps its own stiffness, since shifting
    /// that would slow the waves along it.
    fn cap(&self, u: &[Block]) -> f64 {
        let plain = |(block, operator): (&Block, &BlockOperator)| -> f64 {
            let middle = |axis: usize| operator.stiffness[axis].get(operator.shape[axis] / 2, operator.shape[axis] / 2);
            (0..3).filter(|&axis| block.factors[axis].is_none()).map(middle).sum()
        };
        let base = self.setup.cap();
        u.iter().zip(&self.setup.operator.blocks).map(plain).fold(base, |cap, plain| cap.max(plain + base / 2.0))
    }

    /// The norm of the least direction that is ever worth adding to one of the bases.
    fn floor(&self, u: &[Block]) -> f64 {
        let judge = &self.monitor.judge;
        AIM * judge.budget().bases() / (judge.basis_error(1.0) * (places(u).max(1) as f64).sqrt())
    }

    /// The longest stable time step.
    fn period(&self, projection: &Projection, u: &[Block]) -> Result<Period> {
        let largest = || stability::largest_eigenvalue(projection, self.cap(u), LANCZOS_STEPS);
        let steps = self.dense_steps.map_or_else(|| largest().map(|it| Period::stable_steps(self.margin * it)), Ok)?;
        Ok(Period::new(steps, self.setup.repeats))
    }

    /// The longest Anderson memory that there is room for with these cores.
    fn room(&self, u: &[Block]) -> Option<usize> {
        let setup = self.setup;
        let entries = u.iter().map(|block| block.core.len()).sum::<usize>() as f64;
        (setup.settings.anderson.unwrap_or(0)..=setup.memory[1]).rev().find(|&it| setup.fits(self.backend, entries, it))
    }

    /// The back end that steps these cores, unless it is the CPU in f64.
    fn stepper(&self, u: &[Block]) -> Option<&'a dyn Backend> {
        if self.backend.abilities().remote {
            return Some(self.backend);
        }
        let settings = self.setup.settings;
        let operators = &self.setup.operator.blocks;
        let is_allowed =
            settings.precision == Precision::F32 && settings.residual.is_none() && settings.tolerance >= F32_TOLERANCE;
        let is_compressed = u.iter().all(|block| block.factors.iter().any(Option::is_some));
        // A layered domain that is solved whole spends too little of its time on products.
        let is_heavy = self.setup.scales.is_window || !operators.iter().all(BlockOperator::is_layered);
        let work: usize =
            u.iter().zip(operators).map(|(block, operator)| block.core.len() * operator.terms.len()).sum();
        (is_allowed && is_compressed && is_heavy && work >= SINGLE_WORK * u.len()).then_some(&SINGLE)
    }

    /// Whether what the bases may lack stands clear of the round-off noise in f32.
    fn f32_can_enrich(&self) -> bool {
        let judge = &self.monitor.judge;
        judge.basis_error(F32_NOISE * self.setup.largest_felt * judge.norm) < AIM * judge.budget().bases()
    }

    pub fn run(&mut self, u: &mut [Block]) -> Result<End> {
        let setup = self.setup;
        let operator = &self.setup.operator;
        bases::lend(&operator.blocks, u);
        let guards: Vec<Option<Guards>> = parallel::map(u.iter_mut().zip(&operator.blocks), |_, (block, operator)| {
            // Bases that grow from nothing take up the transients as well, and are never lean.
            let guards = self.seeded.then(|| Guards::add(block, operator)).flatten();
            bases::align(operator, block);
            guards
        });
        let Some(room) = self.room(u) else { return Ok(End::Finished(u.to_vec(), Outcome::OutOfMemory)) };
        // The residual of `u` is the load of its correction. It is found in f64 on the host, whatever the back end.
        let host = Projection::new(operator, u, &guards)?;
        let mut loads = probe::loads(&host, u);
        if norm(u) > 0.0 {
            Probe::new(&host)?.add_product(&Vec::from_iter(u.iter().map(|block| &block.core)), &mut loads)?;
        }
        let copy = self.stepper(u).map(|backend| host.on(backend)).transpose()?;
        let projection = copy.as_ref().unwrap_or(&host);
        self.monitor.stepped_in(projection.backend.precision());
        let mut cores = Cores::new(setup, projection, u, loads, self.period(projection, u)?, self.cap(u))?;
        let mut anderson = Anderson::new(None, 0);
        let mut enrichments = [None, None];
        loop {
            let before = self.monitor.judge.residual;
            match self.until_check(&mut cores, &mut anderson, u, room)? {
                None => {}
                Some(Outcome::Diverged) if self.margin > LAST_MARGIN || self.dense_steps.is_some() => {
                    return Ok(End::Finished(u.to_vec(), Outcome::Diverged));
                }
                Some(Outcome::Diverged) => {
                    self.margin *= MARGIN_GROWTH;
                    let mut again = u.to_vec();
                    again
                        .iter_mut()
                        .zip(&guards)
                        .for_each(|(block, guards)| guards.iter().for_each(|it| it.remove(block)));
                    return Ok(End::Next(again));
                }
                Some(outcome) => return Ok(End::Finished(cores.corrected(&anderson.iterate)?, outcome)),
            }
            let next = cores.corrected(&anderson.iterate)?;
            let on_host = projection.backend.precision() == Precision::F32 && !self.f32_can_enrich();
            let mut enrichment = match &mut enrichments[usize::from(on_host)] {
                Some(known) => Some(known),
                _ if places(u) == 0 => None,
                place => Some(place.insert(Enrichment::new(if on_host { &host } else { projection }, u)?)),
            };
            let lacking = enrichment.as_mut().map_or(Ok(0.0), |enrichment| enrichment.missing(&next))?;
            let guarded = next.iter().zip(&guards).filter_map(|(block, guards)| Some(guards.as_ref()?.missing(block)));
            self.missing = guarded.fold(lacking, f64::hypot);
            let judge = &self.monitor.judge;
            if judge.resonates() && self.missing < RESOLVED * norm(&next) {
                return Ok(End::Finished(next, Outcome::Resonance));
            }
            let hidden = Errors { bases: judge.basis_error(self.missing), ..judge.hidden };
            if let Some(blocks) = self.finished(&next, hidden) {
                self.monitor.audit(|| Probe::new(&host)?.least_error(&next))?;
                return Ok(End::Finished(blocks, Outcome::Converged));
            }
            // While neither the bases nor f32 limit the error, Anderson keeps its history.
            if self.monitor.judge.needs_restart(hidden, before, self.seeded) {
                return self.revised(next, enrichment.as_deref(), &guards).map(End::Next);
            }
        }
    }

    /// Iterates until it is time to check the bases, or the stopping test may hold. An unstable stage
    /// counts as diverged.
    fn until_check(
        &mut self,
        cores: &mut Cores,
        anderson: &mut Anderson<Vector>,
        u: &[Block],
        room: usize,
    ) -> Result<Option<Outcome>> {
        let compressed = places(u) > 0;
        let compresses = self.compresses(u);
        let repeats = self.setup.repeats as f64;
        let start = self.monitor.judge.iterations;
        let seeded = self.seeded;
        let missing = self.missing;
        let mut first = None;
        let mut unstable = false;
        cores.missing = missing;
        let pause = |judge: &Judge| {
            let fall = *first.get_or_insert(judge.residual) / judge.residual;
            unstable = fall * UNSTABLE < 1.0;
            let longest = if judge.scales.is_window { judge.scales.transit } else { f64::INFINITY };
            let overdue = (CHECK_OVERDUE * judge.scales.overdue(judge.iterations)).min(longest);
            let waited = |iterations: f64| (judge.iterations - start) as f64 >= iterations.max(overdue).round();
            let check = match (compressed, seeded) {
                (false, _) => judge.resonates(),
                (true, false) => fall > CHECK_FALL || waited(CHECK_ITERATIONS.max(CHECK_PERIODS / repeats)),
                (true, true) => judge.has_arrived() && (fall > SEEDED_FALL || waited(SEEDED_ITERATIONS)),
            };
            // The bases are given the benefit of the doubt, which the check then settles.
            let budget = judge.budget();
            let bases = judge.basis_error(missing).min(budget.bases());
            let compression = if compresses { budget.compression() } else { 0.0 };
            let spent = judge.steady_error() < judge.hidden.arithmetic;
            unstable || check || spent || judge.is_met(Errors { bases, compression, ..judge.hidden })
        };
        let failure = iterate(cores, anderson, self.monitor, room, pause)?;
        Ok(failure.or(unstable.then_some(Outcome::Diverged)))
    }

    /// Whether the finished solution is to be compressed further.
    fn compresses(&self, u: &[Block]) -> bool {
        places(u) > 0 && self.setup.settings.residual.is_none() && !self.setup.scales.is_window
    }

    /// The compressed solution, if it meets the stopping test with these errors beside the iteration's.
    fn finished(&mut self, u: &[Block], mut hidden: Errors) -> Option<Vec<Block>> {
        hidden.compression = if self.compresses(u) { self.monitor.judge.budget().compression() } else { 0.0 };
        if !self.monitor.judge.is_met(hidden) {
            return None;
        }
        let size = norm(u);
        let even = hidden.compression / (u.len() as f64).sqrt();
        let detail = SHADOW_DETAIL * hidden.compression / size;
        let blocks: Vec<Block> = parallel::map(u, |index, block| {
            let mut block = block.clone();
            if hidden.compression > 0.0 {
                block.compress((even * self.setup.detail(index)).min(detail * block.core.norm()));
            }
            block
        });
        self.monitor.accepts(size, hidden, || (self.shadow)(&blocks, size)).then_some(blocks)
    }

    /// Bases only grow. Incomplete ones have resonances of their own, through which a direction that
    /// the solution hardly uses can still matter, and dropping such directions stalls a waveguide.
    fn revised(
        &self,
        mut u: Vec<Block>,
        enrichment: Option<&Enrichment>,
        guards: &[Option<Guards>],
    ) -> Result<Vec<Block>> {
        let Some(enrichment) = enrichment else { return Ok(u) };
        let transient = (TRANSIENT * self.monitor.judge.steady_error()).min(LEAST_GAIN * self.missing);
        let left = transient.max(enrich::ADMITTED * self.missing);
        let admitted = self.floor(&u).max(left / (places(&u).max(1) as f64).sqrt());
        let operators = &self.setup.operator.blocks;
        let cap = self.setup.cap();
        parallel::for_each(u.iter_mut().zip(enrichment.directions(admitted)?), |index, (block, found)| {
            // Guards that the solution uses stay, as part of the basis.
            if let Some(guards) = guards[index].as_ref().filter(|guards| guards.missing(block) < admitted) {
                guards.remove(block);
            }
            for (axis, found) in found.iter().enumerate() {
                found.iter().for_each(|found| bases::extend(block, axis, found));
                bases::release(&operators[index], block, axis, cap);
            }
        });
        Ok(u)
    }
}
