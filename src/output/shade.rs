//! The Acoustics Toolbox's shade file: records of one length, in the machine's byte order.

use std::f64::consts::TAU;
use std::io::{self, Read, Write};

use num_complex::Complex64;

use super::ascii;
use crate::Case;
use crate::case::OceanView;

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
    let source_depths = if shots.len() > 1 { &ocean.source_depths[..] } else { &source[2..] };
    let frequency = case.problem.omega / TAU;
    let reals = if layout == Layout::Current { doubles } else { singles };
    let words = 41.max(source_depths.len()).max(ocean.depths.len()).max(2 * ocean.ranges.len());
    let mut record = |bytes: &[u8]| {
        out.write_all(bytes)?;
        io::copy(&mut io::repeat(0).take((4 * words - bytes.len()) as u64), out).map(drop)
    };

    record(&[integers(&[words]), format!("{:80}", ascii(&case.title, 80)).into_bytes()].concat())?;
    record(b"rectilin  ")?;
    // One frequency, bearing, source x and source y. The last number is an attenuation that only
    // wavenumber files use.
    let counts = [1, 1, 1, 1, source_depths.len(), ocean.depths.len(), ocean.ranges.len()];
    record(&[integers(&counts), reals(&[frequency, 0.0])].concat())?;
    record(&doubles(&[frequency]))?;
    for bearing_or_position in [0.0, source[0], source[1]] {
        record(&reals(&[bearing_or_position]))?;
    }
    record(&singles(source_depths))?;
    record(&singles(&ocean.depths))?;
    record(&reals(&ocean.ranges))?;
    // The Toolbox's pressure is the negative of ours. The format has room for one y, which is the first.
    for line in shots.iter().flat_map(|values| values.chunks(ocean.ranges.len().max(1)).take(ocean.depths.len())) {
        record(&singles(&line.iter().flat_map(|value| [-value.re, -value.im]).collect::<Vec<_>>()))?;
    }
    Ok(())
}
