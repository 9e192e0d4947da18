//! The library's errors as Python's exceptions.

use lrwh_gpu::Error;
use lrwh_gpu::job::describe;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    lrwh_gpu._native,
    AwaitsKeyword,
    PyValueError,
    "A case leaves its ranges, its bearing or its frequency open."
);

pub(crate) fn raised(error: Error) -> PyErr {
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
