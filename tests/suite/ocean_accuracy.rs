//! Ocean cases with default settings, against answers found another way.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use lrwh_gpu::{BackendChoice, Case, Complex64, Method};

use crate::direct::by_direct;
use crate::workspace::distance;

/// All cases written here are at 25 Hz in water of 1500 m/s.
pub const WAVENUMBER: f64 = TAU * 25.0 / 1500.0;
pub const SAND: &str = "speed = 1700, density = 1.5, loss = 0.5";
pub const ROCK: &str = "speed = 2200, density = 2, loss = 0.3";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/ocean").join(name)
}

fn example(name: &str) -> Case {
    Case::load(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("cases/{name}.toml"))).unwrap()
}

/// The complex numbers in two columns of a reference file.
fn reference(name: &str, column: usize) -> Vec<Complex64> {
    let value = |line: &str| {
        let fields: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        Complex64::new(fields[column], fields[column + 1])
    };
    std::fs::read_to_string(fixture(name)).unwrap().lines().skip(1).map(value).collect()
}

/// A case from the contents of its tables.
fn ocean(ocean: &str, seabed: &str, bottom: &str, source: &str, receivers: &str) -> Case {
    let tables =
        [("ocean", ocean), ("seabed", seabed), ("bottom", bottom), ("source", source), ("receivers", receivers)];
    let tables = tables.map(|(name, keys)| format!("{name} = {{ {keys} }}\n")).concat();
    Case::from_toml(&format!("frequency = 25\nwater.speed = 1500\n{tables}")).unwrap()
}

fn from_env(name: &str, last: f64, count: usize) -> Case {
    let ranges = format!("{{ first = 100, last = {last}, count = {count} }}");
    Case::from_toml(&format!("ocean.env = '{}'\nreceivers.ranges = {ranges}", fixture(name).display())).unwrap()
}

pub fn pressures(case: &Case) -> Vec<Complex64> {
    let solution = case.solve().unwrap();
    assert!(solution.converged(), "{:?}", solution.report());
    case.receivers().iter().map(|point| solution.sample(point).unwrap()).collect()
}

/// Those of the projected method.
pub fn by_blocks(case: &Case) -> Vec<Complex64> {
    let mut case = case.clone();
    case.settings.method = Method::Projected;
    pressures(&case)
}

/// Holds the blocks to a row of the manual, and the direct method to the errors that are claimed for it.
#[track_caller]
fn assert_both(case: &Case, wanted: &[Complex64], page: &str, row: &str) {
    assert_documented(&by_blocks(case), wanted, page, row);
    assert_within(&by_direct(case), wanted, [0.02, 0.1]);
}

/// The median and the 95th percentile of the error of the loss.
#[track_caller]
pub fn errors_db(found: &[Complex64], wanted: &[Complex64]) -> [f64; 2] {
    assert_eq!(found.len(), wanted.len());
    // A percentile would hide a few of these.
    assert!(found.iter().chain(wanted).all(|value| value.is_finite()), "a pressure is not finite");
    let mut errors: Vec<f64> = found.iter().zip(wanted).map(|(a, b)| (20.0 * (a / b).norm().log10()).abs()).collect();
    errors.sort_by(f64::total_cmp);
    [0.5, 0.95].map(|part| errors[(part * (errors.len() - 1) as f64).ceil() as usize])
}

/// Holds the median and the 95th percentile of the error in dB to `limits`, and the phase to a like error.
#[track_caller]
pub fn assert_within(found: &[Complex64], wanted: &[Complex64], limits: [f64; 2]) {
    let [median, tail] = errors_db(found, wanted);
    let distance = distance(found, wanted);
    println!("median {median:.4} dB, 95th percentile {tail:.4} dB, relative L2 {distance:.4}");
    assert!(median <= limits[0] && tail <= limits[1] && distance <= 0.2 * limits[0]);
}

/// Requires errors no larger than the last two cells of the `row` in a `page` of the manual claim. Threads and
/// processors change the last digit a little.
#[track_caller]
fn assert_documented(found: &[Complex64], wanted: &[Complex64], page: &str, row: &str) {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(page)).unwrap();
    let line = text.lines().find(|line| line.starts_with(&format!("| {row} |"))).expect(row);
    let claimed: Vec<f64> = line.rsplit('|').skip(1).take(2).map(|cell| cell.trim().parse().unwrap()).collect();
    let [median, tail] = errors_db(found, wanted);
    let distance = distance(found, wanted);
    println!("{row}: median {median:.4} dB, 95th percentile {tail:.4} dB, relative L2 {distance:.4}");
    for (measured, claimed) in [(median, claimed[1]), (tail, claimed[0])] {
        assert!(measured <= 1.15 * claimed + 0.001, "{page} claims {claimed} dB, and the error is {measured:.3}");
    }
    assert!(distance <= 0.02, "the phase is off");
}

