//! The Acoustics Toolbox's `.env` file, in the dialects of KRAKEN, SCOOTER, BELLHOP and BELLHOP3D.

mod bellhop3d;
mod companions;
mod differences;
mod env;
pub(crate) mod fortran;

use self::env::Head;
use self::fortran::{Reader, parse};
use super::fault;
use super::files::{Files, parse_text};
use super::section::Pairs;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::lattice::Lattice;
use crate::math::sampled::span;
use crate::ocean::{Choices, End, Geometry, Ocean, Provenance, Transducers};
use crate::support::limits;

const RANGES: [&str; 2] = ["the number of ranges", "receiver ranges"];
const SOURCE_DEPTHS: [&str; 2] = ["the number of sources", "source depths"];
const RECEIVER_DEPTHS: [&str; 2] = ["the number of receiver depths", "receiver depths"];
const MANY_PROFILES: &str =
    "KRAKEN's sequence of profiles is not modelled; give them in a TOML case, or as BELLHOP's .ssp and .bty files";

/// What follows the environment, in either dialect.
struct Tail {
    is_bellhop: bool,
    geometry: Geometry,
    ranges: Option<Vec<f64>>,
    /// Of the sources, and of the receivers.
    depths: [Vec<f64>; 2],
    /// The least and the greatest of KRAKEN's phase speeds, or of BELLHOP's launch angles.
    window: Option<[f64; 2]>,
    /// The x and y of BELLHOP3D's sources, and its receivers' bearings.
    places: Vec<[f64; 2]>,
    bearings: Vec<f64>,
}

impl Tail {
    fn new(is_bellhop: bool, ranges: Option<Vec<f64>>, depths: [Vec<f64>; 2], window: Option<[f64; 2]>) -> Self {
        let (geometry, places, bearings) = (Geometry::Cylindrical, Vec::new(), Vec::new());
        Self { is_bellhop, geometry, ranges, depths, window, places, bearings }
    }

    fn is_solid(&self) -> bool {
        !self.bearings.is_empty()
    }
}

/// Reads the text of the `.env` file that `files` knows, and the files beside it.
pub(crate) fn read(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    let mut warnings = Vec::new();
    let (mut head, mut tail) = parse(text, &mut warnings, |reader, warnings| {
        let head = env::read(reader, overrides, warnings)?;
        let tail = if is_bellhop(reader) {
            read_bellhop(reader, warnings)
        } else {
            read_kraken(reader, head.broadband, warnings)
        };
        Ok((head, tail?))
    })?;
    match head.materials.roughness {
        Some((sigma, _)) if tail.is_bellhop => warnings.push(differences::roughness(sigma)),
        Some((sigma, line)) => {
            return Err(fault(line, format!("roughness is not modelled, and it is {sigma} m here; set it to 0")));
        }
        None => {}
    }
    let (mut mode_limit, mut is_moved) = (None, true);
    if let Some(path) = files.sibling("flp").filter(|_| !tail.is_bellhop) {
        let flp = parse_text(&path, limits::TABLE_BYTES, |text| parse(text, &mut warnings, companions::flp))?;
        (tail.geometry, tail.ranges, mode_limit) = (flp.geometry, Some(flp.ranges.0), flp.mode_limit);
        (is_moved, tail.depths) = (flp.depths.is_none(), flp.depths.unwrap_or(tail.depths));
    }
    let is_signed =
        |ranges: &Vec<f64>| overrides.ranges.is_none() && !tail.is_solid() && ranges.iter().any(|&range| range < 0.0);
    let signed_ranges = tail.ranges.clone().filter(is_signed);
    let Some(ranges) = overrides.ranges.clone().or(tail.ranges.take()) else {
        return Err(Error::under(
            Overrides::RANGES_KEY,
            "a KRAKEN or SCOOTER file has no receiver ranges (RMax is none); give --ranges FIRST:LAST:COUNT in \
             metres, or put a .flp file of the same name beside it",
        ));
    };
    match tail.window {
        Some(angles) if tail.is_bellhop => warnings.extend(differences::beams(&head.environment, angles)),
        Some(speeds) => warnings.extend(differences::modes(&head.environment, speeds, mode_limit)),
        None => {}
    }
    if let Some(line) = head.ssp_line {
        let letter = head.interpolation;
        if tail.is_solid() != (letter == 'H') {
            return Err(fault(
                line,
                format!("option {letter} does not suit this file: Q is BELLHOP's, and H BELLHOP3D's"),
            ));
        }
        let missing = || fault(line, format!("option {letter} needs an .ssp file of the same name beside this one"));
        let path = files.sibling("ssp").ok_or_else(missing)?;
        let ssp = |reader: &mut Reader, warnings: &mut Vec<String>| match letter {
            'H' => bellhop3d::ssp(reader, &mut head.environment),
            _ => companions::ssp(reader, &mut head.environment, warnings),
        };
        parse_text(&path, limits::TABLE_BYTES, |text| parse(text, &mut warnings, ssp))?;
    }
    let reach = span(ranges.iter().map(|range| range.abs()))[1];
    read_surface(&mut head, &tail, reach, files, &mut warnings)?;
    read_seabed(&mut head, &tail, reach, files, &mut warnings)?;

    let (Head { title, omega, environment, .. }, geometry) = (head, tail.geometry);
    for (depths, what) in tail.depths.iter_mut().zip(["source", "receiver"]) {
        differences::depths(&environment, depths, what, is_moved, &mut warnings);
    }
    let [source_depths, depths] = tail.depths;
    warnings.extend(differences::silent_sources(&environment, &source_depths));
    if tail.is_bellhop && geometry == Geometry::Line {
        warnings.push(differences::line_level(&environment, source_depths[0]));
    }
    let transducers = Transducers {
        signed_ranges,
        bearings: tail.bearings,
        ..Transducers::along(geometry, ranges, [source_depths, depths])
    };
    let (transducers, provenance) = (transducers.with_sources_at(&tail.places), Provenance::default());
    Ok(Ocean { title, omega, environment, transducers, choices: Choices::default(), warnings, provenance })
}

