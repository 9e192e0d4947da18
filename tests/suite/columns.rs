//! The columns method, against answers found another way, and as a user meets it.

use std::f64::consts::PI;
use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::{Case, Complex64, March, Method, Solution};

use crate::ocean_accuracy::{ROCK, SAND, assert_within, errors_db, pressures};
use crate::seabeds::{WATER, gridded, ocean, point_source, wedge_images};
use crate::workspace::{Workspace, distance};

const TRACK: &str = "receivers = { depths = [22, 58], ranges = { first = 200, last = 900, count = 36 } }";
const FIXTURE: &str = include_str!("../fixtures/columns-1.toml");

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

/// A short part of that case, solved whole.
fn small() -> String {
    FIXTURE.replace("2500, count", "900, count").replace("\"always\"", "\"never\"")
}

/// The pressures by the method that `auto` takes, which must be columns.
fn by_columns(case: &Case) -> Vec<Complex64> {
    let solution = case.solve().unwrap();
    assert!(solution.converged() && solution.report().method == Method::Columns, "{:?}", solution.report());
    solution.sample_points(case.receivers()).unwrap()
}

fn between(a: &[f64], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| a[axis] - b[axis]).fold(0.0, f64::hypot)
}

#[test]
fn level_oceans_match_their_cylindrical_solutions() {
    let mud = "seabed.layer = [{ thickness = 25, speed = [1470, 1620], density = 1.4, loss = 0.3 }]";
    let oceans = [
        (SAND, format!("source.depth = 40\n{mud}\nwater.speed = [[0, 1530], [20, 1528], [30, 1495], [90, 1490]]")),
        (SAND, "source.depth = 110".into()),
        (ROCK, "source.depth = 40\nsurface.kind = 'rigid'\nwater = { speed = 1500, loss = 0.05 }".into()),
        ("kind = 'rigid'", format!("source.depth = 40\n{}", mud.replace("= 25", "= 38"))),
        ("kind = 'pressure-release'", "source.depth = 40".into()),
    ];
    for (bottom, rest) in oceans {
        let [volume, section] = ["3d", "cylindrical"].map(|it| ocean(it, "80", bottom, &format!("{rest}\n{TRACK}")));
        assert_within(&by_columns(&volume), &pressures(&section), [0.05, 0.3]);
    }
}

#[test]
fn a_mode_at_its_cut_off_is_right_or_counts_in_the_error() {
    let rest =
        "seabed.layer = [{ thickness = 25, speed = [1470, 1620], density = 1.4, loss = 0.3 }]\nsource.depth = 40";
    let wanted = pressures(&ocean("cylindrical", "80", "kind = 'rigid'", &format!("{rest}\n{TRACK}")));
    let case = ocean("3d", "80", "kind = 'rigid'", &format!("{rest}\n{TRACK}\ngrid.sponge = 400"));
    let solution = case.solve().unwrap();
    let [error, _] = errors_db(&solution.sample_points(case.receivers()).unwrap(), &wanted);
    let report = solution.report();
    assert!(error < 3.0 * report.estimated_error_db.unwrap(), "{error} dB, and {report:?}");
    // The case asks for the default accuracy, of 0.1 dB.
    let is_named = report.warnings.first().is_some_and(|warning| warning.contains("grid.sponge"));
    assert_eq!(is_named, error > 0.1, "{error} dB, and {report:?}");
}

#[test]
fn columns_that_would_not_fit_give_way_to_blocks() {
    let here = Workspace::with("case.toml", &small());
    assert!(here.run("check case.toml", 0).out.contains("columns, to"));
    assert!(here.run("check case.toml --max-memory 50M", 0).out.contains("blocks, since columns would take more"));
    here.refuses("check case.toml --max-memory 50M --method columns", 2, "of memory");
}

#[test]
fn a_tilted_surface_is_a_mirror_over_any_seabed_of_water() {
    let here = Workspace::with("seabed.csv", "");
    let seabed = gridded(&here, 1200.0, 8, |x, y| 260.0 + 30.0 * (x / 300.0 + y / 200.0).sin());
    let rest = "surface.depth = [[-1500, -75], [2000, 100]]\nsource.depth = 60\ngrid.y = [-60, 160]\n\
                receivers = { depths = [90, 200], y = [-50, 150], ranges = { first = 200, last = 700, count = 21 } }";
    let case = ocean("3d", &seabed, WATER, rest);
    let image = [2.0 * 60.0 * 0.05 / 1.0025, 0.0, 60.0 - 2.0 * 60.0 / 1.0025];
    let exact = |at: &Vec<f64>| point_source(between(at, [0.0, 0.0, 60.0])) - point_source(between(at, image));
    assert_within(&by_columns(&case), &Vec::from_iter(case.receivers().iter().map(exact)), [0.05, 0.3]);
}

