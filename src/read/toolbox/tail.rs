//! The part of an `.env` file that follows the environment, and differs by dialect: sources, receivers and the run.

use super::env;
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::math::sampled::span;
use crate::ocean::Geometry;
use crate::read::fortran::Reader;
use crate::read::length::KILOMETRE;
use crate::read::text::fault;
use crate::support::limits;

pub(super) const RANGES: [&str; 2] = ["the number of ranges", "receiver ranges"];

const SOURCE_DEPTHS: [&str; 2] = ["the number of sources", "source depths"];

const RECEIVER_DEPTHS: [&str; 2] = ["the number of receiver depths", "receiver depths"];

pub(super) const MANY_PROFILES: &str =
    "KRAKEN's sequence of profiles is not modelled; give them in a TOML case, or as BELLHOP's .ssp and .bty files";

/// What follows the environment, in either dialect.
pub(super) struct EnvTail {
    pub is_bellhop: bool,
    pub geometry: Geometry,
    pub ranges: Option<Vec<f64>>,
    /// Of the sources, and of the receivers.
    pub depths: [Vec<f64>; 2],
    /// The least and the greatest of KRAKEN's phase speeds, or of BELLHOP's launch angles.
    pub window: Option<[f64; 2]>,
    /// The x and y of BELLHOP3D's sources, and its receivers' bearings.
    pub places: Vec<[f64; 2]>,
    pub bearings: Vec<f64>,
}

impl EnvTail {
    pub fn read(reader: &mut Reader, broadband: bool, warnings: &mut Vec<String>) -> Result<Self> {
        if is_bellhop(reader) { read_bellhop(reader, warnings) } else { read_kraken(reader, broadband, warnings) }
    }

    fn new(is_bellhop: bool, ranges: Option<Vec<f64>>, depths: [Vec<f64>; 2], window: Option<[f64; 2]>) -> Self {
        Self {
            is_bellhop,
            geometry: Geometry::Cylindrical,
            ranges,
            depths,
            window,
            places: Vec::new(),
            bearings: Vec::new(),
        }
    }

    /// Whether the file is BELLHOP3D's.
    pub fn is_3d(&self) -> bool {
        !self.bearings.is_empty()
    }
}

pub(super) fn read_depths(reader: &mut Reader) -> Result<[Vec<f64>; 2]> {
    reader.clone().count(limits::SOURCES, SOURCE_DEPTHS[0])?;
    Ok([reader.positions(1.0, SOURCE_DEPTHS)?.0, reader.positions(1.0, RECEIVER_DEPTHS)?.0])
}

/// After the environment, BELLHOP has three lists and a run type. KRAKEN has two phase speeds, RMax and two lists.
/// A file that has neither is judged by its first line, so that its error speaks of the right dialect.
fn is_bellhop(reader: &Reader) -> bool {
    let (mut bellhop, mut kraken) = (reader.clone(), reader.clone());
    let has_lists = read_depths(&mut bellhop).and_then(|_| bellhop.positions(KILOMETRE, RANGES)).is_ok();
    if has_lists && bellhop.peek().is_some() && bellhop.peek_numbers().is_empty() {
        return true;
    }
    let is_kraken = read_kraken(&mut kraken, false, &mut Vec::new()).is_ok() && kraken.peek().is_none();
    !is_kraken && matches!(reader.peek_numbers()[..], [sources] if sources >= 1.0)
}

/// The beams' other settings steer BELLHOP's own method, and are not read.
fn read_bellhop(reader: &mut Reader, warnings: &mut Vec<String>) -> Result<EnvTail> {
    let start = reader.clone();
    let depths = read_depths(reader)?;
    let (ranges, _) = reader.positions(KILOMETRE, RANGES)?;
    // BELLHOP3D has three more lists before its run type.
    if !reader.peek_numbers().is_empty() {
        *reader = start;
        return read_bellhop3d(reader, warnings);
    }
    let (tail, dimension) = read_run(reader, ranges, depths, warnings)?;
    if dimension == '3' {
        warnings.push("the run type has BELLHOP3D's letter 3 and the file has no bearings, so it is solved in 2D, as BELLHOP does".into());
    }
    Ok(tail)
}

