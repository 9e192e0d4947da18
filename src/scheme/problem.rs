//! A problem together with its discretisation, which is what a solver takes.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::field::Field;
use super::{columns, direct};
use crate::domain::{Face, Grid, Medium, Source, Sponge, Terrain, on_grid};
use crate::math::point::Point;
use crate::math::sampled::span;
use crate::settings::Scheme;

/// A validated problem.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub omega: f64,
    pub grid: Grid,
    /// The SAT penalty τ, at least [`least_penalty`](super::blocks::order::least_penalty).
    pub penalty: f64,
    /// Axis 0 of a 2D grid is a radius, and integrals carry its weight r. A face on the axis is
    /// then ignored.
    pub cylindrical: bool,
    /// It takes places on the grid, whose last coordinate is a level if there is a terrain.
    pub medium: Arc<dyn Medium>,
    /// The map from levels to the true depths that sources and receivers have. `None` is a straight grid.
    pub terrain: Option<Arc<Terrain>>,
    pub layering: Layering,
    /// By axis, the lower face and the upper.
    pub faces: [[Face; 2]; 3],
    pub sponges: Vec<Sponge>,
    /// The sponges that end a window of a march. They are no part of the system that is solved.
    pub pads: Vec<Sponge>,
    pub sources: Vec<Source>,
    pub receivers: Vec<Point>,
    /// Whether the user wants the level at the receivers, however faint they are beside the rest of the field.
    pub wants_levels: bool,
    pub system: System,
}

/// The discrete system. Unless it is one of blocks, the problem's grid only frames the domain, and the penalty, the layering and
/// the sponges go unused.
#[derive(Clone, Debug)]
pub(crate) enum System {
    Blocks,
    Columns(Arc<columns::System>),
    Direct(Arc<direct::System>),
}

/// How the discretisation treats layers that differ widely, and a medium that changes smoothly along them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layering {
    /// By face between two blocks along the last axis, the share of the flux that the first block gives.
    /// If it is empty, every face takes the mean.
    pub shares: Vec<f64>,
    /// Waves slower than this do not travel along x or y, and the grid need not resolve them there.
    pub slowest_sideways: f64,
    /// The relative accuracy of coefficients that are held in low-rank form.
    pub detail: f64,
}

impl Default for Layering {
    fn default() -> Self {
        Self { shares: Vec::new(), slowest_sideways: 0.0, detail: 1e-4 }
    }
}

impl Problem {
    /// A copy that is cheap however many receivers there are.
    pub fn without_receivers(&self) -> Self {
        Self {
            grid: self.grid.clone(),
            medium: self.medium.clone(),
            terrain: self.terrain.clone(),
            layering: self.layering.clone(),
            sponges: self.sponges.clone(),
            pads: self.pads.clone(),
            sources: self.sources.clone(),
            receivers: Vec::new(),
            system: self.system.clone(),
            ..*self
        }
    }

    /// Whether the grid is straight, and every face takes the mean flux.
    pub fn is_plain(&self) -> bool {
        self.terrain.is_none() && self.layering.shares.is_empty()
    }

    pub fn scheme(&self) -> Scheme {
        match self.system {
            System::Blocks => Scheme::Blocks,
            System::Columns(_) => Scheme::Columns,
            System::Direct(_) => Scheme::Direct,
        }
    }

    pub fn columns(&self) -> Option<&columns::System> {
        if let System::Columns(system) = &self.system { Some(system) } else { None }
    }

    /// The complex unknowns of the discrete system.
    pub fn unknowns(&self) -> u64 {
        match &self.system {
            System::Blocks => self.grid.unknowns(),
            System::Columns(system) => system.unknowns(),
            System::Direct(system) => system.first.unknowns(),
        }
    }

    /// Whether a point lies in a fluid, and not beyond the surface or the bottom.
    pub fn holds(&self, point: Point) -> bool {
        match &self.system {
            System::Blocks => self.on_grid(point).1 != 0.0,
            System::Columns(system) => system.holds(point),
            System::Direct(system) => system.track.holds(point),
        }
    }

