//! The error of a solved ocean, in dB.

pub(crate) mod estimate;
mod sampled;
pub(crate) mod verdict;
