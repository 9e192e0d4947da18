//! Linear algebra on the host: dense, banded and skyline matrices, their factorisations, and vectorised loops.

mod banded;
mod direct;
mod factorise;
mod hankel;
pub(crate) mod lanczos;
mod lanes;
mod leading;
mod matrix;
mod multiply;
mod qr;
mod real;
pub(crate) mod simd;
mod skyline;
mod small;
#[cfg(test)]
mod tests;
mod vectors;

pub(crate) use self::banded::ShiftedLu;
pub(crate) use self::direct::{complex_product, least_squares, solve_block_banded, solve_dense, solve_shifted};
pub(crate) use self::factorise::{complex_eigen, left_singular, symmetric_eigen};
pub(crate) use self::hankel::scaled_hankel;
pub(crate) use self::lanczos::{lanczos, largest_eigenvalue};
pub(crate) use self::lanes::{LANES, Lanes, Number};
pub(crate) use self::leading::{GRAM_FLOOR, Singular};
pub(crate) use self::matrix::{Matrix, product};
pub(crate) use self::multiply::{multiply_into, multiply_singles};
pub(crate) use self::qr::{householder, orthonormal};
pub(crate) use self::real::Real;
pub(crate) use self::simd::vectorised;
pub(crate) use self::skyline::{PANEL, Quad, Skyline, Stage};
pub(crate) use self::vectors::{add_scaled, dot};
