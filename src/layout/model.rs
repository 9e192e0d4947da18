//! What a case keeps of its ocean and its layout, to judge a solution by.

use std::sync::{Arc, OnceLock};

use super::blocks::forecast::Forecast;
use super::columns::Errors;
use super::overrides::Overrides;
use super::surroundings::Surroundings;
use crate::math::point::Bounds;
use crate::ocean::Ocean;
use crate::scheme::columns::System;

/// What a case was built from, and what is known of its errors.
#[derive(Debug)]
pub(crate) struct Model {
    pub ocean: Ocean,
    pub overrides: Overrides,
    /// The domain without its sponges.
    pub(crate) shown: Bounds,
    pub(crate) estimator: Estimator,
    pub(crate) surroundings: OnceLock<Surroundings>,
}

/// The errors of a scheme's layout. Those that did not choose it are found when they are first needed.
#[derive(Debug)]
pub(crate) enum Estimator {
    Blocks(OnceLock<Forecast>),
    Columns(Arc<System>, OnceLock<Errors>),
    /// Its field holds a second, coarser solve.
    Direct,
}

impl Model {
    pub(crate) fn surroundings(&self) -> &Surroundings {
        self.surroundings.get_or_init(|| Surroundings::new(&self.ocean))
    }
}
