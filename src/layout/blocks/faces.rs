//! Where an ocean's blocks have their faces, and how many nodes each has.

use super::following::Following;
use super::strata::{Stratum, ThinLayers};
use crate::domain::{Axis, Grid, Terrain};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{distinct, span};
use crate::ocean::{Geometry, Ocean};
use crate::scheme::blocks::order::least_points;
use crate::support::limits;

/// Where the faces go. Lengths are in shortest wavelengths, and those without a reason are empirical.
struct Faces;

impl Faces {
    /// The longest side of a block. A basis has a dozen vectors however short it is, which favours long blocks, but a
    /// slope that cuts cells crosses more rows of a long one.
    const LONGEST: f64 = 14.0;
    const LONGEST_CUT: f64 = 8.0;
    /// A kink in the seabed gets a face of its own if the blocks beside it are then at least this long.
    const BESIDE_KINK: f64 = 3.0;
    /// The same for a cliff, for a change of the half-space, for the ends of the relief, and for a plain's interfaces.
    const BESIDE_CLIFF: f64 = 0.5;
    const BESIDE_SECTION: f64 = 1.0;
    const BESIDE_RELIEF: f64 = 3.0;
    const BESIDE_PLAIN: f64 = 0.5;
    /// Two knots that are closer than this make a vertical cliff.
    const VERTICAL: f64 = 1e-6;
    /// Plains are sought with at most so many probes along an axis, and only so many of the widest get faces.
    const MOST_PROBES: f64 = 1000.0;
    const MOST_PLAINS: usize = 4;
}

/// The thin block beside a pressure-release face. The pressure vanishes there, but the scheme's error does not.
struct Skin;

impl Skin {
    /// In wavelengths.
    const THICKNESS: f64 = 0.125;
    /// A face gets one if the source, or this share of the receivers, is within so many wavelengths of it.
    const SHARE: f64 = 0.1;
    const REACH: f64 = 0.06;
    /// Water of under so many skins is resolved as well by its least count of nodes.
    const THINNEST_WATER: f64 = 1.5;
}

pub(crate) struct Blocks<'a> {
    pub ocean: &'a Ocean,
    pub domain: Bounds,
    pub following: Option<&'a Following>,
    pub strata: &'a [Stratum],
    /// The least and the greatest depth of the seabed, or its one level.
    pub seabed: [f64; 2],
    /// The shortest wavelength along x and y, and the points in any wavelength.
    pub wavelength: f64,
    pub density: f64,
}

