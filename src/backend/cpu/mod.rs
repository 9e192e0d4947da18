//! The CPU back end: f64, or f32 for the cores of a stage, and a thread for each block's chain.

mod columns;
mod leap;
mod memory;
mod pack;
mod products;
mod stencil;
mod team;
mod vectors;

use std::marker::PhantomData;

use faer::{MatMut, MatRef};

use self::memory::{slice, slice_mut};
use self::stencil::Fused;
use super::array::Array;
use super::{Abilities, Backend, Op, Parameters, Pass, Update, Work};
use crate::error::{Error, Result};
use crate::math::linalg::{self, Real};
use crate::settings::Precision;
use crate::support::parallel;

/// Arrays longer than this are shared among threads, so that one large block uses them all.
const SHARED_LEN: usize = 1 << 17;

/// The work that is worth a thread in each pass, in multiplications. It takes about a microsecond.
const MEMBER_WORK: usize = 1 << 13;
/// Waking a thread takes as long as so many of the shortest passes.
const WAKING: usize = 16;

pub(crate) struct Host<T>(PhantomData<T>);

/// The CPU in f64, which has every kernel.
#[expect(non_upper_case_globals, reason = "it is used as a unit struct is")]
pub(crate) const Cpu: Host<f64> = Host(PhantomData);
/// The CPU in f32. It lacks the dense stencil and the QR factorisation.
pub(crate) const SINGLE: Host<f32> = Host(PhantomData);

pub(crate) trait Kernels: Real {
    const PRECISION: Precision;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>);
}

impl Kernels for f64 {
    const PRECISION: Precision = Precision::F64;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>) {
        linalg::multiply_into(out, add, scale, a, b);
    }
}

impl Kernels for f32 {
    const PRECISION: Precision = Precision::F32;

    fn multiply(out: MatMut<Self>, add: bool, scale: f64, a: MatRef<Self>, b: MatRef<Self>) {
        linalg::multiply_singles(out, add, scale, a, b);
    }
}

/// An operation with the tables that its kernel derives once.
type Prepared = (Op, Option<Box<Fused>>);

struct Chains {
    ops: Vec<Vec<Prepared>>,
    /// By chain, its work, unless some operation is shared among threads.
    costs: Option<Vec<usize>>,
}

/// Roughly the multiplications of an operation that runs on one thread.
fn cost(op: &Op) -> Option<usize> {
    let alone = |len: usize| (len <= SHARED_LEN).then_some(len);
    Some(match op {
        Op::Product(op) => op.batch * op.rows * op.inner * op.cols,
        Op::Banded(op) => 2 * op.before * op.after * op.matrix.values.len(),
        Op::Transfer(op) => 4 * op.shape.iter().product::<usize>(),
        Op::Qr(op) => op.rows * op.cols * op.cols,
        Op::Sparse(op) => (7 + op.lines) * alone(op.matrix.values.len())?,
        Op::Shifted(op) => 64 * op.vectors.len(),
        Op::Weigh(op) => 4 * alone(op.out.len())?,
        Op::Sum(op) => 4 * op.terms.len() * alone(op.out.len())?,
        Op::Dots(op) => 4 * op.others.len() * alone(op.array.len())?,
        Op::Leap(op) => 16 * alone(op.w.len())?,
        Op::Columns(_) => return None,
    })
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
        let costs = chains.iter().map(|ops| ops.iter().map(cost).sum()).collect();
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
                // A single pass must also pay for waking the team.
                let work = costs.iter().sum::<usize>() * passes.len() / (passes.len() + WAKING);
                let members = (work / MEMBER_WORK).clamp(1, rayon::current_num_threads().min(costs.len()));
                team::run(members, passes.len(), costs, &body);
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
