//! Solves this process's runs of a batch side by side, under one bar.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use super::batch::{Batch, on_threads};
use super::launcher::Share;
use super::outlook::Outlook;
use super::progress::{Audience, Progress};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::support::parallel::lock;
use crate::support::words::duration;

/// The time left follows from the forecast, and once so many seconds have passed, from the pace so far.
const SETTLED: f64 = 2.0;

/// The chains of runs that fall to a process.
pub(crate) fn own_chains(chains: &[Vec<usize>], share: Share, audience: &dyn Audience) -> Vec<Vec<usize>> {
    if share.rank == 0 && share.size > chains.len() {
        audience.warn(&format!("only {} of {} processes have work; see --chain", chains.len(), share.size));
    }
    chains.iter().skip(share.rank).step_by(share.size).cloned().collect()
}

impl Batch<'_> {
    /// Gives each run of these chains to `work`, as its chain up to itself. That returns whether it had to be solved. A chain keeps
    /// to one lane, and each lane has a state of its own. The first error ends the job.
    pub fn run<S: Default>(
        &self,
        chains: &[Vec<usize>],
        forecast: &Outlook,
        work: impl Fn(&mut S, &[usize], &Voice) -> Result<bool> + Sync,
    ) -> Result<()> {
        let lanes = forecast.lanes.min(chains.len()).max(1);
        let threads = (rayon::current_num_threads() / lanes).max(1);
        let bar = Bar {
            batch: self,
            forecast,
            began: Instant::now(),
            has_failed: AtomicBool::new(false),
            state: Mutex::default(),
        };
        let next = AtomicUsize::new(0);
        let lane = || -> Result<()> {
            let mut state = S::default();
            while let Some(chain) = chains.get(next.fetch_add(1, Ordering::Relaxed)) {
                for (at, &run) in chain.iter().enumerate().take_while(|_| !bar.must_stop()) {
                    let was_solved = work(&mut state, &chain[..=at], &Voice { bar: &bar, run });
                    bar.end(run, was_solved.map_err(|error| bar.fail(run, error))?);
                }
            }
            Ok(())
        };
        let on_own_threads = || on_threads(threads, lane);
        let result = match lanes {
            1 => lane(),
            _ => std::thread::scope(|scope| {
                let lanes = Vec::from_iter((0..lanes).map(|_| scope.spawn(on_own_threads)));
                let ended =
                    lanes.into_iter().map(|lane| lane.join().unwrap_or_else(|it| std::panic::resume_unwind(it)));
                Vec::from_iter(ended).into_iter().collect()
            }),
        };
        self.audience.finish();
        result
    }
}

/// The progress of all lanes.
struct Bar<'a> {
    batch: &'a Batch<'a>,
    forecast: &'a Outlook,
    began: Instant,
    has_failed: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    ended: usize,
    /// The forecast seconds of the runs that were solved, and of those that did not need to be.
    solved: f64,
    skipped: f64,
    /// By run that is under way, the share of it that is done.
    running: BTreeMap<usize, f64>,
}

impl Bar<'_> {
    fn must_stop(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed) || self.batch.audience.stop_requested()
    }

    fn fail(&self, run: usize, error: Error) -> Error {
        self.has_failed.store(true, Ordering::Relaxed);
        self.batch.blame(run, error)
    }

    fn end(&self, run: usize, was_solved: bool) {
        let mut state = lock(&self.state);
        state.running.remove(&run);
        state.ended += 1;
        *(if was_solved { &mut state.solved } else { &mut state.skipped }) += self.forecast.seconds[run];
        self.show(&state);
    }

    fn show(&self, state: &State) {
        let all = self.forecast.seconds();
        let seconds = self.began.elapsed().as_secs_f64();
        let done =
            state.solved + state.running.iter().map(|(&run, share)| share * self.forecast.seconds[run]).sum::<f64>();
        let pace = if seconds > SETTLED && done > 0.0 { seconds / done } else { 1.0 };
        let left = duration(pace * (all - state.skipped - done).max(0.0));
        let words = format!("{} of {} runs have ended, {left} left", state.ended, self.forecast.runs);
        self.batch.audience.show(Progress {
            done: (done + state.skipped) / all.max(f64::MIN_POSITIVE),
            seconds,
            words,
        });
    }
}

/// What one run says goes to the job's audience, under the run's name.
pub(crate) struct Voice<'a> {
    bar: &'a Bar<'a>,
    run: usize,
}

impl Voice<'_> {
    /// The run's case, which takes the threads of its lane.
    pub fn case(&self) -> Result<Case> {
        let mut case = self.bar.batch.case(self.run)?;
        case.settings.threads = None;
        Ok(case)
    }
}

impl Audience for Voice<'_> {
    fn note(&self, message: &str) {
        let batch = self.bar.batch;
        if batch.is_news(message) {
            batch.audience.note(&format!("{}: {message}", batch.tasks[self.run].name));
        }
    }

    fn warn(&self, message: &str) {
        self.bar.batch.warn(self.run, message);
    }

    fn show(&self, progress: Progress) {
        let mut state = lock(&self.bar.state);
        let share = state.running.entry(self.run).or_default();
        *share = share.max(progress.done.min(1.0));
        self.bar.show(&state);
    }

    fn finish(&self) {}

    fn stop_requested(&self) -> bool {
        self.bar.must_stop()
    }
}
