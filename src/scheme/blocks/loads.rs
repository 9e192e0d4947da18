//! The right-hand side F, in low-rank form.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::block::BlockOperator;
use super::coefficients::table;
use super::context::Context;
use super::layers::Sampler;
use super::line::{DEPTH, End};
use crate::backend::Band;
use crate::domain::{Face, GAUSSIAN_REACH, Source, SourceKind};
use crate::math::linalg::{Matrix, Singular, orthonormal};
use crate::math::point::Point;
use crate::tensor::{Block, Core};

/// The terms of F in one block, scaled, and with orthonormal factors.
pub(super) fn loads(context: &Context, block: usize, unscale: &[Band; 3]) -> Vec<Block> {
    let problem = context.problem;
    let grid = &problem.grid;
    let place = problem.grid.place(block);
    let mut loads = Vec::new();
    for source in &problem.sources {
        let rank_one = |weight: f64, profile: &dyn Fn(usize, usize) -> f64| {
            let amplitude = -weight * source.amplitude;
            let factor = |axis: usize| match grid.shape(block)[axis] {
                1 => Matrix::identity(1),
                n => Matrix::from_fn(n, 1, |i, _| profile(axis, i)),
            };
            ([0, 1, 2].map(factor), Core { shape: [1; 3], data: vec![amplitude.re, amplitude.im] })
        };
        match source.kind {
            SourceKind::Gaussian { width } => loads.push(rank_one(1.0, &|axis, i| {
                let distance = (grid.axes[axis].node(place[axis], i) - source.position[axis]) / width;
                if distance.abs() > GAUSSIAN_REACH {
                    0.0
                } else {
                    context.segment(block, axis).norm[i] * (-distance * distance).exp() / width
                }
            })),
            SourceKind::Point if (0..2).any(|axis| grid.axes[axis].block_at(source.position[axis]) != place[axis]) => {}
            SourceKind::Point => {
                for (point, weight) in points(context, block, source.position) {
                    let (position, factor) = problem.on_grid(point);
                    let stencils =
                        [0, 1, 2].map(|axis| grid.axes[axis].weights(place[axis], position[axis], grid.order));
                    let profile = |axis: usize, i: usize| {
                        let (nodes, weights) = &stencils[axis];
                        if nodes.contains(&i) { weights[i - nodes.start] } else { 0.0 }
                    };
                    loads.extend(
                        (grid.axes[2].block_at(position[2]) == place[2]).then(|| rank_one(weight * factor, &profile)),
                    );
                }
            }
            SourceKind::External { speed, faces } => {
                let held = |&(axis, side): &(usize, usize)| {
                    faces[axis][side] && context.segment(block, axis).ends[side] == End::Face(Face::Dirichlet)
                };
                let held = (0..6).map(|face| (face / 2, face % 2)).filter(held);
                loads.extend(held.map(|face| boundary_data(context, block, face, source, problem.omega / speed)));
            }
        }
    }
    let scaled = |(factors, mut core): ([Matrix; 3], Core)| {
        let factors = [0, 1, 2].map(|axis| {
            let (q, r) = orthonormal(&unscale[axis].transposed().times(&factors[axis]));
            core = core.along(axis, r.view());
            Some(q)
        });
        core.scale(problem.omega.powi(-2));
        Block { factors, core }
    };
    let present =
        |(factors, _): &([Matrix; 3], Core)| factors.iter().all(|factor| factor.data.iter().any(|&entry| entry != 0.0));
    let loads: Vec<Block> = loads.into_iter().filter(present).map(scaled).collect();
    if (problem.cylindrical || problem.terrain.is_some()) && loads.len() > 1 {
        let mut sum = Block::sum(&Vec::from_iter(loads.iter().map(|load| (1.0, load))));
        sum.truncate(1e-13 * sum.core.norm());
        return vec![sum];
    }
    loads
}

/// The points that stand for a point source, each with its weight. One on a cylindrical axis is spread over the
/// first radii. Each takes the source's true depth, whose level differs where the seabed slopes.
fn points(context: &Context, block: usize, [x, y, depth]: Point) -> Vec<(Point, f64)> {
    let segment = context.segment(block, 0);
    let eliminated =
        (x == 0.0 && segment.ends[0] == End::Axis).then(|| segment.line(&vec![1.0; segment.n + 1], [1.0; 2]));
    let Some(from_others) = eliminated.and_then(|line| line.axis) else {
        return at_true_depth(context, block, [x, y, depth]);
    };
    let weights = table(context.problem.grid.order).axis_source;
    let point = |(i, share): (usize, f64)| {
        ([i as f64 * segment.h, y, depth], weights[0] * share + weights.get(i).unwrap_or(&0.0))
    };
    (1..).zip(from_others).map(point).filter(|&(_, weight)| weight != 0.0).collect()
}

