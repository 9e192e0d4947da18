//! Chooses an ocean's scheme, and falls back on blocks where the faster one does not suit it.

use std::sync::OnceLock;

use serde_json::json;

use super::blocks::Layout;
use super::blocks::forecast::Cause;
use super::columns::Chosen;
use super::discretised::{Discretised, HOURS};
use super::model::Estimator;
use super::overrides::Overrides;
use super::surroundings::Surroundings;
use crate::math::point::{Bounds, Point};
use crate::ocean::{End, Geometry, Ocean, Tuning};
use crate::scheme::problem::{Problem, System};
use crate::settings::{March, Scheme, Settings};
use crate::support::words::rough;

impl Ocean {
    /// Gives the domain what it must hold of its `surroundings`, which are found if need be. A stored run keeps its own.
    fn choose_domain(&mut self, overrides: &Overrides, surroundings: &OnceLock<Surroundings>, is_direct: bool) {
        let wider = match overrides.keeps_tuning || overrides.stored.is_some() {
            true => self.choices.tuning.wider,
            false => surroundings.get_or_init(|| Surroundings::new(self)).wider(self, is_direct),
        };
        self.widen(wider);
    }

    pub(crate) fn discretise(
        &mut self,
        source: Point,
        overrides: &Overrides,
        surroundings: &OnceLock<Surroundings>,
    ) -> Result<Discretised, String> {
        let scheme = overrides.scheme.unwrap_or_default();
        let (fast, name) = match (scheme, self.transducers.geometry) {
            (Scheme::Columns, _) | (Scheme::Auto | Scheme::Stepped | Scheme::Spare, Geometry::Full) => {
                (Scheme::Columns, "the columns method")
            }
            _ => (Scheme::Direct, "the direct method"),
        };
        let need = self.environment.needs_direct();
        let mut why_not = match scheme {
            Scheme::Spare if fast == Scheme::Columns => {
                Some("blocks, since columns would take more memory, time or precision than is allowed".into())
            }
            Scheme::Spare => Some(
                "blocks, since the direct method would be slower, or take more memory or precision than is allowed"
                    .into(),
            ),
            Scheme::Stepped if fast == Scheme::Direct => {
                Some("blocks, since a GPU, a march or another setting of WaveHoltz was asked for".into())
            }
            _ => None,
        };
        if scheme.allows(fast) && !overrides.keeps_tuning {
            let is_asked = scheme == fast || need.is_some();
            self.choose_domain(overrides, surroundings, fast == Scheme::Direct);
            let laid_out = match fast {
                Scheme::Columns => {
                    let shown = self.interior();
                    self.as_columns(shown, source, overrides, is_asked).map(|it| self.in_columns(it, shown, source))
                }
                _ => self.as_direct(source, overrides, is_asked),
            };
            match laid_out {
                Ok(it) if fast == Scheme::Direct => return self.check_cut_off(&it.problem).map(|()| it),
                Ok(it) => return Ok(it),
                Err(cause) if is_asked => return Err(format!("{name} cannot solve this case: {cause}")),
                Err(cause) if fast == Scheme::Columns => {
                    why_not = Some(format!("blocks, since columns do not suit this ocean: {cause}"))
                }
                Err(cause) => why_not = Some(format!("blocks, since {name} does not suit this ocean: {cause}")),
            }
        }
        if let Some(need) = need {
            return Err(need);
        }
        self.choose_domain(overrides, surroundings, false);
        let mut blocks = self.in_blocks(source, overrides)?;
        blocks.notes.splice(0..0, why_not);
        Ok(blocks)
    }

    fn in_columns(&self, chosen: Chosen, shown: Bounds, source: Point) -> Discretised {
        let Chosen { system, errors, notes } = chosen;
        let shapes = Vec::from_iter(system.vertical.layers.iter().map(|layer| layer.count()));
        Discretised {
            grid: vec![("columns", json!(system.layout)), ("shapes", json!(shapes))],
            problem: Problem {
                system: System::Columns(system.clone()),
                ..self.problem_on(system.layout.grid(), system.medium.environment.clone(), source)
            },
            shown,
            notes,
            warnings: Vec::new(),
            settings: Settings {
                tolerance: self.tolerance(Scheme::Columns),
                max_hours: Some(HOURS),
                ..Settings::default()
            },
            estimator: Estimator::Columns(system, errors),
        }
    }

    fn in_blocks(&mut self, source: Point, overrides: &Overrides) -> Result<Discretised, String> {
        let forecast = if overrides.keeps_tuning { None } else { self.tune(source)? };
        let layout = Layout::choose(self, overrides.refined)?;
        let problem = self.problem(&layout, source);
        let Layout { shown, mut notes, warnings, max_hours, layering, .. } = layout;

        let mut settings = Settings { tolerance: self.tolerance(Scheme::Blocks), max_hours, ..Settings::default() };
        // The sponges of a march's windows are short, and would send back a mode that is near its cut-off.
        let environment = &self.environment;
        let tuning = self.choices.tuning;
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
}
