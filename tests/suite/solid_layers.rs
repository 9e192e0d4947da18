//! A source among level fluids and solids, by wavenumber integration with one system for the plane waves in all layers.

use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::Solve;
use lrwh_gpu::Complex64;

use crate::wavenumbers::transform;

/// The speed, the density, the loss in dB a wavelength, the shear speed and the shear loss.
pub type Medium = [f64; 5];
pub const WATER: Medium = [1500.0, 1.0, 0.0, 0.0, 0.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    Free,
    Rigid,
    HalfSpace(Medium),
}

#[derive(Clone, Debug)]
pub struct Stack {
    pub frequency: f64,
    pub is_line_source: bool,
    pub above: Face,
    pub ice: Option<(f64, Medium)>,
    /// The depth of the seabed.
    pub seabed: f64,
    pub layers: Vec<(f64, Medium)>,
    pub below: Face,
}

/// A wave's potential of the displacement along the range, its displacement downward, its normal stress, its potential of the
/// shear stress, and its pressure. The last three are over ω².
type State = [Complex64; 5];
pub const ALONG: usize = 0;
pub const DOWN: usize = 1;
const NORMAL: usize = 2;
const SHEAR: usize = 3;
pub const PRESSURE: usize = 4;

pub fn keys([speed, density, loss, shear, shear_loss]: Medium) -> String {
    format!(
        "speed = {speed:?}, density = {density:?}, loss = {loss:?}, shear_speed = {shear:?}, shear_loss = {shear_loss:?}"
    )
}

impl Stack {
    /// Plain water over a half-space.
    pub fn over(frequency: f64, seabed: f64, bottom: Medium) -> Self {
        Self {
            frequency,
            is_line_source: false,
            above: Face::Free,
            ice: None,
            seabed,
            layers: Vec::new(),
            below: Face::HalfSpace(bottom),
        }
    }

    pub fn toml(&self, accuracy: f64, source: f64, depths: &[f64], ranges: &[f64]) -> String {
        let face = |face: Face| match face {
            Face::Free => "kind = 'pressure-release'".into(),
            Face::Rigid => "kind = 'rigid'".into(),
            Face::HalfSpace(medium) => keys(medium),
        };
        let layer = |&(thickness, medium): &(f64, Medium)| format!("{{ thickness = {thickness:?}, {} }}", keys(medium));
        let geometry = if self.is_line_source { "line" } else { "cylindrical" };
        [
            format!("frequency = {:?}\nocean = {{ geometry = '{geometry}', accuracy = {accuracy} }}", self.frequency),
            format!("surface = {{ {} }}\nwater.speed = 1500", face(self.above)),
            self.ice.iter().map(|ice| format!("ice = {}", layer(ice))).collect(),
            format!(
                "seabed.depth = {:?}\nseabed.layer = [{}]",
                self.seabed,
                Vec::from_iter(self.layers.iter().map(layer)).join(", ")
            ),
            format!("bottom = {{ {} }}\nsource.depth = {source:?}", face(self.below)),
            format!("receivers = {{ depths = {depths:?}, ranges = {ranges:?} }}\n"),
        ]
        .join("\n")
    }

    /// Each medium with the depths of its top and its floor, and the number of the water among them.
    fn slabs(&self) -> (Vec<(Medium, [f64; 2])>, usize) {
        let half_space = |face: Face| if let Face::HalfSpace(medium) = face { Some(medium) } else { None };
        let mut slabs = Vec::from_iter(half_space(self.above).map(|medium| (medium, [f64::NEG_INFINITY, 0.0])));
        slabs.extend(self.ice.map(|(thickness, ice)| (ice, [0.0, thickness])));
        let water = slabs.len();
        let mut floor = self.seabed;
        slabs.push((WATER, [self.ice.map_or(0.0, |ice| ice.0), floor]));
        for (thickness, medium) in
            self.layers.iter().copied().chain(half_space(self.below).map(|it| (f64::INFINITY, it)))
        {
            slabs.push((medium, [floor, floor + thickness]));
            floor += thickness;
        }
        (slabs, water)
    }

    /// The wave of sound or of shear that is 1 at one depth and decays toward another, in the direction of `sign`.
    fn wave(
        &self,
        [speed, density, loss, shear, shear_loss]: Medium,
        is_shear: bool,
        sign: f64,
        distance: f64,
        k: Complex64,
    ) -> State {
        let slowness =
            |speed: f64, loss: f64| (speed * Complex64::new(1.0, loss / 54.575)).inv() * TAU * self.frequency;
        let own = if is_shear { slowness(shear, shear_loss) } else { slowness(speed, loss) };
        let sound = slowness(speed, loss);
        let rigidity = if shear > 0.0 { density / slowness(shear, shear_loss).powi(2) } else { Complex64::ZERO };
        let rate = (k * k - own * own).sqrt();
        let slope = -sign * rate;
        let bend = 2.0 * rigidity * k * k - density;
        let state = match is_shear {
            true => [slope, k * k, 2.0 * rigidity * k * k * slope, bend, Complex64::ZERO],
            false => {
                [Complex64::ONE, slope, bend, 2.0 * rigidity * slope, density - 4.0 / 3.0 * rigidity * sound * sound]
            }
        };
        state.map(|part| part * (-rate * distance).exp())
    }

