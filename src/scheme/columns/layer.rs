//! The water or the ground: its shapes, and the matrices that the Helmholtz operator has in them.
//!
//! A layer's unknown is the pressure times the root of its thickness. At a fixed depth, the gradient of that
//! is ∇v − Σ g E v, with a slope g and a *tilt* E for each uneven surface. Its square has the *bends* EᵀE.

use num_complex::Complex64;

use super::chart::Node;
use super::layout::{Detail, sponge};
use super::medium::Medium;
use crate::math::linalg::{Matrix, add_scaled, solve_shifted, symmetric_eigen};
use crate::ocean::End;
use crate::scheme::shapes::Shapes;

/// The waves that a layer's shapes are made to hold, and the polynomials that they are made of.
struct Waves;

impl Waves {
    /// The water's shapes hold waves up to this vertical wavenumber, and so many radians more over its depth.
    const STEEPEST: f64 = 1.1;
    const MORE_RADIANS: f64 = 2.0;
    /// They are fitted to so many waves, and so many more for each radian.
    const FEWEST: usize = 100;
    const PER_RADIAN: usize = 2;
    /// The ground's shapes hold its responses up to this horizontal wavenumber. Kinks in the seabed make those beyond 1.
    const SHORTEST: f64 = 1.6;
    /// So many responses are spread over those, and so many more up to so many times the wavenumber that travels in the ground.
    const RESPONSES: usize = 60;
    const TRAVELLING_RESPONSES: usize = 40;
    const TRAVELLING: f64 = 1.3;
    /// A ground without loss has resonances, which this much keeps finite.
    const LEAST_LOSS: f64 = 1e-6;
    /// Shapes are built from polynomials with so many degrees for each radian, and so many more.
    const DEGREES_PER_RADIAN: f64 = 0.7;
    const MORE_DEGREES: usize = 14;
    /// A thin sediment needs a low degree, and there may be many. So a stratum of the ground has no more than these give.
    const THIN_PER_RADIAN: f64 = 2.0;
    const THIN_DEGREES: usize = 4;
}

/// A tilt's symmetric part is kept down to this share of its largest eigenvalue.
const TRACE_DETAIL: f64 = 1e-4;
/// Traces are scaled by this, so that they count for nothing in a field's norm.
const TRACE_SCALE: f64 = 1.0 / 4096.0;

/// The symmetric part Y of a tilt comes from the ends of the layer and its jumps in density, so it has a low rank.
#[derive(Clone, Debug)]
pub(crate) struct Tilt {
    pub matrix: Matrix,
    /// Y = from_tracesᵀ · to_traces, and each has a row for each trace.
    pub to_traces: Matrix,
    pub from_traces: Matrix,
}

