//! A low-rank WaveHoltz solver for the Helmholtz equation in 2D and 3D.

mod backend;
#[doc(hidden)]
pub mod benchmarks;
mod case;
#[doc(hidden)]
pub mod cli;
mod discretise;
mod error;
mod input;
mod linalg;
mod ocean;
mod output;
mod parallel;
mod problem;
mod progress;
mod sampled;
mod settings;
mod solution;
mod solver;
mod study;
mod tensor;

pub use case::Case;
pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use progress::{Control, Iteration, Observer};
pub use settings::{BackendChoice, Method, Precision, Settings};
pub use solution::{Outcome, Report, Solution};
