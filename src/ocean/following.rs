//! Whether the grid follows the seabed and the surface, and the ocean as that grid sees it.
//!
//! The grid's floor is the seabed wherever that is gentle and deep enough. At a cliff or a shore it stays
//! below the seabed, and the cells that the seabed cuts are averaged.

use std::sync::Arc;

use super::{End, Environment, Ocean};
use crate::problem::{Bounds, Material, Medium, Point, Terrain};
use crate::sampled::{Lattice, short, sliced, span};

/// The steepest seabed that is followed. Beyond it, the kinks of the map cost more accuracy than cut cells do.
const STEEPEST: f64 = 0.8;
/// A rigid or pressure-release boundary has no cut cells to fall back on, and is followed up to this slope.
const STEEPEST_WALL: f64 = 2.0;
/// The grid's water is at least this share of the deepest, which bounds the time step of `dense`.
const SHALLOWEST: f64 = 0.04;
/// It is also so many wavelengths deep, at which no mode travels under a pressure-release surface.
const CUT_OFF: f64 = 0.125;
/// Where the floor leaves the seabed it has knots so many wavelengths apart, and at most so many in all.
const KNOT_WAVELENGTHS: f64 = 0.5;
const MOST_KNOTS: f64 = 1e6;
/// The water's loss is averaged along each level of a block if it varies by less than this, in units of ω.
const EVEN_LOSS: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct Following {
    environment: Environment,
    pub terrain: Option<Arc<Terrain>>,
    /// How far the terrain's floor lies below the seabed.
    gap: Lattice,
    has_gaps: bool,
    /// Whether the water differs from place to place in its speed alone, or nearly so.
    is_smooth: bool,
}

/// The knots of both surfaces within the domain and on its ends, and more at this `spacing`.
fn knots(surfaces: [&Lattice; 2], domain: Bounds, spacing: f64) -> [Vec<f64>; 3] {
    [0, 1, 2].map(|axis| {
        let (start, end) = (domain[0][axis], domain[1][axis]);
        if surfaces.iter().all(|surface| surface.knots[axis].len() == 1) {
            return vec![0.0];
        }
        let even = (1..((end - start) / spacing) as usize).map(|i| start + spacing * i as f64);
        let given = surfaces.iter().flat_map(|surface| &surface.knots[axis]).map(|knot| knot.clamp(start, end));
        let mut knots: Vec<f64> = given.chain(even).chain([start, end]).collect();
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        knots
    })
}

/// The shallowest floor that is nowhere above `floor`, and along no axis steeper than `slope`.
fn deepened(mut floor: Lattice, slope: f64) -> Lattice {
    let ([xs, ys, _], values) = (&floor.knots, &mut floor.values);
    for (knots, stride, lines, apart) in [(xs, ys.len(), ys.len(), 1), (ys, 1, xs.len(), ys.len())] {
        let steps = (1..knots.len()).map(|i| [i - 1, i]).chain((1..knots.len()).rev().map(|i| [i, i - 1]));
        for (line, [from, to]) in steps.flat_map(|step| (0..lines).map(move |line| (line * apart, step))) {
            let reached = values[line + from * stride] - slope * (knots[to] - knots[from]).abs();
            values[line + to * stride] = values[line + to * stride].max(reached);
        }
    }
    floor
}

/// The area over which `floor` slopes: where it is the seabed, and where it is not.
fn sloping_areas(floor: &Lattice, gap: &Lattice) -> [f64; 2] {
    let cells = |axis: usize| {
        let knots = &floor.knots[axis];
        let length = move |i: usize| knots.get(i + 1).map_or(1.0, |next| next - knots[i]);
        (0..knots.len().max(2) - 1).map(move |i| (i..=(i + 1).min(knots.len() - 1), length(i)))
    };
    let mut areas = [0.0; 2];
    for ((is, length), (js, width)) in cells(0).flat_map(|x| cells(1).map(move |y| (x.clone(), y))) {
        let ([low, high], [_, widest]) = (floor.span_of([is.clone(), js.clone(), 0..=0]), gap.span_of([is, js, 0..=0]));
        areas[usize::from(widest > 0.0)] += if low < high { length * width } else { 0.0 };
    }
    areas
}

