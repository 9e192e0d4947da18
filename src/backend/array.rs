//! Handles to a back end's memory.

use std::sync::Arc;

/// An allocation, which returns to its back end when it is dropped.
pub(crate) trait Memory: Send + Sync + std::fmt::Debug {}

/// A run of numbers on a back end. Clones and slices share the memory and keep it alive.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    memory: Arc<dyn Memory>,
    address: u64,
    len: usize,
}

impl Array {
    /// `address` is in the back end's own terms, and counts numbers rather than bytes.
    pub(super) fn new(memory: Arc<dyn Memory>, address: u64, len: usize) -> Self {
        Self { memory, address, len }
    }

    pub fn address(&self) -> u64 {
        self.address
    }

    /// Tells the arrays of one allocation from all others that are alive.
    pub(super) fn allocation(&self) -> usize {
        Arc::as_ptr(&self.memory).addr()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn slice(&self, start: usize, len: usize) -> Self {
        assert!(start + len <= self.len, "slice {start}+{len} of an array of {}", self.len);
        Self { memory: self.memory.clone(), address: self.address + start as u64, len }
    }

    /// The part from `start` on.
    pub fn from(&self, start: usize) -> Self {
        self.slice(start, self.len - start)
    }
}
