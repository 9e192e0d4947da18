//! Finds what the bases lack.
//!
//! For each block and axis, the full system's [residual](super::residual) is formed with that axis at full length and
//! the others projected on the eigenvectors of their stiffness. Each of its columns is then the load
//! of a one-dimensional Helmholtz problem, whose solution is the correction that the basis cannot
//! hold. Columns with nearly the same wave number are [mixed](super::mixer) at random into a few, which keeps their
//! span and their norm, so a few hundred banded solves serve any rank.
//!
//! All that runs on the back end. The host reads the norms at each check, and a few
//! combinations of the corrections when the bases are to grow.

use std::f64::consts::PI;
use std::sync::Arc;

use faer::MatRef;

use super::mixer::Mixer;
use super::projection::Projection;
use super::residual::{Bases, Residual};
use crate::backend::{Array, Dots, Op, Parameters, Pass, Shifted};
use crate::error::Result;
use crate::math::linalg::{Matrix, Singular};
use crate::support::parallel;
use crate::tensor::{Block, Chain, Map, Mode, Slab, only, record};

/// Directions are added until only this share of what a basis lacks is left.
pub(super) const ADMITTED: f64 = 0.003;
/// So many more random combinations of the corrections are fetched than directions can be added.
const SPARE_SAMPLES: usize = 12;

/// The most directions to add to a basis at once.
fn growth(rank: usize) -> usize {
    rank + 4
}

/// The correction that lies outside the basis of one block and axis.
struct Lack {
    block: usize,
    axis: usize,
    /// Its squared norm, and vectors whose outer products add up to about the same as its own.
    square: Array,
    samples: Slab,
    /// The most directions that may be added.
    most: usize,
}

pub(super) struct Enrichment<'a> {
    projection: &'a Projection<'a>,
    bases: Vec<Bases>,
    publishing: Pass,
    /// Where blocks run side by side, the work of all is recorded once. Elsewhere each block's is done as soon as it is
    /// recorded, so that its arrays are soon free again.
    recorded: Option<Pass>,
    lacks: Vec<Lack>,
}

impl<'a> Enrichment<'a> {
    /// `u` has the bases of the projection.
    pub fn new(projection: &'a Projection, u: &[Block]) -> Result<Self> {
        let bases: Result<_> = parallel::map(u, |_, block| Bases::upload(projection.backend, block));
        Ok(Self { projection, bases: bases?, publishing: projection.publishing()?, recorded: None, lacks: Vec::new() })
    }

    /// Records the work, and leaves out what it has done at once.
    fn record(&self, u: &[Block]) -> Result<(Vec<Vec<Op>>, Vec<Lack>)> {
        let backend = self.projection.backend;
        let (chains, lacks): (_, Vec<Vec<Lack>>) = record(backend, u.len(), |block, chain| {
            let axes = Vec::from_iter((0..3).filter(|&axis| u[block].factors[axis].is_some()));
            if axes.is_empty() {
                return Ok(Vec::new());
            }
            // This runs seldom, so memory counts for more than dispatches.
            let at_once = std::mem::replace(&mut chain.reuses, true);
            let residual = Residual::new(self.projection, &self.bases, block, &u[block])?;
            let seed = (block + u[block].core.len() * u.len()) as u64;
            let each = axes.into_iter().map(|axis| {
                let lack = lack(chain, &residual, axis, seed + axis as u64)?;
                if at_once {
                    backend.execute(vec![std::mem::take(&mut chain.ops)])?;
                }
                Ok(lack)
            });
            each.collect()
        })?;
        Ok((chains, lacks.into_iter().flatten().collect()))
    }

