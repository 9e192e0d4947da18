//! Checkpoints, signals, kills and full disks.

use std::fs;
use std::process::Child;
use std::thread::sleep;
use std::time::{Duration, Instant};

use lrwh_gpu::Solution;

use crate::workspace::{PLANE, PROGRAM, Workspace, distance};

/// A run of many iterations with a checkpoint after each, so that a test can catch it.
const LONG: &str = "solve long.toml --backend cpu --method dense --tolerance 1e-8 --threads 1 --checkpoint-every 0";

fn with_long_case() -> Workspace {
    Workspace::with("long.toml", &PLANE.replace("points = 21", "points = 61"))
}

fn started_until_checkpoint(here: &Workspace, folder: &str) -> Child {
    let mut child = here.command(PROGRAM, &format!("{LONG} --out {folder}")).spawn().unwrap();
    while !here.path(folder).join("checkpoint.npz").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended without a checkpoint");
        sleep(Duration::from_millis(1));
    }
    child
}

#[cfg(unix)]
fn signalled(here: &Workspace, child: Child, signal: &str) -> Option<i32> {
    crate::workspace::finish(here.command("sh", "-c").arg(format!("kill -s {signal} {}", child.id())), 0);
    child.wait_with_output().unwrap().status.code()
}

#[cfg(unix)]
#[test]
fn a_signal_saves_and_resume_goes_on() {
    let here = with_long_case();
    here.run("solve long.toml --backend cpu --tolerance 1e-6 --out whole", 0);
    for signal in ["INT", "TERM"] {
        assert_eq!(signalled(&here, started_until_checkpoint(&here, signal), signal), Some(3));
        assert_eq!(here.summary(signal)["outcome"], "interrupted");
        let saved = Solution::load(here.path(signal).join("checkpoint.npz")).unwrap();
        here.run(&format!("solve long.toml --backend cpu --tolerance 1e-4 --resume --out {signal}"), 0);
        assert!(distance(&here.received(signal), &here.received("whole")) < 3e-4);
        let resumed = Solution::load(here.path(signal).join("solution.npz")).unwrap();
        assert!(resumed.history().starts_with(saved.history()) && !saved.history().is_empty());
        assert!(!here.path(signal).join("checkpoint.npz").exists());
    }

    let good = here.contents("whole");
    assert_eq!(signalled(&here, started_until_checkpoint(&here, "whole"), "INT"), Some(1));
    let mut left = here.contents("whole");
    assert!(left.remove("checkpoint.npz").is_some() && left == good);
}

#[test]
fn a_checkpoint_is_neither_misused_nor_lost() {
    let here = with_long_case();
    let mut child = started_until_checkpoint(&here, "r");
    child.kill().unwrap();
    child.wait().unwrap();
    let checkpoint = here.read("r/checkpoint.npz");
    here.write("other.toml", String::from_utf8(here.read("long.toml")).unwrap().replace("speed = 1.0", "speed = 1.01"));
    here.refuses("solve other.toml --backend cpu --resume --out r", 2, "another case");

    here.write("r/checkpoint.npz", &checkpoint[..checkpoint.len() / 2]);
    here.refuses("solve long.toml --backend cpu --resume --out r", 2, "damaged");

    here.write("r/checkpoint.npz", &checkpoint);
    here.refuses("solve long.toml --backend cpu --out r", 0, "checkpoint.previous.npz");
    assert!(here.read("r/checkpoint.previous.npz") == checkpoint);
}

/// Stops a run on one back end, and finishes it on another.
fn resumes_across(first: &str, second: &str) {
    let here = Workspace::with("case.toml", PLANE);
    here.run("solve case.toml --backend cpu --tolerance 1e-6 --out whole", 0);
    for method in ["projected", "step", "dense"] {
        let solve = format!("solve case.toml --method {method} --out {method}");
        here.run(&format!("{solve} --backend {first} --max-iterations 3"), 3);
        here.refuses(&format!("{solve} --backend {second} --resume"), 0, "resuming after iteration 3");
        assert!(distance(&here.received(method), &here.received("whole")) < 3e-3, "{method}");
        let history = here.csv(&format!("{method}/history.csv"));
        assert!(history.column("iteration").into_iter().eq((1..=history.rows.len()).map(|n| n as f64)), "{method}");
    }
}