fn exact(case: &Case, pressure: impl Fn(f64, f64) -> Complex64) -> Vec<Complex64> {
    case.receivers().iter().map(|point| pressure(point[0], point[1])).collect()
}

pub fn hankel(x: f64) -> Complex64 {
    Complex64::new(libm::j0(x), -libm::y0(x))
}

#[test]
fn pekeris_matches_wavenumber_integration() {
    assert_both(&from_env("pekeris.env", 3000.0, 233), &reference("pekeris.csv", 2), "accuracy.md", "Pekeris, to 3 km");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_pekeris_matches_at_short_range() {
    let mut case = from_env("pekeris.env", 600.0, 41);
    case.settings.backend = BackendChoice::Gpu;
    assert_documented(
        &pressures(&case),
        &reference("pekeris.csv", 2)[..41],
        "accuracy.md",
        "The same to 600 m, on the GPU back end",
    );
}

#[test]
fn summer_matches_wavenumber_integration() {
    assert_both(&from_env("summer.env", 2000.0, 191), &reference("summer.csv", 2), "accuracy.md", "Summer thermocline");
}

#[test]
fn the_wedge_matches_finite_elements_at_both_depths() {
    let case = Case::load(fixture("wedge.env")).unwrap();
    assert_within(&by_direct(&case), &reference("wedge.csv", 2), [0.02, 0.1]);
    let found = by_blocks(&case);
    assert_eq!(found.len(), 2 * 196);
    for (found, wanted) in found.chunks(196).zip(reference("wedge.csv", 2).chunks(196)) {
        assert_within(found, wanted, [0.05, 0.3]);
    }
    assert_documented(&found, &reference("wedge.csv", 2), "performance.md", "`wedge`");
}

#[test]
fn a_rough_seabed_of_rock_matches_spectral_elements() {
    assert_both(
        &Case::load(fixture("rock.toml")).unwrap(),
        &reference("rock.csv", 2),
        "performance.md",
        "Rough rock of 3000 m/s",
    );
}

/// As blocks. A quick test below has the direct method's answer.
#[test]
#[ignore = "slow: 1000 wavelengths of rough seabed"]
fn the_shelf_matches_spectral_elements() {
    assert_documented(&by_blocks(&example("shelf")), &reference("shelf.csv", 2), "performance.md", "`shelf`");
}

#[test]
#[ignore = "slow: 400 by 120 wavelengths in 3D"]
fn the_wedge_in_3d_matches_the_modes_of_its_cross_section() {
    assert_documented(&pressures(&example("wedge-3d")), &reference("wedge-3d.csv", 2), "performance.md", "`wedge-3d`");
}

/// No other method has solved this chart. The reference is a separate program for the same scheme, on a finer grid.
#[test]
#[ignore = "slow: 120 by 100 wavelengths in 3D"]
fn la_jolla_matches_a_finer_solve() {
    assert_within(&pressures(&example("la-jolla")), &reference("la-jolla.csv", 2), [0.05, 0.3]);
}

#[test]
fn the_direct_method_matches_munks_modes_the_shelf_and_a_real_slope() {
    for name in ["munk", "shelf", "slope"] {
        assert_within(&by_direct(&example(name)), &reference(&format!("{name}.csv"), 2), [0.02, 0.1]);
    }
}

#[test]
#[ignore = "slow: 3300 wavelengths of deep water"]
fn blocks_match_the_modes_of_munks_channel() {
    assert_within(&by_blocks(&example("munk")), &reference("munk.csv", 2), [0.1, 0.5]);
}

#[test]
fn lloyds_mirror_is_a_source_less_its_image() {
    let receivers = "depths = [45, 170], ranges = { first = 60, last = 1200, count = 58 }";
    let point: fn(f64) -> Complex64 = |distance| Complex64::cis(-WAVENUMBER * distance) / distance;
    let line: fn(f64) -> Complex64 = |distance| -Complex64::I * (PI / 2.0).sqrt() * hankel(WAVENUMBER * distance);
    for (geometry, free, source) in [("geometry = 'cylindrical'", point, "point"), ("geometry = 'line'", line, "line")]
    {
        let case = ocean(geometry, "depth = 200", "speed = 1500, density = 1", "depth = 77", receivers);
        let wanted = exact(&case, |r, z| free(r.hypot(z - 77.0)) - free(r.hypot(z + 77.0)));
        assert_both(&case, &wanted, "accuracy.md", &format!("Lloyd's mirror, {source} source"));
    }
}

#[test]
fn an_ideal_waveguide_is_the_sum_of_its_modes() {
    let receivers = "depths = [33, 90], ranges = { first = 200, last = 1200, count = 51 }";
    let case = ocean("", "depth = 100", "kind = 'rigid'", "depth = 36", receivers);
    // Three modes propagate, and the fourth has decayed to under a thousandth by 200 m.
    let mode = |n: f64, r: f64, z: f64| {
        let vertical = (n - 0.5) * PI / 100.0;
        (vertical * 36.0).sin() * (vertical * z).sin() * hankel((WAVENUMBER.powi(2) - vertical.powi(2)).sqrt() * r)
    };
    let wanted =
        exact(&case, |r, z| -Complex64::I * TAU / 100.0 * (mode(1.0, r, z) + mode(2.0, r, z) + mode(3.0, r, z)));
    assert_both(&case, &wanted, "accuracy.md", "Ideal waveguide");
}

#[test]
#[ignore = "slow: 3D"]
fn a_flat_seabed_in_3d_equals_the_cylindrical_solution() {
    let receivers = "depths = [30, 80], ranges = { first = 60, last = 600, count = 28 }";
    let [full, cylindrical] = ["geometry = '3d'", ""]
        .map(|geometry| pressures(&ocean(geometry, "depth = 100", SAND, "depth = 36", receivers)));
    assert_documented(&full, &cylindrical, "accuracy.md", "A flat seabed in 3D");
}

#[test]
#[ignore = "slow: 3D"]
fn a_cone_under_the_source_equals_the_cylindrical_solution() {
    let mut grid = String::new();
    for (x, y) in (-30..=30).flat_map(|i| (-30..=30).map(move |j| (5.0 * f64::from(i), 5.0 * f64::from(j)))) {
        writeln!(grid, "{x},{y},{}", (60.0 + 0.4 * x.hypot(y)).min(120.0)).unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, grid).unwrap();
    let receivers = "depths = [30, 80], ranges = { first = 60, last = 400, count = 35 }";
    let solve = |geometry, seabed: &str| pressures(&ocean(geometry, seabed, SAND, "depth = 30", receivers));
    let cylindrical = solve("", "depth = [[0, 60], [150, 120]]");
    let full = solve("geometry = '3d'", &format!("depth = '{}'", file.path().display()));
    assert_documented(&full, &cylindrical, "accuracy.md", "A cone under the source, in 3D");
    assert!(distance(&solve("", "depth = 120"), &cylindrical) > 0.2, "the cone must matter");
}

#[test]
fn source_and_receiver_can_change_places_over_a_ridge() {
    let heard = |[x, z]: [f64; 2], [range, depth]: [f64; 2]| {
        let source = format!("x = {x}, depth = {z}");
        let receiver = format!("ranges = {range}, depths = {depth}");
        by_blocks(&ocean("geometry = 'line'", "depth = [[150, 120], [260, 50], [330, 120]]", ROCK, &source, &receiver))
            [0]
    };
    // The second point is in the rock, and the pressure from a source goes as one over its density.
    let (water, rock) = ([0.0, 70.0], [500.0, 135.0]);
    assert!(distance(&[heard(water, rock)], &[2.0 * heard(rock, water)]) < 0.01);
}

#[test]
fn a_step_sends_back_the_echo_of_coupled_modes() {
    let receivers = "depths = 40, ranges = { first = 100, last = 700, count = 61 }";
    let case = |seabed| ocean("geometry = 'line'", seabed, ROCK, "depth = 70", receivers);
    assert_within(&by_direct(&case("depth = [[400, 120], [400, 50]]")), &reference("step.csv", 2), [0.02, 0.1]);
    let solve = |seabed| by_blocks(&case(seabed));
    let (step, flat) = (solve("depth = [[400, 120], [400, 50]]"), solve("depth = 120"));
    assert_documented(&step, &reference("step.csv", 2), "accuracy.md", "A step in the seabed");
    let echo: Vec<_> = step.iter().zip(flat).take(30).map(|(step, flat)| step - flat).collect();
    let error = distance(&echo, &reference("step.csv", 4)[..30]);
    println!("the echo is off by {error:.4}");
    assert!(error < 0.03);
}

#[test]
fn a_flat_bty_equals_no_bty() {
    let file = tempfile::Builder::new().suffix(".bty").tempfile().unwrap();
    std::fs::write(&file, "'L'\n3\n0 100\n0.2 100\n1 100\n").unwrap();
    let solve = |seabed: &str| pressures(&ocean("", seabed, SAND, "depth = 36", "depths = 46, ranges = [100, 300]"));
    assert!(distance(&solve(&format!("depth = '{}'", file.path().display())), &solve("depth = 100")) < 1e-9);
}
