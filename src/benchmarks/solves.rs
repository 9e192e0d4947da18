//! Periods and whole solves by each method, on both back ends.

use std::time::Instant;

use super::table::{Print, figure, head, label};
use crate::backend::cpu::Cpu;
use crate::backend::gpu::{Gpu, Wish};
use crate::backend::{Backend, Work};
use crate::case::Case;
use crate::error::Result;
use crate::job::trial::{Run, case};
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::{Outcome, Report};
use crate::settings::Method;
use crate::solver::{Start, solve_on};

/// Small enough for a software adapter.
const SMALL: [Run; 6] = [
    (&[4, 2], 21, Method::Dense),
    (&[4, 2], 21, Method::Projected),
    (&[4, 2], 21, Method::Step),
    (&[2, 1, 1], 17, Method::Dense),
    (&[2, 1, 1], 17, Method::Projected),
    (&[2, 1, 1], 17, Method::Step),
];

const LARGE: [Run; 6] = [
    (&[6, 3], 101, Method::Dense),
    (&[6, 3], 101, Method::Projected),
    (&[6, 3], 101, Method::Step),
    (&[2, 1, 1], 101, Method::Dense),
    (&[4, 4, 4], 101, Method::Projected),
    (&[2, 1, 1], 41, Method::Step),
];

/// The seconds and the GPU's work at the end of each iteration.
struct Marks<'a>(Vec<(f64, Work)>, &'a dyn Backend);

impl Observer for Marks<'_> {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.0.push((iteration.seconds, self.1.work()));
        Control::Continue
    }
}

struct Measured {
    report: Report,
    /// Of the iteration that took the median time, and of the whole solve.
    parts: [(f64, Work); 2],
}

fn measure<B: Backend>(case: &Case, open: impl FnOnce() -> Result<B>) -> Result<Measured> {
    let started = Instant::now();
    let backend = open()?;
    let mut marks = Marks(vec![Default::default()], &backend);
    let report = solve_on(Some(&backend), &case.problem, &case.settings, Start::Zero, &mut marks)?.report;
    let whole = (started.elapsed().as_secs_f64(), backend.work());
    let mut periods: Vec<_> =
        marks.0.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[1].1.since(pair[0].1))).collect();
    periods.sort_by(|a, b| a.0.total_cmp(&b.0));
    let period = periods.get(periods.len() / 2).copied().unwrap_or_default();
    Ok(Measured { parts: [period, whole], report })
}

fn tables(gpu: &Gpu, runs: &[Run], print: Print) -> Result<()> {
    let both = |&run: &Run| {
        let case = case(run)?;
        Ok((run, measure(&case, || Ok(Cpu))?, measure(&case, || Gpu::open(&Wish::default()))?))
    };
    let measured = runs.iter().map(both).collect::<Result<Vec<_>>>()?;
    let titles = [
        "A period: the median iteration, with its acceleration. The last column is a mean over the solve.",
        "A whole solve to 1e-3, with opening the adapter and compiling the kernels.",
    ];
    for (part, (title, last)) in
        titles.into_iter().zip(["Dispatches a step", "Iterations, CPU and adapter"]).enumerate()
    {
        print(&format!("{}{title}\n", if part > 0 { "\n" } else { "" }));
        let adapter = format!("{} ms", label(gpu));
        let counts = ["Dispatches", "Submissions", "Readbacks", "kB read", "kB written", last];
        head(print, &[&["Grid", "Method", "CPU ms", &adapter, "Time / CPU's"][..], &counts].concat());
        for ((blocks, points, method), cpu, device) in &measured {
            let (cpu_seconds, _) = cpu.parts[part];
            let (seconds, work) = device.parts[part];
            let grid = blocks.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
            let times = [1e3 * cpu_seconds, 1e3 * seconds, seconds / cpu_seconds].map(figure).join(" | ");
            let counts = [work.dispatches, work.submissions, work.readbacks].map(|count| count.to_string()).join(" | ");
            let bytes = [work.bytes_read, work.bytes_written].map(|bytes| figure(bytes as f64 / 1e3)).join(" | ");
            let last = if part == 0 {
                figure(device.parts[1].1.dispatches as f64 / device.report.time_steps as f64)
            } else {
                let mark = |run: &Measured| {
                    if run.report.outcome == Outcome::Converged { "" } else { " (not converged)" }
                };
                [cpu, device].map(|run| format!("{}{}", run.report.iterations, mark(run))).join(", ")
            };
            let power = if blocks.len() == 2 { '²' } else { '³' };
            let method = format!("{method:?}").to_lowercase();
            print(&format!("| {grid} of {points}{power} | {method} | {times} | {counts} | {bytes} | {last} |"));
        }
    }
    Ok(())
}

pub(super) fn small(gpu: &Gpu, print: Print) -> Result<()> {
    tables(gpu, &SMALL, print)
}

pub(super) fn large(gpu: &Gpu, print: Print) -> Result<()> {
    if gpu.summary().software {
        print("Not run: these cases are too large for a software adapter.");
        return Ok(());
    }
    tables(gpu, &LARGE, print)
}

/// A corner of the ASA wedge in 3D.
const SLOPE: &str = "
frequency = 25
ocean.geometry = '3d'
water.speed = 1500
seabed = { depth = 'DEPTHS', x = [0, 25000], y = [-3600, 3600] }
bottom = { speed = 1700, density = 1.5, loss = 0.5 }
source.depth = 100
receivers = { depths = [30], ranges = { first = 500, last = 2000, count = 31 } }
grid = { x = [0, 2000], y = [-600, 600] }
";

/// What the host does while a GPU solves, which bounds any GPU's gain. This carries over from a software adapter.
pub(super) fn host(gpu: &Gpu, print: Print) -> Result<()> {
    let depths = concat!(env!("CARGO_MANIFEST_DIR"), "/cases/wedge-3d-depths.csv");
    let case = Case::from_toml(&SLOPE.replace("DEPTHS", depths))?;
    let cpu = solve_on(Some(&Cpu), &case.problem, &case.settings, Start::Zero, &mut ())?.report;
    gpu.take_turns();
    let waited = gpu.waited();
    let before = gpu.work();
    let report = solve_on(Some(gpu), &case.problem, &case.settings, Start::Zero, &mut ())?.report;
    let host = report.seconds - (gpu.waited() - waited).as_secs_f64();
    let work = gpu.work().since(before);
    print("A 3D slope. The host and the adapter take turns here, where in a solve they overlap.\n");
    let columns = ["Case", "Iterations, CPU and adapter", "CPU s", "Host s", "Host / CPU's", "Dispatches a step"];
    head(print, &columns);
    let figures = [cpu.seconds, host, host / cpu.seconds, work.dispatches as f64 / report.time_steps as f64];
    print(&format!(
        "| 2 by 1.2 km | {}, {} | {} |",
        cpu.iterations,
        report.iterations,
        figures.map(figure).join(" | ")
    ));
    Ok(())
}
