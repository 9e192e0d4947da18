//! An ocean as strata along one track, and the oceans that the scheme does not suit.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::ocean::{End, Environment, Fluid, Layer, Profile};
use crate::support::words::short;

/// What stands in for a thickness, a loss or a shear of 0, which the elimination cannot take.
struct StandIns;

impl StandIns {
    /// No stratum is thinner than so many wavelengths. Land keeps such a film of water.
    const FILM: f64 = 1e-5;
    /// Every fluid has at least this loss tangent, so that no part of the ocean can resonate on its own and leave a pivot
    /// of 0. It takes 10⁻⁴ dB from a wave in 10,000 wavelengths.
    const LEAST_LOSS: f64 = 2e-10;
    /// Where a solid stratum is given as a fluid, its shear waves have this share of the speed of its sound, and die out within a
    /// radian. Beside a fluid they change the sound by the square of that share, and a smaller one would let round-off in.
    const FLUID_SHEAR: f64 = 0.003;
}

/// A fluid so much lighter than the water is air, whose own waves matter only to sources and receivers in it.
const AIR: f64 = 0.01;

/// The oceans that the scheme is not for.
struct Limits;

impl Limits {
    /// No ocean with more wavelengths in range or in depth is laid out, nor with more strata.
    const LONGEST: f64 = 1e6;
    const DEEPEST: f64 = 1500.0;
    const MOST_STRATA: usize = 200;
    /// Smooth shapes cannot follow a density that changes by this share within so many wavelengths.
    const JUMP: f64 = 0.03;
    const JUMP_WAVELENGTHS: f64 = 0.05;
}

/// What is known of a stratum's fluids along the whole track.
#[derive(Clone, Debug)]
pub(super) struct Stratum {
    /// Its number in the environment, which counts from the half-space above.
    pub number: usize,
    /// Or else its number among the layers of ice.
    pub ice: Option<usize>,
    /// Whether any of its fluids has shear. They all are then given some.
    pub is_solid: bool,
    /// The greatest wavenumber of their own shear waves, or 0.
    pub shear: f64,
    /// The least and the greatest of their sound.
    pub wavenumbers: [f64; 2],
    pub fluids: Vec<Fluid>,
    /// The upper part of the half-space below is a stratum, and so is the lower part of one above.
    pub is_half_space: bool,
    /// Whether the waves that travel along it are to be resolved.
    pub is_heard: bool,
}

impl Stratum {
    /// Whether it is solid along only a part of the range.
    pub fn is_mixed(&self) -> bool {
        self.is_solid && !self.fluids.iter().all(|fluid| fluid.is_solid())
    }
}

#[derive(Debug)]
pub(crate) struct Track {
    pub environment: Arc<Environment>,
    pub is_cylindrical: bool,
    /// The source's x.
    pub origin: f64,
    /// The part of the ocean that is asked for.
    pub within: Bounds,
    /// The interval of x from which sound may come back to it.
    pub heard: [f64; 2],
    /// The least and the greatest depth of the sources and the receivers.
    pub(super) asked: [f64; 2],
    /// Those of the receivers alone.
    pub listened: [f64; 2],
    /// From the top down.
    pub(super) strata: Vec<Stratum>,
    /// Of the slowest water, in radians a metre.
    pub wavenumber: f64,
}

impl Track {
    pub fn new(environment: Environment, is_cylindrical: bool, origin: f64, within: Bounds, asked: [f64; 2]) -> Self {
        let all = environment.fluids();
        let water = all[1][0].density;
        let lowest_top = environment.surface.as_ref().map_or(environment.top, |surface| surface.span_in(within)[1]);
        let stratum = |(number, fluids): (usize, &Vec<Fluid>)| {
            let mut fluids = fluids.clone();
            fluids.dedup();
            Stratum {
                number,
                ice: None,
                is_solid: fluids.iter().any(|fluid| fluid.is_solid()),
                shear: fluids
                    .iter()
                    .filter(|it| it.is_solid())
                    .map(|it| environment.omega / it.shear.speed)
                    .fold(0.0, f64::max),
                wavenumbers: span(fluids.iter().map(|fluid| environment.omega / fluid.speed)),
                is_half_space: number == 0 || number + 1 == all.len(),
                is_heard: number > 0 || fluids[0].density > AIR * water || asked[0] < lowest_top,
                fluids,
            }
        };
        let ends = [environment.above, environment.below].map(|end| usize::from(end.half_space().is_none()));
        let mut strata = Vec::from_iter(all.iter().enumerate().take(all.len() - ends[1]).skip(ends[0]).map(stratum));
        let of_ice = |(at, layer): (usize, &Layer)| {
            let own = stratum((0, &layer.profile.fluids().to_vec()));
            Stratum { ice: Some(at), is_half_space: false, is_heard: true, ..own }
        };
        let water_is = 1 - ends[0];
        strata.splice(water_is..water_is, environment.ice.iter().enumerate().map(of_ice));
        let wavenumber = environment.omega / span(all[1].iter().map(|fluid| fluid.speed))[0];
        let heard = within.map(|corner| corner[0]);
        let environment = Arc::new(environment);
        Self { environment, is_cylindrical, origin, within, heard, asked, listened: asked, strata, wavenumber }
    }

    pub fn wavelength(&self) -> f64 {
        TAU / self.wavenumber
    }

    /// The length over which the field changes by a radian. In a shallow guide its depth sets that.
    pub(super) fn radian(&self) -> f64 {
        self.wavelength().min(2.0 * (self.within[1][2] - self.within[0][2])) / TAU
    }

