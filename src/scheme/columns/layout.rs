//! All that is chosen about a system of columns, beside its shapes. It is stored with every solution.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::backend::WIDEST_TILE;
use crate::domain::{Axis, Grid};
use crate::scheme::blocks::order::least_points;

/// Rows of nodes are stored, and shared among the windows of a march, so many at a time.
pub(crate) const STRIP: usize = 16;
/// What sound loses on its way straight into a sponge of strength 1. A stronger one reflects more of the sound that grazes it.
const NEPERS: f64 = 3.5;
/// The field is known at any depth. For those who ask for a spacing, it has so many points in a wavelength.
const POINTS_IN_DEPTH: f64 = 6.0;
/// Every grid has an order. This one is stored with a field of columns, and never used.
const ORDER: usize = 6;

/// The damping so far into a sponge, for waves with a wavenumber of 1. It grows as the cube.
pub(crate) fn sponge(distance: f64, thickness: f64) -> f64 {
    8.0 * NEPERS / thickness * (distance / thickness).clamp(0.0, 1.0).powi(3)
}

/// The strength at which a sponge's echo head-on is so many times fainter than at a strength of 1, if that is more.
pub(crate) fn sponge_strength(fainter: f64) -> f64 {
    1.0 + fainter.max(1.0).ln() / (2.0 * NEPERS)
}

/// The size of the echo from a sponge at the side, for a plane wave with this wavenumber across it.
pub(crate) fn sponge_echo(thickness: f64, strength: f64, wavenumber: f64) -> f64 {
    const SLICES: u32 = 64;
    // The wave is carried from the wall behind the sponge to its face, through slices of even damping.
    let slice = thickness / f64::from(SLICES);
    let (mut value, mut slope) = (Complex64::ZERO, Complex64::ONE);
    for index in (0..SLICES).rev() {
        let local =
            Complex64::new(wavenumber.powi(2), -strength * sponge((f64::from(index) + 0.5) * slice, thickness)).sqrt();
        let (sine, cosine) = ((local * slice).sin(), (local * slice).cos());
        (value, slope) = (value * cosine + slope * sine / local, slope * cosine - value * sine * local);
    }
    let wave = Complex64::I * wavenumber * value;
    ((slope - wave) / (slope + wave)).norm()
}

/// How finely depth is resolved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Detail {
    /// What the shapes may lack of the waves in the water, and of those in the ground.
    pub tolerances: [f64; 2],
    /// In metres: how much of a half-space lies above its sponge, and the thickness of that.
    pub clear: f64,
    pub sponge: f64,
    pub strength: f64,
}

/// Lengths here are in metres. Each pair is for x and y, or for the lower and the upper side.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Layout {
    /// Of the slowest wave.
    pub wavelength: f64,
    pub points_per_wavelength: f64,
    /// The first node, and the number of nodes.
    pub origin: [f64; 2],
    pub nodes: [usize; 2],
    /// By axis, where the sponges at the sides begin. They end one spacing beyond the last node.
    pub between_sponges: [[f64; 2]; 2],
    pub strength: f64,
    /// The least and the greatest depth of the domain.
    pub depths: [f64; 2],
    pub detail: Detail,
}

impl Layout {
    /// Whether a stored layout can be used.
    pub fn is_sound(&self) -> bool {
        let Self { wavelength, points_per_wavelength, origin, nodes, between_sponges, strength, depths, detail } = self;
        let sizes = [*wavelength, depths[1] - depths[0], detail.tolerances[0], detail.tolerances[1]];
        let places = origin.iter().chain(between_sponges.iter().flatten()).chain(depths);
        let is_inside = |axis: usize| self.sponges(axis).iter().all(|&thickness| thickness > 0.0);
        sizes.iter().all(|size| (1e-30..1e30).contains(size))
            && [detail.clear, detail.sponge, detail.strength, *strength].iter().all(|size| (0.0..1e30).contains(size))
            && places.into_iter().all(|place| place.abs() < 1e30)
            && (2.0..100.0).contains(points_per_wavelength)
            && (depths[1] - depths[0]) / wavelength < 1e6
            && nodes
                .iter()
                .zip([STRIP, WIDEST_TILE])
                .all(|(count, unit)| (1..1 << 24).contains(count) && count % unit == 0)
            && (0..2).all(is_inside)
    }

    pub fn spacing(&self) -> f64 {
        self.wavelength / self.points_per_wavelength
    }

    /// Radians in a metre.
    pub fn wavenumber(&self) -> f64 {
        TAU / self.wavelength
    }

    /// The coordinate of a place that is counted in nodes.
    pub fn coordinate(&self, axis: usize, node: f64) -> f64 {
        self.origin[axis] + node * self.spacing()
    }

    /// The inverse of that.
    pub fn node(&self, axis: usize, coordinate: f64) -> f64 {
        (coordinate - self.origin[axis]) / self.spacing()
    }

    pub fn strips(&self) -> usize {
        self.nodes[0] / STRIP
    }

    /// The thickness of the sponge at each end of an axis.
    pub fn sponges(&self, axis: usize) -> [f64; 2] {
        let [low, high] = self.between_sponges[axis];
        [low - self.coordinate(axis, -1.0), self.coordinate(axis, self.nodes[axis] as f64) - high]
    }

    /// What the sponges at the ends of an axis add to C at one of its nodes.
    pub fn damping(&self, axis: usize, node: usize) -> f64 {
        let [low, high] = self.between_sponges[axis];
        let place = self.coordinate(axis, node as f64);
        let sides = [low - place, place - high].into_iter().zip(self.sponges(axis));
        sides
            .map(|(distance, thickness)| {
                self.strength * sponge(distance * self.wavenumber(), thickness * self.wavenumber())
            })
            .sum()
    }

    /// The nodes of an axis that lie between its sponges.
    pub fn inner(&self, axis: usize) -> Range<usize> {
        let [low, high] = self.between_sponges[axis].map(|end| self.node(axis, end));
        low.floor() as usize..(high.ceil() as usize + 1).min(self.nodes[axis])
    }

    /// The domain as the outputs see it, with a block for each strip.
    pub fn grid(&self) -> Grid {
        let axis = |axis: usize, blocks: usize| {
            let end = self.coordinate(axis, self.nodes[axis] as f64);
            Axis::uniform(self.origin[axis], end, blocks, self.nodes[axis] / blocks + 1)
        };
        let [top, bottom] = self.depths;
        let down = (((bottom - top) / self.wavelength * POINTS_IN_DEPTH).ceil() as usize + 1).max(least_points(ORDER));
        Grid { axes: [axis(0, self.strips()), axis(1, 1), Axis::uniform(top, bottom, 1, down)], order: ORDER }
    }
}
