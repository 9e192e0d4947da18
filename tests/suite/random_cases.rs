//! The tolerance against a direct solve, on cases that nobody chose.

use std::path::Path;

use crate::layout::{Judged, Layout};
use crate::oracle::Face;

/// Solves the cases of these seeds and prints a line for each. Hardly any may claim convergence falsely.
/// Returns how many did not converge. The method `march` makes a window of every column of blocks.
fn draw(seeds: std::ops::Range<u64>, method: &str) -> usize {
    let mut ratios = Vec::new();
    let mut unfinished = Vec::new();
    let mut wrong = Vec::new();
    let mut faint = Vec::new();
    let solver =
        if method == "march" { "march = 'always'\nwindow = 0.01".into() } else { format!("method = '{method}'") };
    println!("seed nodes order tolerance | over the tolerance: field receivers estimate | outcome iterations seconds");
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let layout = Layout::random(&mut random);
        let tolerance = 10_f64.powi(-random.i32(2..=7));
        let Judged { solution, errors } = layout.judge(&layout.exact(), &solver, tolerance);
        let report = solution.report();
        let [field, heard] = errors.map(|error| error / tolerance);
        let nodes: Vec<_> =
            layout.model.axes.iter().map(|spans| format!("{}·{}", spans.len(), spans[0].points)).collect();
        println!(
            "{seed:4} {:>16} {} {tolerance:.0e} | {field:6.2} {heard:6.2} {:6.2} | {:?} {} {:.2}",
            nodes.join("×"),
            layout.model.order,
            report.estimated_error / tolerance,
            report.outcome,
            report.iterations,
            report.seconds
        );
        if solution.converged() {
            ratios.push([field, heard]);
            // Receivers that are far fainter than the field can be off by more.
            faint.extend((heard > 1.0 || heard.is_nan()).then_some(seed));
            if field <= 1.0 {
                continue;
            }
        }
        if solution.converged() { &mut wrong } else { &mut unfinished }.push((seed, report.outcome));
        let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("draw-{seed}-{method}.toml"));
        std::fs::write(&file, format!("{}{solver}\ntolerance = {tolerance:e}\n", layout.toml())).unwrap();
        println!("     the case is {}", file.display());
    }
    println!("{method}: {} converged, of which falsely {wrong:?}; not converged {unfinished:?}", ratios.len());
    for (column, place) in ["in the field", "at the receivers"].into_iter().enumerate() {
        ratios.sort_by(|a, b| a[column].total_cmp(&b[column]));
        let [median, largest] = [ratios.len() / 2, ratios.len() - 1].map(|index| ratios[index][column]);
        println!("error over tolerance {place}: median {median:.2}, largest {largest:.2}");
    }
    println!("over the tolerance at the receivers: {faint:?}");
    // These are the limits that docs/internals/method.md gives. A run of under 200 draws allows no excess at all.
    assert!(wrong.len() <= ratios.len() / 200, "over 0.5% converged with an error above the tolerance: {wrong:?}");
    assert!(ratios.iter().all(|[field, _]| *field < 3.5), "an error is far above the tolerance");
    assert!(faint.len() <= ratios.len() / 100, "over 1% miss the tolerance at the receivers");
    unfinished.len()
}

#[test]
fn projected_holds_the_tolerance() {
    assert_eq!(draw(0..6, "projected"), 0);
}

#[test]
fn a_march_holds_the_tolerance() {
    assert_eq!(draw(0..4, "march"), 0);
}

#[test]
fn dense_holds_the_tolerance() {
    assert_eq!(draw(6..10, "dense"), 0);
}

/// So many seeds from 0 on, unless `LRWH_DRAWS` and `LRWH_SEED` give another count and first seed.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    setting("LRWH_SEED", 0)..setting("LRWH_SEED", 0) + setting("LRWH_DRAWS", count)
}

/// `LRWH_METHOD` changes the method.
#[test]
#[ignore = "slow: 1000 direct solves"]
fn many_draws_hold_the_tolerance() {
    let seeds = seeds(1000);
    let unfinished = draw(seeds.clone(), &std::env::var("LRWH_METHOD").unwrap_or("auto".into()));
    // A closed box may lie at a resonance, but a solver that mostly gives up has proved nothing.
    assert!(unfinished <= seeds.count().div_ceil(10));
}

#[test]
fn step_matches_in_2d() {
    let mut layout = Layout::uniform(7.0, &[(1.2, 2, 15), (0.9, 2, 13)], Face::Outflow, &[0.3, 0.35], 0.08);
    layout.speeds = vec![1.0, 0.8, 1.2, 0.8];
    layout.model.faces[1][1] = Face::Dirichlet;
    layout.check("method = \"step\"", 1e-4);
}

/// `step` on two blocks with outflow faces, edges and corners, and a sponge. Returns the ranks' peak.
fn step_in_3d(solver: &str) -> usize {
    let axes = [(1.2, 2, 11), (0.6, 1, 10), (0.7, 1, 12)];
    let mut layout = Layout::uniform(6.0, &axes, Face::Outflow, &[0.3, 0.25, 0.4], 0.1);
    layout.model.faces[1][0] = Face::Neumann;
    layout.sponges = vec![(0, 1, 3.0, 0.2)];
    let solution = layout.check(&format!("method = \"step\"\n{solver}"), 1e-3);
    solution.history().last().unwrap().max_rank()
}

#[test]
fn step_matches_as_a_tensor_train() {
    assert!(step_in_3d("format = \"tt\"") > 0);
}

#[test]
fn step_matches_in_tucker_form() {
    assert!(step_in_3d("format = \"tucker\"") > 0);
}

#[test]
fn step_matches_with_hybrid_blocks() {
    assert_eq!(step_in_3d("hybrid = true"), 0, "blocks this small are cheaper dense");
}
