//! The sound speed in the water: one profile, one for each of several ranges, a grid, or an ocean model.

use std::path::{Path, PathBuf};

use super::builder::{Fluid, WaterTable};
use super::site::Intake;
use crate::builder::rules::{self, check, finite, optional, refusal};
use crate::builder::{Data, data};
use crate::error::{Error, Result};
use crate::math::sampled::span;
use crate::ocean::loss::Loss;
use crate::ocean::{Geometry, Interpolation, Profile, Rules};
use crate::read::checks::check_speed;
use crate::read::csv::Sheet;
use crate::read::files::Files;
use crate::read::heading::Role;
use crate::read::pairs::Pairs;
use crate::read::preference::Preference;
use crate::read::survey::FileFormat;
use crate::read::survey::cast::{self, CastKeys};
use crate::read::survey::model::{self, ModelKeys, Profiles};
use crate::read::text::fault;
use crate::support::words::short;

const SPEED: &str = "water.speed";
const SALINITY: &str = "water.salinity";
/// No water is faster, in m/s. Another fluid comes with a density of its own.
const FASTEST: f64 = 2000.0;
/// The usual speeds of the sea in m/s, and the metres in a foot, to tell whether a speed may be in ft/s.
const USUAL: std::ops::Range<f64> = 1400.0..1700.0;
const FOOT: f64 = 0.3048;

/// A file that is named for the water and is no text.
enum WaterFile {
    Model(PathBuf),
    Casts(PathBuf),
    Tiff(PathBuf),
}

impl WaterFile {
    fn of(speed: &Data, files: &Files) -> Result<Option<Self>> {
        let Data::File(name) = speed else { return Ok(None) };
        let path = files.named(name);
        Ok(match FileFormat::of(&path)? {
            FileFormat::Text => None,
            FileFormat::Tiff => Some(Self::Tiff(path)),
            FileFormat::NetCdf if model::is_gridded(&path)? => Some(Self::Model(path)),
            FileFormat::NetCdf => Some(Self::Casts(path)),
        })
    }
}

/// Checked rows of depth and sound speed, by increasing range.
#[derive(Default)]
struct Casts {
    by_range: Vec<(f64, Pairs)>,
    /// Whether any was an instrument's, which can have a use for a salinity.
    has_measured: bool,
    /// Whether any had columns or variables to choose from.
    has_table: bool,
    /// The file with a cast's salinity, if that has one of its own.
    salinity: Option<PathBuf>,
    /// The first thing about them that looks like a slip.
    doubt: Option<String>,
}

impl WaterTable {
    /// Increasing ranges, increasing values of y if the water varies with it, and the profile at each pair of them.
    pub(super) fn profiles(
        &self,
        loss: Loss,
        deepest: f64,
        intake: &mut Intake,
    ) -> Result<([Vec<f64>; 2], Vec<Profile>)> {
        let file = self.speed.as_ref().map_or(Ok(None), |speed| WaterFile::of(speed, intake.files))?;
        let Profiles { knots: [xs, mut ys], rows } = match file {
            Some(WaterFile::Model(path)) => self.of_model(&path, deepest, intake)?,
            file => self.of_tables(file, deepest, intake)?,
        };
        let fastest = span(rows.iter().flatten().map(|row| row[1]))[1];
        if fastest > FASTEST && self.density.is_none() {
            let hint = if USUAL.contains(&(FOOT * fastest)) { "is it in ft/s? " } else { "check its unit. " };
            let cause = format!(
                "is {} m/s, which no sea has: {hint}For another fluid, give `water.density` too",
                short(fastest)
            );
            return Err(refusal(if self.speed.is_some() { SPEED } else { "water.profile" }, cause));
        }
        if ys.len() == 1 {
            ys.clear();
        }
        let interpolation = self.interpolation.unwrap_or(Interpolation::Linear);
        let row = |[depth, speed]: [f64; 2]| {
            let fluid = Fluid::new(speed, self.density.unwrap_or(1.0), self.loss.unwrap_or(0.0));
            Ok((depth, fluid.checked("water", loss)?))
        };
        let profile = |rows: Vec<[f64; 2]>| {
            Ok(Profile::new(rows.into_iter().map(row).collect::<Result<Vec<_>>>()?, interpolation, Rules::Own))
        };
        Ok(([xs, ys], rows.into_iter().map(profile).collect::<Result<_>>()?))
    }

