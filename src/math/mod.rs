//! Numerical tools that know nothing of waves.

pub(crate) mod lattice;
pub(crate) mod linalg;
pub(crate) mod point;
pub(crate) mod sampled;
