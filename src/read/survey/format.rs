//! Tells a data file's format from its first bytes.

use std::path::Path;

use crate::error::{Error, Result};
use crate::read::files::{has_extension, head};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FileFormat {
    NetCdf,
    Tiff,
    /// Or anything that is not known.
    Text,
}

const UNPACK: &str = "unpack it, and name the file inside";
const CONVERT: &str = "convert it to GeoTIFF or NetCDF, for example with gdal_translate";
const EXPORT: &str = "export its table as CSV";

/// The first bytes of binary files that are not read, what they are, and what to do.
const OTHERS: [(&[u8], &str, &str); 17] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook", "unpack it, or export its table as CSV"),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"GRIB", "a GRIB file", "download the data as NetCDF"),
    (b"\x0e\x03\x13\x01", "an HDF4 file", CONVERT),
    (b"DSBB", "a Surfer grid", CONVERT),
    (b"DSRB", "a Surfer grid", CONVERT),
    (b"SQLite format", "an SQLite database, such as a GeoPackage or an RBR .rsk file", "export it as GeoTIFF or CSV"),
    (b"\0\0\x27\x0a", "a shapefile", EXPORT),
    (b"LASF", "a LAS point cloud", EXPORT),
    (b"PAR1", "a Parquet file", EXPORT),
    (b"MATLAB ", "a MATLAB .mat file", EXPORT),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", EXPORT),
    (b"\x89PNG", "a PNG picture", "download the data itself"),
    (b"\xff\xd8\xff", "a JPEG picture", "download the data itself"),
    (b"%PDF-", "a PDF document", "download the data itself"),
];
/// The same for text, in lower case.
const OTHER_TEXTS: [(&str, &str, &str); 6] = [
    ("{\"", "a JSON file", EXPORT),
    ("<!doctype html", "a web page", "the download has probably failed"),
    ("<html", "a web page", "the download has probably failed"),
    ("<?xml", "an XML document", "name the data file that it describes"),
    ("version https://git-lfs", "a Git LFS pointer", "fetch the file with `git lfs pull`"),
    ("dsaa", "a Surfer grid", CONVERT),
];

impl FileFormat {
    /// Refuses a known format that is not read, by its name.
    pub fn of(path: &Path) -> Result<Self> {
        let bytes = head(path)?;
        let starts = |marks: &[&[u8]]| marks.iter().any(|mark| bytes.starts_with(mark));
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]).trim_start().to_lowercase();
        let is_binary = bytes.contains(&0) || text.starts_with("%pdf-");
        let binary = OTHERS.iter().find(|other| is_binary && bytes.starts_with(other.0)).map(|it| (it.1, it.2));
        let other = binary
            .or(OTHER_TEXTS.iter().find(|other| text.starts_with(other.0)).map(|it| (it.1, it.2)))
            .or(has_extension(path, "bag").then_some(("a BAG survey", CONVERT)));
        match other {
            Some((what, cure)) => Err(Error::at(path, None, format!("this is {what}, which is not read; {cure}"))),
            None if starts(&[b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"]) => Ok(Self::NetCdf),
            None if starts(&[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"]) => Ok(Self::Tiff),
            None => Ok(Self::Text),
        }
    }
}
