//! Chooses between blocks and columns for an ocean, and lays it out as either.

use std::sync::{Arc, OnceLock};

use serde_json::{Value, json};

use super::accuracy::Estimator;
use super::columns::Chosen;
use super::forecast::Cause;
use super::layout::{HOURS, Layout};
use super::{End, Geometry, Ocean, Tuning};
use crate::problem::{Bounds, Medium, Point, Problem};
use crate::sampled::rough;
use crate::settings::Scheme;
use crate::{March, Overrides, Settings};

/// An ocean in one scheme.
pub(super) struct Discretised {
    /// It has no receivers yet.
    pub problem: Problem,
    /// The domain without its sponges.
    pub shown: Bounds,
    /// What the case's description says of the grid, beside what it says of every grid.
    pub grid: Vec<(&'static str, Value)>,
    /// The choices in words.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub settings: Settings,
    pub estimator: Estimator,
}

impl Ocean {
    /// The solver's tolerance, unless the user sets one.
    pub fn tolerance(&self, is_columns: bool) -> f64 {
        match is_columns {
            // Every digit costs columns as much as the last, so their solver takes a third of the accuracy.
            true => (0.04 * self.choices.accuracy).min(0.02),
            // The tolerance is relative to the whole field, and the loss is wanted where that is 30 dB weaker too.
            false => (5e-3 * self.choices.accuracy).min(1e-3),
        }
    }

    pub(super) fn discretise(&mut self, source: Point, overrides: &Overrides) -> Result<Discretised, String> {
        let scheme = overrides.scheme.unwrap_or_default();
        let may_try = scheme == Scheme::Auto && self.survey.geometry == Geometry::Full && !overrides.keeps_tuning;
        let mut why_not = (scheme == Scheme::Spare)
            .then(|| "blocks, since columns would take more memory, time or precision than is allowed".into());
        if may_try || scheme == Scheme::Columns {
            let mut warnings = Vec::new();
            let shown = self.interior(&mut warnings);
            match self.as_columns(shown, source, overrides, scheme == Scheme::Columns) {
                Ok(chosen) => return Ok(self.in_columns(chosen, shown, source, warnings)),
                Err(cause) if may_try => {
                    why_not = Some(format!("blocks, since columns do not suit this ocean: {cause}"))
                }
                Err(cause) => return Err(format!("the columns method cannot solve this case: {cause}")),
            }
        }
        let mut blocks = self.in_blocks(source, overrides)?;
        blocks.notes.splice(0..0, why_not);
        Ok(blocks)
    }

    fn in_columns(&self, chosen: Chosen, shown: Bounds, source: Point, warnings: Vec<String>) -> Discretised {
        let Chosen { system, errors, notes } = chosen;
        let shapes = Vec::from_iter(system.vertical.layers.iter().map(|layer| layer.count()));
        Discretised {
            grid: vec![("columns", json!(system.layout)), ("shapes", json!(shapes))],
            problem: Problem { columns: Some(system.clone()), ..self.problem_on(system.layout.grid(), source) },
            shown,
            notes,
            warnings,
            settings: Settings { tolerance: self.tolerance(true), max_hours: Some(HOURS), ..Settings::default() },
            estimator: Estimator::Columns(system, errors),
        }
    }

    fn in_blocks(&mut self, source: Point, overrides: &Overrides) -> Result<Discretised, String> {
        let forecast = if overrides.keeps_tuning { None } else { self.tune(source)? };
        let layout = Layout::choose(self, overrides.refined)?;
        let problem = self.problem(&layout, source);
        let Layout { shown, mut notes, warnings, max_hours, layering, .. } = layout;

        let mut settings = Settings { tolerance: self.tolerance(false), max_hours, ..Settings::default() };
        // The sponges of a march's windows are short, and would send back a mode that is near its cut-off.
        let (environment, tuning) = (&self.environment, self.choices.tuning);
        let density = environment.fluid(source).density;
        let reflects = |end: End| end.half_space().is_none() || end.is_soft(density);
        if reflects(environment.above) && reflects(environment.below) && tuning.thicker(0) > 1.0 {
            settings.march = March::Never;
        }

        let grid = [
            problem.terrain.is_some().then(|| ("follows_seabed", true.into())),
            (!layering.shares.is_empty()).then(|| ("flux_shares", json!(layering.shares))),
            (tuning != Tuning::default()).then(|| ("tuning", json!(tuning))),
        ];
        let forecast = forecast.filter(|_| !overrides.refined);
        let expected = forecast.as_ref().map(|forecast| rough(forecast.db(0.5, &Cause::ALL)));
        notes.extend(expected.map(|db| format!("these are expected to leave a median error of {db} dB")));
        let estimator = Estimator::Blocks(forecast.map_or_else(OnceLock::new, OnceLock::from));
        Ok(Discretised {
            problem,
            shown,
            grid: grid.into_iter().flatten().collect(),
            notes,
            warnings,
            settings,
            estimator,
        })
    }

    /// The problem of a layout of blocks, without its receivers.
    pub(super) fn problem(&self, layout: &Layout, source: Point) -> Problem {
        let straight = self.problem_on(layout.grid.clone(), source);
        Problem {
            terrain: layout.following.as_ref().and_then(|following| following.terrain.clone()),
            medium: layout.following.clone().map_or(straight.medium.clone(), |it| it as Arc<dyn Medium>),
            layering: layout.layering.clone(),
            sponges: layout.sponges.clone(),
            ..straight
        }
    }
}
