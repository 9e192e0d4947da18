//! What is chosen about an ocean's grid, by the user and by a forecast of its errors.

use serde::{Deserialize, Serialize};

/// What one step multiplies a resolution by, and a sponge's thickness.
const FINER: f64 = 1.25;
const THICKER: f64 = 1.5;

/// How a layout departs from the usual rules. It is stored with a run, so that any later release can resume that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tuning {
    /// Whether there is a thin block at the top, and at the bottom.
    pub(crate) skins: [bool; 2],
    /// Whether the grid resolves the waves of slow fluids along x and y, unless that is left to the usual rule.
    pub(crate) resolves_slow_waves: Option<bool>,
    /// The steps taken in depth, in range, for the sponges of the half-spaces and for those at the sides.
    pub steps: [u8; 4],
    /// The domain, if it takes in more than the usual one for the sound that comes back from there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) wider: Option<Area>,
}

impl Tuning {
    /// The factor on the resolution along an axis.
    pub(crate) fn finer(&self, axis: usize) -> f64 {
        FINER.powi(self.steps[usize::from(axis < 2)].into())
    }

    /// The factor on the thickness of the sponges that end an axis.
    pub(crate) fn thicker(&self, axis: usize) -> f64 {
        THICKER.powi(self.steps[2 + usize::from(axis < 2)].into())
    }
}

/// The wanted accuracy, and what the user has chosen in place of what follows from it.
#[derive(Clone, Debug)]
pub(crate) struct Choices {
    /// The median error of the loss, in dB.
    pub accuracy: f64,
    pub order: Option<usize>,
    pub points_per_wavelength: Option<f64>,
    pub block_wavelengths: Option<f64>,
    /// The thickness of the sponges at the sides, in metres.
    pub sponge: Option<f64>,
    /// The thickness of the sponges in half-spaces, in metres.
    pub half_space: Option<f64>,
    /// What the domain must hold along x and y, besides the source and receivers.
    pub extent: [Option<[f64; 2]>; 2],
    /// The most unknowns times time steps that an uncompressed solve may be expected to need.
    pub max_work: Option<f64>,
    /// Keeps the grid straight, with the slowest fluid's resolution everywhere.
    pub straight: bool,
    pub tuning: Tuning,
}

impl Choices {
    /// The finest and the coarsest accuracy that may be asked for.
    pub const FINEST: f64 = 1e-3;
    pub const COARSEST: f64 = 10.0;
    /// The default accuracy. The rules of a layout are stated for it, and scaled to any other.
    pub const USUAL: f64 = 0.1;

    /// That of the blocks' differences.
    pub fn order(&self) -> usize {
        self.order.unwrap_or(6)
    }

    /// Refuses the keys whose values were chosen with blocks in mind.
    pub fn check_not_for_blocks(&self) -> Result<(), String> {
        let for_blocks = [
            ("order", self.order.is_some()),
            ("points_per_wavelength", self.points_per_wavelength.is_some()),
            ("block_wavelengths", self.block_wavelengths.is_some()),
            ("straight", self.straight),
            ("max_work", self.max_work.is_some()),
        ];
        let given = for_blocks.into_iter().find(|(_, is_given)| *is_given);
        given.map_or(Ok(()), |(key, _)| Err(format!("`grid.{key}` is a choice for blocks")))
    }
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            accuracy: Self::USUAL,
            order: None,
            points_per_wavelength: None,
            block_wavelengths: None,
            sponge: None,
            half_space: None,
            extent: [None; 2],
            max_work: None,
            straight: false,
            tuning: Tuning::default(),
        }
    }
}

/// The intervals of x and of y that a domain covers.
pub(crate) type Area = [[f64; 2]; 2];
