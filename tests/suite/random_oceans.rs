//! Level oceans that nobody chose, against wavenumber integration.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::{Case, Complex64};

use crate::ocean_accuracy::errors_db;
use crate::random_cases::seeds;
use crate::wavenumbers::{End, Fluid, Layers};

/// All draws are at 50 Hz in water of 1500 m/s.
const WAVELENGTH: f64 = 30.0;
const RANGES: usize = 21;

/// A few draws near a cut-off would take blocks minutes. They are stopped, and count as warned of.
const STOPPED: &str = "solver = { method = 'projected', max_iterations = 1000 }\n";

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
    (0..RANGES).map(|i| first + (last - first) * i as f64 / (RANGES - 1) as f64).collect()
}

/// Makes the sound far weaker: by depths beside the surface, by water that holds no mode, or by the range between walls.
fn weaken(random: &mut Rng, ocean: &mut Layers, depths: &mut [f64; 3], ranges: &mut [f64]) {
    let water = ocean.layers[0].0;
    let (height, last) = match random.u8(..3) {
        0 => return depths.iter_mut().for_each(|depth| *depth = water.min(WAVELENGTH) * between(random, 1e-4, 1e-2)),
        1 if matches!(ocean.below, End::HalfSpace(_)) => {
            (WAVELENGTH * between(random, 0.002, 0.1), WAVELENGTH * between(random, 1.0, 30.0))
        }
        _ => {
            ocean.above = End::PressureRelease;
            ocean.below = if random.bool() { End::Rigid } else { End::PressureRelease };
            let height = WAVELENGTH * between(random, 0.05, 0.24);
            let decay = (((if ocean.below == End::Rigid { 0.5 } else { 1.0 }) * PI / height).powi(2)
                - (TAU / WAVELENGTH).powi(2))
            .sqrt();
            (height, between(random, 10.0, 23.0) / decay)
        }
    };
    ocean.layers = vec![(height, ocean.layers[0].1)];
    depths.iter_mut().for_each(|depth| *depth *= height / water);
    let stretch = last / ranges[ranges.len() - 1];
    ranges.iter_mut().for_each(|range| *range *= stretch);
}

/// The unmarked receivers outside nulls that are off by more than 1 dB and five times their estimate. Lines of receivers have
/// so many ranges.
pub fn quietly_wrong(
    found: &[Complex64],
    errors_db: &[f64],
    wanted: &[Option<Complex64>],
    ranges: usize,
) -> Vec<usize> {
    assert_eq!(found.len(), wanted.len());
    let is_wrong = |&at: &usize| {
        let Some(own) = wanted[at].map(Complex64::norm).filter(|&it| it > 0.0) else { return false };
        let beside =
            [at.wrapping_sub(1), at + 1].map(|other| wanted.get(other).filter(|_| other / ranges == at / ranges));
        let is_null = beside.iter().flatten().all(|it| it.is_some_and(|it| it.norm() > 3.0 * own));
        let error = (20.0 * (found[at].norm() / own).log10()).abs();
        !(is_null || errors_db[at] > 1.0 || error <= 1.0 || error <= 5.0 * errors_db[at])
    };
    (0..found.len()).filter(is_wrong).collect()
}

/// What is drawn, and how it is solved.
#[derive(Clone, Copy)]
struct Kind {
    solver: &'static str,
    is_weak: bool,
    is_3d: bool,
}

const DIRECT: Kind = Kind { solver: "", is_weak: false, is_3d: false };
const BLOCKS: Kind = Kind { solver: STOPPED, ..DIRECT };
const WEAK: Kind = Kind { is_weak: true, ..DIRECT };
const WEAK_BLOCKS: Kind = Kind { is_weak: true, ..BLOCKS };
const WEAK_IN_3D: Kind = Kind { solver: "solver.max_iterations = 300\n", is_weak: true, is_3d: true };

/// The case of a seed.
struct Drawn {
    text: String,
    accuracy: f64,
    /// The right pressures, where the integral has its digits.
    wanted: Vec<Option<Complex64>>,
}

fn drawn(seed: u64, kind: Kind) -> Drawn {
    let random = &mut Rng::with_seed(seed);
    let mut ocean = layers(random);
    let mut depths = [(); 3].map(|()| depth(random, ocean.layers[0].0));
    let mut ranges = ranges(random, &ocean);
    let mut accuracy = [0.1, 0.1, 0.1, 0.1, 0.1, 0.3, 0.03, 0.01][random.usize(..8)];
    if kind.is_3d {
        // It is kept small.
        let shrink = (2.0 * WAVELENGTH / ocean.layers[0].0).min(1.0);
        depths.iter_mut().for_each(|depth| *depth *= shrink);
        ocean = Layers {
            is_line_source: false,
            above: End::PressureRelease,
            layers: vec![(shrink * ocean.layers[0].0, ocean.layers[0].1)],
            ..ocean
        };
        accuracy = 0.5;
    }
    if kind.is_weak {
        weaken(random, &mut ocean, &mut depths, &mut ranges);
    }
    let shrink = if kind.is_3d { (8.0 * WAVELENGTH / ranges[RANGES - 1]).min(1.0) } else { 1.0 };
    ranges.iter_mut().for_each(|range| *range *= shrink);
    let text = ocean.toml(&format!("accuracy = {accuracy}"), depths[0], &depths[1..], &ranges) + kind.solver;
    let text = if kind.is_3d { text.replace("cylindrical", "3d") } else { text };
    Drawn { text, accuracy, wanted: ocean.trusted_pressures(depths[0], &depths[1..], &ranges) }
}

