//! What a picture shows besides the field. It is stored with the solution, for `plot`.

use serde::{Deserialize, Serialize};

use crate::Case;
use crate::problem::{Grid, Point};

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
            && grid.contains(low)
            && grid.contains(high)
            && grid.active().iter().all(|&axis| low[axis] < high[axis])
    }

    /// The seabed's depth, which is infinite in an ocean without one.
    pub fn depth_at(&self, x: f64, y: f64) -> f64 {
        if self.seabed.is_empty() {
            return f64::INFINITY;
        }
        let columns = self.seabed_y.len();
        let (xs, ys) = (bracket(&self.seabed_x, x), bracket(&self.seabed_y, y));
        xs.iter().flat_map(|&(i, u)| ys.map(|(j, v)| u * v * self.seabed[i * columns + j])).sum()
    }
}

/// The two nodes around `x` with their linear weights. Beyond the ends the last value holds.
fn bracket(nodes: &[f64], x: f64) -> [(usize, f64); 2] {
    let above = nodes.partition_point(|&node| node <= x);
    let (low, high) = (above.saturating_sub(1), above.min(nodes.len() - 1));
    let weight = if nodes[high] > nodes[low] { (x - nodes[low]) / (nodes[high] - nodes[low]) } else { 0.0 };
    [(low, 1.0 - weight), (high, weight)]
}
