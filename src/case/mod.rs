//! A problem together with the settings to solve it by.

pub(crate) mod assess;
pub(crate) mod shots;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value};

use crate::domain::Face;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::layout::stored::Stored;
use crate::layout::{LaidOut, OceanView};
use crate::ocean::{Densities, Geometry, Ocean, Tuning};
use crate::results::map::Brief;
use crate::results::origin::{Origin, Scene, Sea, fingerprint};
use crate::results::progress::Observer;
use crate::results::solution::Solution;
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{March, Scheme, Settings};
use crate::solver::{self, Start};
use crate::support::digest::digest;

pub(crate) const BEARING_NEEDS_A_SITE: &str = "a bearing needs a TOML ocean with a [site] table";

/// Why an earlier solution is of no use to this run.
pub(crate) const OTHER_SCHEME: &str = "the two have methods with different grids";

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

    /// This ocean laid out anew, after a change to its choices and to the overrides that it was laid out with.
    pub(crate) fn laid_out(&self, change: impl FnOnce(&mut Ocean, &mut Overrides)) -> Result<Self> {
        let view = self
            .ocean
            .as_ref()
            .ok_or_else(|| Error::input("the columns and the direct method are for oceans, and this is a box"))?;
        let (mut ocean, mut overrides) = (view.model.ocean.clone(), view.model.overrides.clone());
        (overrides.stored, overrides.keeps_tuning) = (None, false);
        change(&mut ocean, &mut overrides);
        let Self { problem, description, fingerprint, ocean, warnings, settings: usual, .. } =
            Self::of_ocean(ocean, &overrides)?;
        let mut settings = self.settings.clone();
        // Each layout has its own defaults, which hold unless the user has changed those of this one.
        if self.problem.scheme() != problem.scheme() || self.problem.sources[0].position != problem.sources[0].position
        {
            let is_default = settings.tolerance == view.model.ocean.tolerance(self.problem.scheme());
            settings.tolerance = if is_default { usual.tolerance } else { settings.tolerance };
            settings.march = if settings.march == March::Auto { usual.march } else { settings.march };
        }
        Ok(Self { problem, description, fingerprint, ocean, warnings, settings, ..self.clone() })
    }

    /// This case in the scheme that its settings ask for now, unless it is in that already.
    pub(crate) fn for_settings(&self) -> Result<Option<Self>> {
        let (wanted, own) = (self.settings.scheme(), self.problem.scheme());
        let is_open = matches!(wanted, Scheme::Auto | Scheme::Stepped) && self.stands_for.is_none();
        let had_no_choice = self.ocean.as_ref().is_some_and(|ocean| {
            let is_3d = ocean.model.ocean.transducers.geometry == Geometry::Full;
            let (fast, asked) = (if is_3d { Scheme::Columns } else { Scheme::Direct }, ocean.model.overrides.scheme);
            wanted.allows(fast) && asked.is_some_and(|asked| asked != Scheme::Spare && !asked.allows(fast))
        });
        let anew = |scheme: Scheme| self.laid_out(|_, overrides| overrides.scheme = Some(scheme));
        if !wanted.allows(own) || is_open && had_no_choice {
            let case = anew(wanted).map_err(|error| self.locate(error))?;
            return Ok(Some(case.for_settings()?.unwrap_or(case)));
        } else if !is_open || own == Scheme::Blocks {
            return Ok(None);
        }
        let plan = |case: &Self| solver::plan(&case.problem, &case.settings).ok();
        let first = plan(self);
        let gains =
            |blocks: &Self| plan(blocks).is_some_and(|it| first.as_ref().is_none_or(|first| first.loses_to(&it)));
        Ok(first.as_ref().is_none_or(solver::Plan::may_lose).then(|| anew(Scheme::Spare).ok()).flatten().filter(gains))
    }

    /// This ocean as blocks with the tuning of a stored run, and if asked on a straight grid, as all runs of the first
    /// release were.
    pub(crate) fn laid_out_with(&self, tuning: Tuning, straight: bool) -> Option<Self> {
        let as_then = self.laid_out(|ocean, overrides| {
            (overrides.scheme, overrides.keeps_tuning) = (Some(Scheme::Blocks), true);
            ocean.choices.tuning = tuning;
            ocean.choices.straight |= straight;
        });
        as_then.ok().map(|case| Self { stands_for: Some(self.fingerprint), ..case })
    }

    /// This ocean with the scheme and the layout of a solution, if that is one of it.
    pub(crate) fn as_stored(&self, solution: &Solution) -> Option<Self> {
        let tuning = solution.origin.tuning.unwrap_or_default();
        let stored = match &solution.field {
            Field::Blocks(_) => {
                let mut layouts = [false, true].into_iter().filter_map(|straight| self.laid_out_with(tuning, straight));
                return layouts.find(|case| case.owns(solution));
            }
            Field::Columns(field) => {
                Stored::Columns { layout: field.frame.layout.clone(), shapes: field.frame.shapes.clone() }
            }
            Field::Direct(field) => {
                Stored::Direct { grid: field.grid.clone(), shown: solution.origin.scene.shown(&field.grid) }
            }
        };
        let as_then = self.laid_out(|ocean, overrides| {
            ocean.choices.tuning = tuning;
            overrides.scheme = Some(solution.field.scheme());
            overrides.stored = Some(stored.into());
        });
        as_then.ok().filter(|case| case.owns(solution)).map(|case| Self { stands_for: Some(self.fingerprint), ..case })
    }

    /// What a solution remembers of this case.
    pub(crate) fn origin(&self) -> Origin {
        let sea = self.ocean.as_ref().map(|ocean| Sea {
            shown: ocean.shown,
            depths: ocean.depths.clone(),
            seabed_x: ocean.seabed_x.clone(),
            seabed_y: ocean.seabed_y.clone(),
            seabed: ocean.seabed.clone(),
            densities: Some(Densities::of(&ocean.model.ocean.environment)),
        });
        let sources = self.problem.sources.iter().map(|source| source.position).collect();
        Origin {
            fingerprint: Some(fingerprint(self.fingerprint)),
            scene: Scene { title: self.title.clone(), omega: Some(self.problem.omega), sources, sea },
            tuning: self.ocean.as_ref().map(|ocean| ocean.model.ocean.choices.tuning),
            shares: None,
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
        self.solve_at(Start::Zero, observer)
    }

    /// Solves the case, starting from an earlier solution.
    ///
    /// A solution of this same case goes on, for example after an interruption or to a tighter tolerance. That of a
    /// nearby case on the same grid is a first guess. One that can be neither leaves a warning in the report.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_from(&self, earlier: &Solution, observer: &mut dyn Observer) -> Result<Solution> {
        if let Some(case) = self.for_settings()? {
            return case.solve_from(earlier, observer);
        }
        let (own, theirs) = (self.problem.scheme(), earlier.field.scheme());
        // The other schemes have many layouts that would serve, and an older release had only blocks.
        let may_adopt =
            [own, theirs] != [Scheme::Blocks; 2] && self.settings.scheme().allows(theirs) && !self.owns(earlier);
        if let Some(case) = may_adopt.then(|| self.as_stored(earlier)).flatten() {
            return case.solve_from(earlier, observer);
        }
        let (start, unused) = if earlier.report.iterations == 0 {
            (Start::Zero, None)
        } else if earlier.has_diverged() {
            (Start::Zero, Some("it has diverged"))
        } else if self.owns(earlier) {
            (Start::Resume(earlier), None)
        } else if own == Scheme::Direct {
            (Start::Zero, Some("the direct method needs no first guess"))
        } else if self.problem.fits(&earlier.field) {
            (Start::Near(&earlier.field), None)
        } else if own != theirs {
            (Start::Zero, Some(OTHER_SCHEME))
        } else {
            (Start::Zero, Some("it lies on another grid"))
        };
        let mut solution = self.solve_at(start, observer)?;
        let is_marched = matches!(start, Start::Near(_)) && solution.report.windows > 1;
        let unused = unused.or(is_marched.then_some("a march can go on only from a solution of its own case"));
        solution.report.warnings.extend(unused.map(|why| format!("the earlier solution was not used, because {why}")));
        Ok(solution)
    }

    pub(crate) fn solve_at(&self, start: Start, observer: &mut dyn Observer) -> Result<Solution> {
        if let Some(case) = self.for_settings()? {
            let mut solution = case.solve_at(start, observer)?;
            solution.report.warnings.extend(case.warnings.into_iter().filter(|it| !self.warnings.contains(it)));
            return Ok(solution);
        }
        let solution =
            solver::solve(&self.problem, &self.settings, start, observer).map_err(|error| self.locate(error))?;
        Ok(self.finish(solution))
    }

    /// Gives the solver's solution its origin, and its errors with their warnings.
    pub(crate) fn finish(&self, mut solution: Solution) -> Solution {
        solution.set_origin(self.origin());
        let warnings = self.assess(&mut solution);
        if solution.converged() {
            solution.report.warnings.extend(warnings);
        }
        solution
    }

    /// Checks the settings against the problem, and estimates the cost.
    pub(crate) fn plan(&self) -> Result<solver::Plan> {
        let anew = self.for_settings()?;
        let case = anew.as_ref().unwrap_or(self);
        solver::plan(&case.problem, &case.settings).map_err(|error| self.locate(error))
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
