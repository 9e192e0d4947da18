//! The whole operator as one sparse matrix: its symmetry, its spectrum and its accuracy.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use super::oracle::skyline::{Rows, Skyline, solve};
use super::{Formula, Geometry, Variation, plain, random_problem};
use crate::backend::{SparseMatrix, Window};
use crate::domain::{Axis, Face, Grid};
use crate::math::point::Point;
use crate::scheme::blocks::line::Segment;
use crate::scheme::blocks::operator::Operator;
use crate::scheme::blocks::order::default_penalty;
use crate::scheme::blocks::terms::Term;

fn nodes([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |index| [index / (ny * nz), index / nz % ny, index % nz])
}

/// The number of a block's node in the whole grid.
fn unknown(grid: &Grid, block: usize, node: [usize; 3]) -> usize {
    grid.axes.iter().zip(grid.place(block)).zip(node).fold(0, |unknown, ((axis, place), index)| {
        unknown * axis.points.iter().sum::<usize>() + axis.points[..place].iter().sum::<usize>() + index
    })
}

/// K + iC
pub(super) fn assemble(grid: &Grid, operator: &Operator) -> Rows {
    let mut matrix: Rows = vec![Default::default(); grid.unknowns() as usize];
    let mut add = |row: usize, column: usize, value: Complex64| {
        if value != Complex64::ZERO || row == column {
            *matrix[row].entry(column).or_default() += value;
        }
    };
    for (block, own) in operator.blocks.iter().enumerate() {
        for node in nodes(own.shape) {
            let row = unknown(grid, block, node);
            let moved = |block: usize, axis: usize, j: usize| {
                unknown(grid, block, std::array::from_fn(|a| if a == axis { j } else { node[a] }))
            };
            let weight = |weights: &Option<Vec<f64>>| weights.as_ref().map_or(1.0, |weights| weights[node[2]]);
            add(row, row, Complex64::I * (0..3).map(|axis| own.damping[axis][node[axis]]).sum::<f64>());
            let rows = |term: &Term| {
                [0, 1, 2].map(|axis| {
                    term.0[axis].as_ref().map_or(vec![(node[axis], 1.0)], |it| it.entries(node[axis]).collect())
                })
            };
            let mut add_product = |source: usize, [x, y, z]: [Vec<(usize, f64)>; 3]| {
                for (&(i, x), &(j, y)) in x.iter().flat_map(|x| y.iter().map(move |y| (x, y))) {
                    z.iter().for_each(|&(k, z)| add(row, unknown(grid, source, [i, j, k]), (x * y * z).into()));
                }
            };
            own.terms.iter().for_each(|term| add_product(block, rows(term)));
            for (flux, term) in own.fluxes.iter().flat_map(|flux| flux.across.iter().map(move |term| (flux, term))) {
                let lift = own.lifts[flux.axis][(node[flux.axis], flux.to)];
                let traces = &operator.blocks[flux.source].traces[flux.axis];
                let mut rows = rows(term);
                rows[flux.axis] =
                    (0..traces.rows).map(|i| (i, lift * traces[(i, flux.from)])).filter(|it| it.1 != 0.0).collect();
                add_product(flux.source, rows);
            }
            for (link, part) in own.links.iter().flat_map(|link| [(link, 0), (link, 1)]) {
                let lift = weight(&link.across) * link.lift.get(node[link.axis], part);
                let (first, trace) = operator.blocks[link.neighbour].links[link.back].trace.row(part);
                (first..)
                    .zip(trace)
                    .for_each(|(j, entry)| add(row, moved(link.neighbour, link.axis, j), (lift * entry).into()));
            }
        }
        let Some(patch) = &own.patch else { continue };
        let window = |block: usize| -> Vec<usize> {
            let Window { start, shape } = operator.blocks[block].patch.as_ref().unwrap().window;
            nodes(shape).map(|node| unknown(grid, block, [0, 1, 2].map(|axis| start[axis] + node[axis]))).collect()
        };
        let mut add_sparse = |other: usize, sparse: &SparseMatrix, unit: Complex64| {
            let (rows, columns) = (window(block), window(other));
            for (&row, run) in sparse.rows.iter().zip(sparse.starts.windows(2)) {
                for entry in run[0] as usize..run[1] as usize {
                    add(rows[row as usize], columns[sparse.columns[entry] as usize], unit * sparse.values[entry]);
                }
            }
        };
        patch.stiffness.iter().for_each(|(other, sparse)| add_sparse(*other, sparse, Complex64::ONE));
        add_sparse(block, &patch.damping, Complex64::I);
    }
    matrix
}

/// Whether sign · K + shift is positive definite.
fn is_definite(matrix: &Rows, sign: f64, shift: f64) -> bool {
    let row = |i: usize| {
        matrix[i].iter().map(|(&j, entry)| (j, (sign * entry.re + f64::from(i == j) * shift).into())).collect()
    };
    Skyline::new(&(0..matrix.len()).map(row).collect()).pivots.iter().all(|pivot| pivot.re > 0.0)
}

#[track_caller]
pub(super) fn assert_symmetric_and_semidefinite(matrix: &Rows, name: &str) {
    let largest = (0..matrix.len()).map(|i| matrix[i][&i].re).fold(0.0, f64::max);
    for (i, row) in matrix.iter().enumerate() {
        let mirrored = |j: usize| matrix[j].get(&i).copied().unwrap_or_default();
        assert!(row.iter().all(|(&j, entry)| (entry - mirrored(j)).norm() < 1e-11 * largest), "not symmetric: {name}");
    }
    assert!(is_definite(matrix, 1.0, 1e-10 * largest), "indefinite: {name}");
}

