//! What the field in one block adds to K u in another, in low-rank form.

use std::sync::Arc;

use num_complex::Complex64;

use super::block::{BlockOperator, Link};
use super::operator::Operator;
use super::patch::Patch;
use super::terms::Flux;
use crate::backend::{Band, SparseMatrix};
use crate::math::linalg::Matrix;
use crate::support::parallel;
use crate::tensor::{Block, Core};

impl Operator {
    /// What a link brings in from the neighbour's field, without the patch.
    fn linked(&self, link: &Link, theirs: &Block) -> Block {
        let trace = &self.blocks[link.neighbour].links[link.back].trace;
        let trace = theirs.factors[link.axis].as_ref().map_or_else(|| trace.to_matrix(), |basis| trace.times(basis));
        let mut factors = theirs.factors.clone();
        factors[link.axis] = Some(link.lift.to_matrix());
        let mut term = Block { factors, core: theirs.core.along(link.axis, trace.view()) };
        link.across.iter().for_each(|across| term.apply(2, &Band::diagonal(across)));
        term
    }

    /// The terms that a flux brings into a block from its source's field.
    fn fluxed(&self, block: usize, flux: &Flux, theirs: &Block) -> impl Iterator<Item = Block> {
        let column = |vectors: &Matrix, at: usize| Matrix::from_view(vectors.view().subcols(at, 1));
        let trace = column(&self.blocks[flux.source].traces[flux.axis], flux.from);
        let trace = theirs.factors[flux.axis].as_ref().map_or_else(|| trace.transposed(), |basis| trace.gram(basis));
        let mut factors = theirs.factors.clone();
        factors[flux.axis] = Some(column(&self.blocks[block].lifts[flux.axis], flux.to));
        let lifted = Block { factors, core: theirs.core.along(flux.axis, trace.view()) };
        flux.across.iter().map(move |term| term.times(lifted.clone()))
    }

    /// The terms that the field in `neighbour` adds to K u in `block`.
    pub fn coupling(&self, block: usize, neighbour: usize, theirs: &Block) -> Vec<Block> {
        let own = &self.blocks[block];
        let links = own.links.iter().filter(|link| link.neighbour == neighbour);
        let patched = own.patch.as_ref().and_then(|patch| {
            let (_, matrix) = patch.stiffness.iter().find(|(other, _)| *other == neighbour)?;
            let mut force = Core::zeros(patch.window.shape);
            add_sparse(&mut force, Complex64::ONE, matrix, &self.blocks[neighbour].on_patch(theirs)?);
            Some(own.off_patch(patch, force))
        });
        let fluxes = own.fluxes.iter().filter(|flux| flux.source == neighbour);
        let fluxed = fluxes.flat_map(|flux| self.fluxed(block, flux, theirs));
        links.map(|link| self.linked(link, theirs)).chain(fluxed).chain(patched).collect()
    }

    /// By block, the residual (K − 1 + iC) u + F, with orthonormal factors.
    pub fn residual(&self, u: &[Block]) -> Vec<Block> {
        let windows: Vec<Option<Core>> = parallel::map(u, |index, block| self.blocks[index].on_patch(block));
        parallel::map(self.blocks.iter().zip(u), |index, (operator, own)| {
            let damped = (0..3).filter(|&axis| operator.damping[axis].iter().any(|&kappa| kappa != 0.0)).map(|axis| {
                let mut term = own.clone();
                term.core = Core::from_fn(own.core.shape, |at| Complex64::I * own.core.get(at));
                term.apply(axis, &Band::diagonal(&operator.damping[axis]));
                term
            });
            let mut terms: Vec<Block> =
                operator.terms.iter().map(|term| term.times(own.clone())).chain(damped).collect();
            terms.extend(operator.links.iter().map(|link| self.linked(link, &u[link.neighbour])));
            terms.extend(operator.fluxes.iter().flat_map(|flux| self.fluxed(index, flux, &u[flux.source])));
            terms.extend(operator.loads.iter().cloned().chain(self.patch_term(index, &windows)));
            Block::sum(&Vec::from_iter(terms.iter().map(|term| (1.0, term)).chain([(-1.0, own)])))
        })
    }

    /// What the patch of a block adds to (K + iC) u, from every block's [values on its patch](BlockOperator::on_patch).
    fn patch_term(&self, block: usize, values: &[Option<Core>]) -> Option<Block> {
        let patch = self.blocks[block].patch.as_ref()?;
        let mut force = Core::zeros(patch.window.shape);
        add_sparse(&mut force, Complex64::I, &patch.damping, values[block].as_ref()?);
        for (other, matrix) in &patch.stiffness {
            values[*other].iter().for_each(|values| add_sparse(&mut force, Complex64::ONE, matrix, values));
        }
        Some(self.blocks[block].off_patch(patch, force))
    }
}

impl Patch {
    /// By axis, what takes values on the box to all nodes of a block of this shape, unless the box has them all.
    pub fn spreading(&self, shape: [usize; 3]) -> [Option<Arc<Band>>; 3] {
        [0, 1, 2].map(|axis| {
            let start = self.window.start[axis];
            let rows = self.window.shape[axis];
            let n = shape[axis];
            (rows < n).then(|| Arc::new(Band::selection(start, rows, n).transposed()))
        })
    }
}

impl BlockOperator {
    /// Whether the field in another block acts on this one.
    pub fn feels(&self, other: usize) -> bool {
        let patched = self.patch.iter().flat_map(|patch| &patch.stiffness).map(|(source, _)| *source);
        let linked = self.links.iter().map(|link| link.neighbour);
        linked.chain(self.fluxes.iter().map(|flux| flux.source)).chain(patched).any(|source| source == other)
    }

    /// A field's values on the box of the patch.
    fn on_patch(&self, block: &Block) -> Option<Core> {
        let window = self.patch.as_ref()?.window;
        let mut part = block.clone();
        (0..3).for_each(|axis| {
            part.apply(axis, &Band::selection(window.start[axis], window.shape[axis], self.shape[axis]))
        });
        Some(part.in_bases(&[None, None, None]))
    }

    /// The field that has these values on the box of the patch, and is zero outside it.
    fn off_patch(&self, patch: &Patch, values: Core) -> Block {
        Block { factors: patch.spreading(self.shape).map(|spread| Some(spread?.to_matrix())), core: values }
    }
}

/// out += factor · matrix · input
fn add_sparse(out: &mut Core, factor: Complex64, matrix: &SparseMatrix, input: &Core) {
    let [real, imag] = input.parts();
    let len = out.len();
    for (&row, span) in matrix.rows.iter().zip(matrix.starts.windows(2)) {
        let entry = |at: u32| {
            let col = matrix.columns[at as usize] as usize;
            matrix.values[at as usize] * Complex64::new(real[col], imag[col])
        };
        let sum = factor * (span[0]..span[1]).map(entry).sum::<Complex64>();
        out.data[row as usize] += sum.re;
        out.data[len + row as usize] += sum.im;
    }
}
