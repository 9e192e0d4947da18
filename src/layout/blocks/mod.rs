//! The domain, the grid and the resolution that a wanted accuracy needs.

mod faces;
mod floor;
mod following;
pub(crate) mod forecast;
mod strata;
mod tuning;

use std::f64::consts::TAU;
use std::sync::Arc;

use self::faces::Blocks;
use self::following::Following;
use super::discretised::HOURS;
use crate::domain::{Grid, Sponge, outward};
use crate::math::point::Bounds;
use crate::ocean::Ocean;
use crate::scheme::blocks::order::dispersion_divisor;
use crate::scheme::problem::Layering;

/// The relative accuracy of coefficients in low-rank form, for each dB of the wanted accuracy.
const DETAIL: f64 = 1e-3;

/// An ocean that would need more point updates than this without compression may be a slip of the units.
/// It is refused if it is expected to take more than so many hours.
const LARGE: f64 = 2e13;

pub(crate) struct Layout {
    pub grid: Grid,
    pub sponges: Vec<Sponge>,
    /// The ocean as the grid sees it, unless the user has asked for a straight one.
    pub following: Option<Arc<Following>>,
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
        let (choices, tuning, mut warnings) = (&ocean.choices, ocean.choices.tuning, Vec::new());
        let shown = ocean.interior();
        let mut sponges = ocean.sponges(shown, (0.1 / choices.accuracy).powf(0.15));
        let mut domain = shown;
        for sponge in &mut sponges {
            if refined {
                (sponge.width, sponge.strength) = (1.5 * sponge.width, 0.8 * sponge.strength);
            }
            domain[sponge.side][sponge.axis] += sponge.width * outward(sponge.side);
        }

        if choices.straight && ocean.environment.needs_following(domain) {
            let cause = "an uneven surface, or an uneven bottom without a half-space, needs a grid that follows it";
            return Err(format!("{cause}; leave out `grid.straight`"));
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
        let needed = points_per_wavelength(choices.order(), choices.accuracy, crossing);
        let density = choices.points_per_wavelength.unwrap_or(needed);
        if density < 0.9 * needed {
            warnings.push(format!(
                "the grid is too coarse for {} dB at this range: {density} points per wavelength, where order {} needs {needed}",
                choices.accuracy, choices.order()
            ));
        }
        let extent =
            size.iter().filter(|&&side| side > 0.0).map(|side| format!("{side:.1}")).collect::<Vec<_>>().join(" × ");
        let work = uncompressed_work(ocean, &size, crossing, density);
        let too_large = |cause: String| {
            let hint = if ocean.transducers.reach() >= 2e5 {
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
        let blocks =
            Blocks { ocean, domain, following: following.as_ref(), strata: &strata, seabed, wavelength, density };
        let grid = blocks.grid().map_err(too_large)?;
        grid.check_size().map_err(too_large)?;

        let mut notes = vec![
            format!("aims at a median error of {} dB over {extent} wavelengths of {wavelength:.2} m", choices.accuracy),
            format!(
                "order {} at {density} points per wavelength, in blocks of up to {:.0} m",
                choices.order(),
                blocks.longest(false) * wavelength
            ),
        ];
        let finer = [(0, "range"), (2, "depth")].into_iter().filter(|&(axis, _)| tuning.finer(axis) > 1.0);
        notes.extend(
            finer.map(|(axis, name)| format!("{:.1} times as fine in {name}, for these receivers", tuning.finer(axis))),
        );
        notes.extend(tuning.skins.contains(&true).then(|| "a thin block beside a pressure-release face".into()));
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
        Ok(Self { grid, sponges, following: following.map(Arc::new), layering, shown, notes, warnings, max_hours })
    }
}

/// The resolution for an error of `accuracy` dB after this many wavelengths.
fn points_per_wavelength(order: usize, accuracy: f64, wavelengths: f64) -> f64 {
    // Beside the stencil's dispersion, sources, interfaces and block faces add an error that does not grow with
    // range. This is the resolution that keeps it within 0.1 dB.
    let near = match order {
        2 => 40.0,
        4 => 18.0,
        _ => 12.0,
    };
    let (divisor, order, phase) = (dispersion_divisor(order), order as f64, 0.2 * accuracy);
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
