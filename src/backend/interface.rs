//! What every back end offers to the algorithms.

use std::any::Any;

use super::array::Array;
use super::column_step::WIDEST_TILE;
use super::op::{Op, Parameters};
use crate::error::Result;
use crate::settings::Precision;

/// Chains that are ready to run any number of times. Only the back end that made it can read it.
pub(crate) struct Pass(pub Box<dyn Any + Send + Sync>);

/// The work done so far, in the units that carry over from one GPU to another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Work {
    pub dispatches: u64,
    pub submissions: u64,
    pub readbacks: u64,
    pub bytes_read: u64,
    pub bytes_written: u64,
}

impl Work {
    pub fn since(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches - earlier.dispatches,
            submissions: self.submissions - earlier.submissions,
            readbacks: self.readbacks - earlier.readbacks,
            bytes_read: self.bytes_read - earlier.bytes_read,
            bytes_written: self.bytes_written - earlier.bytes_written,
        }
    }
}

/// What an algorithm may need to know of a back end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Abilities {
    pub precision: Precision,
    /// Whether the operations of a chain that share no array run at once. Each then wants arrays of its own, where
    /// otherwise arrays are used again so that they stay in cache.
    pub side_by_side: bool,
    /// Whether the arrays lie across a bus. Fetching them is then slow, and the device may fail.
    pub remote: bool,
    /// Whether a stencil can find its increment from two time levels, as [`Leap`](super::Leap) describes.
    pub finds_increment: bool,
    /// The most numbers in all arrays, if the memory is not the host's and its size is known.
    pub capacity: Option<u64>,
    /// The most numbers in one array.
    pub longest_array: usize,
}

/// A device with memory and kernels. Numbers cross this interface as f64 whatever the device holds.
///
/// Calls take effect in the order in which they are made. `allocate` and `write` may be called from
/// many threads at once, thousands of times for each `run`.
pub(crate) trait Backend: Send + Sync {
    fn abilities(&self) -> Abilities;

    /// The GPU's name, or `None` for the CPU.
    fn adapter(&self) -> Option<String>;

    /// An array with arbitrary contents, which may include NaN. It is freed with its last handle.
    fn allocate(&self, len: usize) -> Result<Array>;

    /// Overwrites an array of the same length.
    fn write(&self, array: &Array, values: &[f64]);

    /// Waits for the device and fetches the arrays, in one readback.
    fn read(&self, arrays: &[Array]) -> Result<Vec<Vec<f64>>>;

    fn prepare(&self, chains: Vec<Vec<Op>>) -> Result<Pass>;

    /// Runs the passes one after the other, each with its own parameters.
    fn run(&self, passes: &[(&Pass, Parameters)]) -> Result<()>;

    fn work(&self) -> Work;

    fn precision(&self) -> Precision {
        self.abilities().precision
    }

    /// The nodes in a tile of a [`ColumnStep`](super::ColumnStep).
    fn tile(&self) -> usize {
        WIDEST_TILE
    }

    /// The first `len` of a fixed run of random numbers with a variance of 1, which must not be overwritten.
    fn noise(&self, len: usize) -> Result<Array> {
        self.upload(&noise(len))
    }

    fn upload(&self, values: &[f64]) -> Result<Array> {
        let array = self.allocate(values.len())?;
        self.write(&array, values);
        Ok(array)
    }

    /// Runs chains that take no parameters, once.
    fn execute(&self, chains: Vec<Vec<Op>>) -> Result<()> {
        self.run(&[(&self.prepare(chains)?, Parameters::default())])
    }
}

pub(super) fn noise(len: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..len).map(|_| 12.0_f64.sqrt() * (f64::from(random.f32()) - 0.5)).collect()
}
