//! The cases whose receivers were solved for directly, with NumPy and SciPy.

use lrwh_gpu::{Case, Complex64};

use crate::layout::Layout;
use crate::oracle::Face;
use crate::workspace::distance;

const SMALL_2D: [&str; 2] = ["open-small-2d", "layered-small-2d"];
const DENSE: &str = "method = \"dense\"";
const STEP: &str = "method = \"step\"";

fn read(file: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/fixtures/reference/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The relative error of a field at a case's receivers.
fn error(name: &str, field: impl Fn(&[f64]) -> Complex64) -> f64 {
    let compare = |line: &str| {
        let row: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let (point, &[re, im]) = row.split_last_chunk().unwrap();
        (field(point), Complex64::new(re, im))
    };
    let (found, wanted): (Vec<_>, Vec<_>) = read(&format!("{name}.csv")).lines().skip(1).map(compare).unzip();
    distance(&found, &wanted)
}

/// Requires each tolerance on each case, with these lines in `[solver]`.
fn matches(names: &[&str], solver: &str, tolerances: &[f64]) {
    for (name, &tolerance) in names.iter().flat_map(|name| tolerances.iter().map(move |tolerance| (name, tolerance))) {
        let text = format!("{}\n[solver]\nbackend = \"cpu\"\n{solver}", read(&format!("{name}.toml")));
        let mut case = Case::from_toml(&text).unwrap();
        case.settings.tolerance = tolerance;
        let solution = case.solve().unwrap();
        let report = solution.report();
        let error = error(name, |point| solution.sample(point).unwrap());
        let rank = solution.history().last().unwrap().max_rank();
        println!(
            "{name}, {:?} at {tolerance:.0e}: error {error:.1e}, {} iterations, largest rank {rank}, {:.2} s",
            report.method, report.iterations, report.seconds
        );
        assert!(solution.converged(), "{name}: {}", report.message);
        assert!(error <= tolerance, "{name}: an error of {error:e} at {tolerance:e}");
    }
}

#[test]
fn the_oracle_agrees_with_scipy() {
    let omega = 5.0 * std::f64::consts::PI;
    let layout = Layout::uniform(omega, &[(2.0, 6, 26), (1.0, 3, 26)], Face::Outflow, &[0.1, 0.5], 0.5 / omega);
    let exact = layout.exact();
    assert!(error("open-small-2d", |point| exact.at(point)) < 1e-9);
}

#[test]
fn auto_matches_in_2d() {
    matches(&["open-small-2d", "layered-small-2d", "open-2d", "steps-2d"], "", &[1e-3, 1e-5]);
}

#[test]
fn auto_matches_in_3d() {
    matches(&["open-small-3d"], "", &[1e-3, 1e-5]);
}

#[test]
#[ignore = "slow: up to 109 million unknowns"]
fn auto_matches_on_the_large_3d_cases() {
    matches(&["sponge-3d", "open-fine-3d"], "", &[1e-3, 1e-5]);
}

#[test]
fn dense_matches() {
    matches(&SMALL_2D, DENSE, &[1e-3, 1e-6]);
    matches(&["open-small-3d"], DENSE, &[1e-3]);
}

#[test]
#[ignore = "slow: truncates at every time step"]
fn step_matches_on_the_small_2d_cases() {
    matches(&SMALL_2D, STEP, &[1e-3, 1e-6]);
}

#[test]
#[ignore = "slow: truncates at every time step"]
fn step_matches_on_the_full_size_2d_case() {
    matches(&["open-2d"], STEP, &[1e-3]);
}

#[test]
#[ignore = "slow: truncates at every time step"]
fn step_matches_in_every_3d_format() {
    for format in ["format = \"tt\"", "format = \"tucker\"", "hybrid = true"] {
        println!("{format}");
        matches(&["open-small-3d"], &format!("{STEP}\n{format}"), &[1e-3]);
    }
}

#[test]
#[ignore = "slow: truncates 4 million unknowns at every time step"]
fn step_matches_with_sponges_as_a_tensor_train() {
    matches(&["sponge-3d"], STEP, &[1e-3]);
}
