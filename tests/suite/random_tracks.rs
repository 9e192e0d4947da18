//! Uneven 2D oceans that nobody chose, against a far finer solve and against the projected method.

use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::{Case, Method};

use crate::ocean_accuracy::{by_blocks, errors_db};
use crate::random_cases::seeds;
use crate::random_oceans::{between, sediment};

/// All draws are at 50 Hz.
const WAVELENGTH: f64 = 30.0;

fn fluid(random: &mut Rng, speeds: [f64; 2]) -> String {
    let [speed, density, loss] = sediment(random, speeds);
    format!("speed = {speed}, density = {density}, loss = {loss}")
}

/// A walk along x from before the source to beyond the receivers, with slopes up to this one.
fn relief(random: &mut Rng, length: f64, start: f64, slope: f64, bounds: [f64; 2]) -> Vec<[f64; 2]> {
    let spacing = length / between(random, 2.0, 40.0);
    let mut rows = vec![[-0.3 * length, start], [0.0, start]];
    while let [x, value] = rows[rows.len() - 1]
        && x < 1.3 * length
    {
        let step = spacing * between(random, 0.3, 2.0);
        rows.push([x + step, (value + step * slope * (2.0 * random.f64() - 1.0)).clamp(bounds[0], bounds[1])]);
    }
    rows
}

/// The case, but for its accuracy.
fn track(random: &mut Rng) -> String {
    let (depth, length) = (WAVELENGTH * between(random, 0.7, 12.0), WAVELENGTH * between(random, 8.0, 150.0));
    let (slope, has_shore) = (between(random, 0.01, 1.5), random.f64() < 0.2);
    let mut seabed = relief(random, length, depth, slope, [if has_shore { -3.0 } else { 0.4 * depth }, 1.5 * depth]);
    if random.f64() < 0.12 {
        let knot = random.usize(2..seabed.len());
        seabed.insert(knot, [seabed[knot][0], depth * between(random, 0.4, 1.5)]);
    }
    let profile =
        |random: &mut Rng| format!("[[0, {}], [{}, 1495], [600, 1490]]", between(random, 1470.0, 1540.0), 0.4 * depth);
    let water = match random.f64() {
        ..0.3 => "speed = 1500".into(),
        ..0.8 => format!("speed = {}", profile(random)),
        _ => format!(
            "profile = [{{ range = 0, speed = {} }}, {{ range = {length}, speed = {} }}]",
            profile(random),
            profile(random)
        ),
    };
    let thickness = WAVELENGTH * between(random, 0.02, 1.5);
    let layer = match random.f64() {
        ..0.6 => String::new(),
        ..0.8 => format!("{{ thickness = {thickness}, {} }}", fluid(random, [1400.0, 2000.0])),
        _ => format!(
            "{{ thickness = {:?}, {} }}",
            relief(random, length, thickness, 0.1, [0.0, 60.0]),
            fluid(random, [1400.0, 2000.0])
        ),
    };
    let bottom = match random.f64() {
        ..0.08 => "kind = 'rigid'".into(),
        ..0.25 => format!(
            "{}, section = [{{ range = {}, {} }}]",
            fluid(random, [1450.0, 4000.0]),
            length * random.f64(),
            fluid(random, [1450.0, 4000.0])
        ),
        _ => fluid(random, [1450.0, 4000.0]),
    };
    let surface = match random.f64() {
        ..0.05 => "speed = 340, density = 0.0012".into(),
        ..0.15 => format!("depth = {:?}", relief(random, length, 0.0, 0.05, [-0.04 * depth, 0.04 * depth])),
        _ => "kind = 'pressure-release'".into(),
    };
    let [source, depths @ ..] = [0.95, 0.38, 0.38].map(|deepest| depth * between(random, 0.05, deepest));
    format!(
        "frequency = 50\nocean.geometry = '{}'\nwater = {{ {water} }}\nseabed = {{ depth = {seabed:?}, layer = [{layer}] }}\n\
         bottom = {{ {bottom} }}\nsurface = {{ {surface} }}\nsource.depth = {source}\n\
         receivers = {{ depths = {depths:?}, ranges = {{ first = {}, last = {length}, count = 40 }} }}\n",
        if random.f64() < 0.3 { "line" } else { "cylindrical" },
        length / 20.0,
    )
}

/// Solves these draws and prints a line for each. One in so many is solved as blocks too. None may be wrong in silence.
/// Returns how many were warned of.
fn draw(seeds: std::ops::Range<u64>, also_blocks: u64) -> usize {
    let (mut errors, mut warned, mut wrong) = (Vec::new(), Vec::new(), Vec::new());
    println!("seed accuracy | over the accuracy: error estimate against-blocks | iterations seconds");
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let (text, accuracy) = (track(random), [0.1, 0.1, 0.1, 1.0, 0.3, 0.03][random.usize(..6)]);
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("track-{seed}.toml")), &text).unwrap();
        let [case, fine] =
            [accuracy, accuracy / 30.0].map(|db| Case::from_toml(&format!("{text}ocean.accuracy = {db}")).unwrap());
        let solved = |case: &Case| {
            let solution = case.solve().unwrap();
            assert!(
                solution.converged() && solution.report().method == Method::Direct,
                "{seed}: {:?}",
                solution.report()
            );
            let values = solution.sample_points(case.receivers()).unwrap();
            (values, solution.report().clone())
        };
        let ((found, report), (wanted, _)) = (solved(&case), solved(&fine));
        // A receiver beyond a wall has no loss.
        let median = |other: &[_]| {
            let (found, other): (Vec<_>, Vec<_>) =
                found.iter().zip(other).filter(|(it, _)| it.norm() > 0.0).map(|(a, b)| (*a, *b)).unzip();
            errors_db(&found, &other)[0] / accuracy
        };
        // Blocks take no tapering sediment, and bevel a steep wall.
        let has_blocks = seed.is_multiple_of(also_blocks) && !text.contains("thickness = [") && !text.contains("rigid");
        let (error, of_blocks) = (median(&wanted), has_blocks.then(|| median(&by_blocks(&case))));
        let (estimate, warnings) = (report.estimated_error_db.unwrap() / accuracy, report.warnings.concat());
        println!(
            "{seed:5} {accuracy:4} | {error:6.2} {estimate:6.2} {of_blocks:.2?} | {} {:6.2} {warnings}",
            report.iterations, report.seconds
        );
        if warnings.contains("above the accuracy") {
            warned.push(seed);
        } else {
            errors.push(error);
            wrong.extend((error > 2.0 || error.is_nan() || of_blocks.is_some_and(|it| it > 2.0)).then_some(seed));
        }
    }
    errors.sort_by(f64::total_cmp);
    let [median, tail, largest] = [0.5, 0.95, 1.0].map(|share| errors[(share * (errors.len() - 1) as f64) as usize]);
    println!(
        "error over accuracy: median {median:.3}, 95th percentile {tail:.2}, largest {largest:.2}; warned of {warned:?}"
    );
    assert!(wrong.is_empty(), "wrong by over twice the accuracy, and without a warning: {wrong:?}");
    warned.len()
}

#[test]
fn a_few_tracks_meet_the_accuracy() {
    assert_eq!(draw(1..9, u64::MAX), 0);
}

#[test]
#[ignore = "slow: 300 oceans"]
fn many_tracks_meet_the_accuracy_or_say_that_they_do_not() {
    let seeds = seeds(300);
    assert!(20 * draw(seeds.clone(), 15) < seeds.count(), "5% or more were warned of");
}
