//! The blocks and the resolution that a wanted accuracy needs.

use std::f64::consts::TAU;

use super::following::Following;
use super::{Geometry, Ocean, strata};
use crate::input::limits;
use crate::problem::{Axis, Bounds, Grid, Layering, Sponge, Terrain, least_points};
use crate::sampled::span;

/// The longest side of a block, in shortest wavelengths. A basis has a dozen vectors however short
/// it is, which favours long blocks, but a slope that cuts cells crosses more rows of a long one.
const BLOCK_WAVELENGTHS: f64 = 14.0;
const SLOPING_BLOCK_WAVELENGTHS: f64 = 8.0;

/// A kink in the seabed gets a face of its own if the blocks beside it are then at least this long.
const KINK_WAVELENGTHS: f64 = 3.0;
/// The relative accuracy of coefficients in low-rank form, for each dB of the wanted accuracy.
const DETAIL: f64 = 1e-3;

/// An ocean that would need more point updates than this without compression may be a slip of the units.
/// It is refused if it is expected to take more than so many hours.
const LARGE: f64 = 2e13;
const HOURS: f64 = 24.0;

pub(super) struct Layout {
    pub grid: Grid,
    pub sponges: Vec<Sponge>,
    /// The ocean as the grid sees it, unless the user has asked for a straight one.
    pub following: Option<Following>,
    pub layering: Layering,
    /// The domain without its sponges.
    pub shown: Bounds,
    /// The choices in words.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// The expected time beyond which the case is refused, unless the user allows more.
    pub max_hours: Option<f64>,
}

impl Layout {
    /// A `refined` layout has a finer grid and thicker sponges, whatever the user has chosen.
    pub fn choose(ocean: &Ocean, refined: bool) -> Result<Self, String> {
        let (choices, mut warnings) = (&ocean.choices, Vec::new());
        let shown = ocean.interior(&mut warnings);
        let mut sponges = ocean.sponges(shown, (0.1 / choices.accuracy).powf(0.15));
        let mut domain = shown;
        for sponge in &mut sponges {
            if refined {
                (sponge.width, sponge.strength) = (1.5 * sponge.width, 0.8 * sponge.strength);
            }
            domain[sponge.side][sponge.axis] += sponge.width * (2.0 * sponge.side as f64 - 1.0);
        }

        if choices.straight && ocean.environment.needs_following(domain) {
            return Err("an uneven surface, or an uneven bottom without a half-space, needs a grid that follows it; leave out `grid.straight`".into());
        }
        let following = (!choices.straight).then(|| Following::choose(ocean, domain, &mut warnings)).transpose()?;
        let terrain = following.as_ref().and_then(|following| following.terrain.as_deref());
        if let Some(levels) = terrain.map(|terrain| ocean.levels_between(terrain, shown, &sponges)) {
            let width =
                |side: usize| sponges.iter().find(|it| (it.axis, it.side) == (2, side)).map_or(0.0, |it| it.width);
            (domain[0][2], domain[1][2]) = (levels[0] - width(0), levels[1] + width(1));
        }
        let seabed = terrain.map_or_else(|| ocean.environment.seabed.span_in(domain), |terrain| [terrain.levels[1]; 2]);
        let (strata, slowest_sideways) = (ocean.strata(seabed), ocean.slowest_sideways());

        let wavelength = ocean.wavelength(slowest_sideways);
        let size = [0, 1, 2].map(|axis| (domain[1][axis] - domain[0][axis]) / wavelength);
        let crossing = size.iter().map(|side| side * side).sum::<f64>().sqrt();
        let needed = points_per_wavelength(choices.order, choices.accuracy, crossing);
        let density = choices.points_per_wavelength.unwrap_or(needed);
        if density < 0.9 * needed {
            warnings.push(format!(
                "the grid is too coarse for {} dB at this range: {density} points per wavelength, where order {} needs {needed}",
                choices.accuracy, choices.order
            ));
        }
        let extent =
            size.iter().filter(|&&side| side > 0.0).map(|side| format!("{side:.1}")).collect::<Vec<_>>().join(" × ");
        let work = uncompressed_work(ocean, &size, crossing, density);
        let too_large = |cause: String| {
            let hint = if ocean.survey.reach() >= 2e5 {
                " Are its ranges in metres where kilometres are expected?"
            } else {
                ""
            };
            format!(
                "the case has too many wavelengths: {extent}. It {cause}. Lower the frequency or the range, or use a ray, \
                 mode or parabolic-equation code.{hint}"
            )
        };
        if let Some(limit) = choices.max_work.filter(|&limit| work > limit) {
            return Err(too_large(format!(
                "needs {work:.1e} point updates without compression, and `grid.max_work` is {limit:e}"
            )));
        }
        let max_hours = (choices.max_work.is_none() && work > LARGE).then_some(HOURS);

        let density = density * if refined { 1.5 } else { 1.0 };
        let [longest, sloping] =
            [BLOCK_WAVELENGTHS, SLOPING_BLOCK_WAVELENGTHS].map(|length| choices.block_wavelengths.unwrap_or(length));
        let mut grid = Grid { axes: [(); 3].map(|()| Axis::flat()), order: choices.order };
        for axis in (0..3).filter(|&axis| axis != 1 || ocean.survey.geometry == Geometry::Full) {
            let mut wanted = match axis {
                0 => [cliffs(ocean, wavelength), footprint(ocean, axis, wavelength), sections(ocean, wavelength)]
                    .concat(),
                1 => footprint(ocean, axis, wavelength),
                _ if seabed[0] == seabed[1] && !choices.straight => {
                    let water = [ocean.environment.top, seabed[0]].map(|level| (level, 0.0));
                    [&water[..1 + usize::from(terrain.is_some())], &ocean.level_faces(&strata)].concat()
                }
                _ => levels(ocean, domain, wavelength),
            };
            wanted.extend(terrain.filter(|_| axis < 2).into_iter().flat_map(|it| kinks(it, axis, wavelength)));
            let faces = faces([domain[0][axis], domain[1][axis]], wanted);
            let limit = |low: f64, high: f64| {
                let (mut slab, hair) = (domain, 1e-9 * (high - low));
                (slab[0][axis], slab[1][axis]) = (low + hair, high - hair);
                let [shallowest, deepest] = ocean.environment.seabed.span_in(slab);
                let is_cut =
                    following.as_ref().filter(|_| terrain.is_some()).map_or(shallowest < deepest, |it| it.is_cut(slab));
                let (wavelength, cell) =
                    if axis == 2 { ocean.resolution(&strata, [low, high]) } else { (wavelength, f64::INFINITY) };
                [wavelength * if axis < 2 && is_cut { sloping } else { longest }, cell.min(wavelength / density)]
            };
            grid.axes[axis] = divide(&faces, limit, choices.order).map_err(too_large)?;
        }
        limits::check_grid(&grid).map_err(too_large)?;

        let mut notes = vec![
            format!("aims at a median error of {} dB over {extent} wavelengths of {wavelength:.2} m", choices.accuracy),
            format!(
                "order {} at {density} points per wavelength, in blocks of up to {:.0} m",
                choices.order,
                longest * wavelength
            ),
        ];
        notes.extend(following.iter().filter(|_| terrain.is_some()).map(|following| match following.is_cut(domain) {
            true => "the grid follows the seabed, except at cliffs and shores, which cut its cells".into(),
            false => "the grid follows the seabed".into(),
        }));
        let shares = if choices.straight { Vec::new() } else { strata::shares(&grid.axes[2], &strata, terrain) };
        let layering =
            Layering { shares, slowest_sideways, detail: DETAIL * choices.accuracy * if refined { 0.3 } else { 1.0 } };
        notes.extend(sponges.iter().map(|sponge| {
            let side = [["before x", "beyond range"], ["before y", "beyond y"], ["above depth", "below depth"]]
                [sponge.axis][sponge.side];
            format!("a sponge of {:.0} m {side} {:.0} m", sponge.width, shown[sponge.side][sponge.axis])
        }));
        Ok(Self { grid, sponges, following, layering, shown, notes, warnings, max_hours })
    }
}

