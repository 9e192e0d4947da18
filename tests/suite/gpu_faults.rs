//! The program on an adapter that fails, by way of the mock loader in tests/mock.

use std::process::{Command, Output};
use std::sync::LazyLock;
use std::{env, fs};

use lrwh_gpu::Complex64;

use crate::workspace::{PROGRAM, Workspace, distance, finish};

const CASE: &str = "
frequency = 0.9
domain = { size = [2.0, 1.0], blocks = [2, 1], points = 13, order = 2 }
medium = { speed = 1.0 }
boundary = { default = 'outflow' }
source = [{ kind = 'gaussian', position = [0.5, 0.6] }]
receivers = { points = [[0.2, 0.2], [0.9, 0.8], [1.3, 0.4], [1.8, 0.7]] }
";

/// Few shapes on a narrow strip of sea, which a software adapter solves in a second.
const STRAIT: &str = "
frequency = 15
ocean = { geometry = '3d', accuracy = 3 }
water = { speed = 1500, loss = 0.5 }
seabed.depth = [[0, 40], [400, 50]]
bottom.kind = 'rigid'
source.depth = 20
receivers = { depths = [15, 30], ranges = [250, 320, 400] }
grid = { x = [-20, 400], y = [-20, 20], sponge = 180 }
solver = { method = 'columns', tolerance = 5e-4 }
";

/// The mock loader, compiled once for all tests.
static MOCK: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let workspace = Workspace::with("empty", "");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/mock/loader.rs");
    let compiler = env::var("RUSTC").unwrap_or("rustc".into());
    // Once unloaded, the mock would lose its name to the real loader.
    let flags = "--edition 2024 --crate-type cdylib -C link-arg=-Wl,-z,nodelete -o libvulkan.so.1";
    finish(workspace.command(&compiler, flags).arg(source), 0);
    workspace.read("libvulkan.so.1")
});

/// A case in a folder with the mock, and its answer from a far tighter solve on the CPU.
struct Bench {
    workspace: Workspace,
    loader: String,
    exact: Vec<Complex64>,
}

impl Bench {
    fn new(case: &str) -> Self {
        let workspace = Workspace::with("case.toml", case);
        workspace.write("libvulkan.so.1", &*MOCK);
        let libraries = finish(&mut workspace.command("/sbin/ldconfig", "-p"), 0).out;
        let loader = libraries.lines().find(|line| line.contains("libvulkan.so.1")).expect("a Vulkan loader");
        workspace.run("solve case.toml --backend cpu --march never --tolerance 1e-7 --out exact", 0);
        Self { loader: loader.rsplit(' ').next().unwrap().into(), exact: workspace.received("exact"), workspace }
    }

    fn command(&self, arguments: &str, fault: &str) -> Command {
        let mut command = self.workspace.command(PROGRAM, arguments);
        command.env("LD_LIBRARY_PATH", self.workspace.path("")).env("MOCK_LOADER", &self.loader);
        command.env("MOCK_FAULT", fault).env("XDG_CACHE_HOME", self.workspace.path("cache"));
        command
    }

    /// The calls of a solve that this kind of fault can strike at.
    fn calls(&self, flags: &str, kind: &str) -> usize {
        let mut command =
            self.command(&format!("solve case.toml --out whole {flags}"), &format!("{kind} {}", usize::MAX));
        finish(command.env("MOCK_CALLS", "calls"), 0);
        String::from_utf8(self.workspace.read("calls")).unwrap().parse().unwrap()
    }

    /// The exit status and the messages of a solve in a fresh folder.
    fn solve(&self, flags: &str, fault: &str) -> (Option<i32>, String) {
        let _ = fs::remove_dir_all(self.workspace.path("out"));
        let Output { status, stderr, .. } =
            self.command(&format!("solve case.toml --out out {flags}"), fault).output().unwrap();
        let messages = String::from_utf8_lossy(&stderr).into_owned();
        assert!(!messages.contains("panicked"), "{flags} with {fault}: {messages}");
        (status.code(), messages)
    }

