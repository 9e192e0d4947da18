//! Refines the usual grid and thickens the usual sponges until their [forecast](super::forecast) meets the accuracy.

use super::forecast::{self, Cause, Forecast};
use super::layout::Layout;
use crate::math::point::Point;
use crate::ocean::{Geometry, Ocean, Tuning};

/// When the search for a tuning goes on, and when it stops.
struct Search;

impl Search {
    /// The share of the accuracy that the grid and the sponges aim at. The solver's error comes on top.
    const AIM: f64 = 0.7;
    /// This share of the receivers should also be within so many times the aim.
    const TAIL: f64 = 0.95;
    const TAIL_SLACK: f64 = 6.0;
    /// Of the causes of a miss, those are mended that reach this share of the worst.
    const LIKE_WORST: f64 = 0.6;
    /// The most steps in depth, in range, for the half-spaces and for the sides: in 2D, and in 3D where each costs more.
    const MOST_STEPS: [[u8; 4]; 2] = [[8, 10, 6, 7], [4, 3, 3, 2]];
    /// Steps that run out before they have cut an error to this share are not worth their cost, and are taken back.
    const WORTH: f64 = 0.5;
    /// A forecast of more work than this, which is about a second, is left until after the solve. So large an ocean
    /// has many modes, and the usual rules suit it.
    const MOST_WORK: f64 = 6e7;
}

/// The error from these causes that is held against the aim, in dB.
fn miss(forecast: &Forecast, causes: &[Cause]) -> f64 {
    forecast.db(0.5, causes).max(forecast.db(Search::TAIL, causes) / Search::TAIL_SLACK)
}

/// The steps that lessen the error from a cause.
fn cures(cause: Cause) -> &'static [usize] {
    match cause {
        Cause::GridInDepth => &[0],
        Cause::GridInRange => &[1],
        Cause::HalfSpaceSponges => &[2],
        Cause::SideSponges => &[3],
        Cause::SlowWaves => &[],
        Cause::Relief => &[0, 1],
    }
}

impl Ocean {
    /// Sets the tuning for a source, and returns its forecast if that has been made.
    pub(crate) fn tune(&mut self, source: Point) -> Result<Option<Forecast>, String> {
        let by_rule =
            Tuning { skins: self.wanted_skins(source), wider: self.choices.tuning.wider, ..Tuning::default() };
        let first = Tuning {
            resolves_slow_waves: (self.has_slow_fluid() && !self.choices.straight).then_some(false),
            ..by_rule
        };
        let Some(usual) = self.forecast(first, source)? else {
            self.choices.tuning = by_rule;
            return Ok(None);
        };
        let accuracy = self.choices.accuracy;
        let mut tuning = first;
        let mut latest = usual.clone();
        while miss(&latest, &Cause::ALL) > Search::AIM * accuracy {
            let next = self.mended(tuning, &latest);
            match (next != tuning).then(|| self.forecast(next, source).ok().flatten()).flatten() {
                Some(better) => (tuning, latest) = (next, better),
                // Slow waves that reach the receivers must be resolved, even if the grid is then too large to forecast.
                None if next.resolves_slow_waves != tuning.resolves_slow_waves => {
                    self.choices.tuning = Tuning { steps: tuning.steps, ..next };
                    return Ok(None);
                }
                None => break,
            }
        }
        let is_worth = miss(&latest, &Cause::ALL) < accuracy.max(Search::WORTH * miss(&usual, &Cause::ALL));
        let is_worth = is_worth || latest.db(0.5, &Cause::ALL) < Search::WORTH * usual.db(0.5, &Cause::ALL);
        self.choices.tuning = if is_worth { tuning } else { first };
        Ok(Some(if is_worth { latest } else { usual }))
    }

    /// The forecast for a tuning, unless that is too much work or the source is silent.
    fn forecast(&mut self, tuning: Tuning, source: Point) -> Result<Option<Forecast>, String> {
        self.choices.tuning = tuning;
        let problem = self.problem(&Layout::choose(self, false)?, source);
        self.check_cut_off(&problem)?;
        let is_due = self.environment.clearance(source) > 0.0 && forecast::work(self, &problem) <= Search::MOST_WORK;
        Ok(is_due.then(|| Forecast::new(self, &problem)))
    }

    /// A tuning that is a step further against the worst causes. What the user has chosen is left alone.
    fn mended(&self, tuning: Tuning, forecast: &Forecast) -> Tuning {
        let choices = &self.choices;
        let errors = Cause::ALL.map(|cause| miss(forecast, &[cause]));
        let chosen = [choices.points_per_wavelength, choices.points_per_wavelength, choices.half_space, choices.sponge];
        let most = Search::MOST_STEPS[usize::from(self.transducers.geometry == Geometry::Full)];
        let worst = errors.into_iter().fold(0.0, f64::max).min(Search::AIM * choices.accuracy);
        let mut next = tuning;
        for cause in Cause::ALL.into_iter().filter(|&cause| errors[cause as usize] >= Search::LIKE_WORST * worst) {
            if cause == Cause::SlowWaves {
                // That grid is another altogether, and its other errors are yet to be seen.
                return Tuning { resolves_slow_waves: Some(true), ..tuning };
            }
            // Cut cells are too slow in 3D to make more of them unasked.
            let is_affordable = cause != Cause::Relief || self.transducers.geometry != Geometry::Full;
            for &cure in cures(cause).iter().filter(|&&cure| chosen[cure].is_none() && is_affordable) {
                next.steps[cure] = most[cure].min(tuning.steps[cure] + 1);
            }
        }
        next
    }
}
