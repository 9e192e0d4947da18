//! `map`: received levels against Lloyd's mirror, and its files, shares and spectra.

use std::f64::consts::{PI, TAU};
use std::fs;

use lrwh_gpu::Complex64;

use crate::workspace::Workspace;

/// Water without a bottom, and a source 10 m under its surface. Text that is appended belongs to `[levels]`.
const MIRROR: &str = "
water.speed = 1500
seabed.depth = 150
bottom = { speed = 1500, density = 1 }
source.depth = 10
receivers.ranges = { first = 20, last = 1000, count = 50 }
[levels]
";

/// A shelf that rises to land 500 m to the east, from 100 m at the source.
const COAST: &str = r#"
ocean.accuracy = 0.5
water.speed = 1500
seabed = { depth = 'chart.csv', x = [-1000, 1000], y = [-1000, 1000] }
bottom = { speed = 1700, density = 1.5, loss = 0.5 }
source.depth = 20
receivers.ranges = { first = 50, last = 800, count = 16 }
[levels]
bands = [[20, 170], [25, 172]]
thresholds = [125]
"#;

fn coast() -> Workspace {
    let here = Workspace::with("case.toml", COAST);
    here.write("chart.csv", "300,300,300\n100,100,100\n-100,-100,-100\n");
    here
}

/// The squared pressure of the source and its image.
fn mirror(frequency: f64, range: f64, depth: f64) -> f64 {
    let wave = |distance: f64| Complex64::cis(-TAU * frequency / 1500.0 * distance) / distance;
    (wave(range.hypot(depth - 10.0)) - wave(range.hypot(depth + 10.0))).norm_sqr()
}

fn decibels(square: f64) -> f64 {
    10.0 * square.log10()
}

/// Its mean over the third-octave band around a frequency.
fn banded(centre: f64, range: f64, depth: f64) -> f64 {
    let frequencies = (0..100).map(|part| centre * 10_f64.powf((f64::from(part) - 49.5) / 1000.0));
    frequencies.map(|frequency| mirror(frequency, range, depth)).sum::<f64>() / 100.0
}

/// The largest difference of a map's levels from a function of range.
fn worst(here: &Workspace, folder: &str, exact: impl Fn(f64) -> f64) -> f64 {
    let table = here.csv(&format!("{folder}/levels.csv"));
    let misses = table
        .column("range_m")
        .into_iter()
        .zip(table.column("level_db"))
        .map(|(range, level)| (level - exact(range)).abs());
    misses.max_by(f64::total_cmp).unwrap()
}

#[test]
fn weighted_tones_give_the_exposure_of_lloyds_mirror_and_its_area() {
    let levels = "tones = [[50, 180], [80, 183]]\nweighting = [[50, -2], [80, -9]]\ndepth = 20\nduration = 100\nthresholds = [140]";
    let here = Workspace::with("case.toml", &format!("{MIRROR}{levels}"));
    let printed = here.run("map case.toml --out map --bearings 0,120,240 --quiet", 0);
    assert!(
        printed.err.is_empty() && printed.out.contains("Weighted sound exposure level (dB re 1 µPa² s)"),
        "{}",
        printed.err
    );
    let exact = |range: f64| {
        20.0 + decibels(10_f64.powf(17.8) * mirror(50.0, range, 20.0) + 10_f64.powf(17.4) * mirror(80.0, range, 20.0))
    };
    assert!(worst(&here, "map", exact) < 0.05);
    assert_eq!(here.csv("map/levels.csv").header, "bearing_deg,range_m,latitude,longitude,seabed_m,level_db,error_db");

    let reach = (200..10_000).map(|tenths| f64::from(tenths) / 10.0).find(|&range| exact(range) < 140.0).unwrap();
    let table = here.csv("map/thresholds.csv");
    assert_eq!(table.header, "threshold_db,max_range_m,range_95_m,area_km2");
    for (found, wanted) in table.rows[0].iter().zip([140.0, reach, reach * 0.95_f64.sqrt(), PI * reach * reach / 1e6]) {
        assert!((found / wanted - 1.0).abs() < 3e-3, "{found} for {wanted}");
    }
}

#[test]
fn both_averages_give_the_loudest_depth_of_a_band() {
    let here = Workspace::with("range.toml", &format!("{MIRROR}bands = [[100, 180]]"));
    here.write("frequency.toml", format!("{MIRROR}bands = [[100, 180]]\naverage = 'frequency'"));
    let loudest = |range: f64| {
        180.0 + (0..=300).map(|half| decibels(banded(100.0, range, f64::from(half) / 2.0))).fold(f64::MIN, f64::max)
    };
    for (average, limit) in [("frequency", 0.1), ("range", 0.3)] {
        here.run(&format!("map {average}.toml --out {average} --bearings 0,180 --quiet"), 0);
        let miss = worst(&here, average, loudest);
        assert!(miss < limit, "{miss} dB over {average}");
    }
}

