//! The sound that leaves a 3D domain, and that the seabed beside it turns back in.
//!
//! Seen from above, a mode follows a ray that bends toward deeper water. With u = 1/H² for the water's height H, and the
//! invariant q = H sin θ, its direction p has the length cos θ, and changes by −q² ∇u / 2 in a metre of its zigzag path.

use std::f64::consts::TAU;

use super::guide::Guide;
use crate::domain::outward;
use crate::math::sampled::{quantile, span};
use crate::ocean::{Area, Environment};
use crate::support::parallel;

/// How many rays are followed, how far, and how finely.
struct Tracing;

impl Tracing {
    /// The rays leave the source at so many grazing angles, on each of so many bearings.
    const ANGLES: usize = 10;
    const BEARINGS: usize = 360;
    /// The seabed is sampled at so many places along each axis, and a ray is followed for at most so many times that many steps.
    const SAMPLES: usize = 200;
    const CROSSINGS: usize = 4;
    /// The sound is gathered in at most so many cells along each axis of the usual domain, each at least so many samples long.
    const CELLS: usize = 20;
    const CELL_SAMPLES: f64 = 2.0;
    /// How far a ray has been beyond a side is told in so many steps.
    const RUNGS: usize = 16;
    /// A sponge lets through what turns back within so many wavelengths.
    const TRANSPARENT: f64 = 1.0;
    /// A ray is dropped once it has lost so many nepers more than the flattest would in the source's level water.
    const FADED: f64 = 8.0;
    /// This share of the receivers must lack no more than the aim.
    const MOST_RECEIVERS: f64 = 0.8;
    /// Rays are followed at least this share of the domain's length beyond it.
    const MARGIN: f64 = 0.5;
    /// Every ray has turned before the water is down to this share of a wavelength, or of its height at the source.
    const SHALLOWEST: f64 = 0.125;
}

