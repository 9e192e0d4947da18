//! How good a solved ocean's answer is at each receiver: the [forecast](super::forecast) of its grid and sponges,
//! and the error that the solver has left.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use rayon::prelude::*;

use super::Ocean;
use super::columns::{Errors, Levels};
use super::forecast::{self, Cause, Forecast};
use super::loss::DB_PER_NEPER;
use crate::Overrides;
use crate::columns::System;
use crate::field::Field;
use crate::problem::{Bounds, Point, Problem};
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
    /// The domain without its sponges.
    pub(super) shown: Bounds,
    pub(super) estimator: Estimator,
}

/// The errors of a scheme's layout. Those that did not choose it are found when they are first needed.
#[derive(Debug)]
pub(super) enum Estimator {
    Blocks(OnceLock<Forecast>),
    Columns(Arc<System>, OnceLock<Errors>),
    /// Its field holds a second, coarser solve.
    Direct,
}

/// What a scheme knows of its error.
struct Estimate<'a> {
    /// By receiver, unless it lies where the field is 0.
    parts: Vec<Option<Parts>>,
    /// What most of the layout's error is from, and its cure.
    cause: Box<dyn Fn() -> (&'static str, &'static str) + 'a>,
    /// What else the user should know of a miss, as a sentence.
    remark: Box<dyn Fn() -> Option<String> + 'a>,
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
pub(crate) fn db(error: f64, field: f64) -> f64 {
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
        let estimate = match &self.estimator {
            Estimator::Blocks(forecast) => {
                self.of_blocks(forecast.get_or_init(|| Forecast::new(&self.ocean, problem)), problem, solved, values)
            }
            Estimator::Columns(system, errors) => {
                let errors =
                    errors.get_or_init(|| Errors::of(&self.ocean, system, self.shown, problem.sources[0].position));
                of_columns(system, errors, problem, solved, values)
            }
            Estimator::Direct => self.of_direct(problem, solved, values),
        };
        let parts = estimate.parts;
        let median = |error: fn(&Parts) -> f64| {
            quantile(&mut Vec::from_iter(parts.iter().flatten().map(|it| db(error(it), it.magnitude))), 0.5)
                .unwrap_or(0.0)
        };
        let (median_db, accuracy) = (median(Parts::total), self.ocean.choices.accuracy);
        let miss = (median_db > accuracy).then(|| {
            let (what, cure) = match median(|it| it.layout) > median(|it| it.solver) {
                true => (estimate.cause)(),
                false => ("the solver, since the receivers hear little of the field", "a tighter --tolerance"),
            };
            format!(
                "the estimated error is a median {} dB, above the accuracy of {accuracy} dB. \
                 {}Most of the error is from {what}; {cure} lessens that",
                rough(median_db),
                (estimate.remark)().unwrap_or_default()
            )
        });
        let warnings = miss.into_iter().chain(below_error(problem, &parts, accuracy)).collect();
        let error_db = |parts: &Option<Parts>| parts.as_ref().map_or(0.0, |it| db(it.total(), it.magnitude));
        Accuracy { errors_db: parts.par_iter().map(error_db).collect(), median_db, warnings }
    }

    fn of_blocks<'a>(
        &'a self,
        forecast: &'a Forecast,
        problem: &'a Problem,
        solved: &Solved,
        values: &[Complex64],
    ) -> Estimate<'a> {
        let (samples, field) = (&forecast.samples, solved.field);
        let columns = samples.places.iter().map(|[x, y]| field.lattice([&[*x], &[*y], &samples.depths]));
        let powers = samples.smoothed(&Vec::from_iter(columns.flatten().map(|value| value.norm_sqr())));
        let sampled = Vec::from_iter(samples.points().zip(powers).enumerate().map(|(index, (point, power))| {
            let fading = Some(problem.fading(point)).filter(|&fading| fading > 0.0).unwrap_or(1.0);
            [power.sqrt() / fading, forecast.relative(index, &Cause::ALL)]
        }));
        let at = move |[x, y, depth]: Point| {
            sampled.get(samples.nearest(self.ocean.survey.distance([x, y]), depth)).copied()
        };
        let cause = || {
            let size = |cause: Cause| forecast.db(0.5, &[cause]);
            advice(Cause::ALL.into_iter().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(Cause::GridInDepth))
        };
        let remark = || self.near_cut_off(problem, samples.farthest());
        Estimate { parts: parts(&at, problem, solved, values), cause: Box::new(cause), remark: Box::new(remark) }
    }

    /// The error is the difference from the coarser solve, so it errs on the large side.
    fn of_direct<'a>(&'a self, problem: &'a Problem, solved: &Solved, values: &[Complex64]) -> Estimate<'a> {
        /// The field around a receiver is taken at these offsets in range and in depth, in wavelengths.
        const AROUND: [f64; 3] = [-0.3, 0.0, 0.3];
        let Field::Direct(field) = solved.field else { unreachable!("a solution has the scheme of its case") };
        let coarse = Field::Direct(field.coarser()).at_points(&problem.receivers);
        let wavelength = self.ocean.wavelength(self.ocean.environment.water[0].speeds()[0]);
        let parts = |((&[x, _, depth], value), coarse): ((&Point, &Complex64), Complex64)| {
            let (magnitude, layout) = (Some(value.norm()).filter(|&it| it != 0.0)?, (value - coarse).norm());
            let nearby = || {
                let [xs, depths] = [x, depth].map(|middle| AROUND.map(|offset| middle + offset * wavelength));
                let around = field.lattice([&xs, &[0.0], &depths]);
                (around.iter().map(Complex64::norm_sqr).sum::<f64>() / around.len() as f64).sqrt()
            };
            let nearby = if db(layout, magnitude) > NO_DIGIT_DB { nearby() } else { magnitude };
            Some(Parts { layout, solver: solved.relative_error * magnitude, magnitude, nearby })
        };
        Estimate {
            parts: problem.receivers.par_iter().zip(values).zip(coarse).with_min_len(1024).map(parts).collect(),
            cause: Box::new(|| ("the shapes and the elements", "a larger --max-iterations or --max-memory")),
            remark: Box::new(|| self.near_cut_off(problem, self.ocean.survey.source)),
        }
    }

    /// A sentence, if a mode is near its cut-off at a place.
    fn near_cut_off(&self, problem: &Problem, place: [f64; 2]) -> Option<String> {
        let omega = self.ocean.omega;
        let (mode, cut_off) = forecast::nearest_cut_off(&self.ocean, problem, place)
            .filter(|(_, cut_off)| (omega - cut_off).abs() < NEAR_CUT_OFF * omega)?;
        let (side, hertz) = (if omega > cut_off { "above" } else { "below" }, (omega - cut_off).abs() / TAU);
        Some(format!("Mode {mode} is {} Hz {side} its cut-off at {} Hz. ", rough(hertz), short(cut_off / TAU)))
    }
}

