//! The Green's function in a row of unit blocks: its ranks, and the time of a step on it.

use std::f64::consts::{PI, TAU};
use std::time::Instant;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::cases::{COURANT, in_pi};
use super::findings::{Findings, dashed, listed, logarithmic, marked, rank_panels, row};
use super::lab::Lab;
use crate::backend::Backend;
use crate::backend::cpu::Cpu;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::math::sampled::quantile;
use crate::output::picture::chart::{Panel, Series};
use crate::scheme::blocks::{BlockOperator, Operator, green};
use crate::solver::Stepper;
use crate::support::words::short;
use crate::tensor::{Slab, Tensor};

/// In the L2 norm of a block, which is h ε in 2D.
const TOLERANCES: [f64; 3] = [1e-2, 1e-3, 1e-4];
/// The rows next to a face that the fourth-order boundary closure takes.
const CLOSURE: usize = 4;
/// A step is timed at least so often, and then until it has been so often or for so many seconds.
const LEAST_CALLS: usize = 5;
const MOST_CALLS: usize = 100;
const ENOUGH_SECONDS: f64 = 0.2;

/// One grid of a study.
#[derive(Clone, Copy, Serialize)]
struct Layout {
    dimension: usize,
    blocks: usize,
    /// The source's distance from the first block.
    offset: f64,
    omega: f64,
    points: usize,
}

#[derive(Serialize, Deserialize)]
struct Measured {
    /// The seconds of a dense step, which are the same in every block.
    dense: f64,
    /// By block and tolerance.
    compressed: Vec<[Compressed; 3]>,
}

#[derive(Serialize, Deserialize)]
struct Compressed {
    rank: usize,
    seconds: f64,
    /// The L2 error of the Laplacian, in 2D.
    error: Option<f64>,
}

/// The least time of several calls on one thread, which other work on the machine disturbs least.
fn best_time(work: impl Fn() -> Result<()> + Sync) -> Result<f64> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    pool.map_err(|error| Error::Device(format!("cannot start a thread: {error}")))?.install(|| {
        let began = Instant::now();
        let mut best = f64::INFINITY;
        let mut calls = 0;
        while calls < LEAST_CALLS || calls < MOST_CALLS && began.elapsed().as_secs_f64() < ENOUGH_SECONDS {
            let start = Instant::now();
            work()?;
            best = best.min(start.elapsed().as_secs_f64());
            calls += 1;
        }
        Ok(best)
    })
}

impl Layout {
    fn resolution(&self) -> f64 {
        (TAU / self.omega * (self.points - 1) as f64 * 10.0).round() / 10.0
    }

    fn operator(&self) -> Result<Operator> {
        let each = |entry: &str| listed(vec![entry; self.dimension], ", ");
        let case = Case::from_toml(&format!(
            "omega = {:?}\ndomain = {{ size = [{1}], blocks = [{1}], points = {2}, order = 4 }}\nmedium.speed = 1\n\
             boundary.default = 'neumann'\nsource = [{{ position = [{3}] }}]",
            self.omega,
            each("1"),
            self.points,
            each("0.5")
        ))?;
        Ok(Operator::new(&case.problem))
    }

    /// Re G in a block, in the scaled unknowns.
    fn values(&self, operator: &BlockOperator, block: usize) -> Vec<f64> {
        let n = self.points;
        let h = 1.0 / (self.points - 1) as f64;
        let scale = &operator.scale;
        let mut values = vec![0.0; operator.nodes()];
        values.par_chunks_mut(n).enumerate().for_each(|(line, values)| {
            let (i, j) = (line / operator.shape[1], line % operator.shape[1]);
            let x = self.offset + block as f64 + i as f64 * h;
            let y = if self.dimension == 3 { j as f64 * h - 0.5 } else { 0.0 };
            for (k, value) in values.iter_mut().enumerate() {
                let distance = (x * x + y * y + (k as f64 * h - 0.5).powi(2)).sqrt();
                *value = scale[0][i] * scale[1][j] * scale[2][k] * green(self.dimension, self.omega, distance).re;
            }
        });
        values
    }