fn trials(seeds: u64) -> impl Iterator<Item = (u64, Geometry)> {
    let flat = (0..seeds).flat_map(|seed| [(seed, Geometry::Plane), (seed, Geometry::Cylinder)]);
    flat.chain((0..3).map(|seed| (seed, Geometry::Volume)))
}

#[test]
fn any_positive_medium_gives_a_symmetric_semidefinite_operator() {
    for (seed, geometry) in trials(18) {
        let variation = if seed % 4 == 3 { Variation::Depth } else { Variation::Sideways };
        let mut problem = random_problem(seed, geometry, variation, 1.0);
        // The mass shift is then too small to hide a negative eigenvalue.
        problem.omega = 1e-6;
        if seed % 2 == 1 {
            // With no Dirichlet face, the least eigenvalue is zero.
            problem.faces =
                problem.faces.map(|faces| faces.map(|face| if face == Face::Outflow { face } else { Face::Neumann }));
        }
        let operator = Operator::new(&problem);
        let matrix = assemble(&problem.grid, &operator);
        assert_symmetric_and_semidefinite(&matrix, &format!("{seed} {geometry:?}"));
        assert!(
            (0..matrix.len()).all(|i| matrix[i][&i].im > 0.0),
            "{seed} {geometry:?}: the medium has loss everywhere"
        );
        // A patch's damping is stepped explicitly, which is stable only if it takes damping away.
        let patches: Vec<_> = operator.blocks.iter().filter_map(|block| block.patch.as_ref()).collect();
        assert!(!patches.is_empty() && patches.iter().flat_map(|patch| &patch.damping.values).all(|&lack| lack <= 0.0));
    }
}

#[test]
fn the_separable_eigenvalue_bounds_the_spectrum_of_a_medium_by_blocks() {
    for (seed, geometry) in trials(12).filter(|&(seed, geometry)| geometry != Geometry::Volume || seed == 0) {
        let problem = random_problem(seed, geometry, Variation::Block, [0.0, 1.0][seed as usize % 2]);
        let operator = Operator::new(&problem);
        assert!(operator.blocks.iter().all(|block| block.patch.is_none()));
        let matrix = assemble(&problem.grid, &operator);
        let largest = operator.largest_by_axis().iter().sum::<f64>();
        assert!(is_definite(&matrix, -1.0, 1.02 * largest), "{seed} {geometry:?}");
        assert!(seed % 2 == 1 || !is_definite(&matrix, -1.0, 0.98 * largest), "{seed} {geometry:?}");
    }
}

/// The error in u = sin πx cos 2πz on the unit square, with f made to fit. The logarithm of `a` swings by `swing`.
fn manufactured_error(order: usize, points: usize, swing: f64) -> f64 {
    let axis = Axis::uniform(0.0, 1.0, 2, points);
    let mut problem = plain(order, [axis.clone(), Axis::flat(), axis.clone()]);
    let medium = move |[x, _, z]: Point| {
        [(swing * (3.0 * x + 2.0 * z).sin()).exp(), 1.0 + 0.4 * (2.0 * x - z).cos(), 2.0 + x * z]
    };
    problem.omega = 5.0;
    problem.penalty = default_penalty(order);
    problem.faces[0] = [Face::Dirichlet; 2];
    problem.medium = Arc::new(Formula { at: Box::new(medium), uneven: Some([[0.0; 3], [1.0; 3]]) });
    let operator = Operator::new(&problem);
    let norm = Segment::new(&problem, 0, 0).norm;
    let mut matrix = assemble(&problem.grid, &operator);
    let mut right = vec![Complex64::ZERO; matrix.len()];
    let mut exact = vec![0.0; matrix.len()];
    for (block, node) in (0..4).flat_map(|block| nodes([points, 1, points]).map(move |node| (block, node))) {
        let (x, z) = (axis.node(block / 2, node[0]), axis.node(block % 2, node[2]));
        let (sin_x, cos_x) = (PI * x).sin_cos();
        let (sin_z, cos_z) = (2.0 * PI * z).sin_cos();
        let [a, m, kappa] = medium([x, 0.0, z]);
        let u = sin_x * cos_z;
        let drift = swing * (3.0 * x + 2.0 * z).cos() * PI * (3.0 * cos_x * cos_z - 4.0 * sin_x * sin_z);
        let f = a * (drift - 5.0 * PI * PI * u) + Complex64::new(problem.omega, -kappa) * problem.omega * m * u;
        let row = unknown(&problem.grid, block, node);
        let scale = &operator.blocks[block].scale;
        let scale = scale[0][node[0]] * scale[2][node[2]];
        *matrix[row].get_mut(&row).unwrap() -= 1.0;
        right[row] = -f * norm[node[0]] * norm[node[2]] / (scale * problem.omega.powi(2));
        exact[row] = scale * u;
    }
    let errors = solve(&matrix, &right).into_iter().zip(&exact).map(|(found, exact)| (found - exact).norm());
    errors.fold(0.0, f64::hypot) / exact.into_iter().fold(0.0, f64::hypot)
}

/// The full order needs a constant `a`: the form √a G √a is right only to second order in its gradient.
#[test]
fn a_manufactured_solution_converges() {
    for (order, swing, least) in
        [(2, 0.0, 1.9), (4, 0.0, 3.8), (6, 0.0, 4.8), (2, 0.3, 1.9), (4, 0.3, 1.8), (6, 0.3, 1.8)]
    {
        let errors = [21, 41].map(|points| manufactured_error(order, points, swing));
        let rate = (errors[0] / errors[1]).log2();
        println!("order {order}, swing {swing}: errors {:.1e} and {:.1e}, rate {rate:.2}", errors[0], errors[1]);
        assert!(rate > least, "order {order}, swing {swing}");
    }
}
