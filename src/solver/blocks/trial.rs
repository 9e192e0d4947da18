//! Times the real solver for two periods on a few small pieces of a problem, to forecast the time of all of it.
//!
//! A piece is the stack of blocks under one place, with its true medium and seabed. It starts with bases as large as
//! the [count](super::count) expects at the end, so that its steps cost what most of the solve's will.

use std::f64::consts::PI;
use std::time::Instant;

use super::count::{Census, Count, Outline, Way};
use super::whole::run_method;
use crate::backend::cpu::Cpu;
use crate::domain::{Axis, Face, Source, SourceKind};
use crate::error::Result;
use crate::math::linalg::Matrix;
use crate::scheme::blocks::Operator;
use crate::scheme::problem::Problem;
use crate::settings::{Method, Settings};
use crate::solver::monitor::{Log, Monitor};
use crate::solver::plan::{Pace, Plan};
use crate::solver::setup::Setup;
use crate::solver::start::First;
use crate::support::parallel;

/// The pieces lie at these shares of the domain's length and width.
const PLACES: [[f64; 2]; 3] = [[0.17, 0.5], [0.5, 0.17], [0.83, 0.83]];
/// In 2D and in 3D, a piece has at most so many points along x and y, which keeps a trial to a second or so.
const MOST_POINTS: [usize; 2] = [400, 32];
/// A whole solve by `projected` takes so many times as long as its steps, since it also finds and changes its bases.
const BEYOND_STEPS: f64 = 2.0;

struct Piece {
    problem: Problem,
    /// By block, the expected ranks.
    ranks: Vec<[f64; 3]>,
}

/// What one period of a piece took.
struct Timing {
    seconds: f64,
    steps: usize,
    /// Of one step, by the count.
    operations: f64,
}

impl Piece {
    fn new(census: &Census, shares: [f64; 2], error: f64) -> Self {
        let whole = &census.problem.grid;
        let place = [0, 1].map(|axis| (shares[axis] * whole.axes[axis].blocks() as f64) as usize);
        let mut problem = census.problem.without_receivers();
        for (axis, (all, block)) in whole.axes.iter().zip(place).enumerate() {
            let points = all.points[block].min(MOST_POINTS[whole.dimension() - 2]);
            let edges = vec![all.edges[block], all.node(block, points - 1)];
            problem.grid.axes[axis] = Axis { edges, points: vec![points] };
            problem.faces[axis] = [Face::Neumann; 2];
        }
        problem.sponges.retain(|sponge| sponge.axis == 2);
        let [x, y, z] = problem.grid.axes.each_ref().map(|axis| axis.middle(0));
        let depth = problem.terrain.as_ref().map_or(z, |terrain| terrain.column(x, y).depth(z));
        problem.sources = vec![Source { kind: SourceKind::Point, position: [x, y, depth], amplitude: 1.0.into() }];
        let stack = (0..whole.blocks()).filter(|&block| whole.place(block)[..2] == place);
        Self { problem, ranks: stack.map(|block| census.blocks[block].ranks(census.way, error)).collect() }
    }

    /// Cosines as the bases of a block.
    fn first(&self, block: usize, way: Way) -> First {
        let basis = |axis: usize| {
            let nodes = self.problem.grid.shape(block)[axis];
            let cosine = |i: usize, j: usize| {
                let height = (if j == 0 { 1.0 } else { 2.0 } / nodes as f64).sqrt();
                height * (PI * j as f64 * (i as f64 + 0.5) / nodes as f64).cos()
            };
            Matrix::from_fn(nodes, (self.ranks[block][axis] as usize).clamp(1, nodes), cosine)
        };
        First { guess: None, bases: [0, 1, 2].map(|axis| way.compressed[axis].then(|| basis(axis))) }
    }

    /// The second period, since the first also records the work.
    fn time(&self, settings: &Settings, plan: &Plan, way: Way) -> Result<Option<Timing>> {
        let mut setup = Setup::new(&self.problem, settings, Operator::new(&self.problem), plan)?;
        setup.repeats = 1;
        let first = (0..self.ranks.len()).map(|block| self.first(block, way)).collect();
        let mut observer = ();
        let mut monitor = Monitor::new(setup.terms(), Log::new(way.method, &Cpu, None, Instant::now()), &mut observer);
        run_method(&setup, &Cpu, first, &|_, _| 1.0, &mut monitor)?;
        let Log { report, history, .. } = monitor.log();
        let [.., before, last] = &history[..] else { return Ok(None) };
        let operations = last.ranks.iter().enumerate().map(|(block, ranks)| {
            let outline = Outline::new(&self.problem, block);
            outline.operations(way, outline.core(way, |axis| ranks[axis] as f64))
        });
        let steps = report.time_steps as usize / report.iterations;
        Ok(Some(Timing { seconds: last.seconds - before.seconds, steps, operations: operations.sum() }))
    }
}

/// A trial of this plan, to be run when its time is asked for. It gives nothing if no piece can be solved by itself.
pub(super) fn prepare(
    census: &Census,
    count: Count,
    settings: &Settings,
    plan: Plan,
    threads: usize,
) -> impl FnOnce() -> Option<Pace> + Send + use<> {
    let pieces = PLACES.map(|shares| Piece::new(census, shares, count.error));
    let way = census.way;
    let settings = Settings { max_iterations: Some(2), ..settings.clone() };
    move || {
        let time = |piece: &Piece| piece.time(&settings, &plan, way).ok().flatten();
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok()?;
        let timings: Vec<Option<Timing>> = one_thread.install(|| parallel::map(&pieces, |_, piece| time(piece)));
        let total = |part: fn(&Timing) -> f64| timings.iter().flatten().map(part).sum::<f64>();
        let steps_per_period = timings.iter().flatten().map(|timing| timing.steps).max()?;
        // The count misses what a seabed adds to the stiffness, and the pieces may miss the stiffest block.
        let more_steps = (steps_per_period as f64 / count.steps as f64).max(1.0);
        let operation = total(|it| it.seconds / it.steps as f64) / total(|it| it.operations);
        let beyond = if way.method == Method::Projected { BEYOND_STEPS } else { 1.0 };
        let seconds = beyond * more_steps * operation * count.operations / threads as f64;
        Some(Pace { steps_per_period: steps_per_period.max(count.steps), seconds })
    }
}
