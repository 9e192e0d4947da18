//! The WaveHoltz loop, which every method runs, on a whole domain or on a window.

use super::anderson::{Anderson, Norms, Space, root};
use super::monitor::{Monitor, Status};
use super::stopping::Judge;
use crate::error::Result;
use crate::results::progress::Control;
use crate::results::solution::Outcome;
use crate::scheme::field::Field;

/// Fields in one method's storage, which it can step in time.
pub(super) trait Waves: Space {
    /// Πu, or `None` if `interrupted` said so on the way. [`period`](super::period) defines Π.
    fn filter(&mut self, u: &Self::Vector, interrupted: &mut dyn FnMut() -> bool) -> Result<Option<Self::Vector>>;

    /// The field that `u` stands for.
    fn field(&self, u: &Self::Vector) -> Result<Field>;

    /// Reports on the iteration that has just ended with `u`.
    fn status(&mut self, u: &Self::Vector, norms: &Norms, judge: &Judge) -> Status;
}

/// Iterates u ← Πu until the method asks for a `pause`, or returns why the run cannot go on.
/// Anderson acceleration remembers at most `room` iterates.
pub(super) fn iterate<W: Waves>(
    waves: &mut W,
    anderson: &mut Anderson<W::Vector>,
    monitor: &mut Monitor,
    room: usize,
    pause: impl FnMut(&Judge) -> bool,
) -> Result<Option<Outcome>> {
    // A device that is only full can still be read.
    until(waves, anderson, monitor, room, pause).inspect_err(|_| drop(monitor.keep(|| waves.field(&anderson.iterate))))
}

fn until<W: Waves>(
    waves: &mut W,
    anderson: &mut Anderson<W::Vector>,
    monitor: &mut Monitor,
    room: usize,
    mut pause: impl FnMut(&Judge) -> bool,
) -> Result<Option<Outcome>> {
    loop {
        // Step the wave equation from u, and filter out all but the frequency ω.
        let Some(image) = waves.filter(&anderson.iterate, &mut || monitor.observer.interrupted())? else {
            return Ok(Some(Outcome::Interrupted));
        };
        // The next u is the mixture of the recent images that has the least residual.
        anderson.memory = monitor.memory().min(room);
        let norms = anderson.mix(waves, image)?;

        monitor.judge.measure(root(&norms.residual), root(&norms.change), norms.secant);
        let status = waves.status(&anderson.iterate, &norms, &monitor.judge);
        match monitor.record(&norms, status) {
            Control::Stop => return Ok(Some(Outcome::Interrupted)),
            Control::Snapshot => monitor.snapshot(waves.field(&anderson.iterate)?),
            Control::Continue if monitor.wants_iterate() => monitor.keep(|| waves.field(&anderson.iterate))?,
            Control::Continue => {}
        }
        let failure = monitor.judge.failure();
        if failure.is_some() || pause(&monitor.judge) {
            return Ok(failure);
        }
    }
}
