//! Tests of the discretisation, and the problems that they share.

mod assembled;
mod lines;
mod media;
#[path = "../../../tests/suite/oracle/mod.rs"]
mod oracle;
mod seabeds;

use std::sync::Arc;

use fastrand::Rng;
use num_complex::Complex64;

use super::order::{default_penalty, least_penalty, least_points};
use crate::domain::{Axis, Face, Grid, Material, Medium, Source, SourceKind, Sponge, SpongeShape};
use crate::math::point::{Bounds, Point};
use crate::scheme::problem::{Problem, System};

/// A medium given point by point, which may vary sideways within a box.
struct Formula {
    /// a, m and κ
    at: Box<dyn Fn(Point) -> [f64; 3] + Send + Sync>,
    uneven: Option<Bounds>,
}

impl std::fmt::Debug for Formula {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "a formula that is uneven in {:?}", self.uneven)
    }
}

impl Medium for Formula {
    fn material(&self, point: Point, _: Bounds) -> Material {
        let [a, m, kappa] = (self.at)(point);
        Material { a: [a; 3], m, loss: kappa * m }
    }

    fn varies_sideways(&self, [low, high]: Bounds) -> Option<[f64; 2]> {
        let [from, to] = self.uneven?;
        (0..3).all(|axis| from[axis] <= high[axis] && low[axis] <= to[axis]).then_some([from[2], to[2]])
    }
}

/// A uniform medium between Neumann faces, with no source and the least penalty.
fn plain(order: usize, axes: [Axis; 3]) -> Problem {
    Problem {
        wants_levels: false,
        system: System::Blocks,
        omega: 1.0,
        grid: Grid { axes, order },
        penalty: least_penalty(order),
        cylindrical: false,
        medium: Arc::new(Formula { at: Box::new(|_| [1.0, 1.0, 0.0]), uneven: None }),
        faces: [[Face::Neumann; 2]; 3],
        sponges: Vec::new(),
        pads: Vec::new(),
        terrain: None,
        layering: Default::default(),
        sources: Vec::new(),
        receivers: Vec::new(),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Geometry {
    Plane,
    Cylinder,
    Volume,
}

/// What a random medium depends on. Each kind has all of the one before.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Variation {
    Block,
    /// In another way in each block.
    Depth,
    /// From node to node, in a box that cuts through blocks.
    Sideways,
}

/// Blocks of uneven size and spacing, with faces of all kinds, a sponge and two sources. Each factor
/// of the medium ranges over exp(±`contrast`).
fn random_problem(seed: u64, geometry: Geometry, variation: Variation, contrast: f64) -> Problem {
    let mut random = Rng::with_seed(seed);
    let (order, counts) = match geometry {
        Geometry::Volume => [(2, [2, 2, 2]), (4, [2, 1, 2]), (4, [2, 2, 1])][seed as usize % 3],
        _ => (2 + 2 * (seed as usize % 3), [3, 0, 2]),
    };
    let axis = |count: usize| {
        let spare = if geometry == Geometry::Volume { 2 } else { 16 };
        let points: Vec<usize> = (0..count).map(|_| least_points(order) + random.usize(..spare)).collect();
        let mut edges = vec![0.0];
        points.iter().for_each(|&n| edges.push(edges[edges.len() - 1] + n as f64 * (0.03 + 0.02 * random.f64())));
        if count == 0 { Axis::flat() } else { Axis { edges, points } }
    };
    let mut problem = plain(order, counts.map(axis));
    let grid = problem.grid.clone();
    let size = problem.grid.axes.each_ref().map(Axis::end);
    problem.omega = 9.0;
    problem.cylindrical = geometry == Geometry::Cylinder;
    for &axis in grid.active() {
        problem.faces[axis] = [0, 1].map(|_| random.choice([Face::Outflow, Face::Neumann, Face::Dirichlet]).unwrap());
    }
    problem.faces[0] = [if problem.cylindrical { Face::Neumann } else { problem.faces[0][0] }, Face::Outflow];
    let axis = 2 * random.usize(..2);
    let side = random.usize(..2);
    problem.sponges.push(Sponge { axis, side, shape: SpongeShape::Gaussian, strength: 6.0, width: 0.3, inset: 0.0 });
    for kind in [SourceKind::Point, SourceKind::Gaussian { width: 0.07 }] {
        let position = size.map(|size| size * random.f64());
        let amplitude = Complex64::cis(6.0 * random.f64());
        problem.sources.push(Source { kind, position, amplitude });
    }

    let mut uneven =
        [[-0.2, 0.5], [0.5, 1.2]].map(|[from, to]| size.map(|size| size * (from + (to - from) * random.f64())));
    if problem.cylindrical {
        problem.penalty = default_penalty(order);
        // Blocks take the value on the axis from its neighbours as a layered medium would.
        uneven[0][0] = uneven[0][0].max(5.0 * grid.axes[0].spacing(0));
    }
    let phases: Vec<[f64; 3]> = (0..grid.blocks()).map(|_| [0; 3].map(|_| 7.0 * random.f64())).collect();
    let at = move |point: Point| {
        let [x, y, z] = point;
        let inside = (0..3).all(|axis| (uneven[0][axis]..=uneven[1][axis]).contains(&point[axis]));
        let [a, m, kappa] = phases[grid.block_at(point)].map(|phase| {
            let depth = f64::from(variation >= Variation::Depth) * (83.0 * z + 3.0 * phase).sin();
            let rough =
                f64::from(variation == Variation::Sideways && inside) * (71.0 * x + 97.0 * y - 59.0 * z + phase).sin();
            (contrast * (phase.sin() + depth + rough)).exp()
        });
        [a, m, 0.3 * kappa]
    };
    problem.medium =
        Arc::new(Formula { at: Box::new(at), uneven: (variation == Variation::Sideways).then_some(uneven) });
    problem
}
