//! The nodes of a tile as one number, in the widest registers that the processor has.

use std::ops::{Add, Div, Mul, Sub};

use crate::math::linalg::Real;

/// The nodes in a pack, unless the registers hold sixteen.
pub(super) const NARROW: usize = 8;

/// A type that needs special instructions may be used only where those have been detected.
pub(super) trait Pack:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;
    const NODES: usize = size_of::<Self>() / size_of::<Self::Real>();
    /// The sums of a matrix product that fit in the registers together.
    const SUMS: usize;

    fn splat(value: Self::Real) -> Self;
    /// self · factor + term
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// The nodes from number `by` on, and then the first ones of `next`. It must lie between 0 and `NODES`.
    fn shifted(self, next: Self, by: usize) -> Self;

    /// Asks for the cache line at an address, which need not be valid.
    #[inline(always)]
    fn prefetch(_address: *const Self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch never faults, and every such processor has it.
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
        }
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Real::of(value))
    }
}

/// Gives a pack its four operators. Each is an expression in the two operands.
macro_rules! operators {
    ($type:ty, $a:ident, $b:ident, $($operator:ident $method:ident $body:expr),*) => {$(
        impl $operator for $type {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
pub(super) use operators;

/// A plain array, which the compiler vectorises as it can.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Plain<T>([T; NARROW]);

macro_rules! by_node {
    ($node:ident, $value:expr) => {{
        let mut values = [0.0; NARROW];
        for $node in 0..NARROW {
            values[$node] = $value;
        }
        Plain(values)
    }};
}

macro_rules! plain {
    ($real:ty, $sums:expr) => {
        operators!(
            Plain<$real>, a, b,
            Add add by_node!(i, a.0[i] + b.0[i]),
            Sub sub by_node!(i, a.0[i] - b.0[i]),
            Mul mul by_node!(i, a.0[i] * b.0[i]),
            Div div by_node!(i, a.0[i] / b.0[i])
        );

        impl Pack for Plain<$real> {
            type Real = $real;
            const SUMS: usize = $sums;

            #[inline(always)]
            fn splat(value: $real) -> Self {
                Self([value; NARROW])
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self) -> Self {
                // Elsewhere a fused operation may be a call to a slow library function.
                if cfg!(target_arch = "aarch64") {
                    by_node!(i, self.0[i].mul_add(factor.0[i], term.0[i]))
                } else {
                    self * factor + term
                }
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                by_node!(i, if self.0[i] > other.0[i] { self.0[i] } else { other.0[i] })
            }

            #[inline(always)]
            fn shifted(self, next: Self, by: usize) -> Self {
                by_node!(i, if i + by < NARROW { self.0[i + by] } else { next.0[i + by - NARROW] })
            }
        }
    };
}

plain!(f32, 6);
plain!(f64, 5);
