//! What is known of an adapter before it is opened.

use super::cells::Cells;
use crate::settings::Precision;

/// The share of a GPU's memory, in per cent, that a solve plans with and beyond which an allocation fails. Past
/// that a driver would page to the host, which is slower than the CPU back end.
pub(super) const USABLE: u8 = 90;

/// What a user needs to know about an adapter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct AdapterSummary {
    /// Its place among the adapters, from 0.
    pub number: usize,
    pub name: String,
    /// Vulkan, Metal or Direct3D 12.
    pub api: String,
    pub driver: String,
    /// Discrete, integrated, virtual or software.
    pub kind: &'static str,
    /// Whether it runs on the CPU, so that its speed says nothing about a GPU's.
    pub software: bool,
    pub f64: bool,
    /// In bytes. The memory is known only for a Vulkan GPU that has its own.
    pub largest_binding: u64,
    pub memory: Option<u64>,
    /// Its maker's number, its address on the PCI bus, and its UUID in hexadecimal. The last two may be empty.
    pub vendor: u32,
    pub bus: String,
    pub uuid: String,
    /// Its place among its maker's cards of this kind.
    pub ordinal: usize,
    /// Its place among the cards that this job was given, or the variable that leaves it out of them.
    pub turn: usize,
    pub hidden_by: Option<&'static str>,
}

/// The most bytes in a page or a table. A page doubles as it fills, so a larger one would waste
/// more, and an address has 29 bits for the place in its page.
const LARGEST_BINDING: u64 = 1 << 30;

impl AdapterSummary {
    /// The most numbers in one array.
    pub fn binding_len(&self, precision: Precision) -> usize {
        self.largest_binding.min(LARGEST_BINDING) as usize / Cells::width(precision)
    }

    /// The numbers that a solve may keep in the adapter's own memory.
    pub fn capacity(&self, precision: Precision) -> Option<u64> {
        self.memory.map(|bytes| bytes / 100 * u64::from(USABLE) / Cells::width(precision) as u64)
    }
}
