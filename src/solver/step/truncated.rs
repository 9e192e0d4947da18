//! The compressed fields that `step` iterates on, and the tolerances that they are truncated at.

use super::patches::Patches;
use super::terms::{Kernel, Real};
use crate::backend::Backend;
use crate::error::Result;
use crate::math::linalg::Matrix;
use crate::scheme::field::Field;
use crate::settings::Precision;
use crate::solver::anderson::{Norms, Role, Shares, Space, gather_shares};
use crate::solver::monitor::Status;
use crate::solver::period::Period;
use crate::solver::projected::largest_dense_eigenvalue;
use crate::solver::setup::Setup;
use crate::solver::stopping::{Budget, Errors, Judge, TIGHTEST};
use crate::solver::waveholtz::Waves;
use crate::support::parallel;
use crate::tensor::{Block, F32_FLOOR, Tensor, Terms, norm, truncated_sums};

/// The share of the tolerance that the phase error of the separated damping may take, over ten iterations or a crossing.
const RECIPROCAL: f64 = 1e-2;

/// The residual that the first truncation is set by, as a share of the load. With a first iterate it is the
/// tolerance's share of that, and at least the second figure.
const FIRST_RESIDUAL: f64 = 0.01;

const LEAST_RESIDUAL: f64 = 1e-6;

/// Differences are truncated at this share of an iterate's tolerance, as Anderson's weights enlarge their errors.
const DIFFERENCES: f64 = 0.05;

/// Once f32 takes more than this share of the tolerance, the iteration goes on with a correction.
const F32_SHARE: f64 = 1.0 / 3.0;

/// So it does after so many iterations without progress, if the sums of a period explain that.
const STUCK: usize = 3;

const SUMS_IN_A_STEP: f64 = 4.0;

/// Truncation leaves a residual of up to so many times what it drops. While that holds the iteration up, the final
/// tolerance shrinks by the first factor in each iteration, down to the second.
const DITHER: f64 = 3.0;

const TIGHTENING: [f64; 2] = [0.7, 0.1];

/// The load of a correction, and its sum with the field that it corrects, are truncated at this share of an iterate's
/// final tolerance.
const CORRECTION_DETAIL: f64 = 0.1;

pub(super) struct Truncated<'a> {
    pub setup: &'a Setup<'a>,
    pub backend: &'a dyn Backend,
    pub period: Period,
    pub kernels: Vec<Kernel<'a>>,
    /// The blocks that are stored dense: those with a patch, and in a hybrid run those of high rank.
    pub dense: Vec<bool>,
    /// By block, the paper's ε in the scaled norm.
    pub tolerances: Vec<f64>,
    /// What the tolerance of a block will be at the end.
    floor: f64,
    tightening: f64,
    pub patches: Patches,
    /// The field on the host that the iterate is a correction to, with its norm.
    base: Option<(Vec<Block>, f64)>,
    iterate_norm: f64,
}

impl<'a> Truncated<'a> {
    pub fn new(setup: &'a Setup, backend: &'a dyn Backend, first: Option<&[Block]>) -> Result<Self> {
        let blocks = &setup.operator.blocks;
        let period = Period::new(setup.steps(largest_dense_eigenvalue(setup, backend)?)?, 1);
        // An error in the reciprocal is one in the mass, so it is a phase error that grows with range.
        let accuracy = (RECIPROCAL * setup.settings.tolerance / setup.scales.transit.max(10.0)).max(TIGHTEST / 10.0);
        let kernel = |_, block| Kernel::new(backend, block, blocks, &period, setup.compressed(), accuracy);
        let kernels = parallel::map::<_, _, Result<_>>(blocks, kernel)?;
        // Only links can carry a dense block's field into a compressed one.
        let patched = blocks.iter().any(|block| block.patch.is_some());
        let dense = blocks.iter().map(|block| block.patch.is_some() || patched && !block.fluxes.is_empty()).collect();
        let patches = Patches::new(backend, blocks)?;
        let tolerances = Vec::new();
        let mut space = Self {
            setup,
            backend,
            period,
            kernels,
            dense,
            tolerances,
            floor: 0.0,
            tightening: 1.0,
            patches,
            base: None,
            iterate_norm: 0.0,
        };
        let residual = |block: usize| {
            first.map_or(FIRST_RESIDUAL, |first| setup.settings.tolerance * first[block].core.norm() + LEAST_RESIDUAL)
        };
        space.tolerances = (0..blocks.len()).map(|block| space.scheduled(block, residual(block), 0.0)).collect();
        Ok(space)
    }

    pub fn upload(&self, first: Option<&[Block]>) -> Result<[Real; 2]> {
        let parts: Vec<[Tensor; 2]> =
            first.into_iter().flatten().map(|block| Tensor::upload(self.backend, block)).collect::<Result<_>>()?;
        self.complex_sums(1.0, |block, part| {
            parts.get(block).map(|parts| (1.0, parts[part].clone())).into_iter().collect()
        })
    }

    /// Whether single precision keeps the iterate from the tolerance, and iterating on would gain little more.
    pub fn f32_is_spent(&self, judge: &Judge) -> bool {
        let arithmetic = judge.hidden.arithmetic;
        let budget = judge.budget().0;
        // Every sum drops what lies below the round-off of f32, which leaves a residual that no iteration removes.
        let least = self.period.steps as f64 * SUMS_IN_A_STEP * F32_FLOOR * self.iterate_norm;
        let is_stuck = judge.residual < least && judge.iterations > judge.last_progress() + STUCK;
        arithmetic > judge.steady_error().max(F32_SHARE * budget) || arithmetic > 0.0 && is_stuck
    }

