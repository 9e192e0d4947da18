//! Checks the `[levels]` table, and reads its spectrum and its weighting.

use crate::builder::Data;
use crate::builder::rules::{self, check, finite, not_negative, optional, positive, refusal};
use crate::error::{Error, Result};
use crate::math::sampled::{lerp, locate, span};
use crate::read::files::Files;
use crate::read::pairs::Pairs;
use crate::read::spectrum::{self, Decibels};
use crate::read::survey::FileFormat;
use crate::read::text::fault;
use crate::results::map::{BAND, Depth, Levels};
use crate::support::words::short;

/// No source is louder or fainter, in dB re 1 µPa m.
const SOURCE_LEVELS: std::ops::RangeInclusive<f64> = -100.0..=300.0;
/// A band's nominal centre lies within this share of its exact one, whether that is a power of 10 or of 2.
const NOMINAL: f64 = 0.03;
/// A weighting that adds more dB than this is more likely an audiogram.
const MOST_GAIN: f64 = 20.0;
/// The most lines of a spectrum, and the most frequencies in a band.
const MOST_LINES: usize = 1000;
const MOST_FREQUENCIES: usize = 100;
/// Unless the user says, an average over frequency has so many in each band.
const FREQUENCIES: usize = 9;

/// The `[levels]` table as the user gave it.
#[derive(Clone, Debug)]
pub(crate) struct LevelsTable {
    pub spectrum: Data,
    pub are_bands: bool,
    pub weighting: Option<Data>,
    pub depth: Depth,
    pub thresholds: Vec<f64>,
    pub duration: Option<f64>,
    pub averages_range: Option<bool>,
    pub frequencies_per_band: Option<usize>,
}

/// The rows by increasing frequency, each with its line.
fn in_order(rows: &Pairs) -> Result<Vec<([f64; 2], usize)>> {
    let pairs = rows.first.iter().zip(&rows.second).map(|(&frequency, &level)| [frequency, level]);
    let mut rows = Vec::from_iter(pairs.zip(rows.lines.iter().copied()));
    rows.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
    positive(rows[0].0[0]).map_err(|cause| fault(rows[0].1, format!("the frequency {cause}")))?;
    match rows.windows(2).find(|pair| pair[0].0[0] == pair[1].0[0]) {
        Some(pair) => Err(fault(pair[1].1, format!("the frequency {} Hz is given twice", short(pair[1].0[0])))),
        None => Ok(rows),
    }
}

fn check_lines(rows: &[([f64; 2], usize)], kind: Decibels) -> Result<()> {
    rules::at_most(rows, MOST_LINES).map_err(|cause| Error::input(format!("the spectrum {cause}")))?;
    let overlap = |pair: &&[([f64; 2], usize)]| (pair[1].0[0] / pair[0].0[0]).ln() < BAND - 2.0 * NOMINAL;
    if let Some(pair) = rows.windows(2).find(overlap).filter(|_| kind == Decibels::Bands) {
        let [low, high] = [0, 1].map(|at| short(pair[at].0[0]));
        let cure = "the frequency comes first, and then the level. Single frequencies go in `levels.tones`";
        return Err(fault(pair[1].1, format!("third-octave bands at {low} and {high} Hz would overlap: {cure}")));
    }
    match rows.iter().find(|row| !SOURCE_LEVELS.contains(&row.0[1])) {
        Some(&([_, level], line)) => {
            Err(fault(line, format!("no source has a level of {} dB re 1 µPa m", short(level))))
        }
        None => Ok(()),
    }
}

fn read(key: &str, data: &Data, kind: Decibels, files: &Files) -> Result<Vec<[f64; 2]>> {
    let checked = |rows: Pairs| {
        let rows = in_order(&rows)?;
        if kind != Decibels::Weighting {
            check_lines(&rows, kind)?;
        }
        Ok(rows.into_iter().map(|row| row.0).collect())
    };
    if matches!(data, Data::Uniform(_)) {
        return Err(refusal(key, "must be a list of pairs, each [frequency, dB], or the name of a CSV file"));
    }
    if let Data::File(name) = data {
        // It names a workbook, or any other file that is not read.
        FileFormat::of(&files.named(name))?;
    }
    data.parse_text(key, files, |_, text| checked(spectrum::parse(text, kind)?))
        .unwrap_or_else(|| data.read_rows(key, "[frequency, dB]", checked))
}

