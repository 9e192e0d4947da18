//! The waves that solids guide, and where they have to be resolved.
//!
//! In soft sediment they are many times shorter than the sound in the water. But they cling to the solid, so only a source or a
//! kink beside it makes them and only a receiver beside it hears them, and they die out within some of their own wavelengths.

use std::f64::consts::TAU;

use super::mesh::Mesh;
use super::outline::Outline;
use super::resolution::Resolution;
use super::track::Track;
use crate::math::sampled::{bisect, locate, span};
use crate::ocean::{End, Fluid};
use crate::support::words::rough;

/// The speeds that tell the waves along a solid apart.
struct Slowness;

impl Slowness {
    /// A wave that is less than so many times as short as the water's may have most of its energy in the water, and is taken to
    /// have no loss.
    const BARELY_SLOW: f64 = 1.15;
    /// A wave is much faster than shear if it has under this share of its wavenumber.
    const MUCH_FASTER: f64 = 0.5;
    /// No interface wave is more than so many times as short as the shear waves and the sound beside it.
    const SLOWEST: f64 = 10.0;
}

/// One solid stratum.
struct Guide {
    /// That of its slowest wave.
    wavenumber: f64,
    /// The least nepers that a slow wave loses in a metre.
    decay: f64,
    /// No wave of a smaller wavenumber travels for a wavelength of the water, unless it is one of the water's own.
    least: f64,
    /// Its vertical distances from the nearest source and from the nearest receiver.
    from_sources: f64,
    from_receivers: f64,
    /// The places at which it bends or changes, in increasing order, each with the share of the sound that it scatters.
    kinks: Vec<[f64; 2]>,
}

pub(super) struct SlowWaves<'a> {
    track: &'a Track,
    /// A wave that has lost so many nepers is not heard.
    fading: f64,
    guides: Vec<Guide>,
}

/// The wavenumber of Scholte's wave between a solid and a fluid, without loss.
fn scholte(omega: f64, solid: Fluid, fluid: Fluid) -> f64 {
    let [sound, shear, water] = [solid.speed, solid.shear.speed, fluid.speed].map(|speed| omega / speed);
    let is_beyond = |k: f64| {
        let [sound_rate, shear_rate, water_rate] = [sound, shear, water].map(|own| (k * k - own * own).sqrt());
        let rayleigh = (2.0 * k * k - shear * shear).powi(2) - 4.0 * k * k * sound_rate * shear_rate;
        rayleigh + fluid.density / solid.density * shear.powi(4) * sound_rate / water_rate < 0.0
    };
    bisect([1.0, Slowness::SLOWEST].map(|it| it * shear.max(water)), is_beyond)
}

impl Track {
    /// Whether what lies above (0) or below (1) a stratum resists shear.
    fn is_firm_beside(&self, stratum: usize, side: usize) -> bool {
        let neighbour = self.strata.get((stratum + 2 * side).wrapping_sub(1));
        neighbour.map_or(self.ends()[side] == End::Rigid, |it| it.is_solid)
    }

    /// About the wavenumber of the slowest wave along a solid stratum, where the strata have these thicknesses.
    fn slowest_along(&self, stratum: usize, thicknesses: &[f64]) -> f64 {
        let own = &self.strata[stratum];
        let omega = self.environment.omega;
        let solids = own.fluids.iter().filter(|it| it.is_solid());
        let solid = *solids.min_by(|a, b| a.shear.speed.total_cmp(&b.shear.speed)).expect("the stratum is solid");
        let water = Fluid { speed: omega / self.wavenumber, ..self.environment.water[0].fluids()[0] };
        let stiffness =
            solid.density * (solid.shear.speed / omega).powi(2) * (1.0 - (solid.shear.speed / solid.speed).powi(2));
        let mut wavenumbers = vec![scholte(omega, solid, water)];
        // A plate between fluids bends, against its own mass and against theirs.
        if !own.is_half_space && !self.is_firm_beside(stratum, 0) && !self.is_firm_beside(stratum, 1) {
            let rigidity = stiffness * thicknesses[stratum].powi(3) / 3.0;
            wavenumbers.push((solid.density * thicknesses[stratum] / rigidity).powf(0.25));
            wavenumbers.push((2.0 * water.density / rigidity).powf(0.2));
        }
        // A thin fluid between firm walls carries Krauklis's wave.
        for side in 0..2 {
            let beside = (stratum + 2 * side).wrapping_sub(1);
            if self.strata.get(beside).is_some_and(|it| !it.is_solid) && self.is_firm_beside(beside, side) {
                wavenumbers.push((self.strata[beside].fluids[0].density / (stiffness * thicknesses[beside])).cbrt());
            }
        }
        wavenumbers.iter().map(|k| k.powi(4)).sum::<f64>().powf(0.25)
    }

    /// What `check` says of a mesh's solids.
    pub fn describe_solids(&self, mesh: &Mesh) -> Vec<String> {
        let is_mixed = self.strata.iter().any(|it| it.is_mixed());
        let mixed =
            is_mixed.then(|| "takes the fluid stretches of a solid stratum as solids with next to no shear".into());
        let slow = mesh.slow.map(|[slowest, resolved, share]| {
            let waves = format!("the solids' slowest waves, of about {} m", rough(TAU / slowest));
            match resolved < slowest {
                true => format!("leaves out {waves}, since nothing near enough to a solid makes them or hears them"),
                false if share < 1.0 => {
                    format!(
                        "resolves {waves}, over the {}% of the track in which they can be heard",
                        rough(100.0 * share)
                    )
                }
                false => format!("resolves {waves}, all along the track"),
            }
        });
        slow.into_iter().chain(mixed).collect()
    }
}