impl Following {
    pub fn choose(ocean: &Ocean, domain: Bounds, warnings: &mut Vec<String>) -> Result<Self, String> {
        let environment = &ocean.environment;
        let fluids = || environment.water.iter().flat_map(|profile| profile.fluids());
        let ([lightest, heaviest], [least, most]) =
            (span(fluids().map(|it| it.density)), span(fluids().map(|it| it.kappa / it.speed.powi(2))));
        let [slowest, fastest] = span(fluids().map(|it| it.speed));
        let is_smooth = lightest == heaviest && (most - least) * fastest.powi(2) < EVEN_LOSS * ocean.omega;
        let mut following = Self {
            environment: environment.clone(),
            terrain: None,
            gap: Lattice::constant(0.0),
            has_gaps: false,
            is_smooth,
        };
        if !environment.has_relief(domain) {
            return Ok(following);
        }

        let top = environment.surface.clone().unwrap_or_else(|| Lattice::constant(environment.top));
        let (seabed, is_wall) = (&environment.seabed, environment.below.half_space().is_none());
        let (wavelength, deepest) = (ocean.wavelength(slowest), seabed.span_in(domain)[1] - environment.top);
        let shallowest =
            (CUT_OFF * wavelength).min(deepest / 4.0).max(if is_wall { 0.0 } else { SHALLOWEST * deepest });
        let floor_and_gap = |spacing: f64, slope: f64| {
            let knots = knots([&top, seabed], domain, spacing);
            let floor = deepened(Lattice::from_fn(knots, |at| seabed.at(at).max(top.at(at) + shallowest)), slope);
            (Lattice::from_fn(floor.knots.clone(), |at| floor.at(at) - seabed.at(at)), floor)
        };
        let (mut gap, mut floor) = floor_and_gap(f64::INFINITY, if is_wall { STEEPEST_WALL } else { STEEPEST });
        if gap.span()[1] > 0.0 {
            let lengths: Vec<f64> =
                (0..2).filter(|&axis| floor.knots[axis].len() > 1).map(|it| domain[1][it] - domain[0][it]).collect();
            let axes = lengths.len() as f64;
            let spacing =
                (lengths.iter().product::<f64>() / MOST_KNOTS).powf(axes.recip()).max(KNOT_WAVELENGTHS * wavelength);
            // Cut cells stay semidefinite while the slope times the contrast in density is at most 1.
            let slope =
                if is_wall { STEEPEST_WALL } else { STEEPEST.min(environment.contrast().recip() / axes.sqrt()) };
            (gap, floor) = floor_and_gap(spacing, slope);
        }
        let [followed, cut] = sloping_areas(&floor, &gap);
        if !environment.needs_following(domain) && (followed <= cut || !is_smooth || deepest <= 0.0) {
            return Ok(following);
        }
        if deepest <= 0.0 {
            return Err("there is no water between the source and the receivers".into());
        }
        if is_wall && gap.span()[1] > 0.0 {
            if environment.above != End::PressureRelease
                && environment.below == End::Rigid
                && seabed.span_in(domain)[0] <= top.span()[1]
            {
                return Err("a shore on a rigid bottom needs a pressure-release surface".into());
            }
            warnings.push(format!(
                "a bottom without a half-space is taken to be at least {} m deep and to slope by at most {STEEPEST_WALL}, \
                 which lowers it by up to {} m",
                short(shallowest),
                short(gap.span()[1])
            ));
            (following.environment.seabed, gap) = (floor.clone(), Lattice::constant(0.0));
        }
        if deepened(top.clone(), STEEPEST_WALL) != top {
            warnings
                .push(format!("the surface slopes by more than {STEEPEST_WALL}, and the field near it is inaccurate"));
        }
        let levels = [environment.top, floor.span()[1]];
        Ok(Self {
            terrain: Some(Arc::new(Terrain { surfaces: [top, floor], levels })),
            has_gaps: gap.span()[1] > 0.0,
            gap,
            ..following
        })
    }

    /// Whether the seabed cuts the cells of a grid that follows it, anywhere within `bounds`.
    pub fn is_cut(&self, bounds: Bounds) -> bool {
        self.has_gaps && self.gap.span_in(bounds)[1] > 0.0
    }

    /// The levels at which the seabed and its sediments cut cells.
    fn cut_levels(&self, terrain: &Terrain, bounds: Bounds) -> Option<[f64; 2]> {
        let (seabed, floor) = (&self.environment.seabed, &terrain.surfaces[1]);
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
        let (environment, changes) = (&self.environment, self.environment.changes_within(cell));
        let [narrowest, widest] = if self.has_gaps { self.gap.span_in(cell) } else { [0.0; 2] };
        if widest == 0.0 && !changes {
            return None;
        }
        let corners = (0..4).map(|corner| (cell[corner / 2][0], cell[corner % 2][1]));
        let depths: Vec<[f64; 2]> = corners.map(|(x, y)| cell.map(|end| terrain.column(x, y).depth(end[2]))).collect();
        let ([low, high], [shallowest, deepest]) = (span(depths.concat()), environment.seabed.span_in(cell));
        let mut interfaces = environment.interfaces(shallowest).zip(environment.interfaces(deepest));
        let is_crossed = interfaces.any(|(highest, lowest)| highest < high && low < lowest);
        (is_crossed || changes).then(|| super::environment::slices(widest - narrowest, depths[0][1] - depths[0][0]))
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
        super::environment::hull(rest.into_iter().chain([water]), bounds)
    }

    fn drifts(&self, bounds: Bounds) -> bool {
        self.is_smooth && super::environment::hull([self.uneven_water(bounds)], bounds).is_some()
    }
}
