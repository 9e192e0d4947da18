//! `lrwh-gpu solve`.

use std::path::Path;

use clap::Args;

use super::console::{self, joined, word};
use super::options::{self, CaseOptions, RunOptions, Variation};
use super::run::Run;
use super::together::{self, Lane};
use super::{Status, signals};
use crate::case::Overrides;
use crate::output::results::{RECEIVERS, Shot};
use crate::output::summary::{PHASE_CONVENTION, Refinement};
use crate::output::tables::{self, Table};
use crate::output::{plain, short};
use crate::sampled::rough;
use crate::{Case, Error, Outcome, Report, Result, Solution};

/// The receivers that are printed. The file has all.
const PRINTED_ROWS: usize = 8;

#[derive(Args)]
pub(super) struct Solve {
    #[command(flatten)]
    variation: Variation,
    /// Solve again on a finer grid, in an ocean with thicker sponges, and report the change in dB.
    #[arg(long)]
    refine: bool,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    case: CaseOptions,
}

/// The first shot's solution, every shot that was run, and the files that were written.
struct Finished {
    solution: Solution,
    shots: Vec<Shot>,
    files: Vec<&'static str>,
}

impl Solve {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let case = self.load(0, false)?;
        case.warnings().iter().for_each(|warning| console::warn(warning));
        // The cases that will be solved are checked before the first, which the solver checks itself.
        for shot in [0].into_iter().chain(options::extreme_shots(&case)) {
            if shot > 0 {
                self.load(shot, false)?.plan()?;
            }
            if self.refine {
                self.load(shot, true)?.plan()?;
            }
        }
        if self.refine && case.problem.receivers.is_empty() {
            return Err(Error::at(&self.case.path, None, "--refine compares the receivers, and the case has none"));
        }
        let folder = self.options.folder(&self.case.path, "");
        signals::catch();
        let finished = match options::shots(&case) {
            1 => self.solve_shot(&folder, &case, 0, Lane::ALONE)?,
            count => self.solve_shots(&folder, &case, count)?,
        };
        report(&case, &finished, &folder)
    }

    fn load(&self, shot: usize, refined: bool) -> Result<Case> {
        self.case.load(&Overrides { shot, refined, ..self.variation.overrides() })
    }

    fn announce(&self, step: &str) {
        if !self.options.quiet {
            console::tell(step);
        }
    }

    fn solve_shot(&self, folder: &Path, case: &Case, shot: usize, lane: Lane) -> Result<Finished> {
        let (run, quiet) = (Run::open(folder, case, &self.options)?, self.options.quiet || lane.is_quiet());
        let solution = run.solve(None, quiet)?;
        let mut shots = vec![Shot::of(run.case(), &solution)];
        let files = run.publish(&solution, &shots)?;
        if self.refine && solution.converged() {
            let fine_case = lane.fit(self.load(shot, true)?);
            self.announce(&format!("solving again with {} unknowns", fine_case.problem.grid.unknowns()));
            let fine_run = Run::open(&folder.join("refined"), &fine_case, &self.options)?;
            let fine = fine_run.solve(None, quiet)?;
            let fine_shots = [Shot::of(fine_run.case(), &fine)];
            fine_run.publish(&fine, &fine_shots)?;
            shots[0].refinement = Some(Refinement::between(&shots[0].values, &fine_shots[0].values, fine.converged()));
            run.publish(&solution, &shots)?;
        }
        Ok(Finished { solution, shots, files })
    }

    /// Gives each source depth a folder of its own, and gathers the receivers above them.
    fn solve_shots(&self, folder: &Path, case: &Case, count: usize) -> Result<Finished> {
        let run = Run::open(folder, case, &self.options)?;
        let is_interrupted = |(_, shots): &(_, Vec<Shot>)| shots[0].report.outcome == Outcome::Interrupted;
        let largest = if self.refine { &self.load(0, true)? } else { case };
        let finished = together::each(largest, count, is_interrupted, |shot, lane| {
            let case = lane.fit(self.load(shot, false)?);
            let depth = short(case.problem.sources[0].position[2]);
            self.announce(&format!("source {} of {count}, at {depth} m", shot + 1));
            let finished = self.solve_shot(&folder.join(format!("source-{}", shot + 1)), &case, shot, lane)?;
            Ok(((shot == 0).then_some(finished.solution), finished.shots))
        })?;
        let (solutions, shots): (Vec<_>, Vec<_>) = finished.into_iter().unzip();
        let solution = solutions.into_iter().flatten().next().expect("the first run is always begun");
        let mut all = Finished { solution, shots: shots.into_iter().flatten().collect(), files: Vec::new() };
        all.files = run.publish(&all.solution, &all.shots)?;
        Ok(all)
    }
}

