//! Some rows of a system of columns, and the rule that steps them on a back end.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::backend::{Backend, ColumnRule, EVERYWHERE, FIXED_NUMBERS, LayerRule, REACH, SLOPE_REACH, Tile};
use crate::error::Result;
use crate::math::linalg::{Matrix, symmetric_eigen};
use crate::math::point::Point;
use crate::scheme::columns::{Chart, Layer, Node, STRIP, System, sponge};
use crate::solver::period::Period;
use crate::support::parallel;

/// The share of the highest stable eigenvalue that the mass shift allows, which leaves room for round-off.
const STABLE: f64 = 0.98;
/// A period has so many steps that the mass shift leaves alone all shapes up to this stiffness. Those that travel
/// have at most 1, and the rest of it is for slopes.
const UNSHIFTED: f64 = 1.6;
/// The bound on a slope's terms is 2ab ≤ s a² + b²/s. This is s over the slope, which shares the mass about evenly
/// between the waves along the ground and those across it.
const SIDEWAYS_SHARE: f64 = 0.4;
/// The thickness of the sponge beyond a cut, in wavelengths.
const PAD_WAVELENGTHS: f64 = 4.5;
/// Its strength over that of a sponge at the side. Sound meets it nearly head-on, and an echo of 10⁻⁴ would cost a pass.
const PAD_STRENGTH: f64 = 1.6;

/// The time steps in a period.
pub(super) fn steps(system: &System) -> usize {
    Period::stable_steps((2.0 * system.stencil.largest() + UNSHIFTED) / STABLE)
}

/// F on some rows, by node and shape.
#[derive(Default)]
pub(in crate::solver) struct Load {
    pub(super) rows: BTreeMap<usize, Vec<Complex64>>,
    /// The rows and the nodes along y of each part of it.
    parts: Vec<[Range<usize>; 2]>,
}

impl Load {
    /// The rows of a new part, to add to.
    pub fn part(
        &mut self,
        system: &System,
        rows: Range<usize>,
        nodes: Range<usize>,
    ) -> impl Iterator<Item = &mut Vec<Complex64>> {
        let len = system.layout.nodes[1] * system.vertical.count();
        rows.clone().for_each(|row| _ = self.rows.entry(row).or_insert_with(|| vec![Complex64::ZERO; len]));
        self.parts.push([rows.clone(), nodes]);
        self.rows.range_mut(rows).map(|(_, row)| row)
    }

    pub fn add_source(&mut self, system: &System, chart: &Chart, source: Point) {
        let point = system.load(chart, source);
        let [(rows, along), (nodes, across)] = point.sideways;
        for (row, along) in self.part(system, rows, nodes.clone()).zip(along) {
            for (column, across) in row.chunks_mut(point.down.len()).skip(nodes.start).zip(&across) {
                column.iter_mut().zip(&point.down).for_each(|(load, down)| *load += along * across * down);
            }
        }
    }

    pub fn norm(&self) -> f64 {
        self.rows.values().flatten().map(Complex64::norm_sqr).sum::<f64>().sqrt()
    }

    /// In nodes, from the nearest part to a box of them.
    pub(super) fn distance(&self, nodes: [Range<usize>; 2]) -> f64 {
        let gap = |a: &Range<usize>, b: &Range<usize>| {
            a.start.saturating_sub(b.end).max(b.start.saturating_sub(a.end)) as f64
        };
        let to_part = |part: &[Range<usize>; 2]| gap(&part[0], &nodes[0]).hypot(gap(&part[1], &nodes[1]));
        self.parts.iter().map(to_part).fold(EVERYWHERE, f64::min)
    }
}

/// Some strips, and on each side that has a neighbour a pad of further rows with a sponge in them.
#[derive(Clone)]
pub(in crate::solver) struct Window<'a> {
    pub system: &'a System,
    /// It begins at the system's first row.
    pub chart: &'a Chart,
    pub strips: Range<usize>,
    /// The rows that are stepped.
    pub rows: Range<usize>,
}

