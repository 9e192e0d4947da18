//! Host memory behind [`Array`] handles. An address is a pointer divided by the size of its numbers.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::backend::Strided;
use crate::backend::array::{Array, Memory};
use crate::error::{Error, Result};

/// The numbers in a cache line.
const LINE: usize = 8;
/// The longest array that is kept for reuse, and the most numbers that a thread keeps in all.
const LONGEST_KEPT: usize = 1 << 21;
const MOST_KEPT: usize = 1 << 23;
/// A buffer of so many bytes asks for huge pages. A stencil reads many planes at once, and misses the TLB less on them.
#[cfg(target_os = "linux")]
const HUGE_BYTES: usize = 1 << 22;
/// Advice must begin on a page, and the size of every usual page divides this.
#[cfg(target_os = "linux")]
const PAGE_BYTES: usize = 1 << 16;

#[derive(Debug)]
struct Buffer {
    start: usize,
    layout: Layout,
}

impl Buffer {
    fn new(len: usize) -> Option<Self> {
        let layout = Layout::array::<f64>(len).ok()?;
        // SAFETY: callers ask for at least a cache line.
        let start = unsafe { alloc_zeroed(layout) }.expose_provenance();
        if start == 0 {
            return None;
        }
        #[cfg(target_os = "linux")]
        if layout.size() >= HUGE_BYTES {
            let page = start.next_multiple_of(PAGE_BYTES);
            // SAFETY: the range lies within the allocation, and the advice changes no contents.
            unsafe {
                libc::madvise(
                    std::ptr::with_exposed_provenance_mut(page),
                    layout.size() - (page - start),
                    libc::MADV_HUGEPAGE,
                )
            };
        }
        Some(Self { start, layout })
    }

    fn len(&self) -> usize {
        self.layout.size() / size_of::<f64>()
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: this is the pointer and layout of `new`.
        unsafe { dealloc(std::ptr::with_exposed_provenance_mut(self.start), self.layout) }
    }
}

/// A thread's spare buffers by size class, and their length in all.
#[derive(Default)]
struct Spares {
    classes: Vec<Class>,
    len: usize,
}

#[derive(Default)]
struct Class {
    buffers: Vec<Buffer>,
    /// How many more the thread has taken than returned. It keeps no others, or the thread that drops the results of
    /// all would hoard buffers that it never needs.
    taken: usize,
}

impl Spares {
    fn take(&mut self, index: usize) -> Option<Buffer> {
        self.classes.resize_with(self.classes.len().max(index + 1), Class::default);
        self.classes[index].taken += 1;
        self.classes[index].buffers.pop().inspect(|buffer| self.len -= buffer.len())
    }

    fn give(&mut self, buffer: Buffer) {
        if self.len + buffer.len() > MOST_KEPT {
            *self = Self::default();
        }
        if let Some(class) = self.classes.get_mut(class(buffer.len()).0).filter(|class| class.taken > 0) {
            class.taken -= 1;
            self.len += buffer.len();
            class.buffers.push(buffer);
        }
    }
}

thread_local!(static SPARES: RefCell<Spares> = RefCell::default());

/// The class that holds `len` numbers and that class's length. There are four to an octave.
fn class(len: usize) -> (usize, usize) {
    let shift = (len.max(4 * LINE) - 1).ilog2() - 2;
    let quarters = len.max(4 * LINE).div_ceil(1 << shift);
    (4 * shift as usize + quarters, quarters << shift)
}

/// A buffer in use. The step method takes and returns thousands in every time step.
#[derive(Debug)]
struct Lease(Option<Buffer>);

impl Memory for Lease {}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(buffer) = self.0.take().filter(|buffer| buffer.len() <= LONGEST_KEPT) else { return };
        // A thread that is ending has no spares any more, and the buffer is then simply freed.
        let _ = SPARES.try_with(|spares| spares.borrow_mut().give(buffer));
    }
}

/// The numbers to skip before an array. Large allocations all start at the same place in a page, and would fight over
/// cache sets, so they take several starts in turn.
fn stagger(len: usize) -> usize {
    const LARGE: usize = 1 << 14;
    const STARTS: usize = 8;
    const APART: usize = 9 * LINE;
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if len < LARGE { 0 } else { COUNT.fetch_add(1, Ordering::Relaxed) % STARTS * APART }
}

pub(super) fn allocate<T>(count: usize) -> Result<Array> {
    let per_word = size_of::<f64>() / size_of::<T>();
    let len = count.div_ceil(per_word);
    let stagger = stagger(len);
    let buffer = match len.saturating_add(stagger + LINE) {
        need if need > LONGEST_KEPT => Buffer::new(need),
        need => {
            let (index, len) = class(need);
            SPARES.with_borrow_mut(|spares| spares.take(index)).or_else(|| Buffer::new(len))
        }
    };
    let buffer = buffer.ok_or_else(|| Error::Device(format!("out of memory for an array of {count} numbers")))?;
    let address = (buffer.start / size_of::<f64>()).next_multiple_of(LINE) + stagger;
    Ok(Array::new(Arc::new(Lease(Some(buffer))), (address * per_word) as u64, count))
}

pub(super) fn pointer<T>(array: &Array) -> *mut T {
    std::ptr::with_exposed_provenance_mut(array.address() as usize * size_of::<T>())
}

/// The start of a view, after checking that a box of this shape lies within its array.
#[inline]
pub(super) fn checked<T>(view: &Strided, [b, i, j]: [usize; 3]) -> *mut T {
    let [along_b, along_i, along_j] = view.strides;
    let empty = b == 0 || i == 0 || j == 0;
    assert!(
        empty || (b - 1) * along_b + (i - 1) * along_i + (j - 1) * along_j < view.array.len(),
        "a view outside its array"
    );
    pointer(&view.array)
}

/// # Safety
/// The array must hold numbers of this type, and nothing may write it while the slice lives.
pub(super) unsafe fn slice<T>(array: &Array) -> &[T] {
    // SAFETY: the handle keeps `len` initialised numbers alive.
    unsafe { std::slice::from_raw_parts(pointer(array), array.len()) }
}

/// # Safety
/// The array must hold numbers of this type, and nothing else may touch it while the slice lives.
#[expect(clippy::mut_from_ref, reason = "an array is a handle, and passes decide who may write")]
pub(super) unsafe fn slice_mut<T>(array: &Array) -> &mut [T] {
    // SAFETY: the handle keeps `len` initialised numbers alive.
    unsafe { std::slice::from_raw_parts_mut(pointer(array), array.len()) }
}
