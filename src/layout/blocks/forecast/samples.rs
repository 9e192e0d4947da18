//! The few receivers at which errors are forecast, each standing for those around it.

use crate::math::point::Point;
use crate::math::sampled::nearest;
use crate::ocean::Transducers;

/// About so many places and depths are taken at even steps through the receivers.
const PLACES: usize = 24;
const DEPTHS: usize = 12;
/// Errors change fast near the source, so a place is also taken where the distance has grown by this factor.
const FARTHER: f64 = 1.5;

#[derive(Clone, Debug)]
pub(crate) struct Samples {
    /// In order of their distance from the source.
    pub places: Vec<[f64; 2]>,
    distances: Vec<f64>,
    pub depths: Vec<f64>,
    /// By place and by depth, how many receivers it stands for.
    counts: [Vec<f64>; 2],
}

impl Samples {
    /// `depths` are those of the receivers' depths at which there is any sound.
    pub fn new(transducers: &Transducers, mut depths: Vec<f64>) -> Self {
        let mut all = Vec::from_iter(transducers.places().map(|place| (transducers.distance(place), place)));
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        depths.sort_by(f64::total_cmp);
        let mut places = Vec::new();
        let mut distances = Vec::<f64>::new();
        for (index, &(distance, place)) in all.iter().enumerate() {
            let is_due = index % all.len().div_ceil(PLACES) == 0 || index + 1 == all.len();
            if distances.last().is_none_or(|&last| distance > last * if is_due { 1.0 } else { FARTHER }) {
                places.push(place);
                distances.push(distance);
            }
        }
        let stride = depths.len().div_ceil(DEPTHS).max(1);
        let mut taken = Vec::from_iter(depths.iter().copied().skip(stride / 2).step_by(stride));
        taken.dedup();
        let mut counts = [vec![0.0; places.len()], vec![0.0; taken.len()]];
        all.iter().for_each(|&(distance, _)| counts[0][nearest(&distances, distance)] += 1.0);
        depths.iter().for_each(|&depth| counts[1][nearest(&taken, depth)] += 1.0);
        Self { places, distances, depths: taken, counts }
    }

    /// Samples are numbered with the depth running fastest.
    pub fn len(&self) -> usize {
        self.places.len() * self.depths.len()
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.places.iter().flat_map(|&[x, y]| self.depths.iter().map(move |&depth| [x, y, depth]))
    }

    pub fn farthest(&self) -> [f64; 2] {
        self.places[self.places.len() - 1]
    }

    /// The sample that stands for a receiver.
    pub fn nearest(&self, distance: f64, depth: f64) -> usize {
        nearest(&self.distances, distance) * self.depths.len() + nearest(&self.depths, depth)
    }

    /// The mean of each sample's value and those of its near neighbours in range, which evens out interference.
    pub fn smoothed(&self, values: &[f64]) -> Vec<f64> {
        let stride = self.depths.len();
        let distances = &self.distances;
        let mean = |index: usize| {
            let (place, depth) = (index / stride, index % stride);
            let is_near = |&other: &usize| distances[other.max(place)] <= FARTHER * distances[other.min(place)];
            let near = (place.saturating_sub(1)..distances.len().min(place + 2)).filter(is_near);
            near.clone().map(|other| values[other * stride + depth]).sum::<f64>() / near.count() as f64
        };
        (0..values.len()).map(mean).collect()
    }

    /// Of a value that each sample has, that which this share of all receivers lie below.
    pub fn quantile(&self, share: f64, value: impl Fn(usize) -> f64) -> f64 {
        let count =
            |index: usize| self.counts[0][index / self.depths.len()] * self.counts[1][index % self.depths.len()];
        let mut values = Vec::from_iter((0..self.len()).map(|index| (value(index), count(index))));
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut left = values.iter().map(|entry| entry.1).sum::<f64>() * share;
        let passes = |entry: &&(f64, f64)| {
            left -= entry.1;
            left < 0.0
        };
        values.iter().find(passes).map_or(0.0, |entry| entry.0)
    }
}
