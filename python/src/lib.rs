//! `lrwh_gpu._native`, which the Python package wraps. `_native.pyi` lists what it offers.

mod attend;
mod field;
mod request;
mod tables;

use std::ffi::OsString;

use lrwh_gpu::Error;
use lrwh_gpu::cli;
use lrwh_gpu::job::describe;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

pyo3::create_exception!(
    lrwh_gpu._native,
    AwaitsKeyword,
    PyValueError,
    "A case leaves its ranges, its bearing or its frequency open."
);

fn raised(error: Error) -> PyErr {
    match &error {
        _ if describe::awaits_flag(&error) => AwaitsKeyword::new_err(error.to_string()),
        Error::Input { .. } => PyValueError::new_err(error.to_string()),
        Error::Io { path, source, .. } => match source.raw_os_error() {
            Some(number) if cfg!(unix) => {
                PyOSError::new_err((number, source.to_string(), path.clone().into_os_string()))
            }
            _ => PyOSError::new_err(error.to_string()),
        },
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

/// Does parallel work on threads of its own, and never on rayon's global ones. Python's process pools fork, and a child
/// would wait for ever on the threads that stayed with its parent.
fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> lrwh_gpu::Result<T> + Send) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start threads: {error}")))?
        .install(work)
        .map_err(raised)
}

/// Runs the `lrwh-gpu` command, and returns its exit status. It must be all that the process does.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    // SAFETY: the command's process has started no other thread.
    unsafe { cli::silence_mesa() };
    py.detach(|| cli::run(arguments))
}

#[pyfunction]
fn unit_size(unit: &str, is_speed: bool) -> Option<f64> {
    describe::unit_size(unit, is_speed)
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("NO_DIGIT_DB", describe::NO_DIGIT_DB)?;
    module.add("AwaitsKeyword", module.py().get_type::<AwaitsKeyword>())?;
    module.add_class::<field::Field>()?;
    module.add_class::<request::Request>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(unit_size, module)?)
}
