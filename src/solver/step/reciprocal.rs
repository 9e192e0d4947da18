//! (1 + βC)⁻¹ as a short sum of products of diagonal matrices, one for each axis.
//!
//! With outflow faces alone, each axis has at most three values of βC: the interior's and one for
//! each end. In 2D, fADI with those values as its shifts ends after three steps with the exact
//! solution of the Sylvester equation. Sorting its terms by these three classes of nodes gives the
//! form used here, which is as exact in 3D. An end adds one vector to a basis. A sponge varies
//! within the interior class, and there 1/s = ∫ e^{−st} dt by Gauss–Laguerre quadrature separates.

use std::sync::Arc;

use crate::backend::Band;
use crate::math::linalg::{Matrix, symmetric_eigen};

/// A diagonal matrix along one axis.
#[derive(Clone, Debug)]
pub(super) enum Scaling {
    Identity,
    Diagonal(Arc<Band>),
    /// 1 at the lower (0) or upper (1) end, and 0 elsewhere.
    End(usize),
}

/// One axis's friction, less the ends that stand out.
struct Interior<'a> {
    values: &'a [f64],
    nodes: std::ops::Range<usize>,
    middle: f64,
    /// The furthest that a value lies from `middle`.
    spread: f64,
}

impl<'a> Interior<'a> {
    fn new(values: &'a [f64]) -> Self {
        let n = values.len();
        let stands_out = |end: usize, next: usize| usize::from(values[end] > 1.5 * values[next]);
        let nodes = if n < 3 { 0..n } else { stands_out(0, 1)..n - stands_out(n - 1, n - 2) };
        let (low, high) = values[nodes.clone()]
            .iter()
            .fold((f64::INFINITY, 0.0_f64), |(low, high), &value| (low.min(value), high.max(value)));
        Self { values, nodes, middle: (low + high) / 2.0, spread: (high - low) / 2.0 }
    }

    /// The interior's nodes, each scaled by exp(−rate · (value − middle)).
    fn scaling(&self, rate: f64) -> Scaling {
        if self.nodes.len() == self.values.len() && rate * self.spread == 0.0 {
            return Scaling::Identity;
        }
        let entry = |(i, value): (usize, &f64)| {
            if self.nodes.contains(&i) { (-rate * (value - self.middle)).exp() } else { 0.0 }
        };
        Scaling::Diagonal(Arc::new(Band::diagonal(&self.values.iter().enumerate().map(entry).collect::<Vec<f64>>())))
    }

    /// The classes of nodes, as an end or `None` for the interior, with their friction.
    fn classes(&self) -> Vec<(Option<usize>, f64)> {
        let n = self.values.len();
        let ends = [(0, 0), (1, n - 1)].into_iter().filter(|(_, node)| !self.nodes.contains(node));
        [(None, self.middle)].into_iter().chain(ends.map(|(side, node)| (Some(side), self.values[node]))).collect()
    }
}

/// Nodes t and weights w with Σ w e^{−ty} = 1/(1 + y) to a relative `tolerance`, for |y| ≤ `spread` < 1.
fn exponentials(spread: f64, tolerance: f64) -> Vec<(f64, f64)> {
    let rule = |count: usize| {
        let jacobi = |i: usize, j: usize| if i == j { 2 * i + 1 } else if i.abs_diff(j) == 1 { i.max(j) } else { 0 } as f64;
        let nodes = symmetric_eigen(Matrix::from_fn(count, count, jacobi).view()).0;
        // The recurrence gives the smallest weights in full, which an eigenvector's entry does not.
        let next = |t: f64| {
            (0..=count)
                .fold((0.0, 1.0), |(before, now), k| {
                    (now, ((2 * k + 1) as f64 - t) / (k + 1) as f64 * now - k as f64 / (k + 1) as f64 * before)
                })
                .1
        };
        nodes.into_iter().map(|t| (t, t / ((count + 1) as f64 * next(t)).powi(2))).collect::<Vec<(f64, f64)>>()
    };
    let error = |rule: &[(f64, f64)], y: f64| {
        ((1.0 + y) * rule.iter().map(|(t, w)| w * (-t * y).exp()).sum::<f64>() - 1.0).abs()
    };
    let mut count = 1;
    while count < 100 && [-spread, spread].iter().any(|&y| error(&rule(count), y) > tolerance) {
        count += 1;
    }
    rule(count)
}

/// The terms of 1/(1 + a[i] + b[j] + c[k]), to a relative `tolerance`. `whole` names an axis that is
/// not compressed, which can take the division as it is.
pub(super) fn reciprocal(friction: &[Vec<f64>; 3], whole: Option<usize>, tolerance: f64) -> Vec<(f64, [Scaling; 3])> {
    let interiors = friction.each_ref().map(|values| Interior::new(values));
    let whole = whole.filter(|&whole| (0..3).all(|axis| axis == whole || interiors[axis].spread == 0.0));
    let plain = interiors.each_ref().map(|interior| interior.scaling(0.0));
    let [xs, ys, zs] =
        [0, 1, 2].map(|axis| if whole == Some(axis) { vec![(None, 0.0)] } else { interiors[axis].classes() });
    let mut terms = Vec::new();
    for class in
        xs.iter().flat_map(|x| ys.iter().flat_map(|y| zs.iter().map(move |z| [*x, *y, *z])).collect::<Vec<_>>())
    {
        let centre = 1.0 + class.iter().map(|(_, value)| value).sum::<f64>();
        let varies = |axis: usize| class[axis].0.is_none() && whole != Some(axis) && interiors[axis].spread > 0.0;
        let spread: f64 = (0..3).filter(|&axis| varies(axis)).map(|axis| interiors[axis].spread).sum();
        for (t, weight) in exponentials(spread / centre, tolerance) {
            let scaling = |axis: usize| match class[axis].0 {
                Some(side) => Scaling::End(side),
                None if whole == Some(axis) => Scaling::Diagonal(Arc::new(Band::diagonal(
                    &friction[axis].iter().map(|value| centre / (centre + value)).collect::<Vec<f64>>(),
                ))),
                None if varies(axis) => interiors[axis].scaling(t / centre),
                None => plain[axis].clone(),
            };
            terms.push((weight / centre, [0, 1, 2].map(scaling)));
        }
    }
    terms
}
