//! Where the strata's boundaries lie, and the places along the track at which an element must end.

use std::f64::consts::TAU;

use super::resolution::Resolution;
use super::track::Track;
use crate::domain::outward;
use crate::math::sampled::{corners, distinct, lerp, locate, span};

/// How much of a half-space is solved for, before its absorber.
struct HalfSpaces;

impl HalfSpaces {
    /// A half-space is solved for at least so many of its wavelengths beyond the sediments and the receivers.
    const CLEAR: f64 = 0.3;
    /// An answer also has as much of it as the pictures show, up to so many wavelengths.
    const KEPT: f64 = 4.0;
    /// In a solid those are the wavelengths of shear, and each takes twice the unknowns.
    const KEPT_OF_SOLID: f64 = 1.0;
    /// A solid is soft if its shear waves are so many times as short as the water's sound. Where its stratum is skipped, so many of their
    /// wavelengths are left, which need no shapes.
    const SOFT: f64 = 4.0;
    const SKIPPED: f64 = 1e-4;
    /// The absorber is no steeper than this, since it would amplify sound that comes up from a deeper part of the seabed.
    const STEEPEST_ABSORBER: f64 = 0.15;
}

/// Depths are right to so many wavelengths.
const ROUND_OFF: f64 = 1e-9;

/// How far the elements reach past the receivers.
struct Beyond;

impl Beyond {
    /// The ocean beyond the receivers is followed for so many wavelengths at level 0, and twice as far at each level more, so that
    /// the difference between two shows its echo. That is no more than this share of the domain, and at most so many wavelengths.
    const WAVELENGTHS: f64 = 3.0;
    const SHARE: f64 = 0.125;
    const FARTHEST: f64 = 100.0;
    /// However short the domain is, it is at least so many wavelengths at level 0.
    const LEAST: f64 = 1.5;
}

/// Where knots are moved or added, so that no element is too distorted.
struct Knots;

impl Knots {
    /// A cliff leans by so many radians times the tolerance, which turns its echo's phase by about as much. A narrower bevel would
    /// need more shapes, as the strata are sheared across it. No slope up to this one is changed.
    const BEVEL: f64 = 2.0;
    const STEEPEST: f64 = 10.0;
    /// No two knots are closer than this share of a film.
    const NARROWEST: f64 = 0.125;
    /// Within an element no stratum's thickness changes by more than this factor, unless it is too thin to matter.
    const WIDENING: f64 = 2.0;
}

/// The depths of the strata's boundaries at increasing values of x. They are straight between those.
pub(super) struct Outline {
    pub xs: Vec<f64>,
    pub depths: Vec<Vec<f64>>,
    /// How far the true boundaries may lie from these.
    pub slack: f64,
}

impl Track {
    /// The least and the greatest x of a level's elements. The ocean is taken to stay as it is there.
    fn reach(&self, level: Resolution) -> [f64; 2] {
        let [low, high] = self.within.map(|corner| corner[0]);
        let wavelength = self.wavelength();
        let first = (Beyond::SHARE * (high - low)).clamp(Beyond::LEAST * wavelength, Beyond::WAVELENGTHS * wavelength);
        let beyond = (first * 2_f64.powi(level.0.into())).min(Beyond::FARTHEST * wavelength);
        [if self.is_cylindrical { low } else { self.heard[0] - beyond }, self.heard[1] + beyond]
    }

    /// Two ends, the source, and every x between them at which a boundary may bend.
    fn knots(&self, [low, high]: [f64; 2]) -> Vec<f64> {
        let environment = &self.environment;
        let inside = environment.kinks(0).filter(|x| (low..high).contains(x));
        let knots = distinct(inside.chain([low, high, self.origin]));
        let height = |x: f64| environment.seabed.at([x, 0.0, 0.0]) - environment.top_at([x, 0.0, 0.0]);
        let shore = |ends: &[f64]| {
            let (before, after) = (height(ends[0]), height(ends[1]));
            (before * after < 0.0).then(|| ends[0] + (ends[1] - ends[0]) * before / (before - after))
        };
        distinct(knots.windows(2).filter_map(shore).chain(knots.iter().copied()))
    }

    /// The knots without those that lie on a straight line, and with the places where the fluids begin to change.
    fn bends(&self, reach: [f64; 2], slack: f64) -> Vec<f64> {
        let environment = &self.environment;
        let knots = self.knots(reach);
        let depths = Vec::from_iter(knots.iter().map(|&x| self.interfaces(x)));
        let of_interface =
            |interface: usize| corners(&knots, &Vec::from_iter(depths.iter().map(|it| it[interface])), slack);
        let kept = (0..depths[0].len()).flat_map(of_interface).map(|knot| knots[knot]);
        let changes = environment.ranges.iter().copied().chain(environment.sections.iter().map(|section| section.0));
        let inside = changes.filter(|x| (reach[0]..reach[1]).contains(x));
        distinct(kept.chain(inside).chain([self.origin]))
    }

