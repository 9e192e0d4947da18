//! How many shapes and polynomials a wave needs, for each level of accuracy.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::track::{Stratum, Track};
use crate::ocean::loss::DB_PER_NEPER;

/// The relative error that level 0 aims at, and the factor by which each level lowers that.
const COARSEST: f64 = 0.05;
const GAIN: f64 = 3.2;

/// How many sines a stratum gets.
struct Sines;

impl Sines {
    /// Sines are this much finer than the waves that travel far, at level 0 and for each level more. The error in such a
    /// wave's phase falls as the tenth power of that ratio.
    const MARGIN: [f64; 2] = [1.1, 0.07];
    /// The same for the steep waves that are heard only nearby.
    const NEAR_MARGIN: [f64; 2] = [1.0, 0.012];
    /// A stratum has so many further shapes at level 0 and for each level more: one that is even and one that is odd.
    const SPARE: [f64; 2] = [1.0, 2.0];
    /// A slope of 1 doubles those, and makes the sines finer by this share. Its corners scatter into waves that die out nearby.
    const SLOPE_MARGIN: [f64; 2] = [0.25, 0.1];
    /// A steeper slope makes its corners no sharper than this one does.
    const STEEPEST: f64 = 2.0;
    /// A stratum that is thinner than this in radians is linear in depth. One that is thin needs no more shapes than polynomials would.
    const LINEAR: f64 = 1e-3;
    const THIN: f64 = 1.0;
    /// One that is thinner than this has no waves of its own in range.
    const GUIDING: f64 = 0.5;
}

/// The grazing angles at which the seabed's reflection is tabulated.
const ANGLES: usize = 64;

/// Each level is finer than the one before in every respect, so the difference between two shows the error of the lower.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Resolution(pub u8);

impl Resolution {
    /// Round-off would show beyond this one.
    pub const FINEST: Self = Self(12);

    /// The level of an answer whose check, one level lower, itself aims at half of an accuracy in dB.
    pub fn for_accuracy(db: f64) -> Self {
        Self((2.0 * COARSEST * DB_PER_NEPER / db).log(GAIN).round().max(0.0) as u8 + 1)
    }

    pub fn tolerance(self) -> f64 {
        COARSEST / GAIN.powi(self.0.into())
    }

    /// A wave that has lost so many nepers is not heard.
    pub(super) fn fading(self) -> f64 {
        1.0 - self.tolerance().ln()
    }

    /// A quantity that is given at level 0, and for each level more.
    pub(super) fn of(self, [first, more]: [f64; 2]) -> f64 {
        first + more * f64::from(self.0)
    }
}

/// The least degree of the polynomials that hold a wave of so many radians to a relative error. It is where Debye's
/// asymptotic form of the wave's Legendre coefficients falls to that error.
pub(super) fn degree_for(radians: f64, error: f64) -> usize {
    let half = radians / 2.0;
    let is_enough = |&degree: &usize| {
        let order = degree as f64 + 0.5;
        let root = (order * order - half * half).sqrt();
        (root - order * (order / half).acosh()).exp() * (order / (2.0 * half * root)).sqrt() <= error
    };
    (half.ceil().max(1.0) as usize..).find(is_enough).unwrap_or(usize::MAX)
}

/// The waves of one track that a level resolves.
pub(super) struct Spectrum<'a> {
    track: &'a Track,
    level: Resolution,
    /// By grazing angle, the nepers that a wave loses while it advances by the ocean's height.
    losses: Vec<f64>,
    height: f64,
}

fn angle(index: usize) -> f64 {
    FRAC_PI_2 * index as f64 / ANGLES as f64
}

impl<'a> Spectrum<'a> {
    pub fn new(track: &'a Track, level: Resolution, height: f64) -> Self {
        let angles = Vec::from_iter((0..ANGLES).map(angle));
        let loss = |(reflection, angle): (Complex64, &f64)| {
            -reflection.norm().clamp(f64::MIN_POSITIVE, 1.0).ln() * angle.tan() / 2.0
        };
        let reflections = track.environment.reflections(track.wavenumber, &angles);
        Self { track, level, losses: reflections.into_iter().zip(&angles).map(loss).collect(), height }
    }

