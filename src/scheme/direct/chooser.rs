//! Chooses the elements of a mesh, with their degrees in range and their shapes in depth.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::absorber;
use super::carrier::{Carrier, Carriers};
use super::cusps::{self, Cusps};
use super::mesh::{Element, Mesh, Space, Wing};
use super::outline::{Outline, thicknesses};
use super::resolution::{Resolution, Spectrum};
use super::sills::Sills;
use super::slow::SlowWaves;
use super::track::{Stratum, Track};
use crate::math::sampled::{locate, span};
use crate::ocean::End;

/// How long the elements are.
struct Lengths;

impl Lengths {
    /// An element is at most so many wavelengths long. A longer one saves few unknowns.
    const LONGEST: f64 = 8.0;
    /// Where a solid's slow waves are heard, it is at most so many of theirs.
    const LONGEST_SLOW: f64 = 12.0;
    /// Where the sound dies out, it does so by at most so many nepers in one.
    const LONGEST_DECAY: f64 = 6.0;
    /// In deep water it is shorter, down to so many wavelengths, since its factors take memory as the square of the depth.
    const SHORTEST: f64 = 2.0;
    const WAVELENGTHS_SQUARED: f64 = 500.0;
    /// Toward the source, each element is so many times shorter than the last.
    const GRADING: f64 = 4.0;
    /// A level ocean's modes begin at this radius around a point source, in films.
    const RING: f64 = 0.01;
}

/// What raises an element's degrees and its shapes.
struct Degrees;

impl Degrees {
    /// On a slope of 1 or more, its corners cost an element so many more degrees at level 0, and for each level more.
    const CORNERS: [f64; 2] = [2.0, 1.0];
    /// A boundary that is steeper than this sends sound to all angles, and so does a kink whose square exceeds so many times
    /// the tolerance.
    const SCATTERING_SLOPE: f64 = 0.15;
    const SCATTERING_KINK: f64 = 4.0;
    /// The polynomials that stand for an element's coefficients may be off by this share of the tolerance. A half-space
    /// counts for less, as it holds little of the sound, and so does a thin stratum.
    const COEFFICIENT_SHARE: f64 = 0.1;
    const HALF_SPACE_SHARE: f64 = 0.1;
}

/// The places from which steep sound spreads, in increasing order.
fn scatterers(track: &Track, outline: &Outline, level: Resolution) -> Vec<f64> {
    let slopes = |after: usize| -> Vec<f64> {
        let real = (0..=track.strata.len()).filter(|&it| {
            [it.wrapping_sub(1), it]
                .iter()
                .any(|&side| track.strata.get(side).is_some_and(|stratum| !stratum.is_half_space))
        });
        real.map(|boundary| outline.slope_before(after, boundary)).collect()
    };
    let scatters = |&(knot, &x): &(usize, &f64)| {
        let is_rough = |(before, after): (f64, f64)| {
            before.abs().max(after.abs()) > Degrees::SCATTERING_SLOPE
                || (after - before).powi(2) > Degrees::SCATTERING_KINK * level.tolerance()
        };
        x == track.origin || track.has_section_at(x) || slopes(knot).into_iter().zip(slopes(knot + 1)).any(is_rough)
    };
    outline.xs.iter().enumerate().filter(scatters).map(|(_, &x)| x).collect()
}

/// All that the choice of a mesh's elements rests on.
struct Chooser<'a> {
    track: &'a Track,
    outline: &'a Outline,
    spectrum: Spectrum<'a>,
    slow: SlowWaves<'a>,
    sills: Option<Sills>,
    cusps: Vec<Cusps>,
    scatterers: Vec<f64>,
    /// The thicknesses at the source.
    at_source: Vec<f64>,
    /// It has no wings yet.
    mesh: &'a Mesh,
}

/// By stratum, the nepers by which a wave of this wavenumber in range falls across it.
fn nepers_across(track: &Track, thicknesses: &[f64], wavenumber: f64) -> Vec<f64> {
    let rate = |stratum: &Stratum| (wavenumber.powi(2) - stratum.wavenumbers[0].powi(2)).max(0.0).sqrt();
    track.strata.iter().zip(thicknesses).map(|(stratum, thickness)| rate(stratum) * thickness).collect()
}

