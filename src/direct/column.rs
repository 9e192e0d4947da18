//! The forms in depth: what the shapes of one column make of the ocean's energy.
//!
//! In a stratum of the thickness h, whose level σ has the slope t, that is w/ρ times
//!
//! ```text
//! h uₓ vₓ − t (u_σ vₓ + uₓ v_σ) + (1 + t²)/h u_σ v_σ − k² h u v
//! ```
//!
//! with x the distance from the source, and w = x around a point source or else 1.

use num_complex::Complex64;

use super::basis::{self, Rule, to_series};
use super::mesh::{Space, Wing, level_of, width};
use super::{Mesh, Track};
use crate::linalg::{Matrix, PANEL, Quad, dot, product};
use crate::sampled::lerp;
use crate::shapes::{Shapes, gauss};

/// A square matrix over a column's unknowns, by panel and column. Zeros fill its last panel.
#[derive(Clone)]
pub(super) struct Form {
    pub size: usize,
    pub quads: Vec<Quad>,
}

impl Form {
    pub fn get(&self, row: usize, column: usize) -> Complex64 {
        self.quads[row / PANEL * self.size + column].get(row % PANEL)
    }

    fn add(&mut self, row: usize, column: usize, value: Complex64) {
        let sum = self.get(row, column) + value;
        self.quads[row / PANEL * self.size + column].set(row % PANEL, sum);
    }
}

/// The factors on uₓ vₓ, on u vₓ, on uₓ v and on u v. The test function v has the row.
pub(super) type Forms = [Form; 4];
pub(super) const ALONG: usize = 0;
pub(super) const DOWN: usize = 3;

/// The unknowns of a space.
#[derive(Clone)]
pub(super) struct Numbering {
    /// What each is called in every space, in increasing order.
    pub names: Vec<usize>,
    /// By stratum and shape, the unknown that it has unless it is held at 0.
    pub of_shapes: Vec<Option<usize>>,
    /// Likewise for the nodes of each absorber, from the strata outward.
    absorbers: [Vec<Option<usize>>; 2],
}

impl Numbering {
    /// The unknowns with those that fill the last panel, and are held at 0.
    pub fn padded(&self) -> usize {
        self.names.len().next_multiple_of(PANEL)
    }

    /// By unknown, the same one of another space, if that has it.
    pub fn among(&self, other: &Self) -> Vec<Option<usize>> {
        self.names.iter().map(|name| other.names.binary_search(name).ok()).collect()
    }
}

/// A part of a wing: the distances of its two ends, and the depths of the strata's boundaries there.
pub(super) struct Slab<'a> {
    sign: f64,
    pub ends: [f64; 2],
    depths: [&'a [f64]; 2],
    /// The factor w at both ends.
    weights: [f64; 2],
}

/// The shapes of a mesh, and the ocean that they are integrated over.
pub(super) struct Columns<'a> {
    pub track: &'a Track,
    pub mesh: &'a Mesh,
    fullest: Space,
    /// By stratum, its straight and smooth shapes, and its quadratures without the cusps and with them.
    pub shapes: Vec<Shapes>,
    rules: Vec<[Rule; 2]>,
}

/// At one x, the factors of a stratum's energy at each node: those of the three stiffnesses, and of the mass's two parts.
type Factors = [Vec<f64>; 5];

impl<'a> Columns<'a> {
    pub fn new(track: &'a Track, mesh: &'a Mesh) -> Self {
        let fullest = mesh.fullest();
        let shapes = Vec::from_iter(fullest.iter().map(|counts| basis::smooth(counts[0])));
        let rules =
            shapes.iter().zip(&mesh.cusps).map(|(shapes, cusps)| [&[][..], cusps].map(|it| Rule::new(shapes, it)));
        Self { track, mesh, fullest, rules: rules.collect(), shapes }
    }

    pub fn numbering(&self, space: &Space) -> Numbering {
        let (mut names, mut next) = (Vec::new(), 0);
        let mut take = |is_free: bool| {
            next += 1;
            is_free.then(|| {
                names.push(next);
                names.len() - 1
            })
        };
        let boundaries = Vec::from_iter((0..=space.len()).map(|boundary| {
            take(!(boundary == 0 && self.mesh.held[0] || boundary == space.len() && self.mesh.held[1]))
        }));
        let mut of_shapes = Vec::with_capacity(width(space));
        for (stratum, (counts, most)) in space.iter().zip(&self.fullest).enumerate() {
            of_shapes.extend(&boundaries[stratum..stratum + 2]);
            for kind in 0..2 {
                of_shapes.extend((0..most[kind]).map(|shape| take(shape < counts[kind])).filter(Option::is_some));
            }
        }
        let absorbers = [0, 1].map(|side| {
            let count = self.mesh.absorbers[side].len();
            [boundaries[side * space.len()]].into_iter().chain((1..=count).map(|node| take(node < count))).collect()
        });
        Numbering { names, of_shapes, absorbers }
    }

