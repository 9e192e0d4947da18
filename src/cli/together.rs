//! Independent runs at the same time, so that they share a GPU's dispatches. The CPU takes them in turn.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::{Case, Result, memory, solver};

/// One of the threads that take the runs in order.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    index: usize,
    lanes: usize,
}

impl Lane {
    pub const ALONE: Self = Self { index: 0, lanes: 1 };

    /// Only one lane can have the progress bar.
    pub fn is_quiet(self) -> bool {
        self.index > 0
    }

    /// Gives a case its share of the memory, and threads of its own, which it may keep waiting.
    pub fn fit(self, mut case: Case) -> Case {
        let (settings, threads) = (&mut case.settings, rayon::current_num_threads());
        if self.lanes > 1 {
            let all = memory::available(threads * self.lanes).0.min(settings.max_memory.unwrap_or(u64::MAX));
            (settings.max_memory, settings.threads) =
                (Some(all / self.lanes as u64), settings.threads.or(Some(threads)));
        }
        case
    }
}

/// Calls `run` for each of `count` cases like the `largest`, and returns the results in order. No more are begun after
/// an error, or after a result that `is_last`.
pub(super) fn each<T: Send>(
    largest: &Case,
    count: usize,
    is_last: impl Fn(&T) -> bool + Sync,
    run: impl Fn(usize, Lane) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    // A case that cannot be planned is refused when its turn comes.
    let lanes = solver::company(&largest.problem, &largest.settings).unwrap_or(1).min(count);
    let (next, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
    let lane = |index: usize| {
        let take = || {
            (!is_over.load(Ordering::Relaxed)).then(|| next.fetch_add(1, Ordering::Relaxed)).filter(|&at| at < count)
        };
        let one = |at: usize| {
            let result = run(at, Lane { index, lanes });
            is_over.fetch_or(result.as_ref().map_or(true, &is_last), Ordering::Relaxed);
            (at, result)
        };
        std::iter::from_fn(take).map(one).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> = (1..lanes).map(|index| scope.spawn(move || lane(index))).collect();
        let mut results = lane(0);
        others.into_iter().for_each(|it| results.extend(it.join().unwrap_or_else(|it| std::panic::resume_unwind(it))));
        results
    });
    results.sort_by_key(|(at, _)| *at);
    results.into_iter().map(|(_, result)| result).collect()
}
