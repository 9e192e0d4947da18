//! A frequency in cycles or in radians.

use std::f64::consts::TAU;

use super::rules::{check, positive};
use crate::error::Result;
use crate::layout::overrides::Overrides;

/// A frequency as the user gave it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Frequency {
    Cycles(f64),
    Radians(f64),
}

impl Frequency {
    pub(super) fn omega(self, overrides: &Overrides) -> Result<f64> {
        Ok(overrides.omega(match self {
            Self::Cycles(frequency) => TAU * check("frequency", positive(frequency))?,
            Self::Radians(omega) => check("omega", positive(omega))?,
        }))
    }
}
