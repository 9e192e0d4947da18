//! The SBP identities, on one grid line.

use fastrand::Rng;

use super::plain;
use crate::domain::{Axis, Face};
use crate::math::linalg::{Matrix, dot, symmetric_eigen};
use crate::scheme::blocks::coefficients::table;
use crate::scheme::blocks::line::{DEPTH, Line, Segment};
use crate::scheme::blocks::order::{default_penalty, least_points};
use crate::scheme::problem::Problem;

const ORDERS: [usize; 3] = [2, 4, 6];

fn along(order: usize, axis: Axis) -> Problem {
    plain(order, [axis.clone(), Axis::flat(), axis])
}

/// The stiffness along axis 0 through all blocks, with a coefficient drawn for each place.
fn stiffness(problem: &Problem, mut coefficient: impl FnMut() -> f64) -> Matrix {
    let points = &problem.grid.axes[0].points;
    let a: Vec<Vec<f64>> = points.iter().map(|&n| (0..=n).map(|_| coefficient()).collect()).collect();
    let line = |place: usize| {
        let outside = [place.checked_sub(1).map(|below| a[below][points[below]]), a.get(place + 1).map(|a| a[0])];
        Segment::new(problem, 0, place).line(&a[place], outside.map(|a| a.unwrap_or(0.0)))
    };
    let lines: Vec<Line> = (0..points.len()).map(line).collect();
    let mut matrix = Matrix::zeros(points.iter().sum(), points.iter().sum());
    let mut first = 0;
    for (place, (line, &n)) in lines.iter().zip(points).enumerate() {
        let own = line.scaled(&vec![1.0; n], |_| 0.0);
        (0..n * n).for_each(|at| matrix[(first + at / n, first + at % n)] = own.get(at / n, at % n));
        for depth in (0..DEPTH).filter(|_| place > 0) {
            let halves =
                [(first + depth, first - 1, line.link[0]), (first - 1 - depth, first, lines[place - 1].link[1])];
            for (i, j, link) in halves {
                matrix[(i, j)] += link[depth];
                matrix[(j, i)] += link[depth];
            }
        }
        first += n;
    }
    matrix
}

/// The least eigenvalue of a matrix that must be symmetric, after scaling its diagonal to ±1.
fn least_eigenvalue(matrix: &Matrix) -> f64 {
    let scale: Vec<f64> = matrix.diagonal().iter().map(|entry| entry.abs().max(1e-30).sqrt().recip()).collect();
    let scaled = matrix.weighted(&scale).transposed().weighted(&scale);
    assert!((scaled.view() - scaled.view().transpose()).norm_max() < 1e-12);
    symmetric_eigen(scaled.view()).0[0]
}

/// xᵈ and its first two derivatives.
fn monomial(degree: usize, x: f64) -> [f64; 3] {
    let d = degree as f64;
    let power = |less: usize| x.powi(degree.saturating_sub(less) as i32);
    [power(0), d * power(1), d * (d - 1.0) * power(2)]
}

/// The first degree at which `defect` is more than round-off.
fn first_failure(defect: impl Fn(usize) -> f64) -> usize {
    (0..12).position(|degree| defect(degree).abs() > 1e-10).unwrap()
}

