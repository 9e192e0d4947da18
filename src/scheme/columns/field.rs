//! A field of columns, and its values at points.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};

use super::layout::{Layout, STRIP};
use super::stencil::Interpolator;
use super::vertical::Place;
use crate::domain::Grid;
use crate::math::lattice::Lattice;
use crate::math::linalg::{Matrix, add_scaled, product, vectorised};
use crate::scheme::shapes::{LANES, Shapes, ratios, sum_series};

/// A point within so many wavelengths of a wall lies on it.
pub(super) const ON_WALL: f64 = 1e-8;

/// The unknowns of [`STRIP`] rows, by row, node and shape, in the precision that they were found in.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Strip {
    #[default]
    Silent,
    Single(Vec<Complex32>),
    Double(Vec<Complex64>),
}

impl Strip {
    /// Adds a multiple of the unknowns from `start` on to their real and imaginary parts, which alternate in `out`.
    pub fn add_to(&self, out: &mut [f64], weight: f64, start: usize) {
        vectorised!(match self {
            Self::Silent => {}
            Self::Single(values) => {
                let parts: &[f32] = bytemuck::cast_slice(&values[start..]);
                out.iter_mut().zip(parts).for_each(|(out, &part)| *out += weight * f64::from(part));
            }
            Self::Double(values) => add_scaled(out, weight, bytemuck::cast_slice(&values[start..])),
        });
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Silent => 0,
            Self::Single(values) => values.len(),
            Self::Double(values) => values.len(),
        }
    }

    pub fn is_finite(&self) -> bool {
        match self {
            Self::Silent => true,
            Self::Single(values) => values.iter().all(|value| value.is_finite()),
            Self::Double(values) => values.iter().all(|value| value.is_finite()),
        }
    }
}

/// All that gives a field's unknowns their meaning.
#[derive(Debug, PartialEq)]
pub(crate) struct Frame {
    pub layout: Layout,
    /// Of the water, and of the ground if there is any.
    pub shapes: Vec<Shapes>,
    /// By row and node, the depths of the water's top and floor as the grid has them.
    pub depths: Vec<[f64; 2]>,
    /// In metres, the true surface, and the true seabed if a wall ends the ocean below. Beyond them the field is 0.
    pub walls: [Option<Lattice>; 2],
    pub grid: Grid,
    interpolator: Interpolator,
}

impl Frame {
    pub fn new(layout: Layout, shapes: Vec<Shapes>, depths: Vec<[f64; 2]>, walls: [Option<Lattice>; 2]) -> Self {
        let interpolator = Interpolator::new(TAU / layout.points_per_wavelength);
        Self { grid: layout.grid(), layout, shapes, depths, walls, interpolator }
    }

    /// The unknowns in a column.
    pub fn count(&self) -> usize {
        self.shapes.iter().map(Shapes::count).sum()
    }

    /// The rows, the nodes and the shapes on one side of a cut that couple across it.
    pub fn face(&self) -> [usize; 3] {
        [crate::backend::REACH, self.layout.nodes[1], self.count()]
    }

