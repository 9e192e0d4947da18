//! The sponges that end a grid of blocks where the ocean goes on.

use std::f64::consts::{PI, TAU};

use crate::domain::{Sponge, SpongeShape, Terrain, outward};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::ocean::{Choices, End, Ocean, loss};

/// How a sponge's damping grows with the depth into it.
#[derive(Clone, Copy)]
struct Ramp {
    power: i32,
    /// What sound loses on its way straight in and out again.
    nepers: f64,
}

impl Ramp {
    /// A high power starts gently, for sound that grazes the sponge, and ends strongly, for steep sound.
    const GENTLE: Self = Self { power: 6, nepers: 4.0 };
    /// For sound that meets a sponge within 45°. At the least thickness it leaves an echo of under 1e-4 within 30°,
    /// which is too weak for a march to follow.
    const HEAD_ON: Self = Self { power: 3, nepers: 11.0 };
}

/// How thick the sponges are.
pub(super) struct Sponges;

impl Sponges {
    /// A sponge must fill the first Fresnel zone. So many times √(λL) reflect under 1% of a point source's sound over a
    /// distance L along it.
    const FRESNEL: f64 = 1.3;
    /// It is thinner by the source's distance from it, over this. That is empirical.
    const CLEARANCE_DIVISOR: f64 = 3.0;
    /// The thinnest, in wavelengths along its axis.
    const THINNEST: f64 = 3.0;
    /// The thickness grows as this power of how much finer the accuracy is than the usual one. That is empirical.
    const ACCURACY_POWER: f64 = 0.15;
    /// Sound from a source that is so many times further from a sponge than the sponge is long meets it within 45°.
    const HEAD_ON: f64 = 1.0;
    /// Sound that has lost so many dB as it grazed a lossy half-space is too weak to matter.
    const GRAZED_DB: f64 = 15.0;
    /// Sound loses 0.01 dB in this first share of a sponge, which may therefore be shown.
    const TRANSPARENT: f64 = 0.35;
    /// A mode at its cut-off has an infinite wavelength. It is taken to have at least this share of the wavenumber
    /// along the range, which bounds a sponge at 30 wavelengths.
    const STEEPEST_MODE: f64 = 0.1;
    /// That wavenumber is the mean over so many depths.
    const MODE_DEPTHS: i32 = 256;

    /// The factor on the usual thickness, for an accuracy in dB.
    pub fn scale(accuracy: f64) -> f64 {
        (Choices::USUAL / accuracy).powf(Self::ACCURACY_POWER)
    }

    /// The usual thickness, over a distance `along` the sponge, for a source this `clearance` from it.
    fn thickness(wavelength: f64, along: f64, clearance: f64) -> f64 {
        let zone = Self::FRESNEL * (wavelength * along).sqrt();
        (zone - clearance / Self::CLEARANCE_DIVISOR).max(Self::THINNEST * wavelength)
    }
}