    /// The norm of all that the bases lack to hold the solution, as seen from the iterate `u`.
    pub fn missing(&mut self, u: &[Block]) -> Result<f64> {
        let backend = self.projection.backend;
        self.projection.hold(&Vec::from_iter(u.iter().map(|block| &block.core)));
        backend.run(&[(&self.publishing, Parameters::default())])?;
        if self.recorded.is_none() {
            self.lacks.clear();
            let (chains, lacks) = self.record(u)?;
            self.lacks = lacks;
            self.recorded = chains.iter().any(|ops| !ops.is_empty()).then(|| backend.prepare(chains)).transpose()?;
        }
        self.recorded.iter().try_for_each(|pass| backend.run(&[(pass, Parameters::default())]))?;
        let squares = backend.read(&Vec::from_iter(self.lacks.iter().map(|lack| lack.square.clone())))?;
        Ok(squares.iter().flatten().sum::<f64>().sqrt())
    }

    /// By block and axis, the directions that [`missing`](Self::missing) has found, until no more than a norm of
    /// `left` is left of each.
    pub fn directions(&self, left: f64) -> Result<Vec<[Option<Matrix>; 3]>> {
        let backend = self.projection.backend;
        let squares = backend.read(&Vec::from_iter(self.lacks.iter().map(|lack| lack.square.clone())))?;
        let wanted = self.lacks.iter().zip(squares).filter(|(lack, square)| lack.most > 0 && square[0] > left * left);
        let wanted: Vec<(&Lack, Vec<f64>)> = wanted.collect();
        let samples = backend.read(&Vec::from_iter(wanted.iter().map(|(lack, _)| lack.samples.array.clone())))?;
        let found: Vec<Matrix> = parallel::map(wanted.iter().zip(samples), |_, ((lack, square), values)| {
            let samples = MatRef::from_column_major_slice(&values, lack.samples.shape[2], lack.samples.shape[0]);
            let left = left / square[0].sqrt() * samples.norm_l2();
            let singular = Singular::of(samples, left, lack.most + 2);
            singular.leading(singular.rank(left).min(lack.most))
        });
        let mut directions = vec![[None, None, None]; self.projection.parts.len()];
        wanted.iter().zip(found).for_each(|((lack, _), found)| directions[lack.block][lack.axis] = Some(found));
        Ok(directions)
    }
}

fn lack(chain: &mut Chain, residual: &Residual, axis: usize, seed: u64) -> Result<Lack> {
    let backend = chain.backend;
    let operator = residual.operator();
    let basis = residual.basis(axis);
    let [rank, _, n] = basis.shape;
    // A wave leaves the block after crossing it, which is as if the block were this lossy.
    let leak = 1.0 / (PI * operator.wavelengths[axis]);
    let mixer = Mixer::new(operator, &residual.modes, axis, leak, seed);
    let vectors = residual.mixed(chain, axis, &mixer)?;
    let remove_span = |chain: &mut Chain| {
        let inside = chain.spare([vectors.shape[0], 1, rank])?;
        chain.through_into(&vectors, only(2, &basis.restriction()), 1.0, &inside, Mode::Set)?;
        chain.through_into(&inside, only(2, &basis.expansion()), -1.0, &vectors, Mode::Add)
    };
    remove_span(chain)?;
    chain.ops.push(Op::Shifted(Arc::new(Shifted {
        matrix: operator.stiffness[axis].clone(),
        weight: operator.weight.clone().filter(|_| axis == 2).unwrap_or_else(|| vec![1.0; n]),
        loss: operator.damping[axis].iter().map(|damping| leak + damping).collect(),
        shifts: mixer.shifts.iter().map(|shift| shift + 1.0).collect(),
        vectors: vectors.array.clone(),
    })));
    remove_span(chain)?;

    let square = backend.allocate(1)?;
    let most = growth(rank).min(n - rank);
    let others = vec![vectors.array.clone()];
    chain.ops.push(Op::Dots(Dots { array: vectors.array.clone(), others, out: square.clone() }));
    let samples = match most + SPARE_SAMPLES {
        count if 2 * count < vectors.shape[0] => {
            chain.along(&vectors, 0, &Map::random(backend, count, vectors.shape[0])?)?
        }
        _ => vectors,
    };
    Ok(Lack { block: residual.block, axis, square, samples, most })
}
