//! Loops that are compiled for several instruction sets.

/// The bound makes the closure a plain `FnOnce`. Any other kind is called through a shim that is not
/// inlined, and is then compiled without the wider instructions.
#[inline(always)]
pub(crate) fn dispatch<T>(body: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(body)
}

/// Compiles the body for each instruction set that pulp knows, and takes the best one at run time.
macro_rules! vectorised {
    ($body:expr) => {
        $crate::math::linalg::simd::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;