    /// Makes the residual of this field, in f64, the load. Round-off on the device is then relative to the correction.
    pub fn correct(&mut self, base: Vec<Block>) -> Result<()> {
        let loads: Result<Vec<_>> = parallel::map(self.setup.operator.residual(&base), |block, mut load| {
            for axis in (0..3).filter(|&axis| self.format(block)[axis]) {
                load.factors[axis].get_or_insert_with(|| Matrix::identity(load.core.shape[axis]));
            }
            load.truncate(CORRECTION_DETAIL * self.floor);
            Tensor::upload(self.backend, &load)
        });
        self.kernels.iter_mut().zip(loads?).for_each(|(kernel, load)| kernel.loads = vec![load]);
        let size = norm(&base);
        self.base = Some((base, size));
        Ok(())
    }

    pub fn format(&self, block: usize) -> [bool; 3] {
        self.setup.compressed().map(|compressed| compressed && !self.dense[block])
    }

    /// The paper's ε = max(K, θhρ), with h as a share of the domain's shortest side. `floor` stands in
    /// for K unless the case gives one.
    fn scheduled(&self, block: usize, residual: f64, floor: f64) -> f64 {
        let grid = &self.setup.problem.grid;
        let settings = self.setup.settings;
        let operator = &self.setup.operator;
        let least =
            |size: &dyn Fn(usize) -> f64| grid.active().iter().map(|&axis| size(axis)).fold(f64::INFINITY, f64::min);
        let h = least(&|axis| grid.axes[axis].spacing(grid.place(block)[axis]))
            / least(&|axis| grid.axes[axis].end() - grid.axes[axis].start());
        let given = settings.truncation_floor.or(settings.residual.map(|residual| residual / 100.0));
        given
            .map_or(floor, |given| given * operator.blocks[block].cell() / operator.gain)
            .max(settings.theta * h * residual)
    }

    /// Makes a block dense if truncating it costs more than a pass over its nodes: 3 n r³ against n³ for
    /// a tensor train, as in the paper. With `retry`, dense blocks are compressed on trial.
    pub fn choose_storage(&mut self, real: &Real, retry: bool) -> Result<()> {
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

    /// The scaled unknowns that `u` stands for.
    pub fn blocks(&self, u: &<Self as Space>::Vector) -> Result<Vec<Block>> {
        let block = |block: usize| {
            Tensor::download(
                self.backend,
                [&u[0][block], &u[1][block]],
                self.kernels[block].operator.shape,
                self.format(block),
            )
        };
        let blocks = (0..self.kernels.len()).map(block).collect::<Result<Vec<Block>>>()?;
        let Some((base, _)) = &self.base else { return Ok(blocks) };
        Ok(parallel::map(blocks.iter().zip(base), |_, (correction, base)| {
            let mut sum = Block::sum(&[(1.0, base), (1.0, correction)]);
            sum.truncate(CORRECTION_DETAIL * self.floor);
            sum
        }))
    }
}

impl Space for Truncated<'_> {
    type Vector = [Real; 2];

    fn precision(&self) -> Precision {
        self.backend.precision()
    }

    fn combine(&mut self, terms: &[(f64, &Self::Vector)], role: Role) -> Result<Self::Vector> {
        let share = if role == Role::Iterate { 1.0 } else { DIFFERENCES };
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
}

impl Waves for Truncated<'_> {
    fn filter(&mut self, u: &Self::Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Self::Vector>> {
        self.period(u, interrupted)
    }

    /// Also sets the tolerances of the next iteration.
    fn status(&mut self, u: &[Real; 2], norms: &Norms, judge: &Judge) -> Status {
        let truncation: Vec<f64> = self
            .tolerances
            .iter()
            .zip(&self.dense)
            .map(|(&tolerance, &dense)| if dense { 0.0 } else { tolerance })
            .collect();
        let amplification = judge.amplification.steady();
        let dropped = truncation.iter().copied().fold(0.0, f64::hypot);
        let norm = self.base.as_ref().map_or(0.0, |(_, norm)| *norm).hypot(norms.image);
        let mut hidden = Errors { truncation: judge.truncation_error(dropped.min(norm)), ..Errors::default() };
        if self.precision() == Precision::F32 {
            hidden.arithmetic = judge.correction_error(self.setup.largest, norms.image);
        }
        let budget = if judge.norm > 0.0 { judge.budget() } else { Budget(self.setup.settings.tolerance * norm) };
        if judge.iterations > judge.last_progress() + STUCK && judge.residual < DITHER * dropped {
            self.tightening = (TIGHTENING[0] * self.tightening).max(TIGHTENING[1]);
        }
        let floor = self.tightening * budget.truncation() / (amplification * (u[0].len() as f64).sqrt());
        self.floor = floor;
        self.iterate_norm = norms.image;
        let residual = |block: usize| norms.residual[block][0].min(norms.change[block][0]).abs().sqrt();
        self.tolerances = (0..u[0].len()).map(|block| self.scheduled(block, residual(block), floor)).collect();
        Status {
            norm,
            hidden,
            time_steps: self.period.steps,
            ranks: u[0].iter().map(Tensor::ranks).collect(),
            truncation,
        }
    }

    fn field(&self, u: &Self::Vector) -> Result<Field> {
        Ok(self.setup.field(self.blocks(u)?))
    }
}
