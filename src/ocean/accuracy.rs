//! How good a solved ocean's answer is at each receiver: the [forecast](super::forecast) of its grid and sponges,
//! and the error that the solver has left.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;
use rayon::prelude::*;

use super::Ocean;
use super::forecast::{self, Cause, Forecast};
use super::loss::DB_PER_NEPER;
use crate::Overrides;
use crate::field::Field;
use crate::problem::{Point, Problem};
use crate::sampled::{quantile, rough, short, span};

/// A receiver whose estimated error exceeds so many dB lies below the error, and has no digit to trust.
pub(crate) const NO_DIGIT_DB: f64 = 1.0;
/// Such receivers get a warning if their error is also so many times the wanted accuracy.
const ABOVE_ACCURACY: f64 = 4.0;
/// A lossless guide is at a cut-off if the frequency is within this share of it, which is all that is known of it.
const AT_CUT_OFF: f64 = 1e-6;
/// A warning names a cut-off that is within this share of the frequency.
const NEAR_CUT_OFF: f64 = 0.02;

/// What a case was built from, and what is known of its errors.
#[derive(Debug)]
pub(crate) struct Model {
    pub ocean: Ocean,
    pub overrides: Overrides,
    pub(super) forecast: OnceLock<Forecast>,
}

pub(crate) struct Accuracy {
    /// By receiver, the estimated error of the loss.
    pub errors_db: Vec<f64>,
    pub median_db: f64,
    pub warnings: Vec<String>,
}

/// What the solver found, and what it knows of its own error.
pub(crate) struct Solved<'a> {
    pub field: &'a Field,
    /// By column of blocks, the norm of that error over the root of the column's length, if that is known.
    pub noise: &'a [f64],
    pub relative_error: f64,
}

/// At one receiver, as amplitudes.
struct Parts {
    /// The error from the grid and the sponges, and from the solver.
    layout: f64,
    solver: f64,
    /// The field there, and its root mean square nearby.
    magnitude: f64,
    nearby: f64,
}

impl Parts {
    fn total(&self) -> f64 {
        self.layout.hypot(self.solver)
    }
}

/// What an error of this amplitude can change the loss of a field by.
fn db(error: f64, field: f64) -> f64 {
    if error == 0.0 { 0.0 } else { DB_PER_NEPER * (error / field).ln_1p() }
}