/// The rows of a pad. The first ones couple across the cut, and any damping there would pass for an echo.
pub(super) fn pad_rows(system: &System) -> usize {
    (PAD_WAVELENGTHS * system.layout.points_per_wavelength).ceil() as usize + REACH
}

/// Where a layer lies in a tile.
#[derive(Clone, Copy)]
struct Place {
    shape: usize,
    slot: usize,
    number: usize,
}

fn traces(layer: &Layer) -> usize {
    layer.tilts.iter().map(|tilt| tilt.to_traces.rows).sum()
}

impl<'a> Window<'a> {
    pub fn new(system: &'a System, chart: &'a Chart, strips: Range<usize>) -> Self {
        let pad = pad_rows(system);
        let all = chart.nodes.len() / chart.width;
        let rows = (strips.start * STRIP).saturating_sub(pad)..(strips.end * STRIP + pad).min(all);
        Self { system, chart, strips, rows }
    }

    /// The rows of the strips.
    pub fn own(&self) -> Range<usize> {
        self.strips.start * STRIP..self.strips.end * STRIP
    }

    fn levels(&self, layer: usize) -> Option<&Matrix> {
        self.system.vertical.profile.as_ref().filter(|_| layer == 0).map(|profile| &profile.levels)
    }

    /// That of each layer, and then of the end of the last.
    fn places(&self) -> Vec<Place> {
        let mut places = vec![Place { shape: 0, slot: 0, number: 0 }];
        for (index, layer) in self.system.vertical.layers.iter().enumerate() {
            let Place { shape, slot, number } = places[index];
            let levels = self.levels(index).map_or(0, |levels| levels.rows);
            let number = number + FIXED_NUMBERS + 2 * layer.tilts.len() + layer.bends.len() + levels;
            places.push(Place { shape: shape + layer.count(), slot: slot + layer.count() + traces(layer), number });
        }
        places
    }

    /// By shape of a column, its slot in a tile.
    pub(super) fn slots(&self) -> Vec<usize> {
        let layers = self.system.vertical.layers.iter().zip(self.places());
        layers.flat_map(|(layer, place)| place.slot..place.slot + layer.count()).collect()
    }

    /// A row of unknowns as a back end holds it: its real and its imaginary part, each with its traces.
    pub(super) fn tiled(&self, row: &[Complex64], scale: f64, tile: usize) -> [Vec<f64>; 2] {
        let places = self.places();
        let layers = &self.system.vertical.layers;
        let Place { shape: shapes, slot: slots, .. } = places[layers.len()];
        let mut parts = [0, 1].map(|_| vec![0.0; self.chart.width * slots]);
        for (node, column) in row.chunks(shapes).enumerate() {
            for (layer, place) in layers.iter().zip(&places) {
                let own = &column[place.shape..][..layer.count()];
                let weights = layer.tilts.iter().flat_map(|tilt| tilt.to_traces.data.chunks(own.len()));
                let traces = weights.map(|weights| own.iter().zip(weights).map(|(value, weight)| value * weight).sum());
                for (slot, value) in (place.slot..).zip(own.iter().copied().chain(traces)) {
                    let at = (node / tile * slots + slot) * tile + node % tile;
                    (parts[0][at], parts[1][at]) = (value.re * scale, value.im * scale);
                }
            }
        }
        parts
    }

    fn layer_rule(&self, index: usize, place: Place) -> LayerRule {
        let layer = &self.system.vertical.layers[index];
        let levels = self.levels(index);
        let mut mixing = Vec::from_iter(layer.loss.iter().chain(levels).flat_map(|matrix| &matrix.data).copied());
        let mut to_traces = Matrix::zeros(layer.count(), 0);
        for tilt in &layer.tilts {
            // E ∇·(g w) − Eᵀ g·∇w = E (∇·(g w) + g·∇w) − 2Y g·∇w
            mixing.extend(tilt.matrix.transposed().data);
            mixing.extend(tilt.from_traces.data.iter().map(|weight| -2.0 * weight));
            to_traces = to_traces.beside(&tilt.to_traces.transposed());
        }
        mixing.extend(layer.bends.iter().flat_map(|bend| &bend.data));
        LayerRule {
            slot: place.slot,
            number: place.number,
            mass: layer.mass,
            stiffness: layer.stiffness.clone(),
            tie: layer.tie.clone(),
            is_lossy: layer.loss.is_some(),
            tilts: layer.tilts.iter().map(|tilt| tilt.to_traces.rows).collect(),
            bends: layer.bends.len(),
            to_levels: levels.map_or_else(Vec::new, |levels| levels.transposed().data),
            to_traces: to_traces.data,
            mixing,
        }
    }

