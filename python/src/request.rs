//! A case that has been read with its keywords, and the jobs on it.

use std::path::PathBuf;
use std::sync::Arc;

use lrwh_gpu::job::{self, Answer, Audience, Mapped, Recipe, Swept, describe};
use lrwh_gpu::{Case, Complex64};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::attend::attend;
use crate::errors::raised;
use crate::field::Field;
use crate::tables;
use crate::threads::on_threads;

type Reals = Py<PyArray1<f64>>;
type Complexes = Py<PyArray1<Complex64>>;
/// A source's field, its values at the receivers with their errors, and its refinement as JSON.
type Solved = (Field, Complexes, Reals, String);
/// A run of a sweep: its facts as JSON, its values and their errors, and the water at its receivers.
type Run = (String, Complexes, Reals, Reals);
/// Runs of a map, each with its number.
type Parts = Vec<(usize, Vec<u8>)>;
/// Those of a share, or else a map's facts as JSON and its arrays.
type Map = (Parts, String, Vec<(String, Reals)>);

#[pyclass(frozen, module = "lrwh_gpu._native")]
pub(crate) struct Request(Arc<(job::Request, Case)>);

impl Request {
    fn attend<T: Default + Send + 'static>(
        &self,
        py: Python<'_>,
        listener: &Py<PyAny>,
        work: impl FnOnce(&job::Request, &Case, &dyn Audience) -> lrwh_gpu::Result<T> + Send + 'static,
    ) -> PyResult<(T, Option<PyErr>)> {
        let shared = self.0.clone();
        attend(py, listener, move |audience| on_threads(shared.0.threads(), || work(&shared.0, &shared.1, audience)))
    }

    /// As that, but an interruption is raised.
    fn finish<T: Default + Send + 'static>(
        &self,
        py: Python<'_>,
        listener: &Py<PyAny>,
        work: impl FnOnce(&job::Request, &Case, &dyn Audience) -> lrwh_gpu::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (result, interruption) = self.attend(py, listener, work)?;
        interruption.map_or(Ok(result), Err)
    }

    /// Does something with the case, as it is read out to these ranges.
    fn covering<T: Send>(
        &self,
        py: Python<'_>,
        ranges: &[f64],
        work: impl FnOnce(&Case) -> lrwh_gpu::Result<T> + Send,
    ) -> PyResult<T> {
        let (request, case) = &*self.0;
        py.detach(|| on_threads(request.threads(), || work(&request.covering(case, ranges)?)))
    }
}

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

    fn check(&self, py: Python<'_>, listener: Py<PyAny>) -> PyResult<String> {
        Ok(self.finish(py, &listener, |request, case, audience| request.check(case, audience))?.to_string())
    }

    fn outline(&self, py: Python<'_>, listener: Py<PyAny>) -> PyResult<String> {
        Ok(self.finish(py, &listener, |request, case, audience| request.outline(case, audience))?.to_string())
    }

    /// Gives what was solved, and the exception that stopped the solve if one did.
    fn solve(
        &self,
        py: Python<'_>,
        earlier: Vec<PyRef<'_, Field>>,
        listener: Py<PyAny>,
    ) -> PyResult<(Vec<Solved>, Option<Py<PyAny>>)> {
        let earlier = Vec::from_iter(earlier.iter().map(|field| field.0.clone()));
        let (answers, interruption) = self.attend(py, &listener, move |request, case, audience| {
            request.solve(case, &Vec::from_iter(earlier.iter().map(|solution| &**solution)), audience)
        })?;
        let solved = answers.into_iter().map(|Answer { solution, values, errors_db, refinement }| {
            let values = values.into_pyarray(py).unbind();
            let errors = errors_db.into_pyarray(py).unbind();
            (Field(Arc::new(solution)), values, errors, refinement.to_string())
        });
        Ok((solved.collect(), interruption.map(|error| error.into_value(py).into_any())))
    }

    fn sweep(&self, py: Python<'_>, listener: Py<PyAny>) -> PyResult<Vec<Run>> {
        let runs = self.finish(py, &listener, |request, case, audience| request.sweep(case, audience))?;
        let run = |Swept { facts, values, errors_db, water }| {
            let [errors, water] = [errors_db, water.into_flattened()].map(|it| it.into_pyarray(py).unbind());
            (facts.to_string(), values.into_pyarray(py).unbind(), errors, water)
        };
        Ok(runs.into_iter().map(run).collect())
    }

    fn map(&self, py: Python<'_>, parts: Parts, listener: Py<PyAny>) -> PyResult<Map> {
        let Mapped { parts, facts, arrays } =
            self.finish(py, &listener, |request, _, audience| request.map(parts, audience))?;
        let arrays = arrays.into_iter().map(|(name, values)| (name, values.into_pyarray(py).unbind()));
        Ok((parts, facts.to_string(), arrays.collect()))
    }

    /// `points` has the x, the y and the depth of each in turn.
    fn environment(&self, py: Python<'_>, points: PyReadonlyArray1<'_, f64>) -> PyResult<Reals> {
        let coordinates = points.as_array().to_vec();
        let points = coordinates.as_chunks::<3>().0;
        let ranges = Vec::from_iter(points.iter().map(|point| point[0]));
        let values = self.covering(py, &ranges, |case| describe::environment(case, points))?;
        Ok(values.into_flattened().into_pyarray(py).unbind())
    }

    fn column(&self, py: Python<'_>, x: f64, y: f64) -> PyResult<[f64; 3]> {
        self.covering(py, &[x], |case| describe::column(case, [x, y]))
    }

    fn modes(&self, py: Python<'_>, x: f64, y: f64, depths: Vec<f64>) -> PyResult<(Complexes, Complexes)> {
        let modes = self.covering(py, &[x], |case| describe::modes(case, [x, y], &depths))?;
        Ok(modes.map(|values| values.into_pyarray(py).unbind()).into())
    }
}