/// The seabed of a `.bty` file that a TOML case names, along the range or over x and y.
pub(crate) fn read_any_bty(text: &str, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
    if parse(text, &mut Vec::new(), |reader, _| Ok(bellhop3d::is_boundary(reader)))? {
        return parse(text, warnings, |reader, warnings| bellhop3d::boundary(reader, true, warnings));
    }
    read_bty(text, warnings)?.into_seabed(reach, warnings)
}

/// The rows of a `.bty` or `.ati` file that a TOML case names, in metres.
pub(crate) fn read_bty(text: &str, warnings: &mut Vec<String>) -> Result<Pairs> {
    Ok(parse(text, warnings, |reader, warnings| companions::bty(reader, None, warnings))?.rows)
}

fn read_depths(reader: &mut Reader) -> Result<[Vec<f64>; 2]> {
    reader.clone().count(limits::SOURCES, SOURCE_DEPTHS[0])?;
    Ok([reader.positions(1.0, SOURCE_DEPTHS)?.0, reader.positions(1.0, RECEIVER_DEPTHS)?.0])
}

/// After the environment, BELLHOP has three lists and a run type. KRAKEN has two phase speeds, RMax and two lists.
/// A file that has neither is judged by its first line, so that its error speaks of the right dialect.
fn is_bellhop(reader: &Reader) -> bool {
    let (mut bellhop, mut kraken) = (reader.clone(), reader.clone());
    let has_lists = read_depths(&mut bellhop).and_then(|_| bellhop.positions(1000.0, RANGES)).is_ok();
    if has_lists && bellhop.peek().is_some() && bellhop.peek_numbers().is_empty() {
        return true;
    }
    let is_kraken = read_kraken(&mut kraken, false, &mut Vec::new()).is_ok() && kraken.peek().is_none();
    !is_kraken && matches!(reader.peek_numbers()[..], [sources] if sources >= 1.0)
}

/// The beams' other settings steer BELLHOP's own method, and are not read.
fn read_bellhop(reader: &mut Reader, warnings: &mut Vec<String>) -> Result<Tail> {
    let start = reader.clone();
    let depths = read_depths(reader)?;
    let (ranges, _) = reader.positions(1000.0, RANGES)?;
    // BELLHOP3D has three more lists before its run type.
    if !reader.peek_numbers().is_empty() {
        *reader = start;
        return bellhop3d::tail(reader, warnings);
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
) -> Result<(Tail, char)> {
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
            Ok((Tail { geometry, ..Tail::new(true, Some(ranges), depths, window) }, dimension))
        }
    }
}

