//! What a study found: tables, figures and verdicts.

use std::io;

use super::cases::{Recipe, method_name};
use super::run::{Run, Sample};
use crate::error::Result;
use crate::output::picture::chart::{Axis, Chart, Panel, Series};
use crate::settings::Method;
use crate::support::atomic::{Folder, Sink};
use crate::support::words::short;

/// A row of a table: its cells, each with the name of its column.
pub(super) type Row = Vec<(String, String)>;

/// A [`Row`] of `"column" => value` pairs.
macro_rules! row {
    ($($column:expr => $value:expr),* $(,)?) => { vec![$(($column.to_string(), $value.to_string())),*] };
}
pub(super) use row;

/// A claim of the paper, with the test that we put it to.
pub(super) struct Claim {
    pub claim: String,
    pub measured: String,
    pub holds: bool,
}

#[derive(Default)]
pub(crate) struct Findings {
    title: String,
    /// The method and the size.
    note: String,
    table: Vec<Row>,
    history: Vec<Row>,
    charts: Vec<(&'static str, Chart)>,
    claims: Vec<Claim>,
}

impl Findings {
    pub(super) fn new(title: impl Into<String>, note: String) -> Self {
        Self { title: title.into(), note, ..Self::default() }
    }

    pub(super) fn row(&mut self, row: Row) {
        self.table.push(row);
    }

    /// Adds a run to the table, with further columns, and its iterations to the history.
    pub(super) fn run(&mut self, recipe: &Recipe, run: &Run, further: Row) {
        let mut which: Row = row! {
            "case" => recipe.example, "method" => method_name(recipe.method), "points" => recipe.points,
            "omega" => short(recipe.omega), "memory" => recipe.memory,
        };
        which.extend(recipe.source.iter().flat_map(|x| row! { "source_x" => x }));
        let ranks = run.final_ranks();
        let outcome = row! {
            "converged" => run.converged, "iterations" => run.iterations(), "seconds" => format!("{:.1}", run.seconds),
            "mean_rank" => format!("{:.1}", mean(&ranks)), "max_rank" => ranks.iter().max().unwrap_or(&0),
        };
        self.table.push([which.clone(), outcome, further].concat());
        for (index, sample) in run.history.iter().enumerate() {
            let mut row = which.clone();
            row.extend(
                row! { "iteration" => index + 1, "rho_g" => short(sample.residual), "rho_x" => short(sample.change) },
            );
            if !sample.bounds.is_empty() {
                row.extend(row! { "error" => sample.error.map(short).unwrap_or_default() });
            }
            let ranks = (0..sample.ranks.len()).map(|block| sample.rank(block));
            row.extend(row! { "ranks" => listed(ranks, " ") });
            if !sample.bounds.is_empty() {
                row.extend(row! { "solution_ranks" => listed(&sample.bounds, " ") });
            }
            self.history.push(row);
        }
    }

    /// Panels in more than two columns are small, and show each legend once.
    pub(super) fn chart(&mut self, name: &'static str, columns: usize, mut panels: Vec<Panel>) {
        let labels = |panel: &Panel| listed(panel.series.iter().map(|series| &series.label), "\n");
        let mut shown = Vec::new();
        for panel in panels.chunks_mut(columns).rev().flatten().filter(|_| columns > 2) {
            if shown.contains(&labels(panel)) {
                panel.series.iter_mut().for_each(|series| series.label.clear());
            } else {
                shown.push(labels(panel));
            }
        }
        let size = if columns > 2 { [230, 180] } else { [460, 300] };
        self.charts.push((name, Chart { title: self.title.clone(), note: self.note.clone(), columns, size, panels }));
    }

    /// `ranks.png`, with a panel for each block, laid out as the blocks lie: y upward, with `rows`
    /// blocks along it. The dense method has no ranks to draw.
    pub(super) fn chart_blocks(
        &mut self,
        method: Method,
        [columns, rows]: [usize; 2],
        series: impl Fn(usize) -> Vec<Series>,
    ) {
        let label = match method {
            Method::Dense => return,
            Method::Step => "rank",
            _ => "basis vectors",
        };
        let panel = |(column, row)| (format!("block ({}, {})", column + 1, row + 1), series(column * rows + row));
        let places = (0..rows).rev().flat_map(|row| (0..columns).map(move |column| (column, row)));
        self.chart("ranks.png", columns, rank_panels(&Axis::linear("iteration"), label, places.map(panel).collect()));
    }

