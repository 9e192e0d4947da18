//! The fused step of a dense block.
//!
//! It works on one line along the last axis at a time. One vectorised loop applies the centred part
//! of all three stencils, the damping and the filter. What does not fit that loop (boundary
//! closures, neighbours, forcing, a layered medium) is first gathered in a line that stays in cache.

use std::ops::Range;

use super::memory::{pointer, slice};
use super::sharing::SHARED_LEN;
use crate::backend::op::Filter;
use crate::backend::{FILTER_PARAMETERS, Leap, Stencil, Window};
use crate::math::linalg::vectorised;
use crate::support::parallel;

/// The widest centred stencil has this many points on each side.
const REACH: usize = 3;
/// The rows and columns of the closure at an end of the last axis.
const CORNER: [usize; 2] = [8, 10];
/// An entry that differs from the constant stencil by less than this share of itself differs only by round-off.
const ROUND_OFF: f64 = 1e-15;
/// A tile's planes, as many as the stencil spans, have so many numbers. They then fit in the second-level cache.
const CACHED: usize = 24_000;
/// The fewest lines across a tile. The number is empirical.
const LEAST_LINES: usize = 8;
/// A large block is cut into about so many tasks for each thread. The number is empirical.
const TASKS_PER_THREAD: usize = 4;

/// The stiffness along the last axis, as a constant stencil and what is left over.
pub(super) struct Fused {
    reach: usize,
    /// The constant stencil, from the centre outwards.
    centred: [f64; REACH + 1],
    /// For each end: the columns of the leftover in the corner, then of the lift from the neighbour.
    corners: [[[f64; CORNER[0]]; CORNER[1] + 2]; 2],
    /// Leftover diagonals by offset plus `REACH`, which only a layered medium has.
    diagonals: Vec<(usize, Vec<f64>)>,
    /// Anything else, as (row, column, value). Columns n to n + 3 are the neighbours' values.
    strays: Vec<(usize, usize, f64)>,
}

struct Inputs<'a> {
    stencil: &'a Stencil,
    op: &'a Leap,
    w: &'a [f64],
    ghosts: &'a [f64],
    force: Option<(Window, &'a [f64])>,
    filter: [f64; FILTER_PARAMETERS],
}

impl Fused {
    pub fn new(stencil: &Stencil) -> Self {
        let n = stencil.shape[2];
        let band = &stencil.stiffness[2];
        let middle = |axis: usize| {
            (stencil.shape[axis] > 0).then(|| stencil.stiffness[axis].row(stencil.shape[axis] / 2).1.len() / 2)
        };
        let reach = (0..3).filter_map(middle).max().unwrap_or(1).clamp(1, REACH);
        let centred = std::array::from_fn(|k| if k <= reach && n > 0 { band.get(n / 2, n / 2 + k) } else { 0.0 });
        let mut fused = Self { reach, centred, corners: Default::default(), diagonals: Vec::new(), strays: Vec::new() };
        let [rows, cols] = CORNER.map(|size| n.saturating_sub(size));
        let mut diagonals = vec![vec![0.0; n]; 2 * REACH + 1];
        for i in 0..n {
            let (first, row) = band.row(i);
            for j in first.min(i.saturating_sub(reach))..(first + row.len()).max(i + reach + 1).min(n) {
                let value = band.get(i, j) - centred.get(i.abs_diff(j)).unwrap_or(&0.0);
                if value.abs() <= ROUND_OFF * band.get(i, j).abs() {
                    continue;
                } else if i < CORNER[0] && j < CORNER[1] {
                    fused.corners[0][j][i] = value;
                } else if i >= rows && j >= cols {
                    fused.corners[1][j - cols][i - rows] = value;
                } else if i.abs_diff(j) <= REACH {
                    diagonals[j + REACH - i][i] = value;
                } else {
                    fused.strays.push((i, j, value));
                }
            }
            for (side, start) in [0, rows].into_iter().enumerate() {
                let Some(ghost) = &stencil.faces[2][side] else { continue };
                for q in (0..2).filter(|&q| ghost.lift.get(i, q) != 0.0) {
                    match fused.corners[side][CORNER[1] + q].get_mut(i.wrapping_sub(start)) {
                        Some(entry) => *entry = ghost.lift.get(i, q),
                        None => fused.strays.push((i, n + 2 * side + q, ghost.lift.get(i, q))),
                    }
                }
            }
        }
        fused.diagonals =
            diagonals.into_iter().enumerate().filter(|(_, line)| line.iter().any(|&value| value != 0.0)).collect();
        fused
    }

