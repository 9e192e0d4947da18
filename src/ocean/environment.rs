//! Water over sediments, between two boundaries, as a medium for the solver.

use serde::Serialize;

use super::{Fluid, Profile};
use crate::problem::{Bounds, Face, Material, Medium, Point};
use crate::sampled::{Lattice, laminate, locate, sliced, span, support};

/// What bounds the ocean above or below.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum End {
    PressureRelease,
    Rigid,
    HalfSpace(Fluid),
}

impl End {
    pub fn half_space(self) -> Option<Fluid> {
        if let Self::HalfSpace(fluid) = self { Some(fluid) } else { None }
    }

    pub fn face(self) -> Face {
        match self {
            Self::PressureRelease => Face::Dirichlet,
            Self::Rigid => Face::Neumann,
            Self::HalfSpace(_) => Face::Outflow,
        }
    }
}

/// A sediment. It follows the seabed, and its profile counts depth from its own top.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Layer {
    pub thickness: f64,
    pub profile: Profile,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Environment {
    /// The depth of the surface.
    pub top: f64,
    pub above: End,
    /// The water has a profile at each of these increasing ranges, and is linear between them.
    pub ranges: Vec<f64>,
    pub water: Vec<Profile>,
    /// Depths over x and y.
    pub seabed: Lattice,
    pub layers: Vec<Layer>,
    pub below: End,
}

impl Environment {
    /// The depths where the fluid jumps, from the surface down, over a seabed at this depth.
    pub fn interfaces(&self, seabed: f64) -> impl Iterator<Item = f64> {
        let below = self.layers.iter().scan(seabed, |depth, layer| {
            *depth += layer.thickness;
            Some(*depth)
        });
        [self.top, seabed].into_iter().chain(below)
    }

    /// The depth of the lowest interface.
    pub fn floor(&self, seabed: f64) -> f64 {
        self.interfaces(seabed).last().unwrap_or(seabed)
    }

    /// The fluid in the `stratum` below that many interfaces, the last of which is at `start`.
    fn stratum(&self, stratum: usize, start: f64, range: f64, depth: f64) -> Fluid {
        let water = || Fluid::between(locate(&self.ranges, range), |cast| self.water[cast].at(depth));
        match stratum {
            0 => self.above.half_space().unwrap_or_else(water),
            1 => water(),
            _ => match (self.layers.get(stratum - 2), self.below.half_space(), self.layers.last()) {
                (Some(layer), ..) => layer.profile.at(depth - start),
                (None, Some(fluid), _) => fluid,
                (None, None, Some(last)) => last.profile.at(last.thickness),
                (None, None, None) => water(),
            },
        }
    }

    /// The fluid at a point. An interface belongs to the side nearer the water.
    pub fn fluid(&self, point: Point) -> Fluid {
        let passed = |&(index, depth): &(usize, f64)| depth < point[2] || index == 0 && depth == point[2];
        let (stratum, start) = match self.interfaces(self.seabed.at(point)).enumerate().take_while(passed).last() {
            Some((index, depth)) => (index + 1, depth),
            None => (0, self.top),
        };
        self.stratum(stratum, start, point[0], point[2])
    }

    /// The laminate of the strata from depth `low` to `high` over this seabed, each taken as near to `point` as it comes.
    fn column(&self, point: Point, seabed: f64, [low, high]: [f64; 2]) -> Material {
        let mut start = f64::NEG_INFINITY;
        let slabs = self.interfaces(seabed).chain([f64::INFINITY]).enumerate().filter_map(|(stratum, end)| {
            let start = std::mem::replace(&mut start, end);
            let (from, to) = (start.max(low), end.min(high));
            (from < to)
                .then(|| (to - from, self.stratum(stratum, start, point[0], point[2].clamp(from, to)).material()))
        });
        laminate(2, slabs)
    }

    /// The least and the greatest speed of all fluids.
    pub fn speeds(&self) -> [f64; 2] {
        let profiles = self.water.iter().chain(self.layers.iter().map(|layer| &layer.profile));
        let ends = [self.above, self.below].into_iter().filter_map(End::half_space);
        span(profiles.flat_map(Profile::speeds).chain(ends.map(|fluid| fluid.speed)))
    }

    pub fn check_seabed(&self) -> Result<(), String> {
        let [shallowest, deepest] = self.seabed.span();
        if shallowest < self.top || deepest <= self.top {
            return Err(format!("the seabed at {shallowest} m leaves no water under the surface at {} m", self.top));
        }
        if shallowest < deepest && self.below.half_space().is_none() {
            return Err(
                "a rigid or pressure-release bottom that is not level is not modelled; give a half-space".into()
            );
        }
        Ok(())
    }

    pub fn check_receiver(&self, depth: f64) -> Result<(), String> {
        self.check_depth(depth, "receiver").map(|_| ())
    }

    pub fn check_source(&self, depth: f64) -> Result<(), String> {
        match self.check_depth(depth, "source")? {
            Some(End::PressureRelease) => {
                Err(format!("the source at depth {depth} m is on a pressure-release face, where it makes no sound"))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a depth outside the fluids, and gives the boundary that it lies on.
    fn check_depth(&self, depth: f64, what: &str) -> Result<Option<End>, String> {
        if depth < self.top && self.above.half_space().is_none() {
            return Err(format!("the {what} at depth {depth} m is above the surface; depths are positive downward"));
        }
        // Only a level seabed can lack a half-space, so any of its depths will do.
        let floor = self.floor(self.seabed.values[0]);
        if depth > floor + 1e-10 * (floor - self.top) && self.below.half_space().is_none() {
            return Err(format!(
                "the {what} at depth {depth} m is below the bottom at {floor} m, which has no half-space"
            ));
        }
        Ok(if depth == self.top { Some(self.above) } else { (depth >= floor).then_some(self.below) })
    }
}

impl Medium for Environment {
    fn material(&self, point: Point, cell: Bounds) -> Material {
        let depths = [cell[0][2], cell[1][2]];
        let [shallowest, deepest] = self.seabed.span_in(cell);
        let mut interfaces = self.interfaces(shallowest).zip(self.interfaces(deepest));
        if depths[0] >= depths[1] || !interfaces.any(|(highest, lowest)| highest < depths[1] && depths[0] < lowest) {
            return self.fluid(point).material();
        }
        if shallowest == deepest {
            return self.column(point, deepest, depths);
        }
        // The steeper the seabed, the more columns it takes to follow it through the cell.
        let count = (2.0 + 6.0 * (deepest - shallowest) / (depths[1] - depths[0])).min(16.0) as usize;
        sliced(cell, 1, count, |y| sliced(cell, 0, count, |x| self.column(point, self.seabed.at([x, y, 0.0]), depths)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let [shallowest, deepest] = self.seabed.span_in(bounds);
        let seabed = (shallowest < deepest).then(|| [shallowest, self.floor(deepest)]);
        let casts = &self.water[support(&self.ranges, bounds[0][0], bounds[1][0])];
        let water = casts.windows(2).filter_map(|pair| pair[0].differs(&pair[1]));
        let water = water.map(|[low, high]| [low.max(self.top), high.min(deepest)]);
        let within = water.chain(seabed).map(|[low, high]| [low.max(bounds[0][2]), high.min(bounds[1][2])]);
        Some(span(within.filter(|[low, high]| low < high).flatten())).filter(|[low, high]| low < high)
    }
}