/// The phase speeds and RMax steer KRAKEN's own method. A full-wave solution has every phase speed.
fn read_kraken(reader: &mut Reader, broadband: bool, warnings: &mut Vec<String>) -> Result<Tail> {
    let speeds = reader.read(2, "the phase speeds")?;
    let window = Some([speeds.need(0)?, speeds.number(1).ok().flatten().unwrap_or(f64::INFINITY)]);
    reader.number("RMax")?;
    let depths = read_depths(reader)?;
    if broadband {
        let (band, _) = reader.positions(1.0, ["the number of frequencies", "frequencies"])?;
        let (count, first, last) = (band.len(), band[0], band[band.len() - 1]);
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
    Ok(Tail::new(false, None, depths, window))
}

fn read_surface(head: &mut Head, tail: &Tail, reach: f64, files: &Files, warnings: &mut Vec<String>) -> Result<()> {
    let Some(line) = head.ati_line else { return Ok(()) };
    let path = files
        .sibling("ati")
        .ok_or_else(|| fault(line, "the top option asks for an .ati file of the same name beside this one"))?;
    if !head.environment.ice.is_empty() {
        return Err(fault(
            line,
            "no program of the Toolbox takes an .ati file with a layer of ice; give both in a TOML case",
        ));
    } else if !tail.is_bellhop {
        warnings.push("the surface follows the .ati file, which KRAKEN and SCOOTER would ignore".into());
    }
    parse_text(&path, limits::TABLE_BYTES, |text| {
        if tail.is_solid() {
            let surface = parse(text, warnings, |reader, warnings| bellhop3d::boundary(reader, false, warnings));
            return surface.map(|surface| head.environment.set_surface(surface));
        }
        let ati = parse(text, warnings, |reader, warnings| companions::bty(reader, Some(&head.materials), warnings))?;
        match (&ati.sections[..], head.environment.above) {
            ([(_, fluid)], End::HalfSpace(_)) => head.environment.above = End::HalfSpace(*fluid),
            ([_, _, ..], End::HalfSpace(_)) => {
                return Err(fault(
                    ati.rows.lines[0],
                    "a half-space above the sea that changes with range is not modelled",
                ));
            }
            _ => {}
        }
        ati.rows.into_surface(reach).map(|surface| head.environment.set_surface(surface))
    })?;
    head.environment.check_seabed().map_err(|cause| fault(line, cause))
}

fn read_seabed(head: &mut Head, tail: &Tail, reach: f64, files: &Files, warnings: &mut Vec<String>) -> Result<()> {
    match (head.bty_line, files.sibling("bty")) {
        (None, None) => {}
        (None, Some(_)) => {
            warnings.push("the .bty file beside this one is not read: the bottom option lacks a *, as in 'A*'".into())
        }
        (Some(line), None) if tail.is_bellhop => {
            return Err(fault(line, "the bottom option asks for a .bty file of the same name beside this one"));
        }
        (Some(_), None) => warnings.push(
            "the bottom option asks for bathymetry, but there is no .bty file: the seabed is flat, as in KRAKEN".into(),
        ),
        (Some(line), Some(path)) => {
            if !tail.is_bellhop {
                warnings.push("the seabed follows the .bty file, which KRAKEN and SCOOTER would ignore".into());
            }
            parse_text(&path, limits::TABLE_BYTES, |text| {
                if tail.is_solid() {
                    let seabed = parse(text, warnings, |reader, warnings| bellhop3d::boundary(reader, true, warnings));
                    return seabed.map(|seabed| head.environment.seabed = seabed);
                }
                let bty =
                    parse(text, warnings, |reader, warnings| companions::bty(reader, Some(&head.materials), warnings))?;
                if let (Some((first, rest)), End::HalfSpace(_)) = (bty.sections.split_first(), head.environment.below) {
                    (head.environment.below, head.environment.sections) = (End::HalfSpace(first.1), rest.to_vec());
                }
                head.environment.seabed = bty.rows.into_seabed(reach, warnings)?;
                Ok(())
            })?;
            head.environment.check_seabed().map_err(|cause| fault(line, cause))?;
        }
    }
    Ok(())
}
