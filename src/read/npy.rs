//! Arrays of real numbers in NumPy's `.npy` format.

use std::path::Path;

use npyz::{DType, NpyFile, Order, TypeChar};

use super::{files, text};
use crate::error::{Error, Result};
use crate::support::limits;

/// The header of an array of plain numbers has no more bytes than this, without its padding.
const LONGEST_HEADER: usize = 256;

/// Finite numbers, with the last index running fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NdArray {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl NdArray {
    /// Reads an array with this many indices.
    pub fn read(path: &Path, dimension: usize) -> Result<Self> {
        files::parse_bytes(path, limits::ARRAY_BYTES, |bytes| Self::parse(bytes, dimension))
    }

    pub fn parse(bytes: &[u8], dimension: usize) -> Result<Self> {
        check_header(bytes)?;
        let file = NpyFile::new(bytes).map_err(damaged)?;
        let shape = Vec::from_iter(file.shape().iter().map(|&length| length as usize));
        check_shape(&shape, dimension)?;
        let header = file.header().clone();
        let mut array = Self { shape, values: decode(file)? };
        // `npyz` gives the values in the file's order.
        if header.order() == Order::Fortran {
            let offset = |at: usize| {
                array.index(at).iter().zip(header.strides()).map(|(i, &stride)| i * stride as usize).sum::<usize>()
            };
            array.values = (0..array.values.len()).map(|at| array.values[offset(at)]).collect();
        }
        Self::new(array.shape, array.values, dimension)
    }

    /// Checks that the values fill a shape of so many axes.
    pub fn new(shape: Vec<usize>, values: Vec<f64>, dimension: usize) -> Result<Self> {
        check_shape(&shape, dimension)?;
        if shape.iter().copied().fold(1, usize::saturating_mul) != values.len() {
            return Err(Error::input(format!("{} values do not fill an array of shape {shape:?}", values.len())));
        }
        let array = Self { shape, values };
        array.check(f64::is_finite, "a gap that must be filled")?;
        Ok(array)
    }

    fn index(&self, mut at: usize) -> Vec<usize> {
        let mut index = self.shape.clone();
        for entry in index.iter_mut().rev() {
            let length = *entry;
            *entry = at % length;
            at /= length;
        }
        index
    }

    /// Names the first entry that is not `valid`, and the `cause`.
    pub fn check(&self, valid: impl Fn(f64) -> bool, cause: &str) -> Result<()> {
        let Some(at) = self.values.iter().position(|&value| !valid(value)) else { return Ok(()) };
        Err(Error::input(format!("entry {:?} is {:?}: {cause}", self.index(at), self.values[at])))
    }
}

fn check_shape(shape: &[usize], dimension: usize) -> Result<()> {
    if shape.len() != dimension || shape.contains(&0) {
        return Err(Error::input(format!("the array has shape {shape:?}, where one of {dimension} axes is needed")));
    }
    Ok(())
}

fn damaged(error: std::io::Error) -> Error {
    Error::input(match error.kind() {
        std::io::ErrorKind::UnexpectedEof => "the .npy file is cut short".into(),
        _ => format!("the .npy file is damaged: {}", text::plain(&error.to_string())),
    })
}

/// Refuses the headers that `npyz` cannot be trusted with. It allocates as many bytes as a header claims, up to 4 GiB, parses
/// nested brackets by recursion, and multiplies the shape's lengths without a check for overflow.
fn check_header(bytes: &[u8]) -> Result<()> {
    let Some([1, _, a, b, rest @ ..] | [_, _, a, b, 0, 0, rest @ ..]) = bytes.strip_prefix(b"\x93NUMPY") else {
        return Err(Error::input("this is no .npy file; write one array with numpy.save"));
    };
    let header = String::from_utf8_lossy(rest.get(..usize::from(u16::from_le_bytes([*a, *b]))).unwrap_or_default());
    // An array of plain numbers has one bracket for its dictionary, and one for its shape.
    if header.matches(['(', '[', '{']).count() > 2 || header.trim_end().len() > LONGEST_HEADER {
        return Err(Error::input("the array must hold plain numbers, not records"));
    }
    let lengths = header.split(['(', ')', '[', ']']).nth(1).unwrap_or_default().split(',').map(|length| length.trim());
    let count =
        lengths.filter(|length| !length.is_empty()).map(|length| length.parse::<u64>().map(|n| n.max(1) as f64));
    let count = count.product::<Result<f64, _>>().map_err(|_| Error::input("the .npy file's shape is damaged"))?;
    limits::check_count(count, limits::ARRAY_VALUES, "values")
        .map_err(|cause| Error::input(format!("its shape {cause}")))?;
    Ok(())
}

/// `npyz` reads only the very type that a file has. A shape that the file does not fill costs no memory, as it reads value by value.
fn decode(file: NpyFile<&[u8]>) -> Result<Vec<f64>> {
    fn all<T: npyz::Deserialize>(file: NpyFile<&[u8]>, widen: fn(T) -> f64) -> std::io::Result<Vec<f64>> {
        file.data().map_err(std::io::Error::other)?.map(|value| value.map(widen)).collect()
    }
    let DType::Plain(kind) = file.dtype() else { return Err(Error::input("the array must hold plain numbers")) };
    match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => all::<f64>(file, f64::from),
        (TypeChar::Float, 4) => all::<f32>(file, f64::from),
        (TypeChar::Int, 8) => all::<i64>(file, |whole| whole as f64),
        (TypeChar::Int, 4) => all::<i32>(file, f64::from),
        (TypeChar::Int, 2) => all::<i16>(file, f64::from),
        (TypeChar::Uint, 8) => all::<u64>(file, |whole| whole as f64),
        (TypeChar::Uint, 4) => all::<u32>(file, f64::from),
        (TypeChar::Uint, 2) => all::<u16>(file, f64::from),
        (TypeChar::Uint, 1) => all::<u8>(file, f64::from),
        _ => return Err(Error::input(format!("the array's type is {kind}; save it with .astype(float)"))),
    }
    .map_err(damaged)
}
