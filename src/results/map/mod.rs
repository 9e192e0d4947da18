//! Received levels around a source: what is asked for, how a solved field is heard, and the levels between the bearings.
//!
//! `docs/maps.md` has the definitions. A bearing is in degrees clockwise from north.

mod brief;
mod fan;
mod listen;
mod points;
pub(crate) mod stored;

pub(crate) use self::brief::{BAND, Brief, Depth, Levels, Tone};
pub(crate) use self::fan::{Fan, Reach, Surface};
pub(crate) use self::listen::{Heard, Sum};
pub(crate) use self::points::Points;
