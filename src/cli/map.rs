//! `lrwh-gpu map`.

use std::path::PathBuf;

use clap::Args;

use super::options::{CaseOptions, Sharing};
use super::status::Status;
use super::terminal::Terminal;
use super::{console, signals};
use crate::error::Result;
use crate::job::flags::{Lists, folder};
use crate::job::map::{Mapping, Store};
use crate::job::values::{self, Numbers};
use crate::layout::overrides::Overrides;
use crate::output::text::joined;
use crate::support::words::rough;

#[derive(Args)]
pub(super) struct Map {
    /// Bearings in degrees clockwise from north, as FIRST:LAST:COUNT or between commas [default: 0:350:36].
    #[arg(long, value_name = "LIST", value_parser = values::list, allow_hyphen_values = true)]
    bearings: Option<Numbers>,
    /// The source's depth in metres, in place of the file's.
    #[arg(long, value_name = "DEPTH", value_parser = values::number)]
    source: Option<f64>,
    /// The folder for the results [default: out/NAME-map, after the case file].
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Keep the runs in that folder that still hold. They do after a change of source levels, weighting or thresholds.
    #[arg(long)]
    resume: bool,
    #[command(flatten)]
    sharing: Sharing,
    /// Show no progress. Warnings and errors still appear.
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    case: CaseOptions,
}

impl Map {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let folder = folder(self.out.as_deref(), &self.case.path, "-map");
        let terminal = Terminal::new(self.quiet);
        let load = |overrides: &Overrides| self.case.load(overrides);
        let lists = Lists { bearings: self.bearings.clone(), ..Lists::default() };
        let fixed = Overrides { source: self.source.map(|depth| vec![depth]), ..Overrides::default() };
        let mapping = Mapping::new(&load, &lists.mapped(&fixed), &terminal)?;
        let store = Store::Folder(folder.clone());
        let solve = || {
            signals::catch();
            mapping.solve(&store, self.resume, self.sharing.share()?)
        };
        let _seat = (!self.sharing.redraw).then(solve).transpose()?;

        let runs = mapping.batch.tasks.len();
        let (ended, map) = mapping.gather(&store, self.sharing.redraw)?;
        let Some(map) = map else { return Ok(self.sharing.unfinished(ended, runs)) };
        let layers = map.layers();
        let files = map.write(&folder, &layers)?;
        let mut facts = vec![
            ("case", layers.title),
            ("map", format!("{}, {}", layers.label, layers.note)),
            ("accuracy", format!("an estimated median error of {} dB, from the solver", rough(map.median_error_db()))),
        ];
        facts.extend(layers.thresholds.into_iter().map(|(_, entry)| ("threshold", entry)));
        facts.push(("written", format!("{}: {}", folder.display(), joined(files, ", "))));
        console::print_facts(&facts)?;
        Ok(if ended < runs { self.sharing.unfinished(ended, runs) } else { Status::of(map.tally.is_whole()) })
    }
}
