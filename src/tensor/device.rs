//! A real compressed block on a back end.

use std::sync::Arc;

use super::block::Block;
use super::chain::{Chain, Map, Slab};
use super::core::Core;
use crate::backend::{Array, Backend, Band, Dots, Op, Product, Strided};
use crate::error::Result;
use crate::math::linalg::{Matrix, orthonormal};

/// A core with a column-major factor on each compressed axis. An empty core is zero.
#[derive(Clone, Debug)]
pub(crate) struct Tensor {
    pub core: Slab,
    pub factors: [Option<Array>; 3],
}

impl Tensor {
    pub fn dense(core: Slab) -> Self {
        Self { core, factors: [None, None, None] }
    }

    pub fn zero(backend: &dyn Backend) -> Result<Self> {
        Ok(Self::dense(Slab::new(backend, [0; 3])?))
    }

    pub fn is_zero(&self) -> bool {
        self.core.array.len() == 0
    }

    /// The real and the imaginary part of a block.
    pub fn upload(backend: &dyn Backend, block: &Block) -> Result<[Self; 2]> {
        let mut factors = [None, None, None];
        let mut core = block.core.clone();
        for (axis, factor) in block.factors.iter().enumerate() {
            match factor {
                Some(factor) if factor.rows == 1 => core = core.along(axis, factor.view()),
                Some(factor) => factors[axis] = Some(backend.upload(&factor.transposed().data)?),
                None => {}
            }
        }
        let part = |values: &[f64]| -> Result<Self> {
            if values.iter().all(|&value| value == 0.0) {
                return Self::zero(backend);
            }
            Ok(Self { core: Slab { array: backend.upload(values)?, shape: core.shape }, factors: factors.clone() })
        };
        Ok([part(core.parts()[0])?, part(core.parts()[1])?])
    }

    /// The block with these real and imaginary parts, compressed along the given axes.
    pub fn download(
        backend: &dyn Backend,
        parts: [&Self; 2],
        shape: [usize; 3],
        compressed: [bool; 3],
    ) -> Result<Block> {
        let mut blocks = Vec::new();
        for (part, tensor) in parts.into_iter().enumerate().filter(|(_, tensor)| !tensor.is_zero()) {
            let arrays: Vec<Array> = tensor.factors.iter().flatten().chain([&tensor.core.array]).cloned().collect();
            let mut values = backend.read(&arrays)?.into_iter();
            let factors = [0, 1, 2].map(|axis| {
                tensor.factors[axis].as_ref()?;
                Some(Matrix { rows: tensor.core.shape[axis], cols: shape[axis], data: values.next()? }.transposed())
            });
            let mut core = Core::zeros(tensor.core.shape);
            let len = core.len();
            core.data[part * len..][..len].copy_from_slice(&values.next().unwrap_or_default());
            blocks.push(Block { factors, core });
        }
        let factors = [0, 1, 2].map(|axis| {
            let stack = |stack: Matrix, block: &Block| Some(stack.beside(block.factors[axis].as_ref()?));
            let stack = blocks.iter().try_fold(Matrix::zeros(shape[axis], 0), stack).filter(|_| compressed[axis])?;
            Some(orthonormal(&if stack.cols == 0 { Matrix::zeros(shape[axis], 1) } else { stack }).0)
        });
        let mut sum = Block::zero(factors, shape);
        blocks.iter().for_each(|block| sum.core.add(&block.in_bases(&sum.factors)));
        Ok(sum)
    }

