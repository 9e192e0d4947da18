//! Many runs as one job: their cases, and their messages.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, PoisonError};

use super::progress::Audience;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::output::tally::Tally;
use crate::support::digest::digest;
use crate::support::parallel::lock;

const MOST_RUNS: usize = 100_000;
/// The cases that were read are kept, until they hold so many receivers and values of the ocean in all. Each counts for at least
/// the second number.
const MOST_KEPT: usize = 10_000_000;
const LEAST_WEIGHT: usize = 10_000;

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

/// What a mutex held, even if a run has panicked.
pub(super) fn released<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Does some work on so many threads of its own.
pub(super) fn on_threads(threads: usize, work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?.install(work)
}

impl<'a> Batch<'a> {
    /// `task` gives each of so many runs by its number.
    pub fn new(
        runs: usize,
        task: impl Fn(usize) -> Task,
        load: Loader<'a>,
        audience: &'a dyn Audience,
    ) -> Result<Self> {
        if runs > MOST_RUNS {
            return Err(Error::input(format!("{runs} runs are more than the limit of {MOST_RUNS}")));
        }
        let tasks = (0..runs).map(task).collect();
        Ok(Self { tasks, audience, load, kept: Mutex::default(), said: Mutex::default() })
    }

    /// Tells one job from another in any process, by the names of its runs and these facts of its case.
    pub fn identity(&self, of_case: &[u64]) -> u64 {
        let names = self.tasks.iter().flat_map(|task| task.name.bytes().map(u64::from));
        digest(names.chain(of_case.iter().copied()))
    }

    pub fn tally(&self, ended: usize, failed: usize) -> Tally {
        Tally { runs: self.tasks.len(), ended, failed }
    }

    /// Keeps the case of a run, as the loader gave it.
    pub fn keep(&self, run: usize, case: &Case) {
        let (cases, weight) = &mut *lock(&self.kept);
        if *weight <= MOST_KEPT && !cases.contains_key(&run) {
            *weight += case.weight().max(LEAST_WEIGHT);
            cases.insert(run, case.clone());
        }
    }

    fn read(&self, run: usize) -> Result<Case> {
        if let Some(case) = lock(&self.kept).0.get(&run) {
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
        let mut case = self.read(run).map_err(|error| self.blame(run, error))?;
        let task = &self.tasks[run];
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

    pub fn blame(&self, run: usize, mut error: Error) -> Error {
        let name = format!(" (in the run {})", self.tasks[run].name);
        if let Error::Input { message, .. } | Error::Device(message) = &mut error
            && !message.ends_with(&name)
        {
            message.push_str(&name);
        }
        error
    }

    /// Whether no message like this one has been given. Hundreds of runs may say the same with other numbers.
    pub fn is_news(&self, message: &str) -> bool {
        lock(&self.said).0.insert(message.replace(|c: char| c.is_ascii_digit() || ".-".contains(c), ""))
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
        lock(&self.said).1.push(warning);
    }

    /// All that have been passed on.
    pub fn warnings(&self) -> Vec<String> {
        lock(&self.said).1.clone()
    }
}
