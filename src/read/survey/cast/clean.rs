//! Turns the samples of a cast, in the order of their taking, into a profile.

use std::ops::RangeInclusive;

use super::measure::median;
use crate::error::{Error, Result};
use crate::math::sampled::{corners, span};
use crate::ocean::DEEPEST;
use crate::read::survey::seawater::{Seawater, TEMPERATURES};
use crate::support::words::short;

/// The speeds of natural water, from a freezing lake to the deepest trench.
pub(super) const SPEEDS: RangeInclusive<f64> = 1390.0..=1720.0;
/// At the surface, a cell that reads under this share of the cast's usual salinity is still full of air.
const DRY: f64 = 0.05;
/// A CTD soaks, comes back to within so many metres of the surface, and only then descends.
const SURFACE: f64 = 2.0;
/// The downcast is the better one, as the sensors lead. It is taken if it spans this share of the upcast's depths.
const ENOUGH: f64 = 0.8;
/// A cast of more rows than this is thinned, to within so many m/s of them all.
const MANY_ROWS: usize = 5000;
const THINNED: f64 = 0.02;

/// What makes samples a spike. The values of this rule and of those below are empirical, unless they say otherwise.
struct SpikeRule {
    /// It differs by so many m/s from its neighbours, when those are under so many metres apart.
    height: f64,
    width: f64,
    /// It has up to so many samples.
    samples: usize,
}

const SPIKE: SpikeRule = SpikeRule { height: 10.0, width: 5.0, samples: 4 };

/// What makes the end of a cast bad.
struct EndingRule {
    /// Within a spike's width, its speed jumps by so many m/s, and by so many times what the samples before would give.
    jump: f64,
    steeper: f64,
    /// At most so many samples lie beyond such a jump.
    samples: usize,
}

const ENDING: EndingRule = EndingRule { jump: 2.0, steeper: 5.0, samples: 3 };

/// How much a sea's speed can change across a gap of any size, beyond what the pressure gives.
struct GapRule {
    /// The pressure raises the speed by so many m/s in a metre, which is a property of sea water.
    compression: f64,
    /// The depth in metres that parts the upper water from the deep.
    deep: f64,
    /// The greatest rise in each, in m/s.
    upper_warming: f64,
    deep_warming: f64,
    /// In the deep, cooling lowers the speed by at most so many m/s in a metre.
    cooling: f64,
}

const GAP: GapRule = GapRule { compression: 0.017, deep: 300.0, upper_warming: 45.0, deep_warming: 20.0, cooling: 0.1 };

/// A depth is wild if it lies so many metres, and so many of the cast's usual steps, beyond both of its neighbours'.
struct WildRule {
    metres: f64,
    steps: f64,
}

const WILD: WildRule = WildRule { metres: 10.0, steps: 30.0 };

/// When an XBT's temperature has failed.
struct FailureRule {
    /// It jumps by so many degrees within so many metres.
    jump: f64,
    step: f64,
    /// If it is not back within so many samples, the wire has broken or the probe has landed.
    dropout: usize,
    /// Above this depth, in metres, the probe is still taking on the water's temperature.
    settled: f64,
}

const FAILURE: FailureRule = FailureRule { jump: 3.0, step: 1.5, dropout: 10, settled: 5.0 };

#[derive(Clone, Copy)]
pub(super) struct CastSample {
    pub line: usize,
    pub depth: f64,
    pub speed: f64,
    pub temperature: Option<f64>,
    pub water: Option<Seawater>,
    pub is_flagged: bool,
    /// Whether its temperature or its salinity cannot be the sea's.
    pub is_impossible: bool,
}

struct Cast<'a> {
    samples: Vec<CastSample>,
    /// What their numbers count.
    counted: &'a str,
    /// In words, how many were dropped for each reason.
    dropped: Vec<String>,
}