    /// # Safety
    /// No other thread may write the inputs or touch the outputs.
    pub unsafe fn step(
        &self,
        stencil: &Stencil,
        op: &Leap,
        ghosts: &[f64],
        force: Option<(Window, &[f64])>,
        filter: Filter,
    ) {
        let [nx, ny, nz] = stencil.shape;
        let len = nx * ny * nz;
        assert!([&op.w, &op.d, &op.next, &op.filtered[0], &op.filtered[1]].iter().all(|array| array.len() == len));
        if len == 0 {
            return;
        }
        // SAFETY: passed on to the caller.
        let inputs =
            Inputs { stencil, op, w: unsafe { slice(&op.w) }, ghosts, force, filter: filter.unwrap_or_default() };
        let flat = stencil.stiffness[1].values.is_empty() && stencil.faces[1].iter().all(Option::is_none);
        macro_rules! kernels {
            ($($reach:literal)*) => {
                match (self.reach, flat, filter.is_some()) {
                    $(($reach, false, false) => Self::tile::<$reach, false, false>,
                    ($reach, false, true) => Self::tile::<$reach, false, true>,
                    ($reach, true, false) => Self::tile::<$reach, true, false>,
                    ($reach, true, true) => Self::tile::<$reach, true, true>,)*
                    _ => unreachable!("the reach is clamped"),
                }
            };
        }
        let kernel = kernels!(1 2 3);
        let tiles = ny.div_ceil((CACHED / ((2 * self.reach + 1) * nz)).max(LEAST_LINES));
        let slabs = if len > SHARED_LEN {
            (TASKS_PER_THREAD * rayon::current_num_threads()).div_ceil(tiles).min(nx)
        } else {
            1
        };
        let cut = |index: usize, parts: usize, n: usize| index * n / parts..(index + 1) * n / parts;
        // SAFETY: the tiles are disjoint.
        let run =
            |task: usize| unsafe { kernel(self, &inputs, cut(task / tiles, slabs, nx), cut(task % tiles, tiles, ny)) };
        if len > SHARED_LEN { parallel::each(slabs * tiles, &run) } else { (0..tiles).for_each(run) }
    }

