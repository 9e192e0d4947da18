//! The echo of the ocean beyond one side of the domain.
//!
//! The sound that leaves is a fan of rays. Each keeps H sin θ as the height H of the water changes, and loses at every
//! bounce. One that becomes vertical turns back. A kink, a step or a change of fluid sends back a share of all of them,
//! which is that of first-order scattering. The echoes have unrelated phases, so their powers add.

use std::f64::consts::FRAC_PI_2;

use super::guide::Guide;
use crate::domain::outward;
use crate::math::point::Point;
use crate::math::sampled::{distinct, span};
use crate::ocean::{Area, Environment, Fluid};

/// How the ocean beyond a side is scanned, and how much of it the domain then takes in.
struct Scan;

impl Scan {
    const RAYS: usize = 16;
    /// The ocean is looked at no more closely than so many wavelengths. A step then counts as a ramp of this length, whose two
    /// kinks send back as much as it does.
    const CLOSEST: f64 = 0.125;
    /// A ray is followed in parts over which the water's height changes by at most this share.
    const HEIGHT_STEP: f64 = 0.05;
    /// Rough ground keeps steep rays alive. So the fan at the edge is what so many heights of level water leave of an even one.
    const STRIPPED: f64 = 10.0;
    /// The scan ends where no ray could return with this share of its power.
    const FAINT: f64 = 1e-12;
    /// The domain goes on for so many wavelengths beyond the last echo that it holds.
    const MARGIN: f64 = 1.0;
    /// It does not grow for an echo that is under this share of those that are out of reach.
    const WORTH: f64 = 0.7;
    /// Two stations' fluids are compared at these shares of each stratum's thickness.
    const PROBES: [f64; 3] = [0.1, 0.5, 0.9];
}

#[derive(Clone, Debug)]
pub(crate) struct Echoes {
    pub axis: usize,
    pub side: usize,
    /// Increasing distances beyond the side, each with the power of the echoes from there on, over that of the sound that leaves.
    beyond: Vec<[f64; 2]>,
    wavelength: f64,
}

struct Ray {
    angle: f64,
    /// Its share of the sound at the edge, and the share of its own power that is left.
    weight: f64,
    power: f64,
}

/// The ocean at one distance.
struct Station {
    distance: f64,
    place: Point,
    interfaces: Vec<f64>,
}

impl Station {
    fn height(&self) -> f64 {
        self.interfaces[self.interfaces.len() - 1] - self.interfaces[0]
    }
}

impl Echoes {
    /// Those on the line through the source, unless the ocean does not change there.
    pub fn new(
        environment: &Environment,
        guide: &Guide,
        source: [f64; 2],
        axis: usize,
        side: usize,
        usual: Area,
    ) -> Option<Self> {
        let stations = stations(environment, guide, source, axis, side, usual)?;
        let path = (usual[axis][side] - source[axis]).abs().max(guide.wavelength());
        let height = stations[0].height();
        let mut rays = fan(guide, height, path);
        let lateral = lateral_wave(environment, guide, height, path);
        let contrast = environment.hardness();
        let mut beyond = Vec::new();
        for at in 1..stations.len() {
            let (before, here) = (&stations[at - 1], &stations[at]);
            let turned: f64 = rays.iter_mut().map(|ray| ray.advance(guide, before, here)).sum();
            let heard = |ray: &Ray| ray.power * guide.touch(ray.angle);
            let arriving: f64 = rays.iter().map(|ray| ray.weight * heard(ray)).sum();
            let returning = rays.iter().map(heard).sum::<f64>() / Scan::RAYS as f64;
            let exposure = arriving * returning / guide.modes(here.height()) + lateral(here.distance);
            let of_relief = kinks(before, here, stations.get(at + 1), contrast);
            let [of_ground, of_water] = changes(environment, guide, before, here);
            let there_and_back: f64 = rays.iter().map(|ray| ray.weight * ray.power.powi(2)).sum();
            beyond.push([here.distance, turned + (of_relief + of_ground) * exposure + of_water * there_and_back]);
            if there_and_back + lateral(here.distance) < Scan::FAINT {
                break;
            }
        }
        (1..beyond.len()).rev().for_each(|at| beyond[at - 1][1] += beyond[at][1]);
        Some(Self { axis, side, beyond, wavelength: guide.wavelength() })
    }