impl Ocean {
    /// The sponges around the `interior`. Those that the user has not chosen are `scale` times their usual
    /// thickness, and then as the tuning has them.
    pub(crate) fn sponges(&self, interior: Bounds, scale: f64) -> Vec<Sponge> {
        let tuning = self.choices.tuning;
        let sponge = |axis, side, width: f64, speed: f64, Ramp { power, nepers }| {
            // A sponge that had to be thickened must also take more from what crosses it.
            let strength = (nepers + tuning.thicker(axis).ln()) * f64::from(power + 1) * speed / width;
            Sponge { axis, side, shape: SpongeShape::Power(power), strength, width, inset: 0.0 }
        };
        let environment = &self.environment;
        let transducers = &self.transducers;
        let lengths = [0, 1, 2].map(|axis| interior[1][axis] - interior[0][axis]);
        let [_, fastest] = environment.speeds();
        let mut sponges = Vec::new();
        for &[axis, side] in transducers.geometry.open_sides() {
            let along = lengths[1 - axis].hypot(lengths[2]);
            let clearance = (interior[side][axis] - transducers.source[axis]).abs();
            let for_modes = Sponges::THINNEST * self.longest_mode(interior[side]);
            let width = Sponges::thickness(self.wavelength(fastest), along, clearance).max(for_modes);
            let is_head_on = clearance > Sponges::HEAD_ON * along && tuning.thicker(axis) == 1.0;
            let ramp = if is_head_on { Ramp::HEAD_ON } else { Ramp::GENTLE };
            let width = self.choices.sponge.unwrap_or(scale * width * tuning.thicker(axis));
            sponges.push(sponge(axis, side, width, fastest, ramp));
        }
        for (side, end) in [environment.above, environment.below].into_iter().enumerate() {
            let End::HalfSpace(mut fluid) = end else { continue };
            for (_, other) in environment.sections.iter().filter(|_| side == 1) {
                fluid.speed = fluid.speed.max(other.speed);
                fluid.kappa = fluid.kappa.min(other.kappa);
            }
            let wavelength = self.wavelength(fluid.speed);
            let audible = wavelength * Sponges::GRAZED_DB / loss::db_per_wavelength(fluid.kappa, self.omega);
            let along = if self.can_graze(fluid) { lengths[0].hypot(lengths[1]).min(audible) } else { 0.0 };
            let width = Sponges::thickness(wavelength, along, 0.0);
            let width = self.choices.half_space.unwrap_or(scale * width * tuning.thicker(2));
            sponges.push(sponge(2, side, width, fluid.speed, Ramp::GENTLE));
        }
        sponges
    }

    /// The levels between the sponges of a grid that follows the terrain. Those sponges move with the seabed
    /// and the surface, so the half-spaces are thicker, to keep them out of all that is `shown`.
    pub(crate) fn levels_between(&self, terrain: &Terrain, shown: Bounds, sponges: &[Sponge]) -> [f64; 2] {
        let environment = &self.environment;
        let [x, y, asked] = self.transducers.spans();
        let surveyed = [0, 1].map(|side| [x[side], y[side], 0.0]);
        [0, 1].map(|side| {
            let sign = outward(side);
            let surface = &terrain.surfaces[side];
            let start = |depth: f64| if side == 1 { environment.floor(depth) } else { depth };
            let Some(sponge) = sponges.iter().find(|sponge| (sponge.axis, sponge.side) == (2, side)) else {
                return start(terrain.levels[side]);
            };
            let thickness = |depth: f64, over: Bounds, end: usize| sign * (depth - start(surface.span_in(over)[end]));
            let needs = [
                thickness(shown[side][2], shown, side),
                thickness(shown[side][2], shown, 1 - side) - Sponges::TRANSPARENT * sponge.width,
                thickness(asked[side], surveyed, 1 - side),
                0.0,
            ];
            start(terrain.levels[side]) + sign * span(needs)[1]
        })
    }

    /// Between two reflecting boundaries, the horizontal wavelength of the mode nearest its cut-off,
    /// at a `place` and as if the speed were uniform. It is 0 if there is a half-space, which takes such modes away.
    fn longest_mode(&self, place: Point) -> f64 {
        let environment = &self.environment;
        if !environment.is_closed() {
            return 0.0;
        }
        let height = environment.floor(environment.seabed.at(place)) - environment.top;
        let depth = |i: i32| environment.top + height * (f64::from(i) + 0.5) / f64::from(Sponges::MODE_DEPTHS);
        let slowness = |i| environment.fluid([0.0, 0.0, depth(i)]).speed.recip();
        let wavenumber =
            self.omega * (0..Sponges::MODE_DEPTHS).map(slowness).sum::<f64>() / f64::from(Sponges::MODE_DEPTHS);
        let half_waves = wavenumber * height / PI;
        let offset = if environment.above == environment.below { 0.0 } else { 0.5 };
        let sine = ((half_waves - offset).floor() + offset).max(0.0) / half_waves;
        TAU / wavenumber / (1.0 - sine * sine).sqrt().max(Sponges::STEEPEST_MODE)
    }
}