#[test]
fn an_average_over_range_stands_for_one_over_frequency_on_a_slope() {
    let ocean = "
water.speed = 1500
seabed.depth = [[0, 120], [3500, 70]]
bottom = { speed = 1700, density = 1.5, loss = 0.5 }
source.depth = 30
receivers.ranges = { first = 300, last = 3000, count = 55 }
[levels]
depth = { above_seabed = 20 }
";
    let here = Workspace::with("empty", "");
    let levels = |name: &str, keys: &str| {
        here.write("case.toml", format!("{ocean}{keys}"));
        here.run(&format!("map case.toml --out {name} --bearings 0,180 --accuracy 0.3 --quiet"), 0);
        here.csv(&format!("{name}/levels.csv")).column("level_db")
    };
    let truth = levels("frequency", "bands = [[80, 180]]\naverage = 'frequency'\nfrequencies_per_band = 15");
    let spread = |levels: Vec<f64>| {
        assert_eq!(levels.len(), truth.len());
        (levels.iter().zip(&truth).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / truth.len() as f64).sqrt()
    };
    let [by_range, by_tone] =
        [levels("range", "bands = [[80, 180]]"), levels("tone", "tones = [[80, 180]]")].map(spread);
    assert!(by_range < 0.7 && by_tone > 4.0 * by_range, "{by_range} dB by range, {by_tone} dB by one tone");
}

#[test]
fn a_recorder_above_the_seabed_hears_a_call_as_reciprocity_says() {
    let ocean = "water.speed = 1500\nbottom = { speed = 1700, density = 1.5, loss = 0.5 }\nreceivers.ranges = [600]\n";
    let recorder =
        "seabed.depth = 100\nsource.depth = { above_seabed = 2 }\nlevels = { tones = [[40, 189]], depth = 25 }";
    let here = Workspace::with("recorder.toml", &format!("{ocean}{recorder}"));
    here.run("map recorder.toml --out map --bearings 0,180 --quiet", 0);
    assert_eq!(here.summary("map")["source_depth_m"], 98.0);
    let whale = "frequency = 40\nseabed.depth = 100\nsource.depth = 25\nreceivers.depths = [98]";
    here.write("whale.toml", format!("{ocean}{whale}"));
    here.run("solve whale.toml --out whale --quiet", 0);
    let heard = 189.0 - here.csv("whale/receivers.csv").column("tl_db")[0];
    assert!(worst(&here, "map", |_| heard) < 0.05);
}

#[test]
fn land_has_no_level_and_a_fan_agrees_with_a_3d_solve() {
    let here = coast();
    here.run("map case.toml --out fan --bearings 0:270:4 --quiet", 0);
    let in_3d = String::from_utf8(here.read("case.toml"))
        .unwrap()
        .replace("ocean.accuracy", "ocean.geometry = '3d'\nocean.accuracy");
    here.write("3d.toml", in_3d);
    here.run("map 3d.toml --out 3d --bearings 0:270:4 --quiet", 0);
    let [fan, solid] = ["fan", "3d"].map(|folder| here.csv(&format!("{folder}/levels.csv")));
    assert_eq!([fan.rows.len(), solid.rows.len()], [4 * 16; 2]);
    let mut differences = Vec::new();
    for (row, other) in fan.rows.iter().zip(&solid.rows) {
        let [bearing, range, latitude, _, seabed, level, _] = row[..] else { panic!("{row:?}") };
        assert!(
            (seabed - (100.0 - 0.2 * range * bearing.to_radians().sin())).abs() < 1e-6 && latitude.is_nan(),
            "{row:?}"
        );
        if seabed.abs() > 1e-6 {
            assert_eq!([level.is_nan(), other[5].is_nan()], [seabed < 0.0; 2], "{row:?}");
        }
        // Straight down the slope, the sound is not turned.
        differences.extend((bearing == 270.0).then(|| (level - other[5]).abs()));
    }
    differences.sort_by(f64::total_cmp);
    assert!(differences[8] < 0.7, "{differences:?}");
    let [flat, full] = ["fan", "3d"].map(|folder| here.csv(&format!("{folder}/thresholds.csv")).rows[0][3]);
    assert!((flat / full - 1.0).abs() < 0.3, "{flat} km² and {full} km²");
    assert!(here.picture("fan/map.png").0 > 750 && !here.path("fan/map.tif").exists());
}

