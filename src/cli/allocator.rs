//! Ends the command with a clear message when memory runs out, where Rust would abort it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

/// The system's allocator. Results and checkpoints are written whole or not at all, so ending at any point is safe.
pub struct Allocator;

fn checked(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() {
        let message = b"error: out of memory. Allow the process more, or use fewer --threads; --resume goes on from any checkpoint\n";
        let _ = std::io::stderr().write_all(message);
        std::process::exit(1);
    }
    pointer
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Under a limit on addresses, keeps glibc from reserving 64 MB of them for each thread.
pub(super) fn spare_addresses() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if crate::support::memory::most_threads().is_some() {
        // SAFETY: this only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}
