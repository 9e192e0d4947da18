//! The grid of a box: its blocks, points and order.

use serde_json::json;

use super::builder::{BoxBuilder, BoxResolution};
use super::medium::BoxMedium;
use super::size::BoxSize;
use crate::builder::rules::{self, check, positive, refusal, within};
use crate::domain::{Axis, Grid};
use crate::error::{Error, Result};
use crate::scheme::blocks::order::least_points;
use crate::support::limits;

/// A region's side this close to a block face, as a part of the domain's size, lies on it.
const ON_FACE: f64 = 1e-6;
/// Unless the user counts the blocks, one is at most so many of the shortest wavelengths long. The values are empirical.
const BLOCK_2D: f64 = 4.0;
const BLOCK_3D: f64 = 8.0;
/// The grid that checks a first answer has so many times the cells along each axis.
const REFINEMENT: f64 = 1.5;

/// Builds the grid, and moves the regions' sides onto the block faces that they lie on.
pub(super) fn choose(
    builder: &BoxBuilder,
    extent: &BoxSize,
    medium: &mut BoxMedium,
    refined: bool,
    warnings: &mut Vec<String>,
) -> Result<Grid> {
    let order = check("domain.order", rules::order(builder.order))?;
    let wavelength = medium.shortest_wavelength();
    let blocks = builder.blocks.as_ref();
    let blocks =
        blocks.map(|it| by_axis("domain.blocks", it, extent, |n| within(n, 1..=limits::BLOCKS))).transpose()?;
    let counted = matches!(builder.resolution, Some(BoxResolution::Points(_)));
    let resolution = if counted { "domain.points" } else { "domain.points_per_wavelength" };
    let wanted = match &builder.resolution {
        Some(BoxResolution::Points(points)) => by_axis(resolution, points, extent, |points| enough(points, order))?,
        Some(BoxResolution::PerWavelength(points)) => by_axis(resolution, points, extent, positive)?,
        None => return Err(Error::under("domain", "`domain.points` or `domain.points_per_wavelength` is missing")),
    };

    let mut grid = Grid { axes: [(); 3].map(|()| Axis::flat()), order };
    for (index, (&axis, &size)) in extent.axes().iter().zip(&extent.0).enumerate() {
        let edges = match &blocks {
            Some(blocks) => Axis::uniform(0.0, size, blocks[index], 0).edges,
            None => {
                let longest = wavelength * if extent.dimension() == 2 { BLOCK_2D } else { BLOCK_3D };
                let too_many = |cause| Error::under("domain", format!("the domain's size in wavelengths {cause}"));
                chosen_edges(medium, axis, size, longest).map_err(too_many)?
            }
        };
        snap_regions(medium, axis, &edges, ["x", "y", "z"][index])?;
        let points = |block: &[f64]| {
            let by_wavelength = wanted[index] * (block[1] - block[0]) / wavelength;
            let cells = if counted { wanted[index] - 1.0 } else { by_wavelength };
            let cells = cells.max(least_points(order) as f64 - 1.0) * if refined { REFINEMENT } else { 1.0 };
            limits::check_count((cells - 1e-9).ceil() + 1.0, limits::POINTS, "points along a block")
        };
        let points = check(resolution, edges.windows(2).map(points).collect())?;
        grid.axes[axis] = Axis { edges, points };
    }
    grid.check_size().map_err(|cause| refusal("domain", cause))?;
    warnings.extend(coarseness(&grid, medium));
    Ok(grid)
}

/// A value for each axis that meets a rule.
fn by_axis<T: Copy, U>(
    key: &str,
    values: &[T],
    extent: &BoxSize,
    rule: impl Fn(T) -> Result<U, String>,
) -> Result<Vec<U>> {
    check(key, rules::of_length(values, extent.dimension()))?.iter().map(|&value| check(key, rule(value))).collect()
}

