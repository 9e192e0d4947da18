//! Water over sediments, between two boundaries, as a medium for the solver.

use num_complex::Complex64;
use serde::Serialize;

use super::profile::{Fluid, Profile};
use crate::domain::{Face, Material, Medium, laminate, sliced};
use crate::math::lattice::Lattice;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{locate, span, support};
use crate::support::words::short;

/// A half-space with less than this share of its neighbour's density acts as a pressure-release face.
const LIGHT: f64 = 0.1;

/// Up to this loss tangent, about 1 dB a wavelength, the first order is right to 0.01 dB.
const SMALL_LOSS: f64 = 0.02;

/// What bounds the ocean above or below.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum End {
    PressureRelease,
    Rigid,
    HalfSpace(Fluid),
}

impl End {
    pub fn half_space(self) -> Option<Fluid> {
        if let Self::HalfSpace(fluid) = self { Some(fluid) } else { None }
    }

    /// Whether the pressure nearly vanishes here, beside a fluid of this density.
    pub(crate) fn is_soft(self, density: f64) -> bool {
        self == Self::PressureRelease || self.half_space().is_some_and(|fluid| fluid.density < LIGHT * density)
    }

    pub fn face(self) -> Face {
        match self {
            Self::PressureRelease => Face::Dirichlet,
            Self::Rigid => Face::Neumann,
            Self::HalfSpace(_) => Face::Outflow,
        }
    }
}

/// A sediment. It follows the seabed.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Layer {
    /// Its greatest, over which its profiles run.
    pub thickness: f64,
    /// Its thickness along x, unless that is the same everywhere. The profiles shrink with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thicknesses: Option<Lattice>,
    pub profile: Profile,
    /// If there are any, its profile in each of the environment's sections.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sections: Vec<Profile>,
    /// Whether its profiles count depth from sea level, and not from its own top.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_level: bool,
}

impl Layer {
    pub fn new(thickness: f64, profile: Profile) -> Self {
        Self { thickness, thicknesses: None, profile, sections: Vec::new(), is_level: false }
    }

    fn thickness_at(&self, point: Point) -> f64 {
        self.thicknesses.as_ref().map_or(self.thickness, |thicknesses| thicknesses.at(point))
    }

    /// The depth in its profiles of a point, where its top lies at `start`.
    fn depth_of(&self, point: Point, start: f64) -> f64 {
        match &self.thicknesses {
            _ if self.is_level => point[2],
            Some(thicknesses) => (point[2] - start) * self.thickness / thicknesses.at(point).max(f64::EPSILON),
            None => point[2] - start,
        }
    }

