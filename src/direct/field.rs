//! A field that was solved directly, and its values at points.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::element::functions;
use super::mesh::{Space, Wing, level_of, width};
use super::modes::spreading;
use super::{Level, Mesh, Modes};
use crate::linalg::{Matrix, add_scaled, complex_product, vectorised};
use crate::problem::{Grid, Point};
use crate::sampled::{lerp, locate};
use crate::shapes::Shapes;

/// A mode that has lost so many nepers more than the strongest is left out.
const FADED: f64 = 30.0;
/// The modes are summed at so many ranges at a time, and depths.
const BATCH: usize = 256;

/// All that gives the unknowns of a solve their meaning. Its sources share it.
#[derive(Debug, PartialEq)]
pub(crate) struct Frame {
    pub mesh: Mesh,
    /// By stratum.
    pub shapes: Vec<Shapes>,
    /// By wing.
    pub modes: Vec<Modes>,
}

/// The field of one source at one level.
#[derive(Debug, PartialEq)]
pub(crate) struct Solve {
    pub frame: Arc<Frame>,
    /// For one wing after the other: each element's unknowns by function of range and shape, and then the modes' amplitudes.
    pub pieces: Vec<Vec<Complex64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DirectField {
    pub grid: Grid,
    /// The answer, and the coarser solve that it was checked against. An interrupted run may have only one, or neither.
    pub solves: Vec<Arc<Solve>>,
}

impl DirectField {
    pub fn mesh(&self) -> Option<&Mesh> {
        self.solves.first().map(|solve| &solve.frame.mesh)
    }

    /// As [`Field::lattice`](crate::field::Field::lattice).
    pub fn lattice(&self, [xs, _, zs]: [&[f64]; 3]) -> Vec<Complex64> {
        self.solves.first().map_or_else(|| vec![Complex64::ZERO; xs.len() * zs.len()], |solve| solve.lattice(xs, zs))
    }

    /// Whether a point at which the field is 0 lies in a fluid, so that its sound was not computed or has underflowed.
    pub fn omits(&self, [x, _, depth]: Point) -> bool {
        self.mesh().is_some_and(|mesh| {
            let wing = &mesh.wings[usize::from(x < mesh.origin && !mesh.is_cylindrical)];
            let place = locate(&wing.edges, (x - mesh.origin).abs());
            let [top, floor] = [0, mesh.strata()].map(|boundary| lerp(place, |edge| wing.depths[edge][boundary]));
            (depth > top || !mesh.absorbers[0].is_empty()) && (depth < floor || !mesh.absorbers[1].is_empty())
        })
    }
}

impl Mesh {
    /// The length of each piece of a solve.
    pub fn piece_lengths(&self) -> impl Iterator<Item = usize> {
        self.wings.iter().flat_map(|wing| {
            let elements = wing.elements.iter().map(|element| (element.degree + 1) * width(&element.space));
            elements.chain([self.unknowns_in(&wing.beyond)])
        })
    }

    /// By wing, the rows and the columns of its modes' shapes.
    pub fn mode_sizes(&self) -> impl Iterator<Item = [usize; 2]> {
        self.wings.iter().map(|wing| [width(&wing.beyond), self.unknowns_in(&wing.beyond)])
    }

    pub fn strata(&self) -> usize {
        self.cusps.len()
    }

