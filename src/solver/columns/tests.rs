//! The step and the loop of columns, against their assembled operator and for stability.

use std::sync::Arc;

use faer::MatMut;
use fastrand::Rng;
use num_complex::Complex64;

use super::rules::period;
use super::waves::Columns;
use super::window::{Load, Window};
use crate::backend::Backend;
use crate::backend::cpu::SINGLE;
use crate::case::Case;
use crate::math::lattice::Lattice;
use crate::math::linalg::{add_scaled, solve_block_banded};
use crate::math::point::Point;
use crate::ocean::Environment;
use crate::scheme::columns::{ColumnField, Detail, Layout, Medium, Strip, System, Vertical};
use crate::scheme::problem::Problem;
use crate::settings::{March, Precision, Settings};
use crate::solver::solve;
use crate::solver::start::Start;

const SOURCE: Point = [260.0, 130.0, 21.0];
const SAND: &str = "bottom = { speed = 1700, density = 1.5, loss = 0.5 }";
const MUD: &str = "seabed.layer = [{ thickness = 14, speed = [1480, 1600], density = 1.3, loss = 0.2 }]";
const PROFILES: &str = "water.profile = [{ range = 0, speed = [[0, 1540], [30, 1500], [400, 1490]] }, \
                        { range = 500, speed = [[0, 1510], [400, 1495]] }]";

/// A problem at 25 Hz with these keys, for its medium and its source. Its ocean is level.
fn level(keys: &str) -> Case {
    let water = if keys.contains("water") { "" } else { "water.speed = 1500" };
    let rest = "source.depth = 21\nreceivers = { depths = 30, ranges = 200 }\ngrid.order = 4";
    Case::from_toml(&format!("frequency = 25\nocean.geometry = 'line'\nseabed.depth = 67\n{water}\n{keys}\n{rest}"))
        .unwrap()
}

fn environment(case: &Case) -> Environment {
    case.ocean.as_ref().unwrap().model.ocean.environment.clone()
}

/// Random depths around a mean, on knots this far apart.
fn relief(random: &mut Rng, spacing: f64, [mean, swing]: [f64; 2]) -> Lattice {
    let knots = Vec::from_iter((0..=(1200.0 / spacing) as u32).map(|knot| f64::from(knot) * spacing));
    let values = (0..knots.len().pow(2)).map(|_| mean + swing * (2.0 * random.f64() - 1.0)).collect();
    Lattice { knots: [knots.clone(), knots, vec![0.0]], values }
}

/// Columns with few shapes on so many nodes, from the origin on.
fn system(environment: &Environment, nodes: [usize; 2], points: f64, tolerance: f64) -> System {
    let medium = Arc::new(Medium::new(environment, [[0.0; 3], [1200.0; 3]]).unwrap());
    let wavelength = medium.wavelength();
    let has_sponge = environment.below.half_space().is_some();
    let detail = Detail { tolerances: [tolerance; 2], clear: 0.0, sponge: 90.0 * f64::from(has_sponge), strength: 1.0 };
    let layout = Layout {
        wavelength,
        points_per_wavelength: points,
        origin: [0.0; 2],
        nodes,
        between_sponges: nodes.map(|count| [4.0, count as f64 - 5.0].map(|node| node * wavelength / points)),
        strength: 0.5,
        depths: [0.0, 200.0],
        detail,
    };
    let vertical = Vertical::new(&medium, detail, SOURCE);
    System::new(medium, layout, vertical)
}

fn solved(case: &Case, system: &Arc<System>, source: Point, settings: &Settings) -> (ColumnField, usize) {
    let mut problem = Problem {
        grid: system.layout.grid(),
        system: crate::scheme::problem::System::Columns(system.clone()),
        ..case.problem.without_receivers()
    };
    problem.sources[0].position = source;
    let solution = solve(&problem, settings, Start::Zero, &mut ()).unwrap();
    assert!(solution.converged() && solution.report.precision == settings.precision, "{:?}", solution.report);
    (solution.field.columns().unwrap().clone(), solution.report.windows)
}

