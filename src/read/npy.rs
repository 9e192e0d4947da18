//! Arrays of real numbers in NumPy's `.npy` format.

use std::path::Path;

use npyz::{DType, NpyFile, Order, TypeChar};

use super::{files, text};
use crate::error::{Error, Result};
use crate::support::limits;

/// Finite numbers, with the last index running fastest.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    /// Reads an array with this many indices.
    pub fn read(path: &Path, dimension: usize) -> Result<Self> {
        files::parse_bytes(path, limits::ARRAY_BYTES, |bytes| Self::parse(bytes, dimension))
    }

    pub fn parse(bytes: &[u8], dimension: usize) -> Result<Self> {
        check_header(bytes)?;
        let file = NpyFile::new(bytes).map_err(damaged)?;
        let shape: Vec<usize> = file.shape().iter().map(|&length| length as usize).collect();
        check_shape(&shape, dimension)?;
        let order = file.order();
        let mut array = Self { shape, values: decode(file, bytes.len())? };
        if order == Order::Fortran {
            let fortran = |index: Vec<usize>| index.iter().zip(&array.shape).rev().fold(0, |at, (i, n)| at * n + i);
            array.values = (0..array.values.len()).map(|at| array.values[fortran(array.index(at))]).collect();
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
            (*entry, at) = (at % *entry, at / *entry);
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
    Error::input(format!("the .npy file is damaged: {}", text::plain(&error.to_string())))
}

/// Refuses the headers on which `npyz` would allocate, recurse or multiply without bound.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = match bytes.strip_prefix(b"\x93NUMPY") {
        Some([1, _, a, b, rest @ ..]) => rest.get(..usize::from(u16::from_le_bytes([*a, *b]))),
        Some([_, _, a, b, 0, 0, rest @ ..]) => rest.get(..usize::from(u16::from_le_bytes([*a, *b]))),
        _ => return Err(Error::input("this is no .npy file; write one array with numpy.save")),
    };
    let header = String::from_utf8_lossy(header.ok_or_else(|| Error::input("the .npy file ends in its header"))?);
    if header.matches(['(', '[', '{']).count() > 2 || header.trim_end().len() > 256 {
        return Err(Error::input("the array must hold plain numbers, not records"));
    }
    let lengths = header.split(['(', ')']).nth(1).unwrap_or_default().split(',').map(|length| length.trim());
    let count =
        lengths.filter(|length| !length.is_empty()).map(|length| length.parse::<u64>().map(|n| n.max(1) as f64));
    let count = count.product::<Result<f64, _>>().map_err(|_| Error::input("the .npy file's shape is damaged"))?;
    limits::check_count(count, limits::ARRAY_VALUES, "values")
        .map_err(|cause| Error::input(format!("its shape {cause}")))?;
    Ok(())
}

fn decode(file: NpyFile<&[u8]>, bytes: usize) -> Result<Vec<f64>> {
    fn all<T: npyz::Deserialize>(file: NpyFile<&[u8]>, widen: fn(T) -> f64) -> std::io::Result<Vec<f64>> {
        file.data().map_err(std::io::Error::other)?.map(|value| value.map(widen)).collect()
    }
    let DType::Plain(kind) = file.dtype() else { return Err(Error::input("the array must hold plain numbers")) };
    if file.len().saturating_mul(kind.size_field()) > bytes as u64 {
        return Err(Error::input("the .npy file is cut short"));
    }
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
