//! `lrwh-gpu check`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::CaseOptions;
use super::status::Status;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::job::facts::{first_case, tell};
use crate::job::flags::{Lists, Variation};
use crate::layout::overrides::Overrides;
use crate::output::environment;
use crate::output::text::joined;

#[derive(Args)]
pub(super) struct Check {
    /// Write an ocean as it was read to this folder: seabed.csv, profile.csv and environment.png.
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    variation: Variation,
    #[command(flatten)]
    lists: Lists,
    #[command(flatten)]
    case: CaseOptions,
}

impl Check {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let load = |overrides: &Overrides| self.case.load(overrides);
        let fixed = self.variation.overrides();
        let case = &first_case(&load, &self.lists, &Overrides { wants_chart: self.out.is_some(), ..fixed.clone() })?;
        case.warnings().iter().for_each(|warning| console::warn(warning));
        // They are written first, since a case that is too large to solve is still worth a look.
        let written = self.out.as_ref().map(|folder| -> Result<String> {
            let is_box =
                || Error::at(&self.case.path, None, "--out writes an ocean's seabed and water, and this is a box");
            let files = environment::write(folder, case, case.ocean.as_ref().ok_or_else(is_box)?)?;
            Ok(format!("{}: {}", folder.display(), joined(files, ", ")))
        });
        let written = written.transpose()?;
        let mut facts = tell(case, &load, &self.lists, &fixed, &Terminal::new(true))?.facts;
        facts.extend(written.map(|files| ("written", files)));
        console::print_facts(&facts)?;
        Ok(Status::Done)
    }
}
