//! A fluid that varies with depth, between the rows of a table.

use serde::Serialize;

use crate::problem::Material;
use crate::sampled::{lerp, locate, span};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Fluid {
    pub speed: f64,
    pub density: f64,
    /// The damping rate κ, in 1/s.
    pub kappa: f64,
}

impl Fluid {
    pub fn material(self) -> Material {
        Material::fluid(self.speed, self.density, self.kappa)
    }

    /// The fluid at a place between numbered ones, as [`locate`] gives it.
    pub fn between((index, part): (usize, f64), fluid: impl Fn(usize) -> Self) -> Self {
        let first = fluid(index);
        let pair = [first, if part == 0.0 { first } else { fluid(index + 1) }];
        let mix = |value: fn(Self) -> f64| lerp((0, part), |side| value(pair[side]));
        Self { speed: mix(|f| f.speed), density: mix(|f| f.density), kappa: mix(|f| f.kappa) }
    }
}

/// How the speed runs between rows. Density and loss are always linear.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Interpolation {
    Linear,
    /// 1/c² is linear.
    N2Linear,
    /// Cubics that never overshoot, by Fritsch and Butland's slopes.
    Pchip,
    /// The not-a-knot cubic spline.
    Spline,
}

/// It keeps its first and last values beyond its ends.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Profile {
    interpolation: Interpolation,
    depths: Vec<f64>,
    fluids: Vec<Fluid>,
    /// dc/dz at each row, for the cubics.
    #[serde(skip)]
    slopes: Vec<f64>,
}

impl Profile {
    /// Takes one or more rows of increasing depth.
    pub fn new(rows: impl IntoIterator<Item = (f64, Fluid)>, interpolation: Interpolation) -> Self {
        let (depths, fluids): (Vec<f64>, Vec<Fluid>) = rows.into_iter().unzip();
        let steps: Vec<f64> = depths.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secants: Vec<f64> =
            fluids.windows(2).zip(&steps).map(|(pair, h)| (pair[1].speed - pair[0].speed) / h).collect();
        let slopes = match interpolation {
            Interpolation::Pchip if steps.len() > 1 => monotone_slopes(&steps, &secants),
            Interpolation::Spline if steps.len() > 1 => spline_slopes(&steps, &secants),
            _ => Vec::new(),
        };
        Self { interpolation, depths, fluids, slopes }
    }

    pub fn with_speeds(&self, speeds: &[f64]) -> Self {
        let fluids = self.fluids.iter().zip(speeds).map(|(&fluid, &speed)| Fluid { speed, ..fluid });
        Self::new(self.depths.iter().copied().zip(fluids), self.interpolation)
    }

    pub fn depths(&self) -> &[f64] {
        &self.depths
    }

    /// The fluids at the rows.
    pub fn fluids(&self) -> &[Fluid] {
        &self.fluids
    }

    pub fn at(&self, depth: f64) -> Fluid {
        let (row, t) = locate(&self.depths, depth);
        let mut fluid = Fluid::between((row, t), |row| self.fluids[row]);
        if t > 0.0 && self.interpolation == Interpolation::N2Linear {
            fluid.speed = lerp((row, t), |row| self.fluids[row].speed.powi(-2)).sqrt().recip();
        } else if t > 0.0 && !self.slopes.is_empty() {
            let [first, last] = self.bulges(row);
            fluid.speed += t * (1.0 - t) * ((1.0 - t) * first + t * last);
        }
        fluid
    }

    /// A cubic is the chord plus t(1 − t) times a line between these two values.
    fn bulges(&self, row: usize) -> [f64; 2] {
        let (step, rise) =
            (self.depths[row + 1] - self.depths[row], self.fluids[row + 1].speed - self.fluids[row].speed);
        [step * self.slopes[row] - rise, rise - step * self.slopes[row + 1]]
    }

    /// The least and the greatest speed at the rows.
    pub fn speeds(&self) -> [f64; 2] {
        span(self.fluids.iter().map(|fluid| fluid.speed))
    }

