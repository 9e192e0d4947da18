//! What a bounce off the seabed does to a ray.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::math::sampled::{lerp, span};
use crate::ocean::Environment;

/// The intervals of the tables, from grazing to vertical.
const INTERVALS: usize = 64;
/// The lowest mode of water that is too shallow for one is given this sine of the grazing angle.
const STEEPEST_LOWEST: f64 = 0.9;

/// The ocean's ground at its hardest. Angles are grazing ones.
#[derive(Clone, Debug)]
pub(crate) struct Guide {
    /// Of the slowest water.
    pub wavenumber: f64,
    /// The least loss of the water, in nepers a metre.
    pub absorption: f64,
    /// By angle, the nepers of a bounce, and the square of the sound on the seabed over that on a wall.
    bounces: Vec<f64>,
    touches: Vec<f64>,
}

impl Guide {
    pub fn new(environment: &Environment) -> Self {
        let water = || environment.water.iter().flat_map(|profile| profile.fluids());
        let wavenumber = environment.omega / span(water().map(|fluid| fluid.speed))[0];
        let absorption = span(water().map(|fluid| -fluid.wavenumber(environment.omega).im))[0];
        let angles = Vec::from_iter((0..=INTERVALS).map(|index| FRAC_PI_2 * index as f64 / INTERVALS as f64));
        let reflections = environment.reflections(wavenumber, &angles);
        let bounces = reflections.iter().map(|it| -it.norm().clamp(f64::MIN_POSITIVE, 1.0).ln()).collect();
        // A pressure-release face feels the slope of the sound, and not the sound itself.
        let touches =
            reflections.iter().zip(&angles).map(|(it, angle)| ((1.0 + it).norm() / 2.0).max(angle.sin()).powi(2));
        Self { wavenumber, absorption, bounces, touches: touches.collect() }
    }

    pub fn wavelength(&self) -> f64 {
        TAU / self.wavenumber
    }

    pub fn bounce(&self, angle: f64) -> f64 {
        at(&self.bounces, angle)
    }

    pub fn touch(&self, angle: f64) -> f64 {
        at(&self.touches, angle)
    }

    /// The nepers that a ray loses in a metre of range, in level water of this height.
    pub fn decay(&self, angle: f64, height: f64) -> f64 {
        self.bounce(angle) * angle.tan() / (2.0 * height) + self.absorption / angle.cos()
    }

    /// About how many modes share the sound.
    pub fn modes(&self, height: f64) -> f64 {
        (self.wavenumber * height / PI).max(1.0)
    }

    /// So many evenly spread angles. None is flatter than the lowest mode over a wall.
    pub fn angles(&self, count: usize, height: f64) -> impl Iterator<Item = f64> + use<> {
        let lowest = (FRAC_PI_2 / (self.wavenumber * height)).min(STEEPEST_LOWEST).asin();
        (0..count).map(move |index| lowest + (FRAC_PI_2 - lowest) * index as f64 / count as f64)
    }
}

fn at(table: &[f64], angle: f64) -> f64 {
    let place = (angle / FRAC_PI_2).clamp(0.0, 1.0) * INTERVALS as f64;
    lerp((place as usize, place.fract()), |index| table[index])
}
