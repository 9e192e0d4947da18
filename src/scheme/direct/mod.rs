//! The direct scheme: a 2D ocean as a few shapes in depth, on elements of high degree in range.
//!
//! `docs/direct.md` has the equations. Lengths are in metres, and the unknown is the pressure, or in a solid the displacement. The ocean is a stack of
//! *strata*, each stretched to levels from 0 to 1. A *wing* is the part of it on one side of the source. Where a wing's
//! elements end the ocean is level, and its modes carry the field on.

mod absorber;
mod basis;
mod carrier;
mod column;
mod cusps;
mod element;
mod eliminate;
mod field;
mod mesh;
mod modes;
mod numbering;
mod outline;
mod resolution;
mod sills;
mod slow;
mod solid;
mod track;

use std::sync::Arc;

pub(crate) use self::eliminate::{Cost, Discrete, Step};
pub(crate) use self::field::{DirectField, Frame, Solve};
pub(crate) use self::mesh::Mesh;
pub(crate) use self::modes::{Modes, NormalModes};
pub(crate) use self::resolution::Resolution;
pub(crate) use self::track::Track;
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
        field.grid == self.grid && field.solves.iter().all(|solve| self.track.is_held_by(&solve.frame.mesh))
    }
}
