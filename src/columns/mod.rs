//! The columns scheme: a 3D ocean as a few shapes in depth, at every node of a coarse horizontal grid.
//!
//! `docs/columns.md` has the equations. Unless a length is said to be in metres, it is in radians of the slowest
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

pub(crate) use chart::{Chart, Node};
pub(crate) use field::{ColumnField, Frame, Strip};
pub(crate) use layer::Layer;
pub(crate) use layout::{Detail, Layout, STRIP, sponge, sponge_echo, sponge_strength};
pub(crate) use medium::Medium;
pub(crate) use section::Section;
pub(crate) use stencil::{SPREAD, Stencil};
pub(crate) use system::System;
pub(crate) use vertical::Vertical;
