//! Seeded, awkward inputs for every kernel, and the checks that any back end must pass on them.

mod cases;
pub(super) mod columns;
mod compare;
mod maker;
#[cfg(test)]
mod plain;
mod qr;
#[cfg(test)]
mod tests;

pub(super) use self::cases::*;
pub(super) use self::compare::matches_cpu;
pub(super) use self::maker::Maker;
#[cfg(test)]
pub(super) use self::qr::Columns;
pub(super) use self::qr::{check_qr, qr_shapes};
use super::Backend;
use crate::error::Result;

/// Checks every kernel on its small samples, and returns each one's name with its verdict.
pub(crate) fn check_kernels(backend: &dyn Backend) -> Vec<(&'static str, Result<()>)> {
    let samples = SMALL.into_iter().chain([COLUMNS]).map(|sample| (sample.0, matches_cpu(backend, sample)));
    samples.chain([("QR", check_qr(backend, &qr_shapes()))]).collect()
}
