//! A problem together with the settings to solve it by.

mod assess;
mod definition;
mod layouts;
pub(crate) mod shots;
mod solve;

pub use self::definition::Case;
pub(crate) use self::definition::{BEARING_NEEDS_A_SITE, FORMAT};
pub(crate) use self::solve::OTHER_SCHEME;
