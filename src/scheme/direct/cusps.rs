//! The cusps of each stratum: those that hold a source's near field, and those for the slow waves that cling to a solid.

use std::f64::consts::PI;

use super::basis::{Cusp, POLYNOMIALS, STRAIGHT};
use super::resolution::Resolution;
use super::track::Track;

/// The bluntest cusp decays at this share of the finest sine's wavenumber, and each further one so many times as fast.
const BLUNTEST: f64 = 0.7;
const SHARPER: f64 = 3.0;
/// A source has two cusps, and one more at each level up to so many.
const MOST_CUSPS: u8 = 6;
/// In lengths of its decay: a cusp is kept so far from the source, and stands for others that are so close to it.
const CUSP_REACH: f64 = 6.0;
const CUSP_SHARED: f64 = 0.2;
/// The rates of a ladder grow by this factor at level 0, and by so much less for each level more, down to the last. Cusps that
/// lie closer would differ only by round-off.
const RUNGS: [f64; 3] = [3.0, 0.3, 1.8];
/// It reaches so many times the rate of the slowest wave.
const LADDER_REACH: f64 = 2.5;

fn sharpest(level: Resolution) -> i32 {
    (level.0 + 1).min(MOST_CUSPS - 1).into()
}

/// Closer to a point source's vertical than this, its cusps do not hold the field.
pub(super) fn core(track: &Track, level: Resolution) -> f64 {
    CUSP_REACH * track.radian() / SHARPER.powi(sharpest(level))
}

/// So many smooth shapes hold any blunter cusp on an end of their stratum.
fn bluntest_on_end(smooth: usize) -> f64 {
    (2.0 * PI * (smooth + STRAIGHT) as f64).max((POLYNOMIALS + STRAIGHT).pow(2) as f64)
}

/// The sources' cusps in a stratum between two depths that has so many smooth shapes at the source, beside those of its `ladder`.
fn of_sources(level: Resolution, [top, floor]: [f64; 2], smooth: usize, sources: &[f64], ladder: &[Cusp]) -> Vec<Cusp> {
    let mut cusps: Vec<Cusp> = Vec::new();
    let finest = PI * (smooth + STRAIGHT) as f64;
    let rates = (0..=sharpest(level)).filter(|_| smooth > 0).map(|step| BLUNTEST * finest * SHARPER.powi(step));
    for rate in rates {
        for source in sources.iter().map(|depth| (depth - top) / (floor - top)) {
            // A source beside a boundary has an image in it. The smooth shapes resolve more there than within.
            let is_sharp = rate > bluntest_on_end(smooth);
            let ends =
                [0.0, 1.0].into_iter().filter(|end: &f64| is_sharp && rate * (source - end).abs() < CUSP_REACH / 2.0);
            let is_inside = rate * source.min(1.0 - source) > CUSP_SHARED;
            for level in is_inside.then_some(source).into_iter().chain(ends) {
                let is_held = ladder.iter().any(|it| it.level == level && rate < RUNGS[2] * it.rate);
                if !is_held && cusps.iter().all(|it| it.rate != rate || rate * (it.level - level).abs() > CUSP_SHARED) {
                    cusps.push(Cusp { level, rate });
                }
            }
        }
    }
    cusps
}

/// Those of one stratum.
pub(super) struct Cusps {
    /// On the ends that a slow wave can reach, from the bluntest on.
    ladder: Vec<Cusp>,
    /// The sines take a slow wave's decay up to so many nepers across the stratum, and the ladder the rest.
    handover: f64,
    of_sources: Vec<Cusp>,
    /// Its thickness at the source.
    thickness: f64,
}

impl Cusps {
    /// For a stratum that has at most so many smooth shapes, and across which a slow wave falls by at most so many nepers.
    pub fn ladder(track: &Track, level: Resolution, stratum: usize, smooth: usize, nepers: f64) -> Self {
        let (own, bluntest) = (&track.strata[stratum], bluntest_on_end(smooth));
        let is_inner = [stratum > 0, stratum + 1 < track.strata.len()];
        let ends = Vec::from_iter((0..2).filter(|&side| is_inner[side] || own.is_solid && !own.is_half_space));
        let growth = (RUNGS[0] - RUNGS[1] * f64::from(level.0)).max(RUNGS[2]);
        let rates = (0..).map(|rung| bluntest * growth.powi(rung)).take_while(|&rate| rate < LADDER_REACH * nepers);
        let ladder = rates.flat_map(|rate| ends.iter().map(move |&side| Cusp { level: side as f64, rate })).collect();
        Self { ladder, handover: bluntest / 2.0, of_sources: Vec::new(), thickness: 0.0 }
    }

    /// With those of the sources, where the stratum lies between these depths and has so many smooth shapes.
    pub fn with_sources(self, level: Resolution, ends: [f64; 2], smooth: usize, sources: &[f64]) -> Self {
        Self {
            of_sources: of_sources(level, ends, smooth, sources, &self.ladder),
            thickness: ends[1] - ends[0],
            ..self
        }
    }

    pub fn all(&self) -> Vec<Cusp> {
        [&self.ladder[..], &self.of_sources].concat()
    }

    /// The part of a slow wave's nepers that is left to the sines.
    pub fn for_sines(&self, nepers: f64) -> f64 {
        nepers.min(self.handover)
    }

    /// How many of them a column needs that is so far from the source, and across which a slow wave falls by so many nepers.
    pub fn count(&self, distance: f64, nepers: f64) -> usize {
        let is_near = |cusp: &Cusp| cusp.rate * distance < CUSP_REACH * self.thickness;
        match self.of_sources.partition_point(is_near) {
            0 => self.ladder.partition_point(|cusp| cusp.rate < LADDER_REACH * nepers),
            near => self.ladder.len() + near,
        }
    }
}
