//! The depth problem of one column of the ocean, as the grid has it and as it truly is.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use num_complex::Complex64;

use crate::domain::{Axis, Face, Grid, Material};
use crate::math::linalg::{LANES, Lanes, vectorised};
use crate::math::sampled::span;
use crate::ocean::Ocean;
use crate::scheme::blocks::order::{default_penalty, least_points};
use crate::scheme::blocks::{Chain, Weights, interpolate};
use crate::scheme::problem::{Layering, Problem};

/// The far finer depth problem that stands for the truth.
struct Reference;

impl Reference {
    /// The true problem is stood in for by one of this order, with half the grid's spacing and at least these points
    /// in a wavelength. Its error is then under a tenth of the grid's.
    const ORDER: usize = 6;
    const POINTS_PER_WAVELENGTH: f64 = 24.0;
    /// It has a thin block at each interface, of so many wavelengths, for receivers beside a pressure-release face.
    const SKIN: f64 = 0.02;
    /// Faces that are closer than so many wavelengths are one.
    const CLOSEST: f64 = 1e-6;
    /// A profile of at most so many rows has a face at each, since its slope may jump there.
    const FEW_ROWS: usize = 32;
}

/// What ends a column in a half-space.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    /// The sponge and the outflow face of the solve.
    Sponge,
    /// The exact condition for each wavenumber.
    Exact,
}

pub(crate) struct DepthProblem {
    problem: Problem,
    chain: Chain,
    /// By node, what the medium and what a sponge add to the diagonal.
    medium: Vec<Complex64>,
    sponge: Vec<f64>,
    load: Vec<Lanes>,
    receivers: Vec<Weights>,
}

/// The depth at one place of the level that has this depth at another.
pub(crate) fn carried(problem: &Problem, depth: f64, from: [f64; 2], to: [f64; 2]) -> f64 {
    let Some(terrain) = &problem.terrain else { return depth };
    terrain.column(to[0], to[1]).depth(terrain.column(from[0], from[1]).level(depth))
}

impl DepthProblem {
    /// The grid's column at a place, between a source and receivers at these depths.
    pub fn on_grid(ocean: &Ocean, whole: &Problem, [x, y]: [f64; 2], source: f64, depths: &[f64]) -> Self {
        let mut down = whole.grid.axes[2].clone();
        if let Some(column) = whole.terrain.as_ref().map(|terrain| terrain.column(x, y)) {
            down.edges.iter_mut().for_each(|edge| *edge = column.depth(*edge));
        }
        let grid = Grid { axes: [Axis::point(x), Axis::point(y), down], order: whole.grid.order };
        let medium = Arc::new(ocean.environment.column_at([x, y]));
        Self::new(
            Problem { grid, medium, terrain: None, cylindrical: false, ..whole.without_receivers() },
            source,
            depths,
        )
    }

    /// The same column, resolved so well that it stands for the truth.
    pub fn resolved(&self, ocean: &Ocean, source: f64, depths: &[f64]) -> Self {
        let [x, y, coarse] = &self.problem.grid.axes;
        let environment = &ocean.environment;
        let environment = environment.column_at([x.start(), y.start()]);
        let wavelength = ocean.wavelength(ocean.slowest_sideways());
        let interfaces = Vec::from_iter(environment.interfaces(environment.seabed.values[0]));
        let needed = span(interfaces.iter().chain(depths).copied().chain([source]));
        let start = coarse.start().max(needed[0] - Reference::SKIN * wavelength);
        let end = coarse.end().min(needed[1] + Reference::SKIN * wavelength);
        let skins = [
            interfaces[0] + Reference::SKIN * wavelength,
            interfaces[interfaces.len() - 1] - Reference::SKIN * wavelength,
        ];
        let rows =
            Some(environment.water[0].depths()).filter(|rows| rows.len() <= Reference::FEW_ROWS).unwrap_or_default();
        let mut edges = [&interfaces, &coarse.edges, &skins[..], rows, &[source]].concat();
        edges.retain(|edge| {
            start + Reference::CLOSEST * wavelength < *edge && *edge < end - Reference::CLOSEST * wavelength
        });
        edges.extend([start, end]);
        edges.sort_by(f64::total_cmp);
        edges.dedup_by(|later, earlier| *later - *earlier < Reference::CLOSEST * wavelength);
        let points = |ends: &[f64]| {
            let spacing = coarse.spacing(coarse.block_at((ends[0] + ends[1]) / 2.0)) / 2.0;
            let cells = (ends[1] - ends[0]) / spacing.min(wavelength / Reference::POINTS_PER_WAVELENGTH);
            least_points(Reference::ORDER).max(cells.ceil() as usize + 1)
        };
        let down = Axis { points: edges.windows(2).map(points).collect(), edges };
        let grid = Grid { axes: [x.clone(), y.clone(), down], order: Reference::ORDER };
        let layering = Layering::default();
        let penalty = default_penalty(Reference::ORDER);
        let sponges = Vec::new();
        Self::new(Problem { grid, penalty, layering, sponges, ..self.problem.clone() }, source, depths)
    }

