//! The SBP operators of one block along one axis, as full matrices.

use serde_json::Value;

/// Evenly spaced nodes.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
    pub points: usize,
}

impl Span {
    pub fn spacing(&self) -> f64 {
        (self.end - self.start) / (self.points - 1) as f64
    }

    /// The position after so many steps, kept inside by a share of the length.
    pub fn at(&self, steps: f64, share: f64) -> f64 {
        let margin = share * (self.end - self.start);
        (self.start + steps * self.spacing()).clamp(self.start + margin, self.end - margin)
    }

    /// Lagrange weights on the `count` nodes nearest to `x`, and zero on the others.
    pub fn lagrange(&self, x: f64, count: usize) -> Vec<f64> {
        let offset = |i: usize| self.at(i as f64, 0.0) - x;
        let mut nearest: Vec<usize> = (0..self.points).collect();
        nearest.sort_by(|&i, &j| offset(i).abs().total_cmp(&offset(j).abs()));
        nearest.truncate(count);
        let mut weights = vec![0.0; self.points];
        for &i in &nearest {
            weights[i] = nearest.iter().filter(|&&j| j != i).map(|&j| offset(j) / (offset(j) - offset(i))).product();
        }
        weights
    }
}

pub struct Sbp {
    /// H, times the radius if there is one.
    pub norm: Vec<f64>,
    /// The entries of G in A = Δᵀ G Δ, with Δ the forward difference.
    pub energy: Vec<(usize, usize, f64)>,
    /// The inward derivative at an end, as weights on the inward differences from that end on.
    pub slope: Vec<f64>,
}

fn fractions(row: &Value) -> Vec<f64> {
    let parts = |text: &str| text.split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|a, b| a / b).unwrap();
    row.as_array().unwrap().iter().map(|entry| parts(entry.as_str().unwrap())).collect()
}

impl Sbp {
    pub fn new(order: usize, span: Span, radial: bool) -> Self {
        let tables: Value = serde_json::from_str(include_str!("../../fixtures/reference/sbp.json")).unwrap();
        let table = &tables[order.to_string()];
        let n = span.points;
        let h = span.spacing();
        let [weights, slope, interior] = ["norm", "slope", "interior"].map(|key| fractions(&table[key]));
        let closure: Vec<_> = table["closure"].as_array().unwrap().iter().map(fractions).collect();
        let entry = |row: &[f64], j: usize| row.get(j).copied().unwrap_or(0.0);
        let weight = |i: usize| weights.get(i.min(n - 1 - i)).copied().unwrap_or(1.0);
        let radius = |i: usize| if radial { span.at(i as f64, 0.0) } else { 1.0 };
        // A = −H D₂ + (outward derivatives), whose lower half mirrors its upper.
        let plain = |i: usize, j: usize| {
            let (i, j) = if 2 * i < n { (i, j) } else { (n - 1 - i, n - 1 - j) };
            let second = closure.get(i).map_or(entry(&interior, (j + order / 2).wrapping_sub(i)), |row| entry(row, j));
            -(weight(i) * second + f64::from(i == 0) * entry(&slope, j)) / h
        };
        // (RA + AR)/2 − (eₙeₙᵀ − e₁e₁ᵀ)/2. The first row and column never enter G.
        let stiffness = |i: usize, j: usize| {
            plain(i, j) * (radius(i) + radius(j)) / 2.0 - f64::from(radial && i == j && j == n - 1) / 2.0
        };
        // G[p, q] is the sum of A over i > p and j > q.
        let mut energy = Vec::new();
        let mut sums = vec![0.0; n];
        for p in (0..n - 1).rev() {
            let mut row = 0.0;
            for q in (0..n - 1).rev() {
                row += stiffness(p + 1, q + 1);
                sums[q] += row;
                if sums[q].abs() * h > 1e-10 * radius(n - 1) {
                    energy.push((p, q, sums[q]));
                }
            }
        }
        Self {
            norm: (0..n).map(|i| h * weight(i) * radius(i)).collect(),
            energy,
            slope: (1..slope.len()).map(|first| slope[first..].iter().sum::<f64>() / h).collect(),
        }
    }
}
