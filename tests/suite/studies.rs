//! The paper's claims that hold on small grids, and how a study keeps its runs.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use lrwh_gpu::Solution;

use crate::workspace::{PROGRAM, Workspace};

fn empty() -> Workspace {
    Workspace::with("empty", "")
}

/// A column of a study's table, which must have rows.
fn column(workspace: &Workspace, study: &str, name: &str) -> Vec<f64> {
    let mut reader = csv::Reader::from_path(workspace.path(&format!("out/study/{study}.csv"))).unwrap();
    let cell = |row: csv::Result<BTreeMap<String, String>>| row.unwrap()[name].parse().unwrap();
    let values = Vec::from_iter(reader.deserialize().map(cell));
    assert!(!values.is_empty(), "{study}.csv has no rows");
    values
}

#[test]
fn the_ranks_of_the_green_function_fall_with_distance() {
    let workspace = empty();
    for (study, size, blocks) in [("green-2d", 51, 5), ("green-3d", 26, 4)] {
        workspace.run(&format!("study {study} --size {size}"), 0);
        let ranks = column(&workspace, study, "rank");
        assert_eq!(ranks.len(), 3 * blocks);
        let by_block: Vec<&[f64]> = ranks.chunks(3).collect();
        for tolerance in 0..3 {
            assert!(by_block.is_sorted_by(|near, far| near[tolerance] >= far[tolerance]), "{ranks:?}");
            assert!(by_block[0][tolerance] > by_block[blocks - 1][tolerance], "{ranks:?}");
        }
    }
}

#[test]
fn iterations_grow_almost_linearly_with_the_frequency() {
    let workspace = empty();
    workspace.run("study frequency --size 16", 0);
    let [omega, iterations] = ["omega", "iterations"].map(|name| column(&workspace, "frequency", name));
    let exponent = (iterations[1] / iterations[0]).ln() / (omega[1] / omega[0]).ln();
    assert!((0.6..1.2).contains(&exponent), "{iterations:?} at {omega:?}");
}

#[test]
fn corners_slow_the_iteration_and_anderson_helps_there() {
    let workspace = empty();
    workspace.run("study acceleration --quick", 0);
    let [free, _, corners, accelerated] = column(&workspace, "acceleration", "iterations")[..] else { panic!() };
    assert!(corners > 2.0 * free && accelerated < 0.9 * corners, "{free} {corners} {accelerated}");
    assert!(workspace.picture("out/study/acceleration.png").0 > 500);
}

#[test]
fn a_study_repeats_only_the_runs_that_are_missing() {
    let workspace = empty();
    let study = "study half-space --quick --method projected";
    workspace.run(study, 0);
    let errors = column(&workspace, "half-space", "error");
    assert!(errors.iter().all(|&error| error < 3e-2), "{errors:?}");
    assert!(errors.iter().all(|&error| error > 1e-12), "a run is its own reference: {errors:?}");
    let first = column(&workspace, "half-space", "iterations");
    let runs = workspace.contents("out/study/runs");
    let stored = format!("out/study/runs/{}", runs.keys().next().unwrap());
    std::fs::remove_file(workspace.path(&stored)).unwrap();
    assert_eq!(workspace.run(study, 0).err.matches(": stored").count(), 3);
    assert_eq!(column(&workspace, "half-space", "iterations"), first);

    let whole = String::from_utf8(workspace.read(&stored)).unwrap();
    for (text, words) in [
        (whole[..whole.len() / 2].to_owned(), "damaged"),
        (whole.replacen("\"format\":1", "\"format\":2", 1), "has format 2"),
        (whole.replacen("\"ranks\":[", "\"ranks\":[[1,1],", 1), "incomplete"),
    ] {
        workspace.write(&stored, text);
        workspace.refuses(study, 2, words);
    }
}

/// Kills a study once a checkpoint holds eight iterations, and returns that file.
fn killed(workspace: &Workspace, study: &str) -> PathBuf {
    let mut command = workspace.command(PROGRAM, &format!("{study} --checkpoint-every 0"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let checkpoint = || {
        let files = std::fs::read_dir(workspace.path("out/study/runs")).into_iter().flatten().flatten();
        let saved = |path: &PathBuf| Solution::load(path).is_ok_and(|saved| (8..16).contains(&saved.history().len()));
        files.map(|file| file.path()).filter(|path| path.extension() == Some("npz".as_ref())).find(saved)
    };
    loop {
        if let Some(path) = checkpoint() {
            child.kill().unwrap();
            child.wait().unwrap();
            return path;
        }
        assert!(child.try_wait().unwrap().is_none(), "the study ended without a checkpoint");
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn a_killed_run_goes_on_from_its_checkpoint() {
    let [whole, broken] = [empty(), empty()];
    let study = "study distance --size 16";
    whole.run(study, 0);
    let path = killed(&broken, study);
    let checkpoint = std::fs::read(&path).unwrap();
    std::fs::write(&path, &checkpoint[..checkpoint.len() / 2]).unwrap();
    broken.refuses(study, 2, "delete it");

    std::fs::write(&path, checkpoint).unwrap();
    assert_eq!(broken.run(study, 0).err.matches("resuming after iteration").count(), 1);
    let [unbroken, resumed] = [&whole, &broken].map(|workspace| column(workspace, "distance-history", "rho_g"));
    assert_eq!(unbroken.len(), resumed.len());
    assert!(unbroken.iter().zip(&resumed).all(|(a, b)| (a / b - 1.0).abs() < 0.1), "{unbroken:?} {resumed:?}");
    assert!(broken.contents("out/study/runs").keys().eq(whole.contents("out/study/runs").keys()));
}

#[test]
fn sizes_and_methods_that_a_study_cannot_take_are_refused() {
    let workspace = empty();
    workspace.refuses("study green-2d --size 20", 2, "at least 51");
    workspace.refuses("study frequency --size 12", 2, "at least 16");
    workspace.refuses("study distance --size 3", 2, "--size");
    workspace.refuses("study distance --method auto", 2, "step, projected, dense");
}
