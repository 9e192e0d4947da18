//! Turns rows of numbers into profiles, seabeds, surfaces and sediments, and refuses the faults that people make in them.

use super::doubts::{filled_depth, filled_speed, is_like_water};
use super::pairs::Pairs;
use crate::error::Result;
use crate::math::lattice::Lattice;
use crate::math::sampled::span;
use crate::ocean::{DEEPEST, SPEEDS};

/// Surveys mark their gaps with heights beyond so many metres, which is more than a wall in a model needs, and with these depths.
const HIGHEST: f64 = 30_000.0;
const FILL_VALUES: [f64; 7] = [-99.0, -99.9, -999.0, -999.9, -9999.0, -9999.9, -9999.99];
/// Such a depth is real land if other land reaches this share of its height.
const LIKE_LAND: f64 = 0.3;

/// A density of more than about so many g/cm³ must have been given in kg/m³.
pub(crate) const DENSEST: f64 = 100.0;
/// The sound speeds from air to rock, in km/s.
const IN_KILOMETRES: std::ops::Range<f64> = 0.3..7.0;

/// The signs that a boundary's ranges are in the wrong unit or column. But for the first, the values are empirical.
pub(super) struct WrongRanges {
    /// No track is longer, in metres, since this is half of the way round the Earth.
    longest: f64,
    /// Metres were taken for kilometres if it ends beyond both `long` metres and `overshoot` times the receivers' reach,
    /// and is nowhere as steep as `flat`.
    long: f64,
    overshoot: f64,
    flat: f64,
    /// The columns are swapped if it starts beyond so many times that reach.
    late_start: f64,
    /// Kilometres were taken for metres if the reach is `speck` times its size, and its relief is more than `steep_line` times
    /// its length, or on a grid `steep_grid` times its width.
    pub speck: f64,
    steep_line: f64,
    pub steep_grid: f64,
}

pub(super) const WRONG_RANGES: WrongRanges = WrongRanges {
    longest: 2e7,
    long: 1e5,
    overshoot: 100.0,
    flat: 2e-3,
    late_start: 10.0,
    speck: 50.0,
    steep_line: 0.5,
    steep_grid: 2.0,
};

fn increases(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b)
}

pub(crate) fn check_speed(speed: f64) -> Result<(), String> {
    if SPEEDS.contains(&speed) {
        return Ok(());
    }
    let hint = if IN_KILOMETRES.contains(&speed) { "; is it in km/s?" } else { "" };
    Err(format!("the sound speed {speed} is not between {} and {} m/s{hint}", SPEEDS.start(), SPEEDS.end()))
}

/// Refuses what cannot be a depth of the seabed, with its index.
pub(crate) fn check_seabed_depths(depths: &[f64]) -> Result<(), (usize, String)> {
    let [_, deepest] = span(depths.iter().copied());
    let filled = filled_depth(depths);
    let [highest, _] = span(depths.iter().copied().filter(|depth| !FILL_VALUES.contains(depth)));
    let check = |(at, &depth): (usize, &f64)| {
        let is_mark = FILL_VALUES.contains(&depth) && highest > LIKE_LAND * depth;
        check_seabed_depth(depth, deepest, is_mark || filled == Some(at)).map_err(|cause| (at, cause))
    };
    depths.iter().enumerate().try_for_each(check)
}

fn check_seabed_depth(depth: f64, deepest: f64, is_filled: bool) -> Result<(), String> {
    match depth {
        _ if depth < 0.0 && deepest <= 0.0 => {
            Err(format!("the depth {depth} is negative: these look like heights; depths are positive downward"))
        }
        _ if is_filled || depth < -HIGHEST => {
            Err(format!("the depth {depth} looks like the mark of a gap, which must be filled"))
        }
        _ if depth > DEEPEST => {
            Err(format!("the depth {depth} m is deeper than any sea: does it mark a gap, or are columns swapped?"))
        }
        _ => Ok(()),
    }
}

impl Pairs {
    /// Checks rows of depth and sound speed.
    pub fn check_profile(&self) -> Result<()> {
        let (depths, speeds) = (&self.first, &self.second);
        if let Some(row) = filled_speed(speeds) {
            return Err(
                self.fault(row, format!("the speed {} looks like the mark of a gap; drop its row", speeds[row]))
            );
        }
        if is_like_water(depths) && !is_like_water(speeds) {
            return Err(self.fault(0, "the columns look swapped: depth comes first, then sound speed"));
        }
        for (row, (&depth, &speed)) in depths.iter().zip(speeds).enumerate() {
            if depth < 0.0 {
                return Err(
                    self.fault(row, format!("the depth {depth} looks like a height; depths are positive downward"))
                );
            }
            if row > 0 && depth <= depths[row - 1] {
                let message =
                    format!("the depths are out of order: {depth} follows {}, and they must increase", depths[row - 1]);
                return Err(self.fault(row, message));
            }
            check_speed(speed).map_err(|cause| self.fault(row, cause))?;
        }
        Ok(())
    }

