//! How far the runs of a sweep or a map have come.

use super::text::NOT_CONVERGED;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tally {
    pub runs: usize,
    pub ended: usize,
    /// Those that have ended without converging.
    pub failed: usize,
}

impl Tally {
    /// Whether all runs have ended and converged.
    pub fn is_whole(&self) -> bool {
        self.ended == self.runs && self.failed == 0
    }

    /// A picture's note, with a warning after it if the picture is not the answer.
    pub fn qualify(&self, note: String) -> String {
        if self.ended < self.runs {
            format!("{note}, {} OF {} RUNS", self.ended, self.runs)
        } else if self.failed > 0 {
            format!("{note}, {NOT_CONVERGED}")
        } else {
            note
        }
    }
}
