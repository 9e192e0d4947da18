//! The 3D studies that solve a case.

use super::cases::{RESIDUAL, Recipe, in_pi, method_name};
use super::findings::{Findings, curve, dashed, listed, logarithmic, marked, mean, norm_panel, rank_panels, row};
use super::lab::Lab;
use super::run::{Ranks, Run, Sample, truncated_ranks};
use crate::error::Result;
use crate::output::picture::chart::Series;
use crate::scheme::blocks::green;
use crate::settings::Method;
use crate::tensor::{Block, Core};

/// The source's distances from the cube.
const DISTANCES: [f64; 6] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

/// Solves two cases, and tabulates and draws their residuals.
fn compare(findings: &mut Findings, cases: [(&Recipe, String); 2], lab: &mut Lab) -> Result<[Run; 2]> {
    let runs = [lab.run(cases[0].0, false)?, lab.run(cases[1].0, false)?];
    let mut series = Vec::new();
    for ((recipe, label), run) in cases.into_iter().zip(&runs) {
        findings.run(recipe, run, row! { "ranks" => listed(run.final_ranks(), " ") });
        series.push(curve(label, series.len(), run, Sample::least));
    }
    findings.chart("residuals.png", 1, vec![norm_panel("Residual", series)]);
    Ok(runs)
}

pub(super) fn free_space(coarse: Recipe, lab: &mut Lab) -> Result<Findings> {
    let mut fine = coarse.clone();
    fine.points = 3 * coarse.points - 2;
    let note =
        format!("{}, {} and {}, ω = {}", method_name(fine.method), coarse.grid(), fine.grid(), in_pi(fine.omega));
    let mut findings = Findings::new(coarse.title(), note);
    let runs = compare(&mut findings, [(&coarse, coarse.grid()), (&fine, fine.grid())], lab)?;
    findings.chart_blocks(coarse.method, [4, 1], |block| {
        let rank = |sample: &Sample| sample.rank(block) as f64;
        vec![curve(coarse.grid(), 0, &runs[0], rank), curve(fine.grid(), 1, &runs[1], rank)]
    });

    let near = |a: usize, b: usize| 4 * a.abs_diff(b) <= a;
    let [a, b] = runs.each_ref().map(Run::iterations);
    let claim = "Both grids converge alike (iterations within a quarter)";
    // The same field has a larger Frobenius norm on more points, so the finer run stops later.
    let level = RESIDUAL * 3.0_f64.powf(1.5);
    let reached = runs[1].history.iter().position(|sample| sample.least() <= level);
    let same = reached.map(|index| format!("; the finer has the same L2 residual after {}", index + 1));
    let measured = format!("{a} and {b} iterations{}", same.unwrap_or_default());
    findings.claim(claim, runs.iter().all(|run| run.converged) && near(a, b), measured);
    let [a, b] = runs.each_ref().map(Run::final_ranks);
    findings.claim(
        "Both grids have nearly the same ranks (within a quarter in each block)",
        a.iter().zip(&b).all(|(&a, &b)| near(a, b)),
        format!("{} against {}", listed(&a, ", "), listed(&b, ", ")),
    );
    Ok(findings)
}

pub(super) fn half_space(half: Recipe, mut free: Recipe, lab: &mut Lab) -> Result<Findings> {
    // Iterations grow with the frequency, so only equal frequencies show what the surface does.
    free.omega = half.omega;
    let mut findings = Findings::new(half.title(), half.note());
    let [run, open] = compare(&mut findings, [(&half, "half-space".into()), (&free, "free space".into())], lab)?;
    findings.chart_blocks(half.method, [4, 2], |block| {
        let bond = |(end, label): (usize, &str)| curve(label, end, &run, |sample| sample.ranks[block][end] as f64);
        ["x | y z", "x y | z"].into_iter().enumerate().map(bond).collect()
    });
    let (slow, fast) = (run.iterations(), open.iterations());
    let claim = "The half-space converges more slowly than free space at the same frequency";
    findings.claim(claim, slow > fast, format!("{slow} iterations against {fast}"));
    if half.method == Method::Step {
        findings.claim_monotone_ranks(&[&run]);
    }
    Ok(findings)
}

/// The ranks of the source's own field in the cube.
fn green_ranks(recipe: &Recipe, distance: f64, tolerance: f64) -> Result<Ranks> {
    let shape = [recipe.points; 3];
    let h = 1.0 / (recipe.points - 1) as f64;
    let core = Core::from_fn(shape, |node| {
        let [x, y, z] = node.map(|index| index as f64 * h);
        green(3, recipe.omega, (x + distance).hypot(y - 0.5).hypot(z - 0.5))
    });
    truncated_ranks(&Block { factors: [None, None, None], core }, shape, tolerance)
}

pub(super) fn distance(mut recipe: Recipe, lab: &mut Lab) -> Result<Findings> {
    let mut findings = Findings::new("Distance of the source", recipe.note());
    let (mut solved, mut exact) = (Vec::new(), Vec::new());
    for distance in DISTANCES {
        recipe.source = Some(-distance);
        let run = lab.run(&recipe, false)?;
        let ranks = green_ranks(&recipe, distance, run.tolerances[0])?;
        findings.run(&recipe, &run, row! { "ranks" => listed(run.ranks[0], " "), "green_ranks" => listed(ranks, " ") });
        solved.push(run.ranks[0]);
        exact.push(ranks);
    }
    // Truncation costs 3 n r³, and a dense step n³.
    let even = ((recipe.points as f64).powi(2) / 3.0).cbrt();
    let means = |ranks: &[Ranks]| -> Vec<f64> { ranks.iter().map(|ranks| mean(ranks)).collect() };
    let line = |label: &str, colour, values: Vec<f64>| {
        marked(label, colour, DISTANCES.into_iter().zip(values).map(Into::into))
    };
    let largest: Vec<f64> = solved.iter().map(|ranks| ranks[0].max(ranks[1]) as f64).collect();
    let series = vec![
        line("solution, mean", 0, means(&solved)),
        line("solution, largest", 1, largest.clone()),
        line("Green's function, mean", 2, means(&exact)),
        Series { markers: false, ..dashed(line("3nr³ = n³", 7, vec![even; DISTANCES.len()])) },
    ];
    let panels = vec![("Final tensor-train ranks".into(), series)];
    findings.chart("ranks.png", 1, rank_panels(&logarithmic("distance from the cube"), "rank", panels));

    findings.claim_falling_ranks("the mean of the two", &means(&solved));
    findings.claim("Ranks stay under 15", largest.iter().all(|&rank| rank <= 15.0), listed(&largest, ", "));
    let gaps: Vec<f64> = means(&solved).iter().zip(means(&exact)).map(|(solved, exact)| solved - exact).collect();
    findings.claim(
        "Ranks approach the Green's function's (to within 2 at the farthest)",
        gaps[gaps.len() - 1].abs() <= 2.0,
        format!("they are {} above", listed(&gaps, ", ")),
    );
    Ok(findings)
}
