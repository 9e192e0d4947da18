//! The residual of a solution, which the host finds in f64.

use super::projection::Projection;
use crate::backend::{Array, Parameters, Pass, VELOCITY};
use crate::error::Result;
use crate::support::parallel;
use crate::tensor::{Block, Core, Slab, record};

/// The operator, recorded for single applications to the real and to the imaginary part.
pub(super) struct Probe<'a> {
    projection: &'a Projection<'a>,
    passes: [Pass; 3],
    forces: Vec<[Array; 2]>,
}

/// The sources in the bases of `u`.
pub(super) fn loads(projection: &Projection, u: &[Block]) -> Vec<Core> {
    parallel::map(u, |index, block| {
        let mut sum = Core::zeros(block.core.shape);
        projection.operator.blocks[index].loads.iter().for_each(|load| sum.add(&load.in_bases(&block.factors)));
        sum
    })
}

impl<'a> Probe<'a> {
    pub fn new(projection: &'a Projection) -> Result<Self> {
        let backend = projection.backend;
        let count = projection.parts.len();
        let gather = |part: usize| {
            record(backend, count, |block, chain| {
                let force = Slab::new(backend, projection.parts[block].shape)?;
                projection.gather(chain, block, part, None, &force).map(|()| force.array)
            })
        };
        let (real, first) = gather(0)?;
        let (imag, second) = gather(1)?;
        let passes = [projection.publishing()?, backend.prepare(real)?, backend.prepare(imag)?];
        Ok(Self { projection, passes, forces: first.into_iter().zip(second).map(Into::into).collect() })
    }

    /// Adds (K − 1 + iC) u to `sums`, which makes loads the residual.
    pub fn add_product(&self, u: &[&Core], sums: &mut [Core]) -> Result<()> {
        let Projection { backend, parts, .. } = self.projection;
        self.projection.hold(u);
        // The damping of each part is that of the other.
        let damped = |sign: f64| std::array::from_fn(|index| if index == VELOCITY[1] { sign } else { 0.0 });
        let parameters: [Parameters; 3] = [0.0, -1.0, 1.0].map(damped);
        backend.run(&Vec::from_iter(self.passes.iter().zip(parameters)))?;
        parallel::map(sums, |block, sum| {
            let folded = parts[block].folded();
            let damping = parts[block].damping();
            let forces = backend.read(&self.forces[block])?;
            let [re, im] = u[block].parts();
            let (real, imag) = sum.data.split_at_mut(re.len());
            for i in 0..re.len() {
                real[i] += forces[0][i] + (folded[i] - 1.0) * re[i] - damping[i] * im[i];
                imag[i] += forces[1][i] + (folded[i] - 1.0) * im[i] + damping[i] * re[i];
            }
            Ok(())
        })
    }

    /// A lower bound on the distance of `u` from the solution in its bases.
    ///
    /// With A the operator, e the error and r = A e the residual, any v has |vᵀr| ≤ ‖A v‖ ‖e‖, since A is symmetric. The
    /// bound is sharpest for v = A⁻¹ A⁻ᴴ r̄, for which A's diagonal stands in.
    pub fn least_error(&self, u: &[Block]) -> Result<f64> {
        let mut residual = loads(self.projection, u);
        self.add_product(&Vec::from_iter(u.iter().map(|block| &block.core)), &mut residual)?;
        let (tests, products): (Vec<Core>, Vec<f64>) = parallel::map(residual, |block, mut test| {
            let diagonal = self.projection.parts[block].diagonal();
            let mut product = 0.0;
            for (half, sign) in test.data.chunks_mut(diagonal.len()).zip([1.0, -1.0]) {
                for (entry, diagonal) in half.iter_mut().zip(&diagonal) {
                    let weighted = *entry / (1.0 + diagonal).powi(2);
                    product += *entry * weighted;
                    *entry = sign * weighted;
                }
            }
            (test, product)
        });
        let mut images: Vec<Core> = tests.iter().map(|test| Core::zeros(test.shape)).collect();
        self.add_product(&Vec::from_iter(&tests), &mut images)?;
        let product: f64 = products.iter().sum();
        Ok(if product == 0.0 { 0.0 } else { product / images.iter().map(Core::norm).fold(0.0, f64::hypot) })
    }
}
