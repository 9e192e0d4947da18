//! An ocean with a sample of its receivers, on which the choices for its columns are tried.

use std::sync::Arc;

use super::ladder::{Ladder, Rung, finer};
use super::sections::{Sections, Shares};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{quantile, span};
use crate::ocean::Ocean;
use crate::ocean::loss::DB_PER_NEPER;
use crate::scheme::columns::{Detail, Medium, Section, Vertical, sponge_strength};

/// The receivers that judge a choice.
struct Jury;

impl Jury {
    /// This share of the receivers in the water should also be within so many times the aim.
    const TAIL: f64 = 0.95;
    const TAIL_SLACK: f64 = 5.0;
    /// The choices rest on about so many of the receivers.
    const SAMPLED: usize = 500;
}

/// What the choices are tried on.
pub(super) struct Trial<'a> {
    pub ocean: &'a Ocean,
    pub medium: Arc<Medium>,
    pub shown: Bounds,
    pub source: Point,
    /// A sample of those that hear any sound.
    pub receivers: Vec<Point>,
}

impl<'a> Trial<'a> {
    pub fn new(ocean: &'a Ocean, medium: Arc<Medium>, shown: Bounds, source: Point) -> Self {
        let transducers = &ocean.transducers;
        let count = transducers.tracks() * transducers.ranges.len() * transducers.depths.len();
        // A stride with no factor in common with the lists' lengths visits all their entries.
        let divides = |stride: usize| (2..=stride).any(|it| stride.is_multiple_of(it) && count.is_multiple_of(it));
        let stride = (count.div_ceil(Jury::SAMPLED)..).find(|&stride| !divides(stride)).unwrap_or(1).max(1);
        let all = transducers.places().flat_map(|[x, y]| transducers.depths.iter().map(move |&depth| [x, y, depth]));
        let receivers = all.step_by(stride).filter(|&point| ocean.environment.clearance(point) > 0.0).collect();
        Self { ocean, medium, shown, source, receivers }
    }

    pub fn detail(&self, rung: usize) -> Detail {
        let environment = &self.ocean.environment;
        let Rung { water, ground, half_space: thickness } = Ladder::RUNGS[rung.min(Ladder::RUNGS.len() - 1)];
        let Some(half_space) = environment.below.half_space() else {
            return Detail { tolerances: [water, ground], clear: 0.0, sponge: 0.0, strength: 0.0 };
        };
        let thickness = thickness * self.ocean.wavelength(half_space.speed);
        let [_, lowest] = span(self.ocean.transducers.depths.iter().copied());
        let buried = |point: Point| point[2] - environment.floor(environment.seabed.at(point));
        let [_, deepest] =
            span(self.receivers.iter().map(|&[x, y, _]| [x, y, lowest]).chain([self.source]).map(buried));
        let strength = sponge_strength(Ladder::RUNGS[Ladder::USUAL_RUNG].ground / ground);
        let sponge = self.ocean.choices.half_space.unwrap_or((1.0 - Ladder::CLEAR) * thickness);
        Detail { tolerances: [water, ground], clear: deepest.max(Ladder::CLEAR * thickness), sponge, strength }
    }

    /// The error that is held against the aim, in dB.
    pub fn miss(&self, shares: &Shares) -> f64 {
        let seabed = &self.ocean.environment.seabed;
        let wet = self.receivers.iter().filter(|point| point[2] <= seabed.at(**point));
        let tail = quantile(&mut Vec::from_iter(wet.map(|&point| shares.at(point))), Jury::TAIL).unwrap_or(0.0);
        self.median(|point| shares.at(point)).max(DB_PER_NEPER * tail / Jury::TAIL_SLACK)
    }

    /// Over the receivers, in dB.
    pub fn median(&self, share: impl Fn(Point) -> f64) -> f64 {
        DB_PER_NEPER * quantile(&mut Vec::from_iter(self.receivers.iter().copied().map(share)), 0.5).unwrap_or(0.0)
    }

    pub fn sections(&self, finest: &Vertical, points: f64) -> Sections {
        let cost = Section::cost(finest.count(), Ladder::FINER_REACH).map(|cost| cost * finer(points));
        Sections::new(self.ocean, &self.medium, self.shown, self.source, &self.receivers, cost)
    }
}
