//! One block's time step on a given field, compressed and dense, for the studies to time.

use super::terms::Kernel;
use crate::backend::cpu::Cpu;
use crate::backend::{Array, Backend, Leap, Op, Update};
use crate::error::Result;
use crate::scheme::blocks::BlockOperator;
use crate::solver::period::Period;
use crate::tensor::{Chain, Slab, Tensor, Terms, truncated_sums};

/// U S Vᵀ in 2D, and a tensor train in 3D.
const COMPRESSED: [bool; 3] = [true, false, true];

/// An undamped block without neighbours, on the CPU. Fields are in the scaled unknowns.
pub(crate) struct Stepper<'a> {
    kernel: Kernel<'a>,
    period: Period,
}

impl<'a> Stepper<'a> {
    /// The time step is a period over `steps`.
    pub fn new(operator: &'a BlockOperator, steps: usize) -> Result<Self> {
        let period = Period::new(steps, 1);
        Ok(Self { kernel: Kernel::new(&Cpu, operator, &[], &period, COMPRESSED, 1e-12)?, period })
    }

    fn sum(
        &self,
        compressed: [bool; 3],
        tolerance: f64,
        terms: impl Fn(&mut Chain) -> Result<Vec<(f64, Tensor)>> + Sync,
    ) -> Result<Tensor> {
        let shape = self.kernel.operator.shape;
        let sum = |_, chain: &mut Chain| Ok(Terms { terms: terms(chain)?, shape, compressed, tolerance });
        Ok(truncated_sums(&Cpu, 1, sum)?.remove(0))
    }

    /// T(w), for a dense or a compressed w.
    pub fn truncated(&self, w: &Tensor, tolerance: f64) -> Result<Tensor> {
        self.sum(COMPRESSED, tolerance, |_| Ok(vec![(1.0, w.clone())]))
    }

    /// T(w − Δt² K w): the first of the two truncations in a step of an undamped block.
    pub fn step(&self, w: &Tensor, tolerance: f64) -> Result<Tensor> {
        self.sum(COMPRESSED, tolerance, |chain| {
            let force = self.kernel.stiffness(chain, w, false)?.into_iter();
            Ok(force.map(|(weight, term)| (-self.period.dt2 * weight, term)).chain([(1.0, w.clone())]).collect())
        })
    }

    /// K w at every node.
    pub fn stiffness(&self, w: &Tensor) -> Result<Vec<f64>> {
        let dense = self.sum([false; 3], 0.0, |chain| self.kernel.stiffness(chain, w, false))?;
        Ok(Cpu.read(&[dense.core.array])?.remove(0))
    }

    /// The array for w′, and what takes the k-th fused step from `w`, with d = 0 at first. As in
    /// the dense method, one step in three also adds to the filter.
    pub fn dense_step(&self, w: &Slab) -> Result<(Array, impl Fn(usize) -> Result<()>)> {
        let mut chain = Chain::new(&Cpu);
        let period = self.period;
        let mut zeros = || Cpu.allocate(w.array.len()).inspect(|array| chain.sum(&[], array));
        let filtered = [zeros()?, zeros()?];
        let next = Cpu.allocate(w.array.len())?;
        chain.sum(&[(1.0, &w.array)], &next);
        Cpu.execute(vec![chain.ops])?;
        let update = Update::Stencil { stencil: self.kernel.stencil.clone(), ghosts: Cpu.allocate(0)?, force: None };
        let leap = Leap { w: w.array.clone(), d: next.clone(), next: next.clone(), filtered, update };
        let pass = Cpu.prepare(vec![vec![Op::Leap(Box::new(leap))]])?;
        Ok((next, move |k| Cpu.run(&[(&pass, period.parameters(k))])))
    }
}
