//! An ocean's fluids in the scheme's units, and the oceans that it cannot take.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use crate::math::point::Bounds;
use crate::math::sampled::{lerp, locate, span};
use crate::ocean::{End, Environment, Fluid, Profile};
use crate::support::words::short;

/// The water's speed is tabulated at so many depths.
const TABLE: usize = 2048;
/// The most profiles of the water, which bounds that table, and the most sediments.
const MOST_CASTS: usize = 10_000;
const MOST_SEDIMENTS: usize = 40;
/// The water takes its mean loss everywhere. That may change a wave by so many nepers on its way across the domain.
const UNEVEN_LOSS: f64 = 3e-3;
/// All the ground steps with the mass of its slowest fluid, which holds back the waves in the others. That fluid also
/// sets the grid. So it may have no less than this share of the water's speed.
const SLOWEST_GROUND: f64 = 0.75;
/// The largest loss tangent, about 10 dB a wavelength. A fluid with much more has little mass left to step with.
const LOSSIEST: f64 = 0.2;

#[derive(Debug)]
pub(crate) struct Medium {
    pub environment: Arc<Environment>,
    /// Of the slowest wave, in radians a metre.
    pub wavenumber: f64,
    /// The height of the deepest water in the domain.
    pub deepest: f64,
    /// The largest real part of the square of the water's wavenumber, and the size of its imaginary part.
    pub water_mass: f64,
    pub water_loss: f64,
    /// By profile, the speed at even depths from the surface to the deepest water. It is empty if all are the same.
    speeds: Vec<Vec<f64>>,
    slowest_water: f64,
    /// The real part of that square at the slowest speed, less that at the fastest.
    pub greatest_deficit: f64,
}

/// Refuses what the scheme has no terms for.
fn check_kind(environment: &Environment) -> Result<(), String> {
    let water = || environment.water.iter().flat_map(|profile| profile.fluids());
    let [lightest, heaviest] = span(water().map(|fluid| fluid.density));
    let tangents = environment.fluids().into_iter().flatten().map(|fluid| fluid.tangent(environment.omega));
    let causes = [
        (environment.above.half_space().is_some(), "a half-space lies above the water".into()),
        (
            !environment.sections.is_empty() || environment.has_uneven_layers(),
            "the ground changes from place to place".into(),
        ),
        (lightest < heaviest, "the water's density varies".into()),
        (environment.water.len() > MOST_CASTS, format!("the water has more than {MOST_CASTS} profiles")),
        (environment.layers.len() > MOST_SEDIMENTS, format!("there are more than {MOST_SEDIMENTS} sediments")),
        (span(tangents)[1] > LOSSIEST, "a fluid loses more than 10 dB a wavelength".into()),
    ];
    causes.into_iter().find(|(holds, _)| *holds).map_or(Ok(()), |(_, cause)| Err(cause))
}

impl Medium {
    /// The ocean within `shown`, or why the scheme cannot take it.
    pub fn new(environment: &Environment, shown: Bounds) -> Result<Self, String> {
        check_kind(environment)?;
        let omega = environment.omega;
        let [shallowest, deepest] = environment.seabed.span_in(shown);
        if deepest <= environment.top {
            return Err("the domain has no water".into());
        } else if shallowest <= environment.top && !environment.has_ground() && environment.above == End::Rigid {
            return Err("a shore lies between two walls".into());
        }
        let depth = |index: usize| environment.top + (deepest - environment.top) * index as f64 / (TABLE - 1) as f64;
        let table = |profile: &Profile| Vec::from_iter((0..TABLE).map(|index| profile.at(depth(index)).speed));
        let mut speeds = Vec::from_iter(environment.water.iter().map(table));
        let [slowest_water, fastest_water] = span(speeds.iter().flatten().copied());
        speeds.retain(|_| slowest_water < fastest_water);

        let fluids = environment.fluids();
        let [slowest_ground, _] = span(fluids[2..].iter().flatten().map(|fluid| fluid.speed));
        if slowest_ground < SLOWEST_GROUND * slowest_water {
            return Err(format!("the ground has a speed of {} m/s, far below the water's", short(slowest_ground)));
        }
        let [least_loss, most_loss] = span(fluids[1].iter().map(|&fluid| -fluid.wavenumber(omega).powi(2).im));
        let wavenumber = omega / slowest_water.min(slowest_ground);
        let crossing = (shown[1][0] - shown[0][0]).hypot(shown[1][1] - shown[0][1]);
        if (most_loss - least_loss) / (4.0 * wavenumber) * crossing > UNEVEN_LOSS {
            return Err("the water's loss varies".into());
        }
        let water_mass =
            Fluid { speed: slowest_water, ..fluids[1][0] }.wavenumber(omega).powi(2).re / wavenumber.powi(2);
        Ok(Self {
            environment: Arc::new(environment.clone()),
            wavenumber,
            deepest: (deepest - environment.top) * wavenumber,
            water_mass,
            water_loss: (least_loss + most_loss) / 2.0 / wavenumber.powi(2),
            speeds,
            slowest_water,
            greatest_deficit: water_mass * (1.0 - (slowest_water / fastest_water).powi(2)),
        })
    }

    /// Of the slowest wave, in metres.
    pub fn wavelength(&self) -> f64 {
        TAU / self.wavenumber
    }

    pub fn has_profile(&self) -> bool {
        !self.speeds.is_empty()
    }

    /// The thickness of each sediment.
    pub fn sediments(&self) -> impl Iterator<Item = f64> {
        self.environment.layers.iter().map(|layer| layer.thickness * self.wavenumber)
    }

    /// The square of the wavenumber so far under the seabed, and the density there over the water's.
    pub fn ground(&self, level: f64) -> (Complex64, f64) {
        let environment = &self.environment;
        let fluid = environment.under_seabed(level / self.wavenumber);
        let square = fluid.wavenumber(environment.omega).powi(2) / self.wavenumber.powi(2);
        (square, fluid.density / environment.water[0].fluids()[0].density)
    }

    /// How far the square of the water's wavenumber falls short of its mass, in the middles of equal parts from the
    /// top to the floor of a column. Its place is in metres.
    pub fn deficits(&self, [x, y]: [f64; 2], [top, floor]: [f64; 2], deficits: &mut [f64]) {
        let environment = &self.environment;
        let per_radian = (TABLE - 1) as f64 / self.deepest;
        let step = (floor - top) * per_radian / deficits.len() as f64;
        let first = (top - environment.top * self.wavenumber) * per_radian + step / 2.0;
        let sides =
            |(knot, part): (usize, f64)| [(knot, 1.0 - part), (knot + 1, part)].into_iter().filter(|it| it.1 > 0.0);
        deficits.fill(0.0);
        for (i, along) in sides(locate(&environment.ranges, x)) {
            for (j, across) in sides(locate(&environment.ys, y)) {
                let speeds = &self.speeds[i * environment.ys.len().max(1) + j];
                for (index, speed) in (0..).zip(deficits.iter_mut()) {
                    let place = (first + step * f64::from(index)).clamp(0.0, (TABLE - 1) as f64);
                    let row = place as u32;
                    *speed += along * across * lerp((row as usize, place - f64::from(row)), |row| speeds[row]);
                }
            }
        }
        deficits.iter_mut().for_each(|speed| *speed = self.water_mass * (1.0 - (self.slowest_water / *speed).powi(2)));
    }
}
