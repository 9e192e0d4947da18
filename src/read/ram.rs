//! The input of the parabolic-equation codes RAM, RAMGEO and RAMS.
//!
//! Five lines of settings are followed by blocks of pairs, each ended by `-1 -1`: the bathymetry, and then the water's
//! speed and the bottom's speed, density and loss. A range and four more blocks change those from that range on.
//! RAMS has six: the shear speed follows the bottom's speed, and the shear loss comes last.

use std::f64::consts::TAU;
use std::path::Path;

use super::fault;
use super::files::has_extension;
use super::section::{Pairs, check_speed};
use super::survey::Remarks;
use super::toolbox::fortran::{Reader, parse};
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::sampled::{distinct, lerp, locate, spaced, span};
use crate::ocean::loss::{Loss, Unit};
use crate::ocean::{
    Choices, End, Environment, Fluid, Geometry, Interpolation, Layer, Ocean, Profile, Provenance, Rules, Transducers,
};
use crate::support::limits;
use crate::support::words::short;

/// RAM users end the bottom with a loss that no sediment has, so that nothing comes back from the end of the grid.
/// Last rows are taken for that if they have at least so many dB a wavelength, and twice those of the row before, and if
/// the rise begins so many of the bottom's wavelengths under the deepest seabed. Any higher, the modes feel it.
const ABSORBING: f64 = 2.0;
const CLEAR: f64 = 1.0;
/// The water changes from one profile to the next within so many of its wavelengths, which is a step to any wave.
const STEP: f64 = 0.005;

pub(crate) fn is_input(path: &Path) -> bool {
    has_extension(path, "in")
}

/// The water's speed and the bottom's speed, density and loss, by depth, from a range on. RAMS's shear speed and loss come last.
struct Section {
    range: f64,
    blocks: Vec<Pairs>,
}

/// What the file says. RAM's other settings steer its own method.
struct Input {
    title: String,
    frequency: f64,
    /// Of the source and of the receivers, and their line.
    depths: ([f64; 2], usize),
    ranges: Vec<f64>,
    /// The depth at which RAM's grid ends.
    floor: f64,
    seabed: Pairs,
    sections: Vec<Section>,
}

fn read_block(reader: &mut Reader, what: &'static str) -> Result<Pairs> {
    let mut rows = Pairs { first: Vec::new(), second: Vec::new(), lines: Vec::new() };
    loop {
        let row = reader.read(2, what)?;
        let [place, value] = [row.need(0)?, row.need(1)?];
        match rows.first.last() {
            None if place < 0.0 => return Err(row.fault(format!("no row comes before the end of {what}"))),
            Some(_) if place < 0.0 => return Ok(rows),
            Some(&before) if place < before => {
                return Err(row.fault(format!("{place} follows {before} in {what}; is a line `-1 -1` missing?")));
            }
            _ => {}
        }
        rows.first.push(place);
        rows.second.push(value);
        rows.lines.push(row.line);
    }
}

