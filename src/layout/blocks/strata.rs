//! The blocks in depth, and the resolution that each stratum needs.
//!
//! Sound that enters a slow layer from the water keeps the water's wavelength along x and y. So that layer needs
//! a fine grid in depth alone, unless a source near it launches slow waves that the receivers hear.

use crate::domain::{Axis, Terrain};
use crate::math::sampled::span;
use crate::ocean::{Fluid, Ocean};

/// The contrasts beyond which a stratum is not treated as its neighbours are.
struct Contrasts;

impl Contrasts {
    /// A fluid with less than this share of the water's least speed is slow.
    const SLOW: f64 = 0.8;
    /// Where a/h differs by more than this factor across a face, the softer side alone gives the flux. The penalty is
    /// then that side's too, and a thin or light layer does not stiffen its neighbours.
    const LOPSIDED: f64 = 4.0;
}

/// How layers that are thin beside their wavelength get their blocks.
pub(super) struct ThinLayers;

impl ThinLayers {
    /// A layer is thin below so many of its wavelengths. A run of thin layers shares a block with so many cells.
    const THIN: f64 = 0.5;
    const SHARED_CELLS: f64 = 48.0;
    /// A layer thinner than so many of its wavelengths is averaged into its neighbour's first cell.
    pub const THINNEST: f64 = 0.01;
    /// Averaging converges slowly, so a grid that had to be refined in depth gives far thinner layers their own blocks: by
    /// this power of the refinement, and at most so many times, beyond which a block would be too stiff.
    const THINNER_POWER: i32 = 8;
    const THINNER_MOST: f64 = 30.0;
}

/// A half-space, the water or a sediment.
pub(crate) struct Stratum {
    /// The depths or levels that it may reach.
    pub reach: [f64; 2],
    /// Its least speed, and its least density.
    speed: f64,
    density: f64,
}

impl Ocean {
    /// The strata from the top down, over a seabed that lies between two depths.
    pub(crate) fn strata(&self, seabed: [f64; 2]) -> Vec<Stratum> {
        let environment = &self.environment;
        let [highest, lowest] = seabed.map(|depth| Vec::from_iter(environment.interfaces(depth)));
        let stratum = |(index, fluids): (usize, Vec<Fluid>)| {
            let top = index.checked_sub(1).map_or(f64::NEG_INFINITY, |above| highest[above]);
            Some(Stratum {
                reach: [top, lowest.get(index).copied().unwrap_or(f64::INFINITY)],
                speed: fluids.iter().map(|fluid| fluid.speed).reduce(f64::min)?,
                density: span(fluids.iter().map(|fluid| fluid.density))[0],
            })
        };
        environment.fluids().into_iter().enumerate().filter_map(stratum).collect()
    }

    /// Whether some fluid is far slower than the water.
    pub(crate) fn has_slow_fluid(&self) -> bool {
        self.environment.speeds()[0] < Contrasts::SLOW * self.slowest_water()
    }

    fn slowest_water(&self) -> f64 {
        span(self.environment.water.iter().flat_map(|profile| profile.speeds()))[0]
    }

    /// The speed of the slowest wave along x and y that the grid resolves.
    pub(crate) fn slowest_sideways(&self) -> f64 {
        let environment = &self.environment;
        let transducers = &self.transducers;
        let water = self.slowest_water();
        let strata = self.strata([environment.seabed.at([transducers.source[0], transducers.source[1], 0.0]); 2]);
        let travels = |stratum: &&Stratum| {
            let [top, bottom] = stratum.reach;
            let reach = self.wavelength(stratum.speed);
            let is_near = transducers.source_depths.iter().any(|depth| (top - reach..bottom + reach).contains(depth));
            // Little of what a shallow source sends along the air comes back into the water.
            let reaches_receivers = bottom > environment.top
                || transducers.depths.iter().chain(&transducers.source_depths).any(|&it| it < bottom);
            let is_resolved = self.choices.tuning.resolves_slow_waves.unwrap_or(is_near && reaches_receivers);
            self.choices.straight || stratum.speed >= Contrasts::SLOW * water || is_resolved
        };
        span(strata.iter().filter(travels).map(|stratum| stratum.speed))[0]
    }

    /// Whether sound can graze a half-space. In a slow one it is bent toward the vertical.
    pub(crate) fn can_graze(&self, half_space: Fluid) -> bool {
        half_space.speed >= self.slowest_sideways()
    }

    /// The faces between level strata, each with the thinnest block that it is worth.
    pub(crate) fn level_faces(&self, strata: &[Stratum]) -> Vec<(f64, f64)> {
        let is_thin = |it: &Stratum| it.reach[1] - it.reach[0] < ThinLayers::THIN * self.wavelength(it.speed);
        let is_wanted = |pair: &&[Stratum]| pair[0].reach[0] <= self.environment.top || !pair.iter().all(is_thin);
        let slowest = self.slowest_sideways();
        let wavelength = |stratum: &Stratum| self.wavelength(stratum.speed.min(slowest));
        let thinnest = ThinLayers::THINNEST
            / self.choices.tuning.finer(2).powi(ThinLayers::THINNER_POWER).min(ThinLayers::THINNER_MOST);
        strata.windows(2).filter(is_wanted).map(|pair| (pair[0].reach[1], thinnest * wavelength(&pair[0]))).collect()
    }

    /// The shortest wavelength between two faces, and the most that a cell may span besides.
    pub(crate) fn resolution(&self, strata: &[Stratum], [low, high]: [f64; 2]) -> (f64, f64) {
        let present = Vec::from_iter(strata.iter().filter(|it| it.reach[0] < high && low < it.reach[1]));
        let wavelength = self.wavelength(present.iter().fold(self.slowest_sideways(), |least, it| least.min(it.speed)));
        let is_run = present.len() > 1 && present.iter().all(|it| low <= it.reach[0] && it.reach[1] <= high);
        let is_run = is_run && low > self.environment.top && !self.choices.straight;
        (wavelength, if is_run { (high - low) / ThinLayers::SHARED_CELLS } else { f64::INFINITY })
    }
}

/// By face between two blocks, the share of the flux that the upper block gives, or nothing if all take the mean.
pub(crate) fn shares(down: &Axis, strata: &[Stratum], terrain: Option<&Terrain>) -> Vec<f64> {
    let stiffness = |block: usize| {
        let density = strata.iter().find(|it| down.middle(block) < it.reach[1]).map_or(1.0, |it| it.density);
        (density * down.spacing(block)).recip()
    };
    let share = |face: usize| {
        let ratio = stiffness(face) / stiffness(face - 1);
        // Stretched water is stiffest where it is shallow, so its neighbour gives the flux if it can.
        match terrain.and_then(|terrain| terrain.levels.iter().position(|&level| level == down.edges[face])) {
            Some(0) => f64::from(ratio > Contrasts::LOPSIDED.recip()),
            Some(_) => f64::from(ratio > Contrasts::LOPSIDED),
            None if ratio.max(ratio.recip()) > Contrasts::LOPSIDED => f64::from(ratio > 1.0),
            None => 0.5,
        }
    };
    let shares: Vec<f64> = (1..down.blocks()).map(share).collect();
    if shares.iter().all(|&share| share == 0.5) { Vec::new() } else { shares }
}
