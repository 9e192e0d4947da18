//! `sweep.csv`: the receivers of all runs in one table, with the loss averaged over the band.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use num_complex::Complex64;
use serde_json::{Value, json};

use super::loss::loss_db;
use super::results::{RECEIVERS, read_summary};
use super::summary::filled_case;
use super::tables::{LAST_COLUMNS, Table};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::results::origin::fingerprint;
use crate::results::solution::Outcome;
use crate::support::atomic::write_file;

/// One run of a sweep, and what its results must say of their case.
pub(crate) struct Member {
    pub folder: PathBuf,
    pub frequency: f64,
    /// Which of the sweep's source positions it has. Each bearing counts as one.
    pub source: usize,
    pub bearing: Option<f64>,
    /// The columns that give that position.
    position: Vec<(String, f64)>,
    identity: u64,
    tolerance: f64,
    receivers: usize,
}

/// Tells the results of one case from those that another sweep left. It is never stored. An ocean's grid is left to
/// the fingerprint, since a resumed run may have kept an earlier one.
fn identity_of(fingerprint: &Value, mut case: Value) -> u64 {
    let mut hasher = DefaultHasher::new();
    case.get_mut("grid").map(Value::take);
    (fingerprint.to_string(), case.to_string()).hash(&mut hasher);
    hasher.finish()
}

impl Member {
    pub fn new(folder: PathBuf, case: &Case, frequency: f64, source: usize, bearing: Option<f64>) -> Self {
        let grid = &case.problem.grid;
        let names = grid.visible(case.origin().scene.axis_names(grid));
        let position = names.into_iter().zip(grid.visible(case.problem.sources[0].position));
        let position = position.filter(|(name, _)| *name != "range_m").map(|(name, x)| (format!("source_{name}"), x));
        let position = position.chain(bearing.map(|bearing| ("bearing_deg".into(), bearing)));
        let identity = identity_of(&json!(fingerprint(case.fingerprint)), filled_case(case));
        Self {
            folder,
            frequency,
            source,
            bearing,
            position: position.collect(),
            identity,
            tolerance: case.settings.tolerance,
            receivers: case.problem.receivers.len(),
        }
    }

    /// How the run ended, if its folder holds whole results of its case from a run that was not stopped.
    pub fn outcome(&self) -> Option<Outcome> {
        let mut summary = read_summary(&self.folder)?;
        // A run that has kept its blocks, where columns would be chosen now, has kept their tighter tolerance too.
        let is_tighter = summary["case"]["solver"]["tolerance"].as_f64().is_some_and(|it| it < self.tolerance);
        if is_tighter && summary.get("stands_for").is_some() {
            summary["case"]["solver"]["tolerance"] = self.tolerance.into();
        }
        let fingerprint = summary.get("stands_for").or(summary.get("fingerprint"))?;
        // The first release's oceans are taken up again, since they have no errors and may have had a wrong medium.
        let is_current = summary["case"].get("accuracy").is_none() || summary.get("estimated_error_db").is_some();
        let ours = is_current && identity_of(fingerprint, summary["case"].clone()) == self.identity;
        serde_json::from_value(summary["outcome"].take())
            .ok()
            .filter(|&outcome| ours && outcome != Outcome::Interrupted)
            .filter(|_| self.receivers().is_ok())
    }

    fn receivers(&self) -> io::Result<Receivers> {
        let path = self.folder.join(RECEIVERS);
        let damaged = || io::Error::other(format!("{} is missing or damaged", path.display()));
        let table = std::fs::read_to_string(&path).ok().as_deref().and_then(Table::parse);
        let table = table.filter(|table| table.rows().len() == self.receivers).ok_or_else(damaged)?;
        let column = |name: &str| table.columns.iter().position(|column| column == name);
        let (re, im) = column("re").zip(column("im")).ok_or_else(damaged)?;
        let values = table.rows().map(|row| Complex64::new(row[re], row[im])).collect();
        let last = Vec::from_iter(LAST_COLUMNS.into_iter().filter_map(column));
        // The oceans of earlier releases lack some, and are written again.
        if !last.is_empty() && last.len() < LAST_COLUMNS.len() {
            return Err(damaged());
        }
        let of_ocean =
            (!last.is_empty()).then(|| table.rows().map(|row| std::array::from_fn(|at| row[last[at]])).collect());
        let is_kept = |&index: &usize| Some(index) != column("tl_db") && !last.contains(&index);
        let kept: Vec<usize> = (0..table.columns.len()).filter(is_kept).collect();
        let columns = kept.iter().map(|&index| table.columns[index].clone()).collect();
        let cells = table.rows().flat_map(|row| kept.iter().map(|&i| row[i])).collect();
        Ok(Receivers { of_ocean, table: Table { columns, cells }, values })
    }
}

