//! Uneven 2D oceans that nobody chose, against a far finer solve and against the projected method.

use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::{Case, Complex64, Method, Solution};

use crate::ocean_accuracy::errors_db;
use crate::random_cases::seeds;
use crate::random_oceans::{between, quietly_wrong, sediment};

/// All draws are at 50 Hz.
const WAVELENGTH: f64 = 30.0;
const RANGES: usize = 40;
const MISS: &str = "above the accuracy";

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

/// The case, but for its accuracy, and the interval of x that holds all of its ocean.
fn track(random: &mut Rng) -> (String, [f64; 2]) {
    let depth = WAVELENGTH * between(random, 0.7, 12.0);
    let length = WAVELENGTH * between(random, 8.0, 150.0);
    let slope = between(random, 0.01, 1.5);
    let has_shore = random.f64() < 0.2;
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
    let text = format!(
        "frequency = 50\nocean.geometry = '{}'\nwater = {{ {water} }}\nseabed = {{ depth = {seabed:?}, layer = [{layer}] }}\n\
         bottom = {{ {bottom} }}\nsurface = {{ {surface} }}\nsource.depth = {source}\n\
         receivers = {{ depths = {depths:?}, ranges = {{ first = {}, last = {length}, count = {RANGES} }} }}\n",
        if random.f64() < 0.3 { "line" } else { "cylindrical" },
        length / 20.0,
    );
    (text, [0.0, seabed[seabed.len() - 1][0]])
}

/// A small case with a trap, but for its accuracy, and the interval of x that holds all of its ocean.
fn trap(random: &mut Rng) -> (String, [f64; 2]) {
    let depth = WAVELENGTH * between(random, 0.3, 4.0);
    let length = WAVELENGTH * between(random, 4.0, 25.0);
    let is_line = random.f64() < 0.35;
    let mut seabed = vec![[0.0, depth], [length, depth * between(random, 0.7, 1.4)]];
    let mut bottom = fluid(random, [1450.0, 4500.0]);
    let mut surface = "kind = 'pressure-release'".to_string();
    let mut depths = [0.9, 0.6, 0.6].map(|deepest| depth * between(random, 0.05, deepest));
    let start = length * between(random, 1.05, 8.0);
    match random.u8(..6) {
        // Relief beyond the receivers, or behind a line source.
        0 | 1 => {
            let last = seabed[1][1];
            let slope = between(random, 0.02, 3.0);
            let end = last * if random.bool() { between(random, 0.3, 2.0) } else { -0.1 };
            seabed.extend([[start, last], [start + (end - last).abs() / slope, end]]);
            if is_line && random.bool() {
                seabed = seabed.into_iter().rev().map(|[x, depth]| [-x, depth]).collect();
            }
        }
        2 => bottom += &format!(", section = [{{ range = {start}, {} }}]", fluid(random, [1450.0, 4500.0])),
        // A slow stretch of the bottom.
        3 => {
            let from = length * random.f64();
            let to = from + WAVELENGTH * between(random, 0.5, 4.0);
            bottom += &format!(
                ", section = [{{ range = {from}, {} }}, {{ range = {to}, {bottom} }}]",
                fluid(random, [350.0, 1100.0])
            );
        }
        // Kinks beside the source.
        4 => {
            let (near, far) = (WAVELENGTH * between(random, 0.01, 0.3), WAVELENGTH * between(random, 0.4, 1.0));
            let height = depth.min(far) * between(random, 0.02, 0.3);
            depths = depths.map(|it| it.max(1.5 * height));
            match random.bool() {
                true => {
                    surface = format!("depth = [[{}, {height}], [{far}, {}], [{}, 0]]", near - 0.01, -height, 2.0 * far)
                }
                false => seabed.insert(1, [near, depth + near * between(random, 0.1, 1.5)]),
            }
        }
        // A sill that holds no mode, with receivers beside the surface.
        _ => {
            let sill = depth.min(WAVELENGTH) * between(random, 0.02, 0.2);
            seabed.splice(1..1, [[0.2 * length, depth], [0.35 * length, sill], [0.6 * length, sill]]);
            bottom = if random.bool() { "kind = 'rigid'".into() } else { bottom };
            depths = [depths[0], sill * between(random, 0.001, 0.1), sill / 2.0];
        }
    }
    let text = format!(
        "frequency = 50\nocean.geometry = '{}'\nwater.speed = 1500\nseabed.depth = {seabed:?}\nbottom = {{ {bottom} }}\n\
         surface = {{ {surface} }}\nsource.depth = {}\n\
         receivers = {{ depths = {:?}, ranges = {{ first = {}, last = {length}, count = {RANGES} }} }}\n",
        if is_line { "line" } else { "cylindrical" },
        depths[0],
        &depths[1..],
        length / 20.0,
    );
    let reach = seabed.iter().map(|row| row[0].abs()).fold(start, f64::max) + WAVELENGTH;
    (text, [if seabed[0][0] < 0.0 { -reach } else { 0.0 }, reach])
}

