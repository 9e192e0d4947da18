//! A seeded mutation fuzzer, without coverage guidance. It damages one file of a valid case, and
//! asks that loading gives either an error or a sound problem.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::*;

/// What mutations insert, separated by `|`.
const WORDS: &str = "0|-1|1|2|3|1e-14|1e14|1e300|1e-320|nan|inf|-0|0.5|1500|99999|4294967296|/|,|,,|;|'|\"|*|3*|9*1|!|#|\
    \n|\r|\t| |[|]|[]|{|}|(|)|=|.|é|\u{feff}|\u{2212}|'A'|'R'|'V'|'LL'|'SVm'|'PAQF'|'CVW  B'|km|depth|range|y|speed";

const BOX_EXTRAS: &str = "[sponge]\nfaces = ['x_min']\nstrength = 5\nwidth = 0.1\n\
    [[source]]\nkind = 'external'\nposition = [3, 3]\namplitude = [1, 2]\n";
const OCEAN_EXTRAS: &str = "[ocean]\ngeometry = 'line'\naccuracy = 0.3\nloss_unit = 'Q'\nthorp = true\n\
    [[seabed.layer]]\nthickness = 9\nspeed = [1600, 1650]\ndensity = 2\n[surface]\nspeed = 340\ndensity = 0.001\n\
    [grid]\norder = 4\nsponge = 200\nhalf_space = 300\nblock_wavelengths = 5\nx = [-100, 2500]\n";

const SOLIDS: &str = "'Ice'\n20\n3\n'SVW'\n0 0 3\n0 3500 1800 0.9 0.4 1\n3 /\n0 0 100\n3 1500 0 1 0 0\n100 /\n0 0 120\n\
    100 1800 200 1.9 0.5 1\n120 1800 700 /\n'A' 0\n120 2400 /\n800 1e5\n1\n1\n50 /\n1\n30 /\n";
const RAMS: &str = "RAMS\n20 50 30\n600 10 1\n600 1 1 200\n1500 6 1 45\n0 100\n900 80\n-1 -1\n0 1500\n-1 -1\n0 2400\n-1 -1\n\
    0 600\n150 1000\n-1 -1\n0 2.2\n-1 -1\n500 0.2\n600 10\n-1 -1\n0 0.5\n-1 -1\n";

/// A parser's name, and the files of a case. The first is the case, and the last is damaged.
type Target = (&'static str, Vec<(&'static str, Vec<u8>)>);

fn targets() -> Vec<Target> {
    let file = |name, text: &str| (name, text.as_bytes().to_vec());
    let toml = |text: String| file("a.toml", &text);
    let gridded = |depth| toml(edit(OCEAN, SEABED, depth) + "[ocean]\ngeometry = '3d'\naccuracy = 1");
    let env = file("a.env", BELLHOP);
    let bty = file("a.bty", BTY);
    let kraken = || vec![toml("[ocean]\nenv = 'a.env'".into()), file("a.flp", SCOOTER_FLP), file("a.env", KRAKEN)];
    let profiles = "Cast\nrange_km;depth (m);speed\n0;0;1500,5\n0;90;1495\n0;200;1490\n1;0;1520\n1;200;1490\n";
    let chosen = edit(BOX, "blocks = [4, 2]\npoints", "points_per_wavelength");
    vec![
        ("toml box", vec![toml(chosen + BOX_EXTRAS)]),
        ("toml ocean", vec![toml(format!("{OCEAN}{OCEAN_EXTRAS}"))]),
        ("env kraken", kraken()),
        ("env bellhop", vec![kraken().remove(0), bty.clone(), env.clone()]),
        ("env with solids", vec![kraken().remove(0), file("a.flp", SCOOTER_FLP), file("a.env", SOLIDS)]),
        ("rams", vec![file("a.in", RAMS)]),
        (
            "spectrum",
            vec![toml(format!("{OCEAN}[levels]\nbands = 'a.csv'")), file("a.csv", "Hz;SL (dB)\n31,5;170\n40;172\n")],
        ),
        ("flp", vec![file("a.env", KRAKEN), file("a.flp", KRAKEN_FLP)]),
        ("bty", vec![env, file("a.bty", "'L'\n4\n0 200\n1 200\n1 150\n2 100\n")]),
        (
            "ssp",
            vec![file("a.env", &edit(BELLHOP, "CVW", "QVW")), bty, file("a.ssp", "2\n0 1\n1500 1520\n1490 1490\n")],
        ),
        ("csv profile", vec![toml(edit(OCEAN, PROFILE, "'a.csv'\ninterpolation = 'spline'")), file("a.csv", profiles)]),
        (
            "csv seabed",
            vec![gridded("'a.csv'"), file("a.csv", "x,y,depth\n500,0,200\n500,90,190\n900,0,180\n900,90,120\n")],
        ),
        (
            "csv matrix",
            vec![gridded("'a.csv'\nx = [500, 900]\ny = [0, 90]"), file("a.csv", "200 190 9\n180 120.5 8\n")],
        ),
        (
            "npy",
            vec![
                toml(edit(BOX, "speed = 1.0", "speed = 'a.npy'")),
                ("a.npy", npy_of(&[2, 3], &[1.0, 1.0, 2.0, 1.0, 1.0, 3.0])),
            ],
        ),
    ]
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..=bytes.len());
    let run = |inside: fn(&u8) -> bool| {
        at - bytes[..at].iter().rev().take_while(|b| inside(b)).count()
            ..at + bytes[at..].iter().take_while(|b| inside(b)).count()
    };
    let token = run(|&b| b.is_ascii_alphanumeric() || b == b'.');
    let line = run(|&b| b != b'\n');
    let word = random.choice(WORDS.split('|').collect::<Vec<_>>()).unwrap_or_default().as_bytes().to_vec();
    let (range, with) = match random.u8(..12) {
        0..=2 => (token, word),
        3..=5 => (token, format!("{:.3}", 10f64.powf(6.0 * random.f64() - 2.0)).into_bytes()),
        6 => (at..at, word),
        7 => (at..bytes.len().min(at + 1), vec![random.u8(..)]),
        8 => (at..bytes.len().min(at + random.usize(1..9)), Vec::new()),
        9 => (line, Vec::new()),
        10 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
        _ => (at..bytes.len(), Vec::new()),
    };
    bytes.splice(range, with);
}

