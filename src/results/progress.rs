//! How a running solve reports to its caller.

pub(crate) use super::iteration::Front;
pub use super::iteration::Iteration;
use super::solution::Solution;

/// What an [`Observer`] wants the solver to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Go on.
    Continue,
    /// Pass the current iterate to [`Observer::snapshot`], and go on.
    Snapshot,
    /// Return the current iterate, marked [`Outcome::Interrupted`](crate::Outcome::Interrupted).
    Stop,
}

/// Follows a solve. `()` is the observer that ignores everything.
pub trait Observer: Send {
    /// Receives a remark for the user, such as the back end that was chosen.
    fn note(&mut self, _message: &str) {}

    /// Called after every iteration.
    fn iteration(&mut self, _iteration: &Iteration) -> Control {
        Control::Continue
    }

    /// Receives the iterate that [`Control::Snapshot`] asked for, and the last one that the host has if a GPU fails.
    fn snapshot(&mut self, _solution: &Solution) {}

    /// Asked within long periods. `true` drops the period and stops at the last finished one.
    fn interrupted(&mut self) -> bool {
        false
    }
}

impl Observer for () {}
