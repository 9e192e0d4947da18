//! The product of small matrices.
//!
//! A time step makes hundreds of products with sides of 2 to 50. At those sizes a general routine
//! spends as long choosing a plan and packing as multiplying, so this one works in place.

use std::cell::RefCell;

use faer::{MatMut, MatRef};
use pulp::{Simd, WithSimd};

use super::real::Real;

/// A product stays in cache without packing if its inner size and the shorter side of its output are at most this, and
/// it has at most so many multiplications.
const LONGEST_SIDE: usize = 128;
const MOST_WORK: usize = 1 << 22;
/// The bytes in a vector that [`cost`] assumes, which are those of AVX2.
const VECTOR_BYTES: usize = 32;
/// The rows that pass by all columns before the next ones do. The height of every tile divides it.
const BAND_ROWS: usize = 48;

/// Whether the operands stay in cache without packing.
pub(super) fn suits(rows: usize, inner: usize, cols: usize) -> bool {
    (1..=LONGEST_SIDE).contains(&inner)
        && (1..=LONGEST_SIDE).contains(&rows.min(cols))
        && rows * inner * cols <= MOST_WORK
}

/// Roughly the cycles of a product with this output and this right factor. What is not contiguous along its rows is
/// copied one number at a time.
pub(super) fn cost<T>(out: MatRef<T>, b: MatRef<T>) -> usize {
    let (rows, cols) = out.shape();
    let inner = b.nrows();
    let lanes = VECTOR_BYTES / size_of::<T>();
    let copied = |strided: bool, count: usize| if strided || cols < lanes { 2 * count * cols } else { 0 };
    rows * inner * cols.div_ceil(lanes) / 2 + copied(b.col_stride() != 1, inner) + copied(out.col_stride() != 1, rows)
}

/// out = scale · a b, added to `out` if `add`. It is fastest when the rows of `out` and `b` are contiguous.
pub(super) fn multiply<T: Real>(out: MatMut<T>, add: bool, scale: T, a: MatRef<T>, b: MatRef<T>) {
    assert!(out.nrows() == a.nrows() && a.ncols() == b.nrows() && b.ncols() == out.ncols());
    pulp::Arch::new().dispatch(Multiply { out, add, scale, a, b });
}

struct Multiply<'a, T> {
    out: MatMut<'a, T>,
    add: bool,
    scale: T,
    a: MatRef<'a, T>,
    b: MatRef<'a, T>,
}

/// A product as pointers and strides, with each row of `b` contiguous and at least `width` long.
#[derive(Clone, Copy)]
struct Raw<T> {
    out: *mut T,
    out_strides: [isize; 2],
    a: *const T,
    a_strides: [isize; 2],
    b: *const T,
    b_stride: isize,
    inner: usize,
    cols: usize,
    width: usize,
    scale: T,
    add: bool,
}

thread_local!(static PACKED: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });

impl<T: Real> WithSimd for Multiply<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, add, scale, a, b } = self;
        let (rows, cols) = out.shape();
        let inner = a.ncols();
        let mut raw = Raw {
            out: out.as_ptr_mut(),
            out_strides: [out.row_stride(), out.col_stride()],
            a: a.as_ptr(),
            a_strides: [a.row_stride(), a.col_stride()],
            b: b.as_ptr(),
            b_stride: b.row_stride(),
            inner,
            cols,
            width: cols.max(T::lanes::<S>()),
            scale,
            add,
        };
        let mut packed = Vec::new();
        if b.col_stride() != 1 || cols < raw.width {
            packed = PACKED.take();
            packed.resize(packed.len().max(inner * raw.width), 0.0);
            let start = packed.as_mut_ptr().cast::<T>();
            for k in 0..inner {
                for j in 0..raw.width {
                    // SAFETY: k and the column lie within `b`, and no `Real` is wider than the buffer's entries.
                    unsafe { *start.add(k * raw.width + j) = *b.get_unchecked(k, j.min(cols - 1)) };
                }
            }
            (raw.b, raw.b_stride) = (start, raw.width as isize);
        }
        // SAFETY: the shapes agree, and `out` is borrowed for writing.
        unsafe {
            if raw.out_strides[1] == 1 && cols == raw.width {
                raw.all::<S, true>(simd, rows);
            } else {
                raw.all::<S, false>(simd, rows);
            }
        }
        if packed.capacity() > 0 {
            PACKED.set(packed);
        }
    }
}