    fn of_model(&self, path: &Path, deepest: f64, intake: &mut Intake) -> Result<Profiles> {
        let salinity = optional(SALINITY, self.salinity.as_ref(), |salinity| match salinity {
            Data::File(name) => Ok(intake.files.named(name)),
            _ => Err("must be the name of a file beside an ocean model".into()),
        })?;
        let time = optional("water.time", self.time, |time| rules::within(time, 1..=usize::MAX))?;
        if self.cast.is_some() {
            return Err(refusal("water.cast", "applies only to a file of casts; `water.time` chooses a model's time"));
        }
        let keys = ModelKeys { salinity: salinity.as_deref(), time, preference: self.preference() };
        let footprint = intake.footprint(SPEED)?;
        model::cut(path, &keys, &footprint, deepest, &mut intake.remarks).map_err(|error| error.in_file(path))
    }

    fn preference(&self) -> Preference<'_> {
        Preference { key: Some("water.variable"), names: &self.variables }
    }

    /// `file` is what `speed` names, if that is no text.
    fn of_tables(&self, file: Option<WaterFile>, deepest: f64, intake: &mut Intake) -> Result<Profiles> {
        let is_netcdf = matches!(file, Some(WaterFile::Casts(_)));
        if self.time.is_some() && !is_netcdf {
            return Err(refusal("water.time", "applies only to an ocean model's file in `water.speed`"));
        }
        let mut casts = Casts::default();
        let salinity = optional(SALINITY, self.salinity.as_ref(), |salinity| match salinity {
            &Data::Uniform(salinity @ 0.0..=42.0) => Ok(Some(salinity)),
            Data::Uniform(other) => Err(format!("must be a practical salinity from 0 to 42, not {other}")),
            Data::File(name) if is_netcdf => {
                casts.salinity = Some(intake.files.named(name));
                Ok(None)
            }
            _ => Err("must be a number, unless the water is an ocean model's".into()),
        })?
        .flatten();
        let number = |key, number| optional(key, number, |number| rules::within(number, 1..=usize::MAX));
        let cast = number("water.cast", self.cast)?.or(number("water.time", self.time)?);
        let keys = CastKeys { latitude: intake.latitude(), salinity, deepest, preference: self.preference(), cast };
        let profiles = match (&self.speed, &self.profiles) {
            (Some(_), Some(_)) => return Err(refusal("water.profile", "and `speed` are both given; keep one")),
            (None, None) => return Err(Error::under("water", "`water.speed` or `water.profile` is missing")),
            (Some(Data::Grid { axes, values }), _) if axes.len() > 1 => {
                of_grid(axes, values, intake.transducers.geometry)?
            }
            (Some(speed), _) => {
                casts.by_range = casts.read(SPEED, speed, file, &keys, intake)?;
                casts.profiles()
            }
            (_, Some(profiles)) => {
                casts.read_each(profiles, &keys, intake)?;
                casts.profiles()
            }
        };
        if salinity.is_some() && !casts.has_measured {
            return Err(refusal(SALINITY, "applies only to a cast with temperatures, or to an ocean model"));
        }
        if self.cast.is_some() && !casts.has_measured {
            return Err(refusal("water.cast", "applies only to a file of casts"));
        } else if !self.variables.is_empty() && !casts.has_table {
            return Err(refusal("water.variable", "applies only to a table, a cast or an ocean model"));
        }
        intake.remarks.warnings.extend(casts.doubt);
        Ok(profiles)
    }
}

/// Speeds over range and depth, or over x, y and depth.
fn of_grid(axes: &[Vec<f64>], values: &[f64], geometry: Geometry) -> Result<Profiles> {
    let array = data::gridded(SPEED, axes, values, axes.len().min(3))?;
    let depths = &axes[axes.len() - 1];
    let ys = if let [_, ys, _] = axes { ys.clone() } else { Vec::new() };
    if ys.len() > 1 && geometry != Geometry::Full {
        return Err(refusal(SPEED, "varies with x and y, which needs geometry = \"3d\" in [ocean]"));
    }
    if let Some(cause) = values.iter().find_map(|&speed| check_speed(speed).err()) {
        array.check(|speed| check_speed(speed).is_ok(), &cause).map_err(|error| error.moved_under(SPEED))?;
    }
    let column = |speeds: &[f64]| {
        let rows = Pairs { first: depths.clone(), second: speeds.to_vec(), lines: vec![0; depths.len()] };
        rows.check_profile().map(|()| as_rows(&rows)).map_err(|error| error.moved_under(SPEED))
    };
    Ok(Profiles { knots: [axes[0].clone(), ys], rows: values.chunks(depths.len()).map(column).collect::<Result<_>>()? })
}

fn as_rows(rows: &Pairs) -> Vec<[f64; 2]> {
    rows.first.iter().zip(&rows.second).map(|(&depth, &speed)| [depth, speed]).collect()
}

/// Refuses a profile at a range that does not follow those so far.
fn check_next(casts: &[(f64, Pairs)], range: f64) -> Result<(), String> {
    match casts.last().filter(|cast| cast.0 >= range) {
        Some((before, _)) => {
            Err(format!("the ranges are out of order: {range} m follows {before} m, and they must increase"))
        }
        None => Ok(()),
    }
}

