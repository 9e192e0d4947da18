//! A case that has been read with its keywords, and its solve.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{panic, thread};

use lrwh_gpu::job::{self, Answer, Audience, Progress, Recipe, describe};
use lrwh_gpu::{Case, Complex64};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::field::Field;
use crate::{on_threads, raised, tables};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

/// A source's field, its values at the receivers with their errors, and its refinement as JSON.
type Solved = (Field, Py<PyArray1<Complex64>>, Py<PyArray1<f64>>, String);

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

#[pyclass(frozen, module = "lrwh_gpu._native")]
pub(crate) struct Request(Arc<(job::Request, Case)>);

#[pymethods]
impl Request {
    /// `place` is the case's file, or with `tables` the folder from which the names in them start.
    #[new]
    fn new(
        py: Python<'_>,
        place: PathBuf,
        tables: Option<Bound<'_, PyDict>>,
        keywords: Vec<(String, String)>,
        ranges: Option<Vec<f64>>,
    ) -> PyResult<Self> {
        let recipe = match tables {
            Some(tables) => Recipe::Tables(tables::node(&tables)?, place),
            None => Recipe::File(place),
        };
        let request = job::Request::new(recipe, &keywords, ranges).map_err(raised)?;
        let case = py.detach(|| on_threads(request.threads(), || request.case()))?;
        Ok(Self(Arc::new((request, case))))
    }

    fn describe(&self) -> String {
        describe::case(&self.0.1).to_string()
    }

    fn files(&self) -> Vec<PathBuf> {
        describe::data_files(&self.0.1).to_vec()
    }

    fn check(&self, py: Python<'_>) -> PyResult<String> {
        let (request, case) = &*self.0;
        Ok(py.detach(|| on_threads(request.threads(), || request.check(case)))?.to_string())
    }

    /// Gives what was solved, and the exception that stopped the solve if one did. A second one is raised at once, and
    /// leaves the solver to wind down by itself.
    fn solve(
        &self,
        py: Python<'_>,
        earlier: Vec<PyRef<'_, Field>>,
        listener: Py<PyAny>,
    ) -> PyResult<(Vec<Solved>, Option<Py<PyAny>>)> {
        let (earlier, shared) = (Vec::from_iter(earlier.iter().map(|field| field.0.clone())), self.0.clone());
        let ((events, inbox), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let messenger = Messenger { events, stop: stop.clone() };
        let solver = thread::Builder::new().spawn(move || {
            let ((request, case), earlier) = (&*shared, Vec::from_iter(earlier.iter().map(|solution| &**solution)));
            on_threads(request.threads(), || request.solve(case, &earlier, &messenger))
        })?;
        let listener = &listener;
        let (answers, interruption) = py.detach(move || {
            let mut interruption = None;
            loop {
                let event = match inbox.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Disconnected) => break,
                    event => event.ok(),
                };
                let delivered = Python::attach(|py| {
                    event
                        .into_iter()
                        .chain(inbox.try_iter())
                        .try_for_each(|event| deliver(listener.bind(py), event))?;
                    py.check_signals()
                });
                match delivered {
                    Err(error) if stop.swap(true, Ordering::Relaxed) => return Err(error),
                    delivered => interruption = interruption.or(delivered.err()),
                }
            }
            Ok((solver.join().unwrap_or_else(|cause| panic::resume_unwind(cause)), interruption))
        })?;
        let answers = match (answers, &interruption) {
            (Err(cause), Some(interruption)) => {
                interruption.set_cause(py, Some(cause));
                Vec::new()
            }
            (answers, _) => answers?,
        };
        let solved = answers.into_iter().map(|Answer { solution, values, errors_db, refinement }| {
            let (values, errors) = (values.into_pyarray(py).unbind(), errors_db.into_pyarray(py).unbind());
            (Field(Arc::new(solution)), values, errors, refinement.to_string())
        });
        Ok((solved.collect(), interruption.map(|error| error.into_value(py).into_any())))
    }
}