impl Chooser<'_> {
    /// The space of a column of these thicknesses that is so far from the source, and in which slow waves up to a wavenumber
    /// are `heard`. The nearest source of steep sound is so far from it, and its boundaries have at most this slope.
    fn space(&self, thicknesses: &[f64], distance: f64, heard: f64, from_steep: f64, slope: f64) -> Space {
        let nepers = nepers_across(self.track, thicknesses, heard);
        let clinging = Vec::from_iter(self.cusps.iter().zip(&nepers).map(|(cusps, &nepers)| cusps.for_sines(nepers)));
        let carriers = &self.mesh.carriers;
        let carried =
            Vec::from_iter(carriers.iter().map(|it| it.count > 0 && heard <= Carriers::STEEP * it.wavenumber));
        let mut smooth = self.spectrum.shapes(thicknesses, from_steep, slope, (&clinging, &carried));
        smooth.iter_mut().zip(carriers).for_each(|(count, carrier)| *count += carrier.count);
        let cusps = self.cusps.iter().zip(nepers).map(|(cusps, nepers)| cusps.count(distance, nepers));
        let mut space: Space = smooth.into_iter().zip(cusps).map(<[usize; 2]>::from).collect();
        // A film between two pressure-release faces would have no unknown.
        space[0][0] += usize::from(self.mesh.unknowns_in(&space) == 0);
        space
    }

    /// The element between two knots of the outline, the nearer one to the source first.
    fn element(&self, knots: [usize; 2]) -> Element {
        let xs = knots.map(|knot| self.outline.xs[knot]);
        let [near, far] = knots.map(|knot| &self.outline.depths[knot]);
        let length = (xs[1] - xs[0]).abs();
        let distance = (xs[0] - self.track.origin).abs();
        let slope = near.iter().zip(far).map(|(near, far)| (far - near).abs() / length).fold(0.0, f64::max);
        let pairs = thicknesses(near).zip(thicknesses(far));
        let thickest = Vec::from_iter(pairs.clone().map(|(near, far)| near.max(far)));
        let (before, _) = locate(&self.scatterers, xs[0].min(xs[1]));
        let gaps = self.scatterers[before..].iter().take(2).flat_map(|place| xs.map(|x| (x - place).abs()));
        let heard = self.slow.heard(xs);
        let space = self.space(&thickest, distance, heard, span(gaps)[0], slope);

        // The field is singular at the source, which limits how fast polynomials converge beside it.
        let spread = length / (2.0 * distance + length);
        let beside_source = -self.mesh.level.tolerance().ln() / spread.recip().acosh().max(1.0);
        let along = self.spectrum.along(&thickest).max(heard);
        let along = self.sills.iter().map(|sills| sills.rate(xs)).fold(along, f64::max);
        let for_waves = self.spectrum.degree(along * length * slope.hypot(1.0));
        let for_corners = slope.min(1.0) * self.mesh.level.of(Degrees::CORNERS);
        let degree = (for_waves as f64 + for_corners).max(beside_source).round().max(2.0) as usize;

        let radial = if self.track.is_cylindrical { spread } else { 0.0 };
        let variation = |((near, far), stratum): ((f64, f64), &Stratum)| {
            // The Legendre series of the reciprocal of a thickness falls by about half its relative change at each term.
            let change = (far - near).abs() / (far + near + 2.0 * self.track.negligible(self.mesh.level)) / 2.0;
            let share = if stratum.is_half_space {
                Degrees::HALF_SPACE_SHARE
            } else {
                (far.max(near) / self.track.radian()).min(1.0)
            };
            let lacks = |&terms: &i32| {
                2.0 * share * change.powi(terms) * change.max(radial)
                    > Degrees::COEFFICIENT_SHARE * self.mesh.level.tolerance()
            };
            (1..).take_while(lacks).count() + 1
        };
        let variation = pairs.zip(&self.track.strata).map(variation).max().unwrap_or(1);
        Element { degree, variation: variation.max(self.hoop_variation(distance, spread)).min(2 * degree), space }
    }

    /// The degree that stands for 1/r in the energy of a solid's hoop stress. Beside the inertia, that term is 1/(kr)².
    fn hoop_variation(&self, distance: f64, spread: f64) -> usize {
        let solids = self.track.strata.iter().filter(|stratum| stratum.is_solid && self.track.is_cylindrical);
        let share = (span(solids.map(|stratum| stratum.wavenumbers[0]))[0] * distance).powi(-2).min(1.0);
        let fall = spread / (1.0 + (1.0 - spread * spread).sqrt());
        match share > 0.0 {
            true => {
                ((Degrees::COEFFICIENT_SHARE * self.mesh.level.tolerance() / share).ln() / fall.ln().min(-f64::EPSILON))
                    as usize
            }
            false => 0,
        }
    }

    /// The share of these wings' elements, by length, that resolve a wavenumber. Modes resolve all.
    fn share_with(&self, wavenumber: f64, wings: &[Wing]) -> f64 {
        let (mut all, mut lacking) = (0.0, 0.0);
        for wing in wings {
            for ends in wing.edges.windows(2) {
                let xs = [0, 1].map(|end| self.track.origin + wing.sign * ends[end]);
                all += ends[1] - ends[0];
                lacking += f64::from(self.slow.heard(xs) < wavenumber) * (ends[1] - ends[0]);
            }
        }
        1.0 - lacking / f64::max(all, f64::MIN_POSITIVE)
    }

    /// The wing along these knots of the outline, from the source's on.
    fn wing(&self, sign: f64, mut knots: Vec<usize>) -> Wing {
        let Outline { xs, depths, .. } = self.outline;
        let film = self.track.film();
        while let [.., near, far] = knots[..] {
            // A change that begins on a knot lies beyond the element before it, and the modes begin only there.
            let [low, high] = span([xs[near] + 2.0 * sign * film, xs[far] + 2.0 * sign * film]);
            if depths[near] != depths[far] || self.track.changes_between(low, high) {
                break;
            }
            knots.pop();
        }
        let elements = Vec::from_iter(knots.windows(2).map(|ends| self.element([ends[0], ends[1]])));
        let mut edges = Vec::from_iter(knots.iter().map(|&knot| (xs[knot] - self.track.origin).abs()));
        let beyond = match elements.last() {
            Some(last) => last.space.clone(),
            None => self.space(&self.at_source, 0.0, self.slow.heard([self.track.origin; 2]), 0.0, 0.0),
        };
        if elements.is_empty() && self.track.is_cylindrical {
            edges[0] = Lengths::RING * film;
        }
        let depths = knots.iter().map(|&knot| depths[knot].clone()).collect();
        let wing = Wing { sign, edges, depths, elements, beyond, bulks: Vec::new() };
        Wing { bulks: self.track.bulks(&wing), ..wing }
    }
}

