//! A march against a whole solve of the same system, at every range, and its checkpoints.

use std::f64::consts::TAU;
use std::fmt::Write;
use std::sync::LazyLock;

use lrwh_gpu::{BackendChoice, Case, Complex64, Control, Iteration, March, Method, Observer, Outcome, Solution};

use crate::direct::by_direct;
use crate::layout::Layout;
use crate::oracle::Face;
use crate::seabeds;
use crate::workspace::{Workspace, distance};

const SAND: &str = "speed = 1700, density = 1.5, loss = 0.5";
const ROCK: &str = "speed = 3000, density = 2.6, loss = 0.1";
const TOLERANCE: f64 = 1e-3;
/// The stretches of range on each of which the tolerance must hold.
const STRETCHES: usize = 8;

/// An ocean at 25 Hz, with receivers down the water at every range from `first` to `last`. The grid is
/// coarse, since both solves share it, and a window is two blocks of 4 wavelengths.
fn ocean(geometry: &str, seabed: &str, bottom: &str, source: &str, [first, last]: [f64; 2]) -> String {
    format!(
        "frequency = 25\nwater.speed = 1500\nocean.geometry = '{geometry}'\nseabed.depth = {seabed}\n\
         bottom = {{ {bottom} }}\nsource = {{ {source} }}\n\
         receivers = {{ depths = [12, 25, 38, 51], ranges = {{ first = {first}, last = {last}, count = {} }} }}\n\
         grid = {{ points_per_wavelength = 8, block_wavelengths = 4 }}\n\
         solver = {{ backend = 'cpu', march = 'always', window = 8, tolerance = {TOLERANCE} }}\n",
        40 * STRETCHES
    )
}

fn flat() -> String {
    ocean("cylindrical", "100", SAND, "depth = 36", [100.0, 2000.0])
}

/// The values at the receivers, in order of range.
fn heard(case: &Case, solution: &Solution) -> Vec<Complex64> {
    let mut receivers = case.receivers();
    receivers.sort_by(|a, b| a[0].total_cmp(&b[0]));
    receivers.iter().map(|point| solution.sample(point).unwrap()).collect()
}

fn whole(case: &Case) -> Vec<Complex64> {
    let mut whole = case.clone();
    whole.settings.march = March::Never;
    whole.settings.backend = BackendChoice::Cpu;
    whole.settings.method = Method::Auto;
    whole.settings.tolerance = 0.01 * case.settings.tolerance;
    let solution = whole.solve().unwrap();
    assert!(solution.converged() && solution.report().windows == 1, "{:?}", solution.report());
    heard(case, &solution)
}

#[track_caller]
fn assert_within_tolerance(case: &Case, solution: &Solution, wanted: &[Complex64]) {
    let found = heard(case, solution);
    let report = solution.report();
    let length = wanted.len() / STRETCHES;
    let errors: Vec<f64> = found.chunks(length).zip(wanted.chunks(length)).map(|(a, b)| distance(a, b)).collect();
    let worst = errors.iter().copied().fold(0.0, f64::max);
    println!(
        "{} windows, {} passes: {worst:.1e}, estimated {:.1e}",
        report.windows, report.passes, report.estimated_error
    );
    assert!(solution.converged() && report.windows > 2, "{report:?}");
    // These grids are coarse, and may be warned of.
    assert!(!report.warnings.concat().contains("from the solver"), "{report:?}");
    assert!(errors.iter().all(|&error| error <= case.settings.tolerance), "{errors:?}");
}

/// Marches a case, holds it to a whole solve, and returns the number of passes.
#[track_caller]
fn check(case: &Case) -> usize {
    let solution = case.solve().unwrap();
    assert_within_tolerance(case, &solution, &whole(case));
    solution.report().passes
}

