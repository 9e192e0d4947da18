//! From the description of a box to a case: a medium, boundaries and sources in the user's own units.

mod builder;
mod grid;
mod medium;
mod size;
mod sources;

use std::sync::Arc;

use serde_json::json;

pub use self::builder::{BoxBuilder, Side, Source};
pub(crate) use self::builder::{BoxResolution, PROPERTIES, RegionTable, SIDES, SourceForm};
use self::medium::BoxMedium;
use self::size::BoxSize;
use super::rules::{self, check, finite, not_negative, positive, refusal};
use crate::case::{BEARING_NEEDS_A_SITE, Case};
use crate::domain::{Face, Grid, Sponge, SpongeShape};
use crate::error::{Error, Result};
use crate::layout::overrides::Overrides;
use crate::math::point::Point;
use crate::read::files::Files;
use crate::scheme::blocks::order::{default_penalty, least_penalty};
use crate::scheme::problem::{Problem, System};
use crate::support::limits;

impl BoxBuilder {
    /// Builds the case, with the names of data files starting from the place that `files` knows.
    pub(crate) fn build_in(&self, files: &Files, overrides: &Overrides) -> Result<Case> {
        let omega = self.frequency.omega(overrides)?;
        if overrides.ranges.is_some() || overrides.accuracy.is_some() {
            return Err(Error::input("ranges and an accuracy in dB apply to ocean cases, and this is a box case"));
        } else if overrides.bearing.is_some() {
            return Err(Error::input(BEARING_NEEDS_A_SITE));
        }

        let extent = BoxSize::new(&self.size)?;
        let mut warnings = Vec::new();
        let mut medium = BoxMedium::new(self, &extent, omega, files, &mut warnings)?;
        let grid = grid::choose(self, &extent, &mut medium, overrides.refined, &mut warnings)?;
        let penalty = self.checked_penalty()?;
        let faces = self.conditions(&extent)?;
        let (sponges, sponge_description) = self.checked_sponges(&extent)?;
        let enclosure = sources::Enclosure { extent: &extent, grid: &grid, faces, omega, medium: &medium };
        let sources = enclosure.place(&self.sources, overrides.source.as_deref(), &mut warnings)?;
        let receivers = self.checked_receivers(&extent, &grid)?;

        let boundary: serde_json::Map<_, _> =
            extent.faces().iter().map(|&(name, (axis, side))| (name.to_owned(), json!(faces[axis][side]))).collect();
        let description = json!({
            "omega": omega,
            "domain": grid::describe(&grid, &extent, penalty),
            "medium": medium.describe(&grid),
            "boundary": boundary,
            "sponge": sponge_description,
            "source": sources.iter().map(|source| enclosure.describe(source)).collect::<Vec<_>>(),
            "receivers": { "points": receivers.iter().map(|&point| grid.visible(point)).collect::<Vec<_>>() },
        });
        let medium = Arc::new(medium);
        let problem = Problem {
            wants_levels: false,
            system: System::Blocks,
            omega,
            grid,
            penalty,
            cylindrical: false,
            medium,
            faces,
            sponges,
            pads: Vec::new(),
            terrain: None,
            layering: Default::default(),
            sources,
            receivers,
        };
        Ok(Case::new(problem, description, warnings))
    }

    fn checked_penalty(&self) -> Result<f64> {
        let order = self.order;
        let least = least_penalty(self.order);
        let is_stable = |penalty: f64| match finite(penalty)? < least {
            true => Err(format!("is {penalty}, which is unstable: order {order} needs at least {least}")),
            false => Ok(penalty),
        };
        check("domain.penalty", is_stable(self.penalty.unwrap_or(default_penalty(order))))
    }

    fn conditions(&self, extent: &BoxSize) -> Result<[[Face; 2]; 3]> {
        // The flat axis of a 2D grid keeps the condition that adds nothing.
        let mut faces = [[Face::Neumann; 2]; 3];
        extent.faces().into_iter().for_each(|(_, (axis, side))| faces[axis][side] = self.default_face);
        for &(side, condition) in &self.faces {
            let (_, (axis, side)) = check("boundary", extent.faces_on(&[side]))?[0];
            faces[axis][side] = condition;
        }
        Ok(faces)
    }

    fn checked_sponges(&self, extent: &BoxSize) -> Result<(Vec<Sponge>, serde_json::Value)> {
        let mut sponges = Vec::new();
        let mut descriptions = Vec::new();
        for (at, (sides, strength, width)) in self.sponges.iter().enumerate() {
            let key = |name: &str| format!("sponge[{at}].{name}");
            let faces = check(&key("faces"), extent.faces_on(sides))?;
            let strength = check(&key("strength"), not_negative(*strength))?;
            let width = check(&key("width"), positive(*width))?;
            let shape = SpongeShape::Gaussian;
            sponges.extend(faces.iter().map(|&(_, (axis, side))| Sponge {
                axis,
                side,
                shape,
                strength,
                width,
                inset: 0.0,
            }));
            let names: Vec<_> = faces.iter().map(|face| face.0).collect();
            descriptions.push(json!({ "faces": names, "strength": strength, "width": width }));
        }
        Ok((sponges, if descriptions.len() == 1 { descriptions.remove(0) } else { descriptions.into() }))
    }

    fn checked_receivers(&self, extent: &BoxSize, grid: &Grid) -> Result<Vec<Point>> {
        let inside = |coordinates: &[f64]| match extent.checked_point(coordinates)? {
            point if grid.contains(point) => Ok(point),
            _ => Err(format!("has {coordinates:?}, outside the domain {extent}")),
        };
        let receivers =
            check("receivers.points", rules::at_most(&self.receivers, limits::RECEIVERS))?.iter().enumerate();
        receivers
            .map(|(at, it)| inside(it).map_err(|cause| refusal(&format!("receivers.points[{at}]"), cause)))
            .collect()
    }
}
