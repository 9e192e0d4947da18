//! A problem together with the settings to solve it by.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::ocean::{Accuracy, Model, Tuning};
use crate::problem::{Point, Problem};
use crate::sampled::digest;
use crate::{Error, Observer, Outcome, Result, Settings, Solution, input, solver};

/// A validated case, ready to solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// How to solve it.
    pub settings: Settings,
    pub(crate) problem: Problem,
    /// The user's title, or the file's name. Untrusted text.
    pub(crate) title: String,
    /// The case with its defaults filled in, without the `[solver]` table.
    pub(crate) description: serde_json::Value,
    /// A hash of everything that decides the discrete system, the contents of data files included.
    pub(crate) fingerprint: u64,
    /// If this ocean has the layout of a stored run, the fingerprint that it has with the layout of today.
    pub(crate) stands_for: Option<u64>,
    pub(crate) warnings: Vec<String>,
    pub(crate) file: Option<PathBuf>,
    pub(crate) ocean: Option<OceanView>,
    /// The line of `solver.time_step`, whose stability only the solver can judge.
    pub(crate) time_step_line: Option<usize>,
}

/// What the outputs of an ocean case need. Axis 0 is range (or x), axis 2 is depth, in metres, and
/// the field is the pressure, so that the loss is −20 log₁₀|u|.
#[derive(Clone, Debug)]
pub(crate) struct OceanView {
    /// The receivers of the problem are, for each y or bearing, these depths, each with all ranges in turn.
    pub depths: Vec<f64>,
    pub ranges: Vec<f64>,
    /// Every source depth that the file lists. The problem has the one of [`Overrides::shot`].
    pub source_depths: Vec<f64>,
    /// The part of the domain to show: all but the sponges.
    pub shown: [Point; 2],
    /// The seabed's depth on a lattice: `seabed[i * seabed_y.len() + j]` at `seabed_x[i]` and
    /// `seabed_y[j]`, bilinear between them and level beyond. `seabed_y` is `[0.0]` in 2D.
    pub seabed_x: Vec<f64>,
    pub seabed_y: Vec<f64>,
    pub seabed: Vec<f64>,
    /// The choices of grid and sponges in words, a line each.
    pub choices: Vec<String>,
    pub model: Arc<Model>,
}

/// Changes to a case file that the command line asks for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overrides {
    /// Receiver ranges of an ocean case, in metres.
    pub ranges: Option<Vec<f64>>,
    /// In hertz.
    pub frequency: Option<f64>,
    /// The first source's position in the user's coordinates. For an ocean, one entry is a depth.
    pub source: Option<Vec<f64>>,
    /// The bearing of an ocean's x axis at its site, in degrees.
    pub bearing: Option<f64>,
    /// Reads the seabed all around the site too, for a picture.
    pub wants_chart: bool,
    /// Which of an ocean's source depths to solve for.
    pub shot: usize,
    /// An ocean's wanted accuracy, in dB.
    pub accuracy: Option<f64>,
    /// Takes a finer grid and, in an ocean, thicker sponges, to check the first answer against.
    pub refined: bool,
    /// The tuning of an ocean's stored run, in place of the one that would be chosen now.
    pub tuning: Option<Tuning>,
}

impl Case {
    pub(crate) fn new(problem: Problem, description: serde_json::Value, warnings: Vec<String>) -> Self {
        let decisive = description.as_object().into_iter().flatten().filter(|(key, _)| *key != "receivers");
        let fingerprint =
            digest(decisive.flat_map(|(key, value)| format!("{key}={value}").into_bytes()).map(u64::from));
        let (settings, title) = (Settings::default(), String::new());
        Self {
            settings,
            problem,
            title,
            description,
            fingerprint,
            stands_for: None,
            warnings,
            file: None,
            ocean: None,
            time_step_line: None,
        }
    }

    /// Reads a TOML case, an Acoustics Toolbox `.env` file, or RAM's `ram.in`.
    ///
    /// # Errors
    /// If the file, or one that it names, cannot be read or is invalid.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path.as_ref(), &Overrides::default())
    }

    pub(crate) fn load_with(path: &Path, overrides: &Overrides) -> Result<Self> {
        input::load(path, overrides)
    }

    /// Builds a case from the text of a TOML case file. Data files that it names are sought from the current folder.
    ///
    /// # Errors
    /// If the text is invalid.
    pub fn from_toml(text: &str) -> Result<Self> {
        input::from_toml(text)
    }

    /// This ocean with the tuning of a stored run, and if asked on a straight grid, as all runs of the first release were.
    pub(crate) fn laid_out_with(&self, tuning: Tuning, straight: bool) -> Option<Self> {
        let Model { ocean, overrides, .. } = &*self.ocean.as_ref()?.model;
        let (mut ocean, overrides) = (ocean.clone(), Overrides { tuning: Some(tuning), ..overrides.clone() });
        ocean.choices.straight |= straight;
        let Self { problem, description, fingerprint, ocean, .. } = ocean.into_case(&overrides).ok()?;
        Some(Self { problem, description, fingerprint, ocean, stands_for: Some(self.fingerprint), ..self.clone() })
    }

    /// What a user should know before trusting the answer, such as a grid that is too coarse.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The receivers' coordinates, in the case's order.
    pub fn receivers(&self) -> Vec<Vec<f64>> {
        self.problem.receivers.iter().map(|&point| self.problem.grid.visible(point)).collect()
    }

    /// Solves the case.
    ///
    /// # Errors
    /// If the settings do not suit the case, or the device fails.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(&mut ())
    }

    /// Solves the case and reports progress to `observer`.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_with(&self, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_from(solver::Start::Zero, observer)
    }

    pub(crate) fn solve_from(&self, start: solver::Start, observer: &mut dyn Observer) -> Result<Solution> {
        let mut solution =
            solver::solve(&self.problem, &self.settings, start, observer).map_err(|error| self.locate(error))?;
        let warnings = self.assess(&mut solution);
        if solution.converged() {
            solution.report.warnings.extend(warnings);
        }
        Ok(solution)
    }

    /// Enters an ocean's errors in its solution, unless that was interrupted, and returns the warnings that they call for.
    pub(crate) fn assess(&self, solution: &mut Solution) -> Vec<String> {
        let Some(ocean) = self.ocean.as_ref().filter(|_| solution.report.outcome != Outcome::Interrupted) else {
            return Vec::new();
        };
        let values = solution.field.at_points(&self.problem.receivers);
        let Accuracy { errors_db, median_db, warnings } = ocean.model.accuracy(&self.problem, solution, &values);
        (solution.errors_db, solution.report.estimated_error_db) = (errors_db, Some(median_db));
        warnings
    }

    /// Checks the settings against the problem, and estimates the cost.
    pub(crate) fn plan(&self) -> Result<solver::Plan> {
        solver::plan(&self.problem, &self.settings).map_err(|error| self.locate(error))
    }

    /// Adds the file, and the line where it is known, to the solver's complaint about the case.
    fn locate(&self, mut error: Error) -> Error {
        if let Error::Input { line: line @ None, message, .. } = &mut error
            && message.replace('_', " ").contains("time step")
        {
            *line = self.time_step_line;
        }
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}
