//! One row of a solve's history.

use serde::{Deserialize, Serialize};

/// The state after one iteration. While a march runs, the residual and the ranks are those of the
/// window that is being solved.
///
/// Norms are relative to the solution's, except those named `paper_`, which are Frobenius norms of
/// the real part's grid values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Iteration {
    /// Counted from 1, and on through a resumed run.
    pub number: usize,
    /// ‖Πu − u‖ / ‖Πu‖
    pub residual: f64,
    /// The estimated relative L2 error.
    pub estimated_error: f64,
    /// Seconds since the solve began.
    pub seconds: f64,
    /// The distance from this iterate to the next.
    pub(crate) change: f64,
    /// The largest ratio of the error to the residual that the iteration has shown.
    pub(crate) amplification: f64,
    /// The paper's ρ_G.
    pub(crate) paper_residual: f64,
    /// The paper's ρ_X.
    pub(crate) paper_change: f64,
    /// By block, the tolerance that it was truncated at, in the paper's norm. 0 if it was not.
    pub(crate) truncation: Vec<f64>,
    /// By block and axis, the number of basis vectors, or 0 on an axis that is not compressed.
    /// For `step` these are the ranks of Re u, as in the paper.
    pub(crate) ranks: Vec<[usize; 3]>,
    /// How far a march has come, while one of its windows is being solved.
    #[serde(skip)]
    pub(crate) front: Option<Front>,
}

/// Where a march stands, or a direct solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Front {
    /// Counted from 1.
    pub pass: usize,
    /// Whether it goes toward larger x, or in a direct solve away from the source.
    pub is_outward: bool,
    /// The x of the window's far end.
    pub reached: f64,
    /// The share of this pass's windows that are behind.
    pub done: f64,
    /// Of the whole march.
    pub seconds_left: f64,
}

impl Iteration {
    /// The largest rank of any block, or 0 if none is compressed.
    pub fn max_rank(&self) -> usize {
        self.ranks.iter().flatten().copied().max().unwrap_or(0)
    }
}
