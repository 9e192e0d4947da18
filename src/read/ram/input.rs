//! What RAM's input file says, as it stands.

use super::profiles::RamProfiles;
use crate::error::Result;
use crate::layout::overrides::Overrides;
use crate::math::sampled::spaced;
use crate::read::fortran::Reader;
use crate::read::pairs::Pairs;
use crate::read::text::fault;
use crate::support::limits;

/// What the file says. RAM's other settings steer its own method.
pub(super) struct Input {
    pub title: String,
    pub frequency: f64,
    /// Of the source and of the receivers, and their line.
    pub depths: ([f64; 2], usize),
    pub ranges: Vec<f64>,
    /// The depth at which RAM's grid ends.
    pub floor: f64,
    pub seabed: Pairs,
    pub sections: Vec<RamProfiles>,
}

fn read_block(reader: &mut Reader, what: &'static str) -> Result<Pairs> {
    let mut rows = Pairs::default();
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
        rows.push([place, value], row.line);
    }
}

pub(super) fn read_input(reader: &mut Reader, overrides: &Overrides) -> Result<Input> {
    let title = reader.skipped_title()?;
    let source = reader.read(3, "the frequency and the depths of the source and the receiver")?;
    let frequency = source.need(0)?;
    let depths = ([source.need(1)?, source.need(2)?], source.line);
    if !limits::POSITIVE.contains(&frequency) {
        return Err(source.fault(format!("the frequency must be positive, not {frequency}")));
    }
    let track = reader.read(3, "rmax, dr and ndr")?;
    let [reach, range_step, stride] = [track.need(0)?, track.need(1)?, track.need(2)?];
    if range_step <= 0.0 || stride < 1.0 || reach < range_step * stride {
        return Err(track.fault("dr must be positive, ndr at least 1, and rmax at least their product"));
    }
    let step = range_step * stride;
    let count = (reach / (range_step * stride) + 1e-6).floor();
    let evenly = || limits::check_count(count, limits::POSITIONS, "ranges").map(|n| spaced(step, step * count, n));
    let ranges =
        overrides.ranges.clone().map_or_else(evenly, Ok).map_err(|cause| track.fault(format!("the line {cause}")))?;
    let floor = reader.read(4, "zmax, dz, ndz and zmplt")?.need(0)?;
    reader.read(4, "c0, np, ns and rs")?.need(3)?;
    let seabed = read_block(reader, "the bathymetry")?;
    let mut sections = Vec::<RamProfiles>::new();
    let mut range = 0.0;
    loop {
        let mut block = |what| read_block(reader, what);
        let mut blocks = vec![
            block("the water's speeds")?,
            block("the bottom's speeds")?,
            block("the bottom's densities")?,
            block("the bottom's losses")?,
        ];
        // Where RAM has a range alone or nothing, RAMS has another pair.
        if sections.first().map_or(reader.peek_numbers().len() > 1, RamProfiles::has_shear) {
            blocks.push(read_block(reader, "RAMS's losses")?);
            if reader.peek_numbers().len() < 2 {
                let cause = "there are five blocks of profiles, where RAM has four and RAMS six; RAMSURF's rough surface is not read";
                return Err(fault(blocks[4].lines[0], cause));
            }
            blocks.push(read_block(reader, "RAMS's shear losses")?);
            blocks[2..5].rotate_left(1);
        }
        sections.push(RamProfiles { range, blocks });
        if !reader.has_numbers_left() {
            return Ok(Input { title, frequency, depths, ranges, floor, seabed, sections });
        }
        let is_pair = reader.peek_numbers().len() > 1;
        let (next, line) = reader.number("the range of the next profiles")?;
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
