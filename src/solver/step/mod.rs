//! The step method of Granath, Appelö and Wang: the WaveHoltz iteration on compressed blocks, with
//! every sum truncated.

pub(super) mod probe;
mod reciprocal;
mod terms;
#[cfg(test)]
mod tests;
mod wave;

use super::anderson::{Anderson, Norms, Role, Shares, Space, gather_shares};
use super::monitor::{Monitor, Status};
use super::period::Period;
use super::plan::Setup;
use super::projected::largest_dense_eigenvalue;
use crate::backend::Backend;
use crate::tensor::{Block, Field, Tensor, Terms, truncated_sums};
use crate::{Outcome, Precision, Result, parallel};
use terms::Kernel;
use wave::Real;

/// A dense block of a hybrid run tries compression again after this many iterations.
const RETRY: usize = 8;

struct Truncated<'a> {
    setup: &'a Setup<'a>,
    backend: &'a dyn Backend,
    period: Period,
    kernels: Vec<Kernel<'a>>,
    /// The blocks that are stored dense: those with a patch, and in a hybrid run those of high rank.
    dense: Vec<bool>,
    /// By block, the paper's ε in the scaled norm.
    tolerances: Vec<f64>,
}

pub(super) fn solve(
    setup: &Setup,
    backend: &dyn Backend,
    first: Option<Vec<Block>>,
    monitor: &mut Monitor,
) -> Result<(Field, Outcome)> {
    let mut space = Truncated::new(setup, backend, first.as_deref())?;
    let mut anderson = Anderson::new(space.upload(first.as_deref())?, 0);
    if let Some(tolerances) = monitor.last_truncation() {
        space.tolerances = tolerances;
    }
    loop {
        anderson.memory = setup.memory_at(monitor.iterations());
        let mut hidden = 0.0;
        let mut failure = monitor.advance(&mut space, &mut anderson, |space, u, norms, monitor| {
            let status = space.schedule(u, norms, monitor);
            hidden = status.hidden;
            status
        })?;
        let entries: usize = anderson.iterate[0].iter().map(|tensor| tensor.core.array.len()).sum();
        if monitor.resonates() {
            failure = failure.or(Some(Outcome::Resonance));
        } else if setup.bytes(entries as f64, anderson.memory) > setup.budget as f64 {
            failure = failure.or(Some(Outcome::OutOfMemory));
        }
        if failure.is_some() || monitor.is_met(hidden) {
            let field = space.field(&anderson.iterate)?;
            if let Some(outcome) =
                monitor.accepts(&field, monitor.norm, hidden).then_some(Outcome::Converged).or(failure)
            {
                return Ok((field, outcome));
            }
        }
        if setup.settings.hybrid {
            space.choose_storage(&anderson.iterate[0], monitor.iterations().is_multiple_of(RETRY))?;
        }
    }
}

impl<'a> Truncated<'a> {
    fn new(setup: &'a Setup, backend: &'a dyn Backend, first: Option<&[Block]>) -> Result<Self> {
        let blocks = &setup.operator.blocks;
        let period = Period::new(setup.steps(largest_dense_eigenvalue(setup)?)?, 1);
        // An error in the reciprocal is one in the mass, so it is a phase error that grows with range.
        let accuracy = (1e-2 * setup.settings.tolerance / setup.transit().max(10.0)).max(1e-13);
        let kernel = |_, block| Kernel::new(backend, block, &period, setup.compressed(), accuracy);
        let kernels = parallel::map::<_, _, Result<_>>(blocks, kernel)?;
        let dense = blocks.iter().map(|block| block.patch.is_some()).collect();
        let mut space = Self { setup, backend, period, kernels, dense, tolerances: Vec::new() };
        // The first residual is a fraction of the load, whose norm is 1, or of the first iterate.
        let residual =
            |block: usize| first.map_or(0.01, |first| setup.settings.tolerance * first[block].core.norm() + 1e-6);
        space.tolerances = (0..blocks.len()).map(|block| space.scheduled(block, residual(block), 0.0)).collect();
        Ok(space)
    }

    fn upload(&self, first: Option<&[Block]>) -> Result<[Real; 2]> {
        let parts: Vec<[Tensor; 2]> =
            first.into_iter().flatten().map(|block| Tensor::upload(self.backend, block)).collect::<Result<_>>()?;
        self.complex_sums(1.0, |block, part| {
            parts.get(block).map(|parts| (1.0, parts[part].clone())).into_iter().collect()
        })
    }

    fn format(&self, block: usize) -> [bool; 3] {
        self.setup.compressed().map(|compressed| compressed && !self.dense[block])
    }

