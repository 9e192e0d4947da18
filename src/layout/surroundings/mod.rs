//! The ocean around the usual domain: how much sound it sends back, and how much of it the domain must hold.
//!
//! [`echoes`] follows the sound straight out through each side. In 3D, [`rays`] also follows the sound that the seabed
//! turns back sideways. Both take the water to be uniform, and both err on the large side.

mod echoes;
mod guide;
mod rays;

use std::f64::consts::SQRT_2;

use num_complex::Complex64;

use self::echoes::Echoes;
use self::guide::Guide;
use self::rays::Rays;
use super::extent::side_room;
use crate::domain::outward;
use crate::math::point::Point;
use crate::math::sampled::span;
use crate::ocean::loss::DB_PER_NEPER;
use crate::ocean::{Area, Environment, Geometry, Ocean};
use crate::scheme::field::Field;
use crate::support::words::short;

/// How much of its surroundings a domain should hold, and how much it can afford.
struct Widening;

impl Widening {
    /// What is left out may take this share of the accuracy.
    const AIM: f64 = 0.2;
    /// Time steps cost too much to follow the sound further than the domain is long, or than so many wavelengths.
    const FARTHEST_2D: f64 = 100.0;
    const FARTHEST_3D: f64 = 20.0;
    /// The direct method's work for a wavelength of range grows as the cube of the depth in wavelengths plus this many.
    const OVERHEAD: f64 = 15.0;
    /// In those units it may spend so many times what the usual domain takes, or this much, which is about two seconds.
    const TIMES_USUAL: f64 = 2.0;
    const LEAST_BUDGET: f64 = 3e7;
    /// That work is summed over steps of this share of the distance so far.
    const STEP: f64 = 0.05;
    /// A side is moved if it cuts into this share of the room that a path is given.
    const CUT_ROOM: f64 = 0.5;
    /// The rays' choice rests on about so many of the receivers.
    const SAMPLED: usize = 400;
}

/// The field at an edge of the domain is sampled at so many depths.
const EDGE_DEPTHS: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Surroundings {
    usual: Area,
    guide: Guide,
    /// One for each side beyond which the ocean changes.
    echoes: Vec<Echoes>,
    rays: Option<Rays>,
    /// The usual domain, with the Fresnel zones of the paths to the receivers.
    with_room: Area,
}

impl Surroundings {
    pub fn new(ocean: &Ocean) -> Self {
        let usual = ocean.usual_plan();
        let transducers = &ocean.transducers;
        let environment = &*ocean.widest_environment();
        let guide = Guide::new(environment);
        let scan = |&[axis, side]: &[usize; 2]| Echoes::new(environment, &guide, transducers.source, axis, side, usual);
        let echoes = transducers.geometry.open_sides().iter().filter_map(scan).collect();
        let is_3d = transducers.geometry == Geometry::Full;
        let rays =
            is_3d.then(|| Rays::new(environment, &guide, transducers.source, usual, Widening::FARTHEST_3D)).flatten();
        let with_room = if is_3d { with_room(ocean, environment, guide.wavelength(), usual) } else { usual };
        Self { usual, guide, echoes, rays, with_room }
    }

    /// The domain that holds all that matters and can be afforded, unless that is the usual one.
    pub fn wider(&self, ocean: &Ocean, is_direct: bool) -> Option<Area> {
        let aim = aim(ocean);
        let mut plan = self.with_room;
        let mut take_in = |axis: usize, side: usize, distance: f64| {
            let end = self.usual[axis][side] + outward(side) * distance;
            plan[axis][side] = span([plan[axis][side], end])[side];
        };
        for echoes in &self.echoes {
            let farthest = match ocean.transducers.geometry {
                _ if is_direct => self.affordable_directly(ocean, echoes.side),
                Geometry::Full => self.affordable_in_steps(echoes.axis, Widening::FARTHEST_3D),
                _ => self.affordable_in_steps(echoes.axis, Widening::FARTHEST_2D),
            };
            take_in(echoes.axis, echoes.side, echoes.needed(aim, farthest));
        }
        if let Some(rays) = &self.rays {
            let places = sampled_places(ocean);
            for &[axis, side] in Geometry::Full.open_sides() {
                take_in(axis, side, rays.needed(axis, side, &places, aim));
            }
        }
        // The direct method has no sponges, so `grid.x` only says how much of it to show.
        for axis in (0..2).filter(|&axis| ocean.choices.extent[axis].is_some() && !is_direct) {
            plan[axis] = self.usual[axis];
        }
        (plan != self.usual).then_some(plan)
    }

    fn affordable_in_steps(&self, axis: usize, wavelengths: f64) -> f64 {
        let [low, high] = self.usual[axis];
        (high - low).max(wavelengths * self.guide.wavelength())
    }

    fn affordable_directly(&self, ocean: &Ocean, side: usize) -> f64 {
        let environment = ocean.widest_environment();
        let wavelength = self.guide.wavelength();
        let work = |from: f64, length: f64| {
            let [top, floor] = environment.ends_at([from + length / 2.0, 0.0, 0.0]);
            length.abs() / wavelength * ((floor - top) / wavelength + Widening::OVERHEAD).powi(3)
        };
        let [low, high] = self.usual[0];
        let part = Widening::STEP * (high - low);
        let usual: f64 = (0..(1.0 / Widening::STEP) as usize).map(|index| work(low + part * index as f64, part)).sum();
        let mut left = Widening::LEAST_BUDGET.max(Widening::TIMES_USUAL * usual);
        let mut distance = 0.0;
        while left > 0.0 {
            let step = wavelength.max(Widening::STEP * distance);
            left -= work(self.usual[0][side] + outward(side) * distance, outward(side) * step);
            distance += step;
        }
        distance
    }

