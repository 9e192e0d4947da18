//! `solve`, `check` and the small commands: their outputs, messages and exit statuses.

use lrwh_gpu::{Case, Solution};

use crate::workspace::{PLANE, PROGRAM, Workspace, distance, finish};

#[test]
fn solve_writes_every_output_and_they_agree() {
    let here = Workspace::with("case.toml", PLANE);
    let printed = here.run("solve case.toml --backend cpu --tolerance 1e-5", 0);
    assert!(printed.out.contains("converged after") && printed.err.contains("iteration 1,"), "{}", printed.err);
    let names: Vec<_> = here.contents("out/case").into_keys().collect();
    assert_eq!(names, ["field.png", "history.csv", "history.png", "receivers.csv", "solution.npz", "summary.json"]);

    let receivers = here.csv("out/case/receivers.csv");
    assert_eq!((receivers.header.as_str(), receivers.column("x")), ("x,y,re,im", vec![1.5, 0.7, 1.9]));
    let saved = Solution::load(here.path("out/case/solution.npz")).unwrap();
    let sampled: Vec<_> = receivers.rows.iter().map(|row| saved.sample(&row[..2]).unwrap()).collect();
    assert!(distance(&receivers.values(), &sampled) < 1e-14);

    let summary = here.summary("out/case");
    let history = here.csv("out/case/history.csv");
    for key in ["format", "stored_values", "max_rank", "time_steps", "estimated_error", "seconds"] {
        assert!(summary[key].is_number(), "{key}");
    }
    assert!(summary["converged"] == true && summary["backend"] == "cpu" && summary["precision"] == "f64");
    assert!(summary.get("adapter").unwrap().is_null() && summary["unknowns"] == 6 * 21 * 21);
    assert!(summary["case"]["solver"]["tolerance"] == 1e-5 && summary["case"]["domain"]["order"].is_number());
    assert_eq!(summary["iterations"], history.rows.len());
    assert_eq!(summary["residual"], history.column("residual").pop().unwrap());
    assert!(history.header.ends_with("rank_2_1_x,rank_2_1_y"));
}

#[test]
fn a_run_that_does_not_converge_is_written_and_marked() {
    let here = Workspace::with("case.toml", PLANE);
    here.refuses("solve case.toml --backend cpu --max-iterations 2 --out r", 3, "not converged");
    let summary = here.summary("r");
    assert!(summary["converged"] == false && summary["outcome"] == "iteration_limit");
    assert!(!Solution::load(here.path("r/solution.npz")).unwrap().converged());
}

#[test]
fn invalid_input_has_status_2_and_writes_nothing() {
    let here = Workspace::with("case.toml", PLANE);
    here.write("typo.toml", PLANE.replace("speed", "sped"));
    for (arguments, words) in [
        ("solve missing.toml", "missing.toml"),
        ("solve typo.toml", "typo.toml:"),
        ("check typo.toml", "speed"),
        ("solve case.toml --tolerance -1", "positive"),
        ("solve case.toml --tolerance nan", "finite"),
        ("solve case.toml --threads 0", "whole number"),
        ("solve case.toml --ranges 9:1:3", "FIRST:LAST:COUNT"),
        ("solve case.toml --ranges 1:9:3", "ocean"),
        ("solve case.toml --max-memory 1kB", "memory"),
        ("sweep case.toml --source 0.5,0.5 --source 7,7", "at-7_7"),
        ("plot case.toml", "no lrwh-gpu solution"),
    ] {
        here.refuses(arguments, 2, words);
    }
    assert_eq!(here.contents("").len(), 2);
}

#[test]
fn check_prints_the_grid_and_the_cost() {
    let here = Workspace::with("case.toml", PLANE);
    let out = here.run("check case.toml --method dense", 0).out;
    // The longer spacing is 2/3/20, and the wavelength 1/2.
    for words in ["3 × 2", "63 × 42 points", "2646", "15.0 points per wavelength", "dense", "expected memory"] {
        assert!(out.contains(words), "no `{words}` in\n{out}");
    }
}

