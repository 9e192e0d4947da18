//! One iteration on a single oscillator, and runs that start from an earlier one.

use num_complex::Complex64;

use super::period::Period;
use super::start::Start;
use crate::backend::{LOAD, VELOCITY};
use crate::case::Case;
use crate::results::progress::{Control, Iteration, Observer};
use crate::results::solution::{Outcome, Solution};
use crate::settings::Method;

const METHODS: [Method; 3] = [Method::Projected, Method::Dense, Method::Step];

/// Πu for one unknown, with the filter taken from the steps' parameters as a back end takes it.
fn iterate(period: &Period, [stiffness, damping]: [f64; 2], load: Complex64, u: Complex64) -> Complex64 {
    let [re, im] = period.first_increment();
    let friction = period.beta * damping;
    let mut w = u.re;
    let mut d = re * u.re + im * u.im;
    let mut filtered = [0.0; 2];
    let mut by_levels = [0, 1].map(|part| period.filter(-1)[part] * (w - d) + period.filter(0)[part] * w);
    for k in 0..period.total() {
        let parameters = period.parameters(k);
        let force = stiffness * w + parameters[LOAD[0]] * load.re + parameters[LOAD[1]] * load.im;
        let next = ((1.0 - friction) * d - period.dt2 * force) / (1.0 + friction);
        for part in 0..2 {
            filtered[part] += parameters[3 * part] * w + parameters[3 * part + 1] * d + parameters[3 * part + 2] * next;
            by_levels[part] += period.filter(k as isize + 1)[part] * (w + next);
        }
        (w, d) = (w + next, next);
    }
    let [filtered, by_levels] = [filtered, by_levels].map(|[re, im]| Complex64::new(re, im));
    assert!((filtered - by_levels).norm() < 1e-11, "{period:?}");
    filtered
}

#[test]
fn the_helmholtz_solution_is_a_fixed_point_at_any_step() {
    let load = Complex64::new(0.7, -1.1);
    for period in (8..14).chain([97]).flat_map(|steps| [1, 2, 3].map(|repeats| Period::new(steps, repeats))) {
        for [stiffness, damping] in [[0.0, 0.0], [0.9, 0.0], [1.0, 0.3], [4.5, 0.0], [3.0, 40.0]] {
            let u = -load / Complex64::new(stiffness - 1.0, damping);
            assert!((iterate(&period, [stiffness, damping], load, u) - u).norm() < 1e-12 * u.norm(), "{period:?}");
        }
        // The velocity of Re(u e^{it}) at t = 0 is −Im u.
        let [now, before] = VELOCITY.map(|index| period.parameters(0)[index]);
        assert!((now * load.re + before * (load * Complex64::cis(-period.theta)).re + load.im).abs() < 1e-13);
    }
}

#[test]
fn the_filter_damps_every_stable_mode_off_the_resonance() {
    for (largest, repeats) in [(3.0, 1), (30.0, 1), (30.0, 4), (2000.0, 1), (2000.0, 2)] {
        let period = Period::new(Period::stable_steps(largest), repeats);
        assert!(period.dt2 * largest <= 4.0);
        assert!(period.steps == 8 || Period::new(period.steps - 1, 1).dt2 * largest > 4.0);
        let peak = 0.02;
        for stiffness in (1..400).map(|i| largest * (f64::from(i) / 400.0).powi(2)).filter(|k| (k - 1.0).abs() > peak) {
            let [a, b] = [Complex64::ONE, Complex64::I].map(|u| iterate(&period, [stiffness, 0.0], Complex64::ZERO, u));
            let (middle, determinant) = ((a.re + b.im) / 2.0, a.re * b.im - a.im * b.re);
            let root = Complex64::from(middle * middle - determinant).sqrt();
            assert!((middle + root).norm().max((middle - root).norm()) < 1.0, "{period:?} at {stiffness}");
        }
    }
}

fn case(method: Method, omega: f64, points: usize) -> Case {
    let text = format!(
        "omega = {omega}\ndomain = {{ size = [1.6, 1.0], blocks = [2, 1], points = {points} }}\nmedium.speed = 1.0\n\
         boundary.y_max = \"dirichlet\"\nsource = [{{ position = [0.4, 0.3], width = 0.08 }}]\n\
         solver = {{ backend = \"cpu\", tolerance = 1e-4 }}"
    );
    let mut case = Case::from_toml(&text).unwrap();
    case.settings.method = method;
    case
}

/// Requires a solution to lie within its tolerance of a far more exact one.
#[track_caller]
fn solves(case: &Case, solution: &Solution) {
    let mut exact = case.clone();
    (exact.settings.method, exact.settings.tolerance) = (Method::Dense, 1e-8);
    let steps: Vec<f64> = (0..=20).map(|i| f64::from(i) / 20.0).collect();
    let across: Vec<f64> = steps.iter().map(|step| 1.6 * step).collect();
    let [found, wanted] = [solution, &exact.solve().unwrap()].map(|it| it.field.lattice([&across, &[0.0], &steps]));
    let error = found.iter().zip(&wanted).map(|(a, b)| (a - b).norm()).fold(0.0, f64::hypot)
        / wanted.iter().map(|value| value.norm()).fold(0.0, f64::hypot);
    assert!(solution.converged() && error < case.settings.tolerance, "{error:e}: {:?}", solution.report());
}

struct StopAt(usize);

impl Observer for StopAt {
    fn iteration(&mut self, iteration: &Iteration) -> Control {
        if iteration.number == self.0 { Control::Stop } else { Control::Continue }
    }
}

#[test]
fn any_method_resumes_the_run_of_any_other() {
    for first in METHODS {
        let stopped = case(first, 9.0, 21).solve_with(&mut StopAt(7)).unwrap();
        assert_eq!((stopped.report.outcome, stopped.report.iterations), (Outcome::Interrupted, 7));
        for case in METHODS.map(|second| case(second, 9.0, 21)) {
            let resumed = case.solve_at(Start::Resume(&stopped), &mut ()).unwrap();
            solves(&case, &resumed);
            assert_eq!(resumed.history[..7], stopped.history);
            assert!(resumed.history.iter().zip(1..).all(|(iteration, number)| iteration.number == number));
            // A start from zero has a residual of 1.
            assert!(resumed.history[7].residual < 0.5, "{first:?} then {:?} began afresh", case.settings.method);
        }
    }
}

#[test]
fn a_warm_start_changes_the_path_and_not_the_answer() {
    let field = |omega: f64, points: usize| case(Method::Projected, omega, points).solve().unwrap().field;
    let near = field(9.001, 21);
    let far = field(13.0, 21);
    let other_grid = field(9.0, 23);
    for case in METHODS.map(|method| case(method, 9.0, 21)) {
        let [near, _, cold] = [&near, &far, &other_grid].map(|first| {
            let solution = case.solve_at(Start::Near(first), &mut ()).unwrap();
            solves(&case, &solution);
            solution.report.iterations
        });
        assert!(near < cold, "{:?}: {near} iterations from near by, {cold} from nothing", case.settings.method);
    }
}

#[test]
fn a_silent_source_gives_a_zero_field() {
    for mut case in METHODS.map(|method| case(method, 9.0, 21)) {
        case.problem.sources[0].amplitude = Complex64::ZERO;
        let solution = case.solve().unwrap();
        assert!(solution.converged(), "{:?}", solution.report());
        assert_eq!(solution.sample(&[0.41, 0.33]).unwrap(), Complex64::ZERO);
    }
}
