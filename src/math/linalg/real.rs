//! The two precisions that the CPU's kernels are written for.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::Simd;

pub(crate) trait Real:
    Copy + Default + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + AddAssign + 'static
{
    type Vector<S: Simd>: Copy;

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    /// This number, or zero if products with it could be denormal, which many processors are slow at.
    fn flushed(self) -> Self;
    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;
    /// a · b + c
    fn mul_add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;

    #[inline(always)]
    fn lanes<S: Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }
}

macro_rules! real {
    ($type:ty, $vector:ident, $splat:ident, $mul_add:ident, $least:expr) => {
        impl Real for $type {
            type Vector<S: Simd> = S::$vector;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn flushed(self) -> Self {
                if self.abs() < $least { 0.0 } else { self }
            }

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$mul_add(a, b, c)
            }
        }
    };
}

// The load has norm 1, so a field under 1e-22 is far below any tolerance.
real!(f32, f32s, splat_f32s, mul_add_e_f32s, 1e-22);
real!(f64, f64s, splat_f64s, mul_add_e_f64s, 0.0);
