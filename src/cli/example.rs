//! `lrwh-gpu example`.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;

use super::console::{self, NAME};
use super::status::Status;
use crate::case_file::examples::EXAMPLES;
use crate::error::{Error, Result};
use crate::support::atomic::write_file;

#[derive(Args)]
pub(super) struct Example {
    /// The case to write. Without it, all are listed.
    #[arg(value_parser = PossibleValuesParser::new(EXAMPLES.iter().map(|example| example.name)))]
    name: Option<String>,
    /// The folder to write it to [default: the current one].
    #[arg(long, short, value_name = "DIR", requires = "name")]
    out: Option<PathBuf>,
}

impl Example {
    pub fn run(&self) -> Result<Status> {
        let Some(example) = EXAMPLES.iter().find(|example| Some(example.name) == self.name.as_deref()) else {
            let list: Vec<_> = EXAMPLES.iter().map(|example| (example.name, example.summary.to_owned())).collect();
            return console::print_facts(&list).map(|()| Status::Done);
        };
        let folder = self.out.clone().unwrap_or_default();
        let files: Vec<_> = example.files.iter().map(|&(name, contents)| (folder.join(name), contents)).collect();
        let edited =
            files.iter().find(|(path, contents)| path.exists() && fs::read(path).ok().as_deref() != Some(contents));
        if let Some((path, _)) = edited {
            return Err(Error::at(path, None, "this file differs from the example; move it, or choose another --out"));
        }
        fs::create_dir_all(&folder).map_err(|error| Error::io(&folder, error))?;
        for (path, contents) in &files {
            write_file(path, |sink| sink.write_all(contents))?;
            console::print(&path.display().to_string())?;
        }
        let command = if example.files[0].1.windows(8).any(|word| word == b"[levels]") { "map" } else { "solve" };
        console::tell(&format!("to {command} it: {NAME} {command} {}", files[0].0.display()));
        Ok(Status::Done)
    }
}
