//! The errors of a system of columns at any receiver, by cause.

use num_complex::Complex64;

use super::ladder::{Ladder, finer, stencil};
use super::sections::Shares;
use super::sides::Side;
use super::trial::Trial;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{distinct, nearest, quantile, span};
use crate::ocean::Ocean;
use crate::scheme::columns::{Detail, Layout, System, Vertical, sponge_strength};
use crate::scheme::field::Field;
use crate::support::words::rough;

/// What the errors are estimated with.
struct Estimate;

impl Estimate {
    /// The grid holds no evanescent waves, so the field lacks them near the source. Against Lloyd's mirror, the error over
    /// the field stays under a Gaussian in the distance sideways. It is so many nodes wide, or so many wavelengths if that
    /// is more.
    const NEAR_NODES: f64 = 4.6;
    const NEAR_WAVELENGTHS: f64 = 1.0;
    /// The finer solve that checks a given layout has so many times its tolerances, and so many times its sponge.
    const FINER_TOLERANCES: f64 = 0.1;
    const FINER_SPONGE: f64 = 1.7;
    /// The level of the field is sampled on a lattice whose places are so many wavelengths apart, with at most so many
    /// along x, y and depth.
    const LEVEL_SPACING: f64 = 0.8;
    const LEVEL_SAMPLES: [usize; 3] = [160, 48, 12];
}

#[derive(Clone, Debug)]
pub(crate) struct Errors {
    /// Those of the grid and the shapes, and the number of sections that gave them.
    of_sections: Shares,
    pub(super) sections: usize,
    sides: Vec<Side>,
    /// The source, and the width of its near field in metres.
    near: (Point, f64),
}

/// What an error is chiefly from, and its cure.
const CAUSES: [(&str, &str); 3] = [
    ("the seabed's cliffs and kinks, or from the shapes in depth", "--method projected"),
    ("the echo of the sponges at the sides", "a larger `grid.sponge`"),
    ("the source's near field, which the columns method lacks within two wavelengths", "--method projected"),
];

impl Errors {
    pub(super) fn new(of_sections: Shares, sections: usize) -> Self {
        Self { of_sections, sections, sides: Vec::new(), near: ([0.0; 3], 0.0) }
    }

    pub(super) fn with_sides(self, trial: &Trial, vertical: &Vertical, layout: &Layout) -> Self {
        let side =
            |[axis, side]: [usize; 2]| trial.side(vertical, [axis, side], layout.sponges(axis)[side], layout.strength);
        let sides = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().map(side).collect();
        let width = (Estimate::NEAR_NODES * layout.spacing()).max(Estimate::NEAR_WAVELENGTHS * layout.wavelength);
        Self { sides, near: (trial.source, width), ..self }
    }

    /// Those of a system that was laid out without them.
    pub fn of(ocean: &Ocean, system: &System, shown: Bounds, source: Point) -> Self {
        let trial = Trial::new(ocean, system.medium.clone(), shown, source);
        let layout = &system.layout;
        let tolerances = layout.detail.tolerances.map(|tolerance| Estimate::FINER_TOLERANCES * tolerance);
        let detail = Detail { tolerances, sponge: Estimate::FINER_SPONGE * layout.detail.sponge, ..layout.detail };
        let strength = detail.strength + sponge_strength(Estimate::FINER_TOLERANCES.recip()) - 1.0;
        let detail = Detail { clear: detail.clear.max(trial.detail(0).clear), strength, ..detail };
        let finest = Vertical::new(&trial.medium, detail, source);
        let sections = trial.sections(&finest, layout.points_per_wavelength);
        let fine = stencil(finer(layout.points_per_wavelength), Ladder::FINER_REACH);
        let fields = sections.solve(&trial.medium, &[(&finest, &fine), (&system.vertical, &system.stencil)]);
        Self::new(sections.shares(&fields[1], &fields[0]), sections.count()).with_sides(
            &trial,
            &system.vertical,
            layout,
        )
    }

    /// The share of the error that is from the source's near field.
    pub fn near_field(&self, point: Point) -> f64 {
        let (source, width) = self.near;
        let distance = (point[0] - source[0]).hypot(point[1] - source[1]);
        (-(distance / width).powi(2)).exp()
    }