fn read_input(reader: &mut Reader, overrides: &Overrides) -> Result<Input> {
    let title = reader.skipped_title()?;
    let source = reader.read(3, "the frequency and the depths of the source and the receiver")?;
    let (frequency, depths) = (source.need(0)?, ([source.need(1)?, source.need(2)?], source.line));
    if !limits::POSITIVE.contains(&frequency) {
        return Err(source.fault(format!("the frequency must be positive, not {frequency}")));
    }
    let track = reader.read(3, "rmax, dr and ndr")?;
    let [reach, range_step, stride] = [track.need(0)?, track.need(1)?, track.need(2)?];
    if range_step <= 0.0 || stride < 1.0 || reach < range_step * stride {
        return Err(track.fault("dr must be positive, ndr at least 1, and rmax at least their product"));
    }
    let (step, count) = (range_step * stride, (reach / (range_step * stride) + 1e-6).floor());
    let evenly = || limits::check_count(count, limits::POSITIONS, "ranges").map(|n| spaced(step, step * count, n));
    let ranges =
        overrides.ranges.clone().map_or_else(evenly, Ok).map_err(|cause| track.fault(format!("the line {cause}")))?;
    let floor = reader.read(4, "zmax, dz, ndz and zmplt")?.need(0)?;
    reader.read(4, "c0, np, ns and rs")?.need(3)?;
    let seabed = read_block(reader, "the bathymetry")?;
    let (mut sections, mut range) = (Vec::<Section>::new(), 0.0);
    loop {
        let mut block = |what| read_block(reader, what);
        let mut blocks = vec![
            block("the water's speeds")?,
            block("the bottom's speeds")?,
            block("the bottom's densities")?,
            block("the bottom's losses")?,
        ];
        // Where RAM has a range alone or nothing, RAMS has another pair.
        if sections.first().map_or(reader.peek_numbers().len() > 1, Section::has_shear) {
            blocks.push(read_block(reader, "RAMS's losses")?);
            if reader.peek_numbers().len() < 2 {
                let cause = "there are five blocks of profiles, where RAM has four and RAMS six; RAMSURF's rough surface is not read";
                return Err(fault(blocks[4].lines[0], cause));
            }
            blocks.push(read_block(reader, "RAMS's shear losses")?);
            blocks[2..5].rotate_left(1);
        }
        sections.push(Section { range, blocks });
        if !reader.has_numbers_left() {
            return Ok(Input { title, frequency, depths, ranges, floor, seabed, sections });
        }
        let (is_pair, (next, line)) =
            (reader.peek_numbers().len() > 1, reader.number("the range of the next profiles")?);
        if is_pair {
            return Err(fault(
                line,
                "expected the range of the next profiles alone; RAM has four blocks to a range, and RAMS six",
            ));
        } else if next <= range {
            return Err(fault(line, format!("the ranges are out of order: {next} m follows {range} m")));
        }
        range = next;
    }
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

/// A depth that comes twice makes a step.
fn stepped(rows: &Pairs) -> Vec<f64> {
    let mut depths = rows.first.clone();
    (1..depths.len()).for_each(|at| depths[at] = depths[at].max(depths[at - 1] + 1e-6));
    depths
}

impl Section {
    fn has_shear(&self) -> bool {
        self.blocks.len() > 4
    }

    /// RAM has no grid below `floor`, and gives that depth the value of a block's last row. This does the same, and returns the
    /// line of a row that it has moved.
    fn end_at(&mut self, floor: f64) -> Option<usize> {
        let moved = self.blocks.iter_mut().filter_map(|rows| {
            let (kept, last) = (rows.first.partition_point(|&depth| depth < floor), rows.first.len() - 1);
            let (value, line) = (rows.second[last], rows.lines[last]);
            if rows.first[last] <= floor || kept == 0 || rows.second[kept - 1..].iter().all(|&it| it == value) {
                return None;
            }
            rows.truncate(kept + 1);
            (rows.first[kept], rows.second[kept], rows.lines[kept]) = (floor, value, line);
            Some(line)
        });
        moved.min()
    }

    /// Drops the absorbing layer's rows, and gives the depth from which on the loss was RAM's device. The bottom begins no
    /// deeper than `seabed`.
    fn drop_absorber(&mut self, seabed: f64, frequency: f64) -> Option<f64> {
        let clear = seabed + CLEAR * span(self.blocks[1].second.iter().copied())[0] / frequency;
        let shorten = |rows: &mut Pairs| {
            let is_start =
                |&at: &usize| span(rows.second[at..].iter().copied())[0] >= ABSORBING.max(2.0 * rows.second[at - 1]);
            let start = (rows.second.len().saturating_sub(3).max(1)..rows.second.len()).find(is_start)?;
            (rows.first[start - 1] >= clear).then(|| {
                rows.truncate(start);
                rows.first[start - 1]
            })
        };
        self.blocks.iter_mut().skip(3).step_by(2).filter_map(shorten).reduce(f64::min)
    }

    fn water(&self) -> Result<Profile> {
        let rows = Pairs {
            first: stepped(&self.blocks[0]),
            second: self.blocks[0].second.clone(),
            lines: self.blocks[0].lines.clone(),
        };
        rows.check_profile()?;
        let fluids = rows.second.iter().map(|&speed| Fluid::new(speed, 1.0, 0.0));
        Ok(Profile::new(rows.first.iter().copied().zip(fluids), Interpolation::Linear, Rules::Own))
    }

    /// The bottom between two depths, with a row wherever one of its blocks has one, down to its last change.
    fn bottom(&self, [top, floor]: [f64; 2], loss: Loss) -> Result<Profile> {
        let blocks = Vec::from_iter(self.blocks[1..].iter().map(|rows| (stepped(rows), rows)));
        let depths = distinct(blocks.iter().flat_map(|it| &it.0).map(|depth| depth.clamp(top, floor)));
        let row = |&depth: &f64| {
            let at = |(depths, rows): &(Vec<f64>, &Pairs)| {
                let place = locate(depths, depth);
                (lerp(place, |at| rows.second[at]), rows.lines[place.0])
            };
            let [speed, density, value, shear, shear_loss] =
                std::array::from_fn(|block| blocks.get(block).map_or((0.0, 0), at));
            check_speed(speed.0).map_err(|cause| fault(speed.1, cause))?;
            if !(f64::MIN_POSITIVE..100.0).contains(&density.0) {
                return Err(fault(
                    density.1,
                    format!("the density is {}: give it in g/cm³, in which water is 1", density.0),
                ));
            }
            let fluid = loss.fluid(speed.0, density.0, value.0).map_err(|cause| fault(value.1, cause))?;
            Ok((depth, loss.solid(fluid, shear.0, shear_loss.0).map_err(|cause| fault(shear.1, cause))?))
        };
        let mut rows = depths.iter().map(row).collect::<Result<Vec<_>>>()?;
        if rows.iter().any(|row| row.1.is_solid() != rows[0].1.is_solid()) {
            return Err(fault(
                self.blocks[4].lines[0],
                "the shear speed is 0 in a part of the bottom, which must be solid or fluid throughout",
            ));
        }
        while matches!(rows[..], [.., above, last] if above.1 == last.1) {
            rows.pop();
        }
        Ok(Profile::new(rows, Interpolation::Linear, Rules::Own))
    }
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

    let (mut ranges, mut water) = (vec![0.0], vec![input.sections[0].water()?]);
    for pair in input.sections.windows(2) {
        let profiles = [pair[0].water()?, pair[1].water()?];
        let step = STEP * TAU * profiles[0].speeds()[0] / omega;
        let start = pair[1].range - step.min((pair[1].range - pair[0].range) / 2.0);
        if profiles[0] != profiles[1] && ranges[ranges.len() - 1] < start && start < pair[1].range {
            ranges.extend([start, pair[1].range]);
            water.extend(profiles);
        }
    }
    let (top, loss) =
        (if is_level { shallowest } else { 0.0 }, Loss { omega, unit: Unit::DbPerWavelength, volume: 0.0 });
    let bottom = |section: &Section| Ok((section.range, section.bottom([top, top + input.floor - shallowest], loss)?));
    let mut bottoms = input.sections.iter().map(bottom).collect::<Result<Vec<_>>>()?;
    remarks.warnings.extend(bottoms.iter().flat_map(|(_, bottom)| bottom.fluids()).find_map(|solid| solid.gain()));
    bottoms.dedup_by(|later, earlier| later.1 == earlier.1);
    let varying = bottoms.iter().map(|(_, bottom)| bottom.depths()).filter(|depths| depths.len() > 1);
    let thickness = span(varying.flatten().map(|depth| depth - top))[1];
    let mut ends = bottoms.iter().map(|(range, bottom)| (*range, bottom.at(f64::INFINITY)));
    let (below, sections) = (ends.next().map_or(End::Rigid, |end| End::HalfSpace(end.1)), ends.collect());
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

    let (above, ys) = (End::PressureRelease, Vec::new());
    let environment = Environment {
        omega,
        top: 0.0,
        surface: None,
        above,
        ice: Vec::new(),
        ranges,
        ys,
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
    let (title, warnings) = (input.title, remarks.warnings);
    Ok(Ocean { title, omega, environment, transducers, choices: Choices::default(), warnings, provenance })
}
