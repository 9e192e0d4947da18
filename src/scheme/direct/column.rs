//! The forms in depth: what the shapes of one column make of the ocean's energy.
//!
//! In a stratum of the thickness h, whose level σ has the slope t, that is w/ρ times
//!
//! ```text
//! h uₓ vₓ − t (u_σ vₓ + uₓ v_σ) + (1 + t²)/h u_σ v_σ − k² h u v
//! ```
//!
//! in a fluid, with x the distance from the source, and w = x around a point source or else 1. [Solids](super::solid) have their own.

use num_complex::Complex64;

use super::basis::{self, Rule, STRAIGHT, to_series};
use super::mesh::{Mesh, Space, Wing, shapes_in};
use super::numbering::{Node, Numbering, PRESSURE};
use super::track::Track;
use crate::math::linalg::{Matrix, PANEL, Quad, dot, product};
use crate::math::sampled::lerp;
use crate::ocean::Fluid;
use crate::scheme::shapes::{Shapes, gauss};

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

    pub fn add(&mut self, row: usize, column: usize, value: Complex64) {
        let sum = self.get(row, column) + value;
        self.quads[row / PANEL * self.size + column].set(row % PANEL, sum);
    }
}

/// The factors on uₓ vₓ, on u vₓ, on uₓ v and on u v. The test function v has the row.
pub(super) type Forms = [Form; 4];
pub(super) const ALONG: usize = 0;
pub(super) const TILT: usize = 1;
pub(super) const DOWN: usize = 3;

/// A part of a wing: the distances of its two ends, and the depths of the strata's boundaries there.
pub(super) struct Slab<'a> {
    sign: f64,
    pub ends: [f64; 2],
    pub depths: [&'a [f64]; 2],
    /// The factor w at both ends.
    pub weights: [f64; 2],
    pub is_beyond: bool,
}

/// The parts of the way along a slab at which its coefficients are sampled, and the transform from there to their series.
pub(super) struct Along {
    pub parts: Vec<f64>,
    pub transform: Matrix,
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
        let shapes = Vec::from_iter(
            fullest
                .iter()
                .enumerate()
                .map(|(at, counts)| basis::smooth(counts[0], &mesh.carriers.get(at).cloned().unwrap_or_default())),
        );
        let rules =
            shapes.iter().zip(&mesh.cusps).map(|(shapes, cusps)| [&[][..], cusps].map(|it| Rule::new(shapes, it)));
        Self { track, mesh, fullest, rules: rules.collect(), shapes }
    }

    pub fn numbering(&self, space: &Space) -> Numbering {
        Numbering::new(self.mesh, space, &self.fullest)
    }

    /// The values of a column's unknowns at a depth on the source's vertical.
    pub fn at_source(&self, space: &Space, depth: f64) -> Vec<f64> {
        let (stratum, level) = self.mesh.level_of(&self.mesh.wings[0].depths[0], depth, false);
        let [smooth, cusps] = space[stratum];
        let numbering = self.numbering(space);
        let of_cusps = self.mesh.cusps[stratum][..cusps].iter().map(|cusp| cusp.at(level)[0]);
        let own = self.shapes[stratum].at(&[level]).data.into_iter().take(STRAIGHT + smooth).chain(of_cusps);
        let mut values = vec![0.0; numbering.names.len()];
        for (unknown, value) in numbering.of_shapes[self.mesh.width(&space[..stratum])..].iter().zip(own) {
            unknown.iter().for_each(|&unknown| values[unknown] = value);
        }
        values
    }

    /// Some properties of the medium at the nodes of a stratum, a part of the way along a slab.
    pub fn sampled<const N: usize>(
        &self,
        slab: &Slab,
        part: f64,
        stratum: usize,
        rule: &Rule,
        properties: impl Fn(Fluid) -> [f64; N],
    ) -> [Vec<f64>; N] {
        let own = &self.track.strata[stratum];
        let at = |level: f64| properties(slab.medium(self.track, part, stratum, level));
        if own.is_half_space || own.fluids.len() == 1 {
            return at(0.5).map(|value| vec![value; rule.levels.len()]);
        }
        let sampled = Vec::from_iter(rule.samples.iter().map(|&level| at(level)));
        std::array::from_fn(|property| {
            let values = Vec::from_iter(sampled.iter().map(|properties| properties[property]));
            let rows = || rule.projection.data.chunks(rule.projection.cols);
            values.chunks(rule.projection.cols).flat_map(|piece| rows().map(move |row| dot(row, piece))).collect()
        })
    }

    fn factors(&self, slab: &Slab, part: f64, stratum: usize, rule: &Rule) -> Factors {
        let [lightness, mass, loss] = self.sampled(slab, part, stratum, rule, |fluid| {
            let mass = self.track.wavenumber_of(fluid).powi(2) / fluid.density;
            [fluid.density.recip(), mass.re, mass.im]
        });
        let thickness = slab.thickness(part, stratum);
        let weight = lerp((0, part), |end| slab.weights[end]);
        let slopes = [stratum, stratum + 1].map(|it| slab.slope(it));
        let mut factors = Factors::default();
        for (node, &level) in rule.levels.iter().enumerate() {
            let weight = weight * rule.weights[node];
            let slope = lerp((0, level), |side| slopes[side]);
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
        let along = Along {
            parts: gauss(terms).map(|[node, _]| (node + 1.0) / 2.0).collect(),
            transform: to_series(terms, terms),
        };
        for (stratum, &[smooth, cusps]) in space.iter().enumerate() {
            let rule = &self.rules[stratum][usize::from(cusps > 0)];
            let count = shapes_in([smooth, cusps]);
            let unknowns = &numbering.of_shapes[self.mesh.width(&space[..stratum])..]
                [..count * self.mesh.quantities(stratum).len()];
            let own = |all: &Matrix| {
                let rows = (0..STRAIGHT + smooth).chain((0..cusps).map(|cusp| self.shapes[stratum].count() + cusp));
                Matrix { rows: count, cols: all.cols, data: rows.flat_map(|row| all.row(row)).copied().collect() }
            };
            let (values, slopes) = (own(&rule.values), own(&rule.slopes));
            if self.mesh.is_solid(stratum) {
                self.add_solid(&mut series, (slab, &along), (stratum, rule), [&values, &slopes], unknowns);
                continue;
            }
            let Along { parts, transform } = &along;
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
            match self.mesh.is_solid(side * (space.len() - 1)) {
                true => self.add_solid_absorber(&mut series, (slab, &along), side, &numbering.absorbers[side]),
                false => self.add_absorber(&mut series, slab, side, &numbering.absorbers[side]),
            }
        }
        self.add_faces(&mut series, slab, numbering);
        series
    }

    /// Its fluid and its slope are the same all along a slab, so its series is that of the factor w.
    fn add_absorber(&self, series: &mut [Forms], slab: &Slab, side: usize, nodes: &[Node]) {
        let track = self.track;
        let stratum = side * (self.track.strata.len() - 1);
        let fluid = slab.medium(track, 0.5, stratum, 0.5);
        let squared = track.wavenumber_of(fluid).powi(2);
        let slope = slab.slope(stratum + side);
        // The slopes of an element's two shapes, as the depth increases.
        let rises = if side == 0 { [1.0, -1.0] } else { [-1.0, 1.0] };
        for (&[re, im], nodes) in self.mesh.absorbers[side].iter().zip(nodes.windows(2)) {
            let thickness = Complex64::new(re, im);
            for (forms, weight) in series.iter_mut().zip(slab.weight_series()) {
                let entries = |i: usize, j: usize| {
                    let down = (1.0 + slope * slope) * rises[i] * rises[j] / thickness - squared * thickness / 4.0;
                    let tilt = |trial: usize| Complex64::from(-slope * rises[trial] / 2.0);
                    [thickness / 4.0, tilt(j), tilt(i), down].map(|entry| entry * weight / fluid.density)
                };
                scatter(forms, &[nodes[0][PRESSURE], nodes[1][PRESSURE]], entries);
            }
        }
    }
}