    /// ‖Δ_h w + ω² G‖ in 2D, where K = −Δ_h / ω². The closures are left out, as they hold a boundary
    /// condition that G does not meet.
    fn laplacian_error(&self, stiffness: &[f64], exact: &[f64]) -> f64 {
        let inner = || CLOSURE..self.points - CLOSURE;
        let nodes = inner().flat_map(|i| inner().map(move |k| i * self.points + k));
        self.omega.powi(2) * nodes.map(|node| (stiffness[node] - exact[node]).powi(2)).sum::<f64>().sqrt()
    }

    fn measure(&self) -> Result<Measured> {
        let operator = &self.operator()?.blocks[0];
        let stepper = Stepper::new(operator, (self.resolution() / COURANT).ceil() as usize)?;
        let mut measured = Measured { dense: 0.0, compressed: Vec::new() };
        for block in 0..self.blocks {
            let values = self.values(operator, block);
            let dense = Slab { array: Cpu.upload(&values)?, shape: operator.shape };
            if block == 0 {
                let (_, step) = stepper.dense_step(&dense)?;
                measured.dense = best_time(|| (1..4).try_for_each(&step))? / 3.0;
            }
            // Only this truncation has to work on the whole block.
            let close = stepper.truncated(&Tensor::dense(dense), 1e-2 * TOLERANCES[2])?;
            let [coarse, medium, fine] = TOLERANCES.map(|tolerance| -> Result<Compressed> {
                let w = stepper.truncated(&close, tolerance)?;
                let stiffness = (self.dimension == 2).then(|| stepper.stiffness(&w)).transpose()?;
                Ok(Compressed {
                    rank: w.ranks().into_iter().max().unwrap_or(0),
                    seconds: best_time(|| stepper.step(&w, tolerance).map(drop))?,
                    error: stiffness.map(|stiffness| self.laplacian_error(&stiffness, &values)),
                })
            });
            measured.compressed.push([coarse?, medium?, fine?]);
        }
        Ok(measured)
    }
}

/// The grids of one frequency, from coarse to fine.
struct Sequence(Vec<(Layout, Measured)>);

impl Sequence {
    /// Measures the grids that have at most `largest.points` points, and adds them to the table.
    fn new(largest: Layout, grids: &[usize], findings: &mut Findings, lab: &mut Lab) -> Result<Self> {
        if largest.points < grids[0] {
            let dimension = largest.dimension;
            let least = grids[0];
            return Err(Error::input(format!("the green-{dimension}d study needs a size of at least {least}")));
        }
        let mut sequence = Vec::new();
        for &points in grids.iter().filter(|&&points| points <= largest.points) {
            let layout = Layout { points, ..largest };
            let name = format!("green-{}d", layout.dimension);
            let label = format!("{name}: {points} points a block, ω = {}", in_pi(layout.omega));
            let whole = |measured: &Measured| measured.compressed.len() == layout.blocks;
            let measured = lab.recall([&name, &label], serde_json::json!(layout), whole, |_, _| layout.measure())?;
            for (block, results) in measured.compressed.iter().enumerate() {
                for (tolerance, result) in TOLERANCES.iter().zip(results) {
                    let mut row = row! {
                        "omega" => short(layout.omega), "points" => points, "per_wavelength" => layout.resolution(),
                        "block" => block + 1, "tolerance" => format!("{tolerance:e}"), "rank" => result.rank,
                        "step_seconds" => format!("{:.2e}", result.seconds),
                        "dense_seconds" => format!("{:.2e}", measured.dense),
                    };
                    row.extend(
                        result.error.iter().flat_map(|error| row! { "laplacian_error" => format!("{error:.2e}") }),
                    );
                    findings.row(row);
                }
            }
            sequence.push((layout, measured));
        }
        Ok(Self(sequence))
    }

    fn finest(&self) -> &(Layout, Measured) {
        &self.0[self.0.len() - 1]
    }

