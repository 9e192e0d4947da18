//! The jobs: a solve, and the batch of many runs that a sweep or a map is.
//!
//! The command and the Python package both call this. It is not part of the library's interface.

pub(crate) mod batch;
pub(crate) mod claim;
pub mod describe;
pub(crate) mod facts;
pub(crate) mod flags;
mod lanes;
pub(crate) mod launcher;
pub(crate) mod map;
mod outlook;
mod progress;
mod request;
pub(crate) mod run;
pub(crate) mod solve;
pub(crate) mod sweep;
pub(crate) mod trial;
pub(crate) mod values;

pub(crate) use self::progress::Meter;
pub use self::progress::{Audience, Progress};
pub use self::request::{Answer, Mapped, Recipe, Request, Swept};
pub use crate::case_file::document::{Content, Node};
