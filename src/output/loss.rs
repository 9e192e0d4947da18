//! The transmission loss of a pressure.

use num_complex::Complex64;

/// The transmission loss in dB re 1 m of a pressure that is 1 at a metre from the source.
pub(crate) fn loss_db(pressure: Complex64) -> f64 {
    -10.0 * pressure.norm_sqr().log10()
}