#[test]
fn a_rigid_wedge_with_its_shore_is_a_ring_of_images() {
    let seabed = format!("[[0, 0], [2000, {}]]", 2000.0 * (PI / 12.0).tan());
    let rest = "source = { x = 400, depth = 47 }\ngrid = { x = [-30, 700], y = [-100, 400], sponge = 600 }\n\
                receivers = { depths = [21, 52], y = [200, 330], ranges = { first = 250, last = 700, count = 24 } }";
    let case = ocean("3d", &seabed, "kind = 'rigid'", rest);
    let exact = |at: &Vec<f64>| {
        wedge_images([400.0, 47.0], 1.0).map(|(sign, [x, z])| sign * point_source(between(at, [x, 0.0, z]))).sum()
    };
    assert_within(&by_columns(&case), &Vec::from_iter(case.receivers().iter().map(exact)), [0.05, 0.4]);
}

#[test]
fn a_bank_under_changing_water_matches_the_projected_method() {
    let here = Workspace::with("seabed.csv", "");
    let seabed = gridded(&here, 600.0, 12, |x, y| 75.0 - 15.0 * ((x + 0.6 * y) / 110.0).sin());
    let rest = "water.profile = [{ range = 0, speed = [[0, 1520], [100, 1480]] }, { range = 400, speed = 1490 }]\n\
                source.depth = 30\ngrid = { x = [-60, 350], y = [-60, 60] }\nocean.accuracy = 0.2\n\
                receivers = { depths = [20, 50], y = [-30, 40], ranges = { first = 190, last = 350, count = 9 } }";
    let mut case = ocean("3d", &seabed, SAND, rest);
    let found = by_columns(&case);
    case.settings.method = Method::Projected;
    let solution = case.solve().unwrap();
    assert!(solution.report().method == Method::Projected && solution.report().estimated_error <= 1e-3);
    assert_within(&found, &solution.sample_points(case.receivers()).unwrap(), [0.06, 0.3]);
}

#[test]
fn a_march_over_a_ridge_of_rock_keeps_its_echo() {
    let rest = "source.depth = 40\nsolver = { method = 'columns', window = 12 }\nocean.accuracy = 0.5\n\
                grid = { x = [-60, 2500], y = [-120, 120], sponge = 300 }\n\
                receivers = { depths = 50, ranges = { first = 200, last = 2500, count = 93 } }";
    let solved = |seabed: &str, march: March| {
        let mut case = ocean("3d", seabed, ROCK, rest);
        case.settings.march = march;
        case.settings.tolerance = 1e-3;
        let solution = case.solve().unwrap();
        assert!(solution.converged());
        (solution.sample_points(case.receivers()).unwrap(), solution.report().clone())
    };
    let ridge = "[[1650, 110], [1750, 45], [1850, 110]]";
    let (marched, report) = solved(ridge, March::Always);
    let (whole, _) = solved(ridge, March::Never);
    assert!(report.windows > 2 && report.passes > 1, "{report:?}");
    assert!(distance(&marched, &whole) < 1e-3, "{}", distance(&marched, &whole));
    // The receivers in the windows before the ridge hear it.
    let (level, _) = solved("110", March::Never);
    assert!(distance(&marched[20..40], &level[20..40]) > 0.01);
}

#[test]
fn receivers_near_the_source_are_right_or_marked() {
    let text = format!(
        "frequency = 25\nocean.geometry = '3d'\nwater.speed = 1500\nseabed.depth = 200\nbottom = {{ {WATER} }}\n\
         source = {{ depth = 77, x = 3, y = 7 }}\n\
         receivers = {{ depths = [20, 77, 190], y = [7, 40], ranges = {{ first = 9, last = 609, count = 101 }} }}"
    );
    let here = Workspace::with("case.toml", &text);
    here.run("solve case.toml --out r --quiet", 0);
    let table = here.csv("r/receivers.csv");
    let [x, y, z, error, marked] = ["x_m", "y_m", "depth_m", "error_db", "below_error"].map(|name| table.column(name));
    for (at, found) in table.values().into_iter().enumerate() {
        let [direct, image] =
            [77.0, -77.0].map(|depth| point_source(between(&[x[at], y[at], z[at]], [3.0, 7.0, depth])));
        let db = errors_db(&[found], &[direct - image])[0];
        assert!(marked[at] == 1.0 || db < (3.0 * error[at]).max(0.1), "{db} dB at {}, {}, {}", x[at], y[at], z[at]);
    }
    assert!(here.summary("r")["method"] == "columns" && marked.iter().sum::<f64>() < 0.25 * marked.len() as f64);
}

