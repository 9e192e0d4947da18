//! The fixed-point iteration u ← Πu with Anderson acceleration, for any way of storing u.

use std::collections::VecDeque;

use crate::backend::{Array, Backend};
use crate::error::Result;
use crate::math::linalg::{Matrix, symmetric_eigen};
use crate::settings::Precision;
use crate::tensor::{Chain, perform};

/// In f32 and in f64, the share of the largest eigenvalue of the normal equations below which the
/// others are lost in the round-off of the inner products.
const CUT_OFFS: [f64; 2] = [1e-6, 1e-13];

/// What a linear combination is for, which decides how accurately a compressed one is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Iterate,
    Difference,
}

/// An inner product by block, for the real and the imaginary part.
pub(super) type Shares = Vec<[f64; 2]>;

/// Complex fields in one method's storage, as a real vector space.
pub(super) trait Space {
    type Vector: Clone;

    fn precision(&self) -> Precision;

    fn combine(&mut self, terms: &[(f64, &Self::Vector)], role: Role) -> Result<Self::Vector>;

    /// The inner products of each vector with its list of others, one after the other.
    fn inner(&self, products: &[(&Self::Vector, Vec<&Self::Vector>)]) -> Result<Vec<Shares>>;
}

/// Fetches `count` inner products in one readback. `products` records them for one block and part.
pub(super) fn gather_shares(
    backend: &dyn Backend,
    blocks: usize,
    count: usize,
    products: impl Fn(&mut Chain, usize, usize, Array) -> Result<()> + Sync,
) -> Result<Vec<Shares>> {
    let arrays = perform(backend, blocks, |block, chain| {
        let out = backend.allocate(2 * count)?;
        (0..2).try_for_each(|part| products(chain, block, part, out.slice(part * count, count))).map(|()| out)
    })?;
    let values = backend.read(&arrays)?;
    Ok((0..count).map(|index| values.iter().map(|values| [values[index], values[count + index]]).collect()).collect())
}

/// The norms of one iteration.
pub(super) struct Norms {
    /// ‖Πu‖
    pub image: f64,
    /// The squares of Πu − u.
    pub residual: Shares,
    /// The squares of the step to the next iterate.
    pub change: Shares,
    /// ‖Δu‖ / ‖Δ(Πu − u)‖ over the step before, which is a lower bound on ‖(1 − Π′)⁻¹‖.
    pub secant: Option<f64>,
}

pub(super) fn total(shares: &Shares) -> f64 {
    shares.iter().flatten().sum()
}

/// The norm that these squares add up to.
pub(super) fn root(shares: &Shares) -> f64 {
    total(shares).abs().sqrt()
}

pub(super) struct Anderson<V> {
    pub iterate: V,
    pub memory: usize,
    /// The last residual, and the length of the step that followed it.
    last: Option<(V, f64)>,
    /// The images Πu, one more than there are differences.
    images: VecDeque<V>,
    /// The differences of successive residuals, each with its inner products with itself and the
    /// older ones, newest first.
    differences: VecDeque<(V, Vec<f64>)>,
}

impl<V: Clone> Anderson<V> {
    pub fn new(iterate: V, memory: usize) -> Self {
        Self { iterate, memory, last: None, images: VecDeque::new(), differences: VecDeque::new() }
    }

    /// Takes the image of the iterate, and moves on to the next. Everything is stored newest first.
    pub fn mix<S: Space<Vector = V>>(&mut self, space: &mut S, image: V) -> Result<Norms> {
        let residual = space.combine(&[(1.0, &image), (-1.0, &self.iterate)], Role::Difference)?;
        self.differences.truncate(self.memory.saturating_sub(1));
        let mut last_change = None;
        if let Some((before, change)) = self.last.take() {
            self.differences
                .push_front((space.combine(&[(1.0, &residual), (-1.0, &before)], Role::Difference)?, Vec::new()));
            last_change = Some(change);
        }

        let differences: Vec<&V> = self.differences.iter().map(|(difference, _)| difference).collect();
        let count = differences.len();
        let mut products = vec![(&image, vec![&image]), (&residual, [&[&residual], &differences[..]].concat())];
        products.extend(differences.first().map(|&newest| (newest, differences.clone())));
        let shares = space.inner(&products)?;
        let sums: Vec<f64> = shares[2..].iter().map(total).collect();
        let secant = last_change.map(|change| change / sums[count].abs().sqrt());
        if let Some((_, row)) = self.differences.front_mut() {
            *row = sums[count..].to_vec();
        }

        // u ← Πuₖ − Σ γᵢ (Πuₖ₋ᵢ − Πuₖ₋ᵢ₋₁), where γ minimises ‖residual − Σ γᵢ differenceᵢ‖.
        self.differences.truncate(self.memory);
        let gamma = self.least_squares(&sums, space.precision());
        self.images.push_front(image.clone());
        let (next, change) = if gamma.is_empty() {
            (image, shares[1].clone())
        } else {
            let weight = |i: usize| if i == 0 { 1.0 } else { gamma[i - 1] } - gamma.get(i).unwrap_or(&0.0);
            let terms: Vec<(f64, &V)> =
                self.images.iter().take(gamma.len() + 1).enumerate().map(|(i, image)| (weight(i), image)).collect();
            let next = space.combine(&terms, Role::Iterate)?;
            self.images.truncate(self.memory);
            let step = space.combine(&[(1.0, &next), (-1.0, &self.iterate)], Role::Difference)?;
            (next, space.inner(&[(&step, vec![&step])])?.remove(0))
        };
        self.images.truncate(self.memory);
        self.iterate = next;
        self.last = Some((residual, root(&change)));
        Ok(Norms { image: root(&shares[0]), residual: shares[1].clone(), change, secant })
    }

    /// Solves the normal equations, without the directions that round-off has made meaningless.
    fn least_squares(&self, right: &[f64], precision: Precision) -> Vec<f64> {
        let count = self.differences.len().min(self.images.len());
        let gram = |i: usize, j: usize| self.differences[i.min(j)].1[i.abs_diff(j)];
        let scale: Vec<f64> =
            (0..count).map(|i| if gram(i, i) > 0.0 { gram(i, i).sqrt().recip() } else { 0.0 }).collect();
        let (values, vectors) =
            symmetric_eigen(Matrix::from_fn(count, count, |i, j| scale[i] * gram(i, j) * scale[j]).view());
        let cut_off = values.last().unwrap_or(&0.0) * CUT_OFFS[usize::from(precision == Precision::F64)];
        let mut gamma = vec![0.0; count];
        for k in (0..count).filter(|&k| values[k] > cut_off) {
            let weight = (0..count).map(|i| vectors[(i, k)] * scale[i] * right[i]).sum::<f64>() / values[k];
            (0..count).for_each(|i| gamma[i] += scale[i] * vectors[(i, k)] * weight);
        }
        gamma
    }
}
