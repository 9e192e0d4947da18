//! What is heard of one solved frequency at a map's points, and the sum over the frequencies.
//!
//! A band's mean square pressure is close to that of its centre frequency, averaged over the same relative interval of range
//! (Harrison and Harrison, JASA 97, 1314, 1995). The spherical spreading is taken out of that average, which makes it exact for
//! the far field of Lloyd's mirror.

use num_complex::Complex64;

use super::brief::{Brief, Depth};
use super::points::{Points, Ray};
use crate::math::point::Point;
use crate::math::sampled::{distinct, span};
use crate::ocean::{Environment, Ocean};
use crate::results::solution::Solution;
use crate::scheme::field::Field;
use crate::support::parallel;

/// An average has samples at most so many wavelengths apart. At a half or a whole one, an echo's ripple would look constant.
const SAMPLE_WAVELENGTHS: f64 = 0.8;
/// Each half of its window has at least so many.
const LEAST_SAMPLES: f64 = 6.0;
/// A change of depth moves a mode's cut-off as the same change of frequency does. So a window is cut short where the water's
/// depth has changed by so many times the band's share, or it would carry sound from deep water into the shallows.
const DEPTH_CHANGE: f64 = 2.0;
/// It is shortened in so many steps.
const WINDOW_STEPS: usize = 24;

/// One place of a map.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Spot {
    pub seabed: f64,
    /// By depth, the mean square of the pressure that is 1 at a metre, and its estimated error. The last holds for all that are
    /// deeper. There are none where the sound was not followed, or where the wanted depth is not in the water.
    pub squares: Vec<[f32; 2]>,
}

/// What one run leaves for a map.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Heard {
    /// Tells its ocean, frequency and points from all others.
    pub key: u64,
    pub converged: bool,
    pub warnings: Vec<String>,
    /// For each ray in turn, by range.
    pub spots: Vec<Spot>,
}

struct Listener<'a> {
    brief: &'a Brief,
    environment: &'a Environment,
    solution: &'a Solution,
    /// The field that the solution was checked against, if it holds one.
    coarser: Option<Field>,
    source: Point,
    /// The greatest range that was solved for.
    reach: f64,
    /// See [`Brief::ladder`].
    ladder: Vec<f64>,
    /// The ranges that all windows share as samples.
    samples: Vec<f64>,
}

/// The water on one vertical.
#[derive(Clone, Copy, PartialEq)]
struct Water {
    top: f64,
    seabed: f64,
}

impl Heard {
    pub fn of(key: u64, brief: &Brief, points: &Points, ocean: &Ocean, solution: &Solution) -> Self {
        let source = solution.origin.scene.sources[0];
        let environment = &ocean.environment;
        let reach = span(ocean.transducers.ranges.iter().copied())[1];
        let half = brief.levels.half_window();
        let longest = SAMPLE_WAVELENGTHS * ocean.water_wavelength();
        let next =
            |&range: &f64| (half > 0.0 && range < reach).then(|| range + longest.min(range * half / LEAST_SAMPLES));
        let listener = Listener {
            brief,
            environment,
            solution,
            coarser: solution.field.coarser(),
            source,
            reach,
            ladder: brief.ladder(source[2], environment.seabed.span()[1]),
            samples: std::iter::successors(Some(points.ranges[0] * (-half).exp()), next).collect(),
        };
        let rays: Vec<Vec<Spot>> = parallel::map(points.rays(brief), |_, ray| listener.along(&ray));
        Self { key, converged: solution.converged(), warnings: solution.report.warnings.clone(), spots: rays.concat() }
    }
}