#[test]
fn check_says_why_an_ocean_keeps_its_blocks() {
    let case = |seabed: &str, rest: &str| {
        let track = if rest.contains("receivers") { "" } else { TRACK };
        format!(
            "frequency = 25\nocean.geometry = '3d'\nwater.speed = 1500\nseabed.depth = {seabed}\nsource.depth = 30\n\
             bottom = {{ speed = 3500, density = 2.5, loss = 0.1 }}\n{track}\n{rest}"
        )
    };
    let unsuited = [
        (case("[[300, 140], [310, 40], [400, 40], [410, 140]]", ""), "cliffs"),
        (case("90", "surface = { speed = 340, density = 0.0012 }"), "a half-space lies above"),
        (case("90", "seabed.layer = [{ thickness = 5, speed = 300, density = 1.2 }]"), "300 m/s"),
        (case("90", "grid.order = 6"), "`grid.order`"),
        (case("90", "receivers = { depths = [20, 50], ranges = 40 }"), "near field"),
    ];
    for (text, cause) in unsuited {
        let here = Workspace::with("case.toml", &text);
        let out = here.run("check case.toml", 0).out;
        assert!(out.contains("columns do not suit") && out.contains(cause) && out.contains("projected, to"), "{out}");
        match cause {
            "cliffs" | "near field" => {
                assert!(here.run("check case.toml --method columns", 0).out.contains("columns, to"))
            }
            _ => here.refuses("check case.toml --method columns", 2, cause),
        }
    }
    let here = Workspace::with("case.toml", &case("90", ""));
    assert!(here.run("check case.toml --backend gpu", 0).out.contains("columns, to"));
    // Blocks correct their f32 on the host, and columns do not.
    assert!(here.run("check case.toml --backend gpu --tolerance 1e-6", 0).out.contains("projected, to"));
    here.refuses("check case.toml --method columns --backend gpu --tolerance 1e-6", 2, "f32 cannot reach");
    here.write("flat.toml", case("90", "").replace("3d", "line"));
    here.refuses("check flat.toml --method columns", 2, "not 3D");
    here.write("box.toml", crate::workspace::PLANE);
    here.refuses("check box.toml --method columns", 2, "a box");
}

#[test]
fn one_steep_cell_costs_neither_the_method_nor_a_finer_grid() {
    let here = Workspace::with("seabed.csv", "");
    let grid = |spike: f64| {
        let seabed = gridded(&here, 1500.0, 100, |x, y| 100.0 + x / 60.0 - spike * f64::from([x, y] == [600.0, 90.0]));
        let rest = "frequency = 25\nocean.geometry = '3d'\nwater.speed = 1500\nsource.depth = 30\ngrid.y = [-400, 400]";
        here.write("case.toml", format!("{rest}\nseabed.depth = {seabed}\nbottom = {{ {SAND} }}\n{TRACK}"));
        let out = here.run("check case.toml", 0).out;
        let line = out.lines().find(|line| line.starts_with("unknowns")).unwrap();
        assert!(out.contains("columns, to"), "{out}");
        line.split_whitespace().last().unwrap().parse::<f64>().unwrap()
    };
    assert!(grid(90.0) < 1.7 * grid(0.0));
}

#[test]
fn a_stored_march_of_columns_opens_and_goes_on() {
    let here = Workspace::with("case.toml", FIXTURE);
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", fixture("columns-1.npz"));
    here.write("receivers.csv", fixture("columns-1.csv"));
    let case = Case::load(here.path("case.toml")).unwrap();
    let stored = Solution::load(here.path("r/checkpoint.npz")).unwrap();
    assert!(distance(&stored.sample_points(case.receivers()).unwrap(), &here.received(".")) < 1e-10);

    assert!(here.run("solve case.toml --out r --resume", 0).err.contains("resuming after iteration"));
    here.run("solve case.toml --out fresh --quiet --tolerance 1e-3 --march never", 0);
    assert!(distance(&here.received("r"), &here.received("fresh")) < 0.02);
    let resumed = case.solve_from(&stored, &mut ()).unwrap();
    assert!(resumed.report().warnings.is_empty() && resumed.report().iterations > stored.report().iterations);
}

