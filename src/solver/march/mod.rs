//! Marching in range, which makes the time grow in proportion to it.
//!
//! The domain is cut into [windows](window) of a few columns of blocks. Each is solved by the usual
//! iteration, driven by its sources and by what its neighbours show at the [cuts](cut). A pass visits
//! the windows in turn, outward and then back, and skips those that no sound of any weight has reached.
//! The [ledger](super::Ledger) says which those are, and when the tolerance holds at every range.

mod blocks;
mod columns;
mod cut;
mod driver;
mod forecast;
mod ringing;
mod seeds;
pub(crate) mod state;
#[cfg(test)]
mod tests;
mod visit;
mod window;

pub(super) use self::blocks::Blocks;
pub(super) use self::columns::Columns;
pub(crate) use self::cut::View;
pub(super) use self::driver::solve;
pub(super) use self::forecast::LATER_PASSES;
pub(crate) use self::state::MarchState;
pub(super) use self::window::{PAD_WAVELENGTHS, WAVELENGTHS, edges};