    /// # Safety
    /// No other thread may touch the outputs on these lines.
    unsafe fn tile<const R: usize, const FLAT: bool, const FILTER: bool>(
        &self,
        inputs: &Inputs,
        xs: Range<usize>,
        ys: Range<usize>,
    ) {
        let stencil = inputs.stencil;
        let op = inputs.op;
        let [_, ny, n] = stencil.shape;
        // The line with zeros beyond its ends, and the sum of what the main loop leaves out.
        let mut scratch = vec![0.0; 2 * (n + 2 * REACH + CORNER[1])];
        let (padded, rest) = scratch.split_at_mut(n + 2 * REACH + CORNER[1]);
        // The weights of d and of the force, which serve as long as the sideways friction is the same.
        let mut keep = vec![0.0; n];
        let mut push = vec![0.0; n];
        let mut friction = f64::NAN;
        vectorised!(for i in xs {
            for j in ys.clone() {
                let start = (i * ny + j) * n;
                let w = &inputs.w[start..][..n];
                padded[REACH..][..n].copy_from_slice(w);

                let x = sideways::<R>(inputs, 0, [i, j], &mut rest[..n]);
                let y = if FLAT { x } else { sideways::<R>(inputs, 1, [i, j], &mut rest[..n]) };
                self.leftovers(inputs, [i, j], padded, rest);
                // SAFETY: the arrays' lengths were checked, and this line is the caller's alone.
                let cut = |array| unsafe { std::slice::from_raw_parts_mut(pointer::<f64>(array).add(start), n) };
                let next = cut(&op.next);
                let real = cut(&op.filtered[0]);
                let imag = cut(&op.filtered[1]);
                if friction != stencil.friction[0][i] + stencil.friction[1][j] {
                    friction = stencil.friction[0][i] + stencil.friction[1][j];
                    for ((keep, push), layer) in keep.iter_mut().zip(&mut push).zip(&stencil.friction[2]) {
                        let inverse = 1.0 / (1.0 + friction + layer);
                        *keep = (1.0 - friction - layer) * inverse;
                        *push = stencil.dt2 * inverse;
                    }
                }
                let sides = [x, y];
                let weights = [&keep[..], &push[..]];
                if op.d.address() == op.next.address() {
                    self.line::<R, FLAT, FILTER, false>(
                        inputs,
                        sides,
                        weights,
                        padded,
                        rest,
                        &mut [],
                        next,
                        real,
                        imag,
                    );
                } else {
                    self.line::<R, FLAT, FILTER, true>(
                        inputs,
                        sides,
                        weights,
                        padded,
                        rest,
                        cut(&op.d),
                        next,
                        real,
                        imag,
                    );
                }
            }
        });
    }

    #[inline(always)]
    fn leftovers(&self, inputs: &Inputs, [i, j]: [usize; 2], padded: &[f64], rest: &mut [f64]) {
        let [_, ny, n] = inputs.stencil.shape;
        let ghost = |side: usize, q: usize| match &inputs.stencil.faces[2][side] {
            Some(ghost) => inputs.ghosts[ghost.offset + 2 * (i * ny + j) + q],
            None => 0.0,
        };
        for (side, [row, col]) in [[0, 0], CORNER.map(|size| n.saturating_sub(size))].into_iter().enumerate() {
            let mut values = [ghost(side, 0); CORNER[1] + 2];
            values[..CORNER[1]].copy_from_slice(&padded[REACH + col..][..CORNER[1]]);
            values[CORNER[1] + 1] = ghost(side, 1);
            let sums: &mut [f64; CORNER[0]] = rest[row..].first_chunk_mut().expect("the line is padded");
            let mut total = *sums;
            for (column, value) in self.corners[side].iter().zip(&values) {
                for r in 0..CORNER[0] {
                    total[r] += column[r] * value;
                }
            }
            *sums = total;
        }
        for (offset, diagonal) in &self.diagonals {
            add_product(rest, 1.0, diagonal, &padded[*offset..]);
        }
        for &(row, col, value) in &self.strays {
            rest[row] += value * if col < n { padded[REACH + col] } else { ghost((col - n) / 2, (col - n) % 2) };
        }
        if let Some((Window { start, shape }, force)) = inputs.force {
            let (p, q) = (i.wrapping_sub(start[0]), j.wrapping_sub(start[1]));
            if p < shape[0] && q < shape[1] {
                let line = &force[(p * shape[1] + q) * shape[2]..][..shape[2]];
                rest[start[2]..].iter_mut().zip(line).for_each(|(to, from)| *to += from);
            }
        }
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "separate slices tell the compiler that they do not overlap")]
    fn line<const R: usize, const FLAT: bool, const FILTER: bool, const INCREMENT: bool>(
        &self,
        inputs: &Inputs,
        [x, y]: [Sideways<R>; 2],
        [keep, push]: [&[f64]; 2],
        padded: &[f64],
        rest: &mut [f64],
        d: &mut [f64],
        next: &mut [f64],
        real: &mut [f64],
        imag: &mut [f64],
    ) {
        let stencil = inputs.stencil;
        let p = inputs.filter;
        let centred = self.centred;
        let centre = if FLAT { x.centre } else { x.centre + y.centre };
        let n = next.len();
        let d = if INCREMENT { &mut d[..n] } else { d };
        let weight = &stencil.weight[..n];
        let keep = &keep[..n];
        let push = &push[..n];
        let rest = &mut rest[..n];
        let next = &mut next[..n];
        let real = &mut real[..n];
        let imag = &mut imag[..n];
        let padded = &padded[..n + 2 * REACH];
        for k in 0..n {
            // SAFETY: `padded` has REACH more entries than a line at each end.
            let at = |index: usize| unsafe { *padded.get_unchecked(index) };
            let w = at(k + REACH);
            let mut across = centre * w;
            let mut down = centred[0] * w + std::mem::take(&mut rest[k]);
            for r in 0..R {
                down += centred[r + 1] * (at(k + REACH - 1 - r) + at(k + REACH + 1 + r));
                // SAFETY: every sideways line has n entries.
                unsafe {
                    across += x.pair(r, k);
                    if !FLAT {
                        across += y.pair(r, k);
                    }
                }
            }
            let old = if INCREMENT { d[k] } else { w - next[k] };
            let new = keep[k] * old - push[k] * (weight[k] * across + down);
            next[k] = w + new;
            if INCREMENT {
                d[k] = new;
            }
            if FILTER {
                real[k] += p[0] * w + p[1] * old + p[2] * new;
                imag[k] += p[3] * w + p[4] * old + p[5] * new;
            }
        }
    }
}

