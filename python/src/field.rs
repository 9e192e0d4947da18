//! The compressed field of one source.

use std::path::PathBuf;
use std::sync::Arc;

use lrwh_gpu::job::describe;
use lrwh_gpu::{Complex64, Solution};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::raised;
use crate::threads::on_threads;

/// Starting a thread costs about as much as sampling so many points of a grid.
const POINTS_PER_THREAD: usize = 1000;

/// The coordinates of a point, and those of all in turn.
fn flattened(points: &PyReadonlyArray2<'_, f64>) -> (usize, Vec<f64>) {
    (points.as_array().ncols().max(1), points.as_array().iter().copied().collect())
}

#[pyclass(frozen, module = "lrwh_gpu._native")]
pub(crate) struct Field(pub Arc<Solution>);

#[pymethods]
impl Field {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(Arc::new(py.detach(|| describe::open(&path)).map_err(raised)?)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| on_threads(None, || self.0.save(path)))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        Ok(Self(Arc::new(py.detach(|| describe::from_bytes(bytes)).map_err(raised)?)))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        Ok(PyBytes::new(py, &py.detach(|| describe::to_bytes(&self.0))?))
    }

    fn describe(&self) -> String {
        describe::solution(&self.0).to_string()
    }

    fn check_axis(&self, axis: usize, coordinates: PyReadonlyArray1<'_, f64>) -> PyResult<()> {
        describe::check_axis(&self.0, axis, &coordinates.as_array().to_vec()).map_err(raised)
    }

    fn on_grid<'py>(
        &self,
        py: Python<'py>,
        axes: Vec<PyReadonlyArray1<'py, f64>>,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        // Copies, since another thread may change the arrays once the GIL is released.
        let axes = Vec::from_iter(axes.iter().map(|axis| axis.as_array().to_vec()));
        let count = axes.iter().map(Vec::len).fold(1, usize::saturating_mul);
        let sample = || self.0.sample_grid(&Vec::from_iter(axes.iter().map(Vec::as_slice)));
        Ok(py.detach(|| on_threads((count < POINTS_PER_THREAD).then_some(1), sample))?.into_pyarray(py))
    }

    fn at_points<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        let (width, coordinates) = flattened(&points);
        Ok(py.detach(|| on_threads(None, || self.0.sample_points(coordinates.chunks(width))))?.into_pyarray(py))
    }

    fn errors_at<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (width, coordinates) = flattened(&points);
        Ok(py.detach(|| on_threads(None, || self.0.sample_errors_db(coordinates.chunks(width))))?.into_pyarray(py))
    }

    fn velocities_at<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<Complex64>>> {
        let (width, coordinates) = flattened(&points);
        Ok(py.detach(|| on_threads(None, || self.0.sample_velocities(coordinates.chunks(width))))?.into_pyarray(py))
    }

    fn water_at<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (width, coordinates) = flattened(&points);
        let water = py.detach(|| describe::water(&self.0, coordinates.chunks(width))).map_err(raised)?;
        Ok(water.into_flattened().into_pyarray(py))
    }

    fn seabed(&self, xs: Vec<f64>, ys: Vec<f64>) -> Vec<f64> {
        describe::seabed(&self.0, &xs, &ys)
    }
}
