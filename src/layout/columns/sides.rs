//! The sponges at the sides of a system of columns, and the error of their echoes.

use std::f64::consts::SQRT_2;

use num_complex::Complex64;

use super::trial::Trial;
use crate::domain::outward;
use crate::math::point::Point;
use crate::math::sampled::{lerp, quantile};
use crate::ocean::Choices;
use crate::ocean::loss::DB_PER_NEPER;
use crate::scheme::columns::{Vertical, sponge_echo, sponge_strength};

/// How thick the sponges are, and what sound they are judged by.
struct Sponges;

impl Sponges {
    /// The thinnest sponge in wavelengths, whose echo is under 0.3% up to 60° from head-on. A sponge grows by this factor
    /// at a time, at most so many times.
    const THINNEST: f64 = 4.0;
    const THICKER: f64 = 1.2;
    const MOST_STEPS: i32 = 14;
    /// Each sponge's echo must be within this share of the accuracy, for this share of the receivers.
    const AIM: f64 = 0.15;
    const MOST_RECEIVERS: f64 = 0.8;
    /// Over a half-space, sound that travels far has at least this share of the water's wavenumber along the ground. Steeper
    /// modes are few, and lose much at each bounce.
    const STEEPEST: f64 = 0.6;
    /// Between two walls every mode counts, unless it fades by more than so many nepers in a radian.
    const FADING: f64 = 0.5;
    /// Grazing sound turns back where the damping first matters, this share of the way in.
    const MIRROR: f64 = 0.25;
}

/// The echo is tabulated at so many wavenumbers across the sponge, whose roots are evenly spaced.
const TABLE: usize = 60;

/// One sponge. Lengths are in metres.
#[derive(Clone, Debug)]
pub(super) struct Side {
    axis: usize,
    /// The plane from which its echo seems to come.
    mirror: f64,
    source: Point,
    /// In radians a metre, and the horizontal wavenumbers of the sound that meets it as shares of that.
    wavenumber: f64,
    modes: Vec<Complex64>,
    echoes: Vec<f64>,
}

impl Trial<'_> {
    /// The least horizontal wavenumber of the sound that travels far over a half-space.
    fn least_wavenumber(&self) -> f64 {
        let [slowest, fastest] = self.ocean.environment.speeds();
        (slowest / fastest).max(Sponges::STEEPEST)
    }

    /// Those of the sound that meets one side. A mode near its cut-off has a long wave, which a sponge sends back.
    fn modes(&self, vertical: &Vertical, [axis, side]: [usize; 2]) -> Vec<Complex64> {
        if !self.ocean.environment.is_closed() {
            return vec![self.least_wavenumber().into()];
        }
        let mut place = [self.source[0], self.source[1]];
        place[axis] = self.shown[side][axis];
        vertical.modes(&self.medium, place).into_iter().filter(|mode| mode.im.abs() < Sponges::FADING).collect()
    }

    pub(super) fn side_strength(&self) -> f64 {
        sponge_strength(Choices::USUAL / self.ocean.choices.accuracy)
    }

    /// The sponge that begins at one side of the shown part.
    pub(super) fn side(&self, vertical: &Vertical, which: [usize; 2], thickness: f64, strength: f64) -> Side {
        let [axis, side] = which;
        let wavenumber = self.medium.wavenumber;
        let echo = |index: usize| sponge_echo(thickness * wavenumber, strength, (index as f64 / TABLE as f64).powi(2));
        let mirror = self.shown[side][axis] + thickness * Sponges::MIRROR * outward(side);
        let modes = self.modes(vertical, which);
        Side { axis, mirror, source: self.source, wavenumber, modes, echoes: (0..=TABLE).map(echo).collect() }
    }

    /// The least thickness at which that sponge meets its aim.
    pub(super) fn side_thickness(&self, vertical: &Vertical, which: [usize; 2]) -> f64 {
        let thinnest = Sponges::THINNEST * self.medium.wavelength() / self.least_wavenumber().sqrt();
        let aim = Sponges::AIM * self.ocean.choices.accuracy / DB_PER_NEPER;
        let suffices = |&thickness: &f64| {
            let side = self.side(vertical, which, thickness, self.side_strength());
            let mut shares = Vec::from_iter(self.receivers.iter().map(|&point| side.share(point)));
            quantile(&mut shares, Sponges::MOST_RECEIVERS).is_none_or(|share| share <= aim)
        };
        let mut thicknesses = (0..Sponges::MOST_STEPS).map(|step| thinnest * Sponges::THICKER.powi(step));
        thicknesses.find(suffices).unwrap_or(thinnest * Sponges::THICKER.powi(Sponges::MOST_STEPS))
    }
}

impl Side {
    /// The error that its echo makes in the amplitude at a point, over the field there. Half of an echo's power
    /// changes only the phase.
    pub fn share(&self, point: Point) -> f64 {
        let along = point[1 - self.axis] - self.source[1 - self.axis];
        let across = (2.0 * self.mirror - point[self.axis] - self.source[self.axis]).abs();
        let (direct, path) = (along.hypot(point[self.axis] - self.source[self.axis]), along.hypot(across));
        let power = |mode: &Complex64, distance: f64| {
            let radians = distance * self.wavenumber;
            (-2.0 * mode.im.abs() * radians).exp() / (mode.norm() * radians).max(1.0)
        };
        let echo = |mode: &Complex64| {
            let place = (mode.norm() * across / path).min(1.0).sqrt() * TABLE as f64;
            lerp((place as usize, place.fract()), |index| self.echoes[index]).powi(2) * power(mode, path)
        };
        let field: f64 = self.modes.iter().map(|mode| power(mode, direct)).sum();
        if field > 0.0 { (self.modes.iter().map(echo).sum::<f64>() / field).sqrt() / SQRT_2 } else { 0.0 }
    }
}
