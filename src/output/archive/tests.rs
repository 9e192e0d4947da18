//! Solutions read back exactly, and damaged files are refused or harmless.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::*;
use crate::domain::{Axis, Grid};
use crate::math::lattice::Lattice;
use crate::math::linalg::Matrix;
use crate::output::picture::{self, Framing};
use crate::output::tables;
use crate::results::origin::{Origin, Scene, Sea, Shares};
use crate::results::progress::Iteration;
use crate::results::solution::{Outcome, Report};
use crate::scheme::field::Field;
use crate::settings::{Method, Precision};
use crate::tensor::{Block, BlockField, Core};

/// Random blocks in every mixture of compressed axes, some with rank 0.
fn drawn(seed: u64) -> Solution {
    let mut random = fastrand::Rng::with_seed(seed);
    let middle = if random.bool() { Axis::flat() } else { Axis::uniform(-1.0, 1.0, 1, 6) };
    let depth = Axis { edges: vec![0.0, 0.3, 1.0], points: vec![5, 7] };
    let grid = Grid { axes: [Axis::uniform(0.0, 2.0, 2, 5), middle, depth], order: 2 };
    let block = |block: usize| {
        let mut shape = grid.shape(block);
        let mut factors = [None, None, None];
        for &axis in grid.active() {
            if random.bool() {
                let rank = random.usize(0..4);
                factors[axis] = Some(Matrix::from_fn(shape[axis], rank, |_, _| random.f64() - 0.5));
                shape[axis] = rank;
            }
        }
        let mut core = Core::zeros(shape);
        core.data.fill_with(|| random.f64() - 0.5);
        Block { factors, core }
    };
    let blocks: Vec<Block> = (0..grid.blocks()).map(block).collect();
    let ranks: Vec<_> = blocks.iter().map(Block::ranks).collect();
    let iteration = |number| Iteration {
        number,
        residual: random.f64(),
        estimated_error: f64::INFINITY,
        paper_change: random.f64(),
        truncation: vec![random.f64(); blocks.len()],
        ranks: ranks.clone(),
        ..Iteration::default()
    };
    let history = (1..3).map(iteration).collect();
    let report = Report {
        outcome: Outcome::Interrupted,
        message: "stopped".into(),
        method: Method::Step,
        adapter: random.bool().then(|| "an adapter".into()),
        precision: Precision::F32,
        iterations: 2,
        time_steps: 80,
        residual: random.f64(),
        estimated_error: f64::INFINITY,
        estimated_error_db: Some(0.03),
        seconds: 0.25,
        warnings: vec!["faint".into()],
        windows: 2,
        passes: 3,
    };
    let shown = Scene::default().shown(&grid);
    let sea = Sea {
        shown,
        depths: vec![0.5],
        seabed: Lattice { knots: [vec![0.0, 2.0], vec![0.0], vec![0.0]], values: vec![0.9, 0.4] },
        densities: None,
    };
    let sea = random.bool().then_some(sea);
    let scene = Scene { title: "Tromsø <b>\n".into(), omega: Some(3.0), sources: vec![[0.5, 0.0, 0.5]], sea };
    let shares = Some(Shares::new([vec![0.0], vec![0.0], vec![0.0, 2.0]], [0.25, 0.5].into_iter(), 3.0));
    let mut solution = Solution {
        field: Field::Blocks(BlockField::new(grid, None, blocks)),
        report,
        history,
        noise: vec![0.5, f64::INFINITY],
        errors_db: Vec::new(),
        march: None,
        origin: Origin::default(),
    };
    let tuning = Some(Default::default());
    solution.set_origin(Origin {
        fingerprint: Some("f".into()),
        scene,
        tuning,
        shares,
        held: [true, false],
        received: Vec::new(),
    });
    solution
}

fn bytes_of(solution: &Solution) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, solution).unwrap();
    bytes
}

fn open(bytes: &[u8]) -> Result<Solution, String> {
    read::read(Cursor::new(bytes), bytes.len() as u64)
}

fn same(a: &Solution, b: &Solution) -> bool {
    a.field == b.field && a.report == b.report && a.history == b.history && a.origin == b.origin
}

