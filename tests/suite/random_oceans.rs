//! Level oceans that nobody chose, against wavenumber integration.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::Case;

use crate::ocean_accuracy::errors_db;
use crate::random_cases::seeds;
use crate::wavenumbers::{End, Fluid, Layers};

/// All draws are at 50 Hz in water of 1500 m/s.
const WAVELENGTH: f64 = 30.0;

/// A few draws near a cut-off would take blocks minutes. They are stopped, and count as warned of.
const BLOCKS: &str = "solver = { method = 'projected', max_iterations = 1000 }\n";

/// A number whose logarithm is evenly spread.
pub fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

/// From mud that is slower than the water to rock. A third have no loss.
pub fn sediment(random: &mut Rng, [slowest, fastest]: [f64; 2]) -> Fluid {
    let loss = if random.f64() < 0.33 { 0.0 } else { between(random, 0.05, 3.0) };
    [between(random, slowest, fastest), between(random, 1.1, 2.8), loss]
}

fn layers(random: &mut Rng) -> Layers {
    let below = match random.f64() {
        ..0.12 => End::Rigid,
        ..0.17 => End::PressureRelease,
        _ => End::HalfSpace(sediment(random, [1350.0, 5000.0])),
    };
    let mut layers = vec![(WAVELENGTH * between(random, 0.1, 20.0), [1500.0, 1.0, 0.0])];
    let kind = random.f64();
    for _ in 0..if kind < 0.3 { random.usize(1..=2) } else { 0 } {
        let speeds = if random.f64() < 0.1 { [300.0, 1200.0] } else { [1400.0, 2000.0] };
        layers.push((WAVELENGTH * between(random, 0.005, 1.0), sediment(random, speeds)));
    }
    // A mode is cut off when so many half waves, of its steepest angle, fit into the depth.
    let cut_off = match below {
        End::PressureRelease => Some((0.0, 1.0)),
        End::Rigid => Some((0.5, 1.0)),
        End::HalfSpace([speed, ..]) => (speed > 1550.0).then(|| (0.5, (1.0 - (1500.0 / speed).powi(2)).sqrt())),
    };
    if let Some((offset, sine)) = cut_off.filter(|_| kind > 0.75) {
        let half_wave = WAVELENGTH / (2.0 * sine);
        let depth = half_wave * ((layers[0].0 / half_wave).floor().max(1.0 - 2.0 * offset) + offset);
        layers[0].0 = depth * (1.0 + between(random, 1e-4, 1e-2) * if random.bool() { 1.0 } else { -1.0 });
    }
    let above = if random.f64() < 0.04 { End::HalfSpace([340.0, 0.0012, 0.0]) } else { End::PressureRelease };
    Layers { frequency: 50.0, is_line_source: random.f64() < 0.3, above, layers, below }
}

/// A third of all depths lie within a tenth of a wavelength of the surface or the seabed.
fn depth(random: &mut Rng, water: f64) -> f64 {
    let gap = between(random, 1e-3, 0.1) * WAVELENGTH.min(5.0 * water);
    match random.f64() {
        ..0.17 => gap,
        ..0.33 => water - gap,
        _ => water * (0.05 + 0.9 * random.f64()),
    }
}

/// Out to 3 to 60 wavelengths. Where no mode travels, the ranges end before the sound has decayed by 70 dB.
fn ranges(random: &mut Rng, ocean: &Layers) -> Vec<f64> {
    let height: f64 = ocean.layers.iter().map(|layer| layer.0).sum();
    let half_waves = [(End::Rigid, 0.5), (End::PressureRelease, 1.0)].into_iter().find(|it| it.0 == ocean.below);
    let decay = half_waves.map_or(0.0, |(_, count)| (count * PI / height).powi(2) - (TAU / WAVELENGTH).powi(2));
    let last = (WAVELENGTH * between(random, 3.0, 60.0)).min(between(random, 2.0, 8.0) / decay.max(0.0).sqrt());
    let first = last / between(random, 2.0, 10.0);
    (0..21).map(|i| first + (last - first) * f64::from(i) / 20.0).collect()
}

/// Solves these draws and prints a line for each. None may be wrong in silence. Returns how many were warned of.
fn draw(seeds: std::ops::Range<u64>, method: &str) -> usize {
    let (mut ratios, mut warned, mut wrong) = (Vec::new(), Vec::new(), Vec::new());
    println!("seed depth accuracy | over the accuracy: error estimate | seconds");
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let ocean = layers(random);
        let ([source, depths @ ..], ranges) =
            ([(); 3].map(|()| depth(random, ocean.layers[0].0)), ranges(random, &ocean));
        let accuracy = [0.1, 0.1, 0.1, 0.1, 0.1, 0.3, 0.03, 0.01][random.usize(..8)];
        let text = ocean.toml(&format!("accuracy = {accuracy}"), source, &depths, &ranges) + method;
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ocean-{seed}.toml")), &text).unwrap();
        let case = Case::from_toml(&text).unwrap();
        let solution = case.solve().unwrap();
        let (report, found) = (solution.report(), case.receivers().into_iter().map(|at| solution.sample(&at).unwrap()));
        let [error, _] = errors_db(&Vec::from_iter(found), &ocean.pressures(source, &depths, &ranges));
        let [error, estimate] = [error, report.estimated_error_db.unwrap()].map(|db| db / accuracy);
        let warnings = [case.warnings(), &report.warnings, std::slice::from_ref(&report.message)].concat().concat();
        let (depth, seconds) = (ocean.layers[0].0 / WAVELENGTH, report.seconds);
        println!("{seed:5} {depth:6.2} {accuracy:4} | {error:6.2} {estimate:6.2} | {seconds:6.2} {warnings}");
        if !warnings.is_empty() {
            warned.push(seed);
            continue;
        }
        ratios.push([error, error / estimate]);
        wrong.extend((error > 2.0 || error.is_nan()).then_some(seed));
    }
    println!("{} were solved without a warning, of which wrongly {wrong:?}; warned of {warned:?}", ratios.len());
    for (column, name) in ["accuracy", "estimate"].into_iter().enumerate() {
        ratios.sort_by(|a, b| a[column].total_cmp(&b[column]));
        let [median, tail, largest] =
            [0.5, 0.95, 1.0].map(|share| ratios[(share * (ratios.len() - 1) as f64) as usize][column]);
        println!("error over {name}: median {median:.2}, 95th percentile {tail:.2}, largest {largest:.2}");
    }
    assert!(wrong.is_empty(), "wrong by over twice the accuracy, and without a warning: {wrong:?}");
    warned.len()
}

#[test]
fn a_few_oceans_meet_the_accuracy() {
    assert_eq!([draw(0..12, BLOCKS), draw(0..100, "")], [0; 2]);
}

/// These are too shallow for a mode, over a lossy bottom.
#[test]
fn the_lateral_wave_is_right_where_nothing_else_is_heard() {
    for seed in [3176, 3857, 3864, 3909] {
        assert_eq!(draw(seed..seed + 1, ""), 0);
    }
}

#[test]
#[ignore = "slow: 1000 oceans"]
fn many_oceans_as_blocks_meet_the_accuracy_or_say_that_they_do_not() {
    let seeds = seeds(1000);
    assert!(20 * draw(seeds.clone(), BLOCKS) < seeds.count(), "5% or more were warned of");
}

#[test]
#[ignore = "slow: 1000 oceans"]
fn many_oceans_meet_the_accuracy_and_few_are_warned_of() {
    let seeds = seeds(1000);
    assert!(200 * draw(seeds.clone(), "") < seeds.count(), "0.5% or more were warned of");
}
