//! Many runs as one job: their whole cost, which of them this process takes, and one bar for them all.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use indicatif::DecimalBytes;

use super::launcher::Share;
use super::progress::{Audience, Progress};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::settings::Method;
use crate::solver::Plan;
use crate::support::parallel;
use crate::support::words::duration;

pub(crate) const MOST_RUNS: usize = 100_000;
/// Runs are checked for so many seconds before a job starts, and by `check`. The cost of the rest is inferred from theirs.
pub(crate) const BEFORE_START: f64 = 1.0;
const IN_CHECK: f64 = 3.0;
/// For that, the cost is taken to grow as this power of the frequency.
const GROWTH: i32 = 3;
/// `check` then solves some direct runs, for about so many seconds, of which none is expected to take over the second number. The
/// forecast counts only their products, and small runs spend most of their time on other work.
const TRIAL: [f64; 2] = [2.0, 1.0];
/// The cases that were read are kept, until they hold so many receivers and values of the ocean in all. Each counts for at least
/// the second number.
const MOST_KEPT: usize = 10_000_000;
const LEAST_WEIGHT: usize = 10_000;
/// The time left follows from the forecast, and once so many seconds have passed, from the pace so far.
const SETTLED: f64 = 2.0;

/// Reads a job's case with some of its values replaced.
pub(crate) type Loader<'a> = &'a (dyn Fn(&Overrides) -> Result<Case> + Sync);

/// One run.
pub(crate) struct Task {
    /// For its folder and its messages.
    pub name: String,
    /// What follows the case's title in its pictures.
    pub words: String,
    pub overrides: Overrides,
    /// An earlier run whose ocean it has, with another source.
    pub base: Option<usize>,
}

pub(crate) struct Batch<'a> {
    pub tasks: Vec<Task>,
    pub audience: &'a dyn Audience,
    load: Loader<'a>,
    /// Cases by their run, and their weight.
    kept: Mutex<(BTreeMap<usize, Case>, usize)>,
    /// The kinds of message that have been passed on, and the warnings among them.
    said: Mutex<(HashSet<String>, Vec<String>)>,
}

/// What the runs of one process are expected to take.
pub(crate) struct Outlook {
    /// By run, its time on all threads. It is 0 for those of other processes.
    seconds: Vec<f64>,
    runs: usize,
    checked: usize,
    /// The runs that are solved side by side, and the memory of the largest.
    lanes: usize,
    bytes: u64,
}

impl Outlook {
    pub fn seconds(&self) -> f64 {
        self.seconds.iter().sum()
    }

    pub fn bytes(&self) -> u64 {
        self.bytes * self.lanes as u64
    }

