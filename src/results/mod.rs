//! What a solve gives: its field, its errors, and what follows from those.

pub(crate) mod accuracy;
mod iteration;
pub(crate) mod map;
mod modes;
pub(crate) mod origin;
pub(crate) mod progress;
pub(crate) mod solution;
mod velocity;
