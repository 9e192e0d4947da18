//! The error of a solved ocean at any points, by cause.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rayon::prelude::*;

use crate::layout::blocks::forecast::{self, Cause, Forecast};
use crate::layout::columns::{Errors, Levels};
use crate::layout::model::{Estimator, Model};
use crate::math::point::Point;
use crate::math::sampled::{distinct, nearest, span};
use crate::ocean::loss::DB_PER_NEPER;
use crate::scheme::columns::System;
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::support::words::{rough, short};

/// A point whose estimated error exceeds so many dB lies below the error, and has no digit to trust.
pub(crate) const NO_DIGIT_DB: f64 = 1.0;
/// A point that has no digit gets a warning if its error is also so many times the wanted accuracy.
const ABOVE_ACCURACY: f64 = 4.0;
/// A warning names a cut-off that is within this share of the frequency.
const NEAR_CUT_OFF: f64 = 0.02;
/// The field around a point is taken at these offsets in range and in depth, in wavelengths.
pub(crate) const AROUND: [f64; 3] = [-0.3, 0.0, 0.3];
/// Two solves that cross at a point have parted again so many wavelengths from it.
const BESIDE: f64 = 0.1;
/// A field that is so many times as strong as the one that was sampled nearby has been sampled too far off.
const ABOVE_NEARBY: f64 = 2.0;
/// Two wavelengths from the source, the field of an ordinary ocean has about this share of its peak on the source's vertical.
const PEAK_SHARE: f64 = 0.03;

/// A problem with its field, and what the solver knows of its own error.
pub(crate) struct Solved<'a> {
    pub model: &'a Model,
    pub problem: &'a Problem,
    pub field: &'a Field,
    /// By column of blocks, the norm of that error over the root of the column's length, if that is known.
    pub noise: &'a [f64],
    pub relative_error: f64,
    /// The same ocean by a more accurate method.
    pub referee: Option<&'a Solved<'a>>,
}

/// At one point, as amplitudes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Parts {
    /// The error from the grid and the sponges, from the solver, and from the ocean that the domain leaves out.
    pub layout: f64,
    pub solver: f64,
    pub surroundings: f64,
    /// The whole error, if a referee shows it.
    pub measured: Option<f64>,
    /// The field there, and its root mean square nearby.
    pub magnitude: f64,
    pub nearby: f64,
}

impl Parts {
    pub fn expected(&self) -> f64 {
        self.layout.hypot(self.solver).hypot(self.surroundings)
    }

    pub fn total(&self) -> f64 {
        self.measured.unwrap_or_else(|| self.expected())
    }

    /// A field that has underflowed has no digit at all.
    pub fn db(&self, error: f64) -> f64 {
        if self.magnitude > 0.0 { db(error, self.magnitude) } else { f64::INFINITY }
    }
}

/// The error in dB above which a point gets a warning.
pub(crate) fn warning_db(accuracy: f64) -> f64 {
    NO_DIGIT_DB.max(ABOVE_ACCURACY * accuracy)
}

/// What an error of this amplitude can change the loss of a field by.
pub(crate) fn db(error: f64, field: f64) -> f64 {
    if error == 0.0 { 0.0 } else { DB_PER_NEPER * (error / field).ln_1p() }
}

/// How far the `coarse` solve that a field was checked against is from its values at some points. Where the two lack digits they can still cross
/// at a point, so they are then compared on both sides of it too.
pub(super) fn differences(
    field: &Field,
    coarse: &Field,
    points: &[Point],
    values: &[Complex64],
    wavelength: f64,
) -> Vec<f64> {
    let apart = |points: &[Point], values: &[Complex64]| {
        Vec::from_iter(coarse.at_points(points).iter().zip(values).map(|(coarse, value)| (value - coarse).norm()))
    };
    let own = apart(points, values);
    if own.iter().zip(values).all(|(&error, value)| db(error, value.norm()) <= NO_DIGIT_DB) {
        return own;
    }
    let [before, beyond] = [-BESIDE, BESIDE].map(|offset| {
        let moved = field.moved(points, offset * wavelength);
        apart(&moved, &field.at_points(&moved))
    });
    (0..points.len()).map(|at| own[at].max(before[at].min(beyond[at]))).collect()
}

