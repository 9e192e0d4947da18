//! A small case that both the solver and the oracle can be given.

use std::f64::consts::{LN_10, TAU};
use std::fmt::Write;

use fastrand::Rng;
use lrwh_gpu::{Case, Complex64, Solution};

use crate::oracle::{Exact, Face, Model, Source, Span};
use crate::workspace::distance;

#[derive(Clone, Debug)]
pub struct Layout {
    pub model: Model,
    /// By block, with the last axis running fastest.
    pub speeds: Vec<f64>,
    /// By block, or none for the form with a = c² and m = 1.
    pub densities: Vec<f64>,
    /// In dB a wavelength.
    pub loss: f64,
    /// The axis, side, strength and width of each.
    pub sponges: Vec<(usize, usize, f64, f64)>,
    pub receivers: Vec<Vec<f64>>,
}

/// A solve, with its relative errors in the whole field and at the receivers.
pub struct Judged {
    pub solution: Solution,
    pub errors: [f64; 2],
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.f64())
}

fn spans(lengths: impl Iterator<Item = f64>, points: usize) -> Vec<Span> {
    let next =
        |end: &mut f64, length: f64| Some(Span { start: std::mem::replace(end, *end + length), end: *end, points });
    lengths.scan(0.0, next).collect()
}

impl Layout {
    /// A box of unit speed at order 4. Each axis is given as its length, blocks and points a block.
    pub fn uniform(omega: f64, axes: &[(f64, usize, usize)], face: Face, source: &[f64], width: f64) -> Self {
        let cut =
            |&(size, blocks, points): &(f64, usize, usize)| spans((0..blocks).map(|_| size / blocks as f64), points);
        let model = Model {
            omega,
            order: 4,
            penalty: 2.5,
            cylindrical: false,
            axes: axes.iter().map(cut).collect(),
            faces: vec![[face; 2]; axes.len()],
            sources: vec![Source { position: source.to_vec(), amplitude: Complex64::ONE, width: Some(width) }],
        };
        let speeds = vec![1.0; axes.iter().map(|axis| axis.1).product()];
        Self { model, speeds, densities: Vec::new(), loss: 0.0, sponges: Vec::new(), receivers: Vec::new() }
    }

    /// A case of any kind that a direct solve can take in about a second.
    pub fn random(random: &mut Rng) -> Self {
        let dimension = if random.u8(..4) == 0 { 3 } else { 2 };
        let order = 2 * random.usize(1..=3);
        let unit = between(random, 0.01, 100.0);
        let uneven = random.bool();
        let axes = loop {
            let axis = |_| {
                let blocks = random.usize(1..=7 - dimension);
                let points = random.usize(2 * order + 1..=36);
                let length = unit * points as f64 * between(random, 1.0, 1.6);
                spans((0..blocks).map(|_| length * if uneven { between(random, 0.6, 1.0) } else { 1.0 }), points)
            };
            let axes: Vec<Vec<Span>> = (0..dimension).map(axis).collect();
            let nodes = || axes.iter().map(|spans| spans.len() * spans[0].points);
            let band = nodes().product::<usize>() / nodes().max().unwrap() * order / 2;
            if (nodes().product::<usize>() * band * band) as f64 <= 2e9 {
                break axes;
            }
        };
        let blocks: usize = axes.iter().map(Vec::len).product();
        let slowest = between(random, 0.5, 1500.0);
        let contrast = random.choice([1.0, 1.3, 3.0, 3.0]).unwrap();
        let speeds: Vec<f64> = (0..blocks).map(|_| slowest * between(random, 1.0, contrast)).collect();
        let densities = (0..if random.u8(..4) == 0 { blocks } else { 0 }).map(|_| between(random, 1.0, 2.5)).collect();
        let spacing = axes.iter().flatten().map(Span::spacing).fold(0.0, f64::max);
        let longest = axes.iter().flatten().map(|span| span.end - span.start).fold(0.0, f64::max);
        // The solver would split an uneven block that is over four wavelengths long.
        let wavelength = (spacing * between(random, 4.0 + 12.0 / order as f64, 30.0)).max(longest / 3.9);
        let omega = TAU * slowest / wavelength;

        let kinds = [Face::Neumann, Face::Dirichlet, Face::Outflow, Face::Outflow];
        let allowed = if random.u8(..6) == 0 { 2 } else { 4 };
        let faces = (0..dimension).map(|_| [0, 1].map(|_| kinds[random.usize(..allowed)])).collect();
        let mut sponges = Vec::new();
        for _ in 0..random.choice([0, 0, 0, 1, 2, 4]).unwrap() {
            let strength = omega * between(random, 0.05, 2.0);
            let width = wavelength * between(random, 0.2, 1.0);
            sponges.push((random.usize(..dimension), random.usize(..2), strength, width));
        }
        let point = |random: &mut Rng| axes.iter().map(|spans| random.f64() * spans[spans.len() - 1].end).collect();
        let count = random.usize(1..=3);
        let source = |_| Source {
            position: point(random),
            amplitude: Complex64::from_polar(between(random, 0.2, 5.0), TAU * random.f64()),
            width: (random.u8(..4) > 0).then(|| spacing * between(random, 0.8, 2.5)),
        };
        let sources = (0..count).map(source).collect();
        let receivers = (0..6).map(|_| point(random)).collect();
        let penalty = [1.25, 2.0, 2.67][order / 2 - 1] * random.choice([1.0, 1.2, 1.2, 3.0]).unwrap();
        let loss = if random.u8(..6) == 0 { between(random, 0.01, 2.0) } else { 0.0 };
        let model = Model { omega, order, penalty, cylindrical: false, axes, faces, sources };
        Self { model, speeds, densities, loss, sponges, receivers }
    }

