//! The arrays that hold a field of columns. The file also has those of format 1, with that field at true depths.

use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use num_complex::Complex32;

use super::reader::{Part, Reader, is_bounded, require};
use super::writer::Writer;
use crate::output::npy;
use crate::scheme::columns::{ColumnField, Frame, Layout, STRIP, Strip};

/// The start of their names, and their format.
pub(super) const COLUMNS: &str = "columns_";
const FORMAT: usize = 1;
const LAYERS: [&str; 2] = ["water", "ground"];
const WALLS: [&str; 2] = ["surface", "seabed"];

fn named(name: impl std::fmt::Display) -> String {
    format!("{COLUMNS}{name}")
}

impl<W: Write> Writer<W> {
    pub(super) fn columns(&mut self, field: &ColumnField) -> io::Result<()> {
        let Frame { layout, shapes, depths, walls, .. } = &*field.frame;
        self.integers(&named("format"), &[], [FORMAT])?;
        self.text(&named("layout"), &serde_json::to_vec(layout)?)?;
        self.reals(&named("depths"), &[layout.nodes[0], layout.nodes[1], 2], depths.iter().flatten().copied())?;
        for (name, wall) in WALLS.into_iter().zip(walls) {
            wall.iter().try_for_each(|wall| self.surface(&named(name), wall))?;
        }
        LAYERS.into_iter().zip(shapes).try_for_each(|(name, shapes)| self.shapes(&named(name), shapes))?;
        let shape = [STRIP, layout.nodes[1], field.frame.count()];
        field.strips.iter().enumerate().try_for_each(|(index, strip)| match &**strip {
            Strip::Silent => Ok(()),
            Strip::Single(values) => {
                let words = bytemuck::cast_slice(values).iter().copied().map(f32::to_le_bytes);
                self.add(&named(format!("single_{index}")), npy::SINGLE_COMPLEX, &shape, words)
            }
            Strip::Double(values) => self.complexes(&named(format!("double_{index}")), &shape, values.iter().copied()),
        })?;
        let sounding = field.strips.iter().map(|strip| usize::from(**strip != Strip::Silent));
        self.integers(&named("sounding"), &[field.strips.len()], sounding)
    }
}

impl<R: Read + Seek> Reader<R> {
    pub(super) fn columns(&mut self) -> Part<ColumnField> {
        self.check_format(COLUMNS, [FORMAT; 2])?;
        let layout: Layout = self.json(&named("layout"))?;
        require(layout.is_sound(), &named("layout"))?;
        let (size, depths) = self.reals(&named("depths"), 3)?;
        require(size == [layout.nodes[0], layout.nodes[1], 2] && is_bounded(&depths), &named("depths"))?;
        let mut shapes = vec![self.shapes(&named(LAYERS[0]))?];
        if self.has(&named("ground_edges")) {
            shapes.push(self.shapes(&named(LAYERS[1]))?);
        }
        let surface = self.surface(&named(WALLS[0]))?;
        let seabed = self.has(&named(WALLS[1])).then(|| self.surface(&named(WALLS[1]))).transpose()?;
        let frame = Frame::new(layout, shapes, depths.as_chunks().0.to_vec(), [Some(surface), seabed]);

        let (_, sounding) = self.integers(&named("sounding"), 1)?;
        require(sounding.len() == frame.layout.strips(), &named("sounding"))?;
        let shape = [STRIP, frame.layout.nodes[1], frame.count()];
        let strip =
            |(index, &sounds): (usize, &usize)| if sounds > 0 { self.strip(index, shape) } else { Ok(Strip::Silent) };
        let strips = sounding.iter().enumerate().map(strip).map(|strip| strip.map(Arc::new)).collect::<Part<_>>()?;
        Ok(ColumnField { frame: Arc::new(frame), strips })
    }

    fn strip(&mut self, index: usize, shape: [usize; 3]) -> Part<Strip> {
        let (single, double) = (named(format!("single_{index}")), named(format!("double_{index}")));
        if self.has(&double) {
            return self.complexes(&double, &shape).map(Strip::Double);
        }
        let (size, parts) = self.array(&single, npy::SINGLE_COMPLEX, 3, f32::from_le_bytes)?;
        require(size == shape, &single)?;
        Ok(Strip::Single(parts.as_chunks().0.iter().map(|&[re, im]| Complex32::new(re, im)).collect()))
    }
}