impl Mesh {
    /// The layout for sources at these depths. One that is not for an answer serves only at the receivers.
    pub fn new(track: &Track, level: Resolution, sources: &[f64], is_answer: bool) -> Self {
        let wavelength = track.shortest_wavelength();
        let deepest = (track.within[1][2] - track.within[0][2]) / wavelength;
        let longest = wavelength * (Lengths::WAVELENGTHS_SQUARED / deepest).clamp(Lengths::SHORTEST, Lengths::LONGEST);
        let core = cusps::core(track, level);
        let graded =
            (0..).map(|step| core / 2.0 * Lengths::GRADING.powi(step)).take_while(|&distance| distance < longest);
        let mut outline = Outline::new(track, level, &Vec::from_iter(graded), longest, is_answer);
        let slow = SlowWaves::new(track, level, &outline, sources);
        let heard = slow.heard([f64::NEG_INFINITY, f64::INFINITY]);
        let has_solids = track.has_solids();
        if has_solids {
            outline = outline.halved(|xs| slow.heard(xs) * (xs[1] - xs[0]) <= TAU * Lengths::LONGEST_SLOW);
        }
        let sills = Sills::new(track, &outline);
        if let Some(sills) = &sills {
            outline = outline.halved(|xs| sills.rate(xs) * (xs[1] - xs[0]) <= Lengths::LONGEST_DECAY);
        }

        let (source, _) = locate(&outline.xs, track.origin);
        let spectrum = Spectrum::new(track, level, outline.height(track));
        let at_source = Vec::from_iter(thicknesses(&outline.depths[source]));
        let thickest = Vec::from_iter(outline.thickness_spans().iter().map(|it| it[1]));
        let most =
            spectrum.shapes(&thickest, 0.0, 0.0, (&[], &[])).into_iter().zip(nepers_across(track, &thickest, heard));
        let ladders = Vec::from_iter(
            most.enumerate().map(|(at, (smooth, nepers))| Cusps::ladder(track, level, at, smooth, nepers)),
        );
        let nepers = nepers_across(track, &at_source, slow.heard([track.origin; 2]));
        let clinging = Vec::from_iter(ladders.iter().zip(nepers).map(|(cusps, nepers)| cusps.for_sines(nepers)));
        let own = outline.depths[source].windows(2).zip(spectrum.shapes(&at_source, 0.0, 0.0, (&clinging, &[])));
        let with_sources = |(ladder, (ends, smooth)): (Cusps, (&[f64], usize))| {
            ladder.with_sources(level, [ends[0], ends[1]], smooth, sources)
        };
        let cusps = Vec::from_iter(ladders.into_iter().zip(own).map(with_sources));
        let absorber = |side: usize| {
            let stratum = side * (track.strata.len() - 1);
            let clear = span(outline.depths.iter().map(|depths| depths[stratum + 1] - depths[stratum]))[0];
            let along = spectrum.along(&vec![f64::INFINITY; track.strata.len()]).max(heard);
            let open = track.ends()[side].half_space().map(|_| &track.strata[stratum]);
            let thicknesses = open.into_iter().flat_map(|it| absorber::thicknesses(track, it, level, clear, along));
            thicknesses.map(|Complex64 { re, im }| [re, im]).collect()
        };
        let mesh = Self {
            level,
            is_cylindrical: track.is_cylindrical,
            origin: track.origin,
            solids: track.strata.iter().filter(|_| has_solids).map(|stratum| stratum.is_solid).collect(),
            slow: None,
            held: track.ends().map(|end| end == End::PressureRelease),
            slack: outline.slack,
            core,
            cusps: cusps.iter().map(Cusps::all).collect(),
            carriers: (0..track.strata.len())
                .filter(|_| has_solids)
                .map(|at| Carrier::new(track, level, &outline, at))
                .collect(),
            absorbers: [0, 1].map(absorber),
            wings: Vec::new(),
        };
        let scatterers = scatterers(track, &outline, level);
        let chooser =
            Chooser { track, outline: &outline, spectrum, slow, sills, cusps, scatterers, at_source, mesh: &mesh };
        let mut wings = vec![chooser.wing(1.0, (source..outline.xs.len()).collect())];
        wings.extend((!track.is_cylindrical).then(|| chooser.wing(-1.0, (0..=source).rev().collect())));
        let slow = has_solids.then(|| [chooser.slow.slowest(), heard, chooser.share_with(heard, &wings)]);
        Self { wings, slow, ..mesh }
    }

    /// The column at the source alone, with no cusps.
    pub(super) fn of_column(track: &Track, level: Resolution) -> Self {
        let mut mesh = Self::new(track, level, &[], true);
        for wing in &mut mesh.wings {
            wing.beyond = wing.elements.first().map_or(&wing.beyond, |first| &first.space).clone();
            wing.elements.clear();
            wing.edges.truncate(1);
            wing.depths.truncate(1);
            wing.bulks = track.bulks(wing);
        }
        mesh
    }
}
