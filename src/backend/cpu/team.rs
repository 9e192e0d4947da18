//! Runs many short passes on several threads that stay awake between them.
//!
//! A time step of a window takes some microseconds, which is less than waking a thread does. So each
//! member of a team keeps a run of chains, whose arrays stay in its cache, and spins until the others
//! have finished the pass. A member that is late or absent holds nobody up, as the others take its chains.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The spins after which a waiting member offers its core to another thread.
const PATIENCE: u32 = 2000;

/// A counter on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Counter(AtomicUsize);

/// Calls `body(pass, chain)` for every chain of every pass, and finishes a pass before it begins the
/// next. `costs` has an entry for each chain. `body` must start no parallel work.
pub(super) fn run(members: usize, passes: usize, costs: &[usize], body: &(dyn Fn(usize, usize) + Sync)) {
    let total = costs.iter().sum::<usize>().max(1);
    let mut before = 0;
    let mut starts = vec![0; members + 1];
    for &cost in costs {
        let member = ((before + cost / 2) * members / total).min(members - 1);
        starts[member + 1..].iter_mut().for_each(|start| *start += 1);
        before += cost;
    }
    // By member, its chains that have been begun, and then all chains that are finished, over all passes.
    let begun = (0..members).map(|_| Counter::default()).collect::<Vec<_>>();
    let finished = Counter::default();
    let work = |member: usize| {
        loop {
            let pass = finished.0.load(Ordering::Acquire) / costs.len();
            if pass == passes {
                return;
            }
            let mut done = Done(&finished.0, 0);
            for owner in (member..members).chain(0..member) {
                let count = starts[owner + 1] - starts[owner];
                let next = |begun: usize| (begun < (pass + 1) * count).then_some(begun + 1);
                while let Ok(ticket) = begun[owner].0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, next) {
                    done.1 += 1;
                    body(pass, starts[owner] + ticket - pass * count);
                }
            }
            drop(done);
            let mut spins = 0;
            while finished.0.load(Ordering::Acquire) < (pass + 1) * costs.len() {
                spins += 1;
                if spins < PATIENCE { std::hint::spin_loop() } else { std::thread::yield_now() }
            }
        }
    };
    rayon::in_place_scope(|scope| {
        let work = &work;
        (1..members).for_each(|member| scope.spawn(move |_| work(member)));
        work(0);
    });
}

/// Adds its chains to the finished ones, even in a panic, which would otherwise leave the team waiting.
struct Done<'a>(&'a AtomicUsize, usize);

impl Drop for Done<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(self.1, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_chain_runs_once_and_after_all_of_the_pass_before() {
        for (members, costs) in [(1, vec![3, 1]), (2, vec![1; 7]), (5, vec![9, 0, 0, 1]), (16, vec![0; 3])] {
            let runs: Vec<AtomicUsize> = costs.iter().map(|_| AtomicUsize::new(0)).collect();
            run(members, 300, &costs, &|pass, chain| {
                assert!(runs.iter().all(|runs| (pass..=pass + 1).contains(&runs.load(Ordering::Relaxed))));
                assert_eq!(runs[chain].fetch_add(1, Ordering::Relaxed), pass);
            });
            assert!(runs.iter().all(|runs| runs.load(Ordering::Relaxed) == 300));
        }
    }
}
