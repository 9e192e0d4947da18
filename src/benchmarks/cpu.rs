//! The CPU's time steps: `step` against the bare linear algebra, the dense stencil, and the two in 3D.

use std::time::Instant;

use super::bare::Recorder;
use super::table::Print;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::case::Case;
use crate::error::Result;
use crate::results::progress::Observer;
use crate::results::solution::Solution;
use crate::scheme::blocks::Operator;
use crate::settings::Method;
use crate::solver::{Start, Stepper, solve_on};
use crate::tensor::Slab;

/// Prints the named sections, or all of them: `step`, `stencil`, `crossover` and `columns`.
///
/// # Errors
/// If the machine has too little memory.
pub fn measure(sections: &[String], print: Print) -> Result<()> {
    let wanted = |name: &str| sections.is_empty() || sections.iter().any(|section| section == name);
    if wanted("step") {
        step(print)?;
    }
    if wanted("stencil") {
        let [plain, mean] = dense_step(&cube(301, 0.5)?)?.map(|seconds| 301.0_f64.powi(3) / seconds);
        print(&format!("\nDense step at 301³, point updates a second: {plain:.3e} plain, {mean:.3e} with the filter"));
    }
    if wanted("crossover") {
        crossover(print)?;
    }
    if wanted("columns") {
        super::columns::measure(print)?;
    }
    Ok(())
}

/// Notes when each time step begins, and stops the run after `steps` of them.
struct Stopwatch<'a> {
    steps: usize,
    marks: Vec<Instant>,
    recorder: Option<&'a Recorder>,
}

impl Observer for Stopwatch<'_> {
    fn interrupted(&mut self) -> bool {
        self.marks.push(Instant::now());
        let finished = self.marks.len() > self.steps;
        self.recorder.inspect(|recorder| recorder.listen(!finished));
        finished
    }
}

/// The seconds that a step of the `step` method takes, starting from the case's solution.
fn truncated_step(case: &Case, solution: &Solution, steps: usize, recorder: Option<&Recorder>) -> Result<f64> {
    let mut settings = case.settings.clone();
    settings.method = Method::Step;
    let mut stopwatch = Stopwatch { steps, marks: Vec::new(), recorder };
    let backend = recorder.map_or(&Cpu as &dyn Backend, |recorder| recorder);
    solve_on(Some(backend), &case.problem, &settings, Start::Near(&solution.field), &mut stopwatch)?;
    Ok((stopwatch.marks[stopwatch.marks.len() - 1] - stopwatch.marks[0]).as_secs_f64()
        / (stopwatch.marks.len() - 1) as f64)
}

fn solved(case: &Case) -> Result<Solution> {
    solve_on(Some(&Cpu), &case.problem, &case.settings, Start::Zero, &mut ())
}

fn step(print: Print) -> Result<()> {
    const STEPS: usize = 24;
    let mut case = Case::from_toml(
        "frequency = 10\n[domain]\nsize = [2, 1]\nblocks = [6, 3]\npoints = 101\norder = 4\n[medium]\nspeed = 1\n\
         [boundary]\ndefault = 'outflow'\n[[source]]\nkind = 'gaussian'\nposition = [0.1, 0.5]\n",
    )?;
    let solution = solved(&case)?;
    let recorder = Recorder::default();
    truncated_step(&case, &solution, STEPS, Some(&recorder))?;
    let mut best = [f64::INFINITY; 4];
    for _ in 0..3 {
        for threads in [1, 2] {
            case.settings.threads = Some(threads);
            best[threads - 1] = best[threads - 1].min(truncated_step(&case, &solution, STEPS, None)?);
        }
        for (best, seconds) in best[2..].iter_mut().zip(recorder.replay()) {
            *best = best.min(seconds / STEPS as f64);
        }
    }
    let [one, two, products, svds] = best.map(|seconds| 1e3 * seconds);
    print("\n| A step of `step` on 6 × 3 blocks of 101² | ms |\n| --- | --- |");
    print(&format!("| one thread | {one:.1} |\n| two threads | {two:.1} |"));
    print(&format!("| its QRs and products in bare faer | {products:.1} |\n| its SVDs in bare faer | {svds:.1} |"));
    // The solver shrinks each core before its SVD, so the bare SVDs are an upper bound.
    let [with, without, gain] = [products + svds, products, two].map(|base| one / base);
    print(&format!(
        "\nOver bare faer: {with:.2} with the SVDs, {without:.2} without. Gain from two threads: {gain:.2}."
    ));
    Ok(())
}

/// A unit cube of n³ points, 10 wavelengths wide, with a source at (x, ½, ½).
fn cube(n: usize, x: f64) -> Result<Case> {
    let source = if x > 0.0 { "gaussian" } else { "external" };
    Case::from_toml(&format!(
        "frequency = 10\n[domain]\nsize = [1, 1, 1]\nblocks = [1, 1, 1]\npoints = {n}\norder = 4\n[medium]\nspeed = 1\n\
         [boundary]\ndefault = 'outflow'\n{}[[source]]\nkind = '{source}'\nposition = [{x:?}, 0.5, 0.5]\n",
        if x > 0.0 { "" } else { "x_min = 'dirichlet'\n" }
    ))
}

/// The seconds of a fused step that does not filter, and the mean when every third step does.
fn dense_step(case: &Case) -> Result<[f64; 2]> {
    let operator = Operator::new(&case.problem);
    let block = &operator.blocks[0];
    let w = Slab {
        array: Cpu.upload(&(0..block.nodes()).map(|i| (i % 7) as f64).collect::<Vec<f64>>())?,
        shape: block.shape,
    };
    let stepper = Stepper::new(block, 60)?;
    let (_, step) = stepper.dense_step(&w)?;
    let mut best = [f64::INFINITY; 3];
    // Of the 60 steps, those with k mod 3 = 2 filter.
    for k in 3..48 {
        let started = Instant::now();
        rayon::scope(|_| step(k))?;
        best[k % 3] = best[k % 3].min(started.elapsed().as_secs_f64());
    }
    Ok([best[0], best.iter().sum::<f64>() / 3.0])
}

/// The result of `work`, and on Linux the megabytes by which the process grew at most during it.
fn with_peak<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, String)> {
    let kilobytes = |key: &str| {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        status.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse::<f64>().ok()
    };
    // Writing 5 resets the peak.
    let before = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| kilobytes("VmRSS:"));
    let result = work()?;
    Ok((
        result,
        before.zip(kilobytes("VmHWM:")).map_or("?".into(), |(before, peak)| format!("{:.0}", (peak - before) / 1e3)),
    ))
}

fn crossover(print: Print) -> Result<()> {
    print(
        "\n| Points | Dense, ms | MB | Source inside: rank | TT, ms | MB | Source 4 sides away: rank | TT, ms | MB |",
    );
    print(&format!("|{}", " --- |".repeat(9)));
    for n in [51, 101, 201, 301] {
        let ([_, dense], memory) = with_peak(|| dense_step(&cube(n, 0.5)?))?;
        let mut row = format!("| {n}³ | {:.2} | {memory} |", 1e3 * dense);
        for x in [0.5, -4.0] {
            let mut case = cube(n, x)?;
            let solution = solved(&case)?;
            // Fresh threads have no spare buffers, which would hide some of the memory.
            case.settings.threads = Some(rayon::current_num_threads());
            let (seconds, memory) = with_peak(|| truncated_step(&case, &solution, 6, None))?;
            row += &format!(" {} | {:.1} | {memory} |", solution.field.max_rank(), 1e3 * seconds);
        }
        print(&row);
    }
    Ok(())
}
