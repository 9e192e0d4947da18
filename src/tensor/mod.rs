//! Blocks as a core with a factor on each compressed axis.

mod core;
mod field;

pub(crate) use core::Core;
#[allow(unused_imports)] // TEMPORARY
pub(crate) use field::{Block, Field};