    /// A depth below which the spline may stray from its rows by more than a tenth of the speed.
    pub fn overshoot(&self) -> Option<f64> {
        let tame = |row: usize| {
            self.bulges(row).iter().all(|b| b.abs() < 0.4 * self.fluids[row].speed.min(self.fluids[row + 1].speed))
        };
        let rows = 0..self.slopes.len().saturating_sub(1);
        rows.filter(|_| self.interpolation == Interpolation::Spline).find(|&row| !tame(row)).map(|row| self.depths[row])
    }

    /// The interval of depth outside which this profile and `other` are the same, if they differ.
    pub fn differs(&self, other: &Self) -> Option<[f64; 2]> {
        if self == other {
            return None;
        }
        let mut depths = [&[f64::NEG_INFINITY][..], &self.depths, &other.depths, &[f64::INFINITY]].concat();
        depths.sort_by(f64::total_cmp);
        depths.dedup();
        // Two cubics that agree at four points are the same.
        let differ = |pair: &&[f64]| {
            let inner = [0.3, 0.7].map(|t| pair[0] + t * (pair[1] - pair[0]));
            pair.iter().chain(&inner).any(|&depth| depth.is_finite() && self.at(depth) != other.at(depth))
        };
        Some(span(depths.windows(2).filter(differ).flatten().copied())).filter(|[low, high]| low < high)
    }
}

/// The slope at the end of the parabola through three rows, whose first step and secant lie at that end.
fn end_slope([h0, h1]: [f64; 2], [s0, s1]: [f64; 2]) -> f64 {
    ((2.0 * h0 + h1) * s0 - h0 * s1) / (h0 + h1)
}

fn monotone_slopes(h: &[f64], s: &[f64]) -> Vec<f64> {
    let end = |near: usize, far: usize| {
        let limit = 3.0 * s[near];
        end_slope([h[near], h[far]], [s[near], s[far]]).max(limit.min(0.0)).min(limit.max(0.0))
    };
    let inner = (1..h.len()).map(|i| {
        let (before, after) = (2.0 * h[i] + h[i - 1], h[i] + 2.0 * h[i - 1]);
        if s[i - 1] * s[i] > 0.0 { (before + after) / (before / s[i - 1] + after / s[i]) } else { 0.0 }
    });
    [end(0, 1)].into_iter().chain(inner).chain([end(h.len() - 1, h.len() - 2)]).collect()
}

fn spline_slopes(h: &[f64], s: &[f64]) -> Vec<f64> {
    let n = h.len();
    if n == 2 {
        let middle = (h[1] * s[0] + h[0] * s[1]) / (h[0] + h[1]);
        return vec![end_slope([h[0], h[1]], [s[0], s[1]]), middle, end_slope([h[1], h[0]], [s[1], s[0]])];
    }
    // Rows of a tridiagonal system: below, on and above the diagonal, then the right-hand side.
    let end = |near: usize, far: usize| {
        let both = h[near] + h[far];
        (h[far], both, ((h[near] + 2.0 * both) * h[far] * s[near] + h[near] * h[near] * s[far]) / both)
    };
    let (first, last) = (end(0, 1), end(n - 1, n - 2));
    let mut rows = vec![[0.0, first.0, first.1, first.2]];
    rows.extend((1..n).map(|i| [h[i], 2.0 * (h[i - 1] + h[i]), h[i - 1], 3.0 * (h[i] * s[i - 1] + h[i - 1] * s[i])]));
    rows.push([last.1, last.0, 0.0, last.2]);
    for i in 1..=n {
        let factor = rows[i][0] / rows[i - 1][1];
        rows[i][1] -= factor * rows[i - 1][2];
        rows[i][3] -= factor * rows[i - 1][3];
    }
    let mut slopes = vec![0.0; n + 2];
    for i in (0..=n).rev() {
        slopes[i] = (rows[i][3] - rows[i][2] * slopes[i + 1]) / rows[i][1];
    }
    slopes.truncate(n + 1);
    slopes
}

#[cfg(test)]
mod tests {
    use super::*;

    fn profile(rows: &[(f64, f64)], interpolation: Interpolation) -> Profile {
        Profile::new(rows.iter().map(|&(z, speed)| (z, Fluid { speed, density: 1.0, kappa: 0.0 })), interpolation)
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
