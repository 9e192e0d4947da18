//! GeoTIFF, in strips or tiles. Only the first band is read, with its mask.

use tiff::TiffResult;
use tiff::decoder::DecodingResult;
use tiff::tags::Tag;

use super::coverage::{Coverage, Stated};
use super::image::{Image, damaged, decoder};
use super::mask::Mask;
use super::raster::{GridCell, Raster, Ruler, by_tile};
use crate::error::{Error, Result};
use crate::read::files::Files;
use crate::read::survey::coordinates::{Coordinates, check_ellipsoid};
use crate::support::limits;

/// The keys of the GeoTIFF standard that are read.
const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CODE: u16 = 2048;
const DATUM_CODE: u16 = 2050;
const RADIUS: u16 = 2057;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_CODE: u16 = 3072;
const VERTICAL_CODE: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
/// Its values for a projected model, for coordinates that are those of cell centres, and for a system with no code.
const PROJECTED: u16 = 1;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The tag in which GDAL keeps a band's scale, offset and unit.
const GDAL_METADATA: u16 = 42112;
/// EPSG's vertical systems that count in feet, and the commoner ones of those that count downward.
const IN_FEET: [u16; 15] = [5614, 5702, 5754, 6130, 6131, 6132, 6358, 6359, 6360, 8050, 8051, 8052, 8053, 8228, 8897];
const DOWNWARD: [u16; 16] =
    [5336, 5612, 5706, 5715, 5831, 5861, 5862, 5863, 5864, 5865, 5866, 6357, 6358, 6359, 8051, 8053];
/// EPSG numbers a datum so much higher than the longitude and latitude on it.
const DATUM_OFFSET: u16 = 2000;

/// The tags that place and scale the values. Each is empty if the file lacks it.
struct Tags {
    keys: Vec<u16>,
    tie_point: Vec<f64>,
    pixel_scale: Vec<f64>,
    matrix: Vec<f64>,
    numbers: Vec<f64>,
    no_data: String,
    metadata: String,
}

impl Tags {
    fn read(image: &mut Image) -> TiffResult<Self> {
        let mut numbers = |tag| image.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec());
        let tie_point = numbers(Tag::ModelTiepointTag)?;
        let pixel_scale = numbers(Tag::ModelPixelScaleTag)?;
        let matrix = numbers(Tag::ModelTransformationTag)?;
        let numbers = numbers(Tag::GeoDoubleParamsTag)?;
        let mut text = |tag| image.find_tag(tag)?.map_or(Ok(String::new()), |value| value.into_string());
        let no_data = text(Tag::GdalNodata)?;
        let metadata = text(Tag::from_u16_exhaustive(GDAL_METADATA))?;
        let keys = image.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
        Ok(Self { keys, tie_point, pixel_scale, matrix, numbers, no_data, metadata })
    }

    fn key(&self, key: u16) -> Option<u16> {
        self.keys.chunks_exact(4).skip(1).find(|entry| entry[..2] == [key, 0]).map(|entry| entry[3])
    }

    fn number(&self, key: u16) -> Option<f64> {
        let entry = self.keys.chunks_exact(4).skip(1).find(|entry| entry[0] == key && entry[1] != 0)?;
        self.numbers.get(usize::from(entry[3])).copied()
    }

    fn item(&self, role: &str) -> Option<&str> {
        self.metadata.split_once(&format!("role=\"{role}\">"))?.1.split('<').next()
    }

    /// By axis, the coordinate of the first cell's centre and the step to the next.
    fn axes(&self) -> Result<[[f64; 2]; 2]> {
        let axes = match (&self.tie_point[..], &self.pixel_scale[..], &self.matrix[..]) {
            (&[i, j, _, x, y, _], &[dx, dy, ..], _) => [[x - i * dx, dx], [y + j * dy, -dy]],
            (.., &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => [[x, dx], [y, dy]],
            ([], _, []) => return Err(Error::input("this TIFF has no coordinates, so it is no GeoTIFF")),
            _ => return Err(Error::input("the grid is rotated or warped; gdalwarp turns it to north up")),
        };
        let shift = if self.key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.0 } else { 0.5 };
        Ok(axes.map(|[start, step]| [start + shift * step, step]))
    }

    fn stated(&self) -> Stated {
        let is_projected = self.key(MODEL_TYPE) == Some(PROJECTED) || self.key(PROJECTED_CODE).is_some();
        let coordinates = match self.key(if is_projected { PROJECTED_CODE } else { GEOGRAPHIC_CODE }) {
            Some(USER_DEFINED) | None if is_projected => Some(Err("the grid's projection has no EPSG code".into())),
            Some(USER_DEFINED) | None => match (self.key(DATUM_CODE), self.number(RADIUS)) {
                (Some(datum @ DATUM_OFFSET..USER_DEFINED), _) => {
                    Some(Coordinates::of_epsg((datum - DATUM_OFFSET).into()))
                }
                (_, Some(radius)) => {
                    let flattening = self.number(INVERSE_FLATTENING).unwrap_or(0.0);
                    check_ellipsoid([radius, flattening], "the grid").err().map(Err)
                }
                _ => None,
            },
            Some(code) => Some(Coordinates::of_epsg(code.into())),
        };
        let is_among = |codes: &[u16]| self.key(VERTICAL_CODE).is_some_and(|code| codes.contains(&code));
        let unit = match self.key(VERTICAL_UNIT) {
            Some(9001) => Some("m".into()),
            Some(9002 | 9003) => Some("ft".into()),
            Some(9014) => Some("fathoms".into()),
            Some(0 | USER_DEFINED) | None => is_among(&IN_FEET).then(|| "ft".into()),
            Some(code) => Some(format!("EPSG:{code}")),
        };
        let unit = self.item("unittype").map(String::from).or(unit);
        Stated { coordinates, is_depth: is_among(&DOWNWARD).then_some(true), unit }
    }
}

