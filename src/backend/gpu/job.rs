//! A job: one kernel's share of one operation, as the cells that its shader reads.

use std::ops::Range;

use super::cells::Cell;
use super::constant::Constant;
use super::heap::Binding;
use super::kernel::Kernel;
use crate::backend::array::Array;
use crate::backend::{Parameters, Scalar, Strided};

pub(super) struct Job {
    /// If there is one, the first cell that the shader sees says where it lies in the table.
    pub constant: Option<Constant>,
    pub cells: Vec<Cell>,
    /// By slot, for a kernel that has an array in each and so takes no addresses.
    pub bindings: Vec<Binding>,
    pub workgroups: usize,
    /// The numbers that one invocation loads and stores, by which its time is judged.
    pub traffic: usize,
}

/// Jobs that may run at the same time.
pub(super) struct Stage {
    pub kernel: Kernel,
    pub jobs: Vec<Job>,
}

/// The most loop iterations in one job. lavapipe silently ends all loops after 65,535, and a real
/// GPU has a watchdog.
const MOST_STEPS: usize = 20_000;

/// Cuts `0..count` into ranges whose steps add up to at most [`MOST_STEPS`], or that hold one item. Each comes with
/// its steps.
pub(super) fn bounded(count: usize, steps: impl Fn(usize) -> usize) -> Vec<(Range<usize>, usize)> {
    let mut ranges = Vec::new();
    let mut first = 0;
    let mut total = 0;
    for item in 0..count {
        if item > first && total + steps(item) > MOST_STEPS {
            ranges.push((first..item, total));
            (first, total) = (item, 0);
        }
        total += steps(item);
    }
    ranges.push((first..count, total));
    ranges
}

impl Job {
    pub fn new(workgroups: usize) -> Self {
        Self { constant: None, cells: Vec::with_capacity(20), bindings: Vec::new(), workgroups, traffic: 0 }
    }

    pub fn moving(self, traffic: usize) -> Self {
        Self { traffic, ..self }
    }

    pub fn with(constant: Constant, workgroups: usize) -> Self {
        Self { constant: Some(constant), ..Self::new(workgroups) }
    }

    pub fn indices(mut self, indices: impl IntoIterator<Item = usize>) -> Self {
        self.cells.extend(indices.into_iter().map(Cell::Index));
        self
    }

    pub fn flag(self, flag: bool) -> Self {
        self.indices([usize::from(flag)])
    }

    pub fn number(mut self, number: f64) -> Self {
        self.cells.push(Cell::Number(number));
        self
    }

    /// The address of entry `offset` of the array.
    pub fn at(mut self, array: &Array, offset: usize) -> Self {
        self.cells.push(Cell::Address(array.address() + offset as u64));
        self
    }

    pub fn array(self, array: &Array) -> Self {
        self.at(array, 0)
    }

    /// The view from entry `offset` on, with its axes in this order.
    pub fn view(self, view: &Strided, offset: usize, axes: [usize; 3]) -> Self {
        self.at(&view.array, offset).indices(axes.map(|axis| view.strides[axis]))
    }

    pub fn scalar(self, scalar: Scalar) -> Self {
        match scalar {
            // The shaders see a one after the parameters.
            Scalar::Fixed(value) => self.indices([Parameters::default().len()]).number(value),
            Scalar::Parameter(index) => self.indices([index]).number(1.0),
        }
    }
}