/// Solves these draws and prints a line for each. One in so many is solved as blocks too. None may be wrong in silence.
/// Returns how many were warned of.
fn draw(seeds: std::ops::Range<u64>, has_traps: bool, also_blocks: u64) -> usize {
    let mut errors = Vec::new();
    let mut warned = Vec::new();
    let mut wrong = Vec::new();
    println!("seed loss accuracy | over the accuracy: error estimate against-blocks | iterations seconds");
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let (text, whole) = if has_traps { trap(random) } else { track(random) };
        let accuracy = [0.1, 0.1, 0.1, 1.0, 0.3, 0.03][random.usize(..6)];
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("track-{seed}.toml")), &text).unwrap();
        let mut case = Case::from_toml(&format!("{text}ocean.accuracy = {accuracy}")).unwrap();
        let solution = case.solve().unwrap();
        let report = solution.report();
        let found = solution.sample_points(case.receivers()).unwrap();
        assert!(solution.converged() && report.method == Method::Direct, "{seed}: {report:?}");

        // The finer solve holds the whole ocean, and lies two levels above the last of this one, or at the last level
        // that there is. The levels that the least `accuracy` cannot ask for are reached by iterating.
        let aim = accuracy / 3.2_f64.powi(report.iterations as i32 + 1);
        let finer = aim.max(0.001);
        let levels = 1.0 + (finer / aim).log(3.2).round();
        let keys = format!(
            "ocean.accuracy = {finer}\ngrid.x = {whole:?}\nsolver = {{ method = 'direct', max_iterations = {levels} }}"
        );
        let fine = Case::from_toml(&format!("{text}{keys}")).unwrap().solve().unwrap();
        let wanted = fine.sample_points(case.receivers()).unwrap();
        let trusted =
            Vec::from_iter(wanted.iter().zip(fine.errors_db()).map(|(value, &db)| (db < 0.5).then_some(*value)));
        // A receiver beyond a wall has no loss.
        let median = |found: &[Complex64], other: &[Complex64]| {
            let (found, other): (Vec<_>, Vec<_>) = found.iter().zip(other).filter(|(it, _)| it.norm() > 0.0).unzip();
            errors_db(&found, &other)[0] / accuracy
        };
        let mut quiet = quietly_wrong(&found, solution.errors_db(), &trusted, RANGES);
        // Blocks take no tapering sediment, and bevel a steep wall.
        let has_blocks = seed.is_multiple_of(also_blocks) && !text.contains("thickness = [") && !text.contains("rigid");
        case.settings.method = Method::Projected;
        case.settings.max_iterations = Some(1000);
        let blocks = has_blocks.then(|| case.solve().unwrap()).filter(Solution::converged);
        let of_blocks = blocks.and_then(|blocks| {
            let values = blocks.sample_points(case.receivers()).unwrap();
            quiet.extend(quietly_wrong(&values, blocks.errors_db(), &trusted, RANGES));
            Some(median(&found, &values)).filter(|_| !blocks.report().warnings.concat().contains(MISS))
        });
        // Where the finer solve lacks its own digits, it is no reference.
        let (own, right): (Vec<_>, Vec<_>) =
            found.iter().zip(&trusted).filter_map(|(own, it)| Some((*own, (*it)?))).unzip();
        let error = if own.iter().any(|it| it.norm() > 0.0) { median(&own, &right) } else { median(&found, &wanted) };
        let estimate = report.estimated_error_db.unwrap() / accuracy;
        let warnings = report.warnings.concat();
        let loss = trusted
            .iter()
            .flatten()
            .filter(|it| it.norm() > 0.0)
            .map(|it| -20.0 * it.norm().log10())
            .fold(0.0, f64::max);
        println!(
            "{seed:5} {loss:4.0} {accuracy:4} | {error:6.2} {estimate:6.2} {of_blocks:.2?} | {} {:6.2} {quiet:?} {warnings}",
            report.iterations, report.seconds
        );
        let is_off = error > 2.0 || error.is_nan() || of_blocks.is_some_and(|it| it > 2.0);
        wrong.extend((!quiet.is_empty() || is_off && !warnings.contains(MISS)).then_some(seed));
        if warnings.contains(MISS) { warned.push(seed) } else { errors.push(error) }
    }
    errors.sort_by(f64::total_cmp);
    let at =
        |share: f64| errors.get((share * errors.len().saturating_sub(1) as f64) as usize).copied().unwrap_or(f64::NAN);
    let [median, tail, largest] = [0.5, 0.95, 1.0].map(at);
    println!(
        "error over accuracy: median {median:.3}, 95th percentile {tail:.2}, largest {largest:.2}; warned of {warned:?}"
    );
    assert!(wrong.is_empty(), "wrong without a warning, or at a receiver without a mark: {wrong:?}");
    warned.len()
}

#[test]
fn a_few_tracks_meet_the_accuracy() {
    assert_eq!(draw(1..9, false, u64::MAX), 0);
}

#[test]
fn tracks_with_traps_are_right_or_say_that_they_are_not() {
    assert!(draw(1..31, true, 10) <= 2);
}

/// Their sound dies out over a sill, where two solves may happen to cross at one receiver.
#[test]
fn sound_that_dies_out_over_a_sill_has_its_digits_or_is_marked() {
    draw(3067..3068, true, u64::MAX);
    draw(3205..3206, true, u64::MAX);
}

#[test]
#[ignore = "slow: 300 oceans"]
fn many_traps_are_right_or_say_that_they_are_not() {
    let seeds = seeds(300);
    assert!(10 * draw(seeds.clone(), true, 10) < seeds.count(), "10% or more were warned of");
}

#[test]
#[ignore = "slow: 300 oceans"]
fn many_tracks_meet_the_accuracy_or_say_that_they_do_not() {
    let seeds = seeds(300);
    assert!(20 * draw(seeds.clone(), false, 15) < seeds.count(), "5% or more were warned of");
}
