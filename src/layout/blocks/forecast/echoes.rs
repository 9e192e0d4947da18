//! What a sponge at the side sends back, as if from an image of the source.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::domain::Sponge;
use crate::scheme::problem::Problem;

/// The steps in a wavelength with which a sponge's reflection is found.
const SPONGE_STEPS: f64 = 12.0;
/// Directions whose cosines are within this factor share one reflection coefficient.
const LIKE_COSINES: f64 = 1.15;

/// The echoes that leave one sponge in about one direction.
pub(crate) struct Echoes {
    /// From the outer face inward, ωκ/c² times the square of the step.
    damping: Vec<f64>,
    step: f64,
    /// Of the angle to the sponge's normal.
    pub cosine: f64,
    /// The places that they reach, each with its distance from the source's image in the middle of the sponge.
    pub images: Vec<(usize, f64)>,
}

impl Echoes {
    /// Those of one sponge, by direction.
    pub fn of(whole: &Problem, sponge: &Sponge, wavenumber: f64, source: [f64; 2], places: &[[f64; 2]]) -> Vec<Self> {
        let axis = &whole.grid.axes[sponge.axis];
        let across = 1 - sponge.axis;
        let mirror = [axis.start() + sponge.width / 2.0, axis.end() - sponge.width / 2.0][sponge.side];
        let mut directions = BTreeMap::<i32, Vec<(usize, f64)>>::new();
        for (index, place) in places.iter().enumerate() {
            let normal = (2.0 * mirror - source[sponge.axis] - place[sponge.axis]).abs();
            let distance = normal.hypot(place[across] - source[across]);
            let direction = (normal / distance).log(LIKE_COSINES).round() as i32;
            directions.entry(direction).or_default().push((index, distance));
        }
        let steps = (SPONGE_STEPS * sponge.width * wavenumber / TAU).max(SPONGE_STEPS).ceil();
        let step = sponge.width / steps;
        let damping = |i: u32| (wavenumber * step).powi(2) * sponge.damping(step * f64::from(i)) / whole.omega;
        let echoes = |(direction, images): (i32, Vec<(usize, f64)>)| {
            let damping = (0..steps as u32).map(damping).collect();
            Self { damping, step, cosine: LIKE_COSINES.powi(direction), images }
        };
        directions.into_iter().map(echoes).collect()
    }

    pub fn width(&self) -> f64 {
        self.step * self.damping.len() as f64
    }

    /// The reflection coefficient at the inner edge, by second differences that are exact for an undamped wave. The
    /// outer face lets a wave of this `wavenumber` through.
    pub fn reflection(&self, k: Complex64, wavenumber: f64) -> Complex64 {
        let back = (Complex64::I * k * self.cosine * self.step).exp();
        let undamped = back + back.inv();
        let mut outer = Complex64::cis(-wavenumber * self.step);
        let mut here = Complex64::ONE;
        // Dividing now and then keeps a wave that grows inward from overflowing.
        for run in self.damping.chunks(32) {
            for &damping in run {
                (outer, here) = (here, (undamped + Complex64::new(0.0, damping)) * here - outer);
            }
            (outer, here) = (outer / here, Complex64::ONE);
        }
        let inner = undamped * here - outer;
        Some((here * back - inner) / (inner - here / back)).filter(|it| it.is_finite()).unwrap_or_default()
    }
}
