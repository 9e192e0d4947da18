//! What an ocean is refused for, and what it is warned of.

use std::f64::consts::TAU;
use std::ops::Range;

use super::blocks::forecast;
use crate::math::point::Point;
use crate::math::sampled::span;
use crate::ocean::{Choices, DROP_SHEAR, Geometry, Ocean, Profile, Transducers};
use crate::scheme::problem::Problem;
use crate::support::limits;
use crate::support::words::short;

/// A lossless guide is at a cut-off if the frequency is within this share of it, which is all that is known of it.
const AT_CUT_OFF: f64 = 1e-6;

/// What marks a value as more likely a slip than meant.
struct Slips;

impl Slips {
    /// A cast often lacks its first few metres. More than so many may hide a change of speed.
    const UNMEASURED: f64 = 10.0;
    /// Water is slower than so many m/s only if it is full of bubbles.
    const SLOWEST: f64 = 1000.0;
    /// A seabed that is so many times as dense as the water has its density in kg/m³, where the water's is in g/cm³.
    const OTHER_UNIT: Range<f64> = 500.0..5000.0;
    /// A profile that ends within this share of the deepest water reaches it, but for rounding.
    const ROUNDED: f64 = 1e-6;
}

impl Ocean {
    pub(crate) fn check(&self, source: Point) -> Result<(), String> {
        let Transducers { ranges, depths, geometry, .. } = &self.transducers;
        if *geometry == Geometry::Full && self.environment.has_shear() {
            return Err(format!("shear is modelled only in 2D, and this ocean is 3D; {DROP_SHEAR}"));
        }
        for (shot, &depth) in self.transducers.source_depths.iter().enumerate() {
            let [x, y] = self.transducers.source_places.get(shot).copied().unwrap_or([source[0], source[1]]);
            self.environment.check_place([x, y, depth])?;
        }
        if !(Choices::FINEST..=Choices::COARSEST).contains(&self.choices.accuracy) {
            return Err(format!("the accuracy must be between 0.001 and 10 dB, not {}", self.choices.accuracy));
        }
        if let Some(range) = ranges.iter().find(|&&range| range < 0.0 && *geometry == Geometry::Cylindrical) {
            return Err(format!("the range {range} m is negative, and in cylindrical geometry a range is a radius"));
        }
        limits::check_count(
            ranges.len() as f64 * self.transducers.tracks() as f64 * depths.len() as f64,
            limits::RECEIVERS,
            "receivers",
        )
        .map_err(|cause| format!("every range at every depth {cause}"))?;
        let layers = self.environment.ice.iter().chain(&self.environment.layers);
        let mut profiles = self.environment.water.iter().chain(layers.map(|layer| &layer.profile));
        match profiles.find_map(Profile::overshoot) {
            Some(depth) => Err(format!(
                "the spline swings far from the profile below {} m; use PCHIP or linear interpolation",
                short(depth)
            )),
            None => Ok(()),
        }
    }

    /// Refuses a level, lossless guide at a mode's cut-off.
    pub(crate) fn check_cut_off(&self, problem: &Problem) -> Result<(), String> {
        let environment = &self.environment;
        let axes = &problem.grid.axes;
        let bounds = [axes.each_ref().map(|axis| axis.start()), axes.each_ref().map(|axis| axis.end())];
        let is_level = !environment.has_relief(bounds) && environment.uneven_water(bounds).is_none();
        if !is_level || environment.has_shear() || environment.fluids().iter().flatten().any(|fluid| fluid.kappa > 0.0)
        {
            return Ok(());
        }
        match forecast::nearest_cut_off(self, problem, self.transducers.source) {
            Some((mode, cut_off)) if (self.omega - cut_off).abs() < AT_CUT_OFF * self.omega => Err(format!(
                "{} Hz is the cut-off frequency of mode {mode} in this lossless waveguide, where the field is \
                 unbounded. Change the frequency, or add loss",
                short(cut_off / TAU)
            )),
            _ => Ok(()),
        }
    }

    /// What is allowed, but more often a slip than meant. A map expects land, and chooses its own receivers.
    pub(crate) fn cautions(&self, problem: &Problem, is_mapped: bool) -> Vec<String> {
        let source = problem.sources[0].position;
        let shown = self.interior_over(self.usual_plan());
        let environment = &self.environment;
        let transducers = &self.transducers;
        let mut cautions = Vec::new();
        let deepest = environment.seabed.span_in(shown)[1];
        let ends = environment.water.iter().map(Profile::depths).filter(|depths| depths.len() > 1);
        let [end, _] = span(ends.map(|depths| depths[depths.len() - 1]));
        if end < deepest * (1.0 - Slips::ROUNDED) {
            cautions.push(format!(
                "the sound-speed profile ends at {} m, above the deepest water at {} m, and is extended with its last value",
                short(end), short(deepest)
            ));
        }
        let starts = environment.water.iter().map(Profile::depths).filter(|depths| depths.len() > 1);
        let [_, start] = span(starts.map(|depths| depths[0]));
        if start - environment.top > Slips::UNMEASURED {
            cautions.push(format!(
                "the sound-speed profile starts at {} m, and its first value is used up to the surface",
                short(start)
            ));
        }
        let highest = environment.seabed.span_in(shown)[0];
        if highest < environment.top && !is_mapped {
            let height = short(environment.top - highest);
            cautions
                .push(format!("the seabed rises to {height} m above the surface; that land is cut off at sea level"));
        }
        let seabed = environment.seabed.at(source);
        let here = environment.fluid(source);
        if source[2] > seabed {
            cautions.push(format!(
                "the source at depth {} m is in the seabed, which starts at {} m there",
                short(source[2]),
                short(seabed)
            ));
        }
        let water = environment.water[0].at(environment.top).density;
        let sediments =
            environment.layers.iter().map(|layer| layer.profile.at(0.0)).chain(environment.below.half_space());
        if let Some(density) =
            sediments.map(|fluid| fluid.density).find(|density| Slips::OTHER_UNIT.contains(&(density / water)))
        {
            cautions.push(format!(
                "the seabed's density is {density} and the water's {water}: is one in kg/m³ and the other in g/cm³?"
            ));
        }
        let slowest = span(environment.water.iter().flat_map(Profile::speeds))[0];
        if slowest < Slips::SLOWEST && water == 1.0 {
            cautions
                .push(format!("the water's speed is {} m/s, which no sea has: is it in another unit?", short(slowest)));
        }
        let wavelength = TAU * here.speed / self.omega;
        let least = wavelength.min(seabed - environment.top);
        if transducers.ranges.len() > 1 && transducers.reach() < least && (!is_mapped || highest > environment.top) {
            cautions
                .push(format!("all ranges are within {least:.1} m: are they in kilometres where metres are expected?"));
        }
        if transducers.signed_ranges.is_some() {
            cautions.push(
                "the ocean is the same on every bearing, so each negative range has the field of its mirror image"
                    .into(),
            );
        }
        if environment.clearance(source) <= 0.0 && !environment.is_silent(source[2]) {
            cautions.push("the source is on a pressure-release face, and its field is 0".into());
        }
        let outside = problem.receivers.iter().filter(|&&receiver| !problem.holds(receiver)).count();
        if outside > 0 && !is_mapped {
            cautions.push(format!(
                "{outside} receivers lie beyond the surface or the bottom, where the pressure is given as 0"
            ));
        }
        cautions
    }
}
