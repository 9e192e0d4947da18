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

pub(crate) use self::algebra::norm;
pub(crate) use self::block::Block;
pub(crate) use self::chain::{Chain, Map, Mode, Portion, Slab, only, perform, record};
pub(crate) use self::core::Core;
pub(crate) use self::device::Tensor;
pub(crate) use self::field::BlockField;
pub(crate) use self::total::Total;
pub(crate) use self::truncate::{F32_FLOOR, Terms, truncated_sums};
