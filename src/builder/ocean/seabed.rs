//! The seabed's depth: flat, along a range, or on a grid in x and y. And the surface's, along a range.

use std::path::Path;

use super::builder::SeabedTable;
use super::site::Intake;
use crate::builder::rules::{interval, needed, optional, refusal};
use crate::builder::{Data, data};
use crate::error::{Error, Result};
use crate::math::lattice::Lattice;
use crate::ocean::Geometry;
use crate::read::checks::check_seabed_depths;
use crate::read::csv::Sheet;
use crate::read::files::{Files, has_extension, parse_text};
use crate::read::heading::Role;
use crate::read::npy::NdArray;
use crate::read::pairs::Pairs;
use crate::read::preference::Preference;
use crate::read::survey::Footprint;
use crate::read::survey::bathymetry::{self, GridKeys};
use crate::read::survey::coordinates::Coordinates;
use crate::read::survey::grid::{GridFormat, Opened, Stated};
use crate::read::text::fault;
use crate::read::{depths, esri, toolbox};
use crate::support::limits;

const DEPTH: &str = "seabed.depth";
const SIDES: [&str; 2] = ["seabed.x", "seabed.y"];
/// A grid that begins so many times as far from the source as the last receiver is in other coordinates.
const FAR_OFF: f64 = 10.0;
const ROWS: &str = "[range, depth]";

impl SeabedTable {
    pub(super) fn depths(&self, intake: &mut Intake) -> Result<Lattice> {
        let depth = needed(DEPTH, &self.depth)?;
        let transducers = intake.transducers;
        let files = intake.files;
        SIDES.into_iter().zip(self.sides).try_for_each(|(key, side)| optional(key, side, interval).map(drop))?;
        let under_depth = |error: Error| error.moved_under(DEPTH);
        match depth {
            Data::Map { longitudes, latitudes, values } => {
                let (keys, footprint) = self.map_keys(intake)?;
                let grid = Opened::in_degrees(longitudes, latitudes, values.clone());
                return grid.and_then(|grid| cut(grid, &keys, &footprint, intake)).map_err(under_depth);
            }
            Data::File(name) if let Some(kind) = self.map_kind(&files.named(name), intake)? => {
                let path = files.named(name);
                let (keys, footprint) = self.map_keys(intake)?;
                let grid = kind.open(&files.around(&path), self.variable.as_deref(), footprint.site.place([0.0; 2]));
                return grid.and_then(|grid| cut(grid, &keys, &footprint, intake)).map_err(|it| it.in_file(&path));
            }
            _ => {}
        }
        let for_maps = [
            ("seabed.positive", self.is_depth.is_some()),
            ("seabed.unit", self.unit.is_some()),
            ("seabed.gaps", self.gaps.is_some()),
            ("seabed.variable", self.variable.is_some() && !matches!(depth, Data::File(_) | Data::Table(_))),
        ];
        if let Some((key, _)) = for_maps.into_iter().find(|&(_, is_given)| is_given) {
            return Err(refusal(key, "applies only to a grid on a map, which is cut at a [site]"));
        }
        if let Some(key) = self.side_key().filter(|_| !matches!(depth, Data::File(_) | Data::Array { .. })) {
            return Err(refusal(key, "applies only to a matrix of depths"));
        }
        let reach = transducers.reach();
        let warnings = &mut intake.remarks.warnings;
        let seabed = match depth {
            Data::File(name) => self.read_file(&files.named(name), reach, warnings)?,
            Data::Array { shape, values } => {
                let sides = self.both_sides()?;
                let array = NdArray::new(shape.clone(), values.clone(), 2);
                array.and_then(|array| depths::from_matrix(array, sides, reach)).map_err(under_depth)?
            }
            Data::Grid { axes, values } if axes.len() > 1 => {
                let array = data::gridded(DEPTH, axes, values, 2)?;
                let gap = |(axis, at): (&Vec<f64>, f64)| (axis[0] - at).max(at - axis[axis.len() - 1]);
                if axes.iter().zip(transducers.source).map(gap).any(|gap| gap > FAR_OFF * reach) {
                    return Err(refusal(DEPTH, "lies far from the source and the receivers: are its x and y a map's?"));
                }
                depths::from_grid(array, [axes[0].clone(), axes[1].clone()], reach).map_err(under_depth)?
            }
            rows => rows
                .parse_text(DEPTH, files, |_, text| self.parse_csv(text, reach, warnings))
                .unwrap_or_else(|| rows.read_rows(DEPTH, ROWS, |rows| rows.into_seabed(reach, warnings)))?,
        };
        if seabed.knots[1].len() > 1 && transducers.geometry != Geometry::Full {
            let refused = || refusal(DEPTH, "varies with x and y, which needs geometry = \"3d\" in [ocean]");
            return intake.cut_track(seabed).ok_or_else(refused);
        }
        Ok(seabed)
    }