    /// By axis, the number of basis vectors, or 0 if it is not compressed.
    pub fn ranks(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| if self.factors[axis].is_some() { self.core.shape[axis] } else { 0 })
    }

    /// The factor of an axis as an array of r × 1 × n.
    pub(super) fn columns(&self, axis: usize) -> Option<Slab> {
        let array = self.factors[axis].clone()?;
        let rank = self.core.shape[axis];
        Some(Slab { shape: [rank, 1, array.len() / rank], array })
    }

    /// The factor of an axis as the map that expands it.
    pub(super) fn expansion(&self, axis: usize) -> Option<Map> {
        self.columns(axis).map(|columns| columns.expansion())
    }

    /// Applies a square matrix along an axis: to the factor if there is one, and else to the core.
    pub fn apply(&self, chain: &mut Chain, axis: usize, matrix: &Arc<Band>) -> Result<Self> {
        let mut out = self.clone();
        let map = Map::Band(matrix.clone());
        match self.columns(axis) {
            Some(columns) => out.factors[axis] = Some(chain.along(&columns, 2, &map)?.array),
            None => out.core = chain.along(&self.core, axis, &map)?,
        }
        Ok(out)
    }

    /// Applies a matrix with few rows along an axis, which is then not compressed.
    pub fn contract(&self, chain: &mut Chain, axis: usize, matrix: &Arc<Band>) -> Result<Self> {
        let mut out = self.clone();
        let mut map = Map::Band(matrix.clone());
        if let Some(columns) = self.columns(axis) {
            map = Map::column_major(chain.along(&columns, 2, &map)?.array, matrix.rows());
        }
        out.core = chain.along(&self.core, axis, &map)?;
        out.factors[axis] = None;
        Ok(out)
    }

    /// Gives a contracted axis its factor. If the core is a matrix, the other factor absorbs it and
    /// becomes as thin, which keeps the stacks of a sum short.
    pub fn lift(mut self, chain: &mut Chain, axis: usize, factor: &Array) -> Result<Self> {
        let other = 2 - axis;
        let thin = self.core.shape[axis];
        if let Some(columns) =
            self.columns(other).filter(|columns| self.core.shape[1] == 1 && axis != 1 && columns.shape[0] > thin)
        {
            let strides = [axis, other].map(|axis| self.core.strides()[axis]);
            let core = Map::Dense { array: self.core.array, rows: thin, strides };
            self.factors[other] = Some(chain.along(&columns, 0, &core)?.array);
            self.core = Slab { array: chain.backend.upload(&Matrix::identity(thin).data)?, shape: [thin, 1, thin] };
        }
        self.factors[axis] = Some(factor.clone());
        Ok(self)
    }

    /// Records the inner product with a tensor of any format, into `out`.
    pub fn inner(&self, chain: &mut Chain, other: &Self, out: Array) -> Result<()> {
        if self.is_zero() || other.is_zero() {
            chain.sum(&[], &out);
            return Ok(());
        }
        // Each core is brought to the smaller of the two along every axis.
        let (mut own_maps, mut their_maps) = ([None, None, None], [None, None, None]);
        for (axis, (own_map, their_map)) in own_maps.iter_mut().zip(&mut their_maps).enumerate() {
            match (self.columns(axis), other.columns(axis)) {
                (Some(own), Some(theirs)) => {
                    let [rows, _, inner] = own.shape;
                    let cols = theirs.shape[0];
                    let gram = chain.backend.allocate(rows * cols)?;
                    let left = Strided { array: own.array, strides: [0, inner, 1] };
                    let right = Strided { array: theirs.array, strides: [0, 1, inner] };
                    let out = Strided { array: gram.clone(), strides: [0, cols, 1] };
                    chain.ops.push(Op::Product(Product {
                        batch: 1,
                        rows,
                        inner,
                        cols,
                        left,
                        right,
                        out,
                        scale: 1.0,
                        add: false,
                    }));
                    *their_map = Some(Map::Dense { array: gram, rows, strides: [cols, 1] });
                }
                (Some(own), None) => *their_map = Some(own.restriction()),
                (None, Some(theirs)) => *own_map = Some(theirs.restriction()),
                (None, None) => {}
            }
        }
        let array = chain.through(&self.core, own_maps.each_ref().map(Option::as_ref))?.array;
        let others = vec![chain.through(&other.core, their_maps.each_ref().map(Option::as_ref))?.array];
        chain.ops.push(Op::Dots(Dots { array, others, out }));
        Ok(())
    }
}
