//! The error that the grid and the shapes of columns leave, from vertical sections that are solved twice.
//!
//! Some sections run from the source to the receivers. If those lie along one track, others run beside and across it,
//! since the seabed there sends sound to them too.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::layout::extent::side_room;
use crate::math::point::{Bounds, Point};
use crate::math::sampled::{distinct, nearest, quantile, span};
use crate::ocean::Ocean;
use crate::scheme::columns::{Medium, Section, Stencil, Vertical};
use crate::support::parallel;

/// How many sections there are, and where they are sampled.
struct Sampling;

impl Sampling {
    /// The most sections toward receivers, and the most depths on each.
    const MOST_TRACKS: usize = 3;
    const MOST_DEPTHS: usize = 6;
    /// A section is sampled from so many wavelengths on, where the source's own near field has ended, and at least up to so
    /// many. Samples are so many wavelengths apart, and number at most so many.
    const NEAREST: f64 = 3.0;
    const SHORTEST: f64 = 8.0;
    const APART: f64 = 0.45;
    const MOST_SAMPLES: f64 = 200.0;
    /// An error is the root mean square over so many samples on each side, which evens out interference.
    const SMOOTHING: usize = 6;
    /// A section ends where its finer solve would take more bytes or operations than these, which is about a second. Its
    /// error is then taken to grow in proportion to the distance.
    const MOST_BYTES: f64 = 1.5e8;
    const MOST_OPERATIONS: f64 = 2e10;
}

/// The sections through one ocean.
pub(super) struct Sections {
    /// Those toward receivers come first.
    lines: Vec<Section>,
    tracks: usize,
    depths: Vec<f64>,
    /// By section, whether each sample lies in the water.
    wet: Vec<Vec<bool>>,
}

/// By section, the pressure at its samples.
pub(super) type Fields = Vec<Vec<Complex64>>;

/// The error of the amplitude, over the root mean square of the field nearby.
#[derive(Clone, Debug)]
pub(super) struct Shares {
    /// Each section toward receivers, with the share at its samples.
    tracks: Vec<(Section, Vec<f64>)>,
    depths: Vec<f64>,
    /// The typical share in the water of the other sections.
    beside: f64,
}

/// The angle from one bearing to another, between −π and π.
fn turn(from: f64, to: f64) -> f64 {
    (to - from + PI).rem_euclid(TAU) - PI
}

impl Sections {
    /// `receivers` are a sample of the ocean's. A finer solve costs so much for each wavelength.
    pub fn new(
        ocean: &Ocean,
        medium: &Medium,
        shown: Bounds,
        source: Point,
        receivers: &[Point],
        cost: [f64; 2],
    ) -> Self {
        let wavelength = medium.wavelength();
        let environment = &ocean.environment;
        let longest = (Sampling::MOST_BYTES / cost[0]).min(Sampling::MOST_OPERATIONS / cost[1]).max(Sampling::SHORTEST)
            * wavelength;
        let samples = |length: f64| {
            let (first, last) =
                (Sampling::NEAREST * wavelength, length.clamp(Sampling::SHORTEST * wavelength, longest));
            let count = ((last - first) / (Sampling::APART * wavelength)).min(Sampling::MOST_SAMPLES).ceil();
            (0..=count as usize).map(move |index| first + (last - first) * index as f64 / count)
        };
        let ray = |bearing: f64, length: f64| Section {
            origin: [source[0], source[1]],
            depth: source[2],
            direction: [bearing.cos(), bearing.sin()],
            distances: samples(length).collect(),
            within: shown,
        };

        // Bearings count from that of the farthest receiver.
        let polar = |point: &Point| {
            [(point[1] - source[1]).atan2(point[0] - source[0]), ocean.transducers.distance([point[0], point[1]])]
        };
        let mut places = Vec::from_iter(receivers.iter().map(polar));
        let [main, reach] = places.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or([0.0; 2]);
        places.iter_mut().for_each(|place| place[0] = turn(main, place[0]));
        places.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let room = side_room(wavelength, reach) / 2.0;
        let aside = room.atan2(reach);
        let [first, last] = span(places.iter().map(|place| place[0]));
        let is_fan = last - first > 2.0 * aside;
        let toward = |group: &[[f64; 2]]| ray(main + group[group.len() / 2][0], span(group.iter().map(|it| it[1]))[1]);
        let mut lines = match is_fan {
            true => places.chunks(places.len().div_ceil(Sampling::MOST_TRACKS)).map(toward).collect(),
            false => vec![ray(main, reach)],
        };
        let tracks = lines.len();
        if !is_fan && environment.has_relief(shown) {
            lines.extend([-aside, aside].map(|turn| ray(main + turn, reach)));
            let [x, y] = lines[0].place(reach / 2.0);
            let [top, floor] = [environment.top_at([x, y, 0.0]), environment.seabed.at([x, y, 0.0])];
            let half = Vec::from_iter(samples(2.0 * room));
            let distances = half.iter().rev().map(|distance| -distance).chain(half.iter().copied()).collect();
            let across = Section { origin: [x, y], depth: (top + floor) / 2.0, distances, ..ray(main + PI / 2.0, 0.0) };
            lines.extend((floor > top).then_some(across));
        }

        let all = distinct(receivers.iter().map(|point| point[2]));
        let stride = all.len().div_ceil(Sampling::MOST_DEPTHS).max(1);
        let mut depths = Vec::from_iter(all.into_iter().skip(stride / 2).step_by(stride));
        if depths.is_empty() {
            depths.push(source[2]);
        }
        let wet = |line: &Section| {
            let floors =
                line.distances.iter().map(|&it| line.place(it)).map(|[x, y]| environment.seabed.at([x, y, 0.0]));
            floors.flat_map(|floor| depths.iter().map(move |&depth| depth <= floor)).collect()
        };
        Self { wet: lines.iter().map(wet).collect(), lines, tracks, depths }
    }