/// The centred part of a row of the stiffness along one of the first two axes.
#[derive(Clone, Copy)]
struct Sideways<'a, const R: usize> {
    centre: f64,
    /// By distance and side, the coefficient and the line that it multiplies.
    lines: [[(f64, &'a [f64]); 2]; R],
}

impl<const R: usize> Sideways<'_, R> {
    /// # Safety
    /// `k` must lie within a line.
    #[inline(always)]
    unsafe fn pair(&self, r: usize, k: usize) -> f64 {
        let [(a, below), (b, above)] = self.lines[r];
        // SAFETY: passed on to the caller.
        unsafe { a * below.get_unchecked(k) + b * above.get_unchecked(k) }
    }
}

/// Returns the centred part of the stiffness along `axis`, and adds the remainder to `rest`.
#[inline(always)]
fn sideways<'a, const R: usize>(inputs: &Inputs<'a>, axis: usize, at: [usize; 2], rest: &mut [f64]) -> Sideways<'a, R> {
    let stencil = inputs.stencil;
    let own = at[axis];
    let [_, ny, n] = stencil.shape;
    let line = |index: usize| &inputs.w[if axis == 0 { index * ny + at[1] } else { at[0] * ny + index } * n..][..n];
    let (first, row) = stencil.stiffness[axis].row(own);
    let mut part = Sideways { centre: 0.0, lines: [[(0.0, line(own)); 2]; R] };
    if row.len() == 2 * R + 1 && first + R == own {
        part.centre = row[R];
        for r in 0..R {
            part.lines[r] = [(row[R - 1 - r], line(own - 1 - r)), (row[R + 1 + r], line(own + 1 + r))];
        }
    } else {
        for (index, &value) in (first..).zip(row) {
            match index.abs_diff(own) {
                0 => part.centre = value,
                distance if distance <= R => part.lines[distance - 1][usize::from(index > own)] = (value, line(index)),
                _ => add_product(rest, value, &stencil.weight, line(index)),
            }
        }
    }
    for ghost in stencil.faces[axis].iter().flatten() {
        let (first, row) = ghost.lift.row(own);
        for (q, &value) in (first..).zip(row) {
            let index = if axis == 0 { q * ny + at[1] } else { at[0] * 2 + q };
            add_product(rest, value, &stencil.weight, &inputs.ghosts[ghost.offset + index * n..][..n]);
        }
    }
    part
}

/// out += scale · a · b, entry by entry.
#[inline(always)]
fn add_product(out: &mut [f64], scale: f64, a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += scale * a * b);
}
