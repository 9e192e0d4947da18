//! The forms of a solid, and its coupling to the fluids beside it.
//!
//! Its unknowns are U = ω c₀ times the displacement, which have the size of a pressure: u away from the source, and w downward.
//! c₀ is the nominal speed, and k₀ = ω/c₀. With the moduli P = ρ (k₀/kₚ)², M = ρ (k₀/kₛ)² and L = P − 2M, its energy is
//!
//! ```text
//! L (uₓ + u/x + w_z)² + 2M (uₓ² + u²/x² + w_z²) + M (u_z + wₓ)² − ρ k₀² (u² + w²)
//! ```
//!
//! without the terms in u/x for a line source. A face with a fluid adds −2 k₀ p U·n, where n points into the solid.

use num_complex::Complex64;

use super::basis::Rule;
use super::bulk::{BULK_PARTS, Bulk};
use super::column::{ALONG, Along, Columns, DOWN, Forms, Slab, TILT, integrate};
use super::mesh::Wing;
use super::numbering::{DOWNWARD, Node, Numbering, OUTWARD, PRESSURE};
use super::track::Track;
use crate::domain::outward;
use crate::math::linalg::Matrix;
use crate::math::sampled::lerp;
use crate::ocean::{Fluid, NOMINAL_SPEED};

/// A bulk modulus that changes with depth is kept at so many levels.
const BULK_LEVELS: usize = 65;

/// One displacement, as its value (0) or its slope in depth (1).
type Factor = (usize, usize);
const U: Factor = (OUTWARD, 0);
const W: Factor = (DOWNWARD, 0);
const U_Z: Factor = (OUTWARD, 1);
const W_Z: Factor = (DOWNWARD, 1);

/// The terms of the energy: each one's form, and the factors of its test and its trial function. Each stands for its mirror image too.
const TERMS: [(usize, Factor, Factor); 14] = [
    (ALONG, U, U),
    (ALONG, W, W),
    (TILT, U, U_Z),
    (TILT, W, W_Z),
    (TILT, U, W_Z),
    (TILT, W, U_Z),
    (TILT, U, U),
    (DOWN, U_Z, U_Z),
    (DOWN, W_Z, W_Z),
    (DOWN, U_Z, W_Z),
    (DOWN, U, U),
    (DOWN, W, W),
    (DOWN, U, U_Z),
    (DOWN, U, W_Z),
];

#[derive(Clone, Copy)]
struct Moduli {
    /// P and M.
    longitudinal: Complex64,
    shear: Complex64,
    /// ρ k₀².
    inertia: f64,
}

impl Moduli {
    fn of(track: &Track, solid: Fluid) -> Self {
        let nominal = track.nominal_wavenumber();
        let [longitudinal, shear] =
            [solid, solid.shear_wave()].map(|wave| solid.density * (nominal / track.wavenumber_of(wave)).powi(2));
        Self { longitudinal, shear, inertia: solid.density * nominal * nominal }
    }

    /// The coefficients of the [`TERMS`], where a line of constant level has the slope t.
    fn coefficients(self, t: f64, [curvature, hoop]: [f64; 2]) -> [Complex64; TERMS.len()] {
        let Self { longitudinal: p, shear: m, inertia } = self;
        let l = p - 2.0 * m;
        [
            p / 2.0,
            m / 2.0,
            -t * p,
            -t * m,
            l,
            m,
            curvature * l,
            (t * t * p + m) / 2.0,
            (t * t * m + p) / 2.0,
            -t * (l + m),
            (hoop * p - inertia) / 2.0,
            (-inertia / 2.0).into(),
            -curvature * t * l,
            curvature * l,
        ]
    }
}

/// Adds an entry and its mirror image, unless one of the two unknowns is held at 0.
fn add_both(forms: &mut Forms, form: usize, unknowns: [Option<usize>; 2], value: Complex64) {
    if let [Some(test), Some(trial)] = unknowns {
        forms[form].add(test, trial, value);
        forms[form + usize::from(form == TILT)].add(trial, test, value);
    }
}

