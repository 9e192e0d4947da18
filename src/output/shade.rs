//! The Acoustics Toolbox's shade file: records of one length, in the machine's byte order.

use std::f64::consts::TAU;
use std::io::{self, Read, Write};

use num_complex::Complex64;

use super::text::ascii;
use crate::case::Case;
use crate::layout::OceanView;
use crate::math::sampled::distinct;
use crate::support::words::short;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Layout {
    /// Ranges in double precision, as the Acoustics Toolbox has had them since 2023.
    #[default]
    Current,
    /// Ranges in single precision, for arlpy and other older readers.
    Old,
}

/// Every record is as long as the longest list, so many depths at few ranges make a file of padding. One is not written if it
/// has more than these bytes, and its values fill under this share of them.
const MOST_BYTES: f64 = 1e8;
const LEAST_FILLED: f64 = 0.25;
/// The words of the header's longest record, and its records.
const LEAST_WORDS: usize = 41;
const HEADER_RECORDS: usize = 10;

/// The words of four bytes in a record, for so many shots.
fn words(ocean: &OceanView, shots: usize) -> usize {
    let transducers = &ocean.model.ocean.transducers;
    let places =
        [0, 1].map(|axis| distinct(transducers.source_places.iter().take(shots).map(|place| place[axis])).len().max(1));
    let longest = ocean.ranges.len().max(transducers.bearings.len()).max(places[0]).max(places[1]);
    LEAST_WORDS.max(shots / (places[0] * places[1])).max(ocean.depths.len()).max(2 * longest)
}

/// The bytes of a file that is too large to write.
pub(super) fn excess(ocean: &OceanView, shots: usize) -> Option<f64> {
    let words = words(ocean, shots) as f64;
    let bearings = ocean.model.ocean.transducers.bearings.len().max(1);
    let bytes = 4.0 * words * (HEADER_RECORDS + shots * bearings * ocean.depths.len()) as f64;
    (bytes > MOST_BYTES && 2.0 * (ocean.ranges.len() as f64) < LEAST_FILLED * words).then_some(bytes)
}

/// The format has room for one line of receivers, unless they lie on bearings. It is the one that is nearest to the source.
fn track(ocean: &OceanView) -> (usize, f64) {
    let transducers = &ocean.model.ocean.transducers;
    let offsets = transducers
        .ys
        .iter()
        .map(|y| y - transducers.source[1])
        .enumerate()
        .filter(|_| transducers.bearings.is_empty());
    offsets.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default()
}

/// What a user should know of the file for so many shots.
pub(crate) fn warning(ocean: &OceanView, shots: usize) -> Option<String> {
    if let Some(bytes) = excess(ocean, shots) {
        return Some(format!(
            "field.shd is not written: it would be {:.0} MB of mostly padding, above the limit of {:.0} MB; receivers.csv has all values",
            bytes / 1e6,
            MOST_BYTES / 1e6
        ));
    }
    let (_, offset) = track(ocean);
    (offset != 0.0).then(|| {
        format!(
            "the receivers' track passes {} m from the source, which field.shd cannot say: it has their distances from the source, \
             as if on one bearing",
            short(offset.abs())
        )
    })
}

fn singles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as f32).to_ne_bytes()).collect()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_ne_bytes()).collect()
}

fn integers(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as i32).to_ne_bytes()).collect()
}

/// `shots` holds the receivers' values for every source depth, or for the one of `case` alone.
pub(super) fn write(
    out: &mut impl Write,
    case: &Case,
    ocean: &OceanView,
    shots: &[&[Complex64]],
    layout: Layout,
) -> io::Result<()> {
    let source = case.problem.sources[0].position;
    let transducers = &ocean.model.ocean.transducers;
    let several = shots.len() > 1;
    let places = if several && !transducers.source_places.is_empty() {
        &transducers.source_places[..]
    } else {
        &[[source[0], source[1]]]
    };
    let [xs, ys] = [0, 1].map(|axis| distinct(places.iter().map(|place| place[axis])));
    let all_depths = if several { &ocean.source_depths[..] } else { &source[2..] };
    let source_depths = &all_depths[..all_depths.len() / (xs.len() * ys.len())];
    let bearings = if transducers.bearings.is_empty() { &[0.0] } else { &transducers.bearings[..] };
    let frequency = case.problem.omega / TAU;
    let reals = if layout == Layout::Current { doubles } else { singles };
    let words = words(ocean, shots.len());
    let (track, offset) = track(ocean);
    let from_source = |&range: &f64| match range - source[0] {
        _ if !transducers.bearings.is_empty() => range,
        along => along.hypot(offset).copysign(along),
    };
    let mut record = |bytes: &[u8]| {
        out.write_all(bytes)?;
        io::copy(&mut io::repeat(0).take((4 * words - bytes.len()) as u64), out).map(drop)
    };

    record(&[integers(&[words]), format!("{:80}", ascii(&case.title, 80)).into_bytes()].concat())?;
    record(b"rectilin  ")?;
    // There is one frequency. The last number is an attenuation that only wavenumber files use.
    let counts = [1, bearings.len(), xs.len(), ys.len(), source_depths.len(), ocean.depths.len(), ocean.ranges.len()];
    record(&[integers(&counts), reals(&[frequency, 0.0])].concat())?;
    record(&doubles(&[frequency]))?;
    [bearings, &xs, &ys].into_iter().try_for_each(|values| record(&reals(values)))?;
    record(&singles(source_depths))?;
    record(&singles(&ocean.depths))?;
    record(&reals(&Vec::from_iter(ocean.ranges.iter().map(from_source))))?;
    // The Toolbox's pressure is the negative of ours.
    let size = ocean.ranges.len() * ocean.depths.len();
    let planes = shots.chunks(source_depths.len()).flat_map(|shots| {
        (0..bearings.len())
            .flat_map(move |bearing| shots.iter().map(move |values| &values[(track + bearing) * size..][..size]))
    });
    for line in planes.flat_map(|plane| plane.chunks(ocean.ranges.len().max(1))) {
        record(&singles(&line.iter().flat_map(|value| [-value.re, -value.im]).collect::<Vec<_>>()))?;
    }
    Ok(())
}
