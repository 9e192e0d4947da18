//! The direct scheme: a 2D ocean as a few shapes in depth, on elements of high degree in range.
//!
//! `docs/internals/direct.md` has the equations. Lengths are in metres, and the unknown is the pressure, or in a solid the displacement. The ocean is a stack of
//! *strata*, each stretched to levels from 0 to 1. A *wing* is the part of it on one side of the source. Where a wing's
//! elements end the ocean is level, and its modes carry the field on.

mod absorber;
mod basis;
mod bulk;
mod carrier;
mod chooser;
mod column;
mod cusps;
mod element;
mod eliminate;
mod field;
mod mesh;
mod modes;
mod normal_modes;
mod numbering;
mod outline;
mod resolution;
mod sills;
mod slow;
mod solid;
mod system;
mod track;

pub(crate) use self::eliminate::{Cost, Discrete, Step};
pub(crate) use self::field::{DirectField, Frame, Solve};
pub(crate) use self::mesh::Mesh;
pub(crate) use self::modes::Modes;
pub(crate) use self::normal_modes::NormalModes;
pub(crate) use self::resolution::Resolution;
pub(crate) use self::system::System;
pub(crate) use self::track::Track;