/// A warning, if the error is large beside the field around some receivers. A null between two peaks is no cause for one.
fn below_error(problem: &Problem, parts: &[Option<Parts>], accuracy: f64) -> Option<String> {
    let limit = NO_DIGIT_DB.max(ABOVE_ACCURACY * accuracy);
    let is_below_error = |parts: &Parts| db(parts.total(), parts.nearby.max(parts.magnitude)) > limit;
    let below_error =
        problem.receivers.par_iter().zip(parts).filter(|(_, parts)| parts.as_ref().is_some_and(is_below_error));
    let ranges: Vec<f64> = below_error.map(|(point, _)| point[0]).collect();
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

impl Model {
    /// `values` are those of the solution at the problem's receivers.
    pub fn accuracy(&self, problem: &Problem, solved: &Solved, values: &[Complex64]) -> Accuracy {
        let forecast = self.forecast.get_or_init(|| Forecast::new(&self.ocean, problem));
        let parts = self.parts(forecast, problem, solved, values);
        let median = |error: fn(&Parts) -> f64| {
            quantile(&mut Vec::from_iter(parts.iter().flatten().map(|it| db(error(it), it.magnitude))), 0.5)
                .unwrap_or(0.0)
        };
        let (median_db, accuracy) = (median(Parts::total), self.ocean.choices.accuracy);
        let miss = (median_db > accuracy).then(|| {
            let size = |cause: Cause| forecast.db(0.5, &[cause]);
            let cause = Cause::ALL.into_iter().max_by(|&a, &b| size(a).total_cmp(&size(b)));
            let cause = cause.filter(|_| median(|it| it.layout) > median(|it| it.solver));
            let advice = self.advice(cause, problem, forecast.samples.farthest());
            format!(
                "the estimated error is a median {} dB, above the accuracy of {accuracy} dB. {advice}",
                rough(median_db)
            )
        });
        let warnings = miss.into_iter().chain(below_error(problem, &parts, accuracy)).collect();
        let error_db = |parts: &Option<Parts>| parts.as_ref().map_or(0.0, |it| db(it.total(), it.magnitude));
        Accuracy { errors_db: parts.par_iter().map(error_db).collect(), median_db, warnings }
    }

    /// By receiver, unless it lies where the field is 0.
    fn parts(
        &self,
        forecast: &Forecast,
        problem: &Problem,
        solved: &Solved,
        values: &[Complex64],
    ) -> Vec<Option<Parts>> {
        let samples = &forecast.samples;
        let columns = samples.places.iter().map(|[x, y]| solved.field.lattice([&[*x], &[*y], &samples.depths]));
        let powers = samples.smoothed(&Vec::from_iter(columns.flatten().map(|value| value.norm_sqr())));
        // By sample: the field nearby as it would be away from the surface, and the forecast's share of that.
        let sampled = Vec::from_iter(samples.points().zip(powers).enumerate().map(|(index, (point, power))| {
            let fading = Some(problem.fading(point)).filter(|&fading| fading > 0.0).unwrap_or(1.0);
            [power.sqrt() / fading, forecast.relative(index, &Cause::ALL)]
        }));
        let parts = |(&point, value): (&Point, &Complex64)| {
            let ([x, y, depth], fading) = (point, problem.fading(point));
            let [level, share] =
                *sampled.get(samples.nearest(self.ocean.survey.distance([x, y]), depth)).filter(|_| fading > 0.0)?;
            let (nearby, noise) = (level * fading, solved.noise.get(problem.grid.axes[0].block_at(x)));
            let solver = noise.map_or(solved.relative_error * nearby, |it| it * problem.even_level(point));
            Some(Parts { layout: share * nearby, solver, magnitude: value.norm(), nearby })
        };
        problem.receivers.par_iter().zip(values).with_min_len(1024).map(parts).collect()
    }

    /// The chief cause of an error and its cure. No `cause` stands for the solver.
    fn advice(&self, cause: Option<Cause>, problem: &Problem, farthest: [f64; 2]) -> String {
        let (what, cure) = match cause {
            None => ("the solver, since the receivers hear little of the field", "a tighter --tolerance"),
            Some(Cause::GridInDepth) => ("the grid in depth", "a larger `grid.points_per_wavelength`"),
            Some(Cause::GridInRange) => ("the grid in range", "a larger `grid.points_per_wavelength`"),
            Some(Cause::HalfSpaceSponges) => ("the sponge in a half-space", "a larger `grid.half_space`"),
            Some(Cause::SideSponges) => ("the echo of the sponges at the sides", "a larger `grid.sponge`"),
            Some(Cause::SlowWaves) => {
                ("waves along a slow layer, which the grid does not resolve", "`grid.straight = true`")
            }
            Some(Cause::Relief) => ("the kinks and cliffs of the seabed", "a larger `grid.points_per_wavelength`"),
        };
        let omega = self.ocean.omega;
        let mode = forecast::nearest_cut_off(&self.ocean, problem, farthest)
            .filter(|(_, cut_off)| (omega - cut_off).abs() < NEAR_CUT_OFF * omega)
            .map(|(mode, cut_off)| {
                let (side, hertz) = (if omega > cut_off { "above" } else { "below" }, (omega - cut_off).abs() / TAU);
                format!("Mode {mode} is {} Hz {side} its cut-off at {} Hz. ", rough(hertz), short(cut_off / TAU))
            });
        format!("{}Most of the error is from {what}; {cure} lessens that", mode.unwrap_or_default())
    }
}

impl Ocean {
    /// Refuses a level, lossless guide at a mode's cut-off.
    pub(super) fn check_cut_off(&self, problem: &Problem) -> Result<(), String> {
        let (environment, axes) = (&self.environment, &problem.grid.axes);
        let bounds = [axes.each_ref().map(|axis| axis.start()), axes.each_ref().map(|axis| axis.end())];
        let is_level = !environment.has_relief(bounds) && environment.uneven_water(bounds).is_none();
        if !is_level || environment.fluids().iter().flatten().any(|fluid| fluid.kappa > 0.0) {
            return Ok(());
        }
        match forecast::nearest_cut_off(self, problem, self.survey.source) {
            Some((mode, cut_off)) if (self.omega - cut_off).abs() < AT_CUT_OFF * self.omega => Err(format!(
                "{} Hz is the cut-off frequency of mode {mode} in this lossless waveguide, where the field is \
                 unbounded. Change the frequency, or add loss",
                short(cut_off / TAU)
            )),
            _ => Ok(()),
        }
    }
}