#[test]
fn a_title_stays_plain_text() {
    let here = Workspace::with("case.toml", &format!(r#"title = "a\u001b[2J\"b\n=1+1 {}"{PLANE}"#, "W".repeat(90)));
    let printed = here.run("solve case.toml --backend cpu --out r", 0);
    assert!(printed.out.contains("\"b =1+1") && !printed.out.contains('\u{1b}'), "{}", printed.out);
    assert!(here.summary("r")["title"].as_str().unwrap().contains("\"b"));
    here.run("export r --out u.vtk", 0);
    assert_eq!(here.read("u.vtk").split(|&byte| byte == b'\n').nth(2), Some(&b"BINARY"[..]));
}

#[test]
fn refining_reports_the_change_at_the_receivers() {
    let here = Workspace::with("case.toml", PLANE);
    assert!(here.run("solve case.toml --backend cpu --refine --out r", 0).out.contains("median"));
    let (coarse, fine) = (here.received("r"), here.received("r/refined"));
    assert_eq!([coarse.len(), fine.len()], [3; 2]);
    let changes = coarse.iter().zip(&fine).map(|(a, b)| (20.0 * (a / b).norm().log10()).abs());
    let largest = changes.max_by(f64::total_cmp).unwrap();
    let summary = here.summary("r");
    assert!((summary["refinement"]["max_db"].as_f64().unwrap() - largest).abs() < 1e-9);
    assert!(here.summary("r/refined")["unknowns"].as_u64().unwrap() > summary["unknowns"].as_u64().unwrap());
}

#[test]
fn every_example_is_written_and_valid_and_an_edited_one_is_kept() {
    let here = Workspace::with("quick-2d.toml", "# mine");
    here.refuses("example quick-2d", 2, "differs");
    assert_eq!(here.read("quick-2d.toml"), b"# mine");
    let list = here.run("example", 0).out;
    assert!(list.lines().count() > 5);
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        let written = here.run(&format!("example {name} --out {name}"), 0).out;
        let path = written.lines().next().unwrap();
        match name {
            "ship" => drop(here.run(&format!("check {path} --bearings 0,180"), 0)),
            _ => drop(Case::load(here.path(path)).unwrap()),
        }
    }
}

#[test]
fn devices_and_completions_print() {
    let here = Workspace::with("case.toml", PLANE);
    assert!(here.run("devices", 0).out.contains("auto"));
    assert!(here.run("completions bash", 0).out.contains("--max-memory"));
}

#[test]
fn the_library_saves_what_the_command_line_opens() {
    let here = Workspace::with("case.toml", PLANE);
    let solution = Case::from_toml(&format!("{PLANE}[solver]\nbackend = 'cpu'")).unwrap().solve().unwrap();
    solution.save(here.path("mine.npz")).unwrap();
    let loaded = Solution::load(here.path("mine.npz")).unwrap();
    assert_eq!((loaded.report(), loaded.history()), (solution.report(), solution.history()));
    assert_eq!(loaded.sample(&[1.1, 0.2]).unwrap(), solution.sample(&[1.1, 0.2]).unwrap());
    here.run("plot mine.npz", 0);
    assert!(here.picture("plot.png").0 > 900);
}

#[test]
#[cfg(target_os = "linux")]
fn a_limit_on_addresses_is_met_or_named() {
    let here = Workspace::with("case.toml", PLANE);
    let limited = |kilobytes: u32, status: i32| {
        let script = format!("ulimit -v {kilobytes}; exec \"$0\" solve case.toml --backend cpu --quiet");
        finish(here.command("sh", "-c").args([&script, PROGRAM]), status).err
    };
    assert_eq!(limited(250_000, 0), "");
    assert!(limited(100_000, 2).contains("allowed by ulimit"));
}
