//! The file that one run of a map leaves: a line of JSON, and then its squares as little-endian pairs of f32.

use serde::{Deserialize, Serialize};

use super::listen::{Heard, Spot};
use crate::results::origin::fingerprint;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    key: String,
    converged: bool,
    warnings: Vec<String>,
    /// By spot, the seabed's depth and the number of squares.
    spots: Vec<(f64, usize)>,
}

pub(crate) fn to_bytes(heard: &Heard) -> Vec<u8> {
    let header = Header {
        format: FORMAT,
        key: fingerprint(heard.key),
        converged: heard.converged,
        warnings: heard.warnings.clone(),
        spots: heard.spots.iter().map(|spot| (spot.seabed, spot.squares.len())).collect(),
    };
    let mut bytes = format!("{}\n", serde_json::json!(header)).into_bytes();
    bytes.extend(heard.spots.iter().flat_map(|spot| spot.squares.as_flattened()).flat_map(|it| it.to_le_bytes()));
    bytes
}

/// A file that is damaged, or from a newer release, gives nothing. Its run is then solved again.
pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Heard> {
    let (line, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')? + 1);
    let header: Header = serde_json::from_slice(line).ok().filter(|header: &Header| header.format <= FORMAT)?;
    let count = header.spots.iter().try_fold(0_usize, |count, spot| count.checked_add(spot.1))?;
    if count.checked_mul(size_of::<[f32; 2]>())? != body.len() {
        return None;
    }
    let mut squares = body.as_chunks::<4>().0.as_chunks::<2>().0.iter().map(|pair| pair.map(f32::from_le_bytes));
    let spot = |&(seabed, count): &(f64, usize)| Spot { seabed, squares: squares.by_ref().take(count).collect() };
    Some(Heard {
        key: u64::from_str_radix(&header.key, 16).ok()?,
        converged: header.converged,
        spots: header.spots.iter().map(spot).collect(),
        warnings: header.warnings,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tone of 50 Hz at 20 m, with the source at 10 m in water without a bottom, heard at 100 and 200 m.
    const FIRST_FORMAT: &[u8] = include_bytes!("../../../tests/fixtures/map-run-1.levels");

    #[test]
    fn the_first_format_opens_whole_and_a_damaged_file_does_not() {
        let heard = from_bytes(FIRST_FORMAT).unwrap();
        assert!(heard.converged && to_bytes(&heard) == FIRST_FORMAT);
        let wave = |depth: f64| {
            num_complex::Complex64::cis(-std::f64::consts::TAU / 30.0 * depth.hypot(200.0)) / depth.hypot(200.0)
        };
        let found = f64::from(heard.spots.last().unwrap().squares[0][0]);
        assert!((found / (wave(10.0) - wave(30.0)).norm_sqr() - 1.0).abs() < 0.01);
        assert!((0..FIRST_FORMAT.len()).all(|length| from_bytes(&FIRST_FORMAT[..length]).is_none()));
    }
}
