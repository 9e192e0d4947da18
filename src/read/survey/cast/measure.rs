//! The quantities that a cast measures.

use crate::math::sampled::quantile;
use crate::read::survey::seawater::Heat;

/// Whether a word is one of a list that blanks separate.
pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in super::super) enum Measure {
    Depth,
    Pressure,
    Speed,
    Temperature(Heat),
    Salinity,
    Conductivity,
}

impl Measure {
    pub const HEATS: [Heat; 3] = [Heat::InSitu, Heat::Potential, Heat::Conservative];

    pub fn name(self) -> &'static str {
        match self {
            Self::Depth => "depth",
            Self::Pressure => "pressure",
            Self::Speed => "speed",
            Self::Temperature(_) => "temperature",
            Self::Salinity => "salinity",
            Self::Conductivity => "conductivity",
        }
    }

    /// Two sensors agree if their readings differ by no more than this, which moves a sound speed by about 0.2 m/s.
    pub fn agreement(self) -> f64 {
        match self {
            Self::Depth | Self::Pressure => 0.5,
            Self::Speed | Self::Salinity => 0.2,
            Self::Temperature(_) | Self::Conductivity => 0.05,
        }
    }
}

/// That of the values that are not gaps.
pub(super) fn median(values: &[f64]) -> Option<f64> {
    quantile(&mut Vec::from_iter(values.iter().copied().filter(|value| !value.is_nan())), 0.5)
}
