//! Typed descriptions of cases, and the rules that they must meet.
//!
//! A builder holds what the user asked for, unchecked. Its `build` applies every rule, reads the data files and
//! chooses the grid. A fault is reported under the key that a case file has for the value, and the reader of such a
//! file then adds the key's line.

pub(crate) mod boxed;
mod data;
mod frequency;
pub(crate) mod ocean;
pub(crate) mod rules;
#[cfg(test)]
mod tests;

pub use self::data::Data;
pub(crate) use self::frequency::Frequency;
