//! The terms that the operator makes of one compressed block.

use std::sync::Arc;

use super::reciprocal::{Scaling, reciprocal};
use crate::backend::{Array, Backend, Band, Stencil};
use crate::error::Result;
use crate::scheme::blocks::{BlockOperator, Flux, Term};
use crate::solver::period::Period;
use crate::solver::pointwise::{friction, stencil};
use crate::tensor::{Chain, Tensor};

pub(super) type Sum = Vec<(f64, Tensor)>;

/// A block's operator, with its factors on the device.
pub(super) struct Kernel<'a> {
    pub operator: &'a BlockOperator,
    /// For the block while it is dense. The neighbours come in as a force.
    pub stencil: Arc<Stencil>,
    /// By flux, its trace and its lift.
    fluxes: Vec<(Arc<Band>, Array)>,
    /// By link, its lift and its weights.
    links: Vec<(Array, Option<Arc<Band>>)>,
    pub loads: Vec<[Tensor; 2]>,
    /// (1 + βC)⁻¹, or nothing if there is no damping.
    reciprocal: Vec<(f64, [Scaling; 3])>,
    /// By axis and side, the unit vector of that end as a row and as a factor.
    ends: Vec<(Arc<Band>, Array)>,
}

/// Each term times w. Terms that share a matrix along an axis share that factor, and so its place in a stack.
fn applied(chain: &mut Chain, terms: &[Term], w: &Tensor) -> Result<Sum> {
    let mut known = Vec::<(&Arc<Band>, Option<Array>)>::new();
    let mut sum = Vec::new();
    for term in terms.iter().filter(|_| !w.is_zero()) {
        let mut product = w.clone();
        for (axis, matrix) in term.matrices() {
            product = shared(chain, &mut known, product, axis, matrix)?;
        }
        sum.push((1.0, product));
    }
    Ok(sum)
}

/// Applies a matrix along an axis, unless the factor that it gives is `known`.
fn shared<'a>(
    chain: &mut Chain,
    known: &mut Vec<(&'a Arc<Band>, Option<Array>)>,
    mut term: Tensor,
    axis: usize,
    matrix: &'a Arc<Band>,
) -> Result<Tensor> {
    match known.iter().find(|(known, factor)| Arc::ptr_eq(known, matrix) && factor.is_some()) {
        Some((_, factor)) => term.factors[axis].clone_from(factor),
        None => {
            term = term.apply(chain, axis, matrix)?;
            known.push((matrix, term.factors[axis].clone()));
        }
    }
    Ok(term)
}

impl<'a> Kernel<'a> {
    pub fn new(
        backend: &dyn Backend,
        operator: &'a BlockOperator,
        all: &[BlockOperator],
        period: &Period,
        compressed: [bool; 3],
        tolerance: f64,
    ) -> Result<Self> {
        let band = |weights: &Vec<f64>| Arc::new(Band::diagonal(weights));
        let links = operator.links.iter().map(|link| {
            Ok((backend.upload(&link.lift.to_matrix().transposed().data)?, link.across.as_ref().map(band)))
        });
        let flux = |flux: &Flux| {
            let traces = all[flux.source].traces[flux.axis].transposed();
            let trace = Arc::new(Band::from_rows(traces.cols, [(0, traces.row(flux.from))]));
            Ok((trace, backend.upload(operator.lifts[flux.axis].transposed().row(flux.to))?))
        };
        let end = |face: usize| {
            let n = operator.shape[face / 2];
            let row = Band::selection(face % 2 * (n - 1), 1, n);
            backend.upload(&row.to_matrix().data).map(|factor| (Arc::new(row), factor))
        };
        let damped = operator.damping.iter().flatten().any(|&kappa| kappa > 0.0);
        let whole = (0..3).find(|&axis| !compressed[axis] && operator.shape[axis] > 1);
        Ok(Self {
            operator,
            stencil: stencil(operator, period, Default::default()),
            fluxes: operator.fluxes.iter().map(flux).collect::<Result<_>>()?,
            links: links.collect::<Result<_>>()?,
            loads: operator.loads.iter().map(|load| Tensor::upload(backend, load)).collect::<Result<_>>()?,
            reciprocal: if damped { reciprocal(&friction(operator, period), whole, tolerance) } else { Vec::new() },
            ends: (0..6).map(end).collect::<Result<_>>()?,
        })
    }

    pub fn is_damped(&self) -> bool {
        !self.reciprocal.is_empty()
    }

    /// The block's own share of K w. The stencil of a `dense` block has its layered part.
    pub fn stiffness(&self, chain: &mut Chain, w: &Tensor, dense: bool) -> Result<Sum> {
        applied(chain, &self.operator.terms[if dense { self.operator.layered } else { 0 }..], w)
    }

    /// What a flux adds to K w, from the field in its source.
    pub fn fluxed(&self, chain: &mut Chain, index: usize, theirs: &Tensor) -> Result<Sum> {
        let flux = &self.operator.fluxes[index];
        let (trace, lift) = &self.fluxes[index];
        if theirs.is_zero() {
            return Ok(Vec::new());
        }
        let trace = theirs.contract(chain, flux.axis, trace)?;
        let terms = applied(chain, &flux.across, &trace)?;
        terms.into_iter().map(|(weight, term)| Ok((weight, term.lift(chain, flux.axis, lift)?))).collect()
    }

    /// What the trace of a link's neighbour adds to K w.
    pub fn lifted(&self, chain: &mut Chain, index: usize, trace: Tensor) -> Result<Tensor> {
        let (lift, across) = &self.links[index];
        if trace.is_zero() {
            return Ok(trace);
        }
        let trace = across.as_ref().map_or(Ok(trace.clone()), |across| trace.apply(chain, 2, across))?;
        trace.lift(chain, self.operator.links[index].axis, lift)
    }

    /// The forcing, with these weights on Re F and Im F.
    pub fn forcing(&self, weights: [f64; 2]) -> impl Iterator<Item = (f64, Tensor)> {
        self.loads.iter().flat_map(move |load| weights.into_iter().zip(load.clone()))
    }

    /// (1 + βC)⁻¹ t
    pub fn damped(&self, chain: &mut Chain, t: &Tensor) -> Result<Sum> {
        if t.is_zero() {
            return Ok(Vec::new());
        }
        // Terms that share a scaled factor share its place in the stack.
        let mut scaled = Vec::<(&Arc<Band>, Option<Array>)>::new();
        let mut terms = Vec::new();
        for (weight, scalings) in &self.reciprocal {
            let ends = || {
                (0..3).filter_map(|axis| {
                    if let Scaling::End(side) = scalings[axis] {
                        Some((axis, &self.ends[2 * axis + side]))
                    } else {
                        None
                    }
                })
            };
            let mut term = ends().try_fold(t.clone(), |term, (axis, (row, _))| term.contract(chain, axis, row))?;
            for (axis, scaling) in scalings.iter().enumerate() {
                let Scaling::Diagonal(band) = scaling else { continue };
                term = shared(chain, &mut scaled, term, axis, band)?;
            }
            ends().for_each(|(axis, (_, factor))| term.factors[axis] = Some(factor.clone()));
            terms.push((*weight, term));
        }
        Ok(terms)
    }
}

/// A real field, by block.
pub(super) type Real = Vec<Tensor>;
