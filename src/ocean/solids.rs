//! Solids in an ocean: which are possible, where they are, and the ocean without them.

use super::environment::{End, Environment, Layer};
use super::loss::Loss;
use super::profile::{Fluid, Profile};
use super::scenario::Ocean;
use crate::math::point::Point;
use crate::support::words::{rough, short};

/// What to tell a user whose case cannot have its shear.
pub(crate) const DROP_SHEAR: &str = "to solve it with fluids alone, set `ocean.shear = false` in a TOML case";
/// The softest mud has faster shear waves than this, in m/s.
const SLOWEST_SHEAR: f64 = 5.0;

impl Loss {
    /// A fluid with the shear of this speed and this loss. At a speed of 0 it stays a fluid.
    pub fn solid(&self, fluid: Fluid, speed: f64, value: f64) -> Result<Fluid, String> {
        // The bulk modulus is ρ (c² − 4/3 cₛ²).
        let fastest = fluid.speed * 0.75_f64.sqrt();
        if speed == 0.0 {
            return Ok(fluid);
        } else if speed.is_nan() || speed < SLOWEST_SHEAR {
            return Err(format!(
                "the shear speed is {speed}: give it in m/s, at least {SLOWEST_SHEAR}, or 0 for a fluid"
            ));
        } else if speed >= fastest {
            return Err(format!(
                "no solid has a shear speed of {speed} m/s with a sound speed of {} m/s, since it would swell under pressure; \
                 the shear speed must be under √3/2 of that, which is {} m/s",
                short(fluid.speed),
                fastest.floor()
            ));
        }
        let wave =
            self.fluid(speed, fluid.density, value).map_err(|cause| cause.replace("the loss", "the shear loss"))?;
        Ok(fluid.with_shear_wave(wave))
    }
}

impl Fluid {
    /// Says so if this is a solid whose bulk modulus has a negative loss.
    pub fn gain(self) -> Option<String> {
        let most = 0.75 * (self.speed / self.shear.speed).powi(2);
        (self.shear.kappa > most * self.kappa * (1.0 + 1e-9)).then(|| {
            format!(
                "the solid would give off energy when it is compressed: in dB a wavelength, its shear loss can be at most {} \
                 times the loss of its sound",
                rough(most)
            )
        })
    }
}

impl Layer {
    pub fn is_solid(&self) -> bool {
        self.sections.iter().chain([&self.profile]).any(Profile::is_solid)
    }
}

impl Environment {
    pub fn ice_thickness(&self) -> f64 {
        self.ice.iter().fold(0.0, |sum, layer| sum + layer.thickness)
    }

    /// The depth of the top of each layer of ice at a place.
    pub fn ice_tops(&self, point: Point) -> impl Iterator<Item = f64> {
        let first = self.top_at(point) - self.ice_thickness();
        self.ice.iter().scan(first, |depth, layer| Some(std::mem::replace(depth, *depth + layer.thickness)))
    }

    /// The ice at a point above the water, if it is in any.
    pub(crate) fn ice_at(&self, point: Point) -> Option<Fluid> {
        let (layer, top) = self.ice.iter().zip(self.ice_tops(point)).take_while(|it| it.1 <= point[2]).last()?;
        Some(layer.profile.at(point[2] - top))
    }

    fn has_solid_half_space(&self) -> bool {
        self.below.half_space().into_iter().chain(self.sections.iter().map(|section| section.1)).any(Fluid::is_solid)
    }

    pub fn has_shear(&self) -> bool {
        let is_roofed = !self.ice.is_empty() || self.above.half_space().is_some_and(Fluid::is_solid);
        is_roofed || self.layers.iter().any(Layer::is_solid) || self.has_solid_half_space()
    }

    /// Whether a point lies in a stratum that is solid, there or anywhere along the range.
    pub(crate) fn is_solid_at(&self, point: Point) -> bool {
        match self.stratum_at(point).0.checked_sub(2) {
            Some(layer) => self.layers.get(layer).map_or(self.has_solid_half_space(), Layer::is_solid),
            None => self.fluid(point).is_solid(),
        }
    }

    /// What it has that only the direct method takes.
    pub fn needs_direct(&self) -> Option<String> {
        let refusal = |what: &str| {
            format!("only the direct method takes {what}. It runs on the CPU, not on a GPU, and does not march")
        };
        match self.has_shear() {
            true => Some(format!("{}; {DROP_SHEAR}", refusal("shear"))),
            false => self.has_tapering_layers().then(|| refusal("a sediment whose thickness changes")),
        }
    }
}

impl Ocean {
    /// Makes every solid a fluid, and takes away the ice.
    pub fn drop_shear(&mut self) {
        let environment = &mut self.environment;
        if !environment.has_shear() {
            return;
        }
        let ice = if environment.ice.is_empty() {
            ""
        } else {
            ", and the ice is left out: the surface lies at its underside"
        };
        self.provenance.notes.push(format!("`ocean.shear` is false, so every solid is taken as a fluid{ice}"));
        environment.ice.clear();
        for layer in &mut environment.layers {
            layer
                .sections
                .iter_mut()
                .chain([&mut layer.profile])
                .for_each(|profile| *profile = profile.without_shear());
        }
        for end in [&mut environment.above, &mut environment.below] {
            *end = end.half_space().map_or(*end, |solid| End::HalfSpace(solid.without_shear()));
        }
        environment.sections.iter_mut().for_each(|section| section.1 = section.1.without_shear());
    }
}