    /// The size of the echo that a domain lacks if it reaches so far beyond the side, over that of the sound that leaves.
    pub fn left_out(&self, distance: f64) -> f64 {
        let first = self.beyond.partition_point(|it| it[0] <= distance);
        self.beyond.get(first).map_or(0.0, |it| it[1].sqrt().min(1.0))
    }

    /// How far the domain must reach to lack no more than `aim`, or to come as near to that as it can within `farthest`.
    pub fn needed(&self, aim: f64, farthest: f64) -> f64 {
        let allowed = aim.hypot(self.left_out(farthest) / Scan::WORTH);
        let held = self.beyond.partition_point(|it| it[1].sqrt().min(1.0) > allowed);
        held.checked_sub(1).map_or(0.0, |last| self.beyond[last][0] + Scan::MARGIN * self.wavelength)
    }
}

/// The edge, and the places around every bend beyond it.
fn stations(
    environment: &Environment,
    guide: &Guide,
    source: [f64; 2],
    axis: usize,
    side: usize,
    usual: Area,
) -> Option<Vec<Station>> {
    let edge = usual[axis][side];
    let step = Scan::CLOSEST * guide.wavelength();
    let distances =
        environment.bends(axis).map(|bend| outward(side) * (bend - edge)).filter(|&distance| distance > 0.0);
    let cells = distinct(distances.map(|distance| (distance / step).floor()));
    let around = cells.iter().flat_map(|cell| [-1.0, 0.0, 1.0, 2.0].map(|offset| (cell + offset).max(0.0) * step));
    let place = |distance: f64| {
        let mut place = [source[0], source[1], 0.0];
        place[axis] = edge + outward(side) * distance;
        place
    };
    let station = |distance: f64| {
        let mut interfaces = Vec::from_iter(environment.interfaces_at(place(distance)));
        // A narrow ridge must not slip between two stations.
        let mut ends = [-0.5, 0.5].map(|part| place(distance + part * step));
        ends.rotate_left(1 - side);
        let rise = interfaces[1] - environment.seabed.span_in(ends)[0].max(interfaces[0]);
        interfaces[1..].iter_mut().for_each(|depth| *depth -= rise);
        Station { distance, place: place(distance), interfaces }
    };
    (!cells.is_empty()).then(|| distinct(around.chain([0.0])).into_iter().map(station).collect())
}

/// The rays at an edge that the sound has reached over this length.
fn fan(guide: &Guide, height: f64, path: f64) -> Vec<Ray> {
    let angles = Vec::from_iter(guide.angles(Scan::RAYS, height));
    let lost = |angle: f64| 2.0 * guide.decay(angle, height) * path.min(Scan::STRIPPED * height);
    let least = span(angles.iter().map(|&angle| lost(angle)))[0];
    let total: f64 = angles.iter().map(|&angle| (least - lost(angle)).exp()).sum();
    let ray = |&angle: &f64| Ray { angle, weight: (least - lost(angle)).exp() / total, power: 1.0 };
    if height > 0.0 { angles.iter().map(ray).collect() } else { Vec::new() }
}

/// By distance beyond the edge, the share of the power that a perfect reflector there would return along the half-space.
/// That is all that is heard where the modes have died.
fn lateral_wave(environment: &Environment, guide: &Guide, height: f64, path: f64) -> impl Fn(f64) -> f64 + use<> {
    let half_spaces = environment.below.half_space().into_iter().chain(environment.sections.iter().map(|it| it.1));
    let decay = span(half_spaces.map(|fluid| -fluid.wavenumber(environment.omega).im))[0];
    let lowest_mode = guide.angles(1, height).map(|angle| guide.decay(angle, height)).fold(f64::MAX, f64::min);
    let modes_over_it =
        (2.0 * (decay - lowest_mode) * path).exp() * guide.wavenumber * path / guide.modes(height).powi(3);
    let share = if decay.is_finite() { (1.0 + modes_over_it).recip() } else { 0.0 };
    move |distance: f64| {
        share * (-4.0 * decay.min(f64::MAX) * distance).exp() * (path / (path + 2.0 * distance)).powi(2)
    }
}

