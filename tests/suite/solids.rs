//! Oceans with shear: against wavenumber integration, against other codes, and against their own symmetries.

use std::f64::consts::TAU;
use std::path::Path;

use fastrand::Rng;
use lrwh_gpu::{Case, Complex64, Solution};

use crate::ocean_accuracy::errors_db;
use crate::random_cases::seeds;
use crate::random_oceans::{between, quietly_wrong, sediment};
use crate::solid_layers::{ALONG, DOWN, Face, Medium, PRESSURE, Stack, WATER, keys};
use crate::workspace::{Workspace, distance};

/// All draws are at 50 Hz.
const WAVELENGTH: f64 = 30.0;
const RANGES: usize = 21;
pub const CHALK: Medium = [2400.0, 2.2, 0.2, 1000.0, 0.5];
pub const ICE: Medium = [3500.0, 0.9, 0.4, 1800.0, 1.0];

fn solved(text: &str) -> (Solution, Vec<Complex64>) {
    let case = Case::from_toml(text).unwrap();
    let solution = case.solve().unwrap();
    let values = solution.sample_points(case.receivers()).unwrap();
    (solution, values)
}

/// From soft mud to rock. Only a half-space may have no loss.
fn solid(random: &mut Rng, speeds: [f64; 2], may_be_lossless: bool) -> Medium {
    let [speed, density, loss] = sediment(random, speeds);
    let loss = if loss == 0.0 && !may_be_lossless { 0.1 } else { loss };
    let shear = speed * between(random, if speed < 2000.0 { 0.05 } else { 0.25 }, 0.62);
    [speed, density, loss, shear, (loss * between(random, 0.7, 6.0)).min(0.7 * loss * (speed / shear).powi(2)).min(4.0)]
}

fn stack(random: &mut Rng) -> Stack {
    let fluid = |[speed, density, loss]: [f64; 3]| [speed, density, loss.max(0.05), 0.0, 0.0];
    let ice = (random.f64() < 0.3).then(|| {
        (
            WAVELENGTH * between(random, 0.01, 0.5),
            [between(random, 3000.0, 3800.0), 0.9, 0.5, between(random, 1400.0, 1850.0), 0.9],
        )
    });
    let layer = |random: &mut Rng| match (WAVELENGTH * between(random, 0.01, 1.0), random.f64()) {
        (thickness, ..0.75) => (thickness, solid(random, [1450.0, 3500.0], false)),
        (thickness, _) => (thickness, fluid(sediment(random, [1400.0, 2000.0]))),
    };
    let layers = Vec::from_iter((0..[0, 0, 1, 1, 1, 2, 3][random.usize(..7)]).map(|_| layer(random)));
    let has_shear = ice.is_some() || layers.iter().any(|layer| layer.1[3] > 0.0);
    let below = match random.f64() {
        ..0.08 if has_shear => Face::Rigid,
        ..0.11 if has_shear => Face::Free,
        ..0.3 if has_shear => Face::HalfSpace(fluid(sediment(random, [1500.0, 2500.0]))),
        _ => Face::HalfSpace(solid(random, [1550.0, 5500.0], true)),
    };
    let above = match random.f64() {
        ..0.04 => Face::HalfSpace(ICE),
        ..0.08 => Face::HalfSpace([340.0, 0.0012, 0.0, 0.0, 0.0]),
        _ => Face::Free,
    };
    let seabed = ice.map_or(0.0, |ice| ice.0) + WAVELENGTH * between(random, 0.3, 10.0);
    Stack { frequency: 50.0, is_line_source: random.f64() < 0.3, above, ice, seabed, layers, below }
}

