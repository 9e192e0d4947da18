//! A window's rows in pieces that each fit in one of a back end's arrays, and the passes that step them all.

use std::ops::Range;
use std::sync::Arc;

use super::window::{Load, Window};
use crate::backend::{Array, Backend, ColumnRule, ColumnStep, Op, Pass, REACH, Scalar, Sum};
use crate::error::Result;
use crate::scheme::columns::STRIP;
use crate::solver::period::Period;

/// A piece takes at most one part in so many of the longest array. A GPU's pages are that long, and what is left at the
/// end of each goes unused.
const PIECES_IN_A_PAGE: usize = 4;

/// A real field, with an array for each piece that is laid out as [`ColumnStep`] says. The rows around a piece are its
/// neighbours' only while it is stepped.
pub(super) type Real = Vec<Array>;

pub(super) struct Piece {
    /// No strip lies in two pieces.
    rows: Range<usize>,
    rule: Arc<ColumnRule>,
}

impl Piece {
    /// Some of its rows, or of those around it, in one of its arrays.
    fn slice(&self, array: &Array, rows: Range<usize>) -> Array {
        let len = self.rule.row_len();
        array.slice((rows.start + REACH - self.rows.start) * len, rows.len() * len)
    }
}

pub(super) struct Pieces<'a> {
    backend: &'a dyn Backend,
    pieces: Vec<Piece>,
}

fn sum(out: Array, terms: impl IntoIterator<Item = (f64, Array)>) -> Op {
    let terms = terms.into_iter().map(|(weight, array)| (Scalar::Fixed(weight), array)).collect();
    Op::Sum(Sum { terms, out, add: false })
}

/// The chain that makes `out` this linear combination.
pub(super) fn combination(out: &Real, terms: &[(f64, &Real)]) -> Vec<Op> {
    let of_piece = |piece: usize| terms.iter().map(move |(weight, term)| (*weight, term[piece].clone()));
    out.iter().enumerate().map(|(piece, out)| sum(out.clone(), of_piece(piece))).collect()
}

impl<'a> Pieces<'a> {
    /// The load is divided by the number beside it.
    pub fn new(window: &Window, backend: &'a dyn Backend, period: &Period, load: (&Load, f64)) -> Result<Self> {
        let most_rows = backend.abilities().longest_array / PIECES_IN_A_PAGE / window.row_len();
        let first = window.rows.start / STRIP;
        let strips = window.rows.end.div_ceil(STRIP) - window.rows.start / STRIP;
        let count = strips.div_ceil((most_rows.saturating_sub(2 * REACH) / STRIP).max(1));
        let edge = |index: usize| ((first + strips * index / count) * STRIP).clamp(window.rows.start, window.rows.end);
        let piece = |index: usize| {
            let rows = edge(index)..edge(index + 1);
            Ok(Piece { rule: Arc::new(window.rule(backend, rows.clone(), period, load)?), rows })
        };
        Ok(Self { backend, pieces: (0..count).map(piece).collect::<Result<_>>()? })
    }

    /// The slots in a tile, and its nodes.
    pub fn tile(&self) -> [usize; 2] {
        [self.pieces[0].rule.slots, self.pieces[0].rule.tile]
    }

    pub fn allocate(&self) -> Result<Real> {
        self.pieces.iter().map(|piece| self.backend.allocate(piece.rule.len())).collect()
    }

    /// Some rows of a field, in order. Those of one strip come as one array.
    pub fn slices(&self, field: &Real, rows: Range<usize>) -> Vec<Array> {
        let slice = |(piece, array): (&Piece, &Array)| {
            let own = rows.start.max(piece.rows.start)..rows.end.min(piece.rows.end);
            (!own.is_empty()).then(|| piece.slice(array, own))
        };
        self.pieces.iter().zip(field).filter_map(slice).collect()
    }

    /// The pass that shows each piece its neighbours' rows of `now`, and steps it.
    pub fn pass(&self, [now, before]: [&Real; 2], filtered: &[Real; 2]) -> Result<Pass> {
        let mut chain = Vec::new();
        for after in 1..self.pieces.len() {
            let seam = self.pieces[after].rows.start;
            let of = |piece: usize, first: usize| self.pieces[piece].slice(&now[piece], first..first + REACH);
            chain.push(sum(of(after, seam - REACH), [(1.0, of(after - 1, seam - REACH))]));
            chain.push(sum(of(after - 1, seam), [(1.0, of(after, seam))]));
        }
        for (index, piece) in self.pieces.iter().enumerate() {
            let now = now[index].clone();
            let before = before[index].clone();
            let filtered = filtered.each_ref().map(|part| part[index].clone());
            chain.push(Op::Columns(Box::new(ColumnStep { rule: piece.rule.clone(), now, before, filtered })));
        }
        self.backend.prepare(vec![chain])
    }
}
