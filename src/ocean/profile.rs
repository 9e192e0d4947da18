//! A fluid that varies with depth, between the rows of a table.

use num_complex::Complex64;
use serde::Serialize;

use super::curve::Chords;
use crate::domain::Material;
use crate::math::sampled::{distinct, lerp, locate, span};

/// At 55 dB a wavelength a fluid has no mass left, and time steps need some. It keeps this share.
const LEAST_MASS: f64 = 0.004;

/// A fluid, or with shear a solid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Fluid {
    pub speed: f64,
    pub density: f64,
    /// The damping rate κ, in 1/s.
    pub kappa: f64,
    #[serde(skip_serializing_if = "Shear::is_none")]
    pub shear: Shear,
}

/// The speed and the damping rate of a solid's shear waves. A fluid has 0 for both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Shear {
    pub speed: f64,
    pub kappa: f64,
}

impl Shear {
    fn is_none(&self) -> bool {
        self.speed == 0.0
    }
}

impl Fluid {
    pub fn new(speed: f64, density: f64, kappa: f64) -> Self {
        Self { speed, density, kappa, shear: Shear::default() }
    }

    pub fn is_solid(self) -> bool {
        !self.shear.is_none()
    }

    /// The fluid that has the same sound.
    pub fn without_shear(self) -> Self {
        Self { shear: Shear::default(), ..self }
    }

    /// The fluid whose sound goes as this solid's shear waves do.
    pub fn shear_wave(self) -> Self {
        Self::new(self.shear.speed, self.density, self.shear.kappa)
    }

    /// The solid whose shear waves go as the sound in that fluid.
    pub fn with_shear_wave(self, wave: Self) -> Self {
        Self { shear: Shear { speed: wave.speed, kappa: wave.kappa }, ..self }
    }

    /// The ratio η of the wavenumber's imaginary part to its real part.
    pub fn tangent(self, omega: f64) -> f64 {
        self.kappa / (2.0 * omega)
    }

    fn complex_speed(self, omega: f64) -> Complex64 {
        self.speed * Complex64::new(1.0, self.tangent(omega))
    }

    /// ω / (c (1 + iη)), as in the Acoustics Toolbox.
    pub fn wavenumber(self, omega: f64) -> Complex64 {
        omega / self.speed / Complex64::new(1.0, self.tangent(omega))
    }

    /// The material with that wavenumber.
    pub fn material(self, omega: f64) -> Material {
        let lossless = Material::fluid(self.speed, self.density, self.kappa);
        let squared = self.tangent(omega).powi(2);
        let scale = (1.0 + squared).powi(-2);
        Material { m: lossless.m * scale * (1.0 - squared).max(LEAST_MASS), loss: lossless.loss * scale, ..lossless }
    }

    /// The fluid at a place between numbered ones, as [`locate`] gives it. It has no shear.
    pub fn between((index, part): (usize, f64), fluid: impl Fn(usize) -> Self) -> Self {
        let first = fluid(index);
        let pair = [first, if part == 0.0 { first } else { fluid(index + 1) }];
        let mix = |value: fn(Self) -> f64| lerp((0, part), |side| value(pair[side]));
        Self::new(mix(|f| f.speed), mix(|f| f.density), mix(|f| f.kappa))
    }
}

/// How the sound speed runs between the depths of a profile.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interpolation {
    /// Straight lines.
    Linear,
    /// 1/c² is linear.
    N2Linear,
    /// Cubics that never overshoot.
    Pchip,
    /// The not-a-knot cubic spline.
    Spline,
}

/// Whose rules hold between the rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rules {
    /// Density and κ are linear, and PCHIP is MATLAB's.
    Own,
    /// The complex speed is interpolated, and the cubics take the density too. PCHIP is the Toolbox's.
    Toolbox { omega: f64 },
}

/// It keeps its first and last values beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Profile {
    interpolation: Interpolation,
    depths: Vec<f64>,
    fluids: Vec<Fluid>,
    #[serde(skip)]
    rules: Rules,
    /// By quantity, its slope at each row if it runs along cubics.
    #[serde(skip)]
    slopes: [Vec<f64>; 3],
    /// That of a solid's shear waves, which follows the same rules.
    #[serde(skip)]
    shear: Option<Box<Self>>,
}

/// What cubics interpolate: the speed, the density, and the imaginary part of the speed times 2ω.
fn quantities(fluid: &Fluid) -> [f64; 3] {
    [fluid.speed, fluid.density, fluid.speed * fluid.kappa]
}