/// The power in one cell: of all rays, and by axis, side and rung, of those that have been so far beyond that side.
#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    all: f64,
    returned: [[[f64; Tracing::RUNGS]; 2]; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Rays {
    usual: Area,
    counts: [usize; 2],
    cells: Vec<Cell>,
    /// The length of a rung, and the wavelength.
    rung: f64,
    wavelength: f64,
}

/// The reciprocal of the water's height on an even grid.
struct Chart {
    corner: [f64; 2],
    spacing: [f64; 2],
    values: Vec<f64>,
}

impl Chart {
    /// 1/H at a place and its gradient, unless the place lies outside.
    fn at(&self, place: [f64; 2]) -> Option<(f64, [f64; 2])> {
        let [x, y] = [0, 1].map(|axis| (place[axis] - self.corner[axis]) / self.spacing[axis]);
        if ![x, y].iter().all(|it| (0.0..(Tracing::SAMPLES - 1) as f64).contains(it)) {
            return None;
        }
        let first = x as usize * Tracing::SAMPLES + y as usize;
        let [a, b, c, d] = [0, 1, Tracing::SAMPLES, Tracing::SAMPLES + 1].map(|offset| self.values[first + offset]);
        let (near, far) = (a + y.fract() * (b - a), c + y.fract() * (d - c));
        let across = b - a + x.fract() * (d - c - b + a);
        Some((near + x.fract() * (far - near), [(far - near) / self.spacing[0], across / self.spacing[1]]))
    }
}

impl Rays {
    /// Those that stay within a share of the domain's length of it, or so many `wavelengths`. There are none to follow if the seabed
    /// does not change beyond it.
    pub fn new(
        environment: &Environment,
        guide: &Guide,
        source: [f64; 2],
        usual: Area,
        wavelengths: f64,
    ) -> Option<Self> {
        let wavelength = guide.wavelength();
        let changes_beyond = |axis: usize| {
            let [first, last] = span(environment.seabed.kinks(axis));
            first < usual[axis][0] - wavelength || last > usual[axis][1] + wavelength
        };
        let height = |[x, y]: [f64; 2]| {
            let [top, floor] = environment.ends_at([x, y, 0.0]);
            floor - top
        };
        if !(0..2).any(changes_beyond) || height(source) <= 0.0 {
            return None;
        }
        let lengths = usual.map(|[low, high]| high - low);
        let margin = (lengths[0].max(lengths[1]) * Tracing::MARGIN).max(wavelengths * wavelength);
        let corner = usual.map(|[low, _]| low - margin);
        let spacing = lengths.map(|length| (length + 2.0 * margin) / (Tracing::SAMPLES - 1) as f64);
        let place = |at: usize| {
            [
                corner[0] + spacing[0] * (at / Tracing::SAMPLES) as f64,
                corner[1] + spacing[1] * (at % Tracing::SAMPLES) as f64,
            ]
        };
        let shallowest = height(source).min(wavelength) * Tracing::SHALLOWEST;
        let values =
            (0..Tracing::SAMPLES * Tracing::SAMPLES).map(|at| height(place(at)).max(shallowest).recip()).collect();
        let chart = Chart { corner, spacing, values };

        let counts = [0, 1]
            .map(|axis| ((lengths[axis] / (Tracing::CELL_SAMPLES * spacing[axis])) as usize).clamp(1, Tracing::CELLS));
        let cells = vec![Cell::default(); counts[0] * counts[1]];
        let mut rays = Self { usual, counts, cells, rung: margin / Tracing::RUNGS as f64, wavelength };
        let depth = chart.at(source)?.0.recip();
        let angles = Vec::from_iter(guide.angles(Tracing::ANGLES, depth));
        let faded = Tracing::FADED + guide.decay(angles[0], depth) * lengths[0].hypot(lengths[1]);
        let fans: Vec<Self> = parallel::map(&angles, |_, &angle| {
            let mut fan = rays.clone();
            for bearing in (0..Tracing::BEARINGS).map(|index| TAU * index as f64 / Tracing::BEARINGS as f64) {
                fan.trace(&chart, guide, source, [bearing, depth * angle.sin()], faded);
            }
            fan
        });
        for (sum, cell) in fans.iter().flat_map(|fan| fan.cells.iter().enumerate()) {
            rays.cells[sum].all += cell.all;
            let sums = rays.cells[sum].returned.as_flattened_mut().as_flattened_mut();
            sums.iter_mut().zip(cell.returned.as_flattened().as_flattened()).for_each(|(sum, power)| *sum += power);
        }
        Some(rays)
    }

    /// Follows the ray of a bearing and an invariant.
    fn trace(&mut self, chart: &Chart, guide: &Guide, source: [f64; 2], [bearing, invariant]: [f64; 2], faded: f64) {
        let step = chart.spacing[0].min(chart.spacing[1]);
        let mut place = source;
        let mut heading = [bearing.cos(), bearing.sin()];
        let mut nepers = 0.0;
        let mut visited = source.map(|at| [at; 2]);
        for _ in 0..Tracing::CROSSINGS * Tracing::SAMPLES {
            let Some((shallowness, gradient)) = chart.at(place).filter(|_| nepers < faded) else { return };
            let sine = (invariant * shallowness).min(1.0);
            let cosine = (1.0 - sine * sine).sqrt();
            let bent = [0, 1].map(|axis| cosine * heading[axis] - step * invariant * sine * gradient[axis]);
            let length = bent[0].hypot(bent[1]);
            if length == 0.0 {
                return;
            }
            heading = bent.map(|part| part / length);
            place = [0, 1].map(|axis| place[axis] + step * length.min(1.0) * heading[axis]);
            nepers += step * (guide.bounce(sine.asin()) * sine * shallowness / 2.0 + guide.absorption);
            visited = [0, 1].map(|axis| span([visited[axis][0], visited[axis][1], place[axis]]));
            if (0..2).all(|axis| (self.usual[axis][0]..=self.usual[axis][1]).contains(&place[axis])) {
                self.gather(place, visited, (-2.0 * nepers).exp());
            }
        }
    }

    fn gather(&mut self, place: [f64; 2], visited: Area, power: f64) {
        let index = self.index(place);
        self.cells[index].all += power;
        for [axis, side] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let beyond = outward(side) * (visited[axis][side] - self.usual[axis][side]);
            if beyond > Tracing::TRANSPARENT * self.wavelength {
                self.cells[index].returned[axis][side][((beyond / self.rung) as usize).min(Tracing::RUNGS - 1)] +=
                    power;
            }
        }
    }

    fn index(&self, place: [f64; 2]) -> usize {
        let [i, j] = [0, 1].map(|axis| {
            let [low, high] = self.usual[axis];
            (((place[axis] - low) / (high - low) * self.counts[axis] as f64) as usize).min(self.counts[axis] - 1)
        });
        i * self.counts[1] + j
    }

    /// The share of the power at a place that has been further beyond one side than this.
    fn beyond(&self, place: [f64; 2], axis: usize, side: usize, distance: f64) -> f64 {
        let cell = &self.cells[self.index(place)];
        let power: f64 = cell.returned[axis][side].iter().skip((distance / self.rung) as usize).sum();
        if power > 0.0 { power / cell.all } else { 0.0 }
    }

    /// The share of the sound at a place that a domain lacks, if it reaches so far beyond each axis and side.
    pub fn left_out(&self, place: [f64; 2], extra: &dyn Fn(usize, usize) -> f64) -> f64 {
        let sides = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter();
        sides.map(|[axis, side]| self.beyond(place, axis, side, extra(axis, side))).sum::<f64>().sqrt().min(1.0)
    }

    /// How far beyond one side the domain must reach for most of these places to lack no more than `aim`.
    pub fn needed(&self, axis: usize, side: usize, places: &[[f64; 2]], aim: f64) -> f64 {
        let lacks = |&rungs: &usize| {
            let distance = (rungs as f64 + 0.5) * self.rung;
            let mut powers = Vec::from_iter(places.iter().map(|&place| self.beyond(place, axis, side, distance)));
            quantile(&mut powers, Tracing::MOST_RECEIVERS).is_some_and(|power| power > aim * aim)
        };
        match (0..Tracing::RUNGS).take_while(lacks).count() {
            0 => 0.0,
            rungs => rungs as f64 * self.rung + self.wavelength,
        }
    }
}