#[test]
fn a_resumed_run_keeps_its_scheme_unless_another_is_asked_for() {
    let here = Workspace::with("case.toml", &small());
    let method = || here.summary("r")["method"].as_str().unwrap().to_owned();
    here.run("solve case.toml --out r --method projected --max-iterations 2", 3);
    assert!(here.run("solve case.toml --out r --resume", 0).err.contains("resuming after iteration 2"));
    assert!(method() == "projected" && here.summary("r")["estimated_error"].as_f64().unwrap() <= 1e-3);
    here.refuses("solve case.toml --out r --resume --method columns --max-iterations 1", 3, "was not used");
    // Other receivers would choose other sponges.
    let err = here.run("solve case.toml --out r --resume --ranges 890:900:3", 0).err;
    assert!(err.contains("resuming after iteration 1") && method() == "columns", "{err}");
    here.run("solve case.toml --out r --resume --refine", 0);
    here.run("solve case.toml --out fresh", 0);
    assert!(
        distance(&here.received("r"), &here.received("fresh")) < 0.02
            && here.summary("r/refined")["method"] == "columns"
    );
    here.run("plot r --quantity re", 0);
    here.run("export r --y 0 --z 40 --x 500:900:9 --out line.csv", 0);
    assert!(distance(&here.csv("line.csv").values(), &here.received("r")[..9]) < 1e-10);
    here.write("case.toml", String::from_utf8(here.read("case.toml")).unwrap().replace("1700", "1750"));
    here.refuses("solve case.toml --out r --resume", 2, "another case");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn needs_python_the_manuals_script_reads_a_field_of_columns() {
    let script = include_str!("../../docs/outputs.md").split("```python").nth(1).unwrap().split("```").next().unwrap();
    let here = Workspace::with("case.toml", FIXTURE);
    here.run("solve case.toml --out out/quick-3d", 0);
    let solution = Solution::load(here.path("out/quick-3d/solution.npz")).unwrap();
    let printing = "for i in (3, 17, 50):\n for j in (1, 4): print(x[i], y[j], z, u[i, j].real, u[i, j].imag)";
    let printed = here.python(&format!("{script}\n{printing}"));
    let values = Vec::from_iter(printed.chunks(5).map(|row| Complex64::new(row[3], row[4])));
    assert!(distance(&values, &solution.sample_points(printed.chunks(5).map(|row| &row[..3])).unwrap()) < 1e-3);
}

/// A small chart with relief, and perhaps a shore, a profile and a sediment.
fn drawn(here: &Workspace, seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut within = |low: f64, high: f64| low + (high - low) * random.f64();
    let mean = within(60.0, 130.0);
    let cells = within(4.0, 12.0) as i32;
    let swing = within(0.0, 3.0) * mean / f64::from(cells + 2);
    let shore = mean * f64::from(seed.is_multiple_of(3)) / 250.0;
    let bumps = Vec::from_iter((0..97).map(|_| within(-swing, swing)));
    let seabed = gridded(here, 700.0, cells, |x, y| mean - shore * y + bumps[(x + 3.7 * y + 4e3) as usize % 97]);
    let water = if seed.is_multiple_of(2) {
        "1500".into()
    } else {
        format!("[[0, {}], [40, 1495], [600, 1490]]", within(1480.0, 1540.0))
    };
    let layer = format!(
        "{{ thickness = {}, speed = {}, density = 1.4, loss = 0.2 }}",
        within(3.0, 40.0),
        within(1470.0, 1650.0)
    );
    let speed = within(1600.0, 2200.0);
    let density = within(1.4, 2.1);
    let loss = within(0.1, 0.9);
    format!(
        "frequency = 25\nocean = {{ geometry = '3d', accuracy = {} }}\nwater.speed = {water}\n\
         seabed = {{ depth = {seabed}, layer = [{}] }}\nbottom = {{ speed = {speed}, density = {density}, loss = {loss} }}\n\
         source = {{ x = -300, depth = {} }}\ngrid = {{ x = [-360, 400], y = [-200, 300] }}\n\
         receivers = {{ depths = [15, 35], y = {}, ranges = {{ first = -100, last = 400, count = 26 }} }}",
        [0.1, 0.3, 0.3, 1.0][seed as usize / 2 % 4],
        if seed % 4 < 2 { &layer } else { "" },
        within(10.0, 30.0),
        if seed % 5 < 2 { "0" } else { "[-150, 0, 150]" },
    )
}

fn assert_estimates_hold(seeds: std::ops::Range<u64>) {
    let here = Workspace::with("seabed.csv", "");
    for seed in seeds {
        here.write("case.toml", drawn(&here, seed));
        here.run("solve case.toml --method columns --refine --quiet --out r", 0);
        let summary = here.summary("r");
        let [found, estimate] =
            [&summary["refinement"]["median_db"], &summary["estimated_error_db"]].map(|it| it.as_f64().unwrap());
        println!("seed {seed}: {found:.3} dB, which is {:.2} of the estimate", found / estimate);
        assert!(found <= 3.0 * estimate, "seed {seed}");
    }
}

#[test]
#[ignore = "slow: solves six charts twice"]
fn ocean_accuracy_estimates_hold_on_a_few_random_charts() {
    assert_estimates_hold(0..6);
}

#[test]
#[ignore = "slow: solves fifty charts twice"]
fn estimates_hold_on_fifty_random_charts() {
    assert_estimates_hold(0..50);
}
