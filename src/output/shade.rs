//! The Acoustics Toolbox's shade file: records of one length, in the machine's byte order.

use std::f64::consts::TAU;
use std::io::{self, Read, Write};

use num_complex::Complex64;

use super::ascii;
use crate::Case;
use crate::ocean::OceanView;
use crate::sampled::distinct;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Layout {
    /// Ranges in double precision, as the Acoustics Toolbox has had them since 2023.
    #[default]
    Current,
    /// Ranges in single precision, for arlpy and other older readers.
    Old,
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
    let (survey, several) = (&ocean.model.ocean.survey, shots.len() > 1);
    let places =
        if several && !survey.source_places.is_empty() { &survey.source_places[..] } else { &[[source[0], source[1]]] };
    let [xs, ys] = [0, 1].map(|axis| distinct(places.iter().map(|place| place[axis])));
    let all_depths = if several { &ocean.source_depths[..] } else { &source[2..] };
    let source_depths = &all_depths[..all_depths.len() / (xs.len() * ys.len())];
    let bearings = if survey.bearings.is_empty() { &[0.0] } else { &survey.bearings[..] };
    let frequency = case.problem.omega / TAU;
    let reals = if layout == Layout::Current { doubles } else { singles };
    let longest = ocean.ranges.len().max(bearings.len()).max(xs.len()).max(ys.len());
    let words = 41.max(source_depths.len()).max(ocean.depths.len()).max(2 * longest);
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
    record(&reals(&ocean.ranges))?;
    // The Toolbox's pressure is the negative of ours. The format has room for one y, which is the first.
    let size = ocean.ranges.len() * ocean.depths.len();
    let planes = shots.chunks(source_depths.len()).flat_map(|shots| {
        (0..bearings.len()).flat_map(move |bearing| shots.iter().map(move |values| &values[bearing * size..][..size]))
    });
    for line in planes.flat_map(|plane| plane.chunks(ocean.ranges.len().max(1))) {
        record(&singles(&line.iter().flat_map(|value| [-value.re, -value.im]).collect::<Vec<_>>()))?;
    }
    Ok(())
}