/// Solves these draws and prints a line for each. None may be wrong in silence, and most must converge and have a
/// reference. Returns how many were warned of.
fn draw(seeds: std::ops::Range<u64>, kind: Kind) -> usize {
    let mut ratios = Vec::new();
    let mut warned = Vec::new();
    let mut wrong = Vec::new();
    println!("seed loss accuracy | over the accuracy: error estimate | seconds");
    let mut judged = 0;
    for seed in seeds.clone() {
        let Drawn { text, accuracy, wanted } = drawn(seed, kind);
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ocean-{seed}.toml")), &text).unwrap();
        let case = Case::from_toml(&text).unwrap();
        let solution = case.solve().unwrap();
        let report = solution.report();
        let found = solution.sample_points(case.receivers()).unwrap();
        let (trusted, right): (Vec<_>, Vec<_>) =
            found.iter().zip(&wanted).filter_map(|(a, b)| Some((*a, (*b)?))).unzip();
        if right.is_empty() {
            println!("{seed:5} is too weak for the integral");
            continue;
        }
        let [error, _] = errors_db(&trusted, &right);
        let [error, estimate] = [error, report.estimated_error_db.unwrap()].map(|db| db / accuracy);
        let warnings = [case.warnings(), &report.warnings, std::slice::from_ref(&report.message)].concat().concat();
        let loss = right.iter().map(|it| -20.0 * it.norm().log10()).fold(0.0, f64::max);
        judged += usize::from(solution.converged());
        let quiet = if solution.converged() {
            quietly_wrong(&found, solution.errors_db(), &wanted, RANGES)
        } else {
            Vec::new()
        };
        println!(
            "{seed:5} {loss:4.0} {accuracy:4} | {error:6.2} {estimate:6.2} | {:6.2} {quiet:?} {warnings}",
            report.seconds
        );
        wrong.extend((!quiet.is_empty() || warnings.is_empty() && (error > 2.0 || error.is_nan())).then_some(seed));
        if warnings.is_empty() { ratios.push([error, error / estimate]) } else { warned.push(seed) }
    }
    println!("{} were solved without a warning, of which wrongly {wrong:?}; warned of {warned:?}", ratios.len());
    for (column, name) in ["accuracy", "estimate"].into_iter().enumerate() {
        if ratios.is_empty() {
            break;
        }
        ratios.sort_by(|a, b| a[column].total_cmp(&b[column]));
        let [median, tail, largest] =
            [0.5, 0.95, 1.0].map(|share| ratios[(share * (ratios.len() - 1) as f64) as usize][column]);
        println!("error over {name}: median {median:.2}, 95th percentile {tail:.2}, largest {largest:.2}");
    }
    assert!(wrong.is_empty(), "wrong without a warning, or at a receiver without a mark: {wrong:?}");
    assert!(2 * judged > seeds.count(), "only {judged} converged and had a reference");
    warned.len()
}

#[test]
fn a_few_oceans_meet_the_accuracy() {
    assert_eq!([draw(0..12, BLOCKS), draw(0..100, DIRECT)], [0; 2]);
}

#[test]
fn weak_sound_has_its_digits_or_is_marked() {
    assert!(draw(0..40, WEAK) <= 2);
    draw(0..6, WEAK_BLOCKS);
    draw(0..3, WEAK_IN_3D);
}

#[test]
#[ignore = "slow: 1000 oceans, and some of them by time steps"]
fn many_weak_oceans_have_their_digits_or_are_marked() {
    let seeds = seeds(1000);
    let first = |share: u64| seeds.start..seeds.start + (seeds.end - seeds.start) / share;
    assert!(20 * draw(seeds.clone(), WEAK) < seeds.clone().count(), "5% or more were warned of");
    draw(first(20), WEAK_BLOCKS);
}

#[test]
#[ignore = "slow: 100 oceans in 3D"]
fn many_weak_oceans_in_3d_have_their_digits_or_are_marked() {
    draw(seeds(100), WEAK_IN_3D);
}

/// The first has noise beside the surface, and the second the ripple of its source at the receivers.
#[test]
fn blocks_in_3d_mark_their_noise_and_their_ripple() {
    draw(3033..3034, WEAK_IN_3D);
    draw(3037..3038, WEAK_IN_3D);
}

/// Its water is a thin block beside large ones, whose compression must not drown it.
#[test]
fn blocks_keep_the_detail_of_very_shallow_water() {
    draw(3004..3005, WEAK_IN_3D);
}

/// Its water is a two-hundredth of a wavelength deep, so its modes' wavenumbers span many powers of ten.
#[test]
fn round_off_does_not_drown_the_lateral_wave() {
    assert_eq!(draw(3827..3828, WEAK), 0);
}

/// These are too shallow for a mode, over a lossy bottom.
#[test]
fn the_lateral_wave_is_right_where_nothing_else_is_heard() {
    for seed in [3176, 3857, 3864, 3909] {
        assert_eq!(draw(seed..seed + 1, DIRECT), 0);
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
    assert!(200 * draw(seeds.clone(), DIRECT) < seeds.count(), "0.5% or more were warned of");
}
