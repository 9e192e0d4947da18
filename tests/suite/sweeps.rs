//! `sweep`, alone and shared between processes.

use std::fs;

use crate::workspace::{PLANE, PROGRAM, Workspace, distance, finish};

const SWEEP: &str =
    "sweep case.toml --backend cpu --threads 1 --quiet --frequencies 1.8:2.2:3 --source 0.3,0.4 --source 0.35,0.4";

fn swept_alone() -> Workspace {
    let here = Workspace::with("case.toml", PLANE);
    here.run(&format!("{SWEEP} --out alone"), 0);
    here
}

#[test]
fn the_table_holds_each_solve_and_the_band_average() {
    let here = swept_alone();
    let table = here.csv("alone/sweep.csv");
    assert_eq!(table.header, "frequency_hz,source_x,source_y,x,y,re,im,tl_db,band_tl_db,converged");
    assert_eq!(table.rows.len(), 3 * 2 * 3);
    let values = table.values();
    let band = table.column("band_tl_db");
    let mut intensity = 0.0;
    // The second source's rows, whose runs start from the first's solutions.
    for (frequency, row) in [(1.8, 3), (2.0, 9), (2.2, 15)] {
        let flags = format!("--frequency {frequency} --source 0.35,0.4 --tolerance 1e-6");
        here.run(&format!("solve case.toml --backend cpu --out one {flags}"), 0);
        assert_eq!(table.rows[row][..3], [frequency, 0.35, 0.4]);
        assert!(distance(&values[row..row + 3], &here.received("one")) < 3e-3);
        intensity += here.received("one")[0].norm_sqr() / 3.0;
    }
    assert!([3, 9, 15].iter().all(|&row| (band[row] + 10.0 * intensity.log10()).abs() < 0.03));
}

#[test]
fn resuming_solves_only_what_is_missing() {
    let here = swept_alone();
    let table = here.read("alone/sweep.csv");
    fs::remove_dir_all(here.path("alone/runs/2hz-at-0.35_0.4")).unwrap();
    let out = here.run(&format!("{SWEEP} --out alone --resume"), 0).out;
    assert_eq!(out.matches("converged after").count(), 1, "{out}");
    assert!(here.read("alone/sweep.csv") == table);

    here.write("case.toml", PLANE.replace("speed = 1.0", "speed = 1.1"));
    here.refuses(&format!("{SWEEP} --out alone --resume"), 2, "another case");
    // The other share's results are of the old case, so nothing is gathered.
    here.refuses(&format!("{SWEEP} --out alone --share 0/2"), 0, "4 of 6 runs have ended");
}

#[test]
fn runs_that_do_not_converge_are_marked() {
    let here = Workspace::with("case.toml", PLANE);
    here.refuses(&format!("{SWEEP} --max-iterations 2"), 3, "6 of 6 runs did not converge");
    assert_eq!(here.csv("out/case-sweep/sweep.csv").column("converged"), [0.0; 18]);
}

#[test]
fn a_slurm_job_array_gathers_the_table_of_one_process() {
    let here = swept_alone();
    for task in ["3", "1", "2"] {
        assert!(!here.path("array/sweep.csv").exists());
        let variables = [("ID", task), ("MIN", "1"), ("MAX", "3"), ("COUNT", "3")];
        let variables = variables.map(|(name, value)| (format!("SLURM_ARRAY_TASK_{name}"), value));
        let out = finish(here.command(PROGRAM, &format!("{SWEEP} --out array")).envs(variables), 0).out;
        assert_eq!(out.matches("converged after").count(), 2, "{out}");
    }
    assert!(here.read("array/sweep.csv") == here.read("alone/sweep.csv"));
}

#[test]
#[ignore = "needs mpiexec"]
fn two_ranks_gather_the_table_of_one_process_needs_mpi() {
    let here = swept_alone();
    let mut mpiexec = here.command("mpiexec", "-n 2");
    let out = finish(mpiexec.arg(PROGRAM).args(SWEEP.split(' ')).args(["--out", "shared"]), 0).out;
    assert_eq!(out.matches("converged after").count(), 6, "{out}");
    assert!(here.read("shared/sweep.csv") == here.read("alone/sweep.csv"));
}