/// A source in stretched water is spread over the nodes around it, each at its true depth. The field is smooth along
/// that depth, but along a level it has the kinks of the seabed. A source beside an interface keeps its level.
fn at_true_depth(context: &Context, block: usize, source: Point) -> Vec<(Point, f64)> {
    let grid = &context.problem.grid;
    let alone = vec![(source, 1.0)];
    let Some(terrain) = &context.problem.terrain else { return alone };
    let [xs, ys] = [0, 1].map(|axis| {
        let line = &grid.axes[axis];
        let place = grid.place(block)[axis];
        let (nodes, weights) = line.weights(place, source[axis], grid.order);
        Vec::from_iter(nodes.map(|node| line.node(place, node)).zip(weights))
    });
    let spread = xs.iter().flat_map(|&(x, a)| ys.iter().map(move |&(y, b)| ([x, y, source[2]], a * b)));
    let is_wet = |([x, y, depth], _): (Point, f64)| {
        let [top, floor] = terrain.column(x, y).depths;
        top < depth && depth < floor
    };
    if spread.clone().all(is_wet) { spread.filter(|&(_, weight)| weight != 0.0).collect() } else { alone }
}

/// The outgoing solution of Δu + k²u = −δ at a distance from its source.
pub(crate) fn green(dimension: usize, k: f64, distance: f64) -> Complex64 {
    if dimension == 2 {
        Complex64::new(-libm::y0(k * distance), -libm::j0(k * distance)) / 4.0
    } else {
        Complex64::from_polar(1.0 / (4.0 * PI * distance), -k * distance)
    }
}

/// The SAT terms of Dirichlet data g on a face: (a ∂ₙv − 2τa/h v) g.
fn boundary_data(
    context: &Context,
    block: usize,
    (axis, side): (usize, usize),
    source: &Source,
    k: f64,
) -> ([Matrix; 3], Core) {
    let grid = &context.problem.grid;
    let segment = context.segment(block, axis);
    let place = grid.place(block);
    let sampler = Sampler::new(context.problem, block);
    let end = segment.inward(side, 0);
    let mut shape = grid.shape(block);
    shape[axis] = 1;
    let mut core = Core::from_fn(shape, |mut node| {
        node[axis] = end;
        let point: Point = [0, 1, 2].map(|a| grid.axes[a].node(place[a], node[a]));
        let distance = point.iter().zip(source.position).map(|(x, centre)| (x - centre).powi(2)).sum::<f64>().sqrt();
        let area: f64 = (0..3).filter(|&a| a != axis).map(|a| context.segment(block, a).norm[node[a]]).product();
        source.amplitude * green(grid.dimension(), k, distance) * area * sampler.node(node).a[axis]
    });
    let link = segment.line(&vec![1.0; segment.n + 1], [1.0; 2]).link[side];
    let factors = [0, 1, 2].map(|a| {
        if a == axis {
            let mut normal = Matrix::zeros(segment.n, 1);
            (0..DEPTH).for_each(|depth| normal[(segment.inward(side, depth), 0)] = link[depth]);
            return normal;
        }
        let tolerance = 1e-12 * core.norm();
        let singular = Singular::of(core.unfolding(a).view(), tolerance, usize::MAX);
        let factor = singular.leading(singular.rank(tolerance));
        core = core.along(a, factor.view().transpose());
        factor
    });
    (factors, core)
}

/// Divides the loads by their size, which is returned, and drops those that are lost in round-off.
pub(super) fn normalise(blocks: &mut [BlockOperator]) -> f64 {
    let loads = || blocks.iter().flat_map(|block| &block.loads);
    let gain = loads().map(|load| load.core.norm()).fold(0.0, f64::hypot);
    for block in blocks {
        block.loads.retain(|load| load.core.norm() > 1e-16 * gain);
        block.loads.iter_mut().for_each(|load| load.core.scale(gain.recip()));
    }
    gain
}
