//! How much of an open ocean is kept, and the sponges that end it.

use std::borrow::Cow;
use std::f64::consts::{PI, TAU};

use crate::domain::{Sponge, SpongeShape, Terrain, outward};
use crate::math::lattice::Lattice;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::ocean::{Area, End, Environment, Geometry, Ocean, loss};

/// A high power starts gently, for sound that grazes the sponge, and ends strongly, for steep sound.
const POWER: i32 = 6;
/// What sound loses on its way straight in and out again.
const NEPERS: f64 = 4.0;
/// Sound from a source that is so many times further from a sponge than the sponge is long meets it
/// within 45°. The sponge then has a lower power and more nepers. At the least thickness they leave an echo
/// of under 1e-4 within 30°, which is too weak for a march to follow.
const HEAD_ON: f64 = 1.0;
const HEAD_ON_POWER: i32 = 3;
const HEAD_ON_NEPERS: f64 = 11.0;
/// Sound loses 0.01 dB in this first share of a sponge, which may therefore be shown.
const TRANSPARENT: f64 = 0.35;
/// The thinnest sponge, in wavelengths along its axis.
const THINNEST: f64 = 3.0;
/// The usual domain takes in nearby slopes that are steeper than this. Stored runs have that domain, so the rule must stay.
const STEEP: f64 = 0.15;

impl Ocean {
    /// The box between the sponges.
    pub(crate) fn interior(&self) -> Bounds {
        self.interior_over(self.choices.tuning.wider.unwrap_or_else(|| self.usual_plan()))
    }

    /// Has the domain cover a wider plan than the usual one, or the usual one again.
    pub(crate) fn widen(&mut self, wider: Option<Area>) {
        let usual = self.usual_plan();
        self.choices.tuning.wider = wider.map(|plan| [0, 1].map(|axis| span([plan[axis], usual[axis]].concat())));
        if let Some(seabeds) = &self.provenance.seabeds {
            self.environment.seabed = seabeds[usize::from(wider.is_some())].clone();
        }
    }

