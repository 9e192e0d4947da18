//! Solutions against formulas of the continuous problem.

use std::f64::consts::{PI, TAU};

use lrwh_gpu::{Complex64, Solution};

use crate::layout::{Layout, solve};
use crate::oracle::{Face, Source};
use crate::workspace::distance;

fn converged(text: &str) -> Solution {
    let solution = solve(text);
    assert!(solution.converged(), "{}\n{text}", solution.report().message);
    solution
}

/// The field at points all over a box, on no node of any grid, and what `exact` gives there.
fn scattered(solution: &Solution, size: &[f64], exact: impl Fn(&[f64]) -> Complex64) -> f64 {
    let mut random = fastrand::Rng::with_seed(1);
    let points = (0..2000).map(|_| size.iter().map(|size| size * random.f64()).collect::<Vec<f64>>());
    let (found, wanted): (Vec<_>, Vec<_>) = points.map(|x| (solution.sample(&x).unwrap(), exact(&x))).unzip();
    distance(&found, &wanted)
}

/// The outgoing solution of Δu + k²u = −δ.
fn green(k: f64, source: &[f64], point: &[f64]) -> Complex64 {
    let range = point.iter().zip(source).map(|(x, at)| x - at).fold(0.0, f64::hypot);
    match point.len() {
        2 => -Complex64::I / 4.0 * Complex64::new(libm::j0(k * range), -libm::y0(k * range)),
        _ => (-Complex64::I * k * range).exp() / (4.0 * PI * range),
    }
}

/// The error in a box whose faces all hold the field of a source outside it.
fn lit_box(size: &[f64], source: &[f64], domain: &str, solver: &str) -> f64 {
    let solution = converged(&format!(
        "omega = 13.0\ndomain = {{ size = {size:?}, {domain} }}\nmedium.speed = 2.0\nboundary.default = \"dirichlet\"\n\
         source = [{{ kind = \"external\", position = {source:?}, amplitude = [0.6, -2.0] }}]\n\
         solver = {{ backend = \"cpu\", {solver} }}"
    ));
    scattered(&solution, size, |point| Complex64::new(0.6, -2.0) * green(6.5, source, point))
}

#[test]
fn each_order_converges_at_its_rate() {
    // The closures have half the interior's order, and the solution gains two on them.
    let finest = [(2, 1.9), (4, 3.8), (6, 4.8)].map(|(order, least)| {
        let errors = [21, 41].map(|points| {
            let domain = format!("blocks = [2, 2], points = {points}, order = {order}");
            lit_box(&[1.0, 0.8], &[-0.7, 0.3], &domain, "method = \"dense\", tolerance = 1e-10")
        });
        let rate = (errors[0] / errors[1]).log2();
        println!("order {order}: errors {:.1e} and {:.1e}, rate {rate:.2}", errors[0], errors[1]);
        assert!(rate >= least, "order {order} converges at {rate}");
        errors[1]
    });
    // One scheme of a high order would meet all three rates.
    assert!(finest.is_sorted_by(|lower, higher| *lower > 2.0 * higher), "the order must matter: {finest:?}");
}

#[test]
fn an_external_source_gives_its_green_function() {
    for method in ["projected", "dense"] {
        let solver = format!("method = \"{method}\", tolerance = 1e-5");
        let plane = lit_box(&[1.0, 0.8], &[1.3, -0.4], "blocks = [2, 1], points = [21, 33]", &solver);
        let volume = lit_box(&[1.0, 0.8, 0.7], &[0.3, 1.4, -0.3], "blocks = [2, 1, 1], points = [15, 23, 21]", &solver);
        assert!(plane < 2e-4 && volume < 2e-3, "{method}: {plane:e} in 2D and {volume:e} in 3D");
    }
}

