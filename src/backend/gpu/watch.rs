//! Turns whatever goes wrong on a device into an error, where wgpu would panic.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, Once, OnceLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::support::parallel::lock;

/// A device that takes longer for a few submissions has hung. Even a software adapter needs only seconds.
const PATIENCE: Duration = Duration::from_secs(120);

/// The first error that a device reported, and the cause of its loss.
pub(super) struct Watch {
    device: wgpu::Device,
    name: String,
    failure: Arc<OnceLock<String>>,
    loss: Arc<OnceLock<String>>,
    waited: Mutex<Duration>,
}

thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });

/// Returns `None` if the call panics, and keeps that panic off standard error. All others are reported as before.
fn quietly<T>(call: impl FnOnce() -> T) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !QUIET.get() {
                usual(info)
            }
        }));
    });
    QUIET.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call)).ok();
    QUIET.set(false);
    result
}

impl Watch {
    pub fn new(device: &wgpu::Device, name: &str) -> Self {
        let failure = Arc::new(OnceLock::new());
        let loss = Arc::new(OnceLock::new());
        let watch = Self {
            device: device.clone(),
            name: name.into(),
            failure: failure.clone(),
            loss: loss.clone(),
            waited: Mutex::default(),
        };
        device.on_uncaptured_error(Arc::new(move |error| {
            failure.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => "ran out of memory".to_owned(),
                other => format!("failed: {other}"),
            });
        }));
        device.set_device_lost_callback(move |reason, message| {
            let cause = if message.is_empty() { format!("{reason:?}") } else { message };
            loss.get_or_init(|| format!("was lost ({cause})"));
        });
        watch
    }

    pub fn error(&self, what: impl Display) -> Error {
        Error::Device(format!("the GPU {} {what}", self.name))
    }

    /// Gives up on the device, whose arrays can no longer be trusted.
    pub fn fail(&self, what: impl Display) -> Error {
        let cause = self.failure.get_or_init(|| what.to_string());
        self.check().err().unwrap_or_else(|| self.error(cause))
    }

    /// As [`fail`](Self::fail), for an error of this device that came after its writes had left the queue.
    pub fn spoil(&self, error: Error) -> Error {
        self.failure.get_or_init(|| "has lost some of its work".into());
        error
    }

    /// Whether the device no longer answers.
    pub fn is_gone(&self) -> bool {
        self.loss.get().is_some()
    }

    /// Fails from the first error on.
    pub fn check(&self) -> Result<()> {
        // A loss may show first as an invalid buffer. Only a poll reports the real cause.
        if self.failure.get().is_some() { self.wait(None) } else { self.verdict() }
    }

    fn verdict(&self) -> Result<()> {
        self.loss.get().or(self.failure.get()).map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    /// Waits for a submission, or for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let began = Instant::now();
        let wait = wgpu::PollType::Wait { submission_index, timeout: Some(PATIENCE) };
        // `Device::poll` has no error for a lost device, and panics.
        if !self.is_gone() && !matches!(quietly(|| self.device.poll(wait)), Some(Ok(_))) {
            self.loss.get_or_init(|| "stopped answering".into());
        }
        *lock(&self.waited) += began.elapsed();
        self.verdict()
    }

    pub fn waited(&self) -> Duration {
        *lock(&self.waited)
    }
}
