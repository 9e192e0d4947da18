//! The vertical plane through the source of an ocean as it was read.

use crate::math::sampled::{distinct, span, support};
use crate::ocean::Ocean;

/// A profile that is curved between its rows gets so many for each, since the table is linear between them.
const CURVE_ROWS: usize = 16;

/// The vertical plane along x through the source, between the sponges.
pub(crate) struct Section<'a> {
    pub ocean: &'a Ocean,
    pub source: [f64; 3],
    pub ends: [f64; 2],
}

impl Section<'_> {
    pub fn seabed(&self, x: f64) -> f64 {
        self.ocean.environment.seabed.at([x, self.source[1], 0.0])
    }

    pub fn speed(&self, x: f64, depth: f64) -> f64 {
        self.ocean.environment.water_at([x, self.source[1]], depth).speed
    }

    /// The ranges at which the seabed may bend.
    pub fn bends(&self) -> Vec<f64> {
        let [first, last] = self.ends;
        let knots = &self.ocean.environment.seabed.knots[0];
        [first].into_iter().chain(knots.iter().copied().filter(|&x| first < x && x < last)).chain([last]).collect()
    }

    /// The depths of the surface and of the deepest seabed.
    pub fn depths(&self) -> [f64; 2] {
        [self.ocean.environment.top, span(self.bends().into_iter().map(|x| self.seabed(x)))[1]]
    }

    /// The ranges that have a profile of their own.
    pub fn stations(&self) -> &[f64] {
        let ranges = &self.ocean.environment.ranges;
        &ranges[support(ranges, self.ends[0], self.ends[1])]
    }

    /// The depths between which the speed at a range is linear.
    pub fn profile_depths(&self, x: f64) -> Vec<f64> {
        let place = [x, self.source[1], 0.0];
        let profiles = self.ocean.environment.profiles_within([place; 2]);
        let depths = distinct(profiles.iter().flat_map(|it| it.depths()).copied().chain(self.depths()));
        let count = if profiles.iter().all(|profile| profile.is_linear()) { 1 } else { CURVE_ROWS };
        let between = |pair: &[f64]| {
            let (top, step) = (pair[0], (pair[1] - pair[0]) / count as f64);
            (0..count).map(move |at| top + step * at as f64)
        };
        depths.windows(2).flat_map(between).chain(depths.last().copied()).collect()
    }
}