    /// The thickness below which a stratum need not be followed as it runs out. It errs by about its own phase, and only as
    /// far as it takes to thicken.
    pub(super) fn negligible(&self, level: Resolution) -> f64 {
        level.tolerance().sqrt() / 2.0 * self.radian()
    }

    /// Whether the fluids change after one x, and up to a larger one.
    pub(super) fn changes_between(&self, low: f64, high: f64) -> bool {
        let bounds = [[low, 0.0, 0.0], [high, 0.0, 0.0]];
        self.environment.uneven_water(bounds).is_some() || self.environment.changes_within(bounds)
    }
}

impl Outline {
    /// It has a knot at each of these distances from the source, and none further than `longest` from the next. Unless
    /// it is for an answer, it keeps no more of the half-spaces than the receivers need.
    pub fn new(track: &Track, level: Resolution, distances: &[f64], longest: f64, is_answer: bool) -> Self {
        let [low, high] = track.within;
        let reach = track.reach(level);
        // A boundary that is moved by d changes the phase of a wave by about d/H for each radian that it travels.
        let slack = level.tolerance() * (track.wavenumber.recip()).min((high[2] - low[2]) / track.radians());
        let around = distances.iter().flat_map(|distance| [track.origin - distance, track.origin + distance]);
        let bends = distinct(around.filter(|x| (reach[0]..reach[1]).contains(x)).chain(track.bends(reach, slack)));
        let mut places = vec![bends[0]];
        for ends in bends.windows(2) {
            let count = ((ends[1] - ends[0]) / longest).ceil();
            places.extend((1..count as usize).map(|part| ends[0] + (ends[1] - ends[0]) * part as f64 / count));
            places.push(ends[1]);
        }
        let depths = Vec::from_iter(places.iter().map(|&x| track.interfaces(x)));
        let xs = spread(track, level, places, &depths);
        let mut outline = Self { xs, depths, slack: 2.0 * slack + track.strata.len() as f64 * track.film() };
        if track.environment.has_shear() {
            outline.slack = outline.slack.min(outline.deviation(track, reach) + ROUND_OFF * track.wavelength());
        }
        for (side, stratum) in [&track.strata[0], &track.strata[track.strata.len() - 1]].into_iter().enumerate() {
            if track.ends()[side].half_space().is_some() {
                let wavelength = TAU / stratum.wavenumbers[1].max(stratum.shear);
                let kept = if stratum.is_solid { HalfSpaces::KEPT_OF_SOLID } else { HalfSpaces::KEPT };
                let is_skipped = side == 1 && outline.can_skip_floor(track, wavelength);
                let wavelengths = if is_skipped {
                    [HalfSpaces::SKIPPED; 2]
                } else {
                    [HalfSpaces::CLEAR, if is_answer { kept } else { HalfSpaces::CLEAR }]
                };
                outline.add_half_space(track, side, wavelengths.map(|it| it * wavelength));
            }
        }
        outline.graded(track.negligible(level))
    }

    /// The greatest distance of a true interface from its own. The field jumps on a solid's face, so a point beside one must not
    /// be taken for one on it.
    fn deviation(&self, track: &Track, reach: [f64; 2]) -> f64 {
        let at_knot = |x: f64| {
            let place = locate(&self.xs, x);
            let true_ones = track.environment.interfaces_at([x, 0.0, 0.0]);
            let own =
                (track.environment.ice.len()..).map(move |boundary| lerp(place, |knot| self.depths[knot][boundary]));
            true_ones.zip(own).map(|(depth, own)| (depth - own).abs())
        };
        track.knots(reach).into_iter().flat_map(at_knot).fold(0.0, f64::max)
    }

    /// Whether a half-space below is a soft solid that needs no stratum of its own: its absorber can follow the seabed, and no
    /// source or receiver is in it or beside it.
    fn can_skip_floor(&self, track: &Track, wavelength: f64) -> bool {
        let last = self.depths[0].len() - 1;
        let stratum = &track.strata[track.strata.len() - 1];
        let is_clear = self.depths.iter().all(|depths| track.asked[1] + wavelength < depths[last]);
        let is_gentle =
            (1..self.xs.len()).all(|knot| self.slope_before(knot, last).abs() <= HalfSpaces::STEEPEST_ABSORBER);
        stratum.shear > HalfSpaces::SOFT * track.wavenumber && !stratum.is_mixed() && is_clear && is_gentle
    }

