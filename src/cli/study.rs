//! `lrwh-gpu study`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::console;
use super::status::Status;
use super::terminal::Terminal;
use crate::error::Result;
use crate::job::{Audience, Meter, values};
use crate::results::progress::{Control, Iteration, Observer};
use crate::settings::Method;
use crate::study::{LEAST_POINTS, Lab, Size, Study};
use crate::support::atomic::Folder;

/// About the relative error at which the paper's test stops a run. It only scales the progress bar.
const TYPICAL_ERROR: f64 = 1e-5;

#[derive(Args)]
pub(super) struct Studies {
    /// The experiment.
    name: Study,
    /// Take small grids, so that all studies together take a few minutes.
    #[arg(long)]
    quick: bool,
    /// The points along a block's side, or the most where a study varies them [default: the paper's].
    #[arg(long, value_name = "N", conflicts_with = "quick", value_parser = RangedU64ValueParser::<usize>::new().range(LEAST_POINTS as u64..=1601))]
    size: Option<usize>,
    /// The method that solves the cases.
    #[arg(long, default_value = "step", value_parser = method())]
    method: Method,
    /// The number of threads [default: one for each core].
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
    /// Gets NAME.csv and NAME.png for each study, and keeps the finished runs, which are not repeated.
    #[arg(long, short, value_name = "DIR", default_value = "out/study")]
    out: PathBuf,
    /// Seconds between the checkpoints of a run without acceleration [default: as for `solve`].
    #[arg(long, value_name = "SECONDS", value_parser = values::not_negative)]
    checkpoint_every: Option<f64>,
    /// Show no progress.
    #[arg(long, short)]
    quiet: bool,
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(["step", "projected", "dense"]).try_map(|name| Method::from_str(&name, false))
}

/// Shows each run's name, and then its progress.
struct Watcher {
    terminal: Terminal,
    meter: Meter,
}

impl Observer for Watcher {
    fn note(&mut self, message: &str) {
        self.meter = Meter::new(TYPICAL_ERROR);
        self.terminal.finish();
        self.terminal.note(message);
    }

    fn iteration(&mut self, iteration: &Iteration) -> Control {
        self.terminal.show(self.meter.read(iteration));
        Control::Continue
    }
}

impl Studies {
    pub fn run(&self) -> Result<Status> {
        if let Some(threads) = self.threads {
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        }
        let size = self.size.map_or(if self.quick { Size::Quick } else { Size::Paper }, Size::Points);
        let mut converged = true;
        let folder = Folder::open(&self.out)?;
        for study in self.name.members() {
            let mut watcher = Watcher { terminal: Terminal::new(self.quiet), meter: Meter::new(TYPICAL_ERROR) };
            let mut lab = Lab::new(&self.out.join("runs"), self.checkpoint_every, &mut watcher)?;
            let findings = study.run(size, self.method, &mut lab)?;
            converged &= lab.converged;
            drop(watcher);
            findings.write(&folder, &study.name())?;
            console::print(&format!("{}results in {}\n\n", findings.text(), folder.path().display()))?;
        }
        Ok(Status::of(converged))
    }
}
