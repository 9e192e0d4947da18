//! The rate of the columns method's step beside the most that the CPU can do, and its solves on both back ends.

use std::hint::black_box;
use std::time::Instant;

use super::table::{Print, figure, head, label};
use crate::backend::cpu::SINGLE;
use crate::backend::gpu::{Gpu, Wish};
use crate::backend::{Backend, Work};
use crate::case::Case;
use crate::error::Result;
use crate::math::linalg::vectorised;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::Solution;
use crate::solver::{Start, solve_on};
use crate::support::parallel;

/// A software adapter would need an hour for a chart, so it stops after so many iterations.
const SOFTWARE_ITERATIONS: usize = 3;
const LA_JOLLA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/cases/la-jolla.toml");

/// The best of some trials of independent multiply-adds in f32, in operations a second on all threads. It uses
/// registers of up to 256 bits, so a processor with AVX-512 may do twice as much.
fn peak() -> f64 {
    const SUMS: usize = 96;
    const ROUNDS: usize = 20_000_000;
    let threads = rayon::current_num_threads();
    let trial = |_| {
        let began = Instant::now();
        parallel::each(threads, &|_| {
            black_box(vectorised!({
                // Sums that the closure owns can stay in registers.
                let [first, factor, term] = black_box([1.0_f32, 0.5, 0.5]);
                let mut sums: [f32; SUMS] = std::array::from_fn(|lane| first + lane as f32);
                for _ in 0..ROUNDS {
                    for sum in &mut sums {
                        *sum = sum.mul_add(factor, term);
                    }
                }
                sums
            }));
        });
        (2 * SUMS * ROUNDS * threads) as f64 / began.elapsed().as_secs_f64()
    };
    (0..5).map(trial).fold(0.0, f64::max)
}

/// Times the fastest of the late iterations of `la-jolla`, in which every tile is stepped. That has the filter too.
pub(super) fn measure(print: Print) -> Result<()> {
    let case = Case::load(LA_JOLLA)?;
    let plan = case.plan()?;
    let solution = case.solve()?;
    let late = solution.history[solution.history.len() * 2 / 3..].windows(2);
    let iteration = late.map(|pair| pair[1].seconds - pair[0].seconds).fold(f64::INFINITY, f64::min);
    let step = iteration * solution.report.iterations as f64 / solution.report.time_steps as f64;
    let unknowns = case.problem.unknowns() as f64;
    let rate = plan.flops_per_step / step;
    let peak = peak();
    print(&format!(
        "\nA step of columns: {:.2} ns and {:.0} operations an unknown, {:.0} Gflop/s of a peak of {:.0}",
        1e9 * step / unknowns,
        plan.flops_per_step / unknowns,
        rate / 1e9,
        peak / 1e9
    ));
    Ok(())
}

/// The host's own seconds and the adapter's work, as the first step begins and as each iteration ends.
struct Marks<'a> {
    gpu: Option<&'a Gpu>,
    began: Instant,
    marks: Vec<(f64, Work)>,
}

impl Marks<'_> {
    fn mark(&mut self) {
        let (waited, work) = self.gpu.map(|gpu| (gpu.waited(), gpu.work())).unwrap_or_default();
        self.marks.push((self.began.elapsed().saturating_sub(waited).as_secs_f64(), work));
    }
}

impl Observer for Marks<'_> {
    fn interrupted(&mut self) -> bool {
        if self.marks.is_empty() {
            self.mark();
        }
        false
    }

    fn iteration(&mut self, _: &Iteration) -> Control {
        self.mark();
        Control::Continue
    }
}

/// A solve, with the host's seconds and the adapter's work from its first step to its last.
struct Marked {
    solution: Solution,
    host: f64,
    work: Work,
}

fn marked(case: &Case, gpu: Option<&Gpu>) -> Result<Marked> {
    let backend = gpu.map_or(&SINGLE as &dyn Backend, |gpu| gpu);
    let mut observer = Marks { gpu, began: Instant::now(), marks: Vec::new() };
    let solution = solve_on(Some(backend), &case.problem, &case.settings, Start::Zero, &mut observer)?;
    let [first, last] = [observer.marks.first(), observer.marks.last()].map(|mark| mark.copied().unwrap_or_default());
    Ok(Marked { solution, host: last.0 - first.0, work: last.1.since(first.1) })
}

/// Solves a chart on both back ends: that in the file `LRWH_CASE`, or else `la-jolla`.
pub(super) fn beside_cpu(adapter: &Gpu, print: Print) -> Result<()> {
    let path = std::env::var_os("LRWH_CASE").unwrap_or(LA_JOLLA.into());
    let mut case = Case::load(&path)?;
    let is_software = adapter.summary().software;
    let name = std::path::Path::new(&path).file_stem().unwrap_or_default().display();
    let Marked { solution: mut expected, host: cpu_steps, .. } = marked(&case, None)?;
    let cpu_per_step = cpu_steps / expected.report.time_steps as f64;
    if is_software && case.settings.max_iterations.is_none() {
        print(&format!("Both solves stop after {SOFTWARE_ITERATIONS} iterations, unless the case sets a limit.\n"));
        case.settings.max_iterations = Some(SOFTWARE_ITERATIONS);
        expected = marked(&case, None)?.solution;
    }
    // The host's time shows only if it waits for each submission, which would slow a real GPU.
    let began = Instant::now();
    let gpu = Gpu::open(&Wish::default())?;
    let timed = if is_software { None } else { Some(marked(&case, Some(&gpu)).map(|_| began.elapsed())?) };
    gpu.take_turns();
    let Marked { solution: found, host, work } = marked(&case, Some(&gpu))?;
    let seconds = timed.unwrap_or(began.elapsed()).as_secs_f64();

    let found_at = found.sample_points(case.receivers())?;
    let expected_at = expected.sample_points(case.receivers())?;
    let error: f64 = found_at.iter().zip(&expected_at).map(|(a, b)| (a - b).norm_sqr()).sum();
    let apart = (error / expected_at.iter().map(|value| value.norm_sqr()).sum::<f64>()).sqrt();
    let steps = found.report.time_steps as f64;
    let iterations = found.report.iterations as f64;
    let times = ["CPU s", &format!("{} s", label(&gpu)), "Time / CPU's", "Host % of CPU's"];
    let counts = ["Dispatches a step", "Readbacks an iteration", "kB read an iteration"];
    head(print, &[&["Case", "Receivers apart"][..], &times, &counts].concat());
    let figures = [
        expected.report.seconds,
        seconds,
        seconds / expected.report.seconds,
        100.0 * host / (steps * cpu_per_step),
        work.dispatches as f64 / steps,
        work.readbacks as f64 / iterations,
        work.bytes_read as f64 / 1e3 / iterations,
    ];
    print(&format!("| {name} | {apart:.0e} | {} |", figures.map(figure).join(" | ")));
    print("\nThe adapter's time includes opening it and compiling. The host's is from the first step to the last.");
    Ok(())
}
