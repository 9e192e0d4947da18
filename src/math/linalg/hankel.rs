//! Hankel functions of a complex argument.

use std::f64::consts::{FRAC_PI_2, PI};

use num_complex::Complex64;

use super::skyline::inverse_root;

/// From here on the asymptotic series reaches `SMALL` before it diverges.
const FAR: f64 = 12.0;
const SMALL: f64 = 1e-10;
/// The power series ends with a term whose square is under this, which adds nothing to a sum of order 1.
const NEGLIGIBLE_SQUARE: f64 = 1e-34;
const EULER: f64 = 0.577_215_664_901_532_9;

/// Hₙ⁽²⁾(z) e^{iz} for the order n = 0 or 1, and z off the negative real axis.
pub(crate) fn scaled_hankel(order: u8, z: Complex64) -> Complex64 {
    let order = f64::from(order);
    let mut term = Complex64::ONE;
    let mut sum = Complex64::ONE;
    let mut count = 0.0_f64;
    if z.norm_sqr() > FAR * FAR {
        let ratio = Complex64::I / (8.0 * z);
        while term.norm_sqr() > SMALL * SMALL && count < 2.0 * FAR {
            count += 1.0;
            term *= ratio * (((2.0 * count - 1.0).powi(2) - 4.0 * order) / count);
            sum += term;
        }
        let turn = if order == 0.0 { Complex64::new(1.0, 1.0) } else { Complex64::new(-1.0, 1.0) };
        return sum * turn * inverse_root(z * PI);
    }
    // The series of Jₙ, and beside it that of Yₙ, whose terms carry the means of two harmonic numbers.
    let ratio = -z * z / 4.0;
    let mut harmonic = order / 2.0;
    let mut weighted = Complex64::from(harmonic);
    while term.norm_sqr() > NEGLIGIBLE_SQUARE {
        count += 1.0;
        term *= ratio / (count * (count + order));
        harmonic += (count.recip() + (count + order).recip()) / 2.0;
        sum += term;
        weighted += term * harmonic;
    }
    let (factor, pole) = if order == 0.0 { (Complex64::ONE, Complex64::ZERO) } else { (z / 2.0, z.inv()) };
    let second_kind = (factor * (((z / 2.0).ln() + EULER) * sum - weighted) - pole) / FRAC_PI_2;
    (factor * sum - Complex64::I * second_kind) * (Complex64::I * z).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_match_libm_on_the_real_axis() {
        for (order, x) in [0, 1].into_iter().flat_map(|order| [1e-6, 0.3, 5.0, 11.9, 12.1, 400.0].map(|x| (order, x))) {
            let exact = Complex64::new(libm::jn(order.into(), x), -libm::yn(order.into(), x));
            let miss = scaled_hankel(order, x.into()) * Complex64::cis(-x) - exact;
            assert!(miss.norm() < 1e-10 * exact.norm().max(1.0), "order {order} at {x}");
        }
    }
}