impl Solved<'_> {
    /// By point, unless the field there is rightly 0.
    pub(super) fn parts(&self, points: &[Point]) -> Vec<Option<Parts>> {
        self.parts_with(points, &self.field.at_points(points))
    }

    /// The same, for points at which the field has been sampled.
    pub(super) fn parts_with(&self, points: &[Point], values: &[Complex64]) -> Vec<Option<Parts>> {
        let model = self.model;
        let mut parts = match &model.estimator {
            _ if self.problem.sources[0].amplitude == Complex64::ZERO => return vec![None; points.len()],
            Estimator::Blocks(_) => self.of_blocks(points, values),
            Estimator::Columns(system, _) => self.of_columns(system, points, values),
            Estimator::Direct => self.of_direct(points, values),
        };
        let left_out = model.surroundings().left_out(&model.ocean, self.field);
        let connected = model.ocean.connected();
        parts.par_iter_mut().zip(points).with_min_len(1024).for_each(|(parts, &point)| {
            let Some(parts) = parts else { return };
            parts.surroundings = left_out(point, parts.nearby);
            // All that a film of water lets past a shore is error.
            if !(connected[0]..=connected[1]).contains(&point[0]) {
                parts.layout = f64::INFINITY;
            }
        });
        for (parts, better) in parts.iter_mut().zip(self.referee.iter().flat_map(|referee| referee.parts(points))) {
            if let Some((parts, better)) = parts.as_mut().zip(better) {
                // A field that is too weak is off by more decibels than one that is too strong by as much.
                let [weaker, stronger] = span([parts.magnitude, better.magnitude]);
                let apart = if stronger > 0.0 { stronger / weaker - 1.0 } else { f64::INFINITY };
                // The referee overstates its own error, so it adds no more doubt than the forecast had.
                let doubt = (better.total() / better.magnitude).min(parts.expected() / parts.magnitude);
                let share = apart.hypot(doubt);
                parts.measured = Some(if share.is_finite() { share * parts.magnitude } else { f64::INFINITY });
            }
        }
        parts
    }

    fn forecast(&self) -> Option<&Forecast> {
        let Estimator::Blocks(forecast) = &self.model.estimator else { return None };
        Some(forecast.get_or_init(|| Forecast::new(&self.model.ocean, self.problem)))
    }

    fn errors_of_columns(&self, system: &System) -> &Errors {
        let Model { ocean, shown, estimator: Estimator::Columns(_, errors), .. } = self.model else {
            unreachable!("a system of columns has their estimator")
        };
        errors.get_or_init(|| Errors::of(ocean, system, *shown, self.problem.sources[0].position))
    }

    fn of_blocks(&self, points: &[Point], values: &[Complex64]) -> Vec<Option<Parts>> {
        let Some(forecast) = self.forecast() else { return Vec::new() };
        let samples = &forecast.samples;
        let columns = samples.places.iter().map(|[x, y]| self.field.lattice([&[*x], &[*y], &samples.depths]));
        let powers = samples.smoothed(&Vec::from_iter(columns.flatten().map(|value| value.norm_sqr())));
        let sampled = Vec::from_iter(samples.points().zip(powers).enumerate().map(|(index, (point, power))| {
            let fading = Some(self.problem.fading(point)).filter(|&fading| fading > 0.0).unwrap_or(1.0);
            [power.sqrt() / fading, forecast.relative(index, &Cause::ALL)]
        }));
        let transducers = &self.model.ocean.transducers;
        let at = |[x, y, depth]: Point| sampled.get(samples.nearest(transducers.distance([x, y]), depth)).copied();
        let mut parts = self.of_shares(&at, points, values);
        let ripples = self.field.ripples(points, self.problem.sources[0].position);
        for ((parts, &point), ripple) in parts.iter_mut().zip(points).zip(ripples) {
            let Some(parts) = parts else { continue };
            parts.layout = parts.layout.max(ripple);
            parts.solver *= self.problem.roughness(point);
        }
        parts
    }

    fn of_columns(&self, system: &System, points: &[Point], values: &[Complex64]) -> Vec<Option<Parts>> {
        let levels = Levels::new(system, self.field, points);
        let errors = self.errors_of_columns(system);
        let mut parts = self.of_shares(&|point| Some([levels.at(point), errors.share(point)]), points, values);
        // What stands in for the near field is as strong in a weak field as in any other.
        let [x, y, _] = self.problem.sources[0].position;
        let depths = distinct(points.iter().map(|point| point[2]));
        let peaks = self.field.lattice([&[x], &[y], &depths]);
        for (parts, &point) in parts.iter_mut().zip(points).filter_map(|(parts, point)| Some((parts.as_mut()?, point)))
        {
            let peak = peaks[nearest(&depths, point[2])].norm();
            parts.layout = parts.layout.max(errors.near_field(point) * PEAK_SHARE * peak);
        }
        parts
    }

    /// At a point, `estimate` gives the root mean square of the field nearby, as it would be away from the surface, and the
    /// share of that which the layout's error has.
    fn of_shares(
        &self,
        estimate: &(dyn Fn(Point) -> Option<[f64; 2]> + Sync),
        points: &[Point],
        values: &[Complex64],
    ) -> Vec<Option<Parts>> {
        let problem = self.problem;
        let parts = |(&point, value): (&Point, &Complex64)| {
            let fading = Some(problem.fading(point)).filter(|&fading| fading > 0.0)?;
            let [level, share] = estimate(point)?;
            let nearby = (level * fading).max(value.norm() / ABOVE_NEARBY);
            let noise = self.noise.get(problem.grid.axes[0].block_at(point[0]));
            let solver = noise.map_or(self.relative_error * nearby, |it| it * problem.even_level(point));
            Some(Parts { layout: share * nearby, solver, magnitude: value.norm(), nearby, ..Parts::default() })
        };
        points.par_iter().zip(values).with_min_len(1024).map(parts).collect()
    }

    /// The error is the difference from the coarser solve, so it errs on the large side.
    fn of_direct(&self, points: &[Point], values: &[Complex64]) -> Vec<Option<Parts>> {
        let environment = &self.model.ocean.environment;
        let wavelength = self.model.ocean.water_wavelength();
        // With no second solve, nothing vouches for the first.
        let unchecked = || values.iter().map(|value| value.norm()).collect();
        let checked = |coarse: Field| differences(self.field, &coarse, points, values, wavelength);
        let differences = self.field.coarser().map_or_else(unchecked, checked);
        let parts = |((&point, value), layout): ((&Point, &Complex64), f64)| {
            let magnitude = value.norm();
            if magnitude == 0.0 && (!self.problem.holds(point) || environment.clearance(point) <= 0.0) {
                return None;
            }
            let nearby = || {
                let [xs, depths] = [point[0], point[2]].map(|middle| AROUND.map(|offset| middle + offset * wavelength));
                let around = self.field.lattice([&xs, &[0.0], &depths]);
                (around.iter().map(Complex64::norm_sqr).sum::<f64>() / around.len() as f64).sqrt()
            };
            let nearby = if db(layout, magnitude) > NO_DIGIT_DB { nearby() } else { magnitude };
            Some(Parts { layout, solver: self.relative_error * magnitude, magnitude, nearby, ..Parts::default() })
        };
        points.par_iter().zip(values).zip(differences).with_min_len(1024).map(parts).collect()
    }

    /// What most of the layout's error is from, and its cure.
    pub(crate) fn chief_cause(&self) -> (&'static str, &'static str) {
        if let Estimator::Columns(system, _) = &self.model.estimator {
            return self.errors_of_columns(system).chief_cause(self.problem.receivers.iter().copied());
        }
        let Some(forecast) = self.forecast() else {
            return ("the shapes and the elements", "a larger --max-iterations or --max-memory");
        };
        let size = |cause: Cause| forecast.db(0.5, &[cause]);
        advice(Cause::ALL.into_iter().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(Cause::GridInDepth))
    }

    /// A sentence, if a mode is near its cut-off.
    pub(crate) fn near_cut_off(&self) -> Option<String> {
        let ocean = &self.model.ocean;
        let place = match &self.model.estimator {
            Estimator::Blocks(_) => self.forecast()?.samples.farthest(),
            Estimator::Columns(..) => return None,
            Estimator::Direct => ocean.transducers.source,
        };
        let omega = ocean.omega;
        let (mode, cut_off) = forecast::nearest_cut_off(ocean, self.problem, place)
            .filter(|(_, cut_off)| (omega - cut_off).abs() < NEAR_CUT_OFF * omega)?;
        let side = if omega > cut_off { "above" } else { "below" };
        let hertz = (omega - cut_off).abs() / TAU;
        Some(format!("Mode {mode} is {} Hz {side} its cut-off at {} Hz. ", rough(hertz), short(cut_off / TAU)))
    }
}

/// A cause of the blocks' error in words, and its cure.
fn advice(cause: Cause) -> (&'static str, &'static str) {
    match cause {
        Cause::GridInDepth => ("the grid in depth", "a larger `grid.points_per_wavelength`"),
        Cause::GridInRange => ("the grid in range", "a larger `grid.points_per_wavelength`"),
        Cause::HalfSpaceSponges => ("the sponge in a half-space", "a larger `grid.half_space`"),
        Cause::SideSponges => ("the echo of the sponges at the sides", "a larger `grid.sponge`"),
        Cause::SlowWaves => ("waves along a slow layer, which the grid does not resolve", "`grid.straight = true`"),
        Cause::Relief => ("the kinks and cliffs of the seabed", "a larger `grid.points_per_wavelength`"),
    }
}
