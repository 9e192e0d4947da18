//! Whole solves on the GPU back end in f32, against a far tighter dense solve on the CPU.

use lrwh_gpu::{BackendChoice, Case, Complex64, Method, Precision};

use crate::seabeds::gridded;
use crate::workspace::{Workspace, distance};

const LAYERS: &str = "
frequency = 1.2
domain = { size = [2.0, 1.0], blocks = [3, 2], points = 17, order = 4 }
medium = { speed = 1.0, region = [{ min = [0.0, 0.5], max = [2.0, 1.0], speed = 0.7 }] }
boundary = { default = 'outflow', y_max = 'dirichlet' }
source = [{ kind = 'gaussian', position = [0.3, 0.7] }]
receivers = { points = [[0.2, 0.2], [0.9, 0.8], [1.3, 0.4], [1.8, 0.7]] }
";

const CUBES: &str = "
frequency = 0.8
domain = { size = [2.0, 1.0, 1.0], blocks = [2, 1, 1], points = 13, order = 4 }
medium = { speed = 1.0 }
boundary = { default = 'outflow', z_max = 'neumann' }
source = [{ kind = 'gaussian', position = [0.4, 0.5, 0.45] }]
receivers = { points = [[0.2, 0.2, 0.7], [0.9, 0.8, 0.1], [1.3, 0.4, 0.5], [1.8, 0.7, 0.9]] }
";

fn receivers(text: &str, method: Method, backend: BackendChoice, tolerance: f64) -> Vec<Complex64> {
    let mut case = Case::from_toml(text).unwrap();
    case.settings.method = method;
    case.settings.backend = backend;
    case.settings.tolerance = tolerance;
    let solution = case.solve().unwrap();
    let report = solution.report();
    let on_gpu = backend == BackendChoice::Gpu;
    assert!(solution.converged(), "{report:?}");
    assert_eq!((report.adapter.is_some(), report.precision == Precision::F32), (on_gpu, on_gpu));
    case.receivers().iter().map(|point| solution.sample(point).unwrap()).collect()
}

fn check(texts: &[&str], method: Method, tolerance: f64) {
    for text in texts {
        let exact = receivers(text, Method::Dense, BackendChoice::Cpu, 1e-9);
        let found = receivers(text, method, BackendChoice::Gpu, tolerance);
        let error = distance(&found, &exact);
        assert!(error < tolerance, "an error of {error:e} in{text}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_dense_meets_its_tolerance() {
    check(&[LAYERS, CUBES], Method::Dense, 1e-3);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_step_meets_its_tolerance() {
    check(&[LAYERS, CUBES], Method::Step, 1e-3);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_projected_meets_a_tolerance_beyond_plain_f32() {
    check(&[LAYERS, CUBES], Method::Projected, 1e-6);
}

/// The slope cuts the cells of a straight grid, so some blocks are dense and have a patch.
#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_step_meets_a_tolerance_beyond_plain_f32() {
    let slope = "
        frequency = 12\nocean.geometry = 'line'\nwater.speed = 1500\nseabed.depth = [[150, 90], [250, 40]]
        bottom = { speed = 1700, density = 1.5, loss = 0.5 }\nsource.depth = 30
        receivers = { depths = [20, 60], ranges = { first = 60, last = 260, count = 5 } }
        grid = { order = 2, points_per_wavelength = 6, block_wavelengths = 3, sponge = 150, half_space = 150, straight = true }";
    check(&[slope], Method::Step, 3e-7);
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_solves_several_source_depths_alone_and_in_a_sweep() {
    let here = Workspace::with(
        "sea.toml",
        "frequency = 20\nwater.speed = 1500\nseabed.depth = 80\nbottom = { speed = 1700, density = 1.5, loss = 0.5 }\n\
         source.depth = [20, 35, 50, 60, 70]\nreceivers = { depths = [25, 55], ranges = [100, 200, 300] }\n\
         grid = { order = 4, points_per_wavelength = 7, sponge = 150, half_space = 150 }",
    );
    here.run("solve sea.toml --backend cpu --tolerance 1e-6 --out cpu", 0);
    let messages = here.run("solve sea.toml --backend gpu --out gpu", 0).err;
    here.run("sweep sea.toml --backend gpu --chain 1 --out sweep", 0);
    for found in [here.received("gpu"), here.csv("sweep/sweep.csv").values()] {
        assert!(distance(&found, &here.received("cpu")) < 1e-3, "{messages}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_columns_match_the_cpu_off_a_shore_whole_and_marched() {
    let here = Workspace::with("seabed.csv", "");
    let seabed = gridded(&here, 1200.0, 12, |x, y| 45.0 - 0.3 * y + 10.0 * (x / 130.0).sin());
    let case = format!(
        "frequency = 20\nocean = {{ geometry = '3d', accuracy = 1 }}\nwater.speed = [[0, 1530], [25, 1495], [400, 1490]]\n\
         seabed = {{ depth = {seabed}, layer = [{{ thickness = 15, speed = [1520, 1600], density = 1.4, loss = 0.3 }}] }}\n\
         bottom = {{ speed = 1750, density = 1.8, loss = 0.5 }}\nsource = {{ x = 0, y = -40, depth = 30 }}\n\
         grid = {{ x = [-30, 1000], y = [-100, 200], sponge = 180, half_space = 150 }}\nsolver.window = 8\n\
         receivers = {{ depths = [10, 25], y = [-80, 0], ranges = {{ first = 200, last = 1000, count = 17 }} }}"
    );
    here.write("case.toml", case);
    here.run("solve case.toml --method columns --backend cpu --march never --tolerance 1e-6 --out exact", 0);
    for march in ["never", "always"] {
        here.run(
            &format!("solve case.toml --method columns --backend gpu --march {march} --tolerance 2e-3 --out r"),
            0,
        );
        let summary = here.summary("r");
        let error = distance(&here.received("r"), &here.received("exact"));
        let windows = summary["windows"].as_u64().unwrap();
        assert!(summary["backend"] == "gpu" && (windows > 1) == (march == "always"), "{summary}");
        assert!(error < 2e-3, "{march}: {error:e}");
    }
}
