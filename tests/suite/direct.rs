//! The direct method, against answers found another way, and as a user meets it.

use std::path::Path;

use lrwh_gpu::{Case, Complex64, Control, Fluid, Iteration, Method, Observer, OceanBuilder, Outcome, Solution};

use crate::ocean_accuracy::{ROCK, SAND, assert_within, by_blocks, errors_db};
use crate::seabeds::{WATER, line_source, ocean, point_source};
use crate::workspace::{Workspace, distance};

const TRACK: &str = "receivers = { depths = [22, 58], ranges = { first = 100, last = 1500, count = 57 } }";
const FIXTURE: &str = include_str!("../fixtures/direct-1.toml");

/// The pressures by the method that `auto` takes, which must be the direct one.
pub fn by_direct(case: &Case) -> Vec<Complex64> {
    let solution = case.solve().unwrap();
    assert!(solution.converged() && solution.report().method == Method::Direct, "{:?}", solution.report());
    solution.sample_points(case.receivers()).unwrap()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap()
}

#[test]
fn the_near_field_holds_on_the_sources_own_vertical_too() {
    let receivers = "receivers = { depths = [3, 20, 60, 71, 74, 95, 160, 240], ranges = [0, 2, 9, 40, 300] }";
    for seabed in ["200", "[[-200, 260], [50, 170], [400, 230]]"] {
        for (geometry, free) in [("cylindrical", point_source as fn(f64) -> Complex64), ("line", line_source)] {
            let case = ocean(geometry, seabed, WATER, &format!("source.depth = 77\n{receivers}"));
            let exact = |at: &Vec<f64>| free(at[0].hypot(at[1] - 77.0)) - free(at[0].hypot(at[1] + 77.0));
            let [median, tail] = errors_db(&by_direct(&case), &Vec::from_iter(case.receivers().iter().map(exact)));
            assert!(median < 0.1 && tail < 0.6, "{geometry} over {seabed}: {median} and {tail} dB");
        }
    }
}

#[test]
fn shores_sections_air_and_walls_match_the_projected_method() {
    let mud = "seabed.layer = [{ thickness = 25, speed = [1470, 1620], density = [1.3, 1.7], loss = 0.3 }]";
    let sections = format!("{SAND}, section = [{{ range = 500, {ROCK} }}, {{ range = 1100, {SAND} }}]");
    let fronts = "water.profile = [{ range = 200, speed = [[0, 1530], [30, 1490], [200, 1485]] }, { range = 900, speed = 1500 }]";
    let oceans = [
        ("cylindrical", "[[0, 110], [700, 70], [1000, -9], [1200, 90]]", SAND, mud),
        ("line", "[[-300, 70], [600, 120], [1500, 80]]", &sections, fronts),
        ("cylindrical", "90", &sections, ""),
        ("line", "[[-300, 60], [-300, 130], [500, 110], [500, 70], [800, 70], [800, 150]]", SAND, mud),
        ("cylindrical", "[[0, 90], [1500, 70]]", ROCK, "surface = { speed = 340, density = 0.0012 }"),
        ("line", "[[0, 100], [800, 72], [1400, 98]]", "kind = 'rigid'", mud),
        ("cylindrical", "100", SAND, "surface.depth = [[0, 0], [300, 6], [700, -4], [1200, 3]]"),
    ];
    for (geometry, seabed, bottom, rest) in oceans {
        let case =
            ocean(geometry, seabed, bottom, &format!("source.depth = 40\nocean.accuracy = 0.05\n{rest}\n{TRACK}"));
        assert_within(&by_direct(&case), &by_blocks(&case), [0.05, 0.3]);
    }
}

