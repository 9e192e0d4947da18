//! How a wave of one horizontal wavenumber goes from the source to the receivers: truly, on the grid, and by way of
//! the sponges at the sides.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex64;

use super::echoes::Echoes;
use crate::domain::{Axis, Face, Grid, Material, Medium};
use crate::math::linalg::scaled_hankel;
use crate::math::point::{Bounds, Point};
use crate::ocean::{Geometry, Ocean};
use crate::scheme::blocks::order::dispersion_divisor;
use crate::scheme::blocks::{Chain, Weights, interpolate};
use crate::scheme::problem::Problem;

/// The scheme itself is solved out to so many cells from the source, with so many more beyond each end. Further
/// on, a wave only drifts by the stencil's dispersion.
const NEAR_CELLS: f64 = 40.0;
const SPARE_CELLS: f64 = 16.0;
/// So many rows at the end of a block differ from those inside it, or feel a row that does.
const END_ROWS: usize = 9;
/// A receiver on the source's own vertical is taken to be so many cells from it.
const NEAREST_CELLS: f64 = 0.01;
/// A wave that has lost so many nepers is not followed.
const DEAD: f64 = 40.0;

#[derive(Debug)]
struct Uniform;

impl Medium for Uniform {
    fn material(&self, _: Point, _: Bounds) -> Material {
        Material::of_speed(1.0)
    }

    fn varies_sideways(&self, _: Bounds) -> Option<[f64; 2]> {
        None
    }
}

/// The scheme along this axis, in a medium of unit speed and with free ends.
fn uniform_chain(whole: &Problem, along: Axis, cylindrical: bool) -> Chain {
    let grid = Grid { axes: [along, Axis::flat(), Axis::flat()], order: whole.grid.order };
    let medium = Arc::new(Uniform);
    let faces = [[Face::Neumann; 2]; 3];
    Chain::new(&Problem { grid, cylindrical, medium, faces, ..whole.without_receivers() }, 0)
}

/// The waves at each place.
pub(crate) struct Waves {
    pub exact: Vec<Complex64>,
    pub on_grid: Vec<Complex64>,
    pub echo: Vec<Complex64>,
}

pub(crate) struct Track {
    geometry: Geometry,
    distances: Vec<f64>,
    near: Chain,
    load: Vec<Complex64>,
    /// By place, its weights in the near field, or those of the near field's end.
    weights: Vec<Weights>,
    pub spacing: f64,
    order: usize,
    /// The wavenumber of the water.
    wavenumber: f64,
    echoes: Vec<Echoes>,
}

impl Track {
    pub fn new(ocean: &Ocean, whole: &Problem, places: &[[f64; 2]]) -> Self {
        let transducers = &ocean.transducers;
        let range = &whole.grid.axes[0];
        let order = whole.grid.order;
        let block = range.block_at(transducers.source[0]);
        let spacing = range.spacing(block);
        let cylindrical = transducers.geometry != Geometry::Line;
        let offset = ((transducers.source[0] - range.edges[block]) / spacing).fract();
        let start = if cylindrical { 0.0 } else { -SPARE_CELLS - offset };
        let cells = (NEAR_CELLS + SPARE_CELLS - start).ceil();
        let along = Axis::uniform(start * spacing, (start + cells) * spacing, 1, cells as usize + 1);
        let near = uniform_chain(whole, along, cylindrical);
        let distances = Vec::from_iter(places.iter().map(|&at| transducers.distance(at).max(NEAREST_CELLS * spacing)));
        let wavenumber = ocean.omega / ocean.environment.water[0].speeds()[0];
        let sides = whole.sponges.iter().filter(|sponge| sponge.axis < 2);
        Self {
            geometry: transducers.geometry,
            load: near.load(0.0),
            weights: distances.iter().map(|distance| near.receiver(distance.min(NEAR_CELLS * spacing))).collect(),
            echoes: sides
                .flat_map(|sponge| Echoes::of(whole, sponge, wavenumber, transducers.source, places))
                .collect(),
            distances,
            near,
            spacing,
            order,
            wavenumber,
        }
    }

    /// The longest way that a wave is followed.
    pub fn reach(&self) -> f64 {
        let echoes = self.echoes.iter().flat_map(|it| it.images.iter().map(|image| image.1 + it.width()));
        echoes.fold(self.farthest(), f64::max)
    }

    /// As [`reach`](Self::reach), without the echoes.
    pub fn farthest(&self) -> f64 {
        self.distances.iter().copied().fold(NEAR_CELLS * self.spacing, f64::max)
    }

    /// The true wave at each place.
    pub fn exact(&self, k: Complex64) -> Vec<Complex64> {
        self.distances.iter().map(|&distance| self.spreading(k, distance) * travel(k, distance)).collect()
    }

    /// The outgoing wave of a unit source at a distance, without its factor e^{−ikr}.
    fn spreading(&self, k: Complex64, distance: f64) -> Complex64 {
        match self.geometry {
            Geometry::Line => (2.0 * Complex64::I * k).inv(),
            _ => -Complex64::I * FRAC_PI_2 * scaled_hankel(0, k * distance),
        }
    }

