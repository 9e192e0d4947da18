//! The flags that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::values::{self, Numbers};
use super::{console, launcher};
use crate::Overrides;
use crate::output::results::{CHECKPOINT, SOLUTION};
use crate::output::shade::Layout;
use crate::settings::Scheme;
use crate::{BackendChoice, Case, Error, March, Method, Precision, Result, Settings, memory};

/// A case file, and the flags that win over it.
#[derive(Args)]
pub(super) struct CaseOptions {
    /// A TOML case, an Acoustics Toolbox .env file, or RAM's ram.in.
    #[arg(value_name = "CASE")]
    pub path: PathBuf,
    #[command(flatten)]
    flags: Flags,
}

/// The flags that win over a case.
#[derive(Args)]
pub(super) struct Flags {
    /// How the field is stored and stepped [default: auto].
    #[arg(long, help_heading = "Solver")]
    method: Option<Method>,
    /// Where the work runs [default: auto].
    #[arg(long, help_heading = "Solver")]
    backend: Option<BackendChoice>,
    /// The GPU, by its number or a part of its name in `devices` [default: the best; the ranks on a node take turns].
    #[arg(long, value_name = "WHICH", help_heading = "Solver")]
    adapter: Option<String>,
    /// The arithmetic of the time steps; the CPU takes f32 only where it pays [default: f32].
    #[arg(long, help_heading = "Solver")]
    precision: Option<Precision>,
    /// The wanted relative L2 error against the exact discrete solution [default: 1e-3].
    #[arg(long, value_name = "T", value_parser = values::tolerance, allow_hyphen_values = true, help_heading = "Solver")]
    tolerance: Option<f64>,
    /// Whether to solve one window of the range at a time [default: auto].
    #[arg(long, value_name = "WHEN", help_heading = "Solver")]
    march: Option<March>,
    /// The most iterations of this run, or in a march of each window [default: from the size of the domain].
    #[arg(long, value_name = "N", value_parser = values::count, help_heading = "Solver")]
    max_iterations: Option<usize>,
    /// The most memory to use, such as 500M or 4G [default: what the machine, its control group and ulimit allow].
    #[arg(long, value_name = "SIZE", value_parser = values::memory, help_heading = "Solver")]
    max_memory: Option<u64>,
    /// Refuse a case that is expected to take longer [default: 24 for a large ocean, otherwise no limit].
    #[arg(long, value_name = "HOURS", value_parser = values::positive, help_heading = "Solver")]
    max_hours: Option<f64>,
    /// The number of threads [default: one for each core].
    #[arg(long, value_name = "N", value_parser = values::threads, help_heading = "Solver")]
    pub threads: Option<usize>,
    /// The receivers' ranges in metres, in place of the file's.
    #[arg(long, value_name = "FIRST:LAST:COUNT", value_parser = values::list, allow_hyphen_values = true, help_heading = "Oceans")]
    ranges: Option<Numbers>,
    /// The wanted accuracy of the loss in dB, from which the grid is chosen.
    #[arg(long, value_name = "DB", value_parser = values::positive, help_heading = "Oceans")]
    accuracy: Option<f64>,
}

impl CaseOptions {
    pub fn load(&self, overrides: &Overrides) -> Result<Case> {
        let case = Case::load_with(&self.path, &self.flags.overrides(overrides)).map_err(|error| match error {
            Error::Io { path, source } => Error::at(&path, None, source.to_string()),
            other => other,
        })?;
        self.flags.apply(case)
    }

    /// Holds reading and writing to `--threads` too. It must come before any parallel work.
    pub fn limit_threads(&self) {
        limit_threads(self.flags.threads);
    }
}

impl Flags {
    /// Adds the flags that change the case itself to some others.
    pub fn overrides(&self, others: &Overrides) -> Overrides {
        let (method, backend) = (self.method.unwrap_or_default(), self.backend.unwrap_or_default());
        let asked = Settings { method, backend, adapter: self.adapter.clone(), ..Settings::default() }.scheme();
        let scheme = (self.method.is_some() || asked != Scheme::Auto).then_some(asked);
        let ranges = self.ranges.clone().map(|ranges| ranges.0);
        Overrides { ranges, accuracy: self.accuracy, scheme, ..others.clone() }
    }

