//! The header of NumPy's .npy format, version 1, for row-major arrays of five plain types.
//!
//! Nothing else is read, so a damaged header can ask neither for memory nor for a long parse.

use std::io::{self, Read, Write};

pub(super) const BYTE: &str = "|u1";
pub(super) const INTEGER: &str = "<i8";
pub(super) const REAL: &str = "<f8";
pub(super) const COMPLEX: &str = "<c16";
pub(super) const SINGLE_COMPLEX: &str = "<c8";

const MAGIC: &[u8; 8] = b"\x93NUMPY\x01\x00";

fn opening(kind: &str) -> String {
    format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': (")
}

pub(super) fn write_header(out: &mut impl Write, kind: &str, shape: &[usize]) -> io::Result<()> {
    let lengths: String = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{}{lengths}), }}", opening(kind));
    // The data start on a multiple of 64 bytes.
    let padded = (MAGIC.len() + 2 + text.len() + 1).next_multiple_of(64) - MAGIC.len() - 2;
    out.write_all(&[MAGIC, &(padded as u16).to_le_bytes()[..], format!("{text:<0$}\n", padded - 1).as_bytes()].concat())
}

/// The shape of an array of this kind, or `None` if the header is any other.
pub(super) fn read_header(from: &mut impl Read, kind: &str) -> Option<Vec<usize>> {
    let mut start = [0; 10];
    from.read_exact(&mut start).ok().filter(|()| start.starts_with(MAGIC))?;
    let mut text = vec![0; u16::from_le_bytes([start[8], start[9]]).into()];
    from.read_exact(&mut text).ok()?;
    let (lengths, _) = str::from_utf8(&text).ok()?.strip_prefix(&opening(kind))?.split_once(')')?;
    lengths.split_terminator(',').map(|length| length.trim().parse().ok()).collect()
}