    pub(super) fn film(&self) -> f64 {
        StandIns::FILM * self.wavelength()
    }

    pub fn holds(&self, point: Point) -> bool {
        self.environment.holds(point, self.film())
    }

    /// The greatest distance that sound travels straight from the source, in radians.
    pub fn radians(&self) -> f64 {
        let [low, high] = self.within;
        self.wavenumber * (high[0] - self.origin).max(self.origin - low[0]).hypot(high[2] - low[2])
    }

    pub(super) fn has_solids(&self) -> bool {
        self.strata.iter().any(|stratum| stratum.is_solid)
    }

    /// That of the slowest sound which is to be resolved along any stratum.
    pub(super) fn shortest_wavelength(&self) -> f64 {
        let heard = self.strata.iter().filter(|stratum| stratum.is_heard);
        TAU / span(heard.map(|stratum| stratum.wavenumbers[1]))[1]
    }

    /// What ends the ocean above and below.
    pub(super) fn ends(&self) -> [End; 2] {
        [self.environment.above, self.environment.below]
    }

    /// Whether the half-space below changes within a film or two of an x.
    pub(super) fn has_section_at(&self, x: f64) -> bool {
        self.environment.changes_within([-1.0, 2.0].map(|side| [x + side * self.film(), 0.0, 0.0]))
    }

    /// The medium of a stratum at an x and a depth, where its top lies at `top`.
    pub(super) fn medium(&self, stratum: &Stratum, top: f64, [x, depth]: [f64; 2]) -> Fluid {
        let environment = &self.environment;
        let medium = match stratum.ice {
            Some(layer) => environment.ice[layer].profile.at(depth - top),
            None => environment.stratum(stratum.number, top, [x, 0.0, depth]),
        };
        self.as_in(stratum, medium)
    }

    /// One of a stratum's fluids, with the shear that it is given there.
    pub(super) fn as_in(&self, stratum: &Stratum, medium: Fluid) -> Fluid {
        let wave = Fluid::new(StandIns::FLUID_SHEAR * medium.speed, medium.density, 2.0 * self.environment.omega);
        if stratum.is_solid && !medium.is_solid() { medium.with_shear_wave(wave) } else { medium }
    }

    /// Refuses a stratum that is a fluid in places and lies against a solid, to which the shear that it is given would make it stick.
    pub fn check_slip(&self) -> Result<(), String> {
        let sticks = |pair: &[Stratum]| pair.iter().all(|it| it.is_solid) && pair[0].is_mixed() != pair[1].is_mixed();
        match self.strata.windows(2).any(sticks) {
            true => {
                Err("a half-space that is fluid in some sections and solid in others cannot lie under a solid layer"
                    .into())
            }
            false => Ok(()),
        }
    }

    /// The depths of the top of each layer of ice, of the water's surface, of the seabed and of each sediment's floor.
    pub(super) fn interfaces(&self, x: f64) -> Vec<f64> {
        let place = [x, 0.0, 0.0];
        let mut depths = Vec::from_iter(self.environment.ice_tops(place).chain(self.environment.interfaces_at(place)));
        (1..depths.len()).for_each(|at| depths[at] = depths[at].max(depths[at - 1] + self.film()));
        depths
    }

    pub(super) fn wavenumber_of(&self, fluid: Fluid) -> Complex64 {
        let omega = self.environment.omega;
        Fluid { kappa: fluid.kappa.max(2.0 * omega * StandIns::LEAST_LOSS), ..fluid }.wavenumber(omega)
    }

    /// Why the scheme would converge too slowly here, if it would.
    pub fn hindrance(&self) -> Option<String> {
        let jump = |profile: &Profile| {
            let depths = profile.depths();
            let fluids = profile.fluids();
            let is_abrupt = |&row: &usize| {
                let change = (fluids[row + 1].density / fluids[row].density).ln().abs();
                change > Limits::JUMP && depths[row + 1] - depths[row] < Limits::JUMP_WAVELENGTHS * self.wavelength()
            };
            // A thin sediment's own gradient is smooth.
            (0..depths.len() - 1).filter(|_| depths.len() > 2).find(is_abrupt).map(|row| depths[row])
        };
        let layers = self.environment.layers.iter().flat_map(|layer| layer.sections.iter().chain([&layer.profile]));
        let depth = self.environment.water.iter().chain(layers).find_map(jump)?;
        Some(format!("the density jumps within a profile, at its depth of {} m", short(depth)))
    }

    /// Refuses an ocean whose layout alone would take too long.
    pub fn check_size(&self) -> Result<(), String> {
        let [low, high] = self.within;
        let shortest = self.shortest_wavelength();
        let layers = self.environment.ice.iter().chain(&self.environment.layers).filter(|layer| layer.is_solid());
        let solid = layers.map(|layer| layer.thickness).sum::<f64>();
        let shear = span(self.strata.iter().map(|stratum| stratum.shear))[1] / TAU;
        match [0, 2].map(|axis| (high[axis] - low[axis]) / shortest) {
            _ if shear * solid > Limits::DEEPEST || shear * (high[0] - low[0]) > Limits::LONGEST => {
                Err("its solids are too many of their shear wavelengths thick or long".into())
            }
            _ if self.strata.len() > Limits::MOST_STRATA => {
                Err(format!("it has more than {} layers", Limits::MOST_STRATA))
            }
            [long, _] if long > Limits::LONGEST => Err(format!("it is more than {} wavelengths long", Limits::LONGEST)),
            [_, deep] if deep > Limits::DEEPEST => Err(format!("it is more than {} wavelengths deep", Limits::DEEPEST)),
            _ => Ok(()),
        }
    }
}