fn load(text: &str) -> Case {
    Case::from_toml(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn rough() -> String {
    let mut random = fastrand::Rng::with_seed(3);
    let mut knots = String::new();
    (0..40).for_each(|knot| write!(knots, "[{}, {:.1}],", 40 * knot, 85.0 + 30.0 * random.f64()).unwrap());
    ocean("cylindrical", &format!("[{knots}]"), SAND, "depth = 36", [100.0, 1500.0])
}

/// The march over that seabed, which two tests need.
static ROUGH: LazyLock<Solution> = LazyLock::new(|| load(&rough()).solve().unwrap());

#[test]
fn a_rough_seabed() {
    let case = load(&rough());
    assert_within_tolerance(&case, &ROUGH, &whole(&case));
    assert!(ROUGH.report().passes > 2, "its echoes must matter");
}

#[test]
fn a_basin_that_rings_between_two_rock_ridges() {
    let ridge = |x: i32| format!("[{x}, 120], [{x}, 40], [{0}, 40], [{0}, 120]", x + 100);
    let [left, right] = [-700, 800].map(ridge);
    let basin = format!("[{left}, {right}]");
    let text = ocean("line", &basin, ROCK, "depth = 70", [-900.0, 1100.0]);
    assert!(check(&load(&text.replace("grid = {", "grid = { half_space = 300,"))) > 2, "its echoes must matter");

    // What is left of the sound without each ridge's own echo has met both of them.
    let rest =
        "source.depth = 70\nreceivers = { depths = [25, 51], ranges = { first = -590, last = 790, count = 47 } }";
    let [both, left, right, neither] = [basin, format!("[{left}, [1100, 120]]"), format!("[{right}]"), "120".into()]
        .map(|seabed| by_direct(&seabeds::ocean("line", &seabed, ROCK, &format!("{rest}\ngrid.x = [-900, 1100]"))));
    let without_ringing = Vec::from_iter((0..both.len()).map(|at| left[at] + right[at] - neither[at]));
    assert!(distance(&without_ringing, &both) > 100.0 * TOLERANCE, "it must ring");
}

#[test]
fn a_lossless_rigid_waveguide() {
    // The fourth mode travels at 64° to the horizontal, and the pads reflect it well.
    check(&load(&ocean("cylindrical", "117", "kind = 'rigid'", "depth = 36", [100.0, 3000.0])));
}

#[test]
fn a_line_source_in_the_middle() {
    check(&load(&ocean("line", "[[-900, 130], [900, 80]]", SAND, "depth = 36, x = 7", [-1300.0, 1300.0])));
}

#[test]
fn a_slope_in_3d() {
    let text = ocean("3d", "[[0, 70], [600, 60]]", SAND, "depth = 36", [60.0, 700.0]);
    let text = text
        .replace("window = 8", "window = 4")
        .replace("= 8, block", "= 5, sponge = 120, half_space = 120, y = [-30, 30], block");
    check(&load(&text));
}

#[test]
fn the_dense_method_marches_too() {
    let mut case = load(&flat());
    case.settings.method = Method::Dense;
    check(&case);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_a_march_over_a_step() {
    let text = ocean("line", "[[300, 70], [300, 55]]", SAND, "depth = 36", [60.0, 500.0]);
    let mut case =
        load(&text.replace("window = 8", "window = 4").replace("= 8, block", "= 6, half_space = 120, block"));
    case.settings.backend = BackendChoice::Gpu;
    case.settings.tolerance = 3e-3;
    let solution = case.solve().unwrap();
    assert!(solution.report().adapter.is_some());
    assert_within_tolerance(&case, &solution, &whole(&case));
}

/// A duct of 60 wavelengths with this loss in each, and a direct solve of it.
fn lossy_duct(loss: f64) -> Layout {
    let mut layout = Layout::uniform(TAU, &[(60.0, 20, 31), (0.4, 1, 9)], Face::Outflow, &[0.5, 0.2], 0.12);
    layout.loss = loss;
    layout.model.faces[1] = [Face::Neumann; 2];
    Layout { receivers: vec![vec![3.0, 0.1], vec![30.0, 0.1], vec![59.0, 0.1]], ..layout }
}

#[test]
fn a_receiver_85_db_down_gets_its_digits() {
    let layout = lossy_duct(1.5);
    let exact = layout.exact();
    let solution = load(&(layout.toml() + "march = 'always'\nwindow = 9")).solve().unwrap();
    assert!(solution.converged() && solution.report().warnings.is_empty(), "{:?}", solution.report());
    for point in &layout.receivers {
        assert!(distance(&[solution.sample(point).unwrap()], &[exact.at(point)]) < TOLERANCE, "{point:?}");
    }
    assert!(exact.at(&layout.receivers[2]).norm() < 1e-4 * exact.at(&layout.receivers[0]).norm());
}

#[test]
fn a_receiver_below_the_error_gets_a_warning() {
    let here = Workspace::with("duct.toml", &(lossy_duct(4.0).toml() + "window = 9"));
    // The second receiver is 118 dB down.
    let count = "2 of the receivers, from x = 30 to 59";
    for march in ["always", "never"] {
        here.refuses(&format!("solve duct.toml --march {march} --out r"), 0, count);
        assert!(here.summary("r")["warnings"].to_string().contains(count));
    }
}

/// Keeps the checkpoint of one iteration, and stops there.
struct StopAt(usize, Option<Solution>);

impl Observer for StopAt {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        match self.1 {
            Some(_) => Control::Stop,
            None if iteration.number == self.0 => Control::Snapshot,
            None => Control::Continue,
        }
    }

    fn snapshot(&mut self, solution: &Solution) {
        self.1 = Some(solution.clone());
    }
}

#[test]
fn an_observer_gets_checkpoints_in_mid_pass() {
    let case = load(&rough());
    let passes: Vec<usize> = ROUGH.history().iter().map(|row| row.number).collect();
    let mut observer = StopAt((passes[0] + passes[1]) / 2, None);
    let stopped = case.solve_with(&mut observer).unwrap();
    for report in [stopped.report(), observer.1.unwrap().report()] {
        assert_eq!((report.outcome, report.passes), (Outcome::Interrupted, 2));
    }
}

#[test]
fn the_iteration_limit_bounds_each_window_and_the_run_resumes() {
    let case = load(&flat());
    let here = Workspace::with("case.toml", &flat());
    let wanted = whole(&case);
    let resumes = |case: &Case, flags: &str| {
        here.run(&format!("solve case.toml --resume --out r {flags}"), 0);
        let solution = Solution::load(here.path("r/solution.npz")).unwrap();
        assert_within_tolerance(case, &solution, &wanted);
        solution
    };
    let err = here.run("solve case.toml --max-iterations 6 --out r", 3).err;
    assert!(err.contains("pass 1, out to range") && err.contains(" left") && err.contains("max_iterations"), "{err}");
    let summary = here.summary("r");
    assert_eq!(summary["iterations"], 6 * summary["windows"].as_u64().unwrap());
    assert!(here.received("r").iter().all(|value| value.norm() > 0.0), "the pass must reach every range");

    let solution = resumes(&case, "");
    let history = here.csv("r/history.csv");
    assert!(history.header.starts_with("iteration,seconds,residual,") && history.header.contains(",rank_8_1_y"));
    assert!(history.rows.len() <= solution.report().passes + 1);
    assert_eq!(history.column("iteration").last(), Some(&(solution.report().iterations as f64)));

    // A finished march can be taken further, and so can an unfinished whole solve.
    let mut tighter = case.clone();
    tighter.settings.tolerance = 5e-5;
    resumes(&tighter, "--tolerance 5e-5");
    here.run("solve case.toml --march never --max-iterations 8 --out r", 3);
    resumes(&case, "");
}

/// The fixture was written from the case beside it, by a run that was stopped in its second pass.
#[test]
fn a_march_of_format_1_resumes() {
    let text = include_str!("../fixtures/march-1.toml");
    let case = load(text);
    let here = Workspace::with("case.toml", text);
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", include_bytes!("../fixtures/march-1.npz"));
    let err = here.run("solve case.toml --resume --out r", 0).err;
    assert!(err.contains("pass 2, back") && !err.contains("pass 1"), "{err}");
    assert_within_tolerance(&case, &Solution::load(here.path("r/solution.npz")).unwrap(), &whole(&case));
}

#[test]
fn blocks_march_through_a_long_ocean_and_check_says_how_long_that_takes() {
    let pekeris = include_str!("../../cases/pekeris.toml");
    let here = Workspace::with("case.toml", &format!("{pekeris}[solver]\nmethod = 'projected'"));
    let checked = |flags: &str| here.run(&format!("check case.toml {flags}"), 0).out;
    assert!(!checked("--ranges 100:1000:10").contains("marching"));
    let long = checked("--ranges 100:300000:10");
    assert!(long.contains("marching in range") && long.contains("expected time"), "{long}");
    here.refuses("check case.toml --ranges 100:300000:10 --max-hours 0.0001", 2, "is expected to take");
    here.refuses("check case.toml --ranges 100:300000:10 --max-memory 50M", 2, "MB of memory");
    here.refuses("check case.toml --march always --method step", 2, "a march needs");
    here.write("old.toml", format!("{pekeris}[grid]\nmax_work = 1e6"));
    here.refuses("check old.toml", 2, "`grid.max_work` is 1e6");
}
