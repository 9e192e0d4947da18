//! A job: one kernel's share of one operation, as the cells that its shader reads.

use std::ops::Range;
use std::sync::Arc;

use super::columns::Sizes;
use super::heap::Binding;
use super::kernel::Kernel;
use crate::backend::array::Array;
use crate::backend::band::Band;
use crate::backend::{ColumnRule, Parameters, Scalar, Shifted, SparseMatrix, Stencil, Strided};

#[derive(Clone, Copy, Debug)]
pub(super) enum Cell {
    Index(usize),
    Number(f64),
    /// Becomes an address among the pages that the dispatch binds.
    Address(u64),
}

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

/// Some rows of a matrix, and of each row only the entries whose position in it is in `window`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Piece {
    pub rows: Range<usize>,
    pub window: Range<usize>,
}

impl Piece {
    /// Cuts a matrix with these row starts into pieces of at most `cells` cells. The pieces of one
    /// inner list share a window, and so write different rows.
    pub fn cut(starts: &[u32], cells: usize) -> Vec<Vec<Self>> {
        let rows = starts.len().saturating_sub(1);
        let longest = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0) as usize;
        // The width also bounds the loop over a row.
        let width = (cells / 4).min(1024);
        let windows = (0..longest.max(1)).step_by(width).map(|first| {
            let whole = Self { rows: 0..rows, window: first..first + width };
            let mut pieces = Vec::new();
            let mut top = 0;
            let mut used = 1;
            for row in 0..rows {
                let needed = 2 + 2 * whole.entries(starts, row).len();
                if used + needed > cells {
                    pieces.push(Self { rows: top..row, ..whole.clone() });
                    (top, used) = (row, 1);
                }
                used += needed;
            }
            pieces.push(Self { rows: top..rows, ..whole });
            pieces
        });
        windows.collect()
    }

    /// The most entries in one of its rows.
    pub fn width(&self, starts: &[u32]) -> usize {
        self.rows.clone().map(|row| self.entries(starts, row).len()).max().unwrap_or(0)
    }

    fn entries(&self, starts: &[u32], row: usize) -> Range<usize> {
        let (start, end) = (starts[row] as usize, starts[row + 1] as usize);
        end.min(start + self.window.start)..end.min(start + self.window.end)
    }

    /// The layout that banded.wgsl and sparse.wgsl share: a label for each row, and `N` cells an entry.
    fn cells<const N: usize>(
        &self,
        starts: &[u32],
        label: impl Fn(usize) -> usize,
        entry: impl Fn(usize) -> [Cell; N],
    ) -> Vec<Cell> {
        let mut offset = 2 * self.rows.len() + 1;
        let mut cells = Vec::new();
        for row in self.rows.clone() {
            cells.extend([Cell::Index(offset), Cell::Index(label(row))]);
            offset += N * self.entries(starts, row).len();
        }
        cells.push(Cell::Index(offset));
        cells.extend(self.rows.clone().flat_map(|row| self.entries(starts, row)).flat_map(entry));
        cells
    }
}

/// Coefficients that jobs share. A table holds each once.
pub(super) enum Constant {
    Band(Arc<Band>, Piece),
    Sparse(Arc<SparseMatrix>, Piece),
    Stencil(Arc<Stencil>),
    Shifted(Arc<Shifted>),
    Columns(Arc<ColumnRule>, Sizes),
}

/// Tells constants apart while they are alive.
pub(super) type Identity = (usize, Option<Piece>);

impl Constant {
    pub fn identity(&self) -> Identity {
        match self {
            Self::Band(band, piece) => (Arc::as_ptr(band).addr(), Some(piece.clone())),
            Self::Sparse(matrix, piece) => (Arc::as_ptr(matrix).addr(), Some(piece.clone())),
            Self::Stencil(stencil) => (Arc::as_ptr(stencil).addr(), None),
            Self::Shifted(op) => (Arc::as_ptr(op).addr(), None),
            Self::Columns(rule, _) => (Arc::as_ptr(rule).addr(), None),
        }
    }

    pub fn cells(&self) -> Vec<Cell> {
        match self {
            Self::Band(band, piece) => piece.cells(
                &band.starts,
                |row| band.first[row] as usize + piece.window.start,
                |entry| [Cell::Number(band.values[entry])],
            ),
            Self::Sparse(matrix, piece) => piece.cells(
                &matrix.starts,
                |row| matrix.rows[row] as usize,
                |entry| [Cell::Index(matrix.columns[entry] as usize), Cell::Number(matrix.values[entry])],
            ),
            Self::Stencil(stencil) => stencil_cells(stencil),
            Self::Shifted(op) => super::shifted::matrix_cells(op),
            Self::Columns(rule, sizes) => sizes.cells(rule),
        }
    }
}

/// The layout of stencil.wgsl.
fn stencil_cells(stencil: &Stencil) -> Vec<Cell> {
    let records = 9 * stencil.shape.iter().sum::<usize>();
    let (mut cells, mut entries) = (Vec::new(), Vec::new());
    for axis in 0..3 {
        for i in 0..stencil.shape[axis] {
            let (first, row) = stencil.stiffness[axis].row(i);
            cells.extend([first, records + entries.len(), row.len()].map(Cell::Index));
            cells
                .extend([stencil.friction[axis][i], if axis == 2 { stencil.weight[i] } else { 0.0 }].map(Cell::Number));
            for face in &stencil.faces[axis] {
                cells.extend([0, 1].map(|j| Cell::Number(face.as_ref().map_or(0.0, |ghost| ghost.lift.get(i, j)))));
            }
            entries.extend(row.iter().copied().map(Cell::Number));
        }
    }
    cells.append(&mut entries);
    cells
}
