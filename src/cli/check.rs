//! `lrwh-gpu check`.

use std::f64::consts::TAU;
use std::path::PathBuf;

use clap::Args;
use indicatif::DecimalBytes;

use super::Status;
use super::console::{self, joined, word};
use super::options::{self, CaseOptions, Variation};
use crate::Overrides;
use crate::output::{environment, short};
use crate::problem::Axis;
use crate::sampled::duration;
use crate::solver::Plan;
use crate::{Case, Error, Result};

#[derive(Args)]
pub(super) struct Check {
    /// Write an ocean as it was read to this folder: seabed.csv, profile.csv and environment.png.
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    variation: Variation,
    #[command(flatten)]
    case: CaseOptions,
}

impl Check {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let case = self.case.load(&Overrides { wants_chart: self.out.is_some(), ..self.variation.overrides() })?;
        case.warnings().iter().for_each(|warning| console::warn(warning));
        // They are written first, since a case that is too large to solve is still worth a look.
        let written = self.out.as_ref().map(|folder| -> Result<String> {
            let is_box =
                || Error::at(&self.case.path, None, "--out writes an ocean's seabed and water, and this is a box");
            let files = environment::write(folder, &case, case.ocean.as_ref().ok_or_else(is_box)?)?;
            Ok(format!("{}: {}", folder.display(), joined(files, ", ")))
        });
        let written = written.transpose()?;
        let (_, mut facts) = facts(&case, &|shot| self.case.load(&Overrides { shot, ..self.variation.overrides() }))?;
        facts.extend(written.map(|files| ("written", files)));
        console::print_facts(&facts)?;
        Ok(Status::Done)
    }
}

/// The plan of a case, and what to tell of it. `load` gives the case of each other source depth, which is checked too.
pub(super) fn facts(case: &Case, load: &dyn Fn(usize) -> Result<Case>) -> Result<(Plan, Vec<(&'static str, String)>)> {
    let (plan, shots) = (case.plan()?, options::shots(case));
    for shot in options::extreme_shots(case) {
        load(shot)?.plan()?;
    }
    let (problem, grid) = (&case.problem, &case.problem.grid);
    let by_axis = |entry: fn(&Axis) -> String| joined(grid.visible(grid.axes.each_ref()).into_iter().map(entry), " × ");
    let extent = by_axis(|axis| format!("[{}, {}]", short(axis.start()), short(axis.end())));
    let sources = match shots {
        1 => problem.sources.len().to_string(),
        _ => format!("{shots} depths; the cost below is for one"),
    };
    let mut facts = vec![
        ("case", case.title.clone()),
        ("frequency", format!("{} Hz, ω = {}", short(problem.omega / TAU), short(problem.omega))),
        ("domain", format!("{extent}{}", if problem.cylindrical { ", cylindrical" } else { "" })),
    ];
    match &problem.columns {
        Some(system) => {
            facts.push((
                "grid",
                format!("{} columns of {} shapes", joined(system.layout.nodes, " × "), system.vertical.count()),
            ));
        }
        None => {
            facts.push(("blocks", by_axis(|axis| axis.blocks().to_string())));
            facts.push(("grid", format!("{} points, order {}", by_axis(nodes), grid.order)));
        }
    }
    facts.extend([
        ("unknowns", problem.unknowns().to_string()),
        ("resolution", format!("at least {:.1} points per wavelength", plan.points_per_wavelength)),
        ("sources", sources),
        ("receivers", problem.receivers.len().to_string()),
    ]);
    let notes = case.ocean.iter().flat_map(|ocean| &ocean.model.ocean.provenance.notes).enumerate();
    facts.extend(notes.map(|(index, note)| (if index == 0 { "read" } else { "" }, note.clone())));
    let choices = case.ocean.iter().flat_map(|ocean| &ocean.choices).enumerate();
    facts.extend(choices.map(|(index, choice)| (if index == 0 { "chosen" } else { "" }, choice.clone())));
    let work = format!("about {} periods of {} time steps", plan.periods, plan.steps_per_period);
    let windows = plan.windows.as_ref().map(|windows| windows.edges.len() - 1);
    facts.push(("method", format!("{}, to a tolerance of {:e}", word(plan.method), case.settings.tolerance)));
    facts.extend(windows.map(|count| ("", format!("marching in range, through {count} windows"))));
    facts.extend([
        ("expected work", format!("{work}{}", if windows.is_some() { ", in each window" } else { "" })),
        ("expected time", format!("{} on this CPU", duration(plan.seconds()))),
        ("expected memory", format!("about {}", DecimalBytes(plan.bytes))),
    ]);
    Ok((plan, facts))
}

fn nodes(axis: &Axis) -> String {
    axis.points.iter().sum::<usize>().to_string()
}
