//! The input of the parabolic-equation codes RAM, RAMGEO and RAMS.
//!
//! Five lines of settings are followed by blocks of pairs, each ended by `-1 -1`: the bathymetry, and then the water's
//! speed and the bottom's speed, density and loss. A range and four more blocks change those from that range on.
//! RAMS has six: the shear speed follows the bottom's speed, and the shear loss comes last.

mod input;
mod profiles;

use std::f64::consts::TAU;
use std::path::Path;

use self::input::read_input;
use self::profiles::RamProfiles;
use super::files::has_extension;
use super::fortran::parse;
use super::pairs::Pairs;
use super::remarks::Remarks;
use super::text::fault;
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::span;
use crate::ocean::loss::{Loss, Unit};
use crate::ocean::{Choices, End, Environment, Geometry, Layer, Ocean, Profile, Provenance, Transducers};
use crate::support::words::short;

/// The water changes from one profile to the next within so many of its wavelengths, which is a step to any wave.
const STEP: f64 = 0.005;

pub(crate) fn is_input(path: &Path) -> bool {
    has_extension(path, "in")
}

/// RAM carries the first slope of a seabed back to the source. This does the same, with a warning.
fn start_at_source(seabed: &mut Pairs) -> Option<String> {
    let (&[near, far, ..], &[first, second, ..]) = (&seabed.first[..], &seabed.second[..]) else { return None };
    if near == 0.0 || near == far || first == second {
        return None;
    }
    let depth = first - near * (second - first) / (far - near);
    seabed.first.insert(0, 0.0);
    seabed.second.insert(0, depth);
    seabed.lines.insert(0, seabed.lines[0]);
    Some(format!(
        "the bathymetry begins at {} m, and its first slope is carried back to {} m deep at the source, as in RAM",
        short(near),
        short(depth)
    ))
}

/// RAM's water changes in steps. Each becomes the profiles before and after it, at two ranges that lie close together.
fn water_by_range(sections: &[RamProfiles], omega: f64) -> Result<(Vec<f64>, Vec<Profile>)> {
    let mut ranges = vec![0.0];
    let mut water = vec![sections[0].water()?];
    for pair in sections.windows(2) {
        let profiles = [pair[0].water()?, pair[1].water()?];
        let step = STEP * TAU * profiles[0].speeds()[0] / omega;
        let start = pair[1].range - step.min((pair[1].range - pair[0].range) / 2.0);
        if profiles[0] != profiles[1] && ranges[ranges.len() - 1] < start && start < pair[1].range {
            ranges.extend([start, pair[1].range]);
            water.extend(profiles);
        }
    }
    Ok((ranges, water))
}

