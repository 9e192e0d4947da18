//! An ocean as the direct method takes it.

use std::sync::Arc;

use super::field::DirectField;
use super::mesh::Mesh;
use super::track::Track;
use crate::domain::Grid;

/// An ocean that is to be solved directly. The solver lays it out at one level after another.
#[derive(Debug)]
pub(crate) struct System {
    pub track: Arc<Track>,
    /// The median error of the loss that is wanted, in dB.
    pub accuracy: f64,
    /// The layout of the first answer, which is checked against one of the level below.
    pub first: Mesh,
    /// It frames the domain, and has the spacing at which a field is worth sampling.
    pub grid: Grid,
}

impl System {
    pub fn fits(&self, field: &DirectField) -> bool {
        field.grid == self.grid && field.solves.iter().all(|solve| self.is_held_by(&solve.frame.mesh))
    }

    /// Whether a mesh reaches the depths of all sources and receivers.
    fn is_held_by(&self, mesh: &Mesh) -> bool {
        let [above, below] = self.track.ends().map(|end| end.half_space().is_some());
        let holds = |depths: &Vec<f64>| {
            (!above || depths[0] <= self.track.asked[0]) && (!below || depths[depths.len() - 1] >= self.track.asked[1])
        };
        mesh.wings.iter().flat_map(|wing| &wing.depths).all(holds)
    }
}
