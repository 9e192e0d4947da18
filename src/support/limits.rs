//! Limits on input, far above real use. They are checked before anything of that size is allocated.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};

/// A TOML case or an `.env` file.
pub(crate) const CASE_BYTES: u64 = 8 << 20;
/// A CSV, `.bty` or `.flp` file.
pub(crate) const TABLE_BYTES: u64 = 64 << 20;
/// The start of a file that tells its format.
pub(crate) const HEAD_BYTES: u64 = 64 << 10;
/// A tile or chunk of a NetCDF or GeoTIFF file, unpacked.
pub(crate) const CHUNK_BYTES: usize = 128 << 20;
/// The values in one of BELLHOP3D's tables.
pub(crate) const LATTICE: usize = 20_000_000;
pub(crate) const ARRAY_BYTES: u64 = 1 << 30;
pub(crate) const ARRAY_VALUES: usize = 1 << 27;
/// Of a table in a file.
pub(crate) const ROWS: usize = 2_000_000;
pub(crate) const COLUMNS: usize = 20_000;
/// In one list of ranges or depths.
pub(crate) const POSITIONS: usize = 1_000_000;
pub(crate) const BLOCKS: usize = 100_000;
/// Along one axis of one block.
pub(crate) const POINTS: usize = 100_000;
pub(crate) const UNKNOWNS: u64 = 100_000_000_000_000;
pub(crate) const SOURCES: usize = 10_000;
pub(crate) const RECEIVERS: usize = 5_000_000;
/// Regions of a box, or layers of an ocean.
pub(crate) const REGIONS: usize = 1000;
/// The sizes, speeds and frequencies whose squares and products stay far from overflow.
pub(crate) const POSITIVE: RangeInclusive<f64> = 1e-15..=1e15;

pub(crate) fn check_bytes(bytes: u64, limit: u64) -> Result<()> {
    if bytes > limit {
        return Err(Error::input(format!("the file is larger than the limit of {} MiB for its kind", limit >> 20)));
    }
    Ok(())
}

/// Refuses `count` of `what` if it is above `limit`. It is a float so that it cannot have overflowed.
pub(crate) fn check_count(count: f64, limit: usize, what: &str) -> Result<usize, String> {
    if count <= limit as f64 {
        return Ok(count as usize);
    }
    let count = if count < 1e9 { format!("{count:.0}") } else { format!("{count:.1e}") };
    Err(format!("gives {count} {what}, above the limit of {limit}"))
}