/// A duct this narrow carries a plane wave alone. With Y = √(am), a jump reflects (Y₁ − Y₂)/(Y₁ + Y₂).
#[test]
fn a_jump_reflects_and_transmits_by_the_formula() {
    let height = 0.2;
    let source = 0.25;
    let jump = 1.0;
    for (speeds, densities) in [([1.0, 0.6], vec![]), ([1.0, 2.5], vec![]), ([1.5, 1.8], vec![1.0, 2.0])] {
        let mut layout = Layout::uniform(TAU, &[(2.0, 2, 61), (height, 1, 13)], Face::Outflow, &[source, 0.1], 1.0);
        layout.model.faces[1] = [Face::Neumann; 2];
        layout.model.sources[0].width = None;
        let a = [0, 1].map(|side| densities.get(side).map_or(speeds[side] * speeds[side], |rho: &f64| 1.0 / rho));
        layout.speeds = speeds.to_vec();
        layout.densities = densities;
        let solution = converged(&(layout.toml() + "tolerance = 1e-6"));

        let k = speeds.map(|speed| TAU / speed);
        let admittance = [0, 1].map(|side| a[side] / speeds[side]);
        let reflection = (admittance[0] - admittance[1]) / (admittance[0] + admittance[1]);
        let wave = |side: usize, path: f64| Complex64::cis(-k[side] * path);
        let incident = wave(0, jump - source) / (2.0 * Complex64::I * k[0] * a[0] * height);
        let at = |x: f64| solution.sample(&[x, 0.07]).unwrap() / incident;
        let reflected = (at(0.81) - wave(0, 0.81 - jump)) / wave(0, jump - 0.81);
        let transmitted = at(1.63) / wave(1, 1.63 - jump);
        assert!((reflected - reflection).norm() < 2e-4, "{reflected} for {reflection}");
        assert!((transmitted - 1.0 - reflection).norm() < 2e-4, "{transmitted} for 1 + {reflection}");
    }
}

/// Outside a Gaussian of width w, its field is π^{3/2} exp(−k²w²/4) times the Green's function.
#[test]
fn a_gaussian_radiates_as_in_free_space_with_ranks_that_ignore_the_grid() {
    let source = [5.1, 4.9, 5.0];
    let width = 0.16;
    let ranks = [101, 201, 401].map(|points| {
        let mut layout = Layout::uniform(TAU, &[(10.0, 1, points); 3], Face::Outflow, &source, width);
        layout.model.order = 6;
        layout.model.penalty = 3.2;
        layout.sponges = (0..6).map(|face| (face / 2, face % 2, 4.0, 1.2)).collect();
        let solution = converged(&layout.toml());
        for point in [[5.9, 4.9, 5.0], [4.2, 5.55, 5.3], [5.83, 5.71, 4.13], [5.0, 3.7, 5.21], [4.6, 4.4, 6.2]] {
            let exact = PI.powf(1.5) * (-(PI * width).powi(2)).exp() * green(TAU, &source, &point);
            let (gain, phase) = (solution.sample(&point).unwrap() / exact).to_polar();
            println!("{points} points, at {point:?}: amplitude ratio {gain:.4}, phase {phase:.4}");
            assert!((gain - 1.0).abs() < 0.01 && phase.abs() < 0.01);
        }
        solution.history().last().unwrap().max_rank()
    });
    println!("largest ranks {ranks:?}");
    assert!(ranks[0] > 0 && ranks.iter().all(|rank| 4 * rank.abs_diff(ranks[0]) <= ranks[0]));
}

#[test]
fn sources_add_up_with_their_complex_amplitudes() {
    let source = |position: [f64; 2], amplitude: [f64; 2], width: Option<f64>| Source {
        position: position.to_vec(),
        amplitude: Complex64::new(amplitude[0], amplitude[1]),
        width,
    };
    // Inside a block, on the corner of four, on a face of the domain, and one that is silent.
    let sources = [
        source([0.3, 0.2], [1.0, -2.0], Some(0.07)),
        source([0.75, 0.5], [0.0, 0.7], None),
        source([1.5, 0.8], [-1.5, 0.0], Some(0.1)),
        source([1.1, 0.1], [0.0, 0.0], None),
    ];
    let field = |sources: &[Source]| {
        let mut layout = Layout::uniform(9.0, &[(1.5, 2, 21), (1.0, 2, 15)], Face::Outflow, &[0.0; 2], 1.0);
        layout.model.sources = sources.to_vec();
        layout.check("", 1e-6)
    };
    let alone = sources.clone().map(|source| field(&[Source { amplitude: Complex64::ONE, ..source }]));
    let sum = |x: &[f64]| alone.iter().zip(&sources).map(|(u, source)| source.amplitude * u.sample(x).unwrap()).sum();
    assert!(scattered(&field(&sources), &[1.5, 1.0], sum) < 1e-5);
}
