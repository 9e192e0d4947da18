//! One discrete system and what follows from it: the time step, the periods in an iteration, and
//! Anderson's memory.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::monitor::Terms;
use super::period::{FEWEST_STEPS, Period};
use super::plan::{self, Plan};
use super::stopping::Scales;
use crate::backend::{Backend, Band};
use crate::error::{Error, Result};
use crate::math::linalg::Matrix;
use crate::math::point::Point;
use crate::scheme::blocks::{BlockOperator, Operator};
use crate::scheme::field::Field;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Settings};
use crate::support::parallel;
use crate::tensor::{Block, BlockField};

/// The margin on an estimate of the largest eigenvalue, which lies just below the true one.
const MARGIN: f64 = 1.02;
/// With a larger eigenvalue than this, a period takes over a million steps.
const STIFFEST: f64 = 1e11;
/// An iteration has a period for every so many wavelengths across the domain, and at most so many.
/// More periods spread the cost of Anderson acceleration, and fewer let it act sooner.
const WAVELENGTHS_PER_REPEAT: f64 = 4.0;
const MOST_REPEATS: f64 = 8.0;
/// Where waves take long to cross even at that rate, it has a period for every so many, up to this limit.
const WAVELENGTHS_PER_LONG_REPEAT: f64 = 12.0;
const MOST_LONG_REPEATS: f64 = 16.0;
/// The cap of the mass shift, over the root of the largest eigenvalue, and its bounds. A lower cap
/// shortens a period, but puts more mass on the interfaces, in proportion to their penalty, and that
/// delays the waves.
const CAP: f64 = 0.4;
const CAPS: [f64; 2] = [6.0, 100.0];
/// Between two thin blocks, the mass on the face would outweigh that of the blocks. This cap, over the root of the
/// stiffness inside them and times their thickness in wavelengths, holds it to a half.
const THIN_CAP: f64 = 1.2;
/// The load has norm 1, so a stored field of a larger norm than this has diverged.
const DIVERGED_GUESS: f64 = 1e12;

pub(super) struct Setup<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub operator: Operator,
    /// Never [`Method::Auto`].
    pub method: Method,
    /// The largest eigenvalue of the separable stiffness.
    pub largest: f64,
    /// As that, without the inside of thin layers and shallow water, which no wave in a basis feels.
    pub largest_felt: f64,
    /// The periods in an iteration.
    pub repeats: usize,
    pub scales: Scales,
    /// The memory of Anderson acceleration: at first, and once waves have proved to be trapped.
    pub memory: [usize; 2],
    /// The bytes that may be used.
    pub budget: u64,
}

/// The eigenvalue that the mass shift lowers a core's diagonal to, on a grid with this largest one.
pub(super) fn cap(largest: f64) -> f64 {
    (CAP * largest.sqrt()).clamp(CAPS[0], CAPS[1])
}