impl Blocks<'_> {
    pub fn grid(&self) -> Result<Grid, String> {
        let order = self.ocean.choices.order();
        let mut grid = Grid { axes: [(); 3].map(|()| Axis::flat()), order };
        for axis in (0..3).filter(|&axis| axis != 1 || self.ocean.transducers.geometry == Geometry::Full) {
            let faces = faces(self.domain.map(|corner| corner[axis]), [self.wanted(axis), self.skins(axis)].concat());
            grid.axes[axis] =
                divide(&faces, |low, high| self.limits(axis, low, high), order, self.ocean.choices.tuning.finer(axis))?;
        }
        Ok(grid)
    }

    /// The longest side of a block in wavelengths, where the seabed cuts cells or where it does not.
    pub fn longest(&self, is_cut: bool) -> f64 {
        self.ocean.choices.block_wavelengths.unwrap_or(if is_cut { Faces::LONGEST_CUT } else { Faces::LONGEST })
    }

    fn terrain(&self) -> Option<&Terrain> {
        self.following?.terrain.as_deref()
    }

    /// The faces that an axis should have, the most important first.
    fn wanted(&self, axis: usize) -> Vec<Wanted> {
        let &Self { ocean, wavelength, seabed, .. } = self;
        let kinks = || self.terrain().map_or(Vec::new(), |terrain| kinks(terrain, axis, wavelength));
        match axis {
            0 => [cliffs(ocean, wavelength), footprint(ocean, 0, wavelength), sections(ocean, wavelength), kinks()]
                .concat(),
            1 => [footprint(ocean, 1, wavelength), kinks()].concat(),
            _ if seabed[0] == seabed[1] && !ocean.choices.straight => {
                let water = [ocean.environment.top, seabed[0]].map(|level| (level, 0.0));
                [&water[..1 + usize::from(self.terrain().is_some())], &ocean.level_faces(self.strata)].concat()
            }
            _ => levels(ocean, self.domain, wavelength),
        }
    }

    /// The inner faces of the thin blocks at the top and the bottom.
    fn skins(&self, axis: usize) -> Vec<Wanted> {
        let [x, y] = self.ocean.transducers.source;
        let thickness = Skin::THICKNESS * self.wavelength;
        let [top, floor] = self.ocean.environment.ends_at([x, y, 0.0]);
        let level = |depth: f64| self.terrain().map_or(depth, |terrain| terrain.column(x, y).level(depth));
        let faces = [top + thickness, floor - thickness].into_iter().zip(self.ocean.choices.tuning.skins);
        faces
            .filter(|&(_, is_wanted)| is_wanted && axis == 2)
            .map(|(depth, _)| (level(depth), thickness / 2.0))
            .collect()
    }

    /// The longest block between two faces, and its widest spacing.
    fn limits(&self, axis: usize, low: f64, high: f64) -> [f64; 2] {
        if axis == 2 {
            let (wavelength, cell) = self.ocean.resolution(self.strata, [low, high]);
            return [wavelength * self.longest(false), cell.min(wavelength / self.density)];
        }
        let mut slab = self.domain;
        let hair = 1e-9 * (high - low);
        (slab[0][axis], slab[1][axis]) = (low + hair, high - hair);
        let [shallowest, deepest] = self.ocean.environment.seabed.span_in(slab);
        let is_cut = self.terrain().and(self.following).map_or(shallowest < deepest, |it| it.is_cut(slab));
        [self.wavelength * self.longest(is_cut), self.wavelength / self.density]
    }
}

impl Ocean {
    /// Whether the top and the bottom need a thin block.
    pub(crate) fn wanted_skins(&self, source: Point) -> [bool; 2] {
        let environment = &self.environment;
        let depths = &self.transducers.depths;
        let ends = environment.ends_at(source);
        let reach = Skin::REACH * self.wavelength(self.slowest_sideways());
        let has_room =
            !self.choices.straight && ends[1] - ends[0] > Skin::THINNEST_WATER * reach * Skin::THICKNESS / Skin::REACH;
        [0, 1].map(|side| {
            let is_near = |depth: &&f64| **depth != ends[side] && (**depth - ends[side]).abs() < reach;
            let is_needed = is_near(&&source[2])
                || depths.iter().filter(is_near).count() as f64 >= Skin::SHARE * depths.len() as f64;
            let density = environment.fluid([source[0], source[1], ends[side]]).density;
            is_needed && [environment.above, environment.below][side].is_soft(density) && has_room
        })
    }
}

/// A place for a block face, and the thinnest block that it is worth.
type Wanted = (f64, f64);

/// The ranges of the seabed's vertical steps.
fn cliffs(ocean: &Ocean, wavelength: f64) -> Vec<Wanted> {
    let seabed = &ocean.environment.seabed;
    let steps = seabed.knots[0].windows(2).filter(|pair| pair[1] - pair[0] < Faces::VERTICAL * wavelength);
    steps.map(|pair| (pair[0], Faces::BESIDE_CLIFF * wavelength)).collect()
}

/// The knots of the surface and the floor that lie well apart from the others. The field has a kink at each, which
/// costs a block several vectors unless it lies on a face.
fn kinks(terrain: &Terrain, axis: usize, wavelength: f64) -> Vec<Wanted> {
    let knots = distinct(terrain.surfaces.iter().flat_map(|surface| surface.kinks(axis)));
    let apart = Faces::BESIDE_KINK * wavelength;
    let is_alone =
        |&i: &usize| knots[i.saturating_sub(1)..knots.len().min(i + 2)].windows(2).all(|it| it[1] - it[0] > apart);
    (0..knots.len()).filter(is_alone).map(|i| (knots[i], apart)).collect()
}

/// The ranges at which the half-space changes.
fn sections(ocean: &Ocean, wavelength: f64) -> Vec<Wanted> {
    ocean.environment.sections.iter().map(|&(range, _)| (range, Faces::BESIDE_SECTION * wavelength)).collect()
}