    /// Whether a field has the unknowns of the discrete system.
    pub fn fits(&self, field: &Field) -> bool {
        match (&self.system, field) {
            (System::Blocks, Field::Blocks(field)) => field.grid == self.grid,
            (System::Columns(system), Field::Columns(field)) => system.fits(field),
            (System::Direct(system), Field::Direct(field)) => system.fits(field),
            _ => false,
        }
    }

    /// See [`on_grid`].
    pub fn on_grid(&self, point: Point) -> (Point, f64) {
        on_grid(&self.grid, self.terrain.as_deref(), point)
    }

    /// The share of its usual amplitude that a wave has at a point, since it fades toward a Dirichlet face of the last
    /// axis. It is 0 on that face and beyond.
    pub fn fading(&self, point: Point) -> f64 {
        if let Some(system) = self.columns() {
            return system.fading(point);
        }
        let (level, factor) = self.on_grid(point);
        let down = &self.grid.axes[2];
        let travelling = self.omega / self.medium.material(level, [level; 2]).speed();
        // A guide under a wavelength deep has only modes that are steeper than that.
        let wavenumber = travelling.max(TAU / (down.end() - down.start()));
        let held = (0..2).filter(|&side| self.faces[2][side] == Face::Dirichlet);
        let gaps = held.map(|side| (level[2] - [down.start(), down.end()][side]).abs());
        // A wave and its reflection rise from the face as 2 sin kz.
        if factor == 0.0 {
            0.0
        } else {
            gaps.fold(1.0, |least, gap| f64::min(least, 2.0 * wavenumber * gap / factor.powi(2)))
        }
    }

    /// How many times less than a wave the blocks' noise has faded at a point. It can rise from a Dirichlet face within a cell.
    pub fn roughness(&self, point: Point) -> f64 {
        let (level, _) = self.on_grid(point);
        let down = &self.grid.axes[2];
        let held = (0..2).filter(|&side| self.faces[2][side] == Face::Dirichlet);
        let cells = held
            .map(|side| (level[2] - [down.start(), down.end()][side]).abs() / down.spacing(down.block_at(level[2])));
        (cells.fold(1.0, |least, cells| f64::min(least, TAU * cells)) / self.fading(point)).max(1.0)
    }

    /// |u| at a point, for a field whose energy is spread evenly over the section there, and is 1 in a unit of x.
    pub fn even_level(&self, point: Point) -> f64 {
        if let Some(system) = self.columns() {
            return system.even_level(point);
        }
        let axes = &self.grid.axes;
        let (level, factor) = self.on_grid(point);
        let material = self.medium.material(level, [level; 2]);
        // Within a radian of the axis, waves no longer grow toward it.
        let radius = if self.cylindrical { point[0].max(material.speed() / self.omega) } else { 1.0 };
        let section: f64 = self.grid.active()[1..].iter().map(|&axis| axes[axis].end() - axes[axis].start()).product();
        self.fading(point) * factor / (material.m * radius * section).sqrt()
    }

    /// The κ of a sponge at a place along its axis.
    pub fn sponge_at(&self, sponge: &Sponge, x: f64) -> f64 {
        let axis = &self.grid.axes[sponge.axis];
        let kappa = sponge.damping(x - [axis.start(), axis.end()][sponge.side]);
        // The far tail of a Gaussian changes nothing, and without it most blocks are undamped.
        if kappa > 1e-15 * self.omega { kappa } else { 0.0 }
    }

    /// The shortest and the longest wavelength in a block, from a few points down its middle.
    pub fn wavelengths(&self, block: usize) -> [f64; 2] {
        const SAMPLES: usize = 5;
        let [low, high] = self.grid.bounds(block);
        let wavelength = |sample: usize| {
            let parts = [0.5, 0.5, (sample as f64 + 0.5) / SAMPLES as f64];
            let point = [0, 1, 2].map(|axis| low[axis] + parts[axis] * (high[axis] - low[axis]));
            TAU * self.medium.material(point, [point; 2]).speed() / self.omega
        };
        span((0..SAMPLES).map(wavelength))
    }
}
