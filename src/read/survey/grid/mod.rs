//! Files of values over the Earth's surface. Each reads only the part that is asked for.

mod ascii;
pub(super) mod coverage;
mod geotiff;
mod image;
mod mask;
pub(super) mod netcdf;
pub(super) mod raster;
mod soundings;

use std::path::Path;

pub(crate) use self::coverage::{Coverage, Stated};
use self::raster::{GridCell, Raster, Ruler};
use super::coordinates::{Coordinates, vertical_unit};
use super::format::FileFormat;
use crate::error::{Error, Result};
use crate::read::esri;
use crate::read::files::{Files, first_lines, parse_text};
use crate::read::remarks::name_of;
use crate::support::limits;

/// The kinds of file that can be cut at a site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GridFormat {
    NetCdf,
    GeoTiff,
    /// Each text comes with whether it is plainly in degrees.
    Esri(bool),
    /// Columns of two coordinates and a value.
    Soundings(bool),
}

impl GridFormat {
    pub fn of(path: &Path) -> Result<Option<Self>> {
        Ok(match FileFormat::of(path)? {
            FileFormat::NetCdf => Some(Self::NetCdf),
            FileFormat::Tiff => Some(Self::GeoTiff),
            FileFormat::Text => match first_lines(path)? {
                text if esri::is_grid(&text) => Some(Self::Esri(esri::is_in_degrees(&text))),
                text => {
                    soundings::SoundingColumns::of(&text, None).map(|columns| Self::Soundings(columns.is_geographic))
                }
            },
        })
    }

    /// Opens the file that `files` knows. `variable` chooses among those of a NetCDF file, or among columns. `site` is a longitude and latitude.
    pub fn open(self, files: &Files, variable: Option<&str>, site: [f64; 2]) -> Result<Opened> {
        let path = files.case;
        let (coverage, mut stated) = match self {
            Self::NetCdf => netcdf::bathymetry(path, variable),
            Self::GeoTiff => geotiff::open(files),
            Self::Esri(_) => ascii::open(path),
            Self::Soundings(_) => soundings::open(path, variable, site),
        }?;
        if let Some(prj) = files.sibling("prj").filter(|_| stated.coordinates.is_none()) {
            let text = parse_text(&prj, limits::CASE_BYTES, |text| Ok(text.to_owned()))?;
            stated.coordinates = Coordinates::described(&text).transpose();
            stated.unit = stated.unit.or(vertical_unit(&text).map(String::from));
        }
        Ok(Opened { name: name_of(path), coverage, stated })
    }
}

/// A grid that is ready to be sampled, in the coordinates, the unit and the sign of its file.
pub(crate) struct Opened {
    /// What remarks call it.
    pub(super) name: String,
    pub(super) coverage: Box<dyn Coverage>,
    pub(super) stated: Stated,
}

impl Opened {
    /// A grid in memory, with a row of values for each latitude.
    pub fn in_degrees(longitudes: &[f64], latitudes: &[f64], values: Vec<f64>) -> Result<Self> {
        let width = longitudes.len();
        let count = values.len();
        if width.checked_mul(latitudes.len()) != Some(count) {
            return Err(Error::input(format!("{count} values do not fill {} rows of {width}", latitudes.len())));
        }
        let rulers = [Ruler::new(longitudes.to_vec())?, Ruler::new(latitudes.to_vec())?];
        let read =
            move |cells: &[GridCell]| Ok(cells.iter().map(|[row, column]| values[row * width + column]).collect());
        let stated = Stated { coordinates: Some(Ok(Coordinates::Geographic)), ..Stated::default() };
        Ok(Self { name: "the array".into(), coverage: Box::new(Raster { rulers, read: Box::new(read) }), stated })
    }
}