    /// The steepest grazing angle at which sound is still heard so far from where it began.
    fn steepest(&self, distance: f64) -> f64 {
        let fading = self.level.fading();
        angle(self.losses.iter().rposition(|loss| loss * distance <= fading * self.height).map_or(0, |last| last + 1))
    }

    /// The greatest wavenumber in range, among strata of these thicknesses.
    pub fn along(&self, thicknesses: &[f64]) -> f64 {
        let strata = self.track.strata.iter().zip(thicknesses);
        let guiding = strata.filter(|(it, thickness)| {
            it.is_heard && (it.is_half_space || it.wavenumbers[1] * **thickness > Sines::GUIDING)
        });
        guiding.map(|(stratum, _)| stratum.wavenumbers[1]).fold(self.track.wavenumber, f64::max)
    }

    /// The degree of the polynomials for a wave of so many radians. It is at least one more than at the level below.
    pub fn degree(&self, radians: f64) -> usize {
        let at = |level: u8| {
            // The square of their error adds to the phase at every radian.
            let tolerance = Resolution(level).tolerance();
            degree_for(radians, tolerance.min((2.0 * tolerance / self.track.radians()).sqrt()))
        };
        (0..=self.level.0).map(at).reduce(|below, own| own.max(below + 1)).unwrap_or_default()
    }

    /// By stratum, the shapes beside its two straight ones. The nearest source of steep sound is so far away, and the
    /// boundaries have at most this slope. By stratum, or not at all, `clinging` has the radians for the solids' slow waves, and
    /// `carried` says whether other shapes hold the shear.
    pub fn shapes(
        &self,
        thicknesses: &[f64],
        distance: f64,
        slope: f64,
        (clinging, carried): (&[f64], &[bool]),
    ) -> Vec<usize> {
        let slope = slope.min(Sines::STEEPEST);
        let water = self.track.strata.iter().find(|stratum| stratum.number == 1).map_or(0.0, |it| it.wavenumbers[0]);
        // A slope turns a wave by twice its own angle.
        let least_along = |distance: f64| water * (self.steepest(distance) + 2.0 * slope.atan()).min(FRAC_PI_2).cos();
        let (here, far) =
            (least_along(distance), least_along(distance.max(self.track.radians() / self.track.wavenumber)));
        let greatest_along = self.along(thicknesses);
        let rough = 1.0 + slope * self.level.of(Sines::SLOPE_MARGIN);
        let count = |(at, (stratum, &thickness)): (usize, (&Stratum, &f64))| {
            let [least, greatest] = stratum.wavenumbers;
            let side = |long: f64, short: f64| (long * long - short * short).max(0.0).sqrt();
            let travelling = (self.level.of(Sines::NEAR_MARGIN) * side(greatest, here))
                .max(self.level.of(Sines::MARGIN) * side(greatest, far));
            // Shear waves that are shorter than those of the water go down steeply, and do not travel far.
            let of_shear = (self.level.of(Sines::NEAR_MARGIN) * stratum.shear)
                .max(self.level.of(Sines::MARGIN) * side(stratum.shear.min(greatest_along), far));
            let of_shear = if carried.get(at) == Some(&true) { 0.0 } else { of_shear };
            let clinging = clinging.get(at).copied().unwrap_or(0.0);
            let radians = (rough * thickness * travelling.max(side(greatest_along, least)))
                .max(thickness * of_shear)
                .max(clinging);
            let sines = (radians / PI + self.level.of(Sines::SPARE) * (1.0 + slope)).ceil() as usize;
            let widest = (thickness * greatest.max(greatest_along).max(stratum.shear)).max(clinging);
            match widest {
                ..Sines::LINEAR => 0,
                ..Sines::THIN => sines.min(self.degree(widest)),
                _ => sines,
            }
        };
        self.track.strata.iter().zip(thicknesses).enumerate().map(count).collect()
    }
}
