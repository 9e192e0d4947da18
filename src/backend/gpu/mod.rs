//! The wgpu back end.
//!
//! `prepare` turns each operation into jobs (`lower`, `qr`, `shifted`, `columns`), aligns the chains (`schedule`) and
//! packs the jobs and their coefficients (`constant`) into tables (`table`). `run` then only encodes dispatches
//! (`stream`). `watch` and `seal` notice a device that fails.

mod adapter;
mod assigned;
mod cells;
mod column_sizes;
mod columns;
mod constant;
mod device;
mod heap;
mod job;
mod kernel;
mod lower;
pub(crate) mod measured;
mod model;
mod qr;
mod rates;
mod readback;
mod schedule;
mod seal;
mod shifted;
mod stream;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod uploads;
mod watch;

use std::sync::Mutex;

pub(crate) use self::adapter::{Wish, adapters, choices, choose};
use self::device::Device;
use self::heap::Heap;
use self::kernel::Tuning;
pub(crate) use self::rates::Machine;
use self::readback::Readback;
use self::stream::{Program, Stream};
pub(crate) use self::summary::AdapterSummary;
use super::array::Array;
use super::{Abilities, Backend, Op, Parameters, Pass, Work};
use crate::error::{Error, Result};
use crate::settings::Precision;
use crate::support::parallel::lock;

/// The most numbers that wait on the host for the next submission.
const MOST_WAITING: usize = 1 << 24;

pub(crate) struct Gpu {
    device: Device,
    heap: Heap,
    stream: Mutex<Stream>,
    noise: Mutex<Option<Array>>,
}

/// A prepared pass, with the arrays that it must keep alive.
struct Prepared {
    program: Program,
    _chains: Vec<Vec<Op>>,
    _scratch: Vec<Array>,
}

impl Gpu {
    pub fn open(wish: &Wish) -> Result<Self> {
        let (adapter, summary) = choose(wish)?;
        Self::of(&adapter, summary, wish.precision)
    }

    pub fn of(adapter: &wgpu::Adapter, summary: AdapterSummary, precision: Precision) -> Result<Self> {
        let tuning = if summary.software { Tuning::SOFTWARE } else { Tuning::HARDWARE };
        Self::on(Device::open(adapter, summary, precision, tuning)?)
    }

    fn on(device: Device) -> Result<Self> {
        let stream =
            Stream::new(&device).map_err(|error| Error::Device(format!("{error}, and could not be opened")))?;
        Ok(Self { heap: Heap::new(device.binding_len), device, stream: Mutex::new(stream), noise: Mutex::default() })
    }

    /// From now on the host does nothing while the device works.
    pub fn take_turns(&self) {
        lock(&self.stream).takes_turns = true;
    }

    /// How long the host has waited for the device so far.
    pub fn waited(&self) -> std::time::Duration {
        self.device.watch.waited()
    }

    pub fn summary(&self) -> &AdapterSummary {
        &self.device.summary
    }

    /// The write goes with the next submission.
    fn try_write(&self, array: &Array, values: &[f64]) -> Result<()> {
        assert_eq!(array.len(), values.len());
        if values.is_empty() {
            return Ok(());
        }
        let values = values.to_vec();
        let mut stream = lock(&self.stream);
        stream.uploads.push(array.address(), values);
        if stream.uploads.len > MOST_WAITING { stream.flush(&self.device) } else { Ok(()) }
    }
}

impl Backend for Gpu {
    fn abilities(&self) -> Abilities {
        Abilities {
            precision: self.device.precision,
            side_by_side: true,
            remote: true,
            finds_increment: false,
            capacity: self.summary().capacity(self.device.precision),
            longest_array: self.heap.page_len(),
        }
    }

    fn adapter(&self) -> Option<String> {
        Some(self.summary().name.clone())
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        let watch = &self.device.watch;
        let most = self.heap.page_len();
        watch.check()?;
        if len > most {
            return Err(
                watch.error(format_args!("holds at most {most} numbers in an array, not {len}: use more blocks"))
            );
        }
        let array = self.heap.allocate(len);
        lock(&self.stream).reserve(&self.device, &array)?;
        Ok(array)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        // The device remembers a failure, and the next call reports it.
        let _ = self.try_write(array, values);
    }

    fn noise(&self, len: usize) -> Result<Array> {
        let mut noise = lock(&self.noise);
        match noise.as_ref().filter(|noise| noise.len() >= len) {
            Some(noise) => Ok(noise.slice(0, len)),
            None => Ok(noise.insert(self.upload(&super::interface::noise(len))?).clone()),
        }
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        let readback = Readback::new(&self.device, arrays)?;
        let receipt = lock(&self.stream).run(&self.device, &[], Some(&readback))?;
        Ok(readback.numbers(&self.device, &readback.wait(&self.device, receipt)?))
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
        self.device.watch.check()?;
        let (stages, scratch) = schedule::schedule(self, &self.device, &chains)?;
        let program = lock(&self.stream).program(&self.device, &stages)?;
        Ok(Pass(Box::new(Prepared { program, _chains: chains, _scratch: scratch })))
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        let runs = passes.iter().map(|(pass, parameters)| match pass.0.downcast_ref::<Prepared>() {
            Some(prepared) => Ok((&prepared.program, *parameters)),
            None => Err(Error::Device("the pass is another back end's".into())),
        });
        let runs = runs.collect::<Result<Vec<_>>>()?;
        lock(&self.stream).run(&self.device, &runs, None).map(drop)
    }

    fn work(&self) -> Work {
        lock(&self.stream).work
    }
}
