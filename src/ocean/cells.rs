//! An ocean as the medium of a straight grid, whose cells its interfaces cut.

use super::environment::Environment;
use crate::domain::{Material, Medium, laminate, sliced};
use crate::math::point::{Bounds, Point};
use crate::math::sampled::span;

impl Environment {
    /// The laminate of the strata from depth `low` to `high`, each taken as near to `point` as it comes.
    pub(crate) fn column(&self, point: Point, depths: [f64; 2]) -> Material {
        if depths[0] < depths[1] {
            self.column_over(point, self.seabed.at(point), depths)
        } else {
            self.fluid(point).material(self.omega)
        }
    }

    fn column_over(&self, point: Point, seabed: f64, [low, high]: [f64; 2]) -> Material {
        let mut start = f64::NEG_INFINITY;
        let slabs = self.stack_over(point, seabed).interfaces().chain([f64::INFINITY]).enumerate().filter_map(
            |(stratum, end)| {
                let start = std::mem::replace(&mut start, end);
                let (from, to) = (start.max(low), end.min(high));
                (from < to).then(|| {
                    (
                        to - from,
                        self.stratum(stratum, start, [point[0], point[1], point[2].clamp(from, to)])
                            .material(self.omega),
                    )
                })
            },
        );
        laminate(2, slabs)
    }
}

/// The columns to average a cell over, along each axis. The more an interface `rises` in it, the more it takes.
pub(crate) fn slices(rise: f64, height: f64) -> usize {
    /// The fewest, so many more for each height of the cell that the interface rises, and the most. They are empirical.
    const FEWEST: f64 = 2.0;
    const PER_HEIGHT: f64 = 6.0;
    const MOST: f64 = 16.0;
    (FEWEST + PER_HEIGHT * rise / height).min(MOST) as usize
}

/// The least interval that holds the parts of all these that lie within the depths of `bounds`.
pub(crate) fn hull(intervals: impl IntoIterator<Item = Option<[f64; 2]>>, bounds: Bounds) -> Option<[f64; 2]> {
    let within = intervals.into_iter().flatten().map(|[low, high]| [low.max(bounds[0][2]), high.min(bounds[1][2])]);
    Some(span(within.filter(|[low, high]| low < high).flatten())).filter(|[low, high]| low < high)
}

/// The ocean on a straight grid, under a flat surface.
impl Medium for Environment {
    fn material(&self, point: Point, cell: Bounds) -> Material {
        let depths = [cell[0][2], cell[1][2]];
        let [shallowest, deepest] = self.seabed.span_in(cell);
        let mut interfaces = self.interfaces(shallowest).zip(self.interfaces(deepest));
        let is_cut = interfaces.any(|(highest, lowest)| highest < depths[1] && depths[0] < lowest);
        if depths[0] >= depths[1] || !is_cut && !self.changes_within(cell) {
            return self.fluid(point).material(self.omega);
        }
        if shallowest == deepest && !self.changes_within(cell) {
            return self.column_over(point, deepest, depths);
        }
        let count = slices(deepest - shallowest, depths[1] - depths[0]);
        let column = |x: f64, y: f64| {
            let range = if self.changes_within(cell) { x } else { point[0] };
            self.column_over([range, point[1], point[2]], self.seabed.at([x, y, 0.0]), depths)
        };
        sliced(cell, 1, count, |y| sliced(cell, 0, count, |x| column(x, y)))
    }

    fn varies_sideways(&self, bounds: Bounds) -> Option<[f64; 2]> {
        hull(self.uneven_ground(bounds).into_iter().chain([self.uneven_water(bounds)]), bounds)
    }
}
