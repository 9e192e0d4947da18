//! How much of an open ocean is kept.

use std::borrow::Cow;

use crate::domain::outward;
use crate::math::lattice::Lattice;
use crate::math::point::Bounds;
use crate::math::sampled::span;
use crate::ocean::{Area, End, Environment, Geometry, Ocean};

/// What the usual domain holds beside the sources and the receivers. Stored runs have that domain, so these must stay.
struct Margins;

impl Margins {
    /// It takes in nearby slopes that are steeper than this.
    const STEEP: f64 = 0.15;
    /// Those are nearby within the track's own length, or within so many wavelengths if that is more.
    const NEARBY: f64 = 20.0;
    /// In 3D it has at least so many wavelengths on each side of the receivers.
    const BESIDE: f64 = 3.0;
    /// An uneven seabed is kept for so many times √(λL) beside a track of the length L. That is the width of the first
    /// sixteen Fresnel zones.
    const FRESNEL: f64 = 2.0;
    /// A half-space is shown for this share of its wavelength, or of the ocean's height if that is less. That keeps the
    /// tails of trapped modes out of the sponge.
    const HALF_SPACE: f64 = 0.5;
}

impl Ocean {
    /// The box between the sponges.
    pub(crate) fn interior(&self) -> Bounds {
        self.interior_over(self.choices.tuning.wider.unwrap_or_else(|| self.usual_plan()))
    }

    /// Has the domain cover a wider plan than the usual one, or the usual one again.
    pub(crate) fn widen(&mut self, wider: Option<Area>) {
        let usual = self.usual_plan();
        self.choices.tuning.wider = wider.map(|plan| [0, 1].map(|axis| span([plan[axis], usual[axis]].concat())));
        if let Some(seabeds) = &self.provenance.seabeds {
            self.environment.seabed = seabeds[usize::from(wider.is_some())].clone();
        }
    }

    /// With all of the seabed that was read.
    pub(crate) fn widest_environment(&self) -> Cow<'_, Environment> {
        match &self.provenance.seabeds {
            Some(seabeds) => Cow::Owned(Environment { seabed: seabeds[1].clone(), ..self.environment.clone() }),
            None => Cow::Borrowed(&self.environment),
        }
    }

    /// It holds the sources, the receivers, and the steep seabed near them.
    pub(crate) fn usual_plan(&self) -> Area {
        let transducers = &self.transducers;
        let environment = &self.environment;
        let seabed = self.provenance.seabeds.as_ref().map_or(&environment.seabed, |seabeds| &seabeds[0]);
        let wavelength = self.wavelength(environment.water[0].speeds()[1]);
        let [mut x, mut y, _] = transducers.spans();
        x = match self.choices.extent[0] {
            Some(chosen) => span(x.into_iter().chain(chosen)),
            None => self.with_steep(seabed, [x[0] - wavelength, x[1].max(x[0] + wavelength)], wavelength),
        };
        if transducers.geometry == Geometry::Cylindrical {
            x = [0.0, x[1].max(wavelength)];
        }
        if transducers.geometry == Geometry::Full {
            let sides = self.choices.extent[1].unwrap_or_else(|| {
                // BELLHOP3D's files often have a seabed far wider than their receivers need.
                if !transducers.bearings.is_empty() {
                    let room = side_room(wavelength, x[1] - x[0]);
                    return [y[0] - room, y[1] + room];
                }
                let knots = &seabed.knots[1];
                let grid = knots.iter().copied().filter(|_| knots.len() > 1);
                span(grid.chain([y[0] - Margins::BESIDE * wavelength, y[1] + Margins::BESIDE * wavelength]))
            });
            y = span(y.into_iter().chain(sides));
        }
        [x, y]
    }

    /// The box over a plan that holds the sources, the receivers and all layers.
    pub(crate) fn interior_over(&self, [x, y]: Area) -> Bounds {
        let environment = &self.environment;
        let asked = self.transducers.spans()[2];
        let deepest = environment.seabed.span_in([[x[0], y[0], 0.0], [x[1], y[1], 0.0]])[1];
        let mut z = [environment.top - environment.ice_thickness(), environment.floor(deepest)];
        for (side, end) in [environment.above, environment.below].into_iter().enumerate() {
            if let End::HalfSpace(fluid) = end {
                let margin = Margins::HALF_SPACE * self.wavelength(fluid.speed).min(z[1] - z[0]);
                z[side] = span([asked[side], z[side] + margin * outward(side)])[side];
            }
        }
        [0, 1].map(|side| [x[side], y[side], z[side]])
    }

    /// The interval of x that sound can reach. Over a wall, a shore in 2D ends it.
    pub(crate) fn connected(&self) -> [f64; 2] {
        let environment = &self.environment;
        let source = self.transducers.source[0];
        let is_walled = environment.is_closed() && self.transducers.geometry != Geometry::Full;
        let is_dry = |&x: &f64| {
            let [top, floor] = environment.ends_at([x, 0.0, 0.0]);
            floor <= top && (x > source || self.transducers.geometry == Geometry::Line)
        };
        let dry = is_walled.then(|| environment.bends(0)).into_iter().flatten().filter(is_dry);
        dry.fold([f64::NEG_INFINITY, f64::INFINITY], |[low, high], x| match x > source {
            true => [low, high.min(x)],
            false => [low.max(x), high],
        })
    }

    /// Widens an interval of x over the steep seabed within its own length of it.
    fn with_steep(&self, seabed: &Lattice, x: [f64; 2], wavelength: f64) -> [f64; 2] {
        let knots = &seabed.knots[0];
        let is_steep = |&i: &usize| {
            let rise = |j| (seabed.get([i + 1, j, 0]) - seabed.get([i, j, 0])).abs();
            (0..seabed.knots[1].len()).any(|j| rise(j) > Margins::STEEP * (knots[i + 1] - knots[i]))
        };
        let margin = (x[1] - x[0]).max(Margins::NEARBY * wavelength);
        let start = if self.transducers.geometry == Geometry::Cylindrical { 0.0 } else { f64::NEG_INFINITY };
        let steep =
            (0..knots.len() - 1).filter(is_steep).map(|i| [knots[i], knots[i + 1]]).filter(|slope| slope[1] > start);
        let near = steep.filter(|slope| slope[0] < x[1] + margin && slope[1] > x[0] - margin);
        let ends = near.flat_map(|[from, to]| [from - wavelength, to + wavelength]);
        span(ends.map(|end| end.clamp(x[0] - margin, x[1] + margin)).chain(x))
    }
}

/// How far an uneven seabed is kept beside receivers that reach so far.
pub(crate) fn side_room(wavelength: f64, length: f64) -> f64 {
    (Margins::FRESNEL * (wavelength * length).sqrt()).max(Margins::BESIDE * wavelength)
}
