//! The floor of the water on a grid that follows the seabed.
//!
//! It is the seabed wherever that is gentle and deep enough. At a cliff or a shore it stays below the seabed.

use crate::domain::Terrain;
use crate::math::lattice::Lattice;
use crate::math::point::Bounds;
use crate::math::sampled::distinct;
use crate::ocean::{End, Environment, Ocean};
use crate::support::words::short;

/// How steep and how shallow a seabed the grid follows.
struct Followed;

impl Followed {
    /// The steepest seabed that is followed. Beyond it, the kinks of the map cost more accuracy than cut cells do.
    const STEEPEST: f64 = 0.8;
    /// A rigid or pressure-release boundary has no cut cells to fall back on, and is followed up to this slope.
    const STEEPEST_WALL: f64 = 2.0;
    /// The grid's water is at least this share of the deepest, which bounds the time step of `dense`.
    const SHALLOWEST: f64 = 0.04;
    /// Over a wall it need be only so many wavelengths deep, at which no mode travels under a pressure-release surface.
    const CUT_OFF: f64 = 0.125;
    /// Where the floor leaves the seabed it has knots so many wavelengths apart, and at most so many in all.
    const KNOT_WAVELENGTHS: f64 = 0.5;
    const MOST_KNOTS: f64 = 1e6;
}

pub(crate) struct Floor {
    pub terrain: Terrain,
    /// How far the floor lies below the seabed, on the same knots, if it does anywhere.
    pub gap: Option<Lattice>,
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
        distinct(given.chain(even).chain([start, end]))
    })
}

/// The shallowest floor that is nowhere above `floor`, and along no axis steeper than `slope`.
fn deepened(mut floor: Lattice, slope: f64) -> Lattice {
    let [xs, ys, _] = &floor.knots;
    let values = &mut floor.values;
    for (knots, stride, lines, apart) in [(xs, ys.len(), ys.len(), 1), (ys, 1, xs.len(), ys.len())] {
        let steps = (1..knots.len()).map(|i| [i - 1, i]).chain((1..knots.len()).rev().map(|i| [i, i - 1]));
        for (line, [from, to]) in steps.flat_map(|step| (0..lines).map(move |line| (line * apart, step))) {
            let reached = values[line + from * stride] - slope * (knots[to] - knots[from]).abs();
            values[line + to * stride] = values[line + to * stride].max(reached);
        }
    }
    floor
}

impl Floor {
    /// The floor under a domain, unless that has no water.
    pub fn new(ocean: &Ocean, domain: Bounds) -> Option<Self> {
        let environment = &ocean.environment;
        let top = environment.surface.clone().unwrap_or_else(|| Lattice::constant(environment.top));
        let seabed = &environment.seabed;
        let is_wall = environment.below.half_space().is_none();
        let deepest = Some(seabed.span_in(domain)[1] - environment.top).filter(|&depth| depth > 0.0)?;
        let wavelength = ocean.wavelength(ocean.slowest_sideways());
        let shallowest =
            (Followed::SHALLOWEST * deepest).min(if is_wall { Followed::CUT_OFF * wavelength } else { f64::INFINITY });
        let with = |spacing: f64, slope: f64| {
            let knots = knots([&top, seabed], domain, spacing);
            let wet = Lattice::from_fn(knots, |at| seabed.at(at).max(top.at(at) + shallowest));
            let floor = deepened(wet, if is_wall { Followed::STEEPEST_WALL } else { slope });
            let gap = Lattice::from_fn(floor.knots.clone(), |at| floor.at(at) - seabed.at(at));
            let terrain = Terrain { levels: [environment.top, floor.span()[1]], surfaces: [top.clone(), floor] };
            Self { terrain, gap: Some(gap).filter(|gap| gap.span()[1] > 0.0) }
        };
        let exact = with(f64::INFINITY, Followed::STEEPEST);
        let Some(gap) = &exact.gap else { return Some(exact) };
        let uneven = (0..2).filter(|&axis| gap.knots[axis].len() > 1);
        let area = uneven.clone().map(|axis| domain[1][axis] - domain[0][axis]).product::<f64>();
        let axes = uneven.count() as f64;
        let spacing = (area / Followed::MOST_KNOTS).powf(axes.recip()).max(Followed::KNOT_WAVELENGTHS * wavelength);
        // Cut cells stay semidefinite while the slope times the contrast in density is at most 1.
        Some(with(spacing, Followed::STEEPEST.min(environment.contrast().recip() / axes.sqrt())))
    }

    /// Whether, of the area over which the floor slopes, it is the seabed on more than half.
    pub fn is_mostly_seabed(&self) -> bool {
        let Some(gap) = &self.gap else { return true };
        let floor = &self.terrain.surfaces[1];
        let cells = |axis: usize| {
            let knots = &floor.knots[axis];
            let length = move |i: usize| knots.get(i + 1).map_or(1.0, |next| next - knots[i]);
            (0..knots.len().max(2) - 1).map(move |i| (i..=(i + 1).min(knots.len() - 1), length(i)))
        };
        let mut areas = [0.0; 2];
        for ((is, length), (js, width)) in cells(0).flat_map(|x| cells(1).map(move |y| (x.clone(), y))) {
            let [low, high] = floor.span_of([is.clone(), js.clone(), 0..=0]);
            let [_, widest] = gap.span_of([is, js, 0..=0]);
            areas[usize::from(widest > 0.0)] += if low < high { length * width } else { 0.0 };
        }
        areas[0] > areas[1]
    }

    /// A bottom without a half-space cannot cut cells, so the floor takes its place. Warns of that, and of a
    /// surface that is too steep.
    pub fn replace_walls(&mut self, environment: &mut Environment, warnings: &mut Vec<String>) -> Result<(), String> {
        let [top, floor] = &self.terrain.surfaces;
        if deepened(top.clone(), Followed::STEEPEST_WALL) != *top {
            warnings.push(format!(
                "the surface slopes by more than {}, and the field near it is inaccurate",
                Followed::STEEPEST_WALL
            ));
        }
        let Some(gap) = self.gap.take_if(|_| environment.below.half_space().is_none()) else { return Ok(()) };
        let water = Lattice::from_fn(floor.knots.clone(), |at| environment.seabed.at(at) - top.at(at));
        if environment.above != End::PressureRelease && environment.below == End::Rigid && water.span()[0] <= 0.0 {
            return Err("a shore on a rigid bottom needs a pressure-release surface".into());
        }
        warnings.push(format!(
            "a bottom without a half-space cannot have a shore, or a slope of over {}; there it is lowered by \
             up to {} m",
            Followed::STEEPEST_WALL,
            short(gap.span()[1])
        ));
        environment.seabed = floor.clone();
        Ok(())
    }
}
