//! What a user reads and writes around a grid that follows the seabed.

use lrwh_gpu::{Case, Complex64, Solution};

use crate::workspace::{Workspace, distance};

/// The stored fixtures `terrain-2.npz` and `slope-checkpoint-1.npz` were written from this case.
const SLOPE: &str = include_str!("../fixtures/slope.toml");

fn heard(text: &str, solution: &Solution) -> Vec<Complex64> {
    Case::from_toml(text).unwrap().receivers().iter().map(|point| solution.sample(point).unwrap()).collect()
}

fn solved(text: &str) -> Vec<Complex64> {
    heard(text, &Case::from_toml(text).unwrap().solve().unwrap())
}

#[test]
fn a_solution_of_terrain_format_2_opens() {
    let stored = Solution::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/terrain-2.npz")).unwrap();
    // These are the receivers of the run that wrote it.
    let written = Workspace::with("receivers.csv", include_str!("../fixtures/terrain-2.csv")).received(".");
    assert!(distance(&heard(SLOPE, &stored), &written) < 1e-12);
}

#[test]
fn a_checkpoint_on_a_straight_grid_resumes_on_it() {
    let here = Workspace::with("case.toml", SLOPE);
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", include_bytes!("../fixtures/slope-checkpoint-1.npz"));
    let err = here.run("solve case.toml --resume --out r", 0).err;
    assert!(err.contains("goes on with it") && err.contains("resuming after iteration"), "{err}");
    assert!(distance(&here.received("r"), &solved(&format!("{SLOPE}straight = true\nx = [0, 300]"))) < 2e-3);
    assert!(here.run("solve case.toml --resume --out r", 0).err.contains("already meets the tolerance"));
}

#[test]
fn an_unfinished_run_resumes_and_exports_at_true_depths() {
    let here = Workspace::with("case.toml", SLOPE);
    here.run("solve case.toml --max-iterations 5 --out r", 3);
    assert!(here.run("solve case.toml --resume --out r", 0).err.contains("resuming after iteration 5"));
    assert!(distance(&here.received("r"), &solved(SLOPE)) < 2e-3);
    here.run("export r --x 60:300:7 --z 60 --out line.csv", 0);
    assert!(distance(&here.csv("line.csv").values(), &here.received("r")[7..]) < 1e-12);
}

/// The script knows only the arrays of format 1.
#[test]
#[ignore = "needs Python with NumPy"]
fn needs_python_the_plain_arrays_hold_the_field_at_true_depths() {
    let here = Workspace::with("case.toml", SLOPE);
    here.run("solve case.toml --out r", 0);
    let printed = here.python(
        r#"
import numpy as np
data = np.load("r/solution.npz")
assert data["format"] == 1 and data["terrain_format"] == 2
edges, points = ([data[f"{name}_{axis}"] for axis in (0, 1)] for name in ("edges", "points"))
for i, j in np.ndindex(len(points[0]), len(points[1])):
    u = data[f"core_{i}_{j}"]
    u = data[f"factor0_{i}_{j}"] @ u if f"factor0_{i}_{j}" in data else u
    u = u @ data[f"factor1_{i}_{j}"].T if f"factor1_{i}_{j}" in data else u
    xs, zs = (np.linspace(*edges[axis][at : at + 2], points[axis][at])[1:-1] for axis, at in enumerate((i, j)))
    for (p, q), value in np.ndenumerate(u[1:-1, 1:-1]):
        print(xs[p], zs[q], value.real, value.imag)
"#,
    );
    let solution = Solution::load(here.path("r/solution.npz")).unwrap();
    let pair = |row: &[f64]| (Complex64::new(row[2], row[3]), solution.sample(&row[..2]).unwrap());
    let (read, sampled): (Vec<_>, Vec<_>) = printed.chunks(4).map(pair).unzip();
    assert!(read.len() > 500 && distance(&read, &sampled) < 2e-4);
}

#[test]
fn bellhops_surface_and_long_seabed_equal_the_same_case_in_toml() {
    let env = "'waves'\n25\n1\n'CVW *'\n0 0 100\n-5 1500 /\n100 1500 /\n'A*' 0\n100 1700 0 1.5 0.5 /\n\
               1\n40 /\n1\n30 /\n5\n0.1 0.5 /\n'C'\n";
    let here = Workspace::with("sea.env", env);
    here.write("sea.bty", "'LL'\n3\n0 100 1700 0 1.5 0.5 0\n0.25 90 2200 0 2 0.3 0\n0.6 70 2200 0 2 0.3 0\n");
    here.refuses("solve sea.env", 2, "asks for an .ati file");
    here.write("sea.ati", "'L'\n3\n0 0\n0.2 6\n0.5 -4\n");
    here.run("solve sea.env --out env", 0);
    let toml = "frequency = 25\nwater.speed = 1500\nsurface.depth = 'sea.ati'\nsource.depth = 40\n\
                seabed.depth = [[0, 100], [250, 90], [600, 70]]\nreceivers = { depths = 30, ranges = [100, 200, 300, 400, 500] }\n\
                [bottom]\nspeed = 1700\ndensity = 1.5\nloss = 0.5\n\
                [[bottom.section]]\nrange = 250\nspeed = 2200\ndensity = 2\nloss = 0.3\n";
    here.write("sea.toml", toml);
    here.run("solve sea.toml --out toml", 0);
    assert!(distance(&here.received("env"), &here.received("toml")) < 1e-9);
    here.write("flat.toml", toml.replace("surface.depth = 'sea.ati'\n", ""));
    here.run("solve flat.toml --out flat", 0);
    assert!(distance(&here.received("flat"), &here.received("toml")) > 0.1);
    here.write("sea.ati", "'L'\n2\n0 45\n0.5 0\n");
    here.refuses("solve sea.env", 2, "above the surface, which lies at 45 m there");
}

#[test]
fn receivers_under_a_rigid_slope_hear_nothing_and_a_source_there_is_refused() {
    let rigid = SLOPE.replace("speed = 1700, density = 1.5, loss = 0.5", "kind = 'rigid'");
    let here = Workspace::with("case.toml", &rigid);
    assert!(here.run("solve case.toml --out r", 0).err.contains("2 receivers lie beyond"));
    assert_eq!(here.received("r").iter().filter(|value| value.norm() == 0.0).count(), 2);
    here.write("case.toml", rigid.replace("[[0, 90], [400, 40]]", "[[0, 20], [400, 90]]"));
    here.refuses("check case.toml", 2, "below the bottom, which lies at 20 m there");
    here.write("case.toml", format!("{rigid}straight = true"));
    here.refuses("check case.toml", 2, "leave out `grid.straight`");
}

#[test]
fn receivers_take_a_list_of_y() {
    let volume =
        SLOPE.replace("depths =", "y = [-25, 25, 60], depths =").replace("[grid]", "ocean.geometry = '3d'\n[grid]");
    let here = Workspace::with("case.toml", &format!("{volume}y = [-150, 150]"));
    here.run("solve case.toml --out r", 0);
    let table = here.csv("r/receivers.csv");
    let values = here.received("r");
    assert_eq!(table.column("y_m"), [[-25.0; 14], [25.0; 14], [60.0; 14]].concat());
    let [mirrored, other] = [&values[..14], &values[28..]].map(|track| distance(track, &values[14..28]));
    assert!(mirrored < 0.02 && other > 0.2, "{mirrored} and {other}");
}
