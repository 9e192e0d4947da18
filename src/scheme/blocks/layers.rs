//! The layered medium that stands in for a block's true one.
//!
//! Its mass and loss are the largest at each depth. What the true medium lacks of them is then a
//! mass shift, which changes the path of the iteration but neither its stability nor its answer.
//! Where the speed changes little with depth, the mass is raised further, to that of a uniform speed.

use crate::domain::{Face, Material};
use crate::math::linalg::Matrix;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::scheme::problem::Problem;

/// The most that c² may vary down a block for its slowest speed to stand in at every depth. Waves
/// are then slower in the iteration by up to this factor, but a step saves its largest product.
const NEARLY_UNIFORM: f64 = 1.2;

/// A mass that drifts is sampled at every so many nodes, which is about three times a wavelength, and is linear between.
const STRIDE: usize = 4;

/// Samples the medium inside one block.
pub(super) struct Sampler<'a> {
    problem: &'a Problem,
    place: [usize; 3],
    inside: Bounds,
}

impl<'a> Sampler<'a> {
    pub fn new(problem: &'a Problem, block: usize) -> Self {
        let [low, high] = problem.grid.bounds(block);
        let hair = |axis: usize| 1e-9 * (high[axis] - low[axis]);
        let inside = [[0, 1, 2].map(|axis| low[axis] + hair(axis)), [0, 1, 2].map(|axis| high[axis] - hair(axis))];
        Self { problem, place: problem.grid.place(block), inside }
    }

    /// The material around a position that is counted in grid steps.
    fn at(&self, steps: [f64; 3]) -> Material {
        let shifted = |shift: f64| -> Point {
            [0, 1, 2].map(|axis| {
                let grid = &self.problem.grid.axes[axis];
                let place = self.place[axis];
                (grid.edges[place] + grid.spacing(place) * (steps[axis] + shift))
                    .clamp(self.inside[0][axis], self.inside[1][axis])
            })
        };
        self.problem.medium.material(shifted(0.0), [shifted(-0.5), shifted(0.5)])
    }

    pub fn node(&self, node: [usize; 3]) -> Material {
        self.at(node.map(|index| index as f64))
    }

    /// Entry `node[axis]` of the coefficients of the line through `node`: 0 is the lower face, n the
    /// upper, and the others lie between nodes.
    pub fn flux(&self, axis: usize, node: [usize; 3]) -> f64 {
        let last = self.problem.grid.axes[axis].points[self.place[axis]] - 1;
        let mut steps = node.map(|index| index as f64);
        steps[axis] = (steps[axis] - 0.5).clamp(0.0, last as f64);
        self.at(steps).a[axis]
    }

    /// The nodes of the last axis at which the medium may vary sideways.
    pub fn varying(&self) -> std::ops::Range<usize> {
        let grid = &self.problem.grid.axes[2];
        let place = self.place[2];
        let Some(interval) = self.problem.medium.varies_sideways(self.inside) else { return 0..0 };
        let [low, high] =
            interval.map(|z| ((z - grid.edges[place]) / grid.spacing(place)).clamp(-2.0, grid.points[place] as f64));
        low.floor() as usize..((high.ceil() + 1.0) as usize).min(grid.points[place])
    }
}

/// A medium that depends on the last axis alone, by node.
pub(super) struct Layers {
    /// `a` along the first two axes.
    pub sideways: Vec<f64>,
    /// `a` along the last axis, as a line takes it.
    pub down: Vec<f64>,
    pub m: Vec<f64>,
    /// The share of `m` that is true mass, on average. It is 1 where the medium varies sideways, since the patch
    /// then makes up the difference.
    pub genuine: Vec<f64>,
    /// κ
    pub damping: Vec<f64>,
    /// The largest √(a m) / (this `m`) anywhere in the block, for the outflow faces along each axis.
    pub impedance: [f64; 2],
    pub varying: std::ops::Range<usize>,
    /// By node of the last axis and [sampled](samples) column, the true `m` less its mean, if that drifts.
    pub drift: Option<Matrix>,
}

/// Whether a sponge or an outflow face acts on a block along x or y. Such damping is separable only
/// with the true mass.
fn absorbs_sideways(problem: &Problem, block: usize) -> bool {
    let bounds = problem.grid.bounds(block);
    let mut sponges = problem.sponges.iter().filter(|sponge| sponge.axis < 2);
    let is_open = |face: usize| {
        problem.faces[face / 2][face % 2] == Face::Outflow
            && problem.grid.neighbour(block, face / 2, face % 2).is_none()
    };
    (0..4).any(is_open) || sponges.any(|sponge| problem.sponge_at(sponge, bounds[sponge.side][sponge.axis]) > 0.0)
}