impl Tilt {
    fn new(exact: &Matrix) -> Self {
        let count = exact.rows;
        let part = |sign: f64| Matrix::from_fn(count, count, |i, j| (exact[(i, j)] + sign * exact[(j, i)]) / 2.0);
        let (values, vectors) = symmetric_eigen(part(1.0).view());
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let kept = Vec::from_iter((0..count).filter(|&index| values[index].abs() > TRACE_DETAIL * largest));
        let to_traces = Matrix::from_fn(kept.len(), count, |trace, i| vectors[(i, kept[trace])] * TRACE_SCALE);
        let from_traces = to_traces.weighted(&Vec::from_iter(kept.iter().map(|&it| values[it] / TRACE_SCALE.powi(2))));
        Self { matrix: sum(part(-1.0), &from_traces.gram(&to_traces)), to_traces, from_traces }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layer {
    pub shapes: Shapes,
    is_water: bool,
    /// Every fluid in the layer steps with the mass of the slowest, and the stiffness makes up for that.
    pub mass: f64,
    /// By shape, which are chosen to make it diagonal.
    pub stiffness: Vec<f64>,
    pub tilts: Vec<Tilt>,
    /// One for each pair of tilts, or none if the only one is the stiffness.
    pub bends: Vec<Matrix>,
    /// The part of C that couples the shapes.
    pub loss: Option<Matrix>,
    /// By shape, what it adds to the jump in pressure at the seabed.
    pub tie: Vec<f64>,
    /// No tilt takes a vector to a larger square than `steepness` times its form with the stiffness plus `slack`.
    pub steepness: f64,
    pub slack: f64,
}

/// What multiplies a layer's matrices at one node.
pub(crate) struct Weights {
    /// One over the thickness, for a layer that is stretched.
    pub thinness: f64,
    pub stretch: f64,
    /// By tilt, along x and y.
    pub slopes: [[f64; 2]; 2],
    pub bends: [f64; 3],
}

fn degree(radians: f64) -> usize {
    (Waves::DEGREES_PER_RADIAN * radians) as usize + Waves::MORE_DEGREES
}

/// The columns, each scaled to a norm of 1.
fn normalised(samples: &Matrix) -> Matrix {
    let norms = samples.gram(samples).diagonal();
    Matrix::from_fn(samples.rows, samples.cols, |i, j| samples[(i, j)] / norms[j].sqrt().max(f64::MIN_POSITIVE))
}

fn sum(mut matrix: Matrix, other: &Matrix) -> Matrix {
    add_scaled(&mut matrix.data, 1.0, &other.data);
    matrix
}

/// The largest ratio of a bend's form to that of the stiffness plus 1.
fn steepness(bend: &Matrix, stiffness: &[f64]) -> f64 {
    let scale = |i: usize| (stiffness[i] + 1.0).sqrt().recip();
    let scaled = Matrix::from_fn(bend.rows, bend.cols, |i, j| scale(i) * bend[(i, j)] * scale(j));
    symmetric_eigen(scaled.view()).0[bend.rows - 1]
}

impl Layer {
    /// The shapes that hold the waves of the deepest water, over levels from 0 at the surface to 1 at the seabed.
    pub(super) fn water_shapes(medium: &Medium, detail: Detail) -> Shapes {
        let is_released = medium.environment.above == End::PressureRelease;
        let highest = Waves::STEEPEST * medium.deepest + Waves::MORE_RADIANS;
        let all = Shapes::polynomials(vec![0.0, 1.0], &[degree(medium.deepest)], [is_released, false], &|_| 1.0);
        let nodes = all.quadrature(&|_| 1.0);
        let count = Waves::FEWEST + Waves::PER_RADIAN * highest as usize;
        let waves = Matrix::from_fn(nodes.levels.len(), count, |node, wave| {
            let phase = nodes.levels[node] * highest * (wave as f64 + 0.5) / count as f64;
            if is_released { phase.sin() } else { phase.cos() }
        });
        let shapes = all.holding(&normalised(&nodes.form(&nodes.values, |_| 1.0, &waves)), detail.tolerances[0]);
        let nodes = shapes.quadrature(&|_| 1.0);
        shapes.combined(&symmetric_eigen(nodes.form(&nodes.slopes, |_| 1.0, &nodes.slopes).view()).1)
    }

    pub(super) fn water(medium: &Medium, shapes: Shapes) -> Self {
        let nodes = shapes.quadrature(&|_| 1.0);
        let (values, slopes) = (&nodes.values, &nodes.slopes);
        let form = |test: &Matrix, trial: &Matrix| nodes.form(test, |_| 1.0, trial);
        // A change in the thickness acts as σ ∂σ + ½, and one in the surface's depth as ∂σ.
        let thicker =
            Matrix::from_fn(values.rows, values.cols, |i, j| nodes.levels[i] * slopes[(i, j)] + values[(i, j)] / 2.0);
        let (mut tilts, mut bends) = (vec![Tilt::new(&form(values, &thicker))], vec![form(&thicker, &thicker)]);
        if medium.environment.surface.is_some() {
            tilts.push(Tilt::new(&form(values, slopes)));
            bends.extend([sum(form(&thicker, slopes), &form(slopes, &thicker)), form(slopes, slopes)]);
        }
        let stiffness = form(slopes, slopes).diagonal();
        let steepness = steepness(&bends[0], &stiffness).max(1.0);
        let tie = shapes.at(&[1.0]).data;
        Self {
            shapes,
            is_water: true,
            mass: medium.water_mass,
            stiffness,
            tilts,
            bends,
            loss: None,
            tie,
            steepness,
            slack: 1.0,
        }
    }

    /// The shapes that hold the ground's responses to the water, and to a source at this level in it. Levels run
    /// down from the seabed. There are none if a wall ends the water.
    pub(super) fn ground_shapes(medium: &Medium, detail: Detail, source: Option<f64>) -> Option<Shapes> {
        let below = medium.environment.below;
        let half_space = below.half_space().map(|_| (detail.clear + detail.sponge) * medium.wavenumber);
        let thicknesses = Vec::from_iter(medium.sediments().chain(half_space).filter(|&thickness| thickness > 0.0));
        let mut edges = vec![0.0];
        thicknesses.iter().for_each(|thickness| edges.push(edges[edges.len() - 1] + thickness));
        if thicknesses.is_empty() {
            return None;
        }
        let degrees = Vec::from_iter(
            thicknesses.iter().map(|&it| degree(it).min(Waves::THIN_DEGREES + (Waves::THIN_PER_RADIAN * it) as usize)),
        );
        let density = |level: f64| medium.ground(level).1;
        let all = Shapes::polynomials(edges, &degrees, [false, below == End::PressureRelease], &density);

        let forms = GroundForms::new(medium, detail, &all);
        let fastest = medium.ground(all.end()).0.re.sqrt();
        let evenly = |count: usize, last: f64| (0..count).map(move |index| last * index as f64 / (count - 1) as f64);
        let wavenumbers = evenly(Waves::RESPONSES, Waves::SHORTEST)
            .chain(evenly(Waves::TRAVELLING_RESPONSES, Waves::TRAVELLING * fastest));
        let shifts = Vec::from_iter(wavenumbers.map(|it| Complex64::new(it * it - forms.mass, Waves::LEAST_LOSS)));
        let loads = all.at(&Vec::from_iter([0.0].into_iter().chain(source))).transposed();
        let responses = solve_shifted([&forms.stiffness, &forms.loss], &shifts, &loads);
        let parts = Matrix::from_fn(all.count(), 2 * responses.len(), |i, j| {
            let response: &[Complex64] = &responses[j / 2];
            let part = if j % 2 == 0 { response[i].re } else { response[i].im };
            part / response.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
        });
        let shapes = all.holding(&parts, detail.tolerances[1]);
        Some(shapes.combined(&symmetric_eigen(GroundForms::new(medium, detail, &shapes).stiffness.view()).1))
    }

    pub(super) fn ground(medium: &Medium, detail: Detail, shapes: Shapes) -> Self {
        let GroundForms { mass, stiffness, loss, tilt, bend } = GroundForms::new(medium, detail, &shapes);
        let tie = shapes.at(&[0.0]).data.iter().map(|value| -value).collect();
        Self {
            shapes,
            is_water: false,
            mass,
            bends: if bend == stiffness { Vec::new() } else { vec![bend] },
            stiffness: stiffness.diagonal(),
            tilts: vec![Tilt::new(&tilt)],
            loss: loss.data.iter().any(|&entry| entry != 0.0).then_some(loss),
            tie,
            steepness: 1.0,
            slack: 0.0,
        }
    }

    pub fn count(&self) -> usize {
        self.stiffness.len()
    }

    /// The sizes of its tilts' slopes along an axis, added up and times its thickness.
    pub fn slope(&self, node: &Node, axis: usize) -> f64 {
        let [top, floor] = node.slopes.map(|slopes| slopes[axis]);
        if self.is_water { (floor - top).abs() + top.abs() } else { floor.abs() }
    }

    pub fn weights(&self, node: &Node) -> Weights {
        let [top, floor] = node.slopes;
        let inner = |a: [f64; 2], b: [f64; 2]| a[0] * b[0] + a[1] * b[1];
        if !self.is_water {
            let bend = inner(floor, floor);
            let stretch = if self.bends.is_empty() { 1.0 + bend } else { 1.0 };
            return Weights { thinness: 1.0, stretch, slopes: [floor, [0.0; 2]], bends: [bend, 0.0, 0.0] };
        }
        let thinness = node.height().recip();
        let thicker = [0, 1].map(|axis| (floor[axis] - top[axis]) * thinness);
        let lower = top.map(|slope| slope * thinness);
        let bends = [inner(thicker, thicker), inner(thicker, lower), inner(lower, lower)];
        Weights { thinness, stretch: thinness.powi(2), slopes: [thicker, lower], bends }
    }
}

struct GroundForms {
    mass: f64,
    stiffness: Matrix,
    loss: Matrix,
    tilt: Matrix,
    bend: Matrix,
}

impl GroundForms {
    fn new(medium: &Medium, detail: Detail, shapes: &Shapes) -> Self {
        let nodes = shapes.quadrature(&|level| medium.ground(level).1);
        let squares = Vec::from_iter(nodes.levels.iter().map(|&level| medium.ground(level).0));
        let mass = squares.iter().map(|square| square.re).fold(0.0, f64::max);
        let thickness = detail.sponge * medium.wavenumber;
        let absorbed = |node: usize| match medium.environment.below.half_space() {
            Some(_) => {
                detail.strength
                    * squares[node].re.sqrt()
                    * sponge(nodes.levels[node] - shapes.end() + thickness, thickness)
            }
            None => 0.0,
        };
        let bend = nodes.form(&nodes.slopes, |_| 1.0, &nodes.slopes);
        Self {
            mass,
            stiffness: sum(nodes.form(&nodes.values, |node| mass - squares[node].re, &nodes.values), &bend),
            loss: nodes.form(&nodes.values, |node| absorbed(node) - squares[node].im, &nodes.values),
            tilt: nodes.form(&nodes.values, |_| 1.0, &nodes.slopes),
            bend,
        }
    }
}
