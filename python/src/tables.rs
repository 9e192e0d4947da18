//! The tables of a case, from Python's dictionaries.

use lrwh_gpu::Data;
use lrwh_gpu::job::{Content, Node};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyList, PyString, PyTuple};

/// Takes what `_tables.py` gives: all numbers are floats, all sequences are lists, and a tuple is an array.
pub(crate) fn node(value: &Bound<'_, PyAny>) -> PyResult<Node> {
    let content = if let Ok(flag) = value.cast::<PyBool>() {
        Content::Flag(flag.is_true())
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Content::Number(number.value())
    } else if value.is_instance_of::<PyString>() {
        Content::Text(value.extract()?)
    } else if let Ok(list) = value.cast::<PyList>() {
        Content::List(list.iter().map(|item| node(&item)).collect::<PyResult<_>>()?)
    } else if let Ok(table) = value.cast::<PyDict>() {
        Content::Table(table.iter().map(|(key, item)| Ok((key.extract()?, node(&item)?))).collect::<PyResult<_>>()?)
    } else if value.is_instance_of::<PyTuple>() {
        Content::Data(Box::new(array(value)?))
    } else {
        Content::Other(value.get_type().name()?.to_string())
    };
    Ok(content.into())
}

/// From its kind, its shape, its axes or its text, and its values.
fn array(parts: &Bound<'_, PyAny>) -> PyResult<Data> {
    let (kind, layout, values): (String, Bound<'_, PyAny>, PyReadonlyArray1<'_, f64>) = parts.extract()?;
    let values = values.as_array().to_vec();
    match kind.as_str() {
        "array" => Ok(Data::Array { shape: layout.extract()?, values }),
        "grid" => Ok(Data::Grid { axes: layout.extract()?, values }),
        "table" => Ok(Data::Table(layout.extract()?)),
        "map" => {
            layout.extract().map(|[latitudes, longitudes]: [Vec<f64>; 2]| Data::Map { longitudes, latitudes, values })
        }
        _ => Err(PyValueError::new_err(format!("{kind} is no kind of array"))),
    }
}
