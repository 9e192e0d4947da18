//! The physical ocean, in metres, hertz and decibels: its water, its ground, its sources and its receivers.
//!
//! The field is the pressure, with a = 1/ρ and m = 1/(ρc²). Depth is the last axis and grows downward.

mod bounds;
pub(crate) mod cells;
mod choices;
mod curve;
mod densities;
mod environment;
pub(crate) mod loss;
mod places;
mod profile;
mod scenario;
mod site;
mod solids;
mod stack;
mod strata;
mod thinning;
mod transducers;

pub(crate) use self::bounds::{DEEPEST, NOMINAL_SPEED, SPEEDS};
pub(crate) use self::choices::{Area, Choices, Tuning};
pub(crate) use self::densities::Densities;
pub(crate) use self::environment::{End, Environment, Layer};
pub use self::profile::Interpolation;
pub(crate) use self::profile::{Fluid, Profile, Rules};
pub(crate) use self::scenario::Ocean;
pub(crate) use self::site::{Provenance, Site};
pub(crate) use self::solids::DROP_SHEAR;
pub(crate) use self::strata::Strata;
pub use self::transducers::Geometry;
pub(crate) use self::transducers::Transducers;