/// Solves these draws and prints a line for each. None may be wrong in silence. Returns how many were warned of.
fn draw(seeds: std::ops::Range<u64>) -> usize {
    let mut ratios = Vec::new();
    let mut warned = Vec::new();
    let mut wrong = Vec::new();
    println!("seed accuracy | over the accuracy: error estimate | seconds");
    for seed in seeds {
        let random = &mut Rng::with_seed(seed);
        let ocean = stack(random);
        let top = ocean.ice.map_or(0.0, |ice| ice.0);
        // Half of all depths lie within a tenth of a wavelength of the surface or the seabed.
        let [source, depths @ ..] = [(); 3].map(|()| match (WAVELENGTH * between(random, 3e-3, 0.1), random.f64()) {
            (gap, ..0.15) => top + gap,
            (gap, ..0.5) => ocean.seabed - gap,
            _ => top + (ocean.seabed - top) * (0.05 + 0.9 * random.f64()),
        });
        let last = WAVELENGTH * between(random, 3.0, 60.0);
        let first = last / between(random, 2.0, 10.0);
        let ranges = Vec::from_iter((0..RANGES).map(|i| first + (last - first) * i as f64 / (RANGES - 1) as f64));
        let accuracy = [0.1, 0.1, 0.1, 0.1, 0.3, 0.03][random.usize(..6)];
        let text = ocean.toml(accuracy, source, &depths, &ranges);
        std::fs::write(Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("solid-{seed}.toml")), &text).unwrap();
        let (solution, found) = solved(&text);
        let wanted = ocean.field(PRESSURE, source, &depths, &ranges);
        let report = solution.report();
        let [error, estimate] =
            [errors_db(&found, &wanted)[0], report.estimated_error_db.unwrap()].map(|db| db / accuracy);
        let warnings = report.warnings.concat() + &report.message;
        let quiet = quietly_wrong(&found, solution.errors_db(), &Vec::from_iter(wanted.into_iter().map(Some)), RANGES);
        println!("{seed:5} {accuracy:4} | {error:6.2} {estimate:6.2} | {:6.2} {quiet:?} {warnings}", report.seconds);
        wrong.extend((!quiet.is_empty() || warnings.is_empty() && (error > 2.0 || error.is_nan())).then_some(seed));
        if warnings.is_empty() { ratios.push(error) } else { warned.push(seed) }
    }
    ratios.sort_by(f64::total_cmp);
    let spread = [0.5, 0.95, 1.0].map(|share| ratios[(share * (ratios.len() - 1) as f64) as usize]);
    println!("error over accuracy, as median, 95th percentile and largest: {spread:.2?}; warned of {warned:?}");
    assert!(wrong.is_empty(), "wrong without a warning, or at a receiver without a mark: {wrong:?}");
    warned.len()
}

#[test]
fn a_few_oceans_with_solids_meet_the_accuracy() {
    assert!(draw(0..24) <= 1);
}

#[test]
#[ignore = "slow: 300 oceans"]
fn many_oceans_with_solids_meet_the_accuracy() {
    let seeds = seeds(300);
    assert!(20 * draw(seeds.clone()) < seeds.count(), "5% or more were warned of");
}

#[test]
fn the_elastic_benchmarks_match_their_references() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/ocean");
    for name in ["scholte", "elastic-wedge", "elastic-ridge"] {
        let here = Workspace::with("right.csv", &std::fs::read_to_string(folder.join(format!("{name}.csv"))).unwrap());
        let (_, found) = solved(&std::fs::read_to_string(folder.join(format!("{name}.toml"))).unwrap());
        let [median, tail] = errors_db(&found, &here.csv("right.csv").values());
        assert!(median < 0.05 && tail < 0.3, "{name}: {median} and {tail} dB");
    }
}

/// A change of the water far beyond the receivers, too small to hear, makes the solver take elements in place of modes.
fn with_elements(text: &str) -> String {
    text.replace(
        "water.speed = 1500",
        "water.profile = [{ range = -1e4, speed = 1500 }, { range = 1e4, speed = 1500.00001 }]",
    )
}

