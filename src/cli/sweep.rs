//! `lrwh-gpu sweep`.

use clap::Args;

use super::options::{CaseOptions, Sharing};
use super::solve::verdict;
use super::status::Status;
use super::terminal::Terminal;
use super::{console, signals};
use crate::case::Case;
use crate::error::Result;
use crate::job::flags::{Lists, RunOptions};
use crate::job::sweep::{self, Gathered};
use crate::job::values::{self, Numbers};
use crate::layout::overrides::Overrides;
use crate::output::fan;
use crate::output::results::{MAP, TABLE};
use crate::output::shot::Shot;
use crate::output::tally::Tally;

#[derive(Args)]
pub(super) struct Sweep {
    /// A position of the first source. Repeat the flag for more [default: the file's].
    #[arg(long, value_name = "X,Y[,Z]", value_parser = values::point, allow_hyphen_values = true)]
    source: Vec<Numbers>,
    /// How many runs in a row start from their neighbour's solution [default: a quarter of the runs, at most 4].
    #[arg(long, value_name = "N", value_parser = values::count)]
    chain: Option<usize>,
    #[command(flatten)]
    sharing: Sharing,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    lists: Lists,
    /// The receivers' depth at which the loss on the bearings is drawn [default: the nearest to the source's].
    #[arg(long, value_name = "METRES", value_parser = values::number, requires = "bearings", help_heading = "Oceans")]
    depth: Option<f64>,
    #[command(flatten)]
    case: CaseOptions,
}

impl Sweep {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let folder = self.options.folder(&self.case.path, "-sweep");
        let terminal = Terminal::new(self.options.quiet);
        let load = |overrides: &Overrides| self.case.load(overrides);
        let positions = Vec::from_iter(self.source.iter().map(|source| source.0.clone()));
        let sweep =
            sweep::Sweep::new(&load, None, (&self.lists, &Overrides::default()), &positions, self.chain, &terminal)?;
        fan::row(&sweep.first, self.depth)?;
        let ended = |run: usize, _: &Case, shot: Shot| {
            terminal.above(|| console::print(&format!("{}: {}", sweep.batch.tasks[run].name, verdict(&shot.report))))
        };
        let solve = || {
            signals::catch();
            sweep.solve(Some(&folder), &self.options, self.sharing.share()?, true, &ended)
        };
        let _seat = (!self.sharing.redraw).then(solve).transpose()?;

        let Gathered { tally: Tally { runs, ended, failed }, files } =
            sweep.gather(&folder, self.sharing.redraw, self.depth)?;
        if files.contains(&TABLE) {
            console::print(&format!("{ended} runs are gathered in {}", folder.join(TABLE).display()))?;
        }
        if files.contains(&MAP) {
            console::print(&format!("the loss around the source is drawn in {}", folder.join(MAP).display()))?;
        }
        if failed > 0 && !files.is_empty() {
            console::warn(&format!("{failed} of {runs} runs did not converge; their rows have converged = 0"));
        }
        Ok(if ended < runs { self.sharing.unfinished(ended, runs) } else { Status::of(failed == 0) })
    }
}
