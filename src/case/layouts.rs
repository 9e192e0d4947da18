//! The same ocean on another grid: for other settings, or as a stored run had it.

use super::definition::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::layout::stored::Stored;
use crate::ocean::{Geometry, Ocean, Tuning};
use crate::results::solution::Solution;
use crate::scheme::field::Field;
use crate::settings::{March, Scheme};
use crate::solver;

impl Case {
    /// This ocean laid out anew, after a change to its choices and to the overrides that it was laid out with.
    pub(crate) fn laid_out(&self, change: impl FnOnce(&mut Ocean, &mut Overrides)) -> Result<Self> {
        let view = self
            .ocean
            .as_ref()
            .ok_or_else(|| Error::input("the columns and the direct method are for oceans, and this is a box"))?;
        let mut ocean = view.model.ocean.clone();
        let mut overrides = view.model.overrides.clone();
        overrides.stored = None;
        overrides.keeps_tuning = false;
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
            let fast = if is_3d { Scheme::Columns } else { Scheme::Direct };
            let asked = ocean.model.overrides.scheme;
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
            overrides.scheme = Some(Scheme::Blocks);
            overrides.keeps_tuning = true;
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
}