/// How a run ended, in one line.
pub(super) fn verdict(report: &Report) -> String {
    let Report { iterations, seconds, estimated_error, .. } = report;
    let ending = match report.outcome {
        Outcome::Converged => "converged".into(),
        other => format!("NOT CONVERGED ({})", word(other)),
    };
    format!("{ending} after {iterations} iterations and {seconds:.2} s, estimated error {estimated_error:.1e}")
}

fn report(case: &Case, Finished { solution, shots, files }: &Finished, folder: &Path) -> Result<Status> {
    let (first, field) = (&solution.report, &solution.field);
    let device = first.adapter.as_deref().unwrap_or("the CPU");
    let mut facts = vec![
        ("case", case.title.clone()),
        ("method", format!("{} on {device}, in {}", word(first.method), word(first.precision))),
        ("unknowns", field.grid.unknowns().to_string()),
        ("stored", format!("{} real numbers, largest rank {}", field.stored_values(), field.max_rank())),
    ];
    for shot in shots {
        facts.push(("result", verdict(&shot.report)));
        let accuracy =
            |db: f64| format!("an estimated median error of {} dB, from the grid, sponges and solver", rough(db));
        facts.extend(shot.report.estimated_error_db.map(|db| ("accuracy", accuracy(db))));
        facts.extend(shot.refinement.map(|refinement| ("refined", change(&refinement))));
    }
    facts.extend(case.ocean.as_ref().map(|_| ("phase", PHASE_CONVENTION.into())));
    facts.push(("written", format!("{}: {}", folder.display(), joined(files, ", "))));
    console::print_facts(&facts)?;
    console::print(&excerpt(&tables::receivers(case, shots)))?;

    let failures = || shots.iter().map(|shot| &shot.report).filter(|report| report.outcome != Outcome::Converged);
    failures().for_each(|report| console::warn(&format!("not converged: {}", plain(&report.message))));
    if failures().any(|report| report.outcome == Outcome::Interrupted) {
        console::tell("the results are marked as not converged, and --resume goes on from them");
    }
    let refined = shots.iter().filter_map(|shot| shot.refinement).all(|refinement| refinement.converged);
    Ok(Status::of(refined && failures().next().is_none()))
}

fn change(refinement: &Refinement) -> String {
    let Refinement { median_db, percentile_95_db, max_db, relative_l2, .. } = refinement;
    let doubt = if refinement.converged { "" } else { "; the finer run did NOT CONVERGE" };
    format!(
        "the receivers change by a median {median_db:.3} dB, 95th percentile {percentile_95_db:.3} dB, \
         at most {max_db:.3} dB; relative L2 {relative_l2:.1e}{doubt}"
    )
}

/// The first rows of the receivers' table.
fn excerpt(table: &Table) -> String {
    if table.cells.is_empty() {
        return String::new();
    }
    let line = |cells: Vec<String>| joined(cells.iter().map(|cell| format!("{cell:>14}")), " ");
    let rows = table.rows().take(PRINTED_ROWS).map(|row| line(row.iter().map(|&cell| short(cell)).collect()));
    let rest = table.rows().len().saturating_sub(PRINTED_ROWS);
    let rest = (rest > 0).then(|| format!("and {rest} more in {RECEIVERS}"));
    joined([String::new(), line(table.columns.clone())].into_iter().chain(rows).chain(rest), "\n")
}
