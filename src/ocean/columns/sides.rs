//! The sponges at the sides of a system of columns, and the error of their echoes.

use std::f64::consts::{SQRT_2, TAU};

use crate::columns::{Medium, sponge_echo};
use crate::ocean::Ocean;
use crate::problem::{Bounds, Point};
use crate::sampled::{lerp, quantile};

/// The thinnest sponge in wavelengths along its axis, whose echo is under 0.3% up to 60° from head-on. A sponge grows
/// by this factor at a time, at most so many times.
const THINNEST: f64 = 4.0;
const THICKER: f64 = 1.2;
const MOST_STEPS: i32 = 14;
/// This share of the receivers must have an echo within the aim.
const MOST_RECEIVERS: f64 = 0.8;
/// The echo is tabulated at so many angles.
const ANGLES: usize = 40;

/// One sponge. Lengths are in metres.
#[derive(Clone, Debug)]
pub(super) struct Side {
    axis: usize,
    /// The plane from which its echo seems to come.
    mirror: f64,
    source: Point,
    /// By the sine of the grazing angle, in even steps from 0 to 1.
    echoes: Vec<f64>,
}

/// The least horizontal wavenumber of the sound that travels far, as a share of the largest.
fn flattest(ocean: &Ocean, medium: &Medium, source: Point) -> f64 {
    // Under a faster ground than this, the steepest modes are few, and lose much at each bounce.
    const LEAST: f64 = 0.6;
    let [slowest, fastest] = ocean.environment.speeds();
    (slowest / fastest).max(LEAST).min(medium.wavelength() / ocean.longest_mode(source))
}

impl Side {
    /// The sponge that begins at one side of `shown`.
    pub fn new(
        ocean: &Ocean,
        medium: &Medium,
        shown: Bounds,
        source: Point,
        [axis, side]: [usize; 2],
        thickness: f64,
    ) -> Self {
        let wavenumber = flattest(ocean, medium, source);
        let echo = |angle: usize| sponge_echo(thickness * medium.wavenumber, wavenumber * angle as f64 / ANGLES as f64);
        // Grazing sound turns back where the damping first matters, a quarter of the way in.
        let mirror = shown[side][axis] + thickness / 4.0 * (2.0 * side as f64 - 1.0);
        Self { axis, mirror, source, echoes: (0..=ANGLES).map(echo).collect() }
    }

    /// The error that its echo makes in the amplitude at a point, over the field there. Half of an echo's power
    /// changes only the phase.
    pub fn share(&self, point: Point) -> f64 {
        let along = point[1 - self.axis] - self.source[1 - self.axis];
        let across = (2.0 * self.mirror - point[self.axis] - self.source[self.axis]).abs();
        let (direct, path) = (along.hypot(point[self.axis] - self.source[self.axis]), along.hypot(across));
        let angle = across / path * ANGLES as f64;
        lerp((angle as usize, angle.fract()), |angle| self.echoes[angle]) * (direct / path).sqrt() / SQRT_2
    }

    /// The least thickness at which that share is within `aim` for most receivers.
    pub fn thickness(
        ocean: &Ocean,
        medium: &Medium,
        shown: Bounds,
        source: Point,
        which: [usize; 2],
        receivers: &[Point],
        aim: f64,
    ) -> f64 {
        let thinnest = THINNEST * TAU / medium.wavenumber / flattest(ocean, medium, source).sqrt();
        let suffices = |&thickness: &f64| {
            let side = Self::new(ocean, medium, shown, source, which, thickness);
            let mut shares = Vec::from_iter(receivers.iter().map(|&point| side.share(point)));
            quantile(&mut shares, MOST_RECEIVERS).is_none_or(|share| share <= aim)
        };
        let thicknesses = (0..MOST_STEPS).map(|step| thinnest * THICKER.powi(step));
        thicknesses.into_iter().find(suffices).unwrap_or(thinnest * THICKER.powi(MOST_STEPS))
    }
}
