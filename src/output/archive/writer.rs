//! Adds single arrays to an archive, and the parts that the fields of all schemes have.

use std::io::{self, Write};

use num_complex::Complex64;
use zip::write::{SimpleFileOptions, StreamWriter};
use zip::{CompressionMethod, ZipWriter};

use crate::domain::Grid;
use crate::math::lattice::Lattice;
use crate::output::npy;
use crate::scheme::shapes::Shapes;

/// The numbers that go to the archive at a time.
const BATCH: usize = 1 << 15;
/// So many complex numbers fill 2 GiB, and their member is written as ZIP64.
const LARGE: usize = 1 << 27;

/// Swallows all writes after one has failed. A dropped `ZipWriter` tries to finish its archive,
/// and would print the error a second time.
struct Fused<W> {
    out: W,
    failed: bool,
}

impl<W: Write> Write for Fused<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.failed {
            self.out.write_all(bytes).inspect_err(|_| self.failed = true)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct Writer<W: Write>(ZipWriter<StreamWriter<Fused<W>>>);

impl<W: Write> Writer<W> {
    /// A streamed archive needs no seeks, each of which would flush the file's buffer.
    pub fn new(out: W) -> Self {
        Self(ZipWriter::new_stream(Fused { out, failed: false }))
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.finish()?;
        Ok(())
    }

    pub fn add<const N: usize>(
        &mut self,
        name: &str,
        kind: &str,
        shape: &[usize],
        mut words: impl Iterator<Item = [u8; N]>,
    ) -> io::Result<()> {
        let large = shape.iter().product::<usize>() >= LARGE;
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(large);
        self.0.start_file(format!("{name}.npy"), options)?;
        npy::write_header(&mut self.0, kind, shape)?;
        let mut batch = Vec::new();
        loop {
            batch.clear();
            words.by_ref().take(BATCH).for_each(|word| batch.push(word));
            self.0.write_all(batch.as_flattened())?;
            if batch.len() < BATCH {
                return Ok(());
            }
        }
    }

    pub fn text(&mut self, name: &str, text: &[u8]) -> io::Result<()> {
        self.add(name, npy::BYTE, &[text.len()], text.iter().map(|&byte| [byte]))
    }

    pub fn integers(&mut self, name: &str, shape: &[usize], values: impl IntoIterator<Item = usize>) -> io::Result<()> {
        self.add(name, npy::INTEGER, shape, values.into_iter().map(|value| (value as u64).to_le_bytes()))
    }

    pub fn reals(&mut self, name: &str, shape: &[usize], values: impl Iterator<Item = f64>) -> io::Result<()> {
        self.add(name, npy::REAL, shape, values.map(f64::to_le_bytes))
    }

    pub fn complexes(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl Iterator<Item = Complex64>,
    ) -> io::Result<()> {
        self.add(name, npy::COMPLEX, shape, values.flat_map(|value| [value.re, value.im]).map(f64::to_le_bytes))
    }

    pub fn shapes(&mut self, name: &str, shapes: &Shapes) -> io::Result<()> {
        self.reals(&format!("{name}_edges"), &[shapes.edges.len()], shapes.edges.iter().copied())?;
        shapes.series.iter().enumerate().try_for_each(|(piece, series)| {
            self.reals(&format!("{name}_{piece}"), &[series.rows, series.cols], series.data.iter().copied())
        })
    }

    pub fn grid(&mut self, grid: &Grid, prefix: &str) -> io::Result<()> {
        for (number, axis) in grid.visible(grid.axes.each_ref()).into_iter().enumerate() {
            self.reals(&format!("{prefix}edges_{number}"), &[axis.edges.len()], axis.edges.iter().copied())?;
            self.integers(&format!("{prefix}points_{number}"), &[axis.blocks()], axis.points.iter().copied())?;
        }
        Ok(())
    }

    pub fn surface(&mut self, name: &str, surface: &Lattice) -> io::Result<()> {
        let [x, y, _] = &surface.knots;
        self.reals(&format!("{name}_x"), &[x.len()], x.iter().copied())?;
        self.reals(&format!("{name}_y"), &[y.len()], y.iter().copied())?;
        self.reals(name, &[x.len(), y.len()], surface.values.iter().copied())
    }
}
