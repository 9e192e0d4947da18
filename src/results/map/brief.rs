//! What a case asks of its map: the spectrum, the depth, the thresholds and the ranges.

use std::f64::consts::LN_10;

use serde::Serialize;

use crate::ocean::NOMINAL_SPEED;

/// The natural logarithm of the ratio of a band's edges. ISO 18405 calls a band of this width a decidecade.
pub(crate) const BAND: f64 = LN_10 / 10.0;

/// Where in the water column the level is taken.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Depth {
    /// Wherever it is greatest.
    Max,
    At(f64),
    AboveSeabed(f64),
}

impl Depth {
    /// No shallower water has a level.
    pub fn least_water(self) -> f64 {
        match self {
            Self::Max => 0.0,
            Self::At(depth) | Self::AboveSeabed(depth) => depth,
        }
    }
}

/// A `[levels]` table that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    /// By increasing frequency, that of a band's centre or of a tone, and its source level with the weighting added.
    pub lines: Vec<[f64; 2]>,
    pub are_bands: bool,
    pub is_weighted: bool,
    /// Each band is solved at so many frequencies.
    pub frequencies_per_band: usize,
    /// Whether each of those stands for its part of the band by an average over range.
    pub averages_range: bool,
    pub depth: Depth,
    pub thresholds: Vec<f64>,
    /// In seconds, if the levels are exposures.
    pub duration: Option<f64>,
}

/// A frequency that is solved for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tone {
    pub frequency: f64,
    /// What it gives where there is no loss: in µPa², or for an exposure in µPa² s.
    pub power: f64,
}

impl Levels {
    /// By increasing frequency. A band's power is spread evenly over the logarithm of the frequency.
    pub fn tones(&self) -> Vec<Tone> {
        let count = self.frequencies_per_band as f64;
        let of_line = |&[centre, level]: &[f64; 2]| {
            let power = 10_f64.powf(level / 10.0) * self.duration.unwrap_or(1.0) / count;
            let offset = move |part: usize| BAND * ((part as f64 + 0.5) / count - 0.5);
            (0..self.frequencies_per_band).map(move |part| Tone { frequency: centre * offset(part).exp(), power })
        };
        self.lines.iter().flat_map(of_line).collect()
    }

    /// An average over range reaches so far each way, in the logarithm of the range.
    pub fn half_window(&self) -> f64 {
        if self.averages_range { BAND / 2.0 / self.frequencies_per_band as f64 } else { 0.0 }
    }

    /// About the shortest and the longest in the water.
    pub(super) fn wavelengths(&self) -> [f64; 2] {
        [self.lines.len() - 1, 0].map(|line| NOMINAL_SPEED / self.lines[line][0])
    }

    /// The name of the level and its unit, in the terms of ISO 18405.
    pub fn quantity(&self) -> [String; 2] {
        let (kind, unit) = match self.duration {
            Some(_) => ("exposure", "dB re 1 µPa² s"),
            None => ("pressure", "dB re 1 µPa"),
        };
        [format!("{} {kind} level", if self.is_weighted { "Weighted sound" } else { "Sound" }), unit.into()]
    }
}

/// All that a case says about its map.
#[derive(Clone, Debug)]
pub(crate) struct Brief {
    pub levels: Levels,
    /// Those of the receivers, in increasing order.
    pub ranges: Vec<f64>,
    /// The bearing of the x axis, of a 3D ocean or of a seabed in x and y.
    pub x_bearing: f64,
    /// Whether the ocean differs from one bearing to another.
    pub turns: bool,
}

impl Brief {
    pub fn radius(&self) -> f64 {
        self.ranges[self.ranges.len() - 1]
    }

    /// The unit vector of a bearing, in x and y.
    pub fn direction(&self, bearing: f64) -> [f64; 2] {
        let (sine, cosine) = (self.x_bearing - bearing).to_radians().sin_cos();
        [cosine, sine]
    }
}
