//! A solved field in the storage of its scheme, and all that the outputs may ask of it.

use std::ops::Range;

use num_complex::Complex64;

use super::columns::{ColumnField, Strip};
use super::direct::DirectField;
use crate::domain::Grid;
use crate::math::point::Point;
use crate::math::sampled::distinct;
use crate::settings::Scheme;
use crate::support::parallel;
use crate::tensor::{Block, BlockField, norm};

/// The most values that one thread samples at once, beside those that it is asked for.
const SLAB: usize = 1 << 20;
/// Scattered points are shared among threads so many at a time.
const BATCH: usize = 256;
/// The sixth difference, in 64ths. It keeps all of a ripple, and under a five-hundredth of a wave of nine nodes.
const RIPPLE: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
/// A source's ripple has died out after so many cells.
const RIPPLE_CELLS: f64 = 16.0;
/// Points that nearly fill a lattice, as an ocean's receivers do, share most of their work. So they are sampled on one that has
/// up to so many nodes for each of them.
const SPARSEST_LATTICE: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    Blocks(BlockField),
    Columns(ColumnField),
    Direct(DirectField),
}

impl Field {
    pub fn scheme(&self) -> Scheme {
        match self {
            Self::Blocks(_) => Scheme::Blocks,
            Self::Columns(_) => Scheme::Columns,
            Self::Direct(_) => Scheme::Direct,
        }
    }

    /// The domain, and the spacing at which the field is known there.
    pub fn grid(&self) -> &Grid {
        match self {
            Self::Blocks(field) => &field.grid,
            Self::Columns(field) => &field.frame.grid,
            Self::Direct(field) => &field.grid,
        }
    }

    /// The blocks, of a field that has any.
    pub fn blocks(&self) -> &[Block] {
        match self {
            Self::Blocks(field) => &field.blocks,
            Self::Columns(_) | Self::Direct(_) => &[],
        }
    }

    pub fn columns(&self) -> Option<&ColumnField> {
        if let Self::Columns(field) = self { Some(field) } else { None }
    }

    /// The field that this one was checked against, if it holds one.
    pub fn coarser(&self) -> Option<Self> {
        let Self::Direct(DirectField { grid, solves }) = self else { return None };
        (solves.len() > 1).then(|| Self::Direct(DirectField { grid: grid.clone(), solves: solves[1..].to_vec() }))
    }

    /// Points moved so far along x, and no further than the domain reaches.
    pub fn moved(&self, points: &[Point], step: f64) -> Vec<Point> {
        let range = &self.grid().axes[0];
        points.iter().map(|&[x, y, z]| [(x + step).clamp(range.start(), range.end()), y, z]).collect()
    }

    /// By point, the size of the ripple from node to node that a point source leaves in the blocks around it. Sound has none.
    pub fn ripples(&self, points: &[Point], source: Point) -> Vec<f64> {
        let grid = self.grid();
        let mut ripples = vec![0.0; points.len()];
        let spacing = |axis: usize| grid.axes[axis].spacing(grid.axes[axis].block_at(source[axis]));
        let sideways = if let Self::Blocks(_) = self { &grid.active()[..grid.dimension() - 1] } else { &[] };
        let is_near = |point: Point| {
            sideways.iter().all(|&axis| (point[axis] - source[axis]).abs() < RIPPLE_CELLS * spacing(axis))
        };
        for &axis in sideways {
            let nodes = |at: usize| {
                let mut nodes = [points[at]; RIPPLE.len()];
                (-3..).zip(&mut nodes).for_each(|(step, node)| node[axis] += f64::from(step) * spacing(axis));
                (is_near(points[at]) && nodes.iter().all(|&node| grid.contains(node))).then_some((at, nodes))
            };
            let (near, nodes): (Vec<usize>, Vec<_>) = (0..points.len()).filter_map(nodes).unzip();
            for (at, values) in near.into_iter().zip(self.at_points(nodes.as_flattened()).chunks(RIPPLE.len())) {
                let ripple: Complex64 = values.iter().zip(RIPPLE).map(|(value, weight)| value * weight / 64.0).sum();
                ripples[at] = ripple.norm().max(ripples[at]);
            }
        }
        ripples
    }

    /// The value at a point of the domain.
    pub fn at(&self, point: Point) -> Complex64 {
        self.lattice([&point[..1], &point[1..2], &point[2..]])[0]
    }

