//! What the user is told when WaveHoltz ends without converging, on a whole domain or in a window.

use crate::results::solution::Outcome;

/// What to try if waves stay in a domain that has some loss.
pub(super) const TRAPPED: &str = "Waves may be trapped: raise solver.anderson, add loss, or loosen the tolerance";
/// And in one that has none.
pub(super) const LOSSLESS: &str = "The domain is closed and lossless, so it is probably near a resonance: add loss, a sponge \
                                   or an outflow face, or raise solver.anderson";

/// Why a run ended, and what to do about it. `when` says how far it got, and `stall` what may have held it up.
pub(super) fn message(outcome: Outcome, when: &str, stall: &str) -> String {
    match outcome {
        Outcome::Converged => String::new(),
        Outcome::IterationLimit => {
            format!("the iterations reached their limit {when}; raise solver.max_iterations or resume the run")
        }
        Outcome::Stalled | Outcome::Resonance => format!("the residual stalled {when}. {stall}"),
        Outcome::Diverged => {
            format!("the iteration diverged {when}; try a larger domain.penalty or a shorter solver.time_step")
        }
        Outcome::OutOfMemory => {
            format!("the ranks outgrew the memory allowed {when}; allow more, or loosen the tolerance")
        }
        Outcome::Interrupted => format!("interrupted {when}"),
    }
}
