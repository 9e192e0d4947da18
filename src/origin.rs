//! What a solution remembers of its case, so that it can be drawn and resumed.

use serde::{Deserialize, Serialize};

use crate::ocean::Tuning;
use crate::problem::{Grid, Point};
use crate::sampled::{lerp, locate};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub fingerprint: Option<String>,
    pub scene: Scene,
    /// An ocean's. The first release had none.
    #[serde(default)]
    pub tuning: Option<Tuning>,
}

/// As text, since many JSON readers round a 64-bit integer.
pub(crate) fn fingerprint(hash: u64) -> String {
    format!("{hash:016x}")
}

/// What a picture shows besides the field.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scene {
    pub title: String,
    pub omega: Option<f64>,
    pub sources: Vec<Point>,
    pub sea: Option<Sea>,
}

/// The fields are those of [`OceanView`](crate::ocean::OceanView).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sea {
    pub shown: [Point; 2],
    pub depths: Vec<f64>,
    pub seabed_x: Vec<f64>,
    pub seabed_y: Vec<f64>,
    pub seabed: Vec<f64>,
}

impl Scene {
    /// The lowest and highest corner of the part worth showing: in an ocean, all but the sponges.
    pub fn shown(&self, grid: &Grid) -> [Point; 2] {
        let whole = || [grid.axes.each_ref().map(|axis| axis.start()), grid.axes.each_ref().map(|axis| axis.end())];
        self.sea.as_ref().map_or_else(whole, |sea| sea.shown)
    }

    /// The names of the three inner axes, as they head a table's columns.
    pub fn axis_names(&self, grid: &Grid) -> [&'static str; 3] {
        match (self.sea.is_some(), grid.dimension()) {
            (false, 2) => ["x", "", "y"],
            (false, _) => ["x", "y", "z"],
            (true, 2) => ["range_m", "", "depth_m"],
            (true, _) => ["x_m", "y_m", "depth_m"],
        }
    }
}

impl Sea {
    /// Whether a stored sea can be drawn on this grid.
    pub fn fits(&self, grid: &Grid) -> bool {
        let [low, high] = self.shown;
        self.seabed.len() == self.seabed_x.len() * self.seabed_y.len()
            && !self.seabed.is_empty()
            && grid.contains(low)
            && grid.contains(high)
            && grid.active().iter().all(|&axis| low[axis] < high[axis])
    }

    pub fn depth_at(&self, x: f64, y: f64) -> f64 {
        let (x, y) = (locate(&self.seabed_x, x), locate(&self.seabed_y, y));
        lerp(x, |i| lerp(y, |j| self.seabed[i * self.seabed_y.len() + j]))
    }
}
