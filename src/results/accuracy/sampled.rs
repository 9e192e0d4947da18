//! The error at points that are sampled after the solve, from what the solution has kept.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::estimate::{AROUND, db, differences};
use crate::math::point::Point;
use crate::ocean::NOMINAL_SPEED;
use crate::results::origin::Shares;
use crate::results::solution::Solution;
use crate::scheme::field::Field;

impl Solution {
    /// At points of the domain, the estimated error of an ocean's loss in dB. It is NaN where the solution holds no estimate.
    pub(crate) fn errors_db_at(&self, points: &[Point]) -> Vec<f64> {
        self.errors_db_with(self.field.coarser().as_ref(), points, &self.field.at_points(points))
    }

    /// The same, for a caller that has the field's [coarser](Field::coarser) solve and its values at those points.
    pub(crate) fn errors_db_with(&self, coarser: Option<&Field>, points: &[Point], values: &[Complex64]) -> Vec<f64> {
        let shares = self.origin.shares.as_ref();
        let wavelength = self.origin.scene.omega.map_or(0.0, |omega| TAU * NOMINAL_SPEED / omega);
        let measured = coarser.map(|coarse| differences(&self.field, coarse, points, values, wavelength));
        if measured.is_none() && shares.is_none() {
            return vec![f64::NAN; points.len()];
        }
        let of_shares = shares.map(|shares| self.errors_by(shares, points, values));
        let error = |at: usize| match values[at].norm() {
            0.0 if matches!(&self.field, Field::Direct(field) if field.omits(points[at])) => f64::INFINITY,
            0.0 => 0.0,
            magnitude => {
                let [measured, expected] =
                    [&measured, &of_shares].map(|errors| errors.as_ref().map_or(0.0, |it| it[at]));
                db(measured.hypot(expected), magnitude)
            }
        };
        (0..points.len()).map(error).collect()
    }

    /// The errors that some shares of the field nearby give at points with these values, as amplitudes.
    fn errors_by(&self, shares: &Shares, points: &[Point], values: &[Complex64]) -> Vec<f64> {
        let [before, beyond] = [AROUND[0], AROUND[2]]
            .map(|offset| self.field.at_points(&self.field.moved(points, offset * shares.wavelength)));
        let power = |at: usize| [before[at], values[at], beyond[at]].iter().map(Complex64::norm_sqr).sum::<f64>() / 3.0;
        let ripples = self.field.ripples(points, self.origin.scene.sources.first().copied().unwrap_or_default());
        (0..points.len()).map(|at| ripples[at].max(shares.at(points[at]) * power(at).sqrt())).collect()
    }
}
