//! Complex symmetric matrices that are stored by rows, each from its first entry to the diagonal, and their
//! factorisation L Lᵀ in stages.
//!
//! Nothing is pivoted, which suits a matrix that absorbs a little everywhere. Each stage keeps a checksum, which shows
//! the round-off that it has left in a solution.
//!
//! No closure may do a fused multiply-add here, since it would be compiled without that instruction.

use std::array::from_fn;
use std::ops::Range;

use num_complex::Complex64;

use super::simd::vectorised;

/// The rows in a panel. Their sums for as many columns fill half of the registers of AVX2.
pub(crate) const PANEL: usize = 4;

/// One column of a panel, or one unknown of as many solutions.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
pub(crate) struct Quad {
    re: [f64; PANEL],
    im: [f64; PANEL],
}

impl Quad {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Complex64) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        for lane in 0..PANEL {
            self.re[lane] = scale.mul_add(other.re[lane], self.re[lane]);
        }
        for lane in 0..PANEL {
            self.im[lane] = scale.mul_add(other.im[lane], self.im[lane]);
        }
    }

    /// self −= factor · other
    #[inline(always)]
    fn remove(&mut self, factor: Complex64, other: &Self) {
        for lane in 0..PANEL {
            self.re[lane] = other.im[lane].mul_add(factor.im, (-other.re[lane]).mul_add(factor.re, self.re[lane]));
        }
        for lane in 0..PANEL {
            self.im[lane] = (-other.re[lane]).mul_add(factor.im, (-other.im[lane]).mul_add(factor.re, self.im[lane]));
        }
    }

    #[inline(always)]
    fn times(&self, factor: Complex64) -> Self {
        let mut product = Self::default();
        product.remove(-factor, self);
        product
    }
}

type Tile = [Quad; PANEL];

/// The tiles on the diagonal are whole, though only their lower halves count. Once a column has been eliminated it holds
/// that of L, with the reciprocal of its diagonal entry.
pub(crate) struct Skyline {
    quads: Vec<Quad>,
    /// By panel, its first column, and where that lies among the quads.
    starts: Vec<usize>,
    offsets: Vec<usize>,
}

/// Some unknowns that have been eliminated.
pub(crate) struct Stage {
    unknowns: Range<usize>,
    /// The sum of their equations as they were before, from the column of the first on.
    checksum: Vec<Complex64>,
}

/// Takes from a tile the products of two panels' columns.
#[inline(always)]
fn update(tile: &mut Tile, own: &[Quad], other: &[Quad]) {
    let [mut a, mut b, mut c, mut d] = *tile;
    for (own, other) in own.iter().zip(other) {
        a.remove(other.get(0), own);
        b.remove(other.get(1), own);
        c.remove(other.get(2), own);
        d.remove(other.get(3), own);
    }
    *tile = [a, b, c, d];
}

/// The principal value of 1/√z, without the angles that `sqrt` goes through.
#[inline(always)]
pub(super) fn inverse_root(z: Complex64) -> Complex64 {
    let size = z.norm_sqr().sqrt();
    let larger = ((size + z.re.abs()) / 2.0).sqrt();
    let smaller = z.im / (2.0 * larger);
    let conjugate = if z.re >= 0.0 {
        Complex64::new(larger, -smaller)
    } else {
        Complex64::new(smaller.abs(), -larger.copysign(z.im))
    };
    conjugate / size
}

#[inline(always)]
fn factorise_diagonal(tile: &mut Tile) {
    for column in 0..PANEL {
        let inverse = inverse_root(tile[column].get(column));
        let done = tile[column].times(inverse);
        for (later, quad) in tile.iter_mut().enumerate().skip(column + 1) {
            quad.remove(done.get(later), &done);
        }
        tile[column] = done;
        tile[column].set(column, inverse);
    }
}

#[inline(always)]
fn divide(tile: &mut Tile, diagonal: &[Quad]) {
    for column in 0..PANEL {
        let done = tile[column].times(diagonal[column].get(column));
        for (later, quad) in tile.iter_mut().enumerate().skip(column + 1) {
            quad.remove(diagonal[column].get(later), &done);
        }
        tile[column] = done;
    }
}

