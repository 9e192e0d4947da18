//! Tests of the readers, from files on disk to a validated case.

mod boxes;
mod casts;
mod forms;
mod fuzz;
mod oceans;
mod other_codes;
mod survey;
mod toolbox;

use tempfile::TempDir;

use crate::case::Case;
use crate::error::Result;
use crate::layout::overrides::Overrides;

const BOX: &str = r#"omega = 10.0
[domain]
size = [2.0, 1.0]
blocks = [4, 2]
points = 21
[medium]
speed = 1.0
[[medium.region]]
min = [0.0, 0.5]
max = [1.0, 1.0]
speed = 0.7
[boundary]
y_max = "dirichlet"
[[source]]
position = [0.1, 0.5]
[receivers]
points = [[1.5, 0.25]]
[solver]
method = "auto"
"#;

const OCEAN: &str = r#"frequency = 25
[water]
speed = [[0, 1500], [200, 1490]]
[seabed]
depth = [[0, 200], [2000, 100]]
[bottom]
speed = 1700
density = 1.5
loss = 0.5
[source]
depth = 100
[receivers]
depths = [30, 150]
ranges = { first = 100, last = 2000, count = 20 }
"#;
const PROFILE: &str = "[[0, 1500], [200, 1490]]";
const SEABED: &str = "[[0, 200], [2000, 100]]";

/// [`OCEAN`] in BELLHOP's dialect, with [`BTY`].
const BELLHOP: &str = "'Slope'\n25.0\n1\n'CVW'\n0 0.0 200.0\n0.0 1500.0 /\n200.0 1490.0 /\n'A*' 0.0\n\
    200.0 1700.0 0.0 1.5 0.5 /\n1\n100.0 /\n2\n30.0 150.0 /\n20\n0.1 2.0 /\n'C'\n0\n-89 89 /\n0.0 210.0 2.1\n";
const BTY: &str = "'L'\n2\n0 200\n2 100\n";
const KRAKEN: &str = "'Layers'\n25.0\n2\n'NVWT'\n0 0.0 100.0\n0.0 1500.0 /\n100.0 1490.0 /\n0 0.0 130.0\n\
    100.0 1600.0 0.0 1.6 0.2 /\n130.0 1650.0 /\n'A' 0.0\n130.0 1800.0 /\n1400 2000\n10.0\n2\n20 60 /\n3\n10 90 /\n";
const SCOOTER_FLP: &str = "'XP'\n11\n0.5 1.5 /\n";
const KRAKEN_FLP: &str = "/,\n'RA'\n9999\n1\n0.0 /\n3\n1 2 /\n1\n44 /\n2\n5 15 /\n2\n0.0 /\n";

/// A folder with these files.
fn folder<T: AsRef<[u8]>>(files: &[(&str, T)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

/// Loads the first of these files.
fn load_with<T: AsRef<[u8]>>(files: &[(&str, T)], overrides: &Overrides) -> Result<Case> {
    Case::load_with(folder(files).path().join(files[0].0), overrides)
}

fn load<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Result<Case> {
    load_with(files, &Overrides::default())
}

#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no `{from}` to edit");
    text.replacen(from, to, 1)
}

/// Asserts an error whose place, such as "case.toml:3", is followed by the `cause`.
#[track_caller]
fn assert_refused(result: Result<Case>, place: &str, cause: &str) {
    let message = result.map(|case| case.warnings).expect_err(cause).to_string();
    let found = message.split_once(&format!("{place}: ")).is_some_and(|(_, rest)| rest.contains(cause));
    assert!(found, "wanted `{place}: … {cause}`, got: {message}");
}

#[track_caller]
fn assert_warns(case: &Case, cause: &str) {
    assert!(case.warnings.iter().any(|warning| warning.contains(cause)), "wanted `{cause}` in {:?}", case.warnings);
}

/// A `.npy` file with this header's entries and these bytes.
fn npy(kind: &str, fortran: bool, shape: &[usize], data: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let start = [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes()].concat();
    start.into_iter().chain(data).collect()
}

fn npy_of(shape: &[usize], values: &[f64]) -> Vec<u8> {
    npy("<f8", false, shape, values.iter().flat_map(|value| value.to_le_bytes()))
}

/// Asserts what the solver relies on: a proper grid that holds the receivers, and a positive
/// medium that depends on depth alone outside the interval that it reports.
fn assert_sound(case: &Case, random: &mut fastrand::Rng) {
    let grid = &case.problem.grid;
    let medium = &case.problem.medium;
    for &axis in grid.active() {
        assert!(grid.axes[axis].edges.is_sorted_by(|a, b| a < b), "{:?}", grid.axes[axis]);
        assert!(
            grid.axes[axis]
                .points
                .iter()
                .all(|&points| points >= crate::scheme::blocks::order::least_points(grid.order))
        );
    }
    assert!(case.problem.receivers.iter().take(1000).all(|&point| grid.contains(point)));
    assert!(case.problem.sponges.iter().all(|sponge| sponge.damping(0.0).is_finite()));
    for _ in 0..20 {
        let [low, high] = grid.bounds(random.usize(..grid.blocks()));
        let within = |parts: [f64; 3]| [0, 1, 2].map(|axis| low[axis] + parts[axis] * (high[axis] - low[axis]));
        let level = 0.05 + 0.9 * random.f64();
        let [(cell, first), (_, second)] = [(); 2].map(|()| {
            let parts = [0.05 + 0.9 * random.f64(), 0.05 + 0.9 * random.f64(), level];
            let cell = [-0.02, 0.02].map(|half| within(parts.map(|part| part + half)));
            (cell, medium.material(within(parts), cell))
        });
        assert!(first.a.iter().chain([&first.m]).all(|x| x.is_finite() && *x > 0.0), "{first:?}");
        assert!(first.loss.is_finite() && first.loss >= 0.0, "{first:?}");
        let varying = medium.varies_sideways([within([0.01; 3]), within([0.99; 3])]);
        if varying.is_none_or(|[from, to]| to < cell[0][2] || cell[1][2] < from) {
            let pairs =
                [(first.m, second.m), (first.a[0], second.a[0]), (first.a[2], second.a[2]), (first.loss, second.loss)];
            // A medium that drifts keeps only its `a`.
            let pairs = if medium.drifts([within([0.01; 3]), within([0.99; 3])]) { &pairs[1..3] } else { &pairs };
            assert!(pairs.iter().all(|(a, b)| (a - b).abs() <= 1e-6 * a), "{first:?} and {second:?} in {cell:?}");
        }
    }
}

#[test]
fn every_example_loads_without_a_warning() {
    // A map has no frequency of its own.
    for example in super::examples::EXAMPLES.iter().filter(|example| example.name != "ship") {
        let case = load(example.files).unwrap();
        let is_of_land = |warning: &String| example.name == "la-jolla" && warning.contains("cut off at sea level");
        assert!(case.warnings.iter().all(is_of_land), "{}: {:?}", example.name, case.warnings);
        assert_sound(&case, &mut fastrand::Rng::with_seed(1));
    }
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("huge.toml");
    std::fs::File::create(&path).unwrap().set_len(crate::support::limits::CASE_BYTES + 1).unwrap();
    assert_refused(Case::load(&path), "huge.toml", "limit of 8 MiB");
    assert_refused(Case::load(folder.path().join("none.env")), "none.env", "cannot be read");
}
