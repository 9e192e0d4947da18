//! The [`Problem`] that an ocean poses on a grid.

use std::sync::Arc;

use super::blocks::Layout;
use crate::domain::{Face, Grid, Medium, Source, SourceKind};
use crate::math::point::Point;
use crate::ocean::{Geometry, Ocean};
use crate::scheme::blocks::order::default_penalty;
use crate::scheme::problem::{Layering, Problem, System};

impl Ocean {
    pub fn source_at(&self, position: Point) -> Source {
        let is_heard = self.environment.clearance(position) > 0.0;
        let amplitude =
            f64::from(is_heard) * self.transducers.geometry.strength() / self.environment.fluid(position).density;
        Source { kind: SourceKind::Point, position, amplitude: amplitude.into() }
    }

    /// The problem on a straight grid, without its sponges and its receivers.
    pub(super) fn problem_on(&self, grid: Grid, medium: Arc<dyn Medium>, position: Point) -> Problem {
        let environment = &self.environment;
        let geometry = self.transducers.geometry;
        let cylindrical = geometry == Geometry::Cylindrical;
        let open = |is_open| if is_open { Face::Outflow } else { Face::Neumann };
        Problem {
            omega: self.omega,
            penalty: default_penalty(grid.order),
            grid,
            cylindrical,
            terrain: None,
            medium,
            layering: Layering::default(),
            faces: [
                [open(!cylindrical), Face::Outflow],
                [open(geometry == Geometry::Full); 2],
                [environment.above.face(), environment.below.face()],
            ],
            sponges: Vec::new(),
            pads: Vec::new(),
            sources: vec![self.source_at(position)],
            receivers: Vec::new(),
            wants_levels: true,
            system: System::Blocks,
        }
    }

    /// The problem of a layout of blocks, without its receivers.
    pub(crate) fn problem(&self, layout: &Layout, source: Point) -> Problem {
        let medium: Arc<dyn Medium> = match &layout.following {
            Some(following) => following.clone(),
            None => Arc::new(self.environment.clone()),
        };
        Problem {
            terrain: layout.following.as_ref().and_then(|following| following.terrain.clone()),
            layering: layout.layering.clone(),
            sponges: layout.sponges.clone(),
            ..self.problem_on(layout.grid.clone(), medium, source)
        }
    }
}
