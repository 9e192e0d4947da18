//! Several complex numbers side by side, so that one pass over a matrix solves as many systems with it.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex64;

pub(crate) const LANES: usize = 8;

/// What a banded solve needs of its numbers.
pub(crate) trait Number:
    Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    fn inverse(self) -> Self;
}

impl Number for Complex64 {
    #[inline(always)]
    fn inverse(self) -> Self {
        self.inv()
    }
}

/// The real parts lie together and so do the imaginary ones, which lets the compiler use vector instructions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lanes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> Complex64) -> Self {
        let values: [Complex64; LANES] = from_fn(value);
        Self { re: from_fn(|lane| values[lane].re), im: from_fn(|lane| values[lane].im) }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self { re: [value; LANES], im: [0.0; LANES] }
    }
}

macro_rules! by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..LANES {
                    Complex64 { re: self.re[lane], im: self.im[lane] } = self.get(lane).$method(other.get(lane));
                }
                self
            }
        }
    )*};
}

by_lane!(Add add, Sub sub, Mul mul);

impl Number for Lanes {
    #[inline(always)]
    fn inverse(mut self) -> Self {
        for lane in 0..LANES {
            let scale = self.get(lane).norm_sqr().recip();
            (self.re[lane], self.im[lane]) = (scale * self.re[lane], -scale * self.im[lane]);
        }
        self
    }
}