    pub fn count(&self) -> usize {
        self.lines.len()
    }

    /// The fields of each of these ways to solve.
    pub fn solve(&self, medium: &Medium, ways: &[(&Vertical, &Stencil)]) -> Vec<Fields> {
        let jobs = ways.iter().flat_map(|way| self.lines.iter().map(move |line| (way, line)));
        let fields: Fields =
            parallel::map(jobs, |_, ((vertical, stencil), line)| line.solve(medium, vertical, stencil, &self.depths));
        fields.chunks(self.lines.len()).map(<[_]>::to_vec).collect()
    }

    /// The error of one solve, if a finer one is right.
    pub fn shares(&self, coarse: &Fields, fine: &Fields) -> Shares {
        let stride = self.depths.len();
        let along = |(coarse, fine): (&Vec<Complex64>, &Vec<Complex64>)| {
            let share = |at: usize| {
                let first = at - (at / stride).min(Sampling::SMOOTHING) * stride;
                let near = (first..fine.len().min(at + Sampling::SMOOTHING * stride + 1)).step_by(stride);
                let error: f64 = near.clone().map(|at| (coarse[at].norm() - fine[at].norm()).powi(2)).sum();
                let power: f64 = near.map(|at| fine[at].norm_sqr()).sum();
                // A solve that has failed leaves no digit.
                if error == 0.0 { 0.0 } else { (error / power).sqrt().min(1.0) }
            };
            Vec::from_iter((0..fine.len()).map(share))
        };
        let mut shares = Vec::from_iter(coarse.iter().zip(fine).map(along));
        let typical = |(shares, wet): (Vec<f64>, &Vec<bool>)| {
            let in_water = shares.into_iter().zip(wet).filter_map(|(share, &is_wet)| is_wet.then_some(share));
            quantile(&mut Vec::from_iter(in_water), 0.5)
        };
        let others = Vec::from_iter(shares.drain(self.tracks..).zip(&self.wet[self.tracks..]).filter_map(typical));
        let beside = (others.iter().map(|share| share * share).sum::<f64>() / others.len().max(1) as f64).sqrt();
        Shares { tracks: self.lines.iter().cloned().zip(shares).collect(), depths: self.depths.clone(), beside }
    }
}

impl Shares {
    /// That of the sample nearest to a point, unless the sections beside the track have a larger one.
    pub fn at(&self, [x, y, depth]: Point) -> f64 {
        let along =
            |line: &Section| (x - line.origin[0]) * line.direction[0] + (y - line.origin[1]) * line.direction[1];
        let closest = self.tracks.iter().max_by(|a, b| along(&a.0).total_cmp(&along(&b.0)));
        let Some((line, shares)) = closest else { return self.beside };
        let distance = (x - line.origin[0]).hypot(y - line.origin[1]);
        let share = shares[nearest(&line.distances, distance) * self.depths.len() + nearest(&self.depths, depth)];
        share.max(self.beside) * (distance / line.distances[line.distances.len() - 1]).max(1.0)
    }
}
