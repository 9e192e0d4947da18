//! The three discretisations: compressed [`blocks`] for any problem, [`columns`] for 3D oceans, and [`direct`] for 2D ones.

pub(crate) mod blocks;
pub(crate) mod columns;
pub(crate) mod direct;
pub(crate) mod field;
pub(crate) mod problem;
pub(crate) mod shapes;
