//! All of the scheme that concerns depth: the layers of a column, and the blocks that they give the operator.

use faer::{Mat, MatMut};
use num_complex::Complex64;

use super::chart::{FILM, Node};
use super::layer::Layer;
use super::layout::Detail;
use super::medium::Medium;
use super::profile::Profile;
use super::stencil::Stencil;
use crate::math::linalg::{Matrix, symmetric_eigen};
use crate::math::point::Point;
use crate::ocean::End;
use crate::scheme::shapes::Shapes;

#[derive(Clone, Debug)]
pub(crate) struct Vertical {
    /// The water, and the ground if there is any.
    pub layers: Vec<Layer>,
    pub profile: Option<Profile>,
    /// Whether the pressure's jump at the seabed is held to 0. A rigid floor has no such condition.
    pub is_tied: bool,
}

/// Where a depth lies in a column.
pub(super) struct Place {
    pub layer: usize,
    pub level: f64,
    /// From the unknown to the pressure.
    pub factor: f64,
}

impl Place {
    /// What lies beyond the column is taken to its end.
    pub fn of([top, floor]: [f64; 2], depth: f64, has_ground: bool) -> Self {
        let height = (floor - top).max(FILM);
        if depth > top + height && has_ground {
            Self { layer: 1, level: depth - top - height, factor: 1.0 }
        } else {
            Self { layer: 0, level: (depth - top) / height, factor: height.sqrt().recip() }
        }
    }
}

impl Vertical {
    /// New shapes, for a source at this point in metres.
    pub fn new(medium: &Medium, detail: Detail, source: Point) -> Self {
        let buried = (source[2] - medium.environment.seabed.at(source)) * medium.wavenumber;
        let (water, ground) = rayon::join(
            || Layer::water_shapes(medium, detail),
            || Layer::ground_shapes(medium, detail, Some(buried).filter(|&level| level > 0.0)),
        );
        Self::with_shapes(medium, detail, [water].into_iter().chain(ground).collect())
    }

    /// The layers in these shapes, of which the water's come first.
    pub fn with_shapes(medium: &Medium, detail: Detail, shapes: Vec<Shapes>) -> Self {
        let layer = |(index, shapes)| match index {
            0 => Layer::water(medium, shapes),
            _ => Layer::ground(medium, detail, shapes),
        };
        let layers = Vec::from_iter(shapes.into_iter().enumerate().map(layer));
        let profile = medium.has_profile().then(|| Profile::new(medium, &layers[0].shapes, &layers[0].stiffness));
        Self { is_tied: layers.len() > 1 || medium.environment.below == End::PressureRelease, layers, profile }
    }

    pub fn shapes(&self) -> Vec<Shapes> {
        self.layers.iter().map(|layer| layer.shapes.clone()).collect()
    }

    /// The unknowns in a column.
    pub fn count(&self) -> usize {
        self.layers.iter().map(Layer::count).sum()
    }

    /// The speed of the fastest wave that the time steps carry.
    pub fn fastest(&self) -> f64 {
        self.layers.iter().map(|layer| layer.mass.sqrt().recip()).fold(0.0, f64::max)
    }

    /// Each layer with the place of its first shape in a column.
    pub fn placed(&self) -> impl Iterator<Item = (usize, &Layer)> {
        [0, self.layers[0].count()].into_iter().zip(&self.layers)
    }

    /// The weights of a column's unknowns in the pressure at a depth.
    pub fn at(&self, ends: [f64; 2], depth: f64) -> Vec<f64> {
        let Place { layer: found, level, factor } = Place::of(ends, depth, self.layers.len() > 1);
        let part = |(index, layer): (usize, &Layer)| match index == found {
            true => layer.shapes.at(&[level]).data.iter().map(|value| value * factor).collect(),
            false => vec![0.0; layer.count()],
        };
        self.layers.iter().enumerate().flat_map(part).collect()
    }

    /// The block of K from the column so many nodes ahead along an axis, to this one. Its transpose acts the other way.
    pub fn coupling(&self, stencil: &Stencil, axis: usize, distance: usize, [here, ahead]: [&Node; 2]) -> Matrix {
        let mut block = Matrix::zeros(self.count(), self.count());
        (0..self.count()).for_each(|i| block[(i, i)] = stencil.second[distance - 1]);
        let Some(first) = stencil.first.get(distance - 1) else { return block };
        for (start, layer) in self.placed() {
            let (here, ahead) = (layer.weights(here), layer.weights(ahead));
            for (index, tilt) in layer.tilts.iter().enumerate() {
                // E ∂(g v) − Eᵀ g ∂v
                let (of_ahead, of_here) = (first * ahead.slopes[index][axis], first * here.slopes[index][axis]);
                for (i, j) in (0..layer.count()).flat_map(|i| (0..layer.count()).map(move |j| (i, j))) {
                    block[(start + i, start + j)] += of_ahead * tilt.matrix[(i, j)] - of_here * tilt.matrix[(j, i)];
                }
            }
        }
        block
    }