    /// The key of the first side of a matrix that is given.
    fn side_key(&self) -> Option<&'static str> {
        SIDES.into_iter().zip(self.sides).find_map(|(key, side)| side.and(Some(key)))
    }

    fn both_sides(&self) -> Result<[[f64; 2]; 2]> {
        Ok([*needed(SIDES[0], &self.sides[0])?, *needed(SIDES[1], &self.sides[1])?])
    }

    /// The kind of a file that is to be cut at the site. Without a site, a text in metres has the case's own x and y.
    fn map_kind(&self, path: &Path, intake: &Intake) -> Result<Option<GridFormat>> {
        let is_local = self.coordinates.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("local"));
        let is_placed = self.side_key().is_some() || has_extension(path, "bty");
        Ok(GridFormat::of(path)?.filter(|kind| match kind {
            GridFormat::NetCdf | GridFormat::GeoTiff => true,
            _ if is_local || is_placed => false,
            GridFormat::Esri(is_geographic) | GridFormat::Soundings(is_geographic) => {
                *is_geographic || self.coordinates.is_some() || intake.latitude().is_some()
            }
        }))
    }

    /// What the case says about a grid on a map, and the part of the Earth to cut out of it.
    fn map_keys(&self, intake: &Intake) -> Result<(GridKeys, Footprint)> {
        if let Some(key) = self.side_key() {
            return Err(refusal(key, "applies only to a matrix of depths, and this grid has coordinates of its own"));
        }
        let named = |name| Coordinates::named(name).map_err(|cause| format!("cannot be used: {cause}"));
        let coordinates = optional("seabed.coordinates", self.coordinates.as_deref(), named)?.map(Ok);
        let stated = Stated { coordinates, is_depth: self.is_depth, unit: self.unit.clone() };
        Ok((GridKeys { stated, gaps: self.gaps }, intake.footprint(DEPTH)?))
    }

    /// The file is read once, and its kind told from its text, its name and the keys beside it.
    fn read_file(&self, path: &Path, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
        if has_extension(path, "npy") {
            let sides = self.both_sides()?;
            return NdArray::read(path, 2)
                .and_then(|it| depths::from_matrix(it, sides, reach))
                .map_err(|it| it.in_file(path));
        }
        // A fault in the keys lies in the case, and not in this file.
        let text = parse_text(path, limits::TABLE_BYTES, |text| Ok(text.to_owned()))?;
        let seabed = if esri::is_grid(&text) {
            esri::read(&text, self.sides).and_then(|grid| {
                check_seabed_depths(&grid.values).map_err(|(_, cause)| Error::input(cause))?;
                depths::wide_enough(grid, reach)
            })
        } else if self.side_key().is_some() {
            let sides = self.both_sides()?;
            depths::parse_matrix(&text).and_then(|array| depths::from_matrix(array, sides, reach))
        } else if has_extension(path, "bty") {
            toolbox::read_any_bty(&text, reach, warnings)
        } else {
            self.parse_csv(&text, reach, warnings)
        };
        seabed.map_err(|error| error.in_file(path))
    }

    fn parse_csv(&self, text: &str, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
        let sheet = Sheet::parse(text)?
            .choosing(Preference { key: Some("seabed.variable"), names: self.variable.as_slice() })?;
        let lines = sheet.lines();
        if sheet.has(Role::Y, 3) {
            return depths::wide_enough(
                depths::from_rows(sheet.columns([Role::Range, Role::Y, Role::Depth], warnings)?, &lines)?,
                reach,
            );
        }
        if sheet.width() > 4 && !sheet.has(Role::Depth, 0) {
            return Err(fault(lines[0], "a matrix of depths needs `seabed.x` and `seabed.y`, each as [first, last]"));
        }
        let [first, second] = sheet.columns([Role::Range, Role::Depth], warnings)?;
        Pairs { first, second, lines }.into_seabed(reach, warnings)
    }
}

/// The track or the patch of a grid on a map.
fn cut(grid: Opened, keys: &GridKeys, footprint: &Footprint, intake: &mut Intake) -> Result<Lattice> {
    let (seabed, mut grid) = bathymetry::cut(grid, keys, footprint, &mut intake.remarks)?;
    match grid.surroundings(&seabed, footprint) {
        Ok(wider) => intake.seabeds = Some([seabed.clone(), wider].into()),
        Err(error) => intake.remarks.warnings.push(format!("no echo from beyond the receivers is counted: {error}")),
    }
    if intake.wants_chart {
        let chart = grid.chart(footprint);
        let failure = chart.as_ref().err().map(|error| format!("the picture has no map of the site: {error}"));
        intake.remarks.warnings.extend(failure);
        intake.chart = chart.ok();
    }
    Ok(seabed)
}

/// The depths of the sea surface: pairs, or a CSV or `.ati` file of them.
pub(super) fn surface(depth: &Data, files: &Files, reach: f64, warnings: &mut Vec<String>) -> Result<Lattice> {
    const KEY: &str = "surface.depth";
    let parse = |path: &Path, text: &str| match has_extension(path, "ati") {
        true => toolbox::read_bty(text, warnings)?.into_surface(reach),
        false => along_range(text, Role::Depth, warnings)?.into_surface(reach),
    };
    depth.parse_text(KEY, files, parse).unwrap_or_else(|| depth.read_rows(KEY, ROWS, |rows| rows.into_surface(reach)))
}

/// The rows of a table of ranges and one other length.
pub(super) fn along_range(text: &str, other: Role, warnings: &mut Vec<String>) -> Result<Pairs> {
    let sheet = Sheet::parse(text)?;
    let [first, second] = sheet.columns([Role::Range, other], warnings)?;
    Ok(Pairs { first, second, lines: sheet.lines() })
}
