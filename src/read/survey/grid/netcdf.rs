//! NetCDF, classic and 4, by the CF conventions and the names that are usual without them.

use std::iter::repeat;
use std::path::Path;
use std::rc::Rc;

use netcdf_reader::{NcDimension, NcFile, NcOpenOptions, NcSliceInfo, NcSliceInfoElem, NcType, NcVariable};

use super::coverage::{Coverage, Stated};
use super::raster::{GridCell, Raster, Ruler, by_tile};
use crate::error::{Error, Result};
use crate::read::heading::unit_size;
use crate::read::survey::coordinates::{Coordinates, check_ellipsoid};
use crate::read::text::plain;
use crate::support::limits;

/// The rows and columns that are read at once.
const TILE: [usize; 2] = [256; 2];
/// What bathymetry is called, and whether the name says that it is a depth.
const BATHYMETRY: [(&str, Option<bool>); 10] = [
    ("elevation", Some(false)),
    ("altitude", Some(false)),
    ("topo", Some(false)),
    ("height", Some(false)),
    ("rose", Some(false)),
    ("deptho", Some(true)),
    ("depth", Some(true)),
    ("z", None),
    ("bathymetry", None),
    ("band1", None),
];

fn damaged(error: netcdf_reader::Error) -> Error {
    Error::input(format!(
        "the NetCDF file is damaged, cut short or of a kind that is not read: {}",
        plain(&error.to_string())
    ))
}

/// An attribute's text in lower case. It is empty if there is none.
pub(in super::super) fn attribute(variable: &NcVariable, name: &str) -> String {
    let text = variable.attribute(name).and_then(|attribute| attribute.value.as_string());
    text.unwrap_or_default().trim_matches([' ', '\0']).to_lowercase()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Direction {
    East,
    North,
    Down,
}

impl Direction {
    fn of(coordinate: &NcVariable) -> Option<Self> {
        let [units, standard, axis] = ["units", "standard_name", "axis"].map(|name| attribute(coordinate, name));
        [units, standard, coordinate.name.to_lowercase(), axis].iter().find_map(|word| match word.as_str() {
            "degrees_east" | "degree_east" | "longitude" | "lon" | "projection_x_coordinate" | "easting" | "x" => {
                Some(Self::East)
            }
            "degrees_north" | "degree_north" | "latitude" | "lat" | "projection_y_coordinate" | "northing" | "y" => {
                Some(Self::North)
            }
            "depth" | "deptht" | "lev" | "z" => Some(Self::Down),
            _ => None,
        })
    }
}

#[derive(Clone)]
pub(in super::super) struct Dataset(Rc<NcFile>);

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let most = limits::CHUNK_BYTES;
        let options = NcOpenOptions { max_chunk_bytes: most, max_read_bytes: most, ..NcOpenOptions::default() };
        Ok(Self(Rc::new(NcFile::open_with_options(path, options).map_err(damaged)?)))
    }

    pub fn variables(&self) -> Result<&[NcVariable]> {
        self.0.variables().map_err(damaged)
    }

    /// All of a variable's unpacked values, with NaN for its gaps. A character counts as its digit, as in Argo's flags.
    pub fn values(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        let count = variable.dimensions.iter().map(|it| it.size as f64).product();
        let count = limits::check_count(count, limits::LATTICE, "values")
            .map_err(|it| Error::input(format!("the header {it}")))?;
        let values = match variable.dtype {
            NcType::Char => {
                let rows = self.0.read_variable_as_strings(&variable.name).map_err(damaged)?;
                let padded = rows.iter().flat_map(|row| row.chars().chain(repeat(' ')).take(count / rows.len()));
                padded.map(|letter| letter.to_digit(10).map_or(f64::NAN, f64::from)).collect()
            }
            _ => Vec::from_iter(self.0.read_variable_unpacked_masked(&variable.name).map_err(damaged)?.iter().copied()),
        };
        match values.len() == count {
            true => Ok(values),
            false => Err(Error::input("the NetCDF file is damaged: a variable is smaller than its dimensions")),
        }
    }

    /// Whether any variable varies over a list of longitudes and one of latitudes.
    pub fn has_map(&self) -> bool {
        self.fields()
            .is_ok_and(|fields| fields.iter().any(|it| it.sideways.iter().all(|axis| axis.1.dimensions[0].size > 1)))
    }

    /// The variables that lie on a grid of two horizontal coordinates.
    pub fn fields(&self) -> Result<Vec<MapVariable>> {
        let variables = self.variables()?;
        let coordinate = |dimension: &NcDimension| {
            let along =
                variables.iter().filter(|it| matches!(&it.dimensions[..], [only] if only.name == dimension.name));
            let known = along.filter_map(|variable| Some((Direction::of(variable)?, variable)));
            known.min_by_key(|(_, variable)| variable.name != dimension.name)
        };
        let field = |variable: &NcVariable| {
            let coordinates = Vec::from_iter(variable.dimensions.iter().map(coordinate));
            let axis = |direction| {
                let mut all = coordinates.iter().enumerate();
                all.find_map(|(at, it)| it.filter(|it| it.0 == direction).map(|it| (at, it.1.clone())))
            };
            let sideways = [axis(Direction::East)?, axis(Direction::North)?];
            let down = axis(Direction::Down);
            Some(MapVariable { dataset: self.clone(), variable: variable.clone(), sideways, down })
        };
        let fields = Vec::from_iter(variables.iter().filter_map(field));
        if fields.is_empty() {
            let names = plain(&Vec::from_iter(variables.iter().map(|variable| variable.name.as_str())).join(", "));
            return Err(Error::input(format!(
                "none of its variables ({names}) lies on a grid with a list of longitudes and one of latitudes; \
                 curvilinear grids, meshes and GMT 3's layout are not read"
            )));
        }
        Ok(fields)
    }

    fn coordinates(&self, variable: &NcVariable) -> Result<Vec<f64>> {
        limits::check_count(variable.dimensions[0].size as f64, limits::ROWS, "cells along an axis")
            .map_err(|cause| Error::input(format!("the header {cause}")))?;
        let unit = unit_size(&attribute(variable, "units"), false).unwrap_or(1.0);
        Ok(self.0.read_variable_unpacked(&variable.name).map_err(damaged)?.iter().map(|value| unit * value).collect())
    }
}