    /// The states at some depths, for a source in the water.
    fn states(&self, source: f64, depths: &[f64], k: Complex64) -> Vec<State> {
        let (slabs, water) = self.slabs();
        let is_solid = |slab: usize| slabs.get(slab).is_some_and(|it| it.0[3] > 0.0);
        let kinds = (0..slabs.len())
            .flat_map(|slab| [(0, false), (1, false), (0, true), (1, true)].map(|it| (slab, it.0, it.1)));
        let waves = Vec::from_iter(
            kinds.filter(|&(slab, side, is_shear)| slabs[slab].1[side].is_finite() && (is_solid(slab) || !is_shear)),
        );
        // Those of all unknown waves in a slab at a depth, and then that of the source's own.
        let at = |slab: usize, depth: f64| {
            let unknown = |&(own, side, is_shear): &(usize, usize, bool)| match own == slab {
                true => {
                    self.wave(slabs[own].0, is_shear, 1.0 - 2.0 * side as f64, (depth - slabs[own].1[side]).abs(), k)
                }
                false => State::default(),
            };
            let direct = self.wave(WATER, false, (depth - source).signum(), (depth - source).abs(), k);
            let size = f64::from(slab == water) / (2.0 * (k * k - (TAU * self.frequency / WATER[0]).powi(2)).sqrt());
            Vec::from_iter(waves.iter().map(unknown).chain([direct.map(|part| part * size)]))
        };
        let mut rows = Vec::<Vec<Complex64>>::new();
        for below in 0..=slabs.len() {
            let above = below.wrapping_sub(1);
            let depth = slabs.get(below).map_or_else(|| slabs[above].1[1], |slab| slab.1[0]);
            let face = [(0, self.above), (slabs.len(), self.below)].into_iter().find(|it| it.0 == below).map(|it| it.1);
            let (either, both) = (is_solid(above) || is_solid(below), is_solid(above) && is_solid(below));
            let parts = match face {
                Some(Face::HalfSpace(_)) => continue,
                Some(Face::Free) => vec![(NORMAL, true), (SHEAR, either)],
                Some(Face::Rigid) => vec![(DOWN, true), (ALONG, either)],
                None => vec![(DOWN, true), (NORMAL, true), (SHEAR, either), (ALONG, both)],
            };
            let [upper, lower] = [above, below].map(|slab| at(slab, depth));
            for (part, _) in parts.into_iter().filter(|it| it.1) {
                rows.push(upper.iter().zip(&lower).map(|(upper, lower)| upper[part] - lower[part]).collect());
            }
        }
        let count = waves.len();
        let matrix = Mat::from_fn(count, count, |row, wave| rows[row][wave]);
        let weights = matrix.partial_piv_lu().solve(Mat::from_fn(count, 1, |row, _| -rows[row][count]));
        let state = |&depth: &f64| {
            let holds = |slab: &usize| (slabs[*slab].1[0]..=slabs[*slab].1[1]).contains(&depth);
            let waves = at([water].into_iter().chain(0..slabs.len()).find(holds).unwrap(), depth);
            std::array::from_fn(|part| {
                waves[count][part] + (0..count).map(|wave| weights[(wave, 0)] * waves[wave][part]).sum::<Complex64>()
            })
        };
        depths.iter().map(state).collect()
    }

    /// One part of the state at each depth, at all of these increasing ranges in turn.
    pub fn field(&self, part: usize, source: f64, depths: &[f64], ranges: &[f64]) -> Vec<Complex64> {
        let (slabs, water) = self.slabs();
        let speeds = slabs.iter().flat_map(|slab| [slab.0[0], slab.0[3]]).filter(|&speed| speed > 0.0);
        let [sound, slowest] = [WATER[0], speeds.fold(f64::MAX, f64::min)].map(|speed| TAU * self.frequency / speed);
        // Thin layers have waves that are slower than any of their media. A source makes none that cling far closer than it lies.
        let thinnest = slabs.iter().map(|slab| slab.1[1] - slab.1[0]).fold(f64::MAX, f64::min);
        let clearance = (source - slabs[water].1[0]).min(slabs[water].1[1] - source);
        let last_pole = (1.5 * slowest + 2.0 / thinnest).min(sound + 20.0 / clearance);
        let kernel = |k: Complex64| self.states(source, depths, k).iter().map(|state| state[part]).collect();
        transform(self.is_line_source, last_pole, ranges, kernel).0
    }
}

#[test]
fn fluids_alone_give_what_the_other_integral_does() {
    use crate::wavenumbers::{End, Layers};
    let mud = [1480.0, 1.3, 0.1];
    let sand = [1700.0, 1.8, 0.5];
    let ranges = [100.0, 900.0];
    let layers = vec![(60.0, [1500.0, 1.0, 0.0]), (7.0, mud)];
    let fluids = Layers {
        frequency: 40.0,
        is_line_source: false,
        above: End::PressureRelease,
        layers,
        below: End::HalfSpace(sand),
    };
    let [mud, sand] = [mud, sand].map(|[speed, density, loss]| [speed, density, loss, 0.0, 0.0]);
    let found =
        Stack { layers: vec![(7.0, mud)], ..Stack::over(40.0, 60.0, sand) }.field(PRESSURE, 20.0, &[45.0], &ranges);
    assert!(crate::workspace::distance(&found, &fluids.pressures(20.0, &[45.0], &ranges)) < 1e-6);
}