/// What looks like a slip in the bands' centres.
fn doubt(bands: &[[f64; 2]]) -> Option<String> {
    let numbers = Vec::from_iter(bands.iter().map(|band| band[0].ln() / BAND));
    let are_octaves = numbers.len() > 2 && numbers.windows(2).all(|pair| (pair[1] - pair[0]).round() == 3.0);
    match numbers.iter().position(|number| (number - number.round()).abs() * BAND > NOMINAL) {
        Some(at) => Some(format!(
            "{} Hz is not the centre of a standard third-octave band; a band of that width is taken around it",
            short(bands[at][0])
        )),
        None => are_octaves
            .then(|| "the bands lie an octave apart, and each is taken to be a third of an octave wide".into()),
    }
}

/// Adds a weighting to the lines. It is linear in the logarithm of the frequency.
fn weigh(lines: &mut [[f64; 2]], weighting: &[[f64; 2]], warnings: &mut Vec<String>) -> Result<()> {
    let [first, last] = span(weighting.iter().map(|row| row[0]));
    let covered = first * (1.0 - NOMINAL)..=last * (1.0 + NOMINAL);
    if let Some(line) = lines.iter().find(|line| !covered.contains(&line[0])) {
        let [first, last, lacking] = [first, last, line[0]].map(short);
        return Err(refusal("levels.weighting", format!("runs from {first} to {last} Hz, and lacks {lacking} Hz")));
    }
    let gain = span(weighting.iter().map(|row| row[1]))[1];
    warnings.extend(
        (gain > MOST_GAIN).then(|| format!("the weighting adds up to {} dB: is it an audiogram?", short(gain))),
    );
    let knots = Vec::from_iter(weighting.iter().map(|row| row[0].ln()));
    lines.iter_mut().for_each(|line| line[1] += lerp(locate(&knots, line[0].ln()), |row| weighting[row][1]));
    Ok(())
}

impl LevelsTable {
    pub(super) fn checked(&self, files: &Files, warnings: &mut Vec<String>) -> Result<Levels> {
        let (key, kind) =
            if self.are_bands { ("levels.bands", Decibels::Bands) } else { ("levels.tones", Decibels::Tones) };
        let mut lines = read(key, &self.spectrum, kind, files)?;
        if self.are_bands {
            warnings.extend(doubt(&lines));
        } else if self.averages_range.is_some() || self.frequencies_per_band.is_some() {
            let key = if self.averages_range.is_some() { "levels.average" } else { "levels.frequencies_per_band" };
            return Err(refusal(key, "applies only to `levels.bands`"));
        }
        if let Some(weighting) = &self.weighting {
            weigh(&mut lines, &read("levels.weighting", weighting, Decibels::Weighting, files)?, warnings)?;
        }
        check("levels.depth", not_negative(self.depth.least_water()))?;
        rules::each("levels.thresholds", &self.thresholds, finite)?;
        let count = |count| rules::within(count, 1..=MOST_FREQUENCIES);
        let usual = if self.averages_range == Some(false) { FREQUENCIES } else { 1 };
        Ok(Levels {
            lines,
            are_bands: self.are_bands,
            is_weighted: self.weighting.is_some(),
            frequencies_per_band: optional("levels.frequencies_per_band", self.frequencies_per_band, count)?
                .unwrap_or(usual),
            averages_range: self.averages_range.unwrap_or(self.are_bands),
            depth: self.depth,
            thresholds: self.thresholds.clone(),
            duration: optional("levels.duration", self.duration, positive)?,
        })
    }
}
