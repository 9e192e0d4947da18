//! The CPU back end: f64, or f32 for the cores of a stage, and a thread for each block's chain.

mod columns;
mod leap;
mod memory;
mod pack;
mod precision;
mod products;
mod sharing;
mod stencil;
mod team;
mod vectors;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::marker::PhantomData;

use self::memory::{slice, slice_mut};
use self::precision::Kernels;
use self::stencil::Fused;
use super::array::Array;
use super::{Abilities, Backend, Op, Parameters, Pass, Update, Work};
use crate::error::{Error, Result};
use crate::settings::Precision;
use crate::support::parallel;

pub(crate) struct Host<T>(PhantomData<T>);

/// The CPU in f64, which has every kernel.
#[expect(non_upper_case_globals, reason = "it is used as a unit struct is")]
pub(crate) const Cpu: Host<f64> = Host(PhantomData);
/// The CPU in f32. It lacks the dense stencil and the QR factorisation.
pub(crate) const SINGLE: Host<f32> = Host(PhantomData);

/// An operation with the tables that its kernel derives once.
type Prepared = (Op, Option<Box<Fused>>);

struct Chains {
    ops: Vec<Vec<Prepared>>,
    /// By chain, its work, unless some operation is shared among threads.
    costs: Option<Vec<usize>>,
}

impl<T: Kernels> Backend for Host<T> {
    fn abilities(&self) -> Abilities {
        Abilities {
            precision: T::PRECISION,
            side_by_side: false,
            remote: false,
            finds_increment: T::PRECISION == Precision::F64,
            capacity: None,
            longest_array: usize::MAX,
        }
    }

    fn adapter(&self) -> Option<String> {
        None
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        memory::allocate::<T>(len)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        assert_eq!(array.len(), values.len());
        // SAFETY: no pass is running, and each thread writes its own arrays.
        unsafe { slice_mut(array) }.iter_mut().zip(values).for_each(|(to, &from)| *to = T::of(from));
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        // SAFETY: no pass is running.
        Ok(arrays.iter().map(|array| unsafe { slice::<T>(array) }.iter().map(|value| value.wide()).collect()).collect())
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
        let needs_f64 = |op: &Op| match op {
            Op::Leap(leap) => matches!(leap.update, Update::Stencil { .. }),
            op => matches!(op, Op::Qr(_)),
        };
        if T::PRECISION == Precision::F32 && chains.iter().flatten().any(needs_f64) {
            return Err(Error::Device("the CPU has dense blocks and factorisations in f64 only".into()));
        }
        let prepare = |op: Op| -> Prepared {
            let fused = match &op {
                Op::Leap(leap) => match &leap.update {
                    Update::Stencil { stencil, .. } => Some(Box::new(Fused::new(stencil))),
                    Update::Core { .. } => None,
                },
                _ => None,
            };
            (op, fused)
        };
        let costs = chains.iter().map(|ops| ops.iter().map(sharing::cost).sum()).collect();
        let ops = chains.into_iter().map(|ops| ops.into_iter().map(prepare).collect()).collect();
        Ok(Pass(Box::new(Chains { ops, costs })))
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        let chains: Vec<&Chains> =
            passes.iter().map(|(pass, _)| pass.0.downcast_ref().expect("a pass of the CPU back end")).collect();
        // SAFETY: the chains of a pass write arrays that no other chain touches.
        let body = |pass: usize, chain: usize| {
            chains[pass].ops[chain].iter().for_each(|op| unsafe { perform::<T>(op, &passes[pass].1) })
        };
        let typical = chains.get(passes.len() / 2).and_then(|chains| chains.costs.as_ref());
        let alike =
            |costs: &&Vec<usize>| chains.iter().all(|it| it.costs.as_ref().is_some_and(|it| it.len() == costs.len()));
        match typical.filter(alike).filter(|costs| !costs.is_empty()) {
            Some(costs) => {
                team::run(sharing::members(costs, passes.len()), passes.len(), costs, &body);
            }
            None => {
                (0..passes.len()).for_each(|pass| parallel::each(chains[pass].ops.len(), &|chain| body(pass, chain)))
            }
        }
        Ok(())
    }

    fn tile(&self) -> usize {
        columns::tile(T::PRECISION)
    }

    fn work(&self) -> Work {
        Work::default()
    }
}

/// # Safety
/// No other thread may write the operation's inputs or touch its outputs.
unsafe fn perform<T: Kernels>((op, fused): &Prepared, parameters: &Parameters) {
    // SAFETY: passed on to the caller.
    unsafe {
        match op {
            Op::Product(op) => products::product::<T>(op),
            Op::Banded(op) => products::banded::<T>(op),
            Op::Qr(op) => products::qr(op),
            Op::Sparse(op) => products::sparse::<T>(op, parameters),
            Op::Shifted(op) => products::shifted::<T>(op),
            Op::Weigh(op) => vectors::weigh::<T>(op),
            Op::Transfer(op) => vectors::transfer::<T>(op),
            Op::Sum(op) => vectors::sum::<T>(op, parameters),
            Op::Dots(op) => vectors::dots::<T>(op),
            Op::Leap(op) => leap::leap::<T>(op, fused.as_deref(), parameters),
            Op::Columns(op) => columns::step(op, parameters, T::PRECISION),
        }
    }
}