    /// For each block, a title and a line for each tolerance.
    fn lines(&self, value: impl Fn(&Compressed) -> f64) -> Vec<(String, Vec<Series>)> {
        let line = |block: usize, index: usize| {
            let points = self.0.iter().map(|(layout, it)| [layout.resolution(), value(&it.compressed[block][index])]);
            marked(format!("tolerance {:e}", TOLERANCES[index]), index, points)
        };
        let layout = self.finest().0;
        let title = |block: usize| format!("block {}, ω = {}", block + 1, in_pi(layout.omega));
        (0..layout.blocks).map(|block| (title(block), (0..3).map(|index| line(block, index)).collect())).collect()
    }

    fn ranks(&self) -> Vec<Panel> {
        rank_panels(&logarithmic("points a wavelength"), "rank", self.lines(|it| it.rank as f64))
    }

    fn times(&self) -> Vec<Panel> {
        let dense = dashed(marked("dense", 7, self.0.iter().map(|(layout, it)| [layout.resolution(), 1e6 * it.dense])));
        let mut lines = self.lines(|it| 1e6 * it.seconds);
        lines.iter_mut().for_each(|(_, series)| series.push(dense.clone()));
        logarithmic_panels("µs a step", lines)
    }

    fn claim_falling_ranks(&self, findings: &mut Findings) {
        let (layout, measured) = self.finest();
        let ranks: Vec<f64> = measured.compressed.iter().map(|results| results[2].rank as f64).collect();
        findings.claim_falling_ranks(&format!("ω = {}, finest grid and tolerance", in_pi(layout.omega)), &ranks);
    }
}

/// How many times faster a compressed step is than a dense one: the median and the most over blocks
/// and tolerances, and both in words. A block that truncates to zero has no step to time.
fn gain((layout, measured): &(Layout, Measured)) -> ([f64; 2], String) {
    let timed = measured.compressed.iter().flatten().filter(|it| it.rank > 0);
    let mut gains: Vec<f64> = timed.map(|it| measured.dense / it.seconds).collect();
    let [least, median, most] = [0.0, 0.5, 1.0].map(|share| quantile(&mut gains, share).unwrap_or(f64::NAN));
    let resolution = layout.resolution();
    ([median, most], format!("{least:.1} to {most:.1} times, median {median:.1}, at {resolution} points a wavelength"))
}

fn logarithmic_panels(label: &str, lines: Vec<(String, Vec<Series>)>) -> Vec<Panel> {
    let values = || lines.iter().flat_map(|(_, series)| series).flat_map(|series| &series.points).map(|point| point[1]);
    let mut y = logarithmic(label);
    y.limits = Some([values().fold(f64::INFINITY, f64::min) / 1.5, values().fold(0.0, f64::max) * 1.5]);
    let panel = |(title, series)| Panel { title, x: logarithmic("points a wavelength"), y: y.clone(), series };
    lines.into_iter().map(panel).collect()
}

pub(super) fn plane(points: usize, lab: &mut Lab) -> Result<Findings> {
    let note = format!("step against dense on one thread, up to {points}² points a block");
    let mut findings = Findings::new("The Green's function in 2D", note);
    let layout = Layout { dimension: 2, blocks: 5, offset: 0.05, omega: 5.0 * PI, points };
    let sequence = Sequence::new(layout, &[51, 101, 201, 401, 801, 1601], &mut findings, lab)?;
    let errors = logarithmic_panels("error of the Laplacian", sequence.lines(|it| it.error.unwrap_or(f64::NAN)));
    findings.chart("green.png", 5, [sequence.ranks(), sequence.times(), errors].into_iter().flatten().collect());

    sequence.claim_falling_ranks(&mut findings);
    let ([_, most], measured) = gain(sequence.finest());
    findings.claim(
        "On fine grids a compressed step can be over 10 times as fast as a dense one",
        most > 10.0,
        measured,
    );
    let ([median, _], measured) = gain(&sequence.0[0]);
    findings.claim("It stays efficient on coarse grids (as fast as dense, in the median)", median >= 1.0, measured);
    let errors = |block: &[Compressed; 3]| block.each_ref().map(|it| it.error.unwrap_or(f64::NAN));
    let finest = &sequence.finest().1.compressed;
    findings.claim(
        "The Laplacian's error levels off higher for a looser tolerance (in every block)",
        finest.iter().map(errors).all(|[loose, middle, tight]| loose >= middle && middle >= tight && loose > tight),
        format!("{} in the first block", listed(errors(&finest[0]).map(|error| format!("{error:.1e}")), ", ")),
    );
    Ok(findings)
}

