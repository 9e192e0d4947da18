//! The files beside an `.env`: receivers in `.flp`, the seabed in `.bty`, the surface in `.ati` and profiles in `.ssp`.

use super::env::Materials;
use super::tail::{MANY_PROFILES, RANGES, read_depths};
use crate::error::Result;
use crate::math::sampled::spaced;
use crate::ocean::{Environment, Fluid, Geometry};
use crate::read::checks::check_speed;
use crate::read::fortran::{Reader, Record};
use crate::read::length::{KILOMETRE, metres};
use crate::read::pairs::Pairs;
use crate::read::text::fault;
use crate::support::limits;

pub(super) struct Flp {
    pub geometry: Geometry,
    pub ranges: Vec<f64>,
    /// The sources' depths and the receivers', which only KRAKEN's dialect has.
    pub depths: Option<[Vec<f64>; 2]>,
    pub mode_limit: Option<f64>,
}

pub(super) fn flp(reader: &mut Reader, warnings: &mut Vec<String>) -> Result<Flp> {
    let mut after_first = reader.clone();
    after_first.title()?;
    // KRAKEN's has a title above its options, and SCOOTER's goes straight on to numbers.
    let titled = after_first.peek_numbers().is_empty();
    if titled {
        *reader = after_first;
    }
    let options = reader.read(1, "the options")?;
    let letters = options.letters::<4>().map(|letter| letter.to_ascii_uppercase());
    let geometry = match letters[0] {
        'R' | 'H' => Geometry::Cylindrical,
        'X' => Geometry::Line,
        'S' => return Err(options.refusal("a field with cylindrical spreading removed (option S)")),
        other => return Err(options.unknown(other, "source type", "R or X")),
    };
    if letters.contains(&'*') {
        return Err(options.refusal("a source beam pattern (option *)"));
    }
    if !titled {
        if letters[1] == 'N' {
            warnings.push("the .flp file asks for negative wavenumbers alone, and the whole field is computed".into());
        }
        // Older files have the ranges on one line: first, last and count.
        let ranges = match reader.peek_numbers()[..] {
            [first, last, count] if count >= 2.0 && count <= limits::POSITIONS as f64 && first < last => {
                reader.read(3, "the ranges")?;
                spaced(metres(first, KILOMETRE), metres(last, KILOMETRE), count as usize)
            }
            _ => reader.positions(KILOMETRE, RANGES)?.0,
        };
        return Ok(Flp { geometry, ranges, depths: None, mode_limit: None });
    }
    if letters[3] == 'I' {
        return Err(options.refusal("incoherent addition of modes (option I)"));
    }
    if ['H', 'V', 'T', 'N'].contains(&letters[2]) {
        return Err(options.refusal("a field of displacement or stress"));
    }
    let mode_limit = reader.read(1, "the number of modes")?.number(0)?;
    let (profiles, line) = reader.positions(KILOMETRE, ["the number of profiles", "profile ranges"])?;
    if profiles.len() > 1 {
        return Err(fault(line, MANY_PROFILES));
    }
    let ranges = reader.positions(KILOMETRE, RANGES)?.0;
    let depths = read_depths(reader)?;
    if reader.peek().is_some() {
        let (offsets, line) = reader.positions(1.0, ["the number of range offsets", "range offsets"])?;
        if offsets.iter().any(|&offset| offset != 0.0) {
            return Err(fault(line, "a tilted array is not modelled; set the range offsets to 0"));
        }
    }
    Ok(Flp { geometry, ranges, depths: Some(depths), mode_limit })
}

/// A `.bty` or `.ati` file as it stands. Its rows are checked as they become a seabed or a surface.
pub(super) struct Bty {
    /// Ranges and depths in metres.
    pub rows: Pairs,
    /// In the long form, the half-space from each range on at which it changes.
    pub sections: Vec<(f64, Fluid)>,
}

/// Reads a seabed or a surface. The long form needs the `materials` of an `.env` file.
pub(super) fn bty(reader: &mut Reader, materials: Option<&Materials>, warnings: &mut Vec<String>) -> Result<Bty> {
    let kind = bty_kind(reader)?;
    let mut materials = materials.map(Materials::of_boundary);
    let [shape, form] = kind.letters().map(|letter| letter.to_ascii_uppercase());
    if shape == 'C' {
        warnings.push("the boundary is marked as curved, and is taken as straight between its points".into());
    }
    let count = reader.count(limits::ROWS, "the number of points")?;
    let mut rows = Pairs::default();
    let mut sections = Vec::<(f64, Fluid)>::new();
    for _ in 0..count {
        let row =
            reader.read(if form == 'L' { 7 } else { 2 }, "the rows of range and depth that the count promises")?;
        let range = metres(row.need(0)?, KILOMETRE);
        rows.push([range, row.need(1)?], row.line);
        if form == 'L' {
            let materials =
                materials.as_mut().ok_or_else(|| kind.fault("the long form (LL) goes only with an .env file"))?;
            let fluid = materials.fluid(&row, 2)?;
            if sections.last().is_none_or(|last| last.1 != fluid) {
                sections.push((range, fluid));
            }
        }
    }
    if let Some((line, _)) = reader.peek().filter(|_| reader.peek_numbers().len() > 1) {
        warnings.push(format!(
            "the boundary has more rows than its count of {count}; from line {line} on they are not read"
        ));
    }
    warnings.extend(materials.and_then(|materials| materials.gain));
    Ok(Bty { rows, sections })
}

/// The line with the interpolation's letter, below any title.
fn bty_kind<'a>(reader: &mut Reader<'a>) -> Result<Record<'a>> {
    loop {
        let is_number = !reader.peek_numbers().is_empty();
        let record = reader.read(1, "a line with 'L' or 'C'")?;
        match record.word(0).trim().to_uppercase().as_str() {
            "L" | "C" | "LS" | "CS" | "LL" | "CL" if !reader.peek_numbers().is_empty() => return Ok(record),
            "R" => {
                return Err(
                    record.fault("this is BELLHOP3D's grid over x and y, and a line along the range is needed here")
                );
            }
            _ if is_number => {
                return Err(record.fault("the file must start with 'L' or 'C', then the number of points"));
            }
            _ => {}
        }
    }
}

/// Replaces the water's one profile by BELLHOP's table of them: a column of speeds for each range.
pub(super) fn ssp(reader: &mut Reader, environment: &mut Environment, warnings: &mut Vec<String>) -> Result<()> {
    let profile = &environment.water[0];
    let count = reader.count(limits::ROWS / profile.depths().len(), "the number of profiles")?;
    let row = reader.read(count, "the profiles' ranges")?;
    let ranges = (0..count).map(|at| Ok(metres(row.need(at)?, KILOMETRE))).collect::<Result<Vec<_>>>()?;
    if !ranges.is_sorted_by(|a, b| a < b) {
        return Err(row.fault("the ranges are out of order: they must increase"));
    }
    let mut columns = vec![Vec::new(); count];
    for _ in profile.depths() {
        let row = reader.read(count, "the rows of speeds, one for each depth of the .env file")?;
        for (at, column) in columns.iter_mut().enumerate() {
            let speed = row.need(at)?;
            check_speed(speed).map_err(|cause| row.fault(cause))?;
            column.push(speed);
        }
    }
    if let Some((line, _)) = reader.peek().filter(|_| !reader.peek_numbers().is_empty()) {
        warnings.push(format!(
            "the .ssp file has more rows than the .env file has depths; from line {line} on they are not read"
        ));
    }
    environment.water = columns.iter().map(|speeds| profile.with_speeds(speeds)).collect();
    environment.ranges = ranges;
    Ok(())
}
