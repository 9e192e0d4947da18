//! A model of the time and the memory that a solve takes, from the grid and a few samples of the medium.
//!
//! Work is counted in the multiplications that a small matrix product does in the same time, and
//! [`speed`] measures those on this machine. The constants are fitted to the cases that
//! `benches/ranges.py forecasts` runs.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::time::Instant;

use super::period::Period;
use super::{march, setup};
use crate::domain::Face;
use crate::math::lattice::Lattice;
use crate::math::linalg::{Matrix, multiply_into};
use crate::math::point::Bounds;
use crate::math::sampled::span;
use crate::scheme::blocks::Operator;
use crate::scheme::problem::Problem;
use crate::settings::Method;
use crate::support::parallel;

/// A basis has two vectors for each wavelength's worth of its band, and so many more for each digit.
const VECTORS_PER_DIGIT: f64 = 3.3;
/// Bases grow during a solve, and have this share of their final size on average.
const MEAN_RANK: f64 = 0.85;
/// Sound that meets the seabed steeply matters for so many bounces. Without a reflecting surface
/// only the direct sound does, which is as if it had this share of one.
const BOUNCES: [f64; 2] = [0.3, 3.0];
/// The sine of the steepest angle that a seabed is taken to trap.
const TRAPPED: f64 = 0.4;
/// Where the medium varies sideways, sound is scattered into at least this share of all wavenumbers.
const SCATTERED: f64 = 0.8;
/// A whole solve takes so many periods, and so many for each wavelength across it, in 2D and in 3D.
const PERIODS: f64 = 40.0;
const CROSSINGS: [f64; 2] = [5.0, 3.3];
/// A window takes so many periods for each wavelength of its length. Near a source it takes so many
/// more for each of its depth, while the steep sound dies out.
const WINDOW_CROSSINGS: f64 = 5.5;
const REVERBERATION: f64 = 20.0;
/// In 3D it takes so many for each wavelength of its width.
const WIDTH_CROSSINGS: f64 = 1.5;
/// The largest eigenvalue of a line of order 2, 4 and 6 with its interfaces, times h²/c².
const STIFFNESS: [f64; 3] = [8.0, 14.0, 24.0];
/// The largest eigenvalue after the mass shift, over its cap.
const SHIFTED: f64 = 2.7;
/// The work of a step for an entry of a core, for a block as a whole, for a dense node, for a node of a
/// patch's box in 2D and in 3D, and for a node that the medium varies at, for each point of its stencil.
const ENTRY_WORK: f64 = 165.0;
const BLOCK_WORK: f64 = 35e3;
const NODE_WORK: f64 = 55.0;
const BOX_WORK: [f64; 2] = [120.0, 450.0];
const STENCIL_WORK: f64 = 28.0;
/// The further terms of a block on a slope along one axis, on a plane at an angle, on rough relief, and under a
/// profile that drifts. Each costs an entry of the core so much for every vector of its bases.
const SLOPE_TERMS: [f64; 3] = [2.0, 6.0, 16.0];
const DRIFT_TERMS: f64 = 3.0;
const TERM_WORK: f64 = 1.0;
/// The work of `step` for each stored value and each vector of its bases.
const TRUNCATION_WORK: f64 = 90.0;
/// A patch's box has so many rows beside those in which the medium varies.
const BOX_ROWS: f64 = 8.0;
/// The bytes of the program with its pictures, of a node of a grid line, of a node of a patch's box, and
/// of a point of a varying node's stencil.
const PROGRAM_BYTES: f64 = 30e6;
const LINE_BYTES: f64 = 300.0;
const BOX_BYTES: f64 = 240.0;
const STENCIL_BYTES: f64 = 16.0;
/// A finished block has this share of the ranks that it was solved with. A march also keeps the views
/// at its cuts, and a resumed one two copies.
const STORED_RANK: f64 = 0.8;
const STORED_COPIES: f64 = 1.6;

/// What the model knows of a block.
struct Sample {
    shape: [usize; 3],
    /// The length of each side in the shortest wavelength.
    wavelengths: [f64; 3],
    /// The largest eigenvalue of its stiffness.
    largest: f64,
    /// The nodes at which the medium varies sideways.
    varying: f64,
    /// The terms beside its layered part.
    terms: f64,
    /// By axis, the share of all wavenumbers that the sound in it has.
    bands: [f64; 3],
}

