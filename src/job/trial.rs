//! The trial of an adapter: its kernels and some short solves against the CPU's, and the times of those solves.

use std::time::{Duration, Instant};

use crate::backend::Backend;
use crate::backend::cpu::{Cpu, SINGLE};
use crate::backend::gpu::measured::{Measurement, Timing};
use crate::backend::gpu::{AdapterSummary, Gpu, Wish};
use crate::backend::samples::check_kernels;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::results::progress::Observer;
use crate::results::solution::{Outcome, Solution};
use crate::settings::{Method, Precision};
use crate::solver::{Start, solve_on};

/// A grid, as the blocks along each axis and the points of a block along one, and its method. For columns, the "blocks"
/// are the metres along each axis, and the "points" are the hertz.
pub(crate) type Run = (&'static [usize], usize, Method);

type Grid = (&'static [usize], usize);

/// By method, grids that each take several times as long as the one before.
const LADDERS: [(Method, &[Grid]); 4] = [
    (Method::Projected, &[(&[2, 1, 1], 17), (&[2, 2, 2], 49), (&[3, 3, 2], 97), (&[4, 4, 3], 145)]),
    (Method::Dense, &[(&[3, 2], 21), (&[2, 1, 1], 33), (&[2, 2, 1], 65), (&[2, 2, 2], 113)]),
    (Method::Step, &[(&[2, 1], 17), (&[4, 2], 41), (&[2, 2, 1], 33)]),
    (
        Method::Columns,
        &[(&[300, 40, 40], 15), (&[1500, 1000, 150], 20), (&[4000, 3000, 250], 20), (&[6000, 5000, 300], 25)],
    ),
];
/// The time for each method's ladder. Its first solve is always finished, and a later one is begun only if several
/// times the one before fits.
const LADDER_TIME: Duration = Duration::from_secs(12);
const GROWTH: u32 = 6;
/// Two solves that each meet the tolerance may differ by twice as much, and a few points by somewhat more.
const AGREEMENT: f64 = 3.0;

/// A slope of sand under a thermocline, with this length, width and greatest depth.
fn slope(metres: &[usize], hertz: usize) -> Result<Case> {
    let length = metres[0];
    let width = metres[1];
    let depth = metres[2];
    let shallowest = depth / 2;
    let source = depth / 3;
    Case::from_toml(&format!(
        "frequency = {hertz}\nocean = {{ geometry = '3d', accuracy = 0.3 }}\nsolver.method = 'columns'\n\
         water.speed = [[0, 1520], [{source}, 1495], [{depth}, 1490]]\nsource.depth = {source}\n\
         seabed.depth = [[0, {shallowest}], [{length}, {depth}]]\nbottom = {{ speed = 1700, density = 1.5, loss = 0.5 }}\n\
         grid = {{ x = [0, {length}], y = [0, {width}], sponge = 200, half_space = 200 }}\n\
         receivers = {{ depths = {source}, ranges = {length} }}"
    ))
}

/// A point source in an open box of unit blocks, at 16 points a wavelength, or for columns in an ocean.
pub(crate) fn case((blocks, points, method): Run) -> Result<Case> {
    if method == Method::Columns {
        return slope(blocks, points);
    }
    let frequency = (points - 1) as f64 / 16.0;
    let position = &[0.4, 0.55, 0.45][..blocks.len()];
    let mut case = Case::from_toml(&format!(
        "frequency = {frequency:?}\n[domain]\nsize = {blocks:?}\nblocks = {blocks:?}\npoints = {points}\norder = 4\n\
         [medium]\nspeed = 1.0\n[boundary]\ndefault = 'outflow'\n[[source]]\nkind = 'gaussian'\nposition = {position:?}\n"
    ))?;
    case.settings.method = method;
    Ok(case)
}

struct Deadline(Option<Instant>);

impl Observer for Deadline {
    fn interrupted(&mut self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() > deadline)
    }
}

fn solve(backend: &dyn Backend, case: &Case, deadline: Option<Instant>) -> Result<Solution> {
    solve_on(Some(backend), &case.problem, &case.settings, Start::Zero, &mut Deadline(deadline))
}

/// The relative distance between two fields, on a line through their box.
fn distance(blocks: &[usize], [found, expected]: [&Solution; 2]) -> Result<f64> {
    let (mut error, mut size) = (0.0, 0.0);
    for share in (1..100).map(|step| f64::from(step) / 100.0) {
        let point: Vec<f64> = blocks.iter().map(|&length| share * length as f64).collect();
        error += (found.sample(&point)? - expected.sample(&point)?).norm_sqr();
        size += expected.sample(&point)?.norm_sqr();
    }
    Ok((error / size).sqrt())
}

/// Takes what was tried, and what came of it.
pub(crate) type Tell<'a> = &'a mut dyn FnMut(&str, &str) -> Result<()>;

/// Times one solve on both back ends, unless the deadline cuts it short.
fn rung(gpu: &Gpu, run: Run, deadline: Option<Instant>) -> Result<Option<(Timing, String)>> {
    let mut case = case(run)?;
    if run.2 == Method::Columns {
        // Each number of shapes has a kernel of its own, whose compilation is no part of a step's time.
        let most = case.settings.max_iterations.replace(1);
        solve(gpu, &case, deadline)?;
        case.settings.max_iterations = most;
    }
    let cpu: &dyn Backend = if run.2 == Method::Columns { &SINGLE } else { &Cpu };
    let (expected, found) = (solve(cpu, &case, deadline)?, solve(gpu, &case, deadline)?);
    if [&expected, &found].iter().any(|solution| solution.report.outcome == Outcome::Interrupted) {
        return Ok(None);
    }
    let apart = distance(run.0, [&found, &expected])?;
    if !(found.converged() && apart <= AGREEMENT * case.settings.tolerance) {
        return Err(Error::Device(format!(
            "the field differs from the CPU's by {apart:.1e}. {}",
            found.report.message
        )));
    }
    let plan = case.plan()?;
    let [cpu, gpu] = [&expected, &found].map(|solution| solution.report.seconds);
    let words =
        format!("{} unknowns: CPU {cpu:.3} s, adapter {gpu:.3} s, fields {apart:.0e} apart", case.problem.unknowns());
    let method = run.2;
    let flops_per_step = plan.flops_per_step;
    let steps = plan.time_steps();
    Ok(Some((Timing { method, flops_per_step, cpu: cpu / steps, gpu: gpu / steps }, words)))
}

fn all(adapter: &AdapterSummary, measurement: &mut Measurement, tell: Tell) -> Result<()> {
    let number = adapter.number.to_string();
    let began = Instant::now();
    let open = |precision: Precision| Gpu::open(&Wish { precision, name: Some(&number), ..Wish::default() });
    let gpu = open(Precision::F32)?;
    let (method, grids) = LADDERS[0];
    let first = case((grids[0].0, grids[0].1, method))?;
    let cold = solve(&gpu, &first, None).map(|_| began.elapsed().as_secs_f64());

    let double = adapter.f64.then(|| open(Precision::F64)).transpose()?;
    for (label, gpu) in [("kernels, f32", Some(&gpu)), ("kernels, f64", double.as_ref())] {
        let Some(verdicts) = gpu.map(|gpu| check_kernels(gpu)) else { continue };
        let faults: Vec<_> = verdicts.iter().filter_map(|(name, it)| Some((name, it.as_ref().err()?))).collect();
        faults.iter().try_for_each(|(name, fault)| tell(label, &format!("FAILED in {name}: {fault}")))?;
        tell(label, &format!("{} of {} agree with the CPU", verdicts.len() - faults.len(), verdicts.len()))?;
        measurement.passed &= faults.is_empty();
    }
    measurement.start = (cold? - solve(&gpu, &first, None)?.report.seconds).max(0.0);
    tell("start", &format!("{:.2} s to open the adapter and compile", measurement.start))?;

    for (method, grids) in LADDERS {
        let deadline = Instant::now() + LADDER_TIME;
        for (index, &(blocks, points)) in grids.iter().enumerate() {
            let began = Instant::now();
            let Some((timing, words)) = rung(&gpu, (blocks, points, method), (index > 0).then_some(deadline))? else {
                break;
            };
            tell(&format!("{method:?}").to_lowercase(), &words)?;
            measurement.timings.push(timing);
            if Instant::now() + GROWTH * began.elapsed() > deadline {
                break;
            }
        }
    }
    measurement.timings.sort_by(|a, b| a.flops_per_step.total_cmp(&b.flops_per_step));
    Ok(())
}

/// An adapter that fails is no error: its measurement says so.
pub(crate) fn run(adapter: &AdapterSummary, tell: Tell) -> Result<Measurement> {
    let mut measurement = Measurement::new(adapter);
    match all(adapter, &mut measurement, tell) {
        Err(Error::Device(fault)) => {
            measurement.passed = false;
            tell("FAILED", &fault)?;
        }
        other => other?,
    }
    Ok(measurement)
}
