//! The speeds and the depths of real seas.

use std::ops::RangeInclusive;

/// The sound speeds that are taken for real, in m/s.
pub(crate) const SPEEDS: RangeInclusive<f64> = 30.0..=20_000.0;
/// The speed of sea water, in m/s, where a rough wavelength will do.
pub(crate) const NOMINAL_SPEED: f64 = 1500.0;
/// No seabed is deeper, in metres.
pub(crate) const DEEPEST: f64 = 12_000.0;