    pub fn size(&self) -> Vec<f64> {
        self.model.axes.iter().map(|spans| spans[spans.len() - 1].end).collect()
    }

    /// The case file, which ends in an open `[solver]` table.
    pub fn toml(&self) -> String {
        let Model { omega, order, penalty, axes, .. } = &self.model;
        let points: Vec<usize> = axes.iter().map(|spans| spans[0].points).collect();
        let mut text = format!("omega = {omega:?}\n[domain]\nsize = {:?}\npoints = {points:?}\n", self.size());
        let mut line = |line: String| writeln!(text, "{line}").unwrap();
        line(format!("order = {order}\npenalty = {penalty:?}"));
        // Without `blocks`, the regions' sides become the block faces.
        if axes.iter().all(|spans| spans.iter().all(|span| (span.spacing() / spans[0].spacing() - 1.0).abs() < 1e-12)) {
            line(format!("blocks = {:?}", axes.iter().map(Vec::len).collect::<Vec<_>>()));
        }
        let material = |block: usize| {
            let density = self.densities.get(block).map_or(String::new(), |density| format!("\ndensity = {density:?}"));
            format!("speed = {:?}{density}", self.speeds[block])
        };
        line(format!("[medium]\nloss = {:?}\n{}", self.loss, material(0)));
        for block in 0..self.speeds.len() {
            let place =
                |axis: usize| block / axes[axis + 1..].iter().map(Vec::len).product::<usize>() % axes[axis].len();
            let (min, max): (Vec<f64>, Vec<f64>) =
                (0..axes.len()).map(|axis| axes[axis][place(axis)]).map(|span| (span.start, span.end)).unzip();
            line(format!("[[medium.region]]\nmin = {min:?}\nmax = {max:?}\n{}", material(block)));
        }
        let name = |axis: usize, side: usize| format!("{}_{}", ["x", "y", "z"][axis], ["min", "max"][side]);
        line("[boundary]".into());
        for (index, face) in self.model.faces.as_flattened().iter().enumerate() {
            line(format!("{} = \"{face:?}\"", name(index / 2, index % 2)).to_lowercase());
        }
        for &(axis, side, strength, width) in &self.sponges {
            line(format!("[[sponge]]\nfaces = [{:?}]\nstrength = {strength:?}\nwidth = {width:?}", name(axis, side)));
        }
        for Source { position, amplitude, width } in &self.model.sources {
            let shape = width.map_or("kind = \"point\"".into(), |width| format!("width = {width:?}"));
            line(format!(
                "[[source]]\nposition = {position:?}\namplitude = {:?}\n{shape}",
                [amplitude.re, amplitude.im]
            ));
        }
        if !self.receivers.is_empty() {
            line(format!("[receivers]\npoints = {:?}", self.receivers));
        }
        text + "[solver]\nbackend = \"cpu\"\n"
    }

    pub fn exact(&self) -> Exact {
        let size = self.size();
        self.model.solve(&|point| {
            let block = self.model.axes.iter().zip(point).fold(0, |block, (spans, &x)| {
                block * spans.len() + spans.iter().rposition(|span| span.start <= x).unwrap()
            });
            let sponge = |&(axis, side, strength, width): &(usize, usize, f64, f64)| {
                strength * (-((point[axis] - side as f64 * size[axis]) / width).powi(2)).exp()
            };
            // The amplitude falls by exp(−κ/2 · 2π/ω) in a wavelength.
            let kappa =
                self.loss * LN_10 / 10.0 * self.model.omega / TAU + self.sponges.iter().map(sponge).sum::<f64>();
            let square = self.speeds[block].powi(2);
            self.densities.get(block).map_or([square, 1.0, kappa], |rho| [1.0 / rho, 1.0 / (rho * square), kappa])
        })
    }

    /// Solves with these lines in `[solver]`, and compares with the exact solution.
    pub fn judge(&self, exact: &Exact, solver: &str, tolerance: f64) -> Judged {
        let solution = solve(&format!("{}{solver}\ntolerance = {tolerance:e}", self.toml()));
        let sample = |point: &[f64]| solution.sample(point).unwrap();
        let (found, wanted): (Vec<_>, Vec<_>) =
            self.receivers.iter().map(|point| (sample(point), exact.at(point))).unzip();
        let errors = [exact.error(sample), if found.is_empty() { 0.0 } else { distance(&found, &wanted) }];
        Judged { solution, errors }
    }

    /// Requires convergence to within the tolerance.
    #[track_caller]
    pub fn check(&self, solver: &str, tolerance: f64) -> Solution {
        let Judged { solution, errors } = self.judge(&self.exact(), solver, tolerance);
        assert!(solution.converged(), "{solver}: {}", solution.report().message);
        assert!(errors.iter().all(|&error| error <= tolerance), "{solver}: {errors:?} at {tolerance:e}");
        solution
    }
}

pub fn solve(text: &str) -> Solution {
    Case::from_toml(text).and_then(|case| case.solve()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}