#[test]
fn a_geophone_has_the_velocity_and_the_mean_stress_of_the_integral() {
    for is_line_source in [false, true] {
        let layers = vec![(15.0, [1800.0, 1.9, 0.5, 500.0, 1.0])];
        let ocean = Stack { is_line_source, ice: Some((6.0, ICE)), layers, ..Stack::over(20.0, 80.0, CHALK) };
        let depths = [0.0, 4.0, 50.0, 80.001, 88.0, 120.0];
        let ranges = [200.0, 450.0, 700.0];
        let omega = TAU * 20.0;
        let field = |part: usize, shift: f64| ocean.field(part, 70.0, &depths, &ranges.map(|range| range + shift));
        // A density of 1 is 1000 kg/m³.
        let velocity = |displacement: Complex64| Complex64::I * displacement / (1000.0 * omega);
        let along = Vec::from_iter(
            field(ALONG, 0.05).iter().zip(field(ALONG, -0.05)).map(|(far, near)| velocity((far - near) / 0.1)),
        );
        let down = Vec::from_iter(field(DOWN, 0.0).into_iter().map(velocity));
        let stress = field(PRESSURE, 0.0);
        let text = ocean.toml(0.03, 70.0, &depths, &ranges);
        for text in [with_elements(&text), text] {
            let here = Workspace::with("case.toml", &text);
            here.run("solve case.toml --out out --quiet", 0);
            let table = here.csv("out/receivers.csv");
            assert_eq!(table.rows.len(), depths.len() * ranges.len());
            let column = |name: &str| {
                Vec::from_iter(
                    table
                        .column(&format!("{name}re"))
                        .into_iter()
                        .zip(table.column(&format!("{name}im")))
                        .map(|(re, im)| Complex64::new(re, im)),
                )
            };
            for (name, wanted) in [("", &stress), ("velocity_range_", &along), ("velocity_depth_", &down)] {
                for (depth, (found, wanted)) in depths.iter().zip(column(name).chunks(3).zip(wanted.chunks(3))) {
                    assert!(distance(found, wanted) < 0.01, "{name} at {depth} m: {found:?} for {wanted:?}\n{text}");
                }
            }
        }
    }
}

#[test]
fn a_gradient_is_the_limit_of_thin_layers() {
    let (top, floor) = ([1700.0, 1.7, 0.5, 400.0, 1.0], [2100.0, 2.1, 0.5, 800.0, 1.0]);
    let at = |part: f64| std::array::from_fn(|it| top[it] + part * (floor[it] - top[it]));
    let layers = (0..25).map(|layer| (1.2, at((f64::from(layer) + 0.5) / 25.0))).collect();
    let steps = Stack { layers, ..Stack::over(15.0, 100.0, CHALK) };
    let ranges = [300.0, 500.0, 700.0];
    let depths = [95.0, 115.0];
    let graded = "{ thickness = 30, speed = [1700, 2100], density = [1.7, 2.1], loss = 0.5, shear_speed = [400, 800], shear_loss = 1 }";
    let text = Stack::over(15.0, 100.0, CHALK)
        .toml(0.03, 90.0, &depths, &ranges)
        .replace("layer = []", &format!("layer = [{graded}]"));
    assert!(distance(&solved(&text).1, &steps.field(PRESSURE, 90.0, &depths, &ranges)) < 0.01);
}

#[test]
fn a_source_and_a_receiver_can_change_places_on_a_solid_slope_under_ice() {
    let heard = |[from, source]: [f64; 2], [to, depth]: [f64; 2]| {
        let text = format!(
            "frequency = 20\nocean = {{ geometry = 'line', accuracy = 0.03 }}\nwater.speed = 1500\nice = {{ thickness = 3, {} }}
            seabed.depth = [[-200, 150], [300, 120], [500, 60], [900, 70]]
            seabed.layer = [{{ thickness = [[0, 20], [600, 5]], material = 'moraine', shear = true }}]
            bottom = {{ {} }}\nsource = {{ x = {from}, depth = {source} }}\nreceivers = {{ ranges = [{to}], depths = [{depth}] }}",
            keys(ICE),
            keys(CHALK)
        );
        solved(&text).1[0]
    };
    let (deep, shallow) = ([0.0, 130.0], [800.0, 62.0]);
    let [there, back] = [heard(deep, shallow), heard(shallow, deep)];
    assert!((there / back - 1.0).norm() < 3e-3, "{there} and {back}");
}

#[test]
fn scholtes_wave_runs_at_the_root_of_his_equation() {
    let bottom @ [speed, density, _, shear, _] = [2400.0, 2.2, 0.0, 1000.0, 0.0];
    let frequency = 10.0;
    let mismatch = |phase: f64| {
        let [sound, across, water] = [speed, shear, WATER[0]].map(|own| (1.0 - (phase / own).powi(2)).sqrt());
        (1.0 + across * across).powi(2) - 4.0 * sound * across + (phase / shear).powi(4) * sound / (density * water)
    };
    let root = (5000..10_000).map(|tenths| f64::from(tenths) / 10.0).find(|&phase| mismatch(phase) > 0.0).unwrap();
    // With no surface to bring other sound back, it alone is left on the seabed far from the source.
    let ocean = Stack { above: Face::HalfSpace(WATER), ..Stack::over(frequency, 100.0, bottom) };
    let ranges = Vec::from_iter((0..=50).map(|step| 3000.0 + 20.0 * f64::from(step)));
    let text = ocean.toml(0.1, 98.0, &[100.0], &ranges);
    for text in [with_elements(&text), text] {
        let phase: f64 = solved(&text).1.windows(2).map(|pair| (pair[0] / pair[1]).arg()).sum();
        let found = TAU * frequency * 1000.0 / phase;
        assert!((found - root).abs() < 0.3, "{found} m/s for {root}");
    }
}

