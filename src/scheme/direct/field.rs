//! A field that was solved directly, and its values at points.

use std::borrow::Cow;
use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::basis::STRAIGHT;
use super::bulk::Bulk;
use super::element::functions;
use super::mesh::{Mesh, Space, Wing, shapes_in};
use super::modes::{Modes, odd_spreading, spreading};
use super::resolution::Resolution;
use crate::domain::Grid;
use crate::math::linalg::{add_scaled, complex_product, vectorised};
use crate::math::point::Point;
use crate::math::sampled::{lerp, locate};
use crate::ocean::NOMINAL_SPEED;
use crate::scheme::shapes::Shapes;

/// A mode that has lost so many nepers more than the strongest is left out.
const FADED: f64 = 30.0;
/// The modes are summed at so many ranges at a time, and depths.
const BATCH: usize = 256;

/// What is sampled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// In a solid, minus the mean normal stress.
    Pressure,
    /// A solid's unknowns, which are 0 in a fluid.
    Outward,
    Downward,
}

/// All that gives the unknowns of a solve their meaning. Its sources share it.
#[derive(Debug, PartialEq)]
pub(crate) struct Frame {
    pub mesh: Mesh,
    /// By stratum.
    pub shapes: Vec<Shapes>,
    /// Their slopes, if there are solids.
    slopes: Vec<Shapes>,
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

    /// As [`Field::lattice`](crate::scheme::field::Field::lattice).
    pub fn lattice(&self, [xs, _, zs]: [&[f64]; 3]) -> Vec<Complex64> {
        self.solves.first().map_or_else(|| vec![Complex64::ZERO; xs.len() * zs.len()], |solve| solve.lattice(xs, zs))
    }

    /// At those of some depths that lie in a solid or on one, its velocity along x and downward, times a density of 1.
    pub fn velocities_in_solids(&self, x: f64, zs: &[f64]) -> Vec<Option<[Complex64; 2]>> {
        let Some(solve) = self.solves.first().filter(|solve| solve.frame.mesh.has_solids()) else {
            return vec![None; zs.len()];
        };
        let mesh = &solve.frame.mesh;
        let (side, distance) = solve.frame.mesh.side_of(x);
        let depths = mesh.wings[side].depths_at(locate(&mesh.wings[side].edges, distance));
        let [outward, downward] =
            [Quantity::Outward, Quantity::Downward].map(|quantity| solve.sample(&[x], zs, quantity));
        // Inside the core, the displacement falls to 0 on the axis.
        let along = if distance > 0.0 { (x - mesh.origin) / distance } else { 1.0 };
        let velocity =
            |at: usize| [along * outward[at], downward[at]].map(|unknown| Complex64::I * unknown / NOMINAL_SPEED);
        (0..zs.len()).map(|at| mesh.place(&depths, zs[at], Quantity::Outward).map(|_| velocity(at))).collect()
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
            let elements = wing.elements.iter().map(|element| (element.degree + 1) * self.width(&element.space));
            elements.chain([self.unknowns_in(&wing.beyond)])
        })
    }

    /// By wing, the rows and the columns of its modes' shapes.
    pub fn mode_sizes(&self) -> impl Iterator<Item = [usize; 2]> {
        self.wings.iter().map(|wing| [self.width(&wing.beyond), self.unknowns_in(&wing.beyond)])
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
                && own.into_iter().all(|((it, shapes), cusps)| {
                    it[0].saturating_add(STRAIGHT) <= shapes.count() && it[1] <= cusps.len()
                })
        };
        let has_moduli = |bulks: &Vec<Bulk>| {
            bulks.len() == strata && (0..strata).all(|at| !self.is_solid(at) || bulks[at].is_sound())
        };
        let is_sound = |wing: &Wing| {
            let rise = |depths: &Vec<f64>| depths.len() == strata + 1 && depths.is_sorted_by(|a, b| a < b);
            let is_whole = wing.edges.len() == wing.elements.len() + 1 && wing.depths.len() == wing.edges.len();
            is_whole
                && wing.edges.is_sorted_by(|a, b| a < b)
                && wing.depths.iter().all(rise)
                && wing.elements.iter().all(|it| (2..HIGHEST).contains(&it.degree))
                && (!self.has_solids() || wing.bulks.len() == wing.edges.len() && wing.bulks.iter().all(has_moduli))
        };
        let is_whole = strata > 0 && shapes.len() == strata && self.wings.len() == 2 - usize::from(self.is_cylindrical);
        is_whole && self.level <= Resolution::FINEST && self.wings.iter().all(is_sound) && self.spaces().all(fits)
    }

    /// The wing that holds an x, and its distance from the source.
    fn side_of(&self, x: f64) -> (usize, f64) {
        let least = if self.is_cylindrical { self.core } else { 0.0 };
        (usize::from(x < self.origin && !self.is_cylindrical), (x - self.origin).abs().max(least))
    }

    /// The stratum that holds a depth, and the level there. An interface belongs to the stratum above it. One between a fluid and a
    /// solid belongs to the kind that is wanted.
    pub(super) fn level_of(&self, depths: &[f64], depth: f64, wants_solid: bool) -> (usize, f64) {
        let own = depths[1..depths.len() - 1].partition_point(|&boundary| boundary < depth);
        let is_near = |&stratum: &usize| {
            stratum < self.strata()
                && (depths[stratum] - self.slack..=depths[stratum + 1] + self.slack).contains(&depth)
        };
        let mut near = [own, own.wrapping_sub(1), own + 1].into_iter().filter(is_near);
        let stratum = near.find(|&stratum| self.is_solid(stratum) == wants_solid).unwrap_or(own);
        (stratum, ((depth - depths[stratum]) / (depths[stratum + 1] - depths[stratum])).clamp(0.0, 1.0))
    }

    /// The same, unless the quantity is 0 there.
    fn place(&self, depths: &[f64], depth: f64, quantity: Quantity) -> Option<(usize, f64)> {
        let beyond = [depths[0] - depth, depth - depths[depths.len() - 1]];
        let is_silent = |side: usize| {
            quantity == Quantity::Pressure && self.held[side] && !self.is_solid(side * (self.strata() - 1))
        };
        let is_inside = |side: usize| if is_silent(side) { beyond[side] < 0.0 } else { beyond[side] <= self.slack };
        let wants_solid = quantity != Quantity::Pressure;
        let place = (is_inside(0) && is_inside(1)).then(|| self.level_of(depths, depth, wants_solid));
        place.filter(|&(stratum, _)| !wants_solid || self.is_solid(stratum))
    }
}

