//! What laying out an ocean gives, in any scheme.

use serde_json::Value;

use super::model::Estimator;
use crate::math::point::Bounds;
use crate::ocean::Ocean;
use crate::scheme::problem::Problem;
use crate::settings::{Scheme, Settings};

/// An ocean that is expected to take more than so many hours is refused, unless the user allows more.
pub(super) const HOURS: f64 = 24.0;

/// The solver's tolerance for each dB of the accuracy, and its greatest.
struct Tolerance {
    per_db: f64,
    greatest: f64,
}

impl Tolerance {
    /// Every digit costs columns as much as the last, so their solver takes a third of the accuracy.
    const OF_COLUMNS: Self = Self { per_db: 0.04, greatest: 0.02 };
    /// The tolerance is relative to the whole field, and the loss is wanted where that is 30 dB weaker too.
    const OF_OTHERS: Self = Self { per_db: 5e-3, greatest: 1e-3 };
}

/// An ocean in one scheme.
pub(crate) struct Discretised {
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
    pub fn tolerance(&self, scheme: Scheme) -> f64 {
        let rule = if scheme == Scheme::Columns { Tolerance::OF_COLUMNS } else { Tolerance::OF_OTHERS };
        (rule.per_db * self.choices.accuracy).min(rule.greatest)
    }
}
