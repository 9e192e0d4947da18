//! A few shapes that hold all the shear waves of a thick, soft layer.
//!
//! The sound of the water drives them almost straight up and down, so they all have nearly one phase Φ in depth. A carrier is
//! cos Φ or sin Φ times a polynomial, which takes their decay and what their phases differ by.

use std::f64::consts::PI;

use super::outline::Outline;
use super::resolution::{Resolution, degree_for};
use super::track::Track;
use crate::math::sampled::{lerp, span};

/// The phase is summed over so many steps of a stratum.
const STEPS: usize = 256;

/// When a layer gets carriers, and how many.
pub(super) struct Carriers;

impl Carriers {
    /// The wavenumber in range may be up to this share of that of shear.
    pub const STEEP: f64 = 0.3;
    /// Carriers are used if they number less than this share of the sines that they replace.
    const SAVING: f64 = 0.7;
    /// A decay by n nepers needs no more polynomials than a wave of so many times √n radians.
    const DECAY_RADIANS: f64 = 3.0;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Carrier {
    /// The number of its shapes, which is 0 in a stratum that has none.
    pub count: usize,
    /// The least wavenumber of the shear.
    pub wavenumber: f64,
    /// At the end of each step.
    phases: Vec<f64>,
}

impl Carrier {
    pub fn new(track: &Track, level: Resolution, outline: &Outline, stratum: usize) -> Self {
        let own = &track.strata[stratum];
        let wavenumber = span(own.fluids.iter().map(|it| track.environment.omega / it.shear.speed))[0];
        if !own.is_solid || own.is_half_space || own.is_mixed() || track.wavenumber > Carriers::STEEP * wavenumber {
            return Self::default();
        }
        // The phases of a column, and its nepers with the change of its amplitude.
        let column = |knot: usize| {
            let x = outline.xs[knot];
            let [top, floor] = [stratum, stratum + 1].map(|it| outline.depths[knot][it]);
            let at =
                |step: usize| track.medium(own, top, [x, top + (floor - top) * (step as f64 + 0.5) / STEPS as f64]);
            let wavenumbers = Vec::from_iter((0..STEPS).map(|step| track.wavenumber_of(at(step).shear_wave())));
            let length = (floor - top) / STEPS as f64;
            let phases = wavenumbers
                .iter()
                .scan(0.0, |phase, k| Some(std::mem::replace(phase, *phase + k.re * length) + k.re * length));
            let [least, greatest] = span(wavenumbers.iter().map(|k| k.re));
            (Vec::from_iter(phases), wavenumbers.iter().map(|k| -k.im * length).sum::<f64>() + (greatest / least).ln())
        };
        let columns = Vec::from_iter((0..outline.xs.len()).map(column));
        let spans = Vec::from_iter((0..STEPS).map(|step| span(columns.iter().map(|column| column.0[step]))));
        let slope = span((1..outline.xs.len()).map(|knot| outline.slope_before(knot, stratum).abs()))[1];
        // A wave that leans, with the layer or with the sound, has less phase in depth.
        let leaning = 1.0 - ((track.wavenumber / wavenumber).asin() + slope.atan()).cos();
        let apart = span(spans.iter().map(|[least, most]| most - least + leaning * most))[1] / 2.0;
        let nepers = span(columns.iter().map(|column| column.1))[1];
        // The error of the sound goes as the square of the shapes'.
        let count = 2
            * (degree_for(apart.hypot(nepers.min(Carriers::DECAY_RADIANS * nepers.sqrt())), level.tolerance().sqrt())
                + 1);
        let phases = spans.iter().map(|[least, most]| (least * (1.0 - leaning) + most) / 2.0).collect();
        match (count as f64) < Carriers::SAVING * spans[STEPS - 1][0] / PI {
            true => Self { count, wavenumber, phases },
            false => Self::default(),
        }
    }

    /// The half waves of the finest sine that it is like.
    pub fn half_waves(&self) -> usize {
        self.phases.last().map_or(0, |last| {
            let steps = self.phases.windows(2).map(|pair| pair[1] - pair[0]);
            (steps.fold(last / STEPS as f64, f64::max) * STEPS as f64 / PI) as usize + self.count
        })
    }

    pub fn phase(&self, level: f64) -> f64 {
        let place = level * STEPS as f64;
        lerp((place as usize, place.fract()), |step| step.checked_sub(1).map_or(0.0, |it| self.phases[it]))
    }
}
