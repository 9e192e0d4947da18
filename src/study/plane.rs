//! The 2D studies that solve a case, on 6 × 3 blocks.

use std::f64::consts::PI;

use super::cases::{Recipe, in_pi, method_name};
use super::claims::{overshoot, power_law};
use super::findings::{Findings, curve, dashed, listed, logarithmic, marked, mean, norm_panel, rank_panels, row};
use super::lab::Lab;
use super::run::{Run, Sample};
use crate::error::{Error, Result};
use crate::output::picture::chart::{Axis, Panel, Series};
use crate::settings::Method;

/// Along x and y.
const BLOCKS: [usize; 2] = [6, 3];
/// Anderson acceleration gains little if it saves less than this share of the iterations.
const LITTLE: f64 = 0.25;
/// The points a block of the frequency study.
const GRIDS: [usize; 8] = [11, 16, 21, 31, 41, 51, 71, 101];

fn saving(plain: &Run, accelerated: &Run) -> f64 {
    1.0 - accelerated.iterations() as f64 / plain.iterations() as f64
}

pub(super) fn acceleration(corners: Recipe, mut free: Recipe, lab: &mut Lab) -> Result<Findings> {
    free.omega = corners.omega;
    let mut findings = Findings::new("Acceleration", corners.note());
    let (mut runs, mut panels) = (Vec::new(), Vec::new());
    for mut recipe in [free, corners] {
        let mut series = Vec::new();
        for memory in [0, 4] {
            recipe.memory = memory;
            let run = lab.run(&recipe, false)?;
            findings.run(&recipe, &run, Vec::new());
            series.push(curve(recipe.acceleration(), series.len(), &run, Sample::least));
            runs.push(run);
        }
        panels.push(norm_panel(&format!("{}: residual", recipe.title()), series));
    }
    findings.chart("residuals.png", 2, panels);
    let [free, corners, accelerated] = [0, 2, 3].map(|run| runs[run].iterations());
    findings.claim("Corners slow the iteration", corners > free, format!("{corners} iterations against {free}"));
    let [open, trapped] = [0, 2].map(|plain| 100.0 * saving(&runs[plain], &runs[plain + 1]));
    findings.claim(
        "Anderson(4) helps with corners (it saves a larger share than in free space)",
        runs[3].converged && trapped > open.max(0.0),
        format!("{accelerated} iterations against {corners}: it saves {trapped:.0}%, and {open:.0}% in free space"),
    );
    Ok(findings)
}

/// One case with each of the paper's Anderson memories. It expects a gain only if waves are `trapped`.
pub(super) fn memories(mut recipe: Recipe, trapped: bool, lab: &mut Lab) -> Result<Findings> {
    let mut findings = Findings::new(recipe.title(), recipe.note());
    let mut runs = Vec::new();
    for memory in [0, 2, 8, 32] {
        recipe.memory = memory;
        let run = lab.run(&recipe, true)?;
        let [residual, error] = [run.last().least(), error(run.last())].map(|norm| format!("{norm:.2e}"));
        findings.run(&recipe, &run, row! { "residual" => residual, "error" => error });
        runs.push((recipe.acceleration(), run));
    }
    let curves = |value: &dyn Fn(&Sample) -> f64| -> Vec<Series> {
        runs.iter().enumerate().map(|(colour, (label, run))| curve(label, colour, run, value)).collect()
    };
    let panels = vec![
        norm_panel("Residual ρ_G = ‖Πu − u‖", curves(&|sample| sample.residual)),
        norm_panel("Residual ρ_X, the distance to the next iterate", curves(&|sample| sample.change)),
        norm_panel("The lesser residual", curves(&Sample::least)),
        norm_panel("Error against the full-rank solution", curves(&error)),
    ];
    findings.chart("residuals.png", 2, panels);
    let plain = &runs[0].1;
    let bound = |sample: &Sample, block: usize| sample.bounds.get(block).map_or(f64::NAN, |&rank| rank as f64);
    findings.chart_blocks(recipe.method, BLOCKS, |block| {
        let mut series = curves(&|sample| sample.rank(block) as f64);
        series.push(dashed(curve("truncated solution", 7, plain, |sample| bound(sample, block))));
        series
    });

    let runs: Vec<&Run> = runs.iter().map(|(_, run)| run).collect();
    let ratio = error(plain.last()) / plain.last().least();
    let claim = "The plain iteration's last error is about its residual (within 10 times)";
    findings.claim(claim, plain.converged && (0.1..=10.0).contains(&ratio), format!("{ratio:.1} times"));
    let columns: Vec<f64> = plain.final_ranks().chunks(BLOCKS[1]).map(mean).collect();
    findings.claim_falling_ranks("the mean of each column of blocks", &columns);
    if recipe.method == Method::Step {
        findings.claim_monotone_ranks(&runs);
        claim_bounded_ranks(&mut findings, plain);
    }
    claim_savings(&mut findings, &runs, trapped);
    Ok(findings)
}