/// Every function requires that its rows exist. `WHOLE` says that vectors can be stored as they are.
impl<T: Real> Raw<T> {
    #[inline(always)]
    unsafe fn all<S: Simd, const WHOLE: bool>(self, simd: S, rows: usize) {
        let mut first = 0;
        while first < rows {
            let end = rows.min(first + BAND_ROWS);
            let mut left = self.width.div_ceil(T::lanes::<S>());
            let mut col = 0;
            while left > 0 {
                // The last vector is moved back to end with the row, and must overlap within its own tile.
                let vectors = if left == 3 { 3 } else { left.min(2) };
                // SAFETY: passed on to the caller. The tiles leave registers for a row of `b`.
                unsafe {
                    match vectors {
                        3 => self.strip::<S, 3, 3, WHOLE>(simd, first, end, col),
                        2 => self.strip::<S, 4, 2, WHOLE>(simd, first, end, col),
                        _ => self.strip::<S, 6, 1, WHOLE>(simd, first, end, col),
                    }
                }
                left -= vectors;
                col += vectors * T::lanes::<S>();
            }
            first = end;
        }
    }

    /// `V` vectors of columns from `col` on, in tiles of up to `R` rows.
    #[inline(always)]
    unsafe fn strip<S: Simd, const R: usize, const V: usize, const WHOLE: bool>(
        self,
        simd: S,
        mut row: usize,
        end: usize,
        col: usize,
    ) {
        let last = (col + (V - 1) * T::lanes::<S>()).min(self.width - T::lanes::<S>());
        // SAFETY: every tile lies within the rows.
        unsafe {
            while row + R <= end {
                self.tile::<S, R, V, WHOLE>(simd, row, col, last);
                row += R;
            }
            while row + 2 <= end {
                self.tile::<S, 2, V, WHOLE>(simd, row, col, last);
                row += 2;
            }
            if row < end {
                self.tile::<S, 1, V, WHOLE>(simd, row, col, last);
            }
        }
    }

    /// `R` rows and `V` vectors, the first of which begins at column `col` and the last at `last`.
    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "plain loops over constants unroll into registers")]
    unsafe fn tile<S: Simd, const R: usize, const V: usize, const WHOLE: bool>(
        self,
        simd: S,
        row: usize,
        col: usize,
        last: usize,
    ) {
        let mut cols = [last; V];
        for v in 1..V {
            cols[v - 1] = col + (v - 1) * T::lanes::<S>();
        }
        let zero = T::default().splat(simd);
        let scale = self.scale.splat(simd);
        let mut sums = [[zero; V]; R];
        // SAFETY: the rows exist, and each vector lies within `width`.
        unsafe {
            let mut left = self.a.offset(row as isize * self.a_strides[0]);
            let mut right = self.b;
            for _ in 0..self.inner {
                let mut line = [zero; V];
                for v in 0..V {
                    line[v] = right.add(cols[v]).cast::<T::Vector<S>>().read_unaligned();
                }
                for r in 0..R {
                    let entry = (*left.offset(r as isize * self.a_strides[0])).splat(simd);
                    for v in 0..V {
                        sums[r][v] = T::mul_add(simd, entry, line[v], sums[r][v]);
                    }
                }
                left = left.wrapping_offset(self.a_strides[1]);
                right = right.wrapping_offset(self.b_stride);
            }
            for r in 0..R {
                let to = self.out.offset((row + r) as isize * self.out_strides[0]);
                let mut line = sums[r];
                if WHOLE {
                    for v in 0..V {
                        let old = if self.add { to.add(cols[v]).cast::<T::Vector<S>>().read_unaligned() } else { zero };
                        line[v] = T::mul_add(simd, scale, line[v], old);
                    }
                    for v in 0..V {
                        to.add(cols[v]).cast::<T::Vector<S>>().write_unaligned(line[v]);
                    }
                    continue;
                }
                let values = line.as_ptr().cast::<T>();
                for j in col..self.cols.min(last + T::lanes::<S>()) {
                    let place = if j < last { j - col } else { (V - 1) * T::lanes::<S>() + j - last };
                    let to = to.offset(j as isize * self.out_strides[1]);
                    *to = self.scale * *values.add(place) + if self.add { *to } else { T::default() };
                }
            }
        }
    }
}
