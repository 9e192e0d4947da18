//! Oceans for which the usual grid and sponges are wrong, and the estimate of the error.

use lrwh_gpu::{Case, Complex64, Report};

use crate::ocean_accuracy::{by_blocks, errors_db};
use crate::wavenumbers::{End, Layers};
use crate::workspace::Workspace;

const SAND: End = End::HalfSpace([1700.0, 1.7, 0.5]);
const DEPTHS: [f64; 2] = [20.0, 46.0];

/// 100 m of water.
fn sea(frequency: f64, below: End) -> Layers {
    let layers = vec![(100.0, [1500.0, 1.0, 0.0])];
    Layers { frequency, is_line_source: false, above: End::PressureRelease, layers, below }
}

fn ranges(last: f64) -> Vec<f64> {
    (2..=20).map(|i| last * f64::from(i) / 20.0).collect()
}

/// The true median error in dB, and the report. `keys` are the accuracy and then any further lines of the case, which has
/// blocks unless they name a method.
fn solve(sea: &Layers, source: f64, depths: &[f64], last: f64, keys: (f64, &str)) -> (f64, Report) {
    let method = if keys.1.contains("method") { "" } else { "solver.method = 'projected'\n" };
    let text = sea.toml(&format!("accuracy = {}", keys.0), source, depths, &ranges(last)) + method + keys.1;
    let case = Case::from_toml(&text).unwrap();
    let solution = case.solve().unwrap();
    assert!(solution.converged());
    let found: Vec<Complex64> = case.receivers().iter().map(|at| solution.sample(at).unwrap()).collect();
    (errors_db(&found, &sea.pressures(source, depths, &ranges(last)))[0], solution.report().clone())
}

#[track_caller]
fn assert_meets(sea: &Layers, source: f64, depths: &[f64], last: f64, accuracy: f64) {
    for method in ["", "solver.method = 'direct'"] {
        let (error, report) = solve(sea, source, depths, last, (accuracy, method));
        assert!(error < accuracy && report.warnings.is_empty(), "{error} dB, {report:?}");
    }
}

#[test]
fn a_mode_near_its_cut_off_gets_a_sponge_that_absorbs_it_or_is_named() {
    assert_meets(&sea(11.28, End::Rigid), 36.0, &DEPTHS, 1000.0, 0.1);
    let (error, report) = solve(&sea(11.28, End::Rigid), 36.0, &DEPTHS, 1000.0, (0.1, "grid.sponge = 800"));
    assert!(error > 0.2, "the thin sponge must matter: {error} dB");
    assert!(report.warnings[0].contains("Mode 2 is 0.03 Hz above its cut-off at 11.25 Hz"), "{report:?}");
}

#[test]
fn a_lossless_guide_is_refused_at_a_cut_off() {
    let load = |sea: Layers| Case::from_toml(&sea.toml("accuracy = 0.1", 36.0, &DEPTHS, &[500.0]));
    for (frequency, below, mode) in [(3.75, End::Rigid, "mode 1 "), (30.0, End::PressureRelease, "mode 4 ")] {
        assert!(load(sea(frequency, below)).unwrap_err().to_string().contains(mode));
        assert!(load(Layers { layers: vec![(100.0, [1500.0, 1.0, 0.1])], ..sea(frequency, below) }).is_ok());
    }
}

#[test]
fn a_half_space_that_traps_no_mode_gets_a_thicker_sponge() {
    assert_meets(&sea(5.0, SAND), 36.0, &DEPTHS, 3000.0, 0.1);
}

#[test]
fn sources_and_receivers_may_lie_just_under_the_surface() {
    assert_meets(&sea(25.0, SAND), 0.01, &DEPTHS, 800.0, 0.1);
    assert_meets(&sea(25.0, End::PressureRelease), 36.0, &[0.05, 99.99], 800.0, 0.1);
    // Over a slope too, the field grows in proportion to the source's depth.
    let [deeper, shallower] = [0.5, 0.005].map(|depth| {
        let text = sea(25.0, SAND).toml("accuracy = 0.1", depth, &DEPTHS, &ranges(800.0));
        let case = Case::from_toml(&text.replace("depth = 100.0", "depth = [[0, 100], [800, 60]]")).unwrap();
        Vec::from_iter(by_blocks(&case).into_iter().map(|pressure| pressure / depth))
    });
    assert!(errors_db(&shallower, &deeper)[0] < 0.02);
}

#[test]
fn a_guide_of_thin_blocks_alone_converges() {
    let layers = vec![(100.0, [1500.0, 1.0, 0.0]), (10.0, [1630.0, 1.8, 0.0])];
    assert_meets(&Layers { layers, ..sea(4.5, End::Rigid) }, 5.0, &DEPTHS, 12_000.0, 0.03);
}

