//! Runs a job on threads of its own, while the caller's thread tells Python of its progress and watches for Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{panic, thread};

use lrwh_gpu::job::{Audience, Progress};
use pyo3::prelude::*;

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

enum Event {
    Note(String),
    Warning(String),
    Show(Progress),
    Finish,
}

/// Carries a solve's events to the thread that called it. The solver's own threads never wait for the GIL.
struct Messenger {
    events: Sender<Event>,
    stop: Arc<AtomicBool>,
}

impl Messenger {
    /// A caller that has left needs no news.
    fn send(&self, event: Event) {
        let _ = self.events.send(event);
    }
}

impl Audience for Messenger {
    fn note(&self, message: &str) {
        self.send(Event::Note(message.into()));
    }

    fn warn(&self, message: &str) {
        self.send(Event::Warning(message.into()));
    }

    fn show(&self, progress: Progress) {
        self.send(Event::Show(progress));
    }

    fn finish(&self) {
        self.send(Event::Finish);
    }

    fn stop_requested(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

fn deliver(listener: &Bound<'_, PyAny>, event: Event) -> PyResult<()> {
    match event {
        Event::Note(message) => listener.call_method1("note", (message,)),
        Event::Warning(message) => listener.call_method1("warn", (message,)),
        Event::Show(progress) => listener.call_method1("show", (progress.done, progress.words)),
        Event::Finish => listener.call_method0("finish"),
    }
    .map(drop)
}

/// Gives what the work gave, and the exception that stopped it if one did. A second one is raised at once, and leaves the work to
/// wind down by itself.
pub(crate) fn attend<T: Default + Send + 'static>(
    py: Python<'_>,
    listener: &Py<PyAny>,
    work: impl FnOnce(&dyn Audience) -> PyResult<T> + Send + 'static,
) -> PyResult<(T, Option<PyErr>)> {
    let (events, inbox) = mpsc::channel();
    let stop = Arc::new(AtomicBool::new(false));
    let messenger = Messenger { events, stop: stop.clone() };
    let worker = thread::Builder::new().spawn(move || work(&messenger))?;
    let (result, interruption) = py.detach(move || {
        let mut interruption = None;
        loop {
            let event = match inbox.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Disconnected) => break,
                event => event.ok(),
            };
            let delivered = Python::attach(|py| {
                event.into_iter().chain(inbox.try_iter()).try_for_each(|event| deliver(listener.bind(py), event))?;
                py.check_signals()
            });
            match delivered {
                Err(error) if stop.swap(true, Ordering::Relaxed) => return Err(error),
                delivered => interruption = interruption.or(delivered.err()),
            }
        }
        Ok((worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause)), interruption))
    })?;
    match (result, interruption) {
        (Err(cause), Some(interruption)) => {
            interruption.set_cause(py, Some(cause));
            Ok((T::default(), Some(interruption)))
        }
        (result, interruption) => Ok((result?, interruption)),
    }
}
