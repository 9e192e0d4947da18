//! The Acoustics Toolbox's `.env` file, in the dialects of KRAKEN, SCOOTER, BELLHOP and BELLHOP3D.

mod bellhop3d;
mod companions;
mod differences;
mod env;
mod tail;

use self::env::EnvHead;
use self::tail::EnvTail;
use super::files::{Files, parse_text};
use super::fortran::{Reader, parse};
use super::pairs::Pairs;
use super::text::fault;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::lattice::Lattice;
use crate::math::sampled::span;
use crate::ocean::{Choices, End, Geometry, Ocean, Provenance, Transducers};
use crate::support::limits;

/// Reads the text of the `.env` file that `files` knows, and the files beside it.
pub(crate) fn read(text: &str, files: &Files, overrides: &Overrides) -> Result<Ocean> {
    let mut warnings = Vec::new();
    let (mut head, mut tail) = parse(text, &mut warnings, |reader, warnings| {
        let head = env::read(reader, overrides, warnings)?;
        let tail = EnvTail::read(reader, head.broadband, warnings)?;
        Ok((head, tail))
    })?;
    match head.materials.roughness {
        Some((sigma, _)) if tail.is_bellhop => warnings.push(differences::roughness(sigma)),
        Some((sigma, line)) => {
            return Err(fault(line, format!("roughness is not modelled, and it is {sigma} m here; set it to 0")));
        }
        None => {}
    }
    let mut mode_limit = None;
    let mut is_moved = true;
    if let Some(path) = files.sibling("flp").filter(|_| !tail.is_bellhop) {
        let flp = parse_text(&path, limits::TABLE_BYTES, |text| parse(text, &mut warnings, companions::flp))?;
        tail.geometry = flp.geometry;
        tail.ranges = Some(flp.ranges);
        mode_limit = flp.mode_limit;
        is_moved = flp.depths.is_none();
        tail.depths = flp.depths.unwrap_or(tail.depths);
    }
    let is_signed =
        |ranges: &Vec<f64>| overrides.ranges.is_none() && !tail.is_3d() && ranges.iter().any(|&range| range < 0.0);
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
        if tail.is_3d() != (letter == 'H') {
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

    let EnvHead { title, omega, environment, .. } = head;
    let geometry = tail.geometry;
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
    let transducers = transducers.with_sources_at(&tail.places);
    let provenance = Provenance::default();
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

fn read_surface(
    head: &mut EnvHead,
    tail: &EnvTail,
    reach: f64,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<()> {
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
        if tail.is_3d() {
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

fn read_seabed(
    head: &mut EnvHead,
    tail: &EnvTail,
    reach: f64,
    files: &Files,
    warnings: &mut Vec<String>,
) -> Result<()> {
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
                if tail.is_3d() {
                    let seabed = parse(text, warnings, |reader, warnings| bellhop3d::boundary(reader, true, warnings));
                    return seabed.map(|seabed| head.environment.seabed = seabed);
                }
                let bty =
                    parse(text, warnings, |reader, warnings| companions::bty(reader, Some(&head.materials), warnings))?;
                if let (Some((first, rest)), End::HalfSpace(_)) = (bty.sections.split_first(), head.environment.below) {
                    head.environment.below = End::HalfSpace(first.1);
                    head.environment.sections = rest.to_vec();
                }
                head.environment.seabed = bty.rows.into_seabed(reach, warnings)?;
                Ok(())
            })?;
            head.environment.check_seabed().map_err(|cause| fault(line, cause))?;
        }
    }
    Ok(())
}