/// A variable, and for each direction the number of its dimension and its coordinate.
pub(in super::super) struct MapVariable {
    dataset: Dataset,
    pub variable: NcVariable,
    sideways: [(usize, NcVariable); 2],
    down: Option<(usize, NcVariable)>,
}

impl MapVariable {
    pub fn rulers(&self) -> Result<[Ruler; 2]> {
        let [x, y] = self.sideways.each_ref().map(|(_, it)| Ruler::new(self.dataset.coordinates(it)?));
        Ok([x?, y?])
    }

    pub fn has_depths(&self) -> bool {
        self.down.is_some()
    }

    /// The depths of the layers in metres, in the file's order.
    pub fn depths(&self) -> Result<Vec<f64>> {
        let Some((_, coordinate)) = &self.down else { return Ok(Vec::new()) };
        let [units, standard] = ["units", "standard_name"].map(|name| attribute(coordinate, name));
        let depths = Vec::from_iter(self.dataset.coordinates(coordinate)?.iter().map(|depth| depth.abs()));
        let are_numbers = depths.len() > 2 && depths.windows(2).all(|pair| (pair[1] - pair[0]).abs() == 1.0);
        let is_bare = units.is_empty() && !coordinate.name.to_lowercase().starts_with("depth") && standard != "depth";
        let follows_terrain =
            ["coordinate", "level"].iter().any(|word| standard.ends_with(word) || standard.contains("_coordinate"))
                || coordinate.attribute("formula_terms").is_some();
        let name = plain(&coordinate.name);
        if follows_terrain || is_bare && (are_numbers || depths.iter().all(|&depth| depth <= 1.0)) {
            let cure = "interpolate the model to fixed depths";
            return Err(Error::input(format!(
                "its vertical coordinate `{name}` holds no depths, but numbers or shares of the depth, as sigma does; {cure}"
            )));
        } else if !units.is_empty() && unit_size(&units, false).is_none() && !units.starts_with("met") {
            return Err(Error::input(format!(
                "its vertical coordinate is in `{}`, and only depths in metres are read",
                plain(&units)
            )));
        }
        Ok(depths)
    }

    /// How many values there are at each place and depth, which are usually times.
    pub fn times(&self) -> u64 {
        let is_spatial = |at: usize| self.sideways.iter().chain(&self.down).any(|axis| axis.0 == at);
        let others = self.variable.dimensions.iter().enumerate().filter(|(at, _)| !is_spatial(*at));
        others.fold(1, |count, (_, dimension)| count.saturating_mul(dimension.size))
    }

