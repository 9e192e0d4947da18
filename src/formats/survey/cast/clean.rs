//! Turns the samples of a cast, in the order of their taking, into a profile.

use std::ops::RangeInclusive;

use super::super::seawater::Water;
use super::median;
use crate::ocean::DEEPEST;
use crate::sampled::{corners, span};
use crate::{Error, Result};

/// The speeds of natural water, from a freezing lake to the deepest trench.
pub(super) const SPEEDS: RangeInclusive<f64> = 1390.0..=1720.0;
/// At the surface, a cell that reads under this share of the cast's usual salinity is still full of air.
const DRY: f64 = 0.05;
/// A CTD soaks, comes back to within so many metres of the surface, and only then descends.
const SURFACE: f64 = 2.0;
/// The downcast is the better one, as the sensors lead. It is taken if it spans this share of the upcast's depths.
const ENOUGH: f64 = 0.8;
/// A spike differs by so many m/s from both its neighbours, on the same side, when those are under so many metres apart.
const SPIKE: f64 = 10.0;
const SPIKE_WIDTH: f64 = 5.0;
/// A cast of more rows than this is thinned, to within so many m/s of them all.
const MANY_ROWS: usize = 5000;
const THINNED: f64 = 0.02;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub line: usize,
    pub depth: f64,
    pub speed: f64,
    pub water: Option<Water>,
    pub is_flagged: bool,
    /// Whether its temperature cannot be the sea's.
    pub is_impossible: bool,
}

struct Cast {
    samples: Vec<Sample>,
    /// In words, how many were dropped for each reason.
    dropped: Vec<String>,
}

impl Cast {
    fn drop(&mut self, reason: &str, mut is_bad: impl FnMut(&[Sample], usize) -> bool) {
        let (bad, good): (Vec<usize>, Vec<usize>) = (0..self.samples.len()).partition(|&at| is_bad(&self.samples, at));
        if let Some(&first) = bad.first() {
            self.dropped.push(format!("{} {reason} (first on line {})", bad.len(), self.samples[first].line));
        }
        self.samples = good.into_iter().map(|at| self.samples[at]).collect();
    }

    /// Keeps one leg, and tells whether it is the downcast.
    fn choose_leg(&mut self) -> bool {
        let depths = Vec::from_iter(self.samples.iter().map(|sample| sample.depth));
        let deepest = span(depths.iter().copied())[1];
        let turn = depths.iter().position(|&depth| depth == deepest).unwrap_or(0);
        let [down, up] = [&depths[..=turn], &depths[turn..]].map(|leg| span(leg.iter().copied())[0]);
        if deepest - down < ENOUGH * (deepest - up) {
            self.drop("before the upcast", |_, at| at < turn);
            return false;
        }
        let mut start = depths[..turn].iter().rposition(|&depth| depth < down + SURFACE).unwrap_or(0);
        start = (0..=start)
            .rev()
            .take_while(|&at| depths[at] < down + SURFACE)
            .min_by(|&a, &b| depths[a].total_cmp(&depths[b]))
            .unwrap_or(0);
        self.drop("of the upcast", |_, at| at > turn);
        self.drop("before the descent", |_, at| at < start);
        true
    }
}

/// Two or more samples of increasing depth, and what was dropped, if anything.
pub(super) fn profile(samples: Vec<Sample>) -> Result<(Vec<Sample>, Option<String>)> {
    let (count, mut cast) = (samples.len(), Cast { samples, dropped: Vec::new() });
    let salinity = |sample: &Sample| sample.water.map_or(f64::NAN, |water| water.salinity);
    let usual = median(&Vec::from_iter(cast.samples.iter().map(salinity))).unwrap_or(0.0);
    cast.drop("flagged", |all, at| all[at].is_flagged);
    cast.drop("with a missing value", |all, at| all[at].depth.is_nan() || all[at].speed.is_nan());
    cast.drop("out of the water", |all, at| {
        all[at].depth < 0.0 || all[at].depth < SURFACE && salinity(&all[at]) < DRY * usual
    });
    cast.drop("with a depth, temperature or speed that no sea has", |all, at| {
        all[at].is_impossible || all[at].depth > DEEPEST || !SPEEDS.contains(&all[at].speed)
    });
    if cast.samples.len() > 1 {
        let (sign, mut reached) = (if cast.choose_leg() { 1.0 } else { -1.0 }, f64::NEG_INFINITY);
        cast.drop("at depths already passed, as in heave", |all, at| {
            let before = reached;
            reached = reached.max(sign * all[at].depth);
            reached == before
        });
        cast.samples.sort_by(|a, b| a.depth.total_cmp(&b.depth));
    }
    cast.drop("as spikes", |all, at| {
        let Some([above, here, below]) = all.get(at.wrapping_sub(1)..at + 2) else { return false };
        let [low, high] = span([above.speed, below.speed]);
        below.depth - above.depth < SPIKE_WIDTH && !(low - SPIKE..=high + SPIKE).contains(&here.speed)
    });
    let Cast { mut samples, dropped } = cast;
    let dropped =
        (!dropped.is_empty()).then(|| format!("of {count} samples, these are dropped: {}", dropped.join("; ")));
    if samples.len() < count.min(2) || samples.is_empty() {
        return Err(Error::input(format!(
            "no profile is left, so check the columns' units; {}",
            dropped.unwrap_or_default()
        )));
    }
    if samples.len() > MANY_ROWS {
        let (depths, speeds): (Vec<f64>, Vec<f64>) = samples.iter().map(|sample| (sample.depth, sample.speed)).unzip();
        samples = corners(&depths, &speeds, THINNED).into_iter().map(|at| samples[at]).collect();
    }
    Ok((samples, dropped))
}