    /// The shares at a point, as [`CAUSES`] lists them.
    fn by_cause(&self, point: Point) -> [f64; 3] {
        let near = self.near_field(point);
        [self.of_sections.at(point), self.sides.iter().map(|side| side.share(point)).fold(0.0, f64::hypot), near]
    }

    /// The error of the amplitude at a point, over the root mean square of the field nearby.
    pub fn share(&self, point: Point) -> f64 {
        self.by_cause(point).into_iter().fold(0.0, f64::hypot)
    }

    /// What most of the error at these points is from, and what would lessen it.
    pub fn chief_cause(&self, points: impl Iterator<Item = Point>) -> (&'static str, &'static str) {
        let shares = Vec::from_iter(points.map(|point| self.by_cause(point)));
        let median =
            |cause: usize| quantile(&mut Vec::from_iter(shares.iter().map(|it| it[cause])), 0.5).unwrap_or(0.0);
        CAUSES[(0..CAUSES.len()).max_by(|&a, &b| median(a).total_cmp(&median(b))).unwrap_or(0)]
    }

    /// Refuses a median error above a limit in dB, from the causes that blocks would mend.
    pub(super) fn check(&self, trial: &Trial, limit: f64) -> Result<(), String> {
        let db = trial.median(|point| {
            let [of_sections, _, near] = self.by_cause(point);
            of_sections.hypot(near).ln_1p()
        });
        let (cause, _) = self.chief_cause(trial.receivers.iter().copied());
        if db <= limit {
            Ok(())
        } else {
            Err(format!("they would leave a median error of {} dB, from {cause}", rough(db)))
        }
    }
}

/// The root mean square of a solved field around the receivers, as it would be away from a pressure-release face.
pub(crate) struct Levels {
    knots: [Vec<f64>; 3],
    powers: Vec<f64>,
}

impl Levels {
    pub fn new(system: &System, field: &Field, receivers: &[Point]) -> Self {
        let wavelength = system.layout.wavelength;
        let sideways = |axis: usize| {
            let [low, high] = span(receivers.iter().map(|point| point[axis]));
            let (low, length) =
                (low - Estimate::LEVEL_SPACING * wavelength, high - low + 2.0 * Estimate::LEVEL_SPACING * wavelength);
            let intervals = ((length / (Estimate::LEVEL_SPACING * wavelength)).round() as usize)
                .clamp(2, Estimate::LEVEL_SAMPLES[axis]);
            Vec::from_iter((0..=intervals).map(|index| low + length * index as f64 / intervals as f64))
        };
        let depths = distinct(receivers.iter().map(|point| point[2]));
        let stride = depths.len().div_ceil(Estimate::LEVEL_SAMPLES[2]).max(1);
        let knots = [sideways(0), sideways(1), depths.into_iter().skip(stride / 2).step_by(stride).collect()];
        let [rows, width, down] = knots.each_ref().map(Vec::len);
        let mut values = vec![Complex64::ZERO; rows * width * down];
        field.fill_lattice(knots.each_ref().map(Vec::as_slice), &mut values);
        let power = |[i, j, k]: [usize; 3]| {
            let fading = system.fading([knots[0][i], knots[1][j], knots[2][k]]);
            (fading > 0.0).then(|| values[(i * width + j) * down + k].norm_sqr() / fading.powi(2))
        };
        // The median of the neighbours is blind to the peak at the source, and to the dark under a shore.
        let nearby = |at: usize| {
            let around = |index: usize, count: usize| index.saturating_sub(1)..count.min(index + 2);
            let places = around(at / down / width, rows)
                .flat_map(|i| around(at / down % width, width).map(move |j| [i, j, at % down]));
            quantile(&mut Vec::from_iter(places.filter_map(power)), 0.5).unwrap_or(0.0)
        };
        let powers = (0..values.len()).map(nearby).collect();
        Self { knots, powers }
    }

    pub fn at(&self, point: Point) -> f64 {
        let index = self.knots.iter().zip(point).fold(0, |index, (knots, x)| index * knots.len() + nearest(knots, x));
        self.powers[index].sqrt()
    }
}