/// The distance between two intervals.
fn gap([low, high]: [f64; 2], [top, floor]: [f64; 2]) -> f64 {
    (top - high).max(low - floor).max(0.0)
}

impl<'a> SlowWaves<'a> {
    /// Without sources, all of them are wanted.
    pub fn new(track: &'a Track, level: Resolution, outline: &Outline, sources: &[f64]) -> Self {
        let thinnest = Vec::from_iter(outline.thickness_spans().iter().map(|it| it[0].max(track.negligible(level))));
        let fading = level.fading();
        let guide = |stratum: usize| {
            let ends = |depths: &Vec<f64>| match [depths[stratum], depths[stratum + 1]] {
                [top, _] if track.strata[stratum].is_half_space && stratum > 0 => [top, f64::INFINITY],
                [_, floor] if track.strata[stratum].is_half_space => [f64::NEG_INFINITY, floor],
                ends => ends,
            };
            let at_source = ends(&outline.depths[locate(&outline.xs, track.origin).0]);
            let gaps = sources.iter().map(|&depth| gap([depth; 2], at_source));
            let inside = outline
                .xs
                .iter()
                .zip(&outline.depths)
                .filter(|(x, _)| gap([**x; 2], track.within.map(|it| it[0])) == 0.0);
            let decay = |solid: &Fluid| {
                let shear = track.wavenumber_of(solid.shear_wave());
                -shear.im * (1.0 - Slowness::BARELY_SLOW * track.wavenumber / shear.re).max(0.0)
            };
            let kink = |(knot, &x): (usize, &f64)| {
                let bend = |boundary: usize| {
                    outline.slope_before(knot + 1, boundary).atan() - outline.slope_before(knot, boundary).atan()
                };
                let own = (0..2).filter(|&side| ends(&outline.depths[knot])[side].is_finite());
                let is_changed = track.has_section_at(x);
                let is_end = knot == 0 || knot + 1 == outline.xs.len();
                let share =
                    if is_changed { 1.0 } else { own.map(|side| bend(stratum + side).abs()).fold(0.0, f64::max) };
                (share > level.tolerance() && !is_end).then_some([x, share.min(1.0)])
            };
            // A layer's modes that are much faster than its shear waves cross it many times, and lose as much more.
            let least = |solid: &Fluid| {
                let shear = track.wavenumber_of(solid.shear_wave());
                let brief = -shear.im * shear.re * track.wavelength() / fading;
                if track.strata[stratum].is_half_space {
                    Slowness::MUCH_FASTER * shear.re
                } else {
                    brief.min(Slowness::MUCH_FASTER * shear.re)
                }
            };
            let solids = || track.strata[stratum].fluids.iter().filter(|it| it.is_solid());
            Guide {
                least: span(solids().map(least))[0],
                wavenumber: track.slowest_along(stratum, &thinnest),
                decay: span(solids().map(decay))[0],
                from_sources: gaps.reduce(f64::min).unwrap_or(0.0),
                from_receivers: span(inside.map(|(_, depths)| gap(track.listened, ends(depths))))[0],
                kinks: outline.xs.iter().enumerate().filter_map(kink).collect(),
            }
        };
        let guides = (0..track.strata.len()).filter(|&at| track.strata[at].is_solid).map(guide).collect();
        Self { track, fading, guides }
    }

    /// That of the slowest of all, or 0.
    pub fn slowest(&self) -> f64 {
        self.guides.iter().map(|guide| guide.wavenumber).fold(0.0, f64::max)
    }

    /// The greatest wavenumber that is heard between two values of x, or 0.
    pub fn heard(&self, xs: [f64; 2]) -> f64 {
        let water = self.track.wavenumber;
        let xs = span(xs);
        let of_guide = |guide: &Guide| {
            // A wave of the wavenumber K falls off as exp(−√(K² − k²) d) at a distance d from the solid.
            let within = |nepers: f64, place: f64, across: f64| match nepers - guide.decay * gap(xs, [place; 2]) {
                left if left > 0.0 => water.hypot(left / across),
                _ => 0.0,
            };
            let of_kink = |&[place, share]: &[f64; 2]| {
                // What it takes from the sound in the water goes as the square, and is missed far from the solid too.
                let taken = 2.0 * (share * water / guide.wavenumber).ln() - 1.0;
                within(self.fading + share.ln(), place, guide.from_receivers).max(within(
                    self.fading + taken,
                    place,
                    0.0,
                ))
            };
            let reach = self.fading / guide.decay;
            let [first, last] =
                [xs[0] - reach, xs[1] + reach].map(|end| guide.kinks.partition_point(|kink| kink[0] < end));
            let of_source = within(self.fading, self.track.origin, guide.from_sources);
            let is_at_source = gap(xs, [self.track.origin; 2]) < self.track.wavelength();
            match guide.kinks[first..last].iter().map(of_kink).fold(of_source, f64::max) {
                greatest if greatest < guide.least => f64::from(is_at_source) * of_source,
                greatest => greatest.min(guide.wavenumber),
            }
        };
        self.guides.iter().map(of_guide).fold(0.0, f64::max)
    }
}