/// The resolution for an error of `accuracy` dB after this many wavelengths.
fn points_per_wavelength(order: usize, accuracy: f64, wavelengths: f64) -> f64 {
    // The stencil's wavenumber is off by (kh)^order / divisor. Sources, interfaces and block faces
    // add an error that does not grow with range: `near` is the resolution that keeps it within 0.1 dB.
    let (divisor, near) = match order {
        2 => (24.0, 40.0),
        4 => (180.0, 18.0),
        _ => (1120.0, 12.0),
    };
    let (order, phase) = (order as f64, 0.2 * accuracy);
    let dispersion = TAU / (phase * divisor / (TAU * wavelengths)).powf(1.0 / order);
    dispersion.max(near * (0.1 / accuracy).powf(1.0 / order.min(4.0))).ceil()
}

/// Roughly the unknowns times the time steps of a whole, uncompressed solve.
fn uncompressed_work(ocean: &Ocean, size: &[f64; 3], crossing: f64, density: f64) -> f64 {
    let unknowns: f64 = size.iter().map(|side| (side * density).max(1.0)).product();
    let (slowest, [_, fastest]) = (ocean.slowest_sideways(), ocean.environment.speeds());
    let (periods, steps) = (3.0 * crossing, 3.0 * density * fastest / slowest);
    unknowns * periods * steps
}

/// A place for a block face, and the thinnest block that it is worth.
type Wanted = (f64, f64);

/// The ranges of the seabed's vertical steps.
fn cliffs(ocean: &Ocean, wavelength: f64) -> Vec<Wanted> {
    let seabed = &ocean.environment.seabed;
    let steps = seabed.knots[0].windows(2).filter(|pair| pair[1] - pair[0] < 1e-6 * wavelength);
    steps.map(|pair| (pair[0], 0.5 * wavelength)).collect()
}

