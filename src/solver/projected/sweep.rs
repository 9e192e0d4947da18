//! One sweep, and the thresholds that steer the bases from one to the next.

use super::cores::{Cores, Vector};
use super::probe::Probe;
use super::projection::Projection;
use super::{bases, enrich, largest_dense_eigenvalue};
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::discretise::BlockOperator;
use crate::linalg::Singular;
use crate::solver::anderson::Anderson;

use crate::solver::monitor::{Monitor, Status};
use crate::solver::period::Period;
use crate::solver::plan::Setup;
use crate::tensor::{Block, Core, Field};
use crate::{Method, Outcome, Precision, Result, parallel};

/// The share of the allowed error that the bases may take.
const BASES: f64 = 0.4;
/// The share of the allowed error that rounding the finished solution takes. That error is orthogonal
/// to the others, so it leaves them √(1 − 0.25²) = 0.97. It gathers at the faces of the blocks, where
/// receivers may lie, which is why the share is small.
const ROUNDING: f64 = 0.25;
/// Enough to find the largest eigenvalue to a few per cent. A sweep that proves unstable is repeated.
const LANCZOS_STEPS: usize = 12;

pub(super) struct Sweeps<'a, 'b> {
    setup: &'a Setup<'a>,
    backend: &'a dyn Backend,
    monitor: &'a mut Monitor<'b>,
    /// The norm of what the bases lacked when that was last measured.
    missing: f64,
    /// The margin on the largest eigenvalue, which grows if a sweep turns out unstable.
    margin: f64,
    /// The steps a period, if the method is the dense one.
    dense_steps: Option<usize>,
}

/// How a sweep ended.
pub(super) enum End {
    Finished(Field, Outcome),
    /// With a better solution in revised bases.
    Next(Vec<Block>),
    /// It was unstable, and must be repeated.
    Again,
}

/// Why the iterations on the cores have paused.
enum Pause {
    /// To look at the bases or the stopping test. This much error comes from f32.
    Look {
        rounding: f64,
    },
    Failed(Outcome),
    Unstable,
}

fn norm(blocks: &[Block]) -> f64 {
    blocks.iter().map(|block| block.core.norm()).fold(0.0, f64::hypot)
}

/// The number of bases.
fn places(blocks: &[Block]) -> usize {
    blocks.iter().map(|block| block.factors.iter().flatten().count()).sum()
}

