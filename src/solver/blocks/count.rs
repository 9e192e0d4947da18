//! Counts what a solve of blocks needs, from the grid alone: ranks, periods, steps, operations and bytes.
//!
//! The counts choose between ways to solve a case, and a choice must not depend on the machine or on its load. So
//! nothing here is timed, and the operations need only be right beside one another. The [trial](super::trial) turns
//! them into seconds.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::domain::Face;
use crate::math::lattice::Lattice;
use crate::math::point::Bounds;
use crate::math::sampled::span;
use crate::scheme::blocks::Operator;
use crate::scheme::problem::Problem;
use crate::settings::Method;
use crate::solver::period::Period;
use crate::solver::stopping::Budget;
use crate::solver::{march, setup};
use crate::support::parallel;

/// The size of a basis, from the band of wavenumbers that the sound in a block has along its axis.
struct Ranks;

impl Ranks {
    /// A basis has two vectors for each wavelength's worth of its band, and so many more for each digit.
    const PER_DIGIT: f64 = 3.3;
    /// Sound that meets the seabed steeply matters for so many bounces. Without a reflecting surface
    /// only the direct sound does, which is as if it had this share of one.
    const BOUNCES: [f64; 2] = [0.3, 3.0];
    /// The sine of the steepest angle that a seabed is taken to trap.
    const TRAPPED: f64 = 0.4;
    /// Where the medium varies sideways, sound is scattered into at least this share of all wavenumbers.
    const SCATTERED: f64 = 0.8;

    /// By axis, the share of all wavenumbers that the nearest source sends into a box.
    fn bands(problem: &Problem, [low, high]: Bounds) -> [f64; 3] {
        let gaps = problem.sources.iter().map(|source| {
            [0, 1].map(|axis| (low[axis] - source.position[axis]).max(source.position[axis] - high[axis]).max(0.0))
        });
        let gap = gaps.min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1]))).unwrap_or_default();
        let distance = gap[0].hypot(gap[1]);
        let guided = is_guided(problem);
        let down = &problem.grid.axes[2];
        let rise = 2.0 * Self::BOUNCES[usize::from(guided)] * (down.end() - down.start());
        let sine = (rise / rise.hypot(distance)).max(if guided { Self::TRAPPED } else { 0.0 });
        let sides = [0, 1].map(|axis| high[axis] - low[axis]);
        // Along the sound's way its slant spreads the wavenumbers, and across it its bearing does.
        let band = |axis: usize| {
            let bearings = sides[0].hypot(sides[1]) / distance * gap[1 - axis].max(sides[1 - axis]) / distance;
            let bearings = if problem.grid.dimension() == 3 { bearings } else { 0.0 };
            let slant = (1.0 - (1.0 - sine * sine).sqrt()) * gap[axis] / distance;
            if distance > 0.0 { (slant + bearings).min(1.0) } else { 1.0 }
        };
        [band(0), band(1), sine]
    }
}

/// The periods until the sound has crossed a domain or a window, and has settled there.
struct Periods;

impl Periods {
    /// A whole solve takes so many, and so many for each wavelength across it, in 2D and in 3D.
    const SETTLING: f64 = 40.0;
    const CROSSINGS: [f64; 2] = [5.0, 3.3];
    /// A window takes so many for each wavelength of its length, and of its width.
    const WINDOW_CROSSINGS: [f64; 2] = [5.5, 1.5];
    /// Near a source it takes so many more for each wavelength of its depth, while the steep sound dies out.
    const REVERBERATION: f64 = 20.0;
}

/// The time steps in a period, which the stiffest of the blocks that are stepped together sets.
struct Steps;

impl Steps {
    /// The largest eigenvalue of a line of order 2, 4 and 6 with its interfaces, times h²/c².
    const STIFFNESS: [f64; 3] = [8.0, 14.0, 24.0];
    /// The largest eigenvalue after the mass shift of `projected`, over its cap.
    const SHIFTED: f64 = 2.7;
    /// The setup refuses a grid that needs more steps than this.
    const MOST: f64 = 1e6;

    /// The largest eigenvalue of a block's stiffness.
    fn stiffness(problem: &Problem, block: usize) -> f64 {
        let grid = &problem.grid;
        let shape = grid.shape(block);
        let [low, high] = grid.bounds(block);
        let longest = problem.wavelengths(block)[1];
        let line = |&axis: &usize| {
            // As in the setup, a thin layer's inside does not count.
            let axis = if problem.is_plain() { axis } else { 0 };
            (longest * (shape[axis] - 1) as f64 / (TAU * (high[axis] - low[axis]))).powi(2)
        };
        Self::STIFFNESS[grid.order / 2 - 1] * grid.active().iter().map(line).sum::<f64>()
    }

