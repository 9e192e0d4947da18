//! The rate of the columns method's step, beside the most that the CPU can do.

use std::hint::black_box;
use std::time::Instant;

use super::backends::Print;
use crate::linalg::vectorised;
use crate::{Case, Result, parallel};

/// The best of some trials of independent multiply-adds in f32, in operations a second on all threads. It uses
/// registers of up to 256 bits, so a processor with AVX-512 may do twice as much.
fn peak() -> f64 {
    const SUMS: usize = 96;
    const ROUNDS: usize = 20_000_000;
    let threads = rayon::current_num_threads();
    let trial = |_| {
        let began = Instant::now();
        parallel::each(threads, &|_| {
            let (mut sums, [factor, term]) = (black_box([1.0_f32; SUMS]), black_box([0.5_f32; 2]));
            black_box(vectorised!({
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
    let case = Case::load(concat!(env!("CARGO_MANIFEST_DIR"), "/cases/la-jolla.toml"))?;
    let (plan, solution) = (case.plan()?, case.solve()?);
    let late = solution.history[solution.history.len() * 2 / 3..].windows(2);
    let iteration = late.map(|pair| pair[1].seconds - pair[0].seconds).fold(f64::INFINITY, f64::min);
    let step = iteration * solution.report.iterations as f64 / solution.report.time_steps as f64;
    let (unknowns, rate, peak) = (case.problem.unknowns() as f64, plan.flops_per_step / step, peak());
    print(&format!(
        "\nA step of columns: {:.2} ns and {:.0} operations an unknown, {:.0} Gflop/s of a peak of {:.0}",
        1e9 * step / unknowns,
        plan.flops_per_step / unknowns,
        rate / 1e9,
        peak / 1e9
    ));
    Ok(())
}
