//! The elements of one solve, and the shapes that each of them has.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::basis::{Cusp, POLYNOMIALS};
use super::outline::{Outline, thicknesses};
use super::resolution::Spectrum;
use super::track::Stratum;
use super::{Level, Track, absorber};
use crate::ocean::End;
use crate::sampled::{locate, span};

/// An element is at most so many wavelengths long. A longer one saves few unknowns.
const LONGEST: f64 = 8.0;
/// In deep water it is shorter, down to so many wavelengths, since its factors take memory as the square of the depth.
const SHORTEST: f64 = 2.0;
const WAVELENGTHS_SQUARED: f64 = 500.0;
/// No ocean with more wavelengths in range or in depth is laid out, nor with more strata.
const MOST_WAVELENGTHS: [f64; 2] = [1e6, 1500.0];
const MOST_STRATA: usize = 200;
/// Toward the source, each element is so many times shorter than the last.
const GRADING: f64 = 4.0;
/// On a slope of 1 or more, its corners cost an element so many more degrees at level 0, and for each level more.
const CORNER_DEGREES: [f64; 2] = [2.0, 1.0];
/// The bluntest cusp decays at this share of the finest sine's wavenumber, and each further one so many times as fast.
const BLUNTEST: f64 = 0.7;
const SHARPER: f64 = 3.0;
/// A source has two cusps, and one more at each level up to so many.
const MOST_CUSPS: u8 = 6;
/// In lengths of its decay: a cusp is kept so far from the source, and stands for others that are so close to it.
const CUSP_REACH: f64 = 6.0;
const CUSP_SHARED: f64 = 0.2;
/// A boundary that is steeper than this sends sound to all angles, and so does a kink whose square exceeds so many times
/// the tolerance.
const SCATTERING_SLOPE: f64 = 0.15;
const SCATTERING_KINK: f64 = 4.0;
/// The polynomials that stand for an element's coefficients may be off by this share of the tolerance. A half-space
/// counts for less, as it holds little of the sound, and so does a thin stratum.
const COEFFICIENT_SHARE: f64 = 0.1;
const HALF_SPACE_SHARE: f64 = 0.1;
/// A level ocean's modes begin at this radius around a point source, in films.
const RING: f64 = 0.01;