#[test]
fn source_and_receiver_can_change_places_over_a_tapering_sediment() {
    let heard = |[x, z]: [f64; 2], [range, depth]: [f64; 2]| {
        let rest = format!(
            "seabed.layer = [{{ thickness = [[0, 0], [300, 40], [700, 4]], speed = [1520, 1650], density = 1.4, loss = 0.2 }}]\n\
             source = {{ x = {x}, depth = {z} }}\nreceivers = {{ ranges = {range}, depths = {depth} }}\ngrid.x = [-100, 800]"
        );
        by_direct(&ocean("line", "[[150, 120], [260, 60], [330, 120]]", ROCK, &rest))[0]
    };
    // The pressure from a source goes as one over the density there.
    for (other, density) in [([600.0, 30.0], 1.0), ([400.0, 135.0], 1.4), ([500.0, 170.0], 2.0)] {
        let error = distance(&[heard([0.0, 70.0], other)], &[density * heard(other, [0.0, 70.0])]);
        assert!(error < 1e-3, "{error}");
    }
}

#[test]
fn a_tapering_sediment_of_water_only_moves_the_seabed() {
    let rest = format!("source.depth = 40\n{TRACK}");
    let wanted = by_blocks(&ocean("cylindrical", "[[0, 80], [500, 115], [900, 80], [1500, 100]]", SAND, &rest));
    let water = Fluid::new(1500.0, 1.0, 0.0);
    let case = OceanBuilder::new(25.0)
        .water(1500.0)
        .seabed(80.0)
        .layer_along([[0.0, 0.0], [500.0, 35.0], [900.0, 0.0], [1500.0, 20.0]], water, water)
        .bottom(Fluid::new(1700.0, 1.5, 0.5))
        .source(40.0)
        .receivers(Vec::from_iter((4..=60).map(|at| 25.0 * f64::from(at))), [22.0, 58.0]);
    assert_within(&by_direct(&case.build().unwrap()), &wanted, [0.03, 0.2]);
}

#[test]
fn a_gradient_shrinks_with_its_sediment() {
    let solve = |thickness: &str| {
        let layer = format!("seabed.layer = [{{ thickness = {thickness}, speed = [1450, 1900], density = 1.5 }}]");
        by_direct(&ocean("cylindrical", "80", SAND, &format!("{layer}\nsource.depth = 40\n{TRACK}")))
    };
    assert_within(&solve("[[0, 20], [5e4, 20], [6e4, 70]]"), &solve("20"), [0.01, 0.05]);
}

#[test]
fn several_sources_have_the_fields_that_they_have_alone() {
    let depths = [0.4, 30.0, 30.0, 30.2, 61.0, 99.5, 112.0];
    let solve = |sources: &str| {
        let receivers = "receivers = { depths = [22, 58], ranges = { first = 20, last = 900, count = 45 } }";
        let case =
            ocean("cylindrical", "[[0, 100], [900, 70]]", SAND, &format!("source.depth = {sources}\n{receivers}"));
        Vec::from_iter(case.solve_all(&mut ()).unwrap().iter().map(|it| it.sample_points(case.receivers()).unwrap()))
    };
    let together = solve(&format!("{depths:?}"));
    assert_eq!(together.len(), depths.len());
    for (depth, found) in depths.iter().zip(together) {
        assert_within(&found, &solve(&depth.to_string())[0], [0.02, 0.1]);
    }
}

#[test]
fn factors_that_are_computed_again_give_the_same_field() {
    let rest = "source.depth = 40\nreceivers = { depths = 58, ranges = { first = 500, last = 20000, count = 40 } }";
    let here = Workspace::with(
        "case.toml",
        &format!(
            "frequency = 25\nwater.speed = 1500\nseabed.depth = [[0, 200], [2e4, 600]]\nbottom = {{ {SAND} }}\n{rest}"
        ),
    );
    let megabytes = |flags: &str| {
        let out = here.run(&format!("check case.toml --threads 2 {flags}"), 0).out;
        let memory = out.lines().find_map(|line| line.strip_prefix("expected memory")).expect(&out);
        let ["about", number, "MB"] = Vec::from_iter(memory.split_whitespace())[..] else { panic!("{out}") };
        number.parse::<f64>().unwrap()
    };
    assert!(megabytes("") > 130.0, "the limit must matter");
    assert!(megabytes("--max-memory 110M") < 110.0);
    here.run("solve case.toml --threads 2 --out roomy", 0);
    here.run("solve case.toml --threads 2 --out tight --max-memory 110M", 0);
    assert!(here.summary("tight")["method"] == "direct" && here.received("tight") == here.received("roomy"));
}

