//! Opens a TIFF within the limits on memory, and puts its faults into words.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use tiff::TiffError;
use tiff::decoder::{Decoder, Limits};

use crate::error::{Error, Result};
use crate::read::text::plain;
use crate::support::limits;

pub(super) type Image = Decoder<BufReader<File>>;

pub(super) fn damaged(error: TiffError) -> Error {
    let cause = plain(&error.to_string());
    let cure = "`gdal_translate -co TILED=YES -co COMPRESS=DEFLATE` rewrites it";
    Error::input(match error {
        TiffError::UnsupportedError(_) => format!("this kind of TIFF is not read ({cause}); {cure}"),
        TiffError::LimitsExceeded => format!("the TIFF is damaged, or its strips are too large to read; {cure}"),
        _ => format!("the TIFF is damaged or cut short: {cause}"),
    })
}

pub(super) fn decoder(path: &Path) -> Result<Image> {
    let mut most = Limits::default();
    most.decoding_buffer_size = limits::CHUNK_BYTES;
    let file = File::open(path).map_err(|error| damaged(error.into()))?;
    Ok(Decoder::new(BufReader::new(file)).map_err(damaged)?.with_limits(most))
}
