//! Host memory behind [`Array`] handles. An address is a pointer divided by the size of an f64.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::backend::{Array, Memory, View};
use crate::{Error, Result};

/// The numbers in a cache line.
const LINE: usize = 8;

#[derive(Debug)]
struct Allocation {
    start: usize,
    layout: Layout,
}

impl Memory for Allocation {}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: this is the pointer and layout of `allocate`, and the last handle is gone.
        unsafe { dealloc(std::ptr::with_exposed_provenance_mut(self.start), self.layout) }
    }
}

pub(super) fn allocate(len: usize) -> Result<Array> {
    // Large allocations all start at the same place in a page, and would fight over cache sets.
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let stagger = if len < 1 << 14 { 0 } else { COUNT.fetch_add(1, Ordering::Relaxed) % 8 * 9 * LINE };
    let refused = || Error::Device(format!("out of memory for an array of {len} numbers"));
    let layout = Layout::array::<f64>(len.saturating_add(stagger + LINE)).map_err(|_| refused())?;
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) }.expose_provenance();
    if start == 0 {
        return Err(refused());
    }
    let address = (start / size_of::<f64>()).next_multiple_of(LINE) + stagger;
    Ok(Array::new(Arc::new(Allocation { start, layout }), address as u64, len))
}

pub(super) fn pointer(array: &Array) -> *mut f64 {
    std::ptr::with_exposed_provenance_mut(array.address() as usize * size_of::<f64>())
}

/// The start of a view, after checking that a box of this shape lies within its array.
pub(super) fn checked(view: &View, shape: [usize; 3]) -> *mut f64 {
    let last = || shape.iter().zip(view.strides).map(|(n, stride)| (n - 1) * stride).sum::<usize>();
    assert!(shape.contains(&0) || last() < view.array.len(), "a view outside its array");
    pointer(&view.array)
}

/// # Safety
/// Nothing may write the array while the slice lives.
pub(super) unsafe fn slice(array: &Array) -> &[f64] {
    // SAFETY: the handle keeps `len` initialised numbers alive.
    unsafe { std::slice::from_raw_parts(pointer(array), array.len()) }
}

/// # Safety
/// Nothing else may touch the array while the slice lives.
#[expect(clippy::mut_from_ref, reason = "an array is a handle, and passes decide who may write")]
pub(super) unsafe fn slice_mut(array: &Array) -> &mut [f64] {
    // SAFETY: the handle keeps `len` initialised numbers alive.
    unsafe { std::slice::from_raw_parts_mut(pointer(array), array.len()) }
}
