//! Finds what the bases lack.
//!
//! For each block and axis, the full system's residual is formed with that axis at full length and
//! the others projected on the eigenvectors of their stiffness. Each of its columns is then the load
//! of a one-dimensional Helmholtz problem, whose solution is the correction that the basis cannot
//! hold. Columns with nearly the same wave number are mixed at random into a few, which keeps their
//! span and their norm, so a few hundred banded solves serve any rank.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::bases::is_constant;
use crate::discretise::{BlockOperator, Operator, Term};
use crate::linalg::{Matrix, ShiftedLu, Singular, multiply_into, symmetric_eigen};
use crate::parallel;
use crate::tensor::{Block, Core};

/// The mixed columns that stand for all those of one wave number.
const MIXTURES: usize = 3;
/// Directions are added until only this share of what a basis lacks is left.
pub(super) const ADMITTED: f64 = 0.003;

/// By block and compressed axis, the directions of the correction that lies outside the basis.
pub(super) fn shortfall(operator: &Operator, u: &[Block], resolution: f64) -> Vec<[Option<Singular>; 3]> {
    let windows: Vec<Option<Core>> = parallel::map(u, |index, block| operator.blocks[index].on_patch(block));
    let block = |index: usize, _| {
        if u[index].factors.iter().all(Option::is_none) {
            return [None, None, None];
        }
        let residual = Residual::new(operator, u, &windows, index);
        let found: Vec<Option<Singular>> = parallel::map(0..3, |axis, _| residual.shortfall(axis, resolution));
        found.try_into().unwrap_or_default()
    };
    parallel::map(u, block)
}

/// A block's basis along one axis, turned to the eigenvectors of its stiffness.
struct Modes {
    vectors: Matrix,
    values: Vec<f64>,
}

/// The residual of one block, less the terms that lie within a basis whichever axis is left long.
struct Residual<'a> {
    operator: &'a BlockOperator,
    own: &'a Block,
    modes: [Modes; 3],
    /// The core in terms of the modes.
    core: Core,
    /// For each term and axis that has a matrix: its product with the modes, and its projection on them.
    terms: Vec<[Option<(Matrix, Matrix)>; 3]>,
    /// What the neighbours, the sources and the patch bring in.
    incoming: Vec<Block>,
    seed: u64,
}

impl<'a> Residual<'a> {
    fn new(all: &'a Operator, u: &'a [Block], windows: &[Option<Core>], index: usize) -> Self {
        let (operator, own) = (&all.blocks[index], &u[index]);
        let mut core = own.core.clone();
        let modes = [0, 1, 2].map(|axis| {
            // An axis is left uncompressed only when its rank is close to its length.
            let basis = own.factors[axis].clone().unwrap_or_else(|| Matrix::identity(operator.shape[axis]));
            let stiffness = basis.gram(&operator.line(axis).times(&basis));
            if basis.rows == 1 || own.factors[axis].is_some() && is_constant(&operator.damping[axis]) {
                return Modes { vectors: basis, values: stiffness.diagonal() };
            }
            let (values, turn) = symmetric_eigen(stiffness.view());
            core = core.along(axis, turn.view().transpose());
            Modes { vectors: basis.times(&turn), values }
        });
        let linked = operator.links.iter().map(|link| all.linked(link, &u[link.neighbour]));
        let fluxed = operator.fluxes.iter().flat_map(|flux| all.fluxed(index, flux, &u[flux.source]));
        let given = operator.loads.iter().cloned().chain(all.patch_term(index, windows));
        let images = |term: &Term| {
            [0, 1, 2].map(|axis| {
                let image = term.0[axis].as_ref()?.times(&modes[axis].vectors);
                let projection = modes[axis].vectors.gram(&image);
                Some((image, projection))
            })
        };
        let (terms, incoming) =
            (operator.terms.iter().map(images).collect(), linked.chain(fluxed).chain(given).collect());
        Self { operator, own, modes, core, terms, incoming, seed: (index + own.core.len() * u.len()) as u64 }
    }

    /// The wave number of each column along `axis`, as the shift of that axis's stiffness, and the
    /// column's weight. Along the last axis the shift is to be multiplied by the medium's weight.
    fn columns(&self, axis: usize) -> Vec<(f64, f64)> {
        let [x, y, z] = self.modes.each_ref().map(|modes| &modes.values);
        if axis == 2 {
            return x.iter().flat_map(|x| y.iter().map(move |y| (x + y - 1.0, 1.0))).collect();
        }
        // Sideways the weight is taken as its mean over each mode of the last axis.
        let down = &self.modes[2].vectors;
        let means = self
            .operator
            .weight
            .as_ref()
            .map_or(vec![1.0; z.len()], |weight| down.gram(&down.weighted(weight)).diagonal());
        let means = &means;
        [y, x][axis]
            .iter()
            .flat_map(|other| z.iter().zip(means).map(move |(z, mean)| (other + (z - 1.0) / mean, mean.recip())))
            .collect()
    }