/// Where the seabed starts and stops changing along x or y, so that few blocks hold any of its relief.
fn footprint(ocean: &Ocean, axis: usize, wavelength: f64) -> Vec<Wanted> {
    let seabed = &ocean.environment.seabed;
    let knots = &seabed.knots[axis];
    let depth = |along, across| seabed.get(if axis == 0 { [along, across, 0] } else { [across, along, 0] });
    let changes = |&i: &usize| (0..seabed.knots[1 - axis].len()).any(|j| depth(i, j) != depth(i + 1, j));
    let ends = span((0..knots.len() - 1).filter(changes).flat_map(|i| [knots[i], knots[i + 1]]));
    ends.map(|end| (end, Faces::BESIDE_RELIEF * wavelength)).to_vec()
}

/// The depths of level interfaces, the widest first. A face on one keeps the scheme's order there.
fn levels(ocean: &Ocean, domain: Bounds, wavelength: f64) -> Vec<Wanted> {
    let environment = &ocean.environment;
    let seabed = &ocean.environment.seabed;
    let [shallowest, deepest] = seabed.span_in(domain);
    let mut wanted = vec![(environment.top, 0.0)];
    if shallowest == deepest {
        wanted.extend(environment.interfaces(deepest).map(|depth| (depth, ThinLayers::THINNEST * wavelength)));
        return wanted;
    }
    // Probes a wavelength apart find the plains.
    let probes = |axis: usize| {
        let (start, length) = (domain[0][axis], domain[1][axis] - domain[0][axis]);
        let count = (length / wavelength).clamp(1.0, Faces::MOST_PROBES) as usize;
        (0..count).map(move |i| [i, i + 1].map(|i| start + length * i as f64 / count as f64))
    };
    let patches =
        probes(0).flat_map(|x| probes(1).map(move |y| seabed.span_in([0, 1].map(|side| [x[side], y[side], 0.0]))));
    let mut plains: Vec<f64> = patches.filter(|[low, high]| low == high).map(|[depth, _]| depth).collect();
    plains.sort_by(f64::total_cmp);
    let mut plains: Vec<&[f64]> = plains.chunk_by(|a, b| a == b).collect();
    plains.sort_by_key(|patches| std::cmp::Reverse(patches.len()));
    let depths = plains.iter().take(Faces::MOST_PLAINS).map(|patches| patches[0]).chain([deepest]);
    wanted.extend(
        depths.flat_map(|depth| environment.interfaces(depth)).map(|depth| (depth, Faces::BESIDE_PLAIN * wavelength)),
    );
    wanted
}

/// The ends, and each wanted face that leaves no block too thin.
fn faces(ends: [f64; 2], wanted: Vec<Wanted>) -> Vec<f64> {
    let mut faces = ends.to_vec();
    for (place, thinnest) in wanted {
        let after = faces.partition_point(|&face| face < place);
        if after > 0 && after < faces.len() && span([place - faces[after - 1], faces[after] - place])[0] > thinnest {
            faces.insert(after, place);
        }
    }
    faces
}

/// The blocks between the faces. `limits` gives the longest block between two of them, and the widest spacing.
/// Each block then has `finer` times the cells.
fn divide(faces: &[f64], limits: impl Fn(f64, f64) -> [f64; 2], order: usize, finer: f64) -> Result<Axis, String> {
    let mut axis = Axis { edges: vec![faces[0]], points: Vec::new() };
    for pair in faces.windows(2) {
        let [longest, spacing] = limits(pair[0], pair[1]);
        let blocks = ((pair[1] - pair[0]) / longest).ceil().max(1.0);
        limits::check_count(axis.blocks() as f64 + blocks, limits::BLOCKS, "blocks along an axis")?;
        let cells = ((pair[1] - pair[0]) / blocks / spacing).ceil().max(least_points(order) as f64 - 1.0);
        let points = limits::check_count((finer * cells).ceil() + 1.0, limits::POINTS, "points along a block")?;
        let part = Axis::uniform(pair[0], pair[1], blocks as usize, points);
        axis.edges.extend(&part.edges[1..]);
        axis.points.extend(part.points);
    }
    Ok(axis)
}
