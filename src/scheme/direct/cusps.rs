//! The cusps of each stratum: those that hold a source's near field, and those for the slow waves that cling to a solid.

use std::f64::consts::PI;

use super::basis::{Cusp, POLYNOMIALS, STRAIGHT};
use super::resolution::Resolution;
use super::track::Track;

/// The rates and the places of a source's cusps.
struct NearField;

impl NearField {
    /// The bluntest cusp decays at this share of the finest sine's wavenumber, and each further one so many times as fast.
    const BLUNTEST: f64 = 0.7;
    const SHARPER: f64 = 3.0;
    /// A source has two cusps, and one more at each level up to so many.
    const MOST_CUSPS: u8 = 6;
    /// In lengths of its decay: a cusp is kept so far from the source, and stands for others that are so close to it.
    const REACH: f64 = 6.0;
    const SHARED: f64 = 0.2;
}

/// The rates of the cusps for slow waves.
struct Ladder;

impl Ladder {
    /// The rates of a ladder grow by this factor at level 0, and by so much less for each level more, down to the last. Cusps that
    /// lie closer would differ only by round-off.
    const GROWTH: f64 = 3.0;
    const LESS_GROWTH: f64 = 0.3;
    const LEAST_GROWTH: f64 = 1.8;
    /// It reaches so many times the rate of the slowest wave.
    const REACH: f64 = 2.5;
    /// The sines take a slow wave's decay up to this share of its bluntest rate.
    const HANDOVER: f64 = 0.5;
}

fn sharpest(level: Resolution) -> i32 {
    (level.0 + 1).min(NearField::MOST_CUSPS - 1).into()
}

/// Closer to a point source's vertical than this, its cusps do not hold the field.
pub(super) fn core(track: &Track, level: Resolution) -> f64 {
    NearField::REACH * track.radian() / NearField::SHARPER.powi(sharpest(level))
}

/// So many smooth shapes hold any blunter cusp on an end of their stratum.
fn bluntest_on_end(smooth: usize) -> f64 {
    (2.0 * PI * (smooth + STRAIGHT) as f64).max((POLYNOMIALS + STRAIGHT).pow(2) as f64)
}

/// The sources' cusps in a stratum between two depths that has so many smooth shapes at the source, beside those of its `ladder`.
fn of_sources(level: Resolution, [top, floor]: [f64; 2], smooth: usize, sources: &[f64], ladder: &[Cusp]) -> Vec<Cusp> {
    let mut cusps: Vec<Cusp> = Vec::new();
    let finest = PI * (smooth + STRAIGHT) as f64;
    let rates = (0..=sharpest(level))
        .filter(|_| smooth > 0)
        .map(|step| NearField::BLUNTEST * finest * NearField::SHARPER.powi(step));
    for rate in rates {
        for source in sources.iter().map(|depth| (depth - top) / (floor - top)) {
            // A source beside a boundary has an image in it. The smooth shapes resolve more there than within.
            let is_sharp = rate > bluntest_on_end(smooth);
            let ends = [0.0, 1.0]
                .into_iter()
                .filter(|end: &f64| is_sharp && rate * (source - end).abs() < NearField::REACH / 2.0);
            let is_inside = rate * source.min(1.0 - source) > NearField::SHARED;
            for level in is_inside.then_some(source).into_iter().chain(ends) {
                let is_held = ladder.iter().any(|it| it.level == level && rate < Ladder::LEAST_GROWTH * it.rate);
                if !is_held
                    && cusps.iter().all(|it| it.rate != rate || rate * (it.level - level).abs() > NearField::SHARED)
                {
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
        let own = &track.strata[stratum];
        let bluntest = bluntest_on_end(smooth);
        let is_inner = [stratum > 0, stratum + 1 < track.strata.len()];
        let ends = Vec::from_iter((0..2).filter(|&side| is_inner[side] || own.is_solid && !own.is_half_space));
        let growth = (Ladder::GROWTH - Ladder::LESS_GROWTH * f64::from(level.0)).max(Ladder::LEAST_GROWTH);
        let rates = (0..).map(|rung| bluntest * growth.powi(rung)).take_while(|&rate| rate < Ladder::REACH * nepers);
        let ladder = rates.flat_map(|rate| ends.iter().map(move |&side| Cusp { level: side as f64, rate })).collect();
        Self { ladder, handover: bluntest * Ladder::HANDOVER, of_sources: Vec::new(), thickness: 0.0 }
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
        let is_near = |cusp: &Cusp| cusp.rate * distance < NearField::REACH * self.thickness;
        match self.of_sources.partition_point(is_near) {
            0 => self.ladder.partition_point(|cusp| cusp.rate < Ladder::REACH * nepers),
            near => self.ladder.len() + near,
        }
    }
}
