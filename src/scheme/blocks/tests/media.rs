//! Every method on media that vary within a block, against a direct solve that has no patches.

use num_complex::Complex64;

use super::{Geometry, Variation, oracle, random_problem};
use crate::domain::{Axis, Face, Grid, Source, SourceKind};
use crate::math::point::Point;
use crate::results::solution::Solution;
use crate::scheme::problem::Problem;
use crate::settings::{BackendChoice, Method, Settings};
use crate::solver::{Start, solve};

const GEOMETRIES: [Geometry; 3] = [Geometry::Plane, Geometry::Cylinder, Geometry::Volume];

fn exact(problem: &Problem) -> oracle::Exact {
    let grid = &problem.grid;
    let spans = |axis: &Axis| {
        let span = |(edges, &points): (&[f64], &usize)| oracle::Span { start: edges[0], end: edges[1], points };
        axis.edges.windows(2).zip(&axis.points).map(span).collect()
    };
    let face = |face: Face| match face {
        Face::Outflow => oracle::Face::Outflow,
        Face::Neumann => oracle::Face::Neumann,
        Face::Dirichlet => oracle::Face::Dirichlet,
    };
    let source = |source: &Source| oracle::Source {
        position: grid.visible(source.position),
        amplitude: source.amplitude,
        width: if let SourceKind::Gaussian { width } = source.kind { Some(width) } else { None },
    };
    let model = oracle::Model {
        omega: problem.omega,
        order: grid.order,
        penalty: problem.penalty,
        cylindrical: problem.cylindrical,
        axes: grid.visible(grid.axes.each_ref()).into_iter().map(spans).collect(),
        faces: grid.visible(problem.faces.map(|faces| faces.map(face))),
        sources: problem.sources.iter().map(source).collect(),
    };
    model.solve(&|coordinates| {
        let point = Grid::point(coordinates).unwrap();
        let cell = problem.medium.material(point, [point; 2]);
        let sponges = problem
            .sponges
            .iter()
            .map(|sponge| sponge.damping(point[sponge.axis] - sponge.side as f64 * grid.axes[sponge.axis].end()));
        [cell.a[0], cell.m, cell.loss / cell.m + sponges.sum::<f64>()]
    })
}

fn run(problem: &Problem, method: Method, tolerance: f64) -> Solution {
    let settings = Settings { method, tolerance, backend: BackendChoice::Cpu, ..Settings::default() };
    solve(problem, &settings, Start::Zero, &mut ()).unwrap()
}

/// Compares the whole field, and the Gaussian's centre, which the oracle interpolates itself.
fn agree(method: Method, tolerance: f64, trials: impl Iterator<Item = (u64, Geometry)>) {
    let mut faults = Vec::new();
    for (seed, geometry) in trials {
        let variation = if seed % 4 == 3 { Variation::Depth } else { Variation::Sideways };
        let problem = random_problem(seed, geometry, variation, 0.3);
        let solution = run(&problem, method, tolerance);
        let exact = exact(&problem);
        let sample = |point: &[f64]| solution.sample(point).unwrap();
        let source = problem.grid.visible(problem.sources[1].position);
        let errors =
            [exact.error(sample), (sample(&source) / exact.at(&source) - 1.0).norm()].map(|error| error / tolerance);
        let report = solution.report();
        let line = format!(
            "{method:?}, seed {seed}, {geometry:?}: {:?} in {} iterations and {:.2} s, {errors:.2?} tolerances off",
            report.outcome, report.iterations, report.seconds
        );
        println!("{line}");
        if !(solution.converged() && errors.iter().all(|&error| error <= 3.0)) {
            faults.push(line);
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn each_geometry(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (u64, Geometry)> {
    seeds.flat_map(|seed| GEOMETRIES.map(|geometry| (seed, geometry)))
}

#[test]
fn dense_agrees_with_a_direct_solve() {
    agree(Method::Dense, 1e-6, each_geometry(0..4));
}

#[test]
fn projected_agrees_with_a_direct_solve() {
    agree(Method::Projected, 1e-5, each_geometry(4..8));
}

#[test]
fn step_agrees_with_a_direct_solve() {
    agree(Method::Step, 1e-3, (9..12).zip(GEOMETRIES.into_iter().rev()));
}

#[test]
#[ignore = "slow: 120 direct solves"]
fn many_media_agree_with_a_direct_solve() {
    agree(Method::Auto, 1e-3, each_geometry(12..32));
    agree(Method::Auto, 1e-6, each_geometry(32..52));
}

#[test]
fn a_source_and_a_receiver_can_change_places() {
    for (seed, geometry) in (20..).zip(GEOMETRIES) {
        let mut problem = random_problem(seed, geometry, Variation::Sideways, 0.3);
        let place = |shares: Point| [0, 1, 2].map(|axis| shares[axis] * problem.grid.axes[axis].end());
        let points = [place([0.0, 0.3, 0.41]), place([0.63, 0.8, 0.58])];
        let [there, back] = [0, 1].map(|from| {
            problem.sources =
                vec![Source { kind: SourceKind::Point, position: points[from], amplitude: Complex64::ONE }];
            problem.receivers = vec![points[1 - from]];
            run(&problem, Method::Projected, 1e-7).field.at(points[1 - from])
        });
        assert!((there / back - 1.0).norm() < 1e-5, "{geometry:?}: {there} and {back}");
    }
}