    fn new(problem: Problem, source: f64, depths: &[f64]) -> Self {
        let chain = Chain::new(&problem, 2);
        let omega = problem.omega;
        let nodes = || chain.materials.iter().zip(&chain.norm);
        let kappa = |depth: f64| {
            let sponges = problem.sponges.iter().filter(|sponge| sponge.axis == 2);
            sponges.map(|sponge| problem.sponge_at(sponge, depth)).sum::<f64>()
        };
        let inside = |depth: f64| depth.clamp(chain.axis.start(), chain.axis.end());
        Self {
            medium: nodes().map(|(material, norm)| -inertia(material, omega) * norm).collect(),
            sponge: nodes().zip(chain.positions()).map(|((it, norm), z)| omega * kappa(z) * it.m * norm).collect(),
            load: chain.load(inside(source)),
            receivers: depths.iter().map(|&depth| chain.receiver(inside(depth))).collect(),
            problem,
            chain,
        }
    }

    /// What a half-space at one side adds to the diagonal, for a horizontal wavenumber.
    fn admittance(&self, side: usize, ending: Ending, k: Complex64) -> Complex64 {
        let material = &self.chain.materials[side * (self.load.len() - 1)];
        let omega = self.problem.omega;
        match ending {
            _ if self.problem.faces[2][side] != Face::Outflow => Complex64::ZERO,
            Ending::Sponge => Complex64::I * omega * (material.a[2] * material.m).sqrt(),
            // The cut of this root points straight down, out of the path's way.
            Ending::Exact => {
                let rotated = -Complex64::I * (k * k - inertia(material, omega) / material.a[0]);
                material.a[2] * rotated.sqrt() * Complex64::cis(FRAC_PI_4)
            }
        }
    }

    /// A function from some horizontal wavenumbers to their Green's functions at each receiver.
    pub fn green(&self, ending: Ending) -> impl FnMut([Complex64; LANES]) -> Vec<Lanes> {
        let mut factors = self.chain.stiffness();
        let mut field = self.load.clone();
        let last = self.load.len() - 1;
        let sponge = if ending == Ending::Sponge { Complex64::I } else { Complex64::ZERO };
        move |k: [Complex64; LANES]| {
            let squared = Lanes::from_fn(|lane| k[lane] * k[lane]);
            let ends = [0, 1].map(|side| Lanes::from_fn(|lane| self.admittance(side, ending, k[lane])));
            field.copy_from_slice(&self.load);
            vectorised!({
                factors.factorise(
                    #[inline(always)]
                    |i| {
                        let sideways = self.chain.materials[i].a[0] * self.chain.norm[i];
                        let rest = self.medium[i] + sponge * self.sponge[i];
                        let diagonal = squared * sideways.into() + Lanes::from_fn(|_| rest);
                        if i == 0 || i == last { diagonal + ends[usize::from(i > 0)] } else { diagonal }
                    },
                );
                factors.solve(&mut field);
            });
            self.receivers.iter().map(|weights| interpolate(weights, &field)).collect()
        }
    }

    /// Between two reflecting boundaries, the mode whose cut-off is nearest: its number, and that angular frequency.
    pub fn nearest_cut_off(&self) -> (usize, f64) {
        /// Inverse iteration finds a near cut-off in a few steps, and a far one is of no interest.
        const STEPS: usize = 12;
        let masses = Vec::from_iter(self.chain.materials.iter().zip(&self.chain.norm).map(|(it, norm)| it.m * norm));
        let shift = self.problem.omega.powi(2) * Complex64::new(1.0, -1e-9);
        let mut factors = self.chain.stiffness();
        factors.factorise(|i| -shift * masses[i]);
        let mut random = fastrand::Rng::with_seed(0);
        let mut mode = Vec::from_iter(masses.iter().map(|_| Complex64::from(random.f64() - 0.5)));
        let product = |a: &[Complex64], b: &[Complex64]| (0..a.len()).map(|i| a[i] * masses[i] * b[i]).sum();
        let mut squared = shift;
        for _ in 0..STEPS {
            let mut next = Vec::from_iter(mode.iter().zip(&masses).map(|(value, mass)| value * mass));
            factors.solve(&mut next);
            let [overlap, size]: [Complex64; 2] = [product(&mode, &next), product(&next, &next)];
            squared = shift + overlap / size;
            mode = next.iter().map(|value| value / size.sqrt()).collect();
        }
        let peak = mode.iter().map(|value| value.norm()).fold(0.0, f64::max);
        let signs = Vec::from_iter(mode.iter().filter(|value| value.norm() > 0.01 * peak).map(|value| value.re > 0.0));
        (signs.chunk_by(|a, b| a == b).count(), squared.re.max(0.0).sqrt())
    }
}

/// ω²m − iωκm
fn inertia(material: &Material, omega: f64) -> Complex64 {
    omega * Complex64::new(omega * material.m, -material.loss)
}
