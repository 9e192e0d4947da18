//! An allowance for the error that an uneven seabed or surface adds, which no level ocean shows.
//!
//! The grid smooths each kink, and averages the cells that the seabed cuts. Each such place scatters a little
//! sound that the true ocean does not, at a phase of its own, so their powers add along the track. The constants are
//! fitted to random seabeds, each solved again on a much finer grid, and hold to about a factor of three.

use crate::math::sampled::span;
use crate::ocean::Ocean;
use crate::scheme::problem::Problem;

/// The fitted constants.
struct Allowance;

impl Allowance {
    /// The resolution that the constants are for, in points a wavelength.
    const POINTS: f64 = 12.0;
    /// Over a perfect reflector under a wavelength of water: the relative error from a kink of one radian, and from a
    /// wavelength of cut cells. Each has the power of the spacing with which it shrinks.
    const KINK: [f64; 2] = [0.01, 2.0];
    const CUT: [f64; 2] = [0.05, 1.5];
    /// Water of under so many wavelengths holds no mode, and the power of the sound in it falls as this power of the depth.
    const SHALLOWEST: f64 = 0.25;
    const SHALLOW_POWER: i32 = 4;
    /// The share of that power that reaches receivers which the place does not lie on the way to.
    const ECHO: f64 = 0.1;
}

/// By place, the error over the root mean square of the field.
pub(crate) fn allowance(ocean: &Ocean, problem: &Problem, places: &[[f64; 2]]) -> Vec<f64> {
    let cells = cells(ocean, problem, places[places.len() / 2][1]);
    let source = ocean.transducers.source[0];
    let at = |&[x, _]: &[f64; 2]| {
        let [first, last] = span([source, x]);
        let weighted =
            cells.iter().map(|&[at, power]| if (first..=last).contains(&at) { power } else { Allowance::ECHO * power });
        weighted.sum::<f64>().sqrt()
    };
    places.iter().map(at).collect()
}

/// Along the track at `y`, the cells that scatter: the x of each, and the square of its error.
fn cells(ocean: &Ocean, problem: &Problem, y: f64) -> Vec<[f64; 2]> {
    let environment = &ocean.environment;
    let [range, _, down] = &problem.grid.axes;
    let wavelength = ocean.wavelength(environment.water[0].speeds()[0]);
    let seabed_weight = environment.hardness().powi(2);
    let mut cells = Vec::new();
    let mut angles_before = None;
    for block in 0..range.blocks() {
        let spacing = range.spacing(block);
        for cell in range.nodes(block).windows(2) {
            // A cliff on a block's face is in no cell.
            let ends = [cell[0] + 1e-6 * spacing, cell[1] - 1e-6 * spacing];
            let seabed = ends.map(|x| environment.seabed.at([x, y, 0.0]).max(environment.top));
            let followed = problem.terrain.as_ref().map(|terrain| ends.map(|x| terrain.column(x, y).depths));
            let level = problem.on_grid([cell[0], y, seabed[0]]).0[2];
            let height = down.spacing(down.block_at(level - 1e-6 * wavelength));
            let coarseness = Allowance::POINTS * spacing.hypot(height) / (2f64.sqrt() * wavelength);
            let size = |[error, power]: [f64; 2]| error * coarseness.powf(power);

            let angles =
                followed.map_or([0.0; 2], |[from, to]| [0, 1].map(|side| (to[side] - from[side]).atan2(spacing)));
            let before = angles_before.replace(angles).unwrap_or(angles);
            let kinks = size(Allowance::KINK) * (angles[0] - before[0]).hypot(seabed_weight * (angles[1] - before[1]));
            let is_off_grid = followed.is_none_or(|[from, _]| from[1] - seabed[0] > 1e-6 * wavelength);
            let is_cut = is_off_grid && seabed[0] != seabed[1] && environment.below.half_space().is_some();
            let length = if is_cut { spacing.hypot(seabed[1] - seabed[0]) / wavelength } else { 0.0 };
            let depth = ((seabed[0] + seabed[1]) / 2.0 - environment.top) / wavelength;
            let loudness = (depth / Allowance::SHALLOWEST).min(1.0).powi(Allowance::SHALLOW_POWER)
                / depth.max(Allowance::SHALLOWEST);
            let power = (kinks.powi(2) + (seabed_weight * size(Allowance::CUT)).powi(2) * length) * loudness;
            cells.extend((power > 0.0).then_some([cell[0], power]));
        }
    }
    cells
}