/// By stratum, how many of its smooth shapes and of its cusps a column has. It always has the two straight ones.
pub(super) type Space = Vec<[usize; 2]>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Element {
    /// Of its polynomials in range, and of those that stand for its coefficients.
    pub degree: usize,
    pub variation: usize,
    pub space: Space,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Wing {
    /// 1 if it runs toward larger x, and otherwise −1.
    pub sign: f64,
    /// The elements' ends as distances from the source, and at each the depths of the strata's boundaries.
    pub edges: Vec<f64>,
    pub depths: Vec<Vec<f64>>,
    pub elements: Vec<Element>,
    /// That of the modes.
    pub beyond: Space,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mesh {
    pub level: Level,
    pub(super) is_cylindrical: bool,
    pub(super) origin: f64,
    /// Whether the pressure is 0 on the top, and on the floor.
    pub(super) held: [bool; 2],
    /// A point so far beyond those still counts as inside.
    pub(super) slack: f64,
    /// Closer to a point source's vertical than this, the field is that at this distance. The cusps hold it no further in, and it
    /// hardly changes there but at the source itself.
    pub(super) core: f64,
    /// By stratum, from the bluntest on.
    pub(super) cusps: Vec<Vec<Cusp>>,
    /// Above and below, the parts of the complex thicknesses of the absorber's elements.
    pub(super) absorbers: [Vec<[f64; 2]>; 2],
    pub(super) wings: Vec<Wing>,
}

/// The unknowns of a column in the strata, where two neighbours each count the shape that they share.
pub(super) fn width(space: &[[usize; 2]]) -> usize {
    space.iter().map(|[smooth, cusps]| 2 + smooth + cusps).sum()
}

/// The stratum that holds a depth, and the level there. An interface belongs to the stratum above it.
pub(super) fn level_of(depths: &[f64], depth: f64) -> (usize, f64) {
    let stratum = depths[1..depths.len() - 1].partition_point(|&boundary| boundary < depth);
    (stratum, ((depth - depths[stratum]) / (depths[stratum + 1] - depths[stratum])).clamp(0.0, 1.0))
}

fn sharpest(level: Level) -> i32 {
    (level.0 + 1).min(MOST_CUSPS - 1).into()
}

/// The cusps of a stratum between two depths that has so many smooth shapes at the source.
fn cusps(level: Level, [top, floor]: [f64; 2], smooth: usize, sources: &[f64]) -> Vec<Cusp> {
    let mut cusps: Vec<Cusp> = Vec::new();
    let finest = PI * (smooth + 2) as f64;
    let rates = (0..=sharpest(level)).filter(|_| smooth > 0).map(|step| BLUNTEST * finest * SHARPER.powi(step));
    for rate in rates {
        for source in sources.iter().map(|depth| (depth - top) / (floor - top)) {
            // A source beside a boundary has an image in it. The smooth shapes resolve more there than within.
            let is_sharp = rate > (2.0 * finest).max((POLYNOMIALS + 2).pow(2) as f64);
            let ends =
                [0.0, 1.0].into_iter().filter(|end: &f64| is_sharp && rate * (source - end).abs() < CUSP_REACH / 2.0);
            let is_inside = rate * source.min(1.0 - source) > CUSP_SHARED;
            for level in is_inside.then_some(source).into_iter().chain(ends) {
                if cusps.iter().all(|it| it.rate != rate || rate * (it.level - level).abs() > CUSP_SHARED) {
                    cusps.push(Cusp { level, rate });
                }
            }
        }
    }
    cusps
}

/// The places from which steep sound spreads, in increasing order.
fn scatterers(track: &Track, outline: &Outline, level: Level) -> Vec<f64> {
    let slopes = |after: usize| -> Vec<f64> {
        let is_inside = (1..outline.xs.len()).contains(&after);
        let slope = |it: usize| {
            (outline.depths[after][it] - outline.depths[after - 1][it]) / (outline.xs[after] - outline.xs[after - 1])
        };
        let real = (0..=track.strata.len()).filter(|&it| {
            [it.wrapping_sub(1), it]
                .iter()
                .any(|&side| track.strata.get(side).is_some_and(|stratum| !stratum.is_half_space))
        });
        real.map(|it| if is_inside { slope(it) } else { 0.0 }).collect()
    };
    let scatters = |&(knot, &x): &(usize, &f64)| {
        let is_rough = |(before, after): (f64, f64)| {
            before.abs().max(after.abs()) > SCATTERING_SLOPE
                || (after - before).powi(2) > SCATTERING_KINK * level.tolerance()
        };
        let around = [-1.0, 2.0].map(|side| [x + side * track.film(), 0.0, 0.0]);
        x == track.origin
            || track.environment.changes_within(around)
            || slopes(knot).into_iter().zip(slopes(knot + 1)).any(is_rough)
    };
    outline.xs.iter().enumerate().filter(scatters).map(|(_, &x)| x).collect()
}

/// All that the choice of a mesh's elements rests on.
struct Chooser<'a> {
    track: &'a Track,
    outline: &'a Outline,
    spectrum: Spectrum<'a>,
    scatterers: Vec<f64>,
    /// The thicknesses at the source.
    at_source: Vec<f64>,
    /// It has no wings yet.
    mesh: &'a Mesh,
}

impl Chooser<'_> {
    /// The space of a column so far from the source.
    fn space(&self, smooth: Vec<usize>, distance: f64) -> Space {
        let near = |(cusps, thickness): (&Vec<Cusp>, &f64)| {
            cusps.partition_point(|it| it.rate * distance < CUSP_REACH * thickness)
        };
        let cusps = self.mesh.cusps.iter().zip(&self.at_source).map(near);
        let mut space: Space = smooth.into_iter().zip(cusps).map(<[usize; 2]>::from).collect();
        // A film between two pressure-release faces would have no unknown.
        space[0][0] += usize::from(self.mesh.unknowns_in(&space) == 0);
        space
    }

    /// The element between two knots of the outline, the nearer one to the source first.
    fn element(&self, knots: [usize; 2]) -> Element {
        let (xs, [near, far]) = (knots.map(|knot| self.outline.xs[knot]), knots.map(|knot| &self.outline.depths[knot]));
        let (length, distance) = ((xs[1] - xs[0]).abs(), (xs[0] - self.track.origin).abs());
        let slope = near.iter().zip(far).map(|(near, far)| (far - near).abs() / length).fold(0.0, f64::max);
        let pairs = thicknesses(near).zip(thicknesses(far));
        let thickest = Vec::from_iter(pairs.clone().map(|(near, far)| near.max(far)));
        let (before, _) = locate(&self.scatterers, xs[0].min(xs[1]));
        let gaps = self.scatterers[before..].iter().take(2).flat_map(|place| xs.map(|x| (x - place).abs()));
        let smooth = self.spectrum.shapes(&thickest, span(gaps)[0], slope);

        // The field is singular at the source, which limits how fast polynomials converge beside it.
        let spread = length / (2.0 * distance + length);
        let beside_source = -self.mesh.level.tolerance().ln() / spread.recip().acosh().max(1.0);
        let for_waves = self.spectrum.degree(self.spectrum.along(&thickest) * length * slope.hypot(1.0));
        let for_corners = slope.min(1.0) * self.mesh.level.of(CORNER_DEGREES);
        let degree = (for_waves as f64 + for_corners).max(beside_source).round().max(2.0) as usize;

        let radial = if self.track.is_cylindrical { spread } else { 0.0 };
        let variation = |((near, far), stratum): ((f64, f64), &Stratum)| {
            // The Legendre series of the reciprocal of a thickness falls by about half its relative change at each term.
            let change = (far - near).abs() / (far + near + 2.0 * self.track.negligible(self.mesh.level)) / 2.0;
            let share =
                if stratum.is_half_space { HALF_SPACE_SHARE } else { (far.max(near) / self.track.radian()).min(1.0) };
            let lacks = |&terms: &i32| {
                2.0 * share * change.powi(terms) * change.max(radial) > COEFFICIENT_SHARE * self.mesh.level.tolerance()
            };
            (1..).take_while(lacks).count() + 1
        };
        let variation = pairs.zip(&self.track.strata).map(variation).max().unwrap_or(1);
        Element { degree, variation: variation.min(2 * degree), space: self.space(smooth, distance) }
    }

    /// The wing along these knots of the outline, from the source's on.
    fn wing(&self, sign: f64, mut knots: Vec<usize>) -> Wing {
        let (Outline { xs, depths, .. }, film) = (self.outline, self.track.film());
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
            None => self.space(self.spectrum.shapes(&self.at_source, 0.0, 0.0), 0.0),
        };
        if elements.is_empty() && self.track.is_cylindrical {
            edges[0] = RING * film;
        }
        Wing { sign, edges, depths: knots.iter().map(|&knot| depths[knot].clone()).collect(), elements, beyond }
    }
}