#[test]
fn check_says_why_a_track_keeps_its_blocks() {
    let case = |seabed: &str, rest: &str| {
        format!(
            "frequency = 25\nwater.speed = 1500\nseabed.depth = {seabed}\nsource.depth = 30\nbottom = {{ {ROCK} }}\n{TRACK}\n{rest}"
        )
    };
    let unsuited = [
        ("ocean.env = 'jump.env'\nreceivers.ranges = 900".into(), "", "the density jumps"),
        (case("90", "grid.order = 6"), "", "`grid.order`"),
        (case("90", ""), "--backend gpu", "a GPU"),
        (case("90", ""), "--march always", "a march"),
        (case("90", ""), "--tolerance 1e-9", "precision"),
    ];
    for (text, flags, cause) in unsuited {
        let here = Workspace::with("case.toml", &text);
        let water = "0 0 100\n0 1500 0 1 0 0\n80 1500 0 1 0 0\n80.1 1550 0 1.5 0 0\n100 1550 /\n";
        here.write(
            "jump.env",
            format!("'Mud'\n25\n1\n'CVW'\n{water}'A' 0\n100 1800 0 1.8 0.5 0\n0 1e9\n1\n1\n30 /\n1\n40 /\n"),
        );
        let out = here.run(&format!("check case.toml {flags}"), 0).out;
        assert!(out.contains("blocks, since") && out.contains(cause) && out.contains("projected, to"), "{out}");
        match cause {
            "the density jumps" | "precision" => {
                assert!(here.run(&format!("check case.toml {flags} --method direct"), 0).out.contains("direct, to"))
            }
            _ => here.refuses(&format!("check case.toml {flags} --method direct"), 2, cause),
        }
    }
    let layer =
        |thickness: &str| format!("seabed.layer = [{{ thickness = {thickness}, speed = 1600, density = 1.5 }}]");
    let tapering = layer("[[0, 9], [900, 2]]");
    let refused = [
        (case("90", "ocean.geometry = '3d'"), "--method direct", "not 2D"),
        (case("90", &tapering), "--method projected", "only the direct method"),
        (case("90", &tapering), "--backend gpu", "only the direct method"),
        (case("90", &format!("{tapering}\nocean.geometry = '3d'")), "", "case.toml:7: "),
        (case("90", &layer("[[0, 9], [900, -2]]")), "", "case.toml:7: -2 m is no thickness"),
        (case("90", &layer("[[9, 0], [2, 900]]")), "", "out of order"),
        (case("90", &layer("[[0, 9], [1.5, 2]]")), "", "kilometres"),
        (crate::workspace::PLANE.into(), "--method direct", "a box"),
    ];
    for (text, flags, cause) in refused {
        Workspace::with("case.toml", &text).refuses(&format!("check case.toml {flags}"), 2, cause);
    }
}

/// Stops a solve at so many reports.
struct Stop(usize);

impl Observer for Stop {
    fn iteration(&mut self, _: &Iteration) -> Control {
        self.0 = self.0.saturating_sub(1);
        if self.0 == 0 { Control::Stop } else { Control::Continue }
    }
}

#[test]
fn a_run_that_is_stopped_anywhere_is_saved_and_goes_on() {
    let case = Case::from_toml(FIXTURE).unwrap();
    let here = Workspace::with("case.toml", FIXTURE);
    let whole = by_direct(&case);
    let mut iterations = Vec::new();
    for reports in 1.. {
        let stopped = case.solve_with(&mut Stop(reports)).unwrap();
        if stopped.converged() {
            break;
        }
        assert_eq!(stopped.report().outcome, Outcome::Interrupted);
        iterations.push(stopped.report().iterations);
        stopped.save(here.path("stopped.npz")).unwrap();
        let resumed = case.solve_from(&Solution::load(here.path("stopped.npz")).unwrap(), &mut ()).unwrap();
        assert!(resumed.converged() && resumed.sample_points(case.receivers()).unwrap() == whole);
    }
    assert!(iterations.contains(&0) && iterations.contains(&1), "{iterations:?}");
}