    fn of(blocks: &[Outline], method: Method) -> usize {
        let largest = span(blocks.iter().map(|block| block.stiffness))[1];
        let shifted = largest.min(Self::SHIFTED * setup::cap(largest));
        let stepped = if method == Method::Projected { shifted } else { largest };
        Period::stable_steps(stepped.min((Self::MOST / PI).powi(2)))
    }
}

/// The operations in a time step.
struct Operations;

impl Operations {
    /// For a projected block however small, and for an entry of its core.
    const BLOCK: f64 = 35e3;
    const ENTRY: f64 = 120.0;
    /// For an entry and each vector of its bases, in an uneven block, whose further terms are full matrices.
    const TERMS: f64 = 1.3;
    /// For a node of a dense block, and for one of a patch, whose stencil is stored.
    const NODE: [f64; 2] = [55.0, 300.0];
    /// For each value that `step` stores, and each vector of its bases.
    const TRUNCATION: f64 = 90.0;
}

/// The bytes that do not grow with Anderson's memory.
struct Bytes;

impl Bytes {
    /// Of the program with its pictures.
    const PROGRAM: f64 = 30e6;
    /// Of the operator, for a node of a grid line or of a patch.
    const NODE: f64 = 300.0;
    /// Of a march's finished blocks and the views at its cuts, for each entry of the cores that they were solved with.
    const STORED: f64 = 16.0;
}

/// A patch has about so many rows beside those in which the medium varies.
const PATCH_ROWS: usize = 8;

/// Whether sound comes back from above or below.
fn is_guided(problem: &Problem) -> bool {
    let has_sponge = |side: usize| problem.sponges.iter().any(|sponge| (sponge.axis, sponge.side) == (2, side));
    (0..2).any(|side| problem.faces[2][side] != Face::Outflow && !has_sponge(side))
}

/// By axis, whether a surface slopes within some bounds, and then whether it is more than one bilinear piece there.
fn relief(surface: &Lattice, bounds: Bounds) -> ([bool; 2], bool) {
    let [is, js, _] = surface.support(bounds);
    let varies = |[low, high]: [f64; 2]| low != high;
    let along_x = js.clone().any(|j| varies(surface.span_of([is.clone(), j..=j, 0..=0])));
    let along_y = is.clone().any(|i| varies(surface.span_of([i..=i, js.clone(), 0..=0])));
    ([along_x, along_y], is.count() * js.count() > 4)
}

/// What the count knows of a block.
pub(super) struct Outline {
    shape: [usize; 3],
    /// The length of each side in the shortest wavelength.
    wavelengths: [f64; 3],
    /// By axis, the share of all wavenumbers that the sound in it has.
    bands: [f64; 3],
    stiffness: f64,
    /// The nodes of its patch.
    patch: f64,
    /// Whether a slope or a drifting profile gives it terms beside its layered part.
    is_uneven: bool,
    /// Whether it sends sound into all angles.
    scatters: bool,
}

impl Outline {
    pub fn new(problem: &Problem, block: usize) -> Self {
        let grid = &problem.grid;
        let shape = grid.shape(block);
        let [low, high] = grid.bounds(block);
        let shortest = problem.wavelengths(block)[0];
        let sideways = shortest.max(TAU * problem.layering.slowest_sideways / problem.omega);
        let wavelengths = [0, 1, 2].map(|axis| (high[axis] - low[axis]) / if axis < 2 { sideways } else { shortest });
        let varying = Operator::varying_nodes(problem, block) as usize;
        let patch = if varying > 0 { varying + PATCH_ROWS * shape[0] * shape[1] } else { 0 };

        let inside = [1e-6, 1.0 - 1e-6].map(|part| [0, 1, 2].map(|axis| low[axis] + part * (high[axis] - low[axis])));
        let surfaces = problem.terrain.iter().flat_map(|terrain| &terrain.surfaces);
        let reliefs = Vec::from_iter(surfaces.map(|surface| relief(surface, inside)));
        let is_uneven = problem.medium.drifts(inside) || reliefs.iter().any(|(slopes, _)| slopes.contains(&true));
        // In 3D most of the bases' width is that of the bearings, to which a plane slope adds little.
        let is_rough = if grid.dimension() == 3 { reliefs.contains(&([true; 2], true)) } else { is_uneven };
        let bands = Ranks::bands(problem, [low, high]);
        let stiffness = Steps::stiffness(problem, block);
        Self { shape, wavelengths, bands, stiffness, patch: patch as f64, is_uneven, scatters: patch > 0 || is_rough }
    }

