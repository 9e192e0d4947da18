//! A low-rank WaveHoltz solver for the Helmholtz equation in 2D and 3D.
//!
//! Load a [`Case`] from a file, or build one with an [`OceanBuilder`] or a [`BoxBuilder`]. Then solve it, and sample
//! the [`Solution`]:
//!
//! ```
//! use lrwh_gpu::{BoxBuilder, Source};
//!
//! let mut case = BoxBuilder::new(3.0, [2.0, 1.0])
//!     .points_per_wavelength(16.0)
//!     .speed(1.0)
//!     .source(Source::point([1.0, 0.5]))
//!     .build()?;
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
//!
//! # Features
//!
//! All are on by default. The library needs none of them, so `default-features = false` saves their compilation.
//!
//! | Feature | What it adds |
//! | --- | --- |
//! | `cli` | The `lrwh-gpu` command, with its pictures and result files |
//! | `studies` | The command's `study`, which repeats the experiments of the method's paper |
//! | `benchmarks` | What `cargo bench` runs |
//! | `dxc` | On Windows, the current shader compiler for Direct3D 12 |
#![warn(missing_docs)]
// The solver has some probes and accessors that only the optional parts call.
#![cfg_attr(not(all(feature = "studies", feature = "benchmarks")), allow(dead_code, unused_imports))]

mod backend;
#[cfg(feature = "benchmarks")]
#[doc(hidden)]
pub mod benchmarks;
mod builder;
mod case;
mod case_file;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod domain;
mod error;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod job;
mod layout;
mod math;
mod ocean;
mod output;
mod read;
mod results;
mod scheme;
mod settings;
mod solver;
#[cfg(feature = "studies")]
mod study;
mod support;
mod tensor;

pub use builder::Data;
pub use builder::boxed::{BoxBuilder, Side, Source};
pub use builder::ocean::{Boundary, Fluid, OceanBuilder};
pub use case::Case;
pub use domain::Face;
pub use error::{Error, Result};
pub use layout::overrides::Overrides;
pub use num_complex::Complex64;
pub use ocean::{Geometry, Interpolation};
pub use results::progress::{Control, Iteration, Observer};
pub use results::solution::{Outcome, Report, Solution};
pub use settings::{BackendChoice, March, Method, Precision, Settings};

/// Reads a case for the fuzzer in `.fuzz`. It skips the forecast of errors, which would take most of the time.
#[cfg(fuzzing)]
pub fn read_for_fuzzing(path: &std::path::Path) {
    let _ = Case::load_with(path, &Overrides { keeps_tuning: true, ..Default::default() });
}
