//! The particle velocity of a solved ocean, by Euler's equation iωρ v = −∇p, or in a solid from its displacement.

use num_complex::Complex64;

use super::solution::Solution;
use crate::error::{Error, Result};
use crate::math::point::Point;
use crate::ocean::{NOMINAL_SPEED, Strata};
use crate::scheme::field::Field;
use crate::support::parallel;

/// A density of 1 g/cm³, in kg/m³.
const KILOGRAMS: f64 = 1000.0;
/// The gradient is that of a quartic through five points, so many radians apart. That errs by about 10⁻⁵, and is wide enough to
/// pass over the small steps that a field has between its pieces.
const SPACING: f64 = 0.125;
/// Near the source, they are this share of the distance from it apart.
const NEAR_SOURCE: f64 = 0.05;
/// Where they do not fit in one stratum, the spacing is halved up to so many times.
const HALVINGS: i32 = 12;
/// By the place of the point itself among the five, the weights of the derivative, in twelfths.
const WEIGHTS: [[f64; 5]; 5] = [
    [-25.0, 48.0, -36.0, 16.0, -3.0],
    [-3.0, -10.0, 18.0, -6.0, 1.0],
    [1.0, -8.0, 0.0, 8.0, -1.0],
    [-1.0, 6.0, -18.0, 10.0, 3.0],
    [3.0, -16.0, 36.0, -48.0, 25.0],
];
/// The most central of those places is tried first.
const PLACES: [usize; 5] = [2, 1, 3, 0, 4];

impl Solution {
    /// The five points for the derivative along an axis, each with its weight. The gradient jumps at an interface, so they keep
    /// to the stratum of the point. There are none where a slope leaves no room on either side.
    fn stencil(&self, strata: &Strata, point: Point, axis: usize, widest: f64) -> Option<[(Point, f64); 5]> {
        let own = strata.stratum_at(point).0;
        let fits = |(point, _): &(Point, f64)| self.field.grid().contains(*point) && strata.stratum_at(*point).0 == own;
        let stencil = |spacing: f64, place: usize| {
            std::array::from_fn(|at| {
                let mut moved = point;
                moved[axis] += spacing * (at as f64 - place as f64);
                (moved, WEIGHTS[place][at] / (12.0 * spacing))
            })
        };
        let spacings = (0..=HALVINGS).map(|halvings| widest / 2_f64.powi(halvings));
        spacings.flat_map(|spacing| PLACES.map(|place| stencil(spacing, place))).find(|it| it.iter().all(fits))
    }

    /// By point and by axis of the domain, in m/s for a pascal at a metre from the source. It is NaN outside the fluids.
    pub(crate) fn velocities_at(&self, points: &[Point]) -> Result<Vec<Complex64>> {
        let scene = &self.origin.scene;
        let (Some(sea), Some(omega)) = (&scene.sea, scene.omega) else {
            return Err(Error::input("the particle velocity is given only in an ocean"));
        };
        let lacking =
            || Error::input("this solution is from an early release, and keeps no densities; solve the case again");
        let strata = sea.strata().ok_or_else(lacking)?;
        let axes = self.field.grid().active();
        let source = scene.sources.first().copied().unwrap_or_default();
        let mut velocities = vec![Complex64::new(f64::NAN, f64::NAN); points.len() * axes.len()];
        for (component, &axis) in axes.iter().enumerate() {
            let stencil = |(at, &point): (usize, &Point)| {
                let distance = (0..3).map(|axis| (point[axis] - source[axis]).powi(2)).sum::<f64>().sqrt();
                let [top, floor] = strata.ends_at(point);
                // In a guide that is thin beside the wavelength, its depth sets how fast the field changes.
                let radian = (NOMINAL_SPEED / omega).min((floor - top).max(f64::EPSILON).max(point[2] - floor));
                let widest = (SPACING * radian).min(NEAR_SOURCE * distance);
                Some((
                    at,
                    self.stencil(&strata, point, axis, widest).filter(|_| widest > 0.0 && strata.holds(point, 0.0))?,
                ))
            };
            let stencils = Vec::from_iter(points.iter().enumerate().filter_map(stencil));
            let values = self.field.at_points(&Vec::from_iter(stencils.iter().flat_map(|it| it.1.map(|node| node.0))));
            for ((at, stencil), values) in stencils.iter().zip(values.chunks(WEIGHTS.len())) {
                let gradient: Complex64 = stencil.iter().zip(values).map(|(node, value)| node.1 * value).sum();
                let density = KILOGRAMS * strata.density(points[*at]);
                velocities[at * axes.len() + component] = Complex64::I * gradient / (omega * density);
            }
        }
        if let Field::Direct(field) = &self.field
            && self.has_solids()
        {
            let mut order = Vec::from_iter(0..points.len());
            order.sort_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
            let of_column = |_, column: &[usize]| {
                field
                    .velocities_in_solids(points[column[0]][0], &Vec::from_iter(column.iter().map(|&at| points[at][2])))
            };
            let in_solids: Vec<_> = parallel::map(order.chunk_by(|&a, &b| points[a][0] == points[b][0]), of_column);
            for (&at, velocity) in order.iter().zip(in_solids.concat()).filter_map(|(at, it)| Some((at, it?))) {
                velocities[2 * at..][..2].copy_from_slice(&velocity.map(|it| it / KILOGRAMS));
            }
        }
        Ok(velocities)
    }

    pub(crate) fn has_solids(&self) -> bool {
        matches!(&self.field, Field::Direct(field) if field.mesh().is_some_and(|mesh| mesh.has_solids()))
    }
}
