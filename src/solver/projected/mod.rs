//! The projected method: the bases change only between sweeps of a few iterations.
//!
//! A sweep projects the operator on the bases, iterates on the cores, finds the directions that the
//! bases lack, and drops those that the cores no longer use. With no bases this is the dense method.

mod bases;
mod cores;
mod enrich;
mod probe;
mod projection;

use rayon::prelude::*;

use super::anderson::{Anderson, Norms};
use super::knob;
use super::monitor::{Monitor, Status};
use super::period::Period;
use super::plan::Setup;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::linalg::Singular;
use crate::tensor::{Block, Core, Field};
use crate::{Method, Outcome, Precision, Result};
use cores::Cores;
use probe::Probe;
use projection::Projection;

/// The steps a period that the mass shift aims at.
pub(super) const TYPICAL_STEPS: usize = 24;

/// The directions that each block and axis lacks.
type Shortfall = Vec<[Option<Singular>; 3]>;

fn norm(blocks: &[Block]) -> f64 {
    blocks.iter().map(|block| block.core.norm()).fold(0.0, f64::hypot)
}

/// The largest eigenvalue of the whole stiffness, patches included.
pub(super) fn largest_dense_eigenvalue(setup: &Setup) -> Result<f64> {
    if setup.operator.blocks.iter().all(|block| block.patch.is_none()) {
        return Ok(setup.largest);
    }
    let blocks: Vec<Block> =
        setup.operator.blocks.iter().map(|block| Block::zero([None, None, None], block.shape)).collect();
    Probe::new(&Projection::new(&Cpu, &setup.operator, &blocks)?)?.largest_eigenvalue(f64::INFINITY, 40)
}

struct Sweeps<'a, 'b> {
    setup: &'a Setup<'a>,
    backend: &'a dyn Backend,
    monitor: &'a mut Monitor<'b>,
    /// The norm of what the bases lacked when that was last measured.
    missing: f64,
    /// The margin on the largest eigenvalue, which grows if a sweep turns out unstable.
    margin: f64,
    /// The largest eigenvalue of the dense stiffness, if the method is the dense one.
    dense: Option<f64>,
}

/// How a sweep ended.
enum End {
    Finished(Field, Outcome),
    /// With the next solution, and what its bases lack.
    Next(Vec<Block>, Shortfall),
    Unstable,
}

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Option<Vec<Block>>,
    monitor: &mut Monitor,
) -> Result<(Field, Outcome)> {
    let operator = &setup.operator;
    let guesses: Vec<Option<Block>> =
        first.map_or_else(|| vec![None; operator.blocks.len()], |first| first.into_iter().map(Some).collect());
    let mut u: Vec<Block> = operator
        .blocks
        .par_iter()
        .zip(guesses)
        .map(|(block, guess)| bases::first_block(block, setup.compressed(), guess))
        .collect();
    let dense = (setup.plan.method == Method::Dense).then(|| largest_dense_eigenvalue(setup)).transpose()?;
    let mut sweeps = Sweeps {
        setup,
        backend,
        monitor,
        missing: if dense.is_some() { 0.0 } else { f64::INFINITY },
        margin: 1.08,
        dense,
    };
    loop {
        let entries: usize = u.iter().map(|block| block.core.len()).sum();
        if dense.is_none() && setup.bytes(entries as f64, setup.settings.anderson.unwrap_or(0)) > setup.budget as f64 {
            return Ok((setup.field(u), Outcome::OutOfMemory));
        }
        u.par_iter_mut()
            .zip(&operator.blocks)
            .with_max_len(1)
            .for_each(|(block, operator)| bases::align(operator, block));
        match sweeps.sweep(&u)? {
            End::Finished(field, outcome) => return Ok((field, outcome)),
            End::Next(next, shortfall) => u = sweeps.revised(next, shortfall),
            End::Unstable if sweeps.margin > 4.0 || dense.is_some() => return Ok((setup.field(u), Outcome::Diverged)),
            End::Unstable => sweeps.margin *= 1.5,
        }
    }
}

