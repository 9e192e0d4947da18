//! The threads that do parallel work for Python.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::raised;

/// Does parallel work on threads of its own, and never on rayon's global ones. Python's process pools fork, and a child
/// would wait for ever on the threads that stayed with its parent.
pub(crate) fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> lrwh_gpu::Result<T> + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?
        .install(work)
        .map_err(raised)
}