impl Track {
    /// Refuses an ocean whose layout alone would take too long.
    pub fn check_size(&self) -> Result<(), String> {
        let ([low, high], heard) = (self.within, self.strata.iter().filter(|stratum| stratum.is_heard));
        let shortest = 2.0 * PI / span(heard.map(|stratum| stratum.wavenumbers[1]))[1];
        match [0, 2].map(|axis| (high[axis] - low[axis]) / shortest) {
            _ if self.strata.len() > MOST_STRATA => Err(format!("it has more than {MOST_STRATA} layers")),
            [long, _] if long > MOST_WAVELENGTHS[0] => {
                Err(format!("it is more than {} wavelengths long", MOST_WAVELENGTHS[0]))
            }
            [_, deep] if deep > MOST_WAVELENGTHS[1] => {
                Err(format!("it is more than {} wavelengths deep", MOST_WAVELENGTHS[1]))
            }
            _ => Ok(()),
        }
    }
}

impl Mesh {
    /// The layout for sources at these depths. One that is not for an answer serves only at the receivers.
    pub fn new(track: &Track, level: Level, sources: &[f64], is_answer: bool) -> Self {
        let wavelength = 2.0 * PI / span(track.strata.iter().filter(|it| it.is_heard).map(|it| it.wavenumbers[1]))[1];
        let deepest = (track.within[1][2] - track.within[0][2]) / wavelength;
        let longest = wavelength * (WAVELENGTHS_SQUARED / deepest).clamp(SHORTEST, LONGEST);
        let core = CUSP_REACH * track.radian() / SHARPER.powi(sharpest(level));
        let graded = (0..).map(|step| core / 2.0 * GRADING.powi(step)).take_while(|&distance| distance < longest);
        let outline = Outline::new(track, level, &Vec::from_iter(graded), longest, is_answer);

        let (source, _) = locate(&outline.xs, track.origin);
        let spectrum = Spectrum::new(track, level, outline.height(track));
        let at_source = Vec::from_iter(thicknesses(&outline.depths[source]));
        let smooth = spectrum.shapes(&at_source, 0.0, 0.0);
        let of_stratum = |(ends, smooth): (&[f64], usize)| cusps(level, [ends[0], ends[1]], smooth, sources);
        let absorber = |side: usize| {
            let stratum = side * (track.strata.len() - 1);
            let clear = span(outline.depths.iter().map(|depths| depths[stratum + 1] - depths[stratum]))[0];
            let along = spectrum.along(&vec![f64::INFINITY; track.strata.len()]);
            let open = track.ends()[side].half_space().map(|_| &track.strata[stratum]);
            let thicknesses = open.into_iter().flat_map(|it| absorber::thicknesses(track, it, level, clear, along));
            thicknesses.map(|Complex64 { re, im }| [re, im]).collect()
        };
        let mesh = Self {
            level,
            is_cylindrical: track.is_cylindrical,
            origin: track.origin,
            held: track.ends().map(|end| end == End::PressureRelease),
            slack: outline.slack,
            core,
            cusps: outline.depths[source].windows(2).zip(smooth).map(of_stratum).collect(),
            absorbers: [0, 1].map(absorber),
            wings: Vec::new(),
        };
        let scatterers = scatterers(track, &outline, level);
        let chooser = Chooser { track, outline: &outline, spectrum, scatterers, at_source, mesh: &mesh };
        let mut wings = vec![chooser.wing(1.0, (source..outline.xs.len()).collect())];
        wings.extend((!track.is_cylindrical).then(|| chooser.wing(-1.0, (0..=source).rev().collect())));
        Self { wings, ..mesh }
    }

