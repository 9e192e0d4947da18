//! The files, pictures and text that are made of results, and the reader of a stored solution.

pub(crate) mod archive;
#[cfg(feature = "cli")]
pub(crate) mod cadence;
#[cfg(feature = "cli")]
pub(crate) mod environment;
#[cfg(feature = "cli")]
pub(crate) mod export;
#[cfg(feature = "cli")]
pub(crate) mod fan;
#[cfg(feature = "cli")]
mod loss;
#[cfg(feature = "cli")]
pub(crate) mod map;
mod npy;
#[cfg(feature = "cli")]
pub(crate) mod picture;
#[cfg(feature = "cli")]
pub(crate) mod results;
#[cfg(feature = "cli")]
mod section;
#[cfg(feature = "cli")]
pub(crate) mod shade;
#[cfg(feature = "cli")]
pub(crate) mod shot;
#[cfg(feature = "cli")]
pub(crate) mod span;
#[cfg(feature = "cli")]
pub(crate) mod summary;
#[cfg(feature = "cli")]
pub(crate) mod sweep;
#[cfg(feature = "cli")]
pub(crate) mod tables;
#[cfg(feature = "cli")]
pub(crate) mod tally;
#[cfg(feature = "cli")]
pub(crate) mod text;
