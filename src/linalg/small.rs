//! The product of small matrices.
//!
//! A time step makes hundreds of products with sides of 2 to 50. At those sizes a general routine
//! spends as long choosing a plan and packing as multiplying, so this one works in place.

use std::cell::RefCell;

use faer::{MatMut, MatRef};
use pulp::{Simd, WithSimd};

/// Whether the operands stay in cache without packing.
pub(super) fn suits(rows: usize, inner: usize, cols: usize) -> bool {
    (1..=128).contains(&inner) && (1..=128).contains(&rows.min(cols)) && rows * inner * cols <= 1 << 22
}

/// Roughly the cycles of a product with this output and this right factor, with four numbers to a
/// vector. What is not contiguous along its rows is copied one number at a time.
pub(super) fn cost(out: MatRef<f64>, b: MatRef<f64>) -> usize {
    let ((rows, cols), inner) = (out.shape(), b.nrows());
    let copied = |strided: bool, count: usize| if strided || cols < 4 { 2 * count * cols } else { 0 };
    rows * inner * cols.div_ceil(4) / 2 + copied(b.col_stride() != 1, inner) + copied(out.col_stride() != 1, rows)
}

/// out = scale · a b, added to `out` if `add`. It is fastest when the rows of `out` and `b` are contiguous.
pub(super) fn multiply(out: MatMut<f64>, add: bool, scale: f64, a: MatRef<f64>, b: MatRef<f64>) {
    assert!(out.nrows() == a.nrows() && a.ncols() == b.nrows() && b.ncols() == out.ncols());
    pulp::Arch::new().dispatch(Multiply { out, add, scale, a, b });
}

struct Multiply<'a> {
    out: MatMut<'a, f64>,
    add: bool,
    scale: f64,
    a: MatRef<'a, f64>,
    b: MatRef<'a, f64>,
}

/// A product as pointers and strides, with each row of `b` contiguous and at least `width` long.
#[derive(Clone, Copy)]
struct Raw {
    out: *mut f64,
    out_strides: [isize; 2],
    a: *const f64,
    a_strides: [isize; 2],
    b: *const f64,
    b_stride: isize,
    inner: usize,
    cols: usize,
    width: usize,
    scale: f64,
    add: bool,
}

thread_local!(static PACKED: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { out, add, scale, a, b } = self;
        let ((rows, cols), inner) = (out.shape(), a.ncols());
        let mut raw = Raw {
            out: out.as_ptr_mut(),
            out_strides: [out.row_stride(), out.col_stride()],
            a: a.as_ptr(),
            a_strides: [a.row_stride(), a.col_stride()],
            b: b.as_ptr(),
            b_stride: b.row_stride(),
            inner,
            cols,
            width: cols.max(S::F64_LANES),
            scale,
            add,
        };
        let mut packed = Vec::new();
        if b.col_stride() != 1 || cols < raw.width {
            packed = PACKED.take();
            packed.resize(packed.len().max(inner * raw.width), 0.0);
            for k in 0..inner {
                for j in 0..raw.width {
                    // SAFETY: k and the column lie within `b`.
                    packed[k * raw.width + j] = unsafe { *b.get_unchecked(k, j.min(cols - 1)) };
                }
            }
            (raw.b, raw.b_stride) = (packed.as_ptr(), raw.width as isize);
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
impl Raw {
    #[inline(always)]
    unsafe fn all<S: Simd, const WHOLE: bool>(self, simd: S, rows: usize) {
        let mut first = 0;
        while first < rows {
            let (end, mut left, mut col) = (rows.min(first + 48), self.width.div_ceil(S::F64_LANES), 0);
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
                (left, col) = (left - vectors, col + vectors * S::F64_LANES);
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
        let last = (col + (V - 1) * S::F64_LANES).min(self.width - S::F64_LANES);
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
            cols[v - 1] = col + (v - 1) * S::F64_LANES;
        }
        let (zero, scale) = (simd.splat_f64s(0.0), simd.splat_f64s(self.scale));
        let mut sums = [[zero; V]; R];
        // SAFETY: the rows exist, and each vector lies within `width`.
        unsafe {
            let (mut left, mut right) = (self.a.offset(row as isize * self.a_strides[0]), self.b);
            for _ in 0..self.inner {
                let mut line = [zero; V];
                for v in 0..V {
                    line[v] = right.add(cols[v]).cast::<S::f64s>().read_unaligned();
                }
                for r in 0..R {
                    let entry = simd.splat_f64s(*left.offset(r as isize * self.a_strides[0]));
                    for v in 0..V {
                        sums[r][v] = simd.mul_add_e_f64s(entry, line[v], sums[r][v]);
                    }
                }
                (left, right) = (left.wrapping_offset(self.a_strides[1]), right.wrapping_offset(self.b_stride));
            }
            for r in 0..R {
                let (to, mut line) = (self.out.offset((row + r) as isize * self.out_strides[0]), sums[r]);
                if WHOLE {
                    for v in 0..V {
                        let old = if self.add { to.add(cols[v]).cast::<S::f64s>().read_unaligned() } else { zero };
                        line[v] = simd.mul_add_e_f64s(scale, line[v], old);
                    }
                    for v in 0..V {
                        to.add(cols[v]).cast::<S::f64s>().write_unaligned(line[v]);
                    }
                    continue;
                }
                let values = line.as_ptr().cast::<f64>();
                for j in col..self.cols.min(last + S::F64_LANES) {
                    let place = if j < last { j - col } else { (V - 1) * S::F64_LANES + j - last };
                    let to = to.offset(j as isize * self.out_strides[1]);
                    *to = self.scale * *values.add(place) + if self.add { *to } else { 0.0 };
                }
            }
        }
    }
}