impl Layers {
    pub fn new(problem: &Problem, block: usize) -> Self {
        let sampler = Sampler::new(problem, block);
        let [nx, ny, nz] = problem.grid.shape(block);
        let varying = sampler.varying();
        let mut layers = Self {
            sideways: vec![],
            down: vec![],
            m: vec![],
            genuine: vec![1.0; nz],
            damping: vec![],
            impedance: [0.0; 2],
            varying,
            drift: None,
        };
        let [xs, ys] = [nx, ny].map(samples);
        layers.drift = problem.medium.drifts(sampler.inside).then(|| Matrix::zeros(nz, xs.len() * ys.len()));
        for k in 0..nz {
            let drift = layers.drift.as_mut().filter(|_| !layers.varying.contains(&k));
            let count = drift.as_ref().map_or(if layers.varying.contains(&k) { nx * ny } else { 1 }, |it| it.cols);
            let drifts = drift.is_some();
            let node = |at: usize, k: usize| {
                if drifts { [xs[at / ys.len()], ys[at % ys.len()], k] } else { [at / ny, at % ny, k] }
            };
            let plane: Vec<Material> = (0..count).map(|at| sampler.node(node(at, k))).collect();
            let heaviest = (0..count).rev().max_by(|&a, &b| plane[a].m.total_cmp(&plane[b].m)).unwrap_or(0);
            let Material { a, m, .. } = plane[heaviest];
            layers.sideways.push(a[0]);
            layers.m.push(m);
            layers.damping.push(plane.iter().map(|cell| cell.loss / m).fold(0.0, f64::max));
            if let Some(drift) = drift {
                let mean = |value: fn(&Material) -> f64| plane.iter().map(value).sum::<f64>() / count as f64;
                let mass = mean(|cell| cell.m);
                drift.row_mut(k).iter_mut().zip(&plane).for_each(|(excess, cell)| *excess = cell.m - mass);
                layers.genuine[k] = mass / m;
                layers.damping[k] = mean(|cell| cell.loss) / m;
            }
            let down = |k: usize| sampler.flux(2, node(heaviest, k));
            layers.down.push(down(k));
            if k == nz - 1 {
                layers.down.push(down(nz));
            }
            for (axis, largest) in layers.impedance.iter_mut().enumerate() {
                *largest = plane.iter().map(|cell| (cell.a[axis] * cell.m).sqrt() / m).fold(*largest, f64::max);
            }
        }
        let [slowest, fastest] = span(layers.sideways.iter().zip(&layers.m).map(|(a, m)| a / m));
        if slowest * (1.0 + 1e-14) < fastest && fastest <= NEARLY_UNIFORM * slowest && !absorbs_sideways(problem, block)
        {
            for k in 0..nz {
                let share = slowest * layers.m[k] / layers.sideways[k];
                layers.m[k] /= share;
                layers.damping[k] *= share;
                layers.genuine[k] *= if layers.varying.contains(&k) { 1.0 } else { share };
            }
        }
        layers
    }

    /// The largest c².
    pub fn speed_squared(&self) -> f64 {
        self.sideways.iter().zip(&self.m).map(|(a, m)| a / m).fold(0.0, f64::max)
    }

    /// c² over its largest value.
    pub fn weight(&self) -> Vec<f64> {
        let largest = self.speed_squared();
        self.sideways.iter().zip(&self.m).map(|(a, m)| a / m / largest).collect()
    }

    /// The median ratio of a sideways neighbour's `a` to this block's. Where the true ratio is
    /// another, the patch makes up the difference.
    pub fn contrast(&self, neighbour: &Self) -> f64 {
        let mut ratios: Vec<f64> =
            neighbour.sideways.iter().zip(&self.sideways).map(|(theirs, own)| theirs / own).collect();
        ratios.sort_by(f64::total_cmp);
        // Both sides must agree, so an even count takes the geometric mean of the middle two.
        (ratios[ratios.len() / 2] * ratios[(ratios.len() - 1) / 2]).sqrt()
    }
}

/// The nodes at which a line of `n` is sampled.
pub(super) fn samples(n: usize) -> Vec<usize> {
    (0..n - 1).step_by(STRIDE).chain([n - 1]).collect()
}
