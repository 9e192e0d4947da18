//! The verdict on a solved ocean: the [estimated](super::estimate) error of each receiver, their median, and the warnings.

use num_complex::Complex64;

use super::estimate::{Parts, Solved, db, warning_db};
use crate::layout::model::Estimator;
use crate::math::point::Point;
use crate::math::sampled::{distinct, quantile, spaced, span};
use crate::results::origin::Shares;
use crate::support::words::{rough, short};

/// The forecast has missed the cause of an error that a referee finds to be so many times as large.
const UNFORESEEN: f64 = 2.0;
/// An echo of this share of the sound changes its loss by 0.02 dB.
const NEGLIGIBLE: f64 = 2.5e-3;
/// A solution keeps its errors at so many even places along x, y and depth, and so many wavelengths from its source.
const KEPT_PLACES: [usize; 3] = [20, 8, 8];
const AROUND_SOURCE: [f64; 7] = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0];
/// It also keeps them so many wavelengths from its top and its floor, where a weak field shows the ripple of the source.
const BESIDE_FACE: f64 = 0.002;

pub(crate) struct Accuracy {
    /// By receiver, the field and the estimated error of its loss.
    pub values: Vec<Complex64>,
    pub errors_db: Vec<f64>,
    pub median_db: f64,
    pub warnings: Vec<String>,
    /// For the points that may be sampled later. The direct method needs them only for what its domain leaves out.
    pub shares: Option<Shares>,
}

impl Solved<'_> {
    pub fn accuracy(&self) -> Accuracy {
        let receivers = &self.problem.receivers;
        let environment = &self.model.ocean.environment;
        let values = self.field.at_points(receivers);
        let parts = self.parts_with(receivers, &values);
        let heard = receivers.iter().zip(&parts).filter_map(|(&point, it)| Some((point, (*it)?)));
        let judged = environment.judged(heard.collect(), |it| it.0);
        let median_db = median(&judged, Parts::total);
        let miss = (median_db > self.model.ocean.choices.accuracy).then(|| self.miss(&judged, median_db));
        let lacks_echo = |(_, it): &(Point, Parts)| it.surroundings > it.layout.max(NEGLIGIBLE * it.magnitude);
        Accuracy {
            values,
            errors_db: parts.iter().map(|parts| parts.map_or(0.0, |it| it.db(it.total()))).collect(),
            median_db,
            warnings: miss.into_iter().chain(self.below_error(&judged)).collect(),
            shares: (!self.is_direct() || judged.iter().any(lacks_echo)).then(|| self.shares()),
        }
    }

    fn is_direct(&self) -> bool {
        matches!(self.model.estimator, Estimator::Direct)
    }

    fn miss(&self, judged: &[(Point, Parts)], median_db: f64) -> String {
        let ocean = &self.model.ocean;
        let layout = median(judged, |it| it.layout);
        let solver = median(judged, |it| it.solver);
        let surroundings = median(judged, |it| it.surroundings);
        let (what, cure) = if surroundings > layout.max(solver) {
            ("the ocean beyond the domain, which sends sound back", &*self.model.surroundings().cure(ocean))
        } else if median_db > UNFORESEEN * median(judged, Parts::expected) {
            ("the blocks, as a direct solve of the same ocean shows", "--method direct")
        } else if layout > solver {
            self.chief_cause()
        } else {
            ("the solver, since the receivers hear little of the field", "a tighter --tolerance")
        };
        format!(
            "the estimated error is a median {} dB, above the accuracy of {} dB. {}Most of the error is from {what}; \
             {cure} lessens that",
            rough(median_db),
            ocean.choices.accuracy,
            self.near_cut_off().unwrap_or_default()
        )
    }

    /// A warning, if the error is large beside the field around some receivers. A null between two peaks is no cause for one.
    fn below_error(&self, judged: &[(Point, Parts)]) -> Option<String> {
        let limit = warning_db(self.model.ocean.choices.accuracy);
        let is_below_error = |it: &Parts| it.magnitude == 0.0 || db(it.total(), it.nearby.max(it.magnitude)) > limit;
        let ranges = Vec::from_iter(judged.iter().filter(|it| is_below_error(&it.1)).map(|it| it.0[0]));
        let [first, last] = span(ranges.iter().copied()).map(short);
        (!ranges.is_empty()).then(|| {
            format!(
                "{} of the receivers, at ranges from {first} to {last} m, lie below the error: it may exceed {} dB there. \
                 The column below_error of receivers.csv marks them",
                ranges.len(),
                short(limit)
            )
        })
    }

    fn shares(&self) -> Shares {
        let [low, high] = self.model.shown;
        let wavelength = self.model.ocean.water_wavelength();
        let source = self.problem.sources[0].position;
        let along = |axis: usize| {
            let half_step = (high[axis] - low[axis]) / (2 * KEPT_PLACES[axis]) as f64;
            let even = spaced(low[axis] + half_step, high[axis] - half_step, KEPT_PLACES[axis]);
            let near = match axis {
                2 => vec![low[2] + BESIDE_FACE * wavelength, high[2] - BESIDE_FACE * wavelength],
                _ => Vec::from(AROUND_SOURCE.map(|offset| source[axis] + offset * wavelength)),
            };
            distinct(even.into_iter().chain(near.into_iter().filter(|at| (low[axis]..=high[axis]).contains(at))))
        };
        let [xs, ys, zs] = &[0, 1, 2].map(along);
        let points = xs.iter().flat_map(|&x| ys.iter().flat_map(move |&y| zs.iter().map(move |&z| [x, y, z])));
        // A referee may agree with blocks at one point by chance.
        let error = |it: Parts| if self.is_direct() { it.surroundings } else { it.total().max(it.expected()) };
        let share = |it: Parts| error(it) / it.nearby.max(it.magnitude);
        let values = self.parts(&Vec::from_iter(points)).into_iter().map(|parts| parts.map_or(0.0, share));
        Shares::new([xs, ys, zs].map(Vec::clone), values, wavelength)
    }
}

/// Of one error over the receivers, in dB.
fn median(judged: &[(Point, Parts)], error: fn(&Parts) -> f64) -> f64 {
    quantile(&mut Vec::from_iter(judged.iter().map(|(_, it)| it.db(error(it)))), 0.5).unwrap_or(0.0)
}