    pub(super) fn claim(&mut self, claim: impl Into<String>, holds: bool, measured: String) {
        self.claims.push(Claim { claim: claim.into(), measured, holds });
    }

    /// Writes the table as `STUDY.csv` and the first figure as `STUDY.png`. The claims, the history of any
    /// solves and further figures have their own names after `STUDY-`.
    pub fn write(&self, folder: &Folder, study: &str) -> Result<()> {
        let verdict = |it: &Claim| row! { "holds" => it.holds, "claim" => it.claim, "measured" => it.measured, "run" => self.note };
        let claims: Vec<Row> = self.claims.iter().map(verdict).collect();
        for (suffix, rows) in [("", &self.table), ("-history", &self.history), ("-claims", &claims)] {
            if !rows.is_empty() {
                folder.write(&format!("{study}{suffix}.csv"), |sink| write_rows(sink, rows))?;
            }
        }
        self.charts.iter().enumerate().try_for_each(|(index, (name, chart))| {
            let name = if index == 0 { format!("{study}.png") } else { format!("{study}-{name}") };
            folder.write(&name, |sink| chart.draw().write_png(sink))
        })
    }

    /// The table and the verdicts, for people to read.
    pub fn text(&self) -> String {
        let mut lines = vec![String::new(); self.table.len() + 1];
        for (column, (name, _)) in self.table.first().into_iter().flatten().enumerate() {
            let cells = || [name].into_iter().chain(self.table.iter().map(|row| &row[column].1));
            let width = cells().map(String::len).max().unwrap_or(0);
            lines.iter_mut().zip(cells()).for_each(|(line, cell)| *line += &format!("  {cell:>width$}"));
        }
        let verdict =
            |it: &Claim| format!("{}  {}: {}", if it.holds { "holds" } else { "FAILS" }, it.claim, it.measured);
        format!(
            "{}: {}\n{}\n{}\n",
            self.title,
            self.note,
            lines.join("\n"),
            listed(self.claims.iter().map(verdict), "\n")
        )
    }
}

fn write_rows(sink: &mut Sink, rows: &[Row]) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(sink);
    writer.write_record(rows[0].iter().map(|(column, _)| column))?;
    rows.iter().try_for_each(|row| writer.write_record(row.iter().map(|(_, cell)| cell)))?;
    writer.flush()
}

pub(super) fn listed<T: ToString>(entries: impl IntoIterator<Item = T>, separator: &str) -> String {
    entries.into_iter().map(|entry| entry.to_string()).collect::<Vec<_>>().join(separator)
}

pub(super) fn mean(ranks: &[usize]) -> f64 {
    ranks.iter().sum::<usize>() as f64 / ranks.len() as f64
}

pub(super) fn logarithmic(label: &str) -> Axis {
    Axis { log: true, ..Axis::linear(label) }
}

/// A line with a marker on each point.
pub(super) fn marked(label: impl Into<String>, colour: usize, points: impl IntoIterator<Item = [f64; 2]>) -> Series {
    Series { label: label.into(), points: points.into_iter().collect(), colour, markers: true, ..Series::default() }
}

/// A quantity against the iteration.
pub(super) fn curve(label: impl Into<String>, colour: usize, run: &Run, value: impl Fn(&Sample) -> f64) -> Series {
    let points = run.history.iter().zip(1..).map(|(sample, number)| [f64::from(number), value(sample)]);
    Series { markers: false, ..marked(label, colour, points) }
}

pub(super) fn dashed(series: Series) -> Series {
    Series { dashed: true, ..series }
}

/// Norms against the iteration.
pub(super) fn norm_panel(title: &str, series: Vec<Series>) -> Panel {
    Panel { title: title.into(), x: Axis::linear("iteration"), y: logarithmic("Frobenius norm"), series }
}

/// Panels of ranks, on one scale from zero.
pub(super) fn rank_panels(x: &Axis, label: &str, panels: Vec<(String, Vec<Series>)>) -> Vec<Panel> {
    let points = panels.iter().flat_map(|(_, series)| series).flat_map(|series| &series.points);
    let y =
        Axis { limits: Some([0.0, 1.08 * points.map(|point| point[1]).fold(1.0, f64::max)]), ..Axis::linear(label) };
    panels.into_iter().map(|(title, series)| Panel { title, x: x.clone(), y: y.clone(), series }).collect()
}
