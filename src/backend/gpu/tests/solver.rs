//! The work that the methods ask of the GPU.

use crate::backend::gpu::{Gpu, lock};
use crate::backend::{Backend, Work};
use crate::solver::{Start, solve_on};
use crate::{Case, Control, Iteration, Method, Observer, Precision, Solution};

fn open() -> Gpu {
    Gpu::open(Precision::F32, true).unwrap()
}

fn solve(gpu: &Gpu, case: &Case, observer: &mut dyn Observer) -> Solution {
    solve_on(Some(gpu), &case.problem, &case.settings, Start::Zero, observer).unwrap()
}

/// A square of `blocks`² blocks with a source so wide that it stirs them all from the first step.
fn case(method: Method, blocks: usize, points: usize) -> Case {
    let mut case = Case::from_toml(&format!(
        "frequency = 1.0\n[domain]\nsize = [1.0, 1.0]\nblocks = [{blocks}, {blocks}]\npoints = {points}\norder = 4\n\
         [medium]\nspeed = 1.0\n[boundary]\ndefault = 'outflow'\n\
         [[source]]\nkind = 'gaussian'\nposition = [0.45, 0.55]\nwidth = 0.4\n"
    ))
    .unwrap();
    case.settings.method = method;
    case
}

/// Notes the work before each time step of `step`, which asks then whether it is interrupted.
struct Steps<'a>(Vec<Work>, &'a Gpu);

impl Observer for Steps<'_> {
    fn interrupted(&mut self) -> bool {
        self.0.push(self.1.work());
        self.0.len() > 24
    }
}

/// The work of eight time steps of `step`, once the ranks have grown.
fn eight_steps(case: &Case) -> Work {
    let gpu = open();
    let mut steps = Steps(Vec::new(), &gpu);
    assert_eq!(solve(&gpu, case, &mut steps).report().iterations, 0);
    steps.0[24].since(steps.0[16])
}

/// Notes the work at the end of each iteration.
struct Periods<'a>(Vec<Work>, &'a Gpu);

impl Observer for Periods<'_> {
    fn iteration(&mut self, _: &Iteration) -> Control {
        self.0.push(self.1.work());
        if self.0.len() < 3 { Control::Continue } else { Control::Stop }
    }
}

/// The work of the third iteration, and the time steps in an iteration.
fn third_period(case: &Case) -> (Work, u64) {
    let gpu = open();
    let mut periods = Periods(Vec::new(), &gpu);
    let steps = solve(&gpu, case, &mut periods).report().time_steps;
    (periods.0[2].since(periods.0[1]), steps / 3)
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_the_work_of_a_step_does_not_grow_with_the_blocks() {
    // Both grids have blocks of every kind: in a corner, on a side and inside.
    let [few, many] = [3, 9].map(|blocks| eight_steps(&case(Method::Step, blocks, 41)));
    assert!(few.readbacks > 0 && many.readbacks == few.readbacks, "{few:?}, {many:?}");
    // Blocks of other ranks order their products otherwise, which may cost a few more rounds.
    assert!(4 * many.dispatches <= 5 * few.dispatches, "{few:?}, {many:?}");

    for (method, points) in [(Method::Dense, 13), (Method::Projected, 31)] {
        let [(few, few_steps), (many, many_steps)] = [3, 9].map(|blocks| third_period(&case(method, blocks, points)));
        assert!(few.dispatches >= few_steps && many.readbacks == few.readbacks, "{method:?}: {few:?}, {many:?}");
        assert!(many.dispatches / many_steps <= few.dispatches / few_steps, "{method:?}: {few:?}, {many:?}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_no_readback_in_a_period_grows_with_the_points() {
    let [coarse, fine] = [101, 801].map(|points| {
        let mut case = case(Method::Step, 2, points);
        case.settings.time_step = Some(2e-4);
        // The same truncation tolerance θhρ on both grids.
        case.settings.theta = points as f64 / 100.0;
        eight_steps(&case)
    });
    assert_eq!(fine.readbacks, coarse.readbacks);
    // The matrices that are read have the size of the ranks, which differ a little between the grids.
    assert!(coarse.bytes_read > 0 && fine.bytes_read < 2 * coarse.bytes_read, "{coarse:?}, {fine:?}");

    for method in [Method::Dense, Method::Projected] {
        let [coarse, fine] = [21, 81].map(|points| third_period(&case(method, 2, points)).0);
        assert_eq!((fine.readbacks, fine.bytes_read), (coarse.readbacks, coarse.bytes_read), "{method:?}");
    }
}

#[test]
#[ignore = "needs a GPU adapter"]
fn needs_gpu_a_projected_period_is_one_submission() {
    let gpu = open();
    let solution = solve(&gpu, &case(Method::Projected, 3, 41), &mut ());
    assert!(solution.converged());
    // A time step is a pass, and all else is submitted one pass at a time.
    let runs: Vec<usize> = lock(&gpu.stream).runs.iter().copied().filter(|&passes| passes > 1).collect();
    assert_eq!(runs.len(), solution.report().iterations);
    assert!(runs.iter().sum::<usize>() as u64 >= solution.report().time_steps, "{:?}", runs);
}
