//! What the discretisation asks of a medium.

use crate::math::point::{Bounds, Point};

/// The coefficients of the equation in one grid cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Material {
    /// `a` for the flux along each axis. The entries differ only in a cell that a jump cuts.
    pub a: [f64; 3],
    pub m: f64,
    /// κ m, without the sponges.
    pub loss: f64,
}

impl Material {
    /// The paper's form: a = c², m = 1.
    pub fn of_speed(speed: f64) -> Self {
        Self { a: [speed * speed; 3], m: 1.0, loss: 0.0 }
    }

    /// Acoustics: a = 1/ρ, m = 1/(ρc²), and κ in 1/time.
    pub fn fluid(speed: f64, density: f64, kappa: f64) -> Self {
        let m = 1.0 / (density * speed * speed);
        Self { a: [1.0 / density; 3], m, loss: kappa * m }
    }

    pub fn speed(&self) -> f64 {
        (self.a[0] / self.m).sqrt()
    }
}

/// A medium with positive `a` and `m` and a loss that is not negative.
///
/// The boxes passed in lie a hair inside one block, so a jump on a block face is never in them.
pub(crate) trait Medium: Send + Sync + std::fmt::Debug {
    /// The material at `point`, which stands for `cell`. A smooth medium gives its value at the
    /// point. Where a jump cuts the cell, it averages `m`, the loss and `a` along the jump, and
    /// takes the harmonic mean of `a` across it.
    fn material(&self, point: Point, cell: Bounds) -> Material;

    /// The interval of the last axis outside which the medium within `bounds` depends on that
    /// axis alone, or `None` if it does so throughout.
    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]>;

    /// Whether, outside that interval, `m` still changes smoothly along x or y. The loss may then
    /// change a little too, and its mean at each level is taken.
    fn drifts(&self, _bounds: Bounds) -> bool {
        false
    }
}

/// The material that stands for slabs stacked along `axis`, each with its thickness: fluxes add
/// along the slabs, and pressure drops add across them.
pub(crate) fn laminate(axis: usize, slabs: impl IntoIterator<Item = (f64, Material)>) -> Material {
    let mut total = 0.0;
    let mut sum = Material { a: [0.0; 3], m: 0.0, loss: 0.0 };
    for (thickness, slab) in slabs {
        total += thickness;
        sum.m += thickness * slab.m;
        sum.loss += thickness * slab.loss;
        for along in 0..3 {
            sum.a[along] += if along == axis { thickness / slab.a[along] } else { thickness * slab.a[along] };
        }
    }
    let a = [0, 1, 2].map(|along| if along == axis { total / sum.a[along] } else { sum.a[along] / total });
    Material { a, m: sum.m / total, loss: sum.loss / total }
}

/// The laminate of `count` equal slices of a cell along `axis`, each known by its middle.
pub(crate) fn sliced(cell: Bounds, axis: usize, count: usize, slice: impl Fn(f64) -> Material) -> Material {
    let (start, length) = (cell[0][axis], cell[1][axis] - cell[0][axis]);
    if length <= 0.0 {
        return slice(start);
    }
    laminate(axis, (0..count).map(|i| (1.0, slice(start + length * (i as f64 + 0.5) / count as f64))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_laminate_is_harmonic_across_its_slabs_alone() {
        let mixed = laminate(2, [(1.0, Material::of_speed(1.0)), (3.0, Material::of_speed(2.0))]);
        assert_eq!(mixed.a, [3.25, 3.25, 4.0 / 1.75]);
    }
}