    /// The column so many nodes from one along an axis, unless the rows end before that.
    fn neighbour(&self, [row, node]: [usize; 2], axis: usize, distance: isize) -> Option<&Node> {
        let mut place = [row, node];
        place[axis] = place[axis].checked_add_signed(distance)?;
        self.rows.contains(&place[0]).then(|| self.chart.row(place[0]).get(place[1]))?
    }

    /// A bound on the form of K at a node: its part that is the same for all shapes, and the factor on their stiffness.
    fn bound(&self, layer: &Layer, at: [usize; 2]) -> [f64; 2] {
        let stencil = &self.system.stencil;
        let node = &self.chart.row(at[0])[at[1]];
        let total = 2.0 * stencil.first.iter().map(|weight| weight.abs()).sum::<f64>();
        let mut sideways = 2.0 * stencil.largest();
        let mut tilted = 0.0;
        for axis in 0..2 {
            // By Cauchy and Schwarz, each difference that takes this node's value hands its own slope's share to it.
            for (distance, weight) in (1..).zip(&stencil.first) {
                let around = [distance, -distance].into_iter().filter_map(|it| self.neighbour(at, axis, it));
                sideways += SIDEWAYS_SHARE * total * weight.abs() * around.map(|it| layer.slope(it, axis)).sum::<f64>();
            }
            let slope = layer.slope(node, axis);
            tilted += layer.steepness * (slope / SIDEWAYS_SHARE + slope.powi(2));
        }
        let thinness = layer.weights(node).thinness.powi(2);
        [sideways + tilted * thinness * layer.slack, (1.0 + tilted) * thinness]
    }

    /// The numbers of one row's nodes, as [`ColumnRule::nodes`] has them. `losses` bounds each layer's own C.
    fn numbers(&self, row: usize, period: &Period, losses: &[f64], tile: usize) -> Vec<f64> {
        let System { medium, layout, vertical, stencil } = self.system;
        let nodes = self.chart.row(row);
        let places = self.places();
        let own = self.own();
        let count = places[vertical.layers.len()].number;
        let place = |node: usize| [layout.coordinate(0, row as f64), layout.coordinate(1, node as f64)];
        let deficits = vertical.profile.as_ref().map(|profile| profile.weights(medium, nodes, place));
        let in_pad = own.start.saturating_sub(row).max((row + 1).saturating_sub(own.end)) as f64;
        let pad =
            PAD_STRENGTH * layout.strength * sponge((in_pad - REACH as f64) * stencil.spacing, PAD_WAVELENGTHS * TAU);
        let highest = STABLE * 4.0 / period.dt2;
        let lag = (period.theta / 2.0).tan();
        let mut numbers = vec![0.0; nodes.len() * count];
        for (at, node) in nodes.iter().enumerate() {
            let sponges = layout.damping(0, row) + pad + layout.damping(1, at);
            for (index, layer) in vertical.layers.iter().enumerate() {
                let weights = layer.weights(node);
                let is_water = f64::from(index == 0);
                let damping = sponges + is_water * medium.water_loss;
                // The mass shift adds as much to K as to M, and so leaves the solution alone. It takes every eigenvalue
                // below the highest that the step can carry, and makes up for the lag of the velocity that C damps.
                let [common, by_stiffness] = self.bound(layer, [row, at]);
                let excess = common + is_water * medium.greatest_deficit - highest * layer.mass;
                let floor = layer.mass + lag * (damping + losses[index]);
                let base = floor + excess / (highest - 1.0);
                let shift = by_stiffness / (highest - 1.0);
                let fixed: [f64; FIXED_NUMBERS] =
                    [weights.stretch, base, shift, floor, damping, weights.thinness.sqrt()];
                let slopes = weights.slopes[..layer.tilts.len()].as_flattened();
                let deficits = deficits.as_ref().filter(|_| index == 0).map_or(&[][..], |deficits| deficits.row(at));
                let all = fixed.iter().chain(slopes).chain(&weights.bends[..layer.bends.len()]).chain(deficits);
                for (number, &value) in (places[index].number..).zip(all) {
                    numbers[(at / tile * count + number) * tile + at % tile] = value;
                }
            }
        }
        numbers
    }

