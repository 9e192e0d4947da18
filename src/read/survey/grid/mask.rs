//! The mask of a GeoTIFF, which hides the cells that have no value. GDAL keeps it as a further image, or in a `.msk` file.
//!
//! The `tiff` crate does not decode a mask, so its tiles are inflated here.

use std::io::{Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;
use tiff::tags::Tag;

use super::image::{Image, damaged, decoder};
use super::raster::{GridCell, by_tile};
use crate::error::{Error, Result};
use crate::read::files::Files;
use crate::support::limits;

/// The kind of image that is the mask of the first, and not of one of its overviews.
const MASK: u32 = 4;
/// A file has no more images than this before its mask.
const MOST_IMAGES: usize = 64;
/// The codes for no compression, and for Deflate.
const PLAIN: u16 = 1;
const DEFLATE: [u16; 2] = [8, 32946];

pub(super) struct Mask {
    image: Image,
    columns: usize,
    bits: usize,
    is_deflated: bool,
    /// By tile, where its bytes begin and how many they are.
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

impl Mask {
    /// That of the file that `files` knows, whose image has this width and height.
    pub fn find(files: &Files, size: (u32, u32)) -> Result<Option<Self>> {
        let extension = files.case.extension().unwrap_or_default().to_string_lossy();
        if let Some(path) = files.sibling(&format!("{extension}.msk")) {
            return decoder(&path)
                .and_then(|image| Self::new(image, size))
                .map(Some)
                .map_err(|error| error.in_file(&path));
        }
        let mut image = decoder(files.case)?;
        for _ in 0..MOST_IMAGES {
            if !image.more_images() {
                break;
            }
            image.next_image().map_err(damaged)?;
            if image.find_tag_unsigned(Tag::NewSubfileType).map_err(damaged)? == Some(MASK) {
                return Self::new(image, size).map(Some);
            }
        }
        Ok(None)
    }

    fn new(mut image: Image, size: (u32, u32)) -> Result<Self> {
        let mut list = |tag| image.find_tag_unsigned_vec::<u64>(tag).map_err(damaged);
        let offsets = list(Tag::TileOffsets)?.or(list(Tag::StripOffsets)?).unwrap_or_default();
        let lengths = list(Tag::TileByteCounts)?.or(list(Tag::StripByteCounts)?).unwrap_or_default();
        let mut number = |tag| Ok::<_, Error>(image.find_tag_unsigned::<u16>(tag).map_err(damaged)?.unwrap_or(1));
        let bits = number(Tag::BitsPerSample)?;
        let compression = number(Tag::Compression)?;
        let is_simple = number(Tag::SamplesPerPixel)? == 1 && number(Tag::Predictor)? == 1 && [1, 8].contains(&bits);
        let is_deflated = DEFLATE.contains(&compression);
        if !is_simple || !is_deflated && compression != PLAIN || image.dimensions().map_err(damaged)? != size {
            return Err(Error::input(
                "this kind of mask is not read; `gdalwarp -dstnodata -99999` makes gaps of its cells",
            ));
        }
        Ok(Self { image, columns: size.0 as usize, bits: bits.into(), is_deflated, offsets, lengths })
    }

    /// Whether it hides each of these cells.
    pub fn hides(&mut self, cells: &[GridCell]) -> Result<Vec<bool>> {
        let (width, height) = self.image.chunk_dimensions();
        let tile = [height, width].map(|length| length.max(1) as usize);
        let mut hidden = vec![true; cells.len()];
        let stride = (tile[1] * self.bits).div_ceil(8);
        for ([down, across], members) in by_tile(cells, tile) {
            let bytes =
                self.tile(down * self.columns.div_ceil(tile[1]) + across).map_err(|error| damaged(error.into()))?;
            for at in members.into_iter().filter(|_| !bytes.is_empty()) {
                let row = cells[at][0] % tile[0];
                let bit = cells[at][1] % tile[1] * self.bits;
                let byte = bytes
                    .get(row * stride + bit / 8)
                    .ok_or_else(|| Error::input("the TIFF is damaged: its mask is cut short"))?;
                hidden[at] = if self.bits == 1 { byte & (0x80 >> (bit % 8)) == 0 } else { *byte == 0 };
            }
        }
        Ok(hidden)
    }

    /// The bytes of a tile. One that was left out has none, and hides all its cells.
    fn tile(&mut self, index: usize) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some((&offset, &length @ 1..)) = self.offsets.get(index).zip(self.lengths.get(index)) else {
            return Ok(bytes);
        };
        let file = self.image.inner();
        file.seek(SeekFrom::Start(offset))?;
        let stored = file.take(length);
        let source: Box<dyn Read> =
            if self.is_deflated { Box::new(ZlibDecoder::new(stored)) } else { Box::new(stored) };
        source.take(limits::CHUNK_BYTES as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
