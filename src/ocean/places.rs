//! The depths and places at which an ocean can have a source or a receiver.

use super::environment::{End, Environment};
use crate::math::point::Point;
use crate::support::words::short;

impl Environment {
    pub fn check_seabed(&self) -> Result<(), String> {
        match self.seabed.span() {
            [shallowest, deepest] if deepest <= self.top => {
                Err(format!("the seabed at {shallowest} m leaves no water under the surface at {} m", self.top))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a source that the relief leaves outside the fluids, or on land.
    pub(crate) fn check_place(&self, source: Point) -> Result<(), String> {
        let [top, floor] = self.ends_at(source);
        let seabed = self.seabed.at(source);
        let depth = source[2];
        if self.is_solid_at(source) {
            return Err(format!("the source at depth {depth} m is in a solid, and a source must lie in a fluid"));
        } else if seabed < self.top_at(source) {
            return Err(format!(
                "the source is on land, where the seabed's depth is {} m: are these heights? Depths are positive downward",
                short(seabed)
            ));
        }
        let beyond = [
            (top - depth, self.above, "above the surface", top),
            (depth - floor, self.below, "below the bottom", floor),
        ];
        let is_outside = |(distance, end, ..): &(f64, End, &str, f64)| match end {
            End::PressureRelease | End::Rigid => *distance > 1e-10 * (floor - top),
            End::HalfSpace(_) => false,
        };
        beyond.into_iter().find(is_outside).map_or(Ok(()), |(.., place, there)| {
            Err(format!("the source at depth {depth} m is {place}, which lies at {} m there", short(there)))
        })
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

    /// Whether a depth is everywhere on a pressure-release face.
    pub fn is_silent(&self, depth: f64) -> bool {
        self.check_depth(depth, "") == Ok(Some(End::PressureRelease))
    }

    /// Refuses a depth outside the fluids, and gives the boundary that it lies on.
    fn check_depth(&self, depth: f64, what: &str) -> Result<Option<End>, String> {
        let top = self.top - self.ice_thickness();
        if depth < top && self.above.half_space().is_none() {
            return Err(format!("the {what} at depth {depth} m is above the surface; depths are positive downward"));
        }
        let floor = if self.below.half_space().is_none() { self.floor(self.seabed.span()[1]) } else { f64::INFINITY };
        if depth > floor + 1e-10 * (floor - self.top) {
            return Err(format!(
                "the {what} at depth {depth} m is below the bottom at {} m, which has no half-space",
                short(floor)
            ));
        }
        Ok(if depth == top { Some(self.above) } else { (depth >= floor).then_some(self.below) })
    }
}
