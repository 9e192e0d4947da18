//! What lies in a folder of results belongs together, and what was begun there can be finished.

use std::fs;
use std::io::{BufRead, BufReader};

use crate::workspace::{PROGRAM, Workspace, finish};

const SEA: &str = "frequency = 10\nwater.speed = 1500\nseabed.depth = 100\nbottom = { speed = 1700, density = 1.5 }\n\
    source.depth = 50\nreceivers = { ranges = [200, 400], depths = 30 }\n";
const SWEEP: &str = "--frequencies 20:25:4 --threads 1 --quiet";

/// Two oceans with different bottoms, as `a.toml` and `b.toml`.
fn two_seas() -> Workspace {
    let here = Workspace::with("a.toml", SEA);
    here.write("b.toml", SEA.replace("1700", "1900"));
    here
}

#[test]
fn a_sweep_does_all_its_work_or_names_the_cause_of_its_share() {
    let here = two_seas();
    let in_step = |step: &str| {
        let variables = [("JOB_ID", "9"), ("STEP_ID", step), ("PROCID", "0"), ("NTASKS", "4")];
        let mut command = here.command(PROGRAM, &format!("sweep a.toml {SWEEP} --out step{step}"));
        finish(command.envs(variables.map(|(name, value)| (format!("SLURM_{name}"), value))), 0)
    };
    assert!(in_step("-5").out.contains("4 runs are gathered"));
    assert!(in_step("0").err.contains("share 0/4 of the runs, because of SLURM_PROCID=0"));
}

#[test]
fn a_sweep_that_was_begun_over_another_resumes_and_mends_a_run() {
    let here = two_seas();
    here.run(&format!("sweep b.toml {SWEEP} --out whole"), 0);
    here.run(&format!("sweep a.toml {SWEEP} --out o"), 0);
    here.run(&format!("sweep b.toml {SWEEP} --out o --share 0/2"), 0);
    assert!(!here.path("o/sweep.csv").exists());
    let assert_resumes = |runs: usize| {
        let out = here.run(&format!("sweep b.toml {SWEEP} --out o --resume"), 0).out;
        assert_eq!(out.matches("converged after").count(), runs, "{out}");
        assert_eq!(out.matches(" dB\n").count(), runs, "an ocean's error is in dB: {out}");
        assert!(here.read("o/sweep.csv") == here.read("whole/sweep.csv"));
    };
    assert_resumes(2);
    fs::remove_file(here.path("o/runs/20hz-source-1/receivers.csv")).unwrap();
    assert_resumes(1);
    assert_eq!(Vec::from_iter(here.contents("o").into_keys()), ["runs", "sweep.csv"]);
}

#[test]
fn a_second_sweep_is_turned_away_from_a_folder_in_use() {
    let here = two_seas();
    let mut first =
        here.command(PROGRAM, "sweep a.toml --frequencies 20:40:400 --threads 1 --quiet --out o").spawn().unwrap();
    let mut lines = BufReader::new(first.stdout.take().unwrap()).lines();
    assert!(lines.next().unwrap().unwrap().contains("converged after"));
    let second = here.command(PROGRAM, &format!("sweep b.toml {SWEEP} --out o")).output().unwrap();
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(second.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&second.stderr).contains("another run is writing here"));
    // A process that was killed holds nothing.
    here.run(&format!("sweep b.toml {SWEEP} --out o"), 0);
}

#[test]
fn nothing_of_an_earlier_job_stays_beside_a_summary() {
    let here = two_seas();
    here.write("three.toml", SEA.replace("depth = 50", "depth = [20, 50, 70]"));
    here.run("solve a.toml --out fresh", 0);
    for earlier in ["solve three.toml --out o", "solve b.toml --out o --refine"] {
        here.run(earlier, 0);
        assert!(here.contents("o").len() > here.contents("fresh").len());
        here.run("solve a.toml --out o", 0);
        assert!(here.contents("o").keys().eq(here.contents("fresh").keys()), "{:?}", here.contents("o").keys());
    }
}

#[test]
fn a_shade_file_of_padding_is_skipped_and_the_rest_is_kept() {
    let depths = "ranges = 400, depths = { first = 1, last = 99, count = 6000 }";
    let here = Workspace::with("a.toml", &SEA.replace("ranges = [200, 400], depths = 30", depths));
    here.refuses("solve a.toml --out o", 0, "field.shd is not written");
    assert!(!here.path("o/field.shd").exists() && here.received("o").len() == 6000);
}

#[test]
fn a_shade_file_has_distances_from_the_source() {
    let here = Workspace::with("a.toml", &format!("{SEA}source.x = 130\nocean.geometry = 'line'"));
    here.run("solve a.toml --out o", 0);
    let bytes = here.read("o/field.shd");
    let record = 4 * u32::from_ne_bytes(*bytes.first_chunk().unwrap()) as usize;
    let ranges = bytes[9 * record..][..16].as_chunks().0.iter().map(|&it| f64::from_ne_bytes(it));
    assert_eq!(Vec::from_iter(ranges), [70.0, 270.0]);
}

#[test]
fn check_gives_the_rule_that_stops_a_box_and_no_unit() {
    let here = Workspace::with("a.toml", &format!("{}[solver]\nresidual = 1e-5", crate::workspace::PLANE));
    let out = here.run("check a.toml", 0).out;
    assert!(out.contains("residual is under 1e-5") && !out.contains("tolerance") && !out.contains("Hz"), "{out}");
}