impl Profile {
    /// Takes one or more rows of increasing depth, which are all solid or all fluid.
    pub fn new(rows: impl IntoIterator<Item = (f64, Fluid)>, interpolation: Interpolation, rules: Rules) -> Self {
        Self::of_rows(rows.into_iter().collect(), interpolation, rules)
    }

    fn of_rows(rows: Vec<(f64, Fluid)>, interpolation: Interpolation, rules: Rules) -> Self {
        let (depths, fluids): (Vec<f64>, Vec<Fluid>) = rows.into_iter().unzip();
        let slopes = [0, 1, 2].map(|quantity| {
            let values = Vec::from_iter(fluids.iter().map(|fluid| quantities(fluid)[quantity]));
            let chords = Chords::new(&depths, &values).filter(|_| quantity == 0 || rules != Rules::Own);
            chords.map_or(Vec::new(), |chords| match (interpolation, rules) {
                (Interpolation::Pchip, Rules::Own) => chords.harmonic(),
                (Interpolation::Pchip, _) => chords.limited_spline(),
                (Interpolation::Spline, _) => chords.not_a_knot(),
                _ => Vec::new(),
            })
        });
        let of_shear = || Vec::from_iter(depths.iter().zip(&fluids).map(|(&depth, solid)| (depth, solid.shear_wave())));
        let shear = fluids[0].is_solid().then(|| Box::new(Self::of_rows(of_shear(), interpolation, rules)));
        Self { interpolation, depths, fluids, rules, slopes, shear }
    }

    pub fn is_solid(&self) -> bool {
        self.shear.is_some()
    }

    pub fn without_shear(&self) -> Self {
        let fluids = self.fluids.iter().map(|fluid| fluid.without_shear());
        Self { fluids: fluids.collect(), shear: None, ..self.clone() }
    }

    pub fn with_speeds(&self, speeds: &[f64]) -> Self {
        let fluids = self.fluids.iter().zip(speeds).map(|(&fluid, &speed)| Fluid { speed, ..fluid });
        Self::new(self.depths.iter().copied().zip(fluids), self.interpolation, self.rules)
    }

    pub fn depths(&self) -> &[f64] {
        &self.depths
    }

    pub fn is_linear(&self) -> bool {
        self.interpolation == Interpolation::Linear
    }

    /// The fluids at the rows.
    pub fn fluids(&self) -> &[Fluid] {
        &self.fluids
    }

    pub fn at(&self, depth: f64) -> Fluid {
        let fluid = self.sound_at(depth);
        self.shear.as_ref().map_or(fluid, |shear| fluid.with_shear_wave(shear.sound_at(depth)))
    }

    fn sound_at(&self, depth: f64) -> Fluid {
        let (row, t) = locate(&self.depths, depth);
        let straight = Fluid::between((row, t), |row| self.fluids[row]);
        if t == 0.0 {
            return straight;
        }
        let curve = |quantity: usize| {
            let [first, last] = self.bulges(quantity, row);
            lerp((row, t), |row| quantities(&self.fluids[row])[quantity])
                + t * (1.0 - t) * ((1.0 - t) * first + t * last)
        };
        match (self.interpolation, self.rules) {
            (Interpolation::N2Linear, Rules::Own) => {
                Fluid { speed: lerp((row, t), |row| self.fluids[row].speed.powi(-2)).sqrt().recip(), ..straight }
            }
            (Interpolation::N2Linear, Rules::Toolbox { omega }) => {
                let [above, below] = [row, row + 1].map(|row| self.fluids[row].complex_speed(omega).powi(-2));
                let speed = (above + t * (below - above)).sqrt().inv();
                Fluid { speed: speed.re, kappa: (2.0 * omega * speed.im / speed.re).max(0.0), ..straight }
            }
            (_, Rules::Own) => Fluid { speed: curve(0), ..straight },
            // A spline may swing to a negative loss, which would amplify.
            _ => Fluid::new(curve(0), curve(1), (curve(2) / curve(0)).max(0.0)),
        }
    }

    /// A cubic is the chord plus t(1 − t) times a line between these two values.
    fn bulges(&self, quantity: usize, row: usize) -> [f64; 2] {
        let Some(&[above, below]) = self.slopes[quantity].get(row..row + 2) else { return [0.0; 2] };
        let [first, last] = [row, row + 1].map(|row| quantities(&self.fluids[row])[quantity]);
        let step = self.depths[row + 1] - self.depths[row];
        [step * above - (last - first), last - first - step * below]
    }