    /// The axes that a method compresses in this block, of those that it may.
    fn compressed(&self, way: Way) -> [bool; 3] {
        if way.method == Method::Step && self.patch > 0.0 { [false; 3] } else { way.compressed }
    }

    /// The sides of its core, which are its bases' ranks along the compressed axes and its own along the others.
    pub fn core(&self, way: Way, rank: impl Fn(usize) -> f64) -> [f64; 3] {
        let nodes = self.shape.map(|nodes| nodes as f64);
        [0, 1, 2].map(|axis| if self.compressed(way)[axis] { rank(axis).min(nodes[axis]) } else { nodes[axis] })
    }

    /// The sides of its core, in bases for this relative error.
    pub fn ranks(&self, way: Way, error: f64) -> [f64; 3] {
        self.core(way, |axis| 2.0 * self.bands[axis] * self.wavelengths[axis] - Ranks::PER_DIGIT * error.log10())
    }

    /// The values in its bases.
    fn factors(&self, way: Way, ranks: [f64; 3]) -> f64 {
        (0..3).filter(|&axis| self.compressed(way)[axis]).map(|axis| ranks[axis] * self.shape[axis] as f64).sum()
    }

    /// The operations in a time step at these ranks.
    pub fn operations(&self, way: Way, ranks: [f64; 3]) -> f64 {
        let core: f64 = ranks.iter().product();
        let vectors: f64 = (0..3).filter(|&axis| self.compressed(way)[axis]).map(|axis| ranks[axis]).sum();
        let own = match way.method {
            Method::Step if vectors > 0.0 => Operations::TRUNCATION * (core + self.factors(way, ranks)) * vectors,
            Method::Projected if self.is_uneven => {
                2.0 * Operations::BLOCK + (Operations::ENTRY + Operations::TERMS * vectors) * core
            }
            Method::Projected => Operations::BLOCK + Operations::ENTRY * core,
            _ => Operations::NODE[usize::from(self.is_uneven)] * core,
        };
        own + Operations::NODE[1] * self.patch
    }
}

/// A method, with the axes that it compresses.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub method: Method,
    pub compressed: [bool; 3],
}

/// What a solve needs, or a part of one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Count {
    pub periods: f64,
    /// The time steps in a period.
    pub steps: usize,
    /// The operations of one time step, and of all.
    pub step_operations: f64,
    pub operations: f64,
    /// The blocks that are stepped together, the entries of their cores, and the relative error of their bases.
    pub blocks: usize,
    pub entries: f64,
    pub error: f64,
    /// The bytes that do not depend on Anderson's memory.
    pub fixed_bytes: f64,
}

/// The outlines of all blocks.
pub(super) struct Census<'a> {
    pub problem: &'a Problem,
    pub way: Way,
    pub blocks: Vec<Outline>,
    /// The length of each column of blocks, in its shortest wavelength.
    pub columns: Vec<f64>,
    /// The domain's width and depth, in the shortest wavelength.
    across: [f64; 2],
}

impl<'a> Census<'a> {
    pub fn new(problem: &'a Problem, way: Way) -> Self {
        let grid = &problem.grid;
        let mut blocks: Vec<Outline> = parallel::map(0..grid.blocks(), |block, _| Outline::new(problem, block));
        if blocks.iter().any(|block| block.scatters) {
            blocks.iter_mut().for_each(|block| block.bands = block.bands.map(|band| band.max(Ranks::SCATTERED)));
        }
        let [columns, rows, layers] = [0, 1, 2].map(|axis| {
            let mut longest = vec![0.0_f64; grid.axes[axis].blocks()];
            for (block, outline) in blocks.iter().enumerate() {
                let place = grid.place(block)[axis];
                longest[place] = longest[place].max(outline.wavelengths[axis]);
            }
            longest
        });
        Self { problem, way, blocks, columns, across: [rows.iter().sum(), layers.iter().sum()] }
    }

    /// The fewest points in a wavelength, over all blocks and axes.
    pub fn points_per_wavelength(&self) -> f64 {
        let axes = self.problem.grid.active();
        let resolution = |block: &Outline, axis: usize| (block.shape[axis] - 1) as f64 / block.wavelengths[axis];
        span(self.blocks.iter().flat_map(|block| axes.iter().map(move |&axis| resolution(block, axis))))[0]
    }