    fn shortfall(&self, axis: usize, resolution: f64) -> Option<Singular> {
        self.own.factors[axis].as_ref()?;
        let (operator, basis, n) = (self.operator, &self.modes[axis].vectors, self.operator.shape[axis]);
        // A wave leaves the block after crossing it, which is as if the block were this lossy.
        let leak = 1.0 / (PI * operator.wavelengths[axis]);
        let mixer = Mixer::new(&self.columns(axis), leak, self.seed + axis as u64);

        // The loads, with the real and imaginary part of each side by side.
        let mut loads = Matrix::zeros(n, 2 * mixer.shifts.len());
        let mut add = |factor: Option<&Matrix>, mixed: &Matrix| match factor {
            Some(factor) => multiply_into(loads.view_mut(), true, 1.0, factor.view(), mixed.view()),
            None => crate::linalg::add_scaled(&mut loads.data, 1.0, &mixed.data),
        };
        let mixed = mixer.mix(&self.core, axis);
        for images in &self.terms {
            let Some((image, _)) = &images[axis] else { continue };
            let others = [0, 1, 2].map(|other| images[other].as_ref().filter(|_| other != axis).map(|it| it.1.view()));
            match others.iter().any(Option::is_some) {
                true => add(Some(image), &mixer.mix(&self.core.through(others), axis)),
                false => add(Some(image), &mixed),
            }
        }
        if !is_constant(&operator.damping[axis]) {
            let times_i = Matrix::from_fn(mixed.rows, mixed.cols, |i, j| {
                if j % 2 == 0 { -mixed[(i, j + 1)] } else { mixed[(i, j - 1)] }
            });
            add(Some(&basis.weighted(&operator.damping[axis])), &times_i);
        }
        for term in &self.incoming {
            let tests = [0, 1, 2].map(|other| {
                let modes = &self.modes[other].vectors;
                (other != axis).then(|| {
                    term.factors[other].as_ref().map_or_else(|| modes.transposed(), |factor| modes.gram(factor))
                })
            });
            add(
                term.factors[axis].as_ref(),
                &mixer.mix(&term.core.through(tests.each_ref().map(|test| test.as_ref().map(Matrix::view))), axis),
            );
        }

        loads.remove_span(basis);
        let mut solver = ShiftedLu::new((0..n).map(|i| operator.stiffness[axis].row(i)));
        let weight = |i: usize| operator.weight.as_ref().filter(|_| axis == 2).map_or(1.0, |weight| weight[i]);
        let mut column = vec![Complex64::ZERO; n];
        for (j, &shift) in mixer.shifts.iter().enumerate() {
            if j == 0 || shift != mixer.shifts[j - 1] {
                solver.factorise(|i| Complex64::new((shift + 1.0) * weight(i) - 1.0, leak + operator.damping[axis][i]));
            }
            (0..n).for_each(|i| column[i] = Complex64::new(loads[(i, 2 * j)], loads[(i, 2 * j + 1)]));
            solver.solve(&mut column);
            (0..n).for_each(|i| (loads[(i, 2 * j)], loads[(i, 2 * j + 1)]) = (column[i].re, column[i].im));
        }
        loads.remove_span(basis);
        let tolerance = resolution.max(ADMITTED * loads.view().norm_l2());
        Some(Singular::of(loads.view(), tolerance, growth(basis.cols).min(n - basis.cols) + 2))
    }
}

/// The most directions to add to a basis at once.
pub(super) fn growth(rank: usize) -> usize {
    rank + 4
}

/// Mixes the columns of an unfolding that have nearly the same shift.
struct Mixer {
    /// By column, the mixture that it goes to and its random weight there.
    targets: Vec<(usize, Complex64)>,
    /// By mixture.
    shifts: Vec<f64>,
}

impl Mixer {
    fn new(columns: &[(f64, f64)], leak: f64, seed: u64) -> Self {
        let mut order: Vec<usize> = (0..columns.len()).collect();
        order.sort_unstable_by(|&a, &b| columns[a].0.total_cmp(&columns[b].0));
        let mut mixer = Self { targets: vec![(0, Complex64::ZERO); columns.len()], shifts: Vec::new() };
        let (mut random, mut rest) = (fastrand::Rng::with_seed(seed), &order[..]);
        while let Some(&first) = rest.first() {
            // Waves must agree in phase over the block, and decaying columns only in their rate.
            let low = columns[first].0;
            let width =
                if low < 0.0 { 2.0 * leak * (-low).max(leak).sqrt() } else { (0.5 * low).max(leak.min(1.0).powi(2)) };
            let bin;
            (bin, rest) = rest.split_at(rest.partition_point(|&column| columns[column].0 <= low + width).max(1));
            let count = bin.len().min(MIXTURES);
            for (place, &column) in bin.iter().enumerate() {
                mixer.targets[column] =
                    (mixer.shifts.len() + place % count, Complex64::from_polar(columns[column].1, TAU * random.f64()));
            }
            mixer.shifts.extend(std::iter::repeat_n(columns[bin[bin.len() / 2]].0, count));
        }
        mixer
    }

    /// The mixed unfolding along `axis`, with real and imaginary parts in alternate columns.
    fn mix(&self, core: &Core, axis: usize) -> Matrix {
        let ([before, rows, after], [real, imag]) = (crate::tensor::split(core.shape, axis), core.parts());
        let mut mixed = Matrix::zeros(rows, 2 * self.shifts.len());
        for slab in 0..before {
            for row in 0..rows {
                let (start, out) = ((slab * rows + row) * after, mixed.row_mut(row));
                for (k, &(target, weight)) in self.targets[slab * after..][..after].iter().enumerate() {
                    let value = weight * Complex64::new(real[start + k], imag[start + k]);
                    out[2 * target] += value.re;
                    out[2 * target + 1] += value.im;
                }
            }
        }
        mixed
    }
}