    /// The size of the sound that the ocean beyond the `held` domain would send to a point, where the field around has the
    /// size `nearby`.
    pub fn left_out<'a>(&'a self, ocean: &'a Ocean, field: &Field) -> impl Fn(Point, f64) -> f64 + Sync + 'a {
        let held = ocean.choices.tuning.wider.unwrap_or(self.usual);
        let extra = move |axis: usize, side: usize| (held[axis][side] - self.usual[axis][side]).abs();
        let shares = self.echoes.iter().map(|echoes| (echoes, echoes.left_out(extra(echoes.axis, echoes.side))));
        let geometry = ocean.transducers.geometry;
        // In 2D the echo goes with the sound that leaves the domain, so it can fill a shadow.
        let size = |(echoes, share): (&Echoes, f64)| match geometry {
            Geometry::Full => share,
            _ => share * self.level_at(ocean, field, self.usual[0][echoes.side]),
        };
        let echo = shares.map(size).fold(0.0, f64::hypot);
        move |point: Point, nearby: f64| {
            // A wave and its reflection rise from a pressure-release face as 2 sin kz.
            let fading = (2.0 * self.guide.wavenumber * ocean.environment.clearance(point)).min(1.0);
            match geometry {
                Geometry::Full => {
                    let turned = self.rays.as_ref().map_or(0.0, |rays| rays.left_out([point[0], point[1]], &extra));
                    echo.hypot(turned) * nearby
                }
                Geometry::Line => echo * fading,
                // It converges on the axis, and passes each receiver twice.
                Geometry::Cylindrical => {
                    echo * fading * SQRT_2 * (self.usual[0][1] / point[0].max(self.guide.wavenumber.recip())).sqrt()
                }
            }
        }
    }

    /// The root mean square of a 2D field in the water at a range.
    fn level_at(&self, ocean: &Ocean, field: &Field, x: f64) -> f64 {
        let place = [x, 0.0, 0.0];
        let top = ocean.environment.top_at(place);
        let floor = ocean.environment.seabed.at(place).max(top + self.guide.wavenumber.recip());
        let depth = |index: usize| top + (floor - top) * (index as f64 + 0.5) / EDGE_DEPTHS as f64;
        let inside = (0..EDGE_DEPTHS).map(depth).filter(|&depth| field.grid().contains([x, 0.0, depth]));
        let values = field.lattice([&[x], &[0.0], &Vec::from_iter(inside)]);
        (values.iter().map(Complex64::norm_sqr).sum::<f64>() / values.len().max(1) as f64).sqrt()
    }

    /// The keys that would bring in all that matters.
    pub fn cure(&self, ocean: &Ocean) -> String {
        let aim = aim(ocean);
        let places = sampled_places(ocean);
        let end = |axis: usize, side: usize| {
            let echoes = self.echoes.iter().filter(|it| (it.axis, it.side) == (axis, side));
            let turned = self.rays.iter().map(|rays| rays.needed(axis, side, &places, aim));
            let needed = echoes.map(|it| it.needed(aim, f64::INFINITY)).chain(turned).fold(0.0, f64::max);
            self.usual[axis][side] + outward(side) * needed
        };
        let plan = [0, 1].map(|axis| [0, 1].map(|side| end(axis, side)));
        let key = |axis: usize| {
            let [low, high] = plan[axis].map(|end| short(end.round()));
            format!("`grid.{} = [{low}, {high}]`", ["x", "y"][axis])
        };
        let keys = Vec::from_iter((0..2).filter(|&axis| plan[axis] != self.usual[axis]).map(key));
        if keys.is_empty() { "a wider domain".into() } else { keys.join(" with ") }
    }
}

/// The share of the amplitude that may be left out.
fn aim(ocean: &Ocean) -> f64 {
    Widening::AIM * ocean.choices.accuracy / DB_PER_NEPER
}

fn sampled_places(ocean: &Ocean) -> Vec<[f64; 2]> {
    fastrand::Rng::with_seed(0).choose_multiple(ocean.transducers.places(), Widening::SAMPLED)
}

/// The usual domain, widened where it cuts into the first Fresnel zones of a path and the ocean changes beyond it.
fn with_room(ocean: &Ocean, environment: &Environment, wavelength: f64, usual: Area) -> Area {
    let source = ocean.transducers.source;
    let along_axis = |axis: usize| {
        let zones = |share: f64| {
            let around = |place: [f64; 2]| {
                let length = ocean.transducers.distance(place).max(wavelength);
                let room = share * side_room(wavelength, length) * (place[1 - axis] - source[1 - axis]).abs() / length;
                [-room, room].map(|offset| (place[axis] + source[axis]) / 2.0 + offset)
            };
            span(ocean.transducers.places().flat_map(around))
        };
        let inner = zones(Widening::CUT_ROOM);
        let outer = zones(1.0);
        let changes = span(environment.bends(axis));
        [0, 1].map(|side| {
            let beyond = |ends: [f64; 2]| outward(side) * (ends[side] - usual[axis][side]);
            let is_cut = beyond(inner) > 0.0 && beyond(changes) > wavelength;
            usual[axis][side] + if is_cut { outward(side) * beyond(outer).min(beyond(changes)) } else { 0.0 }
        })
    };
    [0, 1].map(along_axis)
}