impl Skyline {
    /// Zeros, with the first column of each panel. Those must be multiples of [`PANEL`].
    pub fn new(starts: Vec<usize>) -> Self {
        let mut offsets = Vec::new();
        let mut len = 0;
        for (panel, start) in starts.iter().enumerate() {
            offsets.push(len);
            len += PANEL * (panel + 1) - start;
        }
        Self { quads: vec![Quad::default(); len], starts, offsets }
    }

    pub fn size(&self) -> usize {
        PANEL * self.starts.len()
    }

    #[inline(always)]
    fn place(&self, panel: usize, column: usize) -> usize {
        self.offsets[panel] + column - self.starts[panel]
    }

    /// A panel from one of its columns to the diagonal.
    #[inline(always)]
    pub fn panel_mut(&mut self, panel: usize, first: usize) -> &mut [Quad] {
        let places = self.place(panel, first)..self.place(panel, PANEL * (panel + 1));
        &mut self.quads[places]
    }

    /// An entry on either side of the diagonal, which must be one that is stored.
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        let (row, column) = (row.max(column), row.min(column));
        self.quads[self.place(row / PANEL, column)].get(row % PANEL)
    }

    /// Sets an entry on or below the diagonal.
    pub fn set(&mut self, row: usize, column: usize, value: Complex64) {
        let place = self.place(row / PANEL, column);
        self.quads[place].set(row % PANEL, value);
    }

    /// Holds an unknown at 0.
    pub fn pin(&mut self, unknown: usize) {
        for column in self.starts[unknown / PANEL]..unknown {
            self.set(unknown, column, Complex64::ZERO);
        }
        for row in unknown + 1..self.size() {
            if self.starts[row / PANEL] <= unknown {
                self.set(row, unknown, Complex64::ZERO);
            }
        }
        self.set(unknown, unknown, Complex64::ONE);
    }

    fn checksum(&self, unknowns: &Range<usize>) -> Vec<Complex64> {
        // The lanes of a column's quad are added up at the end.
        let mut columns = vec![Quad::default(); self.size()];
        let mut sums = vec![Complex64::ZERO; self.size()];
        for panel in unknowns.start / PANEL..self.starts.len() {
            let first = self.starts[panel].max(unknowns.start);
            let diagonal = PANEL * panel;
            let quads = &self.quads[self.place(panel, first)..self.place(panel, diagonal.min(unknowns.end).max(first))];
            let mut rows = Quad::default();
            vectorised!(for quad in quads {
                rows.add_scaled(1.0, quad);
            });
            (0..PANEL).for_each(|lane| sums[diagonal + lane] = rows.get(lane));
            if diagonal < unknowns.end {
                vectorised!(for (sum, quad) in columns[first..].iter_mut().zip(quads) {
                    sum.add_scaled(1.0, quad);
                });
                for (row, sum) in (diagonal..diagonal + PANEL).zip(&mut sums[diagonal..]) {
                    *sum += (diagonal..diagonal + PANEL).map(|column| self.get(row, column)).sum::<Complex64>();
                }
            }
        }
        let total = |(sum, quad): (&Complex64, &Quad)| sum + (0..PANEL).map(|lane| quad.get(lane)).sum::<Complex64>();
        sums.iter().zip(&columns).skip(unknowns.start).map(total).collect()
    }

    /// Eliminates the next unknowns, which fill whole panels. The later rows and columns become their Schur complement.
    pub fn eliminate(&mut self, unknowns: Range<usize>) -> Stage {
        let checksum = self.checksum(&unknowns);
        vectorised!(for panel in unknowns.start / PANEL..self.starts.len() {
            let first = self.starts[panel].max(unknowns.start);
            for other in first / PANEL..=panel {
                let column = PANEL * other;
                let at = self.place(panel, PANEL * other);
                let from = first.max(self.starts[other]);
                let shared = column.min(unknowns.end).saturating_sub(from);
                let mut tile: Tile = from_fn(|index| self.quads[at + index]);
                let own = &self.quads[self.place(panel, from)..][..shared];
                update(&mut tile, own, &self.quads[self.place(other, from)..]);
                if column < unknowns.end && other == panel {
                    factorise_diagonal(&mut tile);
                } else if column < unknowns.end {
                    divide(&mut tile, &self.quads[self.place(other, column)..][..PANEL]);
                }
                self.quads[at..at + PANEL].copy_from_slice(&tile);
            }
        });
        Stage { unknowns, checksum }
    }

    /// Finds a stage's unknowns, which have no load and must be 0 so far, from all later ones. The solutions begin with
    /// the first of them. Returns their largest relative residual.
    pub fn substitute(&self, stage: &Stage, solutions: &mut [Quad]) -> f64 {
        let Stage { unknowns, checksum } = stage;
        vectorised!(for panel in (unknowns.start / PANEL..self.starts.len()).rev() {
            let first = self.starts[panel].max(unknowns.start);
            let diagonal = PANEL * panel;
            let mut known: Tile = from_fn(|index| solutions[diagonal - unknowns.start + index]);
            if diagonal < unknowns.end {
                let tile = &self.quads[self.place(panel, diagonal)..][..PANEL];
                for row in (0..PANEL).rev() {
                    let done = known[row].times(tile[row].get(row));
                    for (known, quad) in known.iter_mut().zip(&tile[..row]) {
                        known.remove(quad.get(row), &done);
                    }
                    known[row] = done;
                }
                solutions[diagonal - unknowns.start..][..PANEL].copy_from_slice(&known);
            }
            let earlier = &mut solutions[first - unknowns.start..][..diagonal.min(unknowns.end).saturating_sub(first)];
            for (solution, quad) in earlier.iter_mut().zip(&self.quads[self.place(panel, first)..]) {
                // Hiding the address keeps the compiler from vectorising across columns, which would shuffle every number.
                let mut sum = *solution;
                let quad = std::hint::black_box(quad);
                for (row, known) in known.iter().enumerate() {
                    sum.remove(quad.get(row), known);
                }
                *solution = sum;
            }
        });
        let residual = |lane: usize| {
            let terms = checksum.iter().zip(&*solutions).map(|(weight, it)| weight * it.get(lane));
            let (sum, squares) = terms.fold((Complex64::ZERO, 0.0), |all, it| (all.0 + it, all.1 + it.norm_sqr()));
            if squares.is_normal() { (sum.norm_sqr() / squares).sqrt() } else { 0.0 }
        };
        (0..PANEL).map(residual).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_stages_solve_an_indefinite_system_and_the_checksum_sees_damage() {
        let starts = vec![0, 0, 4, 4, 12, 8, 8];
        let mut random = fastrand::Rng::with_seed(3);
        let mut skyline = Skyline::new(starts.clone());
        let mut dense = vec![vec![Complex64::ZERO; 28]; 28];
        for (row, column) in (0..28).flat_map(|row| (starts[row / PANEL]..=row).map(move |column| (row, column))) {
            let entry = Complex64::new(random.f64() - 0.5, if row == column { 0.3 } else { 0.0 });
            skyline.set(row, column, entry);
            (dense[row][column], dense[column][row]) = (entry, entry);
        }
        skyline.pin(21);
        let stages = [skyline.eliminate(0..16), skyline.eliminate(16..24)];
        let solve = |skyline: &Skyline| {
            let mut solutions = vec![Quad::default(); 28];
            (0..PANEL).for_each(|lane| solutions[24 + lane].set(lane, Complex64::ONE));
            let residuals = [1, 0].map(|stage| skyline.substitute(&stages[stage], &mut solutions[16 * stage..]));
            (solutions, residuals[0].max(residuals[1]))
        };
        let (solutions, residual) = solve(&skyline);
        assert!(residual < 1e-13, "{residual:e}");
        for (lane, row) in (0..PANEL).flat_map(|lane| (0..28).map(move |row| (lane, row))) {
            let found: Complex64 = dense[row].iter().zip(&solutions).map(|(entry, it)| entry * it.get(lane)).sum();
            let miss = match row {
                21 => solutions[row].get(lane),
                ..24 => found,
                _ => found - skyline.get(row, 24 + lane),
            };
            assert!(miss.norm() < 1e-13, "{miss} in row {row}");
        }
        skyline.set(9, 6, skyline.get(9, 6) + 1e-3);
        assert!(solve(&skyline).1 > 1e-6);
    }
}
