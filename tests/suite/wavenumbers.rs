//! A line source in level layers, by wavenumber integration.

use std::f64::consts::{PI, TAU};

use lrwh_gpu::Complex64;

/// The speed, the density, and the loss in dB a wavelength.
pub type Fluid = [f64; 3];

pub struct Layers {
    pub frequency: f64,
    /// The half-space above the water, or `None` for a pressure-release surface.
    pub above: Option<Fluid>,
    /// The water and then the sediments, each with its thickness.
    pub layers: Vec<(f64, Fluid)>,
    pub below: Fluid,
}

impl Layers {
    /// The rate at which a horizontal wavenumber decays with depth in a fluid.
    fn decay(&self, [speed, _, loss]: Fluid, k: Complex64) -> Complex64 {
        (k * k - (TAU * self.frequency / speed).powi(2) * Complex64::new(1.0, -2.0 * loss / 54.575)).sqrt()
    }

    /// Takes p and p′/ρ a distance into a fluid, where ′ points the way that we go.
    fn carry(&self, [p, flux]: [Complex64; 2], fluid: Fluid, distance: f64, k: Complex64) -> [Complex64; 2] {
        let rate = self.decay(fluid, k);
        let (cosh, sinh, admittance) = ((rate * distance).cosh(), (rate * distance).sinh(), rate / fluid[1]);
        [p * cosh + flux * sinh / admittance, flux * cosh + p * sinh * admittance]
    }

    /// The depth problem's Green's function between two depths in the water.
    fn green(&self, depths: [f64; 2], k: Complex64) -> Complex64 {
        let outgoing = |fluid: Fluid| [Complex64::ONE, self.decay(fluid, k) / fluid[1]];
        let ((depth, water), upper, lower) = (self.layers[0], depths[0].min(depths[1]), depths[0].max(depths[1]));
        let seabed =
            self.layers[1..].iter().rev().fold(outgoing(self.below), |it, layer| self.carry(it, layer.1, layer.0, k));
        let from_above =
            |z: f64| self.carry(self.above.map_or([Complex64::ZERO, Complex64::ONE], outgoing), water, z, k);
        let (down, up) = (from_above(lower), self.carry(seabed, water, depth - lower, k));
        from_above(upper)[0] * up[0] / (down[0] * up[1] + down[1] * up[0])
    }

    /// The pressure at a range and a depth, which must be 10 m or more from the source's.
    pub fn pressure(&self, source: f64, range: f64, depth: f64) -> Complex64 {
        const POINTS: u32 = 8000;
        const LAST: f64 = 1.2;
        // The path rises above the poles, by so little that the cosine stays small.
        let path = |t: f64| Complex64::new(LAST * t, 3.0 / range * (t * LAST * range / 20.0).tanh());
        let part = |i: u32| {
            let [low, middle, high] = [0.0, 0.5, 1.0].map(|share| path((f64::from(i) + share) / f64::from(POINTS)));
            self.green([source, depth], middle) * (middle * range).cos() * (high - low)
        };
        (8.0 / PI).sqrt() * self.layers[0].1[1].recip() * (0..POINTS).map(part).sum::<Complex64>()
    }
}