    /// What lets a wave leave the near field at this distance without an echo.
    fn admittance(&self, k: Complex64, distance: f64) -> Complex64 {
        const STEP: f64 = 1e-4;
        if self.geometry == Geometry::Line {
            return Complex64::I * k;
        }
        let [inner, outer] = [1.0 - STEP, 1.0 + STEP].map(|share| self.spreading(k, share * distance));
        Complex64::I * k * distance - (outer - inner) / ((outer + inner) * STEP)
    }

    /// The wavenumber that a wave has on the grid.
    fn drifting(&self, k: Complex64) -> Complex64 {
        k * (1.0 + (k * self.spacing).powi(self.order as i32) / dispersion_divisor(self.order))
    }

    /// The size of the echo from a face between two blocks, and of the change in the wave that passes it.
    pub fn face_errors(&self, whole: &Problem) -> [f64; 2] {
        const POINTS: usize = 3 * END_ROWS;
        let length = (POINTS - 1) as f64 * self.spacing;
        let k = Complex64::from(self.wavenumber);
        let chain = uniform_chain(whole, Axis::uniform(-length, length, 2, POINTS), false);
        let wave = Vec::from_iter(chain.positions().map(|x| travel(self.drifting(k), x)));
        let mut factors = chain.stiffness();
        let last = wave.len() - 1;
        let diagonal =
            |i: usize| if i == 0 || i == last { Complex64::I * k } else { Complex64::ZERO } - k * k * chain.norm[i];
        factors.factorise(diagonal);
        let mut error = vec![Complex64::ZERO; wave.len()];
        for row in POINTS - END_ROWS..POINTS + END_ROWS {
            error[row] = chain.applied(row, |node| wave[node]) + diagonal(row) * wave[row];
        }
        factors.solve(&mut error);
        [error[END_ROWS].norm(), error[last - END_ROWS].norm()]
    }

    /// A function from a wavenumber to its waves.
    pub fn waves(&self) -> impl FnMut(Complex64) -> Waves {
        let mut factors = self.near.stiffness();
        let mut field = self.load.clone();
        let end = NEAR_CELLS * self.spacing;
        let last = self.load.len() - 1;
        move |k: Complex64| {
            let leaving = self.admittance(k, self.near.axis.end());
            let drifting = self.drifting(k);
            let is_open = |i: usize| i == last || i == 0 && self.geometry == Geometry::Line;
            let diagonal = |i: usize| if is_open(i) { leaving } else { Complex64::ZERO } - k * k * self.near.norm[i];
            factors.factorise(diagonal);
            field.copy_from_slice(&self.load);
            // The true grid does not end there, so a load cancels what the ends' rows would do to the outgoing wave.
            for side in (0..2).filter(|&side| is_open(side * last) && -k.im * SPARE_CELLS * self.spacing < DEAD / 4.0) {
                let inward = |depth: usize| if side == 0 { depth } else { last - depth };
                let distance = |depth: usize| self.near.axis.node(0, inward(depth)).abs();
                let wave = Vec::from_iter(
                    (0..SPARE_CELLS as usize)
                        .map(|depth| self.spreading(k, distance(depth)) * travel(drifting, distance(depth))),
                );
                for row in (0..END_ROWS).map(inward) {
                    field[row] += self.near.applied(row, |node| wave[inward(node)]) + diagonal(row) * wave[inward(row)];
                }
            }
            factors.solve(&mut field);
            let is_dead = |distance: f64| -k.im * distance > DEAD;
            let at_end = self.spreading(k, end);
            let spreading = Vec::from_iter(self.distances.iter().map(|&distance| self.spreading(k, distance)));
            let places = || self.distances.iter().zip(&spreading);
            let on_grid = places().zip(&self.weights).map(|((&distance, spreading), weights)| match distance {
                _ if distance <= end => interpolate(weights, &field),
                _ if is_dead(distance) => Complex64::ZERO,
                _ => interpolate(weights, &field) * spreading / at_end * travel(drifting, distance - end),
            });
            let mut echo = vec![Complex64::ZERO; spreading.len()];
            for echoes in &self.echoes {
                let mut reflection = None;
                for &(place, distance) in &echoes.images {
                    let way = distance - echoes.cosine * echoes.width();
                    if is_dead(way) {
                        continue;
                    }
                    // An echo from all around is focused on the way back, where one from a side spreads further.
                    let spread =
                        if self.geometry == Geometry::Full { self.spreading(k, distance) } else { spreading[place] };
                    let reflection = reflection.get_or_insert_with(|| echoes.reflection(k, self.wavenumber));
                    echo[place] += *reflection * spread * travel(k, way);
                }
            }
            let exact = places().map(|(&distance, spreading)| spreading * travel(k, distance)).collect();
            Waves { exact, on_grid: on_grid.collect(), echo }
        }
    }
}

fn travel(k: Complex64, distance: f64) -> Complex64 {
    (-Complex64::I * k * distance).exp()
}