pub(super) struct Survey<'a> {
    problem: &'a Problem,
    blocks: Vec<Sample>,
    /// The length of each column of blocks, in its shortest wavelength.
    pub columns: Vec<f64>,
    /// The domain's width and depth, in the shortest wavelength.
    across: [f64; 2],
}

/// The cost of a solve, or of a part of one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub steps_per_period: usize,
    pub periods: f64,
    /// The work of one time step, and of all.
    pub step_work: f64,
    pub work: f64,
    /// The blocks that are stepped together.
    pub blocks: usize,
    /// The entries of their cores, and the bytes that do not depend on Anderson's memory.
    pub entries: f64,
    pub fixed_bytes: f64,
    /// The bytes of the finished blocks.
    stored_bytes: f64,
}

/// Whether sound comes back from above or below.
fn is_guided(problem: &Problem) -> bool {
    let has_sponge = |side: usize| problem.sponges.iter().any(|sponge| (sponge.axis, sponge.side) == (2, side));
    (0..2).any(|side| problem.faces[2][side] != Face::Outflow && !has_sponge(side))
}

fn further_terms(problem: &Problem, [low, high]: Bounds) -> f64 {
    let inside = |part: f64| [0, 1, 2].map(|axis| low[axis] + part * (high[axis] - low[axis]));
    let bounds = [inside(1e-6), inside(1.0 - 1e-6)];
    let slope = |surface: &Lattice| {
        let [is, js, _] = surface.support(bounds);
        let is_level = |[low, high]: [f64; 2]| low == high;
        let level = [
            js.clone().all(|j| is_level(surface.span_of([is.clone(), j..=j, 0..=0]))),
            is.clone().all(|i| is_level(surface.span_of([i..=i, js.clone(), 0..=0]))),
        ];
        match level {
            [true, true] => 0.0,
            [false, false] => SLOPE_TERMS[1 + usize::from(is.count() * js.count() > 4)],
            _ => SLOPE_TERMS[0],
        }
    };
    let slopes: f64 = problem.terrain.iter().flat_map(|terrain| &terrain.surfaces).map(slope).sum();
    slopes + if problem.medium.drifts(bounds) { DRIFT_TERMS } else { 0.0 }
}

impl Sample {
    fn new(problem: &Problem, block: usize) -> Self {
        let (grid, [shortest, longest]) = (&problem.grid, problem.wavelengths(block));
        let ([low, high], shape) = (grid.bounds(block), grid.shape(block));
        let sides = [0, 1, 2].map(|axis| high[axis] - low[axis]);
        let line = |&axis: &usize| {
            // As in the setup, a thin layer's inside does not count.
            let axis = if problem.is_plain() { axis } else { 0 };
            (longest * (shape[axis] - 1) as f64 / (TAU * sides[axis])).powi(2)
        };
        let sideways = TAU * problem.layering.slowest_sideways / problem.omega;
        // The horizontal distances from the nearest source to the block's nearest point.
        let gaps = problem.sources.iter().map(|source| {
            [0, 1].map(|axis| (low[axis] - source.position[axis]).max(source.position[axis] - high[axis]).max(0.0))
        });
        let gap = gaps.min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap_or_default();
        let (distance, guided) = (gap[0].hypot(gap[1]), is_guided(problem));
        let rise = 2.0 * BOUNCES[usize::from(guided)] * (grid.axes[2].end() - grid.axes[2].start());
        let sine = (rise / rise.hypot(distance)).max(if guided { TRAPPED } else { 0.0 });
        // Along the sound's way its slant spreads the wavenumbers, and across it its bearing does.
        let band = |axis: usize| {
            let bearings = sides[0].hypot(sides[1]) / distance * gap[1 - axis].max(sides[1 - axis]) / distance;
            let slant = (1.0 - (1.0 - sine * sine).sqrt()) * gap[axis] / distance;
            if distance > 0.0 { (slant + if grid.dimension() == 3 { bearings } else { 0.0 }).min(1.0) } else { 1.0 }
        };
        Self {
            shape,
            wavelengths: [0, 1, 2].map(|axis| sides[axis] / if axis < 2 { shortest.max(sideways) } else { shortest }),
            largest: STIFFNESS[grid.order / 2 - 1] * grid.active().iter().map(line).sum::<f64>(),
            varying: Operator::varying_nodes(problem, block) as f64,
            terms: further_terms(problem, [low, high]),
            bands: [band(0), band(1), sine],
        }
    }
}