    pub fn facts(&self) -> [(&'static str, String); 2] {
        let basis = match self.checked < self.runs {
            true => format!(", inferred from {} of them", self.checked),
            false => String::new(),
        };
        let lanes = if self.lanes > 1 { format!(", for {} runs at a time", self.lanes) } else { String::new() };
        [
            ("total time", format!("{} on this CPU, for {} runs{basis}", duration(self.seconds()), self.runs)),
            ("total memory", format!("about {}{lanes}", DecimalBytes(self.bytes()))),
        ]
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does some work on so many threads of its own.
fn on_threads(threads: usize, work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?.install(work)
}

/// The chains of runs that fall to a process.
pub(crate) fn own_chains(chains: &[Vec<usize>], share: Share, audience: &dyn Audience) -> Vec<Vec<usize>> {
    if share.rank == 0 && share.size > chains.len() {
        audience.warn(&format!("only {} of {} processes have work; see --chain", chains.len(), share.size));
    }
    chains.iter().skip(share.rank).step_by(share.size).cloned().collect()
}

impl<'a> Batch<'a> {
    pub fn new(tasks: Vec<Task>, load: Loader<'a>, audience: &'a dyn Audience) -> Self {
        Self { tasks, audience, load, kept: Mutex::default(), said: Mutex::default() }
    }

    /// Keeps the case of a run, as the loader gave it.
    pub fn keep(&self, run: usize, case: &Case) {
        let (cases, weight) = &mut *locked(&self.kept);
        if *weight <= MOST_KEPT && !cases.contains_key(&run) {
            *weight += case.weight().max(LEAST_WEIGHT);
            cases.insert(run, case.clone());
        }
    }

    fn read(&self, run: usize) -> Result<Case> {
        if let Some(case) = locked(&self.kept).0.get(&run) {
            return Ok(case.clone());
        }
        let Task { overrides, base, .. } = &self.tasks[run];
        let case = match *base {
            Some(base) => self.read(base)?.with_source(overrides.shot, overrides.source.clone()),
            None => (self.load)(overrides),
        }?;
        self.keep(run, &case);
        Ok(case)
    }

    /// The case of a run. Its warnings are passed on.
    pub fn case(&self, run: usize) -> Result<Case> {
        let (mut case, task) = (self.read(run).map_err(|error| self.blame(run, error))?, &self.tasks[run]);
        case.warnings.iter().for_each(|warning| self.warn(run, warning));
        if !task.words.is_empty() {
            case.title = [case.title, task.words.clone()].join(", ").trim_start_matches(", ").into();
        }
        Ok(case)
    }

    /// The case of a run, with the chart around its site.
    pub fn charted(&self, run: usize) -> Result<Case> {
        (self.load)(&Overrides { wants_chart: true, ..self.tasks[run].overrides.clone() })
    }

    fn blame(&self, run: usize, mut error: Error) -> Error {
        let name = format!(" (in the run {})", self.tasks[run].name);
        if let Error::Input { message, .. } | Error::Device(message) = &mut error
            && !message.ends_with(&name)
        {
            message.push_str(&name);
        }
        error
    }

    /// Whether no message like this one has been given. Hundreds of runs may say the same with other numbers.
    fn is_news(&self, message: &str) -> bool {
        locked(&self.said).0.insert(message.replace(|c: char| c.is_ascii_digit() || ".-".contains(c), ""))
    }

    /// Takes these warnings as given.
    pub fn pass_over(&self, warnings: &[String]) {
        for warning in warnings {
            self.is_news(warning);
        }
    }

    /// Passes on a run's warning under its name, unless another has given the like.
    pub fn warn(&self, run: usize, message: &str) {
        if self.is_news(message) {
            self.warn_of_all(format!("{}: {message}", self.tasks[run].name));
        }
    }

    pub fn warn_of_all(&self, warning: String) {
        self.audience.warn(&warning);
        locked(&self.said).1.push(warning);
    }

    /// All that have been passed on.
    pub fn warnings(&self) -> Vec<String> {
        locked(&self.said).1.clone()
    }

    /// Checks the first and the last of some runs, and as many more as it can in so many seconds.
    pub fn forecast(&self, runs: &[usize], seconds: f64) -> Result<Outlook> {
        let (began, threads) = (Instant::now(), rayon::current_num_threads());
        let mut order = runs.to_vec();
        if let [_, second, .., last] = &mut order[..] {
            std::mem::swap(second, last);
            fastrand::Rng::with_seed(0).shuffle(&mut order[2..]);
        }
        let mut plans: Vec<(usize, Plan)> = Vec::new();
        for some in order
            .chunks(threads.max(2))
            .take_while(|some| some[0] == order[0] || began.elapsed().as_secs_f64() < seconds)
        {
            let plan = |_, &run: &usize| Ok((run, self.case(run)?.plan().map_err(|error| self.blame(run, error))?));
            plans.extend(parallel::map::<_, _, Result<Vec<_>>>(some, plan)?);
        }
        let frequency = |run: usize| self.tasks[run].overrides.frequency.unwrap_or(1.0);
        let mut by_frequency = BTreeMap::<u64, Vec<f64>>::new();
        let known = BTreeMap::from_iter(plans.iter().map(|(run, plan)| (*run, plan.seconds())));
        known.iter().for_each(|(&run, &time)| by_frequency.entry(frequency(run).to_bits()).or_default().push(time));
        let inferred = |run: usize| {
            let bits = frequency(run).to_bits();
            let nearest = by_frequency.range(bits..).next().or(by_frequency.iter().next_back());
            nearest.map_or(0.0, |(&other, times)| {
                times.iter().sum::<f64>() / times.len() as f64 * (frequency(run) / f64::from_bits(other)).powi(GROWTH)
            })
        };
        let mut seconds = vec![0.0; self.tasks.len()];
        runs.iter().for_each(|&run| seconds[run] = known.get(&run).copied().unwrap_or_else(|| inferred(run)));
        // The other methods keep all threads busy, or a GPU, and take far more memory.
        let fitting = |plan: &Plan| if plan.method == Method::Direct { plan.side_by_side() } else { 1 };
        Ok(Outlook {
            seconds,
            runs: runs.len(),
            checked: plans.len(),
            lanes: plans.iter().map(|it| fitting(&it.1)).fold(threads.min(runs.len()), usize::min).max(1),
            bytes: plans.iter().map(|it| it.1.bytes).max().unwrap_or(0),
        })
    }

    /// The same for `check`, which can wait while `trial` solves a few of the runs.
    pub fn timed_forecast(&self, runs: &[usize], trial: impl Fn(&Case) -> Result<()> + Sync) -> Result<Outlook> {
        let mut forecast = self.forecast(runs, IN_CHECK)?;
        let mut order =
            Vec::from_iter(runs.iter().copied().filter(|&run| forecast.lanes > 1 && forecast.seconds[run] < TRIAL[1]));
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        // Like the runs themselves, they go side by side, with one thread each.
        let timed = |_, &run: &usize| -> Result<[f64; 2]> {
            let began = Instant::now();
            let mut case = self.case(run)?;
            case.settings.threads = None;
            on_threads(1, || trial(&case)).map_err(|error| self.blame(run, error))?;
            Ok([forecast.seconds[run], began.elapsed().as_secs_f64() / rayon::current_num_threads() as f64])
        };
        let (began, mut sums) = (Instant::now(), [0.0; 2]);
        for some in order.chunks(forecast.lanes).take_while(|_| began.elapsed().as_secs_f64() < TRIAL[0]) {
            let times: Vec<[f64; 2]> = parallel::map::<_, _, Result<_>>(some, timed)?;
            sums = [0, 1].map(|part| sums[part] + times.iter().map(|time| time[part]).sum::<f64>());
        }
        let small = forecast.seconds.iter_mut().filter(|seconds| **seconds < TRIAL[1] && sums[0] > 0.0);
        small.for_each(|seconds| *seconds *= sums[1] / sums[0]);
        Ok(forecast)
    }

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
    state: Mutex<Tally>,
}

#[derive(Default)]
struct Tally {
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
        let mut tally = locked(&self.state);
        tally.running.remove(&run);
        tally.ended += 1;
        *(if was_solved { &mut tally.solved } else { &mut tally.skipped }) += self.forecast.seconds[run];
        self.show(&tally);
    }

    fn show(&self, tally: &Tally) {
        let (all, seconds) = (self.forecast.seconds(), self.began.elapsed().as_secs_f64());
        let done =
            tally.solved + tally.running.iter().map(|(&run, share)| share * self.forecast.seconds[run]).sum::<f64>();
        let pace = if seconds > SETTLED && done > 0.0 { seconds / done } else { 1.0 };
        let left = duration(pace * (all - tally.skipped - done).max(0.0));
        let words = format!("{} of {} runs have ended, {left} left", tally.ended, self.forecast.runs);
        self.batch.audience.show(Progress {
            done: (done + tally.skipped) / all.max(f64::MIN_POSITIVE),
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
        let mut tally = locked(&self.bar.state);
        let share = tally.running.entry(self.run).or_default();
        *share = share.max(progress.done.min(1.0));
        self.bar.show(&tally);
    }

    fn finish(&self) {}

    fn stop_requested(&self) -> bool {
        self.bar.must_stop()
    }
}
