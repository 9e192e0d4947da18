//! The error of a solved ocean, in dB.

pub(crate) mod estimate;
pub(crate) mod verdict;
