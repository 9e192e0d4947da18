//! The stretch and the slopes that the [terrain](crate::domain::Terrain) gives the nodes of one block.

use super::line::Segment;
use crate::math::linalg::Matrix;
use crate::scheme::problem::Problem;

/// A slope below this is round-off.
const LEVEL: f64 = 1e-10;

/// The map on the nodes of one block.
pub(super) struct Relief {
    /// 1/J²
    pub squeeze: Matrix,
    /// Its mean, which the layered part has.
    pub mean: f64,
    /// For each surface that moves the block and is not level there: its number, and g along x and y.
    pub slopes: Vec<(usize, [Matrix; 2])>,
}

pub(super) fn entrywise(a: &Matrix, b: &Matrix, combine: impl Fn(f64, f64) -> f64) -> Matrix {
    Matrix { data: a.data.iter().zip(&b.data).map(|(&a, &b)| combine(a, b)).collect(), ..*a }
}

impl Relief {
    /// `segments` are by axis and place.
    pub fn new(problem: &Problem, segments: &[Vec<Segment>; 3], block: usize) -> Option<Self> {
        let terrain = problem.terrain.as_ref()?;
        let grid = &problem.grid;
        let [nx, ny, _] = grid.shape(block);
        let place = grid.place(block);
        let [low, high] = grid.bounds(block);
        let [xs, ys] = [0, 1].map(|axis| grid.axes[axis].nodes(place[axis]));
        let columns: Vec<_> = xs.iter().flat_map(|&x| ys.iter().map(move |&y| terrain.column(x, y))).collect();
        let field = |value: &dyn Fn(usize) -> f64| Matrix::from_fn(nx, ny, |i, j| value(i * ny + j));
        let middle = (low[2] + high[2]) / 2.0;
        let stretch = field(&|at| columns[at].stretch(middle));
        let [along_x, along_y] = [0, 1].map(|axis| segments[axis][place[axis]].derivative());
        let slopes = (0..2).filter(|&surface| terrain.shares(middle)[surface] > 0.0).map(|surface| {
            let depths = field(&|at| columns[at].depths[surface] - columns[0].depths[surface]);
            let slopes = [along_x.times(&depths), along_y.times(&depths.transposed()).transposed()];
            (surface, slopes.map(|it| entrywise(&it, &stretch, |s, j| if s.abs() > LEVEL { s / j } else { 0.0 })))
        });
        let slopes = slopes.filter(|(_, g)| g.iter().any(|g| g.data.iter().any(|&g| g != 0.0))).collect();
        let squeeze = field(&|at| stretch.data[at].powi(-2));
        Some(Self { mean: squeeze.data.iter().sum::<f64>() / (nx * ny) as f64, squeeze, slopes })
    }

    /// The most that the stiffness in depth exceeds that of the layered part, as a factor.
    pub fn stiffening(&self) -> f64 {
        let sloped = |at: usize| self.slopes.iter().flat_map(|(_, g)| g).map(|g| g.data[at].powi(2)).sum::<f64>();
        self.squeeze.data.iter().enumerate().map(|(at, squeeze)| squeeze + sloped(at)).fold(0.0, f64::max) / self.mean
    }
}

/// √(J/J′) of two blocks' 1/J², which takes the second one's v to the first one's scale.
pub(super) fn rescaling(own: f64, other: f64) -> f64 {
    (other / own).sqrt().sqrt()
}
