//! The strata of a solved ocean: where they lie, and their densities.

use super::stack::{self, Stack};
use crate::math::lattice::Lattice;
use crate::math::point::Point;

/// Its methods answer as those of the ocean's [`Environment`](super::Environment) do, without its ice. A profile of
/// densities is a lattice whose first axis is the depth.
pub(crate) struct Strata {
    pub(super) surface: Lattice,
    /// The depth of its highest point.
    pub(super) highest: f64,
    pub(super) seabed: Lattice,
    /// The densities of the half-spaces above and below, where there are any.
    pub(super) ends: [Option<f64>; 2],
    pub(super) water: Lattice,
    pub(super) layers: Vec<SedimentStratum>,
    /// Increasing ranges, each with the density of the half-space below from there on.
    pub(super) sections: Vec<[f64; 2]>,
}

pub(super) struct SedimentStratum {
    pub thicknesses: Lattice,
    /// Its profiles run over this thickness, and shrink with it.
    pub thickest: f64,
    /// Its own, and then those of the sections if it changes with them.
    pub profiles: Vec<Lattice>,
    /// Whether they count depth from sea level, and not from its own top.
    pub is_level: bool,
}

fn at_depth(profile: &Lattice, depth: f64) -> f64 {
    profile.at([depth, 0.0, 0.0])
}

impl SedimentStratum {
    /// At a point that lies beyond the start of so many sections, where its top is at `start`.
    fn density(&self, point: Point, sections: usize, start: f64) -> f64 {
        let depth = match self.is_level {
            true => point[2],
            false => (point[2] - start) * self.thickest / self.thicknesses.at(point).max(f64::EPSILON),
        };
        at_depth(self.profiles.get(sections).unwrap_or(&self.profiles[0]), depth)
    }
}

impl Strata {
    fn stack_at(&self, point: Point) -> Stack<impl Iterator<Item = f64>> {
        let thicknesses = self.layers.iter().map(move |layer| layer.thicknesses.at(point));
        Stack { top: self.surface.at(point), seabed: self.seabed.at(point), thicknesses }
    }

    /// The stratum that holds a point, and the depth at which it starts.
    pub fn stratum_at(&self, point: Point) -> (usize, f64) {
        self.stack_at(point).stratum_at(point[2]).unwrap_or((0, self.highest))
    }

    /// The depths of the highest and of the lowest interface at a point.
    pub fn ends_at(&self, point: Point) -> [f64; 2] {
        let stack = self.stack_at(point);
        [stack.top, Stack { top: self.highest, ..stack }.floor()]
    }

    /// Whether a point lies in a fluid, or within `slack` of one.
    pub fn holds(&self, point: Point, slack: f64) -> bool {
        stack::holds(self.ends_at(point), self.ends.map(|end| end.is_some()), point[2], slack)
    }

    pub fn is_in_water(&self, point: Point) -> bool {
        self.stack_at(point).is_in_water(point[2])
    }

    /// Beyond a wall, that of the stratum beside it.
    pub fn density(&self, point: Point) -> f64 {
        let water = || at_depth(&self.water, point[2]);
        let sections = self.sections.partition_point(|section| section[0] <= point[0]);
        match self.stratum_at(point) {
            (0, _) => self.ends[0].unwrap_or_else(water),
            (1, _) => water(),
            (stratum, start) => match (self.layers.get(stratum - 2), self.ends[1], self.layers.last()) {
                (Some(layer), ..) => layer.density(point, sections, start),
                (None, Some(first), _) => sections.checked_sub(1).map_or(first, |last| self.sections[last][1]),
                (None, None, Some(last)) => at_depth(&last.profiles[0], last.thickest),
                (None, None, None) => water(),
            },
        }
    }
}