    /// The least and the greatest depth in metres at which there is any field, over the floor of a column.
    fn extent(&self, [x, y]: [f64; 2], floor: f64) -> [f64; 2] {
        let wavenumber = self.layout.wavenumber();
        let slack = ON_WALL * self.layout.wavelength;
        let [top, seabed] = self.walls.each_ref().map(|wall| wall.as_ref().map(|wall| wall.at([x, y, 0.0])));
        let top = top.unwrap_or(f64::NEG_INFINITY);
        let ground = self.shapes.get(1).map_or(0.0, Shapes::end) / wavenumber;
        [top - slack, seabed.map_or(floor / wavenumber, |seabed| seabed.max(top)) + ground + slack]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ColumnField {
    pub frame: Arc<Frame>,
    pub strips: Vec<Arc<Strip>>,
}

impl ColumnField {
    pub fn silent(frame: Frame) -> Self {
        Self { strips: vec![Arc::default(); frame.layout.strips()], frame: Arc::new(frame) }
    }

    /// The unknowns of a row, by node and shape.
    pub fn row(&self, row: usize) -> Vec<Complex64> {
        let mut values = vec![Complex64::ZERO; self.frame.layout.nodes[1] * self.frame.count()];
        let start = row % STRIP * values.len();
        self.strips[row / STRIP].add_to(bytemuck::cast_slice_mut(&mut values), 1.0, start);
        values
    }

    fn weights(&self, axis: usize, coordinate: f64) -> (Range<usize>, Vec<f64>) {
        let Frame { layout, interpolator, .. } = &*self.frame;
        interpolator.weights(layout.node(axis, coordinate), layout.nodes[axis])
    }

    /// The columns at one x and these weights along y: the real and the imaginary parts of their unknowns, a row
    /// for each in turn, and the depths of their ends.
    fn columns(&self, x: f64, across: &[(Range<usize>, Vec<f64>)]) -> (Matrix, Vec<[f64; 2]>) {
        let count = self.frame.count();
        let width = self.frame.layout.nodes[1];
        let first = across.iter().map(|(nodes, _)| nodes.start).min().unwrap_or(0);
        let last = across.iter().map(|(nodes, _)| nodes.end).max().unwrap_or(0);
        // With the ends goes the sum of the weights, which falls short of 1 at the edge of the grid.
        let mut line = vec![0.0; 2 * count * (last - first)];
        let mut ends = vec![[0.0; 3]; last - first];
        let (rows, weights) = self.weights(0, x);
        for (row, weight) in rows.zip(weights) {
            self.strips[row / STRIP].add_to(&mut line, weight, (row % STRIP * width + first) * count);
            for (ends, &[top, floor]) in ends.iter_mut().zip(&self.frame.depths[row * width + first..]) {
                add_scaled(ends, weight, &[top, floor, 1.0]);
            }
        }
        let mut unknowns = Matrix::zeros(2 * across.len(), count);
        let mut column = vec![0.0; 2 * count];
        let mut depths = Vec::new();
        for (index, (nodes, weights)) in across.iter().enumerate() {
            let mut sums = [0.0; 3];
            column.fill(0.0);
            vectorised!(for (node, &weight) in nodes.clone().zip(weights) {
                add_scaled(&mut column, weight, &line[2 * count * (node - first)..]);
                add_scaled(&mut sums, weight, &ends[node - first]);
            });
            (0..2 * count).for_each(|at| unknowns[(2 * index + at % 2, at / 2)] = column[at]);
            depths.push([0, 1].map(|side| if sums[2] == 0.0 { 0.0 } else { sums[side] / sums[2] }));
        }
        (unknowns, depths)
    }

    /// As [`Field::lattice`](crate::scheme::field::Field::lattice).
    pub fn lattice(&self, [xs, ys, zs]: [&[f64]; 3]) -> Vec<Complex64> {
        let frame = &*self.frame;
        let across = Vec::from_iter(ys.iter().map(|&y| self.weights(1, y)));
        let highest =
            frame.shapes.iter().flat_map(|shapes| &shapes.series).map(|series| series.rows).max().unwrap_or(0);
        let ratios = ratios(highest);
        let mut values = vec![Complex64::ZERO; xs.len() * ys.len() * zs.len()];
        for (&x, plane) in xs.iter().zip(values.chunks_mut((ys.len() * zs.len()).max(1))) {
            let (unknowns, ends) = self.columns(x, &across);
            // By layer and piece, the Legendre series of every column, once a depth has needed them.
            let mut series = Vec::from_iter(frame.shapes.iter().map(|shapes| vec![None; shapes.series.len()]));
            let mut places = Vec::new();
            for (index, column) in plane.chunks_mut(zs.len()).enumerate() {
                let [top, bottom] = frame.extent([x, ys[index]], ends[index][1]);
                let place = |(at, &depth): (usize, &f64)| {
                    let Place { layer, level, factor } =
                        Place::of(ends[index], depth * frame.layout.wavenumber(), frame.shapes.len() > 1);
                    let (piece, t) = frame.shapes[layer].locate(level);
                    ([layer, piece], at, t, factor)
                };
                places.clear();
                places.extend(zs.iter().enumerate().filter(|(_, depth)| (top..=bottom).contains(depth)).map(place));
                for run in places.chunk_by(|a, b| a.0 == b.0).flat_map(|run| run.chunks(LANES)) {
                    let [layer, piece] = run[0].0;
                    let series: &Matrix = series[layer][piece].get_or_insert_with(|| {
                        let shapes = &frame.shapes[layer];
                        let start = layer * frame.shapes[0].count();
                        product(unknowns.view().subcols(start, shapes.count()), shapes.series[piece].view().transpose())
                    });
                    let ts = std::array::from_fn(|lane| run.get(lane).map_or(0.0, |place| place.2));
                    let [re, im] =
                        vectorised!(sum_series([series.row(2 * index), series.row(2 * index + 1)], &ratios, ts));
                    for (lane, &(_, at, _, factor)) in run.iter().enumerate() {
                        column[at] = Complex64::new(re[lane], im[lane]) * factor;
                    }
                }
            }
        }
        values
    }
}