    /// Whether the parts of a stored mesh fit one another, and these shapes.
    pub fn is_sound(&self, shapes: &[Shapes]) -> bool {
        /// No element has a higher degree.
        const HIGHEST: usize = 10_000;
        let strata = self.strata();
        let fits = |space: &Space| {
            let own = space.iter().zip(shapes).zip(&self.cusps);
            space.len() == strata
                && own
                    .into_iter()
                    .all(|((it, shapes), cusps)| it[0].saturating_add(2) <= shapes.count() && it[1] <= cusps.len())
        };
        let is_sound = |wing: &Wing| {
            let rise = |depths: &Vec<f64>| depths.len() == strata + 1 && depths.is_sorted_by(|a, b| a < b);
            let is_whole = wing.edges.len() == wing.elements.len() + 1 && wing.depths.len() == wing.edges.len();
            is_whole
                && wing.edges.is_sorted_by(|a, b| a < b)
                && wing.depths.iter().all(rise)
                && wing.elements.iter().all(|it| (2..HIGHEST).contains(&it.degree))
        };
        let is_whole = strata > 0 && shapes.len() == strata && self.wings.len() == 2 - usize::from(self.is_cylindrical);
        is_whole && self.level <= Level::FINEST && self.wings.iter().all(is_sound) && self.spaces().all(fits)
    }

    /// The values of all shapes of a wing's modes, with a row for each depth.
    pub(super) fn shapes_at(&self, shapes: &[Shapes], wing: &Wing, zs: &[f64]) -> Mat<Complex64> {
        let mut values = Matrix::zeros(zs.len(), width(&wing.beyond));
        for (row, &depth) in zs.iter().enumerate() {
            let Some((stratum, level)) = self.place(&wing.depths[wing.elements.len()], depth) else { continue };
            let [smooth, cusps] = wing.beyond[stratum];
            let of_cusps = self.cusps[stratum][..cusps].iter().map(|cusp| cusp.at(level)[0]);
            let own = shapes[stratum].at(&[level]).data.into_iter().take(2 + smooth).chain(of_cusps);
            values.row_mut(row)[width(&wing.beyond[..stratum])..]
                .iter_mut()
                .zip(own)
                .for_each(|(to, value)| *to = value);
        }
        Mat::from_fn(values.rows, values.cols, |i, j| values[(i, j)].into())
    }

    /// The stratum and the level of a depth in a column, unless the field is 0 there.
    fn place(&self, depths: &[f64], depth: f64) -> Option<(usize, f64)> {
        let beyond = [depths[0] - depth, depth - depths[depths.len() - 1]];
        let is_inside = |side: usize| if self.held[side] { beyond[side] < 0.0 } else { beyond[side] <= self.slack };
        (is_inside(0) && is_inside(1)).then(|| level_of(depths, depth))
    }
}

impl Solve {
    /// The real numbers in its pieces and its modes.
    pub fn stored_values(&self) -> usize {
        let modes = self.frame.mesh.mode_sizes().map(|[rows, modes]| (rows + 1) * modes);
        2 * self.pieces.iter().map(Vec::len).chain(modes).sum::<usize>()
    }

    pub fn is_finite(&self) -> bool {
        let modes = self.frame.modes.iter().flat_map(|modes| &modes.wavenumbers);
        self.pieces.iter().flatten().chain(modes).all(|value| value.is_finite())
    }

    /// The values at every combination of a range and a depth, the depth running fastest.
    pub fn lattice(&self, xs: &[f64], zs: &[f64]) -> Vec<Complex64> {
        let mesh = &self.frame.mesh;
        let mut values = vec![Complex64::ZERO; xs.len() * zs.len()];
        let mut beyond = [Vec::new(), Vec::new()];
        for (&x, column) in xs.iter().zip(values.chunks_mut(zs.len().max(1))) {
            let side = usize::from(x < mesh.origin && !mesh.is_cylindrical);
            let distance = (x - mesh.origin).abs().max(if mesh.is_cylindrical { mesh.core } else { 0.0 });
            match locate(&mesh.wings[side].edges, distance) {
                (element, _) if element == mesh.wings[side].elements.len() => beyond[side].push((distance, column)),
                place => self.of_element(side, place, zs, column),
            }
        }
        for (side, columns) in beyond.iter_mut().enumerate() {
            columns.chunks_mut(BATCH).for_each(|columns| self.of_modes(side, zs, columns));
        }
        values
    }

