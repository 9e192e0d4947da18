//! The columns scheme: a 3D ocean as a few shapes in depth, at every node of a coarse horizontal grid.
//!
//! `docs/internals/columns.md` has the equations. Unless a length is said to be in metres, it is in radians of the slowest
//! wave, whose wavenumber is therefore 1. The system is (K − M + iC) v = −F.

mod chart;
mod field;
mod layer;
mod layout;
mod medium;
mod profile;
mod section;
mod stencil;
mod system;
mod vertical;

pub(crate) use self::chart::{Chart, Node};
pub(crate) use self::field::{ColumnField, Frame, Strip};
pub(crate) use self::layer::Layer;
pub(crate) use self::layout::{Detail, Layout, STRIP, sponge, sponge_echo, sponge_strength};
pub(crate) use self::medium::Medium;
pub(crate) use self::section::Section;
pub(crate) use self::stencil::{SPREAD, Stencil};
pub(crate) use self::system::System;
pub(crate) use self::vertical::Vertical;
