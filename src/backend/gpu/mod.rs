//! The wgpu back end.
//!
//! `prepare` turns each operation into jobs (`lower`, `qr`, `shifted`) and aligns the chains (`schedule`). The first
//! `run` of a pass packs its jobs into tables (`table`), beside those of other solves (`convoy`), and later ones only
//! encode dispatches (`stream`). `watch` and `seal` notice a device that fails.

mod adapter;
mod convoy;
mod device;
mod heap;
mod job;
mod kernel;
mod lower;
pub(crate) mod measured;
mod model;
mod qr;
mod readback;
mod schedule;
mod seal;
mod shifted;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod uploads;
mod watch;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

pub(crate) use adapter::{AdapterSummary, Wish, adapters, choose};
use convoy::Convoy;
use device::Device;
use heap::Heap;
use job::Stage;
pub(crate) use kernel::BANKS;
use kernel::Tuning;
pub(crate) use model::{break_even, pays_off};
use readback::Readback;
use stream::Stream;

use super::{Abilities, Array, Backend, Op, Parameters, Pass, Work};
use crate::{Error, Precision, Result};

/// The most numbers that wait on the host for the next submission.
const MOST_WAITING: usize = 1 << 24;

/// One solve's use of a device.
pub(crate) struct Gpu {
    shared: Arc<Shared>,
    ticket: u64,
}

/// A device, with all that the solves on it have in common.
struct Shared {
    device: Device,
    heap: Heap,
    stream: Mutex<Stream>,
    convoy: Convoy,
    noise: Mutex<Option<Array>>,
}

/// A prepared pass, with the arrays that it must keep alive.
struct Prepared {
    stages: Vec<Stage>,
    _chains: Vec<Vec<Op>>,
    _scratch: Vec<Array>,
}

/// Arrays are freed while a panic unwinds, and that must not panic again.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gpu {
    /// Opens an adapter for this solve alone.
    pub fn open(wish: &Wish) -> Result<Self> {
        let (adapter, summary) = choose(wish)?;
        Self::alone(&adapter, summary, wish.precision)
    }

    fn alone(adapter: &wgpu::Adapter, summary: AdapterSummary, precision: Precision) -> Result<Self> {
        let tuning = if summary.software { Tuning::SOFTWARE } else { Tuning::HARDWARE };
        Self::on(Device::open(adapter, summary, precision, tuning)?)
    }

    /// Joins the solves of this process that use the adapter, or opens it if there are none.
    pub fn join(adapter: &wgpu::Adapter, summary: AdapterSummary, precision: Precision) -> Result<Self> {
        static OPEN: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());
        let mut open = lock(&OPEN);
        open.retain(|shared| shared.strong_count() > 0);
        let suits = |shared: &Arc<Shared>| {
            let device = &shared.device;
            device.summary == summary && device.precision == precision && device.watch.check().is_ok()
        };
        match open.iter().filter_map(Weak::upgrade).find(suits) {
            Some(shared) => Ok(Self::seated(shared)),
            None => Self::alone(adapter, summary, precision).inspect(|gpu| open.push(Arc::downgrade(&gpu.shared))),
        }
    }

    fn on(device: Device) -> Result<Self> {
        let (heap, stream) = (Heap::new(device.binding_len), Stream::new(&device));
        let stream = Mutex::new(stream.map_err(|error| Error::Device(format!("{error}, and could not be opened")))?);
        Ok(Self::seated(Arc::new(Shared { device, heap, stream, convoy: Convoy::default(), noise: Mutex::default() })))
    }

    fn seated(shared: Arc<Shared>) -> Self {
        Self { ticket: shared.convoy.join(), shared }
    }

    /// From now on the host does nothing while the device works. Returns how long it has waited for the device so far.
    pub fn take_turns(&self) -> std::time::Duration {
        lock(&self.shared.stream).takes_turns = true;
        self.shared.device.watch.waited()
    }

    pub fn summary(&self) -> &AdapterSummary {
        &self.shared.device.summary
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        self.shared.convoy.leave(self.ticket);
    }
}

impl Shared {
    fn allocate(&self, len: usize) -> Result<Array> {
        let (watch, most) = (&self.device.watch, self.heap.page_len());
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

    /// The write goes ahead of all passes that have not been submitted.
    fn write(&self, array: &Array, values: &[f64]) -> Result<()> {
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
        let device = &self.shared.device;
        Abilities {
            precision: device.precision,
            side_by_side: true,
            remote: true,
            finds_increment: false,
            capacity: device.summary.capacity(device.precision),
        }
    }

    fn adapter(&self) -> Option<String> {
        Some(self.summary().name.clone())
    }

    fn allocate(&self, len: usize) -> Result<Array> {
        self.shared.allocate(len)
    }

    fn write(&self, array: &Array, values: &[f64]) {
        let shared = &*self.shared;
        // The device remembers a failure, and the next call reports it.
        let _ = shared.convoy.hasten(shared, self.ticket).and_then(|()| shared.write(array, values));
    }

    /// No queued pass can touch a new array, so the queue may wait.
    fn upload(&self, values: &[f64]) -> Result<Array> {
        let array = self.allocate(values.len())?;
        self.shared.write(&array, values).map(|()| array)
    }

    fn noise(&self, len: usize) -> Result<Array> {
        let mut noise = lock(&self.shared.noise);
        match noise.as_ref().filter(|noise| noise.len() >= len) {
            Some(noise) => Ok(noise.slice(0, len)),
            None => Ok(noise.insert(self.upload(&super::noise(len))?).clone()),
        }
    }

    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>> {
        let (shared, device) = (&*self.shared, &self.shared.device);
        let readback = Readback::new(device, arrays)?;
        let views = shared.convoy.after_queue(shared, self.ticket, || {
            let receipt = lock(&shared.stream).run(device, &[], Some(&readback))?;
            readback.wait(device, receipt)
        })?;
        Ok(readback.numbers(device, &views))
    }

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass> {
        self.shared.device.watch.check()?;
        let (stages, scratch) = schedule::schedule(&self.shared, &chains)?;
        Ok(Pass(Box::new(Arc::new(Prepared { stages, _chains: chains, _scratch: scratch }))))
    }

    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()> {
        let queue = passes.iter().map(|(pass, parameters)| {
            let prepared = pass.0.downcast_ref::<Arc<Prepared>>();
            Ok((prepared.ok_or_else(|| Error::Device("the pass is another back end's".into()))?.clone(), *parameters))
        });
        self.shared.convoy.run(&self.shared, self.ticket, queue.collect::<Result<_>>()?)
    }

    fn work(&self) -> Work {
        lock(&self.shared.stream).work
    }
}
