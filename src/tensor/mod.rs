//! Blocks as a core with a factor on each compressed axis.
//!
//! | Compressed axes | Format |
//! | --- | --- |
//! | none | dense |
//! | both, in 2D | U S Vᵀ |
//! | first and last, in 3D | tensor train |
//! | all three | Tucker |
//!
//! A [`Block`] is complex and on the host. A [`Tensor`] is real and on a back end.

mod algebra;
mod block;
mod chain;
mod core;
mod device;
mod field;
mod narrow;
#[cfg(test)]
mod tests;
mod total;
mod truncate;

pub(crate) use algebra::norm;
pub(crate) use block::Block;
pub(crate) use chain::{Chain, Map, Mode, Portion, Slab, only, perform, record};
pub(crate) use core::{Core, cheapest_order, split};
pub(crate) use device::Tensor;
pub(crate) use field::BlockField;
pub(crate) use total::Total;
pub(crate) use truncate::{F32_FLOOR, Terms, truncated_sums};