    /// Some columns through so many periods, in bases for this relative error.
    fn part(&self, columns: Range<usize>, periods: f64, error: f64) -> Count {
        let column_blocks = self.problem.grid.column_blocks();
        let blocks = &self.blocks[columns.start * column_blocks..columns.end * column_blocks];
        let steps = Steps::of(blocks, self.way.method);
        let mut count = Count { periods, steps, blocks: blocks.len(), error, ..Count::default() };
        // `step` keeps bases with every field, and the other methods with about one in eight.
        let sharing = if self.way.method == Method::Step { 1.0 } else { 8.0 };
        for block in blocks {
            let ranks = block.ranks(self.way, error);
            count.step_operations += block.operations(self.way, ranks);
            count.entries += ranks.iter().product::<f64>() + block.factors(self.way, ranks) / sharing;
            count.fixed_bytes += Bytes::NODE * (block.shape.iter().sum::<usize>() as f64 + block.patch);
        }
        Count { operations: count.step_operations * steps as f64 * periods, ..count }
    }

    pub fn whole(&self, tolerance: f64) -> Count {
        let crossing = self.across.into_iter().fold(self.columns.iter().sum(), f64::hypot);
        let usual = Periods::SETTLING + Periods::CROSSINGS[self.problem.grid.dimension() - 2] * crossing;
        // Those are for three digits.
        let periods = usual * (tolerance.log10() / -3.0).max(0.5).sqrt();
        let count = self.part(0..self.columns.len(), periods, tolerance);
        Count { fixed_bytes: Bytes::PROGRAM + count.fixed_bytes, ..count }
    }

    /// The first visit of a window, with its pads.
    fn window(&self, columns: Range<usize>, error: f64) -> Count {
        let length: f64 = self.columns[columns.clone()].iter().sum();
        let [width, depth] = self.across;
        let [start, end] = [columns.start, columns.end].map(|at| self.problem.grid.axes[0].edges[at]);
        let gaps = self.problem.sources.iter().map(|source| ((start + end) / 2.0 - source.position[0]).abs());
        let distance = span(gaps)[0] * length / (end - start);
        let reverberation = Periods::REVERBERATION * depth / (1.0 + 2.0 * distance / depth);
        let steep = if is_guided(self.problem) { reverberation } else { depth };
        let periods = Periods::WINDOW_CROSSINGS[0] * length + Periods::WINDOW_CROSSINGS[1] * width + steep;
        let with_pads = 1.0 + 2.0 / columns.len() as f64;
        // A pad's bases hold only its sponge, and the one behind holds little.
        let compressed = 1.0 + 3.0 * march::PAD_WAVELENGTHS / length;
        let padded = if self.way.method == Method::Dense { with_pads } else { compressed };
        let own = self.part(columns, periods, error);
        Count {
            step_operations: padded * own.step_operations,
            operations: padded * own.operations,
            entries: padded * own.entries,
            fixed_bytes: with_pads * own.fixed_bytes,
            ..own
        }
    }

    /// A march over windows with these edges. Its step and its cores are those of the largest window. Also returns the
    /// operations of the first pass for each column.
    pub fn marched(&self, edges: &[usize], tolerance: f64) -> (Count, Vec<f64>) {
        let error = Budget(tolerance).window(edges.len() - 1).0;
        let windows = Vec::from_iter(edges.windows(2).map(|ends| self.window(ends[0]..ends[1], error)));
        let total = |part: fn(&Count) -> f64| windows.iter().map(part).sum::<f64>();
        let most = |part: fn(&Count) -> f64| span(windows.iter().map(part))[1];
        let by_column = edges.windows(2).zip(&windows).flat_map(|(ends, window)| {
            std::iter::repeat_n(window.operations / (ends[1] - ends[0]) as f64, ends[1] - ends[0])
        });
        let count = Count {
            periods: total(|it| it.periods) / windows.len() as f64,
            steps: most(|it| it.steps as f64) as usize,
            step_operations: most(|it| it.step_operations),
            operations: (1.0 + march::LATER_PASSES) * total(|it| it.operations),
            entries: most(|it| it.entries),
            fixed_bytes: Bytes::PROGRAM + most(|it| it.fixed_bytes) + Bytes::STORED * total(|it| it.entries),
            ..windows[0]
        };
        (count, by_column.collect())
    }
}