    /// The paper's ε = max(K, θhρ), with h as a share of the domain's shortest side. `floor` stands in
    /// for K unless the case gives one.
    fn scheduled(&self, block: usize, residual: f64, floor: f64) -> f64 {
        let (grid, settings, operator) = (&self.setup.problem.grid, self.setup.settings, &self.setup.operator);
        let least =
            |size: &dyn Fn(usize) -> f64| grid.active().iter().map(|&axis| size(axis)).fold(f64::INFINITY, f64::min);
        let h = least(&|axis| grid.axes[axis].spacing(grid.place(block)[axis]))
            / least(&|axis| grid.axes[axis].end() - grid.axes[axis].start());
        let given = settings.truncation_floor.or(settings.residual.map(|residual| residual / 100.0));
        given
            .map_or(floor, |given| given * operator.blocks[block].cell() / operator.gain)
            .max(settings.theta * h * residual)
    }

    /// Reports on the iteration that has just ended, and sets the tolerances of the next.
    fn schedule(&mut self, u: &[Real; 2], norms: &Norms, monitor: &Monitor) -> Status {
        let truncation: Vec<f64> = self
            .tolerances
            .iter()
            .zip(&self.dense)
            .map(|(&tolerance, &dense)| if dense { 0.0 } else { tolerance })
            .collect();
        let amplification = monitor.amplification.steady();
        // What truncation drops is rough, and is amplified less than a wave is.
        let mut hidden = 0.3 * amplification * truncation.iter().copied().fold(0.0, f64::hypot).min(norms.image);
        if self.precision() == Precision::F32 {
            hidden += self.setup.f32_error(amplification) * norms.image;
        }
        let allowance =
            if monitor.norm > 0.0 { monitor.allowance() } else { self.setup.settings.tolerance * norms.image };
        let floor = 0.5 * allowance / (amplification * (u[0].len() as f64).sqrt());
        let residual = |block: usize| norms.residual[block][0].min(norms.change[block][0]).abs().sqrt();
        self.tolerances = (0..u[0].len()).map(|block| self.scheduled(block, residual(block), floor)).collect();
        Status {
            norm: norms.image,
            hidden,
            time_steps: self.period.steps,
            ranks: u[0].iter().map(Tensor::ranks).collect(),
            truncation,
        }
    }

    /// Makes a block dense if rounding it costs more than a pass over its nodes: 3 n r³ against n³ for
    /// a tensor train, as in the paper. With `retry`, dense blocks are compressed on trial.
    fn choose_storage(&mut self, real: &Real, retry: bool) -> Result<()> {
        let tried = |block: usize| retry && self.dense[block] && self.kernels[block].operator.patch.is_none();
        let trials = truncated_sums(self.backend, real.len(), |block, _| {
            let terms = if tried(block) { vec![(1.0, real[block].clone())] } else { Vec::new() };
            Ok(Terms {
                terms,
                shape: self.kernels[block].operator.shape,
                compressed: self.setup.compressed(),
                tolerance: self.tolerances[block],
            })
        })?;
        let cost = |tensor: &Tensor| {
            let values =
                tensor.core.array.len() + tensor.factors.iter().flatten().map(|factor| factor.len()).sum::<usize>();
            3 * values * tensor.ranks().into_iter().max().unwrap_or(0)
        };
        let dense = |block: usize| match self.kernels[block].operator.nodes() {
            nodes if tried(block) => 2 * cost(&trials[block]) > nodes,
            nodes => self.dense[block] || cost(&real[block]) > nodes,
        };
        self.dense = (0..real.len()).map(dense).collect();
        Ok(())
    }
}

impl Space for Truncated<'_> {
    type Vector = [Real; 2];

    fn precision(&self) -> Precision {
        self.backend.precision()
    }

    fn filter(&mut self, u: &Self::Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Self::Vector>> {
        self.period(u, interrupted)
    }

    fn combine(&mut self, terms: &[(f64, &Self::Vector)], role: Role) -> Result<Self::Vector> {
        let share = if role == Role::Iterate { 1.0 } else { 0.05 };
        self.complex_sums(share, |block, part| {
            terms.iter().map(|(weight, vector)| (*weight, vector[part][block].clone())).collect()
        })
    }

    fn inner(&self, products: &[(&Self::Vector, Vec<&Self::Vector>)]) -> Result<Vec<Shares>> {
        let pairs: Vec<_> =
            products.iter().flat_map(|(vector, others)| others.iter().map(move |other| (vector, other))).collect();
        gather_shares(self.backend, self.kernels.len(), pairs.len(), |chain, block, part, out| {
            pairs
                .iter()
                .enumerate()
                .try_for_each(|(index, (a, b))| a[part][block].inner(chain, &b[part][block], out.slice(index, 1)))
        })
    }

    fn field(&self, u: &Self::Vector) -> Result<Field> {
        let block = |block: usize| {
            Tensor::download(
                self.backend,
                [&u[0][block], &u[1][block]],
                self.kernels[block].operator.shape,
                self.format(block),
            )
        };
        Ok(self.setup.field((0..self.kernels.len()).map(block).collect::<Result<_>>()?))
    }
}