fn of_columns<'a>(
    system: &System,
    errors: &'a Errors,
    problem: &'a Problem,
    solved: &Solved,
    values: &[Complex64],
) -> Estimate<'a> {
    let levels = Levels::new(system, solved.field, &problem.receivers);
    Estimate {
        parts: parts(&|point| Some([levels.at(point), errors.share(point)]), problem, solved, values),
        cause: Box::new(|| errors.chief_cause(problem.receivers.iter().copied())),
        remark: Box::new(|| None),
    }
}

/// At a receiver, `estimate` gives the root mean square of the field nearby, as it would be away from the surface, and the
/// share of that which the layout's error has.
fn parts(
    estimate: &(dyn Fn(Point) -> Option<[f64; 2]> + Sync),
    problem: &Problem,
    solved: &Solved,
    values: &[Complex64],
) -> Vec<Option<Parts>> {
    let parts = |(&point, value): (&Point, &Complex64)| {
        let fading = Some(problem.fading(point)).filter(|&fading| fading > 0.0)?;
        let [level, share] = estimate(point)?;
        let (nearby, noise) = (level * fading, solved.noise.get(problem.grid.axes[0].block_at(point[0])));
        let solver = noise.map_or(solved.relative_error * nearby, |it| it * problem.even_level(point));
        Some(Parts { layout: share * nearby, solver, magnitude: value.norm(), nearby })
    };
    problem.receivers.par_iter().zip(values).with_min_len(1024).map(parts).collect()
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
