//! Where the arithmetic runs.
//!
//! An algorithm records one chain of [`Op`]s for each block. A [`Pass`] holds the chains of all
//! blocks, which touch no array that another chain of the pass writes. The CPU gives each chain to
//! a thread. The GPU runs the i-th operations of all chains in one dispatch for each kernel.

mod array;
mod band;
mod column_step;
pub(crate) mod cpu;
pub(crate) mod gpu;
mod interface;
mod op;
pub(crate) mod samples;

pub(crate) use self::array::Array;
pub(crate) use self::band::Band;
pub(crate) use self::column_step::*;
pub(crate) use self::interface::{Abilities, Backend, Pass, Work};
pub(crate) use self::op::*;
