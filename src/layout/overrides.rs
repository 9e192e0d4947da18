//! Changes to a case as it is read or built.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::stored::Stored;
use crate::error::{Error, Result};
use crate::settings::Scheme;
use crate::support::limits;

/// What replaces a case's own values, as the command line's flags do. A sweep changes one of them for each run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The frequency, in hertz.
    pub frequency: Option<f64>,
    /// The first source's position. In an ocean, a single number is its depth.
    pub source: Option<Vec<f64>>,
    /// The ranges of an ocean's receivers, in metres.
    pub ranges: Option<Vec<f64>>,
    /// The bearing of an ocean's x axis at its site, in degrees clockwise from north.
    pub bearing: Option<f64>,
    /// The median error of an ocean's loss to aim at, in dB.
    pub accuracy: Option<f64>,
    /// Which of an ocean's source depths to solve for, counted from 0.
    pub(crate) shot: usize,
    /// Takes a finer grid and, in an ocean, thicker sponges, to check the first answer against.
    pub(crate) refined: bool,
    /// Reads the seabed all around the site too, for a picture.
    pub(crate) wants_chart: bool,
    /// Makes the case a run of a map that has these bearings.
    pub(crate) mapped: Option<Arc<[f64]>>,
    /// Keeps an ocean's tuning, as of a stored run, where a forecast of the errors would choose one.
    pub(crate) keeps_tuning: bool,
    /// The scheme to lay an ocean out for, in place of the one that its `[solver]` table asks for.
    pub(crate) scheme: Option<Scheme>,
    /// The layout of a stored run, in place of a newly chosen one.
    pub(crate) stored: Option<Arc<Stored>>,
}

impl Overrides {
    /// The keys of the errors that say that a case leaves its ranges, its bearing or its frequency to be given here.
    pub(crate) const RANGES_KEY: &str = "receivers";
    pub(crate) const BEARING_KEY: &str = "site";
    pub(crate) const FREQUENCY_KEY: &str = "levels";
    /// That of the error that a map was asked of a case without levels.
    pub(crate) const NO_LEVELS_KEY: &str = "map";

    /// Refuses values that no case could take.
    pub(crate) fn check(&self) -> Result<()> {
        let is_finite = |x: &f64| x.abs() <= *limits::POSITIVE.end();
        if let Some(hertz) = self.frequency.filter(|hertz| !limits::POSITIVE.contains(hertz)) {
            return Err(Error::input(format!("the frequency must be positive and finite, not {hertz}")));
        }
        if let Some(bearing) = self.bearing.filter(|bearing| !is_finite(bearing)) {
            return Err(Error::input(format!("the bearing must be a finite number, not {bearing}")));
        }
        if self.ranges.as_ref().is_some_and(|ranges| ranges.is_empty() || !ranges.iter().all(is_finite)) {
            return Err(Error::input("the receivers' ranges must be one or more finite numbers"));
        }
        Ok(())
    }

    /// The angular frequency of a case whose own is `own`.
    pub(crate) fn omega(&self, own: f64) -> f64 {
        self.frequency.map_or(own, |hertz| TAU * hertz)
    }
}
