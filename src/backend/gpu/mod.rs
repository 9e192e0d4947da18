//! The wgpu back end.
//!
//! `prepare` turns each operation into jobs (`lower`, `qr`), aligns the chains (`schedule`) and packs
//! the jobs into tables (`table`). `run` then only encodes dispatches (`stream`).

mod adapter;
mod device;
mod heap;
mod job;
mod kernel;
mod lower;
mod model;
mod qr;
mod schedule;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod uploads;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use adapter::{AdapterSummary, adapters};
use device::{Device, Program};
use heap::Heap;
use kernel::Tuning;
use lower::Lowering;
pub(crate) use model::{break_even, pays_off};
use stream::Stream;

use super::{Array, Backend, Op, Parameters, Pass, Work};
use crate::{Error, Precision, Result};

/// The most numbers that wait on the host for the next submission.
const MOST_WAITING: usize = 1 << 24;

pub(crate) struct Gpu {
    device: Device,
    heap: Heap,
    stream: Mutex<Stream>,
}

/// A prepared pass, with the arrays that it must keep alive.
struct Prepared {
    program: Program,
    _chains: Vec<Vec<Op>>,
    _scratch: Vec<Array>,
}

/// Arrays are freed while a panic unwinds, and that must not panic again.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gpu {
    /// Opens the best adapter that has the precision.
    pub fn open(precision: Precision, allow_software: bool) -> Result<Self> {
        let (adapter, summary) = adapter::choose(precision, allow_software)?;
        let tuning = if summary.software { Tuning::SOFTWARE } else { Tuning::HARDWARE };
        Ok(Self::on(Device::open(&adapter, summary, precision, tuning)?))
    }

    fn on(device: Device) -> Self {
        Self { heap: Heap::new(device.binding_len), device, stream: Mutex::default() }
    }

    pub fn summary(&self) -> &AdapterSummary {
        &self.device.summary
    }
}

impl Backend for Gpu {
    fn precision(&self) -> Precision {
        self.device.precision
    }

    fn adapter(&self) -> Option<String> {
        Some(self.device.summary.name.clone())
    }

    fn longest_array(&self) -> usize {
        self.heap.page_len()
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        self.device.check()?;
        if len > self.longest_array() {
            let most = self.longest_array();
            return Err(self
                .device
                .error(format_args!("holds at most {most} numbers in an array, not {len}: use more blocks")));
        }
        let array = self.heap.allocate(len);
        lock(&self.stream).reserve(&self.device, &array)?;
        Ok(array)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        assert_eq!(array.len(), values.len());
        if values.is_empty() {
            return;
        }
        let values = values.to_vec();
        let mut stream = lock(&self.stream);
        stream.uploads.push(array.address(), values);
        if stream.uploads.len > MOST_WAITING
            && let Err(error) = stream.flush(&self.device)
        {
            self.device.fail(error);
        }
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        lock(&self.stream).read(&self.device, arrays)
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
        let mut lowering = Lowering::new(self);
        let program = self.device.program(&schedule::schedule(&mut lowering, &chains)?)?;
        lock(&self.stream).work.bytes_written += program.bytes;
        Ok(Pass(Box::new(Prepared { program, _chains: chains, _scratch: lowering.scratch })))
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        let programs = passes.iter().map(|(pass, parameters)| {
            let prepared = pass.0.downcast_ref::<Prepared>();
            Ok((&prepared.ok_or_else(|| Error::Device("the pass is another back end's".into()))?.program, *parameters))
        });
        let programs = programs.collect::<Result<Vec<_>>>()?;
        lock(&self.stream).run(&self.device, &programs)
    }

    fn work(&self) -> Work {
        lock(&self.stream).work
    }
}
