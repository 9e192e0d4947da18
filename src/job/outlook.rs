//! The time and the memory of a whole batch, from the solver's plans for some of its runs.

use std::collections::BTreeMap;
use std::time::Instant;

use indicatif::DecimalBytes;

use super::batch::{Batch, on_threads};
use crate::case::Case;
use crate::error::Result;
use crate::settings::Method;
use crate::solver::Plan;
use crate::support::parallel;
use crate::support::words::duration;

/// Runs are checked for so many seconds before a job starts, and by `check`. The cost of the rest is inferred from theirs.
pub(crate) const BEFORE_START: f64 = 1.0;
const IN_CHECK: f64 = 3.0;
/// For that, the cost is taken to grow as this power of the frequency.
const GROWTH: i32 = 3;
/// `check` then solves some direct runs for about so many seconds, since small runs spend most of their time on work that a plan
/// does not count.
const TRIAL: f64 = 2.0;
/// A run is small if it is expected to take under so many seconds.
const SMALL: f64 = 1.0;

/// What the runs of one process are expected to take.
pub(crate) struct Outlook {
    /// By run, its time on all threads. It is 0 for those of other processes.
    pub(super) seconds: Vec<f64>,
    pub(super) runs: usize,
    checked: usize,
    /// The runs that are solved side by side, and the memory of the largest.
    pub(super) lanes: usize,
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

impl Batch<'_> {
    /// Checks the first and the last of some runs, and as many more as it can in so many seconds.
    pub fn forecast(&self, runs: &[usize], seconds: f64) -> Result<Outlook> {
        let began = Instant::now();
        let threads = rayon::current_num_threads();
        let mut order = runs.to_vec();
        if let [_, second, .., last] = &mut order[..] {
            std::mem::swap(second, last);
            fastrand::Rng::with_seed(0).shuffle(&mut order[2..]);
        }
        let mut plans: Vec<(usize, Plan)> = Vec::new();
        let mut known = BTreeMap::new();
        for some in order
            .chunks(threads.max(2))
            .take_while(|some| some[0] == order[0] || began.elapsed().as_secs_f64() < seconds)
        {
            let plan = |_, &run: &usize| Ok((run, self.case(run)?.plan().map_err(|error| self.blame(run, error))?));
            let more = parallel::map::<_, _, Result<Vec<_>>>(some, plan)?;
            // A plan may run a trial for its time, which counts against the limit too.
            known.extend(more.iter().map(|(run, plan)| (*run, plan.seconds())));
            plans.extend(more);
        }
        let frequency = |run: usize| self.tasks[run].overrides.frequency.unwrap_or(1.0);
        let mut by_frequency = BTreeMap::<u64, Vec<f64>>::new();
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
            Vec::from_iter(runs.iter().copied().filter(|&run| forecast.lanes > 1 && forecast.seconds[run] < SMALL));
        fastrand::Rng::with_seed(1).shuffle(&mut order);
        // Like the runs themselves, they go side by side, with one thread each.
        let timed = |_, &run: &usize| -> Result<[f64; 2]> {
            let began = Instant::now();
            let mut case = self.case(run)?;
            case.settings.threads = None;
            on_threads(1, || trial(&case)).map_err(|error| self.blame(run, error))?;
            Ok([forecast.seconds[run], began.elapsed().as_secs_f64() / rayon::current_num_threads() as f64])
        };
        let began = Instant::now();
        let mut sums = [0.0; 2];
        for some in order.chunks(forecast.lanes).take_while(|_| began.elapsed().as_secs_f64() < TRIAL) {
            let times: Vec<[f64; 2]> = parallel::map::<_, _, Result<_>>(some, timed)?;
            sums = [0, 1].map(|part| sums[part] + times.iter().map(|time| time[part]).sum::<f64>());
        }
        let small = forecast.seconds.iter_mut().filter(|seconds| **seconds < SMALL && sums[0] > 0.0);
        small.for_each(|seconds| *seconds *= sums[1] / sums[0]);
        Ok(forecast)
    }
}
