//! What the targets in benches/ run. It is no part of the public API.

pub mod backends;
mod bare;
mod columns;
pub mod cpu;
mod kernels;
mod solves;
mod table;