impl<'a, 'b> Sweeps<'a, 'b> {
    pub fn new(setup: &'a Setup, backend: &'a dyn Backend, monitor: &'a mut Monitor<'b>) -> Result<Self> {
        let dense = setup.plan.method == Method::Dense;
        let dense_steps = dense.then(|| setup.steps(largest_dense_eigenvalue(setup)?)).transpose()?;
        let missing = if dense { 0.0 } else { f64::INFINITY };
        Ok(Self { setup, backend, monitor, missing, margin: 1.08, dense_steps })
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

    /// The error that a correction of this norm, which the bases lack, stands for.
    fn basis_error(&self, missing: f64) -> f64 {
        let trapping = self.monitor.amplification.assumed() / self.monitor.amplification.transit.max(2.0);
        3.0 * trapping.sqrt() * missing
    }

    /// The norm of the least direction that is ever worth adding to one of the bases.
    fn floor(&self, u: &[Block]) -> f64 {
        0.5 * BASES * self.monitor.allowance() / (self.basis_error(1.0) * (places(u).max(1) as f64).sqrt())
    }

    /// The error that rounding the finished solution may add, and the room to leave for it.
    fn final_rounding(&self, u: &[Block]) -> [f64; 2] {
        let wanted = places(u) > 0 && self.setup.settings.residual.is_none();
        [ROUNDING, 1.0 - (1.0 - ROUNDING * ROUNDING).sqrt()]
            .map(|share| if wanted { share * self.monitor.allowance() } else { 0.0 })
    }

    /// The residual of `u`, which is the load of its correction, and the steps a period. Both are
    /// found in f64 on the host, whatever the back end.
    fn probe(&self, host: &Projection, u: &[Block]) -> Result<(Vec<Core>, usize)> {
        let mut loads: Vec<Core> = parallel::map(u, |index, block| {
            let mut sum = Core::zeros(block.core.shape);
            host.operator.blocks[index].loads.iter().for_each(|load| sum.add(&load.in_bases(&block.factors)));
            sum
        });
        let from_zero = norm(u) == 0.0;
        if let Some(steps) = self.dense_steps.filter(|_| from_zero) {
            return Ok((loads, steps));
        }
        let probe = Probe::new(host)?;
        if !from_zero {
            probe.add_residual(u, &mut loads)?;
        }
        let largest = || probe.largest_eigenvalue(self.cap(u), LANCZOS_STEPS);
        let steps = self
            .dense_steps
            .map_or_else(|| largest().map(|largest| Period::stable_steps(self.margin * largest)), Ok)?;
        Ok((loads, steps))
    }

    /// The longest Anderson memory that there is room for with these cores.
    fn room(&self, u: &[Block]) -> Option<usize> {
        let (setup, entries) = (self.setup, u.iter().map(|block| block.core.len()).sum::<usize>() as f64);
        let fits = |&memory: &usize| self.dense_steps.is_some() || setup.bytes(entries, memory) <= setup.budget as f64;
        (setup.settings.anderson.unwrap_or(0)..=setup.memory[1]).rev().find(fits)
    }

    /// The bases of `u` must be aligned.
    pub fn sweep(&mut self, u: &[Block]) -> Result<End> {
        let (setup, operator) = (self.setup, &self.setup.operator);
        let Some(room) = self.room(u) else { return Ok(End::Finished(setup.field(u.to_vec()), Outcome::OutOfMemory)) };
        let mut projection = Projection::new(&Cpu, operator, u)?;
        let (loads, steps) = self.probe(&projection, u)?;
        if self.backend.adapter().is_some() {
            projection = Projection::new(self.backend, operator, u)?;
        }
        let mut cores = Cores::new(setup, &projection, u, loads, Period::new(steps, setup.repeats), self.cap(u))?;
        let mut anderson = Anderson::new(None, 0);
        loop {
            let rounding = match self.iterate(&mut cores, &mut anderson, u, room)? {
                Pause::Look { rounding } => rounding,
                Pause::Failed(outcome) => {
                    return Ok(End::Finished(setup.field(cores.corrected(&anderson.iterate)?), outcome));
                }
                Pause::Unstable if self.margin > 4.0 || self.dense_steps.is_some() => {
                    return Ok(End::Finished(setup.field(u.to_vec()), Outcome::Diverged));
                }
                Pause::Unstable => {
                    self.margin *= 1.5;
                    return Ok(End::Again);
                }
            };
            let next = cores.corrected(&anderson.iterate)?;
            let (size, shortfall) = (norm(&next), enrich::shortfall(operator, &next, self.floor(u)));
            self.missing = shortfall.iter().flatten().flatten().map(Singular::norm).fold(0.0, f64::hypot);
            if self.monitor.resonates() && self.missing < 1e-3 * size {
                return Ok(End::Finished(setup.field(next), Outcome::Resonance));
            }
            if let Some(field) = self.finished(&next, self.basis_error(self.missing) + rounding) {
                return Ok(End::Finished(field, Outcome::Converged));
            }
            // While neither the bases nor f32 limit the error, Anderson keeps its history.
            let (allowance, left) =
                (self.monitor.allowance(), self.monitor.amplification.steady() * self.monitor.residual);
            if self.basis_error(self.missing) > BASES * allowance
                || rounding > 0.1 * allowance && left < rounding.max(allowance)
            {
                return Ok(End::Next(self.revised(next, shortfall)));
            }
        }
    }

    /// Iterates until it is time to look at the bases, or the stopping test may hold.
    fn iterate(
        &mut self,
        cores: &mut Cores,
        anderson: &mut Anderson<Vector>,
        u: &[Block],
        room: usize,
    ) -> Result<Pause> {
        let (setup, base, compressed) = (self.setup, norm(u), places(u) > 0);
        let (single, mut rounding, mut first) = (self.backend.precision() == Precision::F32, 0.0, None);
        for count in 1.. {
            anderson.memory = setup.memory_at(self.monitor.iterations()).min(room);
            let lacking = self.basis_error(self.missing);
            let failure = self.monitor.advance(cores, anderson, |cores, _, norms, monitor| {
                if single {
                    rounding = norms.image * setup.f32_error(monitor.amplification.steady()).min(0.1);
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
            let fall = *first.get_or_insert(monitor.residual) / monitor.residual;
            match failure {
                Some(Outcome::Diverged) => return Ok(Pause::Unstable),
                Some(outcome) => return Ok(Pause::Failed(outcome)),
                None if fall < 0.01 => return Ok(Pause::Unstable),
                None => {}
            }
            let expected = lacking.min(BASES * monitor.allowance()) + rounding + self.final_rounding(u)[1];
            let spent = monitor.amplification.steady() * monitor.residual < rounding;
            let due = if compressed { fall > 10.0 || count >= self.length() } else { monitor.resonates() };
            if monitor.is_met(expected) || spent || due {
                break;
            }
        }
        Ok(Pause::Look { rounding })
    }

    /// The most iterations between two looks at the bases. Trapped waves need long sweeps, as each
    /// change of basis restarts Anderson acceleration.
    fn length(&self) -> usize {
        let overdue = self.monitor.iterations() as f64 - 2.0 * self.monitor.amplification.transit;
        (8.0 / self.setup.repeats as f64).max(2.0).max(overdue / 3.0).round() as usize
    }

    /// The rounded field, if it meets the stopping test with this error beside the iteration's.
    fn finished(&mut self, u: &[Block], hidden: f64) -> Option<Field> {
        let ([rounding, room], size) = (self.final_rounding(u), norm(u));
        if !self.monitor.is_met(hidden + room) {
            return None;
        }
        // The error is shared out evenly, but a block in a deep shadow keeps its own detail too.
        let (even, detail) = (rounding / (u.len() as f64).sqrt(), 30.0 * rounding / size);
        let rounded = parallel::map(u, |_, block| {
            let mut block = block.clone();
            if rounding > 0.0 {
                let tolerance = even.min(detail * block.core.norm());
                bases::round(&mut block, tolerance);
            }
            block
        });
        let (field, iteration) = (self.setup.field(rounded), self.monitor.iteration_error());
        self.monitor.accepts(&field, size, (iteration + hidden).hypot(rounding) - iteration).then_some(field)
    }

    /// Bases only grow. Incomplete ones have resonances of their own, through which a direction that
    /// the solution hardly uses can still matter, and dropping such directions stalls a waveguide.
    fn revised(&self, mut u: Vec<Block>, shortfall: Vec<[Option<Singular>; 3]>) -> Vec<Block> {
        let admitted = self.floor(&u).max(enrich::ADMITTED * self.missing / (places(&u).max(1) as f64).sqrt());
        let (operators, cap) = (&self.setup.operator.blocks, self.setup.cap());
        parallel::for_each(u.iter_mut().zip(shortfall), |index, (block, found)| {
            for (axis, found) in found.iter().enumerate() {
                let Some(found) = found else { continue };
                let added = found.leading(found.rank(admitted).min(enrich::growth(block.core.shape[axis])));
                bases::extend(block, axis, &added);
                bases::release(&operators[index], block, axis, cap);
            }
        });
        u
    }
}