fn enough(points: usize, order: usize) -> Result<f64, String> {
    let least = least_points(order);
    if within(points, 1..=limits::POINTS)? < least {
        return Err(format!("is {points}, too few: order {order} needs at least {least} along a block"));
    }
    Ok(points as f64)
}

/// Faces on the sides of all regions, and between those as few as keep blocks within `longest`.
fn chosen_edges(medium: &BoxMedium, axis: usize, size: f64, longest: f64) -> Result<Vec<f64>, String> {
    limits::check_count((size / longest).ceil(), limits::BLOCKS, "blocks along an axis")?;
    let mut sides: Vec<f64> =
        medium.regions.iter().flat_map(|region| region.bounds.map(|corner| corner[axis])).collect();
    sides.retain(|&side| ON_FACE * size < side && side < (1.0 - ON_FACE) * size);
    sides.sort_by(f64::total_cmp);
    sides.dedup_by(|next, kept| *next - *kept <= ON_FACE * size);
    let mut edges = vec![0.0];
    for end in sides.into_iter().chain([size]) {
        let start = edges[edges.len() - 1];
        let blocks = ((end - start) / longest - 1e-9).ceil().max(1.0) as usize;
        edges.extend(&Axis::uniform(start, end, blocks, 0).edges[1..]);
    }
    Ok(edges)
}

fn snap_regions(medium: &mut BoxMedium, axis: usize, edges: &[f64], name: &str) -> Result<()> {
    let size = edges[edges.len() - 1];
    for (at, region) in medium.regions.iter_mut().enumerate() {
        let fault = |message: String| Error::under(&format!("medium.region[{at}].min"), message);
        for corner in &mut region.bounds {
            let side = corner[axis].clamp(0.0, size);
            let above = edges.partition_point(|&edge| edge < side).max(1);
            let (low, high) = (edges[above - 1], edges[above]);
            corner[axis] = if side - low < high - side { low } else { high };
            if (corner[axis] - side).abs() > ON_FACE * size {
                let message = format!(
                    "the region's side at {name} = {side} cuts the block from {low} to {high}; move it onto a block \
                     face, or leave out `domain.blocks` to have faces put on it"
                );
                return Err(fault(message));
            }
        }
        if region.bounds[0][axis] >= region.bounds[1][axis] {
            return Err(fault(format!("the region holds no part of the domain along {name}")));
        }
    }
    Ok(())
}

/// A warning if the phase of a wave would drift by more than about a degree in each wavelength.
fn coarseness(grid: &Grid, medium: &BoxMedium) -> Option<String> {
    let needed = match grid.order {
        2 => 20.0,
        4 => 8.0,
        _ => 6.0,
    };
    let found = |block| {
        let place = grid.place(block);
        let spacing = (0..3).map(|axis| grid.axes[axis].spacing(place[axis])).fold(0.0, f64::max);
        medium.wavelength_in(grid.bounds(block)) / spacing
    };
    let found = (0..grid.blocks()).map(found).fold(f64::INFINITY, f64::min);
    (found < needed * (1.0 - 1e-9)).then(|| {
        format!(
            "the grid is too coarse for the frequency: {found:.1} points per wavelength, where order {} needs at \
             least {needed}",
            grid.order
        )
    })
}

pub(super) fn describe(grid: &Grid, extent: &BoxSize, penalty: f64) -> serde_json::Value {
    let axes = || grid.active().iter().map(|&axis| &grid.axes[axis]);
    let mut description = json!({ "size": extent.0, "blocks": grid.visible(grid.counts()) });
    if axes().all(|axis| *axis == Axis::uniform(0.0, axis.end(), axis.blocks(), axis.points[0])) {
        description["points"] = axes().map(|axis| axis.points[0]).collect();
    } else {
        description["block_faces"] = axes().map(|axis| axis.edges.clone()).collect();
        description["block_points"] = axes().map(|axis| axis.points.clone()).collect();
    }
    description["order"] = grid.order.into();
    description["penalty"] = penalty.into();
    description
}
