//! A field that follows the seabed, taken to true depths for the arrays that scripts read.

use crate::domain::{Axis, Grid};
use crate::math::point::Bounds;
use crate::results::origin::Scene;
use crate::scheme::blocks::order::least_points;
use crate::scheme::columns::Frame;
use crate::scheme::field::Field;
use crate::support::parallel;
use crate::tensor::{Block, Core};

/// Every node is visited, so a grid with more than these is thinned, by at most so many times along each axis.
/// That leaves four points in a wavelength, or more.
const MOST_NODES: f64 = 5e7;
const THINNING: [f64; 3] = [3.0, 3.0, 2.0];
/// The copy is compressed to this share of the solution's error, and to a relative error between these bounds.
const DETAIL: f64 = 0.25;
const DETAILS: [f64; 2] = [1e-12, 1e-4];
/// A copy of columns has blocks of at most so many cells along x and y.
const CELLS: usize = 48;
/// That of a direct solve has about so many nodes at most, since more would take longer than the solve, and blocks of so
/// many cells along x. It is not compressed.
const MOST_TRACK_NODES: f64 = 3e5;
const TRACK_CELLS: usize = 128;

/// The grid of the copy, unless the field needs none.
pub(super) fn grid(field: &Field, scene: &Scene) -> Option<Grid> {
    match field {
        Field::Blocks(field) => field.terrain.is_some().then(|| thinned(&field.grid)),
        Field::Columns(field) => Some(at_columns(&field.frame, scene.shown(&field.frame.grid)[1][2])),
        Field::Direct(field) => Some(over_track(&field.grid, scene.shown(&field.grid))),
    }
}

/// What is shown of a direct solve's frame, in blocks that are as deep as it is. Its depths are thinned first.
fn over_track(frame: &Grid, [low, high]: Bounds) -> Grid {
    let [along, down] = [0, 2].map(|axis| (high[axis] - low[axis]) / frame.axes[axis].spacing(0));
    let fewest = least_points(frame.order);
    let thinning = (along * down / MOST_TRACK_NODES).sqrt().clamp(1.0, THINNING[2]);
    let down = ((down / thinning).ceil() as usize + 1).clamp(fewest, MOST_TRACK_NODES as usize / fewest);
    let along = along.min(MOST_TRACK_NODES / down as f64).ceil() as usize;
    let blocks = along.div_ceil(TRACK_CELLS);
    let along = Axis::uniform(low[0], high[0], blocks, (along.div_ceil(blocks) + 1).max(fewest));
    Grid { axes: [along, Axis::flat(), Axis::uniform(low[2], high[2], 1, down)], order: frame.order }
}

/// The columns' own nodes between the sponges, down to a depth.
fn at_columns(frame: &Frame, bottom: f64) -> Grid {
    let sideways = |axis: usize| {
        let inner = frame.layout.inner(axis);
        let cells = inner.len() - 1;
        let blocks = (inner.len() - 1).div_ceil(CELLS);
        let faces = Vec::from_iter((0..=blocks).map(|face| inner.start + cells * face / blocks));
        let edges = faces.iter().map(|&node| frame.layout.coordinate(axis, node as f64)).collect();
        Axis { edges, points: faces.windows(2).map(|ends| ends[1] - ends[0] + 1).collect() }
    };
    let down = &frame.grid.axes[2];
    let points = (((bottom - down.start()) / down.spacing(0)).ceil() as usize + 1).max(least_points(frame.grid.order));
    Grid { axes: [sideways(0), sideways(1), Axis::uniform(down.start(), bottom, 1, points)], order: frame.grid.order }
}

/// The same blocks, with fewer nodes if they have very many.
fn thinned(following: &Grid) -> Grid {
    let mut grid = following.clone();
    let excess = (grid.unknowns() as f64 / MOST_NODES).powf((grid.dimension() as f64).recip());
    for &axis in following.active() {
        let thinned = |points: usize| ((points - 1) as f64 / excess.clamp(1.0, THINNING[axis])).ceil() as usize + 1;
        let fewest = |points: usize| points.min(least_points(following.order));
        grid.axes[axis].points.iter_mut().for_each(|points| *points = thinned(*points).max(fewest(*points)));
    }
    grid
}

/// The blocks of the copy, in order. Only a few are held at a time.
pub(super) fn blocks(field: &Field, grid: &Grid, error: f64) -> impl Iterator<Item = Block> {
    let [nx, ny, nz] = grid.counts();
    let detail = (DETAIL * error.min(1.0)).clamp(DETAILS[0], DETAILS[1]);
    let stack = move |stack: usize| -> Vec<Block> {
        let block = |k: usize| {
            let nodes = [(0, stack / ny), (1, stack % ny), (2, k)].map(|(axis, place)| grid.axes[axis].nodes(place));
            let values = field.lattice(nodes.each_ref().map(Vec::as_slice));
            let data = values.iter().map(|value| value.re).chain(values.iter().map(|value| value.im)).collect();
            Core { shape: nodes.each_ref().map(Vec::len), data }
        };
        let compressed = |core: Core| {
            if let Field::Direct(_) = field {
                return Block { factors: Default::default(), core };
            }
            let tolerance = detail * core.norm();
            Block::of_values(core, tolerance)
        };
        (0..nz).map(block).map(compressed).collect()
    };
    let batch = 4 * rayon::current_num_threads();
    (0..nx * ny).step_by(batch).flat_map(move |first| {
        parallel::map::<_, _, Vec<_>>(first..(first + batch).min(nx * ny), |_, at| stack(at)).into_iter().flatten()
    })
}
