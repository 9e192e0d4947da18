//! Loops over blocks on all threads, and a lock for what they share.
//!
//! The work goes through one function that takes a trait object, so that rayon's machinery is
//! compiled once and not for every loop. A block's work is far longer than the indirect call.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

/// A long loop is cut into at least about so many tasks, since blocks differ in their work. The number is empirical.
const TASKS: usize = 64;

/// Locks a mutex even if a thread panicked with it. A lock that is taken while a panic unwinds must not panic again.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `body` with each index below `count`.
pub(crate) fn each(count: usize, body: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1 + count / TASKS).for_each(body);
}

/// Maps the items, each with its index, and collects the results in order.
pub(crate) fn map<I: Send, T: Send, C: FromIterator<T>>(
    items: impl IntoIterator<Item = I>,
    body: impl Fn(usize, I) -> T + Sync,
) -> C {
    let slots: Vec<Mutex<(Option<I>, Option<T>)>> =
        items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    each(slots.len(), &|index| {
        let mut slot = lock(&slots[index]);
        slot.1 = slot.0.take().map(|item| body(index, item));
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

/// As [`map`], for its effects.
pub(crate) fn for_each<I: Send>(items: impl IntoIterator<Item = I>, body: impl Fn(usize, I) + Sync) {
    map(items, body)
}
