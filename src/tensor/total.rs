//! A sum of many products into one slab.

use std::ops::Range;

use super::chain::{Chain, Mode, Slab};
use crate::backend::{Array, Op, Scalar, Sum};
use crate::error::Result;

type Terms = Vec<(Scalar, Array)>;

/// Where operations run side by side, terms that added to one array would have to take turns, and the dispatches
/// would grow with their number. So there each later term gets an array of its own, and one sum adds them all.
pub(crate) struct Total {
    out: Slab,
    /// By index of the first axis, whether a term has been written there.
    filled: Vec<bool>,
    /// The terms that have arrays of their own, by their rows.
    apart: Vec<(Range<usize>, Terms)>,
}

impl Total {
    pub fn new(out: &Slab) -> Self {
        Self { out: out.clone(), filled: vec![false; out.shape[0]], apart: Vec::new() }
    }

    pub fn shape(&self) -> [usize; 3] {
        self.out.shape
    }

    /// Where the next term is to be written, and how.
    pub fn term(&mut self, chain: &mut Chain) -> Result<(Slab, Mode)> {
        self.term_in(chain, 0..self.filled.len())
    }

    /// As [`term`](Self::term), for one that has only these indices of the first axis.
    pub fn term_in(&mut self, chain: &mut Chain, rows: Range<usize>) -> Result<(Slab, Mode)> {
        let out = self.out.rows(rows.start, rows.len());
        if !self.filled[rows.clone()].contains(&true) {
            self.filled[rows].fill(true);
            return Ok((out, Mode::Set));
        }
        self.clear(chain, rows.clone());
        if chain.reuses {
            return Ok((out, Mode::Add));
        }
        let own = Slab::new(chain.backend, out.shape)?;
        let term = (Scalar::Fixed(1.0), own.array.clone());
        match self.apart.iter_mut().find(|(known, _)| *known == rows) {
            Some((_, terms)) => terms.push(term),
            None => self.apart.push((rows, vec![term])),
        }
        Ok((own, Mode::Set))
    }

    /// Writes zeros where no term has been written.
    fn clear(&mut self, chain: &mut Chain, rows: Range<usize>) {
        let mut start = rows.start;
        for run in self.filled[rows].chunk_by_mut(|a, b| a == b) {
            if !run[0] {
                chain.sum(&[], &self.out.rows(start, run.len()).array);
                run.fill(true);
            }
            start += run.len();
        }
    }

    pub fn finish(mut self, chain: &mut Chain) -> Slab {
        self.clear(chain, 0..self.filled.len());
        for (rows, terms) in self.apart {
            chain.ops.push(Op::Sum(Sum { terms, out: self.out.rows(rows.start, rows.len()).array, add: true }));
        }
        self.out
    }
}
