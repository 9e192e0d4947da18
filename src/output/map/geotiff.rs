//! `map.tif`: the levels as a GeoTIFF, in the azimuthal equidistant projection around the source.
//!
//! That projection keeps the ranges and the bearings of geodesics, and has no seam at the date line or at a pole.

use std::io::{self, Seek, Write};

use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder};
use tiff::tags::Tag;

use crate::ocean::Site;
use crate::output::picture::Layers;
use crate::output::text::ascii;

/// The keys of GeoTIFF 1.0, each with its value.
const KEYS: [[u16; 2]; 7] = [
    [1024, 1],     // a projected model
    [1025, 1],     // a pixel is an area
    [2048, 4326],  // on WGS 84
    [3072, 32767], // a coordinate system of the file's own
    [3074, 32767], // and a projection of its own
    [3075, 12],    // azimuthal equidistant
    [3076, 9001],  // in metres
];
/// Those whose values are doubles: the false easting and northing, and the centre's longitude and latitude.
const DOUBLE_KEYS: [u16; 4] = [3082, 3083, 3088, 3089];

pub(super) fn write(out: &mut (impl Write + Seek), layers: &Layers, site: Site) -> io::Result<()> {
    let cells = layers.axis.len();
    let cell = layers.cell();
    let edge = cell * cells as f64 / 2.0;
    let [longitude, latitude] = site.place([0.0; 2]);
    let mut keys = vec![1, 1, 0, (KEYS.len() + DOUBLE_KEYS.len()) as u16];
    keys.extend(KEYS.iter().flat_map(|&[key, value]| [key, 0, 1, value]));
    keys.extend(DOUBLE_KEYS.into_iter().zip(0..).flat_map(|(key, at)| [key, Tag::GeoDoubleParamsTag.to_u16(), 1, at]));
    let from_north = Vec::from_iter(layers.levels.rchunks(cells).flatten().map(|&level| level as f32));
    let mut encode = || {
        let mut encoder = TiffEncoder::new(&mut *out)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
        let mut image = encoder.new_image::<Gray32Float>(cells as u32, cells as u32)?;
        let tags = image.encoder();
        tags.write_tag(Tag::ImageDescription, &*ascii(&layers.label.replace('µ', "u").replace('²', "^2"), 200))?;
        tags.write_tag(Tag::ModelPixelScaleTag, &[cell, cell, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, -edge, edge, 0.0][..])?;
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
        tags.write_tag(Tag::GeoDoubleParamsTag, &[0.0, 0.0, longitude, latitude][..])?;
        tags.write_tag(Tag::GdalNodata, "nan")?;
        image.write_data(&from_north)
    };
    encode().map_err(|error| match error {
        tiff::TiffError::IoError(error) => error,
        other => io::Error::other(other),
    })
}
