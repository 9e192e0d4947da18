//! What a study keeps of a run.

use serde::{Deserialize, Serialize};

use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::tensor::{Block, Tensor, Terms, truncated_sums};

/// A block's ranks on the first and the last axis: those of a tensor train, and equal for a matrix.
pub(super) type Ranks = [usize; 2];

/// One iteration. Norms are the paper's: Frobenius norms of the real part's grid values.
#[derive(Serialize, Deserialize)]
pub(super) struct Sample {
    /// ρ_G
    pub residual: f64,
    /// ρ_X
    pub change: f64,
    /// By block: the ranks of Re u for `step`, the sizes of the bases for `projected`, and 0 for `dense`.
    pub ranks: Vec<Ranks>,
    /// Against the full-rank solution, if the run was compared with it.
    pub error: Option<f64>,
    /// By block, the rank of that solution when truncated at this iteration's tolerance.
    pub bounds: Vec<usize>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Run {
    pub converged: bool,
    pub seconds: f64,
    pub history: Vec<Sample>,
    /// By block, the last tolerance, which is K unless the method is `step`, and the ranks of Re u at it.
    pub tolerances: Vec<f64>,
    pub ranks: Vec<Ranks>,
}

impl Sample {
    /// What the paper stops on.
    pub fn least(&self) -> f64 {
        self.residual.min(self.change)
    }

    pub fn rank(&self, block: usize) -> usize {
        self.ranks[block][0].max(self.ranks[block][1])
    }
}

impl Run {
    pub fn iterations(&self) -> usize {
        self.history.len()
    }

    pub fn last(&self) -> &Sample {
        &self.history[self.iterations() - 1]
    }

    /// By block, the larger of the final ranks.
    pub fn final_ranks(&self) -> Vec<usize> {
        self.ranks.iter().map(|ranks| ranks[0].max(ranks[1])).collect()
    }

    pub fn is_whole(&self, blocks: usize) -> bool {
        let whole = |sample: &Sample| sample.ranks.len() == blocks && [0, blocks].contains(&sample.bounds.len());
        !self.history.is_empty()
            && self.history.iter().all(whole)
            && [self.ranks.len(), self.tolerances.len()] == [blocks; 2]
    }
}

/// The ranks of a block's real part, truncated at a tolerance on its grid values.
pub(super) fn truncated_ranks(block: &Block, shape: [usize; 3], tolerance: f64) -> Result<Ranks> {
    let [real, _] = Tensor::upload(&Cpu, block)?;
    let terms = || Terms { terms: vec![(1.0, real.clone())], shape, compressed: [true, false, true], tolerance };
    Ok(ends(truncated_sums(&Cpu, 1, |_, _| Ok(terms()))?[0].ranks()))
}

pub(super) fn ends([first, _, last]: [usize; 3]) -> Ranks {
    [first, last]
}