impl Sweeps<'_, '_> {
    /// The eigenvalue that the mass shift lowers the cores' diagonals to. An axis that is not
    /// compressed keeps its own stiffness, since shifting that would slow the waves along it.
    fn cap(&self, u: &[Block]) -> f64 {
        let plain = |(block, operator): (&Block, &crate::discretise::BlockOperator)| -> f64 {
            let middle = |axis: usize| operator.stiffness[axis].get(operator.shape[axis] / 2, operator.shape[axis] / 2);
            (0..3).filter(|&axis| block.factors[axis].is_none()).map(middle).sum()
        };
        let base = knob("CAP", 25.0);
        u.iter().zip(&self.setup.operator.blocks).map(plain).fold(base, |cap, plain| cap.max(plain + base / 2.0))
    }

    /// The error that a correction of this norm, which the bases lack, stands for.
    fn basis_error(&self, missing: f64) -> f64 {
        let trapping = self.monitor.amplification.steady() / self.monitor.amplification.transit.max(2.0);
        knob("MISS", 3.0) * trapping.sqrt() * missing
    }

    /// The norm of the least direction that is worth adding to one of `places` bases.
    fn admitted(&self, missing: f64, places: usize) -> f64 {
        (knob("FLOOR", 0.2) * self.monitor.allowance() / self.basis_error(1.0)).max(knob("ADMIT", 0.03) * missing)
            / (places.max(1) as f64).sqrt()
    }

    fn sweep(&mut self, u: &[Block]) -> Result<End> {
        let (setup, operator) = (self.setup, &self.setup.operator);
        let load = |(block, operator): (&Block, &crate::discretise::BlockOperator)| {
            let mut sum = Core::zeros(block.core.shape);
            operator.loads.iter().for_each(|load| sum.add(&load.in_bases(&block.factors)));
            sum
        };
        let mut loads: Vec<Core> = u.par_iter().zip(&operator.blocks).map(load).collect();
        let (base, cap) = (norm(u), self.cap(u));
        let mut projection = Projection::new(&Cpu, operator, u)?;
        let steps = {
            let probe = Probe::new(&projection)?;
            if base > 0.0 {
                probe.add_residual(u, &mut loads)?;
            }
            match self.dense {
                Some(largest) => setup.steps(largest)?,
                None => {
                    Period::stable_steps(self.margin * probe.largest_eigenvalue(cap, knob("LANCZOS", 12.0) as usize)?)
                }
            }
        };
        if self.backend.adapter().is_some() {
            projection = Projection::new(self.backend, operator, u)?;
        }
        let mut cores = Cores::new(setup, &projection, u, loads, Period::new(steps, setup.repeats), cap)?;
        let entries = u.iter().map(|block| block.core.len()).sum::<usize>() as f64;
        let room = (0..=setup.memory[1])
            .rev()
            .find(|&memory| self.dense.is_some() || setup.bytes(entries, memory) <= setup.budget as f64);
        let mut anderson = Anderson::new(None, 0);
        let places: usize = u.iter().map(|block| block.factors.iter().flatten().count()).sum();
        let mut start = None;
        loop {
            let (mut rounding, mut count, mut target) = (0.0, 0, 0.0);
            let mut failure = loop {
                anderson.memory = setup.memory_at(self.monitor.iterations()).min(room.unwrap_or(0));
                let lacking = self.basis_error(self.missing);
                let failure = self.monitor.advance(&mut cores, &mut anderson, |cores, _, norms: &Norms, monitor| {
                    if self.backend.precision() == Precision::F32 {
                        rounding =
                            norms.image * setup.f32_error(setup.largest, monitor.amplification.steady()).min(0.1);
                    }
                    let (norm, ranks) = (base.hypot(norms.image), u.iter().map(Block::ranks).collect());
                    Status {
                        norm,
                        hidden: lacking.min(norm) + rounding,
                        time_steps: cores.period.total(),
                        ranks,
                        truncation: vec![0.0; u.len()],
                    }
                })?;
                let monitor = &*self.monitor;
                let grown = monitor.residual / *start.get_or_insert(monitor.residual);
                if grown > 100.0 || failure == Some(Outcome::Diverged) {
                    return Ok(End::Unstable);
                }
                count += 1;
                target = if count == 1 { monitor.residual / knob("FALL", 10.0) } else { target };
                let expected = if places > 0 { lacking.min(0.4 * monitor.allowance()) } else { 0.0 };
                let spent = monitor.amplification.steady() * monitor.residual < rounding;
                if failure.is_some()
                    || monitor.is_met(expected + rounding)
                    || spent
                    || monitor.resonates() && places == 0
                {
                    break failure;
                }
                if places > 0 && (monitor.residual < target || count >= self.length()) {
                    break None;
                }
            };

            let next = cores.corrected(&anderson.iterate)?;
            let size = norm(&next);
            let mut shortfall = Vec::new();
            if places > 0 && failure != Some(Outcome::Interrupted) {
                shortfall = enrich::shortfall(operator, &next, self.admitted(0.0, places));
                self.missing = shortfall.iter().flatten().flatten().map(Singular::norm).fold(0.0, f64::hypot);
            }
            let hidden = self.basis_error(self.missing) + rounding;
            if knob("TRACE", 0.0) > 0.0 {
                let ranks: Vec<usize> = u.iter().flat_map(Block::ranks).filter(|&r| r > 0).collect();
                eprintln!(
                    "it {} N {steps} res {:.1e} A {:.0}/{:.0} missing {:.1e} allow {:.1e} rank {:.1}/{}",
                    self.monitor.iterations(),
                    self.monitor.residual / size,
                    self.monitor.amplification.steady(),
                    self.monitor.amplification.value(),
                    self.missing / size,
                    self.monitor.allowance() / size,
                    ranks.iter().sum::<usize>() as f64 / ranks.len() as f64,
                    ranks.iter().max().unwrap_or(&0)
                );
            }
            if knob("TRACE", 0.0) > 1.0 {
                for (b, f) in shortfall.iter().enumerate() { eprint!("{:?} {:?}| ", u[b].ranks(), f.iter().flatten().map(|s| format!("{:.0e}", s.norm() / size)).collect::<Vec<_>>()); }
                eprintln!();
            }
            if self.monitor.resonates() && self.missing < 1e-3 * size {
                failure = failure.or(Some(Outcome::Resonance));
            }
            if failure.is_some() || self.monitor.is_met(hidden) {
                let field = setup.field(next.clone());
                let converged = self.monitor.accepts(&field, size, hidden).then_some(Outcome::Converged);
                if let Some(outcome) = converged.or(failure) {
                    return Ok(End::Finished(field, outcome));
                }
            }
            // While the bases are not what limits the error, Anderson keeps its history.
            let monitor = &*self.monitor;
            let settled = self.basis_error(self.missing) <= 0.4 * monitor.allowance();
            if !settled
                || rounding > 0.1 * monitor.allowance()
                    && monitor.amplification.steady() * monitor.residual < rounding.max(monitor.allowance())
            {
                return Ok(End::Next(next, shortfall));
            }
        }
    }