/// Changes the members and gives them fresh checksums, so that the damage reaches our own checks.
fn rezipped(bytes: &[u8], mut change: impl FnMut(&str, &mut Vec<u8>)) -> Vec<u8> {
    let mut from = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut to = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..from.len() {
        let mut member = from.by_index(index).unwrap();
        let mut contents = Vec::new();
        let name = member.name().unwrap().into_owned();
        member.read_to_end(&mut contents).unwrap();
        change(&name, &mut contents);
        if !contents.is_empty() {
            to.start_file(name, SimpleFileOptions::default()).unwrap();
            to.write_all(&contents).unwrap();
        }
    }
    to.finish().unwrap().into_inner()
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let Some(at) = random.choice(0..bytes.len()) else { return };
    let end = (at + 8).min(bytes.len());
    match random.u8(0..7) {
        0 => bytes.truncate(at),
        1 => bytes[at] ^= 1 << random.u8(0..8),
        2 => bytes[at..end].fill(random.choice([0, 0xff]).unwrap()),
        3 => drop(bytes.drain(at..end)),
        4 => {
            let words = [0, 1, 3, 1 << 30, 1 << 62, f64::NAN.to_bits(), 1e300_f64.to_bits(), 1e-300_f64.to_bits()];
            let start = at - at % 8;
            bytes.iter_mut().skip(start).zip(random.choice(words).unwrap().to_le_bytes()).for_each(|(to, by)| *to = by);
        }
        // Shapes and the figures in `meta` are text.
        kind => {
            let Some(digit) = bytes[at..].iter().position(u8::is_ascii_digit) else { return };
            let text: &[u8] = if kind == 5 { &[random.u8(b'0'..=b'9')] } else { b"9999999999" };
            bytes.iter_mut().skip(at + digit).zip(text).for_each(|(to, &by)| *to = by);
        }
    }
}

/// Damages a file. Returns whether the reader refused it.
fn damage_is_survived(seed: u64) -> bool {
    let stored = match seed % 30 {
        2 => open(include_bytes!("../../../tests/fixtures/columns-1.npz")).unwrap(),
        3 => open(include_bytes!("../../../tests/fixtures/direct-1.npz")).unwrap(),
        _ => drawn(seed % 64),
    };
    let mut random = fastrand::Rng::with_seed(seed);
    let mut bytes = bytes_of(&stored);
    if random.bool() {
        (0..random.u8(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
        let read = open(&bytes);
        assert!(read.as_ref().map_or(true, |read| same(read, &stored)), "seed {seed} is misread");
        return read.is_err();
    }
    let damaged = rezipped(&bytes, |_, contents| {
        if random.u8(0..12) == 0 {
            mutate(contents, &mut random);
        }
    });
    // A file with valid checksums may be another valid solution, which must then be usable.
    let Ok(solution) = open(&damaged) else { return true };
    solution.field.at_points(&solution.origin.scene.shown(solution.field.grid()));
    tables::write_history(&mut std::io::sink(), &solution).unwrap();
    if seed.is_multiple_of(16) {
        picture::field(&solution, &solution.origin.scene, &Framing::default());
    }
    false
}

#[test]
fn every_mixture_of_blocks_reads_back_exactly() {
    for seed in 0..64 {
        let stored = drawn(seed);
        assert!(same(&open(&bytes_of(&stored)).unwrap(), &stored), "seed {seed}");
    }
}

#[test]
fn a_diverged_run_reads_back() {
    let mut stored = drawn(1);
    (stored.report.residual, stored.history[1].residual) = (f64::NAN, f64::NAN);
    let solution = open(&bytes_of(&stored)).unwrap();
    assert!(solution.report.residual.is_infinite() && solution.history[1].residual.is_nan());
}

#[test]
fn a_newer_format_and_an_oversized_array_are_named() {
    let replaced = |target: &str, kind, shape: &[usize]| {
        let bytes = rezipped(&bytes_of(&drawn(0)), |name, contents| {
            if name == target {
                contents.clear();
                crate::output::npy::write_header(contents, kind, shape).unwrap();
                contents.extend(2_u64.to_le_bytes());
            }
        });
        open(&bytes).unwrap_err()
    };
    assert!(replaced("format.npy", "<i8", &[]).contains("has format 2"));
    assert!(replaced("edges_0.npy", "<f8", &[1 << 40]).contains("more data than the file holds"));
}

#[test]
fn damaged_files_are_refused_or_harmless() {
    let refused = (0..3000).filter(|&seed| damage_is_survived(seed)).count();
    assert!(refused > 1500, "the damage is too mild to test anything: {refused} refused");
}

#[test]
#[ignore = "slow: fuzzes the reader for ten minutes"]
fn fuzz_the_reader() {
    let began = std::time::Instant::now();
    let seeds = (3000..).take_while(|_| began.elapsed().as_secs() < 600);
    let (files, refused) =
        seeds.fold((0, 0), |(n, refused), seed| (n + 1, refused + u64::from(damage_is_survived(seed))));
    println!("{files} damaged files, {refused} refused");
}
