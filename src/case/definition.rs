//! What a case holds, and what its solutions remember of it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::domain::Face;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::layout::{LaidOut, OceanView};
use crate::ocean::{Densities, Ocean};
use crate::results::map::Brief;
use crate::results::origin::{Origin, Scene, Sea, fingerprint};
use crate::results::solution::Solution;
use crate::scheme::problem::Problem;
use crate::settings::Settings;
use crate::support::digest::digest;

pub(crate) const BEARING_NEEDS_A_SITE: &str = "a bearing needs a TOML ocean with a [site] table";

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
    pub(crate) description: Value,
    /// A hash of everything that decides the discrete system, the contents of data files included.
    pub(crate) fingerprint: u64,
    /// If this ocean has the layout of a stored run, the fingerprint that it has with the layout of today.
    pub(crate) stands_for: Option<u64>,
    pub(crate) warnings: Vec<String>,
    pub(crate) file: Option<PathBuf>,
    /// The other files that were read.
    pub(crate) data_files: Vec<PathBuf>,
    pub(crate) ocean: Option<OceanView>,
    /// What it says of a map, if it has a `[levels]` table.
    pub(crate) brief: Option<Arc<Brief>>,
    /// By key, the line of each setting in the file. Only the solver can judge some of them.
    pub(crate) setting_lines: BTreeMap<String, usize>,
}

/// The newest version of the case file.
pub(crate) const FORMAT: usize = 1;

impl Case {
    /// `description` is the case with its defaults filled in.
    pub(crate) fn new(problem: Problem, description: Value, warnings: Vec<String>) -> Self {
        let tables = if let Value::Object(tables) = description { tables } else { Map::new() };
        let tables = Map::from_iter([("format".to_owned(), FORMAT.into())].into_iter().chain(tables));
        let decisive = tables.iter().filter(|(key, _)| *key != "receivers");
        let fingerprint =
            digest(decisive.flat_map(|(key, value)| format!("{key}={value}").into_bytes()).map(u64::from));
        Self {
            settings: Settings::default(),
            problem,
            title: String::new(),
            description: tables.into(),
            fingerprint,
            stands_for: None,
            warnings,
            file: None,
            data_files: Vec::new(),
            ocean: None,
            brief: None,
            setting_lines: BTreeMap::new(),
        }
    }

    /// Chooses an ocean's grid and sponges.
    pub(crate) fn of_ocean(ocean: Ocean, overrides: &Overrides) -> Result<Self> {
        if overrides.bearing.is_some() && ocean.provenance.site.is_none() && overrides.mapped.is_none() {
            return Err(Error::input(BEARING_NEEDS_A_SITE));
        }
        let title = ocean.title.clone();
        let LaidOut { problem, description, warnings, settings, view } = ocean.lay_out(overrides)?;
        Ok(Self { settings, title, ocean: Some(view), ..Self::new(problem, description, warnings) })
    }

    /// What a solution remembers of this case.
    pub(crate) fn origin(&self) -> Origin {
        let sea = self.ocean.as_ref().map(|ocean| Sea {
            shown: ocean.shown,
            depths: ocean.depths.clone(),
            seabed: ocean.model.ocean.environment.seabed.clone(),
            densities: Some(Densities::of(&ocean.model.ocean.environment)),
        });
        let sources = self.problem.sources.iter().map(|source| source.position).collect();
        Origin {
            fingerprint: Some(fingerprint(self.fingerprint)),
            scene: Scene { title: self.title.clone(), omega: Some(self.problem.omega), sources, sea },
            tuning: self.ocean.as_ref().map(|ocean| ocean.model.ocean.choices.tuning),
            shares: None,
            received: Vec::new(),
            held: [0, 1].map(|side| self.ocean.is_some() && self.problem.faces[2][side] == Face::Dirichlet),
        }
    }

    /// Whether a solution is one of this case's discrete system.
    pub(crate) fn owns(&self, solution: &Solution) -> bool {
        solution.origin.fingerprint == Some(fingerprint(self.fingerprint)) && self.problem.fits(&solution.field)
    }

    /// What a user should know before trusting the answer, such as a grid that is too coarse.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The receivers' coordinates, in the case's order.
    pub fn receivers(&self) -> Vec<Vec<f64>> {
        self.problem.receivers.iter().map(|&point| self.problem.grid.visible(point)).collect()
    }

    /// Adds the file, and the line where it is known, to the solver's complaint about the case.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let error = error.placed(|key| self.setting_lines.get(key).copied());
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}
