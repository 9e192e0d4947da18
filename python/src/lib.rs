//! `lrwh_gpu._native`, which the Python package wraps. `_native.pyi` lists what it offers.

mod attend;
mod errors;
mod field;
mod request;
mod tables;
mod threads;

use std::ffi::OsString;

use lrwh_gpu::cli;
use lrwh_gpu::job::describe;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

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
    module.add("AwaitsKeyword", module.py().get_type::<errors::AwaitsKeyword>())?;
    module.add_class::<field::Field>()?;
    module.add_class::<request::Request>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(unit_size, module)?)
}