impl Wing {
    /// The depths of the boundaries, a part of the way along an element.
    fn depths_at(&self, place: (usize, f64)) -> Vec<f64> {
        (0..self.depths[0].len()).map(|boundary| lerp(place, |edge| self.depths[edge][boundary])).collect()
    }
}

impl Frame {
    pub fn new(mesh: Mesh, shapes: Vec<Shapes>, modes: Vec<Modes>) -> Self {
        let slopes = shapes.iter().filter(|_| mesh.has_solids()).map(Shapes::derivative).collect();
        Self { mesh, shapes, slopes, modes }
    }

    /// At some levels of a stratum, the value (0) or the slope (1) of one combination of its shapes, of which so many are cusps.
    fn sums(&self, stratum: usize, weights: &[Complex64], cusps: usize, levels: &[f64], part: usize) -> Vec<Complex64> {
        let (smooth, of_cusps) = weights.split_at(weights.len() - cusps);
        let mut sums = [&self.shapes, &self.slopes][part][stratum].sums(smooth, levels);
        for (sum, &level) in sums.iter_mut().zip(levels) {
            *sum += of_cusps
                .iter()
                .zip(&self.mesh.cusps[stratum])
                .map(|(weight, cusp)| weight * cusp.at(level)[part])
                .sum::<Complex64>();
        }
        sums
    }

