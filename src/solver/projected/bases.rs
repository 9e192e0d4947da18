//! The bases of one block: how they start, turn and grow.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::math::linalg::{Matrix, ShiftedLu, Singular, orthonormal, symmetric_eigen};
use crate::math::sampled::span;
use crate::scheme::blocks::BlockOperator;
use crate::solver::start::First;
use crate::support::parallel;
use crate::tensor::Block;

/// A dense guess starts a basis with its directions down to this share of its norm. Enrichment finds the rest.
const GUESS_DETAIL: f64 = 1e-6;
/// The ranks from which a basis costs more than the banded stiffness, with damping along its axis and
/// without. Without damping a basis makes the stiffness diagonal, and only finding it costs anything.
const COSTLY_RANKS: [usize; 2] = [40, 96];
/// A block is thin below so many wavelengths of depth. It then holds its neighbours' bases to within this norm.
const THIN: f64 = 0.5;
const LENT: f64 = 1e-2;
/// In a stack of blocks under so many wavelengths deep, no block's own modes have the wavenumbers of the stack's,
/// and enrichment would find those one vector at a time. Such blocks get every wave that can travel along x and y,
/// to this accuracy.
const SHALLOW: f64 = 1.5;
const WAVE_DETAIL: f64 = 1e-4;

pub(super) fn is_constant(values: &[f64]) -> bool {
    values.iter().all(|value| (value - values[0]).abs() <= 1e-14)
}

/// Enough to carry a plane wave along the axis or across it, and the sources' near field.
fn first_basis(operator: &BlockOperator, axis: usize) -> Matrix {
    let n = operator.shape[axis];
    let scale = &operator.scale[axis];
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

/// The damping along an axis that has a basis, as a part that is constant but for outflow faces, and a rest that
/// is never positive.
///
/// A step solves with the first part, and takes the rest from the velocity. So a basis need not make a sponge
/// diagonal, and can do so for the stiffness, whose few large eigenvalues the mass shift then finds.
pub(super) fn split_damping(operator: &BlockOperator, axis: usize) -> (Vec<f64>, Option<Vec<f64>>) {
    let mut smooth = operator.damping[axis].clone();
    let last = operator.shape[axis] - 1;
    (0..2).for_each(|side| smooth[side * last] -= operator.outflow[axis][side]);
    let most = smooth.iter().copied().fold(0.0, f64::max);
    let mut solved = vec![most; last + 1];
    (0..2).for_each(|side| solved[side * last] += operator.outflow[axis][side]);
    (solved, (!is_constant(&smooth)).then(|| smooth.iter().map(|kappa| kappa - most).collect()))
}

/// Turns each basis so that the [solved](split_damping) damping is diagonal, and as much of the stiffness as that allows.
pub(super) fn align(operator: &BlockOperator, block: &mut Block) {
    for axis in 0..3 {
        let Some(basis) = &mut block.factors[axis] else { continue };
        let stiffness = basis.gram(&operator.line(axis).times(basis));
        let damping = &split_damping(operator, axis).0;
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

/// Gives a thin block the bases along x and y of the nearest thick blocks above and below it. In a shallow stack,
/// each block takes those of all the others.
///
/// A direction that it lacks holds little of the field, but pins its neighbours' field to zero on the faces.
pub(super) fn lend(operators: &[BlockOperator], u: &mut [Block]) {
    let borrowed = |index: usize, _| {
        let next = |block: &usize, side: usize| {
            operators[*block].links.iter().find(|link| (link.axis, link.side) == (2, side)).map(|link| link.neighbour)
        };
        let is_thick = |block: &usize| operators[*block].wavelengths[2] >= THIN;
        let stack = |side: usize| std::iter::successors(Some(index), move |block| next(block, side));
        let others = || (0..2).flat_map(|side| stack(side).skip(1));
        let depth: f64 = others().chain([index]).map(|block| operators[block].wavelengths[2]).sum();
        let nearest = (0..2).filter_map(|side| stack(side).find(is_thick)).filter(|&it| it != index);
        let lenders: Vec<usize> = if depth < SHALLOW { others().collect() } else { nearest.collect() };
        let mut block = lenders.first().map(|_| u[index].clone())?;
        for axis in (0..2).filter(|_| depth < SHALLOW) {
            let wavelengths = span(others().chain([index]).map(|block| operators[block].wavelengths[axis]))[1];
            add_all_waves(&operators[index], &mut block, axis, wavelengths);
        }
        for (lender, axis) in lenders.iter().flat_map(|&lender| [(&u[lender], 0), (&u[lender], 1)]) {
            match (&block.factors[axis], lender.factors[axis].clone()) {
                (Some(own), Some(mut theirs)) => {
                    theirs.remove_span(own);
                    let singular = Singular::of(theirs.view(), LENT, usize::MAX);
                    extend(&mut block, axis, &singular.leading(singular.rank(LENT)));
                }
                _ => block.expand(axis),
            }
        }
        Some(block)
    };
    let changed: Vec<Option<Block>> = parallel::map(operators, borrowed);
    u.iter_mut().zip(changed).for_each(|(block, changed)| changed.into_iter().for_each(|changed| *block = changed));
}

/// Makes a basis hold every wave of which at most so many lengths fit into the block, unless it is large enough to.
fn add_all_waves(operator: &BlockOperator, block: &mut Block, axis: usize, wavelengths: f64) {
    let Some(own) = block.factors[axis].as_ref().filter(|own| (own.cols as f64) < 2.0 * wavelengths + 4.0) else {
        return;
    };
    let n = own.rows;
    let count = (4.0 * wavelengths) as usize + 4;
    if n == 1 {
        return;
    }
    let wave = |i: usize, j: usize| {
        let phase = TAU * wavelengths * (j / 2) as f64 / (count - 1) as f64 * i as f64 / (n - 1) as f64;
        operator.scale[axis][i] * if j.is_multiple_of(2) { phase.cos() } else { phase.sin() }
    };
    let mut waves = Matrix::from_fn(n, 2 * count, wave);
    let tolerance = WAVE_DETAIL * waves.view().norm_l2() / (count as f64).sqrt();
    waves.remove_span(own);
    let singular = Singular::of(waves.view(), tolerance, n - own.cols);
    extend(block, axis, &singular.leading(singular.rank(tolerance)));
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
    let rank = block.ranks()[axis];
    let n = operator.shape[axis];
    let stiffening = if axis == 2 { operator.stiffening } else { 1.0 };
    let costly = COSTLY_RANKS[usize::from(is_constant(&operator.damping[axis]))];
    if 4 * rank >= 3 * n && rank >= costly && operator.stiffness[axis].get(n / 2, n / 2) * stiffening <= stiffest {
        block.expand(axis);
    }
}
