//! An ocean as columns: its medium, its layout and its shapes together.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use super::chart::Chart;
use super::field::{ColumnField, Frame};
use super::layout::Layout;
use super::medium::Medium;
use super::stencil::{Interpolator, Stencil};
use super::vertical::Vertical;
use crate::backend::REACH;
use crate::math::lattice::Lattice;
use crate::math::point::Point;
use crate::ocean::End;

#[derive(Debug)]
pub(crate) struct System {
    pub medium: Arc<Medium>,
    pub layout: Layout,
    pub vertical: Vertical,
    pub stencil: Stencil,
}

/// The load F of a point source, which is a product of weights along x, along y and by shape.
pub(crate) struct PointLoad {
    pub sideways: [(Range<usize>, Vec<f64>); 2],
    pub down: Vec<f64>,
}

impl System {
    pub fn new(medium: Arc<Medium>, layout: Layout, vertical: Vertical) -> Self {
        let stencil = Stencil::new(TAU / layout.points_per_wavelength, REACH);
        Self { medium, layout, vertical, stencil }
    }

    pub fn unknowns(&self) -> u64 {
        self.layout.nodes.iter().fold(self.vertical.count() as u64, |count, &nodes| count.saturating_mul(nodes as u64))
    }

    /// The columns of some rows.
    pub fn chart(&self, rows: Range<usize>) -> Chart {
        let layout = &self.layout;
        let place = |[i, j]: [f64; 2]| [layout.coordinate(0, rows.start as f64 + i), layout.coordinate(1, j)];
        Chart::new(&self.medium, [rows.len(), layout.nodes[1]], self.stencil.spacing, place)
    }

    /// A field without sound, on the chart of all rows.
    pub fn silent(&self, chart: &Chart) -> ColumnField {
        let environment = &self.medium.environment;
        let surface = environment.surface.clone().unwrap_or_else(|| Lattice::constant(environment.top));
        let walls = [Some(surface), environment.below.half_space().is_none().then(|| environment.seabed.clone())];
        let depths = chart.nodes.iter().map(|node| node.depths).collect();
        ColumnField::silent(Frame::new(self.layout.clone(), self.vertical.shapes(), depths, walls))
    }

    /// Whether a field has this system's unknowns.
    pub fn fits(&self, field: &ColumnField) -> bool {
        let shapes = self.vertical.layers.iter().map(|layer| &layer.shapes);
        field.frame.layout == self.layout && shapes.eq(&field.frame.shapes)
    }

    /// The load of a source that gives e^{−ikR}/R in free space, with R in metres.
    pub fn load(&self, chart: &Chart, source: Point) -> PointLoad {
        let layout = &self.layout;
        let environment = &self.medium.environment;
        let interpolator = Interpolator::new(self.stencil.spacing);
        let sideways = [0, 1].map(|axis| interpolator.weights(layout.node(axis, source[axis]), layout.nodes[axis]));
        let mut ends = [0.0; 2];
        for (row, along) in sideways[0].0.clone().zip(&sideways[0].1) {
            for (node, across) in chart.row(row)[sideways[1].0.clone()].iter().zip(&sideways[1].1) {
                (0..2).for_each(|side| ends[side] += along * across * node.depths[side]);
            }
        }
        let density = environment.fluid(source).density / environment.water[0].fluids()[0].density;
        let is_heard = f64::from(environment.clearance(source) > 0.0);
        let strength = -4.0 * PI * is_heard * self.medium.wavenumber / (density * self.stencil.spacing.powi(2));
        let down = self.vertical.at(ends, source[2] * self.medium.wavenumber);
        PointLoad { sideways, down: down.iter().map(|weight| strength * weight).collect() }
    }

    /// Whether a point in metres lies in a fluid.
    pub fn holds(&self, point: Point) -> bool {
        self.medium.environment.holds(point, super::field::ON_WALL * self.layout.wavelength)
    }

    /// As [`Problem::fading`](crate::scheme::problem::Problem::fading).
    pub fn fading(&self, point: Point) -> f64 {
        let environment = &self.medium.environment;
        let is_released = [environment.above, environment.below].contains(&End::PressureRelease);
        let gap = if is_released { environment.clearance(point).max(0.0) } else { f64::INFINITY };
        f64::from(self.holds(point)) * (2.0 * self.medium.wavenumber * gap).min(1.0)
    }

    /// |u| at a point, for a field with a norm of 1 in each row, spread evenly over the water and a wavelength of ground.
    pub fn even_level(&self, point: Point) -> f64 {
        let environment = &self.medium.environment;
        let height = (environment.seabed.at(point) - environment.top_at(point)).max(0.0) * self.medium.wavenumber;
        self.fading(point) / (self.layout.nodes[1] as f64 * (height + TAU)).sqrt()
    }
}