/// A run's `receivers.csv`.
struct Receivers {
    /// Without the loss and an ocean's last columns.
    table: Table,
    values: Vec<Complex64>,
    /// The cells of its last columns.
    of_ocean: Option<Vec<[f64; LAST_COLUMNS.len()]>>,
}

/// By source position, the loss over the whole band. One that lacks a frequency has NaN.
pub(crate) struct Bands {
    frequencies: usize,
    losses: BTreeMap<usize, Vec<f64>>,
}

impl Bands {
    fn of(members: &[Member], frequencies: usize) -> io::Result<Self> {
        let mut by_source = BTreeMap::<usize, Vec<&Member>>::new();
        members.iter().for_each(|member| by_source.entry(member.source).or_default().push(member));
        let of_source = |(source, runs): (usize, Vec<&Member>)| match runs.len() == frequencies {
            true => Ok((source, band_loss(&runs)?)),
            false => Ok((source, vec![f64::NAN; runs[0].receivers])),
        };
        Ok(Self { frequencies, losses: by_source.into_iter().map(of_source).collect::<io::Result<_>>()? })
    }

    /// The loss over some runs of one source position. They are read again only if they are not the whole band.
    pub(super) fn over(&self, runs: &[&Member]) -> io::Result<Vec<f64>> {
        if runs.len() == self.frequencies { Ok(self.losses[&runs[0].source].clone()) } else { band_loss(runs) }
    }
}

/// Gathers runs that have ended, with these outcomes, of a sweep over so many frequencies.
pub(crate) fn write(path: &Path, members: &[Member], outcomes: &[Outcome], frequencies: usize) -> Result<Bands> {
    let bands = Bands::of(members, frequencies).map_err(|error| Error::io(path, error))?;
    write_file(path, |out| {
        for (index, (member, &outcome)) in members.iter().zip(outcomes).enumerate() {
            let Receivers { table, values, of_ocean } = member.receivers()?;
            if index == 0 {
                let position: String = member.position.iter().map(|(name, _)| format!("{name},")).collect();
                let last = if of_ocean.is_some() { format!(",{}", LAST_COLUMNS.join(",")) } else { String::new() };
                writeln!(out, "frequency_hz,{position}{},tl_db,band_tl_db,converged{last}", table.columns.join(","))?;
            }
            for (at, ((row, &value), &band)) in table.rows().zip(&values).zip(&bands.losses[&member.source]).enumerate()
            {
                let run = [member.frequency].into_iter().chain(member.position.iter().map(|&(_, x)| x));
                run.chain(row.iter().copied()).chain([loss_db(value), band]).try_for_each(|x| write!(out, "{x:?},"))?;
                write!(out, "{}", u8::from(outcome == Outcome::Converged))?;
                of_ocean.iter().flat_map(|cells| cells[at]).try_for_each(|x| write!(out, ",{x:?}"))?;
                writeln!(out)?;
            }
        }
        Ok(())
    })?;
    Ok(bands)
}

/// By receiver, −10 log₁₀ of the mean of |u|² over some runs.
fn band_loss(members: &[&Member]) -> io::Result<Vec<f64>> {
    let mut sums = Vec::new();
    for member in members {
        sums.resize(member.receivers, 0.0);
        sums.iter_mut().zip(member.receivers()?.values).for_each(|(sum, value)| *sum += value.norm_sqr());
    }
    Ok(sums.into_iter().map(|sum: f64| -10.0 * (sum / members.len() as f64).log10()).collect())
}
