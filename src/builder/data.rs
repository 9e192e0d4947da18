//! The forms in which a user may give a quantity that changes from place to place.

use std::path::{Path, PathBuf};

use super::rules::{self, check, finite, refusal};
use crate::error::{Error, Result};
use crate::read::files::{Files, parse_text};
use crate::read::npy::NdArray;
use crate::read::pairs::Pairs;
use crate::support::limits;

/// A quantity that may change from place to place, such as a sound speed or the depth of the seabed.
///
/// A number, a list of pairs and a path each convert to it, so it seldom needs to be named.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Data {
    /// The same value everywhere.
    Uniform(f64),
    /// Pairs of a place and a value: `[depth, speed]` in the water, and `[range, depth]` of the seabed or the surface.
    Pairs(Vec<[f64; 2]>),
    /// Values at every combination of increasing coordinates, with the last axis running fastest.
    ///
    /// The water's axes are range and depth, or x, y and depth. A seabed's are x and y, and a box has its own.
    Grid {
        /// The coordinates along each axis.
        axes: Vec<Vec<f64>>,
        /// One value for each combination.
        values: Vec<f64>,
    },
    /// Values that are evenly spaced from one corner of a box to the other, with the last axis running fastest.
    Array {
        /// The number of values along each axis.
        shape: Vec<usize>,
        /// One value for each combination.
        values: Vec<f64>,
    },
    /// A seabed over longitude and latitude, from which the track is cut at the ocean's site. The values are depths
    /// or elevations in metres, as in a file of bathymetry.
    Map {
        /// In degrees east.
        longitudes: Vec<f64>,
        /// In degrees north.
        latitudes: Vec<f64>,
        /// A row for each latitude.
        values: Vec<f64>,
    },
    /// A file, in any format that a case file may name for this quantity.
    File(PathBuf),
    /// The text of a CSV file, whose header says what its columns are and in which units.
    Table(String),
}

impl From<f64> for Data {
    fn from(value: f64) -> Self {
        Self::Uniform(value)
    }
}

impl From<Vec<[f64; 2]>> for Data {
    fn from(pairs: Vec<[f64; 2]>) -> Self {
        Self::Pairs(pairs)
    }
}

impl<const N: usize> From<[[f64; 2]; N]> for Data {
    fn from(pairs: [[f64; 2]; N]) -> Self {
        Self::Pairs(pairs.into())
    }
}

impl From<&Path> for Data {
    fn from(path: &Path) -> Self {
        Self::File(path.to_owned())
    }
}

impl Data {
    /// Parses the text of a file or of a table. A fault in a table is reported under its key.
    pub(super) fn parse_text<T>(
        &self,
        key: &str,
        files: &Files,
        parse: impl FnOnce(&Path, &str) -> Result<T>,
    ) -> Option<Result<T>> {
        match self {
            Self::File(name) => {
                let path = files.named(name);
                Some(parse_text(&path, limits::TABLE_BYTES, |text| parse(&path, text)))
            }
            Self::Table(text) => Some(parse(Path::new(key), text).map_err(|error| match error {
                Error::Input { file: None, line: Some(line @ 2..), message, .. } => {
                    Error::under(&format!("{key}[{}]", line - 2), message)
                }
                other => other.moved_under(key),
            })),
            _ => None,
        }
    }

    /// The rows of a number, a list of pairs or a grid along one axis, numbered from 1. `form` names their columns.
    fn rows(&self, key: &str, form: &str) -> Result<Pairs> {
        let (first, second): (Vec<f64>, Vec<f64>) = match self {
            Self::Uniform(value) => (vec![0.0], vec![check(key, finite(*value))?]),
            Self::Pairs(pairs) if !pairs.is_empty() => pairs.iter().map(|pair| (pair[0], pair[1])).unzip(),
            Self::Grid { axes, values } if matches!(&axes[..], [axis] if axis.len() == values.len() && !axis.is_empty()) => {
                (axes[0].clone(), values.clone())
            }
            _ => return Err(refusal(key, format!("must be a list of pairs, each {form}"))),
        };
        check(key, limits::check_count(first.len() as f64, limits::ROWS, "entries"))?;
        [&first, &second].into_iter().try_for_each(|column| rules::each(key, column, finite))?;
        Ok(Pairs { lines: (1..=first.len()).collect(), first, second })
    }

    /// Passes those rows to `read`, and reports a fault in one of them under its entry of the key.
    pub(super) fn read_rows<T>(&self, key: &str, form: &str, read: impl FnOnce(Pairs) -> Result<T>) -> Result<T> {
        read(self.rows(key, form)?).map_err(|error| match error {
            Error::Input { line: Some(row), message, .. } if !matches!(self, Self::Uniform(_)) => {
                Error::under(&format!("{key}[{}]", row - 1), message)
            }
            other => other.moved_under(key),
        })
    }
}

/// The values of a grid with so many axes, once its coordinates are known to increase.
pub(super) fn gridded(key: &str, axes: &[Vec<f64>], values: &[f64], dimension: usize) -> Result<NdArray> {
    let array = NdArray::new(axes.iter().map(Vec::len).collect(), values.to_vec(), dimension);
    let is_axis = |axis: &Vec<f64>| axis.is_sorted_by(|a, b| a < b) && axis.iter().all(|&x| finite(x).is_ok());
    if !axes.iter().all(is_axis) {
        return Err(refusal(key, "must have coordinates that are finite and increase along each axis"));
    }
    array.map_err(|error| error.moved_under(key))
}
