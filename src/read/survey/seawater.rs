//! The speed of sound in sea water, by TEOS-10.
//!
//! Pressures are in decibars above the atmosphere's, and temperatures in °C on ITS-90. Absolute Salinity is taken as
//! Reference Salinity, which moves the speed by at most 0.03 m/s. What TEOS-10 does not cover is NaN.

use gsw::conversions::{ct_from_pt, p_from_z, sr_from_sp, z_from_p};
use gsw::volume::{enthalpy_first_derivatives, sound_speed};

use crate::math::sampled::spaced;

pub(super) const KELVIN: f64 = 273.15;
/// The practical salinity of standard sea water, and its Absolute Salinity in g/kg.
pub(super) const STANDARD: [f64; 2] = [35.0, 35.16504];
/// TEOS-10's heat capacity, in J/(kg K).
const HEAT_CAPACITY: f64 = 3_991.867_957_119_63;
/// The temperatures of liquid water at sea, with a little room.
pub(super) const TEMPERATURES: [f64; 2] = [-2.5, 42.0];
/// The practical salinities of seas and estuaries, likewise.
pub(super) const SALINITIES: [f64; 2] = [0.0, 50.0];
/// The rows that extend a profile are so many metres apart, which follows its curve to 0.01 m/s.
const EXTENSION_STEP: f64 = 250.0;
/// Each step of [`inverse`] leaves a few per cent of the error, and so many halvings find a temperature to 1e-7 °C.
const INVERSE_STEPS: usize = 5;
const BISECTIONS: usize = 30;

/// The ways to state a temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Heat {
    InSitu,
    Potential,
    Conservative,
}

pub(super) fn pressure(depth: f64, latitude: f64) -> f64 {
    p_from_z(-depth, latitude, None, None).unwrap_or(f64::NAN)
}

pub(super) fn depth(pressure: f64, latitude: f64) -> f64 {
    0.0 - z_from_p(pressure, latitude, 0.0, 0.0)
}

/// The practical salinity of a conductivity in mS/cm.
pub(super) fn salinity(conductivity: f64, temperature: f64, pressure: f64) -> f64 {
    gsw::practical_salinity::sp_from_c(conductivity, temperature, pressure).unwrap_or(f64::NAN)
}

/// A practical salinity, and a temperature in situ.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seawater {
    pub salinity: f64,
    pub temperature: f64,
}

/// The x at which `function`, which differs from x + constant by a few per cent, has this value.
fn inverse(function: impl Fn(f64) -> f64, value: f64) -> f64 {
    (0..INVERSE_STEPS).fold(value, |x, _| x + value - function(x))
}

fn conservative(salinity: f64, potential: f64) -> f64 {
    ct_from_pt(sr_from_sp(salinity), potential).unwrap_or(f64::NAN)
}

/// The temperature in situ, from ∂h/∂Θ = c_p⁰ (T₀ + t) / (T₀ + θ), which is (A.11.15) of the TEOS-10 manual.
fn in_situ(salinity: f64, potential: f64, pressure: f64) -> f64 {
    let slopes = enthalpy_first_derivatives(sr_from_sp(salinity), conservative(salinity, potential), pressure);
    (KELVIN + potential) * slopes.map_or(f64::NAN, |slopes| slopes.1) / HEAT_CAPACITY - KELVIN
}

impl Seawater {
    pub fn new(salinity: f64, (heat, value): (Heat, f64), pressure: f64) -> Self {
        let temperature = match heat {
            Heat::InSitu => value,
            Heat::Potential => in_situ(salinity, value, pressure),
            Heat::Conservative => in_situ(salinity, inverse(|it| conservative(salinity, it), value), pressure),
        };
        Self { salinity, temperature }
    }

    /// The water of standard salinity whose speed at this pressure is nearest to this one.
    pub fn with_speed(speed: f64, pressure: f64) -> Self {
        let water = |temperature| Self { salinity: STANDARD[0], temperature };
        let mut ends = TEMPERATURES;
        for _ in 0..BISECTIONS {
            let middle = (ends[0] + ends[1]) / 2.0;
            ends[usize::from(water(middle).speed(pressure) > speed)] = middle;
        }
        water(ends[0])
    }

    pub fn speed(self, pressure: f64) -> f64 {
        let potential = inverse(|it| in_situ(self.salinity, it, pressure), self.temperature);
        sound_speed(sr_from_sp(self.salinity), conservative(self.salinity, potential), pressure).unwrap_or(f64::NAN)
    }

    /// Rows that take a profile from its `last` row down to `deepest`, through this water. Only the pressure changes.
    pub fn extend(self, last: [f64; 2], deepest: f64, latitude: f64) -> impl Iterator<Item = [f64; 2]> {
        let speed = move |depth: f64| self.speed(pressure(depth, latitude));
        let count = ((deepest - last[0]) / EXTENSION_STEP).ceil().max(0.0) as usize;
        let depths = spaced(last[0], deepest, count + 1).into_iter().skip(1);
        depths.map(move |depth| [depth, last[1] + speed(depth) - speed(last[0])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn speeds_match_the_python_package_gsw() {
        // Practical salinity, pressure, the three temperatures, and gsw.sound_speed.
        for [salinity, pressure, in_situ, potential, conservative, speed] in [
            [35.0, 0.0, 25.0, 25.0000, 25.0000, 1534.221],
            [34.7, 5000.0, 1.5, 1.0646, 1.0650, 1539.481],
            [38.5, 2000.0, 13.0, 12.6985, 12.6094, 1537.128],
            [7.0, 50.0, 4.0, 3.9992, 4.2038, 1431.587],
        ] {
            for heat in [(Heat::InSitu, in_situ), (Heat::Potential, potential), (Heat::Conservative, conservative)] {
                let found = Seawater::new(salinity, heat, pressure).speed(pressure);
                assert!((found - speed).abs() < 0.005, "{heat:?}: {found} for {speed}");
            }
        }
    }
}