    /// The column at the source alone, with no cusps.
    pub(super) fn of_column(track: &Track, level: Level) -> Self {
        let mut mesh = Self::new(track, level, &[], true);
        for wing in &mut mesh.wings {
            wing.beyond = wing.elements.first().map_or(&wing.beyond, |first| &first.space).clone();
            wing.elements.clear();
            wing.edges.truncate(1);
            wing.depths.truncate(1);
        }
        mesh
    }

    /// Those of a column. An absorber's last node is held at 0, and its first is on the strata.
    pub(super) fn unknowns_in(&self, space: &Space) -> usize {
        let absorbing: usize = self.absorbers.iter().map(|elements| elements.len().saturating_sub(1)).sum();
        width(space) + 1 + absorbing - space.len() - self.held.iter().filter(|&&held| held).count()
    }

    pub(super) fn spaces(&self) -> impl Iterator<Item = &Space> {
        self.wings.iter().flat_map(|wing| wing.elements.iter().map(|element| &element.space).chain([&wing.beyond]))
    }

    /// By stratum, the most shapes of each kind that any column has.
    pub(super) fn fullest(&self) -> Space {
        let most = |stratum: usize| [0, 1].map(|kind| self.spaces().map(|it| it[stratum][kind]).max().unwrap_or(0));
        (0..self.cusps.len()).map(most).collect()
    }

    /// The fewest and the most unknowns in a column.
    pub fn shapes(&self) -> [usize; 2] {
        span(self.spaces().map(|space| self.unknowns_in(space) as f64)).map(|count| count as usize)
    }

    pub fn elements(&self) -> usize {
        self.wings.iter().map(|wing| wing.elements.len()).sum()
    }

    /// The complex unknowns.
    pub fn unknowns(&self) -> u64 {
        let elements = self.wings.iter().flat_map(|wing| &wing.elements);
        let within: usize = elements.map(|element| element.degree * self.unknowns_in(&element.space)).sum();
        (within + self.wings.iter().map(|wing| self.unknowns_in(&wing.beyond)).sum::<usize>()) as u64
    }

    /// The fewest unknowns that a wavelength of range has. They are infinite in a level ocean, whose modes are exact.
    pub fn points_per_wavelength(&self, wavelength: f64) -> f64 {
        let elements = self.wings.iter().flat_map(|wing| wing.elements.iter().zip(wing.edges.windows(2)));
        elements
            .map(|(element, ends)| element.degree as f64 * wavelength / (ends[1] - ends[0]))
            .fold(f64::INFINITY, f64::min)
    }
}
