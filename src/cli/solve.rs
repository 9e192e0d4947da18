//! `lrwh-gpu solve`.

use std::path::Path;

use clap::Args;
use indicatif::DecimalBytes;

use super::options::CaseOptions;
use super::status::Status;
use super::terminal::Terminal;
use super::{console, signals};
use crate::case::Case;
use crate::error::Result;
use crate::job::flags::{RunOptions, Variation};
use crate::job::solve::{Finished, Job};
use crate::layout::overrides::Overrides;
use crate::output::results::RECEIVERS;
use crate::output::shot::{Refinement, Shot};
use crate::output::summary::PHASE_CONVENTION;
use crate::output::tables;
use crate::output::text::{NOT_CONVERGED, joined, plain, word};
use crate::results::solution::{Outcome, Report};
use crate::scheme::field::Field;
use crate::support::words::{iterations, rough, short};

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

impl Solve {
    pub fn run(&self) -> Result<Status> {
        self.case.limit_threads();
        let load = |refined| self.case.load(&Overrides { refined, ..self.variation.overrides() });
        let case = load(false)?;
        case.warnings().iter().for_each(|warning| console::warn(warning));
        let options = &self.options;
        let audience = &Terminal::new(self.options.quiet);
        let refined = self.refine.then(|| load(true)).transpose()?;
        let job = Job { case: &case, refined: refined.as_ref(), options, audience, earlier: &[], keeps_all: false };
        job.check()?;
        let folder = options.folder(&self.case.path, "");
        signals::catch();
        report(&case, &job.run(Some(&folder))?, &folder)
    }
}

/// How a run ended, and after how long.
fn ending(report: &Report) -> String {
    let outcome = match report.outcome {
        Outcome::Converged => "converged".into(),
        other => format!("{NOT_CONVERGED} ({})", word(other)),
    };
    format!("{outcome} after {} and {:.2} s", iterations(report.iterations), report.seconds)
}

/// The same, with an ocean's median error in dB, or else the solver's relative error.
pub(super) fn verdict(report: &Report) -> String {
    let error = match report.estimated_error_db {
        Some(db) => format!("{} dB", rough(db)),
        None => format!("{:.1e}", report.estimated_error),
    };
    format!("{}, estimated error {error}", ending(report))
}

/// What a box's field takes, and what it would take with a value at every node.
fn storage(field: &Field) -> [(&'static str, String); 2] {
    let size = |values: u64| format!("{values} real numbers in {}", DecimalBytes(values * size_of::<f64>() as u64));
    let stored = field.stored_values() as u64;
    let dense = 2 * field.unknowns();
    let comparison = match stored {
        0 => String::new(),
        _ if stored == dense => ", the same".into(),
        _ => format!(", {} times as many", rough(dense as f64 / stored as f64)),
    };
    [
        ("stored", format!("{}, largest rank {}", size(stored), field.max_rank())),
        ("dense", format!("would store {}{comparison}", size(dense))),
    ]
}

fn report(case: &Case, Finished { solutions, shots, files }: &Finished, folder: &Path) -> Result<Status> {
    let first = &solutions[0].report;
    let field = &solutions[0].field;
    let device = first.adapter.as_deref().unwrap_or("the CPU");
    let mut facts = vec![
        ("case", case.title.clone()),
        ("method", format!("{} on {device}, in {}", word(first.method), word(first.precision))),
        ("unknowns", field.unknowns().to_string()),
    ];
    match case.ocean {
        Some(_) => {
            facts.push(("stored", format!("{} real numbers, largest rank {}", field.stored_values(), field.max_rank())))
        }
        None => facts.extend(storage(field)),
    }
    for shot in shots {
        // An ocean's error in dB includes the solver's.
        facts.push(("result", if case.ocean.is_some() { ending(&shot.report) } else { verdict(&shot.report) }));
        let accuracy =
            |db: f64| format!("an estimated median error of {} dB, from the grid, sponges and solver", rough(db));
        facts.extend(shot.report.estimated_error_db.map(|db| ("accuracy", accuracy(db))));
        facts.extend(shot.refinement.map(|refinement| ("refined", change(&refinement))));
    }
    facts.extend(case.ocean.as_ref().map(|_| ("phase", PHASE_CONVENTION.into())));
    facts.push(("written", format!("{}: {}", folder.display(), joined(files, ", "))));
    console::print_facts(&facts)?;
    console::print(&excerpt(case, shots))?;

    let failures = Vec::from_iter(shots.iter().filter_map(|shot| shot.report.failure()));
    failures.iter().for_each(|failure| console::warn(&plain(failure)));
    if shots.iter().any(|shot| shot.report.outcome == Outcome::Interrupted) {
        console::tell("the results are marked as not converged, and --resume goes on from them");
    }
    let refined = shots.iter().filter_map(|shot| shot.refinement).all(|refinement| refinement.converged);
    Ok(Status::of(refined && failures.is_empty()))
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
fn excerpt(case: &Case, shots: &[Shot]) -> String {
    let table = tables::first_receivers(case, shots, PRINTED_ROWS);
    if table.cells.is_empty() {
        return String::new();
    }
    let line = |cells: Vec<String>| joined(cells.iter().map(|cell| format!("{cell:>14}")), " ");
    let rows = table.rows().take(PRINTED_ROWS).map(|row| line(row.iter().map(|&cell| short(cell)).collect()));
    let rest = (shots.len() * case.problem.receivers.len()).saturating_sub(PRINTED_ROWS);
    let rest = (rest > 0).then(|| format!("and {rest} more in {RECEIVERS}"));
    joined([String::new(), line(table.columns.clone())].into_iter().chain(rows).chain(rest), "\n")
}