    /// The unpacked values of some cells in one layer, at one time. A gap is NaN.
    pub fn read(&self, cells: &[GridCell], layer: usize, time: usize) -> Result<Vec<f64>> {
        let [(east, _), (north, _)] = &self.sideways;
        let mut values = vec![f64::NAN; cells.len()];
        for (_, members) in by_tile(cells, TILE) {
            let [rows, columns] = [0, 1].map(|axis| {
                let indices = || members.iter().map(|&at| cells[at][axis]);
                indices().min().unwrap_or(0)..indices().max().unwrap_or(0) + 1
            });
            let select = |(at, dimension): (usize, &NcDimension)| match [(north, &rows), (east, &columns)] {
                [(&axis, part), _] | [_, (&axis, part)] if axis == at => {
                    NcSliceInfoElem::Slice { start: part.start as u64, end: part.end as u64, step: 1 }
                }
                _ if self.down.as_ref().is_some_and(|down| down.0 == at) => NcSliceInfoElem::Index(layer as u64),
                _ => NcSliceInfoElem::Index(if dimension.size > 1 { time as u64 } else { 0 }),
            };
            let part = NcSliceInfo { selections: self.variable.dimensions.iter().enumerate().map(select).collect() };
            let tile =
                self.dataset.0.read_variable_slice_unpacked_masked(&self.variable.name, &part).map_err(damaged)?;
            let tile = Vec::from_iter(tile.iter().copied());
            if tile.len() != rows.len() * columns.len() {
                return Err(Error::input("the NetCDF file is damaged: a variable is smaller than its coordinates"));
            }
            let strides = if north < east { [columns.len(), 1] } else { [1, rows.len()] };
            for at in members {
                values[at] =
                    tile[(cells[at][0] - rows.start) * strides[0] + (cells[at][1] - columns.start) * strides[1]];
            }
        }
        Ok(values)
    }

    fn stated(&self) -> Stated {
        let [positive, standard, unit] = ["positive", "standard_name", "units"].map(|it| attribute(&self.variable, it));
        let named = BATHYMETRY.iter().find(|known| known.0.eq_ignore_ascii_case(&self.variable.name));
        let is_depth = match positive.as_str() {
            "up" | "down" => Some(positive == "down"),
            _ if standard.contains("depth") => Some(true),
            _ if ["height", "altitude", "elevation"].iter().any(|word| standard.contains(word)) => Some(false),
            _ => named.and_then(|known| known.1),
        };
        let mapping = self.variable.attribute("grid_mapping").and_then(|name| name.value.as_string());
        let mapping = mapping.and_then(|name| self.dataset.0.variable(&name).ok());
        let mut texts = mapping.iter().flat_map(|it| ["crs_wkt", "spatial_ref"].map(|name| attribute(it, name)));
        let in_degrees = attribute(&self.sideways[0].1, "units").starts_with("degree");
        let coordinates = texts.find_map(|text| Coordinates::described(&text).transpose());
        let number = |name| mapping.iter().find_map(|it| it.attribute(name)?.value.as_f64());
        let ellipsoid = number("semi_major_axis").zip(number("inverse_flattening"));
        let coordinates =
            ellipsoid.and_then(|it| check_ellipsoid(it.into(), "the grid").err()).map(Err).or(coordinates);
        let coordinates = coordinates.or(in_degrees.then_some(Ok(Coordinates::Geographic)));
        Stated { coordinates, is_depth, unit: Some(unit).filter(|unit| !unit.is_empty()) }
    }
}

/// The names of these fields, for a message.
pub(in super::super) fn names(fields: &[MapVariable]) -> String {
    plain(&Vec::from_iter(fields.iter().map(|field| field.variable.name.as_str())).join(", "))
}

pub(super) fn bathymetry(path: &Path, name: Option<&str>) -> Result<(Box<dyn Coverage>, Stated)> {
    let mut fields = Dataset::open(path)?.fields()?;
    let all = names(&fields);
    let is_flat = |field: &MapVariable| field.down.as_ref().is_none_or(|down| down.1.dimensions[0].size == 1);
    fields.retain(|field| field.times() == 1 && is_flat(field));
    let called = |name: &str| fields.iter().position(|field| field.variable.name.eq_ignore_ascii_case(name));
    let chosen = match name {
        Some(name) => called(name),
        None => match Vec::from_iter(BATHYMETRY.iter().filter_map(|known| called(known.0)))[..] {
            [] => (fields.len() == 1).then_some(0),
            [only] => Some(only),
            _ => None,
        },
    };
    let field = match chosen {
        Some(at) => fields.swap_remove(at),
        None if fields.is_empty() => {
            return Err(Error::input(format!("its variables ({all}) vary with depth or time, so none is a seabed")));
        }
        None => return Err(Error::input(format!("set `seabed.variable` to the seabed's, one of {}", names(&fields)))),
    };
    let rulers = field.rulers()?;
    let stated = field.stated();
    // A download that was cut short lacks its last cell.
    field.read(&[[rulers[1].len() - 1, rulers[0].len() - 1]], 0, 0)?;
    Ok((Box::new(Raster { rulers, read: Box::new(move |cells: &[GridCell]| field.read(cells, 0, 0)) }), stated))
}
