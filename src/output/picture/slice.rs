//! One plane of a field's picture.

use rayon::prelude::*;

use super::axes::Frame;
use super::canvas::{Canvas, Rect};
use super::colour::Quantity;
use crate::math::point::Point;
use crate::results::origin::Scene;
use crate::scheme::field::Field;

/// The columns of pixels that are sampled together. A strip's values fit in the cache.
const STRIP: usize = 64;

/// A plane of the domain, and its place in the picture.
pub(super) struct Slice {
    /// The axes that run across and up the picture.
    pub axes: [usize; 2],
    /// A point of the plane.
    pub through: Point,
    pub frame: Frame,
}

impl Slice {
    /// The point at the centre of a pixel, counted from the frame's top left corner.
    pub fn point(&self, column: usize, row: usize) -> Point {
        let Frame { rect, x, y } = self.frame;
        let mut point = self.through;
        point[self.axes[0]] = x.from + (x.to - x.from) * (column as f64 + 0.5) / rect.width as f64;
        point[self.axes[1]] = y.to + (y.from - y.to) * (row as f64 + 0.5) / rect.height as f64;
        point
    }

    /// The quantity at every pixel, column after column.
    pub fn sample(&self, field: &Field, quantity: Quantity) -> Vec<f32> {
        let Rect { width, height, .. } = self.frame.rect;
        let [across, up] = self.axes;
        let columns: Vec<f64> = (0..width).map(|column| self.point(column, 0)[across]).collect();
        let rows: Vec<f64> = (0..height).map(|row| self.point(0, row)[up]).collect();
        let mut values = vec![0.0; width * height];
        values.par_chunks_mut(STRIP * height).zip(columns.par_chunks(STRIP)).for_each(|(values, columns)| {
            let mut lattice = self.through.each_ref().map(std::slice::from_ref);
            (lattice[across], lattice[up]) = (columns, &rows);
            values.iter_mut().zip(field.lattice(lattice)).for_each(|(to, value)| *to = quantity.of(value));
        });
        values
    }

    /// Marks the sources that lie in the plane, to a hundredth of the window's size. An ocean's
    /// plan shows those at any depth.
    pub fn mark_sources(&self, canvas: &mut Canvas, scene: &Scene, [low, high]: [Point; 2]) {
        let in_view = |source: &&Point| {
            (0..3).all(|axis| match self.axes.contains(&axis) {
                true => (low[axis]..=high[axis]).contains(&source[axis]),
                false if axis == 2 && scene.sea.is_some() => true,
                false => (source[axis] - self.through[axis]).abs() <= 0.01 * (high[axis] - low[axis]),
            })
        };
        for source in scene.sources.iter().filter(in_view) {
            canvas.source(self.frame.pixel(self.axes.map(|axis| source[axis])));
        }
    }
}
