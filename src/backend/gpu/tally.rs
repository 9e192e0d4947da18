//! Lets a benchmark's observer see the work of a solve, which opens its back end itself.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, Weak};

use super::lock;
use super::stream::Stream;
use crate::backend::Work;

thread_local! {
    /// By thread, so that solves that run side by side do not count each other's work.
    static LATEST: RefCell<Weak<Mutex<Stream>>> = const { RefCell::new(Weak::new()) };
}

pub(super) fn follow(stream: &Arc<Mutex<Stream>>) {
    LATEST.set(Arc::downgrade(stream));
}

pub(super) fn latest<T: Default>(look: impl FnOnce(&Stream) -> T) -> T {
    LATEST.with_borrow(Weak::upgrade).map(|stream| look(&lock(&stream))).unwrap_or_default()
}

/// The work of the GPU that this thread opened last, or none once that is closed.
pub(crate) fn latest_work() -> Work {
    latest(|stream| stream.work)
}

impl Work {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches - earlier.dispatches,
            submissions: self.submissions - earlier.submissions,
            readbacks: self.readbacks - earlier.readbacks,
            bytes_read: self.bytes_read - earlier.bytes_read,
            bytes_written: self.bytes_written - earlier.bytes_written,
        }
    }
}
