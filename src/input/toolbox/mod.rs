//! The Acoustics Toolbox's `.env` file, in the dialects of KRAKEN, SCOOTER and BELLHOP.

mod companions;
mod env;
mod fortran;

use std::path::PathBuf;

use self::companions::Positions;
use self::env::Head;
use self::fortran::Reader;
use super::files::{Files, parse_text};
use super::section::Pairs;
use super::{fault, limits};
use crate::case::Overrides;
use crate::ocean::{Choices, End, Geometry, Ocean, Survey};
use crate::{Error, Result};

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
    depths: [Positions; 2],
    /// The file that gave the depths, if it is not the `.env`.
    depths_file: Option<PathBuf>,
}

/// Reads the text of the `.env` file that `files` knows, and the files beside it.
pub(super) fn read(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    let (mut reader, mut warnings) = (Reader::new(text), Vec::new());
    let mut head = env::read(&mut reader, overrides, &mut warnings)?;
    // KRAKEN goes on with two phase speeds, and BELLHOP with the number of sources.
    let tail = match reader.peek_numbers()[..] {
        [sources] if (1.0..1000.0).contains(&sources) => read_bellhop(&mut reader, &mut warnings)?,
        _ => read_kraken(&mut reader, head.broadband, files, &mut warnings)?,
    };
    let Some(ranges) = overrides.ranges.clone().or(tail.ranges) else {
        return Err(Error::input(
            "a KRAKEN or SCOOTER file has no receiver ranges (RMax is none); give --ranges FIRST:LAST:COUNT in \
             metres, or put a .flp file of the same name beside it",
        ));
    };
    let [(source_depths, source_line), (depths, receiver_line)] = tail.depths;
    let survey = Survey { geometry: tail.geometry, source: [0.0; 2], source_depths, ranges, ys: vec![0.0], depths };
    if let Some(line) = head.ssp_line {
        let path = files
            .sibling("ssp")
            .ok_or_else(|| fault(line, "option Q needs an .ssp file of the same name beside this one"))?;
        parse_text(&path, limits::TABLE_BYTES, |text| companions::ssp(text, &mut head.environment))?;
    }
    read_surface(&mut head, tail.is_bellhop, survey.reach(), files, &mut warnings)?;
    read_seabed(&mut head, tail.is_bellhop, survey.reach(), files, &mut warnings)?;

    let Head { title, omega, environment, .. } = head;
    let placed = |line, cause| Error::at(tail.depths_file.as_deref().unwrap_or(files.case), Some(line), cause);
    survey
        .source_depths
        .iter()
        .try_for_each(|&z| environment.check_source(z))
        .map_err(|cause| placed(source_line, cause))?;
    survey
        .depths
        .iter()
        .try_for_each(|&z| environment.check_receiver(z))
        .map_err(|cause| placed(receiver_line, cause))?;
    Ok(Ocean { title, omega, environment, survey, choices: Choices::default(), warnings })
}

/// The rows of a `.bty` or `.ati` file that a TOML case names, in metres.
pub(super) fn read_bty(text: &str, warnings: &mut Vec<String>) -> Result<Pairs> {
    Ok(companions::bty(text, None, warnings)?.rows)
}

fn read_depths(reader: &mut Reader) -> Result<[Positions; 2]> {
    Ok([reader.positions(1.0, SOURCE_DEPTHS)?, reader.positions(1.0, RECEIVER_DEPTHS)?])
}

/// The beams' settings that follow the run type steer BELLHOP's own method, and are not read.
fn read_bellhop(reader: &mut Reader, warnings: &mut Vec<String>) -> Result<Tail> {
    let depths = read_depths(reader)?;
    let (ranges, _) = reader.positions(1000.0, RANGES)?;
    if let Some((line, _)) = reader.peek().filter(|_| !reader.peek_numbers().is_empty()) {
        return Err(fault(line, "expected BELLHOP's run type, such as 'C'; BELLHOP3D's files are not read"));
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
    match (pattern, receivers, dimension) {
        ('*', ..) => Err(run.refusal("a source beam pattern (option *)")),
        (_, 'I', _) => Err(run.refusal("an irregular receiver grid (option I)")),
        (.., '3') => Err(run.refusal("a BELLHOP3D run")),
        _ => {
            let geometry = if source == 'X' { Geometry::Line } else { Geometry::Cylindrical };
            Ok(Tail { is_bellhop: true, geometry, ranges: Some(ranges), depths, depths_file: None })
        }
    }
}

/// The phase speeds and RMax steer KRAKEN's own method. A full-wave solution has every phase speed.
fn read_kraken(reader: &mut Reader, broadband: bool, files: &Files, warnings: &mut Vec<String>) -> Result<Tail> {
    reader.read(2, "the phase speeds")?.need(0)?;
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
    let mut tail = Tail { is_bellhop: false, geometry: Geometry::Cylindrical, ranges: None, depths, depths_file: None };
    if let Some(path) = files.sibling("flp") {
        let flp = parse_text(&path, limits::TABLE_BYTES, companions::flp)?;
        (tail.geometry, tail.ranges) = (flp.geometry, Some(flp.ranges.0));
        if let Some(depths) = flp.depths {
            (tail.depths, tail.depths_file) = (depths, Some(path));
        }
    }
    Ok(tail)
}

fn read_surface(
    head: &mut Head,
    is_bellhop: bool,
    reach: f64,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let Some(line) = head.ati_line else { return Ok(()) };
    let path = files
        .sibling("ati")
        .ok_or_else(|| fault(line, "the top option asks for an .ati file of the same name beside this one"))?;
    if !is_bellhop {
        warnings.push("the surface follows the .ati file, which KRAKEN and SCOOTER would ignore".into());
    }
    parse_text(&path, limits::TABLE_BYTES, |text| {
        let ati = companions::bty(text, Some(&mut head.materials), warnings)?;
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

fn read_seabed(head: &mut Head, is_bellhop: bool, reach: f64, files: &Files, warnings: &mut Vec<String>) -> Result<()> {
    match (head.bty_line, files.sibling("bty")) {
        (None, None) => {}
        (None, Some(_)) => {
            warnings.push("the .bty file beside this one is not read: the bottom option lacks a *, as in 'A*'".into())
        }
        (Some(line), None) if is_bellhop => {
            return Err(fault(line, "the bottom option asks for a .bty file of the same name beside this one"));
        }
        (Some(_), None) => warnings.push(
            "the bottom option asks for bathymetry, but there is no .bty file: the seabed is flat, as in KRAKEN".into(),
        ),
        (Some(line), Some(path)) => {
            if !is_bellhop {
                warnings.push("the seabed follows the .bty file, which KRAKEN and SCOOTER would ignore".into());
            }
            parse_text(&path, limits::TABLE_BYTES, |text| {
                let bty = companions::bty(text, Some(&mut head.materials), warnings)?;
                if let (Some((first, rest)), End::HalfSpace(_)) = (bty.sections.split_first(), head.environment.below) {
                    (head.environment.below, head.environment.sections) = (End::HalfSpace(first.1), rest.to_vec());
                }
                head.environment.seabed = bty.rows.into_seabed(reach)?;
                Ok(())
            })?;
            head.environment.check_seabed().map_err(|cause| fault(line, cause))?;
        }
    }
    Ok(())
}