    /// The seabed of rows of range and depth in metres, for receivers out to `reach`. A range that
    /// comes twice makes a cliff.
    pub fn into_seabed(self, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
        self.check_order()?;
        let depths = span(self.second.iter().copied());
        check_seabed_depths(&self.second).map_err(|(row, cause)| self.fault(row, cause))?;
        warnings.extend(self.doubt_seabed(reach));
        if depths[0] < depths[1] {
            self.check_units("seabed", reach, depths[1] - depths[0])?;
        }
        Ok(self.into_lattice())
    }

    /// As [`into_seabed`](Self::into_seabed), for the sea surface, whose depth may have either sign.
    pub fn into_surface(self, reach: f64) -> Result<Lattice> {
        if let Some(row) = self.first_out_of_order() {
            return Err(self.fault(row, "the ranges are out of order: they must increase"));
        }
        if let Some(row) = self.second.iter().position(|depth| depth.abs() > DEEPEST) {
            return Err(self.fault(row, format!("{} m is no depth of a sea surface", self.second[row])));
        }
        let [highest, lowest] = span(self.second.iter().copied());
        if highest < lowest {
            self.check_units("surface", reach, lowest - highest)?;
        }
        Ok(self.into_lattice())
    }

    /// As [`into_seabed`](Self::into_seabed), for a sediment's thickness, which is 0 where it has run out.
    pub fn into_thicknesses(self, reach: f64) -> Result<Lattice> {
        if let Some(row) = self.first_out_of_order() {
            return Err(
                self.fault(row, "the ranges are out of order: they must increase, and come before the thicknesses")
            );
        }
        if let Some(row) = self.second.iter().position(|thickness| !(0.0..=DEEPEST).contains(thickness)) {
            return Err(self.fault(row, format!("{} m is no thickness of a sediment", self.second[row])));
        }
        match span(self.second.iter().copied()) {
            [_, 0.0] => return Err(self.fault(0, "the sediment has no thickness anywhere")),
            [least, greatest] if least < greatest => self.check_units("sediment", reach, greatest - least)?,
            _ => {}
        }
        Ok(self.into_lattice())
    }

    fn first_out_of_order(&self) -> Option<usize> {
        (1..self.first.len()).find(|&row| self.first[row] <= self.first[row - 1])
    }

    fn into_lattice(mut self) -> Lattice {
        for row in 1..self.first.len() {
            self.first[row] = self.first[row].max(self.first[row - 1].next_up());
        }
        Lattice { knots: [self.first, vec![0.0], vec![0.0]], values: self.second }
    }

    fn check_order(&self) -> Result<()> {
        let (ranges, depths) = (&self.first, &self.second);
        let last = ranges.len() - 1;
        // The second column rises as ranges do, and starts at 0 or is the only one that rises.
        if last > 0
            && increases(depths)
            && (depths[0] == 0.0 && ranges[0] > 0.0 || ranges.iter().all(|&r| r == ranges[0]))
        {
            return Err(self.fault(0, "the columns look swapped: range comes first, then depth"));
        }
        let Some(row) = (1..=last).find(|&row| ranges[row] < ranges[row - 1]) else { return Ok(()) };
        let hint = if increases(depths) { "; or are the columns swapped? Range comes first, then depth" } else { "" };
        let (here, before) = (ranges[row], ranges[row - 1]);
        Err(self.fault(
            row,
            format!("the ranges are out of order: {here} m follows {before} m, and they must increase{hint}"),
        ))
    }

    /// Ranges in the wrong unit are a thousand times too long or short for the receivers, and so are the slopes.
    fn check_units(&self, what: &str, reach: f64, relief: f64) -> Result<()> {
        let ranges = &self.first;
        let last = self.first.len() - 1;
        let (start, end) = (ranges[0], ranges[last]);
        let slopes =
            (0..last).map(|row| (self.second[row + 1] - self.second[row]).abs() / (ranges[row + 1] - ranges[row]));
        let sloping = slopes.filter(|slope| slope.is_finite()).fold(0.0, f64::max);
        let signs = WRONG_RANGES;
        if end > signs.longest || end > signs.long && end > signs.overshoot * reach && sloping < signs.flat {
            let message = format!(
                "the {what} runs to {} km and the receivers to {} km: are its ranges in metres where kilometres are expected?",
                end / 1000.0,
                reach / 1000.0
            );
            return Err(self.fault(last, message));
        }
        if start > signs.late_start * reach {
            return Err(self.fault(
                0,
                format!("the {what} starts at {start} m, far beyond the last receiver: are its columns swapped?"),
            ));
        }
        if end < reach / signs.speck && relief > signs.steep_line * (end - start) {
            let message = format!(
                "the {what} ends at {end} m and the receivers at {reach} m: are its ranges in kilometres where metres \
                 are expected? If not, add a row at the last range"
            );
            return Err(self.fault(last, message));
        }
        Ok(())
    }
}