    /// Whether the first release, which read every file by our own rules, had another curve here.
    pub fn was_misread(&self) -> bool {
        let own =
            Self::new(self.depths.iter().copied().zip(self.fluids.iter().copied()), self.interpolation, Rules::Own);
        let is_apart = |(a, b): (f64, f64)| (a - b).abs() > 1e-6 * a;
        let mut middles = self.depths.windows(2).map(|pair| 0.7 * pair[0] + 0.3 * pair[1]);
        middles.any(|depth| quantities(&self.at(depth)).into_iter().zip(quantities(&own.at(depth))).any(is_apart))
    }

    /// The least and the greatest speed at the rows.
    pub fn speeds(&self) -> [f64; 2] {
        span(self.fluids.iter().map(|fluid| fluid.speed))
    }

    /// A depth below which the spline may stray from its rows by more than a tenth of the speed, or half the density.
    pub fn overshoot(&self) -> Option<f64> {
        let is_wild = |&row: &usize| {
            [0.4, 2.0].into_iter().enumerate().any(|(quantity, most)| {
                let least = span(self.fluids[row..row + 2].iter().map(|fluid| quantities(fluid)[quantity]))[0];
                self.bulges(quantity, row).iter().any(|bulge| bulge.is_nan() || bulge.abs() >= most * least)
            })
        };
        let mut rows = (0..self.depths.len() - 1).filter(|_| self.interpolation == Interpolation::Spline);
        rows.find(is_wild).map(|row| self.depths[row]).or_else(|| self.shear.as_ref()?.overshoot())
    }

    /// The interval of depth outside which this profile and `other` are the same, if they differ.
    pub fn differs(&self, other: &Self) -> Option<[f64; 2]> {
        if self == other {
            return None;
        }
        let depths = distinct([&[f64::NEG_INFINITY][..], &self.depths, &other.depths, &[f64::INFINITY]].concat());
        // Two cubics that agree at four points are the same.
        let differ = |pair: &&[f64]| {
            let inner = [0.3, 0.7].map(|t| pair[0] + t * (pair[1] - pair[0]));
            pair.iter().chain(&inner).any(|&depth| depth.is_finite() && self.at(depth) != other.at(depth))
        };
        Some(span(depths.windows(2).filter(differ).flatten().copied())).filter(|[low, high]| low < high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn profile(rows: &[(f64, f64)], interpolation: Interpolation) -> Profile {
        Profile::new(rows.iter().map(|&(z, speed)| (z, Fluid::new(speed, 1.0, 0.0))), interpolation, Rules::Own)
    }

    #[test]
    fn a_spline_reproduces_a_cubic_and_three_rows_a_parabola() {
        for (depths, third) in [(&[0.0, 1.0, 2.5, 3.0, 7.0][..], 0.1), (&[0.0, 2.0, 7.0], 0.0)] {
            let exact = |z: f64| 1500.0 + z - 0.5 * z * z + third * z.powi(3);
            let spline = profile(&depths.iter().map(|&z| (z, exact(z))).collect::<Vec<_>>(), Interpolation::Spline);
            for z in [0.3, 1.7, 2.8, 6.0] {
                assert!((spline.at(z).speed - exact(z)).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn pchip_matches_scipy() {
        let rows = [(0.0, 1525.0), (15.0, 1524.0), (40.0, 1492.0), (80.0, 1488.0), (90.0, 1495.0)];
        // scipy.interpolate.PchipInterpolator
        for (z, speed) in [(5.0, 1524.871721), (30.0, 1503.695929), (60.0, 1489.007160), (86.0, 1491.297600)] {
            assert!((profile(&rows, Interpolation::Pchip).at(z).speed - speed).abs() < 1e-6, "at {z}");
        }
    }

    #[test]
    fn n2_linear_averages_the_squared_slowness_and_holds_its_ends() {
        let profile = profile(&[(10.0, 1000.0), (20.0, 2000.0)], Interpolation::N2Linear);
        assert!((profile.at(15.0).speed - 1.6e6f64.sqrt()).abs() < 1e-9);
        assert_eq!([profile.at(0.0).speed, profile.at(99.0).speed], [1000.0, 2000.0]);
    }

    #[test]
    fn two_profiles_differ_only_around_their_unequal_rows() {
        let with =
            |speed| profile(&[(0.0, 1500.0), (10.0, 1500.0), (30.0, speed), (50.0, 1480.0)], Interpolation::Linear);
        assert_eq!(with(1490.0).differs(&with(1495.0)), Some([10.0, 50.0]));
        assert_eq!(with(1490.0).differs(&with(1490.0)), None);
    }
}
