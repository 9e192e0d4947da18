//! The units of attenuation, and the absorption of sea water.

use std::f64::consts::{LN_10, TAU};

use super::profile::Fluid;

pub(crate) const DB_PER_NEPER: f64 = 20.0 / LN_10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    DbPerWavelength,
    DbPerMetre,
    DbPerMetreKilohertz,
    NepersPerMetre,
    /// Q, with 0 for no loss.
    Quality,
    /// The ratio of the wavenumber's imaginary part to its real part.
    Parameter,
    /// dB/m at the `reference` frequency. It grows as a power of the frequency up to the
    /// `transition`, and in proportion to it beyond.
    PowerLaw {
        reference: f64,
        exponent: f64,
        transition: f64,
    },
}

/// How a file's loss values are meant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Loss {
    pub omega: f64,
    pub unit: Unit,
    /// Added to every value, in Np/m.
    pub volume: f64,
}

impl Loss {
    fn nepers_per_metre(&self, value: f64, speed: f64) -> f64 {
        let frequency = self.omega / TAU;
        let wavenumber = self.omega / speed;
        self.volume
            + match self.unit {
                _ if value == 0.0 => 0.0,
                Unit::DbPerWavelength => value / DB_PER_NEPER * frequency / speed,
                Unit::DbPerMetre => value / DB_PER_NEPER,
                Unit::DbPerMetreKilohertz => value / DB_PER_NEPER * frequency / 1000.0,
                Unit::NepersPerMetre => value,
                Unit::Quality => wavenumber / (2.0 * value),
                Unit::Parameter => value * wavenumber,
                Unit::PowerLaw { reference, exponent, transition } => {
                    let power = (frequency.min(transition) / reference).powf(exponent);
                    value / DB_PER_NEPER * power * (frequency / transition).max(1.0)
                }
            }
    }

    /// The fluid with this loss. An amplitude that falls as e^{−αx} has κ = 2αc.
    pub fn fluid(&self, speed: f64, density: f64, value: f64) -> Result<Fluid, String> {
        if !(1e-12..=1e12).contains(&density) {
            return Err(format!("the density must be positive, in g/cm³, not {density}"));
        }
        let kappa = 2.0 * speed * self.nepers_per_metre(value, speed);
        if value < 0.0 || !(0.0..=2.0 * self.omega).contains(&kappa) {
            return Err(format!("the loss {value} is negative, or above 55 dB a wavelength; check its unit"));
        }
        Ok(Fluid::new(speed, density, kappa))
    }
}

/// The loss in dB over a wavelength for a damping rate κ.
pub(crate) fn db_per_wavelength(kappa: f64, omega: f64) -> f64 {
    DB_PER_NEPER * TAU / 2.0 * kappa / omega
}

/// A relaxation's share of the absorption, with frequencies in kHz.
fn relaxation(kilohertz: f64, relaxation: f64) -> f64 {
    kilohertz.powi(2) / (kilohertz.powi(2) + relaxation.powi(2))
}

/// Thorp's absorption in Np/m, in the form that the Acoustics Toolbox has.
pub(crate) fn thorp(omega: f64) -> f64 {
    let f = omega / TAU / 1000.0;
    (3.3e-3 + 0.11 * relaxation(f, 1.0) + 44.0 * relaxation(f, 4100f64.sqrt()) + 3e-4 * f * f) / 1000.0 / DB_PER_NEPER
}

/// Francois and Garrison's absorption in Np/m, from °C, psu, pH and metres.
pub(crate) fn francois_garrison(omega: f64, [t, salinity, ph, z]: [f64; 4]) -> Result<f64, String> {
    let ranges = [(t, -3.0..=40.0), (salinity, 0.0..=50.0), (ph, 6.0..=9.5), (z, 0.0..=super::bounds::DEEPEST)];
    if !ranges.iter().all(|(value, range)| range.contains(value)) {
        return Err("expected a sea's temperature (°C), salinity (psu), pH and depth (m), in this order".into());
    }
    let f = omega / TAU / 1000.0;
    let kelvin = t + 273.0;
    let speed = 1412.0 + 3.21 * t + 1.19 * salinity + 0.0167 * z;
    let polynomial = |x: f64, coefficients: &[f64]| coefficients.iter().rev().fold(0.0, |sum, c| sum * x + c);
    let boric_khz = 2.8 * (salinity / 35.0).sqrt() * 10f64.powf(4.0 - 1245.0 / kelvin);
    let boric = 8.86 / speed * 10f64.powf(0.78 * ph - 5.0) * boric_khz * relaxation(f, boric_khz);
    let sulphate_khz = 8.17 * 10f64.powf(8.0 - 1990.0 / kelvin) / (1.0 + 0.0018 * (salinity - 35.0));
    let sulphate = 21.44 * salinity / speed * (1.0 + 0.025 * t) * polynomial(z, &[1.0, -1.37e-4, 6.2e-9]);
    let viscosity =
        if t < 20.0 { [4.937e-4, -2.59e-5, 9.11e-7, -1.5e-8] } else { [3.964e-4, -1.146e-5, 1.45e-7, -6.5e-10] };
    let water = polynomial(t, &viscosity) * polynomial(z, &[1.0, -3.83e-5, 4.9e-10]) * f * f;
    Ok((boric + sulphate * sulphate_khz * relaxation(f, sulphate_khz) + water) / 1000.0 / DB_PER_NEPER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_can_say_half_a_decibel_a_wavelength() {
        // At 200 Hz and 2000 m/s a wavelength is 10 m.
        let omega = TAU * 200.0;
        let units = [
            (Unit::DbPerWavelength, 0.5),
            (Unit::DbPerMetre, 0.05),
            (Unit::DbPerMetreKilohertz, 0.25),
            (Unit::NepersPerMetre, 0.005_756_463),
            (Unit::Quality, 54.575_05),
            (Unit::Parameter, 0.009_161_695),
            (Unit::PowerLaw { reference: 100.0, exponent: 2.0, transition: 1000.0 }, 0.0125),
            (Unit::PowerLaw { reference: 50.0, exponent: 2.0, transition: 100.0 }, 0.00625),
        ];
        for (unit, value) in units {
            let kappa = Loss { omega, unit, volume: 0.0 }.fluid(2000.0, 1.0, value).unwrap().kappa;
            assert!((kappa / (omega / 54.575_05) - 1.0).abs() < 1e-6, "{unit:?}");
            assert!((db_per_wavelength(kappa, omega) - 0.5).abs() < 1e-6);
        }
    }

    #[test]
    fn the_two_absorption_laws_agree_in_cold_deep_water() {
        assert!((thorp(TAU * 1000.0) * 1000.0 * DB_PER_NEPER - 0.06933).abs() < 1e-5);
        for hertz in [1e3, 1e4, 5e4] {
            let ratio = francois_garrison(TAU * hertz, [4.0, 35.0, 8.0, 1000.0]).unwrap() / thorp(TAU * hertz);
            assert!((0.7..1.1).contains(&ratio), "{ratio} at {hertz} Hz");
        }
    }
}