impl<'a> Survey<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let grid = &problem.grid;
        let mut blocks: Vec<Sample> = parallel::map(0..grid.blocks(), |block, _| Sample::new(problem, block));
        // In 3D most of the bases' width is that of the bearings, to which a plane slope adds little.
        let smooth = if grid.dimension() == 3 { SLOPE_TERMS[1] + DRIFT_TERMS } else { 0.0 };
        if blocks.iter().any(|block| block.varying > 0.0 || block.terms > smooth) {
            blocks.iter_mut().for_each(|block| block.bands = block.bands.map(|band| band.max(SCATTERED)));
        }
        let [columns, rows, layers] = [0, 1, 2].map(|axis| {
            let mut longest = vec![0.0_f64; grid.axes[axis].blocks()];
            for (block, sample) in blocks.iter().enumerate() {
                let place = grid.place(block)[axis];
                longest[place] = longest[place].max(sample.wavelengths[axis]);
            }
            longest
        });
        Self { problem, blocks, columns, across: [rows.iter().sum(), layers.iter().sum()] }
    }

    /// The fewest points in a wavelength, over all blocks and axes.
    pub fn points_per_wavelength(&self) -> f64 {
        let resolution = |block: &Sample, axis: usize| (block.shape[axis] - 1) as f64 / block.wavelengths[axis];
        span(
            self.blocks
                .iter()
                .flat_map(|block| self.problem.grid.active().iter().map(move |&axis| resolution(block, axis))),
        )[0]
    }

    /// The cost of stepping some columns through so many periods, in bases for this relative error.
    fn part(&self, columns: Range<usize>, periods: f64, method: Method, compressed: [bool; 3], error: f64) -> Cost {
        let grid = &self.problem.grid;
        let blocks = &self.blocks[columns.start * grid.column_blocks()..columns.end * grid.column_blocks()];
        let mut cost = Cost { periods, blocks: blocks.len(), ..Cost::default() };
        for block in blocks {
            let compressed = if method == Method::Step && block.varying > 0.0 { [false; 3] } else { compressed };
            let rank =
                |axis: usize| 2.0 * block.bands[axis] * block.wavelengths[axis] - VECTORS_PER_DIGIT * error.log10();
            let sizes = [0, 1, 2]
                .map(|axis| if compressed[axis] { rank(axis) } else { f64::INFINITY }.min(block.shape[axis] as f64));
            let bases = || (0..3).filter(|&axis| compressed[axis]);
            let (core, count) = (sizes.iter().product::<f64>(), bases().count() as i32);
            let factors: f64 = bases().map(|axis| sizes[axis] * block.shape[axis] as f64).sum();
            let boxed = if block.varying > 0.0 {
                block.varying + BOX_ROWS * (block.shape[0] * block.shape[1]) as f64
            } else {
                0.0
            };
            let stencils = block.varying * (grid.dimension() * grid.order) as f64;
            cost.step_work += STENCIL_WORK * stencils
                + match method {
                    Method::Step if count > 0 => {
                        TRUNCATION_WORK * (core + factors) * bases().map(|axis| sizes[axis]).sum::<f64>()
                    }
                    Method::Projected => {
                        let entry = ENTRY_WORK + TERM_WORK * block.terms * sizes.iter().sum::<f64>();
                        BLOCK_WORK * (1.0 + block.terms / 2.0)
                            + entry * core * MEAN_RANK.powi(count)
                            + BOX_WORK[grid.dimension() - 2] * boxed
                    }
                    _ => NODE_WORK * core * (1.0 + 3.0 * block.terms),
                };
            cost.entries += core + factors / if method == Method::Step { 1.0 } else { 8.0 };
            cost.fixed_bytes +=
                LINE_BYTES * block.shape.iter().sum::<usize>() as f64 + BOX_BYTES * boxed + STENCIL_BYTES * stencils;
            cost.stored_bytes += 8.0 * (2.0 * core * STORED_RANK.powi(count) + STORED_RANK * factors);
        }
        let largest = span(blocks.iter().map(|block| block.largest))[1];
        let stepped = if method == Method::Projected { largest.min(SHIFTED * setup::cap(largest)) } else { largest };
        cost.steps_per_period = Period::stable_steps(stepped.min((1e6 / PI).powi(2)));
        Cost { work: cost.step_work * cost.steps_per_period as f64 * periods, ..cost }
    }

    pub fn whole(&self, method: Method, compressed: [bool; 3], tolerance: f64) -> Cost {
        let crossing = self.across.into_iter().fold(self.columns.iter().sum(), f64::hypot);
        let periods = (PERIODS + CROSSINGS[self.problem.grid.dimension() - 2] * crossing)
            * (tolerance.log10() / -3.0).max(0.5).sqrt();
        let cost = self.part(0..self.columns.len(), periods, method, compressed, tolerance);
        Cost { fixed_bytes: PROGRAM_BYTES + cost.fixed_bytes, ..cost }
    }

    /// The cost of a march over windows with these edges. Its step and its cores are those of the largest
    /// window. Also returns the work of the first pass for each column.
    pub fn marched(&self, edges: &[usize], method: Method, compressed: [bool; 3], tolerance: f64) -> (Cost, Vec<f64>) {
        let (range, depth) = (&self.problem.grid.axes[0], self.across[1]);
        let error = super::stopping::Budget(tolerance).window(edges.len() - 1).0;
        let window = |ends: &[usize]| {
            let (length, middle) =
                (self.columns[ends[0]..ends[1]].iter().sum::<f64>(), [ends[0], ends[1]].map(|at| range.edges[at]));
            let sources =
                self.problem.sources.iter().map(|source| ((middle[0] + middle[1]) / 2.0 - source.position[0]).abs());
            let distance = span(sources)[0] * length / (middle[1] - middle[0]);
            let steep =
                if is_guided(self.problem) { REVERBERATION * depth / (1.0 + 2.0 * distance / depth) } else { depth };
            let own = self.part(
                ends[0]..ends[1],
                WINDOW_CROSSINGS * length + WIDTH_CROSSINGS * self.across[0] + steep,
                method,
                compressed,
                error,
            );
            // A pad's bases hold only its sponge, and the one behind holds little.
            let padded = 1.0
                + if method == Method::Dense {
                    2.0 / (ends[1] - ends[0]) as f64
                } else {
                    3.0 * march::PAD_WAVELENGTHS / length
                };
            let lines = 1.0 + 2.0 / (ends[1] - ends[0]) as f64;
            Cost {
                step_work: padded * own.step_work,
                work: padded * own.work,
                entries: padded * own.entries,
                fixed_bytes: lines * own.fixed_bytes,
                ..own
            }
        };
        let windows: Vec<Cost> = edges.windows(2).map(window).collect();
        let (total, most) = (
            |part: fn(&Cost) -> f64| windows.iter().map(part).sum::<f64>(),
            |part: fn(&Cost) -> f64| span(windows.iter().map(part))[1],
        );
        let by_column = edges
            .windows(2)
            .zip(&windows)
            .flat_map(|(ends, cost)| std::iter::repeat_n(cost.work / (ends[1] - ends[0]) as f64, ends[1] - ends[0]));
        let cost = Cost {
            steps_per_period: most(|cost| cost.steps_per_period as f64) as usize,
            periods: total(|cost| cost.periods) / windows.len() as f64,
            step_work: most(|cost| cost.step_work),
            work: (1.0 + march::LATER_PASSES) * total(|cost| cost.work),
            blocks: windows[0].blocks,
            entries: most(|cost| cost.entries),
            fixed_bytes: PROGRAM_BYTES
                + most(|cost| cost.fixed_bytes)
                + STORED_COPIES * total(|cost| cost.stored_bytes),
            stored_bytes: 0.0,
        };
        (cost, by_column.collect())
    }
}

/// The multiplications a second of small matrix products, on so many threads together.
pub(super) fn speed(threads: usize) -> f64 {
    const SIDE: usize = 40;
    const PRODUCTS: usize = 200;
    const TRIALS: usize = 5;
    let trial = |_, _| {
        let (factor, mut out) = (Matrix::identity(SIDE), Matrix::zeros(SIDE, SIDE));
        let timed = |_| {
            let began = Instant::now();
            (0..PRODUCTS).for_each(|_| {
                multiply_into(std::hint::black_box(&mut out).view_mut(), true, 1.0, factor.view(), factor.view())
            });
            began.elapsed().as_secs_f64()
        };
        let mut seconds: Vec<f64> = (0..TRIALS).map(timed).collect();
        seconds.sort_by(f64::total_cmp);
        (PRODUCTS * SIDE.pow(3)) as f64 / seconds[TRIALS / 2]
    };
    parallel::map::<_, _, Vec<f64>>(0..threads, trial).iter().sum()
}
