//! The parts of a time step that act node by node, which every method shares.

use std::sync::Arc;

use super::period::Period;
use crate::backend::{Array, Ghost, Op, Scalar, Sparse, SparseMatrix, Stencil, VELOCITY};
use crate::error::Result;
use crate::scheme::blocks::{BlockOperator, Patch};
use crate::tensor::{Chain, Slab};

/// β C along each axis.
pub(super) fn friction(operator: &BlockOperator, period: &Period) -> [Vec<f64>; 3] {
    operator.damping.each_ref().map(|damping| damping.iter().map(|kappa| period.beta * kappa).collect())
}

/// The fused step of a dense block.
pub(super) fn stencil(operator: &BlockOperator, period: &Period, faces: [[Option<Ghost>; 2]; 3]) -> Arc<Stencil> {
    Arc::new(Stencil {
        shape: operator.shape,
        stiffness: operator.stiffness.clone(),
        faces,
        weight: operator.weight.clone().unwrap_or_else(|| vec![1.0; operator.shape[2]]),
        friction: friction(operator, period),
        dt2: period.dt2,
    })
}

/// The weights of wₖ and wₖ₋₁ in the velocity of a time step.
pub(super) const STEP_VELOCITY: [Scalar; 2] = [Scalar::Parameter(VELOCITY[0]), Scalar::Parameter(VELOCITY[1])];

/// The force of a patch on its window, from the blocks' windows `now` and its own a step `before`.
///
/// The damping is explicit, with a velocity that is exact at the frequency ω. Since it only takes
/// back some of the implicit damping, it acts as one more mass shift and is stable.
pub(super) fn patch_force(
    chain: &mut Chain,
    block: usize,
    patch: &Patch,
    now: impl Fn(usize) -> Array,
    before: &Array,
    velocity: [Scalar; 2],
) -> Result<Slab> {
    let force = Slab::new(chain.backend, patch.window.shape)?;
    chain.sum(&[], &force.array);
    let mut add = |matrix: &Arc<SparseMatrix>, scale: Scalar, input: Array| {
        if !matrix.values.is_empty() {
            chain.ops.push(Op::Sparse(Sparse {
                matrix: matrix.clone(),
                scale,
                lines: 1,
                input,
                out: force.array.clone(),
            }));
        }
    };
    patch.stiffness.iter().for_each(|(other, matrix)| add(matrix, Scalar::Fixed(1.0), now(*other)));
    add(&patch.damping, velocity[0], now(block));
    add(&patch.damping, velocity[1], before.clone());
    Ok(force)
}