impl Listener<'_> {
    fn place(&self, ray: &Ray, range: f64) -> Point {
        [self.source[0] + range * ray.direction[0], self.source[1] + range * ray.direction[1], 0.0]
    }

    fn water(&self, ray: &Ray, range: f64) -> Water {
        let place = self.place(ray, range);
        Water { top: self.environment.top_at(place), seabed: self.environment.seabed.at(place) }
    }

    /// The depths that are wanted. Those that lie outside the water are moved to its nearer end.
    fn depths(&self, Water { top, seabed }: Water) -> Vec<f64> {
        let wanted = match self.brief.levels.depth {
            Depth::Max => {
                self.ladder[..=self.ladder.partition_point(|&depth| depth < seabed).min(self.ladder.len() - 1)].to_vec()
            }
            Depth::At(depth) => vec![depth],
            Depth::AboveSeabed(height) => vec![seabed - height],
        };
        wanted.into_iter().map(|depth| depth.min(seabed).max(top)).collect()
    }

    fn has_level(&self, Water { top, seabed }: Water) -> bool {
        top < seabed
            && match self.brief.levels.depth {
                Depth::Max => true,
                Depth::At(depth) => (top..=seabed).contains(&depth),
                Depth::AboveSeabed(height) => top <= seabed - height,
            }
    }

    /// The first and the last range of the average around one.
    fn window(&self, ray: &Ray, range: f64) -> [f64; 2] {
        let half = self.brief.levels.half_window();
        let ends = |steps: usize| [-half, half].map(|half| range * (half * steps as f64 / WINDOW_STEPS as f64).exp());
        let height = |range: f64| Some(self.water(ray, range)).map_or(0.0, |it| it.seabed - it.top);
        let own = height(range);
        let is_alike =
            |end: f64| end <= self.reach * (1.0 + 1e-9) && (height(end) / own).ln().abs() <= DEPTH_CHANGE * half;
        ends((1..=WINDOW_STEPS).take_while(|&steps| half > 0.0 && ends(steps).into_iter().all(is_alike)).count())
    }

    fn along(&self, ray: &Ray) -> Vec<Spot> {
        let is_heard = |&range: &f64| ray.is_mapped && range <= self.reach && self.has_level(self.water(ray, range));
        let windows = Vec::from_iter(ray.ranges.iter().map(|range| is_heard(range).then(|| self.window(ray, *range))));
        let within = |[first, last]: [f64; 2]| {
            let [from, to] = [first, last].map(|end| self.samples.partition_point(|&sample| sample < end));
            self.samples[from..to].iter().copied().chain([first, last])
        };
        let wide = ray
            .ranges
            .iter()
            .zip(&windows)
            .filter_map(|(&range, window)| Some((range, window.filter(|it| it[0] < it[1])?)));
        let nodes = distinct(wide.flat_map(|(range, window)| within(window).chain([range])));
        let columns = self.columns(ray, &nodes);
        let spot = |(&range, window): (&f64, &Option<[f64; 2]>)| Spot {
            seabed: self.water(ray, range).seabed,
            squares: match *window {
                None => Vec::new(),
                Some([first, last]) if first == last => self.at(ray, range),
                Some([first, last]) => {
                    let [from, middle, to] = [first, range, last].map(|end| nodes.partition_point(|&node| node < end));
                    self.averaged(ray, &nodes[from..=to], &columns[from..=to], middle - from)
                }
            },
        };
        ray.ranges.iter().zip(&windows).map(spot).collect()
    }

    /// By range and depth, the squared pressure times the squared distance from the source: in the field, and in the coarser one.
    fn columns(&self, ray: &Ray, ranges: &[f64]) -> Vec<Vec<[f64; 2]>> {
        let shares_work = |a: &f64, b: &f64| ray.direction[1] == 0.0 && self.water(ray, *a) == self.water(ray, *b);
        let of_stretch = |_, ranges: &[f64]| {
            let depths = self.depths(self.water(ray, ranges[0]));
            let xs = Vec::from_iter(ranges.iter().map(|&range| self.place(ray, range)[0]));
            let coordinates: [&[f64]; 3] = [&xs, &[self.place(ray, ranges[0])[1]], &depths];
            let fine = self.solution.field.lattice(coordinates);
            let coarse = self.coarser.as_ref().map(|field| field.lattice(coordinates));
            let values = [&fine, coarse.as_ref().unwrap_or(&fine)];
            let column = |(at, &range): (usize, &f64)| {
                let square = |(row, &depth): (usize, &f64)| {
                    values
                        .map(|values| values[at * depths.len() + row].norm_sqr() * self.squared_distance(range, depth))
                };
                Vec::from_iter(depths.iter().enumerate().map(square))
            };
            Vec::from_iter(ranges.iter().enumerate().map(column))
        };
        parallel::map::<_, _, Vec<_>>(ranges.chunk_by(shares_work), of_stretch).concat()
    }

    fn squared_distance(&self, range: f64, depth: f64) -> f64 {
        range.powi(2) + (depth - self.source[2]).powi(2)
    }

    /// The squares at one range, with no average.
    fn at(&self, ray: &Ray, range: f64) -> Vec<[f32; 2]> {
        let [x, y, _] = self.place(ray, range);
        let points = Vec::from_iter(self.depths(self.water(ray, range)).into_iter().map(|depth| [x, y, depth]));
        let square = |(value, error_db): (Complex64, f64)| {
            let error = if value == Complex64::ZERO { 0.0 } else { 10_f64.powf(error_db / 10.0) - 1.0 };
            [value.norm_sqr() as f32, (error * value.norm_sqr()) as f32]
        };
        let values = self.solution.field.at_points(&points);
        let errors_db = self.solution.errors_db_with(self.coarser.as_ref(), &points, &values);
        values.into_iter().zip(errors_db).map(square).collect()
    }

    /// The squares at the `middle` one of a window's ranges, from the columns at them all.
    fn averaged(&self, ray: &Ray, ranges: &[f64], columns: &[Vec<[f64; 2]>], middle: usize) -> Vec<[f32; 2]> {
        let range = ranges[middle];
        let [x, y, _] = self.place(ray, ranges[middle]);
        let width = (ranges[ranges.len() - 1] / ranges[0]).ln();
        let weights = Vec::from_iter(ranges.windows(2).map(|ends| (ends[1] / ends[0]).ln() / width / 2.0));
        let square = |(row, depth): (usize, f64)| {
            let value = |node: usize, field: usize| columns[node][row.min(columns[node].len() - 1)][field];
            let sum = |steps: std::ops::Range<usize>, field: usize| {
                let sum: f64 = steps.map(|step| weights[step] * (value(step, field) + value(step + 1, field))).sum();
                sum / self.squared_distance(range, depth)
            };
            let halves = [0..middle, middle..weights.len()].map(|half| [0, 1].map(|field| sum(half.clone(), field)));
            let mean = halves[0][0] + halves[1][0];
            // Over the whole window, two fields that differ would too often agree by chance.
            let apart: f64 = halves.iter().map(|[fine, coarse]| (fine - coarse).abs()).sum();
            let share = self.solution.origin.shares.as_ref().map_or(0.0, |shares| shares.at([x, y, depth]));
            [mean as f32, apart.hypot(share * (2.0 + share) * mean) as f32]
        };
        self.depths(self.water(ray, range)).into_iter().enumerate().map(square).collect()
    }
}

/// The sum over the frequencies at one place.
#[derive(Clone, Default)]
pub(crate) struct Sum {
    /// By depth, as in a [`Spot`].
    squares: Vec<[f64; 2]>,
}

impl Sum {
    /// Adds a frequency of this power. The errors of different frequencies may all have one sign, so they add in full.
    pub fn add(&mut self, spot: &Spot, power: f64) {
        let Some(deepest) = spot.squares.last() else { return };
        let count = self.squares.len().max(spot.squares.len());
        self.squares.resize(count, self.squares.last().copied().unwrap_or_default());
        for (sum, square) in self.squares.iter_mut().zip(spot.squares.iter().chain(std::iter::repeat(deepest))) {
            *sum = [0, 1].map(|part| sum[part] + power * f64::from(square[part]));
        }
    }

    /// The level at the loudest depth and its error, in dB. It is −∞ where no sound was followed to.
    pub fn level(&self) -> [f64; 2] {
        let loudest = self.squares.iter().max_by(|a, b| a[0].total_cmp(&b[0])).filter(|it| it[0] > 0.0);
        loudest.map_or([f64::NEG_INFINITY, f64::NAN], |[square, error]| {
            [*square, 1.0 + error / square].map(|it| 10.0 * it.log10())
        })
    }
}