#[test]
fn a_thin_sediment_does_not_pin_the_near_field_above_it() {
    let layers = vec![(100.0, [1500.0, 1.0, 0.0]), (8.0, [1900.0, 2.2, 0.0])];
    assert_meets(&Layers { layers, ..sea(3.0, End::PressureRelease) }, 3.0, &[99.3], 190.0, 0.05);
}

#[test]
fn a_high_loss_is_squared_in_full() {
    assert_meets(&sea(25.0, End::HalfSpace([1700.0, 1.6, 12.0])), 36.0, &DEPTHS, 800.0, 0.05);
}

#[test]
fn sound_that_travels_through_the_air_is_resolved_where_it_is_heard() {
    let above = End::HalfSpace([340.0, 0.0012, 0.0]);
    assert_meets(&Layers { above, ..sea(1.5, End::HalfSpace([1400.0, 1.4, 2.0])) }, 12.0, &DEPTHS, 4000.0, 0.1);
}

#[test]
fn a_hundredth_of_a_decibel_is_delivered() {
    assert_meets(&sea(25.0, SAND), 36.0, &DEPTHS, 1500.0, 0.01);
}

#[test]
fn the_estimate_follows_each_cause_of_error_and_names_it() {
    let spoiled = [
        ("grid.points_per_wavelength = 6.5", "the grid in"),
        ("grid.half_space = 40", "sponge in a half-space"),
        ("grid.sponge = 20", "sponges at the sides"),
    ];
    for (keys, cause) in spoiled {
        let (error, report) = solve(&sea(12.0, SAND), 36.0, &DEPTHS, 1500.0, (0.03, keys));
        let ratio = report.estimated_error_db.unwrap() / error;
        assert!((0.6..2.5).contains(&ratio) && report.warnings[0].contains(cause), "{keys}: {error} dB, {report:?}");
    }
    let (error, report) = solve(&sea(12.0, SAND), 36.0, &DEPTHS, 1500.0, (0.01, "solver.tolerance = 0.03"));
    // The direct method has measured this one, so it is right and no more.
    assert!(
        (report.estimated_error_db.unwrap() / error - 1.0).abs() < 0.1
            && report.warnings[0].contains("from the solver"),
        "{error} dB, {report:?}"
    );
}

#[test]
fn an_evanescent_field_is_right_wherever_it_is_not_marked() {
    let sea = sea(2.0, End::Rigid);
    let ranges = Vec::from_iter((5..=80).map(|i| 20.0 * f64::from(i)));
    let here = Workspace::with("sea.toml", &sea.toml("accuracy = 0.1", 36.0, &[46.0], &ranges));
    here.refuses("solve sea.toml --out r --quiet --method projected", 0, "lie below the error");
    let table = here.csv("r/receivers.csv");
    let wanted = sea.pressures(36.0, &[46.0], &ranges);
    assert_eq!(table.rows.len(), wanted.len());
    let errors = table.values().into_iter().zip(wanted).map(|(found, wanted)| errors_db(&[found], &[wanted])[0]);
    let trusted = Vec::from_iter(errors.zip(table.column("below_error")).filter(|it| it.1 == 0.0).map(|it| it.0));
    assert!((35..ranges.len()).contains(&trusted.len()) && trusted.iter().all(|&error| error < 1.0), "{trusted:?}");
    assert!(here.summary("r")["estimated_error_db"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_stored_run_resumes_on_its_own_tuning() {
    let fixtures = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    // The run was made for receivers that needed a thin block and a thicker sponge, which these do not.
    let sea = sea(5.0, SAND);
    let depths = [60.0];
    let here = Workspace::with("sea.toml", &sea.toml("accuracy = 0.1", 36.0, &depths, &ranges(1500.0)));
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", std::fs::read(fixtures.join("tuned-checkpoint-1.npz")).unwrap());
    here.refuses("solve sea.toml --out r --resume", 0, "goes on with it");
    assert!(errors_db(&here.received("r"), &sea.pressures(36.0, &depths, &ranges(1500.0)))[0] < 0.1);

    std::fs::create_dir_all(here.path("s/runs/source-1")).unwrap();
    here.write("s/runs/source-1/solution.npz", here.read("r/solution.npz"));
    here.refuses("sweep sea.toml --out s --resume", 0, "already meets the tolerance");
    assert_eq!(here.csv("s/sweep.csv").values(), here.received("r"));
}

#[test]
fn a_solution_of_the_first_release_with_a_high_loss_is_only_a_start() {
    let sea = sea(8.0, End::HalfSpace([1700.0, 1.6, 12.0]));
    let here = Workspace::with("sea.toml", &sea.toml("accuracy = 0.1", 36.0, &DEPTHS, &ranges(2000.0)));
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/solution.npz", include_bytes!("../fixtures/lossy-solution-1.npz"));
    here.refuses("solve sea.toml --out r --resume", 0, "only a start");
    assert!(errors_db(&here.received("r"), &sea.pressures(36.0, &DEPTHS, &ranges(2000.0)))[0] < 0.1);
}