#[test]
fn every_method_resumes() {
    resumes_across("cpu", "cpu");
}

#[test]
#[ignore = "needs a GPU adapter"]
fn a_run_resumes_on_the_other_back_end_needs_gpu() {
    resumes_across("cpu", "gpu");
    resumes_across("gpu", "cpu");
}

#[cfg(unix)]
#[test]
fn a_disk_that_fills_leaves_the_last_good_results() {
    let here = Workspace::with("case.toml", PLANE);
    here.run("solve case.toml --backend cpu --out r", 0);
    let good = here.contents("r");
    // A few kilobytes hold the receivers and the summary, but not the picture.
    let script = "ulimit -f 8; exec \"$0\" solve case.toml --backend cpu --frequency 1.5 --checkpoint-every 0 --out r";
    let err = crate::workspace::finish(here.command("sh", "-c").args([script, PROGRAM]), 1).err;
    assert!(err.contains("without a new checkpoint") && err.contains("left as they were"), "{err}");
    assert!(here.contents("r") == good);
}

#[test]
fn a_folder_that_cannot_be_written_is_found_before_the_solve() {
    let here = Workspace::with("case.toml", PLANE);
    fs::create_dir_all(here.path("r/field.png")).unwrap();
    for folder in ["case.toml/r", "r"] {
        let err = here.run(&format!("solve case.toml --backend cpu --out {folder}"), 1).err;
        assert!(err.starts_with(&format!("error: {folder}")) && !err.contains("iteration"), "{err}");
    }
}

#[test]
#[ignore = "slow: kills twenty runs of some seconds"]
fn twenty_kills_at_random_moments_all_resume() {
    let here = Workspace::with("case.toml", include_str!("../../cases/quick-3d.toml"));
    let solve = "solve case.toml --backend cpu --checkpoint-every 0.05";
    let began = Instant::now();
    here.run(&format!("{solve} --out whole"), 0);
    let duration = began.elapsed();
    let mut random = fastrand::Rng::with_seed(20);
    let (mut kills, mut resumed) = (0, 0);
    while kills < 20 {
        let _ = fs::remove_dir_all(here.path("r"));
        let mut child = here.command(PROGRAM, &format!("{solve} --out r")).spawn().unwrap();
        sleep(duration.mul_f64(random.f64()));
        child.kill().unwrap();
        kills += usize::from(!child.wait().unwrap().success());
        let err = here.run(&format!("{solve} --out r --resume"), 0).err;
        resumed += usize::from(err.contains("resuming after"));
        let error = distance(&here.received("r"), &here.received("whole"));
        println!("kill {kills}: {error:.1e} from the unbroken run of {duration:.1?}, {resumed} resumed so far");
        assert!(error < 1e-3);
        assert_eq!(here.contents("r").len(), 6);
    }
    assert!(resumed >= 10);
}

/// The fixtures were written by version 0.1.0 from `PLANE`: a finished run, and one that was killed.
#[test]
fn files_of_format_1_open_and_resume() {
    let here = Workspace::with("case.toml", PLANE);
    fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", include_bytes!("../fixtures/checkpoint-1.npz"));
    here.refuses("solve case.toml --backend cpu --tolerance 1e-5 --resume --out r", 0, "resuming after");

    here.write("old.npz", include_bytes!("../fixtures/solution-1.npz"));
    let old = Solution::load(here.path("old.npz")).unwrap();
    let values: Vec<_> = here.csv("r/receivers.csv").rows.iter().map(|row| old.sample(&row[..2]).unwrap()).collect();
    assert!(old.converged() && distance(&values, &here.received("r")) < 3e-3);
}

#[test]
fn plot_and_export_take_the_checkpoint_of_a_run_that_was_killed() {
    let here = Workspace::with("empty", "");
    std::fs::create_dir(here.path("r")).unwrap();
    here.write("r/checkpoint.npz", include_bytes!("../fixtures/checkpoint-1.npz"));
    here.refuses("plot r", 0, "did not finish");
    here.refuses("export r --out field.npy", 0, "did not finish");
    assert!(here.picture("r/plot.png").0 > 500);
}
