//! `summary.json`. A figure that is not finite is `null`, since JSON has no other way to say so.

use serde_json::{Value, json};

use super::shot::Shot;
use crate::case::Case;
use crate::results::origin::fingerprint;
use crate::results::solution::{Outcome, Report, Solution};

const FORMAT: u32 = 1;

pub(crate) const PHASE_CONVENTION: &str = "time dependence exp(+i omega t), so outgoing waves go as exp(-ikr)";

/// The case with its defaults filled in, and with the flags in its `solver` table.
pub(crate) fn filled_case(case: &Case) -> Value {
    let mut tables = case.description.as_object().cloned().unwrap_or_default();
    tables.insert("solver".into(), json!(case.settings));
    tables.into()
}

/// The figures are those of `solution`, the first shot's. The verdict and the time cover all shots.
pub(super) fn summary(case: &Case, solution: &Solution, shots: &[Shot]) -> Value {
    let report = &solution.report;
    let field = &solution.field;
    let failed = shots.iter().map(|shot| &shot.report).find(|report| report.outcome != Outcome::Converged);
    let Report { outcome, message, .. } = failed.unwrap_or(report);
    let mut summary = json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "title": case.title,
        "converged": failed.is_none(),
        "outcome": outcome,
        "message": message,
        "method": report.method,
        "backend": if report.adapter.is_some() { "gpu" } else { "cpu" },
        "adapter": report.adapter,
        "precision": report.precision,
        "unknowns": field.unknowns(),
        "stored_values": field.stored_values(),
        "max_rank": field.max_rank(),
        "iterations": report.iterations,
        "time_steps": report.time_steps,
        "residual": report.residual,
        "estimated_error": report.estimated_error,
        "seconds": shots.iter().map(|shot| shot.report.seconds).sum::<f64>(),
        "phase_convention": PHASE_CONVENTION,
        "windows": report.windows,
        "passes": report.passes,
        "warnings": Vec::from_iter(case.warnings.iter().chain(shots.iter().flat_map(|shot| &shot.report.warnings))),
        "fingerprint": fingerprint(case.fingerprint),
    });
    if let Some(hash) = case.stands_for {
        summary["stands_for"] = fingerprint(hash).into();
    }
    if case.ocean.is_some() {
        summary["estimated_error_db"] = json!(report.estimated_error_db);
    }
    if let Some(refinement) = shots[0].refinement {
        summary["refinement"] = json!(refinement);
    }
    if let Some(ocean) = case.ocean.as_ref().filter(|_| shots.len() > 1) {
        let entry = |(shot, depth): (&Shot, &f64)| {
            let Report { outcome, iterations, estimated_error, estimated_error_db, seconds, .. } = shot.report;
            json!({
                "depth_m": depth,
                "outcome": outcome,
                "iterations": iterations,
                "estimated_error": estimated_error,
                "seconds": seconds,
                "estimated_error_db": estimated_error_db,
                "refinement": shot.refinement,
            })
        };
        summary["sources"] = shots.iter().zip(&ocean.source_depths).map(entry).collect();
    }
    summary["case"] = filled_case(case);
    summary
}
