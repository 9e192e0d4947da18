//! The plan and the solve of the [blocks](crate::scheme::blocks) scheme, which three methods share.

mod count;
mod plan;
mod trial;
pub(crate) mod whole;

pub(super) use self::plan::plan;
pub(super) use self::whole::solve_whole;
