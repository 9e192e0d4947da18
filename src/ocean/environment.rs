//! Water over sediments, between two boundaries.

use num_complex::Complex64;
use serde::Serialize;

use super::profile::{Fluid, Profile};
use super::stack::{self, Stack};
use crate::domain::Face;
use crate::math::lattice::Lattice;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{locate, span, support};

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

impl Environment {
    /// The depths where the fluid jumps, from the surface down, over a seabed at this depth and the thickest sediments.
    pub fn interfaces(&self, seabed: f64) -> impl Iterator<Item = f64> {
        Stack { top: self.top, seabed, thicknesses: self.layers.iter().map(|layer| layer.thickness) }.interfaces()
    }

    /// Those at a place.
    pub fn interfaces_at(&self, point: Point) -> impl Iterator<Item = f64> {
        self.stack_at(point).interfaces()
    }

    fn stack_at(&self, point: Point) -> Stack<impl Iterator<Item = f64>> {
        self.stack_over(point, self.seabed.at(point))
    }

    pub(super) fn stack_over(&self, point: Point, seabed: f64) -> Stack<impl Iterator<Item = f64>> {
        let thicknesses = self.layers.iter().map(move |layer| layer.thickness_at(point));
        Stack { top: self.top_at(point), seabed, thicknesses }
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
        let across = locate(&self.ys, y);
        let stride = self.ys.len().max(1);
        Fluid::between(locate(&self.ranges, x), |i| Fluid::between(across, |j| self.water[i * stride + j].at(depth)))
    }

    /// The profiles that the water within `bounds` depends on, in their order.
    pub fn profiles_within(&self, [low, high]: Bounds) -> Vec<&Profile> {
        let across = support(&self.ys, low[1], high[1]);
        let stride = self.ys.len().max(1);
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
        let top = self.top_at([x, y, 0.0]);
        let casts = support(&self.ranges, x, x);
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
        let stack = self.stack_at(point);
        [stack.top - self.ice_thickness(), Stack { top: self.top, ..stack }.floor()]
    }

    /// Whether a point lies in a fluid, or within `slack` of one.
    pub fn holds(&self, point: Point, slack: f64) -> bool {
        let is_open = [self.above, self.below].map(|end| end.half_space().is_some());
        stack::holds(self.ends_at(point), is_open, point[2], slack)
    }

    /// How far a point lies inside the pressure-release faces.
    pub fn clearance(&self, point: Point) -> f64 {
        let [top, floor] = self.ends_at(point);
        let gaps = [(self.above, point[2] - top), (self.below, floor - point[2])];
        span(gaps.into_iter().filter(|(end, _)| *end == End::PressureRelease).map(|(_, gap)| gap))[0]
    }

    /// The stratum that holds a point, and the depth at which it starts. An interface belongs to the side nearer the water.
    pub fn stratum_at(&self, point: Point) -> (usize, f64) {
        self.stack_at(point).stratum_at(point[2]).unwrap_or((0, self.top))
    }

    pub fn fluid(&self, point: Point) -> Fluid {
        let (stratum, start) = self.stratum_at(point);
        let ice = (stratum == 0).then(|| self.ice_at(point)).flatten();
        ice.unwrap_or_else(|| self.stratum(stratum, start, point))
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
        let water = self.water[0].fluids()[0];
        let mut ground = self.fluids()[2..].concat();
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
        self.stack_at(point).is_in_water(point[2])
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

    /// Whether anything lies under the seabed.
    pub(crate) fn has_ground(&self) -> bool {
        !self.layers.is_empty() || self.below.half_space().is_some()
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
        self.top = highest;
        self.surface = (highest < lowest).then_some(surface);
    }
}
