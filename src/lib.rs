//! A low-rank WaveHoltz solver for the Helmholtz equation in 2D and 3D.
//!
//! Load a [`Case`] from a file or build one from TOML text, solve it, and sample the [`Solution`]:
//!
//! ```
//! let mut case = lrwh_gpu::Case::from_toml(
//!     r#"
//!     frequency = 3.0
//!     domain = { size = [2.0, 1.0], points_per_wavelength = 16 }
//!     medium = { speed = 1.0 }
//!     source = [{ kind = "point", position = [1.0, 0.5] }]
//!     "#,
//! )?;
//! case.settings.tolerance = 1e-4;
//! let solution = case.solve()?;
//! assert!(solution.converged());
//!
//! // A unit source gives |u| ≈ 1/√(8πkr) in free space.
//! let expected = (8.0 * std::f64::consts::PI * 18.85 * 0.4_f64).sqrt().recip();
//! assert!((solution.sample(&[1.4, 0.5])?.norm() / expected - 1.0).abs() < 0.1);
//! # Ok::<(), lrwh_gpu::Error>(())
//! ```
//!
//! Time goes as e^{+iωt}. The library prints nothing: pass an [`Observer`] to follow a solve.
#![warn(missing_docs)]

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
mod memory;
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
mod trial;

pub use case::Case;
pub use error::{Error, Result};
pub use num_complex::Complex64;
pub use progress::{Control, Iteration, Observer};
pub use settings::{BackendChoice, March, Method, Precision, Settings};
pub use solution::{Outcome, Report, Solution};

/// Reads a case for the fuzzer in `fuzz`. It skips the forecast of errors, which would take most of the time.
#[cfg(fuzzing)]
pub fn read_for_fuzzing(path: &std::path::Path) {
    let _ = Case::load_with(path, &case::Overrides { tuning: Some(Default::default()), ..Default::default() });
}
