//! The slopes at the rows of a table that make a piecewise cubic of it.

/// The steps between the rows, and the slopes of the chords. There are two or more of each.
pub(crate) struct Chords {
    steps: Vec<f64>,
    secants: Vec<f64>,
}

/// A row of a tridiagonal system: below, on and above the diagonal, then the right-hand side.
type Row = [f64; 4];

impl Chords {
    /// `None` for one or two rows, which any interpolation joins by a line.
    pub fn new(knots: &[f64], values: &[f64]) -> Option<Self> {
        let steps = Vec::from_iter(knots.windows(2).map(|pair| pair[1] - pair[0]));
        let secants = values.windows(2).zip(&steps).map(|(pair, step)| (pair[1] - pair[0]) / step).collect();
        (steps.len() > 1).then_some(Self { steps, secants })
    }

    /// At each end, the chord that lies there and the next one.
    fn ends(&self) -> [[usize; 2]; 2] {
        [[0, 1], [self.steps.len() - 1, self.steps.len() - 2]]
    }

    /// The slope at an end of the parabola through the three rows there.
    fn parabola(&self, [near, far]: [usize; 2]) -> f64 {
        let (h, s) = (&self.steps, &self.secants);
        ((2.0 * h[near] + h[far]) * s[near] - h[near] * s[far]) / (h[near] + h[far])
    }

    /// The slope nearest to this one with which the cubics on these chords do not overshoot.
    fn monotone(&self, slope: f64, chords: &[usize]) -> f64 {
        let limits = chords.iter().map(|&chord| 3.0 * self.secants[chord]);
        limits.fold(slope, |slope, limit| slope.clamp(limit.min(0.0), limit.max(0.0)))
    }

    fn monotone_ends(&self) -> [f64; 2] {
        self.ends().map(|end| self.monotone(self.parabola(end), &end[..1]))
    }

    /// Fritsch and Butland's slopes, which are those of `pchip` in MATLAB and SciPy.
    pub fn harmonic(&self) -> Vec<f64> {
        let h = &self.steps;
        let s = &self.secants;
        let [first, last] = self.monotone_ends();
        let inner = (1..h.len()).map(|i| {
            let (before, after) = (2.0 * h[i] + h[i - 1], h[i] + 2.0 * h[i - 1]);
            if s[i - 1] * s[i] > 0.0 { (before + after) / (before / s[i - 1] + after / s[i]) } else { 0.0 }
        });
        [first].into_iter().chain(inner).chain([last]).collect()
    }

    /// The Acoustics Toolbox's PCHIP: the slopes of a spline with monotone ends, each cut back where it would overshoot.
    pub fn limited_spline(&self) -> Vec<f64> {
        let mut slopes = self.spline(self.monotone_ends().map(|slope| [1.0, 0.0, slope]));
        (1..self.steps.len()).for_each(|i| slopes[i] = self.monotone(slopes[i], &[i - 1, i]));
        slopes
    }

    /// The spline whose first two and last two cubics are one.
    pub fn not_a_knot(&self) -> Vec<f64> {
        let (h, s) = (&self.steps, &self.secants);
        self.spline(self.ends().map(|[near, far]| {
            let both = h[near] + h[far];
            match h.len() {
                2 => [1.0, 0.0, self.parabola([near, far])],
                _ => [h[far], both, ((h[near] + 2.0 * both) * h[far] * s[near] + h[near] * h[near] * s[far]) / both],
            }
        }))
    }

    /// The slopes of a spline. Each end has an equation: the factors on its slope and on the next, and their sum.
    fn spline(&self, [first, last]: [[f64; 3]; 2]) -> Vec<f64> {
        let h = &self.steps;
        let s = &self.secants;
        let n = self.steps.len();
        let inner = |i: usize| [h[i], 2.0 * (h[i - 1] + h[i]), h[i - 1], 3.0 * (h[i] * s[i - 1] + h[i - 1] * s[i])];
        let mut rows: Vec<Row> = vec![[0.0, first[0], first[1], first[2]]];
        rows.extend((1..n).map(inner).chain([[last[1], last[0], 0.0, last[2]]]));
        for i in 1..=n {
            let factor = rows[i][0] / rows[i - 1][1];
            rows[i][1] -= factor * rows[i - 1][2];
            rows[i][3] -= factor * rows[i - 1][3];
        }
        let mut slopes = vec![0.0; n + 2];
        for i in (0..=n).rev() {
            slopes[i] = (rows[i][3] - rows[i][2] * slopes[i + 1]) / rows[i][1];
        }
        slopes.truncate(n + 1);
        slopes
    }
}