    /// Its profile in a section, or before the first.
    fn profile_in(&self, section: Option<usize>) -> &Profile {
        section.and_then(|section| self.sections.get(section)).unwrap_or(&self.profile)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Environment {
    /// The angular frequency that the fluids' losses are for.
    #[serde(skip)]
    pub omega: f64,
    /// The depth of the surface, or of its highest point.
    pub top: f64,
    /// Its depths over x and y, unless it is flat.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub surface: Option<Lattice>,
    pub above: End,
    /// Solid layers that lie on the water and follow its surface, from the top down. `top` and `surface` are those of the water.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ice: Vec<Layer>,
    /// The water has a profile at each of these increasing ranges, and is linear between them.
    pub ranges: Vec<f64>,
    /// Unless this is empty, each range has a profile at each of these increasing values of y, in turn.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ys: Vec<f64>,
    pub water: Vec<Profile>,
    /// Depths over x and y. Land is cut off at the surface.
    pub seabed: Lattice,
    pub layers: Vec<Layer>,
    pub below: End,
    /// The increasing ranges from which on the half-space below is another fluid.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sections: Vec<(f64, Fluid)>,
}

/// The depths of the surface, of the seabed, and of the floors of sediments with these thicknesses.
fn stacked(top: f64, seabed: f64, thicknesses: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
    let seabed = seabed.max(top);
    let below = thicknesses.scan(seabed, |depth, thickness| {
        *depth += thickness;
        Some(*depth)
    });
    [top, seabed].into_iter().chain(below)
}

impl Environment {
    /// The depths where the fluid jumps, from the surface down, over a seabed at this depth and the thickest sediments.
    pub fn interfaces(&self, seabed: f64) -> impl Iterator<Item = f64> {
        stacked(self.top, seabed, self.layers.iter().map(|layer| layer.thickness))
    }

    /// Those at a place.
    pub fn interfaces_at(&self, point: Point) -> impl Iterator<Item = f64> {
        self.interfaces_over(point, self.seabed.at(point))
    }

    fn interfaces_over(&self, point: Point, seabed: f64) -> impl Iterator<Item = f64> {
        stacked(self.top_at(point), seabed, self.layers.iter().map(move |layer| layer.thickness_at(point)))
    }

    /// Whether a sediment's thickness changes with range.
    pub fn has_tapering_layers(&self) -> bool {
        self.layers.iter().any(|layer| layer.thicknesses.is_some())
    }

    /// The depth of the lowest interface.
    pub fn floor(&self, seabed: f64) -> f64 {
        self.interfaces(seabed).last().unwrap_or(seabed)
    }

    /// The water at a place, whether or not the seabed leaves room for it.
    pub fn water_at(&self, [x, y]: [f64; 2], depth: f64) -> Fluid {
        let (across, stride) = (locate(&self.ys, y), self.ys.len().max(1));
        Fluid::between(locate(&self.ranges, x), |i| Fluid::between(across, |j| self.water[i * stride + j].at(depth)))
    }

    /// The profiles that the water within `bounds` depends on, in their order.
    pub fn profiles_within(&self, [low, high]: Bounds) -> Vec<&Profile> {
        let (across, stride) = (support(&self.ys, low[1], high[1]), self.ys.len().max(1));
        support(&self.ranges, low[0], high[0]).flat_map(|i| &self.water[i * stride..][across.clone()]).collect()
    }

    fn section_at(&self, range: f64) -> Option<usize> {
        self.sections.partition_point(|&(start, _)| start <= range).checked_sub(1)
    }

    /// Whether a sediment differs from place to place at the same depth under the seabed.
    pub fn has_uneven_layers(&self) -> bool {
        let [shallowest, deepest] = self.seabed.span();
        self.layers.iter().any(|layer| !layer.sections.is_empty() || layer.is_level && shallowest < deepest)
    }

    /// The fluid in the `stratum` below that many interfaces, the last of which is at `start`.
    pub fn stratum(&self, stratum: usize, start: f64, [range, y, depth]: Point) -> Fluid {
        let water = || self.water_at([range, y], depth);
        match stratum {
            0 => self.above.half_space().unwrap_or_else(water),
            1 => water(),
            _ => match (self.layers.get(stratum - 2), self.below.half_space(), self.layers.last()) {
                (Some(layer), ..) => {
                    layer.profile_in(self.section_at(range)).at(layer.depth_of([range, y, depth], start))
                }
                (None, Some(first), _) => self.section_at(range).map_or(first, |section| self.sections[section].1),
                (None, None, Some(last)) => last.profile.at(last.thickness),
                (None, None, None) => water(),
            },
        }
    }

    /// The ground so far under the seabed, in an ocean where that is the same everywhere.
    pub fn under_seabed(&self, distance: f64) -> Fluid {
        // A sediment that counts depth from sea level is even only under a level seabed, so any knot will do.
        let seabed = self.seabed.values[0].max(self.top);
        let passed = self.interfaces(seabed).enumerate().skip(1).take_while(|&(_, depth)| depth <= seabed + distance);
        let (index, start) = passed.last().unwrap_or((1, seabed));
        self.stratum(index + 1, start, [0.0, 0.0, seabed + distance])
    }

    pub fn top_at(&self, point: Point) -> f64 {
        self.surface.as_ref().map_or(self.top, |surface| surface.at(point))
    }

    /// The level ocean that has this one's column at a place.
    pub(crate) fn column_at(&self, [x, y]: [f64; 2]) -> Self {
        let (top, casts) = (self.top_at([x, y, 0.0]), support(&self.ranges, x, x));
        let below = self.below.half_space().map(|_| self.stratum(self.layers.len() + 2, 0.0, [x, y, 0.0]));
        let layer = |layer: &Layer| Layer {
            is_level: layer.is_level,
            ..Layer::new(layer.thickness, layer.profile_in(self.section_at(x)).clone())
        };
        Self {
            top,
            surface: None,
            ice: self.ice.clone(),
            ranges: self.ranges[casts].to_vec(),
            ys: self.ys.get(support(&self.ys, y, y)).unwrap_or_default().to_vec(),
            water: self.profiles_within([[x, y, 0.0]; 2]).into_iter().cloned().collect(),
            seabed: Lattice::constant(self.seabed.at([x, y, 0.0]).max(top)),
            layers: self.layers.iter().map(layer).collect(),
            below: below.map_or(self.below, End::HalfSpace),
            sections: Vec::new(),
            ..*self
        }
    }

    /// The depths of the highest and of the lowest interface at a point.
    pub fn ends_at(&self, point: Point) -> [f64; 2] {
        let thicknesses = self.layers.iter().map(|layer| layer.thickness_at(point));
        [
            self.top_at(point) - self.ice_thickness(),
            stacked(self.top, self.seabed.at(point), thicknesses).fold(0.0, |_, depth| depth),
        ]
    }

    /// Whether a point lies in a fluid, or within `slack` of one.
    pub fn holds(&self, point: Point, slack: f64) -> bool {
        let [top, floor] = self.ends_at(point);
        let beyond = [(self.above, top - point[2]), (self.below, point[2] - floor)];
        beyond.into_iter().all(|(end, distance)| end.half_space().is_some() || distance <= slack)
    }

    /// How far a point lies inside the pressure-release faces.
    pub fn clearance(&self, point: Point) -> f64 {
        let [top, floor] = self.ends_at(point);
        let gaps = [(self.above, point[2] - top), (self.below, floor - point[2])];
        span(gaps.into_iter().filter(|(end, _)| *end == End::PressureRelease).map(|(_, gap)| gap))[0]
    }

    /// Whether a depth is everywhere on a pressure-release face.
    pub fn is_silent(&self, depth: f64) -> bool {
        self.check_depth(depth, "") == Ok(Some(End::PressureRelease))
    }

    /// The stratum that holds a point, and the depth at which it starts. An interface belongs to the side nearer the water.
    pub fn stratum_at(&self, point: Point) -> (usize, f64) {
        let passed = |&(index, depth): &(usize, f64)| depth < point[2] || index == 0 && depth == point[2];
        let last = self.interfaces_at(point).enumerate().take_while(passed).last();
        last.map_or((0, self.top), |(index, depth)| (index + 1, depth))
    }

    pub fn fluid(&self, point: Point) -> Fluid {
        let (stratum, start) = self.stratum_at(point);
        let ice = (stratum == 0).then(|| self.ice_at(point)).flatten();
        ice.unwrap_or_else(|| self.stratum(stratum, start, point))
    }

    /// The laminate of the strata from depth `low` to `high`, each taken as near to `point` as it comes.
    pub(crate) fn column(&self, point: Point, depths: [f64; 2]) -> Material {
        if depths[0] < depths[1] {
            self.column_over(point, self.seabed.at(point), depths)
        } else {
            self.fluid(point).material(self.omega)
        }
    }

    fn column_over(&self, point: Point, seabed: f64, [low, high]: [f64; 2]) -> Material {
        let mut start = f64::NEG_INFINITY;
        let slabs =
            self.interfaces_over(point, seabed).chain([f64::INFINITY]).enumerate().filter_map(|(stratum, end)| {
                let start = std::mem::replace(&mut start, end);
                let (from, to) = (start.max(low), end.min(high));
                (from < to).then(|| {
                    (
                        to - from,
                        self.stratum(stratum, start, [point[0], point[1], point[2].clamp(from, to)])
                            .material(self.omega),
                    )
                })
            });
        laminate(2, slabs)
    }

    /// The fluids that each stratum is given by, from the half-space above to the one below.
    pub fn fluids(&self) -> Vec<Vec<Fluid>> {
        let water = self.water.iter().flat_map(Profile::fluids).copied().collect();
        let below = self.below.half_space().into_iter().chain(self.sections.iter().map(|section| section.1));
        let layers = self
            .layers
            .iter()
            .map(|layer| layer.sections.iter().chain([&layer.profile]).flat_map(Profile::fluids).copied().collect());
        [Vec::from_iter(self.above.half_space()), water].into_iter().chain(layers).chain([below.collect()]).collect()
    }

    /// The least and the greatest speed of all fluids.
    pub fn speeds(&self) -> [f64; 2] {
        span(self.fluids().iter().flatten().map(|fluid| fluid.speed))
    }

    /// The greatest density under the surface, over the least.
    pub(crate) fn contrast(&self) -> f64 {
        let [lightest, heaviest] = span(self.fluids()[1..].iter().flatten().map(|fluid| fluid.density));
        heaviest / lightest
    }

    /// The greatest reflection coefficient of the seabed's fluids, at normal incidence.
    pub(crate) fn hardness(&self) -> f64 {
        let fluids = self.fluids();
        let water = fluids[1][0].speed * fluids[1][0].density;
        let reflections =
            fluids[2..].iter().flatten().map(|it| (it.speed * it.density - water) / (it.speed * it.density + water));
        if self.below.half_space().is_none() { 1.0 } else { reflections.map(f64::abs).fold(0.0, f64::max) }
    }

    /// By grazing angle in water of this wavenumber, the strongest reflection that any of the seabed's fluids gives.
    pub fn reflections(&self, wavenumber: f64, angles: &[f64]) -> Vec<Complex64> {
        if self.below.half_space().is_none() {
            return vec![Complex64::ONE; angles.len()];
        }
        let (water, mut ground) = (self.water[0].fluids()[0], self.fluids()[2..].concat());
        ground.dedup();
        let strongest = |angle: &f64| {
            let reflection = |fluid: &Fluid| {
                let below = (fluid.wavenumber(self.omega).powi(2) - (wavenumber * angle.cos()).powi(2)).sqrt();
                let above = Complex64::from(wavenumber * angle.sin() * fluid.density / water.density);
                Some((above - below) / (above + below)).filter(|it| it.is_finite()).unwrap_or_default()
            };
            ground.iter().map(reflection).max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default()
        };
        angles.iter().map(strongest).collect()
    }

    /// The places along x or y at which an interface has a kink, in no order.
    pub fn kinks(&self, axis: usize) -> impl Iterator<Item = f64> {
        let thicknesses = self.layers.iter().flat_map(|layer| &layer.thicknesses);
        let lattices = [&self.seabed].into_iter().chain(&self.surface).chain(thicknesses);
        lattices.flat_map(move |lattice| lattice.kinks(axis))
    }

    /// Those, and the places at which a fluid begins or ceases to change.
    pub(crate) fn bends(&self, axis: usize) -> impl Iterator<Item = f64> {
        let profiles = [&self.ranges, &self.ys][axis];
        let sections = self.sections.iter().map(|section| section.0).filter(move |_| axis == 0);
        self.kinks(axis).chain(profiles.iter().copied().filter(|_| profiles.len() > 1)).chain(sections)
    }

    /// Whether a point lies between the surface and the seabed, or on one of them. Land has no such point.
    pub fn is_in_water(&self, point: Point) -> bool {
        let (top, seabed) = (self.top_at(point), self.seabed.at(point));
        top < seabed && (top..=seabed).contains(&point[2])
    }

    /// The receivers that decide a verdict: those in the water, if any are.
    pub fn judged<T>(&self, mut receivers: Vec<T>, place: impl Fn(&T) -> Point) -> Vec<T> {
        if receivers.iter().any(|it| self.is_in_water(place(it))) {
            receivers.retain(|it| self.is_in_water(place(it)));
        }
        receivers
    }

    /// Whether the seabed, a sediment or the surface is uneven within `bounds`.
    pub(crate) fn has_relief(&self, bounds: Bounds) -> bool {
        let [shallowest, deepest] = self.seabed.span_in(bounds);
        shallowest < deepest || self.surface.is_some() || self.has_tapering_layers()
    }

    /// Whether a boundary is uneven within `bounds` that cut cells cannot stand for.
    pub(crate) fn needs_following(&self, bounds: Bounds) -> bool {
        self.surface.is_some() || self.has_relief(bounds) && self.below.half_space().is_none()
    }

    /// Whether the ocean lies between two reflecting boundaries.
    pub(crate) fn is_closed(&self) -> bool {
        self.above.half_space().or(self.below.half_space()).is_none()
    }

    /// Whether the first release took this medium for another: it had loss to first order only, and other curves.
    pub fn was_misread(&self) -> bool {
        let mut profiles = self.water.iter().chain(self.layers.iter().map(|layer| &layer.profile));
        let is_lossy = self.fluids().iter().flatten().any(|fluid| fluid.tangent(self.omega) > SMALL_LOSS);
        is_lossy || profiles.any(Profile::was_misread)
    }

    /// Whether the half-space below changes within `bounds`.
    pub fn changes_within(&self, [low, high]: Bounds) -> bool {
        let next = self.sections.partition_point(|&(start, _)| start <= low[0]);
        self.sections.get(next).is_some_and(|&(start, _)| start < high[0])
    }

    /// The depths at which the water's profiles differ within `bounds`.
    pub fn uneven_water(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let casts = self.profiles_within(bounds);
        let [low, high] = span(casts.windows(2).filter_map(|pair| pair[0].differs(pair[1])).flatten());
        Some([low.max(self.top), high.min(self.seabed.span_in(bounds)[1])]).filter(|[low, high]| low < high)
    }

    /// The depths at which the seabed slopes within `bounds`, and those at which the half-space changes.
    pub(crate) fn uneven_ground(&self, bounds: Bounds) -> [Option<[f64; 2]>; 2] {
        let [shallowest, deepest] = self.seabed.span_in(bounds).map(|depth| depth.max(self.top));
        let has_sections = self.layers.iter().any(|layer| !layer.sections.is_empty());
        [
            (shallowest < deepest).then(|| [shallowest, self.floor(deepest)]),
            self.changes_within(bounds)
                .then(|| [if has_sections { shallowest } else { self.floor(shallowest) }, f64::INFINITY]),
        ]
    }

    /// Takes the depths of a surface, which may be flat after all.
    pub fn set_surface(&mut self, surface: Lattice) {
        let [highest, lowest] = surface.span();
        (self.top, self.surface) = (highest, (highest < lowest).then_some(surface));
    }

    pub fn check_seabed(&self) -> Result<(), String> {
        match self.seabed.span() {
            [shallowest, deepest] if deepest <= self.top => {
                Err(format!("the seabed at {shallowest} m leaves no water under the surface at {} m", self.top))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a source that the relief leaves outside the fluids, or on land.
    pub(crate) fn check_place(&self, source: Point) -> Result<(), String> {
        let ([top, floor], seabed, depth) = (self.ends_at(source), self.seabed.at(source), source[2]);
        if self.is_solid_at(source) {
            return Err(format!("the source at depth {depth} m is in a solid, and a source must lie in a fluid"));
        } else if seabed < self.top_at(source) {
            return Err(format!(
                "the source is on land, where the seabed's depth is {} m: are these heights? Depths are positive downward",
                short(seabed)
            ));
        }
        let beyond = [
            (top - depth, self.above, "above the surface", top),
            (depth - floor, self.below, "below the bottom", floor),
        ];
        let is_outside = |(distance, end, ..): &(f64, End, &str, f64)| match end {
            End::PressureRelease | End::Rigid => *distance > 1e-10 * (floor - top),
            End::HalfSpace(_) => false,
        };
        beyond.into_iter().find(is_outside).map_or(Ok(()), |(.., place, there)| {
            Err(format!("the source at depth {depth} m is {place}, which lies at {} m there", short(there)))
        })
    }

    pub fn check_receiver(&self, depth: f64) -> Result<(), String> {
        self.check_depth(depth, "receiver").map(|_| ())
    }

    pub fn check_source(&self, depth: f64) -> Result<(), String> {
        match self.check_depth(depth, "source")? {
            Some(End::PressureRelease) => {
                Err(format!("the source at depth {depth} m is on a pressure-release face, where it makes no sound"))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a depth outside the fluids, and gives the boundary that it lies on.
    fn check_depth(&self, depth: f64, what: &str) -> Result<Option<End>, String> {
        let top = self.top - self.ice_thickness();
        if depth < top && self.above.half_space().is_none() {
            return Err(format!("the {what} at depth {depth} m is above the surface; depths are positive downward"));
        }
        let floor = if self.below.half_space().is_none() { self.floor(self.seabed.span()[1]) } else { f64::INFINITY };
        if depth > floor + 1e-10 * (floor - self.top) {
            return Err(format!(
                "the {what} at depth {depth} m is below the bottom at {} m, which has no half-space",
                short(floor)
            ));
        }
        Ok(if depth == top { Some(self.above) } else { (depth >= floor).then_some(self.below) })
    }
}

/// The columns to average a cell over, along each axis. The more an interface `rises` in it, the more it takes.
pub(crate) fn slices(rise: f64, height: f64) -> usize {
    (2.0 + 6.0 * rise / height).min(16.0) as usize
}

/// The least interval that holds the parts of all these that lie within the depths of `bounds`.
pub(crate) fn hull(intervals: impl IntoIterator<Item = Option<[f64; 2]>>, bounds: Bounds) -> Option<[f64; 2]> {
    let within = intervals.into_iter().flatten().map(|[low, high]| [low.max(bounds[0][2]), high.min(bounds[1][2])]);
    Some(span(within.filter(|[low, high]| low < high).flatten())).filter(|[low, high]| low < high)
}

/// The ocean on a straight grid, under a flat surface.
impl Medium for Environment {
    fn material(&self, point: Point, cell: Bounds) -> Material {
        let depths = [cell[0][2], cell[1][2]];
        let [shallowest, deepest] = self.seabed.span_in(cell);
        let mut interfaces = self.interfaces(shallowest).zip(self.interfaces(deepest));
        let is_cut = interfaces.any(|(highest, lowest)| highest < depths[1] && depths[0] < lowest);
        if depths[0] >= depths[1] || !is_cut && !self.changes_within(cell) {
            return self.fluid(point).material(self.omega);
        }
        if shallowest == deepest && !self.changes_within(cell) {
            return self.column_over(point, deepest, depths);
        }
        let count = slices(deepest - shallowest, depths[1] - depths[0]);
        let column = |x: f64, y: f64| {
            let range = if self.changes_within(cell) { x } else { point[0] };
            self.column_over([range, point[1], point[2]], self.seabed.at([x, y, 0.0]), depths)
        };
        sliced(cell, 1, count, |y| sliced(cell, 0, count, |x| column(x, y)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        hull(self.uneven_ground(bounds).into_iter().chain([self.uneven_water(bounds)]), bounds)
    }
}
