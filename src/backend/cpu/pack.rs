//! The nodes of a tile as one number, in the widest registers that the processor has.

use std::ops::{Add, Div, Mul, Sub};

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512};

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

// SAFETY: every intrinsic here needs only the instructions that its type is named for.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    #[derive(Clone, Copy)]
    #[repr(C)]
    pub struct Avx512(__m512);

    operators!(
        Avx512, a, b,
        Add add Self(unsafe { _mm512_add_ps(a.0, b.0) }),
        Sub sub Self(unsafe { _mm512_sub_ps(a.0, b.0) }),
        Mul mul Self(unsafe { _mm512_mul_ps(a.0, b.0) }),
        Div div Self(unsafe { _mm512_div_ps(a.0, b.0) })
    );

    impl Pack for Avx512 {
        type Real = f32;
        const SUMS: usize = 12;

        #[inline(always)]
        fn splat(value: f32) -> Self {
            Self(unsafe { _mm512_set1_ps(value) })
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(unsafe { _mm512_fmadd_ps(self.0, factor.0, term.0) })
        }

        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(unsafe { _mm512_max_ps(self.0, other.0) })
        }

        #[inline(always)]
        fn shifted(self, next: Self, by: usize) -> Self {
            unsafe {
                let nodes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
                Self(_mm512_permutex2var_ps(self.0, _mm512_add_epi32(nodes, _mm512_set1_epi32(by as i32)), next.0))
            }
        }
    }

    /// It needs FMA too.
    #[derive(Clone, Copy)]
    #[repr(C)]
    pub struct Avx2(__m256);

    operators!(
        Avx2, a, b,
        Add add Self(unsafe { _mm256_add_ps(a.0, b.0) }),
        Sub sub Self(unsafe { _mm256_sub_ps(a.0, b.0) }),
        Mul mul Self(unsafe { _mm256_mul_ps(a.0, b.0) }),
        Div div Self(unsafe { _mm256_div_ps(a.0, b.0) })
    );

    impl Pack for Avx2 {
        type Real = f32;
        const SUMS: usize = 12;

        #[inline(always)]
        fn splat(value: f32) -> Self {
            Self(unsafe { _mm256_set1_ps(value) })
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(unsafe { _mm256_fmadd_ps(self.0, factor.0, term.0) })
        }

        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(unsafe { _mm256_max_ps(self.0, other.0) })
        }

        #[inline(always)]
        fn shifted(self, next: Self, by: usize) -> Self {
            unsafe {
                let middle = _mm256_permute2f128_ps::<0x21>(self.0, next.0);
                let (low, high) = if by < 4 { (self.0, middle) } else { (middle, next.0) };
                let (low, high) = (_mm256_castps_si256(low), _mm256_castps_si256(high));
                Self(_mm256_castsi256_ps(match by % 4 {
                    0 => low,
                    1 => _mm256_alignr_epi8::<4>(high, low),
                    2 => _mm256_alignr_epi8::<8>(high, low),
                    _ => _mm256_alignr_epi8::<12>(high, low),
                }))
            }
        }
    }
}
