//! What the host asks of the projected operator, in f64: the residual and the time step.

use super::projection::Projection;
use crate::Result;
use crate::backend::{Array, Parameters, Pass};
use crate::linalg::largest_eigenvalue;
use crate::parallel;
use crate::solver::period::VELOCITY;
use crate::tensor::{Block, Core, Slab, record};

/// The operator, recorded for single applications.
pub(super) struct Probe<'a> {
    projection: &'a Projection<'a>,
    publish: Pass,
    gather: Pass,
    forces: Vec<Array>,
}

impl<'a> Probe<'a> {
    pub fn new(projection: &'a Projection) -> Result<Self> {
        let (backend, count) = (projection.backend, projection.parts.len());
        let (publish, _) = record(backend, count, |block, chain| projection.publish(chain, block, 0))?;
        let (gather, forces) = record(backend, count, |block, chain| {
            let force = Slab::new(backend, projection.parts[block].shape)?;
            projection.gather(chain, block, 0, None, &force).map(|()| force.array)
        })?;
        Ok(Self { projection, publish: backend.prepare(publish)?, gather: backend.prepare(gather)?, forces })
    }

    /// K w less its folded part, plus `damped` times the explicit damping of the odd cores.
    fn apply(&self, w: &[&[f64]], damped: f64) -> Result<Vec<Vec<f64>>> {
        let backend = self.projection.backend;
        self.projection.parts.iter().zip(w).for_each(|(part, w)| backend.write(&part.w[0].array, w));
        let mut parameters = Parameters::default();
        parameters[VELOCITY[1]] = damped;
        backend.run(&[(&self.publish, parameters), (&self.gather, parameters)])?;
        backend.read(&self.forces)
    }

    /// Makes these the odd cores, and publishes their windows.
    fn set_damped(&self, w: &[&[f64]]) -> Result<()> {
        let projection = self.projection;
        let publish = |block: usize, chain: &mut crate::tensor::Chain| {
            if projection.parts[block].looks_back() {
                projection.backend.write(&projection.parts[block].w[1].array, w[block]);
            }
            projection.publish_window(chain, block, 1)
        };
        crate::tensor::perform(projection.backend, w.len(), publish).map(drop)
    }

    /// The cores of a vector that has them one after the other.
    fn split<'b>(&self, mut vector: &'b [f64]) -> Vec<&'b [f64]> {
        self.projection.parts.iter().filter_map(|part| vector.split_off(..part.len())).collect()
    }

    /// Adds (K − 1 + iC) u to the loads, which makes them the residual.
    pub fn add_residual(&self, u: &[Block], loads: &mut [Core]) -> Result<()> {
        let parts = [0, 1].map(|part| u.iter().map(|block| block.core.parts()[part]).collect::<Vec<&[f64]>>());
        for (part, sign) in [(0, -1.0), (1, 1.0)] {
            self.set_damped(&parts[1 - part])?;
            let forces = self.apply(&parts[part], sign)?;
            parallel::for_each(loads.iter_mut().zip(forces), |block, (load, force)| {
                let (folded, damping) = (self.projection.parts[block].folded(), self.projection.parts[block].damping());
                let (own, other, out) =
                    (parts[part][block], parts[1 - part][block], &mut load.data[part * force.len()..]);
                (0..force.len())
                    .for_each(|i| out[i] += force[i] + (folded[i] - 1.0) * own[i] + sign * damping[i] * other[i]);
            });
        }
        Ok(())
    }

    /// The largest eigenvalue of (1 + D)⁻¹ (K + D), where D shifts the mass as [`mass_shift`] says.
    pub fn largest_eigenvalue(&self, cap: f64, steps: usize) -> Result<f64> {
        let parts = &self.projection.parts;
        let (mut scale, mut spring, mut start) = (Vec::new(), Vec::new(), Vec::new());
        let mut random = fastrand::Rng::with_seed(1);
        for part in parts {
            for (diagonal, folded) in part.diagonal().into_iter().zip(part.folded()) {
                let shift = if part.is_dense { 0.0 } else { mass_shift(diagonal, cap) };
                scale.push((1.0 + shift).sqrt().recip());
                spring.push(folded + shift);
                // The stiffest entries are where the eigenvector lives.
                start.push((random.f64() - 0.5) * (1.0 + diagonal.min(cap).powi(2)));
            }
        }
        // The odd cores count for nothing here, but must be numbers.
        self.set_damped(&self.split(&start))?;
        largest_eigenvalue(start, steps, |vector| {
            let mut w: Vec<f64> = vector.iter().zip(&scale).map(|(entry, scale)| entry * scale).collect();
            let forces = self.apply(&self.split(&w), 0.0)?.concat();
            (0..w.len()).for_each(|i| w[i] = scale[i] * (forces[i] + spring[i] * w[i]));
            Ok(w)
        })
    }
}

/// The mass D to add to an entry, with the stiffness D, to bring its eigenvalue down to `cap`.
///
/// Only K − M matters at the fixed point, so this changes nothing but the time step. The entries
/// concerned stand for jumps between blocks and the near field of a source, which carry no wave.
pub(super) fn mass_shift(diagonal: f64, cap: f64) -> f64 {
    if diagonal > cap { (diagonal - cap) / (cap - 1.0) } else { 0.0 }
}
