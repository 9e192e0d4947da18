//! A sweep's `map.png`: the loss on its fan of bearings.

use std::path::Path;

use super::picture::{self, Layers, Quantity, chart_of};
use super::sweep::{Bands, Member};
use super::tally::Tally;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::math::sampled::{distinct, nearest, span};
use crate::results::map::{Fan, Surface};
use crate::support::atomic::write_file;
use crate::support::words::short;

/// The number of the receivers' depth at which a case's fan is drawn: the one that is `wanted`, or the nearest to the source's.
pub(crate) fn row(case: &Case, wanted: Option<f64>) -> Result<usize> {
    let depths = case.ocean.as_ref().map_or(&[][..], |ocean| &ocean.depths);
    let apart = |row: &usize| (depths[*row] - wanted.unwrap_or(case.problem.sources[0].position[2])).abs();
    let row = (0..depths.len()).min_by(|a, b| apart(a).total_cmp(&apart(b)));
    match (row, wanted) {
        (Some(row), Some(wanted)) if apart(&row) > 1e-6 * wanted.abs() => Err(Error::input(format!(
            "--depth must be one of the receivers' depths, of which the nearest is {} m",
            short(depths[row])
        ))),
        _ => Ok(row.unwrap_or(0)),
    }
}

/// Draws the loss of the runs of one source, averaged over the frequencies that all bearings have. `case` has the chart. Returns
/// whether there was anything to draw.
pub(crate) fn write(
    path: &Path,
    case: &Case,
    members: &[&Member],
    bands: &Bands,
    depth: Option<f64>,
    tally: Tally,
) -> Result<bool> {
    let row = row(case, depth)?;
    let Some(view) = &case.ocean else { return Ok(false) };
    let source = case.problem.sources[0].position[0];
    let ranges = distinct(view.ranges.iter().map(|range| range - source).filter(|&range| range > 0.0));
    let bearings = distinct(members.iter().filter_map(|member| member.bearing));
    let is_shared = |frequency: f64| members.iter().filter(|it| it.frequency == frequency).count() == bearings.len();
    let frequencies =
        Vec::from_iter(distinct(members.iter().map(|it| it.frequency)).into_iter().filter(|&it| is_shared(it)));
    if ranges.is_empty() || frequencies.is_empty() {
        return Ok(false);
    }
    let mut receivers = vec![0; ranges.len()];
    for (at, range) in view.ranges.iter().enumerate().filter(|it| *it.1 > source) {
        receivers[nearest(&ranges, range - source)] = row * view.ranges.len() + at;
    }
    let track = |&bearing: &f64| {
        let own =
            members.iter().copied().filter(|it| it.bearing == Some(bearing) && frequencies.contains(&it.frequency));
        bands.over(&Vec::from_iter(own)).map(|losses| receivers.iter().map(|&at| -losses[at]).collect())
    };
    let levels = bearings.iter().map(track).collect::<Result<_, _>>().map_err(|error| Error::io(path, error))?;
    let ocean = &view.model.ocean;
    let surface = Surface {
        chart: chart_of(ocean, ranges[ranges.len() - 1], bearings[0]),
        least_water: view.depths[row],
        fan: Fan::new(&bearings, false, ranges.clone(), levels, ranges[0]),
    };
    let [low, high] = span(frequencies).map(short);
    let band = if low == high { low } else { format!("{low} to {high}") };
    let note = tally.qualify(format!("{band} Hz, at {} m", short(view.depths[row])));
    let words = [case.title.clone(), note, Quantity::Loss.label(true)];
    let layers = Layers { is_loss: true, ..Layers::new(&surface, words, &[], ocean.provenance.site) };
    write_file(path, |out| picture::plan(&layers).write_png(out)).map(|()| true)
}