fn error(sample: &Sample) -> f64 {
    sample.error.unwrap_or(f64::NAN)
}

fn claim_bounded_ranks(findings: &mut Findings, run: &Run) {
    let excess = |sample: &Sample| -> Vec<usize> {
        sample.bounds.iter().enumerate().map(|(block, &bound)| sample.rank(block).saturating_sub(bound)).collect()
    };
    let all: Vec<usize> = run.history.iter().flat_map(excess).collect();
    let share = 100.0 * all.iter().filter(|&&excess| excess == 0).count() as f64 / all.len() as f64;
    let [most, last] = [all, excess(run.last())].map(|excess| excess.into_iter().max().unwrap_or(0));
    findings.claim(
        "The plain iteration's ranks stay under the truncated solution's (in 95% of blocks and iterations)",
        share >= 95.0,
        format!("in {share:.0}%, at most {most} above, and {last} above at the end"),
    );
}

fn claim_savings(findings: &mut Findings, runs: &[&Run], trapped: bool) {
    let plain = runs[0];
    let accelerated = &runs[1..];
    let saved: Vec<i64> = accelerated.iter().map(|run| plain.iterations() as i64 - run.iterations() as i64).collect();
    let measured = format!("memories 2, 8 and 32 save {} of {} iterations", listed(&saved, ", "), plain.iterations());
    if trapped {
        let near = accelerated.iter().all(|run| run.converged) && saved.iter().all(|saved| (40..=100).contains(saved));
        findings.claim("Anderson saves about 50 to 80 iterations (40 to 100)", near, measured);
    } else {
        let gains = accelerated.iter().any(|run| run.converged && saving(plain, run) >= LITTLE);
        findings.claim("Anderson gains little (it saves under a quarter)", !gains, measured);
    }
}

pub(super) fn frequency(mut recipe: Recipe, lab: &mut Lab) -> Result<Findings> {
    let most = recipe.points;
    if most < GRIDS[1] {
        return Err(Error::input(format!("the frequency study needs a size of at least {}", GRIDS[1])));
    }
    recipe.memory = 2;
    recipe.theta = 0.5;
    let note = format!("{}, Anderson(2), {}² to {most}² points a block", method_name(recipe.method), GRIDS[0]);
    let mut findings = Findings::new("Frequency, at 10 points a wavelength", note);
    let peak =
        |run: &Run| run.history.iter().flat_map(|sample| sample.ranks.as_flattened()).copied().max().unwrap_or(0);
    let mut runs = Vec::new();
    for points in GRIDS.into_iter().filter(|&points| points < most).chain([most]) {
        recipe.points = points;
        recipe.omega = recipe.highest_omega();
        let run = lab.run(&recipe, false)?;
        findings.run(&recipe, &run, row! { "peak_rank" => peak(&run) });
        runs.push((recipe.omega / PI, run));
    }
    let against =
        |value: &dyn Fn(&Run) -> f64| -> Vec<[f64; 2]> { runs.iter().map(|(x, run)| [*x, value(run)]).collect() };
    let counts = against(&|run| run.iterations() as f64);
    let (slope, factor) = power_law(&counts);
    let fit = marked(format!("fit: ω^{slope:.2}"), 1, counts.iter().map(|&[x, _]| [x, factor * x.powf(slope)]));
    let series = vec![marked("measured", 0, counts), Series { markers: false, ..dashed(fit) }];
    let mut panels =
        vec![Panel { title: "Iterations".into(), x: logarithmic("ω / π"), y: logarithmic("iterations"), series }];
    let largest = |run: &Run| run.final_ranks().into_iter().max().unwrap_or(0) as f64;
    let mut series = vec![
        marked("least", 0, against(&|run| run.final_ranks().into_iter().min().unwrap_or(0) as f64)),
        marked("mean", 1, against(&|run| mean(&run.final_ranks()))),
        marked("largest", 2, against(&largest)),
    ];
    if recipe.method == Method::Step {
        series.push(dashed(marked("largest on the way", 3, against(&|run| peak(run) as f64))));
    }
    panels.extend(rank_panels(&Axis::linear("ω / π"), "rank", vec![("Final ranks of the blocks".into(), series)]));
    findings.chart("frequency.png", 2, panels);

    let range = format!("from ω = {} to {}", in_pi(PI * runs[0].0), in_pi(recipe.omega));
    findings.claim(
        "Iterations grow like ω^0.96 (within 0.15)",
        (slope - 0.96).abs() <= 0.15,
        format!("ω^{slope:.2} {range}"),
    );
    if recipe.method == Method::Step {
        let inflation = runs.iter().map(|(_, run)| peak(run) as f64 - largest(run)).fold(0.0, f64::max);
        let block = runs.iter().map(|(_, run)| overshoot(run)).max().unwrap_or(0);
        let measured = format!("{inflation} above, and {block} in a single block");
        findings.claim(
            "The largest rank on the way is hardly above the last (by at most 3)",
            inflation <= 3.0,
            measured,
        );
    }
    Ok(findings)
}