    fn piece(&self, side: usize, index: usize) -> &[Complex64] {
        &self.pieces[side * (self.frame.mesh.wings[0].elements.len() + 1) + index]
    }

    /// One column, a part of the way along an element.
    fn of_element(&self, side: usize, (index, part): (usize, f64), zs: &[f64], column: &mut [Complex64]) {
        let (Frame { mesh, shapes, .. }, wing) = (&*self.frame, &self.frame.mesh.wings[side]);
        let (element, piece) = (&wing.elements[index], self.piece(side, index));
        let mut unknowns = vec![Complex64::ZERO; width(&element.space)];
        let weights = functions(element.degree, 2.0 * part - 1.0);
        vectorised!(for (own, [weight, _]) in piece.chunks(unknowns.len()).zip(&weights) {
            add_scaled::<f64>(bytemuck::cast_slice_mut(&mut unknowns), *weight, bytemuck::cast_slice(own));
        });
        let depths = Vec::from_iter((0..=shapes.len()).map(|it| lerp((index, part), |edge| wing.depths[edge][it])));
        let places =
            Vec::from_iter(zs.iter().enumerate().filter_map(|(at, &depth)| Some((at, mesh.place(&depths, depth)?))));
        for run in places.chunk_by(|a, b| a.1.0 == b.1.0) {
            let stratum = run[0].1.0;
            let [smooth, cusps] = element.space[stratum];
            let (own, of_cusps) =
                unknowns[width(&element.space[..stratum])..][..2 + smooth + cusps].split_at(2 + smooth);
            let levels = Vec::from_iter(run.iter().map(|(_, place)| place.1));
            for (&(at, (_, level)), sum) in run.iter().zip(shapes[stratum].sums(own, &levels)) {
                let near = of_cusps.iter().zip(&mesh.cusps[stratum]).map(|(weight, cusp)| weight * cusp.at(level)[0]);
                column[at] = sum + near.sum::<Complex64>();
            }
        }
    }

    /// Some columns beyond a wing's elements, each with its distance.
    fn of_modes(&self, side: usize, zs: &[f64], columns: &mut [(f64, &mut [Complex64])]) {
        let (mesh, Modes { wavenumbers, shapes }) = (&self.frame.mesh, &self.frame.modes[side]);
        let wing = &mesh.wings[side];
        let (start, amplitudes) = (wing.edges[wing.elements.len()], self.piece(side, wing.elements.len()));
        let heard =
            |distance: f64| wavenumbers.partition_point(|k| (wavenumbers[0].im - k.im) * (distance - start) <= FADED);
        let counts = Vec::from_iter(columns.iter().map(|column| heard(column.0)));
        let wave = |mode: usize, column: usize| {
            let (k, distance) = (wavenumbers[mode], columns[column].0);
            let travelled =
                || (-Complex64::I * k * (distance - start)).exp() * spreading(mesh.is_cylindrical, k, distance);
            if mode < counts[column] { amplitudes[mode] * travelled() } else { Complex64::ZERO }
        };
        let waves = Mat::from_fn(counts.iter().copied().max().unwrap_or(0), columns.len(), wave);
        let shapes = shapes.subcols(0, waves.nrows());
        // The modes' shapes are multiplied first by whichever side is the narrower.
        let unknowns = (zs.len() > columns.len()).then(|| complex_product(shapes, waves.as_ref()));
        for (first, zs) in (0..).step_by(BATCH).zip(zs.chunks(BATCH)) {
            let down = mesh.shapes_at(&self.frame.shapes, wing, zs);
            let values = match &unknowns {
                Some(unknowns) => complex_product(down.as_ref(), unknowns.as_ref()),
                None => complex_product(complex_product(down.as_ref(), shapes).as_ref(), waves.as_ref()),
            };
            for (index, (_, column)) in columns.iter_mut().enumerate() {
                column[first..first + zs.len()].copy_from_slice(values.col_as_slice(index));
            }
        }
    }
}
