//! The grid, the sponges and the medium that an ocean has as blocks.

use std::sync::Arc;

use super::faces::Blocks;
use super::following::Following;
use super::rules::{Fineness, Refinement, Work};
use super::strata;
use crate::domain::{Grid, Sponge, outward};
use crate::layout::discretised::HOURS;
use crate::layout::sponges::Sponges;
use crate::math::point::Bounds;
use crate::ocean::Ocean;
use crate::scheme::problem::Layering;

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
        let choices = &ocean.choices;
        let refinement = if refined { Refinement::FINER } else { Refinement::NONE };
        let mut warnings = Vec::new();
        let shown = ocean.interior();
        let mut sponges = ocean.sponges(shown, Sponges::scale(choices.accuracy));
        let mut domain = shown;
        for sponge in &mut sponges {
            sponge.width *= refinement.sponge_width;
            sponge.strength *= refinement.sponge_strength;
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
            domain[0][2] = levels[0] - width(0);
            domain[1][2] = levels[1] + width(1);
        }
        let seabed = terrain.map_or_else(|| ocean.environment.seabed.span_in(domain), |terrain| [terrain.levels[1]; 2]);
        let strata = ocean.strata(seabed);
        let slowest_sideways = ocean.slowest_sideways();

        let wavelength = ocean.wavelength(slowest_sideways);
        let size = [0, 1, 2].map(|axis| (domain[1][axis] - domain[0][axis]) / wavelength);
        let crossing = size.iter().map(|side| side * side).sum::<f64>().sqrt();
        let needed = Fineness::points_per_wavelength(choices.order(), choices.accuracy, crossing);
        let density = choices.points_per_wavelength.unwrap_or(needed);
        if density < Fineness::TOLERATED * needed {
            warnings.push(format!(
                "the grid is too coarse for {} dB at this range: {density} points per wavelength, where order {} needs {needed}",
                choices.accuracy, choices.order()
            ));
        }
        let extent =
            size.iter().filter(|&&side| side > 0.0).map(|side| format!("{side:.1}")).collect::<Vec<_>>().join(" × ");
        let work = Work::of(ocean, &size, crossing, density);
        let too_large = |cause: String| {
            let hint = if ocean.transducers.reach() >= Work::SUSPECT_REACH {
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
        let max_hours = (choices.max_work.is_none() && work > Work::LARGE).then_some(HOURS);

        let density = density * refinement.points;
        let blocks =
            Blocks { ocean, domain, following: following.as_ref(), strata: &strata, seabed, wavelength, density };
        let grid = blocks.grid().map_err(too_large)?;
        grid.check_size().map_err(too_large)?;

        let mut notes = vec![format!(
            "aims at a median error of {} dB over {extent} wavelengths of {wavelength:.2} m",
            choices.accuracy
        )];
        notes.extend(describe_grid(&blocks));
        notes.extend(sponges.iter().map(|sponge| describe_sponge(sponge, shown)));
        let shares = if choices.straight { Vec::new() } else { strata::shares(&grid.axes[2], &strata, terrain) };
        let detail = Fineness::DETAIL_PER_DB * choices.accuracy * refinement.detail;
        let layering = Layering { shares, slowest_sideways, detail };
        Ok(Self { grid, sponges, following: following.map(Arc::new), layering, shown, notes, warnings, max_hours })
    }
}

fn describe_grid(blocks: &Blocks) -> Vec<String> {
    let choices = &blocks.ocean.choices;
    let mut notes = vec![format!(
        "order {} at {} points per wavelength, in blocks of up to {:.0} m",
        choices.order(),
        blocks.density,
        blocks.longest(false) * blocks.wavelength
    )];
    for (axis, name) in [(0, "range"), (2, "depth")] {
        let finer = choices.tuning.finer(axis);
        notes.extend((finer > 1.0).then(|| format!("{finer:.1} times as fine in {name}, for these receivers")));
    }
    notes.extend(choices.tuning.skins.contains(&true).then(|| "a thin block beside a pressure-release face".into()));
    let following = blocks.following.filter(|following| following.terrain.is_some());
    notes.extend(following.map(|following| match following.is_cut(blocks.domain) {
        true => "the grid follows the seabed, except at cliffs and shores, which cut its cells".into(),
        false => "the grid follows the seabed".into(),
    }));
    notes
}

fn describe_sponge(sponge: &Sponge, shown: Bounds) -> String {
    const SIDES: [[&str; 2]; 3] =
        [["before x", "beyond range"], ["before y", "beyond y"], ["above depth", "below depth"]];
    let side = SIDES[sponge.axis][sponge.side];
    format!("a sponge of {:.0} m {side} {:.0} m", sponge.width, shown[sponge.side][sponge.axis])
}