    /// The most iterations between two looks at the bases. Trapped waves need long sweeps, as each
    /// change of basis restarts Anderson acceleration.
    fn length(&self) -> usize {
        let overdue = self.monitor.iterations() as f64 - 2.0 * self.monitor.amplification.transit;
        (knob("LEN", 8.0) / self.setup.repeats as f64).max(2.0).max(overdue / 3.0).round() as usize
    }

    fn revised(&self, mut u: Vec<Block>, shortfall: Shortfall) -> Vec<Block> {
        let admitted = self.admitted(self.missing.max(knob("RES", 0.0) * self.monitor.residual), shortfall.iter().flatten().flatten().count());
        u.par_iter_mut().zip(shortfall).with_max_len(1).for_each(|(block, found)| {
            for (axis, found) in found.iter().enumerate() {
                let Some(found) = found else { continue };
                let added = found.leading(found.rank(admitted).min(enrich::growth(block.core.shape[axis])));
                bases::revise(block, axis, &added, knob("DROP", 0.05) * admitted);
            }
        });
        if knob("TRACE", 0.0) > 1.0 {
            u.par_iter_mut().zip(&self.setup.operator.blocks).for_each(|(block, operator)| bases::align(operator, block));
            eprintln!("after: admitted {:.1e} missing {:.1e}", admitted / norm(&u), enrich::shortfall(&self.setup.operator, &u, 0.0).iter().flatten().flatten().map(Singular::norm).fold(0.0, f64::hypot) / norm(&u));
        }
        u
    }
}
