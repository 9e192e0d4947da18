//! The map from a grid that follows the seabed to true depths.
//!
//! The grid's last coordinate is the *level*. Between two levels lies the water, which is stretched to fit
//! between the surface and the seabed. All that is above or below is only shifted with them.

use super::grid::Grid;
use crate::math::lattice::Lattice;
use crate::math::point::Point;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Terrain {
    /// The depths of the water's top and of its floor, over x and y. The floor is everywhere the deeper.
    pub surfaces: [Lattice; 2],
    /// Their levels, which are block faces.
    pub levels: [f64; 2],
}

/// The map at one place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DepthMap {
    pub depths: [f64; 2],
    levels: [f64; 2],
}

impl Terrain {
    pub fn column(&self, x: f64, y: f64) -> DepthMap {
        DepthMap { depths: self.surfaces.each_ref().map(|surface| surface.at([x, y, 0.0])), levels: self.levels }
    }

    /// How far a level moves with the top and with the floor, for each metre that those move.
    pub fn shares(&self, level: f64) -> [f64; 2] {
        let down = ((level - self.levels[0]) / (self.levels[1] - self.levels[0])).clamp(0.0, 1.0);
        [1.0 - down, down]
    }
}

impl DepthMap {
    pub fn depth(&self, level: f64) -> f64 {
        carry(level, self.levels, self.depths)
    }

    pub fn level(&self, depth: f64) -> f64 {
        carry(depth, self.depths, self.levels)
    }

    /// The metres of depth in one of level, at a level that is not on a block face.
    pub fn stretch(&self, level: f64) -> f64 {
        let [top, floor] = self.depths;
        let [first, last] = self.levels;
        if first < level && level < last { (floor - top) / (last - first) } else { 1.0 }
    }
}

/// Takes one interval linearly to another, and shifts what lies beyond its ends.
fn carry(value: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    match value {
        _ if value <= from[0] => to[0] + (value - from[0]),
        _ if value >= from[1] => to[1] + (value - from[1]),
        _ => to[0] + (value - from[0]) * (to[1] - to[0]) / (from[1] - from[0]),
    }
}

/// The place on the grid of a point at a true depth, and the factor that takes the grid's value there to u.
pub(crate) fn on_grid(grid: &Grid, terrain: Option<&Terrain>, [x, y, depth]: Point) -> (Point, f64) {
    let Some(column) = terrain.map(|terrain| terrain.column(x, y)) else {
        return ([x, y, depth], 1.0);
    };
    let down = &grid.axes[2];
    let level = column.level(depth);
    let factor =
        if down.contains(level) { column.stretch(down.middle(down.block_at(level))).sqrt().recip() } else { 0.0 };
    ([x, y, level.clamp(down.start(), down.end())], factor)
}