    /// Lays the solver's flags over a case's settings.
    pub fn apply(&self, mut case: Case) -> Result<Case> {
        let settings = &mut case.settings;
        settings.method = self.method.unwrap_or(settings.method);
        settings.backend = self.backend.unwrap_or(settings.backend);
        if self.adapter.is_some() && self.backend == Some(BackendChoice::Cpu) {
            return Err(Error::input("--adapter names a GPU, which --backend cpu would not use"));
        } else if self.adapter.is_some() && settings.backend == BackendChoice::Cpu {
            settings.backend = BackendChoice::Auto;
        }
        (settings.adapter, settings.local_rank) = (self.adapter.clone(), launcher::local_rank());
        settings.precision = self.precision.unwrap_or(settings.precision);
        settings.march = self.march.unwrap_or(settings.march);
        settings.max_iterations = self.max_iterations.or(settings.max_iterations);
        settings.max_memory = self.max_memory.or(settings.max_memory);
        settings.max_hours = self.max_hours.or(settings.max_hours);
        settings.threads = self.threads.or(settings.threads);
        if let Some(tolerance) = self.tolerance {
            // The flag also wins over the paper's test on the residual.
            (settings.tolerance, settings.residual) = (tolerance, None);
        }
        Ok(case.for_settings()?.unwrap_or(case))
    }
}

/// The `wanted` threads, or else fewer than the cores if the process has no addresses for that many.
pub(super) fn thread_limit(wanted: Option<usize>) -> Option<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    wanted.or(memory::most_threads().filter(|&most| most < cores))
}

pub(super) fn limit_threads(wanted: Option<usize>) {
    if let Some(threads) = thread_limit(wanted) {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
    }
}

/// One frequency and source position in place of the file's.
#[derive(Args)]
pub(super) struct Variation {
    /// The frequency, in place of the file's.
    #[arg(long, value_name = "HZ", value_parser = values::positive)]
    frequency: Option<f64>,
    /// The first source's position, in place of the file's. In an ocean, one number is its depth.
    #[arg(long, value_name = "X,Y[,Z]", value_parser = values::point, allow_hyphen_values = true)]
    source: Option<Numbers>,
    /// The bearing of the track at the case's site, clockwise from north.
    #[arg(long, value_name = "DEGREES", value_parser = values::number, allow_hyphen_values = true, help_heading = "Oceans")]
    bearing: Option<f64>,
}

impl Variation {
    pub fn overrides(&self) -> Overrides {
        let source = self.source.clone().map(|source| source.0);
        Overrides { frequency: self.frequency, source, bearing: self.bearing, ..Overrides::default() }
    }
}

/// How many source depths a case asks for. A box has one set of sources.
pub(super) fn shots(case: &Case) -> usize {
    case.ocean.as_ref().map_or(1, |ocean| ocean.source_depths.len().max(1))
}

/// The later shots that are checked before the first is solved. Those between them need much the same grid.
pub(super) fn extreme_shots(case: &Case) -> Vec<usize> {
    let depths = case.ocean.as_ref().map_or(&[][..], |ocean| &ocean.source_depths);
    let mut later = Vec::from_iter(1..depths.len());
    later.sort_by(|&a, &b| depths[a].total_cmp(&depths[b]));
    if let [shallowest, _, .., deepest] = later[..] { vec![shallowest, deepest] } else { later }
}

/// Where and how a run keeps its results.
#[derive(Args)]
pub(super) struct RunOptions {
    /// The folder for the results [default: out/NAME, after the case file].
    #[arg(long, short, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Go on from the checkpoint or the results in that folder.
    #[arg(long)]
    pub resume: bool,
    /// Seconds between checkpoints [default: from 2 at first to 60, and more if they are slow].
    #[arg(long, value_name = "SECONDS", value_parser = values::not_negative)]
    pub checkpoint_every: Option<f64>,
    /// Show no progress. Warnings and errors still appear.
    #[arg(long, short)]
    pub quiet: bool,
    /// The layout of field.shd.
    #[arg(long, value_name = "LAYOUT", default_value = "current", help_heading = "Oceans")]
    pub shd_layout: Layout,
}

impl RunOptions {
    /// `suffix` follows the case's name in the default folder.
    pub fn folder(&self, case: &Path, suffix: &str) -> PathBuf {
        let mut name = case.file_stem().unwrap_or_default().to_owned();
        name.push(suffix);
        self.out.clone().unwrap_or_else(|| Path::new("out").join(name))
    }
}

/// A solution file, given by its own path or by its folder's. A run that was killed has left only its checkpoint.
pub(super) fn newest_solution(path: &Path) -> PathBuf {
    if !path.is_dir() {
        return path.to_owned();
    }
    let [solution, checkpoint] = [SOLUTION, CHECKPOINT].map(|name| path.join(name));
    let written = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    if written(&checkpoint) <= written(&solution) { solution } else { checkpoint }
}

/// As [`newest_solution`], with a warning if that is the checkpoint in a folder.
pub(super) fn solution_path(path: &Path) -> PathBuf {
    let newest = newest_solution(path);
    if newest == path.join(CHECKPOINT) {
        console::warn(&format!("the last run there did not finish, so this is its field so far, from {CHECKPOINT}"));
    }
    newest
}

/// The lower-case extension of a file's name.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