    /// Adds the boundary at which the absorber begins, above (0) or below (1).
    fn add_half_space(&mut self, track: &Track, side: usize, [clear, kept]: [f64; 2]) {
        let outward = outward(side);
        let shown = outward * track.within[side][2];
        let asked = outward * track.asked[side];
        let wanted = |depths: &Vec<f64>| {
            let start = outward * depths[side * (depths.len() - 1)];
            (start + kept).min(shown).max(start.max(asked) + clear)
        };
        let mut ends = Vec::from_iter(self.depths.iter().map(wanted));
        let pairs = (1..ends.len()).map(|at| (at - 1, at));
        for (from, to) in pairs.clone().chain(pairs.rev().map(|(before, after)| (after, before))) {
            ends[to] = ends[to].max(ends[from] - HalfSpaces::STEEPEST_ABSORBER * (self.xs[to] - self.xs[from]).abs());
        }
        for (depths, end) in self.depths.iter_mut().zip(ends) {
            depths.insert(side * depths.len(), outward * end);
        }
    }

    /// With more knots toward the places where a stratum thins out.
    fn graded(self, negligible: f64) -> Self {
        let mut xs = vec![self.xs[0]];
        for (ends, depths) in self.xs.windows(2).zip(self.depths.windows(2)) {
            let mut parts = vec![1.0];
            for (before, after) in thicknesses(&depths[0]).zip(thicknesses(&depths[1])) {
                let (before, after) = (before + negligible, after + negligible);
                let count = ((after / before).ln().abs() / Knots::WIDENING.ln()).ceil();
                let at = |step: usize| before * (after / before).powf(step as f64 / count);
                parts.extend((1..count as usize).map(|step| (at(step) - before) / (after - before)));
            }
            let inner =
                distinct(parts).into_iter().filter(|&part| part < 1.0).map(|part| lerp((0, part), |end| ends[end]));
            xs.extend(inner.filter(|&x| ends[0] < x && x < ends[1]).chain([ends[1]]));
        }
        self.with_knots(xs)
    }

    /// With each interval halved until it `fits`.
    pub fn halved(&self, fits: impl Fn([f64; 2]) -> bool) -> Self {
        let mut ahead = Vec::from_iter(self.xs.iter().rev().copied());
        let mut xs = Vec::from_iter(ahead.pop());
        while let (Some(&last), Some(&next)) = (xs.last(), ahead.last()) {
            match fits([last, next]) {
                true => xs.extend(ahead.pop()),
                false => ahead.push((last + next) / 2.0),
            }
        }
        self.with_knots(xs)
    }

    fn with_knots(&self, mut xs: Vec<f64>) -> Self {
        xs.dedup();
        let at = |&x: &f64| {
            let place = locate(&self.xs, x);
            Vec::from_iter((0..self.depths[0].len()).map(|it| lerp(place, |knot| self.depths[knot][it])))
        };
        Self { depths: xs.iter().map(at).collect(), xs, slack: self.slack }
    }

    /// By stratum, its least and its greatest thickness.
    pub fn thickness_spans(&self) -> Vec<[f64; 2]> {
        (1..self.depths[0].len()).map(|floor| span(self.depths.iter().map(|it| it[floor] - it[floor - 1]))).collect()
    }

    /// The slope of a boundary before a knot. It is 0 beyond the ends.
    pub fn slope_before(&self, knot: usize, boundary: usize) -> f64 {
        match (1..self.xs.len()).contains(&knot) {
            true => {
                (self.depths[knot][boundary] - self.depths[knot - 1][boundary]) / (self.xs[knot] - self.xs[knot - 1])
            }
            false => 0.0,
        }
    }

    /// The height of the highest column, without the half-spaces.
    pub fn height(&self, track: &Track) -> f64 {
        let height = |depths: &Vec<f64>| {
            thicknesses(depths).zip(&track.strata).filter(|(_, it)| !it.is_half_space).map(|it| it.0).sum::<f64>()
        };
        span(self.depths.iter().map(height))[1]
    }
}

/// Moves knots away from the source until every element has room, and every cliff a narrow bevel.
fn spread(track: &Track, level: Resolution, mut xs: Vec<f64>, depths: &[Vec<f64>]) -> Vec<f64> {
    let source = locate(&xs, track.origin).0;
    let bevel = (Knots::BEVEL * level.tolerance() * track.radian()).max(track.film());
    let outward =
        (source + 1..xs.len()).map(|far| (far - 1, far, 1.0)).chain((0..source).rev().map(|far| (far + 1, far, -1.0)));
    for (near, far, sign) in outward {
        let rise = span(depths[near].iter().zip(&depths[far]).map(|(near, far)| (far - near).abs()))[1];
        let least = bevel.min(rise / Knots::STEEPEST).max(track.film() * Knots::NARROWEST);
        xs[far] = sign * (sign * xs[far]).max(sign * xs[near] + least);
    }
    xs
}

pub(super) fn thicknesses(depths: &[f64]) -> impl Iterator<Item = f64> + Clone {
    depths.windows(2).map(|ends| ends[1] - ends[0])
}
