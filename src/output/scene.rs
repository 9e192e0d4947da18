//! What a picture shows besides the field. It is stored with the solution, for `plot`.

use serde::{Deserialize, Serialize};

use crate::Case;
use crate::problem::{Grid, Point};
use crate::sampled::{lerp, locate};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scene {
    pub title: String,
    pub omega: Option<f64>,
    pub sources: Vec<Point>,
    pub sea: Option<Sea>,
}

/// The fields are those of [`OceanView`](crate::case::OceanView).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sea {
    pub shown: [Point; 2],
    pub depths: Vec<f64>,
    pub seabed_x: Vec<f64>,
    pub seabed_y: Vec<f64>,
    pub seabed: Vec<f64>,
}

impl Scene {
    pub fn of(case: &Case) -> Self {
        Self {
            title: case.title.clone(),
            omega: Some(case.problem.omega),
            sources: case.problem.sources.iter().map(|source| source.position).collect(),
            sea: case.ocean.as_ref().map(|ocean| Sea {
                shown: ocean.shown,
                depths: ocean.depths.clone(),
                seabed_x: ocean.seabed_x.clone(),
                seabed_y: ocean.seabed_y.clone(),
                seabed: ocean.seabed.clone(),
            }),
        }
    }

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
