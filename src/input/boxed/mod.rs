//! The box case: a medium, boundaries and sources in the user's own units.

mod grid;
mod medium;
mod sources;

use std::sync::Arc;

use serde_json::json;

use super::files::Files;
use super::keys::{Table, Value};
use super::{FORMAT, limits};
use crate::case::Overrides;
use crate::problem::{Face, Grid, Point, Problem, Sponge, SpongeShape, default_penalty, least_penalty};
use crate::{Case, Error, Result};

const KEYS: &[&str] = &[
    "format",
    "title",
    "omega",
    "frequency",
    "domain",
    "medium",
    "boundary",
    "sponge",
    "source",
    "receivers",
    "solver",
];
const CONDITIONS: &[(&str, Face)] =
    &[("outflow", Face::Outflow), ("neumann", Face::Neumann), ("dirichlet", Face::Dirichlet)];

/// A face of the domain: its name, then its axis and side.
type NamedFace = (&'static str, (usize, usize));

/// The size of the domain, with an entry for each of the user's axes.
struct Extent(Vec<f64>);

impl Extent {
    fn read(value: &Value) -> Result<Self> {
        let size = value.items(100)?.iter().map(Value::positive).collect::<Result<Vec<_>>>();
        match value.items(100)?.len() {
            2 | 3 => size.map(Self),
            count => Err(value.fault(format!("must have 2 or 3 entries, not {count}"))),
        }
    }

    fn dimension(&self) -> usize {
        self.0.len()
    }

    /// The crate's axis for each of the user's.
    fn axes(&self) -> &'static [usize] {
        if self.dimension() == 2 { &[0, 2] } else { &[0, 1, 2] }
    }

    fn faces(&self) -> Vec<NamedFace> {
        let names = [["x_min", "x_max"], ["y_min", "y_max"], ["z_min", "z_max"]];
        self.axes().iter().zip(names).flat_map(|(&axis, [low, high])| [(low, (axis, 0)), (high, (axis, 1))]).collect()
    }

    /// The faces that a list names, each once.
    fn read_faces(&self, value: &Value) -> Result<Vec<NamedFace>> {
        let faces = self.faces();
        let named = value.items(100)?.iter().map(|item| item.word(&faces)).collect::<Result<Vec<_>>>()?;
        Ok(faces.into_iter().filter(|face| named.contains(&face.1)).collect())
    }

    /// The point with these coordinates, of which there is one for each of the user's axes.
    fn point(&self, coordinates: &[f64]) -> Point {
        let mut point = [0.0; 3];
        self.axes().iter().zip(coordinates).for_each(|(&axis, &x)| point[axis] = x);
        point
    }

    fn read_point(&self, value: &Value) -> Result<Point> {
        Ok(self.point(&value.list(self.dimension(), Value::number)?))
    }
}

impl std::fmt::Display for Extent {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0.iter().map(|size| format!("[0, {size}]")).collect::<Vec<_>>().join(" × "))
    }
}

pub(super) fn read(root: &Table, files: &Files, overrides: &Overrides) -> Result<Case> {
    root.only(KEYS)?;
    let omega = super::omega(root, overrides)?;
    if overrides.ranges.is_some() || overrides.accuracy.is_some() {
        return Err(Error::input("ranges and an accuracy in dB apply to ocean cases, and this is a box case"));
    }

    let domain = root.table("domain", grid::KEYS)?;
    let extent = Extent::read(&domain.need("size")?)?;
    let mut warnings = Vec::new();
    let mut medium = medium::read(root, &extent, omega, files, &mut warnings)?;
    let grid = grid::read(&domain, &extent, &mut medium, overrides.refined, &mut warnings)?;
    let penalty = read_penalty(&domain, grid.order)?;
    let faces = read_boundary(root, &extent)?;
    let (sponges, sponge_description) = read_sponges(root, &extent)?;
    let setting = sources::Setting { extent: &extent, grid: &grid, faces, omega, medium: &medium };
    let sources = setting.read(root, overrides.source.as_deref(), &mut warnings)?;
    let receivers = read_receivers(root, &extent, &grid)?;

    let boundary: serde_json::Map<_, _> =
        extent.faces().iter().map(|&(name, (axis, side))| (name.to_owned(), json!(faces[axis][side]))).collect();
    let description = json!({
        "format": FORMAT,
        "omega": omega,
        "domain": grid::describe(&grid, &extent, penalty),
        "medium": medium.describe(&grid),
        "boundary": boundary,
        "sponge": sponge_description,
        "source": sources.iter().map(|source| setting.describe(source)).collect::<Vec<_>>(),
        "receivers": { "points": receivers.iter().map(|&point| grid.visible(point)).collect::<Vec<_>>() },
    });
    let medium = Arc::new(medium);
    let problem = Problem {
        wants_levels: false,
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

fn read_penalty(domain: &Table, order: usize) -> Result<f64> {
    let Some(value) = domain.get("penalty") else { return Ok(default_penalty(order)) };
    let (penalty, least) = (value.number()?, least_penalty(order));
    if penalty < least {
        return Err(value.fault(format!("is {penalty}, which is unstable: order {order} needs at least {least}")));
    }
    Ok(penalty)
}

fn read_boundary(root: &Table, extent: &Extent) -> Result<[[Face; 2]; 3]> {
    let names = extent.faces();
    let keys: Vec<_> = names.iter().map(|face| face.0).chain(["default"]).collect();
    let table = root.table("boundary", &keys)?;
    let default = table.optional("default", |value| value.word(CONDITIONS))?.unwrap_or(Face::Outflow);
    // The flat axis of a 2D grid keeps the condition that adds nothing.
    let mut faces = [[Face::Neumann; 2]; 3];
    for (name, (axis, side)) in names {
        faces[axis][side] = table.optional(name, |value| value.word(CONDITIONS))?.unwrap_or(default);
    }
    Ok(faces)
}

fn read_sponges(root: &Table, extent: &Extent) -> Result<(Vec<Sponge>, serde_json::Value)> {
    let (mut sponges, mut descriptions) = (Vec::new(), Vec::new());
    for table in root.tables("sponge", &["faces", "strength", "width"], 100)? {
        let faces = extent.read_faces(&table.need("faces")?)?;
        let (strength, width) = (table.need("strength")?.not_negative()?, table.need("width")?.positive()?);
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

fn read_receivers(root: &Table, extent: &Extent, grid: &Grid) -> Result<Vec<Point>> {
    let table = root.table("receivers", &["points"])?;
    if !table.exists() {
        return Ok(Vec::new());
    }
    let receiver = |value: &Value| {
        if !value.is_list() {
            return Err(value.fault("must be a list of points, such as [[0.5, 0.25]]"));
        }
        let point = extent.read_point(value)?;
        if !grid.contains(point) {
            return Err(value.fault(format!("has {:?}, outside the domain {extent}", grid.visible(point))));
        }
        Ok(point)
    };
    table.need("points")?.items(limits::RECEIVERS)?.iter().map(receiver).collect()
}
