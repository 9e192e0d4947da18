//! The path of a wavenumber integral, and the outgoing waves that are summed along it.
//!
//! The modes of a depth problem lie in the fourth quadrant of the horizontal wavenumber k, or on its edges. The
//! path comes in through the third quadrant, passes the origin, runs just above the real axis and turns down
//! beyond the last mode. An outgoing wave decays toward both of its ends.

use std::f64::consts::{FRAC_PI_4, PI};

use num_complex::Complex64;

use crate::math::linalg::LANES;

/// The positive nodes of Gauss's rule of eight points on [−1, 1], with their weights.
const GAUSS: [[f64; 2]; LANES / 2] = [
    [0.183_434_642_495_649_8, 0.362_683_783_378_362],
    [0.525_532_409_916_329, 0.313_706_645_877_887_3],
    [0.796_666_477_413_626_7, 0.222_381_034_453_374_5],
    [0.960_289_856_497_536_3, 0.101_228_536_290_376_3],
];
/// The path lies so far above the real axis that a wave grows by these nepers over the longest distance. A panel
/// of twice that height then has an error of about 10⁻⁶.
const GROWTH: f64 = 4.0;
/// Panels shrink threefold toward the origin so many times, which resolves a mode at any distance from its cut-off.
const GRADES: i32 = 8;

/// Wavenumbers, and their weights in an integral over k dk.
pub(crate) struct Panel {
    pub k: [Complex64; LANES],
    pub weights: [Complex64; LANES],
}

pub(crate) struct Contour {
    /// The greatest real wavenumber of any mode, or more.
    pub last_mode: f64,
    /// The longest distance that a wave is followed for.
    pub reach: f64,
    /// How far the two ends run from the real axis.
    pub tails: f64,
}

impl Contour {
    fn height(&self) -> f64 {
        GROWTH / self.reach
    }

    /// The panels above the real axis, which are nearly all of a long path.
    pub fn level_panels(&self) -> f64 {
        (self.last_mode / (2.0 * self.height())).ceil()
    }

    /// The panels of the path.
    pub fn panels(&self) -> Vec<Panel> {
        let height = self.height();
        let doublings = (self.tails / height).log2().ceil().max(0.0) as i32;
        let inward = Complex64::from_polar(2.0 * height, -PI / 1.5);
        let rising = Complex64::new(2.0 * height, height);
        let mut corners = Vec::from_iter((1..=doublings).rev().map(|step| inward * 2f64.powi(step)));
        corners.extend((0..=GRADES).map(|step| inward / 3f64.powi(step)));
        corners.push(Complex64::ZERO);
        corners.extend((0..=GRADES).rev().map(|step| rising / 3f64.powi(step)));
        corners.extend((1..=self.level_panels() as u32).map(|panel| rising + 2.0 * height * f64::from(panel)));
        let turn = corners[corners.len() - 1];
        corners
            .extend((0..=doublings).map(|step| turn + Complex64::from_polar(height * 2f64.powi(step + 1), -FRAC_PI_4)));
        let panel = |ends: &[Complex64]| {
            let (middle, half) = ((ends[0] + ends[1]) / 2.0, (ends[1] - ends[0]) / 2.0);
            let k = std::array::from_fn(|node| middle + half * GAUSS[node / 2][0] * [-1.0, 1.0][node % 2]);
            Panel { k, weights: std::array::from_fn(|node| k[node] * half * GAUSS[node / 2][1]) }
        };
        corners.windows(2).map(panel).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hankel(z: Complex64) -> Complex64 {
        crate::math::linalg::scaled_hankel(0, z) * (-Complex64::I * z).exp()
    }

    #[test]
    fn the_path_sums_the_waves_of_free_space_to_a_point_source() {
        let contour = Contour { last_mode: 1.1, reach: 300.0, tails: 60.0 };
        for (range, height) in [(1.0_f64, 0.0), (7.0, 3.0), (290.0, 20.0)] {
            let part = |(k, weight): (Complex64, Complex64)| {
                let decay = (k * k - 1.0).sqrt();
                (-decay * height).exp() / (2.0 * decay) * hankel(k * range) * weight
            };
            let found = contour
                .panels()
                .into_iter()
                .flat_map(|it| it.k.into_iter().zip(it.weights))
                .map(part)
                .sum::<Complex64>();
            let distance = range.hypot(height);
            assert!((found * distance - Complex64::cis(-distance)).norm() < 1e-3, "{found} at {range}");
        }
    }
}