impl Casts {
    fn profiles(&self) -> Profiles {
        let (ranges, rows) = self.by_range.iter().map(|(range, rows)| (*range, as_rows(rows))).unzip();
        Profiles { knots: [ranges, Vec::new()], rows }
    }

    fn read_each(&mut self, profiles: &[(f64, Data)], keys: &CastKeys, intake: &mut Intake) -> Result<()> {
        for (at, (range, speed)) in profiles.iter().enumerate() {
            let [range_key, speed_key] = ["range", "speed"].map(|key| format!("water.profile[{at}].{key}"));
            let file = WaterFile::of(speed, intake.files)?;
            let Ok([(_, rows)]) = <[_; 1]>::try_from(self.read(&speed_key, speed, file, keys, intake)?) else {
                return Err(refusal(&speed_key, "must hold one profile here"));
            };
            let range = check(&range_key, finite(*range))?;
            check_next(&self.by_range, range).map_err(|cause| Error::under(&range_key, cause))?;
            self.by_range.push((range, rows));
        }
        if profiles.is_empty() { Err(refusal("water.profile", "is empty")) } else { Ok(()) }
    }

    /// The profiles by range of a number, a list of pairs, a table or a cast.
    fn read(
        &mut self,
        key: &str,
        speed: &Data,
        file: Option<WaterFile>,
        keys: &CastKeys,
        intake: &mut Intake,
    ) -> Result<Vec<(f64, Pairs)>> {
        if let Some(file) = file {
            return Ok(vec![(0.0, self.read_netcdf(file, keys, intake)?)]);
        }
        let remarks = &mut intake.remarks;
        let parsed = speed.parse_text(key, intake.files, |path, text| {
            self.has_table = true;
            if let Some(rows) = cast::read(path, text, keys, remarks)? {
                self.has_measured = true;
                return Ok(vec![(0.0, rows)]);
            }
            let mut casts = parse_csv(text, keys.preference, &mut remarks.warnings)?;
            if let [(_, rows)] = &mut casts[..] {
                cast::extend_plain(path, rows, keys, remarks);
            }
            Ok(casts)
        });
        let (casts, counted) = match parsed {
            Some(casts) => (casts?, "line"),
            None => (speed.read_rows(key, "[depth, speed]", |it| it.check_profile().map(|()| vec![(0.0, it)]))?, "row"),
        };
        self.doubt = self.doubt.take().or_else(|| casts.iter().find_map(|cast| cast.1.doubt_profile(counted)));
        Ok(casts)
    }

    fn read_netcdf(&mut self, file: WaterFile, keys: &CastKeys, intake: &mut Intake) -> Result<Pairs> {
        let path = match file {
            WaterFile::Casts(path) => path,
            WaterFile::Tiff(path) => return Err(Error::at(&path, None, "this is a TIFF file, which holds no water")),
            WaterFile::Model(path) => {
                return Err(Error::at(&path, None, "this is an ocean model, which goes in `water.speed`"));
            }
        };
        self.has_table = true;
        self.has_measured = true;
        let paths = Vec::from_iter([path.as_path()].into_iter().chain(self.salinity.as_deref()));
        cast::read_netcdf(&paths, keys, &mut intake.remarks).map_err(|error| error.in_file(&path))
    }
}

fn parse_csv(text: &str, preference: Preference, warnings: &mut Vec<String>) -> Result<Vec<(f64, Pairs)>> {
    let sheet = Sheet::parse(text)?.choosing(preference)?;
    let lines = sheet.lines();
    let [ranges, depths, speeds] = if sheet.has(Role::Range, 3) {
        sheet.columns([Role::Range, Role::Depth, Role::Speed], warnings)?
    } else {
        let [depths, speeds] = sheet.columns([Role::Depth, Role::Speed], warnings)?;
        [vec![0.0; lines.len()], depths, speeds]
    };
    let mut casts = Vec::new();
    let mut start = 0;
    for run in ranges.chunk_by(|a, b| a == b) {
        let rows = start..start + run.len();
        // Otherwise depth, temperature and speed would pass for a profile at each range.
        if run.len() == 1 && lines.len() > 1 {
            return Err(fault(
                lines[start],
                "three columns are range, depth and speed, with two or more depths at each range; name others in a header",
            ));
        }
        let cast = Pairs {
            first: depths[rows.clone()].to_vec(),
            second: speeds[rows.clone()].to_vec(),
            lines: lines[rows.clone()].to_vec(),
        };
        cast.check_profile()?;
        check_next(&casts, run[0]).map_err(|cause| fault(lines[start], cause))?;
        casts.push((run[0], cast));
        start = rows.end;
    }
    Ok(casts)
}