impl<'a> Setup<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings, operator: Operator, plan: &Plan) -> Result<Self> {
        if !operator.gain.is_finite() {
            return Err(Error::input("the sources are too strong for double precision; scale their amplitudes down"));
        }
        let lines = operator.largest_by_axis();
        let largest = lines.iter().sum();
        if !(0.0..STIFFEST).contains(&largest) {
            return Err(Error::input(
                "a period would take over a million time steps: the grid is far too fine for this frequency",
            ));
        }
        let grid = &problem.grid;
        let length = |axis: usize| {
            let mut longest = vec![0.0_f64; grid.axes[axis].blocks()];
            for (block, part) in operator.blocks.iter().enumerate() {
                let place = grid.place(block)[axis];
                longest[place] = longest[place].max(part.wavelengths[axis]);
            }
            longest.iter().sum::<f64>()
        };
        // The domain's diagonal, in the shortest wavelength.
        let crossing = (0..3).map(length).fold(0.0, f64::hypot);
        let repeats = if plan.method == Method::Step || settings.residual.is_some() {
            1
        } else {
            let long = (crossing / WAVELENGTHS_PER_LONG_REPEAT).min(MOST_LONG_REPEATS);
            (crossing / WAVELENGTHS_PER_REPEAT).clamp(1.0, MOST_REPEATS).max(long).round() as usize
        };
        let advance = repeats as f64 - 0.5 * Period::filtered(repeats) as f64;
        let farthest = |position: Point| {
            let distances = grid.axes.iter().zip(position).map(|(axis, x)| (x - axis.start()).max(axis.end() - x));
            distances.fold(0.0, f64::hypot)
        };
        let diagonal = farthest(grid.axes.each_ref().map(|axis| axis.start()));
        let reach = problem.sources.iter().map(|source| (farthest(source.position) / diagonal).min(1.0));
        let scales = Scales {
            advance,
            transit: crossing / advance,
            arrival: crossing / advance * reach.fold(0.0, f64::max),
            damping: operator.mean_damping(),
            resonance_width: Scales::resonance_width(grid.order, plan.points_per_wavelength),
            is_window: plan.windows.is_some(),
            moves_clear: false,
        };
        let &Plan { method, memory, budget, .. } = plan;
        // A thin layer is stiff inside, but its faces take their penalty from the thick one beside it.
        let largest_felt = if problem.is_plain() { largest } else { lines[0] * grid.dimension() as f64 };
        let setup =
            Self { problem, settings, operator, method, largest, largest_felt, repeats, scales, memory, budget };
        if method != Method::Projected {
            setup.steps(largest)?;
        }
        Ok(setup)
    }

    /// The steps a period of `step` and `dense`, for a stiffness with this largest eigenvalue.
    pub fn steps(&self, largest: f64) -> Result<usize> {
        let stable = Period::stable_steps(MARGIN * largest);
        let period = TAU / self.problem.omega;
        const TIME_STEP: &str = "solver.time_step";
        let Some(wanted) = self.settings.time_step else { return Ok(stable) };
        match (period / wanted - 1e-9).ceil().max(FEWEST_STEPS as f64) {
            steps if steps > 1e6 => {
                Err(Error::under(TIME_STEP, format!("time_step = {wanted} gives over a million steps a period")))
            }
            steps if (steps as usize) < stable => Err(Error::under(
                TIME_STEP,
                format!(
                    "time_step = {wanted} is unstable: on this grid it can be at most {:.3e}",
                    0.999 * period / stable as f64
                ),
            )),
            steps => Ok(steps as usize),
        }
    }

    pub fn cap(&self) -> f64 {
        let blocks = &self.operator.blocks;
        let inside = |block: &BlockOperator| block.stiffness[2].get(block.shape[2] / 2, block.shape[2] / 2);
        let faces = blocks.iter().flat_map(|block| {
            block.links.iter().filter(|link| link.axis == 2).map(move |link| [block, &blocks[link.neighbour]])
        });
        let needed = |[a, b]: [&BlockOperator; 2]| {
            THIN_CAP * inside(a).min(inside(b)).sqrt() / (a.wavelengths[2] + b.wavelengths[2])
        };
        faces.map(needed).fold(cap(self.largest_felt), f64::max).min(CAPS[1])
    }

    /// The share of an even part of some error that compressing a block may take. Where levels are wanted, the error must be
    /// no denser in a small block than in the others, and must fade toward a pressure-release face as the field does.
    pub fn detail(&self, block: usize) -> f64 {
        let blocks = &self.operator.blocks;
        if !self.problem.wants_levels {
            return 1.0;
        }
        let mean = blocks.iter().map(|block| block.mass()).sum::<f64>() / blocks.len() as f64;
        let radians = std::f64::consts::TAU * blocks[block].wavelengths[2];
        (blocks[block].mass() / mean).sqrt().min(1.0) * radians.min(1.0)
    }

    /// The axes that the method compresses.
    pub fn compressed(&self) -> [bool; 3] {
        plan::compressed(self.problem, self.settings, self.method)
    }

    /// Whether the host and the back end have room for cores with this many entries in all, with this Anderson memory.
    /// The plan has settled the host's room for the dense method.
    pub fn fits(&self, backend: &dyn Backend, entries: f64, memory: usize) -> bool {
        let bytes = plan::core_bytes(self.method, entries, memory);
        (self.method == Method::Dense || bytes <= self.budget as f64)
            && backend.abilities().capacity.is_none_or(|capacity| plan::device_numbers(bytes) <= capacity as f64)
    }

    pub fn terms(&self) -> Terms<'a> {
        let cells = self.operator.blocks.iter().map(BlockOperator::cell).collect();
        Terms { settings: self.settings, scales: self.scales, memory: self.memory, gain: self.operator.gain, cells }
    }

    /// The grid values of a block's scaled unknowns.
    pub fn unscaled(&self, index: usize, mut block: Block) -> Block {
        let operator = &self.operator.blocks[index];
        self.problem.grid.active().iter().for_each(|&axis| block.apply(axis, &operator.unscale[axis]));
        block.core.scale(self.operator.gain);
        block
    }

    pub fn field(&self, blocks: Vec<Block>) -> Field {
        Field::Blocks(BlockField {
            held: [false; 2],
            grid: self.problem.grid.clone(),
            terrain: self.problem.terrain.clone(),
            blocks: parallel::map(blocks, |index, block| self.unscaled(index, block)),
        })
    }

    /// The scaled unknowns of a block's grid values, with orthonormal factors, unless they have diverged.
    pub fn scaled(&self, index: usize, block: &Block) -> Option<Block> {
        let mut block = self.operator.blocks[index].scaled(block);
        block.core.scale(self.operator.gain.recip());
        (block.core.norm() < DIVERGED_GUESS).then_some(block)
    }

    /// The value of scaled unknowns at a point, without the gain.
    pub fn at(&self, blocks: &[Block], point: Point) -> Complex64 {
        let (point, factor) = self.problem.on_grid(point);
        let grid = &self.problem.grid;
        let index = self.problem.grid.block_at(point);
        let stencil = |axis: usize| {
            let (nodes, weights) = grid.axes[axis].weights(grid.place(index)[axis], point[axis], grid.order);
            let unscale = &self.operator.blocks[index].unscale[axis];
            let row = Matrix::from_fn(
                unscale.cols,
                1,
                |i, _| if nodes.contains(&i) { weights[i - nodes.start] } else { 0.0 },
            );
            let row = Band::from_matrix(&unscale.transposed().times(&row).transposed());
            let (first, weights) = row.row(0);
            vec![(first..first + weights.len(), weights.to_vec())]
        };
        blocks[index].interpolate(&[0, 1, 2].map(stencil)).get([0; 3]) * factor
    }
}