pub(super) fn open(files: &Files) -> Result<(Box<dyn Coverage>, Stated)> {
    let mut image = decoder(files.case)?;
    let tags = Tags::read(&mut image).map_err(damaged)?;
    let size = image.dimensions().map_err(damaged)?;
    let mut mask = Mask::find(files, size)?;
    if !matches!(image.colortype().map_err(damaged)?, tiff::ColorType::Gray(8..) | tiff::ColorType::Multiband { .. }) {
        return Err(Error::input("this TIFF is a picture in colour, and holds no depths; download the data itself"));
    }
    let ruler = |[first, step]: [f64; 2], count: u32| {
        let count = limits::check_count(count.into(), limits::ROWS, "cells along an axis");
        let count = count.map_err(|cause| Error::input(format!("the header {cause}")))?;
        Ruler::new((0..count).map(|at| first + step * at as f64).collect())
    };
    let [x, y] = tags.axes()?;
    let rulers = [ruler(x, size.0)?, ruler(y, size.1)?];
    // A download that was cut short lacks its last tile.
    let size = [size.1 as usize, size.0 as usize];
    let mut band = FirstBand::new(image, size[1])?;
    band.read(&[size.map(|count| count - 1)])?;
    let number = |text: Option<&str>| text.and_then(|text| text.trim_matches([' ', '\0']).parse::<f64>().ok());
    let gap = number(Some(&tags.no_data));
    let scale = number(tags.item("scale"));
    let offset = number(tags.item("offset"));
    let unpacked = move |value: f64| match gap {
        Some(gap) if gap as f32 == value as f32 => f64::NAN,
        _ => value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0),
    };
    let read = Box::new(move |cells: &[GridCell]| {
        let mut values = Vec::from_iter(band.read(cells)?.into_iter().map(unpacked));
        if let Some(mask) = &mut mask {
            values.iter_mut().zip(mask.hides(cells)?).filter(|it| it.1).for_each(|(value, _)| *value = f64::NAN);
        }
        Ok(values)
    });
    Ok((Box::new(Raster { rulers, read }), tags.stated()))
}

/// The first band of an image.
struct FirstBand {
    image: Image,
    columns: usize,
    /// By tile, its bytes. GDAL leaves out a tile that has no value.
    lengths: Vec<u64>,
    /// Whether the last band says which cells have a value.
    has_alpha: bool,
}

impl FirstBand {
    fn new(mut image: Image, columns: usize) -> Result<Self> {
        let mut list = |tag| image.find_tag_unsigned_vec::<u64>(tag).map_err(damaged);
        let lengths = list(Tag::TileByteCounts)?.or(list(Tag::StripByteCounts)?).unwrap_or_default();
        let has_alpha = list(Tag::ExtraSamples)?.is_some_and(|kinds| matches!(kinds.last(), Some(1 | 2)));
        if has_alpha && list(Tag::PlanarConfiguration)?.is_some_and(|it| it == [2]) {
            return Err(Error::input(
                "an alpha band in a plane of its own is not read; `gdal_translate -co INTERLEAVE=PIXEL` rewrites it",
            ));
        }
        Ok(Self { image, columns, lengths, has_alpha })
    }

    fn read(&mut self, cells: &[GridCell]) -> Result<Vec<f64>> {
        let (width, height) = self.image.chunk_dimensions();
        let tile = [height, width].map(|length| length.max(1) as usize);
        let mut values = vec![f64::NAN; cells.len()];
        for ([down, across], members) in by_tile(cells, tile) {
            let index = u32::try_from(down * self.columns.div_ceil(tile[1]) + across).unwrap_or(u32::MAX);
            if self.lengths.get(index as usize) == Some(&0) {
                continue;
            }
            let chunk = self.image.read_chunk(index).map_err(damaged)?;
            let (width, height) = self.image.chunk_data_dimensions(index);
            for at in members {
                let pixel = cells[at][0] % tile[0] * width as usize + cells[at][1] % tile[1];
                let [value, last] =
                    [false, true].map(|is_last| sample(&chunk, pixel, width as usize * height as usize, is_last));
                let value =
                    value.ok_or_else(|| Error::input("the TIFF is damaged: a tile is smaller than its header says"))?;
                values[at] = if self.has_alpha && last == Some(0.0) { f64::NAN } else { value };
            }
        }
        Ok(values)
    }
}

/// The first or the last value of one of so many pixels.
fn sample(chunk: &DecodingResult, pixel: usize, pixels: usize, is_last: bool) -> Option<f64> {
    fn of<T: Copy>(values: &[T], [pixel, pixels]: [usize; 2], is_last: bool) -> Option<T> {
        let bands = values.len().checked_div(pixels).filter(|&bands| bands > 0)?;
        values.get(pixel * bands + if is_last { bands - 1 } else { 0 }).copied()
    }
    let place = [pixel, pixels];
    match chunk {
        DecodingResult::U8(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::U16(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::U32(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::U64(values) => of(values, place, is_last).map(|value| value as f64),
        DecodingResult::I8(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::I16(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::I32(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::I64(values) => of(values, place, is_last).map(|value| value as f64),
        DecodingResult::F16(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::F32(values) => of(values, place, is_last).map(f64::from),
        DecodingResult::F64(values) => of(values, place, is_last),
    }
}