impl Cast<'_> {
    fn drop(&mut self, reason: &str, mut is_bad: impl FnMut(&[CastSample], usize) -> bool) {
        let (bad, good): (Vec<usize>, Vec<usize>) = (0..self.samples.len()).partition(|&at| is_bad(&self.samples, at));
        if let Some(&first) = bad.first() {
            self.dropped.push(format!(
                "{} {reason} (first on {} {})",
                bad.len(),
                self.counted,
                self.samples[first].line
            ));
        }
        self.samples = good.into_iter().map(|at| self.samples[at]).collect();
    }

    /// Drops the samples of an expendable probe whose temperature has failed. It returns a warning if that is all the rest.
    fn drop_failures(&mut self) -> Option<String> {
        let heat = |sample: &CastSample| sample.temperature.unwrap_or(f64::NAN);
        let mut is_bad = vec![false; self.samples.len()];
        let mut good = 0;
        let mut warning = None;
        let mut at = 1;
        while let Some(sample) = self.samples.get(at) {
            let before = &self.samples[good];
            let jumps =
                (heat(sample) - heat(before)).abs() > FAILURE.jump && sample.depth - before.depth < FAILURE.step;
            if before.depth > FAILURE.settled && (jumps || heat(sample) < TEMPERATURES[0]) {
                let is_back = |it: &CastSample| (heat(it) - heat(before)).abs() < FAILURE.jump / 2.0;
                let Some(lost) = self.samples[at..].iter().take(FAILURE.dropout).position(is_back) else {
                    warning = Some(format!(
                        "the temperature jumps at {} m, on {} {}, as when the wire breaks; the {} samples from there on are dropped",
                        short(sample.depth),
                        self.counted,
                        sample.line,
                        self.samples.len() - at
                    ));
                    self.samples.truncate(at);
                    break;
                };
                is_bad[at..at + lost].fill(true);
                at += lost;
            }
            good = if heat(&self.samples[at]).is_nan() { good } else { at };
            at += 1;
        }
        self.drop("where the probe dropped out", |_, at| is_bad[at]);
        warning
    }

    fn drop_wild_depths(&mut self) {
        let steps = Vec::from_iter(self.samples.windows(2).map(|pair| (pair[1].depth - pair[0].depth).abs()));
        let limit = WILD.metres.max(WILD.steps * median(&steps).unwrap_or(0.0));
        self.drop("at a wild depth", |all, at| {
            let Some([before, here, after]) = all.get(at.wrapping_sub(1)..at + 2) else { return false };
            let [low, high] = span([before.depth, after.depth]);
            high - low < limit && !(low - limit..=high + limit).contains(&here.depth)
        });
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

/// Whether a sample stands out from the median of itself and so many on each side, which a steady change never does.
fn is_spike(all: &[CastSample], at: usize, side: usize) -> bool {
    let Some(near) = at.checked_sub(side).and_then(|first| all.get(first..=at + side)) else { return false };
    let middle = || median(&Vec::from_iter(near.iter().map(|it| it.speed))).unwrap_or(f64::NAN);
    let stands_out = near.iter().any(|it| (it.speed - all[at].speed).abs() > SPIKE.height);
    stands_out && near[2 * side].depth - near[0].depth < SPIKE.width && (all[at].speed - middle()).abs() > SPIKE.height
}

/// Whether the first sample was taken before the probe was wet.
fn is_dry_start(all: &[CastSample]) -> bool {
    let [first, second, third, ..] = all else { return false };
    let jump = (second.speed - first.speed).abs();
    second.depth < SURFACE && jump > GAP.upper_warming && jump > ENDING.steeper * (third.speed - second.speed).abs()
}

/// How many of a profile's last rows lie beyond a jump in its speed that no sea has.
pub(super) fn bad_ending(depths: &[f64], speeds: &[f64]) -> usize {
    let gap = |row: usize| depths[row] - depths[row - 1];
    let rise = |row: usize| speeds[row] - speeds[row - 1] - GAP.compression * gap(row);
    let is_abrupt = |row: usize| {
        let steepest =
            (row.saturating_sub(ENDING.samples).max(1)..row).map(|it| rise(it).abs() / gap(it)).fold(0.0, f64::max);
        let is_close = depths[depths.len() - 1] - depths[row - 1] < SPIKE.width && row > 1;
        let falls = |row: usize| row < depths.len() && rise(row) < -ENDING.jump;
        let is_thermocline = row > 1 && falls(row) && (falls(row - 1) || falls(row + 1));
        is_close
            && !is_thermocline
            && rise(row).abs() > ENDING.jump.max(SPIKE.height.min(ENDING.steeper * steepest * gap(row)))
    };
    let is_impossible = |row: usize| match depths[row - 1] > GAP.deep {
        true => rise(row) > GAP.deep_warming || -rise(row) > GAP.deep_warming + GAP.cooling * gap(row),
        false => rise(row) > GAP.upper_warming && depths[row - 1] > SPIKE.width,
    };
    let last_rows = depths.len().saturating_sub(ENDING.samples).max(2)..depths.len();
    last_rows.into_iter().find(|&row| is_abrupt(row) || is_impossible(row)).map_or(0, |row| depths.len() - row)
}

/// Two or more samples of increasing depth, and warnings of what was dropped. Their numbers are `counted` as lines or samples.
pub(super) fn profile(
    samples: Vec<CastSample>,
    is_expendable: bool,
    counted: &str,
) -> Result<(Vec<CastSample>, Vec<String>)> {
    let mut cast = Cast { samples, counted, dropped: Vec::new() };
    let broken = is_expendable.then(|| cast.drop_failures()).flatten();
    let count = cast.samples.len();
    let salinity = |sample: &CastSample| sample.water.map_or(f64::NAN, |water| water.salinity);
    // A log may have spent most of its time on deck.
    let usual = |least: f64| median(&Vec::from_iter(cast.samples.iter().filter(|it| it.depth >= least).map(salinity)));
    let usual = usual(SURFACE).or(usual(f64::NEG_INFINITY)).unwrap_or(0.0);
    cast.drop("flagged", |all, at| all[at].is_flagged);
    cast.drop("with a missing value", |all, at| {
        all[at].depth.is_nan() || all[at].speed.is_nan() && !all[at].is_impossible
    });
    cast.drop("out of the water", |all, at| {
        all[at].depth < 0.0 || all[at].depth < SURFACE && salinity(&all[at]) < DRY * usual
    });
    // Fresh water under salt water is a cell that has failed.
    let salt = span(cast.samples.iter().filter(|it| salinity(it) > usual / 2.0).map(|it| it.depth))[0];
    cast.drop("where the salinity dropped out", |all, at| {
        all[at].depth > salt + SURFACE && salinity(&all[at]) < DRY * usual
    });
    cast.drop("with a depth, temperature, salinity or speed that no sea has", |all, at| {
        all[at].is_impossible || all[at].depth > DEEPEST || !SPEEDS.contains(&all[at].speed)
    });
    cast.drop_wild_depths();
    if cast.samples.len() > 1 {
        let sign = if cast.choose_leg() { 1.0 } else { -1.0 };
        let mut reached = f64::NEG_INFINITY;
        cast.drop("at depths already passed, as in heave", |all, at| {
            let before = reached;
            reached = reached.max(sign * all[at].depth);
            reached == before
        });
        cast.samples.sort_by(|a, b| a.depth.total_cmp(&b.depth));
    }
    cast.drop("as spikes", |all, at| {
        (1..=SPIKE.samples).any(|side| is_spike(all, at, side)) || at == 0 && is_dry_start(all)
    });
    let (depths, speeds): (Vec<f64>, Vec<f64>) = cast.samples.iter().map(|sample| (sample.depth, sample.speed)).unzip();
    let good = depths.len() - bad_ending(&depths, &speeds);
    cast.drop("beyond a jump at the end", |_, at| at >= good);
    let Cast { mut samples, dropped, .. } = cast;
    let dropped =
        (!dropped.is_empty()).then(|| format!("of {count} samples, these are dropped: {}", dropped.join("; ")));
    if samples.len() < count.min(2) || samples.is_empty() {
        return Err(Error::input(format!(
            "no profile is left, so check the columns' units; {}",
            dropped.unwrap_or_default()
        )));
    }
    if samples.len() > MANY_ROWS {
        samples = corners(&depths[..good], &speeds[..good], THINNED).into_iter().map(|at| samples[at]).collect();
    }
    Ok((samples, broken.into_iter().chain(dropped).collect()))
}
