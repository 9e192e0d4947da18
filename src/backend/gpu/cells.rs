//! The entries of the tables that shaders read, and their bytes.

use crate::settings::Precision;

/// The offset alignment of uniform buffers that every adapter accepts, in bytes.
pub(super) const UNIFORM_ALIGNMENT: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) enum Cell {
    Index(usize),
    Number(f64),
    /// Becomes an address among the pages that the dispatch binds.
    Address(u64),
}

/// Cells as the device holds them: each as wide as a number.
pub(super) struct Cells {
    pub precision: Precision,
    pub bytes: Vec<u8>,
}

impl Cells {
    pub fn new(precision: Precision) -> Self {
        Self { precision, bytes: Vec::new() }
    }

    pub fn width(precision: Precision) -> usize {
        if precision == Precision::F64 { 8 } else { 4 }
    }

    pub fn len(&self) -> usize {
        self.bytes.len() / Self::width(self.precision)
    }

    pub fn index(&mut self, index: usize) {
        self.indices(&[index]);
    }

    /// Whole cells are written to room that is made once, since a large dispatch has many thousands of tasks.
    pub fn indices(&mut self, indices: &[usize]) {
        match self.precision {
            Precision::F32 => self.fill(indices, |index| (index as u32).to_le_bytes()),
            Precision::F64 => self.fill(indices, |index| u64::from(index as u32).to_le_bytes()),
        }
    }

    fn fill<T: Copy, const WIDTH: usize>(&mut self, values: &[T], cell: impl Fn(T) -> [u8; WIDTH]) {
        let start = self.bytes.len();
        self.bytes.resize(start + WIDTH * values.len(), 0);
        self.bytes[start..].as_chunks_mut().0.iter_mut().zip(values).for_each(|(to, &value)| *to = cell(value));
    }

    pub fn number(&mut self, number: f64) {
        self.numbers(&[number]);
    }

    pub fn numbers(&mut self, numbers: &[f64]) {
        match self.precision {
            Precision::F32 => self.fill(numbers, |number| (number as f32).to_le_bytes()),
            Precision::F64 => self.bytes.extend_from_slice(bytemuck::cast_slice(numbers)),
        }
    }

    pub fn align_uniform(&mut self) {
        self.bytes.resize(self.bytes.len().next_multiple_of(UNIFORM_ALIGNMENT), 0);
    }
}