    /// Adds to `out` what K makes here of the unknowns in the column so many nodes further along an axis. It is far less
    /// work than the block.
    pub fn add_coupled(
        &self,
        stencil: &Stencil,
        (axis, offset): (usize, isize),
        [here, there]: [&Node; 2],
        unknowns: &[Complex64],
        out: &mut [Complex64],
    ) {
        let distance = offset.unsigned_abs();
        out.iter_mut().zip(unknowns).for_each(|(out, value)| *out += value * stencil.second[distance - 1]);
        let Some(first) = stencil.first.get(distance - 1).map(|first| first * offset.signum() as f64) else { return };
        for (start, layer) in self.placed() {
            let out = &mut out[start..][..layer.count()];
            let own = &unknowns[start..][..layer.count()];
            let (here, there) = (layer.weights(here), layer.weights(there));
            for (index, tilt) in layer.tilts.iter().enumerate() {
                for (shape, row) in tilt.matrix.data.chunks(own.len()).enumerate() {
                    let tilted: Complex64 = own.iter().zip(row).map(|(value, weight)| value * weight).sum();
                    out[shape] += first * there.slopes[index][axis] * tilted;
                    let turned = -first * here.slopes[index][axis] * own[shape];
                    out.iter_mut().zip(row).for_each(|(out, weight)| *out += turned * weight);
                }
            }
        }
    }

    /// The horizontal wavenumbers of the modes of a level ocean that is as this one is at a place in metres. Loss
    /// counts to first order, so the ocean must have no sponge.
    pub fn modes(&self, medium: &Medium, [x, y]: [f64; 2]) -> Vec<Complex64> {
        // The tie is held by a spring, whose own mode is far from travelling.
        const SPRING: f64 = 1e6;
        let environment = &medium.environment;
        let count = self.count();
        let top = environment.top_at([x, y, 0.0]) * medium.wavenumber;
        let floor = (environment.seabed.at([x, y, 0.0]) * medium.wavenumber).max(top + FILM);
        let node = Node { depths: [top, floor], ..Node::default() };
        let deficits = self.profile.as_ref().map(|profile| profile.weights(medium, &[node], |_| [x, y]).data);
        let mut block = Mat::zeros(count + 1, count + 1);
        self.add_own(medium, &node, Complex64::ZERO, &deficits.unwrap_or_default(), block.as_mut());
        let stiffness = Matrix::from_fn(count, count, |i, j| {
            block[(i, j)].re + SPRING * block[(i, count)].re * block[(j, count)].re
        });
        let (values, vectors) = symmetric_eigen(stiffness.view());
        let losses = vectors.gram(&Matrix::from_fn(count, count, |i, j| block[(i, j)].im).times(&vectors)).diagonal();
        values.into_iter().zip(losses).map(|(value, loss)| Complex64::new(-value, -loss).sqrt()).collect()
    }

    /// Adds a column's own block of K − M + iC. `sideways` is what the stencils and the side sponges put on its
    /// diagonal, and `deficits` are the profile's weights. A last row and column hold the tie and its multiplier.
    pub fn add_own(
        &self,
        medium: &Medium,
        node: &Node,
        sideways: Complex64,
        deficits: &[f64],
        mut block: MatMut<Complex64>,
    ) {
        let last = self.count();
        for (start, layer) in self.placed() {
            let weights = layer.weights(node);
            let count = layer.count();
            let profile =
                self.profile.as_ref().filter(|_| start == 0).map(|it| it.levels.gram(&it.levels.weighted(deficits)));
            let bends = layer.bends.iter().zip(weights.bends.map(Complex64::from));
            let others = profile.iter().zip([Complex64::ONE]).chain(layer.loss.iter().zip([Complex64::I]));
            for (matrix, weight) in bends.chain(others) {
                for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                    block[(start + j, start + i)] += weight * matrix[(i, j)];
                }
            }
            let loss = if start == 0 { medium.water_loss } else { 0.0 };
            for shape in 0..count {
                let at = start + shape;
                let own = layer.stiffness[shape] * weights.stretch - layer.mass;
                let tie = Complex64::from(f64::from(self.is_tied) * layer.tie[shape] * weights.thinness.sqrt());
                block[(at, at)] += sideways + Complex64::new(own, loss);
                (block[(at, last)], block[(last, at)]) = (tie, tie);
            }
        }
        block[(last, last)] = f64::from(!self.is_tied).into();
    }
}
