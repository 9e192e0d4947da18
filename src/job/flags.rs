//! What a user may say about a job, as the command's flags or as Python's keywords.

use std::path::{Path, PathBuf};

use clap::Args;

use super::launcher::Share;
use super::values::{self, Numbers};
use crate::case::Case;
use crate::case_file::solver::{BACKENDS, MARCHES, METHODS, PRECISIONS};
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::output::results::{CHECKPOINT, SOLUTION};
use crate::output::shade::Layout;
use crate::settings::{BackendChoice, March, Method, Precision, Settings};
use crate::support::memory;

/// The flags that win over a case.
#[derive(Args, Default)]
pub(crate) struct Flags {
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

impl Flags {
    /// Adds the flags that change the case itself to some others.
    pub fn overrides(&self, others: &Overrides) -> Overrides {
        let scheme = self.method.map(|method| Settings { method, ..Settings::default() }.scheme());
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
        settings.adapter = self.adapter.clone();
        settings.local_rank = local_rank();
        settings.precision = self.precision.unwrap_or(settings.precision);
        settings.march = self.march.unwrap_or(settings.march);
        settings.max_iterations = self.max_iterations.or(settings.max_iterations);
        settings.max_memory = self.max_memory.or(settings.max_memory);
        settings.max_hours = self.max_hours.or(settings.max_hours);
        settings.threads = self.threads.or(settings.threads);
        if let Some(tolerance) = self.tolerance {
            // The flag also wins over the paper's test on the residual.
            settings.tolerance = tolerance;
            settings.residual = None;
        }
        Ok(case.for_settings()?.unwrap_or(case))
    }
}

/// The place of this process among those on its node, as Open MPI, MPICH, Intel MPI, MVAPICH, PALS or Slurm tell it.
fn local_rank() -> usize {
    let names = ["OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_LOCAL_RANK", "PALS_LOCAL_RANKID"];
    let rank = |name: &str| std::env::var(name).ok()?.trim().parse().ok();
    names.into_iter().chain(["SLURM_LOCALID"]).find_map(rank).unwrap_or(0)
}

/// The `wanted` threads, or else fewer than the cores if the process has no addresses for that many.
pub(crate) fn thread_limit(wanted: Option<usize>) -> Option<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    wanted.or(memory::most_threads().filter(|&most| most < cores))
}

/// One frequency and source position in place of the file's.
#[derive(Args, Default)]
pub(crate) struct Variation {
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

/// The values that a sweep takes in turn.
#[derive(Args, Clone, Default)]
pub(crate) struct Lists {
    /// Frequencies in hertz, as FIRST:LAST:COUNT or between commas [default: the file's].
    #[arg(long, value_name = "LIST", value_parser = values::list)]
    pub frequencies: Option<Numbers>,
    /// Source depths in metres, as FIRST:LAST:COUNT or between commas [default: the file's].
    #[arg(long, value_name = "LIST", value_parser = values::list, conflicts_with = "source", help_heading = "Oceans")]
    pub source_depths: Option<Numbers>,
    /// Bearings from the case's site, in degrees clockwise from north.
    #[arg(long, value_name = "LIST", value_parser = values::list, allow_hyphen_values = true, help_heading = "Oceans")]
    pub bearings: Option<Numbers>,
}

impl Lists {
    pub fn is_empty(&self) -> bool {
        self.frequencies.is_none() && self.source_depths.is_none() && self.bearings.is_none()
    }
}

/// Where and how a run keeps its results.
#[derive(Args, Default)]
pub(crate) struct RunOptions {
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

/// What a case is read for.
#[derive(Clone, Copy, Default)]
pub(super) enum Purpose {
    /// A solve or a sweep.
    #[default]
    Solve,
    Map,
    /// Whichever of those it is fit for.
    Any,
}

/// All that `solve`, `sweep` and `map` take beside their case.
#[derive(Default)]
pub(super) struct Keywords {
    pub variation: Variation,
    pub refine: bool,
    pub options: RunOptions,
    pub flags: Flags,
    /// Those of a sweep or a map.
    pub lists: Lists,
    pub purpose: Purpose,
    pub chain: Option<usize>,
    pub share: Option<Share>,
    pub redraw: bool,
}

fn one_of<T: Copy>(choices: &[(&str, T)], text: &str) -> Result<T, String> {
    let names = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
    choices
        .iter()
        .find(|choice| choice.0 == text)
        .map(|choice| choice.1)
        .ok_or_else(|| format!("it must be one of {}", names()))
}

impl Keywords {
    /// Takes one by its name in Python, with the text that its flag would have.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        let Self { variation, refine, options, flags, lists, purpose, chain, share, redraw } = self;
        let switch = || one_of(&[("True", true), ("False", false)], text);
        match name {
            "frequency" => variation.frequency = Some(values::positive(text)?),
            "source" => variation.source = Some(values::point(text)?),
            "bearing" => variation.bearing = Some(values::number(text)?),
            "accuracy" => flags.accuracy = Some(values::positive(text)?),
            "method" => flags.method = Some(one_of(METHODS, text)?),
            "backend" => flags.backend = Some(one_of(BACKENDS, text)?),
            "adapter" => flags.adapter = Some(text.into()),
            "precision" => flags.precision = Some(one_of(PRECISIONS, text)?),
            "tolerance" => flags.tolerance = Some(values::tolerance(text)?),
            "march" => flags.march = Some(one_of(MARCHES, text)?),
            "max_iterations" => flags.max_iterations = Some(values::count(text)?),
            "max_memory" => flags.max_memory = Some(values::memory(text)?),
            "max_hours" => flags.max_hours = Some(values::positive(text)?),
            "threads" => flags.threads = Some(values::threads(text)?),
            "frequencies" => lists.frequencies = Some(values::list(text)?),
            "source_depths" => lists.source_depths = Some(values::list(text)?),
            "bearings" => lists.bearings = Some(values::list(text)?),
            "purpose" => *purpose = one_of(&[("map", Purpose::Map), ("any", Purpose::Any)], text)?,
            "chain" => *chain = Some(values::count(text)?),
            "share" => *share = Some(Share::parse(text)?),
            "redraw" => *redraw = switch()?,
            "refine" => *refine = switch()?,
            "out" if text.is_empty() => return Err("it must name a folder".into()),
            "out" => options.out = Some(text.into()),
            "resume" => options.resume = switch()?,
            "checkpoint_every" => options.checkpoint_every = Some(values::not_negative(text)?),
            "quiet" => options.quiet = switch()?,
            "shd_layout" => options.shd_layout = one_of(&[("current", Layout::Current), ("old", Layout::Old)], text)?,
            _ => return Err("there is no such keyword".into()),
        }
        Ok(())
    }
}

impl RunOptions {
    /// See [`folder`].
    pub fn folder(&self, case: &Path, suffix: &str) -> PathBuf {
        folder(self.out.as_deref(), case, suffix)
    }
}

/// The folder for a case's results. `suffix` follows the case's name in the default one.
pub(crate) fn folder(out: Option<&Path>, case: &Path, suffix: &str) -> PathBuf {
    let mut name = case.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    out.map_or_else(|| Path::new("out").join(name), Path::to_owned)
}

/// A solution file, given by its own path or by its folder's. A run that was killed has left only its checkpoint.
pub(crate) fn newest_solution(path: &Path) -> PathBuf {
    if !path.is_dir() {
        return path.to_owned();
    }
    let [solution, checkpoint] = [SOLUTION, CHECKPOINT].map(|name| path.join(name));
    let written = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
    if written(&checkpoint) <= written(&solution) { solution } else { checkpoint }
}
