//! Cases whose residual is small long before their error is, and cases that cannot be solved.

use std::f64::consts::{PI, TAU};

use lrwh_gpu::{Case, Error, Outcome};

use crate::layout::{Judged, Layout, solve};
use crate::oracle::Face;
use crate::workspace::Workspace;

const FAST: [&str; 2] = ["method = \"projected\"", "method = \"dense\""];

/// A closed box whose frequency lies above that of its (2, 1) mode by a share `detuning`.
fn closed_box(face: Face, detuning: f64) -> Layout {
    let omega = PI * f64::hypot(2.0 / 1.3, 1.0 / 0.8) * (1.0 + detuning);
    Layout::uniform(omega, &[(1.3, 2, 21), (0.8, 1, 25)], face, &[0.2, 0.25], 0.06)
}

#[test]
fn a_closed_box_at_resonance_says_so() {
    for face in [Face::Neumann, Face::Dirichlet] {
        for method in FAST {
            let solution = solve(&(closed_box(face, 0.0).toml() + method));
            assert_eq!(solution.report().outcome, Outcome::Resonance, "{face:?}, {method}");
        }
    }
    let workspace = Workspace::with("box.toml", &closed_box(Face::Neumann, 0.0).toml());
    let printed = workspace.run("solve box.toml --out box", 3);
    assert!((printed.out + &printed.err).contains("resonance"));
    assert_eq!(workspace.summary("box")["converged"], false);
}

#[test]
fn trapped_waves_never_converge_falsely() {
    let mut faults = Vec::new();
    let trials = [(3e-2, 0.0), (3e-3, 0.0), (-1e-3, 0.0), (0.0, 0.3), (0.0, 0.03), (0.0, 0.003)];
    for ((detuning, loss), offset) in trials.into_iter().flat_map(|trial| [(trial, 0.125), (trial, 1e-3)]) {
        let mut layout = Layout { loss, ..closed_box(Face::Neumann, detuning) };
        // Near the mode's nodal line, a source hides the resonance under the other modes.
        layout.model.sources[0].position[0] = 1.3 / 4.0 - offset;
        let exact = layout.exact();
        for (method, tolerance) in FAST.into_iter().flat_map(|method| [(method, 1e-2), (method, 1e-4)]) {
            let Judged { solution, errors: [error, _] } = layout.judge(&exact, method, tolerance);
            let outcome = solution.report().outcome;
            let line =
                format!("{detuning} off, {loss} dB, {offset}, {method} at {tolerance}: {outcome:?}, {error:.1e}");
            println!("{line}");
            let may_give_up = detuning <= 0.01 && loss <= 0.1;
            let is_right = if solution.converged() { error <= tolerance } else { may_give_up };
            if !is_right {
                faults.push(line);
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// After 30 wavelengths at 1.5 dB each, the wave is too weak to show in the residual.
#[test]
fn a_long_lossy_duct_converges_only_once_it_is_crossed() {
    let mut layout = Layout::uniform(TAU, &[(30.0, 10, 31), (0.4, 1, 9)], Face::Outflow, &[0.5, 0.2], 0.12);
    layout.loss = 1.5;
    layout.model.faces[1] = [Face::Neumann; 2];
    let far = [29.0, 0.1];
    let wanted = layout.exact().at(&far);
    for method in FAST.into_iter().chain(["method = \"step\""]) {
        let found = layout.check(method, 3e-2).sample(&far).unwrap();
        assert!((found - wanted).norm() < 0.5 * wanted.norm(), "{method}: {found} for {wanted}");
    }
}

fn open_box() -> Layout {
    Layout::uniform(9.0, &[(1.5, 2, 21), (1.0, 1, 27)], Face::Outflow, &[0.4, 0.3], 0.07)
}

#[test]
fn the_iteration_limit_ends_a_run_unconverged() {
    for method in FAST.into_iter().chain(["method = \"step\""]) {
        let solution = solve(&format!("{}{method}\nmax_iterations = 3", open_box().toml()));
        let report = solution.report();
        assert_eq!((report.outcome, report.iterations, solution.history().len()), (Outcome::IterationLimit, 3, 3));
        assert!(report.estimated_error > 1e-3 && report.message.contains("max_iterations"), "{}", report.message);
    }
}

fn refusal(case: &Case) -> String {
    match case.solve() {
        Err(error @ Error::Input { .. }) => error.to_string(),
        other => panic!("not refused: {:?}", other.map(|solution| solution.report().clone())),
    }
}

#[test]
fn an_unstable_time_step_is_refused_with_one_that_works() {
    let solver = |step: &str| format!("method = \"dense\"\ntime_step = {step}");
    let refused = |step: &str| refusal(&Case::from_toml(&(open_box().toml() + &solver(step))).unwrap());
    let message = refused("0.05");
    assert!(message.starts_with("line ") && message.contains("unstable"), "{message}");
    open_box().check(&solver(message.rsplit(' ').next().unwrap()), 1e-6);
    assert!(refused("1e-9").contains("million steps"));
}

#[test]
fn a_case_that_cannot_fit_is_refused_with_its_need() {
    let layout = Layout::uniform(9.0, &[(1.0, 1, 301); 3], Face::Outflow, &[0.5; 3], 0.07);
    let mut case = Case::from_toml(&(layout.toml() + "method = \"dense\"")).unwrap();
    case.settings.max_memory = Some(200_000_000);
    let message = refusal(&case);
    assert!(message.contains("GB of memory") && message.contains("200 MB is allowed"), "{message}");
}