#[test]
fn shares_resume_and_redraw_give_the_map_of_one_process() {
    const MAP: &str = "map case.toml --bearings 0:270:4 --quiet";
    let here = coast();
    assert!(here.run("check case.toml --bearings 0:270:4", 0).out.contains("for 8 runs"));
    here.run(&format!("{MAP} --out alone"), 0);
    here.refuses(&format!("{MAP} --out shared --share 1/2"), 0, "4 of 8 runs have ended");
    assert!(!here.path("shared/levels.csv").exists());
    here.run(&format!("{MAP} --out shared --share 0/2"), 0);
    assert!(here.read("shared/levels.csv") == here.read("alone/levels.csv"));

    fs::remove_file(here.path("shared/runs/25hz-90deg.levels")).unwrap();
    here.refuses(&format!("{MAP} --out shared --redraw"), 3, "7 of 8 runs have ended");
    assert!(here.summary("shared")["converged"] == false && here.csv("shared/levels.csv").rows.len() == 3 * 16);
    let written = || fs::metadata(here.path("shared/runs/20hz-0deg.levels")).unwrap().modified().unwrap();
    let before = written();
    // A louder source needs no new run.
    let text = String::from_utf8(here.read("case.toml")).unwrap();
    here.write("case.toml", text.replace("170], [25, 172", "176], [25, 178"));
    here.run(&format!("{MAP} --out shared --resume"), 0);
    assert_eq!(written(), before);
    let [loud, first] = ["shared", "alone"].map(|folder| here.csv(&format!("{folder}/levels.csv")).column("level_db"));
    assert!(loud.len() == 4 * 16 && first.len() == loud.len() && first.iter().any(|level| level.is_finite()));
    assert!(
        loud.iter()
            .zip(first)
            .all(|(loud, first)| (loud - first - 6.0).abs() < 1e-9 || loud.is_nan() && first.is_nan())
    );

    // Another seabed does, and the old runs are not taken for its own.
    here.write("case.toml", text.replace("speed = 1700", "speed = 1750"));
    here.refuses(&format!("{MAP} --out shared --redraw"), 3, "0 of 8 runs have ended");
}

#[test]
fn a_spectrum_from_a_spreadsheet_gives_the_same_map_or_names_its_fault() {
    let here = Workspace::with("case.toml", &format!("{MIRROR}bands = [[31.5, 174.5], [40, 172]]"));
    here.run("map case.toml --out map --bearings 0,180 --quiet", 0);
    let wanted = here.read("map/levels.csv");
    here.write("case.toml", format!("{MIRROR}bands = 'ship.csv'"));
    let utf16 = |text: &str| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let forms = [
        "31.5,174.5\n40,172".into(),
        "\u{feff}Frequency (Hz),Source level (dB re 1 µPa m),,\r\n40,172,,\r\n31.5,174.5,,\r\n,,,\r\n".into(),
        "Frequency [Hz];SL [dB]\r\n31,5;174,5\r\n40;172\r\n".into(),
        "\"SL (dB)\",\"frequency (kHz)\"\n174.5,0.0315\n172,0.04\n".into(),
        utf16("Frequency (Hz)\tLevel (dB)\r\n31.5\t174.5\r\n40\t172\r\n"),
    ];
    for form in forms {
        here.write("ship.csv", &form);
        here.run("map case.toml --out map --bearings 0,180 --quiet --redraw", 0);
        assert!(here.read("map/levels.csv") == wanted, "{}", String::from_utf8_lossy(&form));
    }
    let faults = [
        ("frequency,level\n31.5,174.5\n40,#N/A\n", "ship.csv:3"),
        ("frequency,level\n40,174.5\n40,172\n", "given twice"),
        ("174.5,31.5\n172,40\n", "the frequency comes first"),
        ("frequency,level (dB re 20 µPa)\n31.5,160\n40,158\n", "another reference"),
        ("PK\u{3}\u{4}\u{14}\0\u{6}\0", "Excel workbook"),
    ];
    for (text, words) in faults {
        here.write("ship.csv", text);
        here.refuses("map case.toml --out map", 2, words);
    }
}

#[test]
fn what_a_map_cannot_be_made_of_is_refused_by_name() {
    let tone = format!("{MIRROR}tones = [[50, 180]]\n");
    let cases = [
        (format!("frequency = 50\nreceivers.depths = [5]{}", MIRROR.replace("[levels]", "")), "[levels]"),
        (format!("ocean.geometry = 'line'{tone}"), "point source"),
        (tone.replace("source.depth = 10", "source.depth = [10, 20]"), "--source"),
        (format!("{tone}depth = 0"), "pressure-release"),
        (format!("{tone}weighting = [[100, 0], [200, 0]]"), "lacks 50 Hz"),
        (format!("{tone}bands = [[50, 180]]"), "tones"),
    ];
    for (case, words) in cases {
        Workspace::with("case.toml", &case).refuses("map case.toml", 2, words);
    }
    Workspace::with("case.toml", &tone).refuses("solve case.toml", 2, "use `map`");
}
