//! Whether a march should take another pass.

use super::ledger::Ledger;

/// The most that the passes themselves are trusted to say an echo keeps of itself. Slower ringing is
/// measured by their Anderson acceleration.
const SLOWEST_ECHO: f64 = 0.8;
/// A march has stalled when its error has not fallen to this share in so many passes.
const PASS_PROGRESS: f64 = 0.7;
const STALL_PASSES: usize = 60;

/// Watches the passes of a march for ringing, and for a stall.
#[derive(Default)]
pub(in crate::solver) struct Passes {
    /// The [echoes](Ledger::echoes) after each pass.
    echoes: Vec<f64>,
    /// The least estimate that was progress, and the passes until then.
    best: Option<(f64, usize)>,
}

impl Passes {
    /// Takes the ledger after a pass that has not met the tolerance. Returns whether another may help.
    pub fn go_on(&mut self, ledger: &mut Ledger, tolerance: f64) -> bool {
        let echoes = ledger.echoes();
        let estimate = ledger.estimate();
        // An echo that keeps a share q on its round trip adds up to 1/(1 − q) times itself. One that is
        // within the tolerance is mostly the windows' own errors, and says nothing of that.
        if let Some(before) = self.echoes.iter().rev().nth(1).filter(|_| echoes > tolerance) {
            ledger.ring((1.0 - (echoes / before).min(SLOWEST_ECHO)).recip());
        }
        self.echoes.push(echoes);
        if self.best.is_none_or(|(best, _)| estimate < PASS_PROGRESS * best) {
            self.best = Some((estimate, self.echoes.len()));
        }
        let idle = self.echoes.len() - self.best.map_or(0, |(_, passes)| passes);
        idle < STALL_PASSES && ledger.due(tolerance).contains(&true)
    }
}
