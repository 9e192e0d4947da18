//! The ocean beyond the receivers, and the points that are not among them: each is right, or its error says that it is not.

use lrwh_gpu::{Case, Complex64, Method};

use crate::direct::by_direct;
use crate::ocean_accuracy::{SAND, assert_within, errors_db};
use crate::seabeds::{WATER, ocean, point_source};
use crate::workspace::Workspace;

const HARD: &str = "speed = 3600, density = 2.5, loss = 0.1";
const TRACK: &str =
    "source.depth = 35\nreceivers = { depths = [15, 50], ranges = { first = 60, last = 450, count = 27 } }";

/// Oceans that send an echo from beyond the receivers, each with the same ocean cut short.
const ECHOING: [(&str, [&str; 2], [&str; 2]); 3] = [
    ("cylindrical", ["[[0, 90], [480, 90], [1100, 4]]", "90"], [HARD, HARD]),
    ("line", ["[[-700, 4], [-80, 90]]", "90"], [HARD, HARD]),
    (
        "cylindrical",
        ["60", "60"],
        [
            "speed = 1530, density = 1.3, section = [{ range = 520, speed = 3600, density = 2.5 }]",
            "speed = 1530, density = 1.3",
        ],
    ),
];

#[test]
fn an_echo_from_beyond_the_receivers_is_heard_or_counted() {
    for (geometry, seabeds, bottoms) in ECHOING {
        let start = if geometry == "line" { -1200 } else { 0 };
        let whole = by_direct(&ocean(geometry, seabeds[0], bottoms[0], &format!("{TRACK}\ngrid.x = [{start}, 1600]")));
        let [echo, _] = errors_db(&by_direct(&ocean(geometry, seabeds[1], bottoms[1], TRACK)), &whole);
        assert!(echo > 0.05, "the echo is only {echo} dB");
        let mut case = ocean(geometry, seabeds[0], bottoms[0], TRACK);
        assert_within(&by_direct(&case), &whole, [0.02, 0.1]);

        case.settings.method = Method::Projected;
        let solution = case.solve().unwrap();
        let [median, _] = errors_db(&solution.sample_points(case.receivers()).unwrap(), &whole);
        assert!(median < 2.0 * solution.report().estimated_error_db.unwrap(), "{median}: {:?}", solution.report());
    }
}

#[test]
fn a_track_along_a_slope_hears_the_sound_that_the_slope_turns() {
    let solve = |grid: &str| {
        let case = Case::from_toml(&format!(
            "frequency = 10\nwater.speed = 1500\nocean = {{ geometry = '3d', accuracy = 0.3 }}\n\
             seabed.depth = [[-700, 220], [700, 15]]\nbottom = {{ speed = 2300, density = 2.2, loss = 0.2 }}\n\
             source.depth = 60\nreceivers = {{ ranges = [0, 100], depths = [35, 80], y = [700, 900, 1100, 1300] }}\n{grid}"
        ));
        let case = case.unwrap();
        case.solve().unwrap().sample_points(case.receivers()).unwrap()
    };
    let [median, _] = errors_db(&solve(""), &solve("grid.x = [-800, 1000]"));
    assert!(median < 0.1, "{median}");
}

#[test]
fn a_point_beside_the_surface_is_right_where_the_case_has_no_receiver() {
    let points = [20.0, 100.0, 500.0].map(|range| [0.05, 0.5].map(|depth| [range, depth])).concat();
    let mirror = |[r, z]: [f64; 2]| point_source(r.hypot(z - 30.0)) - point_source(r.hypot(z + 30.0));
    let exact: Vec<Complex64> = points.iter().copied().map(mirror).collect();
    for method in [Method::Direct, Method::Projected] {
        let mut case =
            ocean("cylindrical", "100", WATER, "source.depth = 30\nreceivers = { ranges = 600, depths = 60 }");
        case.settings.method = method;
        let solution = case.solve().unwrap();
        let found = solution.sample_points(&points).unwrap();
        let estimates = solution.sample_errors_db(&points).unwrap();
        for (at, point) in points.iter().enumerate() {
            let [error, _] = errors_db(&found[at..=at], &exact[at..=at]);
            // Blocks ripple within a few cells of the source's vertical, and must say so.
            let is_right = match method == Method::Projected && point[0] < 30.0 {
                true => error < 3.0 * estimates[at],
                false => error < 0.4 && estimates[at] < 1.0,
            };
            assert!(is_right, "{method:?} at {point:?}: {error} dB, estimated as {}", estimates[at]);
        }
    }
}

#[test]
fn an_exported_point_that_the_solve_does_not_reach_is_marked() {
    let case = format!(
        "frequency = 25\nwater.speed = 1500\nseabed.depth = 90\nbottom = {{ {SAND} }}\n{TRACK}\ngrid.half_space = 900"
    );
    let here = Workspace::with("a.toml", &case);
    here.run("solve a.toml --out o", 0);
    here.run("export o --line 300,50:300,800 --points 2 --out line.csv", 0);
    assert_eq!(here.csv("line.csv").column("below_error"), [0.0, 1.0]);
}

#[test]
fn buried_receivers_do_not_decide_the_verdict() {
    let solve = |depths: &str| {
        let rest = format!("source.depth = 6\nreceivers = {{ depths = {depths}, ranges = [300, 900, 1500] }}");
        let mut case = ocean("cylindrical", "60", "speed = 1700, density = 1.9, loss = 3", &rest);
        case.settings.method = Method::Projected;
        let solution = case.solve().unwrap();
        let mut in_water = solution.errors_db()[..3].to_vec();
        in_water.sort_by(f64::total_cmp);
        (solution.report().estimated_error_db.unwrap(), in_water)
    };
    let (verdict, in_water) = solve("[40, 150, 200, 250, 300]");
    assert!((in_water[0]..=in_water[2]).contains(&verdict), "{verdict} and {in_water:?}");
}

#[test]
fn a_log_of_very_many_soundings_is_averaged_to_the_same_sound() {
    let mut random = fastrand::Rng::with_seed(1);
    let row =
        |at: i32| format!("{},{}\n", f64::from(at) / 250.0, 90.0 - f64::from(at) / 1e4 + 0.04 * (random.f64() - 0.5));
    let here = Workspace::with("log.csv", &String::from_iter((0..=150_000).map(row)));
    let case = |seabed: &str| ocean("cylindrical", seabed, SAND, TRACK);
    let logged = case(&format!("'{}'", here.path("log.csv").display()));
    assert_within(&by_direct(&logged), &by_direct(&case("[[0, 90], [600, 75]]")), [0.02, 0.1]);
}