    /// The values of a column's unknowns at a depth on the source's vertical.
    pub fn at_source(&self, space: &Space, depth: f64) -> Vec<f64> {
        let (stratum, level) = level_of(&self.mesh.wings[0].depths[0], depth);
        let ([smooth, cusps], numbering) = (space[stratum], self.numbering(space));
        let of_cusps = self.mesh.cusps[stratum][..cusps].iter().map(|cusp| cusp.at(level)[0]);
        let own = self.shapes[stratum].at(&[level]).data.into_iter().take(2 + smooth).chain(of_cusps);
        let mut values = vec![0.0; numbering.names.len()];
        for (unknown, value) in numbering.of_shapes[width(&space[..stratum])..].iter().zip(own) {
            unknown.iter().for_each(|&unknown| values[unknown] = value);
        }
        values
    }

    /// An element, or for the index after the last a thin slab of the level ocean beyond.
    pub fn slab(&self, wing: &'a Wing, index: usize) -> Slab<'a> {
        let (start, weight) =
            (wing.edges[index], |distance: f64| if self.mesh.is_cylindrical { distance } else { 1.0 });
        let (ends, weights, last) = match wing.edges.get(index + 1) {
            Some(&end) => ([start, end], [start, end].map(weight), index + 1),
            None => ([2.0, 4.0].map(|films| start + films * self.track.film()), [weight(start); 2], index),
        };
        Slab { sign: wing.sign, ends, depths: [&wing.depths[index], &wing.depths[last]], weights }
    }

    /// 1/ρ and the two parts of k²/ρ at the nodes of a stratum, a part of the way along a slab.
    fn fluids(&self, slab: &Slab, part: f64, stratum: usize, rule: &Rule) -> [Vec<f64>; 3] {
        let (track, own) = (self.track, &self.track.strata[stratum]);
        let x = track.origin + slab.sign * lerp((0, part), |end| slab.ends[end]);
        let [top, floor] = [stratum, stratum + 1].map(|boundary| lerp((0, part), |end| slab.depths[end][boundary]));
        let parts = |level: f64| {
            let fluid = track.environment.stratum(own.number, top, [x, 0.0, top + level * (floor - top)]);
            let mass = track.wavenumber_of(fluid).powi(2) / fluid.density;
            [fluid.density.recip(), mass.re, mass.im]
        };
        if own.is_half_space || own.fluids.len() == 1 {
            return parts(0.5).map(|value| vec![value; rule.levels.len()]);
        }
        let sampled = Vec::from_iter(rule.samples.iter().map(|&level| parts(level)));
        [0, 1, 2].map(|part| {
            let values = Vec::from_iter(sampled.iter().map(|parts| parts[part]));
            let rows = || rule.projection.data.chunks(rule.projection.cols);
            values.chunks(rule.projection.cols).flat_map(|piece| rows().map(move |row| dot(row, piece))).collect()
        })
    }

    fn factors(&self, slab: &Slab, part: f64, stratum: usize, rule: &Rule) -> Factors {
        let [lightness, mass, loss] = self.fluids(slab, part, stratum, rule);
        let thickness = lerp((0, part), |end| slab.depths[end][stratum + 1] - slab.depths[end][stratum]);
        let (weight, slopes) =
            (lerp((0, part), |end| slab.weights[end]), [stratum, stratum + 1].map(|it| slab.slope(it)));
        let mut factors = Factors::default();
        for (node, &level) in rule.levels.iter().enumerate() {
            let (weight, slope) = (weight * rule.weights[node], lerp((0, level), |side| slopes[side]));
            let stiffnesses = [thickness, -slope, (1.0 + slope * slope) / thickness].map(|it| it * lightness[node]);
            let all = stiffnesses.into_iter().chain([mass[node], loss[node]].map(|it| -thickness * it));
            factors.iter_mut().zip(all).for_each(|(factors, factor)| factors.push(weight * factor));
        }
        factors
    }

    /// The forms along a slab, as a Legendre series of so many terms.
    pub fn forms(&self, slab: &Slab, space: &Space, numbering: &Numbering, terms: usize) -> Vec<Forms> {
        let size = numbering.padded();
        let zero = Form { size, quads: vec![Quad::default(); size / PANEL * size] };
        let mut series = vec![[(); 4].map(|()| zero.clone()); terms];
        let (parts, transform) =
            (Vec::from_iter(gauss(terms).map(|[node, _]| (node + 1.0) / 2.0)), to_series(terms, terms));
        for (stratum, &[smooth, cusps]) in space.iter().enumerate() {
            let rule = &self.rules[stratum][usize::from(cusps > 0)];
            let unknowns = &numbering.of_shapes[width(&space[..stratum])..][..2 + smooth + cusps];
            let own = |all: &Matrix| {
                let rows = (0..2 + smooth).chain((0..cusps).map(|cusp| self.shapes[stratum].count() + cusp));
                Matrix {
                    rows: unknowns.len(),
                    cols: all.cols,
                    data: rows.flat_map(|row| all.row(row)).copied().collect(),
                }
            };
            let (values, slopes) = (own(&rule.values), own(&rule.slopes));
            let sampled = Vec::from_iter(parts.iter().map(|&part| self.factors(slab, part, stratum, rule)));
            for (term, forms) in series.iter_mut().enumerate() {
                let form = |test: &Matrix, which: usize, trial: &Matrix| {
                    let factor = |node: usize| {
                        sampled.iter().zip(transform.row(term)).map(|(at, it)| it * at[which][node]).sum()
                    };
                    integrate(test, &Vec::from_iter((0..rule.levels.len()).map(factor)), trial)
                };
                let [along, tilt, stiffness] =
                    [form(&values, 0, &values), form(&values, 1, &slopes), form(&slopes, 2, &slopes)];
                let [mass, loss] = [3, 4].map(|which| form(&values, which, &values));
                let entries = |i: usize, j: usize| {
                    let down = Complex64::new(stiffness[(i, j)] + mass[(i, j)], loss[(i, j)]);
                    [along[(i, j)].into(), tilt[(i, j)].into(), tilt[(j, i)].into(), down]
                };
                scatter(forms, unknowns, entries);
            }
        }
        for side in 0..2 {
            self.add_absorber(&mut series, slab, side, &numbering.absorbers[side]);
        }
        series
    }

    /// Its fluid and its slope are the same all along a slab, so its series is that of the factor w.
    fn add_absorber(&self, series: &mut [Forms], slab: &Slab, side: usize, nodes: &[Option<usize>]) {
        let (track, stratum) = (self.track, side * (self.track.strata.len() - 1));
        let x = track.origin + slab.sign * (slab.ends[0] + slab.ends[1]) / 2.0;
        let fluid = track.environment.stratum(track.strata[stratum].number, 0.0, [x, 0.0, 0.0]);
        let (squared, slope) = (track.wavenumber_of(fluid).powi(2), slab.slope(stratum + side));
        let weights = [slab.weights[1] + slab.weights[0], slab.weights[1] - slab.weights[0]].map(|it| it / 2.0);
        // The slopes of an element's two shapes, as the depth increases.
        let rises = if side == 0 { [1.0, -1.0] } else { [-1.0, 1.0] };
        for (&[re, im], nodes) in self.mesh.absorbers[side].iter().zip(nodes.windows(2)) {
            let thickness = Complex64::new(re, im);
            for (forms, weight) in series.iter_mut().zip(weights) {
                let entries = |i: usize, j: usize| {
                    let down = (1.0 + slope * slope) * rises[i] * rises[j] / thickness - squared * thickness / 4.0;
                    let tilt = |trial: usize| Complex64::from(-slope * rises[trial] / 2.0);
                    [thickness / 4.0, tilt(j), tilt(i), down].map(|entry| entry * weight / fluid.density)
                };
                scatter(forms, nodes, entries);
            }
        }
    }
}

impl Slab<'_> {
    fn slope(&self, boundary: usize) -> f64 {
        (self.depths[1][boundary] - self.depths[0][boundary]) / (self.ends[1] - self.ends[0])
    }
}

/// Σ test · factor · trial over the nodes, which are the columns of both.
fn integrate(test: &Matrix, factors: &[f64], trial: &Matrix) -> Matrix {
    let weighted = test.data.chunks(test.cols).flat_map(|row| row.iter().zip(factors).map(|(value, it)| value * it));
    product(Matrix { data: weighted.collect(), ..*test }.view(), trial.view().transpose())
}

fn scatter(forms: &mut Forms, unknowns: &[Option<usize>], entries: impl Fn(usize, usize) -> [Complex64; 4]) {
    let free = || unknowns.iter().enumerate().filter_map(|(shape, unknown)| Some((shape, (*unknown)?)));
    for (i, row) in free() {
        for (j, column) in free() {
            forms.iter_mut().zip(entries(i, j)).for_each(|(form, entry)| form.add(row, column, entry));
        }
    }
}