/// Reads the run type and the beams, and gives the run type's letter for the dimension too.
fn read_run(
    reader: &mut Reader,
    ranges: Vec<f64>,
    depths: [Vec<f64>; 2],
    warnings: &mut Vec<String>,
) -> Result<(EnvTail, char)> {
    if let Some((line, _)) = reader.peek().filter(|_| !reader.peek_numbers().is_empty()) {
        return Err(fault(line, "expected BELLHOP's run type, such as 'C'"));
    }
    let run = reader.read(1, "the run type")?;
    let [kind, _, pattern, source, receivers, dimension] = run.letters().map(|letter| letter.to_ascii_uppercase());
    match kind {
        'C' => {}
        'I' | 'S' => {
            return Err(
                run.fault(format!("incoherent loss (run type {kind}) is not modelled; use C for coherent loss"))
            );
        }
        'R' | 'E' | 'A' => {
            warnings.push(format!("run type {kind} asks for rays or arrivals; the coherent field is computed instead"))
        }
        _ => return Err(run.unknown(kind, "run type", "C")),
    }
    match (pattern, receivers) {
        ('*', _) => Err(run.refusal("a source beam pattern (option *)")),
        (_, 'I') => Err(run.refusal("an irregular receiver grid (option I)")),
        _ => {
            let geometry = if source == 'X' { Geometry::Line } else { Geometry::Cylindrical };
            let fan = reader.read(1, "the number of beams").map_or(Vec::new(), |_| reader.peek_numbers());
            let window = (fan.len() > 1).then(|| span(fan));
            Ok((EnvTail { geometry, ..EnvTail::new(true, Some(ranges), depths, window) }, dimension))
        }
    }
}

/// The phase speeds and RMax steer KRAKEN's own method. A full-wave solution has every phase speed.
fn read_kraken(reader: &mut Reader, broadband: bool, warnings: &mut Vec<String>) -> Result<EnvTail> {
    let speeds = reader.read(2, "the phase speeds")?;
    let window = Some([speeds.need(0)?, speeds.number(1).ok().flatten().unwrap_or(f64::INFINITY)]);
    reader.number("RMax")?;
    let depths = read_depths(reader)?;
    if broadband {
        let (band, _) = reader.positions(1.0, ["the number of frequencies", "frequencies"])?;
        let count = band.len();
        let first = band[0];
        let last = band[band.len() - 1];
        warnings.push(format!(
            "the file lists {count} frequencies from {first} to {last} Hz; a solve takes one, and `sweep` takes many"
        ));
    }
    if let Some((line, _)) = reader.peek() {
        if env::read(reader, &Overrides::default(), &mut Vec::new()).is_ok() {
            return Err(fault(line, MANY_PROFILES));
        }
        warnings.push(format!("the text from line {line} on follows the receiver depths, and is not read"));
    }
    Ok(EnvTail::new(false, None, depths, window))
}

/// BELLHOP3D has sources over x and y, and receivers on bearings.
fn read_bellhop3d(reader: &mut Reader, warnings: &mut Vec<String>) -> Result<EnvTail> {
    let (xs, line) = reader.positions(KILOMETRE, ["the number of sources along x", "source x coordinates"])?;
    let (ys, _) = reader.positions(KILOMETRE, ["the number of sources along y", "source y coordinates"])?;
    let depths = read_depths(reader)?;
    limits::check_count(xs.len() as f64 * ys.len() as f64 * depths[0].len() as f64, limits::SOURCES, "sources")
        .map_err(|cause| fault(line, format!("every source depth at every x and y {cause}")))?;
    let (ranges, _) = reader.positions(KILOMETRE, RANGES)?;
    let (mut bearings, _) = reader.positions(1.0, ["the number of bearings", "receiver bearings"])?;
    // As in BELLHOP3D, a full circle does not have its first bearing twice.
    if matches!(bearings[..], [first, .., last] if last - first == 360.0) {
        bearings.pop();
    }
    let (tail, dimension) = read_run(reader, ranges, depths, warnings)?;
    if dimension != '3' {
        warnings.push("the run type asks for each bearing on its own (N×2D), and the full 3D field is computed".into());
    }
    let places = xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y])).collect();
    Ok(EnvTail { geometry: Geometry::Full, places, bearings, ..tail })
}