impl Columns<'_> {
    /// The factor w a part of the way along a slab, and the 1/x and 1/x² of the hoop's terms. The modes beyond the elements
    /// hold the last in their Hankel functions.
    fn geometry(&self, slab: &Slab, part: f64) -> (f64, [f64; 2]) {
        let weight = lerp((0, part), |end| slab.weights[end]);
        let curvature = if self.mesh.is_cylindrical { weight.recip() } else { 0.0 };
        (weight, [curvature, if slab.is_beyond { 0.0 } else { curvature * curvature }])
    }

    /// By node of a stratum, the coefficients times their weights, for shapes whose slopes are by level.
    fn weighted(&self, slab: &Slab, part: f64, stratum: usize, rule: &Rule) -> Vec<[Complex64; TERMS.len()]> {
        let media = self.sampled(slab, part, stratum, rule, |solid| {
            let Moduli { longitudinal, shear, inertia } = Moduli::of(self.track, solid);
            [longitudinal.re, longitudinal.im, shear.re, shear.im, inertia]
        });
        let (weight, hoops) = self.geometry(slab, part);
        let thickness = slab.thickness(part, stratum);
        let of_node = |(node, &level): (usize, &f64)| {
            let [longitudinal, shear] = [0, 2].map(|re| Complex64::new(media[re][node], media[re + 1][node]));
            let slope = lerp((0, level), |side| slab.slope(stratum + side));
            let coefficients = Moduli { longitudinal, shear, inertia: media[4][node] }.coefficients(slope, hoops);
            std::array::from_fn(|term| {
                let (_, (_, test), (_, trial)) = TERMS[term];
                coefficients[term] * weight * rule.weights[node] * thickness.powi(1 - (test + trial) as i32)
            })
        };
        rule.levels.iter().enumerate().map(of_node).collect()
    }

    /// Adds a solid stratum, whose shapes have these values and slopes at the nodes of its rule.
    pub(super) fn add_solid(
        &self,
        series: &mut [Forms],
        (slab, along): (&Slab, &Along),
        (stratum, rule): (usize, &Rule),
        shapes: [&Matrix; 2],
        unknowns: &[Option<usize>],
    ) {
        let sampled = Vec::from_iter(along.parts.iter().map(|&part| self.weighted(slab, part, stratum, rule)));
        let count = shapes[0].rows;
        for (degree, forms) in series.iter_mut().enumerate() {
            for (term, (form, test, trial)) in TERMS.into_iter().enumerate() {
                let factor = |node: usize| {
                    sampled.iter().zip(along.transform.row(degree)).map(|(at, it)| it * at[node][term]).sum()
                };
                let factors: Vec<Complex64> = (0..rule.levels.len()).map(factor).collect();
                if factors.iter().all(|&factor| factor == Complex64::ZERO) {
                    continue;
                }
                let parts = [Vec::from_iter(factors.iter().map(|it| it.re)), factors.iter().map(|it| it.im).collect()];
                let [re, im] = parts.map(|factors| integrate(shapes[test.1], &factors, shapes[trial.1]));
                let [rows, columns] =
                    [test, trial].map(|(quantity, _)| &unknowns[(quantity - OUTWARD) * count..][..count]);
                for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                    add_both(forms, form, [rows[i], columns[j]], Complex64::new(re[(i, j)], im[(i, j)]));
                }
            }
        }
    }

    /// Adds the absorber of a solid half-space, above (0) or below (1).
    pub(super) fn add_solid_absorber(
        &self,
        series: &mut [Forms],
        (slab, along): (&Slab, &Along),
        side: usize,
        nodes: &[Node],
    ) {
        let stratum = side * (self.track.strata.len() - 1);
        let moduli = Moduli::of(self.track, slab.medium(self.track, 0.5, stratum, 0.5));
        let at_part = |&part: &f64| {
            let (weight, hoops) = self.geometry(slab, part);
            moduli.coefficients(slab.slope(stratum + side), hoops).map(|coefficient| weight * coefficient)
        };
        let sampled = Vec::from_iter(along.parts.iter().map(at_part));
        let outward = outward(side);
        for (degree, forms) in series.iter_mut().enumerate() {
            for (term, (form, test, trial)) in TERMS.into_iter().enumerate() {
                let coefficient: Complex64 =
                    sampled.iter().zip(along.transform.row(degree)).map(|(at, it)| it * at[term]).sum();
                for (&[re, im], nodes) in self.mesh.absorbers[side].iter().zip(nodes.windows(2)) {
                    let thickness = Complex64::new(re, im);
                    // The values of an element's two shapes at its middle, and their slopes.
                    let shapes = [[Complex64::from(0.5); 2], [-outward / thickness, outward / thickness]];
                    for [i, j] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                        let value = coefficient * thickness * shapes[test.1][i] * shapes[trial.1][j];
                        add_both(forms, form, [nodes[i][test.0], nodes[j][trial.0]], value);
                    }
                }
            }
        }
    }

    /// Adds the faces between fluids and solids.
    pub(super) fn add_faces(&self, series: &mut [Forms], slab: &Slab, numbering: &Numbering) {
        for boundary in 1..self.mesh.strata() {
            let downward = f64::from(self.mesh.is_solid(boundary)) - f64::from(self.mesh.is_solid(boundary - 1));
            let node = numbering.boundaries[boundary];
            for (forms, weight) in series.iter_mut().zip(slab.weight_series()).filter(|_| downward != 0.0) {
                for (quantity, normal) in [(OUTWARD, -slab.slope(boundary)), (DOWNWARD, 1.0)] {
                    let value = -self.track.nominal_wavenumber() * weight * downward * normal;
                    add_both(forms, DOWN, [node[PRESSURE], node[quantity]], value.into());
                }
            }
        }
    }
}

impl Track {
    /// k₀.
    pub(super) fn nominal_wavenumber(&self) -> f64 {
        self.environment.omega / NOMINAL_SPEED
    }

    /// See [`Wing::bulks`].
    pub(super) fn bulks(&self, wing: &Wing) -> Vec<Vec<Bulk>> {
        let of_stratum = |slab: &Slab, stratum: usize| {
            let own = &self.strata[stratum];
            let count = if own.is_half_space || own.fluids.len() == 1 { 1 } else { BULK_LEVELS };
            let factor = |part: f64, at: usize| {
                let moduli = Moduli::of(self, slab.medium(self, part, stratum, at as f64 / (BULK_LEVELS - 1) as f64));
                let factor = (4.0 / 3.0 * moduli.shear - moduli.longitudinal) / self.nominal_wavenumber();
                [factor.re, factor.im]
            };
            let parts = BULK_PARTS.into_iter().filter(|_| own.is_solid);
            Bulk(parts.flat_map(|part| (0..count).map(move |at| factor(part, at))).collect())
        };
        let of_slab =
            |index: usize| (0..self.strata.len()).map(|at| of_stratum(&Slab::new(self, wing, index), at)).collect();
        (0..=wing.elements.len()).filter(|_| self.has_solids()).map(of_slab).collect()
    }
}
