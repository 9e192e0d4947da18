//! Packs of f32 in the registers of AVX-512 and of AVX2.

// SAFETY: every intrinsic here needs only the instructions that its type is named for.

use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

use super::pack::{Pack, operators};

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Avx512(__m512);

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
pub(super) struct Avx2(__m256);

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
