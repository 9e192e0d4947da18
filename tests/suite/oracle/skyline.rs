//! Gaussian elimination within the band of a complex symmetric matrix.

use std::collections::BTreeMap;

use num_complex::Complex64;

/// A sparse matrix, by row and column.
pub type Rows = Vec<BTreeMap<usize, Complex64>>;

/// A row of L from its first entry to the diagonal. Real and imaginary parts lie apart, to vectorise.
struct Row {
    first: usize,
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Row {
    fn get(&self, j: usize) -> Complex64 {
        Complex64::new(self.re[j - self.first], self.im[j - self.first])
    }

    fn set(&mut self, j: usize, value: Complex64) {
        (self.re[j - self.first], self.im[j - self.first]) = (value.re, value.im);
    }

    /// The product with an earlier row, over the columns that both have.
    #[inline(always)]
    fn dot(&self, earlier: &Self) -> Complex64 {
        let end = earlier.first + earlier.re.len();
        let start = self.first.max(earlier.first);
        let (own, theirs) = (start - self.first..end - self.first, start - earlier.first..);
        let [a, b] = [&self.re[own.clone()], &self.im[own]].map(<[f64]>::as_chunks::<8>);
        let [c, d] = [&earlier.re[theirs.clone()], &earlier.im[theirs]].map(<[f64]>::as_chunks::<8>);
        let (mut re, mut im) = ([0.0; 8], [0.0; 8]);
        for ((a, b), (c, d)) in a.0.iter().zip(b.0).zip(c.0.iter().zip(d.0)) {
            for lane in 0..8 {
                re[lane] += a[lane] * c[lane] - b[lane] * d[lane];
                im[lane] += a[lane] * d[lane] + b[lane] * c[lane];
            }
        }
        let rest: Complex64 = (end - a.1.len()..end).map(|j| self.get(j) * earlier.get(j)).sum();
        rest + Complex64::new(re.iter().sum(), im.iter().sum())
    }
}

/// The factors L D Lᵀ, without pivoting.
pub struct Skyline {
    lower: Vec<Row>,
    /// D
    pub pivots: Vec<Complex64>,
}

impl Skyline {
    pub fn new(matrix: &Rows) -> Self {
        let mut factors = Self { lower: Vec::new(), pivots: Vec::new() };
        for entries in matrix {
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || factors.eliminate(entries),
            );
        }
        factors
    }

    #[inline(always)]
    fn eliminate(&mut self, entries: &BTreeMap<usize, Complex64>) {
        let i = self.pivots.len();
        let first = *entries.keys().next().unwrap();
        let mut row = Row { first, re: vec![0.0; i - first], im: vec![0.0; i - first] };
        entries.range(..i).for_each(|(&j, &value)| row.set(j, value));
        for j in first..i {
            row.set(j, row.get(j) - row.dot(&self.lower[j]));
        }
        let mut pivot = entries[&i];
        for j in first..i {
            let multiplier = row.get(j) / self.pivots[j];
            pivot -= multiplier * row.get(j);
            row.set(j, multiplier);
        }
        self.lower.push(row);
        self.pivots.push(pivot);
    }

    fn substitute(&self, x: &mut [Complex64]) {
        for (i, row) in self.lower.iter().enumerate() {
            let known: Complex64 = (row.first..i).map(|j| row.get(j) * x[j]).sum();
            x[i] -= known;
        }
        x.iter_mut().zip(&self.pivots).for_each(|(x, pivot)| *x /= pivot);
        for (i, row) in self.lower.iter().enumerate().rev() {
            let value = x[i];
            (row.first..i).for_each(|j| x[j] -= row.get(j) * value);
        }
    }
}

/// Solves matrix · x = right. Refinement makes up for the lack of pivoting, and proves the digits.
pub fn solve(matrix: &Rows, right: &[Complex64]) -> Vec<Complex64> {
    let factors = Skyline::new(matrix);
    let norm = |x: &[Complex64]| x.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let mut x = vec![Complex64::ZERO; right.len()];
    for _ in 0..6 {
        let image = matrix.iter().map(|row| row.iter().map(|(&j, entry)| entry * x[j]).sum::<Complex64>());
        let mut correction: Vec<Complex64> = right.iter().zip(image).map(|(right, image)| right - image).collect();
        factors.substitute(&mut correction);
        x.iter_mut().zip(&correction).for_each(|(x, correction)| *x += correction);
        if norm(&correction) <= 1e-9 * norm(&x) {
            return x;
        }
    }
    panic!("the matrix is singular to working precision");
}