    fn tile(&self, load: &Load, row: usize, own: Range<usize>) -> Tile {
        let rows = row.saturating_sub(SLOPE_REACH).max(self.rows.start)..(row + SLOPE_REACH + 1).min(self.rows.end);
        let nodes = own.start.saturating_sub(SLOPE_REACH)..(own.end + SLOPE_REACH).min(self.chart.width);
        let mut near = rows.flat_map(|row| &self.chart.row(row)[nodes.clone()]);
        let distance = load.distance([row..row + 1, own]);
        Tile {
            distance: distance / self.system.layout.points_per_wavelength,
            is_level: near.all(|node| node.slopes == [[0.0; 2]; 2]),
        }
    }

    /// The numbers in a row of the longest array that a rule has.
    pub(super) fn row_len(&self) -> usize {
        let Place { slot, number, .. } = self.places()[self.system.vertical.layers.len()];
        self.chart.width * slot.max(number)
    }

    /// The rule for some of the rows and a load, which is divided by `gain`. Distances are in wavelengths.
    pub(super) fn rule(
        &self,
        backend: &dyn Backend,
        rows: Range<usize>,
        period: &Period,
        (load, gain): (&Load, f64),
    ) -> Result<ColumnRule> {
        let places = self.places();
        let layers = &self.system.vertical.layers;
        let stencil = &self.system.stencil;
        let Place { slot: slots, number: numbers, .. } = places[layers.len()];
        let largest = |loss: &Matrix| symmetric_eigen(loss.view()).0[loss.rows - 1];
        let losses = Vec::from_iter(layers.iter().map(|layer| layer.loss.as_ref().map_or(0.0, largest)));
        let row_len = self.chart.width * numbers;
        let tile = backend.tile();
        let width = self.chart.width / tile;
        let nodes = backend.allocate((rows.len() + 2 * REACH) * row_len)?;
        parallel::each(rows.len() + 2 * REACH, &|index| {
            let row = (rows.start + index).checked_sub(REACH).filter(|row| self.rows.contains(row));
            let numbers = row.map_or_else(|| vec![0.0; row_len], |row| self.numbers(row, period, &losses, tile));
            backend.write(&nodes.slice(index * row_len, row_len), &numbers);
        });

        let mut loaded = vec![None; rows.len()];
        let mut parts = [Vec::new(), Vec::new()];
        for (index, (row, values)) in load.rows.range(rows.clone()).enumerate() {
            loaded[row - rows.start] = Some(index);
            parts.iter_mut().zip(self.tiled(values, gain.recip(), tile)).for_each(|(part, row)| part.extend(row));
        }
        parts.iter_mut().filter(|part| part.is_empty()).for_each(|part| part.resize(tile, 0.0));
        let tiles = rows.flat_map(|row| (0..width).map(move |at| self.tile(load, row, at * tile..(at + 1) * tile)));
        Ok(ColumnRule {
            tile,
            width,
            slots,
            numbers,
            tiles: tiles.collect(),
            nodes,
            layers: (0..layers.len()).map(|it| self.layer_rule(it, places[it])).collect(),
            is_tied: self.system.vertical.is_tied,
            second: std::array::from_fn(|index| stencil.second[index]),
            first: std::array::from_fn(|index| stencil.first[index]),
            dt2: period.dt2,
            loaded,
            load: [backend.upload(&parts[0])?, backend.upload(&parts[1])?],
        })
    }
}
