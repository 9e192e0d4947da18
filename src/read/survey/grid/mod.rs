//! Files of values over the Earth's surface. Each reads only the part that is asked for.

mod ascii;
mod geotiff;
mod mask;
pub(crate) mod netcdf;
pub(crate) mod raster;
mod soundings;

use std::path::Path;

use self::raster::{Cell, Raster, Ruler};
use super::coordinates::{Coordinates, vertical_unit};
use super::format::Format;
use super::name_of;
use crate::error::{Error, Result};
use crate::read::files::{Files, head, parse_text};
use crate::read::{esri, text};
use crate::support::limits;

/// Values over two coordinates, of which the first may be a longitude.
pub(crate) trait Surface {
    /// The least and the greatest of each coordinate.
    fn extent(&self) -> [[f64; 2]; 2];

    /// The usual distance between values along each.
    fn spacing(&self) -> [f64; 2];

    /// The value at each place, or `None` outside the file. A gap has the value `filler`.
    fn sample(&mut self, places: &[[f64; 2]], is_geographic: bool, filler: f64) -> Result<Vec<Option<f64>>>;
}

/// What a file or a case says about a grid.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stated {
    /// An error is why they cannot be used.
    pub coordinates: Option<Result<Coordinates, String>>,
    /// Whether the values are depths, and not elevations.
    pub is_depth: Option<bool>,
    pub unit: Option<String>,
}

/// Whether a place lies within an extent, give or take `slack`.
pub(super) fn covers(extent: [[f64; 2]; 2], slack: [f64; 2], place: [f64; 2], is_geographic: bool) -> bool {
    let [x, y] = [0, 1].map(|axis| place[axis] - extent[axis][0] + slack[axis]);
    let offsets = [if is_geographic { x.rem_euclid(360.0) } else { x }, y];
    (0..2).all(|axis| (0.0..=extent[axis][1] - extent[axis][0] + 2.0 * slack[axis]).contains(&offsets[axis]))
}

/// Whether an extent can be one of longitude and latitude. A global grid may reach a little past its ends.
pub(super) fn is_like_degrees([x, y]: [[f64; 2]; 2]) -> bool {
    x[0] >= -361.0 && x[1] <= 541.0 && x[1] - x[0] <= 362.0 && y[0] >= -91.0 && y[1] <= 91.0
}

/// The kinds of file that can be cut at a site.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    NetCdf,
    GeoTiff,
    /// Each text comes with whether it is plainly in degrees.
    Esri(bool),
    /// Columns of two coordinates and a value.
    Soundings(bool),
}

impl Kind {
    pub fn of(path: &Path) -> Result<Option<Self>> {
        Ok(match Format::of(path)? {
            Format::NetCdf => Some(Self::NetCdf),
            Format::Tiff => Some(Self::GeoTiff),
            Format::Text => match first_lines(path)? {
                text if esri::is_grid(&text) => Some(Self::Esri(esri::is_in_degrees(&text))),
                text => soundings::Columns::of(&text, None).map(|columns| Self::Soundings(columns.is_geographic)),
            },
        })
    }

    /// Opens the file that `files` knows. `variable` chooses among those of a NetCDF file, or among columns. `site` is a longitude and latitude.
    pub fn open(self, files: &Files, variable: Option<&str>, site: [f64; 2]) -> Result<Opened> {
        let path = files.case;
        let (surface, mut stated) = match self {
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
        Ok(Opened { name: name_of(path), surface, stated })
    }
}

/// A grid that is ready to be sampled.
pub(crate) struct Opened {
    /// What remarks call it.
    pub(super) name: String,
    pub(super) surface: Box<dyn Surface>,
    pub(super) stated: Stated,
}

impl Opened {
    /// A grid in memory, with a row of values for each latitude.
    pub fn in_degrees(longitudes: &[f64], latitudes: &[f64], values: Vec<f64>) -> Result<Self> {
        let (width, count) = (longitudes.len(), values.len());
        if width.checked_mul(latitudes.len()) != Some(count) {
            return Err(Error::input(format!("{count} values do not fill {} rows of {width}", latitudes.len())));
        }
        let rulers = [Ruler::new(longitudes.to_vec())?, Ruler::new(latitudes.to_vec())?];
        let read = move |cells: &[Cell]| Ok(cells.iter().map(|[row, column]| values[row * width + column]).collect());
        let stated = Stated { coordinates: Some(Ok(Coordinates::Geographic)), ..Stated::default() };
        Ok(Self { name: "the array".into(), surface: Box::new(Raster { rulers, read: Box::new(read) }), stated })
    }
}

/// The start of a text file, without a line that is cut short if it has whole ones. It is empty if this is no text.
fn first_lines(path: &Path) -> Result<String> {
    let bytes = head(path)?;
    let mut text = text::decode(&bytes).unwrap_or_default();
    if let Some(end) = text.rfind('\n').filter(|_| bytes.len() as u64 == limits::HEAD_BYTES) {
        text.truncate(end);
    }
    Ok(text)
}
