//! The bulk modulus of a solid, which a field keeps so that it can give the pressure there.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::math::sampled::lerp;

/// The modulus is kept at these parts of the way along an element, since the medium may jump on its ends.
pub(super) const BULK_PARTS: [f64; 2] = [0.25, 0.75];

/// What takes the divergence of U to the pressure in one stratum of one element, which is minus the mean normal stress. It has
/// the two parts of that factor at evenly spaced levels, for each of the [`BULK_PARTS`] in turn. A fluid has none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Bulk(pub Vec<[f64; 2]>);

impl Bulk {
    pub fn is_sound(&self) -> bool {
        !self.0.is_empty() && self.0.len().is_multiple_of(2)
    }

    /// At a level, a part of the way along the element.
    pub fn at(&self, part: f64, level: f64) -> Complex64 {
        let count = self.0.len() / 2;
        let place = level * (count - 1) as f64;
        let on_side = |side: usize| {
            let [re, im] = [0, 1].map(|it| lerp((place as usize, place.fract()), |at| self.0[side * count + at][it]));
            Complex64::new(re, im)
        };
        on_side(0) + (on_side(1) - on_side(0)) * (part - BULK_PARTS[0]) / (BULK_PARTS[1] - BULK_PARTS[0])
    }
}