impl<'a> Slab<'a> {
    /// An element, or for the index after the last a thin slab of the level ocean beyond.
    pub fn new(track: &Track, wing: &'a Wing, index: usize) -> Self {
        let start = wing.edges[index];
        let weight = |distance: f64| if track.is_cylindrical { distance } else { 1.0 };
        let last = (index + 1).min(wing.edges.len() - 1);
        let (ends, weights) = match wing.edges.get(index + 1) {
            Some(&end) => ([start, end], [start, end].map(weight)),
            None => ([2.0, 4.0].map(|films| start + films * track.film()), [weight(start); 2]),
        };
        Self {
            sign: wing.sign,
            ends,
            depths: [&wing.depths[index], &wing.depths[last]],
            weights,
            is_beyond: last == index,
        }
    }

    /// The medium at a level of a stratum, a part of the way along.
    pub fn medium(&self, track: &Track, part: f64, stratum: usize, level: f64) -> Fluid {
        let x = track.origin + self.sign * lerp((0, part), |end| self.ends[end]);
        let [top, floor] = [stratum, stratum + 1].map(|boundary| lerp((0, part), |end| self.depths[end][boundary]));
        track.medium(&track.strata[stratum], top, [x, top + level * (floor - top)])
    }

    pub fn thickness(&self, part: f64, stratum: usize) -> f64 {
        lerp((0, part), |end| self.depths[end][stratum + 1] - self.depths[end][stratum])
    }

    /// The Legendre series of the factor w.
    pub fn weight_series(&self) -> [f64; 2] {
        [self.weights[1] + self.weights[0], self.weights[1] - self.weights[0]].map(|it| it / 2.0)
    }

    pub fn slope(&self, boundary: usize) -> f64 {
        (self.depths[1][boundary] - self.depths[0][boundary]) / (self.ends[1] - self.ends[0])
    }
}

/// Σ test · factor · trial over the nodes, which are the columns of both.
pub(super) fn integrate(test: &Matrix, factors: &[f64], trial: &Matrix) -> Matrix {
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
