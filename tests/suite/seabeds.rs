//! The grid that follows the seabed and the surface, against answers found another way.

use std::f64::consts::{PI, TAU};

use lrwh_gpu::{BackendChoice, Case, Complex64, Method};

use crate::direct::by_direct;
use crate::ocean_accuracy::{ROCK, SAND, WAVENUMBER, assert_within, by_blocks, hankel, pressures};
use crate::wavenumbers::{End, Fluid, Layers};
use crate::workspace::{Workspace, distance};

/// A half-space that the sound cannot tell from the water.
pub const WATER: &str = "speed = 1500, density = 1";

/// An ocean at 25 Hz. `rest` has at least the source and the receivers.
pub fn ocean(geometry: &str, seabed: &str, bottom: &str, rest: &str) -> Case {
    let water = if rest.contains("water") { "" } else { "water.speed = 1500\n" };
    let text = format!(
        "frequency = 25\nocean.geometry = '{geometry}'\nseabed.depth = {seabed}\nbottom = {{ {bottom} }}\n{water}{rest}"
    );
    Case::from_toml(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn line_source(distance: f64) -> Complex64 {
    -Complex64::I * (PI / 2.0).sqrt() * hankel(WAVENUMBER * distance)
}

pub fn point_source(distance: f64) -> Complex64 {
    Complex64::cis(-WAVENUMBER * distance) / distance
}

/// A seabed on a square grid of knots, as the keys that name its file.
pub fn gridded(here: &Workspace, half_width: f64, cells: i32, depth: impl Fn(f64, f64) -> f64) -> String {
    let knots = || (0..=cells).map(move |i| half_width * (2.0 * f64::from(i) / f64::from(cells) - 1.0));
    let rows = knots().flat_map(|x| knots().map(move |y| (x, y))).map(|(x, y)| format!("{x},{y},{}\n", depth(x, y)));
    here.write("seabed.csv", rows.collect::<String>());
    format!("'{}'", here.path("seabed.csv").display())
}

/// The images of a source in a wedge of π/12 under a pressure-release surface, each with its sign. Places are the
/// distance from the apex along the surface, and the depth.
pub fn wedge_images([along, depth]: [f64; 2], bottom: f64) -> impl Iterator<Item = (f64, [f64; 2])> {
    let (radius, angle) = (along.hypot(depth), depth.atan2(along));
    (0..12).flat_map(|turn| [(turn, 1.0), (turn, -1.0)]).map(move |(turn, sign): (i32, f64)| {
        let (sin, cos) = (f64::from(turn) * PI / 6.0 + sign * angle).sin_cos();
        (sign * (-bottom).powi(turn), [radius * cos, radius * sin])
    })
}

#[test]
fn the_ideal_wedge_is_a_ring_of_images() {
    let slope = (PI / 12.0).tan();
    for (kind, reflection) in [("pressure-release", -1.0), ("rigid", 1.0)] {
        let survey = "source = { x = 500, depth = 47 }\ngrid.sponge = 600\n\
                      receivers = { depths = [21, 52], ranges = { first = 210, last = 1100, count = 60 } }";
        let case = ocean(
            "line",
            &format!("[[0, 0], [2000, {}]]", 2000.0 * slope),
            &format!("kind = '{kind}'"),
            &format!("{survey}\ngrid.x = [-30, 1100]"),
        );
        let exact = |point: &Vec<f64>| {
            let images = wedge_images([500.0, 47.0], reflection);
            images.map(|(sign, [x, z])| sign * line_source((point[0] - x).hypot(point[1] - z))).sum()
        };
        let exact = Vec::from_iter(case.receivers().iter().map(exact));
        assert_within(&by_blocks(&case), &exact, [0.03, 0.15]);
        // It levels the wedge some way beyond the receivers, and that kink sends a little sound back.
        assert_within(&by_direct(&case), &exact, [0.05, 0.3]);
    }
}

#[test]
fn a_rigid_plane_at_an_angle_to_the_grid_is_a_mirror() {
    let here = Workspace::with("seabed.csv", "");
    let slopes = [0.12, -0.09];
    let seabed = gridded(&here, 900.0, 1, |x, y| 200.0 + slopes[0] * x + slopes[1] * y);
    let survey = format!(
        "surface = {{ {WATER} }}\nsource.depth = 150\ngrid.y = [-40, 90]\n\
         receivers = {{ depths = 131, y = [-40, 90], ranges = {{ first = 60, last = 400, count = 18 }} }}"
    );
    let case = ocean("3d", &seabed, "kind = 'rigid'", &survey);
    let step = 2.0 * (200.0 - 150.0) / (1.0 + slopes[0] * slopes[0] + slopes[1] * slopes[1]);
    let sources = [[0.0, 0.0, 150.0], [-step * slopes[0], -step * slopes[1], 150.0 + step]];
    let exact = |at: &Vec<f64>| {
        sources
            .iter()
            .map(|source| point_source((0..3).map(|axis| at[axis] - source[axis]).fold(0.0, f64::hypot)))
            .sum()
    };
    // The tracks cross the nulls of the mirror, where a small error is many decibels.
    assert_within(&pressures(&case), &Vec::from_iter(case.receivers().iter().map(exact)), [0.05, 1.0]);
}

#[test]
fn a_tilted_surface_is_a_mirror_whatever_the_grid_follows_below() {
    let survey = "surface.depth = [[-1500, -150], [2000, 200]]\nsource.depth = 60\n\
                  receivers = { depths = [130, 330], ranges = { first = 60, last = 900, count = 43 } }";
    let case = ocean("line", "[[-200, 150], [300, 300], [700, 220], [1500, 320]]", WATER, survey);
    let image = [2.0 * 60.0 * 0.1 / 1.01, 60.0 - 2.0 * 60.0 / 1.01];
    let exact = |at: &Vec<f64>| {
        line_source(at[0].hypot(at[1] - 60.0)) - line_source((at[0] - image[0]).hypot(at[1] - image[1]))
    };
    let exact = Vec::from_iter(case.receivers().iter().map(exact));
    assert_within(&by_blocks(&case), &exact, [0.05, 0.15]);
    assert_within(&by_direct(&case), &exact, [0.01, 0.05]);
}

/// The grid stretches the profile with the water, and must give it back at true depths.
#[test]
fn a_seabed_of_water_changes_nothing_under_profiles_that_change_with_range() {
    let rest = "water.profile = [{ range = 0, speed = [[0, 1400], [70, 1500]] }, \
                { range = 900, speed = [[0, 1460], [40, 1420], [70, 1500]] }]\nsource.depth = 30\n\
                receivers = { depths = [25, 110], ranges = { first = 100, last = 900, count = 41 } }\n";
    let wanted = by_blocks(&ocean("cylindrical", "160", WATER, &format!("{rest}grid.straight = true")));
    for seabed in ["160", "[[0, 80], [450, 160], [900, 90]]"] {
        for solve in [by_blocks, by_direct] {
            assert_within(&solve(&ocean("cylindrical", seabed, WATER, rest)), &wanted, [0.02, 0.05]);
        }
    }
}

#[test]
fn the_error_over_a_smooth_seabed_falls_at_the_order_of_the_scheme() {
    let here = Workspace::with("seabed.csv", "");
    let row = |i: i32| format!("{},{}\n", 0.02 * f64::from(i), 100.0 - 35.0 * (PI * f64::from(i) / 24e3).sin().powi(6));
    here.write("seabed.csv", (0..=24_000).map(row).collect::<String>());
    let solve = |order: usize, points: usize| {
        let rest = format!(
            "source.depth = 40\nreceivers = {{ depths = [20, 55, 90], ranges = {{ first = 100, last = 520, count = 22 }} }}\n\
             solver.tolerance = 1e-7\ngrid = {{ order = {order}, points_per_wavelength = {points} }}"
        );
        by_blocks(&ocean("line", &format!("'{}'", here.path("seabed.csv").display()), ROCK, &rest))
    };
    let fine = solve(6, 100);
    // The mixed derivatives are less accurate beside the seabed, which holds order 6 to a rate of about 4.
    for (order, points, least) in [(2, 34, 1.8), (4, 24, 3.5), (6, 17, 4.0)] {
        let [coarse, finer] = [1, 2].map(|refinement| distance(&solve(order, refinement * points), &fine));
        println!("order {order}: errors of {coarse:.1e} and {finer:.1e}, a rate of {:.2}", (coarse / finer).log2());
        assert!((coarse / finer).log2() > least, "order {order}");
    }
}

const CLIFF_AND_SHORE: &str = "[[-100, 120], [250, 95], [262, 55], [600, 35], [760, -6]]";

#[test]
fn source_and_receiver_can_change_places_across_a_cliff_and_a_slope() {
    let heard = |[x, z]: [f64; 2], [range, depth]: [f64; 2]| {
        let rest = format!(
            "source = {{ x = {x}, depth = {z} }}\nreceivers = {{ ranges = {range}, depths = {depth} }}\ngrid.x = [-100, 800]"
        );
        by_blocks(&ocean("line", CLIFF_AND_SHORE, ROCK, &rest))[0]
    };
    // The pressure from a source goes as one over the density there, and the last point is in the rock.
    let deep = [0.0, 70.0];
    for (other, density) in [([500.0, 20.0], 1.0), ([450.0, 80.0], 2.0)] {
        let error = distance(&[heard(deep, other)], &[density * heard(other, deep)]);
        assert!(error < 0.005, "{error}");
    }
}

#[test]
fn a_cliff_and_a_shore_under_a_sediment_match_a_fine_straight_grid() {
    let rest = "seabed.layer = [{ thickness = 12, speed = 1600, density = 1.4, loss = 0.3 }]\nsource.depth = 60\n\
                receivers = { depths = [15, 70], ranges = { first = 60, last = 800, count = 75 } }\n";
    let fine = format!("{rest}grid = {{ straight = true, points_per_wavelength = 36 }}");
    let [found, wanted] = [rest, &fine].map(|rest| by_blocks(&ocean("line", CLIFF_AND_SHORE, ROCK, rest)));
    assert_within(&found, &wanted, [0.1, 0.5]);
}

/// A small ocean in 3D over a bank that no axis runs along, with a profile, on a coarse grid.
fn bank(here: &Workspace) -> Case {
    let seabed = gridded(here, 300.0, 12, |x, y| 70.0 - 25.0 * (TAU * (x + 0.6 * y) / 700.0).sin());
    let rest = "water.speed = [[0, 1520], [100, 1480]]\nsource.depth = 30\n\
                receivers = { depths = [20, 60], y = [-30, 40], ranges = { first = 60, last = 200, count = 8 } }\n\
                grid = { order = 4, points_per_wavelength = 6, block_wavelengths = 4, x = [-40, 220], y = [-40, 40], sponge = 90, half_space = 90 }";
    ocean("3d", &seabed, SAND, rest)
}

fn solved_by(mut case: Case, method: Method, backend: BackendChoice, tolerance: f64) -> Vec<Complex64> {
    case.settings.method = method;
    case.settings.backend = backend;
    case.settings.tolerance = tolerance;
    pressures(&case)
}

#[test]
fn every_method_solves_the_same_system() {
    let rest = "water.speed = [[0, 1520], [100, 1480]]\nsource.depth = 30\n\
                receivers = { depths = [20, 60], ranges = { first = 60, last = 330, count = 10 } }\n\
                grid = { order = 4, points_per_wavelength = 7, block_wavelengths = 3, sponge = 120, half_space = 120 }";
    let [gentle, steep] = ["[[0, 90], [400, 50]]", "[[0, 90], [200, 80], [205, 60], [400, 50]]"]
        .map(|seabed| ocean("cylindrical", seabed, SAND, rest));
    let here = Workspace::with("seabed.csv", "");
    let in_2d = [(Method::Projected, 1e-7), (Method::Step, 1e-2)];
    let in_3d = [(Method::Projected, 1e-4)];
    for (case, checks) in [(gentle, &in_2d[..]), (steep, &in_2d), (bank(&here), &in_3d)] {
        // The tightest tolerance comes first.
        let dense = solved_by(case.clone(), Method::Dense, BackendChoice::Cpu, 0.1 * checks[0].1);
        for &(method, tolerance) in checks {
            let error = distance(&solved_by(case.clone(), method, BackendChoice::Cpu, tolerance), &dense);
            assert!(error < tolerance, "{method:?}: {error:e}");
        }
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_a_slope_in_3d_matches_the_dense_method_on_the_cpu() {
    let case = bank(&Workspace::with("seabed.csv", ""));
    let dense = solved_by(case.clone(), Method::Dense, BackendChoice::Cpu, 1e-5);
    let error = distance(&solved_by(case, Method::Projected, BackendChoice::Gpu, 1e-3), &dense);
    assert!(error < 1e-3, "{error:e}");
}

#[test]
fn thin_slow_and_light_layers_cost_little_and_match_wavenumber_integration() {
    let depths = [20.0, 46.0];
    let ranges = Vec::from_iter((2..=20).map(|i| 50.0 * f64::from(i)));
    let solve = |above: Option<Fluid>, sediments: &[(f64, Fluid)], grid: &str| {
        let exact = Layers {
            frequency: 25.0,
            is_line_source: true,
            above: above.map_or(End::PressureRelease, End::HalfSpace),
            layers: [&[(100.0, [1500.0, 1.0, 0.0])], sediments].concat(),
            below: End::HalfSpace([1700.0, 1.5, 0.5]),
        };
        let text = exact.toml("accuracy = 0.1", 36.0, &depths, &ranges) + "solver.method = 'projected'\n" + grid;
        let case = Case::from_toml(&text).unwrap();
        let wanted = exact.pressures(36.0, &depths, &ranges);
        let solution = case.solve().unwrap();
        let report = solution.report();
        assert!(solution.converged() && report.method == Method::Projected, "{report:?}");
        assert_within(&solution.sample_points(case.receivers()).unwrap(), &wanted, [0.05, 0.25]);
        report.time_steps
    };
    let plain = solve(None, &[], "");
    let mud = (0.9, [1480.0, 1.2, 0.2]);
    let run = [mud, (2.0, [2000.0, 2.0, 0.0]), mud];
    for (above, sediments) in
        [(None, &[mud][..]), (None, &run), (None, &[(4.0, [300.0, 1.4, 1.0])]), (Some([340.0, 0.0012, 0.0]), &[])]
    {
        let steps = solve(above, sediments, "");
        assert!(steps < 3 * plain, "{above:?} and {sediments:?}: {steps} steps against {plain}");
    }
    // Each of these layers is then a block, between others as thin.
    solve(None, &run, "grid.straight = true");
}

#[test]
fn a_bottom_that_changes_with_range_is_the_same_from_either_side() {
    let solve = |sign: f64, first: &str, second: &str| {
        let rest = format!(
            "source.depth = 40\nreceivers = {{ depths = [30, 120], ranges = {{ first = {}, last = {}, count = 31 }} }}\n\
             grid.x = [-700, 700]",
            sign * 100.0,
            sign * 700.0
        );
        // Two changes so close together cannot both have a face, so one cuts cells.
        let [near, far] = if sign > 0.0 { [300, 330] } else { [-330, -300] };
        let bottom = format!("{first}, section = [{{ range = {near}, {WATER} }}, {{ range = {far}, {second} }}]");
        by_blocks(&ocean(
            "line",
            &format!("[[-1000, {}], [1000, {}]]", 90.0 + 20.0 * sign, 90.0 - 20.0 * sign),
            &bottom,
            &rest,
        ))
    };
    let forward = solve(1.0, SAND, ROCK);
    assert_within(&solve(-1.0, ROCK, SAND), &forward, [0.1, 0.5]);
    assert!(distance(&solve(1.0, SAND, SAND), &forward) > 0.1, "the rock must matter");
}
