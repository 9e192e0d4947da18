//! Sub-allocation of arrays from pages. An address has its page in the upper 32 bits.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::backend::array::{Array, Memory};
use crate::support::parallel::lock;

/// Arrays start on multiples of this many numbers, where every adapter lets a binding begin.
const ALIGNMENT: u64 = 64;

pub(super) fn page_of(address: u64) -> usize {
    (address >> 32) as usize
}

pub(super) fn offset_of(address: u64) -> usize {
    address as u32 as usize
}

/// What a dispatch has in one of its slots: a page, or some numbers of one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Binding {
    pub page: usize,
    pub part: Option<Range<usize>>,
}

impl Binding {
    /// The whole page that an address lies in.
    pub fn around(address: u64) -> Self {
        Self { page: page_of(address), part: None }
    }

    /// An array alone. It must be aligned as an allocation is, and not be empty.
    pub fn of(array: &Array) -> Self {
        assert!(array.address().is_multiple_of(ALIGNMENT) && array.len() > 0);
        let start = offset_of(array.address());
        Self { page: page_of(array.address()), part: Some(start..start + array.len()) }
    }
}

/// The free ranges of all pages. The best fit is taken, so the unused end of a page goes last.
#[derive(Debug, Default)]
struct FreeList {
    pages: u64,
    by_address: BTreeMap<u64, u64>,
    by_length: BTreeSet<(u64, u64)>,
}

impl FreeList {
    fn insert(&mut self, address: u64, len: u64) {
        if len > 0 {
            self.by_address.insert(address, len);
            self.by_length.insert((len, address));
        }
    }

    fn remove(&mut self, address: u64) -> u64 {
        let len = self.by_address.remove(&address).unwrap_or(0);
        self.by_length.remove(&(len, address));
        len
    }

    fn take(&mut self, len: u64, page_len: u64) -> u64 {
        let (room, address) = self.by_length.range((len, 0)..).next().copied().unwrap_or_else(|| {
            self.pages += 1;
            (page_len, (self.pages - 1) << 32)
        });
        self.remove(address);
        self.insert(address + len, room - len);
        address
    }

    fn give(&mut self, address: u64, len: u64) {
        let end = address + len + self.remove(address + len);
        let start = match self.by_address.range(..address).next_back() {
            Some((&before, &room)) if before + room == address => before,
            _ => address,
        };
        self.remove(start);
        self.insert(start, end - start);
    }
}

#[derive(Debug)]
struct Lease {
    free: Arc<Mutex<FreeList>>,
    address: u64,
    len: u64,
}

impl Memory for Lease {}

impl Drop for Lease {
    fn drop(&mut self) {
        lock(&self.free).give(self.address, self.len);
    }
}

/// Hands out addresses. It knows nothing of the buffers behind them.
pub(super) struct Heap {
    free: Arc<Mutex<FreeList>>,
    page_len: u64,
}

impl Heap {
    pub fn new(page_len: usize) -> Self {
        Self { free: Arc::default(), page_len: page_len as u64 / ALIGNMENT * ALIGNMENT }
    }

    pub fn page_len(&self) -> usize {
        self.page_len as usize
    }

    /// `len` is at most the page's length.
    pub fn allocate(&self, len: usize) -> Array {
        let rounded = (len as u64).max(1).next_multiple_of(ALIGNMENT);
        let address = lock(&self.free).take(rounded, self.page_len);
        Array::new(Arc::new(Lease { free: self.free.clone(), address, len: rounded }), address, len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn live_arrays_never_overlap_and_freed_pages_become_whole() {
        let heap = Heap::new(1024);
        let mut random = fastrand::Rng::with_seed(1);
        let mut live = Vec::<Array>::new();
        for _ in 0..3000 {
            let array = heap.allocate(random.usize(1..=400));
            let (start, end) = (array.address(), array.address() + array.len() as u64);
            assert!(offset_of(end) <= 1024);
            assert!(live.iter().all(|other| end <= other.address() || other.address() + other.len() as u64 <= start));
            live.push(array);
            if live.len() > 20 {
                live.swap_remove(random.usize(..live.len()));
            }
        }
        live.clear();
        let free = lock(&heap.free);
        assert!(free.pages < 12, "{} pages for 21 arrays of 200 numbers", free.pages);
        assert_eq!(free.by_address.values().copied().collect::<Vec<_>>(), vec![1024; free.pages as usize]);
    }
}