#[test]
fn an_iteration_is_a_finer_solve_and_round_off_is_held_to_the_tolerance() {
    let text = "frequency = 25\nocean = { geometry = 'line', accuracy = 0.01 }\nwater.speed = 1500\nsource.depth = 70\n\
         seabed.depth = [[400, 120], [400, 50]]\nbottom.kind = 'rigid'\nreceivers = { depths = 40, ranges = [200, 700] }";
    let here = Workspace::with("case.toml", text);
    here.refuses("solve case.toml --out r --max-iterations 1", 3, "still differ by");
    let first = here.summary("r")["estimated_error_db"].as_f64().unwrap();
    here.refuses("solve case.toml --out r --resume", 0, "resuming after iteration 1");
    let summary = here.summary("r");
    assert!(
        summary["iterations"].as_u64().unwrap() > 1 && summary["estimated_error_db"].as_f64().unwrap() < first,
        "{summary}"
    );
    here.write("case.toml", text.replace("0.01", "1").replace("700]", "3e4]").replace("50]]", "50], [3e4, 60]]"));
    here.refuses("solve case.toml --out s --method direct --tolerance 1e-12", 3, "round-off");
}

#[test]
fn a_stored_solution_opens_and_serves_other_receivers() {
    let here = Workspace::with("case.toml", FIXTURE);
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/solution.npz", fixture("direct-1.npz"));
    here.write("receivers.csv", fixture("direct-1.csv"));
    let case = Case::load(here.path("case.toml")).unwrap();
    let stored = Solution::load(here.path("r/solution.npz")).unwrap();
    assert!(distance(&stored.sample_points(case.receivers()).unwrap(), &here.received(".")) < 1e-10);

    here.refuses("solve case.toml --out r --resume --ranges 100:300:9", 0, "already meets");
    here.run("solve case.toml --out fine --ranges 100:300:9 --refine --accuracy 0.01", 0);
    let [error, _] = errors_db(&here.received("r"), &here.received("fine"));
    assert!(
        error < here.summary("r")["estimated_error_db"].as_f64().unwrap()
            && here.summary("fine/refined")["method"] == "direct"
    );
    here.run("plot r --quantity re", 0);
    // Its sediment is one that only the direct method takes.
    here.write("even.toml", FIXTURE.replace("[[0, 9], [400, 2]]", "9"));
    here.run("solve even.toml --out s", 0);
    here.refuses("solve even.toml --out s --resume --method projected", 0, "was not used");
    here.refuses("solve even.toml --out s --resume", 0, "already meets");
    assert!(here.summary("s")["method"] == "projected");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn needs_python_the_manuals_script_reads_a_direct_solve() {
    let script =
        include_str!("../../docs/outputs.md").split("```python").nth(1).unwrap().split("k, node").next().unwrap();
    let here = Workspace::with("case.toml", FIXTURE);
    here.run("solve case.toml --out out/quick-3d", 0);
    let printing = "u = block((0, 0), [slice(None)] * 2)\nfor i in (3, 11):\n for j in (2, 9): print(nodes(0)[0][i], nodes(1)[0][j], u[i, j].real, u[i, j].imag)";
    let printed = here.python(&format!("{script}\n{printing}"));
    let values = Vec::from_iter(printed.chunks(4).map(|row| Complex64::new(row[2], row[3])));
    let solution = Solution::load(here.path("out/quick-3d/solution.npz")).unwrap();
    assert!(distance(&values, &solution.sample_points(printed.chunks(4).map(|row| &row[..2])).unwrap()) < 1e-10);
}
