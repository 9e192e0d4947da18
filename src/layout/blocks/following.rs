//! The ocean as a grid sees it that may follow the seabed and the surface.

use std::sync::Arc;

use super::floor::Floor;
use crate::domain::{Material, Medium, Terrain, sliced};
use crate::math::lattice::Lattice;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;
use crate::ocean::cells::{hull, slices};
use crate::ocean::{Environment, Ocean};

/// When water that differs from place to place is left to a few smooth terms, and needs no patch.
struct Drift;

impl Drift {
    /// The water's loss is averaged along each level of a block if it varies by less than this, in units of ω.
    const EVEN_LOSS: f64 = 1e-3;
}

#[derive(Debug)]
pub(crate) struct Following {
    environment: Environment,
    pub terrain: Option<Arc<Terrain>>,
    /// How far the terrain's floor lies below the seabed, if it does anywhere.
    gap: Option<Lattice>,
    /// Whether the water differs from place to place in its speed alone, or nearly so.
    is_smooth: bool,
}

impl Following {
    pub fn choose(ocean: &Ocean, domain: Bounds, warnings: &mut Vec<String>) -> Result<Self, String> {
        let environment = &ocean.environment;
        let fluids = || environment.water.iter().flat_map(|profile| profile.fluids());
        let [lightest, heaviest] = span(fluids().map(|it| it.density));
        let [least, most] = span(fluids().map(|it| it.kappa / it.speed.powi(2)));
        let [_, fastest] = span(fluids().map(|it| it.speed));
        let is_smooth = lightest == heaviest && (most - least) * fastest.powi(2) < Drift::EVEN_LOSS * ocean.omega;
        let must = environment.needs_following(domain);
        let mut environment = environment.clone();
        let may = is_smooth && !environment.has_uneven_layers();
        let floor = (environment.has_relief(domain) && (must || may)).then(|| Floor::new(ocean, domain)).flatten();
        let Some(mut floor) = floor.filter(|floor| must || floor.is_mostly_seabed()) else {
            return Ok(Self { environment, terrain: None, gap: None, is_smooth });
        };
        floor.replace_walls(&mut environment, warnings)?;
        Ok(Self { environment, terrain: Some(Arc::new(floor.terrain)), gap: floor.gap, is_smooth })
    }

    /// Whether the seabed cuts the cells of a grid that follows it, anywhere within `bounds`.
    pub fn is_cut(&self, bounds: Bounds) -> bool {
        self.gap.as_ref().is_some_and(|gap| gap.span_in(bounds)[1] > 0.0)
    }

    /// The levels at which the seabed and its sediments cut cells.
    fn cut_levels(&self, terrain: &Terrain, bounds: Bounds) -> Option<[f64; 2]> {
        let seabed = &self.environment.seabed;
        let floor = &terrain.surfaces[1];
        let is_dry = seabed.span_in(bounds)[1] <= terrain.surfaces[0].span_in(bounds)[0];
        if !self.is_cut(bounds) || !is_stretched(terrain, bounds) && (is_dry || is_level(seabed, bounds)) {
            return None;
        }
        let [is, js, _] = floor.support(bounds);
        let places = is.flat_map(|i| js.clone().map(move |j| [floor.knots[0][i], floor.knots[1][j], 0.0]));
        let [highest, _] = span(places.map(|at| terrain.column(at[0], at[1]).level(seabed.at(at))));
        Some([highest.max(terrain.levels[0]), self.environment.floor(terrain.levels[1])])
    }

    /// The columns to average a cell over along each axis, unless its middle one will do.
    fn slices(&self, terrain: &Terrain, cell: Bounds) -> Option<usize> {
        let environment = &self.environment;
        let changes = self.environment.changes_within(cell);
        let [narrowest, widest] = self.gap.as_ref().map_or([0.0; 2], |gap| gap.span_in(cell));
        if widest == 0.0 && !changes {
            return None;
        }
        let corners = (0..4).map(|corner| (cell[corner / 2][0], cell[corner % 2][1]));
        let depths: Vec<[f64; 2]> = corners.map(|(x, y)| cell.map(|end| terrain.column(x, y).depth(end[2]))).collect();
        let [low, high] = span(depths.concat());
        let [shallowest, deepest] = environment.seabed.span_in(cell);
        let mut interfaces = environment.interfaces(shallowest).zip(environment.interfaces(deepest));
        let is_crossed = interfaces.any(|(highest, lowest)| highest < high && low < lowest);
        (is_crossed || changes).then(|| slices(widest - narrowest, depths[0][1] - depths[0][0]))
    }

    /// The levels at which the water varies sideways.
    fn uneven_water(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let casts = self.environment.uneven_water(bounds);
        let Some(terrain) = &self.terrain else { return casts };
        let is_uniform = self.environment.water.iter().all(|cast| cast.fluids().windows(2).all(|it| it[0] == it[1]));
        (casts.is_some() || !is_uniform && is_stretched(terrain, bounds)).then_some(terrain.levels)
    }
}

fn is_level(surface: &Lattice, bounds: Bounds) -> bool {
    let [low, high] = surface.span_in(bounds);
    low == high
}

fn is_stretched(terrain: &Terrain, bounds: Bounds) -> bool {
    !terrain.surfaces.iter().all(|surface| is_level(surface, bounds))
}

impl Medium for Following {
    fn material(&self, point: Point, cell: Bounds) -> Material {
        let Some(terrain) = &self.terrain else { return self.environment.material(point, cell) };
        let at = |x: f64, y: f64| {
            let column = terrain.column(x, y);
            let [depth, low, high] = [point[2], cell[0][2], cell[1][2]].map(|level| column.depth(level));
            self.environment.column([x, y, depth], [low, high])
        };
        let Some(count) = self.slices(terrain, cell) else { return at(point[0], point[1]) };
        sliced(cell, 1, count, |y| sliced(cell, 0, count, |x| at(x, y)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let water = self.uneven_water(bounds).filter(|_| !self.is_smooth);
        let rest = match &self.terrain {
            Some(terrain) => {
                let cut = self.cut_levels(terrain, bounds);
                let top =
                    if self.is_cut(bounds) { terrain.levels[0] } else { self.environment.floor(terrain.levels[1]) };
                [cut, self.environment.changes_within(bounds).then_some([top, f64::INFINITY])]
            }
            None => self.environment.uneven_ground(bounds),
        };
        hull(rest.into_iter().chain([water]), bounds)
    }

    fn drifts(&self, bounds: Bounds) -> bool {
        self.is_smooth && hull([self.uneven_water(bounds)], bounds).is_some()
    }
}