struct FuzzTally {
    runs: u64,
    loaded: u64,
    slowest: Duration,
}

/// Runs until `done` says so of the count of runs.
fn fuzz((name, files): &Target, seed: u64, done: impl Fn(u64) -> bool) -> FuzzTally {
    let folder = folder(files);
    let mut random = Rng::with_seed(seed);
    let (victim, clean) = &files[files.len() - 1];
    // The forecast of blocks and the sections of columns take far longer than reading does. So few runs have them.
    let load = |run: u64| {
        let has_shear = ["env with solids", "rams"].contains(name);
        let scheme = (!run.is_multiple_of(40) && !has_shear).then_some(crate::settings::Scheme::Blocks);
        let overrides =
            crate::Overrides { scheme, keeps_tuning: !run.is_multiple_of(5) && !has_shear, ..Default::default() };
        Case::load_with(folder.path().join(files[0].0), &overrides)
    };
    load(0).expect(name);
    // Damaged files that still load are damaged further, to get deep into the checks.
    let mut pool = vec![clean.clone(); 64];
    let mut runs = 0;
    let mut loaded = 0;
    let mut slowest = Duration::ZERO;
    while !done(runs) {
        let mut bytes = pool[random.usize(..pool.len())].clone();
        (0..random.usize(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
        let path = folder.path().join(victim);
        std::fs::remove_file(&path).and_then(|()| std::fs::write(&path, &bytes)).unwrap();
        let start = Instant::now();
        let outcome = catch_unwind(AssertUnwindSafe(|| load(runs).map(|case| assert_sound(&case, &mut random))));
        match outcome.unwrap_or_else(|_| panic!("{name} fails on b\"{}\"", bytes.escape_ascii())) {
            Ok(()) => {
                let place = random.usize(16..pool.len());
                pool[place] = bytes;
                loaded += 1;
            }
            Err(error) => assert!(matches!(error, crate::Error::Input { file: Some(_), .. }), "{name}: {error:?}"),
        }
        runs += 1;
        slowest = slowest.max(start.elapsed());
    }
    FuzzTally { runs, loaded, slowest }
}

#[test]
fn damaged_files_give_an_error_or_a_sound_problem() {
    for target in targets() {
        let FuzzTally { runs, loaded, .. } = fuzz(&target, 1, |runs| runs == 1000);
        assert!(0 < loaded && loaded < runs, "{}: {loaded} of {runs} loaded", target.0);
    }
}

#[test]
#[ignore = "slow: fuzzes all parsers at once for FUZZ_SECONDS, by default 600, from FUZZ_SEED"]
fn fuzz_every_parser() {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let end = Instant::now() + Duration::from_secs(setting("FUZZ_SECONDS", 600));
    let seed = setting("FUZZ_SEED", 2);
    std::thread::scope(|scope| {
        for target in targets() {
            scope.spawn(move || {
                let FuzzTally { runs, loaded, slowest } = fuzz(&target, seed, |_| Instant::now() > end);
                println!("{}: {runs} runs, {loaded} loaded, the slowest in {slowest:.2?}", target.0);
            });
        }
    });
}