#[test]
fn operators_are_exact_to_their_degree_and_no_further() {
    for (order, n) in ORDERS.into_iter().flat_map(|order| [(order, least_points(order)), (order, 22)]) {
        let problem = along(order, Axis::uniform(-0.9, 1.1, 1, n));
        let segment = Segment::new(&problem, 0, 0);
        let matrix = stiffness(&problem, || 1.0);
        let x = |i: usize| problem.grid.axes[0].node(0, i);
        let values = |degree: usize| (0..n).map(|i| monomial(degree, x(i))[0]).collect::<Vec<f64>>();
        // A u = −H u″ + (outward derivatives)
        let row = |i: usize, degree: usize| {
            let [_, slope, curvature] = monomial(degree, x(i));
            let outward = f64::from(i == n - 1) - f64::from(i == 0);
            dot(matrix.row(i), &values(degree)) + segment.norm[i] * curvature - outward * slope
        };
        let all_rows = |degree: usize| (0..n).map(|i| row(i, degree)).fold(0.0, f64::hypot);
        assert_eq!(first_failure(all_rows), order / 2 + 2, "the closure of order {order}");
        assert_eq!(first_failure(|degree| row(n / 2, degree)), order + 2, "the interior of order {order}");
        let integral =
            |degree: usize| (monomial(degree + 1, 1.1)[0] - monomial(degree + 1, -0.9)[0]) / (degree + 1) as f64;
        assert_eq!(first_failure(|degree| dot(&segment.norm, &values(degree)) - integral(degree)), order);
        let slope = |degree: usize| dot(table(order).slope, &values(degree)) / segment.h - monomial(degree, x(0))[1];
        assert_eq!(first_failure(slope), order / 2 + 2, "the boundary derivative of order {order}");
    }
}

/// A radial line takes the default penalty, as it does in every ocean.
#[test]
fn the_least_penalty_keeps_any_line_semidefinite() {
    let mut random = Rng::with_seed(1);
    for trial in 0..360 {
        let order = ORDERS[trial % 3];
        let roughness = [0.0, 0.3, 8.0][trial / 3 % 3];
        let points: Vec<usize> =
            (0..random.usize(1..=3)).map(|_| least_points(order) + random.usize(..4) / 2).collect();
        let edges = (0..=points.len()).map(|i| i as f64 + f64::from(i > 0) * 0.9 * random.f64()).collect();
        let mut problem = along(order, Axis { edges, points });
        problem.faces[0] = [0, 1].map(|_| random.choice([Face::Dirichlet, Face::Neumann]).unwrap());
        if trial / 9 % 2 == 1 {
            problem.cylindrical = true;
            problem.penalty = default_penalty(order);
        }
        let least = least_eigenvalue(&stiffness(&problem, || (roughness * random.f64()).exp()));
        assert!(least > -1e-11, "trial {trial}: {least:e} for {problem:?}");
    }
}

#[test]
fn a_smaller_penalty_does_not() {
    for (order, blocks, face) in
        ORDERS.into_iter().flat_map(|order| [(order, 2, Face::Neumann), (order, 1, Face::Dirichlet)])
    {
        let mut problem = along(order, Axis::uniform(0.0, 1.0, blocks, 40));
        problem.penalty *= 0.9;
        problem.faces[0] = [face; 2];
        assert!(least_eigenvalue(&stiffness(&problem, || 1.0)) < -1e-4, "order {order}, {face:?}");
    }
}

/// The radial modes of a disc of radius 1 with a Dirichlet rim have k at the zeros of J₀.
#[test]
fn a_disc_has_the_eigenvalues_of_bessel() {
    for (order, tolerance) in ORDERS.into_iter().zip([2e-3, 1e-5, 1e-5]) {
        let mut problem = along(order, Axis::uniform(0.0, 1.0, 2, 31));
        problem.cylindrical = true;
        problem.faces[0][1] = Face::Dirichlet;
        problem.penalty = 4.0;
        let masses = [0, 1].map(|place| Segment::new(&problem, 0, place).norm).concat();
        let matrix = stiffness(&problem, || 1.0);
        let scaled = Matrix::from_fn(61, 61, |i, j| matrix[(i + 1, j + 1)] / (masses[i + 1] * masses[j + 1]).sqrt());
        for (value, zero) in symmetric_eigen(scaled.view()).0.iter().zip([2.404_825_557_696, 5.520_078_110_286]) {
            assert!((value.sqrt() / zero - 1.0).abs() < tolerance, "order {order}: {} for {zero}", value.sqrt());
        }
    }
}