/// The paper gives no frequency here, so this takes that of its 2D study and that of its 3D solves.
pub(super) fn volume(points: usize, lab: &mut Lab) -> Result<Findings> {
    let note = format!("step against dense on one thread, up to {points}³ points a block");
    let mut findings = Findings::new("The Green's function in 3D", note);
    let (mut ranks, mut times) = (Vec::new(), Vec::new());
    for (omega, grids) in [(5.0 * PI, [26, 51, 76, 101]), (20.0 * PI, [101, 201, 301, 401])] {
        if points < grids[0] && !ranks.is_empty() {
            break;
        }
        let layout = Layout { dimension: 3, blocks: 4, offset: 0.1, omega, points };
        let sequence = Sequence::new(layout, &grids, &mut findings, lab)?;
        ranks.extend(sequence.ranks());
        times.extend(sequence.times());
        sequence.claim_falling_ranks(&mut findings);
        let ([median, _], measured) = gain(sequence.finest());
        let claim = "A compressed step is almost 100 times as fast at 40 points a wavelength (a median of at least 50";
        findings.claim(format!("{claim}, ω = {})", in_pi(omega)), median >= 50.0, measured);
    }
    findings.chart("ranks.png", 4, ranks);
    findings.chart("times.png", 4, times);
    Ok(findings)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(layout: Layout, operator: &BlockOperator) -> (Vec<f64>, Slab) {
        let values = layout.values(operator, 0);
        let array = Cpu.upload(&values).unwrap();
        (values, Slab { array, shape: operator.shape })
    }

    #[test]
    fn a_measurement_of_format_1_opens() {
        let measured: Measured = crate::study::store::tests::fixture("study-green-1.json");
        let ranks: Vec<usize> = measured.compressed.iter().map(|results| results[2].rank).collect();
        assert_eq!(ranks, [6, 3, 3, 2, 2]);
        assert!(measured.dense > 0.0 && measured.compressed.iter().flatten().all(|it| it.error.is_some()));
    }

    #[test]
    fn the_two_timed_steps_agree() {
        for dimension in [2, 3] {
            let layout = Layout { dimension, blocks: 1, offset: 0.5, omega: 6.0, points: 21 };
            let operator = &layout.operator().unwrap().blocks[0];
            let stepper = Stepper::new(operator, 140).unwrap();
            let (values, slab) = field(layout, operator);
            let (next, step) = stepper.dense_step(&slab).unwrap();
            step(1).unwrap();
            let w = stepper.truncated(&Tensor::dense(slab.clone()), 1e-11).unwrap();
            let compressed = stepper.step(&w, 1e-11).unwrap();
            let dense = Tensor::dense(Slab { array: next, shape: slab.shape });
            // K is injective but for constants, and expands either format.
            let [a, b, before] = [&compressed, &dense, &w].map(|w| stepper.stiffness(w).unwrap());
            let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).fold(0.0, f64::hypot);
            assert!(a.len() == values.len() && distance(&a, &b) < 1e-6 * distance(&b, &before));
        }
    }

    #[test]
    fn the_laplacian_of_the_green_function_converges_at_fourth_order() {
        let [coarse, fine] = [51, 101].map(|points| {
            let layout = Layout { dimension: 2, blocks: 1, offset: 1.0, omega: 5.0 * PI, points };
            let operator = &layout.operator().unwrap().blocks[0];
            let stepper = Stepper::new(operator, 200).unwrap();
            let (values, slab) = field(layout, operator);
            let w = stepper.truncated(&Tensor::dense(slab), 1e-12).unwrap();
            layout.laplacian_error(&stepper.stiffness(&w).unwrap(), &values)
        });
        assert!(coarse / fine > 13.0, "{coarse} {fine}");
    }
}