/// RAMGEO's bottom counts its depths from the seabed and RAM's from the surface. Only the name tells them apart.
pub(crate) fn read(text: &str, path: &Path, overrides: &Overrides) -> Result<Ocean> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    if name.starts_with("ramsurf") {
        return Err(Error::input("the input of RAMSURF, with its rough surface, is not read"));
    }
    let mut remarks = Remarks::default();
    let mut input = parse(text, &mut remarks.warnings, |reader, _| read_input(reader, overrides))?;
    let has_shear = input.sections[0].has_shear();
    if name == "rams" && !has_shear {
        return Err(Error::input("RAMS reads six blocks of profiles, and this file has RAM's four"));
    }
    let is_level = has_shear || !name.contains("ramgeo");
    let omega = overrides.omega(TAU * input.frequency);
    let reach = span(input.ranges.iter().map(|range| range.abs()))[1];
    let line = input.seabed.lines[0];
    remarks.warnings.extend(start_at_source(&mut input.seabed));
    if input.title.split([' ', ',']).filter(|word| word.parse::<f64>().is_ok()).count() > 2
        && !input.title.contains(char::is_alphabetic)
    {
        return Err(fault(1, "RAM skips the first line as a title, and this one holds numbers; put a title above it"));
    }
    let seabed = input.seabed.into_seabed(reach, &mut remarks.warnings)?;
    let shallowest = seabed.span()[0].max(0.0);
    if input.floor <= shallowest {
        return Err(fault(
            line,
            format!("the seabed lies below zmax, which is {} m, and so has no bottom", input.floor),
        ));
    }
    let deepest = seabed.span()[1];
    remarks.warnings.extend((deepest > input.floor).then(|| {
        format!(
            "the seabed goes down to {} m, where RAM's grid ends at zmax = {} m; the whole depth is kept",
            short(deepest),
            short(input.floor)
        )
    }));
    let moved = input.sections.iter_mut().filter_map(|section| section.end_at(input.floor)).min();
    remarks.warnings.extend(moved.map(|line| {
        format!("the row on line {line} lies below zmax, so RAM puts its value at zmax and drops the rows between; so does this reader")
    }));
    let bottom_starts = if is_level { deepest } else { 0.0 };
    let absorbers = input.sections.iter_mut().filter_map(|section| section.drop_absorber(bottom_starts, omega / TAU));
    let [absorber, _] = span(absorbers);
    remarks.warnings.extend(absorber.is_finite().then(|| {
        format!("the rise of the loss below {} m is taken for RAM's absorbing layer, and left out: the bottom here has no end", short(absorber))
    }));

    let (ranges, water) = water_by_range(&input.sections, omega)?;
    let top = if is_level { shallowest } else { 0.0 };
    let loss = Loss { omega, unit: Unit::DbPerWavelength, volume: 0.0 };
    let bottom =
        |section: &RamProfiles| Ok((section.range, section.bottom([top, top + input.floor - shallowest], loss)?));
    let mut bottoms = input.sections.iter().map(bottom).collect::<Result<Vec<_>>>()?;
    remarks.warnings.extend(bottoms.iter().flat_map(|(_, bottom)| bottom.fluids()).find_map(|solid| solid.gain()));
    bottoms.dedup_by(|later, earlier| later.1 == earlier.1);
    let varying = bottoms.iter().map(|(_, bottom)| bottom.depths()).filter(|depths| depths.len() > 1);
    let thickness = span(varying.flatten().map(|depth| depth - top))[1];
    let mut ends = bottoms.iter().map(|(range, bottom)| (*range, bottom.at(f64::INFINITY)));
    let below = ends.next().map_or(End::Rigid, |end| End::HalfSpace(end.1));
    let sections = ends.collect();
    let mut profiles = bottoms.into_iter().map(|(_, profile)| profile);
    let layer = profiles.next().filter(|_| thickness > 0.0);
    let layers = Vec::from_iter(layer.map(|profile| Layer {
        thicknesses: None,
        thickness,
        profile,
        sections: profiles.collect(),
        is_level,
    }));
    remarks.notes.extend((!layers.is_empty()).then(|| match is_level {
        true if has_shear => "the bottom's depths count from the surface, as in RAMS".into(),
        true => "the bottom's depths count from the surface, as in RAM; in a file named ramgeo.in they count from the seabed".into(),
        false => "the bottom's depths count from the seabed, as in RAMGEO".into(),
    }));

    let environment = Environment {
        omega,
        top: 0.0,
        surface: None,
        above: End::PressureRelease,
        ice: Vec::new(),
        ranges,
        ys: Vec::new(),
        water,
        seabed,
        layers,
        below,
        sections,
    };
    environment.check_seabed().map_err(|cause| fault(line, cause))?;
    let ([source, receiver], line) = input.depths;
    environment.check_source(source).and(environment.check_receiver(receiver)).map_err(|cause| fault(line, cause))?;
    let transducers = Transducers::along(Geometry::Cylindrical, input.ranges, [vec![source], vec![receiver]]);
    let provenance = Provenance { notes: remarks.notes, ..Provenance::default() };
    let title = input.title;
    let warnings = remarks.warnings;
    Ok(Ocean { title, omega, environment, transducers, choices: Choices::default(), warnings, provenance })
}