    /// With all of the seabed that was read.
    pub(crate) fn widest_environment(&self) -> Cow<'_, Environment> {
        match &self.provenance.seabeds {
            Some(seabeds) => Cow::Owned(Environment { seabed: seabeds[1].clone(), ..self.environment.clone() }),
            None => Cow::Borrowed(&self.environment),
        }
    }

    /// It holds the sources, the receivers, and the steep seabed near them.
    pub(crate) fn usual_plan(&self) -> Area {
        let (transducers, environment) = (&self.transducers, &self.environment);
        let seabed = self.provenance.seabeds.as_ref().map_or(&environment.seabed, |seabeds| &seabeds[0]);
        let wavelength = self.wavelength(environment.water[0].speeds()[1]);
        let [mut x, mut y, _] = transducers.spans();
        x = match self.choices.extent[0] {
            Some(chosen) => span(x.into_iter().chain(chosen)),
            None => self.with_steep(seabed, [x[0] - wavelength, x[1].max(x[0] + wavelength)], wavelength),
        };
        if transducers.geometry == Geometry::Cylindrical {
            x = [0.0, x[1].max(wavelength)];
        }
        if transducers.geometry == Geometry::Full {
            let sides = self.choices.extent[1].unwrap_or_else(|| {
                // BELLHOP3D's files often have a seabed far wider than their receivers need.
                if !transducers.bearings.is_empty() {
                    let room = side_room(wavelength, x[1] - x[0]);
                    return [y[0] - room, y[1] + room];
                }
                let knots = &seabed.knots[1];
                let grid = knots.iter().copied().filter(|_| knots.len() > 1);
                span(grid.chain([y[0] - 3.0 * wavelength, y[1] + 3.0 * wavelength]))
            });
            y = span(y.into_iter().chain(sides));
        }
        [x, y]
    }

    /// The box over a plan that holds the sources, the receivers and all layers.
    pub(crate) fn interior_over(&self, [x, y]: Area) -> Bounds {
        let (environment, asked) = (&self.environment, self.transducers.spans()[2]);
        let deepest = environment.seabed.span_in([[x[0], y[0], 0.0], [x[1], y[1], 0.0]])[1];
        let mut z = [environment.top - environment.ice_thickness(), environment.floor(deepest)];
        for (side, end) in [environment.above, environment.below].into_iter().enumerate() {
            if let End::HalfSpace(fluid) = end {
                // A little of a half-space is shown, and keeps the tails of trapped modes out of the sponge.
                let margin = 0.5 * self.wavelength(fluid.speed).min(z[1] - z[0]);
                z[side] = span([asked[side], z[side] + margin * outward(side)])[side];
            }
        }
        [0, 1].map(|side| [x[side], y[side], z[side]])
    }

    /// The interval of x that sound can reach. Over a wall, a shore in 2D ends it.
    pub(crate) fn connected(&self) -> [f64; 2] {
        let (environment, source) = (&self.environment, self.transducers.source[0]);
        let is_walled = environment.is_closed() && self.transducers.geometry != Geometry::Full;
        let is_dry = |&x: &f64| {
            let [top, floor] = environment.ends_at([x, 0.0, 0.0]);
            floor <= top && (x > source || self.transducers.geometry == Geometry::Line)
        };
        let dry = is_walled.then(|| environment.bends(0)).into_iter().flatten().filter(is_dry);
        dry.fold([f64::NEG_INFINITY, f64::INFINITY], |[low, high], x| match x > source {
            true => [low, high.min(x)],
            false => [low.max(x), high],
        })
    }

    /// Widens an interval of x over the steep seabed within its own length of it.
    fn with_steep(&self, seabed: &Lattice, x: [f64; 2], wavelength: f64) -> [f64; 2] {
        let knots = &seabed.knots[0];
        let is_steep = |&i: &usize| {
            let rise = |j| (seabed.get([i + 1, j, 0]) - seabed.get([i, j, 0])).abs();
            (0..seabed.knots[1].len()).any(|j| rise(j) > STEEP * (knots[i + 1] - knots[i]))
        };
        let margin = (x[1] - x[0]).max(20.0 * wavelength);
        let start = if self.transducers.geometry == Geometry::Cylindrical { 0.0 } else { f64::NEG_INFINITY };
        let steep =
            (0..knots.len() - 1).filter(is_steep).map(|i| [knots[i], knots[i + 1]]).filter(|slope| slope[1] > start);
        let near = steep.filter(|slope| slope[0] < x[1] + margin && slope[1] > x[0] - margin);
        let ends = near.flat_map(|[from, to]| [from - wavelength, to + wavelength]);
        span(ends.map(|end| end.clamp(x[0] - margin, x[1] + margin)).chain(x))
    }

    /// The sponges around the `interior`. Those that the user has not chosen are `scale` times their usual
    /// thickness, and then as the tuning has them.
    pub(crate) fn sponges(&self, interior: Bounds, scale: f64) -> Vec<Sponge> {
        let tuning = self.choices.tuning;
        let sponge = |axis, side, width: f64, speed: f64, (power, nepers): (i32, f64)| {
            // A sponge that had to be thickened must also take more from what crosses it.
            let strength = (nepers + tuning.thicker(axis).ln()) * f64::from(power + 1) * speed / width;
            Sponge { axis, side, shape: SpongeShape::Power(power), strength, width, inset: 0.0 }
        };
        let (environment, transducers) = (&self.environment, &self.transducers);
        let lengths = [0, 1, 2].map(|axis| interior[1][axis] - interior[0][axis]);
        let [_, fastest] = environment.speeds();
        let sides: &[_] = match transducers.geometry {
            Geometry::Cylindrical => &[(0, 1)],
            Geometry::Line => &[(0, 0), (0, 1)],
            Geometry::Full => &[(0, 0), (0, 1), (1, 0), (1, 1)],
        };
        let mut sponges = Vec::new();
        for &(axis, side) in sides {
            let along = lengths[1 - axis].hypot(lengths[2]);
            let clearance = (interior[side][axis] - transducers.source[axis]).abs();
            let width =
                thickness(self.wavelength(fastest), along, clearance).max(THINNEST * self.longest_mode(interior[side]));
            let is_head_on = clearance > HEAD_ON * along && tuning.thicker(axis) == 1.0;
            let shape = if is_head_on { (HEAD_ON_POWER, HEAD_ON_NEPERS) } else { (POWER, NEPERS) };
            let width = self.choices.sponge.unwrap_or(scale * width * tuning.thicker(axis));
            sponges.push(sponge(axis, side, width, fastest, shape));
        }
        for (side, end) in [environment.above, environment.below].into_iter().enumerate() {
            let End::HalfSpace(mut fluid) = end else { continue };
            for (_, other) in environment.sections.iter().filter(|_| side == 1) {
                (fluid.speed, fluid.kappa) = (fluid.speed.max(other.speed), fluid.kappa.min(other.kappa));
            }
            let wavelength = self.wavelength(fluid.speed);
            // In a lossy half-space, sound that has grazed far is too weak to matter.
            let along =
                lengths[0].hypot(lengths[1]).min(wavelength * 15.0 / loss::db_per_wavelength(fluid.kappa, self.omega));
            let width = thickness(wavelength, if self.can_graze(fluid) { along } else { 0.0 }, 0.0);
            sponges.push(sponge(
                2,
                side,
                self.choices.half_space.unwrap_or(scale * width * tuning.thicker(2)),
                fluid.speed,
                (POWER, NEPERS),
            ));
        }
        sponges
    }

    /// The levels between the sponges of a grid that follows the terrain. Those sponges move with the seabed
    /// and the surface, so the half-spaces are thicker, to keep them out of all that is `shown`.
    pub(crate) fn levels_between(&self, terrain: &Terrain, shown: Bounds, sponges: &[Sponge]) -> [f64; 2] {
        let (environment, [x, y, asked]) = (&self.environment, self.transducers.spans());
        let surveyed = [0, 1].map(|side| [x[side], y[side], 0.0]);
        [0, 1].map(|side| {
            let (sign, surface) = (outward(side), &terrain.surfaces[side]);
            let start = |depth: f64| if side == 1 { environment.floor(depth) } else { depth };
            let Some(sponge) = sponges.iter().find(|sponge| (sponge.axis, sponge.side) == (2, side)) else {
                return start(terrain.levels[side]);
            };
            let thickness = |depth: f64, over: Bounds, end: usize| sign * (depth - start(surface.span_in(over)[end]));
            let needs = [
                thickness(shown[side][2], shown, side),
                thickness(shown[side][2], shown, 1 - side) - TRANSPARENT * sponge.width,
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
        let depth = |i: i32| environment.top + height * (f64::from(i) + 0.5) / 256.0;
        let slowness = |i| environment.fluid([0.0, 0.0, depth(i)]).speed.recip();
        let wavenumber = self.omega * (0..256).map(slowness).sum::<f64>() / 256.0;
        let half_waves = wavenumber * height / PI;
        let offset = if environment.above == environment.below { 0.0 } else { 0.5 };
        let sine = ((half_waves - offset).floor() + offset).max(0.0) / half_waves;
        TAU / wavenumber / (1.0 - sine * sine).sqrt().max(0.1)
    }
}

/// How far an uneven seabed is kept beside receivers that reach so far: the width of the first sixteen Fresnel zones.
pub(crate) fn side_room(wavelength: f64, length: f64) -> f64 {
    (2.0 * (wavelength * length).sqrt()).max(THINNEST * wavelength)
}

/// The thickness that reflects under 1% of a point source's sound, over a distance `along` the
/// sponge, for a source this `clearance` from it. The sponge must fill the first Fresnel zone.
fn thickness(wavelength: f64, along: f64, clearance: f64) -> f64 {
    (1.3 * (wavelength * along).sqrt() - clearance / 3.0).max(THINNEST * wavelength)
}