#[test]
fn soft_sediment_is_resolved_only_where_its_waves_are_heard() {
    let sand = [1650.0, 1.9, 0.8, 100.0, 2.5];
    let ocean = Stack::over(50.0, 60.0, sand);
    let ranges = Vec::from_iter((1..=15).map(|step| 200.0 * f64::from(step)));
    let unknowns = |text: &str| {
        let here = Workspace::with("case.toml", text);
        let told = here.run("check case.toml", 0).out;
        (told.lines().find_map(|line| line.strip_prefix("unknowns")).unwrap().trim().parse::<f64>().unwrap(), told)
    };
    for (source, words) in [(30.0, "leaves out the solids' slowest waves"), (59.8, "% of the track")] {
        let text = with_elements(&ocean.toml(0.1, source, &[40.0, 60.0], &ranges));
        let (solid, told) = unknowns(&text);
        let (fluid, _) = unknowns(&text.replace("accuracy", "shear = false, accuracy"));
        assert!(told.contains(words) && solid < 3.0 * fluid, "{solid} unknowns for {fluid}\n{told}");
        let [median, tail] = errors_db(&solved(&text).1, &ocean.field(PRESSURE, source, &[40.0, 60.0], &ranges));
        assert!(median < 0.02 && tail < 0.1, "{median} and {tail} dB");
    }
}

#[test]
fn a_fluid_stretch_of_a_solid_bottom_acts_as_a_fluid() {
    let ranges = Vec::from_iter((1..=15).map(|step| 100.0 * f64::from(step)));
    let ocean = Stack::over(30.0, 100.0, [1700.0, 1.5, 0.5, 0.0, 0.0]);
    // The solid begins far behind the source.
    let ocean = Stack { is_line_source: true, ..ocean };
    let sections = "bottom = { speed = 1700, density = 1.5, loss = 0.5, shear_speed = 300, shear_loss = 1, section = [{ range = -1e5, speed = 1700, density = 1.5, loss = 0.5 }] }";
    let text = ocean.toml(0.1, 40.0, &[30.0, 95.0], &ranges);
    let text =
        Vec::from_iter(text.lines().map(|line| if line.starts_with("bottom") { sections } else { line })).join("\n");
    for text in [with_elements(&text), text] {
        let [median, tail] = errors_db(&solved(&text).1, &ocean.field(PRESSURE, 40.0, &[30.0, 95.0], &ranges));
        assert!(median < 0.02 && tail < 0.1, "{median} and {tail} dB");
    }
}

#[test]
fn a_thick_soft_layer_takes_few_shapes() {
    let ranges = Vec::from_iter((1..=15).map(|step| 150.0 * f64::from(step)));
    let grounds = [[1900.0, 2.0, 0.5, 0.0, 0.0], CHALK];
    for (bottom, shear_loss) in grounds.into_iter().flat_map(|bottom| [0.2, 2.5].map(|loss| (bottom, loss))) {
        let ocean =
            Stack { layers: vec![(40.0, [1560.0, 1.7, 0.3, 100.0, shear_loss])], ..Stack::over(50.0, 60.0, bottom) };
        let text = with_elements(&ocean.toml(0.1, 30.0, &[20.0, 50.0], &ranges));
        let (solution, found) = solved(&text);
        let [median, tail] = errors_db(&found, &ocean.field(PRESSURE, 30.0, &[20.0, 50.0], &ranges));
        // Sines alone would take 80 unknowns for the 20 wavelengths of shear.
        assert!(
            median < 0.02 && tail < 0.1 && solution.history()[0].max_rank() < 115,
            "{median} and {tail} dB, {:?}",
            solution.history()
        );
    }
}
