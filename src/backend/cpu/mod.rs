//! The CPU back end: f64, faer, and a thread for each block's chain.

mod leap;
mod memory;
mod products;
mod stencil;
mod vectors;

use super::{Array, Backend, Op, Parameters, Pass, Update, Work};
use crate::{Precision, Result, parallel};
use memory::{slice, slice_mut};
use stencil::Fused;

/// Arrays longer than this are shared among threads, so that one large block uses them all.
const SHARED_LEN: usize = 1 << 17;

pub(crate) struct Cpu;

/// An operation with the tables that its kernel derives once.
type Prepared = (Op, Option<Box<Fused>>);

impl Backend for Cpu {
    fn precision(&self) -> Precision {
        Precision::F64
    }

    fn adapter(&self) -> Option<String> {
        None
    }

    fn longest_array(&self) -> usize {
        usize::MAX
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        memory::allocate(len)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        // SAFETY: no pass is running, and each thread writes its own arrays.
        unsafe { slice_mut(array) }.copy_from_slice(values);
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        // SAFETY: no pass is running.
        Ok(arrays.iter().map(|array| unsafe { slice(array) }.to_vec()).collect())
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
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
        let chains: Vec<Vec<Prepared>> = chains.into_iter().map(|ops| ops.into_iter().map(prepare).collect()).collect();
        Ok(Pass(Box::new(chains)))
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        for (pass, parameters) in passes {
            let chains: &Vec<Vec<Prepared>> = pass.0.downcast_ref().expect("a pass of the CPU back end");
            parallel::each(chains.len(), &|index| {
                // SAFETY: the chains of a pass write arrays that no other chain touches.
                chains[index].iter().for_each(|op| unsafe { perform(op, parameters) });
            });
        }
        Ok(())
    }

    fn work(&self) -> Work {
        Work::default()
    }
}

/// # Safety
/// No other thread may write the operation's inputs or touch its outputs.
unsafe fn perform((op, fused): &Prepared, parameters: &Parameters) {
    // SAFETY: passed on to the caller.
    unsafe {
        match op {
            Op::Product(op) => products::product(op),
            Op::Banded(op) => products::banded(op),
            Op::Qr(op) => products::qr(op),
            Op::Sparse(op) => products::sparse(op, parameters),
            Op::Transfer(op) => vectors::transfer(op),
            Op::Sum(op) => vectors::sum(op, parameters),
            Op::Dots(op) => vectors::dots(op),
            Op::Leap(op) => leap::leap(op, fused.as_deref(), parameters),
        }
    }
}