/// The knots of the surface and the floor that lie well apart from the others. The field has a kink at each, which
/// costs a block several vectors unless it lies on a face.
fn kinks(terrain: &Terrain, axis: usize, wavelength: f64) -> Vec<Wanted> {
    let mut knots: Vec<f64> = terrain.surfaces.iter().flat_map(|surface| surface.kinks(axis)).collect();
    knots.sort_by(f64::total_cmp);
    knots.dedup();
    let apart = KINK_WAVELENGTHS * wavelength;
    let is_alone =
        |&i: &usize| knots[i.saturating_sub(1)..knots.len().min(i + 2)].windows(2).all(|it| it[1] - it[0] > apart);
    (0..knots.len()).filter(is_alone).map(|i| (knots[i], apart)).collect()
}

/// The ranges at which the half-space changes.
fn sections(ocean: &Ocean, wavelength: f64) -> Vec<Wanted> {
    ocean.environment.sections.iter().map(|&(range, _)| (range, wavelength)).collect()
}

/// Where the seabed starts and stops changing along x or y, so that few blocks hold any of its relief.
fn footprint(ocean: &Ocean, axis: usize, wavelength: f64) -> Vec<Wanted> {
    let seabed = &ocean.environment.seabed;
    let knots = &seabed.knots[axis];
    let depth = |along, across| seabed.get(if axis == 0 { [along, across, 0] } else { [across, along, 0] });
    let changes = |&i: &usize| (0..seabed.knots[1 - axis].len()).any(|j| depth(i, j) != depth(i + 1, j));
    let ends = span((0..knots.len() - 1).filter(changes).flat_map(|i| [knots[i], knots[i + 1]]));
    ends.map(|end| (end, 3.0 * wavelength)).to_vec()
}

/// The depths of level interfaces, the widest first. A face on one keeps the scheme's order there.
fn levels(ocean: &Ocean, domain: Bounds, wavelength: f64) -> Vec<Wanted> {
    let (environment, seabed) = (&ocean.environment, &ocean.environment.seabed);
    let [shallowest, deepest] = seabed.span_in(domain);
    let mut wanted = vec![(environment.top, 0.0)];
    if shallowest == deepest {
        wanted.extend(environment.interfaces(deepest).map(|depth| (depth, strata::THINNEST * wavelength)));
        return wanted;
    }
    // Probes a wavelength apart find the plains.
    let probes = |axis: usize| {
        let (start, length) = (domain[0][axis], domain[1][axis] - domain[0][axis]);
        let count = (length / wavelength).clamp(1.0, 1000.0) as usize;
        (0..count).map(move |i| [i, i + 1].map(|i| start + length * i as f64 / count as f64))
    };
    let patches =
        probes(0).flat_map(|x| probes(1).map(move |y| seabed.span_in([0, 1].map(|side| [x[side], y[side], 0.0]))));
    let mut plains: Vec<f64> = patches.filter(|[low, high]| low == high).map(|[depth, _]| depth).collect();
    plains.sort_by(f64::total_cmp);
    let mut plains: Vec<&[f64]> = plains.chunk_by(|a, b| a == b).collect();
    plains.sort_by_key(|patches| std::cmp::Reverse(patches.len()));
    let depths = plains.iter().take(4).map(|patches| patches[0]).chain([deepest]);
    wanted.extend(depths.flat_map(|depth| environment.interfaces(depth)).map(|depth| (depth, 0.5 * wavelength)));
    wanted
}

/// The ends, and each wanted face that leaves no block too thin.
fn faces(ends: [f64; 2], wanted: Vec<Wanted>) -> Vec<f64> {
    let mut faces = ends.to_vec();
    for (place, thinnest) in wanted {
        let after = faces.partition_point(|&face| face < place);
        if after > 0 && after < faces.len() && span([place - faces[after - 1], faces[after] - place])[0] > thinnest {
            faces.insert(after, place);
        }
    }
    faces
}

/// The blocks between the faces. `limits` gives the longest block between two of them, and the widest spacing.
fn divide(faces: &[f64], limits: impl Fn(f64, f64) -> [f64; 2], order: usize) -> Result<Axis, String> {
    let mut axis = Axis { edges: vec![faces[0]], points: Vec::new() };
    for pair in faces.windows(2) {
        let [longest, spacing] = limits(pair[0], pair[1]);
        let blocks = ((pair[1] - pair[0]) / longest).ceil().max(1.0);
        limits::check_count(axis.blocks() as f64 + blocks, limits::BLOCKS, "blocks along an axis")?;
        let points = limits::check_count(
            ((pair[1] - pair[0]) / blocks / spacing).ceil() + 1.0,
            limits::POINTS,
            "points along a block",
        )?;
        let part = Axis::uniform(pair[0], pair[1], blocks as usize, points.max(least_points(order)));
        axis.edges.extend(&part.edges[1..]);
        axis.points.extend(part.points);
    }
    Ok(axis)
}