    /// What each shape of a wing's modes gives of a quantity, with a row for each depth. It goes with the [weights](Self::mode_weights).
    pub(super) fn shapes_at(&self, side: usize, zs: &[f64], quantity: Quantity) -> Mat<Complex64> {
        let mesh = &self.mesh;
        let wing = &self.mesh.wings[side];
        let depths = &wing.depths[wing.elements.len()];
        let mut values = Mat::zeros(zs.len(), mesh.width(&wing.beyond));
        for (row, &depth) in zs.iter().enumerate() {
            let Some((stratum, level)) = mesh.place(depths, depth, quantity) else { continue };
            let [smooth, cusps] = wing.beyond[stratum];
            let mut put = |component: usize, part: usize, factor: Complex64| {
                let of_cusps = mesh.cusps[stratum][..cusps].iter().map(|cusp| cusp.at(level)[part]);
                let own =
                    [&self.shapes, &self.slopes][part][stratum].at(&[level]).data.into_iter().take(STRAIGHT + smooth);
                let first = mesh.width(&wing.beyond[..stratum]) + component * shapes_in([smooth, cusps]);
                (first..).zip(own.chain(of_cusps)).for_each(|(shape, value)| values[(row, shape)] = factor * value);
            };
            if quantity == Quantity::Pressure && mesh.is_solid(stratum) {
                let bulk = wing.bulks[wing.elements.len()][stratum].at(0.5, level);
                put(0, 0, bulk);
                put(1, 1, bulk / (depths[stratum + 1] - depths[stratum]));
            } else {
                put(usize::from(quantity == Quantity::Downward), 0, Complex64::ONE);
            }
        }
        values
    }

