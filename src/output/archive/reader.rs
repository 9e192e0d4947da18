//! Takes single arrays from an archive, and the parts that the fields of all schemes have.
//!
//! The arrays together may claim no more bytes than the file has, which bounds every allocation.

use std::io::{Read, Seek};

use num_complex::Complex64;
use serde::de::DeserializeOwned;
use zip::ZipArchive;

use crate::domain::{Axis, Grid};
use crate::math::lattice::Lattice;
use crate::math::linalg::Matrix;
use crate::output::npy;
use crate::scheme::shapes::Shapes;

/// No polynomial has more terms, which bounds the work of using a damaged file.
const MOST_TERMS: usize = 2000;

/// A part of the file, or what is wrong with it.
pub(super) type Part<T> = Result<T, String>;

pub(super) fn require(holds: bool, name: &str) -> Part<()> {
    if holds { Ok(()) } else { Err(format!("`{name}` does not fit the other arrays")) }
}

pub(super) fn is_bounded(values: &[f64]) -> bool {
    !values.is_empty() && values.iter().all(|value| value.abs() < 1e100)
}

pub(super) fn increases(values: &[f64]) -> bool {
    is_bounded(values) && values.is_sorted_by(|a, b| a < b)
}

pub(super) struct Reader<R> {
    zip: ZipArchive<R>,
    unclaimed: u64,
}

impl<R: Read + Seek> Reader<R> {
    /// `length` is that of the whole file, in bytes.
    pub fn open(from: R, length: u64) -> Part<Self> {
        Ok(Self { zip: ZipArchive::new(from).map_err(|error| error.to_string())?, unclaimed: length })
    }

    /// The shape of an array with so many axes, and its data. A complex entry is two words.
    pub fn array<const N: usize, T>(
        &mut self,
        name: &str,
        kind: &str,
        axes: usize,
        decode: impl Fn([u8; N]) -> T,
    ) -> Part<(Vec<usize>, Vec<T>)> {
        let mut file = self.zip.by_name(&format!("{name}.npy")).map_err(|error| format!("`{name}`: {error}"))?;
        let shape = npy::read_header(&mut file, kind).filter(|shape| shape.len() == axes);
        let shape = shape.ok_or_else(|| format!("`{name}` is not an array of type {kind} with {axes} axes"))?;
        let entry = if [npy::COMPLEX, npy::SINGLE_COMPLEX].contains(&kind) { 2 * N } else { N };
        let length = shape.iter().try_fold(entry, |bytes, &length| bytes.checked_mul(length));
        let length = length.filter(|&bytes| bytes as u64 <= self.unclaimed);
        let length = length.ok_or_else(|| format!("`{name}` claims more data than the file holds"))?;
        self.unclaimed -= length as u64;
        // Reading up to the end verifies the checksum.
        let mut bytes = Vec::with_capacity(length + 1);
        file.take(length as u64 + 1).read_to_end(&mut bytes).map_err(|error| format!("`{name}`: {error}"))?;
        require(bytes.len() == length, name)?;
        Ok((shape, bytes.as_chunks().0.iter().map(|&word| decode(word)).collect()))
    }

    pub fn integers(&mut self, name: &str, axes: usize) -> Part<(Vec<usize>, Vec<usize>)> {
        self.array(name, npy::INTEGER, axes, |word| usize::try_from(u64::from_le_bytes(word)).unwrap_or(usize::MAX))
    }

    pub fn integer(&mut self, name: &str) -> Part<usize> {
        Ok(self.integers(name, 0)?.1[0])
    }

    pub fn reals(&mut self, name: &str, axes: usize) -> Part<(Vec<usize>, Vec<f64>)> {
        self.array(name, npy::REAL, axes, f64::from_le_bytes)
    }

    /// The entries of a complex array, which must have this shape.
    pub fn complexes(&mut self, name: &str, shape: &[usize]) -> Part<Vec<Complex64>> {
        let (size, parts) = self.array(name, npy::COMPLEX, shape.len(), f64::from_le_bytes)?;
        require(size == shape, name)?;
        Ok(parts.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
    }

    /// Refuses a group of arrays whose own format is not this one.
    pub fn check_format(&mut self, prefix: &str, [oldest, known]: [usize; 2]) -> Part<()> {
        match self.integer(&format!("{prefix}format"))? {
            format if (oldest..=known).contains(&format) => Ok(()),
            format => Err(format!("`{prefix}format` is {format}, and this version of lrwh-gpu reads format {known}")),
        }
    }

    pub fn json<T: DeserializeOwned>(&mut self, name: &str) -> Part<T> {
        let (_, text) = self.array(name, npy::BYTE, 1, |[byte]| byte)?;
        serde_json::from_slice(&text).map_err(|error| format!("`{name}`: {error}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.zip.index_for_name(&format!("{name}.npy")).is_some()
    }

    pub fn shapes(&mut self, layer: &str) -> Part<Shapes> {
        let name = format!("{layer}_edges");
        let edges = self.reals(&name, 1)?.1;
        require(edges.len() > 1 && edges[0] == 0.0 && increases(&edges), &name)?;
        let mut series: Vec<Matrix> = Vec::new();
        for piece in 0..edges.len() - 1 {
            let name = format!("{layer}_{piece}");
            let (size, data) = self.reals(&name, 2)?;
            let is_alike = series.first().is_none_or(|first| first.cols == size[1]);
            require(is_alike && is_bounded(&data) && size[0] <= MOST_TERMS, &name)?;
            series.push(Matrix { rows: size[0], cols: size[1], data });
        }
        Ok(Shapes { edges, series })
    }

    pub fn surface(&mut self, name: &str) -> Part<Lattice> {
        let (x, y) = (self.reals(&format!("{name}_x"), 1)?.1, self.reals(&format!("{name}_y"), 1)?.1);
        let (shape, values) = self.reals(name, 2)?;
        require(increases(&x) && increases(&y) && shape == [x.len(), y.len()] && is_bounded(&values), name)?;
        Ok(Lattice { knots: [x, y, vec![0.0]], values })
    }

    pub fn grid(&mut self, prefix: &str) -> Part<Grid> {
        let order = self.integer("order")?;
        require([2, 4, 6].contains(&order), "order")?;
        let axes = match self.integer("dimension")? {
            2 => [self.axis(prefix, 0)?, Axis::flat(), self.axis(prefix, 1)?],
            3 => [self.axis(prefix, 0)?, self.axis(prefix, 1)?, self.axis(prefix, 2)?],
            other => return Err(format!("the dimension is {other}")),
        };
        let blocks = axes.iter().map(Axis::blocks).fold(1, usize::saturating_mul);
        require(blocks <= self.zip.len(), "points_0")?;
        Ok(Grid { axes, order })
    }

    fn axis(&mut self, prefix: &str, number: usize) -> Part<Axis> {
        let (edges_name, points_name) = (format!("{prefix}edges_{number}"), format!("{prefix}points_{number}"));
        let (edges, points) = (self.reals(&edges_name, 1)?.1, self.integers(&points_name, 1)?.1);
        require(!points.is_empty() && points.iter().all(|count| (2..1 << 31).contains(count)), &points_name)?;
        let increasing = edges.is_sorted_by(|low, high| high - low > 1e-100);
        let bounded = edges.iter().all(|edge| edge.abs() < 1e100);
        require(edges.len() == points.len() + 1 && increasing && bounded, &edges_name)?;
        Ok(Axis { edges, points })
    }
}