/// The unknowns by elimination, with a block for each row of nodes and a multiplier for each tie.
fn direct(system: &System) -> Vec<Complex64> {
    let System { medium, layout, vertical, stencil } = system;
    let [rows, width] = layout.nodes;
    let count = vertical.count();
    let chart = system.chart(0..rows);
    let size = count + 1;
    let fill = |row: usize, mut blocks: MatMut<Complex64>| {
        let place = |node: usize| [layout.coordinate(0, row as f64), layout.coordinate(1, node as f64)];
        let deficits = vertical.profile.as_ref().map(|it| it.weights(medium, chart.row(row), place));
        for (at, node) in chart.row(row).iter().enumerate() {
            let sideways = Complex64::new(2.0 * stencil.centre(), layout.damping(0, row) + layout.damping(1, at));
            let own = blocks.as_mut().submatrix_mut(at * size, at * size, size, size);
            vertical.add_own(medium, node, sideways, deficits.as_ref().map_or(&[], |it| it.row(at)), own);
            for distance in 1..=6 {
                let entries = || (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
                if row + distance < rows {
                    let block = vertical.coupling(stencil, 0, distance, [node, &chart.row(row + distance)[at]]);
                    entries().for_each(|(i, j)| {
                        blocks[(at * size + i, (distance * width + at) * size + j)] = block[(i, j)].into()
                    });
                }
                if at + distance < width {
                    let block = vertical.coupling(stencil, 1, distance, [node, &chart.row(row)[at + distance]]);
                    for (i, j) in entries() {
                        blocks[(at * size + i, (at + distance) * size + j)] = block[(i, j)].into();
                        blocks[((at + distance) * size + j, at * size + i)] = block[(i, j)].into();
                    }
                }
            }
        }
    };
    let load = system.load(&chart, SOURCE);
    let mut field = vec![Complex64::ZERO; rows * width * size];
    let [(xs, along), (ys, across)] = &load.sideways;
    for ((row, along), (node, across)) in
        xs.clone().zip(along).flat_map(|x| ys.clone().zip(across).map(move |y| (x, y)))
    {
        let column = field[(row * width + node) * size..].iter_mut();
        column.zip(&load.down).for_each(|(value, down)| *value = (-along * across * down).into());
    }
    solve_block_banded(width * size, 6, fill, &mut field);
    field.chunks(size).flat_map(|column| column[..count].to_vec()).collect()
}

fn distance(field: &ColumnField, wanted: &[Complex64]) -> f64 {
    let found = Vec::from_iter((0..field.frame.layout.nodes[0]).flat_map(|row| field.row(row)));
    assert_eq!(found.len(), wanted.len());
    let squares: f64 = found.into_iter().zip(wanted).map(|(found, wanted)| (found - wanted).norm_sqr()).sum();
    (squares / wanted.iter().map(Complex64::norm_sqr).sum::<f64>()).sqrt()
}

fn assert_the_audit_tells_right_from_wrong(system: &System, exact: &[Complex64]) {
    let chart = system.chart(0..system.layout.nodes[0]);
    let mut load = Load::default();
    load.add_source(system, &chart, SOURCE);
    let window = Window::new(system, &chart, 0..system.layout.strips());
    let len = exact.len() / window.rows.len();
    let norm = exact.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let found = |value: &dyn Fn(Complex64) -> Complex64| {
        let fetch = |rows: std::ops::Range<usize>| {
            Ok(exact[rows.start * len..rows.end * len].iter().map(|&it| value(it)).collect())
        };
        super::audit::least_error(&window, &load, fetch).unwrap() / norm
    };
    let [right, halved] = [found(&|value| value), found(&|value| value / 2.0)];
    assert!(right < 1e-7 && (2e-3..0.5).contains(&halved), "{right:e}, {halved:e}");
}

#[test]
fn the_iteration_finds_the_direct_solution_whole_and_marched_in_both_precisions() {
    let oceans =
        [(format!("{PROFILES}\n{MUD}\n{SAND}"), true), (SAND.into(), false), ("bottom.kind = 'rigid'".into(), false)];
    for (seed, (keys, has_waves)) in (0..).zip(oceans) {
        let case = level(&keys);
        let mut random = Rng::with_seed(seed);
        let mut environment = environment(&case);
        environment.seabed = relief(&mut random, 130.0, [45.0, 25.0]);
        // The far end is level, after a shore.
        environment.seabed.values[50..].fill(-3.0);
        if has_waves {
            environment.set_surface(relief(&mut random, 90.0, [0.0, 4.0]));
        }
        let system = Arc::new(system(&environment, [64, 16], 3.6, 0.2));
        let wanted = direct(&system);
        assert_the_audit_tells_right_from_wrong(&system, &wanted);
        let ways = [
            (Precision::F32, March::Never, 1e-3),
            (Precision::F64, March::Never, 3e-5),
            (Precision::F32, March::Always, 1e-3),
        ];
        for (precision, march, tolerance) in ways {
            let settings = Settings { precision, march, tolerance, window: Some(4.0), ..Settings::default() };
            let (field, windows) = solved(&case, &system, SOURCE, &settings);
            let error = distance(&field, &wanted);
            assert!(
                error < tolerance && (windows > 1) == (march == March::Always),
                "{keys}: {error:e} with {settings:?}"
            );
        }
    }
}

#[test]
fn a_source_and_a_receiver_may_change_places() {
    let case = level(&format!("{PROFILES}\n{MUD}\n{SAND}"));
    let environment = Environment { seabed: relief(&mut Rng::with_seed(5), 110.0, [70.0, 30.0]), ..environment(&case) };
    let system = Arc::new(system(&environment, [64, 48], 4.0, 0.03));
    let settings = Settings { tolerance: 1e-4, ..Settings::default() };
    let heard =
        |from: Point, [x, y, z]: Point| solved(&case, &system, from, &settings).0.lattice([&[x], &[y], &[z]])[0];
    // The second lies in the sand, whose density weakens a source there.
    for (other, density) in [([713.0, 488.0, 33.0], 1.0), ([555.0, 207.0, 118.0], 1.5)] {
        let there = heard(SOURCE, other);
        let back = heard(other, SOURCE) * density;
        assert!((there - back).norm() < 2e-3 * there.norm(), "{there} and {back}");
    }
}

/// The norm of a random field without a load, after each of some runs of steps.
fn norms(system: &System, random: &mut Rng) -> Vec<f64> {
    let chart = system.chart(0..system.layout.nodes[0]);
    let window = Window::new(system, &chart, 0..system.layout.strips());
    let mut field = system.silent(&chart);
    let len = system.unknowns() as usize / field.strips.len();
    field.strips.fill_with(|| Arc::new(Strip::Double((0..len).map(|_| (random.f64() - 0.5).into()).collect())));
    let period = period(system, window.rows.len());
    let load = Load::default();
    let mut columns = Columns::new(&window, &SINGLE, &field, &load, period).unwrap();
    columns.gain = 1.0;
    let u = columns.start(Some(&field)).unwrap();
    let passes = columns.silent_passes().unwrap();
    columns.levels.iter().for_each(|level| SINGLE.write(&level[0], &SINGLE.read(&u[0]).unwrap()[0]));
    let mut parameters = period.parameters(1);
    parameters[crate::backend::FRONT] = crate::backend::EVERYWHERE;
    let run = |_| {
        SINGLE.run(&Vec::from_iter((0..100).map(|step| (&passes[step % 2], parameters)))).unwrap();
        let mut levels = SINGLE.read(&columns.levels.concat()).unwrap();
        // An unstable step changes the field's sign, which shows best in the difference.
        let now = levels.remove(0);
        add_scaled(&mut levels[0], -1.0, &now);
        levels[0].iter().chain(&now).map(|value| value * value).sum::<f64>().sqrt()
    };
    (0..4).map(run).collect()
}

#[test]
fn no_step_is_unstable_on_two_hundred_rough_charts() {
    let bottoms =
        [SAND, "bottom = { speed = 4200, density = 2.6 }", "bottom.kind = 'rigid'", "bottom.kind = 'pressure-release'"];
    let keys =
        |kind: usize| format!("{}\n{}\n{}", bottoms[kind % 4], ["", MUD][kind / 4 % 2], ["", PROFILES][kind / 8]);
    let oceans = Vec::from_iter((0..16).map(|kind| environment(&level(&keys(kind)))));
    crate::support::parallel::each(200, &|seed| {
        let mut random = Rng::with_seed(seed as u64);
        let mut environment = oceans[seed % 16].clone();
        // Slopes reach 10, and a third of the charts have land.
        let spacing = 20.0 + 200.0 * random.f64().powi(2);
        let mean = 20.0 + 130.0 * random.f64();
        let swing = 1.5 * mean * random.f64();
        environment.seabed = relief(&mut random, spacing, [mean, swing]);
        if seed % 5 == 0 {
            environment.set_surface(relief(&mut random, 40.0, [0.0, 6.0]));
        }
        let points = [3.2, 3.6, 4.0, 5.0, 8.0][random.usize(..5)];
        let norms = norms(&system(&environment, [32, 32], points, [0.05, 0.005][random.usize(..2)]), &mut random);
        assert!(norms[3] < 1.2 * norms[0].max(norms[1]), "seed {seed}: {norms:?}");
    });
}