    /// The weights of those shapes, with a column for each mode. A mode's outward displacement adds k times itself to the divergence.
    pub(super) fn mode_weights(&self, side: usize, quantity: Quantity) -> Cow<'_, Mat<Complex64>> {
        let Modes { wavenumbers, shapes } = &self.modes[side];
        let space = &self.mesh.wings[side].beyond;
        let mut weights = Cow::Borrowed(shapes);
        for stratum in (0..space.len()).filter(|&at| quantity == Quantity::Pressure && self.mesh.is_solid(at)) {
            let first = self.mesh.width(&space[..stratum]);
            for (mode, k) in wavenumbers.iter().enumerate() {
                weights.to_mut().col_as_slice_mut(mode)[first..][..shapes_in(space[stratum])]
                    .iter_mut()
                    .for_each(|weight| *weight *= k);
            }
        }
        weights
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
        self.sample(xs, zs, Quantity::Pressure)
    }

    fn sample(&self, xs: &[f64], zs: &[f64], quantity: Quantity) -> Vec<Complex64> {
        let mesh = &self.frame.mesh;
        let mut values = vec![Complex64::ZERO; xs.len() * zs.len()];
        let mut beyond = [Vec::new(), Vec::new()];
        for (&x, column) in xs.iter().zip(values.chunks_mut(zs.len().max(1))) {
            let (side, distance) = mesh.side_of(x);
            match locate(&mesh.wings[side].edges, distance) {
                (element, _) if element == mesh.wings[side].elements.len() => beyond[side].push((distance, column)),
                place => self.of_element(side, place, (zs, quantity), column),
            }
        }
        for (side, columns) in beyond.iter_mut().enumerate() {
            columns.chunks_mut(BATCH).for_each(|columns| self.of_modes(side, (zs, quantity), columns));
        }
        values
    }

    fn piece(&self, side: usize, index: usize) -> &[Complex64] {
        &self.pieces[side * (self.frame.mesh.wings[0].elements.len() + 1) + index]
    }

    /// The unknowns of a column a part of the way along an element (0), or their slopes along the wing (1).
    fn unknowns(&self, side: usize, (index, part): (usize, f64), which: usize) -> Vec<Complex64> {
        let wing = &self.frame.mesh.wings[side];
        let element = &wing.elements[index];
        let scale = [1.0, 2.0 / (wing.edges[index + 1] - wing.edges[index])][which];
        let mut unknowns = vec![Complex64::ZERO; self.frame.mesh.width(&element.space)];
        let weights = functions(element.degree, 2.0 * part - 1.0);
        vectorised!(for (own, weight) in self.piece(side, index).chunks(unknowns.len()).zip(&weights) {
            add_scaled::<f64>(
                bytemuck::cast_slice_mut(&mut unknowns),
                scale * weight[which],
                bytemuck::cast_slice(own),
            );
        });
        unknowns
    }

    /// One column, a part of the way along an element.
    fn of_element(
        &self,
        side: usize,
        place: (usize, f64),
        (zs, quantity): (&[f64], Quantity),
        column: &mut [Complex64],
    ) {
        let frame = &*self.frame;
        let mesh = &self.frame.mesh;
        let space = &mesh.wings[side].elements[place.0].space;
        let unknowns = self.unknowns(side, place, 0);
        let depths = mesh.wings[side].depths_at(place);
        let placed = |(at, &depth): (usize, &f64)| Some((at, mesh.place(&depths, depth, quantity)?));
        for run in Vec::from_iter(zs.iter().enumerate().filter_map(placed)).chunk_by(|a, b| a.1.0 == b.1.0) {
            let stratum = run[0].1.0;
            let levels = Vec::from_iter(run.iter().map(|(_, place)| place.1));
            let values = if quantity == Quantity::Pressure && mesh.is_solid(stratum) {
                self.mean_stresses(side, place, stratum, &unknowns, &levels)
            } else {
                let [_, cusps] = space[stratum];
                let count = shapes_in(space[stratum]);
                let first = mesh.width(&space[..stratum]) + usize::from(quantity == Quantity::Downward) * count;
                frame.sums(stratum, &unknowns[first..][..count], cusps, &levels, 0)
            };
            run.iter().zip(values).for_each(|(&(at, _), value)| column[at] = value);
        }
    }

    /// The pressure at some levels of a solid stratum, in a column of an element that has these unknowns.
    fn mean_stresses(
        &self,
        side: usize,
        place: (usize, f64),
        stratum: usize,
        unknowns: &[Complex64],
        levels: &[f64],
    ) -> Vec<Complex64> {
        let frame = &*self.frame;
        let wing = &self.frame.mesh.wings[side];
        let (index, part) = place;
        let space = &wing.elements[place.0].space;
        let first = frame.mesh.width(&space[..stratum]);
        let [_, cusps] = space[stratum];
        let count = shapes_in(space[stratum]);
        let (outward, downward) = unknowns[first..][..2 * count].split_at(count);
        let curvature = if frame.mesh.is_cylindrical { lerp(place, |edge| wing.edges[edge]).recip() } else { 0.0 };
        let slopes = self.unknowns(side, place, 1);
        let widening = Vec::from_iter(outward.iter().zip(&slopes[first..]).map(|(own, slope)| slope + curvature * own));
        let [widening, leaning, stretching] = [(&widening[..], 0), (outward, 1), (downward, 1)]
            .map(|(weights, which)| frame.sums(stratum, weights, cusps, levels, which));
        let thickness = lerp(place, |edge| wing.depths[edge][stratum + 1] - wing.depths[edge][stratum]);
        let rise = |boundary: usize| wing.depths[index + 1][boundary] - wing.depths[index][boundary];
        let stress = |(at, &level): (usize, &f64)| {
            let slope = lerp((stratum, level), rise) / (wing.edges[index + 1] - wing.edges[index]);
            wing.bulks[index][stratum].at(part, level)
                * (widening[at] + (stretching[at] - slope * leaning[at]) / thickness)
        };
        levels.iter().enumerate().map(stress).collect()
    }

    /// Some columns beyond a wing's elements, each with its distance.
    fn of_modes(&self, side: usize, (zs, quantity): (&[f64], Quantity), columns: &mut [(f64, &mut [Complex64])]) {
        let mesh = &self.frame.mesh;
        let wavenumbers = &self.frame.modes[side].wavenumbers;
        let shapes = self.frame.mode_weights(side, quantity);
        let spreading = if quantity == Quantity::Outward { odd_spreading } else { spreading };
        let wing = &mesh.wings[side];
        let start = wing.edges[wing.elements.len()];
        let amplitudes = self.piece(side, wing.elements.len());
        let heard =
            |distance: f64| wavenumbers.partition_point(|k| (wavenumbers[0].im - k.im) * (distance - start) <= FADED);
        let counts = Vec::from_iter(columns.iter().map(|column| heard(column.0)));
        let wave = |mode: usize, column: usize| {
            let k = wavenumbers[mode];
            let distance = columns[column].0;
            let travelled =
                || (-Complex64::I * k * (distance - start)).exp() * spreading(mesh.is_cylindrical, k, distance);
            if mode < counts[column] { amplitudes[mode] * travelled() } else { Complex64::ZERO }
        };
        let waves = Mat::from_fn(counts.iter().copied().max().unwrap_or(0), columns.len(), wave);
        let shapes = shapes.subcols(0, waves.nrows());
        // The modes' shapes are multiplied first by whichever side is the narrower.
        let unknowns = (zs.len() > columns.len()).then(|| complex_product(shapes, waves.as_ref()));
        for (first, zs) in (0..).step_by(BATCH).zip(zs.chunks(BATCH)) {
            let down = self.frame.shapes_at(side, zs, quantity);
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