    #[track_caller]
    fn assert_right(&self, what: &str) {
        let error = distance(&self.workspace.received("out"), &self.exact);
        assert!(error < 1e-3, "{what}: an error of {error:e}");
    }

    /// Each kind of fault at seeded points of a solve: with `--backend gpu`, and then with a way back to the CPU.
    fn survives(&self, flags: &str) {
        let draws: usize = env::var("LRWH_DRAWS").map_or(2, |draws| draws.parse().unwrap());
        let mut random = fastrand::Rng::with_seed(flags.len() as u64);
        let on_gpu = format!("{flags} --backend gpu");
        let (mut stopped, mut rescued) = (0, 0);
        for kind in ["skip", "skip-one", "lose", "memory", "buffer", "full"] {
            let calls = self.calls(&on_gpu, kind);
            for fault in (0..draws).map(|_| format!("{kind} {}", random.usize(1..=calls))) {
                let (status, messages) = self.solve(&on_gpu, &fault);
                let what = format!("{flags} with {fault}: {messages}");
                if status != Some(0) {
                    assert!(status == Some(1) && messages.contains("error: the "), "{status:?}, {what}");
                    let has_begun = !messages.contains("could not be opened");
                    assert_eq!(self.workspace.path("out/checkpoint.npz").exists(), has_begun, "{what}");
                    self.workspace.run(&format!("solve case.toml --out out {flags} --backend cpu --resume"), 0);
                    stopped += 1;
                }
                self.assert_right(&what);

                let (status, messages) = self.solve(&format!("{flags} --backend auto --adapter 0"), &fault);
                assert_eq!(status, Some(0), "{what}\n{messages}");
                self.assert_right(&messages);
                let summary = self.workspace.summary("out");
                if messages.contains("so the CPU did the rest of the solve") {
                    assert!(summary["backend"] == "cpu" && summary["warnings"].to_string().contains("the CPU did"));
                    rescued += usize::from(messages.contains("going on from iteration"));
                }
            }
        }
        println!("{flags}: of {} faults, {stopped} stopped the GPU, and {rescued} left an iterate", 6 * draws);
        assert!(stopped >= 3 * draws && rescued >= draws, "{stopped}, {rescued}");
    }
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_dense_survives_faults() {
    Bench::new(CASE).survives("--method dense");
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_projected_survives_faults() {
    Bench::new(CASE).survives("--method projected");
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_step_survives_faults() {
    Bench::new(CASE).survives("--method step");
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_a_march_survives_faults() {
    let long = CASE.replace("[2.0, 1.0], blocks = [2, 1]", "[8.0, 1.0], blocks = [4, 1]").replace("13", "[19, 11]");
    Bench::new(&format!("{long}solver = {{ window = 3.5 }}")).survives("--march always");
}

/// The host has an iterate of columns only from a checkpoint, or from the windows that are finished.
#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_columns_survive_faults() {
    Bench::new(STRAIT).survives("--checkpoint-every 0");
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_a_march_of_columns_survives_faults() {
    Bench::new(&STRAIT.replace("400] }", "1300] }").replace("20, 400]", "20, 1300]").replace("4 }", "4, window = 8 }"))
        .survives("--march always");
}

/// The submissions run and are counted, but their kernels do nothing, so the iteration sees no residual.
#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_the_host_refutes_a_wrong_answer() {
    for (case, method) in [(CASE, "dense"), (STRAIT, "columns")] {
        let (status, messages) = Bench::new(case).solve(&format!("--method {method} --backend gpu"), "idle 1");
        assert!(status == Some(1) && messages.contains("gave a wrong answer"), "{messages}");
    }
}

/// A dense box of 2 × `points`² nodes, with few enough in a wavelength that an iteration is short. It takes one.
fn large(bench: &Bench, points: usize) {
    let case = CASE.replace("13", &points.to_string()).replace("= 0.9", &format!("= {}", points / 12));
    bench.workspace.write("case.toml", case + "solver = { method = 'dense', max_iterations = 1, march = 'never' }");
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_uploads_pass_through_a_small_window() {
    let bench = Bench::new(CASE);
    large(&bench, 1000);
    let run = |window: &str, status| {
        finish(bench.command("solve case.toml --backend gpu", "").env("MOCK_WINDOW", window), status).err
    };
    assert!(run("1", 1).contains("memory"));
    run("20", 3);
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_a_case_is_held_against_the_memory_of_its_gpu() {
    let bench = Bench::new(&CASE.replace("13", "101"));
    let run = |flags: &str, status| {
        finish(bench.command(&format!("solve case.toml --method dense {flags}"), "").env("MOCK_GPUS", "1"), status).err
    };
    assert!(run("--backend gpu", 2).contains("times the memory of"));
    assert!(run("--adapter 0", 0).contains("running on the CPU: this case needs"));
    assert!(run("--adapter 7", 2).contains("no adapter is called `7`. This machine has 0 ("));
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_auto_trusts_the_test_of_the_devices() {
    let bench = Bench::new(CASE);
    let run =
        |arguments: &str, fault: &str, status| finish(bench.command(arguments, fault).env("MOCK_GPUS", "4000"), status);
    let choice = || run("solve case.toml", "", 0).err;
    assert!(choice().contains("too small to gain"));

    let report = run("devices --test --adapter 0", "", 0).out;
    assert!(
        report.contains("13 of 13 agree") && report.contains("\ncolumns  ") && report.contains("verdict       passed"),
        "{report}"
    );
    // The same measurement, as if the adapter had been the faster.
    let file = "cache/lrwh-gpu/adapters.json";
    let mut stored: serde_json::Value = serde_json::from_slice(&bench.workspace.read(file)).unwrap();
    let measured = &mut stored["adapters"][0];
    measured["start"] = 0.into();
    measured["timings"].as_array_mut().unwrap().iter_mut().for_each(|it| (it["cpu"], it["gpu"]) = (1.into(), 0.into()));
    bench.workspace.write(file, stored.to_string());
    assert!(choice().contains("running on the GPU"));

    let report = run("devices --test --adapter 0", "idle 1", 1).out;
    assert!(report.contains("FAILED in products") && report.contains("failed --test"), "{report}");
    assert!(choice().contains("running on the CPU"));
}

#[test]
#[ignore = "needs a Vulkan adapter on Linux"]
fn needs_gpu_auto_tries_an_integrated_gpu_once_and_minds_the_scheduler() {
    let bench = Bench::new(CASE);
    large(&bench, 330);
    let choice = |gpus: &str, visible: &str| {
        let mut command = bench.command("solve case.toml", "");
        finish(command.env("MOCK_GPUS", gpus).env("CUDA_VISIBLE_DEVICES", visible), 3).err
    };
    let file = "cache/lrwh-gpu/adapters.json";
    assert!(choice("8000", "0").contains("running on the GPU"));
    assert!(choice("8000", "1").contains("on the CPU: CUDA_VISIBLE_DEVICES gives this job none"));
    assert!(!bench.workspace.path(file).exists());

    choice("0", "");
    // The same trial, with each outcome. Another trial would not give both.
    let mut stored: serde_json::Value = serde_json::from_slice(&bench.workspace.read(file)).unwrap();
    for (rate, said) in [(1e6, "measured to be slower"), (1e15, "running on the GPU")] {
        let rates = stored["adapters"][0]["rates"]["gpu"].as_object_mut().unwrap();
        rates.values_mut().for_each(|it| *it = rate.into());
        bench.workspace.write(file, stored.to_string());
        assert!(choice("0", "").contains(said), "{rate}");
    }
}
