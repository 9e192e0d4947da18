//! An ocean together with its frequency, its sources and receivers, and what is asked of its solve.

use std::f64::consts::TAU;

use super::choices::Choices;
use super::environment::Environment;
use super::site::Provenance;
use super::transducers::Transducers;

/// An ocean whose values have been checked, and whose data files have been read.
#[derive(Clone, Debug)]
pub(crate) struct Ocean {
    pub title: String,
    pub omega: f64,
    pub environment: Environment,
    pub transducers: Transducers,
    pub choices: Choices,
    pub warnings: Vec<String>,
    pub provenance: Provenance,
}

impl Ocean {
    /// The shortest in the water's first profile.
    pub fn water_wavelength(&self) -> f64 {
        self.wavelength(self.environment.water[0].speeds()[0])
    }

    pub(crate) fn wavelength(&self, speed: f64) -> f64 {
        TAU * speed / self.omega
    }
}
