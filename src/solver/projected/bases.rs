//! The bases of one block: how they start, turn and grow.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::discretise::BlockOperator;
use crate::linalg::{Matrix, ShiftedLu, Singular, orthonormal, symmetric_eigen};
use crate::solver::First;
use crate::tensor::Block;

/// A dense guess starts a basis with its directions down to this share of its norm. Enrichment finds the rest.
const GUESS_DETAIL: f64 = 1e-6;
/// The ranks from which a basis costs more than the banded stiffness, with damping along its axis and
/// without. Without damping a basis makes the stiffness diagonal, and only finding it costs anything.
const COSTLY_RANKS: [usize; 2] = [40, 96];

pub(super) fn is_constant(values: &[f64]) -> bool {
    values.iter().all(|value| (value - values[0]).abs() <= 1e-14)
}

/// Enough to carry a plane wave along the axis or across it, and the sources' near field.
fn first_basis(operator: &BlockOperator, axis: usize) -> Matrix {
    let (n, scale) = (operator.shape[axis], &operator.scale[axis]);
    let mut columns = Matrix::from_fn(n, 4, |i, j| {
        let x = i as f64 / (n - 1) as f64;
        let (sin, cos) = (TAU * operator.wavelengths[axis] * x).sin_cos();
        scale[i] * [1.0, x, cos, sin][j]
    });
    let mut smoother = ShiftedLu::new((0..n).map(|i| operator.stiffness[axis].row(i)));
    smoother.factorise(|_| Complex64::ONE);
    for factor in operator.loads.iter().filter_map(|load| load.factors[axis].as_ref()) {
        for j in 0..factor.cols.min(3) {
            let mut column: Vec<Complex64> = (0..n).map(|i| factor[(i, j)].into()).collect();
            smoother.solve(&mut column);
            columns = columns.beside(&Matrix::from_fn(n, 1, |i, _| column[i].re));
        }
    }
    orthonormal(&columns).0
}

/// A block in the method's format that holds the guess, or zero.
pub(super) fn first_block(operator: &BlockOperator, compressed: [bool; 3], first: First) -> Block {
    let First { guess, mut bases } = first;
    let factors = [0, 1, 2].map(|axis| {
        if let Some(given) = bases[axis].take() {
            return Some(given);
        }
        let first = compressed[axis].then(|| first_basis(operator, axis))?;
        let Some(guess) = &guess else { return Some(first) };
        let known = guess.factors[axis].clone().unwrap_or_else(|| {
            let tolerance = GUESS_DETAIL * guess.core.norm();
            let singular = Singular::of(guess.core.unfolding(axis).view(), tolerance, usize::MAX);
            singular.leading(singular.rank(tolerance))
        });
        Some(orthonormal(&known.beside(&first)).0)
    });
    match guess {
        Some(guess) => Block { core: guess.in_bases(&factors), factors },
        None => Block::zero(factors, operator.shape),
    }
}

/// Turns each basis so that the damping is diagonal, and as much of the stiffness as that allows.
pub(super) fn align(operator: &BlockOperator, block: &mut Block) {
    for axis in 0..3 {
        let (Some(basis), damping) = (&mut block.factors[axis], &operator.damping[axis]) else { continue };
        let stiffness = basis.gram(&operator.stiffness[axis].times(basis));
        let turn = if is_constant(damping) {
            symmetric_eigen(stiffness.view()).1
        } else {
            let (values, mut turn) = symmetric_eigen(basis.gram(&basis.weighted(damping)).view());
            let alike = values.partition_point(|value| value - values[0] <= 1e-14 * values[values.len() - 1].max(1.0));
            let free = Matrix::from_view(turn.view().subcols(0, alike));
            let within = free.times(&symmetric_eigen(free.gram(&stiffness.times(&free)).view()).1);
            turn.view_mut().subcols_mut(0, alike).copy_from(within.view());
            turn
        };
        *basis = basis.times(&turn);
        block.core = block.core.along(axis, turn.view().transpose());
    }
}

/// Adds directions to the basis of an axis.
pub(super) fn extend(block: &mut Block, axis: usize, added: &Matrix) {
    let Some(old) = block.factors[axis].as_ref().filter(|_| added.cols > 0) else { return };
    let new = orthonormal(&old.beside(added)).0;
    block.core = block.core.along(axis, new.gram(old).view());
    block.factors[axis] = Some(new);
}

/// Gives up the basis of an axis whose rank has come close to its length, if the banded stiffness is
/// then the cheaper one and is at most `stiffest`, so that the time step hardly suffers.
pub(super) fn release(operator: &BlockOperator, block: &mut Block, axis: usize, stiffest: f64) {
    let (rank, n) = (block.ranks()[axis], operator.shape[axis]);
    let stiffening = if axis == 2 { operator.stiffening } else { 1.0 };
    let costly = COSTLY_RANKS[usize::from(is_constant(&operator.damping[axis]))];
    if 4 * rank >= 3 * n && rank >= costly && operator.stiffness[axis].get(n / 2, n / 2) * stiffening <= stiffest {
        block.expand(axis);
    }
}
