//! The largest eigenvalue of the projected operator, which sets the time step.

use super::projection::Projection;
use crate::backend::{Array, Backend, Dots, Op, Parameters, Scalar, Sum, Weigh};
use crate::error::Result;
use crate::math::linalg::lanczos;
use crate::solver::setup::Setup;
use crate::tensor::{Block, Slab, perform, record};

/// The start is weighted by the square of the stiffness up to this one, beyond which f32 would overflow.
const STIFFEST_START: f64 = 1e4;

/// The mass D to add to an entry, with the stiffness D, to bring its eigenvalue down to `cap`.
///
/// Only K − M matters at the fixed point, so this changes nothing but the time step. The entries
/// concerned stand for jumps between blocks and the near field of a source, which carry no wave.
pub(super) fn mass_shift(diagonal: f64, cap: f64) -> f64 {
    if diagonal > cap { (diagonal - cap) / (cap - 1.0) } else { 0.0 }
}

/// One block's share of the arrays of [`lanczos`], with (1 + D)^(−1/2) and the diagonal part of K + D.
struct Vectors {
    p: Array,
    q: Array,
    y: Array,
    force: Slab,
    scale: Array,
    spring: Array,
}

/// The largest eigenvalue of (1 + D)⁻¹ (K + D), where D shifts the mass as [`mass_shift`] says. Only two numbers for each
/// block and step leave the back end.
pub(super) fn largest_eigenvalue(projection: &Projection, cap: f64, steps: usize) -> Result<f64> {
    let Projection { backend, parts, .. } = projection;
    let vectors = perform(*backend, parts.len(), |block, chain| {
        let part = &parts[block];
        let mut random = fastrand::Rng::with_seed(block as u64);
        let mut start = part.diagonal();
        let mut scale = vec![1.0; part.len()];
        let mut spring = part.folded();
        for ((entry, scale), spring) in start.iter_mut().zip(&mut scale).zip(&mut spring) {
            if *entry > cap && !part.is_dense {
                let shift = mass_shift(*entry, cap);
                (*scale, *spring) = ((1.0 + shift).sqrt().recip(), *spring + shift);
            }
            // The stiffest entries are where the eigenvector lives.
            *entry = (random.f64() - 0.5) * (1.0 + entry.min(cap).min(STIFFEST_START).powi(2));
        }
        let p = backend.allocate(part.len())?;
        let q = backend.allocate(part.len())?;
        // The odd cores count for nothing here, but must be numbers.
        [&p, &q, &part.w[1].array].into_iter().for_each(|array| chain.sum(&[], array));
        projection.publish(chain, block, 1)?;
        let y = backend.upload(&start)?;
        let scale = backend.upload(&scale)?;
        let spring = backend.upload(&spring)?;
        Ok(Vectors { p, q, y, force: Slab::new(*backend, part.shape)?, scale, spring })
    })?;
    let weigh = |weights: &Array, input: &Array, out: &Array, add: bool| {
        Op::Weigh(Weigh { weights: weights.clone(), input: input.clone(), out: out.clone(), add })
    };
    let (combine, _) = record(*backend, parts.len(), |block, chain| {
        let Vectors { p, q, y, force, scale, .. } = &vectors[block];
        let terms = [p, q, y].into_iter().enumerate().map(|(index, array)| (Scalar::Parameter(index), array.clone()));
        chain.ops.push(Op::Sum(Sum { terms: terms.collect(), out: force.array.clone(), add: false }));
        chain.sum(&[(1.0, q)], p);
        chain.sum(&[(1.0, &force.array)], q);
        chain.ops.push(weigh(scale, q, &parts[block].w[0].array, false));
        projection.publish(chain, block, 0)
    })?;
    let (apply, products) = record(*backend, parts.len(), |block, chain| {
        let Vectors { q, y, force, scale, spring, .. } = &vectors[block];
        let out = backend.allocate(2)?;
        projection.gather(chain, block, 0, None, force)?;
        chain.ops.push(weigh(spring, &parts[block].w[0].array, &force.array, true));
        chain.ops.push(weigh(scale, &force.array, y, false));
        chain.ops.push(Op::Dots(Dots { array: q.clone(), others: vec![q.clone(), y.clone()], out: out.clone() }));
        Ok(out)
    })?;
    let combine = backend.prepare(combine)?;
    let apply = backend.prepare(apply)?;
    lanczos(steps, |weights| {
        let mut parameters = Parameters::default();
        parameters[..weights.len()].copy_from_slice(&weights);
        backend.run(&[(&combine, parameters), (&apply, Parameters::default())])?;
        let shares = backend.read(&products)?;
        Ok([0, 1].map(|which| shares.iter().map(|share| share[which]).sum()))
    })
}

/// A dense run has no second try with a shorter time step, so its largest eigenvalue is found to within a per cent.
const DENSE_LANCZOS_STEPS: usize = 40;

/// The largest eigenvalue of the whole stiffness, patches included.
pub(in crate::solver) fn largest_dense_eigenvalue(setup: &Setup, backend: &dyn Backend) -> Result<f64> {
    if setup.operator.blocks.iter().all(|block| block.patch.is_none() && block.is_layered()) {
        return Ok(setup.largest);
    }
    let blocks: Vec<Block> =
        setup.operator.blocks.iter().map(|block| Block::zero([None, None, None], block.shape)).collect();
    let projection = Projection::new(&setup.operator, &blocks, &[])?.on(backend)?;
    largest_eigenvalue(&projection, f64::INFINITY, DENSE_LANCZOS_STEPS)
}