    /// The values at many points.
    pub fn at_points(&self, points: &[Point]) -> Vec<Complex64> {
        let coordinates = [0, 1, 2].map(|axis| distinct(points.iter().map(|point| point[axis])));
        if coordinates.iter().map(Vec::len).fold(1, usize::saturating_mul) > SPARSEST_LATTICE * points.len() {
            return match self {
                Self::Blocks(field) => field.at_scattered(points),
                Self::Columns(_) | Self::Direct(_) => {
                    let batch = |_, batch: &[Point]| Vec::from_iter(batch.iter().map(|&point| self.at(point)));
                    parallel::map::<_, _, Vec<_>>(points.chunks(BATCH), batch).concat()
                }
            };
        }
        let lattice = self.lattice(coordinates.each_ref().map(Vec::as_slice));
        let index = |point: &Point| {
            let along = coordinates.iter().zip(point);
            along.fold(0, |index, (axis, x)| index * axis.len() + axis.partition_point(|node| node < x))
        };
        points.iter().map(|point| lattice[index(point)]).collect()
    }

    /// The values at every combination of the coordinates, the last running fastest. The middle coordinate of a 2D
    /// field is `&[0.0]`, and the last is the true depth.
    pub fn lattice(&self, coordinates: [&[f64]; 3]) -> Vec<Complex64> {
        match self {
            Self::Blocks(field) => field.lattice(coordinates),
            Self::Columns(field) => field.lattice(coordinates),
            Self::Direct(field) => field.lattice(coordinates),
        }
    }

    /// Writes the values of [`lattice`](Self::lattice) on all threads, a slab of x at a time.
    pub fn fill_lattice(&self, [xs, ys, zs]: [&[f64]; 3], values: &mut [Complex64]) {
        // Blocks that follow a terrain give all the nodes down a column, however few depths are wanted.
        let down = match self {
            Self::Blocks(BlockField { grid, terrain: Some(_), .. }) => grid.axes[2].points.iter().sum(),
            _ => 0,
        };
        let plane = ys.len() * zs.len();
        let threads = rayon::current_num_threads();
        if plane == 0 {
            return;
        }
        let thickness = (SLAB / (ys.len() * zs.len().max(down))).min(xs.len().div_ceil(threads)).max(1);
        let slabs = values.chunks_mut(thickness * plane).zip(xs.chunks(thickness));
        parallel::for_each(slabs, |_, (values, xs)| values.copy_from_slice(&self.lattice([xs, ys, zs])));
    }

    /// The complex unknowns of the discrete system.
    pub fn unknowns(&self) -> u64 {
        match self {
            Self::Blocks(field) => field.grid.unknowns(),
            Self::Columns(field) => (field.frame.depths.len() * field.frame.count()) as u64,
            Self::Direct(field) => field.mesh().map_or(0, |mesh| mesh.unknowns()),
        }
    }

    /// The real numbers held, two for a complex one.
    pub fn stored_values(&self) -> usize {
        match self {
            Self::Blocks(field) => field.blocks.iter().map(Block::stored_values).sum(),
            Self::Columns(field) => field.strips.iter().map(|strip| 2 * strip.len()).sum(),
            Self::Direct(field) => field.solves.first().map_or(0, |solve| solve.stored_values()),
        }
    }

    /// By block of the grid and by axis, the number of basis vectors, or 0 if that axis is not compressed.
    pub fn ranks(&self) -> Vec<[usize; 3]> {
        match self {
            Self::Blocks(field) => field.blocks.iter().map(Block::ranks).collect(),
            Self::Columns(field) => vec![[0, 0, field.frame.count()]; field.strips.len()],
            Self::Direct(field) => vec![[0, 0, field.mesh().map_or(0, |mesh| mesh.shapes()[1])]],
        }
    }

    pub fn max_rank(&self) -> usize {
        self.ranks().into_iter().flatten().max().unwrap_or(0)
    }

    pub fn is_finite(&self) -> bool {
        match self {
            Self::Blocks(field) => field.blocks.iter().all(|block| block.core.data.iter().all(|x| x.is_finite())),
            Self::Columns(field) => field.strips.iter().all(|strip| strip.is_finite()),
            Self::Direct(field) => field.solves.iter().all(|solve| solve.is_finite()),
        }
    }

    /// Whether there is any sound in these blocks of the grid's first axis.
    pub fn has_sound(&self, along: Range<usize>) -> bool {
        let count = self.grid().column_blocks();
        match self {
            Self::Blocks(field) => norm(&field.blocks[along.start * count..along.end * count]) > 0.0,
            Self::Columns(field) => field.strips[along].iter().any(|strip| **strip != Strip::Silent),
            Self::Direct(field) => !field.solves.is_empty(),
        }
    }
}