impl Ray {
    /// Goes from one station to the next, and returns the power of its echo if it turns back on the way.
    fn advance(&mut self, guide: &Guide, from: &Station, to: &Station) -> f64 {
        if self.power == 0.0 {
            return 0.0;
        }
        let length = to.distance - from.distance;
        let slope = (to.height() - from.height()) / length;
        let invariant = from.height() * self.angle.sin();
        let end = to.height().max(invariant);
        let parts = ((end / from.height()).ln().abs() / Scan::HEIGHT_STEP).ceil();
        if parts <= 1.0 && end > invariant {
            self.power *= (-2.0 * guide.decay(self.angle, from.height().max(end)) * length).exp();
            self.angle = (invariant / end).asin();
            return 0.0;
        }
        for part in 1..=parts.max(1.0) as usize {
            let height = from.height() * (end / from.height()).powf(part as f64 / parts.max(1.0));
            let angle = if height > invariant { (invariant / height).asin() } else { FRAC_PI_2 };
            // Each bounce turns it by twice the slope.
            let bounces = (angle - self.angle).abs() / (2.0 * slope.abs().atan()).max(f64::MIN_POSITIVE);
            self.power *= (-2.0 * bounces * guide.bounce((angle + self.angle) / 2.0)).exp();
            self.angle = angle;
        }
        self.power *= (-2.0 * guide.absorption * (end - from.height()) / slope).exp().min(1.0);
        if end > invariant { 0.0 } else { self.weight * std::mem::take(&mut self.power).powi(2) }
    }
}

/// The square of the share that the interfaces' kinks at a station send back. The ground has this `contrast` with the water.
fn kinks(before: &Station, here: &Station, after: Option<&Station>, contrast: f64) -> f64 {
    let kink = |interface: usize| {
        let slope = |from: &Station, to: &Station| {
            (to.interfaces[interface] - from.interfaces[interface]).atan2(to.distance - from.distance)
        };
        let turn = after.map_or(0.0, |after| slope(here, after)) - slope(before, here);
        if interface == 0 { turn / 2.0 } else { contrast * turn / 2.0 }
    };
    // Sediments that follow the seabed make one kink with it, and not several.
    let of_ground = (1..here.interfaces.len()).map(|interface| kink(interface).powi(2)).fold(0.0, f64::max);
    kink(0).powi(2) + of_ground
}

/// The squares of the shares that the changes of the ground's fluids and of the water send back, between two stations.
fn changes(environment: &Environment, guide: &Guide, before: &Station, here: &Station) -> [f64; 2] {
    let omega = environment.omega;
    let echo = |[first, second]: [Fluid; 2]| {
        let of_density = (first.density - second.density).abs() / (first.density + second.density);
        let [first, second] = [first, second].map(|fluid| fluid.wavenumber(omega));
        (of_density + ((first - second) / (first + second)).norm()).min(1.0).powi(2)
    };
    let of_stratum = |stratum: usize| {
        let top = here.interfaces[stratum - 1];
        let thickness = here.interfaces.get(stratum).map_or(0.0, |floor| floor - top);
        let at = |share: f64| {
            [before, here]
                .map(|it| environment.stratum(stratum, top, [it.place[0], it.place[1], top + share * thickness]))
        };
        Scan::PROBES.map(at).into_iter().map(echo).fold(0.0, f64::max)
    };
    let [low, high] = span([before.place[0], here.place[0]]);
    let has_section = environment.sections.iter().any(|section| low < section.0 && section.0 <= high);
    let ground = (2..=here.interfaces.len()).filter(|_| has_section).map(of_stratum).fold(0.0, f64::max);
    // The water changes gradually, which sends back far less than a step.
    let radians = guide.wavenumber * (here.distance - before.distance);
    [ground, if environment.water.len() > 1 { of_stratum(1) / radians.max(1.0).powi(2) } else { 0.0 }]
}
