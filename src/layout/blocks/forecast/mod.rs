//! The errors that a grid and its sponges will make, found without solving.
//!
//! In a level ocean the field is an integral over the horizontal wavenumber, of a Green's function in [depth](depth)
//! times a wave in [range](range). Both factors are one-dimensional problems, which are cheap to solve exactly and
//! also as the scheme does. Exchanging one factor at a time gives the error from each cause. An ocean that changes
//! with range is stood in for by its columns at the source and at the farthest receiver, with an allowance for its
//! [relief](relief).

mod contour;
mod depth;
mod echoes;
mod integral;
mod range;
mod relief;
mod samples;

use std::f64::consts::SQRT_2;

use self::depth::DepthProblem;
pub(crate) use self::integral::work;
use self::integral::{Fields, integrate};
use self::range::Track;
pub(crate) use self::samples::Samples;
use crate::ocean::loss::DB_PER_NEPER;
use crate::ocean::{Geometry, Ocean};
use crate::scheme::problem::Problem;

/// A face shifts the phase of every mode, and only what differs between them changes the loss: about this share.
const UNEQUAL: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    GridInDepth,
    GridInRange,
    HalfSpaceSponges,
    SideSponges,
    /// Those that the grid does not resolve along x and y.
    SlowWaves,
    Relief,
}

impl Cause {
    pub const ALL: [Self; 6] = [
        Self::GridInDepth,
        Self::GridInRange,
        Self::HalfSpaceSponges,
        Self::SideSponges,
        Self::SlowWaves,
        Self::Relief,
    ];
}

#[derive(Clone, Debug)]
pub(crate) struct Forecast {
    pub samples: Samples,
    /// By sample and cause, the error of the amplitude over the root mean square of the field nearby.
    errors: Vec<[f64; 6]>,
    /// By sample, that root mean square over the amplitude. It is large in a null.
    faintness: Vec<f64>,
}

impl Forecast {
    pub fn new(ocean: &Ocean, problem: &Problem) -> Self {
        let depths = ocean.transducers.depths.iter().copied().filter(|&depth| !ocean.environment.is_silent(depth));
        let samples = Samples::new(&ocean.transducers, depths.collect());
        let track = Track::new(ocean, problem, &samples.places);
        let source = ocean.transducers.source;
        let farthest = samples.farthest();
        let is_level = ocean.environment.column_at(source) == ocean.environment.column_at(farthest);
        let places = &[source, farthest][..2 - usize::from(is_level)];
        let columns = Vec::from_iter(places.iter().map(|&place| integrate(ocean, problem, &samples, &track, place)));

        let power = |part: &dyn Fn(&Fields) -> f64, columns: &[Vec<Fields>]| {
            let mean = |at: usize| columns.iter().map(|it| part(&it[at]).powi(2)).sum::<f64>() / columns.len() as f64;
            Vec::from_iter((0..samples.len()).map(mean))
        };
        let exact = power(&|fields| fields[0].norm(), &columns);
        let nearby = samples.smoothed(&exact);
        let change = |part: usize| power(&|fields| (fields[0] + fields[part]).norm() - fields[0].norm(), &columns);
        // Half of an echo's power changes only the phase. A cylindrical axis sends it out once more.
        let share = if ocean.transducers.geometry == Geometry::Cylindrical { 1.0 } else { SQRT_2.recip() };
        let echo = power(&|fields| share * fields[4].norm(), &columns[columns.len() - 1..]);
        let slow = power(&|fields| fields[5].norm(), &columns);
        let powers = [change(1), change(2), change(3), echo, slow].map(|power| samples.smoothed(&power));
        let relief = relief::allowance(ocean, problem, &samples.places);
        let faces = faces(ocean, problem, &samples, track.face_errors(problem));
        let errors = (0..samples.len()).map(|at| {
            let [a, b, c, d, e] = powers.each_ref().map(|power| ratio(power[at], nearby[at]));
            let place = at / samples.depths.len();
            [a, b.hypot(faces[place]), c, d, e, relief[place]]
        });
        let faintness = nearby.iter().zip(&exact).map(|(&nearby, &exact)| ratio(nearby, exact)).collect();
        Self { errors: errors.collect(), faintness, samples }
    }

    /// The error of the amplitude at a sample, over the root mean square of the field nearby.
    pub fn relative(&self, sample: usize, causes: &[Cause]) -> f64 {
        causes.iter().map(|&cause| self.errors[sample][cause as usize]).fold(0.0, f64::hypot)
    }

    /// The error of the loss that this share of the receivers stay below, in dB.
    pub fn db(&self, share: f64, causes: &[Cause]) -> f64 {
        DB_PER_NEPER
            * self.samples.quantile(share, |sample| self.relative(sample, causes) * self.faintness[sample]).ln_1p()
    }
}

/// By place, the relative error from the faces between blocks along the range, each of which makes this echo and this
/// change in what passes. The echoes have unrelated phases, and the changes add up.
fn faces(ocean: &Ocean, problem: &Problem, samples: &Samples, [echo, change]: [f64; 2]) -> Vec<f64> {
    let range = &problem.grid.axes[0];
    let at = |&[x, _]: &[f64; 2]| {
        let passed = range.block_at(x).abs_diff(range.block_at(ocean.transducers.source[0])) as f64;
        (echo * ((range.blocks() - 1) as f64 / 2.0).sqrt()).hypot(UNEQUAL * change * passed)
    };
    samples.places.iter().map(at).collect()
}

/// The ratio of two amplitudes, from their powers. Where there is no field, nothing has an error.
fn ratio(power: f64, whole: f64) -> f64 {
    if whole > 0.0 { (power / whole).sqrt() } else { 0.0 }
}

/// Between two reflecting boundaries, the mode at a place whose cut-off is nearest: its number, and that angular
/// frequency.
pub(crate) fn nearest_cut_off(ocean: &Ocean, problem: &Problem, place: [f64; 2]) -> Option<(usize, f64)> {
    /// A deeper column than this many nodes is refused for its size.
    const DEEPEST: usize = 1_000_000;
    let environment = &ocean.environment;
    let nodes = problem.grid.axes[2].points.iter().sum::<usize>();
    let top = environment.top;
    let resolved = |column: DepthProblem| column.resolved(ocean, environment.top, &[]);
    (environment.is_closed() && nodes < DEEPEST)
        .then(|| resolved(DepthProblem::on_grid(ocean, problem, place, top, &[])).nearest_cut_off())
}
