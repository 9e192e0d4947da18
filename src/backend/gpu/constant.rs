//! The coefficients that jobs share, each in the layout that its shader reads.

use std::ops::Range;
use std::sync::Arc;

use super::cells::Cell;
use super::column_sizes::Sizes;
use crate::backend::{Band, ColumnRule, Shifted, SparseMatrix, Stencil};

/// The most entries of a row in one piece, which bounds a shader's loop over the row.
const WIDEST_PIECE: usize = 1024;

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
        let width = (cells / 4).min(WIDEST_PIECE);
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
            Self::Shifted(op) => shifted_cells(op),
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

/// The entries of row i before its diagonal.
pub(super) fn lower_width(matrix: &Band, i: usize) -> usize {
    let (first, row) = matrix.row(i);
    if row.is_empty() { 0 } else { i.saturating_sub(first) }
}

/// The layout of shifted.wgsl.
fn shifted_cells(op: &Shifted) -> Vec<Cell> {
    let n = op.matrix.rows();
    let mut place = 0;
    let (mut cells, mut rows) = (Vec::new(), Vec::new());
    for i in 0..n {
        let width = lower_width(&op.matrix, i);
        cells.extend([place, 2 * n + 1 + rows.len()].map(Cell::Index));
        let entries = (i - width..=i).map(|j| op.matrix.get(i, j));
        rows.extend([op.weight[i], op.loss[i]].into_iter().chain(entries).map(Cell::Number));
        place += width + 1;
    }
    cells.push(Cell::Index(place));
    cells.append(&mut rows);
    cells
}
